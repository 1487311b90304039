#include "tiff/pixels/readahead.h"

#include "tiff/base/checked.h"
#include "tiff/base/pool.h"
#include "tiff/pixels/cache.h"
#include "tiff/pixels/uncompressed.h"

enum {
    REORDERING = 1 << 20,     /* how far apart the kernel's requests for one reader may arrive */
    NEAR_REQUESTS = 4,        /* ... or this many times their size */
    SHORTEST_RUN = 256 << 10, /* counts as sequential from offset 0; elsewhere, 8 times as much */
    LEAD = 2 << 20,           /* bytes decoded ahead per thread: more would overflow the CPU cache */
    BATCH_SIZE = 128 << 10,
};

/* A step is one segment, in the order in which they are read: band by band, then plane by plane. */
struct tiff_readahead {
    pthread_mutex_t lock;
    unsigned users; /* the reader, and each worker */
    struct tiff_image *image;
    unsigned first_plane;
    uint64_t band_steps, batch_steps;
    uint64_t band_output; /* widened bytes */
    uint64_t lead_bands;  /* 0: no decoding ahead */
    bool keeps_behind;

    uint64_t run_start, run_end, run_size, longest_jump;
    uint64_t next_step, end_step, demoted_step;
};

uint64_t tiff_band_size(const struct tiff_layout *layout, int sample)
{
    return tiff_mul(tiff_layout_shape(layout, 0).size,
                    (uint64_t)layout->across * tiff_planes_needed(layout, sample));
}

/* The cache must hold the lead beside the band that is being read and those just behind it, or it would evict
 * what has not been read yet. One band ahead is always newer than those behind. */
static uint64_t lead_in_bands(const struct tiff_readahead *ahead, uint64_t band_size)
{
    const struct tiff_file *file = ahead->image->file;
    uint64_t threads = tiff_pool_threads(file->pool), room = file->options.cache_size / 4 * 3 / band_size;
    uint64_t wanted =
        tiff_max(tiff_div_up(threads * LEAD, band_size), tiff_div_up(threads, ahead->band_steps) + 1);
    uint64_t behind = tiff_div_up(REORDERING, ahead->band_output);
    if (tiff_uncompressed_applies(ahead->image) || room < 2)
        return 0;
    return tiff_max(tiff_clip(behind + 1, wanted, room), 1);
}

struct tiff_readahead *tiff_readahead_new(struct tiff_image *image, int sample, struct tiff_error *error)
{
    struct tiff_readahead *ahead = tiff_allocate(1, sizeof *ahead, error);
    if (!ahead)
        return NULL;
    image = tiff_image_in_pieces(image);
    const struct tiff_layout *layout = &image->layout;
    uint64_t cache_size = image->file->options.cache_size, band_size = tiff_band_size(layout, sample);
    *ahead = (struct tiff_readahead){
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .users = 1,
        .image = tiff_image_retain(image),
        .first_plane = layout->planar && sample != TIFF_ALL_SAMPLES ? sample : 0,
        .band_steps = (uint64_t)layout->across * tiff_planes_needed(layout, sample),
        .batch_steps = tiff_div_up(BATCH_SIZE, tiff_layout_shape(layout, 0).size),
        .band_output = tiff_mul(layout->width * tiff_pixel_size(layout, sample), layout->segment_height),
        .keeps_behind =
            tiff_uncompressed_applies(image) || tiff_mul(band_size, layout->down) <= cache_size / 8};
    ahead->lead_bands = lead_in_bands(ahead, band_size);
    return ahead;
}

/* Drops one reference. Called with the lock held, and unlocks it. */
static void release_and_unlock(struct tiff_readahead *ahead)
{
    bool last = --ahead->users == 0;
    pthread_mutex_unlock(&ahead->lock);
    if (last) {
        tiff_image_release(ahead->image);
        free(ahead);
    }
}

void tiff_readahead_free(struct tiff_readahead *ahead)
{
    if (!ahead)
        return;
    pthread_mutex_lock(&ahead->lock);
    ahead->end_step = 0;
    release_and_unlock(ahead);
}

