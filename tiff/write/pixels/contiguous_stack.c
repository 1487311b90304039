#include "tiff/write/pixels/contiguous_stack.h"

#include "tiff/dialect/frame_stack.h"
#include "tiff/image/segments.h"

bool tiff_contiguous_stack_check_free(struct tiff_image *image, struct tiff_error *error)
{
    bool may_be_frame =
        image->dir->kind == TIFF_DIR_PAGE && image->layout.compression == TIFF_COMPRESSION_NONE;
    TIFF_EACH_DIALECT (dialect, may_be_frame ? image->file->dialects : 0)
        if (dialect->pinned_strips_refusal)
            return tiff_fail(error, EPERM, "%s", dialect->pinned_strips_refusal);
    /* The page that describes a stack can be any earlier one, so every dialect is asked. */
    TIFF_EACH_DIALECT (dialect, may_be_frame ? TIFF_ALL_DIALECTS : 0) {
        const char *reason = dialect->pins_page ? dialect->pins_page(image) : NULL;
        if (reason)
            return tiff_fail(error, EPERM, "%s", reason);
    }
    return true;
}

/* Some formats' readers know only the ways in which the instrument stores a page. */
static bool check_readers_layout(struct tiff_image *image, const struct tiff_layout *layout,
                                 struct tiff_error *error)
{
    if (image->dir->kind != TIFF_DIR_PAGE)
        return true;
    if (image->file->quirks.counts_are_decoded)
        return tiff_fail(error, EPERM,
                         "readers of this format ignore the byte counts, and would misread a page that is "
                         "stored in another way; save the image as a plain TIFF, and change that");
    const bool rearranges = layout->tiled != image->layout.tiled || layout->planar != image->layout.planar;
    const bool is_alone = tiff_page_is_first(image) && !tiff_page_has_next(image);
    const bool resizes_tiles = layout->tiled && image->layout.tiled &&
                               (layout->segment_width != image->layout.segment_width ||
                                layout->segment_height != image->layout.segment_height);
    TIFF_EACH_DIALECT (dialect, is_alone ? 0 : image->file->dialects)
        if (dialect->stale_levels && resizes_tiles)
            return tiff_fail(
                error, EPERM,
                "the tiles of a %s slide overlap, and its readers join them, so their size cannot "
                "change; copy this page's page.tif, and change the copy",
                dialect->name);
        else if (dialect->is_slide && rearranges)
            return tiff_fail(
                error, EPERM,
                "readers of %s slides know a page by whether it is tiled and by the order of its "
                "samples, so those cannot change; copy its page.tif, and change the copy",
                dialect->name);
    return true;
}

bool tiff_contiguous_stack_check_new(struct tiff_image *image, const struct tiff_layout *layout,
                                     struct tiff_error *error)
{
    TIFF_EACH_DIALECT (dialect, layout->planar != image->layout.planar ? tiff_dialects_of(image) : 0)
        if (dialect->states_sample_order)
            return tiff_fail(error, EPERM,
                             "the %s description states the order of the samples, and readers would mix them "
                             "up; delete the first page's ImageDescription, and then change this",
                             dialect->name);
    if (!check_readers_layout(image, layout, error))
        return false;
    if (image->dir->kind != TIFF_DIR_PAGE || !tiff_layout_can_be_one_run(layout))
        return true;
    struct tiff_dir *start = tiff_tree_at(image->file, image->file->header.first_offset);
    TIFF_AUTO_IMAGE *first = start ? tiff_image_load(start, NULL) : NULL;
    struct tiff_image *pages[] = {image, first};
    for (size_t i = 0; i < TIFF_LENGTH(pages); i++) {
        const struct tiff_dialect *dialect =
            pages[i] && tiff_page_has_next(pages[i]) ? tiff_stack_described_by(pages[i]) : NULL;
        if (dialect && dialect->pins_page)
            return tiff_fail(error, EPERM,
                             "%s reads an uncompressed stack as one block, and pages that are re-encoded one "
                             "by one do not form one; choose another Compression, or delete the "
                             "ImageDescription of the stack's first page",
                             dialect->name);
    }
    return true;
}

