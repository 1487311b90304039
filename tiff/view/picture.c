/* Puts the parts together: samples, turned upright, converted to pixels, framed as a PNG. */
#include "tiff/view/picture.h"

#include <math.h>
#include <string.h>

#include "tiff/ifd/value.h"
#include "tiff/view/colour/convert.h"
#include "tiff/view/colour/profile.h"
#include "tiff/view/colour/scale.h"
#include "tiff/view/colour/table.h"
#include "tiff/view/picture_turn.h"
#include "tiff/view/png/png.h"
#include "tiff/view/samples.h"

enum { UNIT_INCH = 2, UNIT_CENTIMETRE = 3, BLOCK_SIZE = 128 << 10, LARGEST_PIXEL = 8 };

/* The PNG's pixels. */
struct pixels_view {
    struct tiff_view view;
    struct tiff_image *image;  /* that the colours refer to; may be NULL for a raster */
    struct tiff_layout raster; /* where the samples are not the image's */
    struct tiff_colour colour;
    unsigned first_sample, alpha_sample; /* of the colours and of the alpha, in the image */
    struct tiff_view *samples;
    pthread_mutex_t samples_lock; /* unless they are thread-safe */
    struct tiff_lazy converter;
};

static void *make_converter(void *context, struct tiff_error *error)
{
    struct pixels_view *self = context;
    struct tiff_colour colour = self->colour;
    struct tiff_range range;
    if (colour.stretched) {
        if (colour.layout == &self->raster
                ? !tiff_range_of_view(colour.layout, self->samples, colour.colours, &range, error)
                : !tiff_range_of_image(self->image, self->first_sample, colour.colours, &range, error))
            return NULL;
        tiff_colour_stretch(&colour, range);
    }
    if (colour.layout != &self->raster && tiff_colour_has_deep_alpha(&colour)) {
        if (!tiff_range_of_image(self->image, self->alpha_sample, 1, &range, error))
            return NULL;
        tiff_colour_fit_alpha(&colour, range);
    }
    return tiff_converter_new(&colour, error);
}

static void free_converter(void *converter)
{
    tiff_converter_free(converter);
}

static bool read_samples(struct pixels_view *self, uint64_t offset, uint8_t *out, size_t size,
                         struct tiff_error *error)
{
    if (self->samples->ops->thread_safe)
        return tiff_view_read(self->samples, offset, out, size, error);
    pthread_mutex_lock(&self->samples_lock);
    bool done = tiff_view_read(self->samples, offset, out, size, error);
    pthread_mutex_unlock(&self->samples_lock);
    return done;
}

/* Converts bytes `skipped` to `skipped` + `size` of the pixels that `in` starts with. */
static void convert_bytes(const struct tiff_converter *converter, const uint8_t *in, size_t in_size,
                          size_t out_size, size_t skipped, uint8_t *out, size_t size)
{
    while (size) {
        size_t count = skipped ? 0 : size / out_size, done = count * out_size;
        if (count) {
            tiff_convert(converter, in, out, count);
        } else {
            uint8_t pixel[LARGEST_PIXEL];
            tiff_convert(converter, in, pixel, count = 1);
            done = tiff_min(size, out_size - skipped);
            memcpy(out, pixel + skipped, done);
        }
        in += count * in_size;
        out += done;
        size -= done;
        skipped = 0;
    }
}

static bool pixels_read(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                        struct tiff_error *error)
{
    struct pixels_view *self = (struct pixels_view *)view;
    const struct tiff_colour *colour = &self->colour;
    const struct tiff_converter *converter =
        tiff_lazy_get(&self->converter, make_converter, free_converter, self, error);
    if (!converter)
        return false;
    if (tiff_converter_is_copy(converter))
        return read_samples(self, offset, out, size, error);

    size_t in_size = (size_t)colour->stride * colour->layout->sample_size;
    size_t out_size = (size_t)colour->png_channels * (colour->png_depth / 8);
    size_t most = tiff_min(BLOCK_SIZE / in_size, size / out_size) + 2;
    TIFF_AUTO_FREE uint8_t *in = tiff_allocate(most, in_size, error);
    if (!in)
        return false;
    while (size) {
        size_t skipped = offset % out_size, step = tiff_min(size, most * out_size - skipped);
        size_t count = tiff_div_up(skipped + step, out_size);
        if (!read_samples(self, offset / out_size * in_size, in, count * in_size, error))
            return false;
        convert_bytes(converter, in, in_size, out_size, skipped, out, step);
        offset += step;
        out += step;
        size -= step;
    }
    return true;
}

static void pixels_close(struct tiff_view *view)
{
    struct pixels_view *self = (struct pixels_view *)view;
    tiff_view_close(self->samples);
    tiff_lazy_clear(&self->converter);
    if (self->image)
        tiff_image_release(self->image);
    free(self);
}

static struct pixels_view *pixels_new(struct tiff_image *image, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {.read = pixels_read, .close = pixels_close, .thread_safe = true};
    struct pixels_view *self = tiff_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (struct pixels_view){.view.ops = &ops,
                                 .image = image ? tiff_image_retain(image) : NULL,
                                 .samples_lock = PTHREAD_MUTEX_INITIALIZER};
    tiff_lazy_init(&self->converter);
    return self;
}

