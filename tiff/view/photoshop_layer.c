#include "tiff/view/photoshop_layer.h"

#include <string.h>

#include "tiff/codec/codec.h"
#include "tiff/ifd/value.h"
#include "tiff/meta/photoshop/channel.h"
#include "tiff/view/picture.h"

/* Recent rows are cached, for reads that arrive slightly out of order. */
enum { ROW_CACHE_SIZE = 2 << 20, MOST_SAMPLES = TIFF_PHOTOSHOP_MAX_COLOURS + 1 };

struct plane {
    struct photoshop_channel *channel;
    int id;        /* as Photoshop numbers it */
    uint32_t flip; /* the bits that differ between Photoshop's form of a sample and TIFF's */
    bool reported;
};

/* The samples, pixel after pixel. */
struct layer_view {
    struct tiff_view view;
    struct tiff_image *image;
    size_t layer_number;
    struct tiff_layout layout;
    struct plane planes[MOST_SAMPLES];
    size_t row_size, slot_count;
    uint32_t *slot_rows; /* for each slot: 1 + the row in it, or 0 */
    uint8_t *slots, *plane_row;
};

/* Inlined for each size, so that the copies are moves. */
static inline void scatter(const struct layer_view *self, const struct plane *plane, size_t size,
                           uint8_t *out)
{
    const uint8_t *in = self->plane_row;
    size_t stride = size * self->layout.samples;
    uint32_t flip = plane->flip;
    for (size_t x = 0, width = self->layout.width; x < width; x++) {
        uint32_t value = 0;
        memcpy(&value, in + x * size, size);
        value ^= flip;
        memcpy(out + x * stride, &value, size);
    }
}

static bool read_plane_row(struct layer_view *self, struct plane *plane, uint32_t y, struct tiff_error *error)
{
    struct tiff_error cause;
    if (photoshop_channel_read(plane->channel, y, self->plane_row, &cause))
        return true;
    if (cause.code != EIO)
        return tiff_fail_as(error, &cause);
    if (!self->image->file->options.salvage)
        return tiff_fail(error, EIO,
                         "channel %d of Photoshop layer %zu: %s; mount with -o salvage to read around it",
                         plane->id, self->layer_number, cause.message);
    if (!plane->reported)
        tiff_report(self->image->dir, "photoshop", "channel %d of layer %zu: %s; what is lost reads as zeros",
                    plane->id, self->layer_number, cause.message);
    plane->reported = true;
    memset(self->plane_row, 0, self->row_size / self->layout.samples);
    return true;
}

static bool allocate_buffers(struct layer_view *self, struct tiff_error *error)
{
    if (!self->plane_row)
        self->plane_row = tiff_allocate(self->row_size / self->layout.samples + TIFF_CODEC_SLACK, 1, error);
    if (!self->slots)
        self->slots = tiff_allocate(self->slot_count, self->row_size, error);
    if (!self->slot_rows)
        self->slot_rows = tiff_allocate_zeroed(self->slot_count, sizeof *self->slot_rows, error);
    return self->plane_row && self->slots && self->slot_rows;
}

static const uint8_t *row_at(struct layer_view *self, uint32_t y, struct tiff_error *error)
{
    size_t slot = y % self->slot_count, size = self->layout.sample_size;
    uint8_t *row = self->slots + slot * self->row_size;
    if (self->slot_rows[slot] == y + 1)
        return row;
    self->slot_rows[slot] = 0;
    for (size_t sample = 0; sample < self->layout.samples; sample++) {
        struct plane *plane = &self->planes[sample];
        if (!read_plane_row(self, plane, y, error))
            return NULL;
        if (size == 1)
            scatter(self, plane, 1, row + sample);
        else if (size == 2)
            scatter(self, plane, 2, row + 2 * sample);
        else
            scatter(self, plane, 4, row + 4 * sample);
    }
    self->slot_rows[slot] = y + 1;
    return row;
}

static bool layer_read(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                       struct tiff_error *error)
{
    struct layer_view *self = (struct layer_view *)view;
    if (!allocate_buffers(self, error))
        return false;
    while (size > 0) {
        size_t skipped = offset % self->row_size, count = tiff_min(size, self->row_size - skipped);
        const uint8_t *row = row_at(self, offset / self->row_size, error);
        if (!row)
            return false;
        out = mempcpy(out, row + skipped, count);
        offset += count;
        size -= count;
    }
    return true;
}

