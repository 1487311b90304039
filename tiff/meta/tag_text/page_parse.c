#include "tiff/meta/tag_text/page_parse.h"

#include <ctype.h>
#include <stdio.h>

#define LINE_ENDS "\r\n"

struct line {
    struct tiff_span text; /* without its line end, and without spaces before it */
    bool open_ended;
};

struct tiff_span tiff_page_take_line(struct tiff_span *rest, bool *closed)
{
    struct tiff_span line = tiff_span_head(*rest, tiff_span_until(*rest, LINE_ENDS));
    *rest = tiff_span_from(*rest, line.size);
    *closed = rest->size > 0;
    tiff_span_skip(rest, "\r");
    tiff_span_skip(rest, "\n");
    return line;
}

bool tiff_page_is_end_mark(struct tiff_span line)
{
    line = tiff_span_trim(line);
    return tiff_span_skip(&line, "#") && tiff_span_is(tiff_span_trim(line), "end");
}

bool tiff_page_has_end(struct tiff_span text)
{
    for (bool closed; text.size > 0;)
        if (tiff_page_is_end_mark(tiff_page_take_line(&text, &closed)))
            return true;
    return false;
}

static bool parse_type(struct tiff_span word, uint16_t *type, struct tiff_error *error)
{
    for (*type = 1; *type <= TIFF_TYPE_UTF8; ++*type)
        if (tiff_type_name(*type) && tiff_span_is(word, tiff_type_name(*type)))
            return true;
    return tiff_fail(
        error, EINVAL,
        "\"%.*s\" is not a type; use ASCII, UTF8, UNDEFINED, BYTE, SHORT, LONG, RATIONAL, one of "
        "those four with an S before it, FLOAT or DOUBLE",
        TIFF_QUOTE(word));
}

/* Name, or Name:TYPE */
static bool parse_name(const struct tiff_dir *dir, struct tiff_span left, struct tiff_request *request,
                       struct tiff_error *error)
{
    size_t colon = tiff_span_until(left, ":");
    struct tiff_span word = tiff_span_trim(tiff_span_head(left, colon));
    char name[TIFF_TAG_NAME_SIZE] = {0};
    memcpy(name, word.at, tiff_min(word.size, sizeof name - 1));
    if (strlen(name) < word.size || !tiff_dir_tag_resolve(dir, name, &request->code, &request->repeat)) {
        char whole[TIFF_TAG_NAME_SIZE];
        left = tiff_span_trim(left);
        snprintf(whole, sizeof whole, "%.*s", (int)tiff_min(left.size, sizeof whole), left.at);
        uint16_t type;
        bool is_typed =
            colon < left.size && parse_type(tiff_span_trim(tiff_span_from(left, colon + 1)), &type, NULL);
        if (!tiff_tag_belongs_elsewhere(dir, is_typed ? name : whole, error))
            tiff_tag_explain_unknown(dir, name, error);
        return false;
    }
    return colon == left.size ||
           parse_type(tiff_span_trim(tiff_span_from(left, colon + 1)), &request->type, error);
}

static bool take_escape(struct tiff_span *rest, struct tiff_buffer *out, struct tiff_error *error)
{
    static const char letters[] = "\\\"nrt", meanings[] = "\\\"\n\r\t";
    const char *letter = rest->size > 0 && rest->at[0] ? strchr(letters, rest->at[0]) : NULL;
    if (letter) {
        tiff_buffer_add_byte(out, meanings[letter - letters]);
        *rest = tiff_span_from(*rest, 1);
        return true;
    }
    if (rest->size < 3 || rest->at[0] != 'x' || !isxdigit((unsigned char)rest->at[1]) ||
        !isxdigit((unsigned char)rest->at[2]))
        return tiff_fail(
            error, EINVAL,
            "within quotes a backslash starts \\n, \\r, \\t, \\\" or \\xHH; write \\\\ for a backslash");
    const char digits[] = {rest->at[1], rest->at[2], '\0'};
    tiff_buffer_add_byte(out, strtol(digits, NULL, 16));
    *rest = tiff_span_from(*rest, 3);
    return true;
}

static bool is_nothing_or_comment(struct tiff_span rest)
{
    rest = tiff_span_trim(rest);
    return rest.size == 0 || tiff_span_starts(rest, '#');
}

/* `rest` starts after the opening quote. */
static bool unquote(struct tiff_span rest, struct tiff_buffer *out, struct tiff_error *error)
{
    for (;;) {
        size_t plain = tiff_span_until(rest, "\\\"");
        tiff_buffer_add(out, rest.at, plain);
        rest = tiff_span_from(rest, plain);
        if (!tiff_span_skip(&rest, "\\"))
            break;
        if (!take_escape(&rest, out, error))
            return false;
    }
    if (!tiff_span_skip(&rest, "\""))
        return tiff_fail(error, EINVAL,
                         "the closing quote is missing; keep the text on one line, with \\n for a line end");
    if (!is_nothing_or_comment(rest))
        return tiff_fail(error, EINVAL,
                         "something follows the closing quote; write \\\" for a quote inside the text");
    return tiff_buffer_check(out, error);
}

