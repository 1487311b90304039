#include "fs/fuse/splice.h"

#include <fcntl.h>
#include <unistd.h>

enum { SMALLEST = 16 << 10, PIPE_SIZE = 1 << 20 };

static void close_pipe(struct splice_pipe pipe)
{
    close(pipe.out);
    close(pipe.in);
}

void splice_pipes_free(struct splice_pipes *pipes)
{
    while (pipes->count)
        close_pipe(pipes->idle[--pipes->count]);
}

static bool take_pipe(struct splice_pipes *pipes, struct splice_pipe *pipe)
{
    pthread_mutex_lock(&pipes->lock);
    bool has_idle = pipes->count > 0;
    if (has_idle)
        *pipe = pipes->idle[--pipes->count];
    pthread_mutex_unlock(&pipes->lock);
    int ends[2];
    if (has_idle || pipe2(ends, O_CLOEXEC | O_NONBLOCK) != 0)
        return has_idle;
    *pipe = (struct splice_pipe){ends[0], ends[1]};
    if (fcntl(pipe->in, F_SETPIPE_SZ, PIPE_SIZE) >= 0)
        return true;
    close_pipe(*pipe);
    return false;
}

bool splice_load(struct splice_pipes *pipes, const struct tiff_source *source, struct tiff_extent extent,
                 struct splice_pipe *pipe)
{
    if (source->fd < 0 || extent.length < SMALLEST || extent.length > PIPE_SIZE / 2 ||
        !take_pipe(pipes, pipe))
        return false;
    off_t at = (off_t)(source->fd_offset + extent.offset);
    for (ssize_t moved; extent.length; extent.length -= moved) {
        moved = splice(source->fd, &at, pipe->in, NULL, extent.length, 0);
        if (moved <= 0) {
            close_pipe(*pipe);
            return false;
        }
    }
    return true;
}

void splice_finish(struct splice_pipes *pipes, struct splice_pipe pipe, bool emptied)
{
    pthread_mutex_lock(&pipes->lock);
    bool kept = emptied && pipes->count < TIFF_LENGTH(pipes->idle);
    if (kept)
        pipes->idle[pipes->count++] = pipe;
    pthread_mutex_unlock(&pipes->lock);
    if (!kept)
        close_pipe(pipe);
}
