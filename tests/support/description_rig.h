/* A page whose tags hold keys, for the tests and the fuzzer of description/. */
#pragma once

#include "tests/support/sample.h"

#define DESCRIPTION "ifd/0/description/"

/* The input's first byte chooses the tag, and the rest is its value: D for ImageDescription, F for FEI's, Z
 * for Zeiss's, and J for ImageJ's notes, which follow a count and that many sizes of one byte each. */
void description_open(struct sample *sample, const void *input, size_t size);
