#include "tests/support/codec_fuzz.h"

CODEC_FUZZ_TARGET(TIFF_COMPRESSION_PIXAR_LOG)
