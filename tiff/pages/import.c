#include "tiff/pages/import.h"

#include <string.h>

#include "tiff/base/progress.h"
#include "tiff/base/sorted.h"
#include "tiff/dialect/subfile.h"
#include "tiff/ifd/tree_edit.h"
#include "tiff/ifd/value.h"
#include "tiff/image/segments.h"
#include "tiff/pages/moved_note.h"
#include "tiff/pages/swap_samples.h"
#include "tiff/tags/tags.h"
#include "tiff/write/refcounts.h"

enum { COPIED_AT_ONCE = 1 << 20, LONGEST_PADDING = 3, LONGEST_HEADER = 16 };

void tiff_import_free(struct tiff_import *import)
{
    tiff_export_release(import->plan);
    free(import->pages.items);
}

/* A private LONG may be any number, so it counts as a pointer only if unreferenced bytes start there. */
static bool may_point_to_data(const struct tiff_image *image, const struct tiff_entry *entry,
                              const tiff_extents *gaps)
{
    if (entry->count != 1 || (entry->type != TIFF_TYPE_LONG && entry->type != TIFF_TYPE_LONG8) ||
        !entry->is_inline || tiff_dir_tag_find(image->dir, entry->code))
        return false;
    const uint64_t offset = tiff_item_integer(entry->field, entry->type, image->ifd->format.big_endian);
    const size_t after = tiff_first_from(gaps->items, gaps->count, sizeof *gaps->items, tiff_add(offset, 1));
    return after > 0 && offset - gaps->items[after - 1].offset <= LONGEST_PADDING;
}

static bool check_private_data(const struct tiff_export *plan, const tiff_extents *gaps,
                               struct tiff_error *error)
{
    char path[TIFF_PATH_SIZE];
    for (size_t i = 0; gaps->count > 0 && i < plan->dirs.count; i++) {
        TIFF_AUTO_IMAGE *image = tiff_image_load(plan->dirs.items[i].dir, error);
        if (!image)
            return false;
        for (const struct tiff_entry *entry = image->ifd->entries;
             entry < image->ifd->entries + image->ifd->count; entry++)
            if (tiff_export_role(plan, entry) != TIFF_ROLE_DATA && may_point_to_data(image, entry, gaps))
                return tiff_fail(error, ENOTSUP,
                                 "in its %s, the private tag %u points to data of unknown size, which would "
                                 "be lost; delete the tag in a copy",
                                 tiff_dir_path(image->dir, path), entry->code);
    }
    return true;
}

static bool check_entry(const struct tiff_export *plan, const struct tiff_entry *entry,
                        struct tiff_error *error)
{
    const bool converts =
        tiff_export_swaps(plan) || plan->format.bigtiff != plan->file->header.format.bigtiff;
    if (converts && entry->state == TIFF_ENTRY_UNKNOWN_TYPE && entry->count > 0)
        return tiff_fail(error, ENOTSUP,
                         "tag %u has the unknown type %u, so it cannot be converted to this file's format; "
                         "delete the tag in a copy",
                         entry->code, entry->type);
    if (tiff_export_swaps(plan) && entry->code == TIFF_TAG_IMAGE_SOURCE_DATA)
        return tiff_fail(error, ENOTSUP,
                         "its layers are in the other byte order, and would no longer be read; delete "
                         "ImageSourceData in a copy, or save it in this file's byte order");
    return true;
}

/* Readers stop at a page that is no image. */
static bool check_page(struct tiff_image *page, struct tiff_error *error)
{
    if (tiff_image_is_bare_thumbnail(page) && page->dir->number > 0)
        return true;
    if (!page->has_layout)
        return tiff_fail(error, EINVAL, "this is no image: %s", page->no_pixels.message);
    return tiff_segments_entry(page->ifd) || tiff_ifd_find(page->ifd, TIFF_TAG_JPEG_INTERCHANGE_FORMAT) ||
           tiff_fail(error, EINVAL, "this is no image: it lists no strips or tiles");
}

/* Such an offset would point to bytes of the other pages, or to those of a later edit. */
static bool check_segments(struct tiff_image *image, struct tiff_error *error)
{
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    char name[TIFF_SEGMENT_NAME_SIZE];
    for (uint64_t i = 0; segments && i < segments->count; i++) {
        const struct tiff_place place = tiff_segment_place(segments, i);
        if (!place.sparse && (place.length == 0 || place.offset < tiff_header_size(image->ifd->format)))
            return tiff_fail(error, EINVAL,
                             "%s is damaged: it has no bytes of its own; mount the file to see what is left",
                             tiff_segment_name(image->ifd, i, name));
    }
    return segments != NULL;
}

