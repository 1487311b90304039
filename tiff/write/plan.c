#include "tiff/write/plan.h"

#include "tiff/base/bytes.h"
#include "tiff/ifd/tree_edit.h"

void tiff_plan_free(struct tiff_plan *plan)
{
    for (size_t i = 0; i < plan->count; i++)
        tiff_rewrite_free(plan->rewrites[i]);
    free(plan->rewrites);
    free(plan->pages.items);
    tiff_sum_tree_clear(&plan->places);
    tiff_sum_tree_clear(&plan->patched);
    tiff_source_close(plan->overlay);
    free(plan->overwrites.items);
}

struct tiff_rewrite *tiff_plan_find(const struct tiff_plan *plan, const struct tiff_dir *dir)
{
    const int64_t place = tiff_sum_tree_get(&plan->places, dir->id, 0);
    return place > 0 ? plan->rewrites[place - 1] : NULL;
}

struct tiff_rewrite *tiff_plan_find_or_add(struct tiff_plan *plan, struct tiff_dir *dir,
                                           struct tiff_error *error)
{
    struct tiff_rewrite *rewrite = tiff_plan_find(plan, dir);
    if (rewrite)
        return rewrite;
    if (!tiff_reserve(&plan->rewrites, &plan->capacity, plan->count + 1, sizeof(void *), error))
        return NULL;
    const struct tiff_staged *staged = tiff_map_get(&plan->edit->by_dir, dir->id);
    rewrite = tiff_rewrite_new(dir, staged && staged->replacement ? staged->replacement : dir->offset, error);
    if (!rewrite)
        return NULL;
    plan->rewrites[plan->count++] = rewrite;
    const struct tiff_sum_item item = {.key = dir->id, .amount = (int64_t)plan->count};
    return tiff_sum_tree_set(&plan->places, item, error) ? rewrite : NULL;
}

/* Whether the directory leaves the file for certain. A removed child may stay under another parent. */
static bool is_gone(const struct tiff_rewrite *rewrite)
{
    return rewrite->emptied ||
           (rewrite->removed && (rewrite->dir->kind == TIFF_DIR_PAGE || rewrite->dir->offset == 0));
}

static void enqueue(struct tiff_plan *plan, struct tiff_rewrite *rewrite)
{
    if (rewrite->queued || is_gone(rewrite))
        return;
    rewrite->queued = true;
    rewrite->next_queued = plan->queue;
    plan->queue = rewrite;
}

struct tiff_rewrite *tiff_plan_dequeue(struct tiff_plan *plan)
{
    struct tiff_rewrite *rewrite = plan->queue;
    if (rewrite) {
        rewrite->queued = false;
        plan->queue = rewrite->next_queued;
    }
    return rewrite;
}

bool tiff_plan_touch(struct tiff_plan *plan, struct tiff_referrer referrer, struct tiff_error *error)
{
    struct tiff_rewrite *rewrite = tiff_plan_find_or_add(plan, referrer.dir, error);
    if (!rewrite)
        return false;
    rewrite->relinked |= referrer.kinds;
    enqueue(plan, rewrite);
    return true;
}

static bool read_header(struct tiff_plan *plan, struct tiff_error *error)
{
    const struct tiff_file *file = plan->editor->file;
    uint8_t pointer[sizeof(uint32_t)] = {0};
    if (file->quirks.second_pointer_at &&
        !tiff_source_read(file->source, file->quirks.second_pointer_at, pointer, sizeof pointer, error))
        return false;
    plan->first_offset = file->header.first_offset;
    plan->second_offset = plan->old_second_offset =
        tiff_load(pointer, sizeof pointer, file->header.format.big_endian);
    return true;
}

static bool take_staged(struct tiff_plan *plan, const struct tiff_edit *edit, struct tiff_error *error)
{
    size_t pages = 0;
    for (size_t i = 0; i < edit->staged.count; i++) {
        const struct tiff_staged *staged = edit->staged.items[i];
        struct tiff_rewrite *rewrite = tiff_plan_find_or_add(plan, staged->dir, error);
        if (!rewrite)
            return false;
        plan->removes |= rewrite->removed = staged->removed;
        if (staged->return_to) {
            rewrite->returns = true;
            rewrite->offset = staged->return_to;
        }
        pages += staged->removed && staged->dir->kind == TIFF_DIR_PAGE;
        if (!is_gone(rewrite) && !tiff_staged_apply(staged, rewrite, error))
            return false;
    }
    return pages == 0 || tiff_tree_can_lose_pages(plan->editor->file, pages, error);
}

