/* A loaded directory: its entries, its layout and where its segments are. It is a snapshot that edits do not
 * change. Reference-counted and thread-safe. */
#pragma once

#include "tiff/base/lazy.h"
#include "tiff/ifd/tree.h"
#include "tiff/layout/layout.h"

struct tiff_image {
    struct tiff_file *file;
    struct tiff_dir *dir;
    uint32_t generation; /* the directory's, when this was loaded */
    struct tiff_ifd *ifd;
    struct tiff_source *staged; /* holds the values of an uncommitted edit; closed with the image */
    bool has_layout;            /* the geometry is valid, though the codec may be missing */
    bool has_pixels;            /* ... and it can be decoded; else `no_pixels` says why */
    struct tiff_layout layout;
    struct tiff_error no_pixels;
    uint64_t list_size; /* as tiff_segments_list_size() */
    /* Where one huge JPEG is read in pieces: the same image with a tile for each. That one has `whole` and
     * `intervals`, shares all else with this, and lives as long. */
    struct tiff_image *pieces, *whole;
    struct tiff_jpeg_intervals *intervals;
    /* Cached by the modules of these names. */
    struct tiff_lazy segments, picture, photoshop;
    struct tiff_lazy blocks[4]; /* by meta/properties.h: XMP, IPTC, georeferencing, the description */
    _Atomic uint32_t dialects;  /* 0 until tiff_dialects_of() has looked at its tags */
    _Atomic bool was_salvaged;  /* some read has given zeros for what does not decode */
    _Atomic unsigned references;
};

#define TIFF_AUTO_IMAGE TIFF_CLEANUP(tiff_image_release_at) struct tiff_image

/* Any directory loads, with or without pixels. The latest few are cached. ENOENT for a removed one. */
struct tiff_image *tiff_image_load(struct tiff_dir *dir, struct tiff_error *error);

/* The same, but fails with the reason where there are no pixels. */
struct tiff_image *tiff_image_load_pixels(struct tiff_dir *dir, struct tiff_error *error);

/* Reads the directory from `source` at `offset`, bypassing the image cache. `generation` is part of the cache
 * key of its decoded segments. */
struct tiff_image *tiff_image_read(struct tiff_dir *dir, struct tiff_source *source, uint64_t offset,
                                   uint32_t generation, struct tiff_error *error);

/* For a directory that is not in the tree, and has only tags. The image keeps a copy of `dir`, and of
 * those rows of its `own_tags` that `ifd` has. It takes over `ifd`, also on failure. */
struct tiff_image *tiff_image_of_tags(const struct tiff_dir *dir, struct tiff_ifd *ifd,
                                      struct tiff_error *error);

/* The image whose segments are the units of decoding: its pieces if it has such, else itself. Its layout
 * gives their size. Use it only to read pixels. */
static inline struct tiff_image *tiff_image_in_pieces(struct tiff_image *image)
{
    return image->pieces ? image->pieces : image;
}

struct tiff_image *tiff_image_retain(struct tiff_image *image);
void tiff_image_release(struct tiff_image *image);
void tiff_image_release_at(struct tiff_image **image);

/* Reads a layout, finds its codec and checks its predictor. Fails where the tags describe no image (EINVAL)
 * or the codec is missing (ENOTSUP). In the second case `codec` is NULL and the rest is filled in. Call
 * tiff_layout_free() either way. */
bool tiff_image_layout(struct tiff_layout *layout, const struct tiff_ifd *ifd, struct tiff_error *error);

/* The image cache. An image is never returned once its directory has a newer generation. */
struct tiff_images *tiff_images_new(struct tiff_error *error);
void tiff_images_free(struct tiff_images *images);
