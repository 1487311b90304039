/* fields/resolution. */
#include <math.h>
#include <stdio.h>

#include "tiff/base/bytes.h"
#include "tiff/ifd/value.h"
#include "tiff/meta/tag_text/number_print.h"
#include "tiff/write/fields/field.h"

enum { NO_UNIT = 1, INCH, CENTIMETRE, TAG_X_POSITION = 286, TAG_Y_POSITION = 287 };

/* Photoshop has for each axis a 16.16 number of pixels per inch, and four bytes for how to display it. */
enum { RESOURCE_SIZE = 16, AXIS_SIZE = 8, FIXED_ONE = 1 << 16 };

static const char *const XMP_NAMES[] = {"tiff:XResolution", "tiff:YResolution", "tiff:ResolutionUnit"};

/* 0 for no unit. 4 and 5 are TIFF/EP's millimetre and micrometre. */
static double units_in_an_inch(uint64_t unit)
{
    static const double counts[] = {[INCH] = 1, [CENTIMETRE] = 2.54, 25.4, 25400};
    return unit < TIFF_LENGTH(counts) ? counts[unit] : 0;
}

/* To seven digits, with no exponent. */
static void print_number(double number, struct tiff_buffer *out)
{
    int decimals = (int)fmin(fmax(6 - floor(log10(number)), 0), 20);
    tiff_buffer_printf(out, "%.*f", decimals, number);
    while (decimals > 0 && !out->failed && out->data[out->size - 1] == '0')
        out->size--;
    out->size -= !out->failed && out->data[out->size - 1] == '.';
}

/* Prints nothing unless both are positive. */
static void print_resolution(const double numbers[2], uint64_t unit, struct tiff_buffer *out)
{
    double scale = units_in_an_inch(unit) > 0 ? units_in_an_inch(unit) : 1;
    if (!(numbers[0] > 0 && numbers[1] > 0 && isfinite((numbers[0] + numbers[1]) * scale)))
        return;
    print_number(numbers[0] * scale, out);
    if (numbers[0] != numbers[1]) {
        tiff_buffer_add_text(out, " x ");
        print_number(numbers[1] * scale, out);
    }
    tiff_buffer_add_text(out, units_in_an_inch(unit) > 0 ? " dpi" : "");
}

static void add_copy(struct field_copies *out, const char *folder, const char *name, double numbers[2],
                     uint64_t unit)
{
    TIFF_AUTO_BUFFER text = {0};
    for (int axis = 0; axis < 2; axis++)
        numbers[axis] = isnan(numbers[axis]) ? numbers[!axis] : numbers[axis];
    print_resolution(numbers, unit, &text);
    field_copies_add(out, folder, name, tiff_span_of(&text));
    out->texts.failed |= text.failed;
}

/* Takes what tags/XResolution takes, and gives a rational in `unit`. */
static bool parse_number(struct tiff_span text, unsigned unit, struct tiff_value *value,
                         struct tiff_error *error)
{
    struct tiff_typed typed = {.text = tiff_span_trim(text),
                               .tag = tiff_tag_find(TIFF_DIR_PAGE, TIFF_TAG_X_RESOLUTION),
                               .type = TIFF_TYPE_RATIONAL,
                               .type_is_stated = true,
                               .old_value = NAN,
                               .unit = unit};
    return tiff_value_parse(&typed, value, error) &&
           ((value->bytes.size == 8 && tiff_item_real(value->bytes.data, value->type, false) > 0 &&
             isfinite(tiff_item_real(value->bytes.data, value->type, false))) ||
            tiff_fail(error, EINVAL, "\"%.*s\" is not a resolution; write it as 300 dpi or 204 x 196 dpi",
                      TIFF_QUOTE(typed.text)));
}

static double number_in_xmp(const struct tiff_properties *xmp, const char *name)
{
    TIFF_AUTO_VALUE value = {0};
    struct tiff_error ignored;
    return parse_number(field_property_text(xmp, name), INCH, &value, &ignored)
               ? tiff_item_real(value.bytes.data, value.type, false)
               : NAN;
}

