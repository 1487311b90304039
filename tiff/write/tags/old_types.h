/* The types that deleted tags had, so that a tag made again has the same. */
#pragma once

#include "tiff/ifd/tree.h"

struct tiff_old_types *tiff_old_types_new(struct tiff_error *error);
void tiff_old_types_free(struct tiff_old_types *types);

bool tiff_old_types_note(struct tiff_old_types *types, const struct tiff_dir *dir, uint16_t code,
                         uint16_t type, struct tiff_error *error);

/* 0 if none was noted. */
uint16_t tiff_old_types_find(const struct tiff_old_types *types, const struct tiff_dir *dir, uint16_t code);