static bool inspect(const struct tiff_export *plan, struct tiff_planned_dir *planned,
                    struct tiff_image *image, struct tiff_error *error)
{
    bool fine = (planned->depth > 0 || check_page(image, error)) && check_segments(image, error);
    for (size_t i = 0; fine && i < image->ifd->count; i++)
        fine = check_entry(plan, &image->ifd->entries[i], error);
    fine = fine && tiff_moved_note_check(image, error) &&
           (!tiff_export_swaps(plan) || tiff_swap_plan(image, &planned->own_segments, error));
    char path[TIFF_PATH_SIZE];
    if (!fine)
        tiff_error_prepend(error, "in its %s: ", tiff_dir_path(image->dir, path));
    return fine;
}

/* What blocks edits to a file is what its end has cut off. The advice after the comma is for editing it. */
static bool check_whole(const struct tiff_error *blocker, struct tiff_error *error)
{
    const char *advice = strstr(blocker->message, ", so ");
    return blocker->code == 0 ||
           tiff_fail(
               error, EINVAL,
               "the file is cut short or damaged: %.*s; copy all of it, or mount it to see what is left",
               advice ? (int)(advice - blocker->message) : TIFF_MESSAGE_SIZE, blocker->message);
}

/* `cat a.tif b.tif` gives a valid TIFF that has only the pages of a.tif. */
static bool check_single(struct tiff_source *source, const tiff_extents *gaps, struct tiff_error *error)
{
    uint8_t bytes[LONGEST_PADDING + LONGEST_HEADER];
    const struct tiff_extent last = gaps->count > 0 ? gaps->items[gaps->count - 1] : (struct tiff_extent){0};
    if (last.length < sizeof bytes || tiff_extent_end(last) != source->size)
        return true;
    if (!tiff_source_read(source, last.offset, bytes, sizeof bytes, error))
        return false;
    for (size_t at = 0; at <= LONGEST_PADDING; at++) {
        struct tiff_format format;
        uint64_t first;
        if (tiff_looks_like_a_header(bytes + at, &format, &first) && first < last.length - at)
            return tiff_fail(error, EINVAL,
                             "a second TIFF starts at offset %ju, and its pages would be lost; copy each "
                             "file by itself, instead of joining them with cat",
                             (uintmax_t)(last.offset + at));
    }
    return true;
}

bool tiff_import_plan(struct tiff_import *import, struct tiff_file *other, bool one_page,
                      struct tiff_error *error)
{
    TIFF_CLEANUP(tiff_refcounts_clear) struct tiff_refcounts refcounts = {0};
    if (!tiff_refcounts_survey(&refcounts, other, error) || !check_whole(&refcounts.blocker, error))
        return false;
    import->first = tiff_tree_at(other, other->header.first_offset);
    if (!import->first)
        return tiff_fail(error, EINVAL,
                         "the file is cut short or damaged: its header points to no directory; copy all of "
                         "it, or mount it to see what is left");
    if (!one_page &&
        (!tiff_export_check_file(other, error) || !check_single(other->source, &refcounts.gaps, error)))
        return false;
    import->plan = tiff_export_into(import->file->header.format, import->first, one_page, inspect, error);
    if (!import->plan)
        return false;
    if (import->plan->pinned.count > 0)
        return tiff_fail(error, ENOTSUP,
                         "its settings are in a block after its header, which would be lost; keep the "
                         "original, or copy each page.tif");
    return check_private_data(import->plan, &refcounts.gaps, error) &&
           tiff_tree_can_gain_dirs(import->file, import->plan->dirs.count, error);
}

static bool copy_block(struct tiff_export *plan, uint64_t start, struct tiff_edit *edit,
                       struct tiff_error *error)
{
    TIFF_PROGRESS(progress, "copying pages", "bytes", plan->size - start);
    TIFF_AUTO_VIEW *view = tiff_view_export(plan, error);
    TIFF_AUTO_FREE uint8_t *bytes =
        view ? tiff_allocate(tiff_min(plan->size - start, COPIED_AT_ONCE), 1, error) : NULL;
    for (uint64_t at = start; bytes && at < plan->size; at += COPIED_AT_ONCE) {
        const size_t size = tiff_clip(at, COPIED_AT_ONCE, plan->size);
        if (!tiff_view_read(view, at, bytes, size, error) || !tiff_edit_write(edit, at, bytes, size, error))
            return false;
        progress.done += size;
    }
    return bytes != NULL;
}

bool tiff_import_write(struct tiff_import *import, struct tiff_edit *edit, struct tiff_error *error)
{
    struct tiff_export *plan = import->plan;
    uint64_t start;
    if (!tiff_swap_write(plan, edit, error) ||
        !tiff_edit_take_space(edit, plan->size - tiff_header_size(plan->format), &start, error) ||
        !tiff_export_place(plan, start, error) || !copy_block(plan, start, edit, error))
        return false;
    for (size_t i = 0; i < plan->dirs.count; i++) {
        const struct tiff_planned_dir *planned = &plan->dirs.items[i];
        if (!tiff_moved_note_write(plan, planned->dir, edit, error) ||
            (planned->depth == 0 && !tiff_vector_add(&import->pages, planned->to, error)))
            return false;
    }
    return true;
}
