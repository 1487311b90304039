#include "tiff/write/large_files.h"

#include "tiff/base/interrupt.h"
#include "tiff/dialect/dialect.h"
#include "tiff/write/edit.h"

/* The bytes of `place` from the first that the edit changes to the last. */
static bool trim(const struct tiff_plan *plan, struct tiff_extent *place, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER before = {0};
    TIFF_AUTO_BUFFER after = {0};
    if (!tiff_source_append_to(plan->editor->file->source, place->offset, place->length, &before, error) ||
        !tiff_source_append_to(plan->overlay, place->offset, place->length, &after, error))
        return false;
    size_t start = 0, end = before.size;
    while (start < end && before.data[start] == after.data[start])
        start++;
    while (start < end && before.data[end - 1] == after.data[end - 1])
        end--;
    *place = (struct tiff_extent){place->offset + start, end - start};
    return true;
}

static bool overwrite_header(struct tiff_plan *plan, struct tiff_error *error)
{
    const struct tiff_extent place = plan->header_patch;
    uint8_t bytes[TIFF_SECTOR_SIZE];
    if (!tiff_source_read(plan->overlay, place.offset, bytes, place.length, error))
        return false;
    tiff_plan_patch_header(plan, bytes, place.offset);
    return tiff_source_write(plan->overlay, place.offset, bytes, place.length, error) &&
           tiff_vector_add(&plan->overwrites, place, error);
}

static bool find_overwrites(struct tiff_plan *plan, struct tiff_error *error)
{
    plan->overlay = tiff_source_overlay(plan->editor->file->source, error);
    if (!plan->overlay || (plan->header_patch.length > 0 && !overwrite_header(plan, error)))
        return false;
    for (size_t i = 0; i < plan->count; i++)
        if (tiff_plan_writes(plan->rewrites[i]) &&
            !tiff_rewrite_overwrite(plan->rewrites[i], plan->overlay, &plan->overwrites, error))
            return false;
    plan->change = (struct tiff_extent){0};
    for (size_t i = 0; i < plan->overwrites.count; i++) {
        if (!trim(plan, &plan->overwrites.items[i], error))
            return false;
        plan->change = tiff_extent_hull(plan->change, plan->overwrites.items[i]);
    }
    return true;
}

/* Drops an earlier attempt, whose space was allocated after `start`. */
static bool plan_as(struct tiff_plan *plan, const struct tiff_edit *edit, enum tiff_plan_mode mode,
                    struct tiff_space_mark start, struct tiff_error *error)
{
    struct tiff_space *space = &edit->editor->space;
    tiff_plan_free(plan);
    tiff_space_give_back(space, start);
    *plan = (struct tiff_plan){.mode = mode};
    space->wide = mode == TIFF_PLAN_WIDE;
    const bool made = tiff_plan_make(plan, edit, error);
    space->wide = space->appends = false;
    return made && (mode != TIFF_PLAN_IN_PLACE || find_overwrites(plan, error));
}

static bool check_wraps(const struct tiff_dialect *dialect, const tiff_dir_list *pages,
                        struct tiff_error *error)
{
    const struct tiff_file *file = pages->items[0]->file;
    TIFF_AUTO_FREE uint32_t *wraps = tiff_allocate(pages->count, sizeof *wraps, error);
    bool same = false;
    if (!wraps || !dialect->find_wraps(pages->items, pages->count, wraps, &same, error))
        return false;
    for (size_t i = 0; same && i < pages->count; i++)
        same = tiff_dir_has_wraps(pages->items[i]) && wraps[i] == file->wraps[pages->items[i]->number];
    return same || tiff_fail(error, EPERM,
                             "this file's offsets wrap around at 4 GiB, and without these pages readers "
                             "would look for the strips of the others in the wrong place; save the pages "
                             "that you want as a BigTIFF");
}

static bool check_pages(struct tiff_edit *edit, const tiff_dir_list *pages, bool loses_pages,
                        struct tiff_error *error)
{
    const struct tiff_file *file = edit->editor->file;
    TIFF_AUTO_IMAGE *first = tiff_edit_load(edit, pages->items[0], error);
    if (!first)
        return false;
    TIFF_EACH_DIALECT (dialect, file->dialects) {
        if ((dialect->wide_pointers || dialect->find_wraps) && !dialect->marks_image(first->ifd, ""))
            return tiff_fail(error, EPERM,
                             "the first page would no longer mark this as an %s file, and readers would "
                             "lose all that lies past 4 GiB; keep its tag, or mount with -o repair",
                             dialect->name);
        if (dialect->find_wraps && loses_pages && !check_wraps(dialect, pages, error))
            return false;
    }
    return true;
}

/* Readers must still find what lies past 4 GiB. */
static bool check_stays_readable(struct tiff_edit *edit, struct tiff_error *error)
{
    const tiff_dir_list *pages = tiff_tree_pages(edit->editor->file, error);
    tiff_dir_list kept = {0};
    bool done = pages != NULL, loses_pages = false;
    for (size_t i = 0; done && i < pages->count; i++) {
        const struct tiff_staged *staged = tiff_map_get(&edit->by_dir, pages->items[i]->id);
        if (staged && staged->removed)
            loses_pages = true;
        else if (!pages->items[i]->removed)
            done = tiff_vector_add(&kept, pages->items[i], error);
    }
    done = done && (kept.count == 0 || check_pages(edit, &kept, loses_pages, error));
    free(kept.items);
    return done;
}

