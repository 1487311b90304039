#include "fs/spool.h"

#include "tiff/memory.h"

struct spool {
    int fd;
};

struct spool *spool_new(int fd, struct tiff_error *error)
{
    struct spool *spool = tiff_allocate_zeroed(1, sizeof *spool, error);
    if (spool)
        spool->fd = fd;
    return spool;
}

void spool_free(struct spool *spool)
{
    free(spool);
}
