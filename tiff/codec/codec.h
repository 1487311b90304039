/* The codec interface. Each codec is one file, and one row in table.c. All calls are thread-safe. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/layout/layout.h"

/* Spare bytes after every stored and decoded buffer, so that hot loops can move whole vectors. */
enum { TIFF_CODEC_SLACK = 64 };

/* What a decoder found. It starts as zeros. */
struct tiff_outcome {
    size_t produced;     /* on failure: the leading bytes of the output that are good */
    size_t consumed;     /* stored bytes up to the end code or checksum; 0 where the stream marks no end */
    uint64_t surplus;    /* decoded bytes that the stream holds beyond the segment's size, as far as seen */
    char warning[200];   /* the first problem that did not stop decoding, or "" */
    bool only_lacks_end; /* the warning is of a missing end code, which leaves no doubt about the pixels */
};

struct tiff_decoding {
    const struct tiff_layout *layout;
    const struct tiff_ifd *ifd;
    uint64_t index;
    struct tiff_shape shape;
    const uint8_t *in; /* fill order already undone; zeros in the slack */
    size_t in_size;
    uint8_t *out; /* shape.size bytes, not cleared: success means that every one was written */
    struct tiff_outcome *outcome;
};

struct tiff_encoding {
    const struct tiff_layout *layout;
    const struct tiff_ifd *ifd; /* the directory as it will be, for the codec's own tags */
    struct tiff_shape shape;
    const uint8_t *in; /* shape.size bytes, with the predictor and the byte order already applied */
    /* When one segment is replaced: a stored segment of the image, whose settings are copied. Else NULL. */
    const uint8_t *model;
    size_t model_size;
    struct tiff_buffer *out; /* appended to; the caller applies the fill order */
};

struct tiff_codec {
    const char *name;
    const char *package;     /* of the library that an optional codec needs */
    bool takes_predictor;    /* else the Predictor tag means nothing */
    bool orders_samples;     /* it gives and takes little-endian samples, whatever the file's byte order */
    bool ignores_fill_order; /* its stream is bytes, whatever FillOrder says */
    bool finds_own_data;     /* other tags may say where it is, so a segment may come with no bytes */
    bool lossy;
    uint8_t working_size; /* bytes of memory per sample that its library needs, if that is significant */

    /* Optional. Reads the codec's own tags, refuses what it cannot decode, and alters the layout to describe
     * what decode() gives. It comes before tiff_layout_derive(), runs for listings, and decodes nothing. */
    bool (*prepare)(struct tiff_layout *layout, const struct tiff_ifd *ifd, struct tiff_error *error);
    /* NULL where the codec is not built in. EIO, saying where and why, for damage. */
    bool (*decode)(const struct tiff_decoding *job, struct tiff_error *error);
    /* Optional. EINVAL, with the reason, for samples that the codec cannot hold. */
    bool (*can_encode)(const struct tiff_layout *layout, struct tiff_error *error);
    /* NULL where there is no encoder. */
    bool (*encode)(const struct tiff_encoding *job, struct tiff_error *error);
};

/* NULL for an unknown compression. */
const struct tiff_codec *tiff_codec_find(unsigned compression);

/* Each codec once, for a listing; NULL after the last. */
const struct tiff_codec *tiff_codec_at(size_t index);

/* Records a problem that did not stop decoding. Only the first warning is kept. */
void tiff_decoding_warn(const struct tiff_decoding *job, const char *format, ...) TIFF_PRINTF(2, 3);
