#include "tiff/write/layout_flag.h"

static bool changes_segments(const struct tiff_rewrite *rewrite)
{
    const struct tiff_sum_tree *differences = &rewrite->differences;
    for (const struct tiff_sum_item *item = tiff_sum_tree_from(differences, 0, 0); item;
         item = tiff_sum_tree_next(differences, item))
        if (tiff_segment_lists_use_tag(item->key))
            return true;
    return false;
}

/* A directory may move into the space of a removed one, and still be in order. */
static bool pages_stay_in_order(const struct tiff_plan *plan, const tiff_dir_list *pages)
{
    uint64_t last = 0, old_last = 0;
    for (size_t i = 0; i < pages->count; i++) {
        const struct tiff_dir *page = pages->items[i];
        const struct tiff_rewrite *rewrite = tiff_plan_find(plan, page);
        old_last = tiff_max(old_last, page->offset);
        if (page->removed || (rewrite && rewrite->removed))
            continue;
        const uint64_t offset = rewrite ? rewrite->offset : page->offset;
        if (offset < last)
            return false;
        last = offset;
    }
    return last <= old_last;
}

static bool breaks_layout(const struct tiff_plan *plan, bool *breaks, struct tiff_error *error)
{
    struct tiff_file *file = plan->editor->file;
    bool moves_a_page = false;
    *breaks = plan->first_offset != file->header.first_offset || plan->edit->order.count > 0;
    for (size_t i = 0; i < plan->count; i++) {
        const struct tiff_rewrite *rewrite = plan->rewrites[i];
        if (rewrite->dir->kind != TIFF_DIR_PAGE || !tiff_plan_writes(rewrite))
            continue;
        *breaks |= changes_segments(rewrite);
        moves_a_page |= rewrite->moves;
    }
    if (*breaks || !moves_a_page)
        return true;
    const tiff_dir_list *pages = tiff_tree_pages(file, error);
    *breaks = pages && !pages_stay_in_order(plan, pages);
    return pages != NULL;
}

bool tiff_layout_flag_find(const struct tiff_plan *plan, struct tiff_layout_flag *flag,
                           struct tiff_error *error)
{
    const struct tiff_editor *editor = plan->editor;
    struct tiff_head head;
    bool breaks;
    TIFF_EACH_DIALECT (dialect, editor->file->dialects) {
        if (!dialect->layout_flag)
            continue;
        if (!breaks_layout(plan, &breaks, error) || (breaks && !tiff_head_read(editor->file, &head, error)))
            return false;
        if (!breaks)
            break;
        dialect->layout_flag(&head, flag);
        const uint64_t end = tiff_extent_end(flag->place);
        if (end > TIFF_SECTOR_SIZE ||
            !tiff_coverage_is(&editor->refcounts.references, tiff_extent_between(head.offset, end), 0))
            flag->place.length = 0;
    }
    return true;
}
