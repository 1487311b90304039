#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Early libtiff wrote its codes lowest bit first, and widened them one code later than the specification. The
 * opening Clear code tells them apart. Takes a segment's first bytes, with FillOrder undone. Thread-safe. */
static inline bool tiff_lzw_is_old_style(const uint8_t *bytes, size_t size)
{
    return size >= 2 && bytes[0] == 0 && (bytes[1] & 1) != 0;
}
