#include "tiff/meta/tag_text/value_print.h"

#include <string.h>

#include "tiff/base/escape.h"
#include "tiff/base/utf16.h"
#include "tiff/meta/tag_text/number_print.h"

enum { SMALL_VALUE_SIZE = 4096 };

/* The first bytes of a comment. */
enum { CHARSET_SIZE = 8 };
#define CHARSET_ASCII "ASCII\0\0"
#define CHARSET_UNICODE "UNICODE"
#define CHARSET_JIS "JIS\0\0\0\0"
#define CHARSET_UNDEFINED "\0\0\0\0\0\0\0"

enum tiff_form tiff_form_of(const struct tiff_tag *tag, unsigned type)
{
    enum tiff_tag_shape shape = tiff_tag_shape_of(tag);
    if (shape == TIFF_SHAPE_BLOCK)
        return TIFF_FORM_BYTES;
    if (shape == TIFF_SHAPE_COMMENT && tiff_type_size(type) == 1)
        return TIFF_FORM_COMMENT;
    if (tiff_type_is_text(type))
        return TIFF_FORM_ASCII;
    if (shape == TIFF_SHAPE_UTF8 && tiff_type_size(type) == 1)
        return TIFF_FORM_UTF8;
    if (shape == TIFF_SHAPE_UTF16 && tiff_type_size(type) == 1)
        return TIFF_FORM_UTF16;
    if (type == TIFF_TYPE_UNDEFINED)
        return TIFF_FORM_BYTES;
    return shape == TIFF_SHAPE_LIST ? TIFF_FORM_LIST : TIFF_FORM_NUMBERS;
}

enum tiff_form tiff_entry_form(const struct tiff_image *image, const struct tiff_entry *entry)
{
    return tiff_form_of(tiff_dir_tag_find(image->dir, entry->code), entry->type);
}

static size_t without_trailing_nuls(const uint8_t *bytes, size_t size)
{
    while (size > 0 && bytes[size - 1] == 0)
        size--;
    return size;
}

static void add_trimmed(struct tiff_buffer *out, const uint8_t *bytes, size_t size)
{
    tiff_buffer_add(out, bytes, without_trailing_nuls(bytes, size));
}

static void add_utf16(struct tiff_buffer *out, const uint8_t *bytes, size_t size, bool big_endian)
{
    size_t mark = tiff_utf16_has_mark(bytes, size, &big_endian) ? 2 : 0;
    size_t used = without_trailing_nuls(bytes, size);
    tiff_utf16_decode(out, bytes + mark, tiff_min(used + used % 2, size) - mark, big_endian);
}

/* Exif does not state the byte order of a UNICODE comment. Most writers use the file's, but Windows uses
 * little-endian, and editors that swap a file's byte order leave the comment alone. The zero bytes of Latin
 * letters reveal the order. */
static bool guess_comment_order(const uint8_t *bytes, size_t size, bool big_endian)
{
    size_t units = 0, big = 0, little = 0;
    for (size_t at = 0; at + 1 < size && (bytes[at] || bytes[at + 1]); at += 2) {
        units++;
        big += bytes[at] == 0;
        little += bytes[at + 1] == 0;
    }
    bool other_is_latin = (big_endian ? little : big) * 4 > units * 3 && units > 1;
    return big_endian != other_is_latin;
}

static bool has_charset(const uint8_t *bytes, size_t size, const char *charset)
{
    return size >= CHARSET_SIZE && memcmp(bytes, charset, CHARSET_SIZE) == 0;
}

bool tiff_comment_has_charset(const uint8_t *bytes, size_t size)
{
    return has_charset(bytes, size, CHARSET_UNICODE) || has_charset(bytes, size, CHARSET_ASCII) ||
           has_charset(bytes, size, CHARSET_JIS) || has_charset(bytes, size, CHARSET_UNDEFINED);
}

static void add_comment(struct tiff_buffer *out, const uint8_t *bytes, size_t size, bool big_endian)
{
    bool unicode = has_charset(bytes, size, CHARSET_UNICODE);
    if (tiff_comment_has_charset(bytes, size)) {
        bytes += CHARSET_SIZE;
        size -= CHARSET_SIZE;
    }
    if (unicode)
        add_utf16(out, bytes, size, guess_comment_order(bytes, size, big_endian));
    else
        add_trimmed(out, bytes, size);
}

/* Early XMP toolkits could write a packet in UTF-16. */
static bool is_utf16_packet(const uint8_t *bytes, size_t size, bool *big_endian)
{
    if (size < 4)
        return false;
    *big_endian = bytes[0] == 0;
    return tiff_utf16_has_mark(bytes, size, big_endian) || memcmp(bytes, "<\0?\0", 4) == 0 ||
           memcmp(bytes, "\0<\0?", 4) == 0;
}

static char separator_of(enum tiff_form form)
{
    return form == TIFF_FORM_LIST ? '\n' : ' ';
}

static void add_stored(struct tiff_buffer *out, const uint8_t *bytes, const struct tiff_entry *entry,
                       enum tiff_form form, bool big_endian)
{
    if (form == TIFF_FORM_BYTES)
        tiff_buffer_add(out, bytes, entry->size);
    else if (tiff_form_is_numeric(form))
        tiff_numbers_add(out, bytes, entry->count, entry->type, big_endian, separator_of(form));
    else if (form == TIFF_FORM_COMMENT)
        add_comment(out, bytes, entry->size, big_endian);
    else if (form == TIFF_FORM_UTF16)
        add_utf16(out, bytes, entry->size, false);
    else if (form == TIFF_FORM_UTF8 && is_utf16_packet(bytes, entry->size, &big_endian))
        add_utf16(out, bytes, entry->size, big_endian);
    else
        add_trimmed(out, bytes, entry->size);
}

