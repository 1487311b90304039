#include "tiff/pixels/no_data.h"

#include <float.h>
#include <math.h>

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/base/floats.h"
#include "tiff/ifd/value.h"
#include "tiff/pixels/unpack.h"
#include "tiff/pixels/unpack_kernels.h"

/* GDAL has written it with printf: sometimes with a decimal comma, or as Windows's "1.#INF" and "1.#QNAN". */
static bool parse(char *text, double *value)
{
    char *comma = strchr(text, ','), *end;
    if (comma)
        *comma = '.';
    *value = strtod(text, &end);
    *value = strstr(text, ".#INF") ? *value * INFINITY : strstr(text, ".#") ? NAN : *value;
    return end != text;
}

/* A double cannot hold every 64-bit integer. */
static void set_whole_number(const struct tiff_layout *layout, const char *text, uint8_t *sample)
{
    bool is_signed = layout->format == TIFF_SAMPLE_SIGNED;
    if (layout->bits != 64 || !(is_signed || (layout->format == TIFF_SAMPLE_UNSIGNED && !strchr(text, '-'))))
        return;
    char *end;
    uint64_t whole = is_signed ? (uint64_t)strtoll(text, &end, 10) : strtoull(text, &end, 10);
    if (*end == 0)
        tiff_store(sample, 8, false, whole);
}

/* The decimal stands for the nearest float. Zero has two signs, and writers print the largest float32 with
 * too few digits, or give the largest double in its place. */
static void describe_floats(struct tiff_no_data *no_data, double value)
{
    unsigned depth = 8U * no_data->size;
    uint64_t sign = UINT64_C(1) << (depth - 1);
    no_data->magnitude_mask = sign - 1;
    no_data->infinity = tiff_float_bits(INFINITY, depth);
    if (!no_data->stated)
        no_data->value = no_data->alias = tiff_float_bits(NAN, depth);
    else if (value == 0)
        no_data->alias ^= sign;
    else if (depth == 32 && isfinite(value) && fabs(value) >= 3.4028e38)
        no_data->alias = tiff_float_bits(copysign(FLT_MAX, value), depth);
}

bool tiff_no_data_read(const struct tiff_image *image, struct tiff_no_data *no_data, struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, TIFF_TAG_GDAL_NODATA);
    char text[400] = ""; /* -DBL_MAX has 309 digits before its point */
    bool read =
        !entry || entry->state != TIFF_ENTRY_OK ||
        tiff_entry_read_part(image->ifd, entry, 0, text, tiff_min(entry->size, sizeof text - 1), error);
    if (!read)
        text[0] = 0;
    double value;
    bool is_complex = tiff_format_is_complex(layout->format), is_float = tiff_format_is_float(layout->format);
    *no_data =
        (struct tiff_no_data){.stated = parse(text, &value), .size = layout->sample_size >> is_complex};
    tiff_sample_set(layout, no_data->fill, value);
    set_whole_number(layout, text, no_data->fill);
    no_data->value = no_data->alias = tiff_load_widened(no_data->fill, no_data->size);
    /* -9999 fills a sparse segment of bytes with 0, but does not make 0 mean no data. */
    if (!is_float && tiff_sample_get(layout, no_data->fill) != (is_complex ? fabs(value) : value))
        no_data->stated = false;
    no_data->possible = no_data->stated || is_float;
    if (is_float)
        describe_floats(no_data, value);
    return read;
}

bool tiff_no_data_matches(const struct tiff_no_data *no_data, const uint8_t *sample)
{
    uint64_t bits = tiff_load_widened(sample, no_data->size);
    return no_data->possible && (bits == no_data->value || bits == no_data->alias ||
                                 (bits & no_data->magnitude_mask) > no_data->infinity);
}

/* Without branches, so that it vectorises. */
static bool occurs_in_32_bits(const struct tiff_no_data *no_data, const uint8_t *samples, size_t count)
{
    uint32_t value = no_data->value, alias = no_data->alias, mask = no_data->magnitude_mask, found = 0, bits;
    int32_t infinity = (int32_t)no_data->infinity;
    for (size_t i = 0; i < count; i++) {
        memcpy(&bits, samples + i * sizeof bits, sizeof bits);
        found |= (bits == value) | (bits == alias) | ((int32_t)(bits & mask) > infinity);
    }
    return found;
}

bool tiff_no_data_occurs(const struct tiff_no_data *no_data, const uint8_t *samples, size_t step,
                         size_t count)
{
    if (!no_data->possible)
        return false;
    if (no_data->size == sizeof(uint32_t) && step == sizeof(uint32_t))
        return occurs_in_32_bits(no_data, samples, count);
    for (size_t i = 0; i < count; i++)
        if (tiff_no_data_matches(no_data, samples + i * step))
            return true;
    return false;
}
