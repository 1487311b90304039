/* Shells ignore an error from close(), so a text is judged while it is being written. This decides when, for
 * every format. The caller holds the volume's lock exclusively. */
#pragma once

#include "fs/node/node.h"

/* After a write: `text` runs up to that write's end, and its first `checked` bytes have passed before. Fails
 * once no continuation could be saved, or a complete line would be refused. All the calls for one file
 * together take linear time. */
bool early_check(const struct node *node, struct tiff_span text, size_t checked, struct tiff_error *error);
