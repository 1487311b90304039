#include "tiff/meta/date.h"

#include <stdio.h>

// clang-format off
static const char *const MONTHS[] = {
    "January|Jan", "February|Feb", "March|Mar", "April|Apr", "May", "June|Jun", "July|Jul", "August|Aug",
    "September|Sept|Sep", "October|Oct", "November|Nov", "December|Dec"};
static const char *const WEEKDAYS[] = {
    "Sunday|Sun", "Monday|Mon", "Tuesday|Tues|Tue", "Wednesday|Wed", "Thursday|Thurs|Thu", "Friday|Fri",
    "Saturday|Sat"};

/* Abbreviations that stand for several offsets (BST, CDT, CST, IST, PST) are left out. */
static const struct {
    const char *names, *offset;
} ZONES[] = {
    {"WET", "+00:00"}, {"CET|WEST|WAT", "+01:00"}, {"CEST|EET|SAST|CAT", "+02:00"}, {"EEST|MSK|EAT", "+03:00"},
    {"PKT", "+05:00"}, {"HKT|AWST", "+08:00"}, {"JST|KST", "+09:00"}, {"ACST", "+09:30"}, {"AEST", "+10:00"},
    {"ACDT", "+10:30"}, {"AEDT", "+11:00"}, {"NZST", "+12:00"}, {"NZDT", "+13:00"}, {"EDT", "-04:00"},
    {"EST", "-05:00"}, {"MDT", "-06:00"}, {"MST|PDT", "-07:00"}, {"AKDT", "-08:00"}, {"AKST", "-09:00"},
    {"HST", "-10:00"}};
// clang-format on

struct reader {
    struct tiff_scanner *in;
    struct tiff_span text;
    struct tiff_date *date;
    struct tiff_error *error;
    bool has_year, has_month, has_day;
    unsigned weekday; /* from 1 for Sunday; 0 if none is named */
};

static bool refuse(const struct reader *reader)
{
    return tiff_fail(reader->error, EINVAL, "\"%.*s\" is not a date in a known form",
                     TIFF_QUOTE(reader->text));
}

static bool refuse_impossible(const struct reader *reader)
{
    return tiff_fail(reader->error, EINVAL, "there is no such date as \"%.*s\"", TIFF_QUOTE(reader->text));
}

/* The number, from 1, of the row that comes next; 0 if none does. */
static unsigned scan_name(struct tiff_scanner *in, const char *const *names, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        if (tiff_scan_word(in, names[i]))
            return i + 1;
    return 0;
}

static bool scan_field(struct tiff_scanner *in, size_t fewest, size_t most, unsigned *field)
{
    struct tiff_span digits = tiff_scan_run(in, TIFF_DIGITS);
    *field = tiff_digits_value(digits);
    return digits.size >= fewest && digits.size <= most;
}

/* Takes one of `marks` if a digit follows it. */
static bool scan_mark(struct tiff_scanner *in, const char *marks)
{
    return tiff_scan_sees(in, 0, marks) && tiff_scan_sees(in, 1, TIFF_DIGITS) &&
           tiff_span_skip(&in->rest, marks);
}

static bool scan_offset(struct tiff_scanner *in, size_t fewest_digits, char zone[TIFF_ZONE_SIZE])
{
    struct tiff_span before = in->rest;
    int sign = tiff_scan_sign(in);
    struct tiff_span digits = sign ? tiff_scan_run(in, TIFF_DIGITS) : tiff_span_head(before, 0);
    uint64_t value = tiff_digits_value(digits), hours = digits.size == 4 ? value / 100 : value;
    unsigned minutes = digits.size == 4 ? value % 100 : 0;
    bool valid = digits.size == 4 || (digits.size >= fewest_digits && digits.size <= 2 &&
                                      (!scan_mark(in, ":") || scan_field(in, 2, 2, &minutes)));
    if (!valid || hours > 14 || minutes > 59) {
        in->rest = before;
        return false;
    }
    snprintf(zone, TIFF_ZONE_SIZE, "%c%02u:%02u", sign < 0 ? '-' : '+', (unsigned)hours, minutes);
    return true;
}

