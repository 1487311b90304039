#include "tiff/write/tags/rules.h"

#include <inttypes.h>
#include <string.h>

#include "tiff/dialect/dialect.h"
#include "tiff/image/byte_refs.h"
#include "tiff/image/segments.h"
#include "tiff/meta/tag_text/value_print.h"
#include "tiff/write/pixels/recode.h"
#include "tiff/write/tags/image_facts.h"

bool tiff_rules_need_recode(const struct tiff_image *image, const struct tiff_change *change)
{
    return is_image(image) && tiff_recode_governs(change->code) && tiff_segments_entry(image->ifd);
}

static bool describes_storage(const struct tiff_image *image, uint16_t code)
{
    TIFF_EACH_DIALECT (dialect, TIFF_ALL_DIALECTS)
        if (code != 0 && code == dialect->frames_tag)
            return true;
    switch (code) {
    case TIFF_TAG_IMAGE_WIDTH:
    case TIFF_TAG_IMAGE_LENGTH:
    case TIFF_TAG_BITS_PER_SAMPLE:
    case TIFF_TAG_SAMPLES_PER_PIXEL:
    case TIFF_TAG_SAMPLE_FORMAT:
    case TIFF_TAG_DATA_TYPE:
    case TIFF_TAG_IMAGE_DEPTH:
    case TIFF_TAG_TILE_DEPTH:
    case TIFF_TAG_JPEG_TABLES:
    case TIFF_TAG_JPEG_PROC:
    case TIFF_TAG_JPEG_RESTART_INTERVAL:
    case TIFF_TAG_JPEG_LOSSLESS_PREDICTORS:
    case TIFF_TAG_JPEG_POINT_TRANSFORMS:
    case TIFF_TAG_LERC_PARAMETERS:
        return true;
    case TIFF_TAG_YCBCR_SUBSAMPLING:
        return photometric_of(image) == TIFF_PHOTOMETRIC_YCBCR ||
               compression_of(image) == TIFF_COMPRESSION_OLD_JPEG;
    case TIFF_TAG_T6_OPTIONS:
        return compression_of(image) == TIFF_COMPRESSION_CCITT_GROUP4;
    default:
        return tiff_tag_meaning_of(tiff_dir_tag_find(image->dir, code)) == TIFF_MEANS_STORAGE;
    }
}

static bool is_pointer_type(unsigned type)
{
    return type == TIFF_TYPE_IFD || type == TIFF_TYPE_IFD8;
}

static bool points_to_directories(const struct tiff_image *image, const struct tiff_change *change)
{
    const struct tiff_entry *entry = tiff_ifd_find_repeat(image->ifd, change->code, change->repeat);
    const struct tiff_tag *tag = tiff_dir_tag_find(image->dir, change->code);
    return tiff_points_to_children(change->code) || (entry && is_pointer_type(entry->type)) ||
           (!change->remove && is_pointer_type(change->type)) ||
           tiff_tag_meaning_of(tag) == TIFF_MEANS_POINTERS;
}

/* MinSampleValue holds offsets only in a dialect that reuses its code. */
static bool locates_bytes(const struct tiff_image *image, uint16_t code)
{
    return code == TIFF_TAG_MIN_SAMPLE_VALUE ? tiff_byte_refs_lists_offsets(image->file, code)
                                             : tiff_byte_refs_use_tag(code);
}

bool tiff_rules_check_protection(const struct tiff_image *image, const struct tiff_change *change,
                                 struct tiff_error *error)
{
    if (points_to_directories(image, change))
        return tiff_fail(error, EPERM,
                         "it points to a directory, which mkdir and rmdir add and delete" REPAIR_HINT);
    if (locates_bytes(image, change->code))
        return tiff_fail(error, EPERM, "it says where stored bytes are" REPAIR_HINT);
    if (describes_storage(image, change->code))
        return tiff_fail(error, EPERM, "it says how to read the stored pixels" REPAIR_HINT);
    /* Re-encoding updates one entry. A second with the same code would contradict it, or take its place. */
    if (tiff_rules_need_recode(image, change) && tiff_ifd_find_repeat(image->ifd, change->code, 1))
        return tiff_fail(error, EPERM, "it says how to read the stored pixels, and occurs twice" REPAIR_HINT);
    return true;
}

/* The two counts that a tag may have; 0 if any count is allowed. */
struct counts {
    uint64_t fewest, most;
};

static struct counts allowed_counts(const struct tiff_image *image, const struct tiff_tag *tag)
{
    uint64_t bits = tiff_ifd_integer(image->ifd, TIFF_TAG_BITS_PER_SAMPLE, 1);
    uint64_t levels = bits <= 24 ? (uint64_t)1 << bits : 0;
    switch (is_image(image) ? tag->code : 0) {
    case TIFF_TAG_COLOR_MAP:
        return (struct counts){3 * levels, 3 * levels};
    case TIFF_TAG_GRAY_RESPONSE_CURVE:
        return (struct counts){levels, levels};
    case TIFF_TAG_TRANSFER_FUNCTION:
        return (struct counts){levels, 3 * levels};
    case TIFF_TAG_MIN_SAMPLE_VALUE:
    case TIFF_TAG_MAX_SAMPLE_VALUE:
        return (struct counts){1, samples_of(image)};
    case TIFF_TAG_S_MIN_SAMPLE_VALUE:
    case TIFF_TAG_S_MAX_SAMPLE_VALUE:
        return (struct counts){samples_of(image), samples_of(image)};
    default:
        return (struct counts){tag->count, tag->count};
    }
}

