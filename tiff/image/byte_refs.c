#include "tiff/image/byte_refs.h"

#include "tiff/base/checked.h"
#include "tiff/ifd/value.h"
#include "tiff/image/segments.h"

enum {

    JPEG_XR_IMAGE_OFFSET = 0xBCC0,
    JPEG_XR_IMAGE_BYTE_COUNT,
    JPEG_XR_ALPHA_OFFSET,
    JPEG_XR_ALPHA_BYTE_COUNT,
    QUANTISATION_TABLE_SIZE = 64,
    HUFFMAN_CODE_LENGTHS = 16,
    BATCH = 256,
    MAX_REPEATS = 16, /* repeats of a tag that are followed: 65,535 could all point to one long list */
};

/* A tag that lists offsets, and the one that lists their lengths (0 if there is no such tag). */
static const struct pointer_tag {
    uint16_t offsets, lengths;
    enum tiff_byte_ref_kind kind;
} pointer_tags[] = {
    {TIFF_TAG_STRIP_OFFSETS, TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_REF_BLOCK},
    {TIFF_TAG_TILE_OFFSETS, TIFF_TAG_TILE_BYTE_COUNTS, TIFF_REF_BLOCK},
    {TIFF_TAG_FREE_OFFSETS, TIFF_TAG_FREE_BYTE_COUNTS, TIFF_REF_FREE},
    {TIFF_TAG_JPEG_INTERCHANGE_FORMAT, TIFF_TAG_JPEG_INTERCHANGE_FORMAT_LENGTH, TIFF_REF_BLOCK},
    {TIFF_TAG_JPEG_Q_TABLES, 0, TIFF_REF_BLOCK},
    {TIFF_TAG_JPEG_DC_TABLES, 0, TIFF_REF_BLOCK},
    {TIFF_TAG_JPEG_AC_TABLES, 0, TIFF_REF_BLOCK},
    {JPEG_XR_IMAGE_OFFSET, JPEG_XR_IMAGE_BYTE_COUNT, TIFF_REF_BLOCK},
    {JPEG_XR_ALPHA_OFFSET, JPEG_XR_ALPHA_BYTE_COUNT, TIFF_REF_BLOCK},
    {TIFF_TAG_MIN_SAMPLE_VALUE, 0, TIFF_REF_BLOCK}, /* only where it is the file's raw_offset_tag */
};

struct visit {
    struct tiff_image *image;
    tiff_byte_ref_visitor *visit;
    void *context;
};

static struct tiff_byte_ref make_ref(enum tiff_byte_ref_kind kind, uint64_t offset, uint64_t length,
                                     const struct tiff_entry *entry, uint64_t index)
{
    return (struct tiff_byte_ref){
        .kind = kind, .offset = offset, .length = length, .entry = entry, .index = index, .certain = length};
}

struct tiff_byte_ref tiff_byte_ref_of_header(const struct tiff_file *file)
{
    unsigned at = file->quirks.second_pointer_at;
    unsigned size = at ? at + tiff_pointer_size(file->header.format) : tiff_header_size(file->header.format);
    return make_ref(TIFF_REF_HEADER, 0, size + (file->quirks.wide_pointers ? TIFF_HIGH_WORD_SIZE : 0), NULL,
                    0);
}

bool tiff_byte_refs_use_tag(uint16_t code)
{
    for (size_t i = 0; i < TIFF_LENGTH(pointer_tags); i++)
        if (code != 0 && (code == pointer_tags[i].offsets || code == pointer_tags[i].lengths))
            return true;
    return false;
}

