#include "tiff/dialect/micro_manager.h"

#include "tiff/base/bytes.h"
#include "tiff/ifd/tree.h"

enum {
    POINTER_MAGIC = 54773648,
    INDEX_MAGIC = 3453623,
    WORD = 4,
    ROW_SIZE = 5 * WORD, /* channel, slice, frame, position, and the offset */
};

/* The word that follows `magic` at `offset`; 0 if the magic is not there. */
static bool read_after_magic(const struct tiff_file *file, uint64_t offset, uint32_t magic, uint64_t *word,
                             struct tiff_error *error)
{
    const bool big_endian = file->header.format.big_endian;
    uint8_t bytes[2 * WORD] = {0};
    if (tiff_fits(offset, sizeof bytes, file->source->size) &&
        !tiff_source_read(file->source, offset, bytes, sizeof bytes, error))
        return false;
    *word = tiff_load(bytes, WORD, big_endian) == magic ? tiff_load(bytes + WORD, WORD, big_endian) : 0;
    return true;
}

bool tiff_micro_manager_read(struct tiff_micro_manager_index *index, const struct tiff_file *file,
                             const struct tiff_coverage *references, struct tiff_error *error)
{
    const struct tiff_format format = file->header.format;
    uint64_t offset = 0, count = 0;
    if ((!format.bigtiff &&
         !read_after_magic(file, tiff_header_size(format), POINTER_MAGIC, &offset, error)) ||
        (offset != 0 && !read_after_magic(file, offset, INDEX_MAGIC, &count, error)))
        return false;
    const struct tiff_extent place = {offset + 2 * WORD, count * ROW_SIZE};
    if (count == 0 || count > TIFF_MAX_DIRS || !tiff_fits(place.offset, place.length, file->source->size) ||
        !tiff_coverage_is(references, place, 0))
        return true;
    TIFF_AUTO_BUFFER rows = {0};
    if (!tiff_source_append_to(file->source, place.offset, place.length, &rows, error))
        return false;
    for (uint32_t row = 0; row < count; row++) {
        const size_t at = ((size_t)row + 1) * ROW_SIZE - WORD;
        const struct tiff_sum_item item = {tiff_load(rows.data + at, WORD, format.big_endian), row,
                                           (int64_t)(place.offset + at)};
        if (item.key != 0 && !tiff_sum_tree_set(&index->rows, item, error))
            return false;
    }
    return true;
}

bool tiff_micro_manager_lists(const struct tiff_micro_manager_index *index, uint64_t offset)
{
    const struct tiff_sum_item *row = tiff_sum_tree_from(&index->rows, offset, 0);
    return row && row->key == offset;
}

bool tiff_micro_manager_follow(struct tiff_micro_manager_index *index, const struct tiff_file *file,
                               uint64_t from, uint64_t to, struct tiff_error *error)
{
    uint8_t word[WORD];
    tiff_store(word, sizeof word, file->header.format.big_endian, to);
    while (tiff_micro_manager_lists(index, from)) {
        struct tiff_sum_item row = *tiff_sum_tree_from(&index->rows, from, 0);
        tiff_sum_tree_erase(&index->rows, row.key, row.subkey);
        row.key = to;
        if (!tiff_source_write(file->source, (uint64_t)row.amount, word, sizeof word, error) ||
            (to != 0 && !tiff_sum_tree_set(&index->rows, row, error)))
            return false;
    }
    return true;
}
