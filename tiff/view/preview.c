#include "tiff/view/preview.h"

#include <string.h>

#include "tiff/view/colour/profile.h"
#include "tiff/view/picture_turn.h"
#include "tiff/view/png/png.h"
#include "tiff/view/reduce.h"

enum {
    WHITE = 0xFFFFFF,
    LEVELS = UINT16_MAX + 1,
    CLIPPED_ONE_IN = 1000, /* at each end, so that a few hot pixels do not set the contrast */
    LARGEST_PROFILE = 64 << 10,
};

_Static_assert((int)TIFF_PREVIEW_SIDE <= (int)TIFF_REDUCED_SIDE, "a preview is a reduced image");

struct layer {
    struct tiff_reduction reduction;
    uint32_t tint;
};

/* The PNG's pixels: one image in its own colours, or the sum of tinted channels. */
struct preview {
    struct tiff_view view;
    struct layer layers[TIFF_CHANNEL_COLOURS];
    unsigned layer_count;
    bool is_composite;
    uint32_t width, height; /* before it is turned */
    unsigned orientation, colours, channels;
    struct tiff_lazy pixels;
};

uint32_t tiff_channel_colour(uint64_t channel, uint64_t count)
{
    static const uint32_t pair[] = {0x00FF00, 0xFF00FF};
    static const uint32_t more[TIFF_CHANNEL_COLOURS] = {0xFF0000, 0x00FF00, 0x0000FF,
                                                        0x00FFFF, 0xFF00FF, 0xFFFF00};
    return count == 2 ? pair[channel] : count > 2 && channel < TIFF_CHANNEL_COLOURS ? more[channel] : WHITE;
}

/* The values that become black and white. */
struct window {
    uint32_t low, high;
};

static struct window find_window(const uint32_t *histogram, uint64_t clipped)
{
    struct window window = {0, UINT16_MAX};
    for (uint64_t sum = histogram[0]; sum <= clipped && window.low < UINT16_MAX;)
        sum += histogram[++window.low];
    for (uint64_t sum = histogram[UINT16_MAX]; sum <= clipped && window.high > 0;)
        sum += histogram[--window.high];
    return window;
}

/* A camera of 12 or 16 bits often fills little of its range, and channels differ in brightness. */
static bool choose_window(const struct preview *self, const struct tiff_reduction *reduction,
                          const uint16_t *pixels, struct window *window, struct tiff_error *error)
{
    const struct tiff_colour *colour = &reduction->colour;
    *window = (struct window){0, UINT16_MAX};
    bool is_intensity = colour->model == TIFF_COLOUR_GREY || colour->model == TIFF_COLOUR_RGB ||
                        colour->model == TIFF_COLOUR_PALETTE;
    if (!self->is_composite && (colour->png_depth == 8 || !is_intensity))
        return true;
    TIFF_AUTO_FREE uint32_t *histogram = tiff_allocate_zeroed(LEVELS, sizeof *histogram, error);
    if (!histogram)
        return false;
    uint64_t total = 0;
    for (size_t i = 0; i < (size_t)self->width * self->height; i++, pixels += reduction->colours + 1)
        for (unsigned j = 0; j < reduction->colours && pixels[reduction->colours]; j++, total++)
            histogram[pixels[j]]++;
    struct window used = find_window(histogram, total / CLIPPED_ONE_IN);
    if (used.low >= used.high)
        used = find_window(histogram, 0);
    if (used.low < used.high && (self->is_composite || used.high - used.low < LEVELS / 2))
        *window = used;
    return true;
}

static unsigned apply_window(struct window window, uint32_t value)
{
    uint32_t span = window.high - window.low;
    return (tiff_clip(window.low, span, value) * UINT8_MAX + span / 2) / span;
}

/* Where a stored pixel is shown. */
static size_t turn(const struct preview *self, size_t x, size_t y)
{
    unsigned orientation = self->orientation;
    if (orientation == 2 || orientation == 3 || orientation == 7 || orientation == 8)
        x = self->width - 1 - x;
    if (orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7)
        y = self->height - 1 - y;
    return orientation >= TIFF_FIRST_TRANSPOSED ? x * self->height + y : y * self->width + x;
}

