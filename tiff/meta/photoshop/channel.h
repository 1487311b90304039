/* One channel of a layer, decoded a row at a time. Not thread-safe. */
#pragma once

#include "tiff/meta/photoshop/photoshop.h"

struct photoshop_channel;

/* Reads nothing yet. `bounds` must not be empty. */
struct photoshop_channel *photoshop_channel_open(struct tiff_source *source,
                                                 const struct tiff_photoshop_layer *layer,
                                                 struct tiff_extent stored,
                                                 struct tiff_photoshop_bounds bounds,
                                                 struct tiff_error *error);
void photoshop_channel_close(struct photoshop_channel *channel);

/* Gives little-endian samples. `out` needs TIFF_CODEC_SLACK spare bytes. Fastest in row order. */
bool photoshop_channel_read(struct photoshop_channel *channel, uint32_t y, uint8_t *out,
                            struct tiff_error *error);
