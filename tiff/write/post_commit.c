#include "tiff/write/post_commit.h"
#include "tiff/dialect/series.h"

#include "tiff/ifd/tree_edit.h"

struct post_commit {
    const struct tiff_plan *plan;
    struct tiff_editor *editor;
    tiff_dir_list dropped; /* from the tree */
    tiff_dir_list found;   /* under a new parent, or through a repaired pointer */
    struct tiff_released released;
};

static bool collect(struct tiff_dir *dir, void *list, struct tiff_error *error)
{
    return tiff_vector_add((tiff_dir_list *)list, dir, error);
}

static bool drop_subtree(struct post_commit *post_commit, struct tiff_dir *top, struct tiff_error *error)
{
    const size_t first = post_commit->dropped.count;
    if (top && !top->removed && !tiff_dir_walk(top, collect, &post_commit->dropped, error))
        return false;
    for (size_t i = first; i < post_commit->dropped.count; i++)
        tiff_tree_drop(post_commit->dropped.items[i]);
    return true;
}

/* A pointer that the user has set may lead anywhere, so its children are dropped and read again. */
static bool drop_replaced_children(struct post_commit *post_commit, const struct tiff_rewrite *rewrite,
                                   struct tiff_error *error)
{
    struct tiff_children *children = rewrite->dir->children;
    if (!children)
        return true;
    for (int kind = 0; kind < TIFF_NAMED_CHILDREN; kind++)
        if (rewrite->set_literally & TIFF_POINTER_TO(kind) &&
            !drop_subtree(post_commit, children->named[kind], error))
            return false;
    if (!(rewrite->set_literally & TIFF_POINTER_TO(TIFF_DIR_SUB)))
        return true;
    for (; children->subs.count > 0; children->subs.count--)
        if (!drop_subtree(post_commit, children->subs.items[children->subs.count - 1], error))
            return false;
    return true;
}

static bool update_tree(struct post_commit *post_commit, struct tiff_error *error)
{
    const struct tiff_plan *plan = post_commit->plan;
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
        if ((rewrite->removed && !drop_subtree(post_commit, rewrite->dir, error)) ||
            (tiff_plan_writes(rewrite) && !drop_replaced_children(post_commit, rewrite, error)))
            return false;
    }
    for (size_t i = 0; i < plan->edit->added.count; i++)
        if (!tiff_tree_add_page(plan->edit->added.items[i], error))
            return false;
    tiff_tree_order_pages(plan->editor->file, &plan->pages);
    return true;
}

static bool update_each(struct post_commit *post_commit, const tiff_dir_list *list, size_t first,
                        struct tiff_error *error)
{
    for (size_t i = first; i < list->count; i++)
        if (!tiff_refcounts_update(&post_commit->editor->refcounts, list->items[i], true,
                                   &post_commit->released, error))
            return false;
    return true;
}

static bool follow(struct post_commit *post_commit, struct tiff_dir *dir, struct tiff_error *error)
{
    const size_t first = post_commit->found.count;
    return dir->removed || dir->offset == 0 ||
           (tiff_tree_follow(dir, collect, &post_commit->found, error) &&
            update_each(post_commit, &post_commit->found, first, error));
}

static bool update_refcounts(struct post_commit *post_commit, struct tiff_error *error)
{
    struct tiff_refcounts *refcounts = &post_commit->editor->refcounts;
    for (size_t i = 0; i < post_commit->plan->count; i++) {
        const struct tiff_rewrite *rewrite = post_commit->plan->rewrites[i];
        if (!tiff_plan_writes(rewrite) && !rewrite->emptied)
            continue;
        const bool with_data = rewrite->replaces || tiff_rewrite_summarise(rewrite).data_changed;
        if (!tiff_refcounts_update(refcounts, rewrite->dir, with_data, &post_commit->released, error))
            return false;
    }
    return update_each(post_commit, &post_commit->plan->edit->added, 0, error) &&
           update_each(post_commit, &post_commit->dropped, 0, error);
}

/* Iterates over what points to a dropped directory, for as long as it is not back in the tree. */
static bool next_referrer(const struct post_commit *post_commit, const struct tiff_dir *dropped,
                          struct tiff_referrer *referrer)
{
    return dropped->offset != 0 && !tiff_tree_at(dropped->file, dropped->offset) &&
           tiff_refcounts_next_referrer(&post_commit->editor->refcounts, dropped->offset, referrer);
}

/* A dropped directory that another still points to rejoins the tree, as that one's child. */
static bool reattach(struct post_commit *post_commit, const struct tiff_dir *dropped,
                     struct tiff_error *error)
{
    struct tiff_referrer referrer = {0};
    while (next_referrer(post_commit, dropped, &referrer))
        if (!follow(post_commit, referrer.dir, error))
            return false;
    return true;
}

static void report_if_shared(const struct tiff_dir *removed)
{
    const struct tiff_dir *shared = tiff_tree_at(removed->file, removed->offset);
    char path[TIFF_PATH_SIZE];
    if (shared)
        tiff_report(removed, NULL,
                    "another directory shares it, and keeps it as %s; remove that too to erase it",
                    tiff_dir_path(shared, path));
}

static bool rediscover_children(struct post_commit *post_commit, struct tiff_error *error)
{
    const struct tiff_plan *plan = post_commit->plan;
    for (size_t i = 0; i < plan->edit->added.count; i++)
        if (!follow(post_commit, plan->edit->added.items[i], error))
            return false;
    for (size_t i = 0; i < plan->count; i++) {
        const struct tiff_rewrite *rewrite = plan->rewrites[i];
        const bool may_uncover_another = (rewrite->removed || rewrite->emptied) && rewrite->dir->parent;
        if ((rewrite->set_literally && !follow(post_commit, rewrite->dir, error)) ||
            (may_uncover_another && !follow(post_commit, rewrite->dir->parent, error)))
            return false;
    }
    for (size_t i = 0; i < post_commit->dropped.count; i++)
        if (!reattach(post_commit, post_commit->dropped.items[i], error))
            return false;
    for (size_t i = 0; i < plan->count; i++)
        if (plan->rewrites[i]->removed)
            report_if_shared(plan->rewrites[i]->dir);
    return true;
}

