#include "tests/support/codec_rig.h"

#include <string.h>

#include "tiff/image/image.h"

static void add_tags(struct builder *file, struct codec_case tags, uint64_t offset, size_t size)
{
    const uint16_t optional[][2] = {{TIFF_TAG_BITS_PER_SAMPLE, tags.bits},
                                    {TIFF_TAG_SAMPLES_PER_PIXEL, tags.samples},
                                    {TIFF_TAG_SAMPLE_FORMAT, tags.format},
                                    {TIFF_TAG_PREDICTOR, tags.predictor},
                                    {TIFF_TAG_ROWS_PER_STRIP, tags.tiled ? 0 : tags.height},
                                    {TIFF_TAG_TILE_WIDTH, tags.tiled ? tags.width : 0},
                                    {TIFF_TAG_TILE_LENGTH, tags.tiled ? tags.height : 0}};
    for (size_t i = 0; i < TIFF_LENGTH(optional); i++)
        if (optional[i][1] != 0)
            builder_short(file, optional[i][0], optional[i][1]);
    builder_short(file, TIFF_TAG_COMPRESSION, tags.compression);
    builder_short(file, TIFF_TAG_IMAGE_WIDTH, tags.width);
    builder_short(file, TIFF_TAG_IMAGE_LENGTH, tags.height);
    builder_short(file, TIFF_TAG_PHOTOMETRIC, tags.photometric);
    builder_long(file, tags.tiled ? TIFF_TAG_TILE_OFFSETS : TIFF_TAG_STRIP_OFFSETS, offset);
    builder_long(file, tags.tiled ? TIFF_TAG_TILE_BYTE_COUNTS : TIFF_TAG_STRIP_BYTE_COUNTS, size);
    if (tags.block_width != 0)
        builder_short(file, TIFF_TAG_YCBCR_SUBSAMPLING, tags.block_width, tags.block_height);
    if (tags.compression == TIFF_COMPRESSION_LERC)
        builder_long(file, TIFF_TAG_LERC_PARAMETERS, 4, tags.options);
    else if (tags.options != 0)
        builder_long(file, TIFF_TAG_T4_OPTIONS, tags.options);
}

bool codec_rig_open(struct codec_rig *rig, struct codec_case tags, const void *stored, size_t size,
                    struct tiff_error *error)
{
    struct tiff_format format = {.big_endian = tags.big_endian != 0};
    *rig = (struct codec_rig){0};
    builder_start(&rig->file, format);
    add_tags(&rig->file, tags, builder_put(&rig->file, size > 0 ? stored : "", size), size);
    uint64_t offset = builder_page(&rig->file);
    rig->source = tiff_source_from_memory(rig->file.bytes.data, rig->file.bytes.size, error);
    rig->ifd = rig->source ? tiff_ifd_read(rig->source, format, offset, error) : NULL;
    if (!rig->ifd || !tiff_image_layout(&rig->layout, rig->ifd, error))
        return false;
    rig->shape = tiff_layout_shape(&rig->layout, 0);
    return true;
}

void codec_rig_close(struct codec_rig *rig)
{
    free(rig->decoded);
    tiff_layout_free(&rig->layout);
    free(rig->ifd);
    if (rig->source)
        tiff_source_close(rig->source);
    builder_free(&rig->file);
    *rig = (struct codec_rig){0};
}

static uint8_t *copy_with_slack(const void *bytes, size_t size, struct tiff_error *error)
{
    uint8_t *copy = tiff_allocate_zeroed(size + TIFF_CODEC_SLACK, 1, error);
    if (copy && size > 0)
        memcpy(copy, bytes, size);
    return copy;
}

bool codec_rig_decode(struct codec_rig *rig, const void *stored, size_t size, uint8_t fill,
                      struct tiff_error *error)
{
    TIFF_AUTO_FREE uint8_t *in = copy_with_slack(stored, size, error);
    if (!rig->decoded)
        rig->decoded = tiff_allocate(rig->shape.size + TIFF_CODEC_SLACK, 1, error);
    if (!in || !rig->decoded)
        return false;
    memset(rig->decoded, fill, rig->shape.size + TIFF_CODEC_SLACK);
    rig->outcome = (struct tiff_outcome){0};
    struct tiff_decoding job = {.layout = &rig->layout,
                                .ifd = rig->ifd,
                                .shape = rig->shape,
                                .in = in,
                                .in_size = size,
                                .out = rig->decoded,
                                .outcome = &rig->outcome};
    return rig->layout.codec->decode(&job, error);
}

bool codec_rig_encode(const struct codec_rig *rig, const void *decoded, struct tiff_buffer *out,
                      struct tiff_error *error)
{
    const struct tiff_codec *codec = rig->layout.codec;
    TIFF_AUTO_FREE uint8_t *in = copy_with_slack(decoded, rig->shape.size, error);
    struct tiff_encoding job = {
        .layout = &rig->layout, .ifd = rig->ifd, .shape = rig->shape, .in = in, .out = out};
    return in && (!codec->can_encode || codec->can_encode(&rig->layout, error)) && codec->encode(&job, error);
}
