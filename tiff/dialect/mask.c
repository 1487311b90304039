#include "tiff/dialect/mask.h"

#include "tiff/base/checked.h"
#include "tiff/ifd/value.h"

enum { SUBFILE_REDUCED = 1, SUBFILE_PAGE = 2, SUBFILE_MASK = 4 };
enum { MAX_CANDIDATES = 64 }; /* a pyramid has at most 32 levels, and each may have a mask */

struct search {
    const struct tiff_layout *layout;
    struct tiff_image *mask;
    bool ended;
};

static uint64_t subfile_type(const struct tiff_image *image)
{
    return tiff_ifd_integer(image->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0);
}

/* A further bit marks DNG's semantic masks, which hide nothing. */
static bool is_mask_for(const struct tiff_image *candidate, const struct tiff_layout *layout)
{
    const struct tiff_layout *own = &candidate->layout;
    return (subfile_type(candidate) & ~(uint64_t)(SUBFILE_REDUCED | SUBFILE_PAGE)) == SUBFILE_MASK &&
           candidate->has_pixels && own->width == layout->width && own->height == layout->height &&
           own->samples == 1 && own->format == TIFF_SAMPLE_UNSIGNED;
}

/* Only overviews and other masks lie between an image and its mask. */
static bool consider(struct search *search, struct tiff_dir *dir, struct tiff_error *error)
{
    if (dir->removed)
        return true;
    TIFF_AUTO_IMAGE *candidate = tiff_image_load(dir, error);
    if (!candidate)
        return false;
    const struct tiff_layout *own = &candidate->layout, *layout = search->layout;
    bool is_overview = (subfile_type(candidate) & SUBFILE_REDUCED) &&
                       (own->width < layout->width || own->height < layout->height);
    search->ended = !is_overview && !(subfile_type(candidate) & SUBFILE_MASK);
    if (is_mask_for(candidate, layout))
        search->mask = tiff_steal(&candidate);
    return true;
}

static bool search_sub_ifds(struct search *search, const struct tiff_dir *parent, size_t first,
                            struct tiff_error *error)
{
    size_t end = parent->children ? tiff_min(parent->children->subs.count, first + MAX_CANDIDATES) : 0;
    search->ended = false;
    for (size_t i = first; i < end && !search->mask && !search->ended; i++)
        if (!consider(search, parent->children->subs.items[i], error))
            return false;
    return true;
}

static bool search_pages(struct search *search, const struct tiff_dir *page, struct tiff_error *error)
{
    search->ended = false;
    for (uint64_t i = 1; i <= MAX_CANDIDATES && !search->mask && !search->ended; i++) {
        struct tiff_error cause;
        struct tiff_dir *next = tiff_tree_page(page->file, page->number + i, &cause);
        /* A chain that cannot be followed must not take this page's picture with it. */
        if (!next && cause.code == EIO)
            break;
        if (!next && cause.code != ENOENT)
            return tiff_fail_as(error, &cause);
        if (next && !consider(search, next, error))
            return false;
    }
    return true;
}

bool tiff_mask_find(const struct tiff_image *image, struct tiff_image **mask, struct tiff_error *error)
{
    const struct tiff_dir *dir = image->dir;
    struct search search = {.layout = &image->layout};
    bool done = true;
    if (image->has_layout && !(subfile_type(image) & SUBFILE_MASK)) {
        done = search_sub_ifds(&search, dir, 0, error);
        if (done && dir->kind == TIFF_DIR_SUB && dir->parent)
            done = search_sub_ifds(&search, dir->parent, dir->number + 1, error);
        else if (done && dir->kind == TIFF_DIR_PAGE && !dir->orphan)
            done = search_pages(&search, dir, error);
    }
    *mask = search.mask;
    return done;
}
