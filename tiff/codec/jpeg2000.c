/* JPEG 2000, through OpenJPEG: each segment is a codestream or a JP2 file. */
#include "config.h"
#include "tiff/codec/codecs.h"

#if HAVE_OPENJPEG
#include <openjpeg.h>
#include <stdio.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/codec/frame.h"
#include "tiff/codec/jpeg2000_survey.h"

enum { MAX_BITS = 32, READ_SIZE = 1 << 14 };

struct decoder {
    const struct tiff_decoding *job;
    struct jpeg2000_codestream stored;
    size_t at;
    opj_stream_t *stream;
    opj_codec_t *codec;
    opj_image_t *image;
    char first_error[160];
};

static void close_decoder(struct decoder *decoder)
{
    opj_image_destroy(decoder->image);
    opj_destroy_codec(decoder->codec);
    opj_stream_destroy(decoder->stream);
}

static OPJ_SIZE_T read_bytes(void *out, OPJ_SIZE_T size, void *context)
{
    struct decoder *decoder = context;
    size = tiff_clip(decoder->at, size, decoder->stored.size);
    if (size == 0)
        return (OPJ_SIZE_T)-1;
    memcpy(out, decoder->stored.bytes + decoder->at, size);
    decoder->at += size;
    return size;
}

static OPJ_BOOL seek(OPJ_OFF_T offset, void *context)
{
    struct decoder *decoder = context;
    if ((uint64_t)offset > decoder->stored.size)
        return OPJ_FALSE;
    decoder->at = offset;
    return OPJ_TRUE;
}

static OPJ_OFF_T skip(OPJ_OFF_T size, void *context)
{
    const struct decoder *decoder = context;
    return seek((OPJ_OFF_T)decoder->at + size, context) ? size : -1;
}

static void note_error(const char *message, void *context)
{
    struct decoder *decoder = context;
    if (!decoder->first_error[0])
        snprintf(decoder->first_error, sizeof decoder->first_error, "%.*s", (int)strcspn(message, "\n"),
                 message);
}

static void note_warning(const char *message, void *context)
{
    const struct decoder *decoder = context;
    tiff_decoding_warn(decoder->job, "OpenJPEG warns: %.*s", (int)strcspn(message, "\n"), message);
}

static bool run_library(struct decoder *decoder, struct tiff_error *error)
{
    decoder->stream = opj_stream_create(READ_SIZE, OPJ_TRUE);
    decoder->codec = opj_create_decompress(OPJ_CODEC_J2K);
    if (!decoder->stream || !decoder->codec)
        return tiff_no_memory(error);
    opj_stream_set_user_data(decoder->stream, decoder, NULL);
    opj_stream_set_user_data_length(decoder->stream, decoder->stored.size);
    opj_stream_set_read_function(decoder->stream, read_bytes);
    opj_stream_set_seek_function(decoder->stream, seek);
    opj_stream_set_skip_function(decoder->stream, skip);
    opj_set_error_handler(decoder->codec, note_error, decoder);
    opj_set_warning_handler(decoder->codec, note_warning, decoder);
    opj_dparameters_t parameters;
    opj_set_default_decoder_parameters(&parameters);
    if (opj_setup_decoder(decoder->codec, &parameters) &&
        opj_read_header(decoder->stream, decoder->codec, &decoder->image) &&
        opj_decode(decoder->codec, decoder->stream, decoder->image))
        return true;
    if (strstr(decoder->first_error, "Not enough memory"))
        return tiff_no_memory(error);
    return tiff_fail(error, EIO, "the JPEG 2000 data is damaged (%s)",
                     decoder->first_error[0] ? decoder->first_error : "OpenJPEG gives no reason");
}

/* A value of an unsigned component needs a bit more among signed samples; a signed one cannot be unsigned. */
static bool check_component(const struct tiff_layout *layout, const opj_image_comp_t *component,
                            struct tiff_error *error)
{
    bool is_signed = layout->format == TIFF_SAMPLE_SIGNED;
    if (!component->data || component->w == 0 || component->h == 0)
        return tiff_fail(error, EIO, "a component of the JPEG 2000 data is empty");
    if (component->prec + (is_signed && !component->sgnd) > layout->bits || (component->sgnd && !is_signed))
        return tiff_fail(error, EIO,
                         "the JPEG 2000 data has %s samples of %u bits, which the tags do not allow",
                         component->sgnd ? "signed" : "unsigned", component->prec);
    return true;
}

/* The index of the subsampled component's value that covers a position on the reference grid. */
static size_t nearest(uint64_t place, uint32_t step, uint32_t first, uint32_t count)
{
    return tiff_min(tiff_max(place / step, first) - first, count - 1);
}

static void put_component(const struct decoder *decoder, unsigned sample, uint32_t *scratch)
{
    const struct jpeg2000_codestream *stored = &decoder->stored;
    const opj_image_comp_t *part = &decoder->image->comps[sample];
    for (uint32_t y = 0; y < tiff_min(stored->height, decoder->job->shape.height); y++) {
        size_t line = nearest((uint64_t)stored->top + y, part->dy, part->y0, part->h);
        const uint32_t *row = (const uint32_t *)part->data + line * part->w;
        bool is_subsampled = part->w != stored->width;
        for (uint32_t x = 0; is_subsampled && x < stored->width; x++)
            scratch[x] = row[nearest((uint64_t)stored->left + x, part->dx, part->x0, part->w)];
        tiff_frame_put(decoder->job, y, sample, is_subsampled ? scratch : row, stored->width);
    }
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    TIFF_CLEANUP(close_decoder) struct decoder decoder = {.job = job};
    if (!jpeg2000_survey(job, &decoder.stored, error) || !run_library(&decoder, error))
        return false;
    TIFF_AUTO_FREE uint32_t *scratch = tiff_allocate(decoder.stored.width, sizeof *scratch, error);
    if (!scratch)
        return false;
    for (unsigned sample = 0; sample < job->shape.samples; sample++) {
        if (!check_component(job->layout, &decoder.image->comps[sample], error))
            return false;
        put_component(&decoder, sample, scratch);
    }
    job->outcome->produced = job->shape.size;
    return true;
}

/* Aperio's scanners give the colour space in Compression, whatever PhotometricInterpretation says. */
static void apply_aperio_colours(struct tiff_layout *layout)
{
    if (layout->samples == 3 && layout->compression == TIFF_COMPRESSION_APERIO_YCBCR)
        layout->photometric = TIFF_PHOTOMETRIC_YCBCR;
    if (layout->samples == 3 && layout->compression == TIFF_COMPRESSION_APERIO_RGB)
        layout->photometric = TIFF_PHOTOMETRIC_RGB;
}

static bool prepare(struct tiff_layout *layout, TIFF_UNUSED const struct tiff_ifd *ifd,
                    struct tiff_error *error)
{
    if (layout->format == TIFF_SAMPLE_FLOAT)
        return tiff_fail(error, EINVAL, "JPEG 2000 holds only integers, and the tags state floats");
    apply_aperio_colours(layout);
    return tiff_frame_prepare(layout, MAX_BITS, error);
}
#endif

const struct tiff_codec tiff_codec_jpeg2000 = {
    .name = "JPEG 2000",
    .package = "libopenjp2-7-dev",
    .orders_samples = true,
    .ignores_fill_order = true,
    .lossy = true,
    .working_size = 6,
#if HAVE_OPENJPEG
    .prepare = prepare,
    .decode = decode,
#endif
};
