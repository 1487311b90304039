/* Numbers with units, and Exif's logarithmic APEX values. */
#include <math.h>

#include "tiff/meta/tag_text/notations.h"

#define F_NUMBER_MARKS "f/|ƒ/|f"

struct unit {
    uint8_t meaning;
    const char *words;
    double factor;   /* to the unit that the tag is stored in */
    const char *ref; /* or the letter for the Ref tag */
};

// clang-format off
static const struct unit UNITS[] = {
    {TIFF_MEANS_SECONDS, "s|sec.|sec|secs|second|seconds", 1, NULL},
    {TIFF_MEANS_SECONDS, "ms", 0.001, NULL},
    {TIFF_MEANS_STOPS, "EV", 1, NULL},
    {TIFF_MEANS_CELSIUS, "C|°C|℃", 1, NULL},
    {TIFF_MEANS_PERCENT, "%", 1, NULL},
    {TIFF_MEANS_HECTOPASCALS, "hPa|mbar", 1, NULL},
    {TIFF_MEANS_BEARING, "°|deg|degrees", 1, NULL},
    {TIFF_MEANS_SPEED, "km/h|kph", 1, "K"},
    {TIFF_MEANS_SPEED, "mph", 1, "M"},
    {TIFF_MEANS_SPEED, "knots|kn", 1, "N"},
};

/* In micrometres, which are exact. */
static const struct {
    const char *words;
    double size;
} LENGTHS[] = {
    {"in|inch|inches", 25400}, {"cm|centimeter|centimeters|centimetre|centimetres", 1e4},
    {"mm|millimeter|millimeters|millimetre|millimetres", 1e3}, {"um|µm|μm|micron|microns", 1},
    {"m|meter|meters|metre|metres", 1e6}, {"km", 1e9}, {"ft|foot|feet", 304800}};
// clang-format on

static double scan_micrometres(struct tiff_scanner *in)
{
    for (size_t i = 0; i < TIFF_LENGTH(LENGTHS); i++)
        if (tiff_scan_word(in, LENGTHS[i].words))
            return LENGTHS[i].size;
    return 0;
}

double tiff_notation_scan_length(struct tiff_scanner *in)
{
    return scan_micrometres(in) / 1e6;
}

/* The length that the pixels are counted in: "dpi", "px/cm", "pixels per inch". */
static double scan_resolution_unit(struct tiff_scanner *in)
{
    if (tiff_scan_word(in, "dpi|ppi|PixelsPerInch"))
        return 25400;
    if (tiff_scan_word(in, "dpcm|ppcm|PixelsPerCentimeter"))
        return 1e4;
    struct tiff_span before = in->rest;
    tiff_scan_word(in, "px|pixel|pixels|dots");
    double size = tiff_scan_word(in, "/|per") ? scan_micrometres(in) : 0;
    if (size == 0)
        in->rest = before;
    return size;
}

/* For a value that is stored in the unit that another tag names. */
static bool convert_to_stored_unit(struct tiff_notation *notation, double given, double *factor)
{
    /* 4 and 5 are TIFF/EP's. */
    static const double sizes[] = {[2] = 25400, [3] = 1e4, [4] = 1e3, [5] = 1};
    const struct tiff_typed *typed = notation->typed;
    notation->value->uses_unit = true;
    if (typed->unit >= TIFF_LENGTH(sizes) || sizes[typed->unit] == 0)
        return tiff_fail(notation->error, EINVAL,
                         "the resolution has no unit to convert to; set %sResolutionUnit to inch or cm first",
                         typed->tag->unit_tag == TIFF_TAG_RESOLUTION_UNIT ? "" : "FocalPlane");
    *factor =
        typed->tag->meaning == TIFF_MEANS_POSITION ? given / sizes[typed->unit] : sizes[typed->unit] / given;
    return true;
}

/* Leaves `factor` 0 if no unit of the tag's quantity follows. */
static bool read_unit(struct tiff_notation *notation, double *factor)
{
    const struct tiff_tag *tag = notation->typed->tag;
    struct tiff_scanner *in = &notation->in;
    if (tag->meaning == TIFF_MEANS_RESOLUTION || tag->meaning == TIFF_MEANS_POSITION) {
        double given = tag->meaning == TIFF_MEANS_POSITION ? scan_micrometres(in) : scan_resolution_unit(in);
        return given == 0 || convert_to_stored_unit(notation, given, factor);
    }
    if (tag->meaning == TIFF_MEANS_MILLIMETRES || tag->meaning == TIFF_MEANS_METRES)
        *factor = scan_micrometres(in) / (tag->meaning == TIFF_MEANS_METRES ? 1e6 : 1e3);
    for (const struct unit *unit = UNITS; unit < UNITS + TIFF_LENGTH(UNITS) && *factor == 0; unit++) {
        if (unit->meaning != tag->meaning || !tiff_scan_word(in, unit->words))
            continue;
        *factor = unit->factor;
        if (unit->ref)
            tiff_notation_imply(notation, tag->code - 1, TIFF_STATED, unit->ref);
    }
    return true;
}

