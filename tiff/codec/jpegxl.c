/* JPEG XL, through libjxl: each segment is one still picture. Its colours are the first one or three
 * samples, and its extra channels the rest. */
#include "config.h"
#include "tiff/codec/codecs.h"

#if HAVE_JXL
#include <jxl/decode.h>
#include <jxl/version.h>
#include <math.h>
#if HAVE_LCMS2
#include <lcms2.h>
#endif

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/base/floats.h"
#include "tiff/codec/frame.h"

/* Before libjxl 0.9, the calls about colour took a pixel format, which they ignored. */
#if JPEGXL_MAJOR_VERSION == 0 && JPEGXL_MINOR_VERSION < 9
#define COLOURS_OF(decoder) (decoder)->library, NULL
#else
#define COLOURS_OF(decoder) (decoder)->library
#endif

enum { MAX_LAYERS = 16 };

struct decoder {
    const struct tiff_decoding *job;
    JxlDecoder *library;
    JxlBasicInfo info;
    /* Lossy data is XYB, which libjxl cannot turn back into a colour space that only an ICC profile
     * describes. It then gives floats in another space. These are the profiles of both; else they are empty.
     */
    struct tiff_buffer given_profile, wanted_profile;
    size_t value_size;
    uint8_t *values; /* the colours side by side, and then each extra channel */
};

static void close_decoder(struct decoder *decoder)
{
    if (decoder->library)
        JxlDecoderDestroy(decoder->library);
    tiff_buffer_free(&decoder->given_profile);
    tiff_buffer_free(&decoder->wanted_profile);
    free(decoder->values);
}

static bool explain(JxlDecoderStatus status, struct tiff_error *error)
{
    if (status == JXL_DEC_NEED_MORE_INPUT)
        return tiff_fail(error, EIO, "the JPEG XL data ends before its picture does");
    return tiff_fail(error, EIO, "the JPEG XL data is damaged, or uses a feature that libjxl lacks");
}

static void start(struct decoder *decoder, int events, bool merge_layers)
{
    JxlDecoderReset(decoder->library);
    JxlDecoderSubscribeEvents(decoder->library, events);
    JxlDecoderSetKeepOrientation(decoder->library, JXL_TRUE);
    JxlDecoderSetRenderSpotcolors(decoder->library, JXL_FALSE);
    JxlDecoderSetCoalescing(decoder->library, merge_layers);
    JxlDecoderSetInput(decoder->library, decoder->job->in, decoder->job->in_size);
}

static bool expect(struct decoder *decoder, JxlDecoderStatus event, struct tiff_error *error)
{
    JxlDecoderStatus status = JxlDecoderProcessInput(decoder->library);
    return status == event || explain(status, error);
}

/* 0 for floats. */
static unsigned integer_depth(const struct decoder *decoder, unsigned sample)
{
    const JxlBasicInfo *info = &decoder->info;
    JxlExtraChannelInfo channel = {.bits_per_sample = info->bits_per_sample,
                                   .exponent_bits_per_sample = info->exponent_bits_per_sample};
    if (sample >= info->num_color_channels)
        JxlDecoderGetExtraChannelInfo(decoder->library, sample - info->num_color_channels, &channel);
    return channel.exponent_bits_per_sample ? 0 : channel.bits_per_sample;
}

static bool check_picture(const struct decoder *decoder, struct tiff_error *error)
{
    const struct tiff_decoding *job = decoder->job;
    const JxlBasicInfo *info = &decoder->info;
    uint32_t channels = info->num_color_channels + info->num_extra_channels;
    if (info->have_animation)
        return tiff_fail(error, EIO, "the JPEG XL data is an animation");
    if (channels != job->shape.samples)
        return tiff_fail(error, EIO,
                         "the JPEG XL data has %u channels, and the segment has %u samples per pixel",
                         channels, job->shape.samples);
    for (unsigned sample = 0; job->layout->format != TIFF_SAMPLE_FLOAT && sample < channels; sample++) {
        unsigned depth = integer_depth(decoder, sample);
        if (depth == 0 || depth > job->layout->bits)
            return tiff_fail(error, EIO, "channel %u of the JPEG XL data does not fit integers of %u bits",
                             sample, job->layout->bits);
    }
    return tiff_frame_accept(job, info->xsize, info->ysize, error);
}

