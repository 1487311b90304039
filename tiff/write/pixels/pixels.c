#include "tiff/write/pixels/pixels.h"

#include <stdio.h>
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/dialect/overviews.h"
#include "tiff/image/segments.h"
#include "tiff/pixels/compare.h"
#include "tiff/write/pixels/contiguous_stack.h"
#include "tiff/write/pixels/padding.h"
#include "tiff/write/pixels/piece.h"
#include "tiff/write/pixels/resample.h"
#include "tiff/write/pixels/statistics.h"
#include "tiff/write/pixels/stored.h"

enum { CHUNK_SIZE = 1 << 20 };

/* What follows from new samples in an image or an overview. Segment `except` keeps its padding. */
static bool tidy_up(struct tiff_edit *edit, struct tiff_dir *dir, const tiff_areas *changed, uint64_t except,
                    struct tiff_error *error)
{
    return tiff_padding_clear(edit, dir, changed, except, error) && tiff_statistics_remove(edit, dir, error);
}

/* An overview that has no encoder, or is damaged, is marked stale and does not fail the edit. */
static bool refresh_overview(struct tiff_edit *edit, struct tiff_overview *overview,
                             const struct tiff_edited *edited, struct tiff_resample_method *method,
                             struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *small = tiff_edit_load(edit, overview->dir, error);
    if (!small)
        return error->code == ENOENT;
    struct tiff_error cause;
    TIFF_AUTO_AREAS altered = {0};
    enum tiff_patch_result result = TIFF_PATCH_INCOMPLETE;
    /* tiff_overviews_find() saw the committed tags, and this edit may have changed them. */
    const char *obstacle = tiff_overview_obstacle(small, edited->image);
    if (obstacle[0])
        tiff_error_set(&cause, EINVAL, "%s", obstacle);
    else if (tiff_contiguous_stack_check(small, tiff_edit_options(edit), &cause) &&
             tiff_resample_method_find(small, edited->image, edited->changed.items[0], method, &cause))
        result = tiff_resample(edit, small, edited, *method, &altered, &cause);
    if (result == TIFF_PATCH_STAGED && !tidy_up(edit, small->dir, &altered, TIFF_ANY_SEGMENT, &cause))
        result = TIFF_PATCH_FAILED;
    if (result == TIFF_PATCH_FAILED ||
        (result == TIFF_PATCH_INCOMPLETE && (cause.code == ENOMEM || cause.code == EINTR))) {
        char path[TIFF_PATH_SIZE];
        return tiff_fail(error, cause.code, "in its overview %s, %s", tiff_dir_path(overview->dir, path),
                         cause.message);
    }
    if (result == TIFF_PATCH_INCOMPLETE)
        snprintf(overview->stale, sizeof overview->stale, "%s", cause.message);
    return altered.count == 0 || tiff_contiguous_stack_keep(edit, small->dir, error);
}

static bool stage_overviews(struct tiff_edit *edit, const struct tiff_edited *edited,
                            struct tiff_error *error)
{
    TIFF_AUTO_OVERVIEWS overviews = {0};
    struct tiff_resample_method method = {0};
    if (!tiff_overviews_find(edited->image, tiff_overview_distance, &overviews, error))
        return false;
    for (size_t i = 0; i < overviews.count; i++) {
        struct tiff_overview *overview = &overviews.items[i];
        char path[TIFF_PATH_SIZE];
        if (!overview->stale[0] && !refresh_overview(edit, overview, edited, &method, error))
            return false;
        if (overview->stale[0])
            tiff_edit_report(edit, overview->dir, overview->part,
                             "stale: it still shows what %s was before the edit, since %s; remove it if the "
                             "old pixels must not remain",
                             tiff_dir_path(edited->image->dir, path), overview->stale);
    }
    /* GDAL's statistics leave out masked pixels. */
    struct tiff_error cause;
    return !overviews.masked || tiff_statistics_remove(edit, overviews.masked, &cause) ||
           cause.code == ENOENT || tiff_fail_as(error, &cause);
}

/* Everything else that shows or describes the old samples. */
static bool stage_consequences(struct tiff_edit *edit, const struct tiff_edited *edited, uint64_t except,
                               struct tiff_error *error)
{
    return edited->changed.count == 0 ||
           (tidy_up(edit, edited->image->dir, &edited->changed, except, error) &&
            tiff_statistics_check_range(edit, edited, error) && stage_overviews(edit, edited, error));
}

bool tiff_pixels_stage(struct tiff_edit *edit, struct tiff_image *image, const struct tiff_patch *patch,
                       struct tiff_error *error)
{
    TIFF_AUTO_EDITED edited = {0};
    return tiff_contiguous_stack_check(image, tiff_edit_options(edit), error) &&
           tiff_edit_prepare(edit, error) && tiff_edited_start(&edited, image, patch, error) &&
           tiff_patch_stage(edit, image, patch, &edited.changed, error) == TIFF_PATCH_STAGED &&
           (edited.changed.count == 0 || tiff_contiguous_stack_keep(edit, image->dir, error)) &&
           stage_consequences(edit, &edited, TIFF_ANY_SEGMENT, error);
}

