#include "tiff/ifd/ifd.h"

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/base/signature.h"
#include "tiff/ifd/file_state.h"
#include "tiff/ifd/types.h"

/* Most directories fit, so one read is enough. */
enum { FIRST_READ_SIZE = 512 };

void tiff_entry_parse(const uint8_t *bytes, uint64_t position, struct tiff_format format, uint64_t file_size,
                      struct tiff_entry *entry)
{
    unsigned field_size = tiff_pointer_size(format), field_at = 4 + field_size;
    *entry = (struct tiff_entry){.code = tiff_load(bytes, 2, format.big_endian),
                                 .type = tiff_load(bytes + 2, 2, format.big_endian),
                                 .count = tiff_load(bytes + 4, field_size, format.big_endian),
                                 .position = position};
    memcpy(entry->field, bytes + field_at, field_size);
    unsigned item_size = tiff_type_size(entry->type);
    entry->size = tiff_mul(entry->count, item_size);
    entry->is_inline = entry->size <= field_size;
    entry->offset =
        entry->is_inline ? position + field_at : tiff_load(entry->field, field_size, format.big_endian);
    if (item_size == 0)
        entry->state = TIFF_ENTRY_UNKNOWN_TYPE;
    else if (!entry->is_inline && !tiff_fits(entry->offset, entry->size, file_size))
        entry->state = TIFF_ENTRY_OUTSIDE_FILE;
}

static struct tiff_ifd *allocate_ifd(struct tiff_source *source, struct tiff_format format, size_t count,
                                     struct tiff_error *error)
{
    struct tiff_ifd *ifd =
        tiff_allocate(1, sizeof *ifd + count * (sizeof *ifd->entries + sizeof *ifd->by_code), error);
    if (ifd) {
        *ifd = (struct tiff_ifd){.source = source, .format = format, .count = count};
        ifd->by_code = (const uint16_t *)(ifd->entries + count);
    }
    return ifd;
}

static int compare_by_code(const void *left, const void *right, void *entries)
{
    uint16_t a = *(const uint16_t *)left, b = *(const uint16_t *)right;
    int difference = ((struct tiff_entry *)entries)[a].code - ((struct tiff_entry *)entries)[b].code;
    return difference ? difference : a - b;
}

static void index_entries(struct tiff_ifd *ifd)
{
    uint16_t *by_code = (uint16_t *)(ifd->entries + ifd->count);
    bool sorted = true;
    for (size_t i = 0; i < ifd->count; i++) {
        by_code[i] = i;
        sorted = sorted && (i == 0 || ifd->entries[i - 1].code <= ifd->entries[i].code);
    }
    if (!sorted)
        qsort_r(by_code, ifd->count, sizeof *by_code, compare_by_code, ifd->entries);
    for (size_t i = 1; i < ifd->count; i++) {
        struct tiff_entry *before = &ifd->entries[by_code[i - 1]], *entry = &ifd->entries[by_code[i]];
        if (entry->code == before->code)
            entry->repeat = before->repeat + 1;
    }
}

/* `bytes` holds the `size` bytes of the directory that lie inside the file. */
static struct tiff_ifd *parse(struct tiff_source *source, struct tiff_format format, uint64_t offset,
                              const uint8_t *bytes, size_t size, struct tiff_error *error)
{
    unsigned counter_size = tiff_counter_size(format), entry_size = tiff_entry_size(format);
    uint64_t stated = tiff_load(bytes, counter_size, format.big_endian), file_size = source->size;
    struct tiff_ifd *ifd =
        allocate_ifd(source, format, tiff_min(stated, (size - counter_size) / entry_size), error);
    if (!ifd)
        return NULL;
    size_t next_at = counter_size + stated * entry_size;
    ifd->offset = offset;
    ifd->size = next_at + tiff_pointer_size(format);
    ifd->next_position = offset + next_at;
    ifd->cut_short = size < ifd->size;
    if (!ifd->cut_short)
        ifd->next = tiff_load(bytes + next_at, tiff_pointer_size(format), format.big_endian);
    for (size_t i = 0, at = counter_size; i < ifd->count; i++, at += entry_size)
        tiff_entry_parse(bytes + at, offset + at, format, file_size, &ifd->entries[i]);
    index_entries(ifd);
    return ifd;
}

