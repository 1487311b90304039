/* Parses JSON, through Jansson, into a tree that knows where each value is in the text, so that a caller can
 * replace one value's bytes and leave the rest. A parsed tree is constant, and these calls are thread-safe.
 */
#pragma once

#include "tiff/base/vector.h"
#include "tiff/meta/text_input.h"

enum { TIFF_JSON_MAX_SIZE = 256 << 20, TIFF_JSON_MAX_DEPTH = 64 };

enum tiff_json_kind {
    TIFF_JSON_NULL,
    TIFF_JSON_BOOLEAN,
    TIFF_JSON_NUMBER, /* also NaN, Infinity and -Infinity, which Python writes */
    TIFF_JSON_STRING,
    TIFF_JSON_ARRAY,
    TIFF_JSON_OBJECT,
};

struct tiff_json_value {
    uint32_t start, end;                 /* in the parsed text, with its quotes or brackets */
    uint32_t member_start;               /* of its key, or `start` if it has none */
    uint32_t next, key, text, text_size; /* for the calls below */
    uint8_t kind;                        /* enum tiff_json_kind */
    bool has_children;
};

/* Starts as {0}. It does not refer to the parsed text. */
struct tiff_json {
    TIFF_VECTOR(struct tiff_json_value) values; /* in the order of the text, so the root is first */
    struct tiff_buffer texts;
};

#define TIFF_AUTO_JSON TIFF_CLEANUP(tiff_json_free) struct tiff_json

void tiff_json_free(struct tiff_json *json);

/* Ignores NULs and spaces after the JSON. Fails with EINVAL for text that is not JSON or is nested too deep,
 * with EFBIG for one that is too long, and with ENOTSUP if Jansson is not built in. Free `json` after a
 * failure too. */
bool tiff_json_parse(struct tiff_span text, struct tiff_json *json, struct tiff_error *error);

static inline const struct tiff_json_value *tiff_json_root(const struct tiff_json *json)
{
    return json->values.items;
}

/* These three return NULL where there is none, and the first and the last also take NULL. */
static inline const struct tiff_json_value *tiff_json_first_child(const struct tiff_json_value *value)
{
    return value && value->has_children ? value + 1 : NULL;
}

static inline const struct tiff_json_value *tiff_json_next(const struct tiff_json_value *value)
{
    return value->next ? value + value->next : NULL;
}

/* Of members with the same key the last counts, as in Python. */
const struct tiff_json_value *tiff_json_find(const struct tiff_json *json,
                                             const struct tiff_json_value *object, const char *key);

#define TIFF_EACH_JSON_CHILD(child, value)                                                                   \
    for (const struct tiff_json_value *(child) = tiff_json_first_child(value); (child);                      \
         (child) = tiff_json_next(child))

/* "" for a value that is not in an object. */
static inline const char *tiff_json_key(const struct tiff_json *json, const struct tiff_json_value *value)
{
    return (const char *)json->texts.data + value->key;
}

/* A string is decoded to UTF-8, and any other scalar is as it was written. An array or an object has "".
 * There is a NUL after the text. */
static inline struct tiff_span tiff_json_text(const struct tiff_json *json,
                                              const struct tiff_json_value *value)
{
    return (struct tiff_span){(const char *)json->texts.data + value->text, value->text_size};
}

/* Adds UTF-8 text as a string, with its quotes. It adds only ASCII, as a TIFF text should be. EINVAL for
 * bytes that are not UTF-8. */
bool tiff_json_escape(struct tiff_buffer *out, struct tiff_span text, struct tiff_error *error);
