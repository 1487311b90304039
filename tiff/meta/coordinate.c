#include "tiff/meta/coordinate.h"

#include <math.h>

#include "tiff/ifd/types.h"
#include "tiff/meta/tag_text/value_parse.h"

bool tiff_coordinate_parse(struct tiff_span text, bool is_latitude, double *degrees, struct tiff_error *error)
{
    enum { RATIONAL_SIZE = 8 };
    struct tiff_typed typed = {
        .text = text,
        .tag = tiff_tag_find(TIFF_DIR_GPS, is_latitude ? TIFF_GPS_LATITUDE : TIFF_GPS_LONGITUDE),
        .type = TIFF_TYPE_RATIONAL,
        .type_is_stated = true,
        .old_value = NAN};
    TIFF_AUTO_VALUE value = {0};
    if (!tiff_value_parse(&typed, &value, error))
        return false;
    *degrees = value.bytes.size == (size_t)3 * RATIONAL_SIZE ? 0 : NAN;
    for (size_t at = value.bytes.size; at >= RATIONAL_SIZE; at -= RATIONAL_SIZE)
        *degrees = *degrees / 60 + tiff_item_real(value.bytes.data + at - RATIONAL_SIZE, value.type, false);
    if (!(*degrees <= (is_latitude ? 90 : 180)))
        return tiff_fail(error, EINVAL, "there is no %s \"%.*s\"; give degrees, as in 48.8584",
                         is_latitude ? "latitude" : "longitude", TIFF_QUOTE(text));
    if (value.implied_count > 0 && strpbrk(value.implied[0].text, "SW"))
        *degrees = -*degrees;
    return true;
}

bool tiff_coordinate_parse_xmp(struct tiff_span text, bool is_latitude, double *degrees,
                               struct tiff_error *error)
{
    char spaced[sizeof "180,59W"];
    size_t comma = tiff_span_count(text, TIFF_DIGITS), end = tiff_span_count(text, TIFF_DIGITS ",");
    if (text.size < sizeof spaced && comma < end && end + 1 == text.size && strchr("NSEW", text.at[end])) {
        memcpy(spaced, text.at, text.size);
        spaced[comma] = ' ';
        text.at = spaced;
    }
    return tiff_coordinate_parse(text, is_latitude, degrees, error);
}
