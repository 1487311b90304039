/* Chooses a tag's notation, and has the short ones. */
#include <math.h>
#include <stdio.h>

#include "tiff/meta/tag_text/notations.h"
#include "tiff/meta/tag_text/number_print.h"

#define HEX_DIGITS TIFF_DIGITS "abcdefABCDEF"

void tiff_notation_imply(struct tiff_notation *notation, uint16_t code, enum tiff_certainty certainty,
                         const char *text)
{
    struct tiff_implied *implied = &notation->value->implied[notation->value->implied_count++];
    *implied = (struct tiff_implied){.code = code, .certainty = certainty};
    snprintf(implied->text, sizeof implied->text, "%s", text);
}

bool tiff_notation_real(const struct tiff_notation *notation, struct tiff_span number, double *real)
{
    static const struct tiff_tag one_number = {.count = 1};
    struct tiff_typed typed = {.text = number, .tag = &one_number, .type = TIFF_TYPE_DOUBLE};
    TIFF_AUTO_VALUE value = {0};
    if (!tiff_value_parse_list(&typed, &value, notation->error))
        return false;
    *real = tiff_item_real(value.bytes.data, TIFF_TYPE_DOUBLE, false);
    return true;
}

bool tiff_notation_add_scaled(struct tiff_notation *notation, struct tiff_span number, double factor)
{
    double real;
    if (factor == 1) {
        tiff_buffer_add(notation->clean, number.at, number.size);
        return true;
    }
    if (!tiff_notation_real(notation, number, &real))
        return false;
    real *= factor;
    notation->value->is_scaled = true;
    /* A product that is a short decimal but for its last bits is that decimal. */
    char shorter[32];
    snprintf(shorter, sizeof shorter, "%.12g", real);
    tiff_buffer_printf(notation->clean, "%.*g", fabs(strtod(shorter, NULL) - real) <= real * 1e-15 ? 12 : 17,
                       real);
    return true;
}

/* ExifTool prints "Unknown (5)" and "YCbCr4:2:0 (2 2)", and exiv2 "(5)". */
static bool read_parenthesised(struct tiff_notation *notation)
{
    struct tiff_scanner *in = &notation->in;
    if (tiff_scan_word(in, "YCbCr"))
        tiff_scan_run(in, TIFF_DIGITS ":");
    else
        tiff_scan_word(in, "Unknown");
    if (!tiff_scan_word(in, "("))
        return true;
    struct tiff_span numbers = tiff_scan_run(in, HEX_DIGITS "x/-. ");
    if (tiff_scan_word(in, ")") && tiff_scan_is_done(in))
        tiff_buffer_add(notation->clean, numbers.at, numbers.size);
    return true;
}

static const struct tiff_value_name *scan_value_name(struct tiff_notation *notation)
{
    const struct tiff_tag *tag = notation->typed->tag;
    notation->in.hit_end |= notation->in.rest.size == 0 || tiff_value_name_find(tag, notation->in.rest, true);
    return tiff_value_name_find(tag, notation->in.rest, false);
}

static bool read_letter(struct tiff_notation *notation)
{
    const struct tiff_value_name *named = scan_value_name(notation);
    if (named)
        tiff_buffer_add_byte(notation->clean, named->value);
    return true;
}

/* One byte, by its name or its number. */
static bool read_code(struct tiff_notation *notation)
{
    struct tiff_typed typed = *notation->typed;
    typed.type = TIFF_TYPE_BYTE;
    TIFF_AUTO_VALUE value = {0};
    if (!tiff_value_parse_list(&typed, &value, notation->error))
        return false;
    notation->in.hit_end = true;
    tiff_buffer_add(notation->clean, value.bytes.data, value.bytes.size);
    return true;
}

