/* Editors' swap, backup and temporary files: they live in memory, and never reach the TIFF. The caller holds
 * the volume's lock. */
#pragma once

#include "fs/node/node.h"

struct scratch {
    struct scratch_list *list;
    struct scratch *next;
    struct node folder;
    char name[NODE_NAME_SIZE];
    uint64_t number; /* unique, and rising along the list */
    struct stat status;
    struct tiff_buffer bytes; /* of a symbolic link: its target */
    bool changed;             /* since it was last saved to a node */
    _Atomic unsigned references;
};

/* Starts zeroed, with an initialised lock. */
struct scratch_list {
    pthread_mutex_t lock; /* for the list itself, and the names in it */
    struct scratch *first;
    _Atomic size_t count;
    _Atomic uint64_t next_number;
    _Atomic uint64_t bytes_held;
};

/* An empty one, in no folder yet, with one reference. `status` gives its type, mode and owner. */
struct scratch *scratch_new(struct scratch_list *list, const struct stat *status, struct tiff_error *error);
struct scratch *scratch_retain(struct scratch *scratch);
/* Needs no lock. */
void scratch_release(struct scratch *scratch);

/* Gives it a name, in place of any it had, and takes that name from any other. */
void scratch_place(struct scratch *scratch, const struct node *folder, const char *name);
void scratch_unlink(struct scratch *scratch);
struct scratch *scratch_find(struct scratch_list *list, const struct node *folder, const char *name);

/* Saves it as the node's whole contents. */
bool scratch_save(struct scratch *scratch, const struct node *node, struct tiff_error *error);

bool scratch_truncate(struct scratch *scratch, uint64_t size, struct tiff_error *error);
bool scratch_write(struct scratch *scratch, uint64_t offset, const void *bytes, size_t size,
                   struct tiff_error *error);