struct tiff_ifd *tiff_ifd_read(struct tiff_source *source, struct tiff_format format, uint64_t offset,
                               struct tiff_error *error)
{
    uint8_t start[FIRST_READ_SIZE];
    unsigned counter_size = tiff_counter_size(format);
    size_t start_size = tiff_clip(offset, sizeof start, source->size);
    if (start_size < counter_size)
        return tiff_fail_null(error, EIO, "the directory at offset %ju lies outside the file",
                              (uintmax_t)offset);
    if (!tiff_source_read(source, offset, start, start_size, error))
        return NULL;
    uint64_t stated = tiff_load(start, counter_size, format.big_endian);
    if (stated > TIFF_MAX_ENTRIES)
        return tiff_fail_null(error, EIO, "the directory at offset %ju claims %ju entries; the limit is %d",
                              (uintmax_t)offset, (uintmax_t)stated, TIFF_MAX_ENTRIES);

    size_t size = tiff_clip(
        offset, counter_size + stated * tiff_entry_size(format) + tiff_pointer_size(format), source->size);
    if (size <= start_size)
        return parse(source, format, offset, start, size, error);
    TIFF_AUTO_BUFFER whole = {0};
    tiff_buffer_add(&whole, start, start_size);
    if (!tiff_source_append_to(source, offset + start_size, size - start_size, &whole, error))
        return NULL;
    return parse(source, format, offset, whole.data, size, error);
}

static bool is_usual_depth(const uint8_t *bytes, struct tiff_format format)
{
    uint64_t depth = tiff_load(bytes, 2, format.big_endian);
    return depth == 8 || depth == 12 || depth == 16 || depth == 32;
}

/* Other programs, and our own edits, store two depths in the entry, so the field decides. */
static void find_depths_behind_offset(struct tiff_ifd *ifd)
{
    const struct tiff_entry *found = tiff_ifd_find(ifd, TIFF_TAG_BITS_PER_SAMPLE);
    if (!found || found->type != TIFF_TYPE_SHORT || found->count != 2 || ifd->format.bigtiff ||
        (is_usual_depth(found->field, ifd->format) && is_usual_depth(found->field + 2, ifd->format)))
        return;
    uint64_t offset = tiff_load(found->field, 4, ifd->format.big_endian);
    if (offset < tiff_header_size(ifd->format) || !tiff_fits(offset, found->size, ifd->source->size))
        return;
    struct tiff_entry *entry = &ifd->entries[found - ifd->entries];
    entry->is_inline = false;
    entry->offset = offset;
}

static void add_high_word(const struct tiff_ifd *ifd, struct tiff_entry *entry, uint64_t high)
{
    bool big_endian = ifd->format.big_endian;
    uint64_t value = high << 32 | tiff_load(entry->field, 4, big_endian);
    if (!entry->is_inline) {
        entry->offset = value;
        entry->state =
            tiff_fits(value, entry->size, ifd->source->size) ? TIFF_ENTRY_OK : TIFF_ENTRY_OUTSIDE_FILE;
    } else if (high && entry->count == 1 && (entry->type == TIFF_TYPE_LONG || entry->type == TIFF_TYPE_IFD)) {
        entry->type = entry->type == TIFF_TYPE_LONG ? TIFF_TYPE_LONG8 : TIFF_TYPE_IFD8;
        entry->size = sizeof value;
        tiff_store(entry->field, sizeof value, big_endian, value);
    }
}

/* A program that knows only TIFF writes a directory without high words, so whatever follows it counts as such
 * only if it keeps every pointer below 1 TiB. */
