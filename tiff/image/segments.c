#include "tiff/image/segments.h"

#include "tiff/base/checked.h"
#include "tiff/base/sorted.h"
#include "tiff/codec/codec.h"
#include "tiff/ifd/value.h"

/* Each costs 16 bytes while its image is loaded. */
enum { MAX_SEGMENTS = 1 << 26 };

static void free_segments(void *value)
{
    struct tiff_segments *segments = value;
    free(segments->offsets);
    free(segments->stated);
    free(segments->boundaries);
    free(segments);
}

/* As much of the list as the file holds. */
static bool read_list(const struct tiff_ifd *ifd, const struct tiff_entry *entry, uint64_t **list,
                      uint64_t *count, struct tiff_error *error)
{
    if (!entry || !tiff_type_is_integer(entry->type))
        return true;
    *count = tiff_entry_integers_held(ifd, entry);
    if (*count > MAX_SEGMENTS)
        return tiff_fail(error, EFBIG, "it lists %ju segments, and the limit is %d", (uintmax_t)*count,
                         MAX_SEGMENTS);
    *list = tiff_allocate(*count, sizeof **list, error);
    return *list && (*count == 0 || tiff_entry_integers(ifd, entry, 0, *count, *list, error));
}

uint64_t tiff_segment_uncompressed_size(const struct tiff_image *image, uint64_t index)
{
    const struct tiff_layout *layout = &image->layout;
    bool known =
        image->has_layout && layout->compression == TIFF_COMPRESSION_NONE && index < layout->segment_count;
    return known ? tiff_layout_shape(layout, index).size : 0;
}

bool tiff_segment_has_its_rows(const struct tiff_image *image, uint64_t index, const struct tiff_place *place)
{
    return place->readable >= tiff_layout_shape(&image->layout, index).size ||
           place->readable == tiff_layout_unpadded_shape(&image->layout, index).size;
}

/* Distrusts the byte counts that libtiff distrusts, for early scanners: that of a single uncompressed strip,
 * and counts that differ between strips of equal size. */
static bool are_counts_bogus(const struct tiff_segments *segments)
{
    const struct tiff_layout *layout = &segments->image->layout;
    if (!tiff_segment_uncompressed_size(segments->image, 0) || segments->stated_count == 0)
        return false;
    if (layout->segment_count == 1)
        return !layout->tiled;
    return !layout->planar && layout->segment_count > 2 && segments->stated_count > 1 &&
           segments->stated[0] != segments->stated[1] && segments->stated[0] && segments->stated[1];
}

static bool states_decoded_size(const struct tiff_segments *segments, uint64_t index)
{
    const struct tiff_image *image = segments->image;
    return image->file->quirks.counts_are_decoded && image->has_layout &&
           image->layout.compression != TIFF_COMPRESSION_NONE &&
           index < tiff_min(segments->stated_count, image->layout.segment_count) &&
           segments->stated[index] == tiff_layout_shape(&image->layout, index).size;
}

static uint64_t stated_length(const struct tiff_segments *segments, uint64_t index)
{
    return index < segments->stated_count && !states_decoded_size(segments, index) ? segments->stated[index]
                                                                                   : 0;
}

/* A byte count of 0 in an image of several segments: the writer may have had nothing to store. */
static bool may_be_empty(const struct tiff_segments *segments, uint64_t index)
{
    return segments->count > 1 && index < segments->stated_count && segments->stated[index] == 0;
}

static bool has_counted_tiles(const struct tiff_segments *segments)
{
    const struct tiff_image *image = segments->image;
    if (!tiff_layout_is_tiled(image->ifd) || (image->has_pixels && image->layout.codec->finds_own_data))
        return false;
    for (uint64_t i = 0; i < segments->stated_count; i++)
        if (segments->stated[i])
            return true;
    return false;
}

static bool needs_boundaries(const struct tiff_segments *segments)
{
    for (uint64_t i = 0; i < segments->count; i++)
        if (segments->offsets[i] && !stated_length(segments, i) &&
            (may_be_empty(segments, i) || !tiff_segment_uncompressed_size(segments->image, i)))
            return true;
    return false;
}

static bool find_boundaries(struct tiff_segments *segments, struct tiff_error *error)
{
    const struct tiff_ifd *ifd = segments->image->ifd;
    uint64_t *boundaries = tiff_allocate(segments->count + ifd->count + 2, sizeof *boundaries, error);
    if (!boundaries)
        return false;
    size_t count = 0;
    for (; count < segments->count; count++)
        boundaries[count] = segments->offsets[count];
    for (size_t i = 0; i < ifd->count; i++)
        if (ifd->entries[i].state == TIFF_ENTRY_OK)
            boundaries[count++] = ifd->entries[i].offset;
    boundaries[count++] = ifd->offset;
    boundaries[count++] = ifd->next;
    tiff_sort(boundaries, count, sizeof *boundaries, tiff_compare_keys);
    segments->boundaries = boundaries;
    segments->boundary_count = count;
    return true;
}

static bool add_high_words(const struct tiff_ifd *ifd, uint16_t code, uint64_t *list, uint64_t count,
                           struct tiff_error *error)
{
    TIFF_AUTO_FREE uint64_t *words = NULL;
    uint64_t word_count = 0;
    if (!read_list(ifd, code ? tiff_ifd_find(ifd, code) : NULL, &words, &word_count, error))
        return false;
    for (uint64_t i = 0; i < tiff_min(count, word_count); i++)
        if (list[i] <= UINT32_MAX)
            list[i] |= words[i] << 32;
    return true;
}

