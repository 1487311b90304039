/* Which changes to tags are allowed without `repair`. Thread-safe. */
#pragma once

#include "tiff/write/edit.h"

/* Whether the change needs the image to be re-encoded. */
bool tiff_rules_need_recode(const struct tiff_image *image, const struct tiff_change *change);

/* EPERM for a tag that says how to read the stored pixels, or points to something. Looks at no value. */
bool tiff_rules_check_protection(const struct tiff_image *image, const struct tiff_change *change,
                                 struct tiff_error *error);

/* EINVAL for a wrong number of items, or a value that the type can hold but the tag cannot. An `open_ended`
 * value may still gain items. */
bool tiff_rules_check_value(const struct tiff_image *image, const struct tiff_change *change, bool open_ended,
                            struct tiff_error *error);

/* How often a single value that is typed for this tag is to be repeated; 1 for most. */
uint64_t tiff_rules_repeat_count(const struct tiff_image *image, uint16_t code);

/* The rules on combinations of changes. Each message names its tag. */
bool tiff_rules_check_together(const struct tiff_image *image, const struct tiff_change *changes,
                               size_t count, struct tiff_error *error);

/* Whether `change` is a PhotometricInterpretation that the new Compression in `changes` sets anyway. */
bool tiff_rules_follows_recode(const struct tiff_image *image, const struct tiff_change *change,
                               const struct tiff_change *changes, size_t count);
