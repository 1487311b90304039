/* From what a person typed to the bytes of one tag. */
#pragma once

#include "tiff/meta/tag_text/value_print.h"
#include "tiff/meta/text_input.h"

struct tiff_typed {
    struct tiff_span text;      /* UTF-8, without its closing line end */
    const struct tiff_tag *tag; /* NULL for an unknown one */
    struct tiff_format format;
    uint16_t type;
    bool type_is_stated; /* else it may widen */
    uint64_t old_count;  /* 0 for a new tag; settles what a comma means where the specification does not */
    bool open_ended;     /* more may follow: only what no continuation could mend is refused */
    bool literal;        /* repair: no value is wrong that the type can hold */
};

/* Starts as {0}. Of an open-ended text, it has the items that are finished. */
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

/* EINVAL, with the reason, for text that is wrong or ambiguous. The number of items is not judged.
 * `error` may not be NULL. */
bool tiff_value_parse(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_error *error);

/* Its parts, for one type. The first fails with ERANGE where another type might do. */
bool tiff_value_parse_list(const struct tiff_typed *typed, struct tiff_value *value,
                           struct tiff_error *error);
bool tiff_value_parse_date(const struct tiff_typed *typed, struct tiff_value *value,
                           struct tiff_error *error);
