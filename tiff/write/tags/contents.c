#include "tiff/write/tags/contents.h"

#include <inttypes.h>
#include <math.h>

#include "tiff/base/bytes.h"
#include "tiff/dialect/dialect.h"
#include "tiff/meta/xml.h"
#include "tiff/tags/tags.h"

struct contents {
    const struct tiff_image *image;
    const struct tiff_change *change;
    struct tiff_span bytes;
    bool open_ended, may_continue;
    struct tiff_error *error;
};

/* 0 for a number that is missing, and for 0/0, which Exif uses for "unknown". */
static double number_at(const struct contents *contents, size_t index)
{
    const struct tiff_change *change = contents->change;
    if (index >= change->count || tiff_type_is_text(change->type))
        return 0;
    double number = tiff_item_real(change->bytes + index * tiff_type_size(change->type), change->type,
                                   contents->image->ifd->format.big_endian);
    return isnan(number) && change->type == TIFF_TYPE_RATIONAL ? 0 : number;
}

/* Degrees or hours, then minutes and seconds. Writers that round can give 60 seconds. */
static bool check_sexagesimal(const struct contents *contents, double most, const char *what,
                              const char *unit)
{
    double whole = number_at(contents, 0), minutes = number_at(contents, 1), seconds = number_at(contents, 2);
    if (whole != floor(whole) && (minutes != 0 || seconds != 0) && contents->change->count == 3)
        return tiff_fail(contents->error, EINVAL,
                         "it takes %s, minutes and seconds, and %g is not whole; give one %s", unit, whole,
                         what);
    if (whole >= 0 && minutes >= 0 && seconds >= 0 && minutes <= 60 && seconds < 61 &&
        whole + minutes / 60 + seconds / 3600 <= most)
        return true;
    return tiff_fail(contents->error, EINVAL,
                     "there is no such %s; give at most %g %s, and fewer than 60 minutes and seconds", what,
                     most, unit);
}

static bool check_finite(const struct contents *contents)
{
    for (size_t i = 0; i < contents->change->count; i++)
        if (!isfinite(number_at(contents, i)))
            return tiff_fail(contents->error, EINVAL, "value %zu is not finite; give a number", i + 1);
    return true;
}

static bool check_tie_points(const struct contents *contents)
{
    return contents->open_ended || contents->change->count % 6 == 0 ||
           tiff_fail(contents->error, EINVAL,
                     "a tie point has six values (I J K X Y Z), and there are %" PRIu64
                     "; give a multiple of six",
                     contents->change->count);
}

static bool check_area(const struct contents *contents, bool area_is_zero)
{
    return contents->open_ended || !area_is_zero ||
           tiff_fail(contents->error, EINVAL, "a pixel would have no area; give it a width and a height");
}

static bool check_profile(const struct contents *contents)
{
    enum { MAGIC_AT = 36, TAG_COUNT_AT = 128, HEADER_SIZE = 132, TAG_SIZE = 12 };
    const uint8_t *bytes = contents->change->bytes;
    size_t size = contents->bytes.size;
    uint64_t stated = size >= 4 ? tiff_load(bytes, 4, true) : HEADER_SIZE;
    uint64_t tags = size >= HEADER_SIZE ? tiff_load(bytes + TAG_COUNT_AT, 4, true) : 0;
    if (stated > TIFF_MAX_VALUE_SIZE || stated < HEADER_SIZE + tags * TAG_SIZE ||
        (size >= MAGIC_AT + 4 ? memcmp(bytes + MAGIC_AT, "acsp", 4) != 0 : !contents->open_ended))
        return tiff_fail(contents->error, EINVAL,
                         "this is not an ICC profile; copy the profile's file here with cp");
    return contents->open_ended || stated <= size ||
           tiff_fail(contents->error, EINVAL,
                     "the profile is cut short, at %zu of %" PRIu64 " bytes; copy the whole file", size,
                     stated);
}

/* A width and a height, which writers store in either byte order, and a byte for each cell. */
static bool check_cfa_pattern(const struct contents *contents)
{
    const uint8_t *bytes = contents->change->bytes;
    size_t size = contents->bytes.size;
    for (int big_endian = 0; big_endian < 2; big_endian++) {
        uint64_t wanted =
            size < 4 ? UINT16_MAX : 4 + tiff_load(bytes, 2, big_endian) * tiff_load(bytes + 2, 2, big_endian);
        if (wanted <= UINT16_MAX && (contents->open_ended ? size <= wanted : size == wanted))
            return true;
    }
    return tiff_fail(
        contents->error, EINVAL,
        "it takes binary data, a width and a height and a byte for each cell; copy it from a file");
}

