/* Directories outside the tree: maker notes, private directories, and embedded TIFFs. Thread-safe. */
#pragma once

#include "tiff/base/extents.h"
#include "tiff/ifd/dir.h"
#include "tiff/ifd/ifd.h"

struct tiff_private_ifd {
    struct tiff_format format;
    uint64_t base;   /* from which its pointers count */
    uint64_t offset; /* of its first directory, in the file */
    bool alone;      /* do not follow pointers to other directories */
    bool maker_note; /* it has no chain, and tags of its own */
};

/* Asked before each step, since any number of directories can share one value. False skips the step. */
typedef bool tiff_budget(void *context, uint64_t items, uint64_t bytes);

/* Adds the extents of the directories, their values and their previews, the first directory first.
 * Adds nothing if there is no directory. */
bool tiff_private_ifd_extents(struct tiff_source *source, const struct tiff_private_ifd *private,
                              tiff_budget *spend, void *context, tiff_extents *out, struct tiff_error *error);

/* Where the directory of a MakerNote starts, by the maker's own header. */
bool tiff_private_ifd_of_maker_note(const struct tiff_ifd *ifd, const struct tiff_entry *note,
                                    struct tiff_private_ifd *private, struct tiff_error *error);
