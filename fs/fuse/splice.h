/* Pipes that carry a source's pages to the kernel with no copy. Thread-safe. */
#pragma once

#include <pthread.h>

#include "tiff/base/checked.h"
#include "tiff/io/source.h"

struct splice_pipe {
    int out, in;
};

/* Starts as SPLICE_PIPES_EMPTY. */
struct splice_pipes {
    pthread_mutex_t lock;
    struct splice_pipe idle[16];
    size_t count;
};

#define SPLICE_PIPES_EMPTY ((struct splice_pipes){.lock = PTHREAD_MUTEX_INITIALIZER})

void splice_pipes_free(struct splice_pipes *pipes);

/* Gives a pipe that holds all of the extent. False if it is not worth it, or any byte is missing: a short
 * answer would pass for the end of the file, where an ordinary read gives the error. */
bool splice_load(struct splice_pipes *pipes, const struct tiff_source *source, struct tiff_extent extent,
                 struct splice_pipe *pipe);

/* Keeps a pipe that has been `emptied` for the next use. */
void splice_finish(struct splice_pipes *pipes, struct splice_pipe pipe, bool emptied);
