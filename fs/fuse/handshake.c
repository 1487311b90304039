#include "fs/fuse/handshake.h"

#include <linux/fuse.h>
#include <stddef.h>

enum { DIRECT_IO_ALLOW_MMAP = 1 << 4 }; /* in `flags2` */

void handshake_see_request(struct handshake *handshake, const void *request, size_t size)
{
    const struct fuse_in_header *header = request;
    const struct fuse_init_in *init = (const void *)(header + 1);
    if (size >= sizeof *header + sizeof *init && header->opcode == FUSE_INIT)
        handshake->offered = (init->flags & FUSE_INIT_EXT) && (init->flags2 & DIRECT_IO_ALLOW_MMAP);
}

void handshake_amend_answer(struct handshake *handshake, const struct iovec *parts, int count)
{
    if (handshake->answered)
        return;
    handshake->answered = true;
    handshake->offered = handshake->offered && count == 2 && parts[1].iov_len == sizeof(struct fuse_init_out);
    if (handshake->offered) {
        struct fuse_init_out *init = parts[1].iov_base;
        init->flags |= FUSE_INIT_EXT;
        init->flags2 |= DIRECT_IO_ALLOW_MMAP;
    }
}
