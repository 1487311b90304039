/* The store has a record for each pixel of the picture, row after row: a byte that is 1 if the pixel has
 * changed, and then its new samples. */
#include "tiff/write/pixels/paint.h"

#include <math.h>
#include <string.h>

#include "tiff/base/bytes.h"
#include "tiff/base/progress.h"
#include "tiff/dialect/mask.h"
#include "tiff/view/picture.h"
#include "tiff/view/picture_turn.h"
#include "tiff/write/pixels/pixels.h"
#include "tiff/write/pixels/png_input.h"

enum { ALPHA = 3, FULL = UINT16_MAX, WIDENING = 257, LARGEST_PIXEL = 8 };

struct painting {
    struct tiff_patch patch;
    struct tiff_colour colour;
    struct tiff_turn turn;
    uint32_t width, height; /* of the picture */
    struct tiff_view *picture;
    unsigned picture_channels;
    struct tiff_paint_store *store;
    size_t record_size;
    uint8_t *shown, *records; /* one row of each */
    struct tiff_progress *progress;
    uint64_t rounded, kept_deeper, unhidden; /* pixels to report */
};

static const char *find_obstacle(const struct tiff_colour *colour)
{
    const struct tiff_layout *layout = colour->layout;
    if (colour->model != TIFF_COLOUR_GREY && colour->model != TIFF_COLOUR_RGB)
        return "its colours are converted for the picture, from a palette, a curve or another colour space";
    if (layout->format != TIFF_SAMPLE_UNSIGNED || layout->depths || colour->stretched ||
        (layout->bits != 8 && layout->bits != 16 && (layout->bits != 1 || layout->samples > 1)))
        return "its samples are not bilevel, or unsigned numbers of 8 or 16 bits";
    if (colour->alpha == TIFF_ALPHA_ASSOCIATED)
        return "its colours are premultiplied by alpha";
    for (unsigned i = 0; i < colour->colours; i++)
        if (colour->channels[i].offset != 0 ||
            fabs(colour->channels[i].scale * (ldexp(1, layout->bits) - 1) - 1) > 1e-9)
            return "its tags scale the samples for the picture";
    return NULL;
}

bool tiff_paint_check(const struct tiff_image *image, uint32_t *width, uint32_t *height,
                      struct tiff_error *error)
{
    const struct tiff_colour colour = tiff_colour_of_image(&image->layout, image->ifd, false);
    const char *obstacle = find_obstacle(&colour);
    const bool transposed = tiff_turn_of(tiff_orientation_of(image->ifd)).transposed;
    *width = transposed ? image->layout.height : image->layout.width;
    *height = transposed ? image->layout.width : image->layout.height;
    if (obstacle)
        return tiff_fail(error, ENOTSUP, "this image cannot be saved as a picture, since %s; edit image.npy",
                         obstacle);
    if ((uint64_t)*width * LARGEST_PIXEL > image->file->options.max_segment)
        return tiff_fail(error, EFBIG,
                         "a row of the picture is more than max_segment allows; mount with a larger one");
    return tiff_png_check_built_in(error);
}

static void load_shown(const struct painting *self, uint32_t x, unsigned out[TIFF_PNG_CHANNELS])
{
    const unsigned size = self->colour.png_depth / 8, colours = self->colour.colours;
    const uint8_t *pixel = self->shown + (size_t)x * self->picture_channels * size;
    for (unsigned i = 0; i < TIFF_PNG_CHANNELS; i++) {
        const size_t channel = i == ALPHA ? colours : i % colours;
        out[i] = channel < self->picture_channels
                     ? tiff_load(pixel + channel * size, size, true) * (size == 1 ? WIDENING : 1)
                     : FULL;
    }
}

/* Programs go from 16 bits to 8 by rounding, by dividing, or by taking the high byte. */
static bool is_narrowed(const unsigned *old, const unsigned *new)
{
    for (unsigned i = 0; i < TIFF_PNG_CHANNELS; i++) {
        const unsigned value = new[i] / WIDENING;
        if (value != (old[i] + WIDENING / 2) / WIDENING && value != old[i] / WIDENING && value != old[i] >> 8)
            return false;
    }
    return true;
}

