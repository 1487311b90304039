/* Jansson judges the text and decodes its strings. It does not say where a value was, so a second pass, over
 * text that is then known to be valid, notes the positions. */
#include "tiff/meta/json.h"

#include "config.h"
#include "tiff/base/escape.h"

void tiff_json_free(struct tiff_json *json)
{
    free(json->values.items);
    tiff_buffer_free(&json->texts);
    *json = (struct tiff_json){0};
}

const struct tiff_json_value *tiff_json_find(const struct tiff_json *json,
                                             const struct tiff_json_value *object, const char *key)
{
    const struct tiff_json_value *found = NULL;
    TIFF_EACH_JSON_CHILD(member, object)
    if (object->kind == TIFF_JSON_OBJECT && strcmp(tiff_json_key(json, member), key) == 0)
        found = member;
    return found;
}

#if HAVE_JANSSON
#include <jansson.h>

/* Numbers are kept as text, so an integer of any length will do. */
enum { FLAGS = JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL };

#define WORD_ENDS ",:[]{}\"" TIFF_SPACES

/* Of the string at the start of `text`, with its quotes; all of `text` if the string is not closed. */
static size_t string_size(struct tiff_span text)
{
    for (size_t at = 1; at < text.size; at += text.at[at] == '\\' ? 2 : 1)
        if (text.at[at] == '"')
            return at + 1;
    return text.size;
}

static bool is_not_finite(struct tiff_span word)
{
    static const char *const words[] = {"NaN", "Infinity", "-Infinity"};
    for (size_t i = 0; i < TIFF_LENGTH(words); i++)
        if (word.size == strlen(words[i]) && memcmp(word.at, words[i], word.size) == 0)
            return true;
    return false;
}

/* Overwrites what real writers produce and Jansson refuses: Python's NaN and Infinity, and strings in a
 * Windows code page. */
static void mask_extensions(char *text, size_t size)
{
    for (size_t at = 0, length; at < size; at += length) {
        struct tiff_span rest = {text + at, size - at};
        length = text[at] == '"' ? string_size(rest) : tiff_max(tiff_span_until(rest, WORD_ENDS), 1);
        if (is_not_finite(tiff_span_head(rest, length)))
            memset(text + at, '1', length);
        for (size_t i = at; text[at] == '"' && i < at + length; i++)
            if (text[i] & 0x80)
                text[i] = '?';
    }
}

static bool too_deep(struct tiff_error *error)
{
    return tiff_fail(error, EINVAL, "the JSON is nested deeper than the limit of %d", TIFF_JSON_MAX_DEPTH);
}

static bool check(struct tiff_span text, struct tiff_error *error)
{
    /* Jansson skips a NUL that follows a number. */
    if (memchr(text.at, '\0', text.size))
        return tiff_fail(error, EINVAL, "the JSON is not valid: it has a NUL byte");
    TIFF_AUTO_FREE char *masked = tiff_allocate(text.size + 1, 1, error);
    if (!masked)
        return false;
    memcpy(masked, text.at, text.size);
    mask_extensions(masked, text.size);
    json_error_t cause = {0};
    json_t *root = json_loadb(masked, text.size, FLAGS, &cause);
    if (root) {
        json_decref(root);
        return true;
    }
    if (!*cause.text || json_error_code(&cause) == json_error_out_of_memory)
        return tiff_no_memory(error);
    return json_error_code(&cause) == json_error_stack_overflow
               ? too_deep(error)
               : tiff_fail(error, EINVAL, "the JSON is not valid at byte %d: %s", cause.position, cause.text);
}

struct walk {
    struct tiff_json *json;
    struct tiff_span text;
    size_t at;
    struct tiff_error *error;
};

static struct tiff_span skip_to_token(struct walk *walk)
{
    walk->at += tiff_span_count(tiff_span_from(walk->text, walk->at), ",:" TIFF_SPACES);
    return tiff_span_from(walk->text, walk->at);
}

static bool add_string(struct tiff_buffer *texts, struct tiff_span quoted, struct tiff_error *error)
{
    if (!memchr(quoted.at, '\\', quoted.size)) {
        tiff_add_as_utf8(texts, (struct tiff_span){quoted.at + 1, quoted.size - 2});
        return true;
    }
    TIFF_AUTO_BUFFER utf8 = {0};
    tiff_add_as_utf8(&utf8, quoted);
    json_t *string = utf8.failed ? NULL : json_loadb(tiff_buffer_text(&utf8), utf8.size, FLAGS, NULL);
    if (!string)
        return tiff_no_memory(error);
    tiff_buffer_add(texts, json_string_value(string), json_string_length(string));
    json_decref(string);
    return true;
}