/* The samples of a segment's new bytes, as a patch. */
struct replacement {
    struct tiff_patch patch;
    struct tiff_image *image;
    struct tiff_view *bytes;
    struct tiff_piece first;
    uint8_t *decoded; /* NULL where the segment comes in slices */
    struct tiff_outcome outcome;
};

static void replacement_free(struct replacement *replacement)
{
    tiff_areas_free(&replacement->patch.areas);
    free(replacement->decoded);
}

static bool replacement_covers(const struct tiff_patch *patch, struct tiff_rect rect)
{
    struct tiff_rect part = tiff_rect_overlap(patch->areas.items[0], rect);
    return part.width == rect.width && part.height == rect.height;
}

static bool apply_slices(const struct replacement *replacement, int sample, struct tiff_rect rect,
                         uint8_t *pixels, struct tiff_error *error)
{
    const struct tiff_layout *layout = &replacement->image->layout;
    size_t size = tiff_pixel_size(layout, sample);
    struct tiff_rect part = tiff_rect_overlap(replacement->patch.areas.items[0], rect);
    if (tiff_rect_is_empty(part))
        return true;
    struct tiff_piece piece =
        tiff_piece_at(layout, replacement->first.index, part.y - replacement->first.area.y);
    TIFF_AUTO_FREE uint8_t *decoded = tiff_piece_allocate(replacement->image->file, &piece, error);
    do {
        if (!decoded || !tiff_view_read(replacement->bytes, piece.at, decoded, piece.shape.size, error))
            return false;
        tiff_piece_decode_uncompressed(layout, &piece, decoded);
        tiff_piece_unpack(layout, &piece, decoded, sample, rect, pixels, size, rect.width * size);
    } while (tiff_piece_advance(layout, &piece) && piece.area.y < part.y + part.height);
    return true;
}

static bool replacement_apply(const struct tiff_patch *patch, int sample, struct tiff_rect rect,
                              uint8_t *pixels, struct tiff_error *error)
{
    const struct replacement *replacement = (const struct replacement *)patch;
    const struct tiff_layout *layout = &replacement->image->layout;
    size_t size = tiff_pixel_size(layout, sample);
    if (!replacement->decoded)
        return apply_slices(replacement, sample, rect, pixels, error);
    tiff_piece_unpack(layout, &replacement->first, replacement->decoded, sample, rect, pixels, size,
                      rect.width * size);
    return true;
}

static bool check_lzw_style(struct tiff_image *image, uint64_t index, const uint8_t *stored, size_t size,
                            struct tiff_error *error)
{
    enum tiff_lzw_style others;
    if (!tiff_stored_lzw_style(image, index, &others, error))
        return false;
    if (others != TIFF_LZW_NO_STYLE && others != tiff_lzw_style_of(&image->layout, stored, size))
        return tiff_fail(
            error, EINVAL,
            "the other segments are LZW of the %s style, and the two styles cannot mix; write to "
            "image.npy instead",
            others == TIFF_LZW_OLD_STYLE ? "old" : "new");
    return true;
}

static bool decode_replacement(struct replacement *replacement, struct tiff_error *error)
{
    struct tiff_image *image = replacement->image;
    const struct tiff_piece *piece = &replacement->first;
    uint64_t size = replacement->bytes->size;
    if (image->layout.compression == TIFF_COMPRESSION_NONE && size < piece->segment_size)
        return tiff_fail(error, EINVAL, "these are %ju bytes, and the segment's rows need %ju",
                         (uintmax_t)size, (uintmax_t)piece->segment_size);
    if (tiff_pieces_are_slices(&image->layout))
        return true;
    if (image->layout.compression == TIFF_COMPRESSION_NONE)
        size = piece->segment_size;
    else if (size > image->file->options.max_segment)
        return tiff_fail(error, EFBIG, "%ju bytes are more than max_segment allows; mount with a larger one",
                         (uintmax_t)size);
    replacement->decoded = tiff_piece_allocate(image->file, piece, error);
    if (!replacement->decoded)
        return false;
    TIFF_AUTO_FREE uint8_t *stored = tiff_allocate_zeroed(size + TIFF_CODEC_SLACK, 1, error);
    if (!stored || !tiff_view_read(replacement->bytes, 0, stored, size, error))
        return false;
    uint8_t start[] = {stored[0], stored[1]};
    struct tiff_error cause;
    bool decoded = tiff_decode_bytes(image, piece->index, stored, size, replacement->decoded,
                                     &replacement->outcome, &cause);
    if (!decoded && (cause.code == ENOMEM || cause.code == EINTR))
        return tiff_fail_as(error, &cause);
    if (!decoded)
        return tiff_fail(error, EINVAL,
                         "these bytes do not decode as %s (%s); to save pixels, write to image.npy",
                         image->layout.codec->name, cause.message);
    return check_lzw_style(image, piece->index, start, sizeof start, error);
}

