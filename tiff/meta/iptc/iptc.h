/* IPTC's datasets, in tag 33723 and in Photoshop's resource 1028. Thread-safe. */
#pragma once

#include "tiff/meta/properties.h"

/* Shows the tag, or else the resource. A change goes to both. */
extern const struct tiff_block_format tiff_iptc_format;

/* The datasets of one place. */
struct tiff_properties *tiff_iptc_of_bytes(struct tiff_span bytes, struct tiff_error *error);

/* The format's `change`, which goes by the dataset's name alone. */
bool tiff_iptc_change(struct tiff_image *image, const struct tiff_property_change *change,
                      struct tiff_block_edit *out, struct tiff_error *error);