/* exiv2 prints a binary value as decimal numbers. */
static bool check_block(const struct contents *contents)
{
    struct tiff_span text = contents->bytes;
    bool is_listing = tiff_span_ends(text, '\n') && tiff_span_count(text, TIFF_DIGITS) > 0 &&
                      tiff_span_count(text, TIFF_DIGITS TIFF_SPACES) == text.size &&
                      memchr(text.at, ' ', text.size);
    return !is_listing ||
           tiff_fail(contents->error, EINVAL,
                     "it takes binary data, and this is a list of numbers; save the bytes themselves");
}

/* Without Expat, the text is taken on trust. */
static bool check_xml(const struct contents *contents)
{
    struct tiff_error *error = contents->error;
    if (tiff_xml_check(contents->bytes, contents->open_ended || contents->may_continue, error) ||
        error->code == ENOTSUP)
        return true;
    if (error->code == EINVAL)
        tiff_error_append(error, "; correct it, or save it to rawtags/ to store it unchecked");
    return false;
}

/* Plain text may replace a dialect's XML. */
static bool is_xml_description(const struct contents *contents)
{
    if (contents->change->code != TIFF_TAG_IMAGE_DESCRIPTION ||
        !tiff_span_starts(tiff_span_trim(contents->bytes), '<'))
        return false;
    char old[TIFF_DESCRIPTION_SIZE], new[TIFF_DESCRIPTION_SIZE] = {0};
    const struct tiff_ifd *ifd = contents->image->ifd;
    tiff_description_of(ifd, old);
    memcpy(new, contents->bytes.at, tiff_min(contents->bytes.size, sizeof new - 1));
    bool is_declared = strncmp(new, "<?xml", 5) == 0;
    TIFF_EACH_DIALECT (dialect, TIFF_ALL_DIALECTS)
        if (dialect->description_is_xml &&
            (dialect->marks_image(ifd, new) || (is_declared && dialect->marks_image(ifd, old))))
            return true;
    return false;
}

bool tiff_contents_check(const struct tiff_image *image, const struct tiff_change *change, bool open_ended,
                         bool may_continue, struct tiff_error *error)
{
    const struct tiff_tag *tag = tiff_dir_tag_find(image->dir, change->code);
    struct tiff_span bytes = {(const char *)change->bytes, change->count * tiff_type_size(change->type)};
    const struct contents contents = {image, change, bytes, open_ended, may_continue, error}, *of = &contents;
    switch (tiff_tag_meaning_of(tag)) {
    case TIFF_MEANS_LATITUDE:
        return check_sexagesimal(of, 90, "latitude", "degrees");
    case TIFF_MEANS_LONGITUDE:
        return check_sexagesimal(of, 180, "longitude", "degrees");
    case TIFF_MEANS_CLOCK:
        return check_sexagesimal(of, 24, "time", "hours");
    case TIFF_MEANS_BEARING:
        return number_at(of, 0) <= 360 ||
               tiff_fail(error, EINVAL, "there is no such direction; give 0 to 360");
    case TIFF_MEANS_TIE_POINTS:
        return check_finite(of) && check_tie_points(of);
    case TIFF_MEANS_PIXEL_SCALE:
        return check_finite(of) && check_area(of, number_at(of, 0) == 0 || number_at(of, 1) == 0);
    case TIFF_MEANS_TRANSFORMATION:
        return check_finite(of) &&
               check_area(of, number_at(of, 0) * number_at(of, 5) == number_at(of, 1) * number_at(of, 4));
    case TIFF_MEANS_ICC_PROFILE:
        return check_profile(of);
    case TIFF_MEANS_CFA_PATTERN:
        return check_cfa_pattern(of);
    case TIFF_MEANS_XML:
        return tiff_type_size(change->type) != 1 || check_xml(of);
    default:
        if (tiff_tag_shape_of(tag) == TIFF_SHAPE_BLOCK)
            return check_block(of);
        return !is_xml_description(of) || check_xml(of);
    }
}
