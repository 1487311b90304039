/* Puts the parts together: samples, turned upright, converted to pixels, framed as a PNG. */
#include "tiff/view/picture.h"

#include <math.h>
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/dialect/mask.h"
#include "tiff/ifd/value.h"
#include "tiff/view/colour/colorimetry.h"
#include "tiff/view/colour/convert.h"
#include "tiff/view/colour/profile.h"
#include "tiff/view/colour/scale.h"
#include "tiff/view/colour/table.h"
#include "tiff/view/picture_hide.h"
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
    struct tiff_source *built_profile;   /* where the colour's profile is not the file's */
    enum tiff_hiding hiding;
    struct tiff_no_data no_data;
    struct tiff_image *mask;
    struct tiff_view *samples, *mask_samples; /* as they are shown */
    pthread_mutex_t samples_lock;             /* unless they are thread-safe */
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
                : !tiff_range_of_image(self->image, self->mask, self->first_sample, colour.colours, &range,
                                       error))
            return NULL;
        tiff_colour_stretch(&colour, range);
    }
    if (colour.layout != &self->raster && tiff_colour_has_deep_alpha(&colour)) {
        if (!tiff_range_of_alpha(self->image, self->alpha_sample, &range, error))
            return NULL;
        tiff_colour_fit_alpha(&colour, range);
    }
    return tiff_converter_new(&colour, error);
}

static void free_converter(void *converter)
{
    tiff_converter_free(converter);
}

static bool read_samples(struct pixels_view *self, struct tiff_view *samples, uint64_t offset, uint8_t *out,
                         size_t size, struct tiff_error *error)
{
    if (samples->ops->thread_safe)
        return tiff_view_read(samples, offset, out, size, error);
    if (!tiff_lock_interruptible(&self->samples_lock, error))
        return false;
    bool done = tiff_view_read(samples, offset, out, size, error);
    pthread_mutex_unlock(&self->samples_lock);
    return done;
}

static unsigned png_channels(const struct pixels_view *self)
{
    return self->colour.png_channels + (self->hiding == TIFF_HIDE_BY_NEW_ALPHA);
}

/* Bytes in each pixel. */
struct sizes {
    size_t samples, mask, png;
};

static struct sizes sizes_of(const struct pixels_view *self)
{
    return (struct sizes){(size_t)self->colour.stride * self->colour.layout->sample_size,
                          self->mask ? self->mask->layout.sample_size : 0,
                          (size_t)png_channels(self) * (self->colour.png_depth / 8)};
}

/* `scratch` has room for the pixels' samples and their mask. */
static bool make_pixels(struct pixels_view *self, const struct tiff_converter *converter, uint64_t first,
                        size_t count, uint8_t *scratch, uint8_t *out, struct tiff_error *error)
{
    struct sizes sizes = sizes_of(self);
    uint8_t *mask = self->mask ? scratch + count * sizes.samples : NULL;
    if (!read_samples(self, self->samples, first * sizes.samples, scratch, count * sizes.samples, error) ||
        (mask &&
         !read_samples(self, self->mask_samples, first * sizes.mask, mask, count * sizes.mask, error)))
        return false;
    tiff_convert(converter, scratch, out, count);
    if (self->hiding)
        tiff_hide(&(struct tiff_hide_job){self->hiding, &self->colour, &self->no_data, scratch, mask,
                                          sizes.mask, count},
                  out);
    return true;
}

static bool pixels_read(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                        struct tiff_error *error)
{
    struct pixels_view *self = (struct pixels_view *)view;
    const struct tiff_converter *converter =
        tiff_lazy_get_interruptible(&self->converter, make_converter, free_converter, self, error);
    if (!converter)
        return false;
    if (tiff_converter_is_copy(converter) && !self->hiding)
        return read_samples(self, self->samples, offset, out, size, error);

    struct sizes sizes = sizes_of(self);
    size_t most = tiff_min(BLOCK_SIZE / sizes.samples, size / sizes.png) + 2;
    TIFF_AUTO_FREE uint8_t *scratch = tiff_allocate(most, sizes.samples + sizes.mask, error);
    if (!scratch)
        return false;
    for (size_t step; size; offset += step, out += step, size -= step) {
        size_t skipped = offset % sizes.png, count = skipped ? 0 : tiff_min(most, size / sizes.png);
        uint8_t pixel[LARGEST_PIXEL]; /* one that the range holds only a part of */
        if (!make_pixels(self, converter, offset / sizes.png, tiff_max(count, 1), scratch,
                         count ? out : pixel, error))
            return false;
        step = count ? count * sizes.png : tiff_min(size, sizes.png - skipped);
        if (!count)
            memcpy(out, pixel + skipped, step);
    }
    return true;
}