/* Nothing moves in an edit that overwrites one sector, so it also suits readers that guess the high words. */
static bool plan_wide(struct tiff_plan *plan, const struct tiff_edit *edit, struct tiff_space_mark start,
                      struct tiff_error *error)
{
    const struct tiff_editor *editor = edit->editor;
    struct tiff_error cause = {.code = EFBIG};
    if (!editor->options.keep_old && plan_as(plan, edit, TIFF_PLAN_IN_PLACE, start, &cause) &&
        tiff_within_a_sector(plan->change) && editor->space.taken.count == start.taken_count)
        return true;
    return cause.code == EFBIG ? plan_as(plan, edit, TIFF_PLAN_WIDE, start, error)
                               : tiff_fail_as(error, &cause);
}

static bool plan_in_place(struct tiff_plan *plan, const struct tiff_edit *edit, struct tiff_space_mark start,
                          struct tiff_error *error)
{
    const struct tiff_edit_options *options = &edit->editor->options;
    if (!plan_as(plan, edit, TIFF_PLAN_IN_PLACE, start, error))
        return false;
    if (options->repair)
        return true;
    if (options->keep_old)
        return tiff_fail(error, EFBIG,
                         "this file's offsets cannot point past 4 GiB, so the edit must overwrite the old "
                         "bytes; mount without -o keep_old");
    return tiff_within_a_sector(plan->change) ||
           tiff_fail(error, EPERM,
                     "this file's offsets cannot point past 4 GiB, so the edit must overwrite the old bytes. "
                     "They span several sectors, and a power cut could leave half of it; mount with -o "
                     "repair to take that risk");
}

bool tiff_plan_choose(struct tiff_plan *plan, struct tiff_edit *edit, struct tiff_error *error)
{
    const struct tiff_editor *editor = edit->editor;
    const struct tiff_quirks *quirks = &editor->file->quirks;
    const struct tiff_space_mark start = tiff_space_mark(&editor->space);
    if (!quirks->passes_4_gib)
        return tiff_plan_make(plan, edit, error);
    const bool is_large = editor->file->source->size >= TIFF_CLASSIC_MAX_SIZE;
    if (is_large && !editor->options.repair && !check_stays_readable(edit, error))
        return false;
    struct tiff_error cause = {.code = EFBIG};
    if (!(is_large && quirks->wide_pointers) && plan_as(plan, edit, TIFF_PLAN_COPY, start, &cause))
        return true;
    if (cause.code != EFBIG)
        return tiff_fail_as(error, &cause);
    return (quirks->wide_pointers ? plan_wide : plan_in_place)(plan, edit, start, error);
}

/* The directory as it is now, if the plan wrote it. */
static struct tiff_image *load_written(const struct tiff_rewrite *rewrite)
{
    return tiff_plan_writes(rewrite) && !rewrite->returns && rewrite->stored->offset && rewrite->dir->offset
               ? tiff_image_load(rewrite->dir, NULL)
               : NULL;
}

static void return_dirs(const struct tiff_plan *plan, const struct tiff_dialect *dialect)
{
    struct tiff_error cause;
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(plan->editor, &cause);
    bool staged = edit && !plan->editor->options.keep_old;
    for (size_t i = 0; staged && i < plan->count; i++) {
        const struct tiff_ifd *old = plan->rewrites[i]->stored;
        TIFF_AUTO_IMAGE *image = load_written(plan->rewrites[i]);
        const uint64_t cost = image ? dialect->misread_at(image->ifd, image->ifd->offset) : 0;
        if (cost > 0 && image->ifd->offset != old->offset && image->ifd->size <= old->size &&
            dialect->misread_at(image->ifd, old->offset) <= cost)
            staged = tiff_edit_move_dir(edit, image->dir, old->offset, &cause);
    }
    /* The first commit stands either way, and a directory that stays away is reported. */
    if (staged)
        (void)tiff_edit_commit(edit, &cause);
}

void tiff_plan_return_dirs(const struct tiff_plan *plan)
{
    TIFF_EACH_DIALECT (dialect, plan->mode == TIFF_PLAN_WIDE ? plan->editor->file->dialects : 0) {
        if (!dialect->misread_at)
            continue;
        const struct tiff_interrupt *interrupt = tiff_interrupt_set(NULL);
        return_dirs(plan, dialect);
        tiff_interrupt_set(interrupt);
        for (size_t i = 0; i < plan->count; i++) {
            const struct tiff_ifd *old = plan->rewrites[i]->stored;
            TIFF_AUTO_IMAGE *image = load_written(plan->rewrites[i]);
            if (image &&
                dialect->misread_at(image->ifd, image->ifd->offset) > dialect->misread_at(old, old->offset))
                tiff_report(image->dir, NULL, "%s", dialect->misread_warning);
        }
    }
}
