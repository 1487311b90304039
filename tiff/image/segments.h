/* Where a directory's strips or tiles are stored. Needs no valid layout. Thread-safe. */
#pragma once

#include "tiff/image/image.h"
#include "tiff/layout/segment_tags.h"

struct tiff_segments {
    const struct tiff_image *image;
    /* The entries in use, or NULL. A tiled image may keep its lists in the strip tags. */
    const struct tiff_entry *offsets_entry, *lengths_entry;
    uint64_t count;        /* offsets that the file holds: it may be more or fewer than the layout needs */
    uint64_t stated_count; /* likewise, byte counts */
    uint64_t *offsets, *stated; /* the two lists */
    bool distrust_lengths;      /* uncompressed, with byte counts that cannot be right */
    bool zero_means_sparse;     /* tiles, of which some have byte counts */
    uint64_t *boundaries;       /* sorted offsets of everything known, for guessing missing lengths */
    size_t boundary_count;
};

struct tiff_place {
    uint64_t offset;
    uint64_t stated;   /* its byte count, or 0 if there is none; it may pass the end of the file */
    uint64_t length;   /* the stored bytes: the count, or a guess where that is missing; within the file */
    uint64_t readable; /* what a decoder may take: `length`, or more where the count is plainly short */
    bool guessed;      /* `readable` does not come from the byte count */
    bool sparse; /* offset and byte count are both 0; or a tile's count alone is, where others have one */
};

/* Reads the lists on first use. They live as long as the image. Pieces have their whole image's. */
const struct tiff_segments *tiff_segments_of(struct tiff_image *image, struct tiff_error *error);

/* All zeros, and not sparse, for an index past `count`. */
struct tiff_place tiff_segment_place(const struct tiff_segments *segments, uint64_t index);

/* tiff_segment_place() for a decoder: EIO unless the segment is sparse or has bytes in the file. */
bool tiff_segment_find(struct tiff_image *image, uint64_t index, struct tiff_place *place,
                       struct tiff_error *error);

/* The size that an uncompressed segment must have; 0 for any other. */
uint64_t tiff_segment_uncompressed_size(const struct tiff_image *image, uint64_t index);

/* Whether an uncompressed segment has all its rows. A bottom tile may have just those inside the image. */
bool tiff_segment_has_its_rows(const struct tiff_image *image, uint64_t index,
                               const struct tiff_place *place);