static bool read_high_words(struct tiff_ifd *ifd, struct tiff_error *error)
{
    enum { HIGHEST_WORD = 255 };
    uint64_t start = ifd->offset + ifd->size, size = (ifd->count + 1) * TIFF_HIGH_WORD_SIZE;
    TIFF_AUTO_BUFFER words = {0};
    if (!tiff_fits(start, size, ifd->source->size))
        return true;
    if (!tiff_source_append_to(ifd->source, start, size, &words, error))
        return false;
    for (size_t i = 0; i <= ifd->count; i++)
        if ((i == 0 || !ifd->entries[i - 1].is_inline) &&
            tiff_load(words.data + i * TIFF_HIGH_WORD_SIZE, TIFF_HIGH_WORD_SIZE, ifd->format.big_endian) >
                HIGHEST_WORD)
            return true;
    ifd->has_high_words = true;
    ifd->size += size;
    ifd->next |= tiff_load(words.data, TIFF_HIGH_WORD_SIZE, ifd->format.big_endian) << 32;
    for (size_t i = 0; i < ifd->count; i++)
        add_high_word(ifd, &ifd->entries[i],
                      tiff_load(words.data + (i + 1) * TIFF_HIGH_WORD_SIZE, TIFF_HIGH_WORD_SIZE,
                                ifd->format.big_endian));
    return true;
}

struct tiff_ifd *tiff_ifd_read_with(struct tiff_source *source, struct tiff_format format,
                                    const struct tiff_quirks *quirks, uint64_t offset,
                                    struct tiff_error *error)
{
    TIFF_AUTO_FREE struct tiff_ifd *ifd = tiff_ifd_read(source, format, offset, error);
    if (!ifd || (quirks->wide_pointers && !read_high_words(ifd, error)))
        return NULL;
    if (quirks->depths_behind_offset)
        find_depths_behind_offset(ifd);
    return tiff_steal(&ifd);
}

struct tiff_ifd *tiff_ifd_empty(struct tiff_source *source, struct tiff_format format,
                                struct tiff_error *error)
{
    return allocate_ifd(source, format, 0, error);
}

void tiff_entries_put_blanks_last(uint8_t *bytes, size_t count, struct tiff_format format)
{
    const size_t size = count * tiff_entry_size(format);
    size_t blank = tiff_zero_span(bytes, size);
    blank -= blank % tiff_entry_size(format);
    memmove(bytes, bytes + blank, size - blank);
    memset(bytes + size - blank, 0, blank);
}

const struct tiff_entry *tiff_ifd_find_repeat(const struct tiff_ifd *ifd, uint16_t code, uint16_t repeat)
{
    size_t low = 0, high = ifd->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (ifd->entries[ifd->by_code[middle]].code < code)
            low = middle + 1;
        else
            high = middle;
    }
    if (low + repeat >= ifd->count)
        return NULL;
    const struct tiff_entry *entry = &ifd->entries[ifd->by_code[low + repeat]];
    return entry->code == code ? entry : NULL;
}

const struct tiff_entry *tiff_ifd_find(const struct tiff_ifd *ifd, uint16_t code)
{
    return tiff_ifd_find_repeat(ifd, code, 0);
}

bool tiff_ifd_fits(struct tiff_source *source, struct tiff_format format, uint64_t offset, bool *whole,
                   struct tiff_error *error)
{
    unsigned size = tiff_counter_size(format);
    uint8_t counter[sizeof(uint64_t)];
    *whole = false;
    if (offset < tiff_header_size(format) || !tiff_fits(offset, size, source->size))
        return true;
    if (!tiff_source_read(source, offset, counter, size, error))
        return false;
    uint64_t count = tiff_load(counter, size, format.big_endian);
    *whole =
        count <= TIFF_MAX_ENTRIES && tiff_fits(offset + size, count * tiff_entry_size(format), source->size);
    return true;
}
