#include "tiff/meta/tag_text/value_parse.h"

#include "tiff/base/escape.h"
#include "tiff/meta/scanner.h"

/* The order in which wider types are tried. */
static const uint16_t WIDER_TYPES[] = {TIFF_TYPE_SHORT,    TIFF_TYPE_LONG,      TIFF_TYPE_LONG8,
                                       TIFF_TYPE_SSHORT,   TIFF_TYPE_SLONG,     TIFF_TYPE_SLONG8,
                                       TIFF_TYPE_RATIONAL, TIFF_TYPE_SRATIONAL, TIFF_TYPE_DOUBLE};

bool tiff_bytes_are_typed(const struct tiff_tag *tag, struct tiff_span content)
{
    switch (tiff_tag_meaning_of(tag)) {
    case TIFF_MEANS_CODE:
    case TIFF_MEANS_COMPONENTS:
    case TIFF_MEANS_VERSION:
        return content.size > 0 && (uint8_t)content.at[0] >= ' ';
    case TIFF_MEANS_ENCODED_TEXT:
        return !tiff_comment_has_charset((const uint8_t *)content.at, content.size);
    default:
        return false;
    }
}

/* exiv2 prints a comment's encoding before it. */
static struct tiff_span without_charset_name(struct tiff_span text)
{
    struct tiff_scanner in = {.rest = text};
    bool named = tiff_span_starts(text, 'c') &&
                 tiff_scan_word(&in, "charset=Ascii|charset=Unicode|charset=\"Ascii\"|charset=\"Unicode\"");
    return named && (in.rest.size == 0 || tiff_span_skip(&in.rest, " ")) ? in.rest : text;
}

static bool store(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_error *error)
{
    enum tiff_form form = tiff_form_of(typed->tag, typed->type);
    struct tiff_span text = typed->text;
    if (tiff_form_is_numeric(form))
        return tiff_value_parse_list(typed, value, error);
    bool is_encoded = !typed->literal && tiff_tag_meaning_of(typed->tag) == TIFF_MEANS_ENCODED_TEXT;
    if (is_encoded && form == TIFF_FORM_BYTES && tiff_bytes_are_typed(typed->tag, text))
        form = TIFF_FORM_COMMENT;
    if (form == TIFF_FORM_COMMENT && !typed->literal)
        text = without_charset_name(text);
    /* Photoshop types an IPTC block as LONG. One of another length needs the specification's type. */
    if (form == TIFF_FORM_BYTES && text.size % tiff_type_size(typed->type) != 0 && !typed->open_ended) {
        if (typed->type_is_stated || !typed->tag)
            return tiff_fail(error, EINVAL,
                             "%zu bytes is not a whole number of %s values; leave out the type", text.size,
                             tiff_type_name(typed->type));
        value->type = typed->tag->type;
    }
    const uint8_t *letters = (const uint8_t *)text.at;
    tiff_text_store(&value->bytes, letters, text.size, form, typed->type, typed->format.big_endian);
    if (form != TIFF_FORM_BYTES && !typed->open_ended && !tiff_utf8_is_valid(letters, text.size))
        value->warning =
            form == TIFF_FORM_UTF16
                ? "the text is not UTF-8; its other bytes are taken as Latin-1, to be stored as UTF-16"
                : "the text is not UTF-8; its bytes are stored as they are";
    return true;
}

/* What ExifTool prints in place of a long value. */
static bool is_placeholder(struct tiff_span text)
{
    struct tiff_scanner in = {.rest = text};
    return tiff_scan_word(&in, "(Binary data") && tiff_scan_number(&in).size > 0 &&
           tiff_scan_word(&in, "bytes, use -b option to extract)");
}

static bool parse_as(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_error *error)
{
    *value = (struct tiff_value){.type = typed->type, .bytes = value->bytes};
    value->bytes.size = 0;
    if (typed->literal)
        return store(typed, value, error);
    if (is_placeholder(typed->text))
        return tiff_fail(error, EINVAL, "this is ExifTool's note in place of the value; run it with -b");
    if (!typed->tag || (tiff_form_of(typed->tag, typed->type) == TIFF_FORM_BYTES &&
                        !tiff_bytes_are_typed(typed->tag, typed->text)))
        return store(typed, value, error);
    TIFF_AUTO_BUFFER clean = {0};
    bool undecided;
    if (!tiff_value_rewrite(typed, value, &clean, &undecided, error))
        return false;
    if (undecided || value->is_unchanged)
        return true;
    if (clean.size == 0) {
        *value = (struct tiff_value){.type = typed->type, .bytes = value->bytes};
        return store(typed, value, error);
    }
    struct tiff_typed rewritten = *typed;
    rewritten.text = tiff_span_of(&clean);
    bool stored = store(&rewritten, value, error);
    /* A converted number is seldom exact, so its rounding is not worth a warning. */
    if (value->is_scaled)
        value->warning = NULL;
    return stored;
}

static bool may_widen_to(const struct tiff_typed *typed, unsigned type)
{
    if (type == typed->type || (tiff_type_needs_bigtiff(type) && !typed->format.bigtiff))
        return false;
    if (typed->tag && typed->tag->types & tiff_type_bit(type))
        return true;
    return typed->literal && tiff_type_is_integer(type) &&
           tiff_type_size(type) >= tiff_type_size(typed->type);
}

/* On entry `error` says why the current type failed. It is replaced only if another type fails too. */
static bool widen(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_error *error)
{
    struct tiff_typed wider = *typed;
    if (typed->tag && typed->tag->type == TIFF_TYPE_ASCII && !tiff_type_is_text(typed->type)) {
        wider.type = TIFF_TYPE_ASCII;
        return parse_as(&wider, value, error);
    }
    for (size_t i = 0; i < TIFF_LENGTH(WIDER_TYPES) && error->code == ERANGE; i++) {
        wider.type = WIDER_TYPES[i];
        if (may_widen_to(typed, wider.type) && parse_as(&wider, value, error))
            return true;
    }
    if (error->code == ERANGE && !typed->tag)
        tiff_error_append(error, ", or state another type in tags.txt, as in Tag65000:DOUBLE = 1.5");
    return false;
}

bool tiff_value_parse(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_error *error)
{
    if (parse_as(typed, value, error) ||
        (error->code != ENOMEM && !typed->type_is_stated && widen(typed, value, error)))
        return tiff_buffer_check(&value->bytes, error);
    if (error->code == ERANGE)
        error->code = EINVAL;
    return false;
}
