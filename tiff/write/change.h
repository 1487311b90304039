/* The options of an editor, and one change to a tag. */
#pragma once

#include "tiff/image/image.h"

enum { TIFF_MAX_VALUE_SIZE = 256 << 20 };

struct tiff_edit_options {
    bool repair;   /* also edits a file whose pointers pass its end; implies keep_old */
    bool keep_old; /* replaced bytes are neither zeroed nor used again */
};

/* A new value for one tag, or its deletion. */
struct tiff_change {
    uint16_t code, repeat;
    bool remove;
    uint16_t type; /* in a removal: the one to remember for tiff_edit_old_type(), or 0 */
    uint64_t count;
    const uint8_t *bytes; /* in the file's byte order */
};
