/* An AVL tree, so that no choice of offsets makes it deep. */
#include "tiff/base/sum_tree.h"

#include "tiff/base/memory.h"
#include "tiff/base/sorted.h"

enum side { LEFT, RIGHT };

struct tiff_sum_tree_node {
    struct tiff_sum_item item;
    struct tiff_sum_tree_node *child[2];
    /* Of the subtree: its sum, its lowest running total, and its greatest amount. */
    int64_t sum, lowest, greatest;
    int height;
};

static int height_of(const struct tiff_sum_tree_node *node)
{
    return node ? node->height : 0;
}

static int64_t sum_of(const struct tiff_sum_tree_node *node)
{
    return node ? node->sum : 0;
}

static int compare(uint64_t key, uint32_t subkey, const struct tiff_sum_item *item)
{
    return key != item->key ? tiff_compare(key, item->key) : tiff_compare(subkey, item->subkey);
}

static struct tiff_sum_tree_node *summarise(struct tiff_sum_tree_node *node)
{
    const int64_t through = sum_of(node->child[LEFT]) + node->item.amount;
    node->sum = through + sum_of(node->child[RIGHT]);
    node->lowest = through;
    node->greatest = node->item.amount;
    node->height = 1;
    for (int side = LEFT; side <= RIGHT; side++) {
        const struct tiff_sum_tree_node *child = node->child[side];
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
static struct tiff_sum_tree_node *rotate(struct tiff_sum_tree_node *node, int side)
{
    struct tiff_sum_tree_node *lifted = node->child[side];
    node->child[side] = lifted->child[!side];
    lifted->child[!side] = summarise(node);
    return summarise(lifted);
}

static struct tiff_sum_tree_node *balance(struct tiff_sum_tree_node *node)
{
    for (int side = LEFT; side <= RIGHT; side++) {
        struct tiff_sum_tree_node *tall = node->child[side];
        if (!tall || tall->height <= height_of(node->child[!side]) + 1)
            continue;
        if (tall->child[!side] && tall->child[!side]->height > height_of(tall->child[side]))
            node->child[side] = rotate(tall, !side);
        return rotate(node, side);
    }
    return summarise(node);
}

/* Frees the node, and returns what takes its place. */
static struct tiff_sum_tree_node *splice_out(struct tiff_sum_tree_node *node)
{
    struct tiff_sum_tree_node *child = node->child[node->child[LEFT] ? LEFT : RIGHT];
    free(node);
    return child;
}

static struct tiff_sum_tree_node *remove_first(struct tiff_sum_tree_node *node, struct tiff_sum_item *item)
{
    if (!node->child[LEFT]) {
        *item = node->item;
        return splice_out(node);
    }
    node->child[LEFT] = remove_first(node->child[LEFT], item);
    return balance(node);
}

static struct tiff_sum_tree_node *put(struct tiff_sum_tree_node *node, const struct tiff_sum_item *item,
                                      bool *failed)
{
    if (!node) {
        if (item->amount == 0)
            return NULL;
        node = malloc(sizeof *node);
        *failed = !node;
        if (node)
            *node = (struct tiff_sum_tree_node){.item = *item};
        return node ? summarise(node) : NULL;
    }
    const int order = compare(item->key, item->subkey, &node->item);
    if (order != 0)
        node->child[order > 0] = put(node->child[order > 0], item, failed);
    else if (item->amount != 0)
        node->item = *item;
    else if (node->child[LEFT] && node->child[RIGHT])
        node->child[RIGHT] = remove_first(node->child[RIGHT], &node->item);
    else
        return splice_out(node);
    return balance(node);
}

static void free_subtree(struct tiff_sum_tree_node *node)
{
    if (!node)
        return;
    free_subtree(node->child[LEFT]);
    free_subtree(node->child[RIGHT]);
    free(node);
}

void tiff_sum_tree_clear(struct tiff_sum_tree *sum_tree)
{
    free_subtree(tiff_steal(&sum_tree->root));
}

bool tiff_sum_tree_set(struct tiff_sum_tree *sum_tree, struct tiff_sum_item item, struct tiff_error *error)
{
    bool failed = false;
    sum_tree->root = put(sum_tree->root, &item, &failed);
    return !failed || tiff_no_memory(error);
}

bool tiff_sum_tree_add(struct tiff_sum_tree *sum_tree, struct tiff_sum_item item, struct tiff_error *error)
{
    item.amount += tiff_sum_tree_get(sum_tree, item.key, item.subkey);
    return tiff_sum_tree_set(sum_tree, item, error);
}

void tiff_sum_tree_erase(struct tiff_sum_tree *sum_tree, uint64_t key, uint32_t subkey)
{
    tiff_sum_tree_set(sum_tree, (struct tiff_sum_item){key, subkey, 0}, NULL);
}

int64_t tiff_sum_tree_get(const struct tiff_sum_tree *sum_tree, uint64_t key, uint32_t subkey)
{
    const struct tiff_sum_item *item = tiff_sum_tree_from(sum_tree, key, subkey);
    return item && compare(key, subkey, item) == 0 ? item->amount : 0;
}

int64_t tiff_sum_tree_total(const struct tiff_sum_tree *sum_tree, uint64_t key)
{
    int64_t total = 0;
    for (const struct tiff_sum_tree_node *node = sum_tree->root; node;
         node = node->child[node->item.key <= key])
        if (node->item.key <= key)
            total += sum_of(node->child[LEFT]) + node->item.amount;
    return total;
}

/* The first item for which compare() gives less than `limit`. */
static const struct tiff_sum_item *search(const struct tiff_sum_tree *sum_tree, uint64_t key, uint32_t subkey,
                                          int limit)
{
    const struct tiff_sum_item *found = NULL;
    for (const struct tiff_sum_tree_node *node = sum_tree->root; node;) {
        const bool fits = compare(key, subkey, &node->item) < limit;
        if (fits)
            found = &node->item;
        node = node->child[!fits];
    }
    return found;
}

const struct tiff_sum_item *tiff_sum_tree_from(const struct tiff_sum_tree *sum_tree, uint64_t key,
                                               uint32_t subkey)
{
    return search(sum_tree, key, subkey, 1);
}

const struct tiff_sum_item *tiff_sum_tree_next(const struct tiff_sum_tree *sum_tree,
                                               const struct tiff_sum_item *item)
{
    return search(sum_tree, item->key, item->subkey, 0);
}

const struct tiff_sum_item *tiff_sum_tree_before(const struct tiff_sum_tree *sum_tree, uint64_t key)
{
    const struct tiff_sum_item *found = NULL;
    for (const struct tiff_sum_tree_node *node = sum_tree->root; node;
         node = node->child[node->item.key < key])
        if (node->item.key < key)
            found = &node->item;
    return found;
}

const struct tiff_sum_item *tiff_sum_tree_at_least(const struct tiff_sum_tree *sum_tree, int64_t amount)
{
    for (const struct tiff_sum_tree_node *node = sum_tree->root; node;) {
        const bool to_the_left = node->child[LEFT] && node->child[LEFT]->greatest >= amount;
        if (!to_the_left && node->item.amount >= amount)
            return &node->item;
        node = node->child[!to_the_left];
    }
    return NULL;
}

/* `before` is the running total at the subtree's start. */
static const struct tiff_sum_item *next_zero_total_in(const struct tiff_sum_tree_node *node, uint64_t key,
                                                      int64_t before)
{
    if (!node || before + node->lowest > 0)
        return NULL;
    const int64_t through = before + sum_of(node->child[LEFT]) + node->item.amount;
    if (node->item.key > key) {
        const struct tiff_sum_item *earlier = next_zero_total_in(node->child[LEFT], key, before);
        if (earlier)
            return earlier;
        if (through <= 0)
            return &node->item;
    }
    return next_zero_total_in(node->child[RIGHT], key, through);
}

const struct tiff_sum_item *tiff_sum_tree_next_zero_total(const struct tiff_sum_tree *sum_tree, uint64_t key)
{
    return next_zero_total_in(sum_tree->root, key, 0);
}
