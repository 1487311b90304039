/* Dates and time zones, as people and programs write them. Thread-safe. */
#pragma once

#include "tiff/meta/scanner.h"

enum { TIFF_ZONE_SIZE = sizeof "+02:00", TIFF_FRACTION_SIZE = 20 };

struct tiff_date {
    unsigned year, month, day, hour, minute, second;
    bool has_time;
    char fraction[TIFF_FRACTION_SIZE]; /* the digits after the second's point, or "" */
    char zone[TIFF_ZONE_SIZE];         /* "+02:00", or "" */
    const char *warning;               /* what was assumed or left out, or NULL */
};

/* Reads all of the scanner's text. EINVAL, with the cause alone, for what is wrong or ambiguous. */
bool tiff_date_scan(struct tiff_scanner *scanner, struct tiff_date *date, struct tiff_error *error);

/* Takes Z, +02:00, +0200, +02, UTC+2 or an abbreviation that has one meaning, such as CEST. */
bool tiff_zone_scan(struct tiff_scanner *scanner, char zone[TIFF_ZONE_SIZE]);

enum { TIFF_ISO_DATE_SIZE = 64 };

/* In ISO 8601, with the parts that the date has. Returns `out`. */
const char *tiff_date_print(const struct tiff_date *date, char out[TIFF_ISO_DATE_SIZE]);
