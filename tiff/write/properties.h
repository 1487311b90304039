/* Stages changes to the properties of a block (meta/properties.h), through the rules for tags. `path` is as
 * for tiff_properties_find(). Not thread-safe. `error` may not be NULL. */
#pragma once

#include "tiff/meta/properties.h"
#include "tiff/write/edit.h"

/* `content` is a file's, as an editor or a shell saves it. Unless it is whole, the edit must not be
 * committed. */
bool tiff_property_save(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_block_format *format,
                        const char *path, struct tiff_span content, enum tiff_text_part part,
                        struct tiff_error *error);

/* The same for a whole text that is already decoded, and has no closing line end. */
bool tiff_property_set(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_block_format *format,
                       const char *path, struct tiff_span text, struct tiff_error *error);

/* ENOENT if it is not there. "" removes the block. */
bool tiff_property_remove(struct tiff_edit *edit, struct tiff_dir *dir,
                          const struct tiff_block_format *format, const char *path, struct tiff_error *error);

/* Stages the requests as one save of the directory's tags. A removal of a tag that is not there is skipped.
 */
bool tiff_block_edit_stage(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_block_edit *block,
                           struct tiff_error *error);
