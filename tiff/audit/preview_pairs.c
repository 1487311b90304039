#include "tiff/audit/preview_pairs.h"

#include "tiff/base/interrupt.h"
#include "tiff/base/map.h"
#include "tiff/base/sorted.h"
#include "tiff/dialect/companions.h"
#include "tiff/dialect/series.h"
#include "tiff/image/segments.h"
#include "tiff/meta/photoshop/photoshop.h"
#include "tiff/pixels/compare.h"
#include "tiff/view/jpeg_files.h"

/* Finding an owner by its pixels reads the whole run of pages, so it is done for only a few. */
enum { MAX_DOUBTFUL = 32 };

struct search {
    tiff_preview_pairs *pairs;
    struct tiff_map owners;     /* from a directory whose role a series states, to its image or itself */
    struct tiff_dir *last_page; /* the latest one at full resolution */
    size_t full_pages, run;     /* so far, and since the last reduced one */
    bool after_reduced, first_is_bare;
    tiff_dir_list waiting; /* reduced pages before the first full one */
    tiff_dir_list doubtful;
    struct tiff_image *top; /* of what may be a pyramid with unmarked levels */
    uint32_t level_width;   /* of its latest level */
};

static bool add(struct search *search, struct tiff_dir *image, struct tiff_dir *preview, const char *part,
                struct tiff_extent jpeg, struct tiff_error *error)
{
    return !image || tiff_vector_add(search->pairs,
                                     ((struct tiff_preview_pair){image, preview, part, jpeg, false}), error);
}

static bool add_series(struct search *search, const struct tiff_series *series, struct tiff_error *error)
{
    for (size_t level = 0; series->role != TIFF_SERIES_THUMBNAIL && level < series->levels.count; level++) {
        for (size_t i = 0; i < series->levels.items[level].runs.count; i++) {
            const struct tiff_page_run *run = &series->levels.items[level].runs.items[i];
            struct tiff_plane full = tiff_series_plane(series, 0, run->first * series->planes_per_page);
            bool is_preview = level > 0 && series->role != TIFF_SERIES_MASK && full.dir && full.frame == 0 &&
                              full.dir->file == run->dir->file;
            if (run->dir->file == series->list->file && (level > 0 || series->role != TIFF_SERIES_IMAGE) &&
                !tiff_map_add(&search->owners, run->dir->id, is_preview ? full.dir : run->dir, error))
                return false;
        }
    }
    return true;
}

bool tiff_find_separate_jpeg(struct tiff_image *image, struct tiff_extent *jpeg)
{
    if (!tiff_ifd_find(image->ifd, TIFF_TAG_JPEG_INTERCHANGE_FORMAT) ||
        !tiff_jpeg_find_thumbnail(image->ifd, jpeg))
        return false;
    if (!image->has_pixels)
        return true;
    const struct tiff_segments *segments = tiff_segments_of(image, NULL);
    return image->layout.compression != TIFF_COMPRESSION_OLD_JPEG && segments &&
           tiff_segment_place(segments, 0).offset - jpeg->offset >= jpeg->length;
}

/* Adds what the directory shows of `owner`: its pixels, unless it is the owner, and its thumbnails. */
static bool add_directory(struct search *search, struct tiff_dir *owner, struct tiff_image *image,
                          struct tiff_error *error)
{
    struct tiff_extent jpeg = {0};
    if ((owner != image->dir && image->has_pixels && !add(search, owner, image->dir, NULL, jpeg, error)) ||
        (tiff_find_separate_jpeg(image, &jpeg) &&
         !add(search, owner, image->dir, "thumbnail.jpg", jpeg, error)))
        return false;
    if (!tiff_photoshop_applies(image->ifd))
        return true;
    const struct tiff_photoshop *photoshop = tiff_photoshop_of(image, error);
    return photoshop && (!tiff_photoshop_find_thumbnail(photoshop, image->ifd->source, &jpeg) ||
                         add(search, owner, image->dir, "photoshop/thumbnail.jpg", jpeg, error));
}

/* The directories of one page, at every depth. */
struct family {
    struct search *search;
    struct tiff_dir *main; /* its first image at full resolution; in DNG and TIFF/EP, that is a SubIFD */
    size_t full_count;
};

static bool is_full(struct tiff_image *image)
{
    return image->dir->kind >= TIFF_DIR_SUB && image->has_layout && !tiff_image_is_companion(image);
}

static bool find_main(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct family *family = context;
    TIFF_AUTO_IMAGE *image = tiff_may_continue(error) ? tiff_image_load(dir, error) : NULL;
    if (image && is_full(image) && !tiff_map_get(&family->search->owners, dir->id) && !family->full_count++)
        family->main = dir;
    return image != NULL;
}

