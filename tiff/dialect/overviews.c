#include "tiff/dialect/overviews.h"

#include <stdio.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/interrupt.h"
#include "tiff/dialect/companions.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/series.h"
#include "tiff/meta/photoshop/photoshop.h"

enum { PHOTOSHOP_OLD_THUMBNAIL = 1033, PHOTOSHOP_THUMBNAIL = 1036 };
enum { XMP_SEARCH_SIZE = 4 << 20, MAX_LISTED = 256 };

struct search {
    struct tiff_image *image;
    struct tiff_overviews *overviews;
    tiff_image_distance *distance;
};

void tiff_overviews_free(struct tiff_overviews *overviews)
{
    free(overviews->items);
    *overviews = (struct tiff_overviews){0};
}

static bool add(struct search *search, struct tiff_dir *dir, const char *part, const char *stale,
                struct tiff_error *error)
{
    struct tiff_overview overview = {.dir = dir, .part = part};
    snprintf(overview.stale, sizeof overview.stale, "%s", stale);
    return tiff_vector_add(search->overviews, overview, error);
}

/* Old-style JPEG uses the same tag for the image's own stream. */
static bool add_thumbnail(struct search *search, const struct tiff_image *image, struct tiff_error *error)
{
    bool is_own = !tiff_image_is_bare_thumbnail(image) &&
                  tiff_ifd_integer(image->ifd, TIFF_TAG_COMPRESSION, 0) == TIFF_COMPRESSION_OLD_JPEG;
    return is_own || tiff_ifd_integer(image->ifd, TIFF_TAG_JPEG_INTERCHANGE_FORMAT, 0) == 0 ||
           add(search, image->dir, "thumbnail.jpg", "thumbnails are not regenerated", error);
}

static bool add_photoshop_parts(struct search *search, struct tiff_error *error)
{
    struct tiff_image *image = search->image;
    if (!tiff_photoshop_applies(image->ifd))
        return true;
    const struct tiff_photoshop *photoshop = tiff_photoshop_of(image, error);
    if (!photoshop)
        return false;
    bool has_thumbnail = false;
    for (size_t i = 0; i < photoshop->resources.count; i++) {
        uint32_t key = photoshop->resources.items[i].key;
        has_thumbnail |= key == PHOTOSHOP_THUMBNAIL || key == PHOTOSHOP_OLD_THUMBNAIL;
    }
    return (!has_thumbnail ||
            add(search, image->dir, "tags/Photoshop", "its thumbnail is not regenerated", error)) &&
           (photoshop->layer_count == 0 ||
            add(search, image->dir, "tags/ImageSourceData", "its layers are not edited", error));
}

static bool add_xmp_thumbnail(struct search *search, struct tiff_error *error)
{
    static const char property[] = "GImg:image";
    const struct tiff_ifd *ifd = search->image->ifd;
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_XMP);
    if (!entry || entry->state != TIFF_ENTRY_OK || entry->size == 0)
        return true;
    size_t size = tiff_min(entry->size, XMP_SEARCH_SIZE);
    TIFF_AUTO_FREE char *text = tiff_allocate(size, 1, error);
    if (!text || !tiff_entry_read_part(ifd, entry, 0, text, size, error))
        return false;
    return !memmem(text, size, property, strlen(property)) ||
           add(search, search->image->dir, "tags/XMP", "its thumbnail is not regenerated", error);
}

/* Whether `other` is a full-resolution image of its own, and not the one whose overviews are sought. */
static bool is_rival(const struct search *search, struct tiff_image *other)
{
    const struct tiff_layout *full = &search->image->layout;
    return other->dir->kind == TIFF_DIR_SUB && other->dir != search->image->dir && other->has_pixels &&
           !tiff_image_is_companion(other) && !tiff_image_is_companion(search->image) &&
           !(tiff_layout_is_smaller(&other->layout, full) &&
             tiff_layout_is_in_proportion(&other->layout, full));
}

/* A SubIFD may be a layer or another exposure. An overview is that image's if it is its child, or follows it
 * and clearly looks more like it. */
