/* Compression 7, and DNG's 34892: each segment is a JPEG stream, whose tables may be in JPEGTables. */
#include "tiff/codec/jpeg/settings.h"

#include "tiff/codec/codecs.h"
#include "tiff/codec/jpeg/encode.h"
#include "tiff/codec/jpeg/stored.h"

/* Writers that do not subsample separate planes forget that a missing YCbCrSubSampling means 2, 2. */
static bool has_whole_chroma_planes(const struct tiff_layout *layout, const struct tiff_ifd *ifd)
{
    if (!layout->planar || !tiff_layout_is_subsampled(layout) || layout->segment_width < 2)
        return false;
    struct tiff_jpeg_header header;
    return tiff_jpeg_peek(ifd->source, tiff_jpeg_stated_segment(ifd, tiff_jpeg_segments_in_plane(layout)),
                          &header) &&
           header.frame.width == layout->segment_width && header.frame.height >= layout->segment_height;
}

static bool prepare(struct tiff_layout *layout, const struct tiff_ifd *ifd, struct tiff_error *error)
{
    if (!tiff_jpeg_check_samples(layout, error))
        return false;
    struct tiff_jpeg_settings *settings = layout->codec_state =
        tiff_allocate_zeroed(1, sizeof *settings, error);
    if (!settings)
        return false;
    settings->across = settings->down = 1;
    settings->colour = tiff_jpeg_decide_colour(layout);
    if (settings->colour == TIFF_JPEG_YCBCR)
        tiff_jpeg_tagged_subsampling(ifd, &settings->across, &settings->down);
    else if (!layout->planar && layout->samples == 3)
        settings->colour = tiff_jpeg_tagged_colour(ifd);
    if (has_whole_chroma_planes(layout, ifd))
        layout->block_width = layout->block_height = 1;

    struct tiff_error why;
    if (tiff_jpeg_read_shared_tables(ifd, &settings->shared, &why))
        return true;
    settings->bad_tables = why;
    return why.code != ENOMEM || tiff_no_memory(error);
}

/* Colours follow the tags, and subsampling follows the stream. Warns where the two disagree. */
static void warn_of_disagreement(const struct tiff_decoding *job, const struct tiff_jpeg_header *header)
{
    const struct tiff_jpeg_settings *settings = job->layout->codec_state;
    const struct tiff_jpeg_component *components = header->frame.components;
    if (header->frame.count < 3)
        return;
    unsigned across = components[0].across / components[1].across,
             down = components[0].down / components[1].down;
    bool differs = across != settings->across || down != settings->down;
    if (differs && settings->colour == TIFF_JPEG_YCBCR && tiff_ifd_find(job->ifd, TIFF_TAG_YCBCR_SUBSAMPLING))
        tiff_decoding_warn(
            job, "the JPEG's subsampling is %u, %u, and YCbCrSubSampling says %u, %u; the JPEG's is used",
            across, down, settings->across, settings->down);
    if (settings->colour == TIFF_JPEG_AS_MARKED || tiff_jpeg_is_ycbcr(settings->colour, header))
        return;
    if (differs && job->layout->photometric == TIFF_PHOTOMETRIC_RGB)
        tiff_decoding_warn(
            job, "the JPEG is subsampled as YCbCr is, and PhotometricInterpretation says RGB; if the "
                 "colours look wrong, that tag is the cause");
    if (header->frame.count == 4 && header->adobe_at && header->transform == TIFF_JPEG_YCCK_TRANSFORM)
        tiff_decoding_warn(
            job, "the JPEG is marked as YCCK, which TIFF has no tag for; its samples are as stored");
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    const struct tiff_jpeg_settings *settings = job->layout->codec_state;
    struct tiff_jpeg_stream stream = {.job = job,
                                      .reader = {.bytes = job->in, .size = job->in_size},
                                      .header.tables = settings->shared,
                                      .colour = settings->colour};
    if (settings->bad_tables.code)
        tiff_decoding_warn(job, "JPEGTables is not used: %s", settings->bad_tables.message);
    if (!tiff_jpeg_decode_stream(&stream, error)) {
        if (settings->bad_tables.code)
            tiff_error_append(error, " (in JPEGTables, %s)", settings->bad_tables.message);
        return false;
    }
    warn_of_disagreement(job, &stream.header);
    return true;
}

const struct tiff_codec tiff_codec_jpeg = {
    .name = "JPEG",
    .orders_samples = true,
    .ignores_fill_order = true,
    .lossy = true,
    .prepare = prepare,
    .decode = decode,
    .can_encode = tiff_jpeg_can_encode,
    .encode = tiff_jpeg_encode,
};
