/* A visit to the whole tree, as a tool such as `grep -r` makes it, within bounds. */
#pragma once

#include "fs/nodes/root.h"

struct walk {
    unsigned files, failures;
    unsigned out_of_memory;
    uint64_t digest; /* of every name and byte that was read */
    /* The first promise of the tree that was broken, or "". */
    char fault[2 * TIFF_MESSAGE_SIZE];
};

/* Lists the first few entries of each folder, and reads the start and the end of each file. */
struct walk walk_tree(struct volume *volume);
