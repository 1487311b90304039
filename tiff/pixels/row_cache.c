/* Strips are pinned in the cache, since one must be in memory anyway. For tiles, a buffer (the slab) keeps as
 * many rows as the cache has room for, so each tile is decoded only a few times. */
#include "tiff/pixels/row_cache.h"

#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/pool.h"
#include "tiff/pixels/cache.h"
#include "tiff/pixels/readahead.h"
#include "tiff/pixels/uncompressed.h"

enum { SMALLEST_SLAB = 16 << 20 };

struct tiff_row_cache {
    pthread_mutex_t lock;
    struct tiff_image *image;
    int sample;
    uint32_t top, rows; /* that are in memory */

    const struct tiff_segment **strips;
    unsigned strip_count;

    uint8_t *slab;
    uint32_t slab_rows;
    uint64_t row_size;
    bool slab_failed;
};

bool tiff_row_cache_is_needed(const struct tiff_image *image, int sample)
{
    return !tiff_uncompressed_applies(image) && image->layout.segment_height > 1 &&
           tiff_band_size(&image->layout, sample) > image->file->options.cache_size / 4 * 3;
}

struct tiff_row_cache *tiff_row_cache_new(struct tiff_image *image, int sample, struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    const struct tiff_options *options = &image->file->options;
    TIFF_AUTO_FREE struct tiff_row_cache *cache = tiff_allocate(1, sizeof *cache, error);
    if (!cache)
        return NULL;
    *cache = (struct tiff_row_cache){.lock = PTHREAD_MUTEX_INITIALIZER,
                                     .image = image,
                                     .sample = sample,
                                     .row_size = layout->width * tiff_pixel_size(layout, sample)};
    if (layout->across == 1 && tiff_band_size(layout, sample) <= options->max_segment) {
        cache->strip_count = tiff_planes_needed(layout, sample);
        cache->strips = tiff_allocate_zeroed(cache->strip_count, sizeof(struct tiff_segment *), error);
        return cache->strips ? tiff_steal(&cache) : NULL;
    }
    uint64_t room = tiff_max(options->cache_size / 4 * 3, SMALLEST_SLAB);
    cache->slab_rows = tiff_min(room / cache->row_size, layout->segment_height);
    return tiff_steal(&cache);
}

static void release_strips(struct tiff_row_cache *cache)
{
    for (unsigned i = 0; i < cache->strip_count; i++)
        tiff_cache_release(tiff_steal(&cache->strips[i]));
}

void tiff_row_cache_free(struct tiff_row_cache *cache)
{
    if (!cache)
        return;
    release_strips(cache);
    free(cache->strips);
    free(cache->slab);
    free(cache);
}

static uint64_t index_at(const struct tiff_row_cache *cache, unsigned plane, uint32_t column)
{
    const struct tiff_layout *layout = &cache->image->layout;
    if (layout->planar && cache->sample != TIFF_ALL_SAMPLES)
        plane = cache->sample;
    return tiff_layout_index(layout, plane, column, cache->top / layout->segment_height);
}

/* Errors are ignored here: the read that needs the strip reports them. */
static bool pin_strip(uint64_t plane, void *context, struct tiff_error *error TIFF_UNUSED)
{
    struct tiff_row_cache *cache = context;
    const struct tiff_segments *segments = tiff_segments_of(cache->image, NULL);
    if (segments && (cache->image->whole || !tiff_segment_place(segments, index_at(cache, plane, 0)).sparse))
        cache->strips[plane] = tiff_cache_get(cache->image, index_at(cache, plane, 0), NULL);
    return true;
}

static bool fill_column(uint64_t column, void *context, struct tiff_error *error)
{
    struct tiff_row_cache *cache = context;
    const struct tiff_layout *layout = &cache->image->layout;
    uint32_t left = column * layout->segment_width;
    struct tiff_rect rect = {left, cache->top, tiff_min(layout->segment_width, layout->width - left),
                             cache->rows};
    bool filled =
        tiff_region_read(cache->image, cache->sample, rect,
                         cache->slab + left * tiff_pixel_size(layout, cache->sample), cache->row_size, error);
    for (unsigned plane = 0; plane < tiff_planes_needed(layout, cache->sample); plane++)
        tiff_cache_demote(cache->image, index_at(cache, plane, column));
    return filled;
}

static void move_to(struct tiff_row_cache *cache, uint32_t y)
{
    const struct tiff_layout *layout = &cache->image->layout;
    struct tiff_pool *pool = cache->image->file->pool;
    uint32_t band_top = y - y % layout->segment_height;
    uint32_t band_end = tiff_min((uint64_t)band_top + layout->segment_height, layout->height);
    if (cache->strips) {
        release_strips(cache);
        cache->top = band_top;
        cache->rows = band_end - band_top;
        tiff_pool_for_each(pool, cache->strip_count, pin_strip, cache, NULL);
        return;
    }
    if (!cache->slab)
        cache->slab = tiff_allocate(cache->slab_rows, cache->row_size, NULL);
    cache->top = y;
    cache->rows = tiff_min(cache->slab_rows, band_end - y);
    cache->slab_failed = !cache->slab || !tiff_pool_for_each(pool, layout->across, fill_column, cache, NULL);
}

bool tiff_row_cache_read(struct tiff_row_cache *cache, struct tiff_rect rect, bool in_order, uint8_t *out,
                         size_t out_stride, struct tiff_error *error)
{
    size_t pixel_size = tiff_pixel_size(&cache->image->layout, cache->sample);
    bool done = true;
    if (!tiff_lock_interruptible(&cache->lock, error))
        return false;
    for (uint32_t rows; done && rect.height; rect.y += rows, rect.height -= rows, out += rows * out_stride) {
        bool in_memory = rect.y >= cache->top && rect.y - cache->top < cache->rows;
        /* A slightly late request must not move the slab backwards. */
        bool just_behind =
            rect.y < cache->top && cache->top - rect.y <= tiff_div_up(1 << 20, cache->row_size);
        if (!in_memory && !just_behind && (cache->strips || (in_order && cache->slab_rows > 1))) {
            move_to(cache, rect.y);
            in_memory = true;
            /* What an interrupted move has left out is not damaged, so the next reader moves again. */
            if (!(done = tiff_may_continue(error))) {
                cache->rows = 0;
                break;
            }
        }
        rows = in_memory ? tiff_min(rect.height, cache->top + cache->rows - rect.y) : rect.height;
        if (in_memory && cache->slab && !cache->slab_failed)
            for (uint32_t y = 0; y < rows; y++)
                memcpy(out + y * out_stride,
                       cache->slab + (rect.y - cache->top + y) * cache->row_size + rect.x * pixel_size,
                       rect.width * pixel_size);
        else
            done = tiff_region_read(cache->image, cache->sample,
                                    (struct tiff_rect){rect.x, rect.y, rect.width, rows}, out, out_stride,
                                    error);
    }
    pthread_mutex_unlock(&cache->lock);
    return done;
}
