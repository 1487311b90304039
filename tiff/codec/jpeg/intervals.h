/* Reads one stored JPEG in pieces. Where its restart intervals are rectangles, each can be decoded alone.
 * Memory does not follow the JPEG's size. Thread-safe. */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/ifd/ifd.h"

struct tiff_jpeg_strip {
    const struct tiff_ifd *ifd; /* must outlive the intervals */
    struct tiff_extent stored;
    uint32_t width, height; /* by the tags, since the JPEG's header cannot say more than 65535 */
    /* These list where each interval starts within `stored`, as low and high words. They may be missing or
     * wrong. */
    uint16_t starts_tag, high_starts_tag;
};

/* Leaves `*intervals` NULL if the JPEG cannot be read in pieces. Fails only with ENOMEM or a read error. */
struct tiff_jpeg_intervals;
bool tiff_jpeg_intervals_open(const struct tiff_jpeg_strip *strip, struct tiff_jpeg_intervals **intervals,
                              struct tiff_error *error);
void tiff_jpeg_intervals_free(struct tiff_jpeg_intervals *intervals);

/* In pixels. Intervals are numbered as tiles of this size are. */
void tiff_jpeg_interval_size(const struct tiff_jpeg_intervals *intervals, uint32_t *width, uint32_t *height);

/* Adds a whole JPEG of that size to `out`, unless that is NULL. Where the tags are wrong, this scans the
 * strip up to the interval, which an interrupt ends. EIO if a restart marker on the way is missing. */
bool tiff_jpeg_interval_read(struct tiff_jpeg_intervals *intervals, uint64_t index, struct tiff_buffer *out,
                             struct tiff_error *error);
