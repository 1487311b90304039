/* Plans the pointers of a chain of pages that is rearranged, and keeps PageNumber true. */
#include "tiff/base/interrupt.h"
#include "tiff/dialect/subfile.h"
#include "tiff/ifd/value.h"
#include "tiff/write/edit.h"
#include "tiff/write/plan.h"

static struct tiff_image *load_planned(const struct tiff_plan *plan, struct tiff_dir *page,
                                       struct tiff_error *error)
{
    const struct tiff_rewrite *rewrite = tiff_plan_find(plan, page);
    if (!tiff_may_continue(error))
        return NULL;
    return rewrite && rewrite->replaces ? tiff_image_read(page, page->file->source, rewrite->stored->offset,
                                                          UINT32_MAX - plan->editor->staged_states++, error)
                                        : tiff_image_load(page, error);
}

/* The pointer is 0 for now, so that unlink.c leaves it alone. */
static bool relink(struct tiff_plan *plan, struct tiff_dir *page, struct tiff_error *error)
{
    struct tiff_rewrite *rewrite = tiff_plan_find_or_add(plan, page, error);
    if (!rewrite)
        return false;
    rewrite->relinked |= TIFF_POINTER_TO_NEXT;
    rewrite->next = 0;
    return true;
}

static bool relink_pending(struct tiff_plan *plan, struct tiff_dir *page, uint64_t next,
                           struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_planned(plan, page, error);
    return image && (image->ifd->next == next || relink(plan, page, error));
}

static const struct tiff_dir *stored_successor(const tiff_dir_list *stored, const struct tiff_dir *page)
{
    for (size_t place = page->number + 1; place < stored->count; place++)
        if (!stored->items[place]->removed)
            return stored->items[place];
    return NULL;
}

static bool relink_stored(struct tiff_plan *plan, struct tiff_dir *page, bool has_new_successor,
                          struct tiff_error *error)
{
    struct tiff_rewrite *rewrite = tiff_plan_find(plan, page);
    const bool is_replaced = rewrite && rewrite->replaces;
    /* The tree drops the old children, and finds the new ones. */
    for (int kind = 0; is_replaced && kind < TIFF_DIR_PAGE; kind++)
        rewrite->set_literally |= TIFF_POINTER_TO(kind);
    return !(is_replaced || has_new_successor) || relink(plan, page, error);
}

static bool relink_all(struct tiff_plan *plan, struct tiff_error *error)
{
    const tiff_dir_list *stored = tiff_tree_pages(plan->editor->file, error);
    const struct tiff_dir *next = NULL;
    uint64_t next_offset = 0;
    for (size_t i = plan->pages.count; stored && i-- > 0;) {
        struct tiff_dir *page = plan->pages.items[i];
        if (!(page->pending ? relink_pending(plan, page, next_offset, error)
                            : relink_stored(plan, page, stored_successor(stored, page) != next, error)))
            return false;
        next = page;
        next_offset = page->offset;
    }
    plan->first_offset = next_offset;
    return stored != NULL;
}

/* A total of 0 means "unknown", which stays true. No SHORT holds the number of a page after the 65,536th. */
static bool set_page_number(struct tiff_plan *plan, size_t place, const struct tiff_image *image,
                            uint64_t number, uint64_t total, struct tiff_error *error)
{
    const struct tiff_rewrite *known = tiff_plan_find(plan, image->dir);
    const bool is_new = image->dir->pending || (known && known->replaces);
    uint64_t old[2];
    if (!tiff_ifd_integers(image->ifd, TIFF_TAG_PAGE_NUMBER, 2, old) ||
        (known && tiff_sum_tree_get(&known->differences, TIFF_TAG_PAGE_NUMBER, 0)))
        return true;
    const uint64_t numbers[] = {number, total > UINT16_MAX || (old[1] == 0 && !is_new) ? 0 : total};
    if (numbers[0] == old[0] && numbers[1] == old[1])
        return true;
    const bool fits = number <= UINT16_MAX;
    struct tiff_rewrite *rewrite = tiff_plan_find_or_add(plan, image->dir, error);
    return rewrite &&
           tiff_rewrite_set_list(rewrite, TIFF_TAG_PAGE_NUMBER, 0, TIFF_TYPE_SHORT, numbers, fits ? 2 : 0,
                                 error) &&
           (fits || !is_new || relink(plan, plan->pages.items[place - 1], error));
}

/* An overview or a mask has the number of the page that it follows, unless the file has nothing else. */
static bool renumber(struct tiff_plan *plan, struct tiff_error *error)
{
    const tiff_dir_list *pages = &plan->pages;
    uint64_t total = 0, counted = 0;
    for (size_t i = 0; i < pages->count; i++) {
        TIFF_AUTO_IMAGE *image = load_planned(plan, pages->items[i], error);
        if (!image)
            return false;
        total += !tiff_image_is_companion(image);
    }
    for (size_t i = 0; i < pages->count; i++) {
        TIFF_AUTO_IMAGE *image = load_planned(plan, pages->items[i], error);
        if (!image)
            return false;
        counted += total == 0 || !tiff_image_is_companion(image);
        if (!set_page_number(plan, i, image, counted - (counted > 0), total ? total : pages->count, error))
            return false;
    }
    return true;
}

/* Reads only the new pages, so that an edit to a file without PageNumber costs what it changes. */
static bool find_page_numbers(const struct tiff_plan *plan, bool *found, struct tiff_error *error)
{
    *found = plan->editor->refcounts.has_page_numbers;
    for (size_t i = 0; !*found && i < plan->pages.count; i++) {
        struct tiff_dir *page = plan->pages.items[i];
        if (!page->pending && !tiff_map_get(&plan->edit->by_dir, page->id))
            continue;
        TIFF_AUTO_IMAGE *image = load_planned(plan, page, error);
        if (!image)
            return false;
        *found = tiff_ifd_find(image->ifd, TIFF_TAG_PAGE_NUMBER) != NULL;
    }
    return true;
}

static bool removes_a_page(const struct tiff_plan *plan)
{
    for (size_t i = 0; i < plan->count; i++)
        if (plan->rewrites[i]->removed && plan->rewrites[i]->dir->kind == TIFF_DIR_PAGE)
            return true;
    return false;
}

bool tiff_plan_chain(struct tiff_plan *plan, struct tiff_error *error)
{
    const bool rearranges = tiff_edit_has_rearranged(plan->edit);
    bool has_numbers;
    if (!rearranges && !(plan->editor->refcounts.has_page_numbers && removes_a_page(plan)))
        return true;
    return tiff_edit_pages(plan->edit, &plan->pages, error) && (!rearranges || relink_all(plan, error)) &&
           find_page_numbers(plan, &has_numbers, error) && (!has_numbers || renumber(plan, error));
}

static uint64_t planned_offset(const struct tiff_plan *plan, const struct tiff_dir *page)
{
    const struct tiff_rewrite *rewrite = tiff_plan_find(plan, page);
    return rewrite ? rewrite->offset : page->offset;
}

void tiff_plan_link_chain(struct tiff_plan *plan)
{
    const tiff_dir_list *pages = &plan->pages;
    if (!tiff_edit_has_rearranged(plan->edit))
        return;
    plan->first_offset = planned_offset(plan, pages->items[0]);
    for (size_t i = 0; i + 1 < pages->count; i++) {
        struct tiff_rewrite *rewrite = tiff_plan_find(plan, pages->items[i]);
        if (rewrite && rewrite->relinked & TIFF_POINTER_TO_NEXT)
            rewrite->next = planned_offset(plan, pages->items[i + 1]);
    }
}
