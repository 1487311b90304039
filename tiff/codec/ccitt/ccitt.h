/* The fax codings, which differ in how lines are framed and which are two-dimensional. Thread-safe. */
#pragma once

#include "tiff/codec/codec.h"

struct ccitt_coding {
    unsigned alignment; /* of each line's start, in bits */
    bool has_eols;      /* before each line */
    bool has_fill_bits; /* so that each EOL ends on a byte boundary */
    bool has_tag_bits;  /* before each line: 1 if it is one-dimensional */
    bool is_group4;     /* every line is two-dimensional, and two EOLs follow the last */
};

bool ccitt_decode(const struct tiff_decoding *job, struct ccitt_coding coding, struct tiff_error *error);
bool ccitt_encode(const struct tiff_encoding *job, struct ccitt_coding coding, struct tiff_error *error);
