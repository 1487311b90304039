/* Reads words and numbers from a text that may be unfinished. A scanner is for one thread at a time. */
#pragma once

#include "tiff/meta/text_input.h"

struct tiff_scanner {
    struct tiff_span rest;
    bool hit_end; /* a call has looked past the end, so more text could change the outcome */
};

/* The byte that many places ahead; 0 past the end. */
char tiff_scan_peek(struct tiff_scanner *scanner, size_t ahead);

/* Whether the byte that many places ahead is among `letters`. */
bool tiff_scan_sees(struct tiff_scanner *scanner, size_t ahead, const char *letters);

/* Each of these consumes what it finds, and nothing if it returns false or an empty span. */
struct tiff_span tiff_scan_run(struct tiff_scanner *scanner, const char *letters);
void tiff_scan_spaces(struct tiff_scanner *scanner);

/* Skips spaces and takes one of `words`, which are separated by |, in any letter case. The first that matches
 * wins. One that ends in a letter does not match the start of a longer word. */
bool tiff_scan_word(struct tiff_scanner *scanner, const char *words);

/* Skips spaces and takes digits, with the points, commas, slashes and exponent between them. */
struct tiff_span tiff_scan_number(struct tiff_scanner *scanner);

/* Skips spaces and takes a sign. Returns 1 or -1; 0 if there is none. */
int tiff_scan_sign(struct tiff_scanner *scanner);

/* Whether only spaces are left. */
bool tiff_scan_is_done(struct tiff_scanner *scanner);

/* The value of a run of digits; saturated. */
uint64_t tiff_digits_value(struct tiff_span digits);
