/* LERC, through Esri's library: each segment is a blob, which may be wrapped in Deflate or Zstandard. A
 * blob's mask of valid pixels is an 8-bit image's alpha, or marks where floats are NaN. */
#include "config.h"
#include "tiff/codec/codecs.h"

#if HAVE_LERC
#include <Lerc_c_api.h>
#include <limits.h>
#include <math.h>
#include <string.h>
#include <zlib.h>
#if HAVE_LIBDEFLATE
#include <libdeflate.h>
#endif
#if HAVE_ZSTD
#include <zstd.h>
#endif

#include "tiff/base/checked.h"
#include "tiff/base/floats.h"
#include "tiff/ifd/value.h"

enum wrapping { WRAPPING_NONE, WRAPPING_DEFLATE, WRAPPING_ZSTD };
enum { TYPE_UINT8 = 1, TYPE_FLOAT = 6, TYPE_DOUBLE = 7, NO_TYPE };

/* In the order of lerc_getBlobInfo(). Bands lie one after the other; `depth` samples lie side by side. */
struct blob_info {
    unsigned version, type, depth, width, height, bands, valid_pixels, size, masks;
};

struct blob {
    const uint8_t *bytes;
    size_t size;
    struct blob_info info;
};

static unsigned type_of(const struct tiff_layout *layout)
{
    unsigned bits = layout->bits;
    if (layout->format == TIFF_SAMPLE_FLOAT)
        return bits == 32 ? TYPE_FLOAT : bits == 64 ? TYPE_DOUBLE : NO_TYPE;
    if (layout->format > TIFF_SAMPLE_FLOAT || (bits != 8 && bits != 16 && bits != 32))
        return NO_TYPE;
    return 2 * (bits / 16) + (layout->format == TIFF_SAMPLE_UNSIGNED);
}

static uint64_t wrapping_of(const struct tiff_ifd *ifd)
{
    uint64_t parameters[2];
    return tiff_ifd_integers(ifd, TIFF_TAG_LERC_PARAMETERS, 2, parameters) ? parameters[1] : WRAPPING_NONE;
}

/* inflate_blob() and unzstd_blob() take the capacity in `*size`, and leave the blob's size there. */
static bool inflate_blob(const struct tiff_decoding *job, uint8_t *out, size_t *size)
{
#if HAVE_LIBDEFLATE
    struct libdeflate_decompressor *decompressor = libdeflate_alloc_decompressor();
    if (decompressor) {
        enum libdeflate_result result = libdeflate_zlib_decompress_ex(
            decompressor, job->in, job->in_size, out, *size, &job->outcome->consumed, size);
        libdeflate_free_decompressor(decompressor);
        return result == LIBDEFLATE_SUCCESS;
    }
#endif
    uLong room = *size, stored = job->in_size;
    bool is_whole = uncompress2(out, &room, job->in, &stored) == Z_OK;
    *size = room;
    job->outcome->consumed = stored;
    return is_whole;
}

static bool unzstd_blob(TIFF_UNUSED const struct tiff_decoding *job, TIFF_UNUSED uint8_t *out,
                        TIFF_UNUSED size_t *size)
{
#if HAVE_ZSTD
    size_t stored = ZSTD_findFrameCompressedSize(job->in, job->in_size);
    if (ZSTD_isError(stored))
        return false;
    job->outcome->consumed = stored;
    *size = ZSTD_decompress(out, *size, job->in, stored);
    return !ZSTD_isError(*size);
#else
    return false;
#endif
}

/* At worst a blob holds the samples as they are, a mask for each band, and some headers. */
static uint8_t *unwrap(const struct tiff_decoding *job, bool is_deflated, size_t *size,
                       struct tiff_error *error)
{
    *size = tiff_add(tiff_mul(job->shape.size, 2), 256 * ((uint64_t)job->shape.samples + 1));
    TIFF_AUTO_FREE uint8_t *bytes = tiff_allocate(*size, 1, error);
    if (bytes && !(is_deflated ? inflate_blob : unzstd_blob)(job, bytes, size))
        return tiff_fail_null(error, EIO,
                              "the %s data around the LERC blob is damaged, cut short or too long",
                              is_deflated ? "Deflate" : "Zstandard");
    return tiff_steal(&bytes);
}

/* Refuses LERC 1, which no TIFF holds: lerc_getBlobInfo() would decode it in full, at its stated size. */
static bool read_info(struct blob *blob, struct tiff_error *error)
{
    unsigned info[sizeof blob->info / sizeof(unsigned)] = {0};
    if (blob->size < 6 || memcmp(blob->bytes, "Lerc2 ", 6) != 0)
        return tiff_fail(error, EIO,
                         "the data is not a LERC blob; check that LercParameters names its wrapping");
    if (blob->size > INT_MAX ||
        lerc_getBlobInfo(blob->bytes, blob->size, info, NULL, TIFF_LENGTH(info), 0) != 0)
        return tiff_fail(error, EIO, "the LERC blob is cut short, or its header is damaged");
    memcpy(&blob->info, info, sizeof info);
    return true;
}

static bool has_alpha_in_mask(const struct tiff_decoding *job, const struct blob_info *info)
{
    return info->type == TYPE_UINT8 && info->bands == 1 && info->depth + 1 == job->shape.samples;
}

