#include "tiff/meta/maker_note.h"

#include "tiff/base/bytes.h"
#include "tiff/ifd/value.h"
#include "tiff/meta/makers.h"

enum { MAKE_SIZE = 16, FOOTER_SIZE = 8, FEWEST_MOVED_VALUES = 3 };

static bool find_maker_by_make(const struct tiff_image *holder, const struct tiff_maker **maker,
                               struct tiff_error *error)
{
    struct tiff_dir *parent = holder->dir->kind == TIFF_DIR_EXIF ? holder->dir->parent : NULL;
    TIFF_AUTO_IMAGE *page = NULL;
    if (parent && !parent->removed && !(page = tiff_image_load(parent, error)))
        return false;
    char make[MAKE_SIZE];
    tiff_ifd_text(page ? page->ifd : holder->ifd, TIFF_TAG_MAKE, make, sizeof make);
    *maker = tiff_maker_of_make(make);
    return true;
}

/* Programs that swap a file's byte order leave the note alone. Where the header does not state the order, it
 * is the one in which the directory has fewer than 256 entries. */
static bool is_big_endian(const struct tiff_note_header *header, const uint8_t *start, bool otherwise)
{
    if (header->order_at >= 0 && (start[header->order_at] == 'I' || start[header->order_at] == 'M'))
        return start[header->order_at] == 'M';
    const uint8_t *counter = start + header->directory_at;
    return !header->pointer_at && (counter[0] == counter[1] ? otherwise : counter[0] < counter[1]);
}

/* The range of a directory's values, with their pointers as they are stored. */
struct values {
    uint64_t first, end;
    size_t count;
};

static struct values find_values(const struct tiff_ifd *ifd)
{
    struct values values = {.first = UINT64_MAX};
    for (size_t i = 0; i < ifd->count; i++) {
        const struct tiff_entry *entry = &ifd->entries[i];
        if (entry->is_inline || entry->offset == 0)
            continue;
        values.first = tiff_min(values.first, entry->offset);
        values.end = tiff_max(values.end, tiff_add(entry->offset, entry->size));
        values.count++;
    }
    return values;
}

bool tiff_maker_note_footer(const struct tiff_ifd *ifd, const struct tiff_entry *note, uint64_t *written_at)
{
    uint8_t footer[FOOTER_SIZE];
    if (!tiff_source_read(ifd->source, note->offset + note->size - sizeof footer, footer, sizeof footer,
                          NULL) ||
        memcmp(footer, ifd->format.big_endian ? "MM\0*" : "II*\0", 4) != 0)
        return false;
    *written_at = tiff_load(footer + 4, 4, ifd->format.big_endian);
    return true;
}

/* A base may be negative, so these sums wrap around. */
static bool lie_within(struct values values, uint64_t base, struct tiff_extent room)
{
    return tiff_fits(values.first + base - room.offset, values.end - values.first, room.length);
}

/* Many programs move a note and leave its pointers as they were. That shows in Canon's footer, or in values
 * that miss the note but would fit it if the first followed the directory, as cameras write them. */
static void correct_base(struct tiff_maker_note *note, const struct tiff_ifd *ifd)
{
    const struct tiff_entry *entry = note->entry;
    const uint64_t entries_end = ifd->next_position;
    const struct tiff_extent room = tiff_extent_between(entries_end, entry->offset + entry->size);
    const struct values values = find_values(ifd);
    const uint64_t packed = (note->maker->no_next_pointer ? entries_end : entries_end + 4) - values.first;
    uint64_t written_at;
    if (values.count == 0)
        return;
    if (tiff_maker_note_footer(ifd, entry, &written_at) &&
        values.first + entry->offset - written_at - room.offset <= 8)
        note->root.base = entry->offset - written_at;
    else if (values.count >= FEWEST_MOVED_VALUES && !lie_within(values, note->root.base, room) &&
             lie_within(values, packed, room))
        note->root.base = packed;
}

/* Drops the maker unless the note holds a directory. */
static bool check_root(struct tiff_source *source, struct tiff_maker_note *note, struct tiff_error *error)
{
    struct tiff_private_ifd as_stored = note->root;
    as_stored.base = 0;
    struct tiff_found_ifd found;
    if (!tiff_private_ifd_find(source, &as_stored, 0, &found, error))
        return false;
    if (found.ifd && found.ifd->next_position <= note->entry->offset + note->entry->size)
        correct_base(note, found.ifd);
    else
        note->maker = NULL;
    free(found.ifd);
    return true;
}

