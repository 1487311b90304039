/* Decoded segments, shared by all readers of all files, and bounded in bytes. Thread-safe. */
#pragma once

#include "tiff/image/image.h"

struct tiff_segment {
    const uint8_t *data; /* with TIFF_CODEC_SLACK spare bytes */
    size_t size;
};

#define TIFF_AUTO_SEGMENT TIFF_CLEANUP(tiff_cache_release_at) const struct tiff_segment

struct tiff_cache *tiff_cache_new(uint64_t capacity, struct tiff_error *error);
void tiff_cache_free(struct tiff_cache *cache);

/* An id is never used twice, so the segments of a closed file are simply evicted in their turn. */
uint64_t tiff_cache_new_file_id(struct tiff_cache *cache);

/* Returns the segment, decoding it once however many threads ask. It stays valid until it is released.
 * Honours `salvage`, and logs the decoder's warnings. A failure names the segment. After EINTR the decoding
 * goes on, as one of the file's jobs. */
const struct tiff_segment *tiff_cache_get(struct tiff_image *image, uint64_t index, struct tiff_error *error);
void tiff_cache_release(const struct tiff_segment *segment);
void tiff_cache_release_callback(void *segment);
void tiff_cache_release_at(const struct tiff_segment **segment);

/* Decodes the segment for a later tiff_cache_get(), unless it is there or under way. Reports nothing. */
void tiff_cache_prefetch(struct tiff_image *image, uint64_t index);

/* Whether tiff_cache_get() would neither decode nor wait. */
bool tiff_cache_is_ready(const struct tiff_image *image, uint64_t index);

/* The segment is unlikely to be read again, so it is evicted first. */
void tiff_cache_demote(const struct tiff_image *image, uint64_t index);

/* How many segments have been decoded so far. */
uint64_t tiff_cache_decodes(struct tiff_cache *cache);
