/* Here "shown" pixels are counted row after row, as the view has them; "stored" ones are the image's. */
#include "tiff/view/picture_turn.h"

#include <string.h>

#include "tiff/base/cpu.h"
#include "tiff/base/pool.h"
#include "tiff/pixels/region.h"

enum {
    SMALL_BAND = 8 << 20,
    LARGE_BAND = 32 << 20,
    SMALLEST_LIMIT = 1 << 20,
    OVERLAP = 1 << 20, /* kept from the previous band, for reads that arrive late */
    BLOCK_SIZE = 512 << 10,
    BLOCK_ROWS = 128,
    PART_WIDTH = 1024,
    CACHE_LINE = 64,
    WORTH_A_READ = 4096, /* bytes of a stored row */
    LARGEST_PIXEL = TIFF_SAMPLES_READ_TOGETHER * 16,
};

/* Shown pixels: a part of one row, or whole rows. */
struct span {
    uint64_t first, count;
};

struct band {
    struct span span;
    uint8_t *pixels;
    size_t capacity;
};

struct turned_view {
    struct tiff_view view;
    struct tiff_image *image;
    struct tiff_selection selection;
    bool transposed, x_reversed, y_reversed; /* x and y are the stored axes */
    uint32_t width, height;                  /* as shown */
    size_t pixel_size;
    uint64_t band_pixels;
    struct band band, overlap;
    struct span damaged; /* the latest band that could not be read whole */
};

/* Turning one rectangle of stored pixels, in parts that share no segment. */
struct turning {
    const struct turned_view *self;
    struct tiff_rect stored;
    uint8_t *corner;          /* where its first pixel goes */
    ptrdiff_t x_step, y_step; /* how far apart its neighbours go */
    uint64_t part_width, part_height, parts_across;
};

static bool span_has(struct span span, uint64_t pixel)
{
    return pixel >= span.first && pixel - span.first < span.count;
}

TIFF_ALWAYS_INLINE void copy_spaced(uint8_t *to, ptrdiff_t to_step, const uint8_t *from, ptrdiff_t from_step,
                                    size_t count, size_t size)
{
#pragma GCC unroll 4
    for (ptrdiff_t i = 0; i < (ptrdiff_t)count; i++)
        memcpy(to + i * to_step, from + i * from_step, size);
}

/* Copies 3- or 6-byte pixels with 4- or 8-byte moves; each overwrites the excess of the one before. */
TIFF_ALWAYS_INLINE void copy_in_words(uint8_t *to, const uint8_t *from, ptrdiff_t from_step, size_t count,
                                      size_t size)
{
    ptrdiff_t last = (ptrdiff_t)count - 1;
    copy_spaced(to, (ptrdiff_t)size, from, from_step, last, size / 3 * 4);
    memcpy(to + last * size, from + last * from_step, size);
}

/* A constant size makes each memcpy() one move. May read two bytes past a pixel. */
static void copy_pixels(uint8_t *to, ptrdiff_t to_step, const uint8_t *from, ptrdiff_t from_step,
                        size_t count, size_t size)
{
    if (to_step < 0) {
        to += (ptrdiff_t)(count - 1) * to_step;
        from += (ptrdiff_t)(count - 1) * from_step;
        to_step = -to_step;
        from_step = -from_step;
    }
    if (to_step == (ptrdiff_t)size && from_step == to_step)
        memcpy(to, from, count * size);
    else if (size == 1)
        copy_spaced(to, to_step, from, from_step, count, 1);
    else if (size == 2)
        copy_spaced(to, to_step, from, from_step, count, 2);
    else if (size == 3 && to_step == 3)
        copy_in_words(to, from, from_step, count, 3);
    else if (size == 4)
        copy_spaced(to, to_step, from, from_step, count, 4);
    else if (size == 6 && to_step == 6)
        copy_in_words(to, from, from_step, count, 6);
    else if (size == 8)
        copy_spaced(to, to_step, from, from_step, count, 8);
    else
        copy_spaced(to, to_step, from, from_step, count, size);
}

