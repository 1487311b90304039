/* IPTC's datasets, in tag 33723 and in Photoshop's resource 1028. Thread-safe. */
#pragma once

#include "tiff/meta/properties.h"

/* Shows the tag, or else the resource. A change goes to both. */
extern const struct tiff_block_format tiff_iptc_format;

/* The datasets of one place. */
struct tiff_properties *tiff_iptc_of_bytes(struct tiff_span bytes, struct tiff_error *error);
