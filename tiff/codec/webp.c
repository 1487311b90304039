/* WebP, through libwebp: each segment is a file of its own, lossy or not. */
#include "config.h"
#include "tiff/codec/codecs.h"

#if HAVE_WEBP
#include <webp/decode.h>

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/codec/frame.h"

enum { RIFF_HEADER_SIZE = 8 };

static bool explain(VP8StatusCode status, struct tiff_error *error)
{
    if (status == VP8_STATUS_OUT_OF_MEMORY)
        return tiff_no_memory(error);
    if (status == VP8_STATUS_NOT_ENOUGH_DATA || status == VP8_STATUS_SUSPENDED)
        return tiff_fail(error, EIO, "the WebP data ends before its picture does");
    if (status == VP8_STATUS_UNSUPPORTED_FEATURE)
        return tiff_fail(error, EIO, "the WebP data is an animation, or uses a feature that libwebp lacks");
    return tiff_fail(error, EIO, "the WebP data is damaged");
}

/* Encoders leave out an alpha channel that is opaque throughout; the library then fills it in. */
static void set_output(WebPDecoderConfig *config, const struct tiff_decoding *job)
{
    config->output.colorspace = job->shape.samples == 4 ? MODE_RGBA : MODE_RGB;
    config->output.is_external_memory = 1;
    config->output.u.RGBA = (WebPRGBABuffer){job->out, (int)job->shape.row_size, job->shape.size};
    config->options.use_cropping = (uint32_t)config->input.height > job->shape.height;
    config->options.crop_width = config->input.width;
    config->options.crop_height = (int)job->shape.height;
}

/* The incremental decoder is slower, but tells how many rows there were before the damage. */
static void keep_leading_rows(WebPDecoderConfig *config, const struct tiff_decoding *job)
{
    int rows = 0;
    WebPIDecoder *decoder = WebPIDecode(NULL, 0, config);
    if (!decoder)
        return;
    WebPIUpdate(decoder, job->in, job->in_size);
    if (WebPIDecGetRGB(decoder, &rows, NULL, NULL, NULL))
        job->outcome->produced = tiff_min(rows, job->shape.height) * job->shape.row_size;
    WebPIDelete(decoder);
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    WebPDecoderConfig config;
    if (!WebPInitDecoderConfig(&config))
        return tiff_fail(error, ENOTSUP,
                         "libwebp is not the version that tifffs was built with; build again");
    VP8StatusCode status = WebPGetFeatures(job->in, job->in_size, &config.input);
    if (status != VP8_STATUS_OK)
        return explain(status, error);
    if (!tiff_frame_accept(job, config.input.width, config.input.height, error))
        return false;
    set_output(&config, job);
    status = WebPDecode(job->in, job->in_size, &config);
    if (status != VP8_STATUS_OK) {
        keep_leading_rows(&config, job);
        return explain(status, error);
    }
    job->outcome->produced = job->shape.size;
    if (memcmp(job->in, "RIFF", 4) == 0)
        job->outcome->consumed = tiff_min(RIFF_HEADER_SIZE + tiff_load(job->in + 4, 4, false), job->in_size);
    return true;
}

static bool prepare(struct tiff_layout *layout, TIFF_UNUSED const struct tiff_ifd *ifd,
                    struct tiff_error *error)
{
    if (layout->bits != 8 || layout->planar || layout->samples < 3 || layout->samples > 4)
        return tiff_fail(error, EINVAL, "WebP holds only chunky pixels of three or four 8-bit samples");
    if (layout->segment_width > 1 << 14)
        return tiff_fail(error, EINVAL, "WebP cannot hold rows of more than 16384 pixels");
    return tiff_frame_prepare(layout, 8, error);
}
#endif

const struct tiff_codec tiff_codec_webp = {
    .name = "WebP",
    .package = "libwebp-dev",
    .lossy = true,
#if HAVE_WEBP
    .prepare = prepare,
    .decode = decode,
#endif
};
