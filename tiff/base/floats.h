/* IEEE floats of 16, 32 and 64 bits, and Adobe's of 24 (7 of exponent, 16 of fraction). Thread-safe. */
#pragma once

#include <stdint.h>

double tiff_float_value(uint64_t bits, unsigned depth);

/* Rounds to the nearest value, with ties to even. */
uint64_t tiff_float_bits(double value, unsigned depth);
