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
    bool open_ended;     /* more may follow: refuse only what no continuation could fix */
    bool literal;        /* under `repair`: accept any value that the type can hold */
};

/* Starts as {0}. For an open-ended text, it holds only the finished items. */
struct tiff_value {
    uint16_t type;
    struct tiff_buffer bytes;
    const char *warning;
};

static inline void tiff_value_free(struct tiff_value *value)
{
    tiff_buffer_free(&value->bytes);
}

#define TIFF_AUTO_VALUE TIFF_CLEANUP(tiff_value_free) struct tiff_value

/* EINVAL, with the reason, for text that is wrong or ambiguous. Does not check the number of items. `error`
 * may not be NULL. */
bool tiff_value_parse(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_error *error);

/* Parsers for `typed->type` only. The first fails with ERANGE where a wider type might hold the value. */
bool tiff_value_parse_list(const struct tiff_typed *typed, struct tiff_value *value,
                           struct tiff_error *error);
bool tiff_value_parse_date(const struct tiff_typed *typed, struct tiff_value *value,
                           struct tiff_error *error);
