/* Photoshop's two tags, laid out byte by byte. */
#pragma once

#include "tests/support/sample.h"

enum photoshop_method { PHOTOSHOP_RAW, PHOTOSHOP_RLE, PHOTOSHOP_ZIP, PHOTOSHOP_ZIP_PREDICTED };

struct photoshop_document {
    bool big_endian, wide;
    unsigned bits;
};

/* Its top left corner is at row -1, column 2. A mask has the same bounds. */
struct photoshop_layer {
    const char *name;
    const uint16_t *unicode_name; /* ends with 0; may be NULL */
    uint32_t width, height;
    bool hidden;
    enum photoshop_method method;
    unsigned channel_count;
    int ids[6];
    const uint32_t *values; /* channel after channel: integers, or the bits of floats */
};

void photoshop_add_resource(struct tiff_buffer *tag, uint16_t id, const char *name, const char *data);

/* Both start an empty tag with its heading. */
void photoshop_add_block(struct tiff_buffer *tag, struct photoshop_document document, const char *key,
                         const void *data, size_t size);
void photoshop_add_layers(struct tiff_buffer *tag, struct photoshop_document document,
                          const struct photoshop_layer *layers, size_t count);

/* Opens a one-pixel image that has `value` in the tag `code`. */
void photoshop_open(struct sample *sample, uint16_t code, struct tiff_buffer value, uint16_t photometric,
                    struct sample_options options);
