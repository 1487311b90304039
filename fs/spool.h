/* Room for drafts that are too large for memory. */
#ifndef FS_SPOOL_H
#define FS_SPOOL_H

#include "tiff/error.h"

/* `fd` is an empty file with no name, which stays the caller's; or -1 to keep everything in memory. */
struct spool *spool_new(int fd, struct tiff_error *error);
void spool_free(struct spool *spool);

#endif
