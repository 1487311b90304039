#include "tiff/dialect/companions.h"

#include <math.h>

#include "tiff/base/checked.h"
#include "tiff/base/interrupt.h"

/* Editing each page of a long stack must not read all the others, so a run of full pages is followed only
 * this far, unless reduced pages end the chain. */
enum { LOOK_AHEAD = 64 };
/* Comparing pixels decodes up to a few hundred segments for each pair. */
enum { MAX_COMPARED = 8 };
/* More reduced pages in a row than any pyramid has. */
enum { MAX_GROUP = 4096 };

enum kind { FULL, MASK, REDUCED, REMOVED };

/* Reduced pages that follow one another, with the full pages that they may belong to. */
struct group {
    tiff_dir_list members, candidates;
    struct tiff_dir **owners; /* of each member; NULL where it fits none, or is `unclear` */
    bool *unclear;
    struct tiff_dir *subject; /* a page that is compared even among many */
    tiff_image_distance *distance;
};

static void group_free(struct group *group)
{
    free(group->members.items);
    free(group->candidates.items);
    free(group->owners);
    free(group->unclear);
}

static bool kind_of(struct tiff_dir *page, enum kind *kind, struct tiff_error *error)
{
    *kind = REMOVED;
    if (page->removed)
        return true;
    TIFF_AUTO_IMAGE *image = tiff_may_continue(error) ? tiff_image_load(page, error) : NULL;
    if (image)
        *kind = tiff_image_is_reduced(image) ? REDUCED : tiff_image_is_mask(image) ? MASK : FULL;
    return image != NULL;
}

/* Steps from `*number` on to the first page of that kind, looking at no more than `limit`. Sets `*number` to
 * the count of pages if there is none. */
static bool seek(const tiff_dir_list *pages, size_t *number, int step, enum kind wanted, size_t limit,
                 struct tiff_error *error)
{
    for (; *number < pages->count && limit > 0; *number += step, limit--) {
        enum kind kind;
        if (!kind_of(pages->items[*number], &kind, error))
            return false;
        if (kind == wanted)
            return true;
    }
    *number = pages->count;
    return true;
}

/* Lists the pages of one kind from `first` up to `end`. */
static bool list(const tiff_dir_list *pages, size_t first, size_t end, enum kind wanted, tiff_dir_list *out,
                 struct tiff_error *error)
{
    for (size_t number = first; number < end; number++) {
        enum kind kind;
        if (!kind_of(pages->items[number], &kind, error) ||
            (kind == wanted && !tiff_vector_add(out, pages->items[number], error)))
            return false;
    }
    return true;
}

/* Sets `*first` to the first full page if no reduced one follows it directly; else to NULL. */
static bool find_bare_first_page(const tiff_dir_list *pages, struct tiff_dir **first,
                                 struct tiff_error *error)
{
    size_t number = 0;
    if (!seek(pages, &number, 1, FULL, SIZE_MAX, error))
        return false;
    size_t second = number + 1, reduced = number + 1;
    if (!seek(pages, &second, 1, FULL, SIZE_MAX, error) ||
        !seek(pages, &reduced, 1, REDUCED, second - reduced, error))
        return false;
    *first = number < pages->count && reduced == pages->count ? pages->items[number] : NULL;
    return true;
}

/* Fills in the group around the reduced page `number`. One at the start of the chain is the first full
 * page's. */
static bool gather(struct group *group, const tiff_dir_list *pages, size_t number, struct tiff_error *error)
{
    size_t last = number, end = number;
    if (!seek(pages, &last, -1, FULL, SIZE_MAX, error) || !seek(pages, &end, 1, FULL, SIZE_MAX, error) ||
        !list(pages, last < pages->count ? last : 0, end, REDUCED, &group->members, error))
        return false;
    if (last == pages->count)
        return end == pages->count || tiff_vector_add(&group->candidates, pages->items[end], error);
    size_t start = last;
    struct tiff_dir *first = NULL;
    if (!seek(pages, &start, -1, REDUCED, SIZE_MAX, error) ||
        (end == pages->count && !find_bare_first_page(pages, &first, error)))
        return false;
    start = start < pages->count ? start : 0;
    return (!first || first->number >= start || tiff_vector_add(&group->candidates, first, error)) &&
           list(pages, start, last + 1, FULL, &group->candidates, error);
}

/* The members of one size and kind, which must all be different pages'. */
struct level {
    size_t count, rank; /* of those, and the given one's place among them */
    size_t image;       /* for a mask: the member that it masks, or SIZE_MAX */
};

