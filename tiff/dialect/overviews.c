#include "tiff/dialect/overviews.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/dialect/dialect.h"
#include "tiff/meta/photoshop/photoshop.h"

enum { SUBFILE_REDUCED = 1, SUBFILE_MASK = 4, OLD_SUBFILE_REDUCED = 2 };
enum { PHOTOSHOP_OLD_THUMBNAIL = 1033, PHOTOSHOP_THUMBNAIL = 1036 };
enum { XMP_SEARCH_SIZE = 4 << 20 };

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

static bool is_mask(const struct tiff_image *image)
{
    return tiff_ifd_integer(image->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0) & SUBFILE_MASK;
}

static bool is_marked_reduced(const struct tiff_image *image)
{
    return (tiff_ifd_integer(image->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0) & SUBFILE_REDUCED) ||
           tiff_ifd_integer(image->ifd, TIFF_TAG_SUBFILE_TYPE, 0) == OLD_SUBFILE_REDUCED;
}

/* Exif's second directory, which has nothing but a thumbnail. */
static bool is_bare_thumbnail(const struct tiff_image *image)
{
    return tiff_ifd_find(image->ifd, TIFF_TAG_JPEG_INTERCHANGE_FORMAT) &&
           !tiff_ifd_find(image->ifd, TIFF_TAG_IMAGE_WIDTH);
}

static bool is_reduced(struct tiff_image *image)
{
    char description[TIFF_DESCRIPTION_SIZE];
    TIFF_EACH_DIALECT (dialect, tiff_dialects_of(image)) {
        if (!dialect->role)
            continue;
        tiff_description_of(image->ifd, description);
        enum tiff_role role = dialect->role(image, description);
        if (role != TIFF_ROLE_UNSTATED)
            return role == TIFF_ROLE_LEVEL && (image->dir->parent || image->dir->number > 0);
    }
    return is_marked_reduced(image) || is_bare_thumbnail(image);
}

/* A companion is a reduced copy or a mask of another page. */
static bool is_companion(struct tiff_image *image)
{
    return is_reduced(image) || is_mask(image);
}

static bool is_smaller(const struct tiff_layout *overview, const struct tiff_layout *full)
{
    return overview->width <= full->width && overview->height <= full->height &&
           (overview->width < full->width || overview->height < full->height);
}

/* Whether one factor gives both of the overview's sides, each rounded up or down. */
static bool is_in_proportion(const struct tiff_layout *overview, const struct tiff_layout *full)
{
    double width = full->width, height = full->height;
    return (overview->width - 1.0) * height <= (overview->height + 1.0) * width &&
           (overview->height - 1.0) * width <= (overview->width + 1.0) * height;
}

static bool has_same_samples(const struct tiff_layout *a, const struct tiff_layout *b)
{
    if (a->samples != b->samples || a->format != b->format || a->photometric != b->photometric)
        return false;
    for (unsigned i = 0; i < a->samples; i++)
        if (tiff_layout_depth(a, i) != tiff_layout_depth(b, i))
            return false;
    return true;
}

static bool has_same_palette(const struct tiff_image *a, const struct tiff_image *b)
{
    const struct tiff_entry *of_a = tiff_ifd_find(a->ifd, TIFF_TAG_COLOR_MAP);
    const struct tiff_entry *of_b = tiff_ifd_find(b->ifd, TIFF_TAG_COLOR_MAP);
    TIFF_AUTO_BUFFER first = {0};
    TIFF_AUTO_BUFFER second = {0};
    return of_a && of_b && of_a->size == of_b->size && of_a->size > 0 &&
           tiff_entry_read(a->ifd, of_a, &first, NULL) && tiff_entry_read(b->ifd, of_b, &second, NULL) &&
           memcmp(first.data, second.data, first.size) == 0;
}

