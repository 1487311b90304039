/* Assigns the new offsets: data, then directories, then values, around what is pinned. Data goes first so
 * that it still fits before any pinned value that it preceded. */
#include "tiff/export/plan.h"

#include "tiff/base/sorted.h"

/* The room between the pinned values; the last gap has no end. */
struct gaps {
    const struct tiff_runs *pinned;
    uint64_t *used; /* the first free offset in each gap */
    size_t current;
};

static bool open_gaps(struct gaps *gaps, const struct tiff_export *plan, uint64_t start,
                      struct tiff_error *error)
{
    const struct tiff_runs *pinned = &plan->pinned;
    *gaps = (struct gaps){pinned, tiff_allocate(pinned->count + 1, sizeof *gaps->used, error), 0};
    if (!gaps->used)
        return false;
    gaps->used[0] = start;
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

static int compare_order(const void *a, const void *b)
{
    return tiff_compare(((const struct tiff_run *)a)->order, ((const struct tiff_run *)b)->order);
}

/* Data that the end of the source has cut short stays last, so nothing is read as its missing part. */
static bool order_data(struct tiff_export *plan, struct tiff_error *error)
{
    struct tiff_runs *placed = &plan->placed;
    placed->count = placed->capacity = plan->data.count;
    free(placed->items);
    placed->items = tiff_allocate(placed->count, sizeof *placed->items, error);
    if (!placed->items)
        return false;
    for (size_t i = 0; i < placed->count; i++)
        placed->items[i] = plan->data.items[i];
    if (plan->ends_open)
        placed->items[placed->count - 1].order = UINT64_MAX;
    tiff_sort(placed->items, placed->count, sizeof *placed->items, compare_order);
    return true;
}

/* Places the runs from `first` up to `end`. There is no padding between them, which would part the frames of
 * a stack. */
static void place_data(struct tiff_export *plan, struct gaps *gaps, size_t first, size_t end)
{
    struct tiff_run *runs = plan->placed.items, *by_source = plan->data.items;
    while (first < end) {
        uint64_t length = runs[first].length;
        size_t next = first + 1;
        for (; next < end && runs[next].continues; next++)
            length = tiff_add(length, runs[next].length);
        for (uint64_t to = take(gaps, length, first == 0 && runs[0].from % 2 == 0); first < next; first++) {
            const size_t index = tiff_first_from(by_source, plan->data.count, sizeof *runs, runs[first].from);
            runs[first].to = by_source[index].to = to;
            to = tiff_add(to, runs[first].length);
        }
    }
}

static void place_segments(struct tiff_export *plan, struct gaps *gaps)
{
    for (size_t i = 0; i < plan->segments.count; i++) {
        struct tiff_planned_segment *segment = &plan->segments.items[i];
        segment->to = take(gaps, segment->length + 2 * (uint64_t)plan->frame_size, i == 0);
        plan->dirs.items[segment->dir].own_segments->places[segment->index] =
            (struct tiff_extent){segment->to + plan->frame_size, segment->length};
    }
}

/* The forms that choose their own chain have their data last. */
bool tiff_export_place(struct tiff_export *plan, uint64_t start, struct tiff_error *error)
{
    const size_t whole_runs = plan->data.count - plan->ends_open;
    struct gaps gaps;
    if (!order_data(plan, error) || !open_gaps(&gaps, plan, start, error))
        return false;
    const size_t early_runs = plan->amend ? 0 : whole_runs;
    place_data(plan, &gaps, 0, early_runs);
    gaps.current = 0;
    for (size_t i = 0; i < plan->dirs.count; i++)
        plan->dirs.items[i].to = take(&gaps, plan->dirs.items[i].length, true);
    gaps.current = plan->amend ? gaps.current : 0;
    for (size_t i = 0; i < plan->values.count; i++)
        plan->values.items[i].to = take(&gaps, plan->values.items[i].length, true);
    place_segments(plan, &gaps);
    gaps.current = plan->pinned.count;
    place_data(plan, &gaps, early_runs, plan->data.count);
    plan->size = gaps.used[gaps.current];
    free(gaps.used);
    return plan->size <= INT64_MAX || tiff_fail(error, EFBIG, "the new file would have 2^63 bytes or more");
}

struct tiff_export *tiff_export_into(struct tiff_format format, struct tiff_dir *first, bool one_page,
                                     tiff_export_inspector *inspect, struct tiff_error *error)
{
    TIFF_AUTO_EXPORT *plan = tiff_allocate(1, sizeof *plan, error);
    if (!plan)
        return NULL;
    *plan = (struct tiff_export){.references = 1, .file = first->file, .format = format, .inspect = inspect};
    if (!tiff_export_gather(plan, first, one_page, error) ||
        !tiff_export_place(plan, tiff_header_size(format), error))
        return NULL;
    return tiff_steal(&plan);
}

static struct tiff_export *plan_page(struct tiff_dir *first, struct tiff_error *error)
{
    struct tiff_format format = first->file->header.format;
    struct tiff_export *plan = tiff_export_into(format, first, true, NULL, error);
    if (!plan || format.bigtiff || plan->size <= UINT32_MAX)
        return plan;
    tiff_export_release(plan);
    format.bigtiff = true;
    return tiff_export_into(format, first, true, NULL, error);
}

struct tiff_export *tiff_export_of_page(struct tiff_dir *dir, struct tiff_error *error)
{
    return plan_page(dir, error);
}

const char *tiff_export_note(const struct tiff_export *plan)
{
    return plan->note;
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
    for (size_t i = 0; i < plan->dirs.count; i++) {
        free(plan->dirs.items[i].amended);
        free(plan->dirs.items[i].own_segments);
    }
    free(plan->dirs.items);
    free(plan->placed.items);
    tiff_buffer_free(&plan->generated);
    free((void *)plan->chain.items);
    free(plan->segments.items);
    free(plan->pages.items);
    tiff_map_free(&plan->kept);
    tiff_buffer_free(&plan->head);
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
