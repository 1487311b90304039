#include "fs/mount/inode.h"

#include <string.h>

#include "tiff/base/hash.h"

void inode_table_init(struct inode_table *table, struct node root)
{
    *table = (struct inode_table){.lock = PTHREAD_MUTEX_INITIALIZER,
                                  .root = {.volume = volume_retain(root.volume), .target.node = root}};
}

static void free_inode(struct inode *inode)
{
    scratch_release(inode->target.scratch);
    volume_release(inode->volume);
    free(inode->name);
    free(inode);
}

void inode_table_free(struct inode_table *table)
{
    for (size_t i = 0; i < table->by_name.capacity; i++)
        if (table->by_name.slots[i].value)
            free_inode(table->by_name.slots[i].value);
    tiff_map_free(&table->by_name);
    volume_release(table->root.volume);
}

static uint64_t hash_of(const struct inode *parent, const char *name)
{
    return tiff_hash_text((uintptr_t)parent, name);
}

static bool has_name(const void *candidate, const void *wanted)
{
    const struct inode *inode = candidate, *model = wanted;
    return inode->named && inode->parent == model->parent && strcmp(inode->name, model->name) == 0;
}

static struct inode *find_named(const struct inode_table *table, struct inode *parent, const char *name)
{
    return tiff_map_find(&table->by_name, hash_of(parent, name), has_name,
                         &(struct inode){.parent = parent, .name = (char *)name});
}

static struct inode *add_inode(struct inode_table *table, struct inode *parent, const char *name,
                               struct target target)
{
    struct inode *inode = malloc(sizeof *inode);
    char *own_name = strdup(name);
    if (!inode || !own_name || !tiff_map_add(&table->by_name, hash_of(parent, name), inode, NULL)) {
        free(inode);
        free(own_name);
        return NULL;
    }
    *inode = (struct inode){.volume = volume_retain(target.scratch ? parent->volume : target.node.volume),
                            .target = target,
                            .parent = parent,
                            .name = own_name,
                            .named = true};
    inode->reading =
        !target.scratch && target.node.kind->reads_all_bytes ? VOLUME_READ_ALL_BYTES : parent->reading;
    scratch_retain(target.scratch);
    parent->references++;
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
        tiff_map_remove(&table->by_name, hash_of(parent, inode->name), inode);
        free_inode(inode);

        inode = parent;
        references = 1;
    }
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
    tiff_map_remove(&table->by_name, hash_of(old_parent, inode->name), inode);
    free(inode->name);
    inode->name = name;
    inode->parent = parent;
    inode->target = target;
    tiff_map_add(&table->by_name, hash_of(parent, name), inode, NULL);
    scratch_retain(target.scratch);
    scratch_release(old_scratch);
    parent->references++;
    release_locked(table, old_parent, 1);
    pthread_mutex_unlock(&table->lock);
}

static void add_path(const struct inode *inode, struct tiff_buffer *out)
{
    if (!inode->parent || inode->parent->volume != inode->volume)
        return;
    add_path(inode->parent, out);
    tiff_buffer_printf(out, "%s%s", out->size ? "/" : "", inode->name);
}

void inode_path(struct inode_table *table, const struct inode *inode, struct tiff_buffer *out)
{
    pthread_mutex_lock(&table->lock);
    add_path(inode, out);
    pthread_mutex_unlock(&table->lock);
}
