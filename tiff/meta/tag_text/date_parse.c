/* Parses dates as people write them into TIFF's form, YYYY:MM:DD HH:MM:SS. */
#include "tiff/meta/tag_text/value_parse.h"

struct date {
    unsigned year, month, day, hour, minute, second;
    bool has_time;
};

/* Exif's two ways to say that a date is not known. */
static const char *const UNKNOWN_DATES[] = {"0000:00:00 00:00:00",
                                            "    :  :     :  :  ", "                   "};

/* On failure `rest` is empty if, and only if, more text could have helped. */
static bool take_field(struct tiff_span *rest, size_t fewest, size_t most, unsigned *field)
{
    size_t count = tiff_span_count(*rest, TIFF_DIGITS);
    if (count > most)
        return false;
    *field = 0;
    for (size_t i = 0; i < count; i++)
        *field = *field * 10 + (rest->at[i] - '0');
    *rest = tiff_span_from(*rest, count);
    return count >= fewest;
}

static bool take_day(struct tiff_span *rest, struct date *date)
{
    if (!take_field(rest, 4, 4, &date->year) || rest->size == 0)
        return false;
    const char mark[] = {rest->at[0], '\0'};
    return tiff_span_skip(rest, ":-/.") && take_field(rest, 1, 2, &date->month) &&
           tiff_span_skip(rest, mark) && take_field(rest, 1, 2, &date->day);
}

static bool take_time(struct tiff_span *rest, struct date *date)
{
    date->has_time = true;
    if (!tiff_span_skip(rest, "Tt \t"))
        return false;
    *rest = tiff_span_from(*rest, tiff_span_count(*rest, " \t"));
    if (!take_field(rest, 1, 2, &date->hour) || !tiff_span_skip(rest, ":") ||
        !take_field(rest, 2, 2, &date->minute))
        return false;
    if (!tiff_span_skip(rest, ":"))
        return true;
    if (!take_field(rest, 2, 2, &date->second))
        return false;
    if (tiff_span_skip(rest, "."))
        *rest = tiff_span_from(*rest, tiff_span_count(*rest, "0"));
    return true;
}

static bool is_valid(const struct date *date)
{
    static const uint8_t month_lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    if (date->month < 1 || date->month > 12)
        return false;
    bool leap = date->year % 4 == 0 && (date->year % 100 != 0 || date->year % 400 == 0);
    unsigned days = month_lengths[date->month - 1] + (leap && date->month == 2);
    return date->day >= 1 && date->day <= days && date->hour < 24 && date->minute < 60 && date->second <= 60;
}

static bool is_unknown(const struct tiff_typed *typed, size_t length)
{
    struct tiff_span text = typed->text;
    if (text.size > length || (text.size < length && !typed->open_ended))
        return false;
    for (size_t i = 0; i < TIFF_LENGTH(UNKNOWN_DATES); i++)
        if (memcmp(text.at, UNKNOWN_DATES[i], text.size) == 0)
            return true;
    return false;
}

static bool refuse(struct tiff_span text, struct tiff_span rest, const struct date *date, const char *example,
                   struct tiff_error *error)
{
    size_t first = tiff_span_count(text, TIFF_DIGITS);
    if (first >= 1 && first <= 2 && tiff_span_count(tiff_span_from(text, first), "/.-") == 1)
        return tiff_fail(
            error, EINVAL,
            "\"%.*s\" is ambiguous: the day and the month could be swapped; put the year first, as in %s",
            TIFF_QUOTE(text), example);
    if (date->has_time && tiff_span_count(tiff_span_trim(rest), "Zz+-") > 0)
        return tiff_fail(
            error, EINVAL,
            "it cannot hold the time zone of \"%.*s\"; write %s, and the zone in Exif's OffsetTime",
            TIFF_QUOTE(text), example);
    return tiff_fail(error, EINVAL, "\"%.*s\" is not a date in a form that this tag accepts; write it as %s",
                     TIFF_QUOTE(text), example);
}

bool tiff_value_parse_date(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_error *error)
{
    bool with_time = typed->tag->shape == TIFF_SHAPE_MOMENT;
    const char *example = with_time ? "2024:03:01 10:00:00" : "2024:03:01";
    if (is_unknown(typed, strlen(example))) {
        tiff_buffer_add(&value->bytes, typed->text.at, typed->text.size);
        tiff_buffer_add_byte(&value->bytes, 0);
        return true;
    }
    struct tiff_span text = tiff_span_trim(typed->text), rest = text;
    struct date date = {0};
    bool whole = take_day(&rest, &date) && (rest.size == 0 || (with_time && take_time(&rest, &date)));
    if (typed->open_ended && rest.size == 0 && !(whole && date.has_time))
        return true;
    if (!whole || rest.size > 0)
        return refuse(text, rest, &date, example, error);
    if (!is_valid(&date))
        return tiff_fail(error, EINVAL, "there is no such date as \"%.*s\"; write it as %s", TIFF_QUOTE(text),
                         example);
    tiff_buffer_printf(&value->bytes, "%04u:%02u:%02u", date.year, date.month, date.day);
    if (with_time)
        tiff_buffer_printf(&value->bytes, " %02u:%02u:%02u", date.hour, date.minute, date.second);
    tiff_buffer_add_byte(&value->bytes, 0);
    if (with_time && !date.has_time)
        value->warning = "the date has no time of day; 00:00:00 is stored";
    return true;
}