static bool is_stored_already(struct tiff_image *image, uint64_t index, struct tiff_view *bytes, bool *same,
                              struct tiff_error *error)
{
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    TIFF_AUTO_FREE uint8_t *old = segments ? tiff_allocate(2, CHUNK_SIZE, error) : NULL;
    if (!old)
        return false;
    struct tiff_place place = tiff_segment_place(segments, index);
    *same = place.length == bytes->size;
    for (uint64_t at = 0; *same && at < bytes->size; at += CHUNK_SIZE) {
        size_t size = tiff_min(CHUNK_SIZE, bytes->size - at);
        if (!tiff_may_continue(error) ||
            !tiff_source_read(image->file->source, place.offset + at, old, size, error) ||
            !tiff_view_read(bytes, at, old + CHUNK_SIZE, size, error))
            return false;
        *same = memcmp(old, old + CHUNK_SIZE, size) == 0;
    }
    return true;
}

static bool put_view(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t index, struct tiff_view *bytes,
                     struct tiff_error *error)
{
    TIFF_AUTO_FREE uint8_t *chunk = tiff_allocate(1, CHUNK_SIZE, error);
    for (uint64_t at = 0; chunk && at < bytes->size; at += CHUNK_SIZE) {
        size_t size = tiff_min(CHUNK_SIZE, bytes->size - at);
        if (!tiff_may_continue(error) || !tiff_view_read(bytes, at, chunk, size, error) ||
            !tiff_edit_put_segment_part(edit, dir, index, bytes->size, at, chunk, size, error))
            return false;
    }
    return chunk != NULL;
}

/* Where the old bytes are damaged, all of the segment counts as changed. */
static bool find_changes(const struct replacement *replacement, tiff_areas *changed, struct tiff_error *error)
{
    struct tiff_error cause;
    if (tiff_patch_compare(replacement->image, &replacement->patch, changed, &cause))
        return true;
    if (cause.code != EIO)
        return tiff_fail_as(error, &cause);
    return tiff_areas_add(changed, replacement->patch.areas.items[0], error);
}

bool tiff_pixels_check_segment(struct tiff_image *image, uint64_t index, struct tiff_error *error)
{
    if (image->layout.codec->finds_own_data)
        return tiff_fail(error, ENOTSUP,
                         "a segment of %s does not decode by itself; change Compression first",
                         image->layout.codec->name);
    if (index >= image->layout.segment_count)
        return tiff_fail(error, EINVAL, "the image uses only its first %ju %s, so this one holds no pixels",
                         (uintmax_t)image->layout.segment_count, tiff_segments_folder(image->ifd));
    return tiff_stored_check_movable(image, error);
}

bool tiff_pixels_stage_segment(struct tiff_edit *edit, struct tiff_image *image, uint64_t index,
                               struct tiff_view *bytes, struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    bool same;
    if (!tiff_pixels_check_segment(image, index, error) ||
        !is_stored_already(image, index, bytes, &same, error))
        return false;
    if (same)
        return true;
    struct tiff_piece first = tiff_piece_at(layout, index, 0);
    TIFF_CLEANUP(replacement_free)
    struct replacement replacement = {
        .patch = {.sample = layout->planar ? first.shape.plane : TIFF_ALL_SAMPLES,
                  .covers = replacement_covers,
                  .apply = replacement_apply},
        .image = image,
        .bytes = bytes,
        .first = first,
    };
    TIFF_AUTO_EDITED edited = {0};
    if (!tiff_areas_add(&replacement.patch.areas, tiff_rect_of_segment(layout, index), error) ||
        !tiff_edited_start(&edited, image, &replacement.patch, error) ||
        !decode_replacement(&replacement, error) || !find_changes(&replacement, &edited.changed, error))
        return false;
    bool fits_run = bytes->size == first.segment_size;
    if (!(fits_run ? tiff_contiguous_stack_check(image, tiff_edit_options(edit), error)
                   : tiff_contiguous_stack_check_resize(image, error)) ||
        !put_view(edit, image->dir, index, bytes, error) ||
        (fits_run && !tiff_contiguous_stack_keep(edit, image->dir, error)) ||
        !stage_consequences(edit, &edited, index, error))
        return false;
    char name[TIFF_SEGMENT_NAME_SIZE];
    if (replacement.outcome.warning[0])
        tiff_edit_report(edit, image->dir, tiff_segment_name(image->ifd, index, name),
                         "saved, but it decodes only with a warning: %s", replacement.outcome.warning);
    return true;
}
