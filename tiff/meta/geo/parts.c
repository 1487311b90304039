#include "tiff/meta/geo/parts.h"

#include <math.h>

#include "tiff/meta/tag_text/number_print.h"

uint16_t tiff_geo_key_code(const struct tiff_geo *geo, uint16_t id)
{
    const struct tiff_geokey *key = tiff_geokeys_find(&geo->keys, id);
    return key && key->type == TIFF_TYPE_SHORT && key->count == 1 ? *(const uint16_t *)key->values : 0;
}

bool tiff_geo_request_removal(const struct tiff_geo_change *change, uint16_t code, struct tiff_error *error)
{
    return tiff_block_edit_add(change->out, (struct tiff_request){.kind = TIFF_REQUEST_REMOVE, .code = code},
                               error);
}

bool tiff_geo_request(const struct tiff_geo_change *change, uint16_t code, uint16_t type,
                      struct tiff_buffer *value, struct tiff_error *error)
{
    if (type == TIFF_TYPE_ASCII && value->size > 0)
        tiff_buffer_add_byte(value, 0);
    if (!tiff_buffer_check(value, error))
        return false;
    struct tiff_request request = {
        .kind = TIFF_REQUEST_BYTES, .code = code, .type = type, .text = tiff_span_of(value)};
    return value->size > 0 ? tiff_block_edit_add(change->out, request, error)
                           : tiff_geo_request_removal(change, code, error);
}

bool tiff_geo_parse_numbers(const struct tiff_geo_change *change, struct tiff_span text,
                            const struct tiff_tag *like, struct tiff_value *value, struct tiff_error *error)
{
    struct tiff_typed typed = {.text = text,
                               .tag = like,
                               .type = like->type,
                               .type_is_stated = true,
                               .old_value = NAN,
                               .open_ended = change->asked->open_ended};
    if (!tiff_value_parse(&typed, value, error)) {
        change->out->is_hopeless = true;
        return false;
    }
    size_t count = value->bytes.size / tiff_type_size(like->type);
    change->out->is_hopeless = like->count > 0 && count > like->count;
    if (like->count > 0 && (typed.open_ended ? count > like->count : count != like->count))
        return tiff_fail(error, EINVAL, "it takes %u number%s, and there are %zu; give %s", like->count,
                         like->count == 1 ? "" : "s", count, like->name);
    return count > 0 || typed.open_ended || tiff_fail(error, EINVAL, "it is empty; give %s", like->name);
}

void tiff_geo_add_number(struct tiff_buffer *out, double number)
{
    tiff_number_add(out, (const uint8_t *)&number, TIFF_TYPE_DOUBLE, false);
}

uint32_t tiff_geo_add_file(struct tiff_properties *properties, uint32_t parent, const char *name,
                           struct tiff_buffer *text, uint32_t ref, struct tiff_error *error)
{
    if (!tiff_buffer_check(text, error))
        return 0;
    return tiff_properties_add(properties, parent, (struct tiff_span){name, strlen(name)}, tiff_span_of(text),
                               ref, error);
}

uint32_t tiff_geo_add_folder(struct tiff_properties *properties, uint32_t parent, const char *name,
                             uint32_t ref, struct tiff_error *error)
{
    return tiff_properties_add_folder(properties, parent, (struct tiff_span){name, strlen(name)}, ref, error);
}