bool tiff_byte_refs_visit_structure(const struct tiff_ifd *ifd, tiff_byte_ref_visitor *visit, void *context,
                                    struct tiff_error *error)
{
    struct tiff_byte_ref ref = make_ref(TIFF_REF_IFD, ifd->offset, ifd->size, NULL, 0);
    if (ifd->offset != 0 && !visit(&ref, context, error))
        return false;
    for (size_t i = 0; i < ifd->count; i++) {
        const struct tiff_entry *entry = &ifd->entries[i];
        ref = make_ref(TIFF_REF_VALUE, entry->offset, entry->size, entry, 0);
        if (!entry->is_inline && entry->size > 0 && !visit(&ref, context, error))
            return false;
    }
    return true;
}

/* Where the raw data has a tag of its own, StripOffsets is all ones. */
bool tiff_byte_refs_is_placeholder(const struct tiff_file *file, uint64_t offset)
{
    return file->quirks.raw_offset_tag != 0 && offset == UINT32_MAX;
}

static bool visit_segments(const struct visit *visit, const struct tiff_segments *segments,
                           struct tiff_error *error)
{
    for (uint64_t i = 0; i < segments->count; i++) {
        struct tiff_place place = tiff_segment_place(segments, i);
        uint64_t length = tiff_max(place.stated, tiff_max(place.length, place.readable));
        struct tiff_byte_ref ref =
            make_ref(TIFF_REF_SEGMENT, place.offset, length, segments->offsets_entry, i);
        ref.certain = place.stated;
        ref.guessed = length > place.stated;
        if (!place.sparse && length > 0 && !tiff_byte_refs_is_placeholder(visit->image->file, place.offset) &&
            !visit->visit(&ref, visit->context, error))
            return false;
    }
    return true;
}

/* Sixteen counts of codes, and then a value for each code. */
static bool measure_huffman_table(struct tiff_source *source, uint64_t offset, uint64_t *length,
                                  struct tiff_error *error)
{
    uint8_t counts[HUFFMAN_CODE_LENGTHS] = {0};
    if (tiff_fits(offset, sizeof counts, source->size) &&
        !tiff_source_read(source, offset, counts, sizeof counts, error))
        return false;
    *length = sizeof counts;
    for (size_t i = 0; i < sizeof counts; i++)
        *length += counts[i];
    return true;
}

/* The distance to the next offset that the directory refers to, or to the end of the file. */
static uint64_t guess_length(const struct tiff_ifd *ifd, uint64_t offset)
{
    uint64_t end = ifd->source->size;
    const uint64_t starts[] = {ifd->offset, ifd->next, tiff_ifd_integer(ifd, TIFF_TAG_STRIP_OFFSETS, 0),
                               tiff_ifd_integer(ifd, TIFF_TAG_TILE_OFFSETS, 0)};
    for (size_t i = 0; i < TIFF_LENGTH(starts); i++)
        if (starts[i] > offset)
            end = tiff_min(end, starts[i]);
    for (size_t i = 0; i < ifd->count; i++)
        if (!ifd->entries[i].is_inline && ifd->entries[i].offset > offset)
            end = tiff_min(end, ifd->entries[i].offset);
    return end > offset ? end - offset : 1;
}

/* For a block whose length no tag gives. Only a lone pointer gets a guess: that keeps the cost linear. */
static bool measure(const struct tiff_ifd *ifd, struct tiff_byte_ref *ref, struct tiff_error *error)
{
    uint16_t code = ref->entry->code;
    if (code == TIFF_TAG_JPEG_Q_TABLES) {
        ref->length = ref->certain = QUANTISATION_TABLE_SIZE;
    } else if (code == TIFF_TAG_JPEG_DC_TABLES || code == TIFF_TAG_JPEG_AC_TABLES) {
        if (!measure_huffman_table(ifd->source, ref->offset, &ref->length, error))
            return false;
        ref->certain = ref->length;
    } else if (ref->kind != TIFF_REF_FREE && ref->entry->count == 1 && ref->entry->repeat == 0) {
        ref->length = guess_length(ifd, ref->offset);
        ref->guessed = true;
    }
    return true;
}

