/* PNG's two checksums, and the Adler-32 of data that is read in pieces, in nearly any order. Thread-safe. */
#pragma once

#include <pthread.h>
#include <stddef.h>
#include <stdint.h>

uint32_t tiff_png_crc(const uint8_t *bytes, size_t size);
uint32_t tiff_png_adler(uint32_t so_far, const uint8_t *bytes, size_t size);

struct tiff_png_checksum {
    pthread_mutex_t lock;
    uint64_t pieces; /* that `adler` covers */
    uint32_t adler;
    struct tiff_png_piece_sum *ahead; /* a ring of later pieces' own sums */
    size_t ring_size;
};

void tiff_png_checksum_init(struct tiff_png_checksum *sum, uint64_t piece_count);
void tiff_png_checksum_free(struct tiff_png_checksum *sum);

/* Adds a non-empty piece. One that is far ahead may be dropped, and must then be added again. */
void tiff_png_checksum_add(struct tiff_png_checksum *sum, uint64_t piece, const uint8_t *bytes, size_t size);

/* Returns how many pieces, from the first on, `adler` covers. */
uint64_t tiff_png_checksum_get(struct tiff_png_checksum *sum, uint32_t *adler);
