/* Copies the pages of another file into unused space, in this file's format. The layout is that of an export.
 * Not thread-safe. */
#pragma once

#include "tiff/export/plan.h"
#include "tiff/write/edit.h"

/* Starts with `file`, which receives the pages, and the rest 0. */
struct tiff_import {
    struct tiff_file *file;
    struct tiff_dir *first; /* the other file's first page */
    struct tiff_export *plan;
    TIFF_VECTOR(uint64_t) pages; /* their offsets, once they are written */
};

#define TIFF_AUTO_IMPORT TIFF_CLEANUP(tiff_import_free) struct tiff_import

void tiff_import_free(struct tiff_import *import);

/* Writes nothing. EINVAL if `other` is cut short or has no image, and ENOTSUP if some of it would be lost. */
bool tiff_import_plan(struct tiff_import *import, struct tiff_file *other, bool one_page,
                      struct tiff_error *error);

/* The pages point to one another, but nothing points to them. */
bool tiff_import_write(struct tiff_import *import, struct tiff_edit *edit, struct tiff_error *error);
