/* Takes away the pointers to directories that are removed, or that have lost their last tag. */
#include "tiff/write/plan.h"

static const struct tiff_rewrite *leaving(const struct tiff_plan *plan, const struct tiff_dir *dir)
{
    const struct tiff_rewrite *rewrite = dir ? tiff_plan_find(plan, dir) : NULL;
    return rewrite && (rewrite->removed || rewrite->emptied) ? rewrite : NULL;
}

/* A holder of NULL is the header, which is the pages' parent. */
static bool is_sibling(const struct tiff_dir *holder, const struct tiff_dir *dir)
{
    return holder && holder->parent == dir->parent && holder->kind == dir->kind;
}

static bool is_family(const struct tiff_dir *holder, const struct tiff_dir *dir)
{
    return holder == dir->parent || is_sibling(holder, dir);
}

/* A removed child stays the child of any other parent that shares it. */
static bool loses_pointer(const struct tiff_dir *holder, const struct tiff_rewrite *target)
{
    return target->emptied || target->dir->kind == TIFF_DIR_PAGE || is_family(holder, target->dir);
}

/* What follows a leaving directory in its chain, as seen from the holder. A loop ends there. */
static uint64_t successor(const struct tiff_plan *plan, const struct tiff_dir *holder,
                          const struct tiff_dir *dir)
{
    if (dir->kind < TIFF_NAMED_CHILDREN || !is_family(holder, dir))
        return 0;
    for (const struct tiff_rewrite *skipped; (skipped = leaving(plan, dir));) {
        const struct tiff_dir *next = tiff_tree_at(dir->file, skipped->stored->next);
        if (!next || (is_sibling(next, dir) ? next->number <= dir->number : leaving(plan, next) != NULL))
            return 0;
        dir = next;
    }
    return is_sibling(holder, dir) && dir->number <= holder->number ? 0 : dir->offset;
}

static bool lists(const uint64_t *targets, size_t count, uint64_t offset)
{
    for (size_t i = 0; i < count; i++)
        if (targets[i] == offset)
            return true;
    return false;
}

static void drop_pointers(const struct tiff_rewrite *holder, unsigned kind, uint64_t *targets, size_t *count,
                          void *plan)
{
    const bool leads_a_chain = kind & (TIFF_POINTER_TO_NEXT | TIFF_POINTER_TO(TIFF_DIR_SUB));
    size_t kept = 0;
    for (size_t i = 0; i < *count; i++) {
        uint64_t offset = targets[i];
        const struct tiff_rewrite *target = leaving(plan, tiff_tree_at(holder->dir->file, offset));
        if (target && loses_pointer(holder->dir, target)) {
            offset = leads_a_chain ? successor(plan, holder->dir, target->dir) : 0;
            /* tifffile both lists its SubIFDs and chains them. */
            if (offset == 0 || lists(targets, *count, offset))
                continue;
        }
        targets[kept++] = offset;
    }
    *count = kept;
}

static bool touch_holders(struct tiff_plan *plan, struct tiff_rewrite *target, struct tiff_error *error)
{
    const uint64_t offset = target->dir->offset;
    struct tiff_holder holder = {0};
    while (offset != 0 && tiff_ownership_next_holder(&plan->editor->ownership, offset, &holder))
        if (loses_pointer(holder.dir, target) && !tiff_plan_touch(plan, holder, error))
            return false;
    return true;
}

/* A directory of no entries is not valid, so such a child leaves the file. */
static bool notice_emptied(struct tiff_plan *plan, struct tiff_rewrite *rewrite, struct tiff_error *error)
{
    if (rewrite->removed || rewrite->emptied || rewrite->stored->count == 0 ||
        tiff_rewrite_summarise(rewrite).entry_count > 0)
        return true;
    char path[TIFF_PATH_SIZE];
    if (rewrite->dir->kind >= TIFF_NAMED_CHILDREN)
        return tiff_fail(error, EPERM, "%s would be left with no tag; remove it with rmdir",
                         tiff_dir_path(rewrite->dir, path));
    rewrite->emptied = true;
    return touch_holders(plan, rewrite, error);
}

bool tiff_plan_unlink(struct tiff_plan *plan, struct tiff_error *error)
{
    struct tiff_file *file = plan->editor->file;
    for (size_t i = 0; i < plan->count; i++) {
        struct tiff_rewrite *rewrite = plan->rewrites[i];
        if (!(rewrite->removed ? touch_holders : notice_emptied)(plan, rewrite, error))
            return false;
    }
    for (struct tiff_rewrite *holder; (holder = tiff_plan_dequeue(plan));)
        if (!tiff_rewrite_relink(holder, drop_pointers, plan, error) || !notice_emptied(plan, holder, error))
            return false;
    const struct tiff_dir *first = tiff_tree_at(file, plan->first_offset);
    if (leaving(plan, first))
        plan->first_offset = successor(plan, NULL, first);
    if (leaving(plan, tiff_tree_at(file, plan->canon_offset)))
        plan->canon_offset = 0;
    return true;
}
