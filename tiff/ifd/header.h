/* The first bytes of a TIFF, and the sizes that follow from them. Thread-safe. */
#pragma once

#include "tiff/io/source.h"

enum { TIFF_MAGIC_CLASSIC = 42, TIFF_MAGIC_BIG = 43 };

struct tiff_format {
    bool big_endian, bigtiff;
};

struct tiff_header {
    struct tiff_format format;
    uint16_t magic;        /* some cameras have their own, and are otherwise classic */
    uint64_t first_offset; /* stored at tiff_pointer_size() */
};

/* EINVAL, with what the file looks like instead, if it is not a TIFF. */
bool tiff_header_read(struct tiff_source *source, struct tiff_header *header, struct tiff_error *error);

/* Whether these 4 bytes are a byte order mark and a magic number. */
bool tiff_has_magic(const uint8_t *bytes);

/* Whether these 16 bytes could be a header. Random data can pass, so check the directory too. */
bool tiff_looks_like_a_header(const uint8_t *bytes, struct tiff_format *format, uint64_t *first_offset);

/* Also the size of an entry's count, and of its value field. */
static inline unsigned tiff_pointer_size(struct tiff_format format)
{
    return format.bigtiff ? 8 : 4;
}

static inline unsigned tiff_header_size(struct tiff_format format)
{
    return format.bigtiff ? 16 : 8;
}

/* The size of the entry count that starts a directory. */
static inline unsigned tiff_counter_size(struct tiff_format format)
{
    return format.bigtiff ? 8 : 2;
}

static inline unsigned tiff_entry_size(struct tiff_format format)
{
    return format.bigtiff ? 20 : 12;
}