bool tiff_zone_scan(struct tiff_scanner *scanner, char zone[TIFF_ZONE_SIZE])
{
    if (tiff_scan_word(scanner, "Z|UTC|GMT|UT")) {
        if (!scan_offset(scanner, 1, zone))
            memcpy(zone, "+00:00", TIFF_ZONE_SIZE);
        return true;
    }
    for (size_t i = 0; i < TIFF_LENGTH(ZONES); i++) {
        if (tiff_scan_word(scanner, ZONES[i].names)) {
            memcpy(zone, ZONES[i].offset, TIFF_ZONE_SIZE);
            return true;
        }
    }
    return scan_offset(scanner, 2, zone);
}

/* Another abbreviation: three to five capitals that end in T. */
static bool scan_unknown_zone(struct tiff_scanner *in)
{
    tiff_scan_spaces(in);
    struct tiff_span before = in->rest, name = tiff_scan_run(in, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
    bool is_other_word = tiff_span_is(name, "OCT") || tiff_span_is(name, "SEPT") || tiff_span_is(name, "SAT");
    if (name.size >= 3 && name.size <= 5 && tiff_span_ends(name, 'T') && !is_other_word)
        return true;
    in->rest = before;
    return false;
}

/* What can follow the hour, the minute and the second. */
static bool read_end_of_time(struct reader *reader, bool has_seconds)
{
    struct tiff_scanner *in = reader->in;
    struct tiff_date *date = reader->date;
    date->has_time = true;
    if (has_seconds && scan_mark(in, ".,")) {
        struct tiff_span digits = tiff_scan_run(in, TIFF_DIGITS);
        memcpy(date->fraction, digits.at, tiff_min(digits.size, TIFF_FRACTION_SIZE - 1));
    }
    if (date->hour > 23 || date->minute > 59 || date->second > 60)
        return refuse_impossible(reader);
    bool afternoon = tiff_scan_word(in, "PM|p.m.");
    if (afternoon || tiff_scan_word(in, "AM|a.m.")) {
        if (date->hour < 1 || date->hour > 12)
            return refuse_impossible(reader);
        date->hour = date->hour % 12 + (afternoon ? 12 : 0);
    }
    if (!tiff_zone_scan(in, date->zone)) {
        if (scan_unknown_zone(in))
            date->warning =
                "the time zone's name does not tell its offset, so it is dropped; write it as +02:00";
    } else if (tiff_scan_word(in, "(")) {
        /* JavaScript and mail programs add the zone's name. */
        in->rest = tiff_span_from(in->rest, tiff_span_until(in->rest, ")"));
        return tiff_scan_word(in, ")") || refuse(reader);
    }
    return true;
}

static bool read_time(struct reader *reader, unsigned hour)
{
    struct tiff_date *date = reader->date;
    date->hour = hour;
    if (date->has_time || !scan_field(reader->in, 2, 2, &date->minute))
        return refuse(reader);
    bool has_seconds = scan_mark(reader->in, ":");
    if (has_seconds && !scan_field(reader->in, 2, 2, &date->second))
        return refuse(reader);
    return read_end_of_time(reader, has_seconds);
}

/* Of two numbers before the year, either could be the month. Those who write points put the day first. */
static bool order_day_and_month(struct reader *reader, unsigned first, unsigned second, bool dotted)
{
    struct tiff_date *date = reader->date;
    if (first <= 12 && second <= 12 && first != second) {
        if (!dotted)
            return tiff_fail(reader->error, EINVAL,
                             "\"%.*s\" is ambiguous: the day and the month could be swapped",
                             TIFF_QUOTE(reader->text));
        date->warning = "a date with points is read as day.month.year";
    }
    date->day = second > 12 ? second : first;
    date->month = second > 12 ? first : second;
    return true;
}

/* Three numbers with one mark between them. The first number and the first mark have been taken. */
static bool read_numeric_day(struct reader *reader, struct tiff_span first, char mark)
{
    struct tiff_date *date = reader->date;
    unsigned second, third;
    bool year_first = first.size == 4;
    if (reader->has_year || reader->has_day || !scan_field(reader->in, 1, 2, &second) ||
        !scan_mark(reader->in, (char[]){mark, '\0'}))
        return refuse(reader);
    if (!scan_field(reader->in, year_first ? 1 : 4, year_first ? 2 : 4, &third))
        return year_first
                   ? refuse(reader)
                   : tiff_fail(reader->error, EINVAL, "\"%.*s\" is ambiguous: it has no four-digit year",
                               TIFF_QUOTE(reader->text));
    reader->has_year = reader->has_month = reader->has_day = true;
    date->year = year_first ? tiff_digits_value(first) : third;
    date->month = second;
    date->day = third;
    return year_first || order_day_and_month(reader, tiff_digits_value(first), second, mark == '.');
}

/* ISO 8601's basic form: 20240301 or 20240301T100005. */
static bool read_compact(struct reader *reader, unsigned digits)
{
    struct tiff_date *date = reader->date;
    if (reader->has_year || reader->has_month || reader->has_day || date->has_time)
        return refuse(reader);
    reader->has_year = reader->has_month = reader->has_day = true;
    *date = (struct tiff_date){.year = digits / 10000, .month = digits / 100 % 100, .day = digits % 100};
    if (!scan_mark(reader->in, "T_"))
        return true;
    if (!scan_field(reader->in, 6, 6, &digits))
        return refuse(reader);
    date->hour = digits / 10000;
    date->minute = digits / 100 % 100;
    date->second = digits % 100;
    return read_end_of_time(reader, true);
}

static bool read_number(struct reader *reader, struct tiff_span digits)
{
    struct tiff_scanner *in = reader->in;
    unsigned value = tiff_digits_value(digits);
    char mark = tiff_scan_peek(in, 0);
    if (digits.size == 8)
        return read_compact(reader, value);
    if (digits.size > 2 && digits.size != 4)
        return refuse(reader);
    if (digits.size <= 2 && scan_mark(in, ":"))
        return read_time(reader, value);
    if (!reader->has_month && scan_mark(in, ":-/."))
        return read_numeric_day(reader, digits, mark);
    bool *is_known = digits.size == 4 ? &reader->has_year : &reader->has_day;
    if (*is_known)
        return refuse(reader);
    *is_known = true;
    *(digits.size == 4 ? &reader->date->year : &reader->date->day) = value;
    tiff_scan_word(in, "st|nd|rd|th");
    return true;
}

static bool read_part(struct reader *reader)
{
    struct tiff_scanner *in = reader->in;
    struct tiff_span digits = tiff_scan_run(in, TIFF_DIGITS);
    if (digits.size > 0)
        return read_number(reader, digits);
    if (!reader->has_month && (reader->date->month = scan_name(in, MONTHS, TIFF_LENGTH(MONTHS))))
        return reader->has_month = true;
    if (!reader->weekday && (reader->weekday = scan_name(in, WEEKDAYS, TIFF_LENGTH(WEEKDAYS))))
        return true;
    return tiff_scan_word(in, ",|.|-|/|T|at|of") || refuse(reader);
}

static bool check_day(const struct reader *reader)
{
    static const uint8_t lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    const struct tiff_date *date = reader->date;
    bool leap = date->year % 4 == 0 && (date->year % 100 != 0 || date->year % 400 == 0);
    if (date->month < 1 || date->month > 12 || date->day < 1 ||
        date->day > lengths[date->month - 1] + (leap && date->month == 2 ? 1U : 0U))
        return refuse_impossible(reader);
    /* Counts from March, so that a leap day ends its year. */
    unsigned year = date->year + 400 - (date->month < 3), month = (date->month + 9) % 12;
    unsigned days = year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + date->day;
    if (reader->weekday && reader->weekday != (days + 2) % 7 + 1)
        return tiff_fail(reader->error, EINVAL, "in \"%.*s\", the date does not fall on that day of the week",
                         TIFF_QUOTE(reader->text));
    return true;
}

bool tiff_date_scan(struct tiff_scanner *scanner, struct tiff_date *date, struct tiff_error *error)
{
    *date = (struct tiff_date){0};
    struct reader reader = {.in = scanner, .text = scanner->rest, .date = date, .error = error};
    bool complete = false;
    while (!tiff_scan_is_done(scanner)) {
        if (!read_part(&reader))
            return false;
        complete = reader.has_year && reader.has_month && reader.has_day;
        if (complete && !check_day(&reader))
            return false;
    }
    return complete || refuse(&reader);
}

const char *tiff_date_print(const struct tiff_date *date, char out[TIFF_ISO_DATE_SIZE])
{
    int used = snprintf(out, TIFF_ISO_DATE_SIZE, "%04u-%02u-%02u", date->year, date->month, date->day);
    if (date->has_time)
        snprintf(out + used, TIFF_ISO_DATE_SIZE - used, "T%02u:%02u:%02u%s%s%s", date->hour, date->minute,
                 date->second, date->fraction[0] ? "." : "", date->fraction, date->zone);
    return out;
}
