#include "tiff/write/edit_blockers.h"

#include <stdio.h>

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/image/segments.h"

enum { WHAT_SIZE = 64 };

static void passes_the_end(const struct tiff_dir *dir, const char *what, uint64_t offset,
                           struct tiff_error *blocker)
{
    char path[TIFF_PATH_SIZE];
    tiff_error_set(blocker, EPERM,
                   "in %s, %s at offset %ju passes the end of the file, so it would take in whatever an edit "
                   "appends; mount with -o repair to edit the file anyway",
                   dir ? tiff_dir_path(dir, path) : "the header", what, (uintmax_t)offset);
}

/* Some writers end the file after the last entry. The missing next pointer reads as 0, and appends skip
 * it. */
static bool lacks_only_zeros(const struct tiff_ifd *ifd)
{
    uint64_t pointer = 0;
    const uint64_t size = ifd->source->size;
    return ifd->next_position <= size &&
           tiff_source_read(ifd->source, ifd->next_position, &pointer,
                            tiff_clip(ifd->next_position, sizeof pointer, size), NULL) &&
           pointer == 0;
}

void tiff_blocker_of_ref(const struct tiff_image *image, const struct tiff_byte_ref *ref,
                         struct tiff_error *blocker)
{
    if (tiff_fits(ref->offset, tiff_max(ref->certain, 1), image->file->source->size) ||
        (ref->kind == TIFF_REF_IFD && lacks_only_zeros(image->ifd)))
        return;
    char what[WHAT_SIZE] = "the directory";
    if (ref->kind == TIFF_REF_SEGMENT)
        tiff_segment_name(image->ifd, ref->index, what);
    else if (ref->entry)
        snprintf(what, sizeof what, "the %s of tag %u", ref->kind == TIFF_REF_VALUE ? "value" : "data",
                 ref->entry->code);
    passes_the_end(image->dir, what, ref->offset, blocker);
}

/* Programs that copy ExifIFD as a plain number leave it pointing at garbage, which seems to count thousands
 * of entries. An unknown type in the first entry tells that apart from a truncated directory. */
static bool points_to_garbage(const struct tiff_file *file, uint64_t offset)
{
    const struct tiff_format format = file->header.format;
    const uint64_t first = tiff_add(offset, tiff_counter_size(format));
    uint16_t code_and_type[2];
    return tiff_fits(first, tiff_entry_size(format), file->source->size) &&
           tiff_source_read(file->source, first, code_and_type, sizeof code_and_type, NULL) &&
           tiff_type_size(
               tiff_load((uint8_t *)&code_and_type[1], sizeof *code_and_type, format.big_endian)) == 0;
}

/* An Exif, GPS or Interop child's next pointer is not followed. But where a chain leads to that same
 * directory, other readers go on from it, to directories that the tree lacks. */
static bool hides_a_chain(const struct tiff_stray *stray)
{
    const uint16_t code = stray->link.code;
    if (stray->cause != TIFF_STRAY_REPEAT || !stray->target || stray->target->kind >= TIFF_NAMED_CHILDREN ||
        (code != 0 && code != TIFF_TAG_SUB_IFDS))
        return false;
    TIFF_AUTO_IMAGE *image = tiff_image_load(stray->target, NULL);
    return !image || image->ifd->next != 0;
}

void tiff_blocker_of_stray(const struct tiff_file *file, const struct tiff_stray *stray,
                           struct tiff_error *blocker)
{
    if (stray->cause == TIFF_STRAY_LIMIT)
        tiff_error_set(blocker, EPERM,
                       "the file's directories exceed the limit on their number or nesting, so it is not "
                       "known which bytes are in use; mount with -o repair to edit it anyway");
    else if (hides_a_chain(stray))
        tiff_error_set(blocker, EPERM,
                       "the directory at offset %ju is both a child and part of a chain, so it is not known "
                       "which bytes are in use; mount with -o repair to edit it anyway",
                       (uintmax_t)stray->offset);
    else if (stray->cause == TIFF_STRAY_OUTSIDE_FILE && !points_to_garbage(file, stray->offset))
        passes_the_end(stray->link.from, "the directory that it points to", stray->offset, blocker);
}

uint64_t tiff_stray_ceiling(const struct tiff_file *file, const struct tiff_stray *stray)
{
    const struct tiff_format format = file->header.format;
    uint8_t counter[8];
    if (stray->cause != TIFF_STRAY_OUTSIDE_FILE)
        return UINT64_MAX;
    if (!tiff_source_read(file->source, stray->offset, counter, tiff_counter_size(format), NULL))
        return file->source->size;
    const uint64_t count = tiff_load(counter, tiff_counter_size(format), format.big_endian);
    return count > TIFF_MAX_ENTRIES
               ? UINT64_MAX
               : stray->offset + tiff_counter_size(format) + count * tiff_entry_size(format);
}

/* Where the byte count is missing, a reader takes as much as the samples need. */
static uint64_t unstated_length(const struct tiff_segments *segments, uint64_t index)
{
    const struct tiff_place place = tiff_segment_place(segments, index);
    return place.stated == 0 && !place.sparse ? tiff_segment_uncompressed_size(segments->image, index) : 0;
}

void tiff_blocker_of_image(struct tiff_image *image, struct tiff_error *blocker)
{
    const uint64_t size = image->file->source->size;
    const struct tiff_segments *segments = tiff_segments_of(image, NULL);
    char name[TIFF_SEGMENT_NAME_SIZE];
    for (uint64_t i = 0; segments && i < segments->count; i++)
        if (!tiff_fits(segments->offsets[i], unstated_length(segments, i), size) &&
            !tiff_byte_refs_is_placeholder(image->file, segments->offsets[i])) {
            passes_the_end(image->dir, tiff_segment_name(image->ifd, i, name), segments->offsets[i], blocker);
            return;
        }
    struct tiff_frame_stack stack;
    if (tiff_frame_stack_find(image, &stack) &&
        !tiff_fits(stack.offset, tiff_mul(stack.frames, stack.frame_size), size))
        passes_the_end(image->dir, "the stack of frames", stack.offset, blocker);
}