static bool add_member(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    const struct family *family = context;
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    if (!image || tiff_image_is_mask(image))
        return image != NULL;
    struct tiff_dir *owner = tiff_map_get(&family->search->owners, dir->id);
    if (is_full(image) && !owner)
        owner = dir;
    /* Among several layers or exposures, a reduced SubIFD may be any one's. */
    bool in_doubt = family->full_count > 1 && dir->kind == TIFF_DIR_SUB;
    return add_directory(family->search,
                         in_doubt && owner != dir ? NULL
                         : owner                  ? owner
                                                  : family->main,
                         image, error);
}

static bool add_family(struct search *search, struct tiff_dir *page, struct tiff_dir *owner,
                       struct tiff_error *error)
{
    return tiff_dir_walk(page, add_member, &(struct family){search, owner, 1}, error);
}

/* ImageMagick writes a pyramid as ordinary pages, each half as wide as the one before. */
static bool add_unmarked_level(struct search *search, struct tiff_dir *page, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(page, error);
    if (!image)
        return false;
    bool is_level = search->top && image->layout.width <= tiff_div_up(search->level_width, 2) &&
                    !tiff_overview_obstacle(image, search->top)[0];
    search->level_width = image->layout.width;
    if (is_level)
        return tiff_vector_add(
            search->pairs, ((struct tiff_preview_pair){search->top->dir, page, .is_unmarked = true}), error);
    tiff_image_release(search->top);
    search->top = tiff_steal(&image);
    return true;
}

static bool add_full_page(struct search *search, struct tiff_dir *page, struct family *family,
                          struct tiff_error *error)
{
    while (search->waiting.count)
        if (!add_family(search, search->waiting.items[--search->waiting.count], family->main, error))
            return false;
    search->first_is_bare |= ++search->full_pages == 2 && !search->after_reduced;
    search->run = search->after_reduced ? 1 : search->run + 1;
    search->after_reduced = false;
    search->last_page = family->main;
    return add_unmarked_level(search, family->main, error) && tiff_dir_walk(page, add_member, family, error);
}

static bool add_page(struct search *search, struct tiff_dir *page, struct tiff_error *error)
{
    struct family family = {search, NULL, 0};
    if (!tiff_dir_walk(page, find_main, &family, error))
        return false;
    if (family.main)
        return add_full_page(search, page, &family, error);
    TIFF_AUTO_IMAGE *image = tiff_image_load(page, error);
    if (!image)
        return false;
    struct tiff_dir *stated = tiff_map_get(&search->owners, page->id);
    if (stated == page || (!stated && (!tiff_image_is_reduced(image) || tiff_image_is_mask(image))))
        return true;
    search->after_reduced = true;
    if (stated)
        return add_family(search, page, stated, error);
    if (!search->last_page)
        return tiff_vector_add(&search->waiting, page, error);
    /* gdaladdo puts the first page's overviews after all others. */
    if (search->run == 1 && !search->first_is_bare)
        return add_family(search, page, search->last_page, error);
    return tiff_vector_add(&search->doubtful, page, error);
}

static bool ignore_companion(struct tiff_dir *companion TIFF_UNUSED, bool certain TIFF_UNUSED,
                             void *context TIFF_UNUSED, struct tiff_error *error TIFF_UNUSED)
{
    return true;
}

static bool add_doubtful(struct search *search, struct tiff_dir *page, struct tiff_error *error)
{
    struct tiff_dir *owner;
    TIFF_AUTO_IMAGE *image = tiff_image_load(page, error);
    return image &&
           tiff_companions_visit(image, tiff_overview_distance, ignore_companion, NULL, &owner, error) &&
           add_family(search, page, owner, error);
}

static int compare_pairs(const void *left, const void *right)
{
    const struct tiff_preview_pair *a = left, *b = right;
    return a->image != b->image       ? tiff_compare(a->image->id, b->image->id)
           : a->preview != b->preview ? tiff_compare(a->preview->id, b->preview->id)
                                      : tiff_compare(a->jpeg.offset, b->jpeg.offset);
}

static void free_search(struct search *search)
{
    tiff_image_release(search->top);
    tiff_map_free(&search->owners);
    free(search->waiting.items);
    free(search->doubtful.items);
}

bool tiff_preview_pairs_find(struct tiff_file *file, tiff_preview_pairs *pairs, struct tiff_error *error)
{
    TIFF_CLEANUP(free_search) struct search search = {.pairs = pairs};
    const struct tiff_series_list *list = tiff_series_of(file, error);
    const tiff_dir_list *pages = list ? tiff_tree_pages(file, error) : NULL;
    if (!pages)
        return false;
    for (size_t i = 0; i < list->series.count; i++)
        if (!add_series(&search, list->series.items[i], error))
            return false;
    for (size_t i = 0; i < pages->count; i++)
        if (!pages->items[i]->removed && !add_page(&search, pages->items[i], error))
            return false;
    for (size_t i = 0; search.doubtful.count <= MAX_DOUBTFUL && i < search.doubtful.count; i++)
        if (!add_doubtful(&search, search.doubtful.items[i], error))
            return false;
    tiff_sort(pairs->items, pairs->count, sizeof *pairs->items, compare_pairs);
    return true;
}