static bool is_placeholder(struct tiff_span value)
{
    if (!tiff_span_skip(&value, "<"))
        return false;
    value = tiff_span_from(value, tiff_span_until(value, "<>"));
    return tiff_span_skip(&value, ">") && is_nothing_or_comment(value);
}

/* In a text without quotes a # starts a comment only where it stands alone, so "Room #5" and "C#" stay. */
static size_t find_comment(struct tiff_span value, bool numeric)
{
    for (size_t at = 0; at < value.size; at++) {
        bool alone = (at == 0 || isblank((unsigned char)value.at[at - 1])) &&
                     (at + 1 == value.size || isblank((unsigned char)value.at[at + 1]));
        if (value.at[at] == '#' && (numeric || alone))
            return at;
    }
    return value.size;
}

/* A binary value without quotes could mean numbers or characters. */
static bool check_unquoted_bytes(struct tiff_span value, struct tiff_error *error)
{
    if (value.size == 0 || !isdigit((unsigned char)value.at[0]))
        return true;
    return tiff_fail(error, EINVAL,
                     "\"%.*s\" is ambiguous for a binary value; put it in quotes, with \\x03 for the byte 3",
                     TIFF_QUOTE(value));
}

static bool parse_unquoted(const struct tiff_page_reader *reader, struct tiff_span value,
                           struct tiff_request *request, struct tiff_error *error)
{
    uint16_t type =
        request->type ? request->type : reader->type_of(reader->context, request->code, request->repeat);
    const struct tiff_tag *tag = tiff_dir_tag_find(reader->dir, request->code);
    enum tiff_form form = tiff_form_of(tag, type);
    size_t comment = find_comment(value, tiff_form_is_numeric(form));
    request->text = tiff_span_trim(tiff_span_head(value, comment));
    if (comment < value.size && !tiff_form_is_numeric(form))
        request->warning = "what follows the # is taken as a comment; put the text in quotes to keep it";
    return form != TIFF_FORM_BYTES || tiff_bytes_are_typed(tag, request->text) ||
           check_unquoted_bytes(request->text, error);
}

static bool add_line(const struct tiff_page_reader *reader, struct line line, struct tiff_error *error)
{
    size_t equals = tiff_span_until(line.text, "=");
    if (equals == line.text.size)
        return line.open_ended ||
               tiff_fail(error, EINVAL, "\"%.*s\" has no =; write Name = value, or # before a comment",
                         TIFF_QUOTE(line.text));
    struct tiff_request request = {.kind = TIFF_REQUEST_TEXT, .open_ended = line.open_ended};
    if (!parse_name(reader->dir, tiff_span_head(line.text, equals), &request, error))
        return false;
    struct tiff_span value = tiff_span_trim(tiff_span_from(line.text, equals + 1));
    if (line.open_ended && (value.size == 0 || tiff_span_count(value, "\"<") > 0))
        return true;
    TIFF_AUTO_BUFFER unquoted = {0};
    bool parsed = true;
    if (is_placeholder(value)) {
        request.kind = TIFF_REQUEST_KEEP;
    } else if (tiff_span_skip(&value, "\"")) {
        parsed = unquote(value, &unquoted, error);
        request.text = tiff_span_of(&unquoted);
    } else {
        parsed = parse_unquoted(reader, value, &request, error);
    }
    char name[TIFF_TAG_NAME_SIZE];
    if (!parsed)
        tiff_error_prepend(error, "%s: ", tiff_dir_tag_name(reader->dir, request.code, request.repeat, name));
    return parsed && reader->take(reader->context, &request, error);
}

bool tiff_page_parse(const struct tiff_page_reader *reader, struct tiff_span text, enum tiff_text_part part,
                     bool *complete, struct tiff_error *error)
{
    bool has_end = false, has_tags = false, closed = true;
    for (size_t number = 1; text.size > 0; number++) {
        struct line line = {.text = tiff_span_trim(tiff_page_take_line(&text, &closed))};
        line.open_ended = !closed && part != TIFF_TEXT_WHOLE;
        /* `sort` puts "# end" first, where it does not show that the text is complete. */
        has_end |= tiff_page_is_end_mark(line.text) && (part == TIFF_TEXT_WHOLE || has_tags);
        has_tags |= !is_nothing_or_comment(line.text);
        if (is_nothing_or_comment(line.text) || add_line(reader, line, error))
            continue;
        if (part != TIFF_TEXT_LINES)
            tiff_error_prepend(error, "line %zu: ", number);
        return false;
    }
    if (part == TIFF_TEXT_WHOLE && !has_end)
        return tiff_fail(
            error, EINVAL,
            "the text has no \"# end\" line, so it may be cut short; keep that line, or add it again");
    *complete = part == TIFF_TEXT_WHOLE || (part == TIFF_TEXT_SO_FAR && has_end && closed);
    return true;
}
