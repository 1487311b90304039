/* Opening FILE as the options ask: to read, to edit, or to edit a copy. Not thread-safe. */
#pragma once

#include "fs/cli/options.h"

struct input {
    struct tiff_source *source; /* until the volume takes it over */
    struct tiff_cache *cache;
    struct tiff_pool *pool; /* both for all the files of the process */
    struct volume *volume;
    int spool_fd;
    const char *copy; /* the output= file, which input_close() deletes unless this is cleared */
};

/* A failure names the file. Call input_close() either way. */
bool input_open(struct input *input, const struct options *options, struct tiff_error *error);
void input_close(struct input *input);