static void read_density(const struct tiff_ifd *ifd, bool transposed, struct tiff_png *png)
{
    double across, down;
    if (!tiff_ifd_reals(ifd, TIFF_TAG_X_RESOLUTION, 1, &across))
        return;
    if (!tiff_ifd_reals(ifd, TIFF_TAG_Y_RESOLUTION, 1, &down))
        down = across;
    uint64_t unit = tiff_ifd_integer(ifd, TIFF_TAG_RESOLUTION_UNIT, UNIT_INCH);
    bool in_metres = unit == UNIT_INCH || unit == UNIT_CENTIMETRE;
    double factor = unit == UNIT_INCH ? 100 / 2.54 : 100;
    if (!in_metres) /* only the ratio matters, so whole numbers need no scaling */
        factor = across == round(across) && down == round(down) ? 1 : 1e6 / fmax(across, down);
    across = round(across * factor);
    down = round(down * factor);
    if (!(across >= 1 && across <= INT32_MAX && down >= 1 && down <= INT32_MAX))
        return;
    png->in_metres = in_metres;
    png->density[transposed] = (uint32_t)across;
    png->density[!transposed] = (uint32_t)down;
}

static bool read_palette(const struct tiff_colour *colour, struct tiff_png *png, struct tiff_error *error)
{
    TIFF_AUTO_FREE uint16_t *table = tiff_colour_table(colour, error);
    if (!table)
        return false;
    png->palette_size = 1U << colour->channels[0].depth;
    for (size_t i = 0; i < 3 * (size_t)png->palette_size; i++)
        png->palette[i / 3][i % 3] = table[i] >> 8; /* writers scale by 257 or by 256: this undoes both */
    return true;
}

/* Takes ownership of `self`. Fails if its `samples` are NULL. */
static struct tiff_view *wrap_in_png(struct pixels_view *self, bool transposed, struct tiff_error *error)
{
    TIFF_AUTO_VIEW *pixels = &self->view;
    const struct tiff_colour *colour = &self->colour;
    struct tiff_png png = {
        .width = transposed ? colour->layout->height : colour->layout->width,
        .height = transposed ? colour->layout->width : colour->layout->height,
        .channels = colour->png_channels,
        .depth = colour->png_depth,
        .source = colour->source,
        .profile = tiff_colour_keeps_profile(colour) ? colour->profile : (struct tiff_extent){0},
    };
    if (!self->samples || (colour->model == TIFF_COLOUR_INDEXED && !read_palette(colour, &png, error)))
        return NULL;
    if (self->image)
        read_density(self->image->ifd, transposed, &png);
    pixels->size = tiff_mul((uint64_t)png.width * png.height, png.channels * png.depth / 8U);
    return tiff_view_png(&png, tiff_steal(&pixels), error);
}

/* Where the picture uses one sample, or a few of many, only those are read, and are renumbered. */
static struct tiff_selection select_samples(struct tiff_colour *colour)
{
    struct tiff_selection selection = {0};
    unsigned count = tiff_colour_channel_count(colour);
    if (count > 1 && colour->layout->samples <= TIFF_SAMPLES_READ_TOGETHER)
        return selection;
    selection.count = colour->stride = count;
    for (unsigned i = 0; i < count; i++) {
        selection.samples[i] = colour->channels[i].sample;
        colour->channels[i].sample = i;
    }
    return selection;
}

struct tiff_view *tiff_view_picture(struct tiff_image *image, int sample, struct tiff_error *error)
{
    struct pixels_view *self = pixels_new(image, error);
    uint64_t orientation = TIFF_UPRIGHT;
    if (!self)
        return NULL;
    if (sample == TIFF_ALL_SAMPLES) {
        self->colour = tiff_colour_of_image(&image->layout, image->ifd, false);
        tiff_colour_find_profile(&self->colour, image->ifd);
        self->alpha_sample = self->colour.channels[self->colour.colours].sample;
        orientation = tiff_ifd_integer(image->ifd, TIFF_TAG_ORIENTATION, TIFF_UPRIGHT);
        if (orientation < TIFF_UPRIGHT || orientation > TIFF_LAST_ORIENTATION)
            orientation = TIFF_UPRIGHT;
    } else {
        self->colour = tiff_colour_of_sample(&image->layout, (unsigned)sample);
        self->first_sample = (unsigned)sample;
    }
    struct tiff_selection selection = select_samples(&self->colour);
    if (orientation != TIFF_UPRIGHT || selection.count > 1)
        self->samples = tiff_view_turned(image, orientation, selection, error);
    else
        self->samples =
            tiff_view_samples(image, selection.count ? selection.samples[0] : TIFF_ALL_SAMPLES, error);
    return wrap_in_png(self, orientation >= TIFF_FIRST_TRANSPOSED, error);
}

struct tiff_view *tiff_view_raster_picture(const struct tiff_raster *raster, struct tiff_view *samples,
                                           struct tiff_error *error)
{
    TIFF_AUTO_VIEW *owned = samples;
    struct pixels_view *self = owned ? pixels_new(raster->companion, error) : NULL;
    if (!self)
        return NULL;
    self->samples = tiff_steal(&owned);
    self->raster = raster->layout;
    self->colour = tiff_colour_of_image(&self->raster, NULL, raster->has_alpha);
    if (raster->companion)
        tiff_colour_find_profile(&self->colour, raster->companion->ifd);
    return wrap_in_png(self, false, error);
}
