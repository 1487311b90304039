/* The options of an editor, and one change to a tag. */
#pragma once

#include "tiff/image/image.h"

enum { TIFF_MAX_VALUE_SIZE = 256 << 20 };

struct tiff_edit_options {
    bool repair;   /* also edits a file whose pointers pass its end; implies keep_old */
    bool keep_old; /* replaced bytes are neither zeroed nor used again */
    /* Optional. A commit calls it with false before the switch, and with true once the tree shows the new
     * state. In between, no other thread may read the file. */
    void (*admit_readers)(void *context, bool admit);
    void *context;
};

/* A new value for one tag, or its deletion. */
struct tiff_change {
    uint16_t code, repeat;
    bool remove;
    uint16_t type; /* in a removal: the one to remember for tiff_edit_old_type(), or 0 */
    uint64_t count;
    const uint8_t *bytes; /* in the file's byte order */
};
