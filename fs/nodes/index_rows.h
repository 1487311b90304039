/* One file's rows in the tables of index/. Thread-safe. */
#pragma once

#include "fs/volume/volume.h"

struct index_kind {
    const char *header; /* the first line */
    bool is_deep;       /* it decodes the file */
    /* `cell` is the first column. */
    bool (*add_rows)(struct volume *volume, const char *cell, struct tiff_buffer *out,
                     struct tiff_error *error);
    /* Optional: the row of a file that cannot be read. `size` is negative if it is unknown. */
    void (*add_problem)(const char *cell, int64_t size, const char *problem, struct tiff_buffer *out);
};

extern const struct index_kind index_of_files, index_of_tags, index_of_findings, index_of_deep_findings,
    index_of_hashes;

/* Adds a file's path as the first column has it. */
void index_add_cell(struct tiff_buffer *out, const char *path);
