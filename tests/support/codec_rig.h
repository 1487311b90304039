/* One segment, put straight through a codec, in buffers of just the promised size. */
#pragma once

#include "tests/support/builder.h"
#include "tiff/codec/codec.h"

/* The tags of a chunky image in one strip. A field of 0 leaves its tag out, but for the photometric. */
struct codec_case {
    uint16_t compression, width, height, photometric, predictor;
    uint8_t bits, samples, format;
    uint8_t block_width, block_height; /* YCbCrSubSampling */
    uint8_t options;                   /* T4Options, or the second of the LercParameters */
    uint8_t big_endian;
    uint8_t tiled; /* the strip is a tile */
};

struct codec_rig {
    struct builder file; /* the image as a whole TIFF */
    struct tiff_source *source;
    struct tiff_ifd *ifd;
    struct tiff_layout layout;
    struct tiff_shape shape;
    uint8_t *decoded;
    struct tiff_outcome outcome;
};

#define AUTO_CODEC_RIG TIFF_CLEANUP(codec_rig_close) struct codec_rig

/* Fails where the tags describe nothing that can be decoded. Close the rig either way. */
bool codec_rig_open(struct codec_rig *rig, struct codec_case tags, const void *stored, size_t size,
                    struct tiff_error *error);
void codec_rig_close(struct codec_rig *rig);

/* Fills `decoded` with `fill`, then sets it and `outcome` to what the codec alone gives. */
bool codec_rig_decode(struct codec_rig *rig, const void *stored, size_t size, uint8_t fill,
                      struct tiff_error *error);

/* Adds to `out` what the codec alone makes of the segment's bytes. */
bool codec_rig_encode(const struct codec_rig *rig, const void *decoded, struct tiff_buffer *out,
                      struct tiff_error *error);