const char *tiff_overview_obstacle(const struct tiff_image *overview, const struct tiff_image *full)
{
    if (!overview->has_pixels)
        return overview->no_pixels.message;
    if (!is_smaller(&overview->layout, &full->layout))
        return "it is no smaller than the image";
    if (!is_in_proportion(&overview->layout, &full->layout))
        return "its aspect ratio differs from the image's";
    if (!has_same_samples(&overview->layout, &full->layout))
        return "its samples differ from the image's in number, depth or meaning";
    if (full->layout.photometric == TIFF_PHOTOMETRIC_PALETTE && !has_same_palette(overview, full))
        return "its ColorMap is not the image's";
    uint64_t orientation = tiff_ifd_integer(full->ifd, TIFF_TAG_ORIENTATION, 1);
    if (tiff_ifd_integer(overview->ifd, TIFF_TAG_ORIENTATION, orientation) != orientation)
        return "its Orientation is not the image's";
    return "";
}

/* Old-style JPEG uses the same tag for the image's own stream. */
static bool add_thumbnail(struct search *search, const struct tiff_image *image, struct tiff_error *error)
{
    bool is_own = !is_bare_thumbnail(image) &&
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

/* Adds a directory if it is, or looks like, an overview or a thumbnail of the image. */
static bool consider(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct search *search = context;
    struct tiff_image *full = search->image;
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    if (!image)
        return false;
    if (is_reduced(full) && dir != full->dir && image->has_layout &&
        !is_smaller(&image->layout, &full->layout))
        return true;
    if (!add_thumbnail(search, image, error))
        return false;
    bool is_image = dir->kind == TIFF_DIR_PAGE || dir->kind == TIFF_DIR_SUB;
    if (!is_image || dir == full->dir || is_bare_thumbnail(image) || is_mask(image) != is_mask(full))
        return true;
    if (is_reduced(image))
        return add(search, dir, NULL, tiff_overview_obstacle(image, full), error);
    if (image->has_layout && is_smaller(&image->layout, &full->layout) &&
        is_in_proportion(&image->layout, &full->layout))
        return add(search, dir, NULL, "it looks like an overview, but NewSubfileType does not mark it as one",
                   error);
    return true;
}

static double distance_to(const struct search *search, struct tiff_image *overview, struct tiff_image *full)
{
    return !full->has_pixels || tiff_overview_obstacle(overview, full)[0] ? INFINITY
                                                                          : search->distance(overview, full);
}

/* Moves `*number` by `step` over companions, and stops at the last of them. `*page` is then the page beyond,
 * or NULL at the end of the chain. */
static bool skip_companions(const tiff_dir_list *pages, size_t *number, int step, struct tiff_dir **page,
                            struct tiff_error *error)
{
    *page = NULL;
    for (; *number + step < pages->count; *number += step) {
        struct tiff_dir *dir = pages->items[*number + step];
        if (dir->removed)
            continue;
        TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
        if (!image)
            return false;
        if (!is_companion(image)) {
            *page = dir;
            break;
        }
    }
    return true;
}

static bool consider_pages(struct search *search, const tiff_dir_list *pages, size_t first, size_t end,
                           struct tiff_error *error)
{
    for (size_t number = first; number < end; number++) {
        struct tiff_dir *dir = pages->items[number];
        if (!dir->removed && dir != search->image->dir && !tiff_dir_walk(dir, consider, search, error))
            return false;
    }
    return true;
}

/* The pages from `tail` on belong to either `first_dir` or `last_dir`, and the image is one of these two.
 * Considers those that are the image's. They go to `first_dir` only if they resemble it clearly more. */
static bool consider_ambiguous(struct search *search, const tiff_dir_list *pages, size_t tail,
                               struct tiff_dir *first_dir, struct tiff_dir *last_dir,
                               struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *first = tiff_image_load(first_dir, error);
    TIFF_AUTO_IMAGE *last = first ? tiff_image_load(last_dir, error) : NULL;
    if (!last)
        return false;
    for (size_t number = tail; number < pages->count; number++) {
        if (pages->items[number]->removed)
            continue;
        TIFF_AUTO_IMAGE *overview = tiff_image_load(pages->items[number], error);
        if (!overview)
            return false;
        double to_first = distance_to(search, overview, first), to_last = distance_to(search, overview, last);
        bool is_own = search->image->dir == (to_first < 0.9 * to_last ? first_dir : last_dir);
        bool is_stale_for_both = isinf(to_last) && tiff_overview_obstacle(overview, search->image)[0];
        if ((is_own || is_stale_for_both) && !tiff_dir_walk(overview->dir, consider, search, error))
            return false;
    }
    return true;
}

/* gdaladdo appends the first page's overviews to the chain, where they look like the last page's. Only their
 * pixels tell them apart. `*ambiguous` is set if that can apply to the image. */
static bool search_appended(struct search *search, const tiff_dir_list *pages, bool *ambiguous,
                            struct tiff_error *error)
{
    struct tiff_dir *dir = search->image->dir, *first, *second = NULL, *last;
    size_t head = SIZE_MAX, tail = pages->count;
    if (!skip_companions(pages, &head, 1, &first, error) || !skip_companions(pages, &tail, -1, &last, error))
        return false;
    *ambiguous = first && first != last && (dir == first || dir == last);
    if (!*ambiguous)
        return true;
    head = first->number;
    if (!skip_companions(pages, &head, 1, &second, error))
        return false;
    for (size_t number = first->number + 1; number <= head; number++)
        *ambiguous &= pages->items[number]->removed;
    return !*ambiguous || consider_ambiguous(search, pages, tail, first, last, error);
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
        if (!level->has_layout || is_companion(level) || level->layout.width > tiff_div_up(width, 2) ||
            !has_same_samples(&level->layout, full) || !is_in_proportion(&level->layout, full))
            break;
        if (!consider(level->dir, search, error))
            return false;
        width = level->layout.width;
    }
    return true;
}