static bool check_info(const struct tiff_decoding *job, const struct blob_info *info,
                       struct tiff_error *error)
{
    const struct tiff_shape *shape = &job->shape;
    uint64_t samples = (uint64_t)info->depth * info->bands + has_alpha_in_mask(job, info);
    if (info->type != type_of(job->layout))
        return tiff_fail(error, EIO, "the LERC blob holds another type of sample than the tags state");
    if (info->width != shape->width || info->height != shape->height || samples != shape->samples ||
        info->masks > info->bands)
        return tiff_fail(
            error, EIO, "the LERC blob holds %u x %u x %ju samples, and the segment %u x %u x %u",
            info->width, info->height, (uintmax_t)samples, shape->width, shape->height, shape->samples);
    return true;
}

static void put_invalid(uint8_t *out, const struct blob_info *info, size_t size)
{
    uint64_t value = info->type >= TYPE_FLOAT ? tiff_float_bits(NAN, 8 * size) : 0;
    for (size_t i = 0; i < info->depth; i++)
        memcpy(out + i * size, &value, size);
}

static void interleave(const struct tiff_decoding *job, const struct blob_info *info, const uint8_t *values,
                       const uint8_t *masks)
{
    size_t pixels = (size_t)info->width * info->height, size = job->layout->bits / 8;
    size_t part = info->depth * size;
    bool has_alpha = has_alpha_in_mask(job, info);
    uint8_t *out = job->out;
    for (size_t i = 0; i < pixels; i++) {
        for (size_t band = 0; band < info->bands; band++, out += part) {
            if (masks[(info->masks > 1 ? band * pixels : 0) + i])
                memcpy(out, values + (band * pixels + i) * part, part);
            else
                put_invalid(out, info, size);
        }
        if (has_alpha)
            *out++ = masks[i] ? UINT8_MAX : 0;
    }
}

static bool decode_values(const struct blob *blob, unsigned mask_count, uint8_t *masks, uint8_t *values,
                          struct tiff_error *error)
{
    const struct blob_info *info = &blob->info;
    if (lerc_decode(blob->bytes, blob->size, (int)mask_count, masks, (int)info->depth, (int)info->width,
                    (int)info->height, (int)info->bands, info->type, values) != 0)
        return tiff_fail(error, EIO, "the LERC blob is damaged");
    return true;
}

static bool decode_blob(const struct tiff_decoding *job, const struct blob *blob, struct tiff_error *error)
{
    const struct blob_info *info = &blob->info;
    if (info->masks == 0 && info->depth == job->shape.samples)
        return decode_values(blob, 0, NULL, job->out, error);
    unsigned mask_count = tiff_max(info->masks, 1);
    TIFF_AUTO_FREE uint8_t *masks = tiff_allocate((uint64_t)info->width * info->height, mask_count, error);
    TIFF_AUTO_FREE uint8_t *values = tiff_allocate(job->shape.size, 1, error);
    if (!masks || !values || !decode_values(blob, mask_count, masks, values, error))
        return false;
    interleave(job, info, values, masks);
    return true;
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    struct blob blob = {.bytes = job->in, .size = job->in_size};
    TIFF_AUTO_FREE uint8_t *unwrapped = NULL;
    enum wrapping wrapping = *(const enum wrapping *)job->layout->codec_state;
    if (wrapping != WRAPPING_NONE) {
        unwrapped = unwrap(job, wrapping == WRAPPING_DEFLATE, &blob.size, error);
        blob.bytes = unwrapped;
    }
    if (!blob.bytes || !read_info(&blob, error) || !check_info(job, &blob.info, error) ||
        !decode_blob(job, &blob, error))
        return false;
    if (wrapping == WRAPPING_NONE)
        job->outcome->consumed = blob.info.size;
    job->outcome->produced = job->shape.size;
    return true;
}

static bool prepare(struct tiff_layout *layout, const struct tiff_ifd *ifd, struct tiff_error *error)
{
    uint64_t wrapping = wrapping_of(ifd);
    if (type_of(layout) == NO_TYPE || layout->depths || tiff_layout_is_subsampled(layout))
        return tiff_fail(error, EINVAL,
                         "LERC holds only integers of 8, 16 or 32 bits, and floats of 32 or 64");
    if (wrapping > WRAPPING_ZSTD)
        return tiff_fail(error, EINVAL, "LercParameters names the unknown wrapping %ju", (uintmax_t)wrapping);
    if (wrapping == WRAPPING_ZSTD && !HAVE_ZSTD)
        return tiff_fail(
            error, ENOTSUP,
            "this LERC is wrapped in Zstandard, which is not built in; install %s and build again",
            tiff_codec_zstd.package);
    enum wrapping *kept = layout->codec_state = tiff_allocate(1, sizeof *kept, error);
    if (kept)
        *kept = wrapping;
    return kept != NULL;
}
#endif

/* LERC returns the bytes that it was given, and libtiff gives it samples in the file's byte order. */
const struct tiff_codec tiff_codec_lerc = {
    .name = "LERC",
    .package = "liblerc-dev",
    .lossy = true,
#if HAVE_LERC
    .prepare = prepare,
    .decode = decode,
#endif
};
