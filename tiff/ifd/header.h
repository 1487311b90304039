/* The first bytes of a TIFF, and the sizes that follow from them. */
#pragma once

#include "tiff/io/source.h"

enum { TIFF_MAGIC_CLASSIC = 42, TIFF_MAGIC_BIG = 43 };
enum { TIFF_MAGIC_RW2 = 0x55, TIFF_MAGIC_ORF = 0x4F52, TIFF_MAGIC_ORF_SP = 0x5352 };

static inline bool tiff_is_known_magic(uint16_t magic)
{
    return magic == TIFF_MAGIC_CLASSIC || magic == TIFF_MAGIC_BIG || magic == TIFF_MAGIC_RW2 ||
           magic == TIFF_MAGIC_ORF || magic == TIFF_MAGIC_ORF_SP;
}

struct tiff_format {
    bool big_endian, bigtiff;
};

struct tiff_header {
    struct tiff_format format;
    uint16_t magic;        /* also those of RW2 and ORF, which are otherwise classic */
    uint64_t first_offset; /* stored at tiff_pointer_size() */
    bool canon_raw;        /* a CR2: 16 bytes, the last four a second pointer to the raw image's directory */
};

enum { TIFF_CANON_POINTER_AT = 12, TIFF_CANON_HEADER_SIZE = 16 };

/* EINVAL, with what the file looks like instead, if it is no TIFF. */
bool tiff_header_read(struct tiff_source *source, struct tiff_header *header, struct tiff_error *error);

/* Also the size of an entry's count, and of its value field. */
static inline unsigned tiff_pointer_size(struct tiff_format format)
{
    return format.bigtiff ? 8 : 4;
}

static inline unsigned tiff_header_size(struct tiff_format format)
{
    return format.bigtiff ? 16 : 8;
}

/* Of the number of entries that starts a directory. */
static inline unsigned tiff_counter_size(struct tiff_format format)
{
    return format.bigtiff ? 8 : 2;
}

static inline unsigned tiff_entry_size(struct tiff_format format)
{
    return format.bigtiff ? 20 : 12;
}
