#include "tiff/codec/codecs.h"

const struct tiff_codec tiff_codec_packbits = {.name = "PackBits"};