/* "Y, Cb, Cr, -", "YCbCr" or "1 2 3 0". */
static bool read_components(struct tiff_notation *notation)
{
    static const char *const names[] = {"-|0", "Y|1", "Cb|2", "Cr|3", "R|4", "G|5", "B|6"};
    struct tiff_scanner *in = &notation->in;
    uint8_t components[4] = {0};
    size_t count = 0;
    if (tiff_scan_word(in, "YCbCr"))
        memcpy(components, (uint8_t[]){1, 2, 3}, count = 3);
    else if (tiff_scan_word(in, "RGB"))
        memcpy(components, (uint8_t[]){4, 5, 6}, count = 3);
    while (!tiff_scan_is_done(in) || count == 0) {
        size_t code = 0;
        while (code < TIFF_LENGTH(names) && !tiff_scan_word(in, names[code]))
            code++;
        if (code == TIFF_LENGTH(names) || count == sizeof components)
            return tiff_fail(notation->error, EINVAL,
                             "it takes up to four of Y, Cb, Cr, R, G and B; write it as Y, Cb, Cr");
        components[count++] = code;
        tiff_scan_word(in, ",");
    }
    tiff_buffer_add(notation->clean, components, sizeof components);
    return true;
}

/* "0232", which exiv2 prints as "2.32". */
static bool read_version(struct tiff_notation *notation)
{
    struct tiff_scanner *in = &notation->in;
    struct tiff_span major = tiff_scan_run(in, TIFF_DIGITS), minor = tiff_span_head(major, 0);
    bool dotted = major.size >= 1 && major.size <= 2 && tiff_scan_word(in, ".");
    if (dotted)
        minor = tiff_scan_run(in, TIFF_DIGITS);
    if ((dotted ? minor.size < 1 || minor.size > 2 : major.size != 4) || !tiff_scan_is_done(in))
        return tiff_fail(notation->error, EINVAL, "it takes four digits; write it as 0232 or 2.32");
    unsigned version = tiff_digits_value(major);
    if (dotted)
        version = 100 * version + tiff_digits_value(minor) * (minor.size == 1 ? 10 : 1);
    tiff_buffer_printf(notation->clean, "%04u", version);
    return true;
}

/* "2.3.0.0" */
static bool read_dotted(struct tiff_notation *notation)
{
    struct tiff_span parts[4];
    for (size_t i = 0; i < TIFF_LENGTH(parts); i++)
        if ((i > 0 && !tiff_scan_word(&notation->in, ".")) ||
            (parts[i] = tiff_scan_run(&notation->in, TIFF_DIGITS)).size == 0)
            return true;
    for (size_t i = 0; i < TIFF_LENGTH(parts) && tiff_scan_is_done(&notation->in); i++) {
        tiff_buffer_add(notation->clean, parts[i].at, parts[i].size);
        tiff_buffer_add_byte(notation->clean, ' ');
    }
    return true;
}

static bool read_digest(struct tiff_notation *notation)
{
    struct tiff_span digits = tiff_scan_run(&notation->in, HEX_DIGITS);
    if (digits.size == 2 * (size_t)notation->typed->tag->count && tiff_scan_is_done(&notation->in))
        for (size_t at = 0; at < digits.size; at += 2)
            tiff_buffer_printf(notation->clean, "0x%.2s ", digits.at + at);
    return true;
}

static bool read_page_number(struct tiff_notation *notation)
{
    struct tiff_span text = notation->in.rest;
    if (tiff_scan_run(&notation->in, TIFF_DIGITS).size == 0 || !tiff_scan_word(&notation->in, "/|of"))
        return true;
    return tiff_fail(notation->error, EINVAL,
                     "\"%.*s\" is ambiguous, since TIFF counts pages from 0; write the first of three as 0 3",
                     TIFF_QUOTE(text));
}

/* ExifTool prints "R98 - DCF basic file (sRGB)". */
static bool read_index(struct tiff_notation *notation)
{
    struct tiff_span text = notation->in.rest;
    if (tiff_scan_word(&notation->in, "R98 - DCF|R03 - DCF|THM - DCF"))
        tiff_buffer_add(notation->clean, text.at, 3);
    return true;
}

