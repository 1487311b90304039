/* A program's system calls, made on a mount as the kernel would pass them on. Each gives 0 or an errno. */
#pragma once

#include "fs/mount/mount.h"
#include "fs/nodes/root.h"

/* With a reference, for inode_release(). */
int client_find(struct mount *mount, const char *path, struct mount_entry *entry);

/* `flags` may have O_CREAT. */
int client_open(struct mount *mount, const char *path, int flags, struct handle **handle);
int client_write(struct mount *mount, struct handle *handle, uint64_t offset, const char *text);
/* Adds to `out`. */
int client_read(struct mount *mount, struct handle *handle, struct tiff_extent range,
                struct tiff_buffer *out);
int client_close(struct mount *mount, struct handle *handle);

/* Whole files. The first reads in steps of `step` bytes, and replaces what `out` held. */
int client_read_file(struct mount *mount, const char *path, size_t step, struct tiff_buffer *out);
int client_write_file(struct mount *mount, const char *path, const void *bytes, size_t size);
int client_remove(struct mount *mount, const char *path);
int client_rename(struct mount *mount, const char *path, const char *new_path);
