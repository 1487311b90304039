/* Strips are held, since one must be in memory anyway. Of tiles, as many rows are kept as the cache has room
 * for, so each is decoded only a few times. */
#include "tiff/pixels/row_cache.h"

#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/pool.h"
#include "tiff/pixels/cache.h"
#include "tiff/pixels/readahead.h"
#include "tiff/pixels/uncompressed.h"

enum { SMALLEST_SLAB = 16 << 20 };

struct tiff_band {
    pthread_mutex_t lock;
    struct tiff_image *image;
    int sample;
    uint32_t top, rows; /* that are at hand */

    const struct tiff_segment **strips;
    unsigned strip_count;

    uint8_t *slab;
    uint32_t slab_rows;
    uint64_t row_size;
    bool slab_failed;
};

bool tiff_band_is_needed(const struct tiff_image *image, int sample)
{
    return !tiff_plain_applies(image) && image->layout.segment_height > 1 &&
           tiff_band_size(&image->layout, sample) > image->file->options.cache_size / 4 * 3;
}

struct tiff_band *tiff_band_new(struct tiff_image *image, int sample, struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    const struct tiff_options *options = &image->file->options;
    TIFF_AUTO_FREE struct tiff_band *band = tiff_allocate(1, sizeof *band, error);
    if (!band)
        return NULL;
    *band = (struct tiff_band){.lock = PTHREAD_MUTEX_INITIALIZER,
                               .image = image,
                               .sample = sample,
                               .row_size = layout->width * tiff_pixel_size(layout, sample)};
    if (layout->across == 1 && tiff_band_size(layout, sample) <= options->max_segment) {
        band->strip_count = layout->planar && sample == TIFF_ALL_SAMPLES ? layout->samples : 1;
        band->strips = tiff_allocate_zeroed(band->strip_count, sizeof(struct tiff_segment *), error);
        return band->strips ? tiff_steal(&band) : NULL;
    }
    uint64_t room = tiff_max(options->cache_size / 4 * 3, SMALLEST_SLAB);
    band->slab_rows = tiff_min(room / band->row_size, layout->segment_height);
    return tiff_steal(&band);
}

static void release_strips(struct tiff_band *band)
{
    for (unsigned i = 0; i < band->strip_count; i++)
        tiff_cache_release(tiff_steal(&band->strips[i]));
}

void tiff_band_free(struct tiff_band *band)
{
    if (!band)
        return;
    release_strips(band);
    free(band->strips);
    free(band->slab);
    free(band);
}

static uint64_t index_at(const struct tiff_band *band, unsigned plane, uint32_t column)
{
    const struct tiff_layout *layout = &band->image->layout;
    if (layout->planar && band->sample != TIFF_ALL_SAMPLES)
        plane = band->sample;
    return tiff_layout_index(layout, plane, column, band->top / layout->segment_height);
}

/* A strip that fails is left for the read that needs it to tell of. */
static bool hold_strip(uint64_t plane, void *context, struct tiff_error *error TIFF_UNUSED)
{
    struct tiff_band *band = context;
    const struct tiff_segments *segments = tiff_segments_of(band->image, NULL);
    if (segments && !tiff_segment_place(segments, index_at(band, plane, 0)).sparse)
        band->strips[plane] = tiff_cache_get(band->image, index_at(band, plane, 0), NULL);
    return true;
}

static bool fill_column(uint64_t column, void *context, struct tiff_error *error)
{
    struct tiff_band *band = context;
    const struct tiff_layout *layout = &band->image->layout;
    uint32_t left = column * layout->segment_width;
    struct tiff_rect rect = {left, band->top, tiff_min(layout->segment_width, layout->width - left),
                             band->rows};
    bool filled =
        tiff_region_read(band->image, band->sample, rect,
                         band->slab + left * tiff_pixel_size(layout, band->sample), band->row_size, error);
    for (unsigned plane = 0;
         plane < (layout->planar && band->sample == TIFF_ALL_SAMPLES ? layout->samples : 1); plane++)
        tiff_cache_pass(band->image, index_at(band, plane, column));
    return filled;
}

static void move_to(struct tiff_band *band, uint32_t y)
{
    const struct tiff_layout *layout = &band->image->layout;
    struct tiff_pool *pool = band->image->file->pool;
    uint32_t band_top = y - y % layout->segment_height;
    uint32_t band_end = tiff_min((uint64_t)band_top + layout->segment_height, layout->height);
    if (band->strips) {
        release_strips(band);
        band->top = band_top;
        band->rows = band_end - band_top;
        tiff_pool_for_each(pool, band->strip_count, hold_strip, band, NULL);
        return;
    }
    if (!band->slab)
        band->slab = tiff_allocate(band->slab_rows, band->row_size, NULL);
    band->top = y;
    band->rows = tiff_min(band->slab_rows, band_end - y);
    band->slab_failed = !band->slab || !tiff_pool_for_each(pool, layout->across, fill_column, band, NULL);
}

bool tiff_band_read(struct tiff_band *band, struct tiff_rect rect, bool in_order, uint8_t *out,
                    size_t out_stride, struct tiff_error *error)
{
    size_t pixel_size = tiff_pixel_size(&band->image->layout, band->sample);
    bool done = true;
    pthread_mutex_lock(&band->lock);
    for (uint32_t rows; done && rect.height; rect.y += rows, rect.height -= rows, out += rows * out_stride) {
        bool at_hand = rect.y >= band->top && rect.y - band->top < band->rows;
        /* A request that comes late must not take the slab back. */
        bool just_behind = rect.y < band->top && band->top - rect.y <= tiff_div_up(1 << 20, band->row_size);
        if (!at_hand && !just_behind && (band->strips || (in_order && band->slab_rows > 1))) {
            move_to(band, rect.y);
            at_hand = true;
        }
        rows = at_hand ? tiff_min(rect.height, band->top + band->rows - rect.y) : rect.height;
        if (at_hand && band->slab && !band->slab_failed)
            for (uint32_t y = 0; y < rows; y++)
                memcpy(out + y * out_stride,
                       band->slab + (rect.y - band->top + y) * band->row_size + rect.x * pixel_size,
                       rect.width * pixel_size);
        else
            done = tiff_region_read(band->image, band->sample,
                                    (struct tiff_rect){rect.x, rect.y, rect.width, rows}, out, out_stride,
                                    error);
    }
    pthread_mutex_unlock(&band->lock);
    return done;
}
