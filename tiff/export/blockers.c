/* Refuses to export image data, or pointers to it, that a copy would lose or break. */
#include <string.h>

#include "tiff/dialect/frame_stack.h"
#include "tiff/export/plan.h"
#include "tiff/image/byte_refs.h"

#define HINT "; keep the original, or read image.npy"

bool tiff_export_check_file(const struct tiff_file *file, struct tiff_error *error)
{
    TIFF_EACH_DIALECT (dialect, file->dialects)
        if (dialect->no_compact)
            return tiff_fail(error, ENOTSUP, "%s; keep the original, or copy each page.tif",
                             dialect->no_compact);
    return true;
}

static bool check_dialects(struct tiff_image *image, struct tiff_error *error)
{
    struct tiff_frame_stack stack;
    if (image->file->undetected.code != 0)
        return tiff_fail_as(error, &image->file->undetected);
    if (tiff_frame_stack_find(image, &stack))
        return tiff_fail(
            error, ENOTSUP,
            "this is a stack from %s with one directory, and the frames after the first would be "
            "lost; keep the original",
            stack.dialect->name);
    TIFF_EACH_DIALECT (dialect, tiff_dialects_of(image))
        if (dialect->no_export)
            return tiff_fail(error, ENOTSUP, "%s" HINT, dialect->no_export);
    return true;
}

static bool check_entry(const struct tiff_export *plan, const struct tiff_entry *entry,
                        struct tiff_error *error)
{
    enum tiff_entry_role role = tiff_export_role(plan, entry);
    bool locates_data = tiff_byte_refs_use_tag(entry->code) && entry->code != TIFF_TAG_MIN_SAMPLE_VALUE &&
                        entry->code != TIFF_TAG_FREE_OFFSETS && entry->code != TIFF_TAG_FREE_BYTE_COUNTS;
    if (role == TIFF_ROLE_MISSING &&
        (locates_data || entry->code == TIFF_TAG_SUB_IFDS || entry->size <= tiff_pointer_size(plan->format)))
        return tiff_fail(error, ENOTSUP,
                         "the value of tag %u passes the end of the file, and cannot be copied" HINT,
                         entry->code);
    if (locates_data && role != TIFF_ROLE_DATA && entry->count &&
        tiff_byte_refs_lists_offsets(plan->file, entry->code))
        return tiff_fail(error, ENOTSUP,
                         "tag %u holds no integers, so its data cannot be found; correct it with -o repair",
                         entry->code);
    if (!plan->format.bigtiff && plan->file->header.format.bigtiff &&
        (entry->count > UINT32_MAX ||
         (entry->state == TIFF_ENTRY_UNKNOWN_TYPE && memcmp(entry->field + 4, "\0\0\0", 4) != 0)))
        return tiff_fail(error, ENOTSUP, "the entry of tag %u fits only in a BigTIFF; delete the tag",
                         entry->code);
    if (role == TIFF_ROLE_PINNED && entry->offset < tiff_header_size(plan->format))
        return tiff_fail(error, ENOTSUP,
                         "the MakerNote must keep its offset, where the new header would be" HINT);
    return true;
}

bool tiff_export_check_image(const struct tiff_export *plan, struct tiff_image *image,
                             struct tiff_error *error)
{
    if (!check_dialects(image, error))
        return false;
    for (size_t i = 0; i < image->ifd->count; i++)
        if (!check_entry(plan, &image->ifd->entries[i], error))
            return false;
    return true;
}
