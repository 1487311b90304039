/* Stages one --set, --put or --rm, through the same nodes as a mount. Not thread-safe. */
#pragma once

#include "fs/cli/options.h"
#include "tiff/write/edit.h"

/* `content` is NULL for --rm. A refusal starts with the path in the tree. */
bool edit_path_stage(struct volume *volume, struct tiff_edit *edit, const char *path,
                     struct tiff_source *content, struct tiff_error *error);