static bool turn_block(const struct turning *job, struct tiff_rect block, uint8_t *scratch,
                       struct tiff_error *error)
{
    const struct turned_view *self = job->self;
    const struct tiff_selection *selection = &self->selection;
    size_t size = selection->count ? self->image->layout.sample_size : self->pixel_size;
    /* An odd number of cache lines, so that a column's pixels do not evict each other. */
    size_t stride = (tiff_div_up(block.width * size, CACHE_LINE) | 1) * CACHE_LINE;
    uint8_t *to = job->corner + (ptrdiff_t)(block.x - job->stored.x) * job->x_step +
                  (ptrdiff_t)(block.y - job->stored.y) * job->y_step;
    for (unsigned i = 0; i < tiff_max(1, selection->count); i++, to += size) {
        int sample = selection->count ? selection->samples[i] : TIFF_ALL_SAMPLES;
        if (!tiff_region_read(self->image, sample, block, scratch, stride, error))
            return false;
        for (ptrdiff_t x = 0; self->transposed && x < (ptrdiff_t)block.width; x++)
            copy_pixels(to + x * job->x_step, job->y_step, scratch + x * size, (ptrdiff_t)stride,
                        block.height, size);
        for (ptrdiff_t y = 0; !self->transposed && y < (ptrdiff_t)block.height; y++)
            copy_pixels(to + y * job->y_step, job->x_step, scratch + y * stride, (ptrdiff_t)size, block.width,
                        size);
    }
    return true;
}

static bool turn_part(uint64_t index, void *context, struct tiff_error *error)
{
    const struct turning *job = context;
    struct tiff_rect all = job->stored;
    uint64_t left = (all.x / job->part_width + index % job->parts_across) * job->part_width;
    uint64_t top = (all.y / job->part_height + index / job->parts_across) * job->part_height;
    uint64_t right = tiff_min(left + job->part_width, (uint64_t)all.x + all.width);
    uint64_t bottom = tiff_min(top + job->part_height, (uint64_t)all.y + all.height);
    uint64_t rows = job->self->transposed ? BLOCK_ROWS : 1;
    uint64_t columns = tiff_min(BLOCK_SIZE / rows / job->self->pixel_size, right - tiff_max(left, all.x));
    rows = tiff_min(BLOCK_ROWS, BLOCK_SIZE / columns / job->self->pixel_size);
    TIFF_AUTO_FREE uint8_t *scratch = tiff_allocate(BLOCK_SIZE + (BLOCK_ROWS * 2 + 1) * CACHE_LINE, 1, error);
    if (!scratch)
        return false;
    for (uint64_t y = tiff_max(top, all.y); y < bottom; y += rows) {
        for (uint64_t x = tiff_max(left, all.x); x < right; x += columns) {
            struct tiff_rect block = {x, y, tiff_min(columns, right - x), tiff_min(rows, bottom - y)};
            if (!turn_block(job, block, scratch, error))
                return false;
        }
    }
    return true;
}

/* The stored rows or columns that are decoded together. */
static uint64_t decoding_unit(const struct tiff_layout *layout, bool of_columns)
{
    if (of_columns)
        return layout->tiled ? layout->segment_width : 1;
    return layout->tiled || layout->compression != TIFF_COMPRESSION_NONE ? layout->segment_height : 1;
}

static struct tiff_rect stored_rect(const struct turned_view *self, struct span span)
{
    const struct tiff_layout *layout = &self->image->layout;
    struct tiff_rect rect = {span.first % self->width, span.first / self->width,
                             tiff_min(span.count, self->width), tiff_div_up(span.count, self->width)};
    if (self->transposed)
        rect = (struct tiff_rect){rect.y, rect.x, rect.height, rect.width};
    if (self->x_reversed)
        rect.x = layout->width - rect.x - rect.width;
    if (self->y_reversed)
        rect.y = layout->height - rect.y - rect.height;
    return rect;
}

