#include "tiff/meta/photoshop/parser.h"

#include <stdarg.h>
#include <stdio.h>

#include "tiff/base/bytes.h"
#include "tiff/base/escape.h"

enum { LONGEST_FILL = 16 };

void photoshop_complain(struct photoshop_parser *parser, uint64_t offset, const char *format, ...)
{
    if (parser->failed)
        return;
    char message[TIFF_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    parser->complain(parser->context, parser->tag, offset, message);
}

struct photoshop_cursor photoshop_take(struct photoshop_cursor *cursor, uint64_t size)
{
    uint64_t start = cursor->at;
    cursor->overrun |= size > photoshop_left(cursor);
    cursor->at += tiff_min(size, photoshop_left(cursor));
    return (struct photoshop_cursor){.parser = cursor->parser, .at = start, .end = cursor->at};
}

void photoshop_read(struct photoshop_cursor *cursor, void *out, size_t size)
{
    struct photoshop_parser *parser = cursor->parser;
    struct tiff_extent *buffered = &parser->buffered;
    uint64_t at = photoshop_take(cursor, size).at;
    if (!cursor->overrun && !parser->failed &&
        (at < buffered->offset || !tiff_fits(at - buffered->offset, size, buffered->length))) {
        *buffered = (struct tiff_extent){at, tiff_clip(at, sizeof parser->buffer, parser->source->size)};
        parser->failed =
            !tiff_source_read(parser->source, at, parser->buffer, buffered->length, parser->error);
    }
    cursor->overrun |= parser->failed;
    if (cursor->overrun)
        memset(out, 0, size);
    else
        memcpy(out, parser->buffer + (at - buffered->offset), size);
}

uint64_t photoshop_read_number(struct photoshop_cursor *cursor, unsigned size)
{
    uint8_t bytes[8];
    photoshop_read(cursor, bytes, size);
    return tiff_load(bytes, size, cursor->parser->big_endian);
}

void photoshop_read_key(struct photoshop_cursor *cursor, char key[4])
{
    tiff_store((uint8_t *)key, 4, true, photoshop_read_number(cursor, 4));
}

/* Nothing says in which code page the writer worked: what is not UTF-8 is taken as Latin-1. */
void photoshop_read_pascal(struct photoshop_cursor *cursor, unsigned alignment, struct tiff_buffer *out)
{
    uint8_t text[UINT8_MAX];
    size_t size = photoshop_read_number(cursor, 1);
    photoshop_read(cursor, text, size);
    photoshop_skip_padding(cursor, size + 1, alignment);
    if (tiff_utf8_is_valid(text, size))
        tiff_buffer_add(out, text, size);
    else
        for (size_t i = 0; i < size; i++)
            tiff_utf8_add(out, text[i]);
}

void photoshop_skip_padding(struct photoshop_cursor *cursor, uint64_t size, unsigned alignment)
{
    cursor->at += tiff_min(-size % alignment, photoshop_left(cursor));
}

bool photoshop_is_done(struct photoshop_cursor cursor)
{
    if (photoshop_left(&cursor) > LONGEST_FILL)
        return cursor.parser->failed;
    while (photoshop_left(&cursor))
        if (photoshop_read_number(&cursor, 1))
            return false;
    return true;
}

bool photoshop_key_is_in(const char key[4], const char *const keys[], size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (memcmp(key, keys[i], 4) == 0)
            return true;
    return false;
}

bool photoshop_read_block(struct photoshop_cursor *cursor, struct photoshop_block *block)
{
    static const char *const long_keys[] = {"Layr", "Lr16", "Lr32", "LMsk", "Mtrn", "MTrn", "Mt16",
                                            "Mt32", "Alph", "FMsk", "lnk2", "lnk3", "lnkE", "FEid",
                                            "FXid", "FELS", "PxSD", "pths", "extd", "extn", "cinf"};
    char signature[4];
    photoshop_read_key(cursor, signature);
    photoshop_read_key(cursor, block->key);
    bool says_long = memcmp(signature, "8B64", 4) == 0;
    bool is_long = cursor->parser->wide &&
                   (says_long || photoshop_key_is_in(block->key, long_keys, TIFF_LENGTH(long_keys)));
    block->size = photoshop_read_number(cursor, is_long ? 8 : 4);
    if (cursor->overrun || !(says_long || memcmp(signature, "8BIM", 4) == 0))
        return false;
    block->data = photoshop_take(cursor, block->size);
    return true;
}