static bool make_record(struct painting *self, const unsigned *old, const unsigned *new, uint8_t *record,
                        struct tiff_error *error)
{
    const struct tiff_colour *colour = &self->colour;
    const unsigned size = colour->layout->sample_size, most = (1U << colour->layout->bits) - 1,
                   unit = FULL / most;
    bool is_rounded = false;
    if (colour->alpha == TIFF_ALPHA_NONE && new[ALPHA] != FULL)
        return tiff_fail(
            error, EINVAL,
            "is transparent, and the image has no alpha; paint it opaque, or flatten the picture");
    if (colour->colours == 1 && (new[0] != new[1] || new[0] != new[2]))
        return tiff_fail(
            error, EINVAL,
            "is coloured, and the image is grey; paint in grey, or convert the picture to greyscale");
    *record++ = 1;
    for (unsigned i = 0; i < tiff_colour_channel_count(colour); i++, record += size) {
        const bool is_alpha = i == colour->colours;
        const unsigned value = new[is_alpha ? ALPHA : i], sample = (value + unit / 2) / unit;
        is_rounded |= value % unit != 0;
        tiff_store(record, size, false, colour->inverted && !is_alpha ? most - sample : sample);
    }
    self->rounded += is_rounded;
    self->unhidden += old[ALPHA] == 0 && new[ALPHA] != 0;
    return true;
}

/* The picture is the stored image mirrored, and then transposed. Each step is its own reverse. */
static struct tiff_rect mirror(const struct painting *self, struct tiff_rect rect)
{
    const struct tiff_layout *layout = self->colour.layout;
    if (self->turn.x_reversed)
        rect.x = layout->width - rect.x - rect.width;
    if (self->turn.y_reversed)
        rect.y = layout->height - rect.y - rect.height;
    return rect;
}

static struct tiff_rect transpose(const struct painting *self, struct tiff_rect rect)
{
    return self->turn.transposed ? (struct tiff_rect){rect.y, rect.x, rect.height, rect.width} : rect;
}

static uint64_t record_at(const struct painting *self, uint32_t x, uint32_t y)
{
    return ((uint64_t)y * self->width + x) * self->record_size;
}

static bool compare_row(const struct tiff_png_row *row, void *context, struct tiff_error *error)
{
    struct painting *self = context;
    const size_t shown_size = (size_t)self->width * self->picture_channels * (self->colour.png_depth / 8);
    const bool may_be_narrowed = self->colour.png_depth == 16 && !row->has_16_bits;
    uint32_t first = 0, end = 0;
    if (!tiff_view_read(self->picture, (uint64_t)row->y * shown_size, self->shown, shown_size, error))
        return false;
    for (uint32_t i = 0, x = row->x; i < row->count; i++, x += row->step) {
        unsigned old[TIFF_PNG_CHANNELS], new[TIFF_PNG_CHANNELS];
        load_shown(self, x, old);
        for (size_t channel = 0; channel < TIFF_PNG_CHANNELS; channel++)
            new[channel] = tiff_load(row->pixels + 2 * ((size_t)i * TIFF_PNG_CHANNELS + channel), 2, true);
        /* Programs do not keep the colour of what is wholly transparent. */
        if (memcmp(old, new, sizeof old) == 0 || (old[ALPHA] == 0 && new[ALPHA] == 0))
            continue;
        if (may_be_narrowed && is_narrowed(old, new)) {
            self->kept_deeper++;
            continue;
        }
        /* An earlier pass may have changed the pixels in between. */
        if (end == 0 && !self->store->read(self->store, record_at(self, 0, row->y), self->records,
                                           self->width * self->record_size, error))
            return false;
        first = end == 0 ? x : first;
        end = x + 1;
        if (!make_record(self, old, new, self->records + x * self->record_size, error)) {
            tiff_error_prepend(error, "the pixel at x = %u, y = %u ", x, row->y);
            return false;
        }
    }
    self->progress->done += row->count;
    return end == 0 ||
           (self->store->write(self->store, record_at(self, first, row->y),
                               self->records + first * self->record_size, (end - first) * self->record_size,
                               error) &&
            tiff_areas_add(&self->patch.areas,
                           mirror(self, transpose(self, (struct tiff_rect){first, row->y, end - first, 1})),
                           error));
}

