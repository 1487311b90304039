/* What the parsers of resources, blocks and layers share. After a failure, reads return zeros. Not
 * thread-safe. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/meta/photoshop/photoshop.h"

struct photoshop_parser {
    struct tiff_photoshop *index;
    struct tiff_source *source;
    uint16_t tag;
    bool big_endian, wide;
    tiff_photoshop_complaint *complain;
    void *context;
    bool failed; /* ENOMEM or a read error, in `error` */
    struct tiff_error *error;
    struct tiff_extent buffered; /* the part of the source that is in `buffer` */
    uint8_t buffer[4096];
};

/* A range of the file that is read from its start. */
struct photoshop_cursor {
    struct photoshop_parser *parser;
    uint64_t at, end;
    bool overrun; /* more was asked for than the range has */
};

void photoshop_complain(struct photoshop_parser *parser, uint64_t offset, const char *format, ...)
    TIFF_PRINTF(3, 4);

static inline uint64_t photoshop_left(const struct photoshop_cursor *cursor)
{
    return cursor->end - cursor->at;
}

/* `size` is at most that of the parser's buffer. */
void photoshop_read(struct photoshop_cursor *cursor, void *out, size_t size);
uint64_t photoshop_read_number(struct photoshop_cursor *cursor, unsigned size);
/* Four letters, in reading order. */
void photoshop_read_key(struct photoshop_cursor *cursor, char key[4]);
bool photoshop_key_is_in(const char key[4], const char *const keys[], size_t count);
/* Adds a counted string, padded to a multiple of `alignment`, as UTF-8. */
void photoshop_read_pascal(struct photoshop_cursor *cursor, unsigned alignment, struct tiff_buffer *out);

/* Skips `size` bytes, and returns a cursor for as many of them as there are. */
struct photoshop_cursor photoshop_take(struct photoshop_cursor *cursor, uint64_t size);
/* Skips the padding after `size` bytes of data, if it is there. */
void photoshop_skip_padding(struct photoshop_cursor *cursor, uint64_t size, unsigned alignment);
/* Whether nothing is left but a few zeros, or the parser has failed. */
bool photoshop_is_done(struct photoshop_cursor cursor);

struct photoshop_block {
    char key[4];
    uint64_t size; /* as stated */
    struct photoshop_cursor data;
};

/* A block of the document or of a layer, without its padding. False if none starts here. */
bool photoshop_read_block(struct photoshop_cursor *cursor, struct photoshop_block *block);

/* Adds the layers of a Layr, Lr16 or Lr32 block to the index. */
void photoshop_parse_layers(struct photoshop_cursor cursor, unsigned bits);
