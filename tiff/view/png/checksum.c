#include "tiff/view/png/checksum.h"

#include <stdlib.h>
#include <zlib.h>

#include "config.h"
#include "tiff/base/checked.h"

#if HAVE_LIBDEFLATE
#include <libdeflate.h>
#define update_crc libdeflate_crc32
#define update_adler libdeflate_adler32
#else
#define update_crc crc32
#define update_adler adler32
#endif

enum { LARGEST_RING = 1 << 16 };

struct tiff_png_piece_sum {
    uint32_t adler, size; /* 0 bytes: not known */
};

uint32_t tiff_png_crc(const uint8_t *bytes, size_t size)
{
    return update_crc(0, bytes, size);
}

uint32_t tiff_png_adler(uint32_t so_far, const uint8_t *bytes, size_t size)
{
    return update_adler(so_far, bytes, size);
}

void tiff_png_checksum_init(struct tiff_png_checksum *sum, uint64_t piece_count)
{
    *sum = (struct tiff_png_checksum){
        .lock = PTHREAD_MUTEX_INITIALIZER, .adler = 1, .ring_size = tiff_min(piece_count, LARGEST_RING)};
}

void tiff_png_checksum_free(struct tiff_png_checksum *sum)
{
    free(sum->ahead);
}

static void keep_for_later(struct tiff_png_checksum *sum, uint64_t piece, struct tiff_png_piece_sum own)
{
    if (!sum->ahead)
        sum->ahead = calloc(sum->ring_size, sizeof *sum->ahead);
    if (sum->ahead)
        sum->ahead[piece % sum->ring_size] = own;
}

/* Takes in the next piece, and those after it that have been kept. */
static void advance(struct tiff_png_checksum *sum, struct tiff_png_piece_sum next)
{
    while (next.size) {
        sum->adler = adler32_combine(sum->adler, next.adler, next.size);
        sum->pieces++;
        if (!sum->ahead)
            return;
        next = sum->ahead[sum->pieces % sum->ring_size];
        sum->ahead[sum->pieces % sum->ring_size].size = 0;
    }
}

void tiff_png_checksum_add(struct tiff_png_checksum *sum, uint64_t piece, const uint8_t *bytes, size_t size)
{
    struct tiff_png_piece_sum own = {tiff_png_adler(1, bytes, size), size};
    pthread_mutex_lock(&sum->lock);
    if (piece == sum->pieces)
        advance(sum, own);
    else if (piece > sum->pieces && piece - sum->pieces < sum->ring_size)
        keep_for_later(sum, piece, own);
    pthread_mutex_unlock(&sum->lock);
}

uint64_t tiff_png_checksum_get(struct tiff_png_checksum *sum, uint32_t *adler)
{
    pthread_mutex_lock(&sum->lock);
    uint64_t pieces = sum->pieces;
    *adler = sum->adler;
    pthread_mutex_unlock(&sum->lock);
    return pieces;
}