static bool add_layer(const struct preview *self, const struct layer *layer, uint8_t *out,
                      struct tiff_error *error)
{
    unsigned colours = layer->reduction.colours;
    TIFF_AUTO_FREE uint16_t *pixels = tiff_reduce(&layer->reduction, self->width, self->height, error);
    struct window window;
    if (!pixels || !choose_window(self, &layer->reduction, pixels, &window, error))
        return false;
    for (size_t i = 0; i < (size_t)self->width * self->height; i++) {
        const uint16_t *from = pixels + i * (colours + 1);
        uint8_t *to = out + turn(self, i % self->width, i / self->width) * self->channels;
        for (unsigned j = 0; j < self->colours; j++)
            if (layer->tint >> (16 - 8 * j) & UINT8_MAX)
                to[j] = tiff_min(to[j] + apply_window(window, from[j % colours]), UINT8_MAX);
        if (self->channels > self->colours)
            to[self->colours] = tiff_max(to[self->colours], from[colours] >> 8);
    }
    return true;
}

static void *make_pixels(void *context, struct tiff_error *error)
{
    const struct preview *self = context;
    TIFF_AUTO_FREE uint8_t *pixels = tiff_allocate_zeroed(self->view.size, 1, error);
    for (unsigned i = 0; pixels && i < self->layer_count; i++)
        if (!add_layer(self, &self->layers[i], pixels, error))
            return NULL;
    return tiff_steal(&pixels);
}

static bool read_preview(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                         struct tiff_error *error)
{
    struct preview *self = (struct preview *)view;
    const uint8_t *pixels = tiff_lazy_get_interruptible(&self->pixels, make_pixels, free, self, error);
    if (pixels)
        memcpy(out, pixels + offset, size);
    return pixels != NULL;
}

static void close_preview(struct tiff_view *view)
{
    struct preview *self = (struct preview *)view;
    for (unsigned i = 0; i < self->layer_count; i++)
        tiff_reduction_free(&self->layers[i].reduction);
    tiff_lazy_clear(&self->pixels);
    free(self);
}

/* A part of the picture. All are of one size. */
struct source {
    struct tiff_image *image;
    uint64_t frame;
    int sample;
    uint32_t tint;
    const struct tiff_level *level; /* which may leave out padding; or NULL */
};

static struct tiff_view *wrap_in_png(struct preview *self, uint32_t side, struct tiff_error *error)
{
    const struct tiff_reduction *first = &self->layers[0].reduction;
    uint64_t longer = tiff_max(first->width, first->height), shown = tiff_min(side, longer);
    self->width = tiff_max((first->width * shown + longer / 2) / longer, 1);
    self->height = tiff_max((first->height * shown + longer / 2) / longer, 1);
    uint64_t orientation = tiff_ifd_integer(first->image->ifd, TIFF_TAG_ORIENTATION, TIFF_UPRIGHT);
    self->orientation = orientation <= TIFF_LAST_ORIENTATION ? orientation : TIFF_UPRIGHT;
    self->colours = self->is_composite ? 3 : first->colours;
    self->channels = self->colours + first->has_alpha;
    self->view.size = (uint64_t)self->width * self->height * self->channels;

    bool transposed = self->orientation >= TIFF_FIRST_TRANSPOSED;
    struct tiff_png png = {.width = transposed ? self->height : self->width,
                           .height = transposed ? self->width : self->height,
                           .channels = self->channels,
                           .depth = 8,
                           .source = first->colour.source};
    if (tiff_colour_keeps_profile(&first->colour) && first->colour.profile.length <= LARGEST_PROFILE)
        png.profile = first->colour.profile;
    return tiff_view_png(&png, &self->view, error);
}

static struct tiff_view *open_preview(const struct source *sources, unsigned count, uint32_t side,
                                      struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {
        .read = read_preview, .close = close_preview, .thread_safe = true};
    struct preview *self = tiff_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (struct preview){.view.ops = &ops};
    tiff_lazy_init(&self->pixels);
    for (const struct source *source = sources; source < sources + count; source++) {
        struct layer *layer = &self->layers[self->layer_count++];
        layer->tint = source->tint;
        self->is_composite = source->tint != WHITE;
        if (!tiff_reduction_init(&layer->reduction, source->image, source->frame, source->sample, error)) {
            close_preview(&self->view);
            return NULL;
        }
        if (source->level) {
            layer->reduction.width = source->level->width;
            layer->reduction.height = source->level->height;
        }
    }
    return wrap_in_png(self, side, error);
}