/* A pass over the headers alone. Each layer has a size of its own, for which libjxl allocates memory. */
static bool check_headers(struct decoder *decoder, struct tiff_error *error)
{
    start(decoder, JXL_DEC_BASIC_INFO | JXL_DEC_FRAME, false);
    if (!expect(decoder, JXL_DEC_BASIC_INFO, error))
        return false;
    JxlDecoderGetBasicInfo(decoder->library, &decoder->info);
    if (!check_picture(decoder, error))
        return false;
    for (unsigned i = 0; i < MAX_LAYERS; i++) {
        JxlFrameHeader frame = {0};
        if (!expect(decoder, JXL_DEC_FRAME, error))
            return false;
        JxlDecoderGetFrameHeader(decoder->library, &frame);
        if (frame.layer_info.xsize > decoder->info.xsize || frame.layer_info.ysize > decoder->info.ysize)
            return tiff_fail(error, EIO, "a layer of the JPEG XL data is larger than its picture");
        if (frame.is_last)
            return true;
    }
    return tiff_fail(error, EIO, "the JPEG XL data has more than the limit of %d layers", MAX_LAYERS);
}

static bool read_profile(const struct decoder *decoder, JxlColorProfileTarget target, struct tiff_buffer *out,
                         struct tiff_error *error)
{
    size_t size = 0;
    if (JxlDecoderGetICCProfileSize(COLOURS_OF(decoder), target, &size) != JXL_DEC_SUCCESS || size == 0)
        return explain(JXL_DEC_ERROR, error);
    if (!tiff_buffer_room(out, size))
        return tiff_no_memory(error);
    out->size = size;
    return JxlDecoderGetColorAsICCProfile(COLOURS_OF(decoder), target, out->data, size) == JXL_DEC_SUCCESS ||
           explain(JXL_DEC_ERROR, error);
}

static bool read_profiles(struct decoder *decoder, struct tiff_error *error)
{
    JxlColorEncoding named;
    if (!expect(decoder, JXL_DEC_COLOR_ENCODING, error))
        return false;
    if (decoder->info.uses_original_profile ||
        JxlDecoderGetColorAsEncodedProfile(COLOURS_OF(decoder), JXL_COLOR_PROFILE_TARGET_ORIGINAL, &named) ==
            JXL_DEC_SUCCESS)
        return true;
    return read_profile(decoder, JXL_COLOR_PROFILE_TARGET_DATA, &decoder->given_profile, error) &&
           read_profile(decoder, JXL_COLOR_PROFILE_TARGET_ORIGINAL, &decoder->wanted_profile, error);
}

static bool needs_conversion(const struct decoder *decoder)
{
    return decoder->wanted_profile.size > 0;
}

#if HAVE_LCMS2
/* In floats, which keep the colours that lie outside the given profile's gamut. */
static bool convert_colours(const struct decoder *decoder, struct tiff_error *error)
{
    cmsContext context = cmsCreateContext(NULL, NULL);
    if (!context)
        return tiff_no_memory(error);
    size_t colours = decoder->info.num_color_channels, width = decoder->info.xsize;
    cmsUInt32Number format = colours == 1 ? TYPE_GRAY_FLT : TYPE_RGB_FLT;
    cmsHPROFILE from =
        cmsOpenProfileFromMemTHR(context, decoder->given_profile.data, decoder->given_profile.size);
    cmsHPROFILE to =
        cmsOpenProfileFromMemTHR(context, decoder->wanted_profile.data, decoder->wanted_profile.size);
    cmsHTRANSFORM transform =
        from && to ? cmsCreateTransformTHR(context, from, format, to, format, INTENT_RELATIVE_COLORIMETRIC, 0)
                   : NULL;
    bool converted = transform != NULL;
    for (size_t y = 0; converted && y < decoder->info.ysize; y++) {
        uint8_t *row = decoder->values + y * width * colours * sizeof(float);
        cmsDoTransform(transform, row, row, width);
    }
    if (transform)
        cmsDeleteTransform(transform);
    if (from)
        cmsCloseProfile(from);
    if (to)
        cmsCloseProfile(to);
    cmsDeleteContext(context);
    return converted || tiff_fail(error, EIO, "lcms2 cannot convert to the ICC profile in the JPEG XL data");
}
#else
static bool convert_colours(TIFF_UNUSED const struct decoder *decoder, struct tiff_error *error)
{
    return tiff_fail(error, ENOTSUP,
                     "lossy JPEG XL with an ICC profile needs lcms2, which is not built in; install "
                     "liblcms2-dev and build tifffs again");
}
#endif

static size_t plane_size(const struct decoder *decoder)
{
    return (size_t)decoder->info.xsize * decoder->info.ysize * decoder->value_size;
}

static JxlDataType type_of(const struct decoder *decoder)
{
    const struct tiff_layout *layout = decoder->job->layout;
    if (needs_conversion(decoder))
        return JXL_TYPE_FLOAT;
    if (layout->format == TIFF_SAMPLE_FLOAT)
        return layout->bits == 16 ? JXL_TYPE_FLOAT16 : JXL_TYPE_FLOAT;
    return layout->bits > 8 ? JXL_TYPE_UINT16 : JXL_TYPE_UINT8;
}

