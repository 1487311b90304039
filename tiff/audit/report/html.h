/* Pieces of HTML. Whatever they are given stays text. Thread-safe for different buffers. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/base/vector.h"
#include "tiff/io/view.h"
#include "tiff/meta/text_input.h"

/* Also for an attribute's value. What is unprintable or not UTF-8 becomes \xHH, but line breaks stay. After
 * `limit` bytes, an ellipsis stands for the rest. */
void tiff_html_text(struct tiff_buffer *out, struct tiff_span text, size_t limit);
void tiff_html_string(struct tiff_buffer *out, const char *text);

/* "1,234,567", and the same with a noun that takes an s in the plural. */
void tiff_html_number(struct tiff_buffer *out, uint64_t number);
void tiff_html_count(struct tiff_buffer *out, uint64_t count, const char *noun);

typedef TIFF_VECTOR(uint64_t) tiff_page_numbers;

/* "ifd/0–3, 7", for rising numbers, which may repeat. Only the first few ranges are listed. */
void tiff_html_pages(struct tiff_buffer *out, const tiff_page_numbers *pages);

/* The first lines of a text, in a <pre>. `file` is where all of them are. */
void tiff_html_excerpt(struct tiff_buffer *out, struct tiff_span text, size_t lines, const char *file);

/* An <img> that holds the whole PNG. Adds nothing if that cannot be read. */
bool tiff_html_png(struct tiff_buffer *out, struct tiff_view *png, const char *label,
                   struct tiff_error *error);

/* For reading back the tables of forensics/. The first removes and returns what precedes `separator`, or all.
 */
struct tiff_span tiff_take_field(struct tiff_span *text, char separator);
uint64_t tiff_leading_number(struct tiff_span text);

static inline struct tiff_span tiff_span_of_table(const struct tiff_buffer *table)
{
    return (struct tiff_span){table->size ? (const char *)table->data : "", table->size};
}
