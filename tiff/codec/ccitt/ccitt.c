#include "tiff/codec/ccitt/ccitt.h"

#include "tiff/codec/codecs.h"
#include "tiff/ifd/value.h"

/* Uncompressed mode is read wherever it comes, so its bit of T4Options and T6Options is not needed. */
enum { T4_TWO_DIMENSIONAL = 1, T4_FILL_BITS = 4 };

static struct ccitt_coding coding_of(const struct tiff_layout *layout, const struct tiff_ifd *ifd)
{
    if (layout->compression == TIFF_COMPRESSION_CCITT_GROUP4)
        return (struct ccitt_coding){.alignment = 1, .is_group4 = true};
    if (layout->compression != TIFF_COMPRESSION_CCITT_GROUP3)
        return (struct ccitt_coding){.alignment = layout->compression == TIFF_COMPRESSION_CCITT_RLE ? 8 : 16};
    uint64_t options = tiff_ifd_integer(ifd, TIFF_TAG_T4_OPTIONS, 0);
    return (struct ccitt_coding){.alignment = 1,
                                 .has_eols = true,
                                 .has_fill_bits = options & T4_FILL_BITS,
                                 .has_tag_bits = options & T4_TWO_DIMENSIONAL};
}

static bool is_bilevel(const struct tiff_layout *layout, struct tiff_error *error)
{
    unsigned samples = layout->planar ? 1 : layout->samples;
    if (layout->bits != 1 || samples != 1)
        return tiff_fail(error, EINVAL,
                         "the CCITT codings hold one bit per pixel, and this image has BitsPerSample %u and "
                         "SamplesPerPixel %u; use LZW or Deflate",
                         layout->bits, layout->samples);
    return true;
}

static bool prepare(struct tiff_layout *layout, TIFF_UNUSED const struct tiff_ifd *ifd,
                    struct tiff_error *error)
{
    return is_bilevel(layout, error);
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    return ccitt_decode(job, coding_of(job->layout, job->ifd), error);
}

static bool encode(const struct tiff_encoding *job, struct tiff_error *error)
{
    return ccitt_encode(job, coding_of(job->layout, job->ifd), error);
}

#define READS .prepare = prepare, .decode = decode
#define WRITES .can_encode = is_bilevel, .encode = encode

const struct tiff_codec tiff_codec_ccitt_rle = {.name = "CCITT Modified Huffman", READS, WRITES};
const struct tiff_codec tiff_codec_ccitt_rle_words = {.name = "CCITT Modified Huffman (word-aligned)", READS};
const struct tiff_codec tiff_codec_group3 = {.name = "CCITT Group 3", READS, WRITES};
const struct tiff_codec tiff_codec_group4 = {.name = "CCITT Group 4", READS, WRITES};
