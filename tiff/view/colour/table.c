#include "tiff/view/colour/table.h"

#include <math.h>

enum { DEEPEST_TABLE = 16 };

/* Entries in each of the table's `parts`; 0 if the first sample cannot be looked up in it. */
static uint64_t table_length(const struct tiff_colour *colour, uint16_t code, unsigned parts)
{
    const struct tiff_entry *entry = colour->ifd ? tiff_ifd_find(colour->ifd, code) : NULL;
    bool usable = entry && entry->state == TIFF_ENTRY_OK && tiff_type_is_integer(entry->type) &&
                  !tiff_range_is_real(colour->layout) &&
                  tiff_layout_depth(colour->layout, 0) <= DEEPEST_TABLE;
    return usable ? entry->count / parts : 0;
}

bool tiff_colour_has_curve(const struct tiff_colour *colour)
{
    uint64_t length = table_length(colour, TIFF_TAG_GRAY_RESPONSE_CURVE, 1);
    return length && colour->layout->format == TIFF_SAMPLE_UNSIGNED &&
           length >> tiff_layout_depth(colour->layout, 0);
}

bool tiff_colour_has_map(const struct tiff_colour *colour)
{
    return table_length(colour, TIFF_TAG_COLOR_MAP, 3) > 0;
}

static bool read_table_part(const struct tiff_colour *colour, uint16_t code, unsigned part, unsigned parts,
                            uint16_t *table, struct tiff_error *error)
{
    uint64_t length = table_length(colour, code, parts);
    size_t count = tiff_min(length, 1U << colour->channels[0].depth);
    TIFF_AUTO_FREE uint64_t *values = tiff_allocate(count, sizeof *values, error);
    if (!values || !tiff_entry_integers(colour->ifd, tiff_ifd_find(colour->ifd, code), part * length, count,
                                        values, error))
        return false;
    for (size_t i = 0; i < count; i++)
        table[i * parts + part] = (uint16_t)values[i];
    return true;
}

/* Many writers fill the ColorMap with 8-bit values. */
static void widen_8_bit_map(uint16_t *table, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (table[i] > UINT8_MAX)
            return;
    for (size_t i = 0; i < count; i++)
        table[i] *= 257;
}

/* The curve that TIFF 5.0 recommends, linear in reflectance, comes out as no curve at all. */
static void densities_to_reflectances(const struct tiff_colour *colour, uint16_t *table, size_t count)
{
    uint64_t digits = tiff_colour_integer(colour, TIFF_TAG_GRAY_RESPONSE_UNIT, 2);
    double unit = pow(10, digits >= 1 && digits <= 5 ? -(double)digits : -2);
    for (size_t i = 0; i < count; i++)
        table[i] = (uint16_t)lround(UINT16_MAX * pow(10, -table[i] * unit));
}

uint16_t *tiff_colour_table(const struct tiff_colour *colour, struct tiff_error *error)
{
    bool curve = colour->model == TIFF_COLOUR_CURVE;
    unsigned parts = curve ? 1 : 3;
    size_t count = (size_t)parts << colour->channels[0].depth;
    TIFF_AUTO_FREE uint16_t *table = tiff_allocate_zeroed(count, sizeof *table, error);
    if (!table)
        return NULL;
    for (unsigned part = 0; part < parts; part++)
        if (!read_table_part(colour, curve ? TIFF_TAG_GRAY_RESPONSE_CURVE : TIFF_TAG_COLOR_MAP, part, parts,
                             table, error))
            return NULL;
    if (curve)
        densities_to_reflectances(colour, table, count);
    else
        widen_8_bit_map(table, count);
    return tiff_steal(&table);
}
