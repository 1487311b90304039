/* A layer's record as JSON. Thread-safe. */
#pragma once

#include "tiff/meta/photoshop/photoshop.h"

/* Adds a JSON object and a newline. */
void tiff_photoshop_describe(const struct tiff_photoshop_layer *layer, struct tiff_buffer *json);
