/* Bytes that nothing refers to: padding, what known writers leave, and the rest. */
#pragma once

#include "tiff/audit/context.h"

struct tiff_hole {
    uint64_t offset, end;
    const struct tiff_byte_owner *before, *after; /* that touch it; `after` is NULL at the end of the file */
};

/* Holes are taken in order. Starts as {.exam = exam}. */
struct tiff_gap_finder {
    struct tiff_audit_context *ctx;
    unsigned paddings_found; /* in this hole */
    size_t next_block;
    const struct tiff_vendor_block *block; /* of those before `next_block`, the one that reaches furthest */
};

/* Takes the piece of the hole that starts at `offset`: all the rest, unless a writer's own data ends or
 * another file starts within it. Lists and reports it, unless it is zeros: then it has no extension. */
bool tiff_take_piece(struct tiff_gap_finder *finder, const struct tiff_hole *hole, uint64_t offset,
                     struct tiff_carving *piece);

/* What a writer's habit explains, from `offset` up to `end`. `what` is NULL if nothing does. */
struct tiff_padding {
    uint64_t end;
    const char *what;
    bool ambiguous; /* other data may well start so */
};

/* Looks at the bytes from `offset` on, of which `data` is the first that is not zero. */
bool tiff_find_known_padding(struct tiff_audit_context *ctx, const struct tiff_hole *hole, uint64_t offset,
                             uint64_t data, struct tiff_padding *padding);
