/* A MakerNote cannot keep its offset in another file. Where its pointers count from the start of the file,
 * they move with it. Not thread-safe. */
#pragma once

#include "tiff/export/plan.h"
#include "tiff/write/edit.h"

/* ENOTSUP if the directory has a note that would lose something. */
bool tiff_moved_note_check(const struct tiff_image *holder, struct tiff_error *error);

/* Corrects the pointers in the copy of that note, once the plan's bytes are written. */
bool tiff_moved_note_write(const struct tiff_export *plan, struct tiff_dir *holder, struct tiff_edit *edit,
                           struct tiff_error *error);