bool tiff_notation_quantity(struct tiff_notation *notation)
{
    struct tiff_scanner *in = &notation->in;
    bool is_f_number = notation->typed->tag->meaning == TIFF_MEANS_F_NUMBER;
    double factor = is_f_number && tiff_scan_word(in, F_NUMBER_MARKS) ? 1 : 0;
    int sign = tiff_scan_sign(in);
    struct tiff_span number = tiff_scan_number(in);
    if (number.size == 0)
        return true;
    if (!read_unit(notation, &factor))
        return false;
    if (factor == 0 || !tiff_scan_is_done(in))
        return true;
    tiff_buffer_add_text(notation->clean, sign < 0 ? "-" : "");
    return tiff_notation_add_scaled(notation, number, factor);
}

/* Whether `number` is what `value` rounds to: to its last decimal, or for 1/250, to a whole denominator. */
static bool is_rounding_of(struct tiff_span number, double given, double value)
{
    if (memchr(number.at, '/', number.size))
        return number.at[0] == '1' && number.at[1] == '/' && fabs(1 / given - 1 / value) <= 0.5;
    size_t whole = tiff_span_until(number, ".,");
    return fabs(given - value) <=
           0.5 * pow(10, whole < number.size ? (double)whole + 1 - (double)number.size : 0);
}

/* ExifTool prints the f-number or the seconds with no unit, where the tag holds their logarithm. A bare
 * decimal is the logarithm all the same, with a warning. */
bool tiff_notation_apex(struct tiff_notation *notation)
{
    struct tiff_scanner *in = &notation->in;
    struct tiff_span text = in->rest;
    bool is_time = notation->typed->tag->meaning == TIFF_MEANS_APEX_TIME;
    bool has_unit = !is_time && tiff_scan_word(in, F_NUMBER_MARKS);
    int sign = tiff_scan_sign(in);
    struct tiff_span number = tiff_scan_number(in);
    has_unit |= is_time && tiff_scan_word(in, UNITS[0].words);
    bool is_apex = !has_unit && (tiff_scan_word(in, "APEX|EV") || sign != 0);
    double given, old = notation->typed->old_value;
    if (number.size == 0 || !tiff_scan_is_done(in))
        return true;
    if (is_apex) {
        tiff_buffer_add_text(notation->clean, sign < 0 ? "-" : "");
        return tiff_notation_add_scaled(notation, number, 1);
    }
    bool is_fraction = memchr(number.at, '/', number.size);
    bool is_short_time = is_time && is_fraction && number.at[0] == '1' && number.at[1] == '/' &&
                         tiff_digits_value(tiff_span_from(number, 2)) >= 4;
    if (!has_unit && is_fraction && !is_short_time)
        return true;
    if (!tiff_notation_real(notation, number, &given))
        return false;
    double apex = is_time ? -log2(given) : 2 * log2(given), shown = is_time ? exp2(-old) : exp2(old / 2);
    if (!has_unit && !is_short_time) {
        if (given == old)
            return notation->value->is_unchanged = true;
        if (apex != given)
            notation->value->warning =
                is_time ? "the number is stored as an APEX value; for seconds, write it like 0.5 s"
                        : "the number is stored as an APEX value; for an f-number, write it like f/2.8";
        return tiff_notation_add_scaled(notation, number, 1);
    }
    /* A whole number stands for one decimal, as both programs drop ".0". */
    bool is_whole = tiff_span_count(number, TIFF_DIGITS) == number.size;
    if (sign >= 0 && ((is_whole ? fabs(given - shown) <= 0.05 : is_rounding_of(number, given, shown)) ||
                      (!has_unit && given == old)))
        return notation->value->is_unchanged = true;
    if (sign < 0 || given <= 0 || (!is_time && given < 1))
        return tiff_fail(notation->error, EINVAL, "\"%.*s\" has no APEX value that the tag can hold; give %s",
                         TIFF_QUOTE(text), is_time ? "a time above 0" : "f/1 or more");
    if (is_short_time && !has_unit)
        notation->value->warning = "the fraction is taken as seconds, and stored as their APEX value";
    tiff_buffer_printf(notation->clean, "%.6f", apex + 0.0);
    return true;
}

/* "24-70" or "50", which stands for both ends. "?" is unknown. */
static bool scan_range(struct tiff_scanner *in, struct tiff_span ends[2])
{
    for (int i = 0; i < 2; i++) {
        if (i == 1 && !tiff_scan_word(in, "-|–"))
            ends[1] = ends[0];
        else if (tiff_scan_word(in, "?"))
            ends[i] = (struct tiff_span){"0/0", 3};
        else if ((ends[i] = tiff_scan_number(in)).size == 0)
            return false;
    }
    return true;
}

/* "24-70mm f/2.8-4" */
bool tiff_notation_lens(struct tiff_notation *notation)
{
    struct tiff_scanner *in = &notation->in;
    struct tiff_span ends[4] = {[2] = {"0/0", 3}, [3] = {"0/0", 3}};
    if (!scan_range(in, ends) || !tiff_scan_word(in, "mm") ||
        (tiff_scan_word(in, F_NUMBER_MARKS) && !scan_range(in, ends + 2)) || !tiff_scan_is_done(in))
        return true;
    for (size_t i = 0; i < TIFF_LENGTH(ends); i++) {
        tiff_buffer_add(notation->clean, ends[i].at, ends[i].size);
        tiff_buffer_add_byte(notation->clean, ' ');
    }
    return true;
}