static bool apply(const struct tiff_patch *patch, int sample, struct tiff_rect rect, uint8_t *pixels,
                  struct tiff_error *error)
{
    const struct painting *self = (const struct painting *)patch;
    const struct tiff_colour *colour = &self->colour;
    const struct tiff_rect shown = transpose(self, mirror(self, rect));
    const size_t size = colour->layout->sample_size, pixel_size = tiff_pixel_size(colour->layout, sample);
    TIFF_AUTO_FREE uint8_t *records = tiff_allocate(shown.width, self->record_size, error);
    if (!records)
        return false;
    for (uint32_t y = shown.y; y < shown.y + shown.height; y++) {
        if (!self->store->read(self->store, record_at(self, shown.x, y), records,
                               shown.width * self->record_size, error))
            return false;
        for (uint32_t x = 0; x < shown.width; x++) {
            const uint8_t *record = records + x * self->record_size;
            if (!record[0])
                continue;
            const struct tiff_rect at =
                mirror(self, transpose(self, (struct tiff_rect){shown.x + x, y, 1, 1}));
            uint8_t *pixel = pixels + ((size_t)(at.y - rect.y) * rect.width + (at.x - rect.x)) * pixel_size;
            for (size_t i = 0; i < tiff_colour_channel_count(colour); i++)
                if (sample == TIFF_ALL_SAMPLES || sample == colour->channels[i].sample)
                    memcpy(pixel + (sample == TIFF_ALL_SAMPLES ? colour->channels[i].sample * size : 0),
                           record + 1 + i * size, size);
        }
    }
    return true;
}

static bool report(struct tiff_edit *edit, const struct tiff_image *image, const struct painting *self,
                   struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *mask = NULL;
    if (self->unhidden && !tiff_mask_find(image, &mask, error))
        return false;
    if (mask)
        tiff_edit_report(edit, image->dir, "image.png",
                         "%ju transparent pixels were saved as opaque, but those that the mask hides stay "
                         "hidden; edit the mask's image to show them",
                         (uintmax_t)self->unhidden);
    if (self->rounded)
        tiff_edit_report(
            edit, image->dir, "image.png",
            "%ju pixels were rounded to the nearest value that the image's %u-bit samples can hold",
            (uintmax_t)self->rounded, image->layout.bits);
    if (self->kept_deeper)
        tiff_edit_report(edit, image->dir, "image.png",
                         "the PNG has 8 bits, so %ju pixels that look the same in 8 bits keep their 16-bit "
                         "values, even under paint of that shade; to redact, save 16 bits",
                         (uintmax_t)self->kept_deeper);
    return true;
}

static void painting_free(struct painting *self)
{
    tiff_areas_free(&self->patch.areas);
    tiff_view_close(self->picture);
    free(self->shown);
    free(self->records);
}

static bool compare(struct painting *self, struct tiff_view *png, struct tiff_error *error)
{
    TIFF_PROGRESS(progress, "comparing image.png", "pixels", (uint64_t)self->width * self->height);
    self->progress = &progress;
    const bool done = tiff_png_read(png, self->width, self->height, compare_row, self, error);
    self->progress = NULL;
    return done;
}

bool tiff_paint_stage(struct tiff_edit *edit, struct tiff_image *image, struct tiff_view *png,
                      struct tiff_paint_store *store, struct tiff_error *error)
{
    TIFF_CLEANUP(painting_free)
    struct painting self = {.patch = {.sample = TIFF_ALL_SAMPLES, .apply = apply},
                            .colour = tiff_colour_of_image(&image->layout, image->ifd, false),
                            .turn = tiff_turn_of(tiff_orientation_of(image->ifd)),
                            .store = store};
    self.record_size = 1 + (size_t)tiff_colour_channel_count(&self.colour) * image->layout.sample_size;
    if (!tiff_paint_check(image, &self.width, &self.height, error))
        return false;
    self.picture = tiff_view_picture_pixels(image, &self.picture_channels, error);
    self.shown = self.picture ? tiff_allocate(self.width, LARGEST_PIXEL, error) : NULL;
    self.records = self.shown ? tiff_allocate(self.width, self.record_size, error) : NULL;
    return self.records && compare(&self, png, error) &&
           (self.patch.areas.count == 0 || tiff_pixels_stage(edit, image, &self.patch, error)) &&
           report(edit, image, &self, error);
}
