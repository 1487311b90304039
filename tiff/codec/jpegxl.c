#include "tiff/codec/codecs.h"

const struct tiff_codec tiff_codec_jpegxl = {.name = "JPEG XL"};
