/* Checks a JPEG 2000 codestream's headers before OpenJPEG spends memory and time on them. Thread-safe. */
#pragma once

#include "tiff/codec/codec.h"

struct jpeg2000_codestream {
    const uint8_t *bytes;
    size_t size;
    uint32_t left, top, width, height; /* on its reference grid */
};

/* Finds the codestream, bare or in a JP2 file. Fails unless it fits the segment, has all its tiles, and is
 * cut into a sane number of parts. Sets `consumed` where the stream is bare. */
bool jpeg2000_survey(const struct tiff_decoding *job, struct jpeg2000_codestream *stream,
                     struct tiff_error *error);
