/* The bytes of one IPTC block: a run of datasets, each with a marker, a key and a length. Thread-safe. */
#pragma once

#include "tiff/meta/properties.h"

/* Fails as a format's `parse` does. A property's `ref` is its key. */
bool iptc_parse(struct tiff_span bytes, struct tiff_properties *out, struct tiff_error *error);

/* Adds the block, with the change made to the dataset `key`, to `out`. The result has no padding, and is
 * empty if no dataset is left. EINVAL for a wrong value, and EBADMSG if the block does not parse. */
bool iptc_change(struct tiff_span bytes, uint16_t key, const struct tiff_property_change *change,
                 struct tiff_buffer *out, struct tiff_error *warning, struct tiff_error *error);
