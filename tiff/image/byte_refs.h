/* Which bytes a directory refers to. The byte map, the editor's zeroing and the writer of whole files all use
 * this, so they cannot disagree. Thread-safe. */
#pragma once

#include "tiff/image/image.h"

enum tiff_byte_ref_kind {
    TIFF_REF_HEADER,
    TIFF_REF_IFD,
    TIFF_REF_VALUE,   /* one that is not inline */
    TIFF_REF_SEGMENT, /* a strip or a tile */
    TIFF_REF_BLOCK,   /* what another tag points to: JPEGInterchangeFormat, old-style JPEG's tables */
    TIFF_REF_FREE,    /* FreeOffsets */
};

struct tiff_byte_ref {
    enum tiff_byte_ref_kind kind;
    uint64_t offset, length;        /* as stated, and never empty: it may pass the end of the file */
    const struct tiff_entry *entry; /* that holds the value or the pointer; NULL for a header or an IFD */
    uint64_t index;                 /* which of that entry's pointers */
    bool guessed;                   /* no tag gives the length, so it may cover bytes of others */
    uint64_t certain; /* how many leading bytes are known to belong to it: all, unless `guessed` */
};

typedef bool tiff_byte_ref_visitor(const struct tiff_byte_ref *ref, void *context, struct tiff_error *error);

/* Visits the directory's own references, not its children's, until `visit` fails. */
bool tiff_byte_refs_visit(struct tiff_image *image, tiff_byte_ref_visitor *visit, void *context,
                          struct tiff_error *error);

/* tiff_byte_refs_visit() in two parts: the IFD and its values (no I/O), and the data that they point to. */
bool tiff_byte_refs_visit_structure(const struct tiff_ifd *ifd, tiff_byte_ref_visitor *visit, void *context,
                                    struct tiff_error *error);
bool tiff_byte_refs_visit_data(struct tiff_image *image, tiff_byte_ref_visitor *visit, void *context,
                               struct tiff_error *error);

/* Whether the tag gives the offsets or the lengths of segments or blocks. */
bool tiff_byte_refs_use_tag(uint16_t code);
/* Whether, in this file, the tag gives the offsets of segments or blocks. */
bool tiff_byte_refs_lists_offsets(const struct tiff_file *file, uint16_t code);

/* Whether, in this file, a segment with this offset refers to no bytes. */
bool tiff_byte_refs_is_placeholder(const struct tiff_file *file, uint64_t offset);

struct tiff_byte_ref tiff_byte_ref_of_header(const struct tiff_file *file);

/* A reference in a compact form, for a list of those of a whole file. */
struct tiff_byte_owner {
    uint64_t offset, end; /* within the file, and not empty */
    struct tiff_dir *dir; /* NULL for the header */
    uint32_t index;       /* of a segment or a block; a value's repeat */
    uint16_t code;        /* of the tag */
    uint8_t kind;         /* enum tiff_byte_ref_kind */
    uint8_t rank : 2;     /* enum tiff_rank: who gets the bytes where owners overlap */
    bool doubtful : 1;    /* the reference may be false, so the bytes are searched as if they were free */
    bool has_file : 1;    /* a file in the mount shows these bytes */
    bool tiled : 1;
};
