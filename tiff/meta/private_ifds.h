/* Directories outside the tree: maker notes, private directories, and embedded TIFFs. Thread-safe. */
#pragma once

#include "tiff/base/extents.h"
#include "tiff/ifd/dir.h"
#include "tiff/ifd/ifd.h"

struct tiff_private_ifd {
    struct tiff_format format;
    uint64_t base;                        /* from which its pointers count; a negative one wraps around */
    uint64_t offset;                      /* of its first directory, in the file */
    bool alone;                           /* do not follow pointers to other directories */
    bool maker_note;                      /* it has no chain, and tags of its own */
    bool (*has_directory)(uint16_t code); /* optional: the tags of a note that hold or point to one */
};

/* Asked before each step, since any number of directories can share one value. False skips the step. */
typedef bool tiff_budget(void *context, uint64_t items, uint64_t bytes);

/* Adds the extents of the directories, their values and their previews, the first directory first.
 * Adds nothing if there is no directory. */
bool tiff_private_ifd_extents(struct tiff_source *source, const struct tiff_private_ifd *private,
                              tiff_budget *spend, void *context, tiff_extents *out, struct tiff_error *error);

struct tiff_found_ifd {
    struct tiff_ifd *ifd; /* its entries have offsets in the file; the caller frees it */
    uint16_t code;        /* of the tag that leads to it; 0 for the first */
};

/* The directory that the same walk reaches after `number` others. `found->ifd` is NULL if there is none. */
bool tiff_private_ifd_find(struct tiff_source *source, const struct tiff_private_ifd *private,
                           unsigned number, struct tiff_found_ifd *found, struct tiff_error *error);

/* Whether such a directory points to a JPEG file, and where. */
bool tiff_private_ifd_preview(const struct tiff_private_ifd *private, const struct tiff_ifd *ifd,
                              struct tiff_extent *extent);
