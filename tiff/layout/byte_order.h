/* The order of bits and bytes in stored samples. Thread-safe. */
#pragma once

#include "tiff/layout/layout.h"

/* Turns FillOrder 2 into 1, or back. */
void tiff_reverse_bits(uint8_t *data, size_t size);

/* Turns `size` bytes of whole samples from the file's byte order to the decoded one, or back. */
void tiff_swap_samples(const struct tiff_layout *layout, unsigned plane, uint8_t *data, size_t size);