/* Sets the parent's pointer to each new child that has a tag. This runs twice: with a placeholder, so that
 * the parent's size is right, and again once the child has an offset. The inner loop climbs through parents
 * that are new as well. */
static bool point_to_new_children(struct tiff_plan *plan, struct tiff_error *error)
{
    const uint16_t type = plan->editor->file->header.format.bigtiff ? TIFF_TYPE_LONG8 : TIFF_TYPE_LONG;
    for (size_t i = 0; i < plan->count; i++)
        for (struct tiff_rewrite *child = plan->rewrites[i]; child->dir->offset == 0;) {
            if (is_gone(child) || tiff_rewrite_summarise(child).entry_count == 0)
                break;
            const uint64_t offset = child->offset ? child->offset : 1;
            struct tiff_rewrite *parent = tiff_plan_find_or_add(plan, child->dir->parent, error);
            if (!parent || !tiff_rewrite_set_list(parent, tiff_dir_kind_tag(child->dir->kind), 0, type,
                                                  &offset, 1, error))
                return false;
            child = parent;
        }
    return true;
}

/* A file with high words is little-endian, so the header's two words are one number. */
static unsigned first_pointer_size(const struct tiff_plan *plan)
{
    const struct tiff_file *file = plan->editor->file;
    return tiff_pointer_size(file->header.format) + (file->quirks.wide_pointers ? TIFF_HIGH_WORD_SIZE : 0);
}

static struct tiff_extent header_patch(const struct tiff_plan *plan, bool first, bool second)
{
    const unsigned size = tiff_pointer_size(plan->editor->file->header.format);
    const struct tiff_extent patch = tiff_extent_hull(
        (struct tiff_extent){size, first ? first_pointer_size(plan) : 0},
        (struct tiff_extent){plan->editor->file->quirks.second_pointer_at, second ? size : 0});
    return tiff_extent_hull(plan->header_patch, patch);
}

static uint64_t tree_order(const struct tiff_dir *dir)
{
    const struct tiff_dir *page = dir;
    while (page->parent)
        page = page->parent;
    return (uint64_t)page->number << 32 | dir->id;
}

/* Notes that all pointers to `offset` change. */
static bool redirect(struct tiff_plan *plan, uint64_t offset, struct tiff_error *error)
{
    plan->header_patch = header_patch(plan, plan->first_offset == offset, plan->second_offset == offset);
    struct tiff_referrer referrer = {0};
    while (tiff_refcounts_next_referrer(&plan->editor->refcounts, offset, &referrer)) {
        const struct tiff_rewrite *known = tiff_plan_find(plan, referrer.dir);
        if ((!known || referrer.kinds & ~known->relinked) && !tiff_plan_touch(plan, referrer, error))
            return false;
    }
    return true;
}

static bool move(struct tiff_plan *plan, struct tiff_rewrite *rewrite, struct tiff_error *error)
{
    rewrite->moves = true;
    tiff_sum_tree_erase(&plan->patched, tree_order(rewrite->dir), 0);
    return rewrite->dir->offset == 0 || redirect(plan, rewrite->dir->offset, error);
}

/* False if the directory has to move after all. */
static bool stay_in_place(struct tiff_plan *plan, struct tiff_rewrite *rewrite,
                          struct tiff_rewrite_summary summary)
{
    const struct tiff_coverage *references = &plan->editor->refcounts.references;
    const struct tiff_ifd *stored = rewrite->stored;
    if (stored->offset == 0 || stored->cut_short)
        return false;
    if (rewrite->overwritten)
        return true;
    if (!summary.reshaped && !(rewrite->wide && summary.high_words_change)) {
        rewrite->patch = summary.patch;
        return tiff_coverage_is(references, summary.patch, 1);
    }
    rewrite->patch = (struct tiff_extent){stored->offset, tiff_rewrite_size(rewrite)};
    rewrite->overwritten =
        tiff_space_reuse(&plan->editor->space, references, (struct tiff_extent){stored->offset, stored->size},
                         rewrite->patch.length);
    return rewrite->overwritten;
}