/* Samples that have no colour model and no alpha are bands or channels. The first `most` are shown. */
static struct tiff_view *preview_page(struct source page, unsigned most, uint32_t side,
                                      struct tiff_error *error)
{
    const struct tiff_layout *layout = &page.image->layout;
    struct tiff_colour colour = tiff_colour_of_image(layout, page.image->ifd, false);
    if (page.sample != TIFF_ALL_SAMPLES || layout->samples == 1 || colour.model != TIFF_COLOUR_GREY ||
        colour.alpha || colour.inverted)
        return open_preview(&page, 1, side, error);
    struct source sources[TIFF_CHANNEL_COLOURS];
    unsigned count = tiff_min(layout->samples, most);
    for (unsigned i = 0; i < count; i++)
        sources[i] =
            (struct source){page.image, page.frame, (int)i, tiff_channel_colour(i, count), page.level};
    return open_preview(sources, count, side, error);
}

struct tiff_view *tiff_view_preview(struct tiff_image *image, uint32_t side, struct tiff_error *error)
{
    return preview_page((struct source){image, 0, TIFF_ALL_SAMPLES, WHITE, NULL}, 3, side, error);
}

static size_t choose_level(const struct tiff_series *series, uint32_t side)
{
    size_t level = series->levels.count - 1;
    while (level > 0 &&
           (tiff_max(series->levels.items[level].width, series->levels.items[level].height) < side ||
            series->levels.items[level].runs.count == 0))
        level--;
    return level;
}

/* The planes of one position in a series, one for each channel. */
struct channels {
    uint64_t first, stride, count;
};

static struct channels choose_planes(const struct tiff_series *series, size_t level)
{
    struct channels channels = {0, 1, 1};
    uint64_t stride = 1;
    for (unsigned i = series->axis_count; i--; stride *= series->axes[i].length) {
        if (series->axes[i].letter == 'Z')
            channels.first += series->axes[i].length / 2 * stride;
        if (series->axes[i].letter == 'C')
            channels = (struct channels){channels.first, stride, series->axes[i].length};
    }
    const struct tiff_level *pages = &series->levels.items[level];
    if (pages->runs.count > 0 && !tiff_series_plane(series, level, channels.first).dir) {
        uint64_t present = pages->runs.items[0].first * series->planes_per_page;
        channels.first = present - present / channels.stride % channels.count * channels.stride;
    }
    return channels;
}

struct sources {
    struct source items[TIFF_CHANNEL_COLOURS];
    unsigned count;
};

static void release_sources(struct sources *sources)
{
    for (unsigned i = 0; i < sources->count; i++)
        tiff_image_release(sources->items[i].image);
}

struct tiff_view *tiff_view_series_preview(const struct tiff_series *series, uint32_t side,
                                           struct tiff_error *error)
{
    size_t level = choose_level(series, side);
    struct channels channels = choose_planes(series, level);
    /* A channel that has several samples has colours of its own. */
    uint64_t shown = series->samples > 1 ? 1 : tiff_min(channels.count, TIFF_CHANNEL_COLOURS);
    TIFF_CLEANUP(release_sources) struct sources sources = {.count = 0};
    for (uint64_t i = 0; i < shown; i++) {
        uint64_t number = channels.first + i * channels.stride;
        struct tiff_plane plane = tiff_series_plane(series, level, number);
        if (!plane.dir)
            continue;
        struct tiff_image *page = tiff_series_load(series, level, number, error);
        if (!page)
            return NULL;
        int sample = shown > 1 && plane.sample == TIFF_ALL_SAMPLES ? 0 : plane.sample;
        sources.items[sources.count++] = (struct source){
            page, plane.frame, sample, tiff_channel_colour(i, shown), &series->levels.items[level]};
    }
    if (sources.count == 0)
        return tiff_fail_null(error, ENOENT, "the planes that a preview would show are not in this file");
    return shown > 1 ? open_preview(sources.items, sources.count, side, error)
                     : preview_page(sources.items[0], series->channels.count ? TIFF_CHANNEL_COLOURS : 3, side,
                                    error);
}
