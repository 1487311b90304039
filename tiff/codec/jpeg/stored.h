/* Inspects JPEG streams in the file without reading them whole. Thread-safe. */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/codec/jpeg/header.h"
#include "tiff/ifd/ifd.h"

/* A segment's offset and byte count as the tags state them; each is 0 where they do not. */
struct tiff_extent tiff_jpeg_stated_segment(const struct tiff_ifd *ifd, uint64_t index);

/* The same for JPEGInterchangeFormat. */
struct tiff_extent tiff_jpeg_stated_interchange(const struct tiff_ifd *ifd);

/* Whether the segment is listed, with an offset and a byte count of 0. */
bool tiff_jpeg_is_sparse(const struct tiff_ifd *ifd, uint64_t index);

/* A component's item in an old-style tag. Where that is missing or 0, the item before it is used. */
uint64_t tiff_jpeg_component_tag(const struct tiff_ifd *ifd, uint16_t code, unsigned component,
                                 uint64_t fallback);

/* Reads enough of the extent to hold the markers at its start. A length of 0 runs to the end of the file. */
bool tiff_jpeg_load_markers(struct tiff_source *source, struct tiff_extent extent, struct tiff_buffer *out,
                            struct tiff_error *error);

/* Whether a JPEG starts there. If so, `header` has what it says up to its first scan. */
bool tiff_jpeg_peek(struct tiff_source *source, struct tiff_extent extent, struct tiff_jpeg_header *header);

/* The same for the first segment from `index` on that is a JPEG. It tries only a few. */
bool tiff_jpeg_peek_segments(const struct tiff_ifd *ifd, uint64_t index, struct tiff_jpeg_header *header);

/* The offset just after the first EOI in the extent; 0 if there is none, or it cannot be read. */
uint64_t tiff_jpeg_find_end(struct tiff_source *source, struct tiff_extent extent);

/* Whether the extent ends with EOI, and at most a little padding. */
bool tiff_jpeg_is_closed(struct tiff_source *source, struct tiff_extent extent);

/* What JPEGTables defines: nothing where there is no such tag, and nothing on failure. */
bool tiff_jpeg_read_shared_tables(const struct tiff_ifd *ifd, struct tiff_jpeg_tables *tables,
                                  struct tiff_error *error);
