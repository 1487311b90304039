/* Recognises what known writers leave between structures. Each test is exact, because a match turns a warning
 * into a note, and hidden data must not pass as padding. Thread-safe. */
#pragma once

#include "tiff/image/byte_refs.h"

/* Bytes that nothing refers to. */
struct tiff_hole {
    uint64_t offset, end;
    const struct tiff_byte_owner *before, *after; /* that touch it; `after` is NULL at the end of the file */
};

/* Padding that is explained up to `end`. `what` is NULL if there is none. */
struct tiff_padding {
    uint64_t end;
    const char *what;
    bool ambiguous; /* other data could start with the same bytes */
};

/* Looks at the bytes from `offset` on, of which `data` is the first that is not zero. */
bool tiff_find_known_padding(struct tiff_file *file, const struct tiff_hole *hole, uint64_t offset,
                             uint64_t data, struct tiff_padding *padding, struct tiff_error *error);

/* Whether `earlier` runs into `later` because of a known, harmless bug in a writer. */
bool tiff_is_known_overlap(const struct tiff_byte_owner *earlier, const struct tiff_byte_owner *later);
