/* Dates, times of day and time zones, into the forms that TIFF, Exif and DNG store. */
#include "tiff/meta/date.h"
#include "tiff/meta/tag_text/notations.h"

/* Exif's ways to say that a date is not known. */
static const char *const UNKNOWN_DATES[] = {"0000:00:00 00:00:00",
                                            "    :  :     :  :  ", "                   "};

/* Each date's tags in the Exif directory. */
static const struct {
    uint16_t date, zone, fraction;
} COMPANIONS[] = {{TIFF_TAG_DATE_TIME, 36880, 37520}, {36867, 36881, 37521}, {36868, 36882, 37522}};

/* Compares the text, untrimmed, with the first `size` bytes of `unknown`. */
static bool is_unknown(struct tiff_notation *notation, const char *unknown, size_t size)
{
    struct tiff_span text = notation->typed->text;
    if (text.size > size || memcmp(text.at, unknown, text.size) != 0)
        return false;
    notation->in.hit_end = true;
    if (text.size == size)
        tiff_buffer_add(notation->clean, unknown, size);
    return text.size == size;
}

static void imply_companions(struct tiff_notation *notation, const struct tiff_date *date)
{
    for (size_t i = 0; i < TIFF_LENGTH(COMPANIONS); i++) {
        if (COMPANIONS[i].date != notation->typed->tag->code)
            continue;
        if (date->zone[0])
            tiff_notation_imply(notation, COMPANIONS[i].zone, TIFF_STATED, date->zone);
        if (date->fraction[0])
            tiff_notation_imply(notation, COMPANIONS[i].fraction, TIFF_STATED, date->fraction);
    }
}

bool tiff_notation_date(struct tiff_notation *notation)
{
    const struct tiff_tag *tag = notation->typed->tag;
    bool with_time = tag->shape != TIFF_SHAPE_DAY;
    const char *example = with_time ? "2024:03:01 10:00:00" : "2024:03:01";
    for (size_t i = 0; i < TIFF_LENGTH(UNKNOWN_DATES); i++)
        if (is_unknown(notation, UNKNOWN_DATES[i], strlen(example)))
            return true;
    struct tiff_date date;
    if (!tiff_date_scan(&notation->in, &date, notation->error)) {
        tiff_error_append(notation->error, "; write it as %s", example);
        return false;
    }
    if (date.has_time && !with_time)
        return tiff_fail(notation->error, EINVAL,
                         "it holds only the day; write it as %s, and the time in GPSTimeStamp", example);
    notation->value->warning = date.warning;
    if (with_time && !date.has_time)
        notation->value->warning = date.warning ? "the date is read as day.month.year, at 00:00:00"
                                                : "the date has no time of day; 00:00:00 is stored";
    if (tag->meaning == TIFF_MEANS_ISO_DATE) {
        tiff_buffer_printf(notation->clean, "%04u-%02u-%02uT%02u:%02u:%02u%s%s%s", date.year, date.month,
                           date.day, date.hour, date.minute, date.second, date.fraction[0] ? "." : "",
                           date.fraction, date.zone);
        return true;
    }
    tiff_buffer_printf(notation->clean, "%04u:%02u:%02u", date.year, date.month, date.day);
    if (with_time)
        tiff_buffer_printf(notation->clean, " %02u:%02u:%02u", date.hour, date.minute, date.second);
    imply_companions(notation, &date);
    return true;
}

bool tiff_notation_zone(struct tiff_notation *notation)
{
    char zone[TIFF_ZONE_SIZE];
    if (is_unknown(notation, "   :  ", 6) || is_unknown(notation, "      ", 6))
        return true;
    if (!tiff_zone_scan(&notation->in, zone) || !tiff_scan_is_done(&notation->in))
        return tiff_fail(notation->error, EINVAL, "\"%.*s\" is not an offset from UTC; write it as +02:00",
                         TIFF_QUOTE(notation->typed->text));
    tiff_buffer_add_text(notation->clean, zone);
    return true;
}

/* "10:00:05.25", as three numbers. */
bool tiff_notation_clock(struct tiff_notation *notation)
{
    struct tiff_scanner *in = &notation->in;
    struct tiff_span hour = tiff_scan_run(in, TIFF_DIGITS), second = {"0", 1};
    if (hour.size == 0 || !tiff_scan_word(in, ":"))
        return true;
    struct tiff_span minute = tiff_scan_run(in, TIFF_DIGITS);
    if (tiff_scan_word(in, ":"))
        second = tiff_scan_number(in);
    tiff_scan_word(in, "Z|UTC|GMT|+00:00");
    if (hour.size > 2 || minute.size != 2 || second.size == 0 || !tiff_scan_is_done(in))
        return tiff_fail(notation->error, EINVAL,
                         "\"%.*s\" is not a time of day in UTC; write it as 10:00:05",
                         TIFF_QUOTE(notation->typed->text));
    tiff_buffer_printf(notation->clean, "%.*s %.*s ", TIFF_QUOTE(hour), TIFF_QUOTE(minute));
    tiff_buffer_add(notation->clean, second.at, second.size);
    return true;
}
