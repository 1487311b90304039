/* The limit on work for deep/. Images can share segments, and a few bytes of fax can decode to a gigabyte.
 * Work is counted in decoded bytes. Thread-safe. */
#pragma once

#include "tiff/image/image.h"

enum {
    /* Deflate expands at most 1032 times; blank pages in other codecs fit in the base budget. */
    TIFF_DEEP_BASE_MIB = 2048,
    TIFF_DEEP_MAX_RATIO = 2048,
    TIFF_COST_PER_SEGMENT = 2048,
    TIFF_COST_PER_STORED_BYTE = 64,
    TIFF_HUGE_SEGMENT = 256 << 20, /* those are decoded one at a time, to spare memory */
};

/* For one pass over a file's pixels. */
uint64_t tiff_deep_budget(const struct tiff_file *file);

/* EFBIG, with the reason, for a segment that decodes to `size` bytes and cannot plausibly hold so many. */
bool tiff_deep_check_claim(uint64_t size, uint64_t stored, struct tiff_error *error);

/* Takes `cost` from `*left`. EFBIG, with the reason, if it is too much. */
bool tiff_deep_take(uint64_t cost, uint64_t *left, struct tiff_error *error);

/* Takes the cost of reading all samples of an image that has pixels in the same way. Decodes nothing. */
bool tiff_deep_spend(struct tiff_image *image, uint64_t *left, struct tiff_error *error);

/* Whether an error comes from the machine or the user, and so says nothing about the file. */
static inline bool tiff_deep_must_stop(const struct tiff_error *error)
{
    return error->code == ENOMEM || error->code == EINTR;
}

/* Lists the live directories, in the tree's order. */
bool tiff_deep_list_dirs(struct tiff_file *file, tiff_dir_list *dirs, struct tiff_error *error);
