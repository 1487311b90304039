/* An AVL tree, so that no choice of offsets makes it deep. */
#include "tiff/base/sum_tree.h"

#include "tiff/base/memory.h"

enum side { LEFT, RIGHT };

struct tiff_ledger_node {
    struct tiff_line line;
    struct tiff_ledger_node *child[2];
    /* Of the subtree: its sum, its lowest running total, and its greatest amount. */
    int64_t sum, lowest, greatest;
    int height;
};

static int height_of(const struct tiff_ledger_node *node)
{
    return node ? node->height : 0;
}

static int64_t sum_of(const struct tiff_ledger_node *node)
{
    return node ? node->sum : 0;
}

static int compare(uint64_t key, uint32_t tie, const struct tiff_line *line)
{
    if (key != line->key)
        return key < line->key ? -1 : 1;
    return (tie > line->tie) - (tie < line->tie);
}

static struct tiff_ledger_node *summarise(struct tiff_ledger_node *node)
{
    const int64_t through = sum_of(node->child[LEFT]) + node->line.amount;
    node->sum = through + sum_of(node->child[RIGHT]);
    node->lowest = through;
    node->greatest = node->line.amount;
    node->height = 1;
    for (int side = LEFT; side <= RIGHT; side++) {
        const struct tiff_ledger_node *child = node->child[side];
        if (!child)
            continue;
        int64_t lowest = child->lowest + (side == RIGHT ? through : 0);
        if (lowest < node->lowest)
            node->lowest = lowest;
        if (child->greatest > node->greatest)
            node->greatest = child->greatest;
        if (child->height >= node->height)
            node->height = child->height + 1;
    }
    return node;
}

/* Lifts the child on `side` into the node's place. */
static struct tiff_ledger_node *rotate(struct tiff_ledger_node *node, int side)
{
    struct tiff_ledger_node *lifted = node->child[side];
    node->child[side] = lifted->child[!side];
    lifted->child[!side] = summarise(node);
    return summarise(lifted);
}

static struct tiff_ledger_node *balance(struct tiff_ledger_node *node)
{
    for (int side = LEFT; side <= RIGHT; side++) {
        struct tiff_ledger_node *tall = node->child[side];
        if (!tall || tall->height <= height_of(node->child[!side]) + 1)
            continue;
        if (tall->child[!side] && tall->child[!side]->height > height_of(tall->child[side]))
            node->child[side] = rotate(tall, !side);
        return rotate(node, side);
    }
    return summarise(node);
}

/* Frees the node, and returns what takes its place. */
static struct tiff_ledger_node *splice_out(struct tiff_ledger_node *node)
{
    struct tiff_ledger_node *heir = node->child[node->child[LEFT] ? LEFT : RIGHT];
    free(node);
    return heir;
}

static struct tiff_ledger_node *remove_first(struct tiff_ledger_node *node, struct tiff_line *line)
{
    if (!node->child[LEFT]) {
        *line = node->line;
        return splice_out(node);
    }
    node->child[LEFT] = remove_first(node->child[LEFT], line);
    return balance(node);
}

static struct tiff_ledger_node *put(struct tiff_ledger_node *node, const struct tiff_line *line, bool *failed)
{
    if (!node) {
        if (line->amount == 0)
            return NULL;
        node = malloc(sizeof *node);
        *failed = !node;
        if (node)
            *node = (struct tiff_ledger_node){.line = *line};
        return node ? summarise(node) : NULL;
    }
    const int order = compare(line->key, line->tie, &node->line);
    if (order != 0)
        node->child[order > 0] = put(node->child[order > 0], line, failed);
    else if (line->amount != 0)
        node->line = *line;
    else if (node->child[LEFT] && node->child[RIGHT])
        node->child[RIGHT] = remove_first(node->child[RIGHT], &node->line);
    else
        return splice_out(node);
    return balance(node);
}

