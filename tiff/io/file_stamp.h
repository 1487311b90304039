/* Tells another program's change to an open file from our own, and from a change to its attributes alone.
 * Not thread-safe. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

struct tiff_file_stamp {
    struct stat status;
    bool writable;
    uint64_t attributes; /* a hash of the extended attributes, if the file is writable */
    time_t written;      /* when we last wrote, if the server may not have stamped that yet; else 0 */
};

/* Fails with errno set. */
bool tiff_file_stamp_init(struct tiff_file_stamp *stamp, int fd);

/* Each brings the stamp up to date, and returns false if the file may have been changed by somebody else. */
bool tiff_file_stamp_after_write(struct tiff_file_stamp *stamp, int fd);
bool tiff_file_stamp_verify(struct tiff_file_stamp *stamp, int fd);
