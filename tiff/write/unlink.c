/* Takes away the pointers to directories that are removed, or that have lost their last tag. */
#include "tiff/write/plan.h"

static const struct tiff_rewrite *leaving(const struct tiff_plan *plan, const struct tiff_dir *dir)
{
    const struct tiff_rewrite *rewrite = dir ? tiff_plan_find(plan, dir) : NULL;
    return rewrite && (rewrite->removed || rewrite->emptied) ? rewrite : NULL;
}

/* A NULL referrer is the header, which counts as the pages' parent. */
static bool is_sibling(const struct tiff_dir *referrer, const struct tiff_dir *dir)
{
    return referrer && referrer->parent == dir->parent && referrer->kind == dir->kind;
}

static bool is_parent_or_sibling(const struct tiff_dir *referrer, const struct tiff_dir *dir)
{
    return referrer == dir->parent || is_sibling(referrer, dir);
}

/* A removed child stays the child of any other parent that shares it. */
static bool loses_pointer(const struct tiff_dir *referrer, const struct tiff_rewrite *target)
{
    return target->emptied || target->dir->kind == TIFF_DIR_PAGE ||
           is_parent_or_sibling(referrer, target->dir);
}

/* The offset that replaces the referrer's pointer to `dir`: the next directory in the chain that stays. 0 at
 * the end of the chain, or where it loops. */
static uint64_t successor(const struct tiff_plan *plan, const struct tiff_dir *referrer,
                          const struct tiff_dir *dir)
{
    if (dir->kind < TIFF_NAMED_CHILDREN || !is_parent_or_sibling(referrer, dir))
        return 0;
    for (const struct tiff_rewrite *skipped; (skipped = leaving(plan, dir));) {
        const struct tiff_dir *next = tiff_tree_at(dir->file, skipped->stored->next);
        if (!next || tiff_dir_chain_leaves_parent(dir, next) ||
            (is_sibling(next, dir) ? next->number <= dir->number : leaving(plan, next) != NULL))
            return 0;
        dir = next;
    }
    return is_sibling(referrer, dir) && dir->number <= referrer->number ? 0 : dir->offset;
}

/* Whether the referrer's next pointer leads to another page's SubIFD, and that or its page is removed. */
static bool chains_to_removed(const struct tiff_plan *plan, const struct tiff_dir *referrer,
                              const struct tiff_dir *target)
{
    return target && tiff_dir_chain_leaves_parent(referrer, target) &&
           (leaving(plan, target) || leaving(plan, target->parent));
}

static bool contains(const uint64_t *targets, size_t count, uint64_t offset)
{
    for (size_t i = 0; i < count; i++)
        if (targets[i] == offset)
            return true;
    return false;
}

static void drop_pointers(const struct tiff_rewrite *referrer, unsigned kind, uint64_t *targets,
                          size_t *count, void *plan)
{
    const bool leads_a_chain = kind & (TIFF_POINTER_TO_NEXT | TIFF_POINTER_TO(TIFF_DIR_SUB));
    size_t kept = 0;
    for (size_t i = 0; i < *count; i++) {
        uint64_t offset = targets[i];
        const struct tiff_dir *dir = tiff_tree_at(referrer->dir->file, offset);
        const struct tiff_rewrite *target = leaving(plan, dir);
        if (kind == TIFF_POINTER_TO_NEXT && chains_to_removed(plan, referrer->dir, dir))
            continue;
        if (target && loses_pointer(referrer->dir, target)) {
            offset = leads_a_chain ? successor(plan, referrer->dir, target->dir) : 0;
            /* tifffile both lists its SubIFDs and chains them. */
            if (offset == 0 || contains(targets, *count, offset))
                continue;
        }
        targets[kept++] = offset;
    }
    *count = kept;
}

static bool touch_other_chains(struct tiff_plan *plan, const struct tiff_dir *sub, struct tiff_error *error)
{
    struct tiff_referrer referrer = {0};
    while (!sub->removed && sub->listed &&
           tiff_refcounts_next_referrer(&plan->editor->refcounts, sub->offset, &referrer))
        if (referrer.kinds & TIFF_POINTER_TO_NEXT && chains_to_removed(plan, referrer.dir, sub) &&
            !leaving(plan, referrer.dir->parent) && !tiff_plan_touch(plan, referrer, error))
            return false;
    return true;
}

static bool touch_referrers(struct tiff_plan *plan, struct tiff_rewrite *target, struct tiff_error *error)
{
    const struct tiff_children *children = target->dir->children;
    for (size_t i = 0; children && i < children->subs.count; i++)
        if (!touch_other_chains(plan, children->subs.items[i], error))
            return false;
    if (!touch_other_chains(plan, target->dir, error))
        return false;
    const uint64_t offset = target->dir->offset;
    struct tiff_referrer referrer = {0};
    while (offset != 0 && tiff_refcounts_next_referrer(&plan->editor->refcounts, offset, &referrer))
        if (loses_pointer(referrer.dir, target) && !tiff_plan_touch(plan, referrer, error))
            return false;
    return true;
}

/* A directory with no entries is not valid, so an emptied Exif, GPS or Interop child is unlinked. */
static bool unlink_if_empty(struct tiff_plan *plan, struct tiff_rewrite *rewrite, struct tiff_error *error)
{
    if (rewrite->removed || rewrite->emptied || rewrite->stored->count == 0 ||
        tiff_rewrite_summarise(rewrite).entry_count > 0)
        return true;
    char path[TIFF_PATH_SIZE];
    if (rewrite->dir->kind >= TIFF_NAMED_CHILDREN)
        return tiff_fail(error, EPERM, "%s would be left with no tag; remove it with rmdir",
                         tiff_dir_path(rewrite->dir, path));
    rewrite->emptied = true;
    return touch_referrers(plan, rewrite, error);
}

bool tiff_plan_unlink(struct tiff_plan *plan, struct tiff_error *error)
{
    struct tiff_file *file = plan->editor->file;
    for (size_t i = 0; i < plan->count; i++) {
        struct tiff_rewrite *rewrite = plan->rewrites[i];
        if (!(rewrite->removed ? touch_referrers : unlink_if_empty)(plan, rewrite, error))
            return false;
    }
    for (struct tiff_rewrite *referrer; (referrer = tiff_plan_dequeue(plan));)
        if (!tiff_rewrite_relink(referrer, drop_pointers, plan, error) ||
            !unlink_if_empty(plan, referrer, error))
            return false;
    const struct tiff_dir *first = tiff_tree_at(file, plan->first_offset);
    if (leaving(plan, first))
        plan->first_offset = successor(plan, NULL, first);
    if (leaving(plan, tiff_tree_at(file, plan->second_offset)))
        plan->second_offset = 0;
    return true;
}
