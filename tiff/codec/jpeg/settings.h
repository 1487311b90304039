/* What prepare() leaves in the layout's `codec_state` for compression 7. */
#pragma once

#include "tiff/codec/jpeg/stream.h"

struct tiff_jpeg_settings {
    enum tiff_jpeg_colour colour;
    unsigned across, down; /* the tags' subsampling, for chunky YCbCr; else 1, 1 */
    struct tiff_jpeg_tables shared;
    struct tiff_error bad_tables; /* why JPEGTables could not be read; its code is 0 if all is well */
};
