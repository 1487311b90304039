#include "tests/support/codec_fuzz.h"

#include <stdio.h>
#include <string.h>

#include "tests/support/sample.h"
#include "tiff/codec/predictor.h"
#include "tiff/pixels/unpack.h"

/* Larger segments find nothing more, and slow the search. */
enum { LARGEST_SEGMENT = 1 << 18 };

static void require(bool holds, const char *promise)
{
    if (!holds) {
        fprintf(stderr, "broken promise: %s\n", promise);
        abort();
    }
}

/* Two runs over different leftovers show any byte that the decoder calls good and did not write. */
static bool decode_twice(struct codec_rig *rig, const uint8_t *stored, size_t size)
{
    struct tiff_error error = {0};
    bool decoded = codec_rig_decode(rig, stored, size, 0x00, &error);
    require(decoded || (error.code != 0 && error.message[0]), "a failure has a reason");
    require(rig->outcome.produced <= rig->shape.size, "no more is produced than the segment holds");
    require(rig->outcome.consumed <= size, "no more is consumed than is stored");
    size_t good = decoded ? rig->shape.size : rig->outcome.produced;
    TIFF_AUTO_FREE uint8_t *first = tiff_steal(&rig->decoded);
    require(codec_rig_decode(rig, stored, size, 0xFF, &error) == decoded, "decoding is repeatable");
    require(good == 0 || memcmp(first, rig->decoded, good) == 0, "every good byte is written");
    return decoded;
}

static void encode_and_decode(struct codec_rig *rig)
{
    TIFF_AUTO_BUFFER stored = {0};
    const struct tiff_codec *codec = rig->layout.codec;
    if (!codec->encode || codec->lossy || !codec_rig_encode(rig, rig->decoded, &stored, NULL))
        return;
    TIFF_AUTO_FREE uint8_t *first = tiff_steal(&rig->decoded);
    require(codec_rig_decode(rig, stored.data, stored.size, 0xFF, NULL), "what is encoded decodes");
    require(!rig->outcome.warning[0] && rig->outcome.surplus == 0, "what is encoded is clean");
    require(memcmp(first, rig->decoded, rig->shape.size) == 0, "a lossless codec loses nothing");
}

static void unpack_last_row(struct codec_rig *rig)
{
    size_t pixel_size = (size_t)rig->layout.sample_size * rig->shape.samples;
    TIFF_AUTO_FREE uint8_t *row = tiff_allocate(rig->shape.width, pixel_size, NULL);
    if (row && tiff_predictor_undo(&rig->layout, &rig->shape, rig->decoded, rig->shape.rows, NULL))
        tiff_unpack(&rig->layout, &rig->shape, rig->decoded, 0, rig->shape.height - 1, rig->shape.width,
                    TIFF_ALL_SAMPLES, row, pixel_size);
}

void codec_fuzz(const uint16_t *compressions, size_t count, const uint8_t *data, size_t size)
{
    struct codec_case tags;
    if (size < sizeof tags || count == 0)
        return;
    memcpy(&tags, data, sizeof tags);
    data += sizeof tags;
    size -= sizeof tags;
    size_t known = 0;
    while (known < count && compressions[known] != tags.compression)
        known++;
    tags.compression = compressions[known < count ? known : tags.compression % count];

    AUTO_CODEC_RIG rig;
    if (codec_rig_open(&rig, tags, data, size, NULL) && rig.shape.size <= LARGEST_SEGMENT &&
        decode_twice(&rig, data, size)) {
        encode_and_decode(&rig);
        unpack_last_row(&rig);
    }
}

void codec_fuzz_keep_seed(const char *target, struct codec_case tags, const void *stored, size_t size)
{
    TIFF_AUTO_BUFFER seed = {0};
    tiff_buffer_add(&seed, &tags, sizeof tags);
    tiff_buffer_add(&seed, stored, size);
    sample_keep_seed(target, seed.data, seed.size);
}
