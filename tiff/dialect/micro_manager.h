/* Micro-Manager finds its images by an index of directory offsets, which no tag mentions: a pointer after the
 * header leads to it. */
#pragma once

#include "tiff/base/extents.h"
#include "tiff/file.h"

/* Starts as {0}, and stays empty for any other file. */
struct tiff_micro_manager_index {
    struct tiff_sum_tree rows; /* a directory's offset, the row's number, and where that offset is stored */
};

bool tiff_micro_manager_read(struct tiff_micro_manager_index *index, const struct tiff_file *file,
                             const struct tiff_coverage *references, struct tiff_error *error);

bool tiff_micro_manager_lists(const struct tiff_micro_manager_index *index, uint64_t offset);

/* Rewrites the rows of a directory that has moved; `to` is 0 for one that is gone. The caller syncs. */
bool tiff_micro_manager_follow(struct tiff_micro_manager_index *index, const struct tiff_file *file,
                               uint64_t from, uint64_t to, struct tiff_error *error);
