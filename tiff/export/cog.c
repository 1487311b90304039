/* A cloud-optimised GeoTIFF. Its chain is the first page's pyramid from the largest image down, each with its
 * mask after it. Its tiles go from the smallest image up. */
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/sorted.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/ghost_header.h"
#include "tiff/dialect/subfile.h"
#include "tiff/export/forms.h"

enum { SUBFILE_REDUCED = 1, WIDEST_UNTILED = 1024 };

struct level {
    struct tiff_dir *dir;
    uint32_t width, tile_width, tile_height;
    bool is_mask, planar;
    uint64_t count, rank;
};

typedef TIFF_VECTOR(struct level) level_list;

static bool check_level(const struct tiff_image *image, struct tiff_error *error)
{
    char path[TIFF_PATH_SIZE];
    const struct tiff_layout *layout = &image->layout;
    if (layout->segment_width == layout->width && layout->width > WIDEST_UNTILED)
        return tiff_fail(error, ENOTSUP,
                         "the segments of %s are as wide as its image; save 512 to its tags/TileWidth",
                         tiff_dir_path(image->dir, path));
    return layout->compression != TIFF_COMPRESSION_OLD_JPEG ||
           tiff_fail(error, ENOTSUP,
                     "%s is old-style JPEG, whose tiles cannot be parted; change its Compression",
                     tiff_dir_path(image->dir, path));
}

bool tiff_cog_check(struct tiff_dir *first, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(first, error);
    if (!image)
        return false;
    if (!image->has_layout || !image->layout.tiled)
        return tiff_fail(error, ENOTSUP, "the first page is not tiled; save 512 to its tags/TileWidth");
    return check_level(image, error);
}

/* Adds a directory to the pyramid, or else to the chain. */
static bool sort_in(struct tiff_export *plan, struct tiff_dir *dir, level_list *levels, size_t *full_pages,
                    struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_may_continue(error) ? tiff_image_load(dir, error) : NULL;
    if (!image)
        return false;
    const struct tiff_layout *layout = &image->layout;
    const bool is_marked = tiff_ifd_integer(image->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0) & SUBFILE_REDUCED;
    const bool is_companion = tiff_image_is_companion(image), is_mask = tiff_image_is_mask(image);
    if (levels->count > 0 &&
        !(image->has_layout && is_companion && (layout->tiled || is_marked || is_mask))) {
        *full_pages += !is_companion && !is_marked;
        return tiff_vector_add(&plan->chain, dir, error);
    }
    if (levels->count > 0 && ((*full_pages > 0 && !dir->parent) || layout->width > levels->items[0].width))
        return tiff_fail(error, ENOTSUP,
                         "an overview or mask may belong to another page than the first, and readers would "
                         "take it for the first's; delete the other pages from a copy");
    const struct level level = {dir,
                                layout->width,
                                layout->segment_width,
                                layout->segment_height,
                                is_mask && levels->count > 0,
                                layout->planar,
                                layout->segment_count,
                                levels->count};
    return check_level(image, error) && tiff_vector_add(levels, level, error);
}

static int compare_levels(const void *a, const void *b)
{
    const struct level *first = a, *second = b;
    if (first->width != second->width)
        return tiff_compare(second->width, first->width);
    return first->is_mask != second->is_mask ? first->is_mask - second->is_mask
                                             : tiff_compare(first->rank, second->rank);
}

/* Whether each image is followed by a mask with the same tiles. */
static bool can_interleave(const level_list *levels)
{
    for (size_t i = 0; i + 1 < levels->count; i += 2) {
        const struct level *image = &levels->items[i], *mask = image + 1;
        if (image->is_mask || !mask->is_mask || image->planar || image->width != mask->width ||
            image->count != mask->count || image->tile_width != mask->tile_width ||
            image->tile_height != mask->tile_height)
            return false;
    }
    return levels->count % 2 == 0;
}