static bool turn(const struct turned_view *self, struct span span, uint8_t *out, struct tiff_error *error)
{
    const struct tiff_layout *layout = &self->image->layout;
    ptrdiff_t across = (ptrdiff_t)self->pixel_size,
              down = across * (ptrdiff_t)tiff_min(span.count, self->width);
    struct tiff_rect rect = stored_rect(self, span);
    struct turning job = {
        .self = self,
        .stored = rect,
        .corner = out,
        .x_step = self->transposed ? down : across,
        .y_step = self->transposed ? across : down,
        .part_width = layout->tiled
                          ? tiff_div_up(PART_WIDTH, decoding_unit(layout, true)) * decoding_unit(layout, true)
                          : layout->width,
        .part_height = tiff_div_up(BLOCK_ROWS, decoding_unit(layout, false)) * decoding_unit(layout, false),
    };
    if (self->x_reversed) {
        job.corner += (ptrdiff_t)(rect.width - 1) * job.x_step;
        job.x_step = -job.x_step;
    }
    if (self->y_reversed) {
        job.corner += (ptrdiff_t)(rect.height - 1) * job.y_step;
        job.y_step = -job.y_step;
    }
    job.parts_across = (rect.x + rect.width - 1) / job.part_width - rect.x / job.part_width + 1;
    uint64_t parts_down = (rect.y + rect.height - 1) / job.part_height - rect.y / job.part_height + 1;
    return tiff_pool_for_each(self->image->file->pool, job.parts_across * parts_down, turn_part, &job, error);
}

/* Bands of whole rows start where segments do, as far as their size allows. */
static struct span band_around(const struct turned_view *self, uint64_t pixel)
{
    uint64_t row = pixel / self->width, rows = self->band_pixels / self->width;
    if (!rows) {
        uint64_t column = pixel % self->width / self->band_pixels * self->band_pixels;
        return (struct span){row * self->width + column, tiff_min(self->band_pixels, self->width - column)};
    }
    uint64_t together = decoding_unit(&self->image->layout, self->transposed);
    bool reversed = self->transposed ? self->x_reversed : self->y_reversed;
    if (rows > together)
        rows -= rows % together;
    uint64_t first = (reversed ? self->height - 1 - row : row) / rows * rows;
    rows = tiff_min(rows, self->height - first);
    return (struct span){(reversed ? self->height - first - rows : first) * self->width, rows * self->width};
}

static bool reserve(struct band *band, size_t size, struct tiff_error *error)
{
    band->span.count = 0;
    if (band->capacity < size) {
        free(band->pixels);
        band->pixels = tiff_allocate(size, 1, error);
        band->capacity = band->pixels ? size : 0;
    }
    return band->pixels != NULL;
}

static void keep_overlap(struct turned_view *self)
{
    struct span all = self->band.span;
    uint64_t count = tiff_min(all.count, OVERLAP / self->pixel_size), skipped = all.count - count;
    if (!count || !reserve(&self->overlap, count * self->pixel_size, NULL))
        return;
    memcpy(self->overlap.pixels, self->band.pixels + skipped * self->pixel_size, count * self->pixel_size);
    self->overlap.span = (struct span){all.first + skipped, count};
}

/* NULL where the band is damaged, memory runs out, or the reader is interrupted. */
static const struct band *band_with(struct turned_view *self, uint64_t pixel)
{
    if (span_has(self->band.span, pixel))
        return &self->band;
    if (span_has(self->overlap.span, pixel))
        return &self->overlap;
    if (span_has(self->damaged, pixel))
        return NULL;
    struct span span = band_around(self, pixel);
    struct tiff_error cause = {0};
    keep_overlap(self);
    if (!reserve(&self->band, span.count * self->pixel_size, &cause) ||
        !turn(self, span, self->band.pixels, &cause)) {
        if (cause.code != EINTR)
            self->damaged = span;
        return NULL;
    }
    self->band.span = span;
    return &self->band;
}