/* Companions belong to the page before them; at the start of the chain, to the page after. Where there is
 * neither, a writer has marked every page as reduced, and none is an overview. */
static bool search_pages(struct search *search, struct tiff_error *error)
{
    struct tiff_dir *dir = search->image->dir, *before, *after;
    const tiff_dir_list *pages = tiff_tree_pages(dir->file, error);
    size_t start = dir->number, end = dir->number;
    if (!pages || !skip_companions(pages, &start, -1, &before, error) ||
        !skip_companions(pages, &end, 1, &after, error))
        return false;
    if (is_companion(search->image))
        return (!before && !after) || consider_pages(search, pages, start, end + 1, error);
    bool ambiguous;
    return (before || consider_pages(search, pages, start, dir->number, error)) &&
           search_appended(search, pages, &ambiguous, error) &&
           (ambiguous || consider_pages(search, pages, dir->number + 1, end + 1, error)) &&
           (end > dir->number || search_unmarked_levels(search, pages, end + 1, error));
}

/* TIFF/EP and DNG put a thumbnail on top, and the image among its SubIFDs, beside its other previews. */
static bool find_top_directory(struct tiff_image *image, struct tiff_dir **top, struct tiff_error *error)
{
    *top = image->dir;
    if (!image->dir->parent)
        return true;
    TIFF_AUTO_IMAGE *parent = tiff_image_load(image->dir->parent, error);
    if (parent && (is_reduced(parent) || is_companion(image)))
        *top = parent->dir;
    return parent != NULL;
}

bool tiff_overviews_find(struct tiff_image *image, tiff_image_distance *distance,
                         struct tiff_overviews *overviews, struct tiff_error *error)
{
    struct search search = {image, overviews, distance};
    struct tiff_dir *top;
    return find_top_directory(image, &top, error) && tiff_dir_walk(top, consider, &search, error) &&
           add_photoshop_parts(&search, error) && add_xmp_thumbnail(&search, error) &&
           (image->dir->kind != TIFF_DIR_PAGE || search_pages(&search, error));
}
