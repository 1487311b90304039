#include "tiff/meta/tag_text/value_parse.h"

#include "tiff/base/escape.h"

/* The order in which wider types are tried. */
static const uint16_t WIDER_TYPES[] = {TIFF_TYPE_SHORT,    TIFF_TYPE_LONG,      TIFF_TYPE_LONG8,
                                       TIFF_TYPE_SSHORT,   TIFF_TYPE_SLONG,     TIFF_TYPE_SLONG8,
                                       TIFF_TYPE_RATIONAL, TIFF_TYPE_SRATIONAL, TIFF_TYPE_DOUBLE};

/* `echo 0100 > FlashpixVersion`: such a tag holds exactly four digits, so the newline is dropped. */
static struct tiff_span without_echoed_newline(const struct tiff_typed *typed)
{
    struct tiff_span text = typed->text;
    bool version = typed->tag && typed->tag->count == 4 && tiff_span_count(text, TIFF_DIGITS) == 4;
    return version && !typed->literal ? tiff_span_trim(text) : text;
}

static bool parse_as(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_error *error)
{
    value->type = typed->type;
    value->bytes.size = 0;
    value->warning = NULL;
    enum tiff_form form = tiff_form_of(typed->tag, typed->type);
    enum tiff_tag_shape shape = tiff_tag_shape_of(typed->tag);
    if (tiff_form_is_numeric(form))
        return tiff_value_parse_list(typed, value, error);
    if (form == TIFF_FORM_ASCII && !typed->literal && (shape == TIFF_SHAPE_MOMENT || shape == TIFF_SHAPE_DAY))
        return tiff_value_parse_date(typed, value, error);
    struct tiff_span text = form == TIFF_FORM_BYTES ? without_echoed_newline(typed) : typed->text;
    const uint8_t *letters = (const uint8_t *)text.at;
    tiff_text_store(&value->bytes, letters, text.size, form, typed->type, typed->format.big_endian);
    if (form != TIFF_FORM_BYTES && !typed->open_ended && !tiff_utf8_is_valid(letters, text.size))
        value->warning =
            form == TIFF_FORM_UTF16
                ? "the text is not UTF-8; its other bytes are taken as Latin-1, to be stored as UTF-16"
                : "the text is not UTF-8; its bytes are stored as they are";
    return true;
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
