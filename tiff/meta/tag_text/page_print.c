#include "tiff/meta/tag_text/page_print.h"

#include <inttypes.h>
#include <math.h>

#include "tiff/base/escape.h"
#include "tiff/meta/tag_text/number_print.h"
#include "tiff/meta/tag_text/value_print.h"

enum { ALWAYS_SHOWN_SIZE = 32, MAX_TOTAL_SIZE = 4 << 20 };

/* How long a value may be and still be shown. Entries can share their bytes, so their sum is bounded too. */
struct limits {
    uint64_t list_items, numbers, packet_size, text_size;
    uint64_t size_left;
};

static bool is_shown(struct limits *limits, const struct tiff_entry *entry, enum tiff_form form)
{
    bool fits = form == TIFF_FORM_LIST      ? entry->count <= limits->list_items
                : form == TIFF_FORM_NUMBERS ? entry->count <= limits->numbers
                : form == TIFF_FORM_UTF8    ? entry->size <= limits->packet_size
                                            : entry->size <= limits->text_size;
    if (!fits || form == TIFF_FORM_BYTES)
        return false;
    if (entry->size > limits->size_left)
        return entry->size <= ALWAYS_SHOWN_SIZE;
    limits->size_left -= entry->size;
    return true;
}

static void add_reason(struct tiff_buffer *out, const struct tiff_entry *entry)
{
    if (entry->state == TIFF_ENTRY_UNKNOWN_TYPE)
        tiff_buffer_printf(out, "unknown type %u", entry->type);
    else
        tiff_buffer_printf(out, "its %" PRIu64 " values at offset %" PRIu64 " lie outside the file",
                           entry->count, entry->offset);
}

/* "  # LZW", where every value has a name. */
static void add_value_names(struct tiff_buffer *out, const struct tiff_tag *tag,
                            const struct tiff_entry *entry, const uint8_t *items, bool big_endian)
{
    size_t start = out->size;
    const char *previous = NULL;
    for (uint64_t i = 0; i < entry->count && tiff_type_is_integer(entry->type); i++) {
        uint64_t value = tiff_item_integer(items + i * tiff_type_size(entry->type), entry->type, big_endian);
        const char *name = tiff_tag_name_of_value(tag, value);
        if (!name) {
            out->size = start;
            return;
        }
        if (name != previous)
            tiff_buffer_printf(out, "%s%s", previous ? ", " : "  # ", name);
        previous = name;
    }
}

static bool add_page_value(const struct tiff_image *image, const struct tiff_entry *entry,
                           const struct tiff_tag *tag, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER value = {0};
    if (tiff_form_is_numeric(tiff_form_of(tag, entry->type))) {
        bool big_endian = image->ifd->format.big_endian;
        if (!tiff_entry_read(image->ifd, entry, &value, error))
            return false;
        tiff_numbers_add(out, value.data, entry->count, entry->type, big_endian, ' ');
        add_value_names(out, tag, entry, value.data, big_endian);
        return true;
    }
    if (!tiff_tag_text(image, entry, &value, error))
        return false;
    tiff_buffer_add_byte(out, '"');
    tiff_escape(out, tiff_buffer_text(&value), value.size);
    tiff_buffer_add_byte(out, '"');
    return true;
}

static bool add_page_line(const struct tiff_image *image, const struct tiff_entry *entry,
                          struct limits *limits, struct tiff_buffer *out, struct tiff_error *error)
{
    const struct tiff_tag *tag = tiff_dir_tag_find(image->dir, entry->code);
    enum tiff_form form = tiff_form_of(tag, entry->type);
    char name[TIFF_TAG_NAME_SIZE];
    tiff_buffer_add_text(out, tiff_dir_tag_name(image->dir, entry->code, entry->repeat, name));
    if (!tag && entry->type != TIFF_TYPE_ASCII && entry->state != TIFF_ENTRY_UNKNOWN_TYPE)
        tiff_buffer_printf(out, ":%s", tiff_type_name(entry->type));
    tiff_buffer_add_text(out, " = ");
    if (entry->state != TIFF_ENTRY_OK) {
        tiff_buffer_add_byte(out, '<');
        add_reason(out, entry);
        tiff_buffer_add_byte(out, '>');
    } else if ((entry->count > 0 || !tiff_form_is_numeric(form)) && is_shown(limits, entry, form)) {
        if (!add_page_value(image, entry, tag, out, error))
            return false;
    } else if (tiff_form_is_numeric(form)) {
        tiff_buffer_printf(out, "<%" PRIu64 " values>", entry->count);
    } else {
        tiff_buffer_printf(out, "<%" PRIu64 " bytes>", entry->size);
    }
    tiff_buffer_add_byte(out, '\n');
    return true;
}