/* Each offset that is lower than the one before it has wrapped once more. */
static void unwrap(struct tiff_segments *segments, uint64_t high)
{
    for (uint64_t i = 0, before = 0; i < segments->count; i++) {
        uint64_t low = segments->offsets[i];
        if (low == 0 && stated_length(segments, i) == 0)
            continue;
        high += low < before;
        before = low;
        segments->offsets[i] |= high << 32;
    }
}

static bool widen_lists(struct tiff_segments *segments, struct tiff_error *error)
{
    const struct tiff_image *image = segments->image;
    const struct tiff_quirks *quirks = &image->file->quirks;
    if (quirks->wrapped_offsets && tiff_dir_has_wraps(image->dir))
        unwrap(segments, image->file->wraps[image->dir->number]);
    return add_high_words(image->ifd, quirks->high_offsets_tag, segments->offsets, segments->count, error) &&
           add_high_words(image->ifd, quirks->high_lengths_tag, segments->stated, segments->stated_count,
                          error);
}

static void *read_segments(void *context, struct tiff_error *error)
{
    const struct tiff_image *image = context;
    struct tiff_segments *segments = tiff_allocate(1, sizeof *segments, error);
    if (!segments)
        return NULL;
    *segments = (struct tiff_segments){.image = image,
                                       .offsets_entry = tiff_segments_entry(image->ifd),
                                       .lengths_entry = tiff_segment_lengths_entry(image->ifd)};
    if (read_list(image->ifd, segments->offsets_entry, &segments->offsets, &segments->count, error) &&
        read_list(image->ifd, segments->lengths_entry, &segments->stated, &segments->stated_count, error) &&
        widen_lists(segments, error) && (!needs_boundaries(segments) || find_boundaries(segments, error))) {
        segments->distrust_lengths = are_counts_bogus(segments);
        segments->zero_means_sparse = has_counted_tiles(segments);
        return segments;
    }
    free_segments(segments);
    return NULL;
}

const struct tiff_segments *tiff_segments_of(struct tiff_image *image, struct tiff_error *error)
{
    if (image->whole)
        image = image->whole;
    return tiff_lazy_get(&image->segments, read_segments, free_segments, image, error);
}

/* The length of a segment with no byte count. An empty one has the offset of what was written after it. */
static uint64_t guess_length(const struct tiff_segments *segments, uint64_t index)
{
    uint64_t offset = segments->offsets[index],
             uncompressed_size = tiff_segment_uncompressed_size(segments->image, index);
    size_t low = offset == UINT64_MAX ? segments->boundary_count
                                      : tiff_first_from(segments->boundaries, segments->boundary_count,
                                                        sizeof offset, offset + 1);
    uint64_t room = low < segments->boundary_count ? segments->boundaries[low] - offset : UINT64_MAX;
    if (may_be_empty(segments, index) &&
        ((low > 1 && segments->boundaries[low - 2] == offset) || room < uncompressed_size))
        return 0;
    if (states_decoded_size(segments, index)) /* LZW can turn each byte into twelve bits */
        return tiff_min(room, tiff_add(tiff_mul(segments->stated[index], 2), 16));
    return uncompressed_size ? uncompressed_size : room;
}

struct tiff_place tiff_segment_place(const struct tiff_segments *segments, uint64_t index)
{
    if (index >= segments->count)
        return (struct tiff_place){0};
    struct tiff_place place = {.offset = segments->offsets[index], .stated = stated_length(segments, index)};
    place.sparse = place.stated == 0 &&
                   (place.offset == 0 || (segments->zero_means_sparse && index < segments->stated_count));
    if (place.sparse)
        return place;
    uint64_t length = place.stated, readable = length;
    if (length == 0)
        readable = length = guess_length(segments, index);
    else if (segments->distrust_lengths)
        readable = tiff_max(length, tiff_segment_uncompressed_size(segments->image, index));
    uint64_t file_size = segments->image->ifd->source->size;
    place.guessed = readable != place.stated;
    place.length = tiff_clip(place.offset, length, file_size);
    place.readable = tiff_clip(place.offset, readable, file_size);
    return place;
}

bool tiff_segment_find(struct tiff_image *image, uint64_t index, struct tiff_place *place,
                       struct tiff_error *error)
{
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    *place = segments ? tiff_segment_place(segments, index) : (struct tiff_place){0};
    if (!segments)
        return false;
    if (index >= segments->count)
        return tiff_fail(error, EIO, "it has no offset: the file lists %ju offsets, and the image needs %ju",
                         (uintmax_t)segments->count, (uintmax_t)image->layout.segment_count);
    if (place->sparse)
        return true;
    if (place->offset < tiff_header_size(image->ifd->format)) {
        place->readable = 0;
        return tiff_fail(error, EIO, "its offset, %ju, lies inside the header", (uintmax_t)place->offset);
    }
    if (place->offset >= image->ifd->source->size)
        return tiff_fail(error, EIO, "its offset, %ju, is past the end of the file",
                         (uintmax_t)place->offset);
    return place->readable > 0 ||
           tiff_fail(error, EIO, "its byte count is 0, and the bytes at its offset belong to something else");
}
