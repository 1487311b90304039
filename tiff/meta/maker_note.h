/* The maker notes that are TIFF directories: where each starts, what its pointers count from, and which bytes
 * it refers to. Thread-safe. */
#pragma once

#include "tiff/image/image.h"
#include "tiff/meta/private_ifds.h"

/* The note's own directory is number 0, and those that it points to follow. */
enum { TIFF_MAX_NOTE_DIRS = 32 };

struct tiff_maker_note {
    const struct tiff_entry *entry; /* NULL if the directory has no MakerNote that could hold tags */
    const struct tiff_maker *maker; /* NULL unless it is a known maker's note, and parses */
    struct tiff_private_ifd root;   /* a guess where there is no `maker` */
};

/* Fails only with ENOMEM or a read error. The result lasts as long as `holder`. */
bool tiff_maker_note_find(const struct tiff_image *holder, struct tiff_maker_note *note,
                          struct tiff_error *error);

/* Canon ends a note with a TIFF header, whose pointer is the offset at which the note was written. `ifd` is
 * the note's own directory. False if it has no such footer. */
bool tiff_maker_note_footer(const struct tiff_ifd *ifd, const struct tiff_entry *note, uint64_t *written_at);

/* Adds the ranges outside the note's own bytes that it points to. */
bool tiff_maker_note_extents(const struct tiff_image *holder, const struct tiff_maker_note *note,
                             tiff_budget *spend, void *context, tiff_extents *out, struct tiff_error *error);

/* One directory of the note in `holder`, as an image without pixels whose `dir` is not in the tree. With
 * `decoded`, values that the maker scrambles are given as they are meant. ENOENT if there is none. */
struct tiff_image *tiff_maker_note_load(struct tiff_dir *holder, unsigned number, bool decoded,
                                        struct tiff_error *error);

/* The JPEG preview that this directory points to. ENOENT if there is none. */
bool tiff_maker_note_preview(struct tiff_dir *holder, unsigned number, struct tiff_extent *extent,
                             struct tiff_error *error);
