/* Since Linux 6.6, a file that is read past the page cache can be mapped all the same, if the daemon asks for
 * that in its first answer. libfuse cannot before 3.16, so the wish is added to the answer on its way. */
#pragma once

#include <stdbool.h>
#include <sys/uio.h>

/* Starts as {0}. The kernel sends no other request until the first is answered. */
struct handshake {
    _Atomic bool offered, answered;
};

void handshake_see_request(struct handshake *handshake, const void *request, size_t size);
void handshake_amend_answer(struct handshake *handshake, const struct iovec *parts, int count);
