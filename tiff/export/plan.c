/* Assigns the new offsets: data, then directories, then values, each in the source's order, around the pinned
 * values. Data goes first so that it still fits before any pinned value that it preceded. */
#include "tiff/export/plan.h"

/* The room between the pinned values; the last gap has no end. */
struct gaps {
    const struct tiff_runs *pinned;
    uint64_t *used; /* the first free offset in each gap */
    size_t current;
};

static bool open_gaps(struct gaps *gaps, const struct tiff_export *plan, struct tiff_error *error)
{
    const struct tiff_runs *pinned = &plan->pinned;
    *gaps = (struct gaps){pinned, tiff_allocate(pinned->count + 1, sizeof *gaps->used, error), 0};
    if (!gaps->used)
        return false;
    gaps->used[0] = tiff_header_size(plan->format);
    for (size_t i = 0; i < pinned->count; i++) {
        pinned->items[i].to = pinned->items[i].from;
        gaps->used[i + 1] = pinned->items[i].from + pinned->items[i].length;
    }
    return true;
}

/* Never goes back to an earlier gap, so that offsets rise and the work is linear. */
static uint64_t take(struct gaps *gaps, uint64_t length, bool aligned)
{
    for (;; gaps->current++) {
        uint64_t *used = &gaps->used[gaps->current], start = tiff_add(*used, aligned ? *used % 2 : 0);
        if (gaps->current == gaps->pinned->count ||
            tiff_fits(start, length, gaps->pinned->items[gaps->current].from)) {
            *used = tiff_add(start, length);
            return start;
        }
    }
}

/* Only runs that were word-aligned are aligned: padding the others could push one past a pinned value. */
static void place_data(struct gaps *gaps, struct tiff_run *run)
{
    run->to = take(gaps, run->length, run->from % 2 == 0);
}

/* Data at the end of the source may be truncated. It stays last, so nothing is read as its missing part. */
static struct tiff_run *final_run(const struct tiff_export *plan)
{
    struct tiff_run *last = plan->data.count ? &plan->data.items[plan->data.count - 1] : NULL;
    return last && last->from + last->length == plan->file->source->size ? last : NULL;
}

static bool place_all(struct tiff_export *plan, struct tiff_error *error)
{
    struct tiff_run *final = final_run(plan);
    struct gaps gaps;
    if (!open_gaps(&gaps, plan, error))
        return false;
    for (size_t i = 0; i < plan->data.count - (final != NULL); i++)
        place_data(&gaps, &plan->data.items[i]);
    gaps.current = 0;
    for (size_t i = 0; i < plan->dirs.count; i++)
        plan->dirs.items[i].to = take(&gaps, plan->dirs.items[i].length, true);
    gaps.current = 0;
    for (size_t i = 0; i < plan->values.count; i++)
        plan->values.items[i].to = take(&gaps, plan->values.items[i].length, true);
    gaps.current = plan->pinned.count;
    if (final)
        place_data(&gaps, final);
    plan->size = gaps.used[gaps.current];
    free(gaps.used);
    return plan->size <= INT64_MAX || tiff_fail(error, EFBIG, "the new file would have 2^63 bytes or more");
}

static struct tiff_export *plan_in(struct tiff_format format, struct tiff_dir *first, bool one_page,
                                   struct tiff_error *error)
{
    TIFF_AUTO_EXPORT *plan = tiff_allocate(1, sizeof *plan, error);
    if (!plan)
        return NULL;
    *plan = (struct tiff_export){
        .references = 1, .file = first->file, .format = format, .data.join_neighbours = true};
    if (!tiff_export_gather(plan, first, one_page, error) || !place_all(plan, error))
        return NULL;
    return tiff_steal(&plan);
}

static struct tiff_export *plan_from(struct tiff_dir *first, bool one_page, struct tiff_error *error)
{
    struct tiff_format format = first->file->header.format;
    struct tiff_export *plan = plan_in(format, first, one_page, error);
    if (!plan || format.bigtiff || plan->size <= UINT32_MAX)
        return plan;
    tiff_export_release(plan);
    format.bigtiff = true;
    return plan_in(format, first, one_page, error);
}

struct tiff_export *tiff_export_of_file(struct tiff_file *file, struct tiff_error *error)
{
    const tiff_dir_list *pages = tiff_tree_pages(file, error);
    if (!pages)
        return NULL;
    for (size_t i = 0; i < pages->count; i++)
        if (!pages->items[i]->removed)
            return plan_from(pages->items[i], false, error);
    return tiff_fail_null(error, ENOTSUP, "the file has no directory; look in forensics/orphans");
}

struct tiff_export *tiff_export_of_page(struct tiff_dir *dir, struct tiff_error *error)
{
    return plan_from(dir, true, error);
}

struct tiff_export *tiff_export_retain(struct tiff_export *plan)
{
    plan->references++;
    return plan;
}

void tiff_export_release(struct tiff_export *plan)
{
    if (!plan || --plan->references)
        return;
    free(plan->dirs.items);
    free(plan->targets.items);
    free(plan->data.items);
    free(plan->values.items);
    free(plan->pinned.items);
    free(plan);
}

void tiff_export_release_at(struct tiff_export **plan)
{
    tiff_export_release(*plan);
}
