#include "tiff/codec/codecs.h"

const struct tiff_codec tiff_codec_jpeg2000 = {.name = "JPEG 2000"};
