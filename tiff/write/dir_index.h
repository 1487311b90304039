/* Updates a vendor's own table of directory offsets when directories move. Not thread-safe. */
#pragma once

#include "tiff/base/extents.h"
#include "tiff/dialect/dialect.h"

/* Starts as {0}, and stays empty where no dialect has such a table. */
struct tiff_index_rows {
    struct tiff_sum_tree places; /* from a directory's offset and a row number to where the row stores it */
    const char *removal_warning, *move_refusal, *move_warning;
};

/* A table that overlaps the TIFF's own structure is left alone. */
bool tiff_index_rows_read(struct tiff_index_rows *rows, const struct tiff_file *file,
                          const struct tiff_coverage *references, struct tiff_error *error);

bool tiff_index_rows_list(const struct tiff_index_rows *rows, uint64_t offset);

/* Rewrites the rows of a directory that has moved; `to` is 0 for one that is gone. The caller syncs. */
bool tiff_index_rows_move(struct tiff_index_rows *rows, const struct tiff_file *file, uint64_t from,
                          uint64_t to, struct tiff_error *error);