/* A number that is stored as text, for readers that know only decimals with a point. */
static bool read_number_text(struct tiff_notation *notation)
{
    struct tiff_scanner *in = &notation->in;
    struct tiff_span text = in->rest;
    tiff_scan_sign(in);
    /* As old Windows programs print them, which GDAL reads. */
    if (tiff_scan_word(in, "1.#INF|1.#IND|1.#QNAN|1.#SNAN") && tiff_scan_is_done(in)) {
        tiff_buffer_add(notation->clean, text.at, text.size);
        return true;
    }
    in->rest = text;
    tiff_scan_sign(in);
    bool is_hexadecimal = tiff_scan_sees(in, 0, "0") && tiff_scan_sees(in, 1, "xX");
    if (is_hexadecimal)
        tiff_scan_run(in, HEX_DIGITS "xX");
    else if (tiff_scan_number(in).size > 0)
        tiff_scan_word(in, ".");
    else if (!tiff_scan_word(in, "nan|infinity|inf"))
        text.size = 0;
    if (text.size == 0 || !tiff_scan_is_done(in))
        return tiff_fail(notation->error, EINVAL, "\"%.*s\" is not a number; write it like -9999, 0.5 or nan",
                         TIFF_QUOTE(notation->typed->text));
    tiff_buffer_add(notation->clean, text.at, text.size);
    char *end;
    const char *start = tiff_buffer_text(notation->clean);
    double real = strtod(start, &end);
    if (!is_hexadecimal && end == start + text.size)
        return true;
    notation->clean->size = 0;
    if (!tiff_notation_real(notation, text, &real))
        return false;
    tiff_number_add(notation->clean, (const uint8_t *)&real, TIFF_TYPE_DOUBLE,
                    __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
    return true;
}

static tiff_notation_reader *reader_for(const struct tiff_tag *tag)
{
    static tiff_notation_reader *const readers[TIFF_MEANING_END] = {
        [TIFF_MEANS_APEX_APERTURE] = tiff_notation_apex,
        [TIFF_MEANS_APEX_TIME] = tiff_notation_apex,
        [TIFF_MEANS_LENS] = tiff_notation_lens,
        [TIFF_MEANS_LATITUDE] = tiff_notation_coordinate,
        [TIFF_MEANS_LONGITUDE] = tiff_notation_coordinate,
        [TIFF_MEANS_ALTITUDE] = tiff_notation_altitude,
        [TIFF_MEANS_ISO_DATE] = tiff_notation_date,
        [TIFF_MEANS_ZONE] = tiff_notation_zone,
        [TIFF_MEANS_CLOCK] = tiff_notation_clock,
        [TIFF_MEANS_LETTER] = read_letter,
        [TIFF_MEANS_CODE] = read_code,
        [TIFF_MEANS_COMPONENTS] = read_components,
        [TIFF_MEANS_VERSION] = read_version,
        [TIFF_MEANS_DOTTED_VERSION] = read_dotted,
        [TIFF_MEANS_DIGEST] = read_digest,
        [TIFF_MEANS_PAGE_NUMBER] = read_page_number,
        [TIFF_MEANS_INTEROP_INDEX] = read_index,
        [TIFF_MEANS_NUMBER_TEXT] = read_number_text,
    };
    if (tag->shape == TIFF_SHAPE_MOMENT || tag->shape == TIFF_SHAPE_DAY)
        return tiff_notation_date;
    bool is_quantity = tag->meaning >= TIFF_MEANS_RESOLUTION && tag->meaning <= TIFF_MEANS_SPEED;
    return is_quantity ? tiff_notation_quantity : readers[tag->meaning];
}

bool tiff_value_rewrite(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_buffer *clean,
                        bool *undecided, struct tiff_error *error)
{
    const struct tiff_tag *tag = typed->tag;
    bool numeric = tiff_form_is_numeric(tiff_form_of(tag, typed->type));
    struct tiff_span text = tiff_span_trim(typed->text);
    struct tiff_notation notation = {typed, {.rest = text}, clean, value, error};
    bool read = !numeric || read_parenthesised(&notation);
    /* A notation is for the kind of type that the specification gives, not for whatever a writer chose. */
    tiff_notation_reader *reader = reader_for(tag);
    notation.in.rest = text;
    if (reader && clean->size == 0 && numeric == tiff_form_is_numeric(tiff_form_of(tag, tag->type)))
        read = reader(&notation);
    *undecided = typed->open_ended && notation.in.hit_end && (read || error->code != ENOMEM);
    return (read || *undecided) && tiff_buffer_check(clean, error);
}
