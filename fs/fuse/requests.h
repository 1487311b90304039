/* The channel's state and its request handlers, which are thread-safe. */
#pragma once

#define FUSE_USE_VERSION 312
#include <fuse_lowlevel.h>

#include "fs/fuse/handshake.h"
#include "fs/fuse/notifier.h"
#include "fs/fuse/splice.h"
#include "fs/mount/mount.h"

struct channel {
    struct fuse_session *session;
    struct mount *mount;
    struct splice_pipes pipes;
    struct handshake handshake;
    struct notifier notifier;
    bool can_splice;
};

/* Their user data is the channel. */
extern const struct fuse_lowlevel_ops channel_requests;
