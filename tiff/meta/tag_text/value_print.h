/* One tag's value as text, and text as a value. An entry's state must be OK. Thread-safe, except that each
 * view is for one thread at a time. */
#pragma once

#include "tiff/image/image.h"
#include "tiff/io/view.h"
#include "tiff/tags/tags.h"

/* How a value is shown, and so how it is typed. */
enum tiff_form {
    TIFF_FORM_BYTES,
    TIFF_FORM_NUMBERS,
    TIFF_FORM_LIST, /* numbers, one per line */
    TIFF_FORM_ASCII,
    TIFF_FORM_UTF8,
    TIFF_FORM_UTF16,
    TIFF_FORM_COMMENT,
};

/* `tag` is NULL for an unknown one. */
enum tiff_form tiff_form_of(const struct tiff_tag *tag, unsigned type);
enum tiff_form tiff_entry_form(const struct tiff_image *image, const struct tiff_entry *entry);

static inline bool tiff_form_is_numeric(enum tiff_form form)
{
    return form == TIFF_FORM_NUMBERS || form == TIFF_FORM_LIST;
}

/* Adds what tags/NAME holds, without the final newline. */
bool tiff_tag_text(const struct tiff_image *image, const struct tiff_entry *entry, struct tiff_buffer *out,
                   struct tiff_error *error);

/* The reverse, for a form that is not numeric: adds the bytes that show as `text`. */
void tiff_text_store(struct tiff_buffer *out, const uint8_t *text, size_t size, enum tiff_form form,
                     unsigned type, bool big_endian);

/* Whether the bytes start with the name of an encoding, as Exif's comments do. */
bool tiff_comment_has_charset(const uint8_t *bytes, size_t size);

/* tags/NAME. A large value stays in the file until it is read. */
struct tiff_view *tiff_tag_open(const struct tiff_image *image, const struct tiff_entry *entry,
                                struct tiff_error *error);