static bool visit_list(const struct visit *visit, enum tiff_byte_ref_kind kind,
                       const struct tiff_entry *offsets, const struct tiff_entry *lengths,
                       struct tiff_error *error)
{
    const struct tiff_ifd *ifd = visit->image->ifd;
    uint64_t count = tiff_entry_integers_held(ifd, offsets),
             length_count = tiff_entry_integers_held(ifd, lengths);
    for (uint64_t first = 0; first < count; first += BATCH) {
        uint64_t starts[BATCH], sizes[BATCH] = {0};
        size_t batch = tiff_min(BATCH, count - first), sized = tiff_clip(first, batch, length_count);
        if (!tiff_entry_integers(ifd, offsets, first, batch, starts, error) ||
            (sized > 0 && !tiff_entry_integers(ifd, lengths, first, sized, sizes, error)))
            return false;
        for (size_t i = 0; i < batch; i++) {
            struct tiff_byte_ref ref = make_ref(kind, starts[i], sizes[i], offsets, first + i);
            if (ref.offset == 0)
                continue;
            if (ref.length == 0 && !measure(ifd, &ref, error))
                return false;
            if (ref.length > 0 && !visit->visit(&ref, visit->context, error))
                return false;
        }
    }
    return true;
}

static bool applies(const struct tiff_file *file, const struct pointer_tag *tag)
{
    return tag->offsets != TIFF_TAG_MIN_SAMPLE_VALUE || tag->offsets == file->quirks.raw_offset_tag;
}

bool tiff_byte_refs_lists_offsets(const struct tiff_file *file, uint16_t code)
{
    for (size_t i = 0; i < TIFF_LENGTH(pointer_tags); i++)
        if (code == pointer_tags[i].offsets)
            return applies(file, &pointer_tags[i]);
    return false;
}

/* Pairs repeat N of the offsets tag with repeat N of the lengths tag, or with the first if it has none. */
static bool visit_tag(const struct visit *visit, const struct pointer_tag *tag,
                      const struct tiff_segments *segments, struct tiff_error *error)
{
    const struct tiff_ifd *ifd = visit->image->ifd;
    const struct tiff_entry *first_offsets = tiff_ifd_find(ifd, tag->offsets);
    const struct tiff_entry *first_lengths = tag->lengths ? tiff_ifd_find(ifd, tag->lengths) : NULL;
    if (!first_offsets)
        return true;
    if (first_offsets != segments->offsets_entry &&
        !visit_list(visit, tag->kind, first_offsets, first_lengths, error))
        return false;
    for (unsigned repeat = 1; repeat < MAX_REPEATS; repeat++) {
        const struct tiff_entry *offsets = tiff_ifd_find_repeat(ifd, tag->offsets, repeat);
        const struct tiff_entry *lengths =
            first_lengths ? tiff_ifd_find_repeat(ifd, tag->lengths, repeat) : NULL;
        if (!offsets && !lengths)
            break;
        if (!visit_list(visit, tag->kind, offsets ? offsets : first_offsets,
                        lengths ? lengths : first_lengths, error))
            return false;
    }
    return true;
}

bool tiff_byte_refs_visit_data(struct tiff_image *image, tiff_byte_ref_visitor *visitor, void *context,
                               struct tiff_error *error)
{
    const struct visit visit = {image, visitor, context};
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    if (!segments || !visit_segments(&visit, segments, error))
        return false;
    for (size_t i = 0; i < TIFF_LENGTH(pointer_tags); i++)
        if (applies(image->file, &pointer_tags[i]) && !visit_tag(&visit, &pointer_tags[i], segments, error))
            return false;
    return true;
}

bool tiff_byte_refs_visit(struct tiff_image *image, tiff_byte_ref_visitor *visit, void *context,
                          struct tiff_error *error)
{
    return tiff_byte_refs_visit_structure(image->ifd, visit, context, error) &&
           tiff_byte_refs_visit_data(image, visit, context, error);
}
