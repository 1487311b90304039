/* The notations that people and other programs use for a kind of value: units, coordinates, dates. Each
 * rewrites the text into the form that tags/NAME shows. Only this folder uses them. Thread-safe. */
#pragma once

#include "tiff/meta/scanner.h"
#include "tiff/meta/tag_text/value_parse.h"

struct tiff_notation {
    const struct tiff_typed *typed;
    struct tiff_scanner in;
    struct tiff_buffer *clean; /* stays empty where the text is not in this notation */
    struct tiff_value *value;  /* for all but its bytes */
    struct tiff_error *error;
};

/* A refusal counts for an open-ended text only if the scanner has not hit its end. */
typedef bool tiff_notation_reader(struct tiff_notation *notation);

tiff_notation_reader tiff_notation_quantity, tiff_notation_apex, tiff_notation_lens, tiff_notation_coordinate,
    tiff_notation_altitude, tiff_notation_date, tiff_notation_zone, tiff_notation_clock;

/* Asks for another tag to be set in the same edit. */
void tiff_notation_imply(struct tiff_notation *notation, uint16_t code, enum tiff_certainty certainty,
                         const char *text);

/* The value of a scanned number. Refuses one that is ambiguous, such as 1,200. */
bool tiff_notation_real(const struct tiff_notation *notation, struct tiff_span number, double *real);

/* Adds `number` times `factor` to the clean text. */
bool tiff_notation_add_scaled(struct tiff_notation *notation, struct tiff_span number, double factor);

/* Takes a unit of length, and returns it in metres; 0 if there is none. */
double tiff_notation_scan_length(struct tiff_scanner *in);
