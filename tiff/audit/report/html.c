#include "tiff/audit/report/html.h"

#include "tiff/base/escape.h"

enum { MAX_RANGES = 12, LONGEST_LINE = 240 };

void tiff_html_text(struct tiff_buffer *out, struct tiff_span text, size_t limit)
{
    const uint8_t *bytes = (const uint8_t *)text.at;
    size_t at = 0;
    for (size_t size; at < tiff_min(text.size, limit); at += size) {
        uint32_t point = 0;
        size = tiff_utf8_next(bytes + at, text.size - at, &point);
        if (!size || !(tiff_is_printable(point) || point == '\n')) {
            tiff_buffer_printf(out, "\\x%02x", bytes[at]);
            size = 1;
        } else if (point == '<' || point == '>' || point == '&' || point == '"' || point == '\'') {
            tiff_buffer_printf(out, "&#%u;", point);
        } else {
            tiff_buffer_add(out, bytes + at, size);
        }
    }
    if (at < text.size)
        tiff_buffer_add_text(out, "&hellip;");
}

void tiff_html_string(struct tiff_buffer *out, const char *text)
{
    tiff_html_text(out, tiff_span_of_text(text), SIZE_MAX);
}

void tiff_html_number(struct tiff_buffer *out, uint64_t number)
{
    uint64_t unit = 1;
    while (number / unit >= 1000)
        unit *= 1000;
    tiff_buffer_add_decimal(out, number / unit);
    while (unit /= 1000)
        tiff_buffer_printf(out, ",%03u", (unsigned)(number / unit % 1000));
}

void tiff_html_count(struct tiff_buffer *out, uint64_t count, const char *noun)
{
    tiff_html_number(out, count);
    tiff_buffer_printf(out, " %s%s", noun, count == 1 ? "" : "s");
}

void tiff_html_pages(struct tiff_buffer *out, const tiff_page_numbers *pages)
{
    size_t at = 0;
    for (unsigned ranges = 0; at < pages->count && ranges < MAX_RANGES; ranges++) {
        uint64_t first = pages->items[at], last = first;
        while (at < pages->count && pages->items[at] <= last + 1)
            last = pages->items[at++];
        tiff_buffer_printf(out, "%s%ju", ranges ? ", " : "ifd/", (uintmax_t)first);
        if (last > first)
            tiff_buffer_printf(out, "&ndash;%ju", (uintmax_t)last);
    }
    if (at < pages->count)
        tiff_buffer_printf(out, ", &hellip; %ju", (uintmax_t)pages->items[pages->count - 1]);
}

void tiff_html_excerpt(struct tiff_buffer *out, struct tiff_span text, size_t lines, const char *file)
{
    tiff_buffer_add_text(out, "<pre>");
    while (text.size && lines--) {
        tiff_html_text(out, tiff_take_field(&text, '\n'), LONGEST_LINE);
        tiff_buffer_add_byte(out, '\n');
    }
    tiff_buffer_add_text(out, "</pre>\n");
    if (text.size)
        tiff_buffer_printf(out, "<p class=aside>The rest is in <code>%s</code>.</p>\n", file);
}

static void add_base64(struct tiff_buffer *out, const uint8_t *bytes, size_t size)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t at = 0; at < size; at += 3) {
        size_t count = tiff_min(size - at, 3);
        uint32_t group = 0;
        for (size_t i = 0; i < count; i++)
            group |= (uint32_t)bytes[at + i] << (16 - 8 * i);
        for (size_t i = 0; i < 4; i++)
            tiff_buffer_add_byte(out, i <= count ? digits[group >> (18 - 6 * i) & 63] : '=');
    }
}

bool tiff_html_png(struct tiff_buffer *out, struct tiff_view *png, const char *label,
                   struct tiff_error *error)
{
    TIFF_AUTO_FREE uint8_t *bytes = tiff_allocate(png->size, 1, error);
    if (!bytes || !tiff_view_read(png, 0, bytes, png->size, error))
        return false;
    tiff_buffer_add_text(out, "<img alt=\"");
    tiff_html_string(out, label);
    tiff_buffer_add_text(out, "\" src=\"data:image/png;base64,");
    add_base64(out, bytes, png->size);
    tiff_buffer_add_text(out, "\">");
    return true;
}

struct tiff_span tiff_take_field(struct tiff_span *text, char separator)
{
    const char *end = memchr(text->at, separator, text->size);
    struct tiff_span field = {text->at, end ? (size_t)(end - text->at) : text->size};
    *text = tiff_span_from(*text, field.size + (end != NULL));
    return field;
}

uint64_t tiff_leading_number(struct tiff_span text)
{
    uint64_t number = 0;
    for (size_t i = 0, digits = tiff_span_count(text, TIFF_DIGITS); i < digits; i++)
        number = tiff_add(tiff_mul(number, 10), text.at[i] - '0');
    return number;
}