/* Reads up to `*count` pixels that no band holds, and sets how many. So only reads that touch damage fail. */
static bool read_unbanded(const struct turned_view *self, uint64_t pixel, uint64_t *count, uint8_t *out,
                          struct tiff_error *error)
{
    uint64_t column = pixel % self->width;
    if (!column && *count >= self->width)
        *count -= *count % self->width;
    else
        *count = tiff_min(*count, self->width - column);
    return turn(self, (struct span){pixel, *count}, out, error);
}

static bool turned_read(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                        struct tiff_error *error)
{
    struct turned_view *self = (struct turned_view *)view;
    for (size_t done; size; offset += done, out += done, size -= done) {
        uint64_t pixel = offset / self->pixel_size, skipped = offset % self->pixel_size;
        uint64_t count = skipped ? 0 : size / self->pixel_size;
        const struct band *band = band_with(self, pixel);
        if (band) {
            size_t at = offset - band->span.first * self->pixel_size;
            done = tiff_min(size, band->span.count * self->pixel_size - at);
            memcpy(out, band->pixels + at, done);
        } else if (count) {
            if (!read_unbanded(self, pixel, &count, out, error))
                return false;
            done = count * self->pixel_size;
        } else {
            uint8_t whole[LARGEST_PIXEL];
            if (!turn(self, (struct span){pixel, 1}, whole, error))
                return false;
            done = tiff_min(size, self->pixel_size - skipped);
            memcpy(out, whole + skipped, done);
        }
    }
    return true;
}

static void turned_close(struct tiff_view *view)
{
    struct turned_view *self = (struct turned_view *)view;
    tiff_image_release(self->image);
    free(self->band.pixels);
    free(self->overlap.pixels);
    free(self);
}

/* A band should hold whole segments, or each is decoded for many bands. When transposed, a strip spans all
 * bands: unless the cache holds the image, every band decodes it again, so there should be few. */
static uint64_t band_size(const struct turned_view *self)
{
    const struct tiff_layout *layout = &self->image->layout;
    uint64_t cache = self->image->file->options.cache_size;
    uint64_t limit = tiff_max(tiff_max(cache / 4, tiff_min(cache, LARGE_BAND)), SMALLEST_LIMIT);
    uint64_t rows = self->transposed ? layout->segment_width : decoding_unit(layout, false);
    if (self->transposed && !layout->tiled && layout->compression == TIFF_COMPRESSION_NONE)
        rows = tiff_min(rows, WORTH_A_READ / self->pixel_size);
    return tiff_min(limit, tiff_max(SMALL_BAND, tiff_mul(rows, self->width * self->pixel_size)));
}

struct tiff_view *tiff_view_turned(struct tiff_image *image, unsigned orientation,
                                   struct tiff_selection selection, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {.read = turned_read, .close = turned_close};
    image = tiff_image_in_pieces(image);
    const struct tiff_layout *layout = &image->layout;
    struct turned_view *self = tiff_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    bool transposed = orientation >= TIFF_FIRST_TRANSPOSED;
    *self = (struct turned_view){
        .view.ops = &ops,
        .image = tiff_image_retain(image),
        .selection = selection,
        .transposed = transposed,
        .x_reversed = tiff_turn_of(orientation).x_reversed,
        .y_reversed = tiff_turn_of(orientation).y_reversed,
        .width = transposed ? layout->height : layout->width,
        .height = transposed ? layout->width : layout->height,
        .pixel_size = (size_t)layout->sample_size * (selection.count ? selection.count : layout->samples),
    };
    self->view.size = (uint64_t)self->width * self->height * self->pixel_size;
    self->band_pixels = band_size(self) / self->pixel_size;
    return &self->view;
}