static bool give_buffers(struct decoder *decoder, struct tiff_error *error)
{
    decoder->value_size =
        needs_conversion(decoder) ? sizeof(float) : tiff_div_up(decoder->job->layout->bits, 8);
    size_t size = plane_size(decoder), colours = decoder->info.num_color_channels;
    decoder->values = tiff_allocate(decoder->job->shape.samples, size, error);
    if (!decoder->values)
        return false;
    JxlPixelFormat format = {.num_channels = colours, .data_type = type_of(decoder)};
    JxlDecoderStatus status =
        JxlDecoderSetImageOutBuffer(decoder->library, &format, decoder->values, colours * size);
    for (uint32_t i = 0; status == JXL_DEC_SUCCESS && i < decoder->info.num_extra_channels; i++)
        status = JxlDecoderSetExtraChannelBuffer(decoder->library, &format,
                                                 decoder->values + (colours + i) * size, size, i);
    return status == JXL_DEC_SUCCESS || explain(status, error);
}

/* The library stretches integers to the whole range of their type. */
static void restore_depth(uint32_t *row, uint32_t count, size_t value_size, unsigned depth)
{
    uint32_t from = value_size == 1 ? UINT8_MAX : UINT16_MAX, to = (1U << depth) - 1;
    for (uint32_t x = 0; from != to && x < count; x++)
        row[x] = (row[x] * to + from / 2) / from;
}

/* From floats to integers of `depth` bits, or where that is 0, to the segment's floats. */
static void narrow_floats(const struct tiff_layout *layout, uint32_t *row, uint32_t count, unsigned depth)
{
    for (uint32_t x = 0; x < count; x++) {
        double value = tiff_float_value(row[x], 32);
        row[x] = depth ? (uint32_t)lround(fmin(fmax(value, 0), 1) * ((1U << depth) - 1))
                       : tiff_float_bits(value, layout->bits);
    }
}

static void put_sample(const struct decoder *decoder, unsigned sample, uint32_t *row)
{
    const struct tiff_decoding *job = decoder->job;
    size_t size = decoder->value_size, colours = decoder->info.num_color_channels;
    size_t stride = sample < colours ? colours * size : size;
    const uint8_t *value = decoder->values + sample * (sample < colours ? size : plane_size(decoder));
    unsigned depth = job->layout->format == TIFF_SAMPLE_FLOAT ? 0 : integer_depth(decoder, sample);
    for (uint32_t y = 0; y < tiff_min(decoder->info.ysize, job->shape.height); y++) {
        for (uint32_t x = 0; x < decoder->info.xsize; x++, value += stride)
            row[x] = size == 1 ? *value : size == 2 ? tiff_load(value, 2, false) : tiff_load(value, 4, false);
        if (needs_conversion(decoder))
            narrow_floats(job->layout, row, decoder->info.xsize, depth);
        else if (depth)
            restore_depth(row, decoder->info.xsize, size, depth);
        tiff_frame_put(job, y, sample, row, decoder->info.xsize);
    }
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    TIFF_CLEANUP(close_decoder) struct decoder decoder = {.job = job, .library = JxlDecoderCreate(NULL)};
    if (!decoder.library)
        return tiff_no_memory(error);
    if (!check_headers(&decoder, error))
        return false;
    start(&decoder, JXL_DEC_COLOR_ENCODING | JXL_DEC_FULL_IMAGE, true);
    TIFF_AUTO_FREE uint32_t *row = tiff_allocate(decoder.info.xsize, sizeof *row, error);
    if (!row || !read_profiles(&decoder, error) || !expect(&decoder, JXL_DEC_NEED_IMAGE_OUT_BUFFER, error) ||
        !give_buffers(&decoder, error) || !expect(&decoder, JXL_DEC_FULL_IMAGE, error) ||
        (needs_conversion(&decoder) && !convert_colours(&decoder, error)))
        return false;
    for (unsigned sample = 0; sample < job->shape.samples; sample++)
        put_sample(&decoder, sample, row);
    job->outcome->produced = job->shape.size;
    return true;
}

static bool prepare(struct tiff_layout *layout, TIFF_UNUSED const struct tiff_ifd *ifd,
                    struct tiff_error *error)
{
    bool is_float = layout->format == TIFF_SAMPLE_FLOAT;
    if (is_float ? layout->bits != 16 && layout->bits != 32 : layout->bits > 16)
        return tiff_fail(error, EINVAL,
                         "JPEG XL is read only as integers of up to 16 bits, or as floats of 16 or 32");
    return tiff_frame_prepare(layout, 32, error);
}
#endif

const struct tiff_codec tiff_codec_jpegxl = {
    .name = "JPEG XL",
    .package = "libjxl-dev",
    .orders_samples = true,
    .ignores_fill_order = true,
    .lossy = true,
    .working_size = 8,
#if HAVE_JXL
    .prepare = prepare,
    .decode = decode,
#endif
};