/* A patch must lie within one sector, and must not change bytes that anything else refers to. */
static bool patch_or_move(struct tiff_plan *plan, struct tiff_rewrite *rewrite, struct tiff_error *error)
{
    const struct tiff_rewrite_summary summary = tiff_rewrite_summarise(rewrite);
    char path[TIFF_PATH_SIZE];
    if (summary.entry_count > TIFF_MAX_ENTRIES)
        return tiff_fail(error, EINVAL, "%s would have %zu tags; the limit is %d",
                         tiff_dir_path(rewrite->dir, path), summary.entry_count, TIFF_MAX_ENTRIES);
    if (rewrite->unreferenced) {
        rewrite->moves = summary.reshaped;
        return !rewrite->replaces || redirect(plan, rewrite->dir->offset, error);
    }
    if (rewrite->moves || (!summary.reshaped && summary.patch.length == 0 && !rewrite->returns))
        return true;
    if (rewrite->returns || (plan->mode == TIFF_PLAN_WIDE && summary.high_words_change))
        return move(plan, rewrite, error);
    if (plan->mode == TIFF_PLAN_IN_PLACE)
        return stay_in_place(plan, rewrite, summary) || move(plan, rewrite, error);
    if (summary.reshaped || rewrite->stored->cut_short || !tiff_within_a_sector(summary.patch) ||
        !tiff_coverage_is(&plan->editor->refcounts.references, summary.patch, 1))
        return move(plan, rewrite, error);
    rewrite->patch = summary.patch;
    const int64_t place = tiff_sum_tree_get(&plan->places, rewrite->dir->id, 0);
    return tiff_sum_tree_set(&plan->patched,
                             (struct tiff_sum_item){.key = tree_order(rewrite->dir), .amount = place}, error);
}

/* Gathers the patches into `change`. Returns the last patched directory if they are too far apart. */
static struct tiff_rewrite *gather_patches(struct tiff_plan *plan)
{
    const struct tiff_sum_item *last = tiff_sum_tree_before(&plan->patched, UINT64_MAX);
    plan->change = plan->header_patch;
    for (const struct tiff_sum_item *item = last; item;
         item = tiff_sum_tree_before(&plan->patched, item->key)) {
        plan->change = tiff_extent_hull(plan->change, plan->rewrites[item->amount - 1]->patch);
        if (!tiff_within_a_sector(plan->change))
            return plan->rewrites[last->amount - 1];
    }
    return NULL;
}

static bool choose_moves(struct tiff_plan *plan, struct tiff_error *error)
{
    plan->header_patch = header_patch(plan, plan->first_offset != plan->editor->file->header.first_offset,
                                      plan->second_offset != plan->old_second_offset);
    for (size_t i = 0; i < plan->count; i++)
        enqueue(plan, plan->rewrites[i]);
    for (;;) {
        struct tiff_rewrite *rewrite;
        while ((rewrite = tiff_plan_dequeue(plan)))
            if (!patch_or_move(plan, rewrite, error))
                return false;
        rewrite = gather_patches(plan);
        if (!rewrite)
            return true;
        if (!move(plan, rewrite, error))
            return false;
    }
}

/* Some readers guess the high words. Past 4 GiB, they take a value to lie shortly before its directory. */
static struct tiff_space *space_for(const struct tiff_plan *plan, const struct tiff_rewrite *rewrite)
{
    plan->editor->space.appends =
        plan->mode == TIFF_PLAN_WIDE && rewrite->dir->offset >= TIFF_CLASSIC_MAX_SIZE;
    return &plan->editor->space;
}

