/* The offsets and byte counts of a directory's segments, while an edit changes them. Not thread-safe. */
#pragma once

#include "tiff/write/rewrite.h"

struct tiff_segment_lists {
    struct tiff_dir *dir;
    uint64_t *offsets, *lengths;
    uint64_t count;
    bool tile_tags; /* which pair of tags holds them */
    bool changed;
    bool reserved; /* a segment with an offset and no length has that place waiting for it */
};

/* Both replace the contents of `lists`: with the stored segments, or with sparse ones. */
bool tiff_segment_lists_load(struct tiff_segment_lists *lists, struct tiff_error *error);
bool tiff_segment_lists_reset(struct tiff_segment_lists *lists, uint64_t count, bool tiled,
                              struct tiff_error *error);

/* Sets the offset and byte count tags; and whether `code` is one of those four. */
bool tiff_segment_lists_apply(const struct tiff_segment_lists *lists, struct tiff_rewrite *rewrite,
                              struct tiff_error *error);
bool tiff_segment_lists_use_tag(uint16_t code);

void tiff_segment_lists_free(struct tiff_segment_lists *lists);
