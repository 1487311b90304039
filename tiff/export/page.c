/* What changes when one image becomes a file of its own: it takes its mask and its georeferencing along, and
 * leaves behind the tags that describe other pages. */
#include "tiff/dialect/dialect.h"
#include "tiff/export/plan.h"

enum { SUBFILE_REDUCED = 1, SUBFILE_MASK = 4 };
/* A listing plans each page's file, so these bound what one plan reads. */
enum { MAX_COMPANIONS = 128, MAX_DESCRIPTIONS = 4 };

static uint64_t subfile_type(const struct tiff_ifd *ifd)
{
    return tiff_ifd_integer(ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0);
}

/* A companion is a reduced copy or a mask of another image. */
static bool is_companion(const struct tiff_image *image)
{
    return subfile_type(image->ifd) & (SUBFILE_REDUCED | SUBFILE_MASK);
}

/* Loads the live directory that comes before (-1) or after (1) this one, among the pages or among its
 * parent's SubIFDs. Leaves `*found` NULL if there is none. */
static bool load_neighbour(const struct tiff_dir *dir, int step, struct tiff_image **found,
                           struct tiff_error *error)
{
    struct tiff_dir *neighbour = NULL;
    struct tiff_error cause = {.code = ENOENT};
    if (dir->parent) {
        const tiff_dir_list *subs = &dir->parent->children->subs;
        for (size_t i = (size_t)dir->number + step; !neighbour && i < subs->count; i += step)
            neighbour = subs->items[i]->removed ? NULL : subs->items[i];
    } else if (step < 0) {
        for (uint32_t i = dir->number; !neighbour && cause.code == ENOENT && i > 0; i--)
            neighbour = tiff_tree_page(dir->file, i - 1, &cause);
    } else if (!(neighbour = tiff_tree_page(dir->file, dir->number + 1, &cause)) && cause.code == ENOENT) {
        /* The end of the chain, or a removed page; in that case the whole chain is known. */
        const tiff_dir_list *pages = tiff_tree_pages(dir->file, &cause);
        for (size_t i = dir->number + 1; pages && !neighbour && i < pages->count; i++)
            neighbour = pages->items[i]->removed ? NULL : pages->items[i];
    }
    *found = neighbour ? tiff_image_load(neighbour, error) : NULL;
    return neighbour ? *found != NULL : cause.code == ENOENT || tiff_fail_as(error, &cause);
}

static bool is_mask_of(const struct tiff_image *mask, const struct tiff_image *image)
{
    return subfile_type(mask->ifd) & SUBFILE_MASK && mask->has_layout &&
           mask->layout.width == image->layout.width && mask->layout.height == image->layout.height;
}

bool tiff_export_find_mask(struct tiff_image *image, struct tiff_dir **mask, struct tiff_error *error)
{
    struct tiff_dir *dir = image->dir;
    *mask = NULL;
    if (dir->orphan || dir->kind < TIFF_DIR_SUB || !image->has_layout ||
        subfile_type(image->ifd) & SUBFILE_MASK)
        return true;
    for (int i = 0; !*mask && i < MAX_COMPANIONS; i++) {
        TIFF_AUTO_IMAGE *next = NULL;
        if (!load_neighbour(dir, 1, &next, error))
            return false;
        if (!next || !is_companion(next))
            break;
        dir = next->dir;
        *mask = is_mask_of(next, image) ? dir : NULL;
    }
    return true;
}

/* Whether one factor gives both of the companion's sides, each rounded up or down. */
static bool may_belong_to(const struct tiff_image *companion, const struct tiff_image *full)
{
    if (!full || !full->has_layout)
        return false;
    const double width = companion->layout.width, height = companion->layout.height;
    return width <= full->layout.width && height <= full->layout.height &&
           (width - 1) * full->layout.height <= (height + 1) * full->layout.width &&
           (height - 1) * full->layout.width <= (width + 1) * full->layout.height;
}

/* The nearest page in that direction that is no companion; NULL if the chain or the search ends first. */
static bool skip_companions(const struct tiff_dir *dir, int step, struct tiff_image **page,
                            struct tiff_error *error)
{
    for (int i = 0; i < MAX_COMPANIONS; i++) {
        if (!load_neighbour(dir, step, page, error))
            return false;
        if (!*page || !is_companion(*page))
            break;
        dir = (*page)->dir;
        tiff_image_release(tiff_steal(page));
    }
    return true;
}

/* gdaladdo appends the first page's overviews to the chain, where they look like the last page's. Replaces
 * `*full`, the page before the companion, if it can only be the first page's; drops it if it can be either's.
 */
