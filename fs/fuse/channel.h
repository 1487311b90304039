/* The connection to the kernel. Nothing outside this folder includes libfuse. Not thread-safe. */
#pragma once

#include "fs/mount/mount.h"

/* `options` are FUSE's own. From now on SIGINT, SIGTERM and SIGHUP end channel_serve(). */
struct channel *channel_new(struct mount *mount, const char *options, struct tiff_error *error);
void channel_free(struct channel *channel);

/* libfuse prints why this fails. */
bool channel_mount(struct channel *channel, const char *path);

/* Whether the kernel still has the file system, if only for files that are open. */
bool channel_is_connected(struct channel *channel);
void channel_unmount(struct channel *channel);

/* Answers requests until the unmount or a signal; those under way are finished. */
bool channel_serve(struct channel *channel, bool single_threaded, struct tiff_error *error);
