/* The code words of ITU-T T.4 and T.6. Thread-safe. */
#pragma once

#include <stdint.h>

enum { CCITT_WHITE, CCITT_BLACK };

/* A run is any number of make-up codes, for multiples of 64, and one terminating code, for 0 to 63. */
enum { CCITT_MAKE_UP_UNIT = 64, CCITT_LONGEST_MAKE_UP = 2560 };

/* An end-of-line code (EOL) is this many zeros and a one. Nothing else holds as many. */
enum { CCITT_EOL_ZEROS = 11, CCITT_EOL_LENGTH = 12 };

struct ccitt_word {
    uint16_t bits, length;
};

/* By colour; then the runs 0 to 63, and after them 64, 128 and so on. */
extern const struct ccitt_word ccitt_run_words[2][104];

static inline unsigned ccitt_run_index(unsigned run)
{
    return run < CCITT_MAKE_UP_UNIT ? run : CCITT_MAKE_UP_UNIT - 1 + run / CCITT_MAKE_UP_UNIT;
}

/* By colour and the next 13 bits: a run times 16, plus its code's length; 0 where no run starts so. */
enum { CCITT_RUN_BITS = 13 };
extern const uint16_t ccitt_runs[2][1 << CCITT_RUN_BITS];

/* Two-dimensional coding says where a change of colour lies, from one in the line above. */
enum ccitt_mode_kind { CCITT_NO_MODE, CCITT_VERTICAL, CCITT_HORIZONTAL, CCITT_PASS, CCITT_EXTENSION };
enum { CCITT_FARTHEST_VERTICAL = 3 };

struct ccitt_mode {
    uint8_t kind, length;
    int8_t offset; /* of a vertical mode */
    int8_t step;   /* in the line above, to the first change that may be the next b1 */
};

/* By the next 7 bits. */
enum { CCITT_MODE_BITS = 7 };
extern const struct ccitt_mode ccitt_modes[1 << CCITT_MODE_BITS];

extern const struct ccitt_word ccitt_vertical_words[2 * CCITT_FARTHEST_VERTICAL + 1];
extern const struct ccitt_word ccitt_horizontal_word, ccitt_pass_word, ccitt_eol_word;

/* The codes that enter uncompressed mode: in place of a run, and after the extension mode. */
extern const struct ccitt_word ccitt_uncompressed_run_word, ccitt_uncompressed_extension_word;