/* Where a description counts the pages, they keep their numbers, and the overviews follow the last. */
static bool join_chain(struct tiff_export *plan, level_list *levels, struct tiff_error *error)
{
    const size_t others = plan->chain.count;
    bool counts_pages = false;
    TIFF_EACH_DIALECT (dialect, plan->file->dialects)
        counts_pages |= dialect->counts_page != NULL;
    tiff_sort(levels->items, levels->count, sizeof *levels->items, compare_levels);
    for (size_t i = 0; i < levels->count; i++) {
        counts_pages &= i == 0 || levels->items[i].dir->parent;
        if (!tiff_vector_add(&plan->chain, NULL, error))
            return false;
    }
    struct tiff_dir **chain = plan->chain.items;
    plan->overviews_at = counts_pages ? 1 + others : 1;
    plan->overview_count = levels->count - 1;
    memmove((void *)(chain + (counts_pages ? 1 : levels->count)), (void *)chain,
            others * sizeof(struct tiff_dir *));
    for (size_t i = 0; i < levels->count; i++)
        chain[i == 0 ? 0 : plan->overviews_at + i - 1] = levels->items[i].dir;
    plan->interleaves_masks = can_interleave(levels);
    plan->frame_size = TIFF_GHOST_FRAME_SIZE;
    tiff_ghost_header_write(plan->interleaves_masks, &plan->head);
    return tiff_buffer_check(&plan->head, error);
}

bool tiff_cog_choose(struct tiff_export *plan, const tiff_dir_list *pages, struct tiff_error *error)
{
    level_list levels = {0};
    size_t full_pages = 0;
    bool done = true;
    for (size_t i = 0; done && i < pages->count; i++)
        done = sort_in(plan, pages->items[i], &levels, &full_pages, error);
    const struct tiff_children *children = pages->items[0]->children;
    for (size_t i = 0; done && children && i < children->subs.count; i++)
        done = children->subs.items[i]->removed ||
               sort_in(plan, children->subs.items[i], &levels, &full_pages, error);
    done = done && join_chain(plan, &levels, error);
    free(levels.items);
    return done;
}

/* Readers take any page that is marked as reduced for an overview, and no other. */
bool tiff_cog_amend(struct tiff_export *plan, size_t index, struct tiff_image *image,
                    struct tiff_error *error)
{
    struct tiff_planned_dir *planned = &plan->dirs.items[index];
    if (index >= plan->chain.count)
        return true;
    const bool in_pyramid = index == 0 || index - plan->overviews_at < plan->overview_count;
    const uint32_t type = tiff_ifd_integer(image->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0);
    const uint32_t wanted = (type & ~SUBFILE_REDUCED) |
                            (in_pyramid && index > 0 && tiff_image_is_reduced(image) ? SUBFILE_REDUCED : 0);
    if (!in_pyramid && wanted == type)
        return true;
    planned->amended = tiff_entries_copy(image->ifd, NULL, error);
    if (!planned->amended)
        return false;
    if (index == 0)
        tiff_entries_remove(planned->amended, TIFF_TAG_SUB_IFDS);
    return (wanted == type || tiff_entries_set_number(plan, planned->amended, TIFF_TAG_NEW_SUBFILE_TYPE,
                                                      TIFF_TYPE_LONG, wanted, 1, error)) &&
           (!in_pyramid || tiff_entries_own_segments(planned, image, error));
}

static bool add_tile(struct tiff_export *plan, size_t level, uint64_t index, struct tiff_error *error)
{
    const size_t dir = level == 0 ? 0 : plan->overviews_at + level - 1;
    const struct tiff_extent place = plan->dirs.items[dir].own_segments->places[index];
    if (place.length > UINT32_MAX)
        return tiff_fail(error, EFBIG, "a tile has more than 4 GiB; save a smaller tags/TileWidth");
    return place.length == 0 ||
           tiff_vector_add(&plan->segments,
                           ((struct tiff_planned_segment){
                               .length = place.length, .from = place.offset, .index = index, .dir = dir}),
                           error);
}

bool tiff_cog_list(struct tiff_export *plan, struct tiff_error *error)
{
    const size_t together = plan->interleaves_masks ? 2 : 1;
    for (size_t end = 1 + plan->overview_count; end > 0; end -= together) {
        const uint64_t count =
            plan->dirs.items[end == 1 ? 0 : plan->overviews_at + end - 2].own_segments->count;
        for (uint64_t i = 0; i < count; i++)
            for (size_t level = end - together; level < end; level++)
                if (!add_tile(plan, level, i, error))
                    return false;
    }
    return true;
}
