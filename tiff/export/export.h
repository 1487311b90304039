/* The writer of whole files: a TIFF, or one image of it, written anew with only what is referenced. */
#pragma once

#include "tiff/ifd/tree.h"
#include "tiff/io/view.h"

/* Where everything goes. It holds until the next edit, and any number of threads may share it. */
struct tiff_export;

/* These read directories and lists of offsets, and no other value. They fail with ENOTSUP where the new file
 * would lose or break data, and with EFBIG past a limit. */
struct tiff_export *tiff_export_of_file(struct tiff_file *file, struct tiff_error *error);
struct tiff_export *tiff_export_of_page(struct tiff_dir *dir, struct tiff_error *error);

struct tiff_export *tiff_export_retain(struct tiff_export *plan);
void tiff_export_release(struct tiff_export *plan);
void tiff_export_release_at(struct tiff_export **plan);
#define TIFF_AUTO_EXPORT TIFF_CLEANUP(tiff_export_release_at) struct tiff_export

/* The new file, made as it is read. Keeps a reference to the plan. */
struct tiff_view *tiff_view_export(struct tiff_export *plan, struct tiff_error *error);
