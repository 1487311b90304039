/* Images to make pictures of, and a strict reader of the PNGs that result. */
#pragma once

#include "tests/support/sample.h"

struct picture {
    uint32_t width, height;
    unsigned channels, depth; /* a palette counts as 3 channels */
    bool indexed;
    bool has_key; /* tRNS: the transparent colour */
    unsigned key[3];
    uint8_t palette[256][3];
    uint32_t density[2];
    bool in_metres;
    struct tiff_buffer profile, lines;
};

#define AUTO_PICTURE TIFF_CLEANUP(picture_free) struct picture

/* Checks every length, CRC and Adler-32, and the order of the chunks. */
struct picture picture_parse(const uint8_t *bytes, size_t size);
struct picture picture_read(struct sample *sample, const char *path);
/* Ends the builder's page, frees the builder, and reads ifd/0/image.png. */
struct picture picture_of(struct builder *builder);
void picture_free(struct picture *picture);

unsigned picture_at(const struct picture *picture, uint32_t x, uint32_t y, unsigned channel);

/* Fails the test unless the picture's values, in order, are these, give or take `tolerance`. */
void picture_expect(const struct picture *picture, unsigned tolerance, const unsigned *values, size_t count);
#define assert_picture(picture, tolerance, ...)                                                              \
    picture_expect(picture, tolerance, (const unsigned[]){__VA_ARGS__},                                      \
                   sizeof((const unsigned[]){__VA_ARGS__}) / sizeof(unsigned))

/* Fields of 0 stand for 1, but for the photometric. */
struct picture_case {
    uint32_t width, height;
    uint16_t photometric, samples, bits, format;
};

/* Starts a little-endian file with the tags and the one uncompressed strip of such an image. */
void picture_start(struct builder *builder, struct picture_case image, const void *stored);
