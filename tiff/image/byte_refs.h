/* Which bytes a directory refers to. The byte map, the editor's zeroing and the writer of whole files all
 * ask here, so they cannot disagree. */
#pragma once

#include "tiff/image/image.h"

enum tiff_claim_kind {
    TIFF_CLAIM_HEADER,
    TIFF_CLAIM_IFD,
    TIFF_CLAIM_VALUE,   /* one that is not inline */
    TIFF_CLAIM_SEGMENT, /* a strip or a tile */
    TIFF_CLAIM_BLOCK,   /* what another tag points to: JPEGInterchangeFormat, old-style JPEG's tables */
    TIFF_CLAIM_FREE,    /* FreeOffsets */
};

struct tiff_claim {
    enum tiff_claim_kind kind;
    uint64_t offset, length;        /* as stated, and never empty: it may pass the end of the file */
    const struct tiff_entry *entry; /* that holds the value or the pointer; NULL for a header or an IFD */
    uint64_t index;                 /* which of that entry's pointers */
    bool guessed;                   /* no tag gives the length, so it may cover bytes of others */
    uint64_t certain;               /* its leading bytes that a tag vouches for: all, unless it is guessed */
};

typedef bool tiff_claim_visitor(const struct tiff_claim *claim, void *context, struct tiff_error *error);

/* Visits the directory's own claims, not its children's, until `visit` fails. */
bool tiff_claims_visit(struct tiff_image *image, tiff_claim_visitor *visit, void *context,
                       struct tiff_error *error);

/* The same in two parts: the directory with its values, which reads nothing; and what the values point to. */
bool tiff_claims_visit_structure(const struct tiff_ifd *ifd, tiff_claim_visitor *visit, void *context,
                                 struct tiff_error *error);
bool tiff_claims_visit_data(struct tiff_image *image, tiff_claim_visitor *visit, void *context,
                            struct tiff_error *error);

/* Whether the tag gives the offsets or the lengths of segments or blocks. */
bool tiff_claims_use_tag(uint16_t code);
/* Whether, in this file, it gives their offsets. */
bool tiff_claims_lists_offsets(const struct tiff_file *file, uint16_t code);

struct tiff_claim tiff_claim_of_header(const struct tiff_file *file);