static bool read_resolution(const struct field *field, const struct field_page *page,
                            struct field_copies *out, struct tiff_error *error)
{
    const struct tiff_ifd *ifd = page->image->ifd;
    double numbers[2];
    for (int axis = 0; axis < 2; axis++)
        if (!tiff_ifd_reals(ifd, field->tags[axis], 1, &numbers[axis]))
            numbers[axis] = NAN;
    if (tiff_ifd_find(ifd, field->tags[0]) || tiff_ifd_find(ifd, field->tags[1]))
        add_copy(out, "tags/", "XResolution", numbers, tiff_ifd_integer(ifd, TIFF_TAG_RESOLUTION_UNIT, INCH));
    TIFF_AUTO_BUFFER resource = {0};
    if (!tiff_resource_read(page->image, TIFF_RESOURCE_RESOLUTION, &resource, error) && error->code != EFBIG)
        return false;
    if (resource.size >= RESOURCE_SIZE) {
        for (size_t axis = 0; axis < 2; axis++)
            numbers[axis] = (double)tiff_load(resource.data + axis * AXIS_SIZE, 4, true) / FIXED_ONE;
        add_copy(out, "Photoshop's resource 1005", "", numbers, INCH);
    }
    for (size_t place = 0; place < FIELD_PLACES; place++) {
        const struct tiff_properties *xmp = page->xmp[place];
        double unit = number_in_xmp(xmp, XMP_NAMES[2]);
        if (tiff_properties_child(xmp, 0, XMP_NAMES[0]) || tiff_properties_child(xmp, 0, XMP_NAMES[1]))
            add_copy(out, FIELD_XMP_PLACES[place], XMP_NAMES[0],
                     (double[]){number_in_xmp(xmp, XMP_NAMES[0]), number_in_xmp(xmp, XMP_NAMES[1])},
                     isnan(unit) ? INCH : (uint64_t)unit);
    }
    return true;
}

/* Reads back what print_resolution() wrote, and returns whether it has a unit. */
static bool scan_printed(struct tiff_span text, double numbers[2])
{
    char copy[128], *end;
    snprintf(copy, sizeof copy, "%.*s", (int)tiff_min(text.size, sizeof copy - 1), text.at);
    numbers[0] = numbers[1] = strtod(copy, &end);
    if (strncmp(end, " x ", 3) == 0)
        numbers[1] = strtod(end + 3, &end);
    return *end != '\0';
}

/* Writers round when they convert between inches and centimetres. */
static bool resolutions_agree(struct tiff_span a, struct tiff_span b)
{
    double first[2], second[2];
    return scan_printed(a, first) == scan_printed(b, second) &&
           fabs(first[0] - second[0]) <= first[0] * 1e-4 && fabs(first[1] - second[1]) <= first[1] * 1e-4;
}

/* The x of "204 x 196 dpi", but not that of "px" or of "0x10". */
static void split_axes(struct tiff_span text, struct tiff_span parts[2])
{
    parts[0] = parts[1] = text;
    for (size_t at = 1; at < text.size; at++) {
        struct tiff_span rest = tiff_span_from(text, at);
        size_t size = tiff_span_count(rest, "xX*") > 0                ? 1
                      : rest.size > 1 && memcmp(rest.at, "×", 2) == 0 ? 2
                                                                      : 0;
        if (size == 0 || strchr("pPiI", text.at[at - 1]) || (at == 1 && text.at[0] == '0'))
            continue;
        parts[0] = tiff_span_head(text, at);
        parts[1] = tiff_span_from(rest, size);
        return;
    }
}

/* A unit after the second number holds for the first too. */
static bool parse_axis(const struct field_value *typed, size_t axis, unsigned unit, struct tiff_value *value,
                       struct tiff_error *error)
{
    struct tiff_scanner own = {typed->parts[axis], false}, last = {typed->parts[1], false};
    TIFF_AUTO_BUFFER text = {0};
    tiff_buffer_add(&text, own.rest.at, own.rest.size);
    if (axis == 0 && tiff_scan_number(&own).size > 0 && tiff_scan_is_done(&own) &&
        tiff_scan_number(&last).size > 0)
        tiff_buffer_add(&text, last.rest.at, last.rest.size);
    return tiff_buffer_check(&text, error) && parse_number(tiff_span_of(&text), unit, value, error);
}

/* The page gets the unit that was typed, so that 300 dpi is stored as 300. A bare number is in dpi, as the
 * field shows it, unless the page has no unit. XPosition is in the same unit, which must then stay. */
