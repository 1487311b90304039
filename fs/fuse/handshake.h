/* Since Linux 6.6, a direct_io file can be mapped if the daemon sets FUSE_DIRECT_IO_ALLOW_MMAP in its
 * INIT reply. libfuse before 3.16 cannot, so we add the flag to the reply as it is written. */
#pragma once

#include <stdbool.h>
#include <sys/uio.h>

/* Starts as {0}. Needs no lock: the kernel sends no other request until the first is answered. */
struct handshake {
    _Atomic bool offered, answered;
};

void handshake_see_request(struct handshake *handshake, const void *request, size_t size);
void handshake_amend_answer(struct handshake *handshake, const struct iovec *parts, int count);
