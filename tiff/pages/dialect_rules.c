#include "tiff/base/interrupt.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/dialect/subfile.h"
#include "tiff/pages/rules.h"
#include "tiff/write/pixels/contiguous_stack.h"
#include "tiff/write/stack_guards.h"

#define PLAIN_PAGES "; to make it a file of plain pages, delete the ImageDescription that describes the stack"

static bool check_not_fixed(const struct tiff_file *file, struct tiff_error *error)
{
    TIFF_EACH_DIALECT (dialect, file->dialects)
        if (dialect->fixes_pages)
            return tiff_fail(
                error, EPERM,
                "readers of %s files know what each page is by its place, so pages can be deleted, but "
                "not moved, added or replaced; collect the images that you want in another file",
                dialect->name);
    return true;
}

static bool refuse_move(const struct tiff_dialect *dialect, const struct tiff_dir *page,
                        struct tiff_error *error)
{
    return tiff_fail(
        error, EPERM,
        "the %s metadata says which plane ifd/%u is, and would be false in this order" PLAIN_PAGES,
        dialect->name, page->name);
}

/* For a page that gets another predecessor. */
static bool check_moved(struct tiff_dir *page, uint32_t dialects, struct tiff_error *error)
{
    TIFF_EACH_DIALECT (dialect, dialects) {
        if (!dialect->counts_page || !dialect->counts_page(page))
            continue;
        TIFF_AUTO_IMAGE *image = tiff_image_load(page, error);
        if (!image)
            return false;
        if (!dialect->describes_runs || tiff_stack_described_by(image) != dialect)
            return refuse_move(dialect, page, error);
    }
    return tiff_may_continue(error);
}

bool tiff_dialects_allow_order(const tiff_dir_list *before, const tiff_dir_list *after,
                               struct tiff_error *error)
{
    struct tiff_file *file = after->items[0]->file;
    const tiff_dir_list *all = tiff_tree_pages(file, error);
    TIFF_AUTO_IMAGE *first =
        all && check_not_fixed(file, error) ? tiff_image_load(after->items[0], error) : NULL;
    TIFF_AUTO_FREE struct tiff_dir **previous =
        first ? tiff_allocate_zeroed(all->count, sizeof(struct tiff_dir *), error) : NULL;
    if (!previous)
        return false;
    /* A description that came with an appended page starts to count once that page is the first. */
    const struct tiff_dialect *describer =
        first->dir == before->items[0] ? NULL : tiff_stack_described_by(first);
    if (describer && !describer->describes_runs)
        return refuse_move(describer, first->dir, error);
    for (size_t i = 1; i < before->count; i++)
        previous[before->items[i]->number] = before->items[i - 1];
    for (size_t i = 0; i < after->count; i++)
        if (previous[after->items[i]->number] != (i ? after->items[i - 1] : NULL) &&
            !check_moved(after->items[i], describer ? tiff_dialects_of(first) : file->dialects, error))
            return false;
    return true;
}

bool tiff_dialects_allow_append(struct tiff_file *file, struct tiff_error *error)
{
    struct tiff_dir *first = tiff_tree_at(file, file->header.first_offset);
    if (!first)
        return tiff_fail(error, EPERM, "this file has no page to append to; look in forensics/orphans");
    TIFF_EACH_DIALECT (dialect, file->dialects)
        if (!dialect->fixes_pages && !dialect->describes_runs && dialect->counts_page &&
            dialect->counts_page(first))
            return tiff_fail(
                error, EPERM,
                "the %s metadata counts this file's pages, and would be false with more" PLAIN_PAGES,
                dialect->name);
    return check_not_fixed(file, error);
}

/* A plane of a stack can give way to one that readers cannot tell from the others. */
static bool check_plane(const struct tiff_dialect *dialect, struct tiff_image *old,
                        struct tiff_dir *replacement, struct tiff_error *error)
{
    if (tiff_stack_described_by(old) == dialect || tiff_page_is_first(old))
        return tiff_fail(
            error, EPERM,
            "this page holds the %s metadata of the stack; save its image.npy to change its pixels",
            dialect->name);
    if (!tiff_contiguous_stack_check_free(old, error))
        return false;
    if (!replacement)
        return true;
    TIFF_AUTO_IMAGE *new = tiff_image_load(replacement, error);
    if (!new)
        return false;
    char description[TIFF_DESCRIPTION_SIZE];
    tiff_description_of(new->ifd, description);
    return (tiff_pages_are_stored_alike(old->dir, replacement) &&
            tiff_layout_has_same_samples(&old->layout, &new->layout) &&
            !(dialect->describes_runs && dialect->marks_image(new->ifd, description))) ||
           tiff_fail(error, EPERM,
                     "the %s metadata describes this page as a plane of a stack, and the new one differs in "
                     "its size, "
                     "samples, storage or description; save image.npy to change the pixels",
                     dialect->name);
}

bool tiff_dialects_allow_replacement(struct tiff_dir *page, struct tiff_dir *replacement,
                                     struct tiff_error *error)
{
    struct tiff_frame_stack stack;
    TIFF_AUTO_IMAGE *old = check_not_fixed(page->file, error) ? tiff_image_load(page, error) : NULL;
    if (!old)
        return false;
    if (tiff_frame_stack_find(old, &stack))
        return tiff_fail(error, EPERM,
                         "this page stands for a whole stack from %s, whose other frames would be lost; "
                         "write a new file instead",
                         stack.dialect->name);
    const bool is_alone = tiff_page_is_first(old) && !tiff_page_has_next(old);
    TIFF_EACH_DIALECT (dialect, is_alone ? 0 : page->file->dialects)
        if (dialect->counts_page && dialect->counts_page(page) &&
            !check_plane(dialect, old, replacement, error))
            return false;
    return true;
}
