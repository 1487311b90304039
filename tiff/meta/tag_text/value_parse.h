/* From what a person typed to the bytes of one tag. Thread-safe. */
#pragma once

#include "tiff/meta/tag_text/value_print.h"
#include "tiff/meta/text_input.h"

struct tiff_typed {
    struct tiff_span text;      /* UTF-8, without its closing line end */
    const struct tiff_tag *tag; /* NULL for an unknown one */
    struct tiff_format format;
    uint16_t type;
    bool type_is_stated; /* else it may widen */
    uint64_t old_count;  /* 0 for a new tag; if the count is free, decides what a comma means */
    double old_value;    /* its first number; NaN if there is none */
    uint64_t unit;       /* the value of the tag's `unit_tag` */
    bool open_ended;     /* more may follow: refuse only what no continuation could fix */
    bool literal;        /* under `repair`: accept any value that the type can hold */
};

enum tiff_certainty {
    TIFF_STATED,  /* the text says so */
    TIFF_ASSUMED, /* unless the same save sets that tag */
    TIFF_DEFAULT, /* only if there is no such tag */
};

/* A value that the text gives to another tag: a coordinate's direction, or a date's zone. */
struct tiff_implied {
    uint16_t code;
    enum tiff_certainty certainty;
    char text[24];
};

/* Starts as {0}. For an open-ended text, it holds only the finished items. */
struct tiff_value {
    uint16_t type;
    struct tiff_buffer bytes;
    const char *warning;
    struct tiff_implied implied[2];
    unsigned implied_count;
    bool uses_unit;    /* it depends on `unit` */
    bool is_scaled;    /* it was typed in another unit */
    bool is_unchanged; /* the text is `old_value`, rounded; there are no bytes */
};

static inline void tiff_value_free(struct tiff_value *value)
{
    tiff_buffer_free(&value->bytes);
}

#define TIFF_AUTO_VALUE TIFF_CLEANUP(tiff_value_free) struct tiff_value

/* EINVAL, with the reason, for text that is wrong or ambiguous. Does not check the number of items. `error`
 * may not be NULL. */
bool tiff_value_parse(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_error *error);

/* Whether saved bytes are text that a person typed, though the tag shows as bytes. */
bool tiff_bytes_are_typed(const struct tiff_tag *tag, struct tiff_span content);

/* The rest are the parts of tiff_value_parse(). */

/* Parses numbers as `typed->type` only. Fails with ERANGE where a wider type might hold the value. */
bool tiff_value_parse_list(const struct tiff_typed *typed, struct tiff_value *value,
                           struct tiff_error *error);

/* If the text is in one of a known tag's notations, fills `clean` with the form that tags/NAME shows. Sets
 * `undecided` for an open-ended text that cannot be judged yet. */
bool tiff_value_rewrite(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_buffer *clean,
                        bool *undecided, struct tiff_error *error);

/* The value that `text` names, or starts to name, ignoring letter case, spaces and punctuation. */
const struct tiff_value_name *tiff_value_name_find(const struct tiff_tag *tag, struct tiff_span text,
                                                   bool as_prefix);
