/* ImageJ's Info and Labels. Thread-safe. */
#pragma once

#include "tiff/meta/description/part.h"

enum { TIFF_TAG_IMAGEJ_BYTE_COUNTS = 50838, TIFF_TAG_IMAGEJ_METADATA = 50839 };

extern const struct tiff_syntax tiff_imagej_notes_syntax;