/* Moves past a scalar or a key, and adds its text and a NUL. */
static bool take_scalar(struct walk *walk)
{
    struct tiff_span rest = skip_to_token(walk);
    bool is_string = tiff_span_starts(rest, '"');
    rest.size = is_string ? string_size(rest) : tiff_span_until(rest, WORD_ENDS);
    walk->at += rest.size;
    if (!is_string)
        tiff_buffer_add(&walk->json->texts, rest.at, rest.size);
    else if (!add_string(&walk->json->texts, rest, walk->error))
        return false;
    tiff_buffer_add_byte(&walk->json->texts, 0);
    return tiff_buffer_check(&walk->json->texts, walk->error);
}

static enum tiff_json_kind kind_of(char first)
{
    switch (first) {
    case '{':
        return TIFF_JSON_OBJECT;
    case '[':
        return TIFF_JSON_ARRAY;
    case '"':
        return TIFF_JSON_STRING;
    case 't':
    case 'f':
        return TIFF_JSON_BOOLEAN;
    default:
        return first == 'n' ? TIFF_JSON_NULL : TIFF_JSON_NUMBER;
    }
}

static bool take_value(struct walk *walk, bool has_key, unsigned depth);

static bool take_children(struct walk *walk, size_t parent, unsigned depth)
{
    if (depth > TIFF_JSON_MAX_DEPTH)
        return too_deep(walk->error);
    struct tiff_json *json = walk->json;
    bool is_object = json->values.items[parent].kind == TIFF_JSON_OBJECT;
    walk->at++;
    for (size_t previous = 0; !tiff_span_starts(skip_to_token(walk), is_object ? '}' : ']');) {
        if (previous)
            json->values.items[previous].next = json->values.count - previous;
        previous = json->values.count;
        json->values.items[parent].has_children = true;
        if (!take_value(walk, is_object, depth + 1))
            return false;
    }
    walk->at++;
    return true;
}

static bool take_value(struct walk *walk, bool has_key, unsigned depth)
{
    struct tiff_json *json = walk->json;
    skip_to_token(walk);
    struct tiff_json_value value = {.member_start = walk->at, .key = has_key ? json->texts.size : 0};
    if (has_key && !take_scalar(walk))
        return false;
    value.kind = kind_of(*skip_to_token(walk).at);
    value.start = walk->at;
    if (value.kind < TIFF_JSON_ARRAY) {
        value.text = json->texts.size;
        if (!take_scalar(walk))
            return false;
        value.text_size = json->texts.size - 1 - value.text;
    }
    size_t index = json->values.count;
    if (!tiff_vector_add(&json->values, value, walk->error) ||
        (value.kind >= TIFF_JSON_ARRAY && !take_children(walk, index, depth)))
        return false;
    json->values.items[index].end = walk->at;
    return true;
}

bool tiff_json_parse(struct tiff_span text, struct tiff_json *json, struct tiff_error *error)
{
    if (text.size > TIFF_JSON_MAX_SIZE)
        return tiff_fail(error, EFBIG, "the JSON is longer than the limit of 256 MiB");
    while (text.size > 0 && strchr(TIFF_SPACES, text.at[text.size - 1]))
        text.size--;
    struct walk walk = {json, text, 0, error};
    tiff_buffer_add_byte(&json->texts, 0);
    return check(text, error) && tiff_buffer_check(&json->texts, error) && take_value(&walk, false, 1);
}

bool tiff_json_escape(struct tiff_buffer *out, struct tiff_span text, struct tiff_error *error)
{
    if (!tiff_utf8_is_valid((const uint8_t *)text.at, text.size))
        return tiff_fail(error, EINVAL, "the text is not UTF-8, so JSON cannot hold it; save it as UTF-8");
    json_t *string = json_stringn(text.at, text.size);
    TIFF_AUTO_FREE char *quoted = json_dumps(string, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
    json_decref(string);
    if (!quoted)
        return tiff_no_memory(error);
    tiff_buffer_add_text(out, quoted);
    return tiff_buffer_check(out, error);
}
#else
static bool not_built_in(struct tiff_error *error)
{
    return tiff_fail(
        error, ENOTSUP,
        "JSON needs Jansson, which is not built in; install libjansson-dev and build tifffs again");
}

bool tiff_json_parse(struct tiff_span text TIFF_UNUSED, struct tiff_json *json TIFF_UNUSED,
                     struct tiff_error *error)
{
    return not_built_in(error);
}

bool tiff_json_escape(struct tiff_buffer *out TIFF_UNUSED, struct tiff_span text TIFF_UNUSED,
                      struct tiff_error *error)
{
    return not_built_in(error);
}
#endif
