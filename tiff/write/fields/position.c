/* fields/position. */
#include <math.h>
#include <stdio.h>

#include "tiff/ifd/value.h"
#include "tiff/meta/coordinate.h"
#include "tiff/write/fields/field.h"

enum { LATITUDE, LONGITUDE, LONGEST_POSITION = 160 };

static const uint16_t TAGS[] = {TIFF_GPS_LATITUDE, TIFF_GPS_LONGITUDE};
static const char *const XMP_NAMES[] = {"exif:GPSLatitude", "exif:GPSLongitude"};
/* XMP has no such properties, but some writers copy the tags one by one. */
static const char *const XMP_REFS[] = {"exif:GPSLatitudeRef", "exif:GPSLongitudeRef"};

/* To seven decimals, which is a centimetre. Prints nothing unless both are possible. */
static void print_position(const double degrees[2], struct tiff_buffer *out)
{
    for (int axis = 0; axis < 2 && fabs(degrees[LATITUDE]) <= 90 && fabs(degrees[LONGITUDE]) <= 180; axis++) {
        tiff_buffer_printf(out, "%s%.7f", axis ? ", " : "", round(degrees[axis] * 1e7) / 1e7 + 0.0);
        while (!out->failed && out->data[out->size - 1] == '0')
            out->size--;
        out->size -= !out->failed && out->data[out->size - 1] == '.';
    }
}

static void add_copy(struct field_copies *out, const char *folder, const char *name, const double degrees[2])
{
    TIFF_AUTO_BUFFER text = {0};
    print_position(degrees, &text);
    field_copies_add(out, folder, name, tiff_span_of(&text));
    out->texts.failed |= text.failed;
}

static bool is_negative_ref(char letter)
{
    return letter && strchr("SWsw", letter);
}

/* Some writers store 0/0 for the minutes or the seconds that they do not use. */
static double degrees_in_tags(const struct tiff_ifd *gps, uint16_t code)
{
    const struct tiff_entry *entry = tiff_ifd_find(gps, code);
    double parts[3] = {0};
    char ref[2];
    if (!entry || entry->count == 0 || !tiff_ifd_reals(gps, code, tiff_min(entry->count, 3), parts))
        return NAN;
    tiff_ifd_text(gps, code - 1, ref, sizeof ref);
    double degrees =
        parts[0] + (isnan(parts[1]) ? 0 : parts[1] / 60) + (isnan(parts[2]) ? 0 : parts[2] / 3600);
    return is_negative_ref(ref[0]) ? -fabs(degrees) : degrees;
}

static double degrees_in_xmp(const struct tiff_properties *xmp, int axis)
{
    struct tiff_span text = tiff_span_trim(field_property_text(xmp, XMP_NAMES[axis]));
    struct tiff_error ignored;
    double degrees;
    if (text.size > LONGEST_POSITION ||
        !tiff_coordinate_parse_xmp(text, axis == LATITUDE, &degrees, &ignored))
        return NAN;
    bool has_letter = tiff_span_until(text, "NSEW") < text.size;
    return !has_letter && is_negative_ref(field_property_text(xmp, XMP_REFS[axis]).at[0]) ? -fabs(degrees)
                                                                                          : degrees;
}

static bool has_xmp_position(const struct tiff_properties *xmp)
{
    return tiff_properties_child(xmp, 0, XMP_NAMES[LATITUDE]) ||
           tiff_properties_child(xmp, 0, XMP_NAMES[LONGITUDE]);
}

/* Cameras write a GPS directory with only its version when they have no position. */
static bool read_position(const struct field *field TIFF_UNUSED, const struct field_page *page,
                          struct field_copies *out, struct tiff_error *error TIFF_UNUSED)
{
    const struct tiff_ifd *gps = page->gps ? page->gps->ifd : NULL;
    if (gps && gps->count > (tiff_ifd_find(gps, 0) ? 1U : 0U))
        add_copy(out, "gps/", "", (double[]){degrees_in_tags(gps, TAGS[0]), degrees_in_tags(gps, TAGS[1])});
    for (size_t place = 0; place < FIELD_PLACES; place++)
        if (has_xmp_position(page->xmp[place]))
            add_copy(out, FIELD_XMP_PLACES[place], XMP_NAMES[LATITUDE],
                     (double[]){degrees_in_xmp(page->xmp[place], 0), degrees_in_xmp(page->xmp[place], 1)});
    return true;
}

static void scan_printed(struct tiff_span text, double degrees[2])
{
    char copy[LONGEST_POSITION], *end;
    snprintf(copy, sizeof copy, "%.*s", TIFF_QUOTE(text));
    degrees[0] = strtod(copy, &end);
    degrees[1] = *end ? strtod(end + 1, NULL) : NAN;
}