static bool is_one_run(struct tiff_image *image, bool *in_run, struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    *in_run = false;
    if (!image->has_pixels || !tiff_layout_can_be_one_run(layout))
        return true;
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    if (!segments)
        return false;
    *in_run = segments->count >= layout->segment_count && segments->offsets[0] != 0;
    for (uint64_t i = 1; *in_run && i < layout->segment_count; i++)
        *in_run =
            segments->offsets[i] == tiff_add(segments->offsets[i - 1], tiff_layout_shape(layout, i - 1).size);
    return true;
}

static bool is_stored_alike(const struct tiff_image *a, const struct tiff_image *b)
{
    return b && b->has_pixels && a->layout.compression == b->layout.compression &&
           a->layout.width == b->layout.width && a->layout.height == b->layout.height &&
           a->layout.segment_count == b->layout.segment_count;
}

/* Where the first page of a series has its strips in one run, tifffile reads each of the others from its
 * first strip on, and ignores the rest of its offsets. That needs no description. */
bool tiff_contiguous_stack_check_resize(struct tiff_image *image, struct tiff_error *error)
{
    const struct tiff_dir *dir = image->dir, *page = dir->parent ? dir->parent : dir;
    bool in_run;
    if (!tiff_contiguous_stack_check_free(image, error) || !is_one_run(image, &in_run, error))
        return false;
    if (!in_run || image->layout.segment_count == 1 || page->kind != TIFF_DIR_PAGE || page->number == 0)
        return true;
    TIFF_AUTO_IMAGE *first = tiff_page_load(image->file, 0);
    TIFF_AUTO_IMAGE *previous = tiff_page_load(image->file, page->number - 1);
    TIFF_AUTO_IMAGE *own = tiff_page_load(image->file, page->number);
    return !own || !(is_stored_alike(own, first) || is_stored_alike(own, previous)) ||
           tiff_fail(error, EPERM,
                     "tifffile reads each page of this uncompressed stack as one block, and would show wrong "
                     "pixels if a strip moved; set Compression on every page first");
}

bool tiff_contiguous_stack_check(struct tiff_image *image, struct tiff_edit_options options,
                                 struct tiff_error *error)
{
    struct tiff_error cause;
    if (!options.keep_old || tiff_contiguous_stack_check_resize(image, &cause))
        return true;
    if (cause.code != EPERM)
        return tiff_fail_as(error, &cause);
    return tiff_fail(error, EPERM, "%s; or mount without %s", cause.message,
                     options.repair ? "repair" : "keep_old");
}

bool tiff_contiguous_stack_keep(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *committed = tiff_image_load(dir, error);
    TIFF_AUTO_IMAGE *staged = committed ? tiff_edit_load(edit, dir, error) : NULL;
    bool in_run;
    if (!staged || !is_one_run(committed, &in_run, error))
        return false;
    /* An earlier save of this edit may have re-encoded it. */
    if (!in_run || !is_stored_alike(committed, staged) ||
        committed->layout.segment_height != staged->layout.segment_height ||
        committed->layout.segment_width != staged->layout.segment_width ||
        committed->layout.planar != staged->layout.planar)
        return true;
    struct tiff_edit_options options = tiff_edit_options(edit);
    if (!options.keep_old)
        return tiff_edit_keep_in_place(edit, dir, error);
    if (committed->layout.segment_count > 1 || dir->number > 0 || committed->ifd->next != 0)
        tiff_edit_report(
            edit, dir, NULL,
            "saved, but with %s the new strips cannot take the places of the old, so the pixels no "
            "longer lie in one run; map a copy of compact.tif if a program needs that",
            options.repair ? "repair" : "keep_old");
    return true;
}