/* In tree order, so that the offsets of a copied chain ascend. */
static bool place_copies(struct tiff_plan *plan, struct tiff_error *error)
{
    for (const struct tiff_sum_item *item = tiff_sum_tree_from(&plan->places, 0, 0); item;
         item = tiff_sum_tree_next(&plan->places, item)) {
        struct tiff_rewrite *rewrite = plan->rewrites[item->amount - 1];
        struct tiff_space *space = space_for(plan, rewrite);
        const struct tiff_extent place = {rewrite->offset, tiff_rewrite_size(rewrite)};
        if (rewrite->moves &&
            !(rewrite->returns ? tiff_space_take_at(space, place, error)
                               : tiff_space_take(space, place.length, &rewrite->offset, error)))
            return false;
    }
    return true;
}

static uint64_t new_offset(const struct tiff_plan *plan, uint64_t offset)
{
    const struct tiff_dir *dir = tiff_tree_at(plan->editor->file, offset);
    const struct tiff_rewrite *rewrite = dir ? tiff_plan_find(plan, dir) : NULL;
    return rewrite ? rewrite->offset : offset;
}

static void follow_moves(const struct tiff_rewrite *referrer TIFF_UNUSED, unsigned kind TIFF_UNUSED,
                         uint64_t *targets, size_t *count, void *plan)
{
    for (size_t i = 0; i < *count; i++)
        targets[i] = new_offset(plan, targets[i]);
}

bool tiff_plan_writes(const struct tiff_rewrite *rewrite)
{
    return rewrite->moves || rewrite->unreferenced || rewrite->patch.length > 0;
}

static bool place_values(struct tiff_plan *plan, struct tiff_error *error)
{
    struct tiff_editor *editor = plan->editor;
    for (size_t i = 0; i < plan->count; i++) {
        struct tiff_rewrite *rewrite = plan->rewrites[i];
        if (tiff_plan_writes(rewrite) &&
            ((plan->mode == TIFF_PLAN_IN_PLACE &&
              !tiff_rewrite_reuse_values(rewrite, &editor->space, &editor->refcounts.references, error)) ||
             !tiff_rewrite_place_values(rewrite, space_for(plan, rewrite), error)))
            return false;
    }
    return true;
}

static bool place_all(struct tiff_plan *plan, struct tiff_error *error)
{
    if ((plan->mode == TIFF_PLAN_WIDE && !place_values(plan, error)) || !place_copies(plan, error))
        return false;
    plan->first_offset = new_offset(plan, plan->first_offset);
    plan->second_offset = new_offset(plan, plan->second_offset);
    for (size_t i = 0; i < plan->count; i++)
        if (tiff_plan_writes(plan->rewrites[i]) &&
            !tiff_rewrite_relink(plan->rewrites[i], follow_moves, plan, error))
            return false;
    tiff_plan_link_chain(plan);
    return point_to_new_children(plan, error) && place_values(plan, error);
}

bool tiff_plan_make(struct tiff_plan *plan, const struct tiff_edit *edit, struct tiff_error *error)
{
    plan->editor = edit->editor;
    plan->edit = edit;
    if (edit->unwritten.length > 0)
        return tiff_fail(error, EINVAL, "a segment of this edit has only been partly written");
    return read_header(plan, error) && take_staged(plan, edit, error) && point_to_new_children(plan, error) &&
           tiff_plan_chain(plan, error) && tiff_plan_unlink(plan, error) && choose_moves(plan, error) &&
           place_all(plan, error);
}

void tiff_plan_patch(const struct tiff_plan *plan, uint8_t *bytes)
{
    for (size_t i = 0; i < plan->count; i++)
        if (plan->rewrites[i]->patch.length > 0 && !plan->rewrites[i]->moves)
            tiff_rewrite_patch(plan->rewrites[i], bytes, plan->change.offset);
    tiff_plan_patch_header(plan, bytes, plan->change.offset);
}

void tiff_plan_patch_header(const struct tiff_plan *plan, uint8_t *bytes, uint64_t start)
{
    const struct tiff_header *header = &plan->editor->file->header;
    const unsigned size = tiff_pointer_size(header->format);
    if (plan->first_offset != header->first_offset)
        tiff_store(bytes + (size - start), first_pointer_size(plan), header->format.big_endian,
                   plan->first_offset);
    if (plan->second_offset != plan->old_second_offset)
        tiff_store(bytes + (plan->editor->file->quirks.second_pointer_at - start), size,
                   header->format.big_endian, plan->second_offset);
}
