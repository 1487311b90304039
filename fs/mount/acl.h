/* The source's POSIX ACL, which the kernel then applies to the files of the tree. Thread-safe. */
#pragma once

#include <sys/types.h>

#include "tiff/base/buffer.h"

#define ACL_ATTRIBUTE "system.posix_acl_access"

/* Fills `out` with the attribute as Linux stores it. False if the file has none, or `out` has failed. */
bool acl_read(int fd, struct tiff_buffer *out);

/* Makes it the ACL of a file of the tree, which has `mode`: whoever may read a TIFF may search its folders.
 * `of_folder`: the ACL is that of a real folder. */
void acl_adapt(struct tiff_buffer *acl, mode_t mode, bool of_folder);
