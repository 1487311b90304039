#include "tiff/codec/codecs.h"

const struct tiff_codec tiff_codec_sgilog = {.name = "SGILog"};

const struct tiff_codec tiff_codec_sgilog24 = {.name = "SGILog24"};
