/* Reads text that is made of `key = value` pairs. Any text parses: what is not a pair is skipped.
 * Thread-safe. */
#pragma once

#include "tiff/meta/text_input.h"

enum tiff_pair_syntax {
    TIFF_PAIRS_LINES,    /* one a line; a line ends with CR, LF or both */
    TIFF_PAIRS_SECTIONS, /* the same, under lines such as [Section] */
    TIFF_PAIRS_BARS,     /* each after a `|`; the text before the first is a title */
    TIFF_PAIRS_LABELLED, /* the key on a line in capitals, and then a line `label = value` or `label :value`
                          */
};

/* Each span lies in the text, has no spaces around it, and may be empty, except for the key. */
struct tiff_pair {
    struct tiff_span section, key, label, value;
    struct tiff_span whole; /* what to cut out to remove the pair: it includes one separator */
};

/* Starts with `text` and `syntax`, and the rest 0. The text ends at its first NUL, if it has one. */
struct tiff_pair_reader {
    struct tiff_span text;
    enum tiff_pair_syntax syntax;
    size_t at;
    struct tiff_span section;
};

/* False after the last pair. */
bool tiff_pair_next(struct tiff_pair_reader *reader, struct tiff_pair *pair);

/* The value of the last pair with exactly this key, in any section. False if there is none. */
bool tiff_pair_find(struct tiff_span text, enum tiff_pair_syntax syntax, const char *key,
                    struct tiff_span *value);
