/* Gives each path of names a number that lasts as long as the volume, for nodes that have no number of their
 * own. 0 is the empty path. Thread-safe. */
#pragma once

#include <pthread.h>

#include "tiff/base/buffer.h"
#include "tiff/base/map.h"
#include "tiff/base/vector.h"

/* Starts zeroed, with an initialised lock. */
struct paths {
    pthread_mutex_t lock;
    TIFF_VECTOR(struct path_step *) steps;
    struct tiff_map by_name;
};

void paths_free(struct paths *paths);

/* The number of `name` below `parent`, or 0 on failure. */
uint32_t paths_add(struct paths *paths, uint32_t parent, const char *name, struct tiff_error *error);

bool paths_has(struct paths *paths, uint32_t parent, const char *name);

/* Adds the names, with slashes between. */
void paths_print(struct paths *paths, uint32_t number, struct tiff_buffer *out);