bool tiff_tags_page(const struct tiff_image *image, struct tiff_buffer *out, struct tiff_error *error)
{
    struct limits limits = {
        .list_items = 16, .numbers = 64, .packet_size = 256, .text_size = 4096, .size_left = MAX_TOTAL_SIZE};
    for (size_t i = 0; i < image->ifd->count; i++)
        if (!add_page_line(image, &image->ifd->entries[i], &limits, out, error))
            return false;
    tiff_buffer_add_text(out, "# end\n");
    return tiff_buffer_check(out, error);
}

/* JSON has no fractions, and no words for what is not finite: those are strings, as in tags/NAME. */
static void add_json_number(struct tiff_buffer *out, const uint8_t *item, unsigned type, bool big_endian)
{
    bool quoted = type == TIFF_TYPE_RATIONAL || type == TIFF_TYPE_SRATIONAL ||
                  !isfinite(tiff_item_real(item, type, big_endian));
    tiff_buffer_add_text(out, quoted ? "\"" : "");
    tiff_number_add(out, item, type, big_endian);
    tiff_buffer_add_text(out, quoted ? "\"" : "");
}

static bool add_json_value(const struct tiff_image *image, const struct tiff_entry *entry,
                           enum tiff_form form, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER value = {0};
    tiff_buffer_add_text(out, ", \"value\": ");
    if (!tiff_form_is_numeric(form)) {
        if (!tiff_tag_text(image, entry, &value, error))
            return false;
        tiff_escape_json(out, tiff_buffer_text(&value), value.size);
        return true;
    }
    if (!tiff_entry_read(image->ifd, entry, &value, error))
        return false;
    tiff_buffer_add_text(out, entry->count == 1 ? "" : "[");
    for (size_t at = 0; at < value.size; at += tiff_type_size(entry->type)) {
        tiff_buffer_add_text(out, at > 0 ? ", " : "");
        add_json_number(out, value.data + at, entry->type, image->ifd->format.big_endian);
    }
    tiff_buffer_add_text(out, entry->count == 1 ? "" : "]");
    return true;
}

static bool add_json_tag(const struct tiff_image *image, const struct tiff_entry *entry,
                         struct limits *limits, struct tiff_buffer *out, struct tiff_error *error)
{
    char name[TIFF_TAG_NAME_SIZE];
    tiff_buffer_printf(out, "{\"code\": %u, \"name\": \"%s\", ", entry->code,
                       tiff_dir_tag_name(image->dir, entry->code, entry->repeat, name));
    if (entry->state == TIFF_ENTRY_UNKNOWN_TYPE)
        tiff_buffer_printf(out, "\"type\": \"%u\"", entry->type);
    else
        tiff_buffer_printf(out, "\"type\": \"%s\"", tiff_type_name(entry->type));
    tiff_buffer_printf(out, ", \"count\": %" PRIu64 ", \"offset\": %" PRIu64, entry->count, entry->offset);
    enum tiff_form form = tiff_entry_form(image, entry);
    if (entry->state != TIFF_ENTRY_OK) {
        tiff_buffer_add_text(out, ", \"no_value\": \"");
        add_reason(out, entry);
        tiff_buffer_add_byte(out, '"');
    } else if (is_shown(limits, entry, form) && !add_json_value(image, entry, form, out, error)) {
        return false;
    }
    tiff_buffer_add_byte(out, '}');
    return true;
}

bool tiff_tags_json(const struct tiff_image *image, struct tiff_buffer *out, struct tiff_error *error)
{
    struct limits limits = {.list_items = 1024,
                            .numbers = 1024,
                            .packet_size = 64 << 10,
                            .text_size = 64 << 10,
                            .size_left = MAX_TOTAL_SIZE};
    tiff_buffer_add_byte(out, '[');
    for (size_t i = 0; i < image->ifd->count; i++) {
        tiff_buffer_add_text(out, i > 0 ? ",\n  " : "\n  ");
        if (!add_json_tag(image, &image->ifd->entries[i], &limits, out, error))
            return false;
    }
    tiff_buffer_add_text(out, image->ifd->count > 0 ? "\n ]" : "]");
    return tiff_buffer_check(out, error);
}