/* Until this is synced, the vendor's index points to the old directories, which are not yet zeroed. */
static bool update_index(struct post_commit *post_commit, struct tiff_error *error)
{
    const struct tiff_file *file = post_commit->editor->file;
    struct tiff_index_rows *index = &post_commit->editor->refcounts.index;
    bool written = false;
    for (size_t i = 0; i < post_commit->plan->count; i++) {
        const struct tiff_rewrite *rewrite = post_commit->plan->rewrites[i];
        const uint64_t from = rewrite->stored->offset, to = rewrite->dir->removed ? 0 : rewrite->dir->offset;
        if (from == to || !tiff_index_rows_list(index, from))
            continue;
        if (!tiff_index_rows_move(index, file, from, to, error))
            return false;
        written = true;
        if (to == 0)
            tiff_report(rewrite->dir, NULL, "%s", index->removal_warning);
    }
    return !written || tiff_source_sync(file->source, error);
}

static bool check_guessed_bytes(struct post_commit *post_commit, struct tiff_error *error)
{
    struct tiff_extent_set *guessed = &post_commit->released.guessed;
    const struct tiff_sum_tree *zeroed = &post_commit->released.certain.runs;
    const struct tiff_sum_item *run;
    for (run = tiff_sum_tree_from(zeroed, 0, 0); run; run = tiff_sum_tree_next(zeroed, run))
        if (!tiff_extent_set_remove(guessed, tiff_extent_of_run(run), error))
            return false;
    for (run = tiff_sum_tree_from(&guessed->runs, 0, 0); run; run = tiff_sum_tree_next(&guessed->runs, run)) {
        const struct tiff_extent left =
            tiff_coverage_first_gap(&post_commit->editor->refcounts.references, tiff_extent_of_run(run));
        if (left.length > 0)
            return tiff_fail(
                error, EINVAL,
                "no tag says where the data at offset %ju ends, or only a maker note pointed to it",
                (uintmax_t)left.offset);
    }
    return true;
}

/* What came with a new page, and has no reference that is counted, may be a private directory or a strip of
 * unknown length. Only padding is free. */
static bool keep_copied(struct post_commit *post_commit, struct tiff_extent rest, struct tiff_error *error)
{
    struct tiff_extent gap;
    while ((gap = tiff_coverage_first_gap(&post_commit->editor->refcounts.references, rest)).length > 0) {
        if (gap.length > 1 && !tiff_extent_set_remove(&post_commit->released.certain, gap, error))
            return false;
        rest = tiff_extent_between(tiff_extent_end(gap), tiff_extent_end(rest));
    }
    return true;
}

static bool zero_released(struct post_commit *post_commit, struct tiff_error *error)
{
    struct tiff_editor *editor = post_commit->editor;
    char path[TIFF_PATH_SIZE];
    /* The tree does not follow every pointer: not a second ExifIFD tag, for example. */
    for (size_t i = 0; i < post_commit->dropped.count; i++)
        if (next_referrer(post_commit, post_commit->dropped.items[i], &(struct tiff_referrer){0}))
            return tiff_fail(error, EBUSY, "a pointer that the tree does not show still leads to what was %s",
                             tiff_dir_path(post_commit->dropped.items[i], path));
    /* Bytes that the edit wrote may be unused too, if a segment was written twice. */
    for (size_t i = 0; i < editor->space.taken.count; i++)
        if (!tiff_extent_set_add(&post_commit->released.certain, editor->space.taken.items[i], error))
            return false;
    const struct tiff_plan *plan = post_commit->plan;
    for (size_t i = 0; i < plan->edit->copied.count; i++)
        if (!keep_copied(post_commit, plan->edit->copied.items[i], error))
            return false;
    editor->unsynced = true;
    return tiff_space_reclaim(&editor->space, &post_commit->released.certain, &editor->refcounts.references,
                              error) &&
           check_guessed_bytes(post_commit, error);
}

void tiff_post_commit(const struct tiff_plan *plan)
{
    struct tiff_editor *editor = plan->editor;
    struct post_commit post_commit = {.plan = plan, .editor = editor};
    struct tiff_error error;
    editor->generation++;
    editor->file->header.first_offset = plan->first_offset;
    tiff_tree_changed(editor->file);
    tiff_series_forget(editor->file);
    if (!update_tree(&post_commit, &error) || !update_refcounts(&post_commit, &error) ||
        !rediscover_children(&post_commit, &error) || !update_index(&post_commit, &error) ||
        !tiff_dialects_detect(editor->file, &error)) {
        tiff_editor_report(editor, "the edit is saved, but the replaced bytes are not all zeroed", &error);
        tiff_error_set(&editor->halt, EIO,
                       "cleaning up after an earlier edit failed (%s); unmount, and mount it again",
                       error.message);
    }
    tiff_editor_admit_readers(editor, true);
    if (editor->halt.code == 0 && !editor->options.keep_old && !zero_released(&post_commit, &error)) {
        tiff_error_append(&error, "; compact.tif omits those bytes");
        tiff_editor_report(editor, "the edit is saved, but the replaced bytes are not all zeroed", &error);
    }
    free(post_commit.dropped.items);
    free(post_commit.found.items);
    tiff_sum_tree_clear(&post_commit.released.certain.runs);
    tiff_sum_tree_clear(&post_commit.released.guessed.runs);
}
