/* Deleting pages, with regard to the metadata that describes them. Not thread-safe. */
#pragma once

#include "tiff/dialect/series.h"
#include "tiff/write/edit.h"

/* As tiff_edit_remove(), and warns if a dialect's description counts the page, or if it leaves an overview or
 * a mask behind. */
bool tiff_remove_directory(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error);

/* For pages whose overviews and masks are among them. Warns once. */
bool tiff_remove_pages(struct tiff_edit *edit, const tiff_dir_list *pages, struct tiff_error *error);

/* Stages the removal of the directories that only this series has, and of what its dialect says about them.
 * EPERM if no page would be left, or if another image would go with them. */
bool tiff_remove_series(struct tiff_edit *edit, const struct tiff_series *series, struct tiff_error *error);
