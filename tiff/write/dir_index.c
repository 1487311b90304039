#include "tiff/write/dir_index.h"

#include "tiff/base/bytes.h"

enum { WORD = 4 };

bool tiff_index_rows_read(struct tiff_index_rows *rows, const struct tiff_file *file,
                          const struct tiff_coverage *references, struct tiff_error *error)
{
    struct tiff_head head;
    struct tiff_dir_index index = {0};
    TIFF_EACH_DIALECT (dialect, file->dialects)
        if (dialect->dir_index &&
            !(tiff_head_read(file, &head, error) && dialect->dir_index(&head, &index, error)))
            return false;
    const struct tiff_extent table = {index.offset, index.rows * index.row_size};
    if (index.rows == 0 || index.rows > TIFF_MAX_DIRS ||
        !tiff_fits(table.offset, table.length, file->source->size) || !tiff_coverage_is(references, table, 0))
        return true;
    TIFF_AUTO_BUFFER bytes = {0};
    bool done = tiff_source_append_to(file->source, table.offset, table.length, &bytes, error);
    for (size_t at = index.row_size - WORD; done && at < table.length; at += index.row_size) {
        const struct tiff_sum_item row = {tiff_word_at(file, bytes.data + at, 0), at / index.row_size,
                                          (int64_t)(table.offset + at)};
        done = row.key == 0 || tiff_sum_tree_set(&rows->places, row, error);
    }
    rows->removal_warning = index.removal_warning;
    rows->move_refusal = index.move_refusal;
    rows->move_warning = index.move_warning;
    return done;
}

bool tiff_index_rows_list(const struct tiff_index_rows *rows, uint64_t offset)
{
    const struct tiff_sum_item *row = tiff_sum_tree_from(&rows->places, offset, 0);
    return row && row->key == offset;
}

bool tiff_index_rows_move(struct tiff_index_rows *rows, const struct tiff_file *file, uint64_t from,
                          uint64_t to, struct tiff_error *error)
{
    uint8_t word[WORD];
    tiff_store(word, sizeof word, file->header.format.big_endian, to);
    while (tiff_index_rows_list(rows, from)) {
        struct tiff_sum_item row = *tiff_sum_tree_from(&rows->places, from, 0);
        tiff_sum_tree_erase(&rows->places, row.key, row.subkey);
        row.key = to;
        if (!tiff_source_write(file->source, (uint64_t)row.amount, word, sizeof word, error) ||
            (to != 0 && !tiff_sum_tree_set(&rows->places, row, error)))
            return false;
    }
    return true;
}