bool tiff_tag_text(const struct tiff_image *image, const struct tiff_entry *entry, struct tiff_buffer *out,
                   struct tiff_error *error)
{
    TIFF_AUTO_BUFFER stored = {0};
    if (!tiff_entry_read(image->ifd, entry, &stored, error))
        return false;
    if (stored.size > 0)
        add_stored(out, stored.data, entry, tiff_entry_form(image, entry), image->ifd->format.big_endian);
    return tiff_buffer_check(out, error);
}

static bool is_seven_bit(const uint8_t *text, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (text[i] > 0x7F)
            return false;
    return true;
}

/* With a byte-order mark only where a reader would go wrong without one. */
static void store_utf16(struct tiff_buffer *out, const uint8_t *text, size_t size, bool big_endian,
                        bool guessed)
{
    size_t start = out->size;
    tiff_utf16_encode(out, text, size, big_endian);
    if (out->failed || size == 0)
        return;
    const uint8_t *stored = out->data + start;
    bool marked_order;
    if (tiff_utf16_has_mark(stored, out->size - start, &marked_order) ||
        (guessed && guess_comment_order(stored, out->size - start, big_endian) != big_endian)) {
        out->size = start;
        tiff_buffer_add_integer(out, 2, big_endian, 0xFEFF);
        tiff_utf16_encode(out, text, size, big_endian);
    }
}

static void store_comment(struct tiff_buffer *out, const uint8_t *text, size_t size, bool big_endian)
{
    bool ascii = is_seven_bit(text, size), unicode = !ascii && tiff_utf8_is_valid(text, size);
    tiff_buffer_add(out, ascii ? CHARSET_ASCII : unicode ? CHARSET_UNICODE : CHARSET_UNDEFINED, CHARSET_SIZE);
    if (unicode)
        store_utf16(out, text, size, big_endian, true);
    else
        tiff_buffer_add(out, text, size);
}

void tiff_text_store(struct tiff_buffer *out, const uint8_t *text, size_t size, enum tiff_form form,
                     unsigned type, bool big_endian)
{
    if (form == TIFF_FORM_BYTES) {
        tiff_buffer_add(out, text, size);
    } else if (tiff_type_is_text(type)) {
        add_trimmed(out, text, size);
        tiff_buffer_add_byte(out, 0);
    } else if (form == TIFF_FORM_COMMENT) {
        store_comment(out, text, without_trailing_nuls(text, size), big_endian);
    } else if (form == TIFF_FORM_UTF16) {
        store_utf16(out, text, without_trailing_nuls(text, size), false, false);
        tiff_buffer_add_zeros(out, 2);
    } else {
        add_trimmed(out, text, size);
    }
}

static struct tiff_view *open_rendered(const struct tiff_image *image, const struct tiff_entry *entry,
                                       enum tiff_form form, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER text = {0};
    if (!tiff_tag_text(image, entry, &text, error))
        return NULL;
    if (form != TIFF_FORM_BYTES)
        tiff_buffer_add_byte(&text, '\n');
    return tiff_view_of_buffer(&text, error);
}

/* Text that is shown as it is stored: only its end is read, to leave out the closing NULs. */
static struct tiff_view *open_trimmed(const struct tiff_ifd *ifd, const struct tiff_entry *entry,
                                      struct tiff_error *error)
{
    struct tiff_extent text = {entry->offset, entry->size};
    uint8_t tail[SMALL_VALUE_SIZE];
    for (size_t kept = 0; kept == 0 && text.length > 0; text.length += kept) {
        size_t size = tiff_min(text.length, sizeof tail);
        text.length -= size;
        if (!tiff_entry_read_part(ifd, entry, text.length, tail, size, error))
            return NULL;
        kept = without_trailing_nuls(tail, size);
    }
    return tiff_view_join(tiff_view_of_extent(ifd->source, text, error), tiff_view_of_bytes("\n", 1, error),
                          error);
}

struct tiff_view *tiff_tag_open(const struct tiff_image *image, const struct tiff_entry *entry,
                                struct tiff_error *error)
{
    const struct tiff_ifd *ifd = image->ifd;
    enum tiff_form form = tiff_entry_form(image, entry);
    if (entry->size <= SMALL_VALUE_SIZE || form == TIFF_FORM_UTF16 || form == TIFF_FORM_COMMENT)
        return open_rendered(image, entry, form, error);
    if (form == TIFF_FORM_BYTES)
        return tiff_view_of_extent(ifd->source, (struct tiff_extent){entry->offset, entry->size}, error);
    if (tiff_form_is_numeric(form))
        return tiff_numbers_open(ifd, entry, separator_of(form), error);
    uint8_t start[4];
    bool big_endian;
    if (!tiff_entry_read_part(ifd, entry, 0, start, sizeof start, error))
        return NULL;
    if (form == TIFF_FORM_UTF8 && is_utf16_packet(start, sizeof start, &big_endian))
        return open_rendered(image, entry, form, error);
    return open_trimmed(ifd, entry, error);
}
