/* geo/nodata. */
#include <inttypes.h>
#include <math.h>

#include "tiff/base/bytes.h"
#include "tiff/base/floats.h"
#include "tiff/meta/geo/parts.h"

bool tiff_geo_no_data_add(const struct tiff_ifd *ifd, struct tiff_geo *geo, struct tiff_properties *out,
                          struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_GDAL_NODATA);
    char stored[400] = ""; /* -DBL_MAX has 309 digits before its point */
    if (!entry || entry->state != TIFF_ENTRY_OK || !tiff_type_is_text(entry->type))
        return true;
    if (!tiff_entry_read_part(ifd, entry, 0, stored, tiff_min(entry->size, sizeof stored - 1), error))
        return false;
    struct tiff_span number = tiff_span_trim((struct tiff_span){stored, strlen(stored)});
    if (number.size == 0)
        return true;
    TIFF_AUTO_BUFFER text = {0};
    tiff_buffer_add(&text, number.at, number.size);
    geo->no_data_item = tiff_geo_add_file(out, 0, "nodata", &text, 0, error);
    return geo->no_data_item != 0;
}

static bool parse(const struct tiff_geo_change *change, struct tiff_span text, uint8_t type,
                  struct tiff_value *value, struct tiff_error *error)
{
    const struct tiff_tag like = {.name = "the value of samples that have no data", .type = type, .count = 1};
    return tiff_geo_parse_numbers(change, text, &like, value, error);
}

static bool print_float(const struct tiff_geo_change *change, struct tiff_span text, unsigned bits,
                        struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_VALUE value = {0};
    if (!parse(change, text, TIFF_TYPE_DOUBLE, &value, error))
        return false;
    double number = tiff_item_real(value.bytes.data, TIFF_TYPE_DOUBLE, false);
    double nearest = tiff_float_value(tiff_float_bits(number, bits), bits);
    tiff_geo_add_number(out, isnan(number) ? NAN : number);
    return (isfinite(nearest) == isfinite(number) && (nearest == 0) == (number == 0)) ||
           tiff_fail(error, EINVAL, "%u-bit floats cannot hold %.*s; give a value in their range, or nan",
                     bits, TIFF_QUOTE(text));
}

/* As an integer, since a double cannot hold every 64-bit one. */
static bool print_integer(const struct tiff_geo_change *change, struct tiff_span text, unsigned bits,
                          bool is_signed, struct tiff_buffer *out, struct tiff_error *error)
{
    uint64_t most = bits > is_signed ? UINT64_MAX >> (64 - bits + is_signed) : 0;
    int64_t least = is_signed ? -(int64_t)most - 1 : 0;
    TIFF_AUTO_VALUE real = {0};
    TIFF_AUTO_VALUE value = {0};
    if (!parse(change, text, TIFF_TYPE_DOUBLE, &real, error))
        return false;
    if (parse(change, text, is_signed ? TIFF_TYPE_SLONG8 : TIFF_TYPE_LONG8, &value, error)) {
        uint64_t number = tiff_load(value.bytes.data, 8, false);
        bool is_negative = is_signed && (int64_t)number < 0;
        tiff_buffer_printf(out, "%s%" PRIu64, is_negative ? "-" : "", is_negative ? -number : number);
        if (is_negative ? (int64_t)number >= least : number <= most)
            return true;
    } else if (error->code != EINVAL) {
        return false;
    }
    return tiff_fail(error, EINVAL,
                     "the samples cannot hold \"%.*s\"; give a whole number from %" PRId64 " to %" PRIu64,
                     TIFF_QUOTE(text), least, most);
}

/* Adds the clean form of `text`, if the samples can hold it. Of a complex sample, the real part counts. */
static bool print_checked(const struct tiff_geo_change *change, struct tiff_span text,
                          struct tiff_buffer *out, struct tiff_error *error)
{
    const struct tiff_layout *layout = &change->image->layout;
    if (!change->image->has_layout)
        return print_float(change, text, 64, out, error);
    unsigned bits = layout->bits >> tiff_format_is_complex(layout->format);
    if (layout->format == TIFF_SAMPLE_FLOAT || layout->format == TIFF_SAMPLE_COMPLEX_FLOAT)
        return print_float(change, text, bits, out, error);
    return print_integer(change, text, bits, layout->format != TIFF_SAMPLE_UNSIGNED, out, error);
}

bool tiff_geo_no_data_change(const struct tiff_geo_change *change, struct tiff_error *error)
{
    const struct tiff_property_change *asked = change->asked;
    TIFF_AUTO_BUFFER text = {0};
    TIFF_AUTO_BUFFER old = {0};
    if (asked->open_ended) { /* an exponent can still bring any number into range */
        TIFF_AUTO_VALUE value = {0};
        return tiff_span_count(asked->text, TIFF_DIGITS) == asked->text.size ||
               parse(change, asked->text, TIFF_TYPE_DOUBLE, &value, error);
    }
    if (!asked->remove && !print_checked(change, tiff_span_trim(asked->text), &text, error))
        return false;
    if (!asked->remove && asked->item &&
        print_checked(change, tiff_property_text(change->properties, asked->item), &old, error) &&
        strcmp(tiff_buffer_text(&old), tiff_buffer_text(&text)) == 0)
        return tiff_buffer_check(&text, error);
    change->out->also_overviews = change->out->outdates_statistics = true;
    return tiff_geo_request(change, TIFF_TAG_GDAL_NODATA, TIFF_TYPE_ASCII, &text, error);
}
