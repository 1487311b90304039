/* A table with rows for each file of a folder. The rows are kept in the folder's store, so that memory does
 * not grow with them, and only the files that have changed are read again. Thread-safe. */
#pragma once

#include "fs/nodes/index_rows.h"
#include "fs/volume/folder.h"
#include "tiff/io/view.h"

struct index_table *index_table_new(struct folder *folder, const struct index_kind *kind,
                                    struct tiff_error *error);
void index_table_free(struct index_table *table);

/* Brings the table up to date first. Its view never changes. */
struct tiff_view *index_table_open(struct index_table *table, struct tiff_error *error);

/* The same, unless it was brought up to date a moment ago. */
struct tiff_view *index_table_open_recent(struct index_table *table, struct tiff_error *error);