static bool is_of_another_sub_ifd(const struct search *search, struct tiff_image *overview, bool *foreign,
                                  struct tiff_error *error)
{
    const struct tiff_dir *dir = overview->dir;
    *foreign = false;
    if (dir->kind != TIFF_DIR_SUB || !dir->parent)
        return true;
    TIFF_AUTO_IMAGE *parent = tiff_image_load(dir->parent, error);
    if (!parent)
        return false;
    *foreign = is_rival(search, parent);
    for (size_t i = dir->number - tiff_min(dir->number, MAX_LISTED); i < dir->number && !*foreign; i++) {
        struct tiff_dir *sibling = dir->parent->children->subs.items[i];
        if (sibling->removed)
            continue;
        TIFF_AUTO_IMAGE *other = tiff_image_load(sibling, error);
        if (!other)
            return false;
        if (is_rival(search, other) && !tiff_overview_obstacle(overview, other)[0] &&
            !tiff_overview_obstacle(overview, search->image)[0])
            *foreign = search->distance(overview, other) <
                       TIFF_CLEARLY_CLOSER * search->distance(overview, search->image);
    }
    return tiff_may_continue(error);
}

/* Adds a directory if it is, or looks like, an overview or a thumbnail of the image. */
static bool consider(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct search *search = context;
    struct tiff_image *full = search->image;
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    if (!image)
        return false;
    if (tiff_image_is_reduced(full) && dir != full->dir && image->has_layout &&
        !tiff_layout_is_smaller(&image->layout, &full->layout))
        return true;
    if (!add_thumbnail(search, image, error))
        return false;
    bool is_image = dir->kind == TIFF_DIR_PAGE || dir->kind == TIFF_DIR_SUB;
    if (!is_image || dir == full->dir || tiff_image_is_bare_thumbnail(image) ||
        tiff_image_is_mask(image) != tiff_image_is_mask(full))
        return true;
    bool foreign;
    if (!is_of_another_sub_ifd(search, image, &foreign, error))
        return false;
    if (foreign)
        return true;
    if (tiff_image_is_reduced(image))
        return add(search, dir, NULL, tiff_overview_obstacle(image, full), error);
    if (image->has_layout && tiff_layout_is_smaller(&image->layout, &full->layout) &&
        tiff_layout_is_in_proportion(&image->layout, &full->layout))
        return add(search, dir, NULL, "it looks like an overview, but NewSubfileType does not mark it as one",
                   error);
    return true;
}

/* Some writers leave a pyramid's levels unmarked. Each is at most half as wide as the one before, so few
 * pages are looked at. */
static bool search_unmarked_levels(struct search *search, const tiff_dir_list *pages, size_t number,
                                   struct tiff_error *error)
{
    const struct tiff_layout *full = &search->image->layout;
    for (uint32_t width = full->width; width > 1 && number < pages->count; number++) {
        if (pages->items[number]->removed)
            continue;
        TIFF_AUTO_IMAGE *level = tiff_image_load(pages->items[number], error);
        if (!level)
            return false;
        if (!level->has_layout || tiff_image_is_companion(level) ||
            level->layout.width > tiff_div_up(width, 2) ||
            !tiff_layout_has_same_samples(&level->layout, full) ||
            !tiff_layout_is_in_proportion(&level->layout, full))
            break;
        if (!consider(level->dir, search, error))
            return false;
        width = level->layout.width;
    }
    return true;
}

static bool consider_page(struct tiff_dir *page, bool certain, void *search, struct tiff_error *error)
{
    return certain
               ? tiff_dir_walk(page, consider, search, error)
               : add(search, page, NULL, "it could belong to any of several pages that look alike", error);
}

static bool search_pages(struct search *search, struct tiff_error *error)
{
    struct tiff_dir *owner;
    const tiff_dir_list *pages = tiff_tree_pages(search->image->file, error);
    if (!pages ||
        !tiff_companions_visit(search->image, search->distance, consider_page, search, &owner, error))
        return false;
    if (tiff_image_is_mask(search->image) && !tiff_image_is_reduced(search->image))
        search->overviews->masked = owner;
    return tiff_image_is_companion(search->image) ||
           search_unmarked_levels(search, pages, search->image->dir->number + 1, error);
}

static bool add_of_slide(struct search *search, struct tiff_dir *dir, const char *stale,
                         struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *page = tiff_image_load(dir, error);
    return page && add(search, dir, NULL, stale ? stale : tiff_overview_obstacle(page, search->image), error);
}