static void layer_close(struct tiff_view *view)
{
    struct layer_view *self = (struct layer_view *)view;
    for (size_t i = 0; i < MOST_SAMPLES; i++)
        photoshop_channel_close(self->planes[i].channel);
    tiff_image_release(self->image);
    free(self->slot_rows);
    free(self->slots);
    free(self->plane_row);
    free(self);
}

/* A layer does not state its colour model, so it is inferred from the number of channels and the image's
 * tags. */
static struct tiff_raster describe_colours(struct tiff_image *image, const struct tiff_photoshop_layer *layer)
{
    unsigned count = 0;
    while (count < TIFF_PHOTOSHOP_MAX_COLOURS && layer->colours[count].present)
        count++;
    uint64_t stated = tiff_ifd_integer(image->ifd, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_RGB);
    bool is_lab = stated == TIFF_PHOTOMETRIC_CIELAB || stated == TIFF_PHOTOMETRIC_ICCLAB;
    bool is_float = layer->bits == 32;
    unsigned colours = count < 3 ? 1 : is_float ? 3 : count;
    struct tiff_raster raster = {
        .layout = tiff_photoshop_layout(layer, layer->bounds, colours + layer->alpha.present),
        .has_alpha = layer->alpha.present,
        .companion = image};
    if (colours == 4)
        raster.layout.photometric = TIFF_PHOTOMETRIC_SEPARATED;
    else if (colours == 3)
        raster.layout.photometric = is_lab && !is_float ? TIFF_PHOTOMETRIC_CIELAB : TIFF_PHOTOMETRIC_RGB;
    return raster;
}

/* Photoshop stores CMYK inverted, and a* and b* offset by half their range. */
static uint32_t flip_of(const struct tiff_layout *layout, int id)
{
    if (layout->photometric == TIFF_PHOTOMETRIC_SEPARATED && id >= 0)
        return UINT32_MAX;
    return layout->photometric == TIFF_PHOTOMETRIC_CIELAB && id > 0 ? 1U << (layout->bits - 1) : 0;
}

static struct tiff_view *view_samples(struct tiff_image *image, const struct tiff_photoshop_layer *layer,
                                      size_t layer_number, enum tiff_photoshop_picture picture,
                                      const struct tiff_raster *raster, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {.read = layer_read, .close = layer_close};
    const struct tiff_layout *layout = &raster->layout;
    struct layer_view *self = tiff_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    size_t row_size = (size_t)layout->width * layout->samples * layout->sample_size;
    *self = (struct layer_view){.view = {&ops, (uint64_t)row_size * layout->height},
                                .image = tiff_image_retain(image),
                                .layer_number = layer_number,
                                .layout = *layout,
                                .row_size = row_size,
                                .slot_count = tiff_min(ROW_CACHE_SIZE / row_size + 2, layout->height)};
    TIFF_AUTO_VIEW *view = &self->view;
    for (int sample = 0; sample < layout->samples; sample++) {
        struct plane *plane = &self->planes[sample];
        bool is_mask = picture == TIFF_PHOTOSHOP_MASK,
             is_alpha = raster->has_alpha && sample + 1 == layout->samples;
        struct tiff_photoshop_channel channel = is_mask    ? layer->mask
                                                : is_alpha ? layer->alpha
                                                           : layer->colours[sample];
        plane->id = is_mask ? TIFF_PHOTOSHOP_MASK_ID : is_alpha ? TIFF_PHOTOSHOP_ALPHA_ID : sample;
        plane->flip = flip_of(layout, plane->id);
        plane->channel = photoshop_channel_open(image->file->source, layer, channel.stored,
                                                tiff_photoshop_bounds_of(layer, picture), error);
        if (!plane->channel)
            return NULL;
    }
    return tiff_steal(&view);
}

struct tiff_view *tiff_photoshop_view(struct tiff_image *image, size_t layer_number,
                                      enum tiff_photoshop_picture picture, struct tiff_error *error)
{
    const struct tiff_photoshop *index = tiff_photoshop_of(image, error);
    if (!index)
        return NULL;
    const struct tiff_photoshop_layer *layer = &index->layers[layer_number];
    struct tiff_raster raster =
        picture == TIFF_PHOTOSHOP_MASK
            ? (struct tiff_raster){.layout = tiff_photoshop_layout(layer, layer->mask_bounds, 1)}
            : describe_colours(image, layer);
    return tiff_view_raster_picture(&raster,
                                    view_samples(image, layer, layer_number, picture, &raster, error), error);
}
