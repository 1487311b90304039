/* The rows of a zlib stream in the file, in any order and in little memory. Not thread-safe. */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/io/source.h"

struct photoshop_zip;

struct photoshop_zip *photoshop_zip_open(struct tiff_source *source, struct tiff_extent stored,
                                         size_t row_size, uint32_t rows, struct tiff_error *error);
void photoshop_zip_close(struct photoshop_zip *zip);

/* The last row fails too if the checksum is wrong. */
bool photoshop_zip_read(struct photoshop_zip *zip, uint32_t y, uint8_t *out, struct tiff_error *error);
