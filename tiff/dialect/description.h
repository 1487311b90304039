/* description/: the keys of a structured ImageDescription, and of vendors' text tags. Thread-safe. */
#pragma once

#include "tiff/meta/properties.h"

extern const struct tiff_block_format tiff_description_format;

/* Whether some dialect keeps keys in this tag. */
bool tiff_description_uses_tag(uint16_t code);

/* Whether the entry is a text that programs parse, and so is no caption or name. */
bool tiff_description_is_structured(const struct tiff_ifd *ifd, const struct tiff_entry *entry);

/* For an edit that has changed an ImageDescription: sets `loss` to a sentence if frames or levels that
 * `before` stated are no longer found in `after`, and else leaves it alone. `by_keys` also compares the keys
 * that state the layout, which parses both. */
void tiff_description_find_loss(struct tiff_image *before, struct tiff_image *after, bool by_keys,
                                struct tiff_error *loss);
