/* Bytes that nothing refers to: padding, what known writers leave, and the rest. Not thread-safe. */
#pragma once

#include "tiff/audit/context.h"
#include "tiff/dialect/known_padding.h"

/* Holes are taken in order. Starts as {.ctx = ctx}. */
struct tiff_gap_finder {
    struct tiff_audit_context *ctx;
    unsigned paddings_found; /* in this hole */
    size_t next_block;
    const struct tiff_vendor_block *block; /* of those before `next_block`, the one that reaches furthest */
};

/* Takes the piece of the hole that starts at `offset`: all the rest, unless a writer's own data ends or
 * another file starts within it. Lists and reports it, unless it is all zeros; then its extension is NULL. */
bool tiff_take_piece(struct tiff_gap_finder *finder, const struct tiff_hole *hole, uint64_t offset,
                     struct tiff_carving *piece);
