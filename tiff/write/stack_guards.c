#include "tiff/write/stack_guards.h"

#include "tiff/base/interrupt.h"
#include "tiff/dialect/dialect.h"
#include "tiff/ifd/tree.h"
#include "tiff/write/edit.h"

/* Whether it moves, and has a row in the index; `offset` is the one in that row. */
static bool leaves_its_frame(const struct tiff_plan *plan, const struct tiff_rewrite *rewrite,
                             uint64_t offset)
{
    return rewrite->moves && !rewrite->returns &&
           tiff_index_rows_list(&plan->editor->refcounts.index, offset);
}

static bool can_return(const struct tiff_plan *plan, const struct tiff_rewrite *rewrite)
{
    return !plan->editor->options.keep_old &&
           tiff_rewrite_summarise(rewrite).entry_count <= rewrite->stored->count;
}

bool tiff_stack_check_plan(const struct tiff_plan *plan, struct tiff_error *error)
{
    const struct tiff_editor *editor = plan->editor;
    const struct tiff_index_rows *index = &editor->refcounts.index;
    char path[TIFF_PATH_SIZE];
    for (size_t i = 0; !editor->options.repair && i < plan->count; i++) {
        const struct tiff_rewrite *rewrite = plan->rewrites[i];
        if (leaves_its_frame(plan, rewrite, rewrite->stored->offset) &&
            rewrite->offset != plan->first_offset && !can_return(plan, rewrite))
            return tiff_fail(error, EPERM, "this edit has to move the directory of %s, and %s",
                             tiff_dir_path(rewrite->dir, path), index->move_refusal);
    }
    return true;
}

void tiff_stack_return_dirs(const struct tiff_plan *plan)
{
    if (plan->count == 0 || !plan->editor->refcounts.index.move_warning)
        return;
    struct tiff_error cause;
    const struct tiff_interrupt *interrupt = tiff_interrupt_set(NULL);
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(plan->editor, &cause);
    bool staged = edit != NULL;
    for (size_t i = 0; staged && i < plan->count; i++) {
        const struct tiff_rewrite *rewrite = plan->rewrites[i];
        if (leaves_its_frame(plan, rewrite, rewrite->offset) && can_return(plan, rewrite))
            staged = tiff_edit_move_dir(edit, rewrite->dir, rewrite->stored->offset, &cause);
    }
    /* The first commit stands either way. */
    if (staged)
        (void)tiff_edit_commit(edit, &cause);
    tiff_interrupt_set(interrupt);
    for (size_t i = 0; i < plan->count; i++) {
        const struct tiff_rewrite *rewrite = plan->rewrites[i];
        if (leaves_its_frame(plan, rewrite, rewrite->offset) && rewrite->offset != plan->first_offset)
            tiff_report(rewrite->dir, NULL, "%s", plan->editor->refcounts.index.move_warning);
    }
}

/* The nearest page before (-1) or after (1) a page number, or NULL. */
static struct tiff_dir *neighbour_of(struct tiff_file *file, int64_t number, int step)
{
    const tiff_dir_list *pages = tiff_tree_pages(file, NULL);
    for (number += step; pages && number >= 0 && (size_t)number < pages->count; number += step)
        if (!pages->items[number]->removed)
            return pages->items[number];
    return NULL;
}

static void report_removal(struct tiff_dir *removed)
{
    TIFF_EACH_DIALECT (dialect, removed->file->dialects)
        if (dialect->removal_warning)
            tiff_report(removed, NULL, "%s", dialect->removal_warning);
}

enum likeness { OTHER_IMAGE, STORED_DIFFERENTLY, STORED_ALIKE };

static enum likeness compare_images(struct tiff_dir *one, struct tiff_dir *other)
{
    TIFF_AUTO_IMAGE *left = tiff_image_load(one, NULL);
    TIFF_AUTO_IMAGE *right = tiff_image_load(other, NULL);
    if (!left || !right || !left->has_layout || !right->has_layout)
        return OTHER_IMAGE;
    const struct tiff_layout *a = &left->layout, *b = &right->layout;
    if (a->width != b->width || a->height != b->height || a->samples != b->samples || a->bits != b->bits ||
        tiff_ifd_integer(left->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0) !=
            tiff_ifd_integer(right->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0))
        return OTHER_IMAGE;
    return a->compression == b->compression && a->predictor == b->predictor && a->planar == b->planar &&
                   a->reversed_bits == b->reversed_bits && a->tiled == b->tiled &&
                   a->segment_width == b->segment_width && a->segment_height == b->segment_height
               ? STORED_ALIKE
               : STORED_DIFFERENTLY;
}

static struct tiff_dir *next_sub(const struct tiff_dir *page, size_t *at)
{
    while (page->children && *at < page->children->subs.count)
        if (!page->children->subs.items[(*at)++]->removed)
            return page->children->subs.items[*at - 1];
    return NULL;
}

static enum likeness compare_pages(struct tiff_dir *page, struct tiff_dir *other)
{
    const enum likeness likeness = other ? compare_images(page, other) : OTHER_IMAGE;
    for (size_t i = 0, j = 0; likeness == STORED_ALIKE;) {
        struct tiff_dir *ours = next_sub(page, &i), *theirs = next_sub(other, &j);
        if (!ours && !theirs)
            break;
        if (!ours || !theirs || compare_images(ours, theirs) != STORED_ALIKE)
            return STORED_DIFFERENTLY;
    }
    return likeness;
}

bool tiff_pages_are_stored_alike(struct tiff_dir *page, struct tiff_dir *other)
{
    return compare_pages(page, other) == STORED_ALIKE;
}

/* A page that joins a neighbour is not reported, so that re-encoding all pages in turn gives one line. */
static void report_odd_page(struct tiff_dir *page)
{
    const enum likeness before = compare_pages(page, neighbour_of(page->file, page->number, -1));
    const enum likeness after = compare_pages(page, neighbour_of(page->file, page->number, 1));
    if (tiff_max(before, after) == STORED_DIFFERENTLY)
        tiff_report(page, NULL,
                    "saved, but this page is now stored differently from its neighbours, and tifffile reads "
                    "all pages of a stack as it reads the first; make the same change to the other pages");
}

static void report_indexed_tag(const struct tiff_rewrite *rewrite)
{
    TIFF_EACH_DIALECT (dialect, rewrite->dir->file->dialects)
        if (dialect->indexed_tag && tiff_sum_tree_get(&rewrite->differences, dialect->indexed_tag, 0))
            tiff_report(rewrite->dir, NULL, "%s", dialect->indexed_tag_warning);
}

void tiff_stack_report(const struct tiff_edit *edit, const struct tiff_plan *plan)
{
    for (size_t i = 0; i < plan->count; i++)
        report_indexed_tag(plan->rewrites[i]);
    for (size_t i = 0; i < edit->staged.count; i++) {
        const struct tiff_staged *staged = edit->staged.items[i];
        struct tiff_dir *dir = staged->dir, *page = dir->kind == TIFF_DIR_SUB ? dir->parent : dir;
        if (staged->removed && dir->kind == TIFF_DIR_PAGE)
            report_removal(dir);
        else if ((staged->removed || staged->reencoded) && page->kind == TIFF_DIR_PAGE && !page->removed)
            report_odd_page(page);
    }
}
