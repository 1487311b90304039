/* Numbers in the order of their keys, with running totals. Every call but clearing takes logarithmic time. */
#pragma once

#include <stdint.h>

#include "tiff/base/error.h"

/* Starts as {0}. */
struct tiff_sum_tree {
    struct tiff_sum_tree_node *root;
};

/* `subkey` orders the lines of one key. A line whose amount is 0 does not exist. */
struct tiff_sum_item {
    uint64_t key;
    uint32_t subkey;
    int64_t amount;
};

void tiff_sum_tree_clear(struct tiff_sum_tree *sum_tree);

/* Only the making of a new line can fail. */
bool tiff_sum_tree_set(struct tiff_sum_tree *sum_tree, struct tiff_sum_item item, struct tiff_error *error);
bool tiff_sum_tree_add(struct tiff_sum_tree *sum_tree, struct tiff_sum_item item, struct tiff_error *error);
void tiff_sum_tree_erase(struct tiff_sum_tree *sum_tree, uint64_t key, uint32_t subkey);

int64_t tiff_sum_tree_get(const struct tiff_sum_tree *sum_tree, uint64_t key, uint32_t subkey);

/* The sum of the lines whose keys are at most `key`. */
int64_t tiff_sum_tree_total(const struct tiff_sum_tree *sum_tree, uint64_t key);

/* These find a line, or NULL. It holds until the ledger changes. */

/* The first at or after a place; the one after a line; the last whose key is less than `key`. */
const struct tiff_sum_item *tiff_sum_tree_from(const struct tiff_sum_tree *sum_tree, uint64_t key,
                                               uint32_t subkey);
const struct tiff_sum_item *tiff_sum_tree_next(const struct tiff_sum_tree *sum_tree,
                                               const struct tiff_sum_item *item);
const struct tiff_sum_item *tiff_sum_tree_before(const struct tiff_sum_tree *sum_tree, uint64_t key);

/* The first of at least this amount. */
const struct tiff_sum_item *tiff_sum_tree_at_least(const struct tiff_sum_tree *sum_tree, int64_t amount);

/* The first, of those whose keys are greater than `key`, that brings the running total to 0 or below. */
const struct tiff_sum_item *tiff_sum_tree_next_zero_total(const struct tiff_sum_tree *sum_tree, uint64_t key);
