/* An ordered map of integers, with running totals. All but clear take O(log n). Not thread-safe. */
#pragma once

#include <stdint.h>

#include "tiff/base/error.h"

/* Starts as {0}. */
struct tiff_sum_tree {
    struct tiff_sum_tree_node *root;
};

/* `subkey` orders the items that share a key. An item whose amount is 0 is not stored. */
struct tiff_sum_item {
    uint64_t key;
    uint32_t subkey;
    int64_t amount;
};

void tiff_sum_tree_clear(struct tiff_sum_tree *sum_tree);

/* These can fail only when they insert a new item. */
bool tiff_sum_tree_set(struct tiff_sum_tree *sum_tree, struct tiff_sum_item item, struct tiff_error *error);
bool tiff_sum_tree_add(struct tiff_sum_tree *sum_tree, struct tiff_sum_item item, struct tiff_error *error);
void tiff_sum_tree_erase(struct tiff_sum_tree *sum_tree, uint64_t key, uint32_t subkey);

int64_t tiff_sum_tree_get(const struct tiff_sum_tree *sum_tree, uint64_t key, uint32_t subkey);

/* The sum of the items whose keys are at most `key`. */
int64_t tiff_sum_tree_total(const struct tiff_sum_tree *sum_tree, uint64_t key);

/* The calls below return an item, valid until the tree changes, or NULL. */

/* The first item at or after (key, subkey); the one after `item`; the last with a key below `key`. */
const struct tiff_sum_item *tiff_sum_tree_from(const struct tiff_sum_tree *sum_tree, uint64_t key,
                                               uint32_t subkey);
const struct tiff_sum_item *tiff_sum_tree_next(const struct tiff_sum_tree *sum_tree,
                                               const struct tiff_sum_item *item);
const struct tiff_sum_item *tiff_sum_tree_before(const struct tiff_sum_tree *sum_tree, uint64_t key);

/* The first item whose amount is at least `amount`. */
const struct tiff_sum_item *tiff_sum_tree_at_least(const struct tiff_sum_tree *sum_tree, int64_t amount);

/* The first item with a key above `key` that brings the running total to 0 or below. */
const struct tiff_sum_item *tiff_sum_tree_next_zero_total(const struct tiff_sum_tree *sum_tree, uint64_t key);