static unsigned choose_unit(const struct tiff_ifd *ifd, const struct tiff_value *in_inches)
{
    uint64_t old = tiff_ifd_integer(ifd, TIFF_TAG_RESOLUTION_UNIT, INCH);
    if (units_in_an_inch(old) == 0 && !in_inches->uses_unit)
        return NO_UNIT;
    if (units_in_an_inch(old) > 0 &&
        (tiff_ifd_find(ifd, TAG_X_POSITION) || tiff_ifd_find(ifd, TAG_Y_POSITION)))
        return old;
    return in_inches->is_scaled ? CENTIMETRE : INCH;
}

static bool parse_in_unit(const struct field_value *typed, size_t axis, struct tiff_value *value,
                          struct tiff_error *error)
{
    if (!parse_axis(typed, axis, typed->unit == NO_UNIT ? INCH : typed->unit, value, error))
        return false;
    if (value->uses_unit || typed->unit <= INCH)
        return true;
    TIFF_AUTO_BUFFER text = {0};
    tiff_number_add(&text, value->bytes.data, value->type, false);
    tiff_buffer_add_text(&text, " dpi");
    return tiff_buffer_check(&text, error) && parse_number(tiff_span_of(&text), typed->unit, value, error);
}

static bool parse_resolution(const struct field *field TIFF_UNUSED, const struct field_page *page,
                             struct tiff_span typed, struct field_value *out, struct tiff_error *error)
{
    split_axes(tiff_span_trim(typed), out->parts);
    TIFF_AUTO_VALUE in_inches = {0};
    if (!parse_axis(out, 0, INCH, &in_inches, error))
        return false;
    out->unit = choose_unit(page->image->ifd, &in_inches);
    for (size_t axis = 0; axis < 2; axis++) {
        TIFF_AUTO_VALUE value = {0};
        if (!parse_in_unit(out, axis, &value, error))
            return false;
        out->numbers[axis] = tiff_item_real(value.bytes.data, value.type, false);
    }
    print_resolution(out->numbers, out->unit, &out->text);
    return true;
}

/* Photoshop takes the tags where it has no resource, so one that cannot hold the value is removed. */
static bool change_resource(void *context, uint16_t id, struct tiff_buffer *data, bool *remove,
                            struct tiff_error *error TIFF_UNUSED)
{
    const struct field_value *value = context;
    for (size_t axis = 0; axis < 2 && id == TIFF_RESOURCE_RESOLUTION && data->size >= RESOURCE_SIZE; axis++) {
        double scale = value->unit == NO_UNIT ? 1 : units_in_an_inch(value->unit);
        double fixed = round(value->numbers[axis] * scale * FIXED_ONE);
        *remove |= fixed < 1 || fixed > INT32_MAX;
        if (!*remove)
            tiff_store(data->data + axis * AXIS_SIZE, 4, true, (uint64_t)fixed);
    }
    return true;
}

static bool save_resolution(const struct field *field, const struct field_page *page,
                            struct field_value *value, bool is_new, struct tiff_error *error)
{
    const struct tiff_ifd *ifd = page->image->ifd;
    bool has_tags = is_new || tiff_ifd_find(ifd, field->tags[0]) || tiff_ifd_find(ifd, field->tags[1]);
    char texts[3][32];
    struct field_change changes[3];
    snprintf(texts[2], sizeof texts[2], "%u", value->unit);
    for (size_t axis = 0; axis < 2; axis++) {
        TIFF_AUTO_VALUE number = {0};
        if (!parse_in_unit(value, axis, &number, error))
            return false;
        snprintf(texts[axis], sizeof texts[axis], "%u/%u", (unsigned)tiff_load(number.bytes.data, 4, false),
                 (unsigned)tiff_load(number.bytes.data + 4, 4, false));
    }
    for (size_t i = 0; i < TIFF_LENGTH(changes); i++) {
        changes[i] = (struct field_change){XMP_NAMES[i], tiff_span_of_text(texts[i]), .create = has_tags};
        if (!field_change_tag(page, page->image->dir, field->tags[i], changes[i], error))
            return false;
        changes[i].create = false;
    }
    changes[1].alongside = value->numbers[0] != value->numbers[1] ? XMP_NAMES[0] : NULL;
    changes[2].alongside = value->unit != INCH ? XMP_NAMES[0] : NULL;
    return field_change_xmp(page, changes, TIFF_LENGTH(changes), error) &&
           field_change_resources(page, change_resource, value, error);
}

const struct field_kind field_resolution = {read_resolution, resolutions_agree, parse_resolution,
                                            save_resolution, NULL};
