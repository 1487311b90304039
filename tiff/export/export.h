/* Exports a TIFF, or one image of it, as a new file that holds only the bytes that are referenced.
 * Thread-safe, except that each view is for one thread at a time. */
#pragma once

#include "tiff/ifd/tree.h"
#include "tiff/io/view.h"

/* The layout of the new file. It is valid until the next edit. */
struct tiff_export;

/* These read directories and lists of offsets, and few other values. They fail with ENOTSUP where the new
 * file would lose or break data, and with EFBIG past a limit. */
struct tiff_export *tiff_export_of_file(struct tiff_file *file, struct tiff_error *error);
struct tiff_export *tiff_export_of_page(struct tiff_dir *dir, struct tiff_error *error);

enum tiff_export_form {
    TIFF_EXPORT_COMPACT,
    TIFF_EXPORT_BIGTIFF,
    TIFF_EXPORT_CLASSIC,
    TIFF_EXPORT_COG,
    TIFF_EXPORT_BARE,            /* to plan it reads the segments */
    TIFF_EXPORT_BARE_UNMEASURED, /* tells without that whether the tags allow it; it has no view */
};

/* As tiff_export_of_file(), which is the compact form. */
struct tiff_export *tiff_export_as(struct tiff_file *file, enum tiff_export_form form,
                                   struct tiff_error *error);

/* Fails with ENOTSUP where the first page alone rules out TIFF_EXPORT_COG. */
bool tiff_export_check_cog(struct tiff_file *file, struct tiff_error *error);

/* Fails with ENOTSUP where the kind of file rules out an export of all of it, whatever its pages hold. */
bool tiff_export_check_file(const struct tiff_file *file, struct tiff_error *error);

/* What a page's export lacks, and why; or NULL. */
const char *tiff_export_note(const struct tiff_export *plan);

struct tiff_export *tiff_export_retain(struct tiff_export *plan);
void tiff_export_release(struct tiff_export *plan);
void tiff_export_release_at(struct tiff_export **plan);
#define TIFF_AUTO_EXPORT TIFF_CLEANUP(tiff_export_release_at) struct tiff_export

/* The new file, made as it is read. Keeps a reference to the plan. */
struct tiff_view *tiff_view_export(struct tiff_export *plan, struct tiff_error *error);
