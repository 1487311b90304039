#include "tiff/codec/codecs.h"

const struct tiff_codec tiff_codec_old_jpeg = {.name = "Old-style JPEG"};