static void free_subtree(struct tiff_ledger_node *node)
{
    if (!node)
        return;
    free_subtree(node->child[LEFT]);
    free_subtree(node->child[RIGHT]);
    free(node);
}

void tiff_ledger_clear(struct tiff_ledger *ledger)
{
    free_subtree(tiff_steal(&ledger->root));
}

bool tiff_ledger_set(struct tiff_ledger *ledger, struct tiff_line line, struct tiff_error *error)
{
    bool failed = false;
    ledger->root = put(ledger->root, &line, &failed);
    return !failed || tiff_no_memory(error);
}

bool tiff_ledger_add(struct tiff_ledger *ledger, struct tiff_line line, struct tiff_error *error)
{
    line.amount += tiff_ledger_get(ledger, line.key, line.tie);
    return tiff_ledger_set(ledger, line, error);
}

void tiff_ledger_erase(struct tiff_ledger *ledger, uint64_t key, uint32_t tie)
{
    tiff_ledger_set(ledger, (struct tiff_line){key, tie, 0}, NULL);
}

int64_t tiff_ledger_get(const struct tiff_ledger *ledger, uint64_t key, uint32_t tie)
{
    const struct tiff_line *line = tiff_ledger_from(ledger, key, tie);
    return line && compare(key, tie, line) == 0 ? line->amount : 0;
}

int64_t tiff_ledger_total(const struct tiff_ledger *ledger, uint64_t key)
{
    int64_t total = 0;
    for (const struct tiff_ledger_node *node = ledger->root; node; node = node->child[node->line.key <= key])
        if (node->line.key <= key)
            total += sum_of(node->child[LEFT]) + node->line.amount;
    return total;
}

/* The first line to which the place compares as less than `limit`. */
static const struct tiff_line *search(const struct tiff_ledger *ledger, uint64_t key, uint32_t tie, int limit)
{
    const struct tiff_line *found = NULL;
    for (const struct tiff_ledger_node *node = ledger->root; node;) {
        const bool fits = compare(key, tie, &node->line) < limit;
        if (fits)
            found = &node->line;
        node = node->child[!fits];
    }
    return found;
}

const struct tiff_line *tiff_ledger_from(const struct tiff_ledger *ledger, uint64_t key, uint32_t tie)
{
    return search(ledger, key, tie, 1);
}

const struct tiff_line *tiff_ledger_next(const struct tiff_ledger *ledger, const struct tiff_line *line)
{
    return search(ledger, line->key, line->tie, 0);
}

const struct tiff_line *tiff_ledger_before(const struct tiff_ledger *ledger, uint64_t key)
{
    const struct tiff_line *found = NULL;
    for (const struct tiff_ledger_node *node = ledger->root; node; node = node->child[node->line.key < key])
        if (node->line.key < key)
            found = &node->line;
    return found;
}

const struct tiff_line *tiff_ledger_at_least(const struct tiff_ledger *ledger, int64_t amount)
{
    for (const struct tiff_ledger_node *node = ledger->root; node;) {
        const bool to_the_left = node->child[LEFT] && node->child[LEFT]->greatest >= amount;
        if (!to_the_left && node->line.amount >= amount)
            return &node->line;
        node = node->child[!to_the_left];
    }
    return NULL;
}

/* `before` is the running total at the subtree's start. */
static const struct tiff_line *settled_in(const struct tiff_ledger_node *node, uint64_t key, int64_t before)
{
    if (!node || before + node->lowest > 0)
        return NULL;
    const int64_t through = before + sum_of(node->child[LEFT]) + node->line.amount;
    if (node->line.key > key) {
        const struct tiff_line *earlier = settled_in(node->child[LEFT], key, before);
        if (earlier)
            return earlier;
        if (through <= 0)
            return &node->line;
    }
    return settled_in(node->child[RIGHT], key, through);
}

const struct tiff_line *tiff_ledger_settled_after(const struct tiff_ledger *ledger, uint64_t key)
{
    return settled_in(ledger->root, key, 0);
}