static bool find_level(const struct group *group, const struct tiff_image *member, struct level *level,
                       struct tiff_error *error)
{
    bool is_mask = tiff_image_is_mask(member);
    *level = (struct level){.image = SIZE_MAX};
    for (int pass = 0; pass <= is_mask; pass++) {
        size_t images = 0;
        for (size_t i = 0; i < group->members.count; i++) {
            TIFF_AUTO_IMAGE *other = tiff_image_load(group->members.items[i], error);
            if (!other)
                return false;
            if (!other->has_layout || other->layout.width != member->layout.width ||
                other->layout.height != member->layout.height)
                continue;
            if (pass == 1 && !tiff_image_is_mask(other) && images++ == level->rank)
                level->image = i;
            if (pass == 0 && tiff_image_is_mask(other) == is_mask &&
                tiff_layout_has_same_samples(&other->layout, &member->layout)) {
                level->rank += other->dir->number < member->dir->number;
                level->count++;
            }
        }
    }
    return true;
}

static bool list_fitting(const struct group *group, struct tiff_image *member, tiff_dir_list *fitting,
                         struct tiff_error *error)
{
    for (size_t i = 0; i < group->candidates.count; i++) {
        TIFF_AUTO_IMAGE *page =
            tiff_may_continue(error) ? tiff_image_load(group->candidates.items[i], error) : NULL;
        if (!page || (page->has_pixels && !tiff_overview_obstacle(member, page)[0] &&
                      !tiff_vector_add(fitting, page->dir, error)))
            return false;
    }
    return true;
}

/* The page that looks clearly most like the member; else `*owner` stays as it is. */
static bool choose_by_pixels(const struct group *group, struct tiff_image *member,
                             const tiff_dir_list *fitting, struct tiff_dir **owner, struct tiff_error *error)
{
    double least = INFINITY, runner_up = INFINITY, to_owner = INFINITY;
    struct tiff_dir *closest = NULL;
    for (size_t i = 0; i < fitting->count; i++) {
        struct tiff_dir *dir = fitting->items[i];
        if (fitting->count > MAX_COMPARED && i > 0 && i + 1 < fitting->count && dir != group->subject)
            continue;
        TIFF_AUTO_IMAGE *page = tiff_image_load(dir, error);
        double distance = page ? group->distance(member, page) : INFINITY;
        if (!page || !tiff_may_continue(error))
            return false;
        runner_up = fmin(runner_up, fmax(least, distance));
        closest = distance < least ? dir : closest;
        least = fmin(least, distance);
        to_owner = dir == *owner ? distance : to_owner;
    }
    if (least < TIFF_CLEARLY_CLOSER * (*owner ? to_owner : runner_up))
        *owner = closest;
    return true;
}

/* With one overview of a size for each page, they are in the pages' order; a lone one is the last page's.
 * Among a few pages, the pixels can overrule that. */
static bool find_owner(struct group *group, size_t index, struct tiff_image *member, struct tiff_error *error)
{
    struct level level;
    struct tiff_dir **owner = &group->owners[index];
    if (!find_level(group, member, &level, error))
        return false;
    if (tiff_image_is_mask(member)) {
        *owner = level.image != SIZE_MAX ? group->owners[level.image] : NULL;
        group->unclear[index] = !*owner;
        return true;
    }
    tiff_dir_list fitting = {0};
    bool done = list_fitting(group, member, &fitting, error);
    if (done && fitting.count > 0) {
        bool in_order = level.count == fitting.count;
        if (in_order || level.count == 1 || fitting.count == 1)
            *owner = fitting.items[in_order ? level.rank : fitting.count - 1];
        if (fitting.count == 2 ||
            (fitting.count > 2 && !in_order && (level.count == 1 || fitting.count <= MAX_COMPARED)))
            done = choose_by_pixels(group, member, &fitting, owner, error);
        group->unclear[index] = !*owner;
    }
    free(fitting.items);
    return done;
}

/* Masks come second, since they follow the overviews that they mask. */
static bool find_owners(struct group *group, struct tiff_error *error)
{
    size_t count = group->members.count;
    group->owners = tiff_allocate_zeroed(count, sizeof(struct tiff_dir *), error);
    group->unclear = group->owners ? tiff_allocate_zeroed(count, sizeof *group->unclear, error) : NULL;
    for (size_t turn = 0; group->unclear && group->candidates.count > 0 && turn < 2 * count; turn++) {
        size_t i = turn < count ? turn : turn - count;
        TIFF_AUTO_IMAGE *member =
            tiff_may_continue(error) ? tiff_image_load(group->members.items[i], error) : NULL;
        if (!member)
            return false;
        if (group->candidates.count == 1)
            group->owners[i] = group->candidates.items[0];
        else if (count > MAX_GROUP)
            group->unclear[i] = true;
        else if (member->has_pixels && tiff_image_is_mask(member) == (turn >= count) &&
                 !find_owner(group, i, member, error))
            return false;
    }
    return group->unclear != NULL;
}

struct visit {
    struct tiff_image *image;
    struct tiff_dir *owner;
    tiff_image_distance *distance;
    tiff_companion_visitor *call;
    void *context;
    size_t done; /* a page of the group that was visited last */
};

