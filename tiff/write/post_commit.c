#include "tiff/write/post_commit.h"

#include "tiff/ifd/tree_edit.h"

struct settling {
    const struct tiff_plan *plan;
    struct tiff_editor *editor;
    struct tiff_dir_list dropped; /* from the tree */
    struct tiff_dir_list found;   /* under a new parent, or through a repaired pointer */
    struct tiff_released released;
};

static bool collect(struct tiff_dir *dir, void *list, struct tiff_error *error)
{
    return tiff_dir_list_add(list, dir, error);
}

static bool drop_subtree(struct settling *settling, struct tiff_dir *top, struct tiff_error *error)
{
    const size_t first = settling->dropped.count;
    if (top && !top->removed && !tiff_dir_walk(top, collect, &settling->dropped, error))
        return false;
    for (size_t i = first; i < settling->dropped.count; i++)
        tiff_tree_drop(settling->dropped.dirs[i]);
    return true;
}

/* A pointer that was set literally may lead anywhere, so its children are found anew. */
static bool drop_told_children(struct settling *settling, const struct tiff_rewrite *rewrite,
                               struct tiff_error *error)
{
    struct tiff_children *children = rewrite->dir->children;
    if (!children)
        return true;
    for (int kind = 0; kind < TIFF_NAMED_CHILDREN; kind++)
        if (rewrite->told & TIFF_POINTER_TO(kind) && !drop_subtree(settling, children->named[kind], error))
            return false;
    if (!(rewrite->told & TIFF_POINTER_TO(TIFF_DIR_SUB)))
        return true;
    for (; children->subs.count > 0; children->subs.count--)
        if (!drop_subtree(settling, children->subs.dirs[children->subs.count - 1], error))
            return false;
    return true;
}

static bool update_tree(struct settling *settling, struct tiff_error *error)
{
    const struct tiff_plan *plan = settling->plan;
    for (size_t i = 0; i < plan->count; i++) {
        const struct tiff_rewrite *rewrite = plan->rewrites[i];
        if (!tiff_plan_writes(rewrite) && !rewrite->emptied)
            continue;
        rewrite->dir->generation++;
        if (!tiff_tree_move(rewrite->dir, rewrite->emptied ? 0 : rewrite->offset, error))
            return false;
    }
    for (size_t i = 0; i < plan->count; i++) {
        const struct tiff_rewrite *rewrite = plan->rewrites[i];
        if ((rewrite->removed && !drop_subtree(settling, rewrite->dir, error)) ||
            (tiff_plan_writes(rewrite) && !drop_told_children(settling, rewrite, error)))
            return false;
    }
    return true;
}

static bool update_each(struct settling *settling, const struct tiff_dir_list *list, size_t first,
                        struct tiff_error *error)
{
    for (size_t i = first; i < list->count; i++)
        if (!tiff_ownership_update(&settling->editor->ownership, list->dirs[i], true, &settling->released,
                                   error))
            return false;
    return true;
}

static bool follow(struct settling *settling, struct tiff_dir *dir, struct tiff_error *error)
{
    const size_t first = settling->found.count;
    return dir->removed || dir->offset == 0 ||
           (tiff_tree_follow(dir, collect, &settling->found, error) &&
            update_each(settling, &settling->found, first, error));
}

/* A vendor's bytes after a copied directory are nobody's claim, and must not be taken for waste. */
static bool pin_trailer(struct tiff_ownership *ownership, const struct tiff_rewrite *rewrite,
                        struct tiff_error *error)
{
    uint64_t trailer;
    const uint64_t end = rewrite->offset + tiff_rewrite_size(rewrite, &trailer);
    return trailer == 0 ||
           tiff_coverage_add(&ownership->references, tiff_extent_between(end - trailer, end), 1, error);
}

static bool update_ownership(struct settling *settling, struct tiff_error *error)
{
    struct tiff_ownership *ownership = &settling->editor->ownership;
    for (size_t i = 0; i < settling->plan->count; i++) {
        const struct tiff_rewrite *rewrite = settling->plan->rewrites[i];
        if (!tiff_plan_writes(rewrite) && !rewrite->emptied)
            continue;
        const bool with_data = tiff_rewrite_summarise(rewrite).data_changed;
        if (!tiff_ownership_update(ownership, rewrite->dir, with_data, &settling->released, error) ||
            (rewrite->moves && !pin_trailer(ownership, rewrite, error)))
            return false;
    }
    return update_each(settling, &settling->dropped, 0, error);
}

/* A dropped directory that something else still points to joins the tree again, under that. */
static bool rescue(struct settling *settling, const struct tiff_dir *dropped, struct tiff_error *error)
{
    struct tiff_holder holder = {0};
    while (dropped->offset != 0 && !tiff_tree_at(dropped->file, dropped->offset) &&
           tiff_ownership_next_holder(&settling->editor->ownership, dropped->offset, &holder))
        if (!follow(settling, holder.dir, error))
            return false;
    return true;
}

/* Such as by the second of two ExifIFD tags, which the tree does not follow. */
static bool is_referred_to_unseen(const struct settling *settling, const struct tiff_dir *dropped)
{
    struct tiff_holder holder = {0};
    return dropped->offset != 0 && !tiff_tree_at(dropped->file, dropped->offset) &&
           tiff_ownership_next_holder(&settling->editor->ownership, dropped->offset, &holder);
}

