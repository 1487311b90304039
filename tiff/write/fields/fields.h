/* fields/: one fact, such as the author, in all the places where a page keeps it. Reading is thread-safe. */
#pragma once

#include "tiff/meta/properties.h"

extern const struct tiff_block_format tiff_fields_format;