static bool contains(const tiff_dir_list *list, const struct tiff_dir *dir)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i] == dir)
            return true;
    return false;
}

/* Visits what is the owner's in the group around page `number`. If the image is in it, that tells the owner.
 */
static bool visit_group(struct visit *visit, const tiff_dir_list *pages, size_t number,
                        struct tiff_error *error)
{
    TIFF_CLEANUP(group_free) struct group group = {.subject = visit->owner, .distance = visit->distance};
    if (number >= pages->count)
        return true;
    if (!gather(&group, pages, number, error))
        return false;
    if ((visit->done < pages->count && contains(&group.members, pages->items[visit->done])) ||
        (visit->owner && !contains(&group.candidates, visit->owner)))
        return true;
    visit->done = number;
    if (!find_owners(&group, error))
        return false;
    for (size_t i = 0; i < group.members.count; i++)
        if (group.members.items[i] == visit->image->dir)
            visit->owner = group.owners[i];
    for (size_t i = 0; group.candidates.count > 0 && i < group.members.count; i++) {
        struct tiff_dir *member = group.members.items[i], *owner = group.owners[i];
        if (member != visit->image->dir && (!owner || !visit->owner || owner == visit->owner) &&
            !visit->call(member, visit->owner && !group.unclear[i], visit->context, error))
            return false;
    }
    return true;
}

/* The reduced pages that end the chain; or the count of pages. */
static bool find_tail(const tiff_dir_list *pages, size_t *tail, struct tiff_error *error)
{
    size_t last = pages->count - 1;
    *tail = pages->count - 1;
    return seek(pages, &last, -1, FULL, SIZE_MAX, error) &&
           seek(pages, tail, -1, REDUCED, *tail - tiff_min(last, *tail), error);
}

bool tiff_companions_visit(struct tiff_image *image, tiff_image_distance *distance,
                           tiff_companion_visitor *call, void *context, struct tiff_dir **owner,
                           struct tiff_error *error)
{
    const tiff_dir_list *pages = tiff_tree_pages(image->file, error);
    struct visit visit = {image, NULL, distance, call, context, SIZE_MAX};
    size_t number = image->dir->number;
    *owner = NULL;
    if (!pages)
        return false;
    if (tiff_image_is_reduced(image)) {
        bool visited = visit_group(&visit, pages, number, error);
        *owner = visit.owner;
        return visited;
    }
    if (tiff_image_is_mask(image) && !seek(pages, &number, -1, FULL, SIZE_MAX, error))
        return false;
    if (number == pages->count)
        return true;
    *owner = visit.owner = pages->items[number];
    size_t previous = number - 1, head = number, next = number, tail;
    if (!seek(pages, &previous, -1, FULL, SIZE_MAX, error) ||
        !seek(pages, &head, -1, REDUCED, previous == pages->count ? SIZE_MAX : 0, error) ||
        !seek(pages, &next, 1, REDUCED, LOOK_AHEAD, error) || !find_tail(pages, &tail, error))
        return false;
    bool may_reach_tail = next == pages->count || previous == pages->count;
    return visit_group(&visit, pages, head, error) && visit_group(&visit, pages, next, error) &&
           (!may_reach_tail || visit_group(&visit, pages, tail, error));
}

static bool note_owners(const tiff_dir_list *pages, size_t number, tiff_image_distance *distance,
                        struct tiff_dir **owners, struct tiff_error *error)
{
    TIFF_CLEANUP(group_free) struct group group = {.distance = distance};
    if (!gather(&group, pages, number, error) || !find_owners(&group, error))
        return false;
    for (size_t i = 0; i < group.members.count; i++)
        owners[group.members.items[i]->number] = group.owners[i];
    return true;
}

struct tiff_dir **tiff_companions_owners(struct tiff_file *file, tiff_image_distance *distance,
                                         struct tiff_error *error)
{
    const tiff_dir_list *pages = tiff_tree_pages(file, error);
    TIFF_AUTO_FREE struct tiff_dir **owners =
        pages ? tiff_allocate_zeroed(pages->count, sizeof(struct tiff_dir *), error) : NULL;
    size_t full = 0;
    if (!owners || !seek(pages, &full, 1, FULL, SIZE_MAX, error))
        return NULL;
    bool in_group = false;
    for (size_t number = 0; full < pages->count && number < pages->count; number++) {
        enum kind kind;
        if (!kind_of(pages->items[number], &kind, error) ||
            (kind == REDUCED && !in_group && !note_owners(pages, number, distance, owners, error)))
            return NULL;
        in_group = kind == REDUCED || (in_group && kind != FULL);
        full = kind == FULL ? number : full;
        if (kind != REMOVED && !owners[number])
            owners[number] = pages->items[full];
    }
    return tiff_steal(&owners);
}