static void report_survivor(const struct tiff_dir *removed)
{
    const struct tiff_dir *survivor = tiff_tree_at(removed->file, removed->offset);
    char path[TIFF_PATH_SIZE];
    if (survivor)
        tiff_report(removed, NULL,
                    "another directory shares it, and keeps it as %s; remove that too to erase it",
                    tiff_dir_path(survivor, path));
}

static bool find_again(struct settling *settling, struct tiff_error *error)
{
    const struct tiff_plan *plan = settling->plan;
    for (size_t i = 0; i < plan->count; i++) {
        const struct tiff_rewrite *rewrite = plan->rewrites[i];
        const bool may_bare_another = (rewrite->removed || rewrite->emptied) && rewrite->dir->parent;
        if ((rewrite->told && !follow(settling, rewrite->dir, error)) ||
            (may_bare_another && !follow(settling, rewrite->dir->parent, error)))
            return false;
    }
    for (size_t i = 0; i < settling->dropped.count; i++)
        if (!rescue(settling, settling->dropped.dirs[i], error))
            return false;
    for (size_t i = 0; i < plan->count; i++)
        if (plan->rewrites[i]->removed)
            report_survivor(plan->rewrites[i]->dir);
    return true;
}

/* Until this is durable the index leads to the old copies, which are still whole. */
static bool update_micro_manager(struct settling *settling, struct tiff_error *error)
{
    const struct tiff_file *file = settling->editor->file;
    struct tiff_micro_manager_index *index = &settling->editor->ownership.micro_manager;
    bool written = false;
    for (size_t i = 0; i < settling->plan->count; i++) {
        const struct tiff_rewrite *rewrite = settling->plan->rewrites[i];
        const uint64_t from = rewrite->stored->offset, to = rewrite->dir->removed ? 0 : rewrite->dir->offset;
        if (from == to || !tiff_micro_manager_lists(index, from))
            continue;
        if (!tiff_micro_manager_follow(index, file, from, to, error))
            return false;
        written = true;
        if (to == 0)
            tiff_report(rewrite->dir, NULL,
                        "Micro-Manager's index has an empty row in its place now, and that program may not "
                        "look past it");
    }
    return !written || tiff_source_sync(file->source, error);
}

static bool check_guesses(struct settling *settling, struct tiff_error *error)
{
    struct tiff_extent_set *guessed = &settling->released.guessed;
    const struct tiff_ledger *zeroed = &settling->released.certain.runs;
    const struct tiff_line *run;
    for (run = tiff_ledger_from(zeroed, 0, 0); run; run = tiff_ledger_next(zeroed, run))
        if (!tiff_extent_set_remove(guessed, tiff_extent_of_run(run), error))
            return false;
    for (run = tiff_ledger_from(&guessed->runs, 0, 0); run; run = tiff_ledger_next(&guessed->runs, run)) {
        const struct tiff_extent left =
            tiff_coverage_first_gap(&settling->editor->ownership.references, tiff_extent_of_run(run));
        if (left.length > 0)
            return tiff_fail(error, EINVAL, "no tag says where the data at offset %ju ends",
                             (uintmax_t)left.offset);
    }
    return true;
}

static bool zero_released(struct settling *settling, struct tiff_error *error)
{
    struct tiff_editor *editor = settling->editor;
    char path[TIFF_PATH_SIZE];
    for (size_t i = 0; i < settling->dropped.count; i++)
        if (is_referred_to_unseen(settling, settling->dropped.dirs[i]))
            return tiff_fail(error, EBUSY, "a pointer that the tree does not show still leads to what was %s",
                             tiff_dir_path(settling->dropped.dirs[i], path));
    /* What the edit wrote may be waste too: a segment that was put twice. */
    for (size_t i = 0; i < editor->space.taken_count; i++)
        if (!tiff_extent_set_add(&settling->released.certain, editor->space.taken[i], error))
            return false;
    editor->unsynced = true;
    return tiff_space_reclaim(&editor->space, &settling->released.certain, &editor->ownership.references,
                              error) &&
           check_guesses(settling, error);
}

void tiff_settle(const struct tiff_plan *plan)
{
    struct tiff_editor *editor = plan->editor;
    struct settling settling = {.plan = plan, .editor = editor};
    struct tiff_error error;
    editor->generation++;
    editor->file->header.first_offset = plan->first_offset;
    tiff_tree_changed(editor->file);
    if (!update_tree(&settling, &error) || !update_ownership(&settling, &error) ||
        !find_again(&settling, &error) || !update_micro_manager(&settling, &error)) {
        tiff_editor_report(editor, "the edit is made, but what it replaced is not all zeroed", &error);
        tiff_error_set(&editor->halt, EIO,
                       "the work after an earlier edit failed (%s); unmount, and mount it again",
                       error.message);
    } else if (!editor->options.keep_old && !zero_released(&settling, &error)) {
        tiff_error_append(&error, "; compact.tif leaves those bytes behind");
        tiff_editor_report(editor, "the edit is made, but what it replaced is not all zeroed", &error);
    }
    free(settling.dropped.dirs);
    free(settling.found.dirs);
    tiff_ledger_clear(&settling.released.certain.runs);
    tiff_ledger_clear(&settling.released.guessed.runs);
}