static bool weigh_first_page(struct tiff_export *plan, const struct tiff_image *companion,
                             struct tiff_image **full, struct tiff_error *error)
{
    struct tiff_file *file = companion->file;
    struct tiff_dir *first_dir = tiff_tree_at(file, file->header.first_offset);
    if (!first_dir || first_dir == (*full)->dir)
        return true;
    TIFF_AUTO_IMAGE *first = tiff_image_load(first_dir, error), *second = NULL, *later = NULL;
    if (!first || !load_neighbour(first_dir, 1, &second, error) ||
        !skip_companions(companion->dir, 1, &later, error))
        return false;
    if (later || !second || is_companion(second) || !may_belong_to(companion, first))
        return true;
    const bool ambiguous = may_belong_to(companion, *full);
    if (ambiguous && (tiff_export_is_georeferenced(first->ifd) || tiff_export_is_georeferenced((*full)->ifd)))
        plan->note = "page.tif has no georeferencing, because this may be an overview or mask of either the "
                     "first page or the last; set it with gdal_edit.py";
    tiff_image_release(*full);
    *full = ambiguous ? NULL : tiff_steal(&first);
    return true;
}

static bool inherit(struct tiff_export *plan, const struct tiff_image *image, struct tiff_ifd *own,
                    struct tiff_error *error)
{
    const struct tiff_dir *dir = image->dir;
    TIFF_AUTO_IMAGE *full = NULL;
    if (dir->orphan || !image->has_layout || !is_companion(image) || tiff_export_is_georeferenced(image->ifd))
        return true;
    if (dir->parent ? !(full = tiff_image_load(dir->parent, error))
                    : !skip_companions(dir, -1, &full, error) ||
                          (full && !weigh_first_page(plan, image, &full, error)))
        return false;
    if (!full || !tiff_export_is_georeferenced(full->ifd))
        return true;
    if (may_belong_to(image, full))
        return tiff_export_georeference(plan, full, image, own, error);
    plan->note = "page.tif has no georeferencing, because this image's proportions are not those of the full "
                 "image; set it with gdal_edit.py";
    return true;
}

static bool describes_stack(const struct tiff_image *image, const struct tiff_entry *entry, bool *found,
                            struct tiff_error *error)
{
    char text[TIFF_DESCRIPTION_SIZE];
    const bool is_text = entry->code == TIFF_TAG_IMAGE_DESCRIPTION && entry->state == TIFF_ENTRY_OK &&
                         entry->repeat < MAX_DESCRIPTIONS;
    const size_t size = is_text ? tiff_min(entry->size, sizeof text - 1) : 0;
    if (size > 0 && !tiff_entry_read_part(image->ifd, entry, 0, text, size, error))
        return false;
    text[size] = 0;
    *found = false;
    TIFF_EACH_DIALECT (dialect, TIFF_ALL_DIALECTS)
        *found |= dialect->describes_stack && dialect->describes_stack(image, entry->code, text);
    return true;
}

/* Readers pair a reduced mask only with an overview, and the image is one no longer. */
static void clear_reduced(struct tiff_entry *entry, bool big_endian)
{
    if (entry->code != TIFF_TAG_NEW_SUBFILE_TYPE || entry->count != 1 || !entry->is_inline ||
        !tiff_type_is_integer(entry->type))
        return;
    entry->field[big_endian ? entry->size - 1 : 0] &= ~SUBFILE_REDUCED;
}

static int compare_entries(const void *a, const void *b)
{
    const struct tiff_entry *first = a, *second = b;
    return first->code != second->code ? first->code - second->code : first->repeat - second->repeat;
}

struct tiff_ifd *tiff_export_amend(struct tiff_export *plan, struct tiff_image *image,
                                   struct tiff_error *error)
{
    const struct tiff_ifd *stored = image->ifd;
    const size_t most = stored->count + TIFF_GEOREFERENCE_TAGS;
    TIFF_AUTO_FREE struct tiff_ifd *own =
        tiff_allocate(1, sizeof *own + most * (sizeof *own->entries + sizeof *own->by_code), error);
    if (!own)
        return NULL;
    const bool is_first = image->dir == plan->dirs.items[0].dir;
    const bool has_mask = plan->dirs.count > 1 && plan->dirs.items[1].depth == 0;
    *own = *stored;
    own->count = 0;
    for (size_t i = 0; i < stored->count; i++) {
        bool left_behind;
        if (!describes_stack(image, &stored->entries[i], &left_behind, error))
            return NULL;
        own->entries[own->count] = stored->entries[i];
        if (has_mask)
            clear_reduced(&own->entries[own->count], stored->format.big_endian);
        own->count += !left_behind;
    }
    if (is_first && most <= TIFF_MAX_ENTRIES && !inherit(plan, image, own, error))
        return NULL;
    qsort(own->entries, own->count, sizeof *own->entries, compare_entries);
    uint16_t *by_code = (uint16_t *)&own->entries[most];
    for (size_t i = 0; i < own->count; i++)
        by_code[i] = i;
    own->by_code = by_code;
    return tiff_steal(&own);
}
