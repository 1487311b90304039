#include "tiff/write/segment_lists.h"

#include "tiff/ifd/types.h"
#include "tiff/image/segments.h"

static const uint16_t offsets_tags[] = {TIFF_TAG_STRIP_OFFSETS, TIFF_TAG_TILE_OFFSETS};
static const uint16_t lengths_tags[] = {TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_TAG_TILE_BYTE_COUNTS};

bool tiff_segment_lists_use_tag(uint16_t code)
{
    return code == offsets_tags[0] || code == offsets_tags[1] || code == lengths_tags[0] ||
           code == lengths_tags[1];
}

void tiff_segment_lists_free(struct tiff_segment_lists *lists)
{
    free(tiff_steal(&lists->offsets));
    free(tiff_steal(&lists->lengths));
}

static bool make_sparse(struct tiff_segment_lists *lists, uint64_t count, struct tiff_error *error)
{
    TIFF_AUTO_FREE uint64_t *offsets = tiff_allocate_zeroed(count, sizeof *offsets, error);
    TIFF_AUTO_FREE uint64_t *lengths = tiff_allocate_zeroed(count, sizeof *lengths, error);
    if (!offsets || !lengths)
        return false;
    tiff_segment_lists_free(lists);
    lists->offsets = tiff_steal(&offsets);
    lists->lengths = tiff_steal(&lengths);
    lists->count = count;
    return true;
}

/* A missing or wrong byte count is replaced by the length that was guessed for it, because the guess would
 * change once segments move. */
bool tiff_segment_lists_load(struct tiff_segment_lists *lists, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(lists->dir, error);
    const struct tiff_segments *segments = image ? tiff_segments_of(image, error) : NULL;
    if (!segments || !make_sparse(lists, segments->count, error))
        return false;
    lists->tile_tags = segments->offsets_entry && segments->offsets_entry->code == TIFF_TAG_TILE_OFFSETS;
    for (uint64_t i = 0; i < segments->count; i++) {
        const struct tiff_place place = tiff_segment_place(segments, i);
        lists->offsets[i] = place.offset;
        lists->lengths[i] = place.guessed ? place.readable : place.stated;
    }
    return true;
}

bool tiff_segment_lists_reset(struct tiff_segment_lists *lists, uint64_t count, bool tiled,
                              struct tiff_error *error)
{
    if (count == 0 || count > TIFF_MAX_VALUE_SIZE / sizeof(uint64_t))
        return tiff_fail(error, EINVAL,
                         "an image is written in 1 to %zu segments, not %ju; choose larger ones",
                         TIFF_MAX_VALUE_SIZE / sizeof(uint64_t), (uintmax_t)count);
    if (!make_sparse(lists, count, error))
        return false;
    lists->tile_tags = tiled;
    lists->changed = true;
    return true;
}

/* Sets the offsets or the byte counts. Repeats of the tag and its strip or tile counterpart are removed,
 * since they would still refer to the old segments. */
static bool apply_list(const struct tiff_segment_lists *lists, struct tiff_rewrite *rewrite,
                       const uint16_t tags[2], const uint64_t *numbers, struct tiff_error *error)
{
    const uint16_t code = tags[lists->tile_tags], other = tags[!lists->tile_tags];
    const struct tiff_entry *own = tiff_ifd_find(rewrite->stored, code);
    const uint16_t type = own ? own->type : TIFF_TYPE_LONG;
    for (size_t i = 0; i < rewrite->stored->count; i++) {
        const struct tiff_entry *entry = &rewrite->stored->entries[i];
        const struct tiff_change removal = {.code = entry->code, .repeat = entry->repeat, .remove = true};
        const bool duplicate = entry != own && (entry->code == code || entry->code == other);
        if (duplicate && !tiff_rewrite_set(rewrite, &removal, error))
            return false;
    }
    return tiff_rewrite_set_list(rewrite, code, 0, type, numbers, lists->count, error);
}

bool tiff_segment_lists_apply(const struct tiff_segment_lists *lists, struct tiff_rewrite *rewrite,
                              struct tiff_error *error)
{
    return apply_list(lists, rewrite, offsets_tags, lists->offsets, error) &&
           apply_list(lists, rewrite, lengths_tags, lists->lengths, error);
}
