#include "tiff/codec/codecs.h"

const struct tiff_codec tiff_codec_ccitt_rle = {.name = "CCITT Modified Huffman"};

const struct tiff_codec tiff_codec_ccitt_rle_words = {.name = "CCITT Modified Huffman, word-aligned"};

const struct tiff_codec tiff_codec_group3 = {.name = "CCITT Group 3"};

const struct tiff_codec tiff_codec_group4 = {.name = "CCITT Group 4"};
