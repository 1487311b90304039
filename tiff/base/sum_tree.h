/* Numbers in the order of their keys, with running totals. Every call but clearing takes logarithmic time. */
#pragma once

#include <stdint.h>

#include "tiff/base/error.h"

/* Starts as {0}. */
struct tiff_ledger {
    struct tiff_ledger_node *root;
};

/* `tie` orders the lines of one key. A line whose amount is 0 does not exist. */
struct tiff_line {
    uint64_t key;
    uint32_t tie;
    int64_t amount;
};

void tiff_ledger_clear(struct tiff_ledger *ledger);

/* Only the making of a new line can fail. */
bool tiff_ledger_set(struct tiff_ledger *ledger, struct tiff_line line, struct tiff_error *error);
bool tiff_ledger_add(struct tiff_ledger *ledger, struct tiff_line line, struct tiff_error *error);
void tiff_ledger_erase(struct tiff_ledger *ledger, uint64_t key, uint32_t tie);

int64_t tiff_ledger_get(const struct tiff_ledger *ledger, uint64_t key, uint32_t tie);

/* The sum of the lines whose keys are at most `key`. */
int64_t tiff_ledger_total(const struct tiff_ledger *ledger, uint64_t key);

/* These find a line, or NULL. It holds until the ledger changes. */

/* The first at or after a place; the one after a line; the last whose key is less than `key`. */
const struct tiff_line *tiff_ledger_from(const struct tiff_ledger *ledger, uint64_t key, uint32_t tie);
const struct tiff_line *tiff_ledger_next(const struct tiff_ledger *ledger, const struct tiff_line *line);
const struct tiff_line *tiff_ledger_before(const struct tiff_ledger *ledger, uint64_t key);

/* The first of at least this amount. */
const struct tiff_line *tiff_ledger_at_least(const struct tiff_ledger *ledger, int64_t amount);

/* The first, of those whose keys are greater than `key`, that brings the running total to 0 or below. */
const struct tiff_line *tiff_ledger_settled_after(const struct tiff_ledger *ledger, uint64_t key);
