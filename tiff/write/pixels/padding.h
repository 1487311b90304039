/* Many writers fill the part of an edge tile that lies outside the image with pixels of earlier tiles, and
 * code a last strip as high as the others. Redacted pixels must not survive there. Not thread-safe. */
#pragma once

#include "tiff/layout/area.h"
#include "tiff/write/edit.h"

/* Decodes the edge tiles or last strips of a directory as staged, except segment `except`, and stages those
 * that hold such pixels without them. Visible pixels stay as they are. What cannot be cleared is reported.
 * `changed` is where the edit has changed the image. */
bool tiff_padding_clear(struct tiff_edit *edit, struct tiff_dir *dir, const tiff_areas *changed,
                        uint64_t except, struct tiff_error *error);