/* Within about a metre, since writers round the minutes in XMP. */
static bool positions_agree(struct tiff_span a, struct tiff_span b)
{
    double first[2], second[2];
    scan_printed(a, first);
    scan_printed(b, second);
    return a.size + b.size == 0 || (fabs(first[0] - second[0]) < 1e-5 && fabs(first[1] - second[1]) < 1e-5);
}

/* Counts the places at which `separator` parts the text into a latitude and a longitude. */
static unsigned count_readings(struct tiff_span text, const char *separator, double degrees[2],
                               struct tiff_error *cause)
{
    unsigned count = 0;
    size_t size = strlen(separator);
    for (size_t at = 1; at + size < text.size; at++) {
        double found[2];
        struct tiff_error error;
        if (memcmp(text.at + at, separator, size) != 0 || text.at[at - 1] == ' ')
            continue;
        if (tiff_coordinate_parse(tiff_span_trim(tiff_span_head(text, at)), true, &found[0], &error) &&
            tiff_coordinate_parse(tiff_span_trim(tiff_span_from(text, at + size)), false, &found[1],
                                  &error)) {
            memcpy(degrees, found, sizeof found);
            count++;
        } else if (cause->code == 0) {
            *cause = error;
        }
    }
    return count;
}

/* The first separator that the text has decides. A bare comma can also be a decimal one. */
static bool parse_position(const struct field *field TIFF_UNUSED, const struct field_page *page TIFF_UNUSED,
                           struct tiff_span typed, struct field_value *out, struct tiff_error *error)
{
    static const char *const separators[] = {";", "\t", "\n", ", ", " , ", " ", ","};
    struct tiff_span text = tiff_span_trim(typed);
    struct tiff_error cause = {0};
    unsigned count = 0;
    for (size_t i = 0;
         i < TIFF_LENGTH(separators) && count == 0 && !cause.code && text.size <= LONGEST_POSITION; i++)
        count = count_readings(text, separators[i], out->numbers, &cause);
    if (count > 1 ||
        (count == 1 &&
         tiff_span_count(tiff_span_from(text, text.at[0] == '-'), TIFF_DIGITS ",") + (text.at[0] == '-') ==
             text.size))
        return tiff_fail(error, EINVAL, "\"%.*s\" is ambiguous; write a position as 48.8584, 2.2945",
                         TIFF_QUOTE(text));
    if (count == 0)
        return cause.code ? tiff_fail_as(error, &cause)
                          : tiff_fail(error, EINVAL,
                                      "\"%.*s\" is not a latitude and a longitude; write it as "
                                      "48.8584, 2.2945",
                                      TIFF_QUOTE(text));
    print_position(out->numbers, &out->text);
    return true;
}

static bool save_position(const struct field *field TIFF_UNUSED, const struct field_page *page,
                          struct field_value *value, bool is_new, struct tiff_error *error)
{
    char texts[2][32];
    struct field_change xmp[4];
    for (int axis = 0; axis < 2; axis++) {
        const char *letter = (axis == LATITUDE ? "NS" : "EW") + (value->numbers[axis] < 0);
        snprintf(texts[axis], sizeof texts[axis], "%.10f%c", fabs(value->numbers[axis]), *letter);
        xmp[axis] = (struct field_change){XMP_NAMES[axis], tiff_span_of_text(texts[axis]),
                                          .alongside = XMP_NAMES[!axis]};
        xmp[2 + axis] = (struct field_change){XMP_REFS[axis], .text = {letter, 1}};
    }
    struct tiff_dir *gps = page->gps ? page->gps->dir : NULL;
    if (!field_change_xmp(page, xmp, TIFF_LENGTH(xmp), error) ||
        (is_new && !field_make_child(page, TIFF_DIR_GPS, &gps, error)))
        return false;
    for (int axis = 0; gps && axis < 2; axis++)
        if (!field_change_tag(page, gps, TAGS[axis],
                              (struct field_change){.text = xmp[axis].text, .create = true}, error))
            return false;
    return true;
}

static bool remove_position(const struct field *field TIFF_UNUSED, const struct field_page *page,
                            struct tiff_error *error)
{
    const struct tiff_properties *xmp = page->xmp[0];
    for (uint32_t item = 1; item < xmp->items.count; item++) {
        const char *name = tiff_property_name(xmp, item);
        if (strcasestr(name, "latitude") &&
            (xmp->items.items[item].parent || !field_name_matches(name, "exif:GPS*"))) {
            field_warn(page, "XMP still has a position, in %s; remove that from xmp/", name);
            break;
        }
    }
    return field_change_xmp(page, &(struct field_change){"exif:GPS*", .remove = true}, 1, error) &&
           (!page->gps || tiff_edit_remove(page->edit, page->gps->dir, error));
}

const struct field_kind field_position = {read_position, positions_agree, parse_position, save_position,
                                          remove_position};
