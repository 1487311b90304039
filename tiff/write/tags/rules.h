/* Which changes to tags are allowed, where `repair` is not set. */
#pragma once

#include "tiff/write/edit.h"

/* Whether the change is made by encoding the image anew. */
bool tiff_rules_need_recode(const struct tiff_image *image, const struct tiff_change *change);

/* EPERM for a tag that says how to read the stored pixels, or points to something. Looks at no value. */
bool tiff_rules_check_protection(const struct tiff_image *image, const struct tiff_change *change,
                                 struct tiff_error *error);

/* EINVAL for a wrong number of items, and what else a value's type does not rule out. Items may still be
 * added to an `open_ended` one. */
bool tiff_rules_check_value(const struct tiff_image *image, const struct tiff_change *change, bool open_ended,
                            struct tiff_error *error);

/* What can be judged only of an edit as a whole. The messages name their tag. */
bool tiff_rules_check_together(const struct tiff_image *image, const struct tiff_change *changes,
                               size_t count, struct tiff_error *error);

/* Whether `change` only says what a new Compression among `changes` brings about by itself. */
bool tiff_rules_follows_recode(const struct tiff_image *image, const struct tiff_change *change,
                               const struct tiff_change *changes, size_t count);