bool tiff_maker_note_find(const struct tiff_image *holder, struct tiff_maker_note *note,
                          struct tiff_error *error)
{
    const struct tiff_ifd *ifd = holder->ifd;
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_MAKER_NOTE);
    uint8_t start[TIFF_NOTE_HEADER_SIZE] = {0};
    *note = (struct tiff_maker_note){0};
    if (!entry || entry->state != TIFF_ENTRY_OK || entry->size <= FOOTER_SIZE)
        return true;
    if (!tiff_entry_read_part(ifd, entry, 0, start, tiff_min(entry->size, sizeof start), error))
        return false;
    const struct tiff_note_header *header = tiff_note_header_of(start);
    *note =
        (struct tiff_maker_note){entry, header->maker,
                                 .root = {.base = header->base_at < 0 ? 0 : entry->offset + header->base_at,
                                          .offset = entry->offset + header->directory_at,
                                          .maker_note = true}};
    struct tiff_private_ifd *root = &note->root;
    root->format.big_endian = is_big_endian(header, start, ifd->format.big_endian);
    if (header->pointer_at)
        root->offset = root->base + tiff_load(start + header->pointer_at, 4, root->format.big_endian);
    if (header->mark_size == 0 && !find_maker_by_make(holder, &note->maker, error))
        return false;
    if (!note->maker)
        return true;
    root->has_directory = note->maker->has_directory;
    return check_root(ifd->source, note, error);
}

bool tiff_maker_note_extents(const struct tiff_image *holder, const struct tiff_maker_note *note,
                             tiff_budget *spend, void *context, tiff_extents *out, struct tiff_error *error)
{
    size_t kept = out->count;
    if (!note->entry)
        return true;
    if (!tiff_private_ifd_extents(holder->ifd->source, &note->root, spend, context, out, error))
        return false;
    const uint64_t start = note->entry->offset, end = start + note->entry->size;
    for (size_t i = kept; i < out->count; i++) {
        struct tiff_extent extent = out->items[i];
        /* The note's own directory may lack its next pointer, and a last value may overrun the note. */
        if (extent.offset >= start && extent.offset < end)
            extent = extent.offset == note->root.offset ? (struct tiff_extent){0}
                                                        : tiff_extent_between(end, tiff_extent_end(extent));
        if (extent.length > 0)
            out->items[kept++] = extent;
    }
    out->count = kept;
    return true;
}

/* The caller frees `found->ifd`. */
static bool find_directory(struct tiff_dir *holder, unsigned number, struct tiff_maker_note *note,
                           struct tiff_found_ifd *found, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(holder, error);
    *found = (struct tiff_found_ifd){0};
    if (!image || !tiff_maker_note_find(image, note, error))
        return false;
    if (note->maker && number < TIFF_MAX_NOTE_DIRS &&
        !tiff_private_ifd_find(image->ifd->source, &note->root, number, found, error))
        return false;
    return found->ifd || tiff_fail(error, ENOENT, "the maker note has no such directory");
}

struct tiff_image *tiff_maker_note_load(struct tiff_dir *holder, unsigned number, bool decoded,
                                        struct tiff_error *error)
{
    struct tiff_maker_note note;
    struct tiff_found_ifd found;
    if (!find_directory(holder, number, &note, &found, error))
        return NULL;
    const struct tiff_maker *maker = note.maker;
    if (number == 0 && decoded && maker->decode)
        maker->decode(found.ifd);
    const struct tiff_tag_table *child_tags = found.code == maker->child_code ? maker->child_tags : NULL;
    const struct tiff_dir dir = {.file = holder->file,
                                 .parent = holder,
                                 .offset = found.ifd->offset,
                                 .own_tags = number == 0 ? maker->tags : child_tags,
                                 .kind = TIFF_DIR_MAKER_NOTE};
    return tiff_image_of_tags(&dir, found.ifd, error);
}

bool tiff_maker_note_preview(struct tiff_dir *holder, unsigned number, struct tiff_extent *extent,
                             struct tiff_error *error)
{
    struct tiff_maker_note note;
    struct tiff_found_ifd found;
    if (!find_directory(holder, number, &note, &found, error))
        return false;
    bool has_preview = tiff_private_ifd_preview(&note.root, found.ifd, extent);
    free(found.ifd);
    return has_preview || tiff_fail(error, ENOENT, "the directory points to no JPEG preview");
}
