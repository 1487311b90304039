/* The text after the TIFF header by which GDAL knows a cloud-optimised GeoTIFF. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"

/* It promises that each tile has its length before it, little-endian, and its last bytes again after it. */
enum { TIFF_GHOST_FRAME_SIZE = 4 };

void tiff_ghost_header_write(bool interleaves_masks, struct tiff_buffer *out);
