/* Coordinates and altitudes. Their sign is stored in a Ref tag, whose code is one less. */
#include <inttypes.h>
#include <math.h>

#include "tiff/meta/tag_text/notations.h"

enum { PARTS_OF_A_SECOND = 10000000 }; /* the finest for which 60 seconds fit in a rational */

struct angle {
    double parts[3]; /* degrees, minutes, seconds */
    unsigned count;
    bool marked;         /* by a sign such as °, or by colons */
    bool has_decimals;   /* in the last part */
    bool minutes_were_m; /* 48d51m30s, in which s is not south */
};

/* N, S, E or W; 0 if there is none. */
static char scan_direction(struct tiff_scanner *in)
{
    static const char *const names[] = {"North|N", "South|S", "East|E", "West|W"};
    for (size_t i = 0; i < TIFF_LENGTH(names); i++)
        if (tiff_scan_word(in, names[i]))
            return names[i][0];
    return '\0';
}

/* A comma is a decimal point, except where another follows or a point does: XMP has 48,51.504N. */
static bool scan_part(struct tiff_scanner *in, struct angle *angle)
{
    tiff_scan_spaces(in);
    struct tiff_span whole = tiff_scan_run(in, TIFF_DIGITS);
    if (whole.size == 0)
        return false;
    double value = (double)tiff_digits_value(whole);
    size_t size = tiff_scan_sees(in, 0, ".,") ? 1 : 0;
    while (size > 0 && tiff_scan_sees(in, size, TIFF_DIGITS))
        size++;
    bool is_separator = size > 1 && in->rest.at[0] == ',' &&
                        (tiff_scan_sees(in, size, ".,") || (angle->count == 1 && whole.at[-1] == ','));
    angle->has_decimals = size > 1 && !is_separator;
    if (angle->has_decimals) {
        struct tiff_span decimals = {in->rest.at + 1, tiff_min(size - 1, 18)};
        value += (double)tiff_digits_value(decimals) / pow(10, (double)decimals.size);
        in->rest = tiff_span_from(in->rest, size);
    }
    angle->parts[angle->count++] = value;
    return true;
}

/* False if the mark is that of another part, as in 48° 30". */
static bool scan_mark(struct tiff_scanner *in, struct angle *angle)
{
    static const char *const marks[] = {"°|º|˚|degrees|deg|d", "'|′|’|min", "\"|″|”|''|′′|’’|sec"};
    if (angle->count < 3 && tiff_scan_word(in, marks[2]))
        return false;
    angle->minutes_were_m |= angle->count == 2 && tiff_scan_word(in, "m");
    if (tiff_scan_word(in, marks[angle->count - 1]) || (angle->count < 3 && tiff_scan_word(in, ":")) ||
        (angle->count == 3 && angle->minutes_were_m && tiff_scan_word(in, "s")))
        angle->marked = true;
    tiff_scan_word(in, ",");
    return true;
}

static bool refuse_angle(struct tiff_notation *notation, bool is_latitude)
{
    return tiff_fail(notation->error, EINVAL, "there is no %s \"%.*s\"; give at most %d degrees %s",
                     is_latitude ? "latitude" : "longitude",
                     TIFF_QUOTE(tiff_span_trim(notation->typed->text)), is_latitude ? 90 : 180,
                     is_latitude ? "north or south, as in 48.8584 or 48°51'30.2\"N"
                                 : "east or west, as in -2.2945 or 2°17'40.2\"W");
}

bool tiff_notation_coordinate(struct tiff_notation *notation)
{
    struct tiff_scanner *in = &notation->in;
    const struct tiff_tag *tag = notation->typed->tag;
    bool is_latitude = tag->meaning == TIFF_MEANS_LATITUDE;
    const char *letters = is_latitude ? "NS" : "EW";
    char direction = scan_direction(in);
    int sign = tiff_scan_sign(in);
    struct angle angle = {0};
    while (angle.count < 3 && !angle.has_decimals && scan_part(in, &angle)) {
        /* Three fractions are the stored form. */
        if (tiff_scan_sees(in, 0, "/x") || !scan_mark(in, &angle))
            return true;
        if (angle.count == 2 && angle.parts[0] > (is_latitude ? 90 : 180))
            return refuse_angle(notation, is_latitude);
    }
    if (!direction)
        direction = scan_direction(in);
    bool is_bare = !direction && !angle.marked;
    if (angle.count == 0 || !tiff_scan_is_done(in) || (is_bare && angle.count == 2) ||
        (is_bare && sign == 0 && angle.count == 3))
        return true;
    if (direction && sign != 0)
        return tiff_fail(notation->error, EINVAL,
                         "a sign together with a direction is ambiguous; give only one of them");
    double seconds = angle.parts[0] * 3600 + angle.parts[1] * 60 + angle.parts[2];
    if (angle.parts[1] > 60 || angle.parts[2] > 60 || seconds > (is_latitude ? 90 : 180) * 3600 ||
        (direction && !strchr(letters, direction)))
        return refuse_angle(notation, is_latitude);
    uint64_t parts = llround(seconds * PARTS_OF_A_SECOND), whole = parts / PARTS_OF_A_SECOND;
    tiff_buffer_printf(notation->clean, "%" PRIu64 " %" PRIu64 " %" PRIu64 ".%07" PRIu64, whole / 3600,
                       whole / 60 % 60, whole % 60, parts % PARTS_OF_A_SECOND);
    /* ExifTool and exiv2 print degrees, minutes and seconds without the direction. */
    enum tiff_certainty certainty = direction || sign  ? TIFF_STATED
                                    : angle.count == 1 ? TIFF_ASSUMED
                                                       : TIFF_DEFAULT;
    tiff_notation_imply(notation, tag->code - 1, certainty,
                        (char[]){(char)(direction ? direction : letters[sign < 0]), '\0'});
    return true;
}

/* "-12.5", "40 ft" or "12.5 m Below Sea Level" */
bool tiff_notation_altitude(struct tiff_notation *notation)
{
    struct tiff_scanner *in = &notation->in;
    int sign = tiff_scan_sign(in);
    struct tiff_span number = tiff_scan_number(in);
    if (number.size == 0)
        return true;
    double unit = tiff_notation_scan_length(in);
    int side = tiff_scan_word(in, "below sea level") ? -1 : tiff_scan_word(in, "above sea level") ? 1 : 0;
    bool is_stored_form = !sign && !side && unit == 0 && memchr(number.at, '/', number.size);
    if (!tiff_scan_is_done(in) || is_stored_form)
        return true;
    if (sign != 0 && side != 0)
        return tiff_fail(notation->error, EINVAL,
                         "a sign together with \"sea level\" is ambiguous; give only one of them");
    enum tiff_certainty certainty = sign || side ? TIFF_STATED : unit == 0 ? TIFF_ASSUMED : TIFF_DEFAULT;
    tiff_notation_imply(notation, notation->typed->tag->code - 1, certainty, sign + side < 0 ? "1" : "0");
    return tiff_notation_add_scaled(notation, number, unit == 0 ? 1 : unit);
}
