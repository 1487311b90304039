/* Which page each reduced page and mask in the main chain belongs to. Most follow their page. But gdaladdo
 * puts the first page's at the end of the chain, and some scanners write all channels of one level before the
 * next. Thread-safe. */
#pragma once

#include "tiff/dialect/subfile.h"

/* A distance below this share of another is no accident. */
#define TIFF_CLEARLY_CLOSER 0.9

/* Visits the other companions of the page that `image` is, or is a companion of, and sets `*owner` to that
 * page, or to NULL if there is none. One that may as well be another page's is not `certain`. One that fits
 * no page is visited for each that it follows. */
typedef bool tiff_companion_visitor(struct tiff_dir *companion, bool certain, void *context,
                                    struct tiff_error *error);
bool tiff_companions_visit(struct tiff_image *image, tiff_image_distance *distance,
                           tiff_companion_visitor *visit, void *context, struct tiff_dir **owner,
                           struct tiff_error *error);

/* By each page's number: the full page that it is, or belongs to; NULL for a removed one, and where the file
 * has no full page. Where that is in doubt, it is the one before it. The caller frees the list. */
struct tiff_dir **tiff_companions_owners(struct tiff_file *file, tiff_image_distance *distance,
                                         struct tiff_error *error);
