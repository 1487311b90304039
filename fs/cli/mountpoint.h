/* The mount point, which is created if it is missing and then removed at unmount. Not thread-safe. */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "tiff/base/error.h"

struct mountpoint {
    char path[PATH_MAX]; /* absolute */
    bool made;
};

/* Finds or makes the folder `given`, or with NULL, the one named after `file`. A failure names it. */
bool mountpoint_prepare(struct mountpoint *mountpoint, const char *given, const char *file, bool is_folder,
                        struct tiff_error *error);

/* Removes it if it was made. */
void mountpoint_tidy(const struct mountpoint *mountpoint);

/* The device of what is mounted there now, or 0. Sends no request to a FUSE daemon. */
dev_t mountpoint_device(const struct mountpoint *mountpoint);
