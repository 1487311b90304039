/* Warns where a value that an edit removes also stands in bytes that nothing refers to, as other editors
 * leave them. The reading and the searching are both bounded. Not thread-safe. */
#pragma once

#include "tiff/write/refcounts.h"
#include "tiff/write/rewrite.h"

/* A copy of the file's unreferenced bytes, read when first needed. Edits change none of them but zeros.
 * Starts as {0}. */
struct tiff_unreferenced {
    struct tiff_buffer bytes;
    TIFF_VECTOR(struct tiff_unreferenced_piece) pieces;
    bool loaded;
    bool partial; /* there are more, and that has not been reported yet */
};

void tiff_unreferenced_free(struct tiff_unreferenced *unreferenced);

/* The values that an edit removes. Starts as {0}. */
struct tiff_old_values {
    struct tiff_buffer bytes;
    TIFF_VECTOR(struct tiff_old_value) values;
    const struct tiff_dir *skipped; /* one whose values are past the limit, or NULL */
};

#define TIFF_AUTO_OLD_VALUES TIFF_CLEANUP(tiff_old_values_free) struct tiff_old_values

void tiff_old_values_free(struct tiff_old_values *old);

/* Before the switch: adds what the rewrite replaces, deletes or removes. */
bool tiff_old_values_add(struct tiff_old_values *old, const struct tiff_rewrite *rewrite,
                         struct tiff_error *error);

/* After it: reports those that are still in the file. */
void tiff_remnants_report(const struct tiff_old_values *old, struct tiff_unreferenced *unreferenced,
                          const struct tiff_refcounts *refcounts);
