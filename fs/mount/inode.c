#include "fs/mount/inode.h"

#include <string.h>

#include "tiff/base/hash.h"

enum { FIRST_BUCKETS = 256 };

bool inode_table_init(struct inode_table *table, struct tiff_error *error)
{
    *table =
        (struct inode_table){.lock = PTHREAD_MUTEX_INITIALIZER,
                             .root = {.target.node = node_root()},
                             .buckets = tiff_allocate_zeroed(FIRST_BUCKETS, sizeof(struct inode *), error)};
    table->bucket_count = table->buckets ? FIRST_BUCKETS : 0;
    return table->buckets != NULL;
}

static void free_inode(struct inode *inode)
{
    scratch_release(inode->target.scratch);
    free(inode->name);
    free(inode);
}

void inode_table_free(struct inode_table *table)
{
    for (size_t i = 0; i < table->bucket_count; i++)
        for (struct inode *inode = table->buckets[i], *next; inode; inode = next) {
            next = inode->next_in_bucket;
            free_inode(inode);
        }
    free(table->buckets);
}

static struct inode **bucket_of(const struct inode_table *table, const struct inode *parent, const char *name)
{
    uint64_t hash = (uintptr_t)parent;
    while (*name)
        hash = hash * 131 + (uint8_t)*name++;
    return &table->buckets[tiff_hash(hash) & (table->bucket_count - 1)];
}

static void join_bucket(struct inode_table *table, struct inode *inode)
{
    struct inode **bucket = bucket_of(table, inode->parent, inode->name);
    inode->next_in_bucket = *bucket;
    *bucket = inode;
}

static void leave_bucket(struct inode_table *table, struct inode *inode)
{
    struct inode **link = bucket_of(table, inode->parent, inode->name);
    while (*link != inode)
        link = &(*link)->next_in_bucket;
    *link = inode->next_in_bucket;
}

/* Without the memory, the buckets stay as they are. */
static void resize(struct inode_table *table, size_t bucket_count)
{
    struct inode **old = table->buckets, **buckets = calloc(bucket_count, sizeof(struct inode *));
    if (!buckets)
        return;
    size_t old_count = table->bucket_count;
    table->buckets = buckets;
    table->bucket_count = bucket_count;
    for (size_t i = 0; i < old_count; i++)
        for (struct inode *inode = old[i], *next; inode; inode = next) {
            next = inode->next_in_bucket;
            join_bucket(table, inode);
        }
    free(old);
}

static struct inode *find_named(const struct inode_table *table, const struct inode *parent, const char *name)
{
    struct inode *inode = *bucket_of(table, parent, name);
    while (inode && !(inode->named && inode->parent == parent && strcmp(inode->name, name) == 0))
        inode = inode->next_in_bucket;
    return inode;
}

static struct inode *add_inode(struct inode_table *table, struct inode *parent, const char *name,
                               struct target target)
{
    struct inode *inode = malloc(sizeof *inode);
    char *own_name = strdup(name);
    if (!inode || !own_name) {
        free(inode);
        free(own_name);
        return NULL;
    }
    *inode = (struct inode){.target = target, .parent = parent, .name = own_name, .named = true};
    scratch_retain(target.scratch);
    parent->references++;
    if (++table->count > table->bucket_count)
        resize(table, 2 * table->bucket_count);
    join_bucket(table, inode);
    return inode;
}

struct inode *inode_get(struct inode_table *table, struct inode *parent, const char *name,
                        struct target target, struct tiff_error *error)
{
    pthread_mutex_lock(&table->lock);
    struct inode *inode = find_named(table, parent, name);
    if (inode &&
        !(inode->target.scratch == target.scratch && node_equal(&inode->target.node, &target.node))) {
        inode->named = false;
        inode = NULL;
    }
    if (!inode)
        inode = add_inode(table, parent, name, target);
    if (inode)
        inode->references++;
    pthread_mutex_unlock(&table->lock);
    return inode ? inode : tiff_no_memory_null(error);
}

struct inode *inode_find(struct inode_table *table, struct inode *parent, const char *name)
{
    pthread_mutex_lock(&table->lock);
    struct inode *inode = find_named(table, parent, name);
    if (inode)
        inode->references++;
    pthread_mutex_unlock(&table->lock);
    return inode;
}

void inode_retain(struct inode_table *table, struct inode *inode)
{
    pthread_mutex_lock(&table->lock);
    inode->references++;
    pthread_mutex_unlock(&table->lock);
}

static void release_locked(struct inode_table *table, struct inode *inode, uint64_t references)
{
    while (inode != &table->root && (inode->references -= references) == 0) {
        struct inode *parent = inode->parent;
        leave_bucket(table, inode);
        free_inode(inode);
        table->count--;
        inode = parent;
        references = 1;
    }
    if (table->bucket_count > FIRST_BUCKETS && table->count < table->bucket_count / 8)
        resize(table, table->bucket_count / 2);
}

void inode_release(struct inode_table *table, struct inode *inode, uint64_t references)
{
    pthread_mutex_lock(&table->lock);
    release_locked(table, inode, references);
    pthread_mutex_unlock(&table->lock);
}

void inode_delete(struct inode_table *table, struct inode *parent, const char *name)
{
    pthread_mutex_lock(&table->lock);
    struct inode *inode = find_named(table, parent, name);
    if (inode) {
        inode->named = false;
        inode->deleted = true;
    }
    pthread_mutex_unlock(&table->lock);
}

void inode_move(struct inode_table *table, struct inode *inode, struct inode *parent, char *name,
                struct target target)
{
    pthread_mutex_lock(&table->lock);
    struct inode *old_parent = inode->parent;
    struct scratch *old_scratch = inode->target.scratch;
    leave_bucket(table, inode);
    free(inode->name);
    inode->name = name;
    inode->parent = parent;
    inode->target = target;
    join_bucket(table, inode);
    scratch_retain(target.scratch);
    scratch_release(old_scratch);
    parent->references++;
    release_locked(table, old_parent, 1);
    pthread_mutex_unlock(&table->lock);
}

static void add_path(const struct inode *inode, struct tiff_buffer *out)
{
    if (!inode->parent)
        return;
    add_path(inode->parent, out);
    tiff_buffer_printf(out, "%s%s", inode->parent->parent ? "/" : "", inode->name);
}

void inode_path(struct inode_table *table, const struct inode *inode, struct tiff_buffer *out)
{
    pthread_mutex_lock(&table->lock);
    add_path(inode, out);
    pthread_mutex_unlock(&table->lock);
}