static bool check_count(const struct tiff_image *image, const struct tiff_tag *tag,
                        const struct tiff_change *change, bool open_ended, struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find_repeat(image->ifd, change->code, change->repeat);
    struct counts allowed = allowed_counts(image, tag);
    uint64_t count = change->count, present = entry ? entry->count : 0;
    /* A count that the file's writer chose stays allowed. */
    if (allowed.most == 0 || count == allowed.fewest || count == allowed.most ||
        (count == present && count > 0) || (open_ended && count < tiff_max(allowed.most, present)))
        return true;
    unsigned closing_nul = tiff_type_is_text(change->type) && count > 0;
    const char *unit = tiff_form_is_numeric(tiff_form_of(tag, change->type)) ? "value" : "byte";
    tiff_error_set(error, EINVAL, "it takes ");
    if (allowed.fewest != allowed.most)
        tiff_error_append(error, "%" PRIu64 " or ", allowed.fewest - closing_nul);
    tiff_error_append(error, "%" PRIu64 " %s%s, not %" PRIu64 "; give exactly that many",
                      allowed.most - closing_nul, unit, allowed.most - closing_nul == 1 ? "" : "s",
                      count - closing_nul);
    return false;
}

uint64_t tiff_rules_repeat_count(const struct tiff_image *image, uint16_t code)
{
    bool repeats = code == TIFF_TAG_S_MIN_SAMPLE_VALUE || code == TIFF_TAG_S_MAX_SAMPLE_VALUE;
    return repeats && is_image(image) && samples_of(image) <= UINT16_MAX ? samples_of(image) : 1;
}

static bool check_letter(const struct tiff_tag *tag, const struct tiff_change *change,
                         struct tiff_error *error)
{
    if (!tiff_type_is_text(change->type) || change->count < 2 ||
        (change->count == 2 && tiff_tag_name_of_value(tag, change->bytes[0])))
        return true;
    tiff_error_set(error, EINVAL, "it holds one letter; give one of \"");
    for (const struct tiff_value_name *row = tag->values; row->name; row++)
        if (row == tag->values || row->value != row[-1].value)
            tiff_error_append(error, "%c", (char)row->value);
    tiff_error_append(error, "\"");
    return false;
}

static bool check_all_equal(const struct tiff_change *change, struct tiff_error *error)
{
    size_t size = tiff_type_size(change->type);
    return change->count < 2 ||
           memcmp(change->bytes, change->bytes + size, (change->count - 1) * size) == 0 ||
           tiff_fail(error, EINVAL,
                     "libtiff does not open a file in which it differs between samples; give one value, or "
                     "use S%sSampleValue",
                     change->code == TIFF_TAG_MIN_SAMPLE_VALUE ? "Min" : "Max");
}

static bool check_subsampling(const struct tiff_image *image, const struct tiff_change *change,
                              struct tiff_error *error)
{
    for (uint64_t i = 0; i < change->count; i++) {
        uint64_t factor = tiff_item_integer(change->bytes + i * tiff_type_size(change->type), change->type,
                                            image->ifd->format.big_endian);
        if (factor != 1 && factor != 2 && factor != 4)
            return tiff_fail(error, EINVAL, "%" PRIu64 " is not a subsampling factor; give 1, 2 or 4",
                             factor);
    }
    return true;
}

/* Values that contradict the image's samples. */
static bool check_against_samples(const struct tiff_image *image, const struct tiff_change *change,
                                  struct tiff_error *error)
{
    switch (is_image(image) ? change->code : 0) {
    case TIFF_TAG_MIN_SAMPLE_VALUE:
    case TIFF_TAG_MAX_SAMPLE_VALUE:
        return check_all_equal(change, error);
    case TIFF_TAG_YCBCR_SUBSAMPLING:
        return check_subsampling(image, change, error);
    case TIFF_TAG_EXTRA_SAMPLES:
        return change->count < samples_of(image) ||
               tiff_fail(error, EINVAL,
                         "a pixel has %" PRIu64 " samples, and not all can be extra; give fewer values",
                         samples_of(image));
    default:
        return true;
    }
}

bool tiff_rules_check_value(const struct tiff_image *image, const struct tiff_change *change, bool open_ended,
                            struct tiff_error *error)
{
    const struct tiff_tag *tag = tiff_dir_tag_find(image->dir, change->code);
    if (change->count == 0 && !open_ended)
        return tiff_fail(error, EINVAL, "there is no value; give one, or delete the tag with rm");
    if (!tag)
        return true;
    return (tag->meaning != TIFF_MEANS_LETTER || check_letter(tag, change, error)) &&
           check_count(image, tag, change, open_ended, error) && check_against_samples(image, change, error);
}