static uint64_t index_of_step(const struct tiff_readahead *ahead, uint64_t step)
{
    const struct tiff_layout *layout = &ahead->image->layout;
    return tiff_layout_index(layout, ahead->first_plane + step % ahead->band_steps / layout->across,
                             step % layout->across, step / ahead->band_steps);
}

static void decode_ahead(void *context)
{
    struct tiff_readahead *ahead = context;
    const struct tiff_segments *segments = tiff_segments_of(ahead->image, NULL);
    pthread_mutex_lock(&ahead->lock);
    while (segments && ahead->next_step < ahead->end_step) {
        uint64_t step = ahead->next_step, end = tiff_min(step + ahead->batch_steps, ahead->end_step);
        ahead->next_step = end;
        pthread_mutex_unlock(&ahead->lock);
        for (; step < end; step++)
            if (ahead->image->whole || tiff_segment_place(segments, index_of_step(ahead, step)).readable)
                tiff_cache_prefetch(ahead->image, index_of_step(ahead, step));
        pthread_mutex_lock(&ahead->lock);
    }
    release_and_unlock(ahead);
}

/* The lead grows with the run, so that a run which soon ends has wasted little. */
static void extend_lead(struct tiff_readahead *ahead)
{
    struct tiff_pool *pool = ahead->image->file->pool;
    uint64_t band = (ahead->run_end - 1) / ahead->band_output;
    uint64_t run_bands = ahead->run_start ? ahead->run_size / ahead->band_output : UINT64_MAX;
    uint64_t end_band =
        tiff_min(band + 1 + tiff_min(ahead->lead_bands, run_bands), ahead->image->layout.down);
    ahead->next_step = tiff_max(ahead->next_step, (band + 1) * ahead->band_steps);
    ahead->end_step = end_band * ahead->band_steps;

    /* Workers are woken for a good share of the lead, not for each segment. */
    uint64_t waiting = ahead->end_step > ahead->next_step ? ahead->end_step - ahead->next_step : 0;
    if (waiting < ahead->lead_bands * ahead->band_steps / 4 && end_band < ahead->image->layout.down)
        return;
    uint64_t workers = tiff_min(tiff_div_up(waiting, ahead->batch_steps), tiff_pool_threads(pool));
    while (ahead->users - 1 < workers &&
           tiff_pool_submit(pool, &ahead->image->file->jobs, decode_ahead, ahead))
        ahead->users++;
}

static void demote_behind(struct tiff_readahead *ahead, size_t size)
{
    uint64_t margin = tiff_max(REORDERING, size) + ahead->longest_jump;
    if (ahead->keeps_behind || ahead->run_end < margin)
        return;
    uint64_t end = (ahead->run_end - margin) / ahead->band_output * ahead->band_steps;
    for (; ahead->demoted_step < end; ahead->demoted_step++)
        tiff_cache_demote(ahead->image, index_of_step(ahead, ahead->demoted_step));
}

bool tiff_readahead_note(struct tiff_readahead *ahead, uint64_t offset, size_t size)
{
    pthread_mutex_lock(&ahead->lock);
    uint64_t jump = offset > ahead->run_end ? offset - ahead->run_end : ahead->run_end - offset;
    if (jump > tiff_max(NEAR_REQUESTS * size, offset < ahead->run_end ? REORDERING : 0)) {
        ahead->run_start = ahead->run_end = offset;
        ahead->run_size = ahead->end_step = ahead->next_step = ahead->longest_jump = 0;
        ahead->demoted_step = offset / ahead->band_output * ahead->band_steps;
    } else {
        ahead->longest_jump = tiff_max(ahead->longest_jump, jump);
    }
    if (offset + size > ahead->run_end) {
        ahead->run_size += size;
        ahead->run_end = offset + size;
    }
    bool in_order = ahead->run_size >= (ahead->run_start ? 8 * SHORTEST_RUN : SHORTEST_RUN);
    if (in_order) {
        demote_behind(ahead, size);
        if (ahead->lead_bands)
            extend_lead(ahead);
    }
    pthread_mutex_unlock(&ahead->lock);
    return in_order;
}