static void pixels_close(struct tiff_view *view)
{
    struct pixels_view *self = (struct pixels_view *)view;
    tiff_view_close(self->samples);
    tiff_view_close(self->mask_samples);
    tiff_source_close(self->built_profile);
    tiff_image_release(self->mask);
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
        .channels = png_channels(self),
        .depth = colour->png_depth,
        .has_key = self->hiding == TIFF_HIDE_BY_KEY,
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

static bool build_missing_profile(struct pixels_view *self, struct tiff_error *error)
{
    struct tiff_colour *colour = &self->colour;
    TIFF_AUTO_BUFFER profile = {0};
    if (!colour->ifd || colour->profile.length)
        return true;
    if (!tiff_colorimetry_profile(colour, &profile, error))
        return false;
    if (profile.size == 0)
        return true;
    colour->source = self->built_profile = tiff_source_from_memory(profile.data, profile.size, error);
    colour->profile = (struct tiff_extent){0, profile.size};
    return self->built_profile != NULL;
}

static struct tiff_view *view_as_shown(struct tiff_image *image, unsigned orientation,
                                       struct tiff_selection selection, struct tiff_error *error)
{
    if (orientation != TIFF_UPRIGHT || selection.count > 1)
        return tiff_view_turned(image, orientation, selection, error);
    return tiff_view_samples(image, selection.count ? selection.samples[0] : TIFF_ALL_SAMPLES, error);
}

static bool find_hidden(struct pixels_view *self, bool is_plane, unsigned orientation,
                        struct tiff_error *error)
{
    if (is_plane && !self->colour.stretched)
        return true;
    if (!tiff_no_data_read(self->image, &self->no_data, error) ||
        !tiff_mask_find(self->image, &self->mask, error))
        return false;
    self->hiding = tiff_hiding_choose(&self->colour, is_plane, &self->no_data, self->mask != NULL);
    if (self->mask)
        self->mask_samples = view_as_shown(self->mask, orientation, (struct tiff_selection){0}, error);
    return !self->mask || self->mask_samples;
}

/* On some failures, the result has no `samples`. */
static struct pixels_view *open_pixels(struct tiff_image *image, int sample, struct tiff_error *error)
{
    struct pixels_view *self = pixels_new(image, error);
    uint64_t orientation = TIFF_UPRIGHT;
    if (!self)
        return NULL;
    if (sample == TIFF_ALL_SAMPLES) {
        self->colour = tiff_colour_of_image(&image->layout, image->ifd, false);
        tiff_colour_find_profile(&self->colour, image->ifd);
        self->alpha_sample = self->colour.channels[self->colour.colours].sample;
        orientation = tiff_orientation_of(image->ifd);
    } else {
        self->colour = tiff_colour_of_sample(&image->layout, (unsigned)sample);
        self->first_sample = (unsigned)sample;
    }
    if (build_missing_profile(self, error) &&
        find_hidden(self, sample != TIFF_ALL_SAMPLES, orientation, error))
        self->samples = view_as_shown(image, orientation, select_samples(&self->colour), error);
    return self;
}

struct tiff_view *tiff_view_picture(struct tiff_image *image, int sample, struct tiff_error *error)
{
    struct pixels_view *self = open_pixels(image, sample, error);
    const bool transposed =
        sample == TIFF_ALL_SAMPLES && tiff_turn_of(tiff_orientation_of(image->ifd)).transposed;
    return self ? wrap_in_png(self, transposed, error) : NULL;
}

struct tiff_view *tiff_view_picture_pixels(struct tiff_image *image, unsigned *channels,
                                           struct tiff_error *error)
{
    struct pixels_view *self = open_pixels(image, TIFF_ALL_SAMPLES, error);
    TIFF_AUTO_VIEW *pixels = self ? &self->view : NULL;
    if (!self || !self->samples)
        return NULL;
    *channels = png_channels(self);
    pixels->size = tiff_mul((uint64_t)image->layout.width * image->layout.height, sizes_of(self).png);
    return tiff_steal(&pixels);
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
