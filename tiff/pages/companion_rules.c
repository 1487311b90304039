#include "tiff/dialect/companions.h"
#include "tiff/pages/rules.h"
#include "tiff/pixels/compare.h"

bool tiff_companions_allow_order(struct tiff_file *file, const tiff_dir_list *after, bool moves,
                                 struct tiff_error *error)
{
    const tiff_dir_list *all = tiff_tree_pages(file, error);
    TIFF_AUTO_FREE struct tiff_dir **owners =
        all ? tiff_companions_owners(file, tiff_overview_distance, error) : NULL;
    TIFF_AUTO_FREE bool *stays = owners ? tiff_allocate_zeroed(all->count, sizeof *stays, error) : NULL;
    if (!stays)
        return false;
    const struct tiff_dir *first_full = NULL, *latest_full = NULL;
    for (size_t i = 0; i < after->count; i++) {
        const struct tiff_dir *page = after->items[i];
        stays[page->number] = true;
        first_full = !first_full && owners[page->number] == page ? page : first_full;
    }
    for (size_t i = 0; first_full && i < after->count; i++) {
        const struct tiff_dir *page = after->items[i], *owner = owners[page->number];
        latest_full = owner == page ? page : latest_full;
        if (!stays[owner->number])
            return tiff_fail(error, EPERM,
                             "ifd/%u is an overview or a mask of ifd/%u, and would become another page's; "
                             "remove its line too",
                             page->name, owner->name);
        const bool still_leads = !latest_full && owner == first_full && page->number < owner->number;
        if (moves && owner != latest_full && !still_leads)
            return tiff_fail(error, EPERM,
                             "ifd/%u is an overview or a mask of ifd/%u; put its line after that page's, and "
                             "before the next full page's",
                             page->name, owner->name);
    }
    return true;
}

static bool fits(struct tiff_image *companion, const struct tiff_image *full)
{
    if (!full->has_layout || !companion->has_layout)
        return false;
    if (!tiff_image_is_mask(companion))
        return !tiff_overview_obstacle(companion, full)[0];
    return companion->layout.width <= full->layout.width &&
           tiff_layout_is_in_proportion(&companion->layout, &full->layout);
}

/* A pixel edit would overwrite such a page, and such a mask would hide pixels. */
bool tiff_companions_allow_newcomer(const tiff_dir_list *pages, size_t count, struct tiff_dir *newcomer,
                                    struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *new = tiff_image_load(newcomer, error);
    if (!new || !tiff_image_is_companion(new))
        return new != NULL;
    while (count-- > 0) {
        TIFF_AUTO_IMAGE *page = tiff_image_load(pages->items[count], error);
        if (!page)
            return false;
        if (!tiff_image_is_companion(page))
            return !fits(new, page) ||
                   tiff_fail(error, EPERM,
                             "its first page is marked as an overview or a mask, and would become that of "
                             "ifd/%u; set NewSubfileType to 0 in a copy of it",
                             page->dir->name);
    }
    return true;
}

static bool check_companion_replacement(const tiff_dir_list *pages, size_t place,
                                        struct tiff_dir *replacement, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *new = tiff_image_load(replacement, error), *next = NULL;
    if (!new || (place + 1 < pages->count && !(next = tiff_image_load(pages->items[place + 1], error))))
        return false;
    return !next || tiff_image_is_companion(new) || !tiff_image_is_companion(next) ||
           tiff_fail(error, EPERM,
                     "the new page is a full one, and ifd/%u would become its overview or mask; delete that "
                     "first, or mark the new page with NewSubfileType",
                     next->dir->name);
}

bool tiff_companions_allow_replacement(const tiff_dir_list *pages, struct tiff_dir *page,
                                       struct tiff_dir *replacement, tiff_dir_list *companions,
                                       struct tiff_error *error)
{
    TIFF_AUTO_FREE struct tiff_dir **owners =
        tiff_companions_owners(page->file, tiff_overview_distance, error);
    if (!owners)
        return false;
    size_t place = 0;
    for (size_t i = 0; i < pages->count; i++) {
        struct tiff_dir *other = pages->items[i];
        if (other == page)
            place = i;
        else if (!other->pending && owners[other->number] == page &&
                 !tiff_vector_add(companions, other, error))
            return false;
    }
    if (owners[page->number] == page)
        return tiff_companions_allow_newcomer(pages, place, replacement, error);
    return check_companion_replacement(pages, place, replacement, error);
}