/* The same plane of each smaller level, and the thumbnails. */
static bool add_slide_copies(struct search *search, const struct tiff_series *series, size_t level,
                             uint64_t plane, const char *stale, struct tiff_error *error)
{
    const struct tiff_level *levels = series->levels.items;
    if (!stale && (levels[level].padding_x || levels[level].padding_y))
        stale = "the edited level is padded to whole tiles, so their pixels do not line up";
    for (size_t i = level + 1; i < series->levels.count; i++) {
        struct tiff_dir *dir = tiff_series_plane(series, i, plane).dir;
        const char *padded = levels[i].padding_x || levels[i].padding_y
                                 ? "it is padded to whole tiles, so their pixels do not line up"
                                 : NULL;
        if (dir && !add_of_slide(search, dir, stale ? stale : padded, error))
            return false;
    }
    if (!stale && series->plane_count > 1)
        stale = "it stands for several planes";
    for (size_t i = 0; series->role == TIFF_SERIES_IMAGE && i < series->list->series.count; i++) {
        const struct tiff_series *other = series->list->series.items[i];
        const struct tiff_level *full = &other->levels.items[0];
        /* Levels that do not fit the pyramid have become plain series. */
        const bool is_stray = other->dialect != series->dialect && full->width < levels[level].width;
        for (size_t j = 0; is_stray && j < other->levels.count; j++)
            if (!add_of_slide(search, other->levels.items[j].first_page,
                              "it may be a level, but the slide's metadata does not say of which plane",
                              error))
                return false;
        if (!is_stray && other->role == TIFF_SERIES_THUMBNAIL &&
            !add_of_slide(search, full->first_page, stale, error))
            return false;
    }
    struct tiff_dir *first = series->list->series.items[0]->levels.items[0].first_page;
    return !series->is_in_description ||
           add(search, first, "tags/ImageDescription", "the copy in its XML is not regenerated", error);
}

static bool search_series(struct search *search, const struct tiff_series *series, const char *stale,
                          bool *found, struct tiff_error *error)
{
    for (size_t level = 0; level < series->levels.count; level++)
        for (size_t i = 0; i < series->levels.items[level].runs.count; i++) {
            const struct tiff_page_run *run = &series->levels.items[level].runs.items[i];
            if ((*found = run->dir == search->image->dir))
                return add_slide_copies(search, series, level, run->first, stale, error);
        }
    return true;
}

/* Sets `found` if the image is in a series of a slide. */
static bool search_slide(struct search *search, bool *found, struct tiff_error *error)
{
    struct tiff_file *file = search->image->file;
    TIFF_EACH_DIALECT (dialect, file->dialects) {
        const struct tiff_series_list *list = dialect->is_slide ? tiff_series_of(file, error) : NULL;
        if (dialect->is_slide && !list)
            return false;
        for (size_t i = 0; list && i < list->series.count && !*found; i++)
            if (list->series.items[i]->dialect == dialect->id &&
                !search_series(search, list->series.items[i], dialect->stale_levels, found, error))
                return false;
    }
    return true;
}

/* The tree shows a SubIFD that several pages list under the first of them. */
static bool add_shared_sub_ifds(struct search *search, struct tiff_error *error)
{
    struct tiff_image *image = search->image;
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, TIFF_TAG_SUB_IFDS);
    uint64_t offset, count = tiff_min(tiff_entry_integers_held(image->ifd, entry), MAX_LISTED);
    for (uint64_t i = 0; i < count; i++) {
        if (!tiff_entry_integers(image->ifd, entry, i, 1, &offset, error))
            return false;
        struct tiff_dir *sub = tiff_tree_at(image->file, offset);
        if (sub && sub->kind == TIFF_DIR_SUB && sub->parent != image->dir &&
            sub->parent->kind == TIFF_DIR_PAGE && image->dir->kind == TIFF_DIR_PAGE &&
            !add(search, sub, NULL, "another page shares it", error))
            return false;
    }
    return true;
}

/* TIFF/EP and DNG put a thumbnail on top, and the image among its SubIFDs, beside its other previews. */
static bool find_top_directory(struct tiff_image *image, struct tiff_dir **top, struct tiff_error *error)
{
    *top = image->dir;
    if (!image->dir->parent)
        return true;
    TIFF_AUTO_IMAGE *parent = tiff_image_load(image->dir->parent, error);
    if (parent && (tiff_image_is_reduced(parent) || tiff_image_is_companion(image)))
        *top = parent->dir;
    return parent != NULL;
}

bool tiff_overviews_find(struct tiff_image *image, tiff_image_distance *distance,
                         struct tiff_overviews *overviews, struct tiff_error *error)
{
    struct search search = {image, overviews, distance};
    struct tiff_dir *top;
    bool in_slide = false;
    if (tiff_image_is_mask(image) && !tiff_image_is_reduced(image))
        overviews->masked = image->dir->parent;
    return find_top_directory(image, &top, error) && tiff_dir_walk(top, consider, &search, error) &&
           add_shared_sub_ifds(&search, error) && add_photoshop_parts(&search, error) &&
           add_xmp_thumbnail(&search, error) &&
           (image->dir->kind != TIFF_DIR_PAGE ||
            (search_slide(&search, &in_slide, error) && (in_slide || search_pages(&search, error))));
}
