/* A small file with tags of every form, for the tests and the fuzzers of tags. */
#pragma once

#include "tests/support/sample.h"

/* One grey page of 4 by 4 pixels and 2 bits, with an Exif and a GPS directory. */
void tagged_open(struct sample *sample, struct tiff_format format, struct sample_options options);

/* Files of that sample, one for each way of parsing, by any number. */
const char *tagged_path(uint8_t number);

/* The node of a file, whether it is there or would be made by saving it. */
struct node tagged_node(struct sample *sample, const char *path);

/* Checks `content` as if it arrived in writes of `step` bytes, and saves nothing. */
bool tagged_check(struct sample *sample, const char *path, const void *content, size_t size, size_t step,
                  struct tiff_error *error);

/* Saves any content to `path`, and aborts unless this holds: what a write refuses cannot be saved; a
 * refusal changes nothing; and what the file shows afterwards can be saved again as no edit. */
void tagged_save_anything(struct sample *sample, const char *path, const uint8_t *content, size_t size);
