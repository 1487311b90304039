/* From a directory's tags to a layout, with the specification's defaults. */
#include "tiff/base/checked.h"
#include "tiff/layout/layout.h"
#include "tiff/tags/tags.h"

/* A tag that is there and cannot be read gets no default: that would show wrong pixels. The first such
 * failure is kept, so that tags can be read one after another. */
struct reader {
    const struct tiff_ifd *ifd;
    struct tiff_error *error;
    bool failed;
};

static const struct tiff_entry *find_value(const struct tiff_ifd *ifd, uint16_t code)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, code);
    return entry && entry->count ? entry : NULL;
}

static void refuse_tag(struct reader *reader, uint16_t code, int errno_code, const char *reason)
{
    char name[TIFF_TAG_NAME_SIZE];
    if (!reader->failed)
        tiff_error_set(reader->error, errno_code, "%s %s", tiff_tag_name(TIFF_DIR_PAGE, code, 0, name),
                       reason);
    reader->failed = true;
}

static bool read_integers(struct reader *reader, const struct tiff_entry *entry, size_t count, uint64_t *out)
{
    struct tiff_error cause;
    if (tiff_entry_integers(reader->ifd, entry, 0, count, out, &cause))
        return true;
    tiff_error_prepend(&cause, "cannot be read: ");
    refuse_tag(reader, entry->code, EINVAL, cause.message);
    return false;
}

static uint64_t read_number(struct reader *reader, uint16_t code, uint64_t fallback, uint64_t greatest)
{
    const struct tiff_entry *entry = find_value(reader->ifd, code);
    uint64_t value = 0;
    if (!entry || !read_integers(reader, entry, 1, &value))
        return fallback;
    if (value <= greatest)
        return value;
    refuse_tag(reader, code, EINVAL, "is out of range");
    return fallback;
}

static uint32_t read_dimension(struct reader *reader, uint16_t code)
{
    if (!find_value(reader->ifd, code))
        refuse_tag(reader, code, EINVAL, "is missing");
    return read_number(reader, code, 0, UINT32_MAX);
}

/* One value for each sample, which the caller frees. NULL if the tag has fewer: its first applies to all. */
static uint64_t *read_per_sample(struct reader *reader, uint16_t code, uint16_t samples)
{
    const struct tiff_entry *entry = find_value(reader->ifd, code);
    if (!entry || samples < 2 || entry->count < samples)
        return NULL;
    TIFF_AUTO_FREE uint64_t *values = tiff_allocate(samples, sizeof *values, NULL);
    if (!values)
        refuse_tag(reader, code, ENOMEM, "cannot be read: out of memory");
    return values && read_integers(reader, entry, samples, values) ? tiff_steal(&values) : NULL;
}

static void read_depths(struct reader *reader, struct tiff_layout *layout)
{
    layout->bits = read_number(reader, TIFF_TAG_BITS_PER_SAMPLE, 1, UINT16_MAX);
    TIFF_AUTO_FREE uint64_t *depths = read_per_sample(reader, TIFF_TAG_BITS_PER_SAMPLE, layout->samples);
    bool equal = true;
    for (size_t i = 0; depths && i < layout->samples; i++)
        equal = equal && depths[i] == depths[0];
    if (equal)
        return;
    layout->depths = tiff_allocate_zeroed(layout->samples, 1, NULL);
    if (!layout->depths)
        refuse_tag(reader, TIFF_TAG_BITS_PER_SAMPLE, ENOMEM, "cannot be read: out of memory");
    for (size_t i = 0; layout->depths && i < layout->samples; i++) {
        if (depths[i] > UINT8_MAX)
            refuse_tag(reader, TIFF_TAG_BITS_PER_SAMPLE, EINVAL, "is out of range");
        layout->depths[i] = depths[i];
        layout->bits = tiff_max(layout->bits, layout->depths[i]);
    }
}

/* Untyped samples, and those of the format 0 that some writers give, are read as unsigned. */
static uint64_t normalise_format(uint64_t format)
{
    return format == 0 || format == TIFF_SAMPLE_VOID ? TIFF_SAMPLE_UNSIGNED : format;
}

/* DataType is SGI's forerunner of SampleFormat. */
static uint16_t format_of_data_type(struct reader *reader)
{
    enum { SIGNED = 1, FLOAT = 3 };
    uint64_t type = tiff_ifd_integer(reader->ifd, TIFF_TAG_DATA_TYPE, 0);
    return type == SIGNED ? TIFF_SAMPLE_SIGNED : type == FLOAT ? TIFF_SAMPLE_FLOAT : TIFF_SAMPLE_UNSIGNED;
}

static void read_format(struct reader *reader, struct tiff_layout *layout)
{
    layout->format = normalise_format(
        read_number(reader, TIFF_TAG_SAMPLE_FORMAT, format_of_data_type(reader), UINT16_MAX));
    TIFF_AUTO_FREE uint64_t *formats = read_per_sample(reader, TIFF_TAG_SAMPLE_FORMAT, layout->samples);
    for (size_t i = 0; formats && i < layout->samples; i++)
        if (normalise_format(formats[i]) != layout->format)
            refuse_tag(reader, TIFF_TAG_SAMPLE_FORMAT, EINVAL,
                       "differs between the samples, so no single data type can hold them");
}

static uint16_t guess_photometric(const struct tiff_layout *layout, const struct tiff_ifd *ifd)
{
    unsigned compression = layout->compression;
    if (layout->samples >= 3)
        return compression == TIFF_COMPRESSION_OLD_JPEG ? TIFF_PHOTOMETRIC_YCBCR : TIFF_PHOTOMETRIC_RGB;
    if (find_value(ifd, TIFF_TAG_COLOR_MAP))
        return TIFF_PHOTOMETRIC_PALETTE;
    bool fax = (compression >= TIFF_COMPRESSION_CCITT_RLE && compression <= TIFF_COMPRESSION_CCITT_GROUP4) ||
               compression == TIFF_COMPRESSION_CCITT_RLE_WORDS;
    return fax ? TIFF_PHOTOMETRIC_WHITE_IS_ZERO : TIFF_PHOTOMETRIC_BLACK_IS_ZERO;
}

static void read_colours(const struct tiff_ifd *ifd, struct tiff_layout *layout)
{
    uint64_t photometric = tiff_ifd_integer(ifd, TIFF_TAG_PHOTOMETRIC, UINT64_MAX), block[2];
    layout->photometric = photometric <= UINT16_MAX ? photometric : guess_photometric(layout, ifd);
    layout->block_width = layout->block_height = 1;
    if (layout->photometric != TIFF_PHOTOMETRIC_YCBCR || layout->samples < 3)
        return;
    if (!tiff_ifd_integers(ifd, TIFF_TAG_YCBCR_SUBSAMPLING, 2, block))
        block[0] = block[1] = layout->samples == 3 ? 2 : 1;
    layout->block_width = tiff_min(block[0], UINT8_MAX);
    layout->block_height = tiff_min(block[1], UINT8_MAX);
}

/* A tile size of 0 x 0 beside StripOffsets means strips, as tifffile reads it. */
bool tiff_layout_is_tiled(const struct tiff_ifd *ifd)
{
    return tiff_ifd_find(ifd, TIFF_TAG_TILE_WIDTH) &&
           (tiff_ifd_integer(ifd, TIFF_TAG_TILE_WIDTH, 0) || tiff_ifd_integer(ifd, TIFF_TAG_TILE_LENGTH, 0) ||
            !find_value(ifd, TIFF_TAG_STRIP_OFFSETS));
}

static void read_segments(struct reader *reader, struct tiff_layout *layout)
{
    layout->planar = layout->samples > 1 && read_number(reader, TIFF_TAG_PLANAR_CONFIGURATION, 1, 2) == 2;
    layout->tiled = tiff_layout_is_tiled(reader->ifd);
    if (layout->tiled) {
        layout->segment_width = read_dimension(reader, TIFF_TAG_TILE_WIDTH);
        layout->segment_height = read_dimension(reader, TIFF_TAG_TILE_LENGTH);
    } else {
        /* Writers use both 0 and -1 for a single strip. */
        uint64_t rows = read_number(reader, TIFF_TAG_ROWS_PER_STRIP, 0, UINT64_MAX);
        layout->segment_width = layout->width;
        layout->segment_height = rows ? tiff_min(rows, layout->height) : layout->height;
    }
}

/* The first slice of one of SGI's volumes is an image like any other, unless segments mix the slices. */
static void check_volume(struct reader *reader, const struct tiff_layout *layout)
{
    bool tiles_span_slices = layout->tiled && tiff_ifd_integer(reader->ifd, TIFF_TAG_TILE_DEPTH, 1) > 1;
    if (tiff_ifd_integer(reader->ifd, TIFF_TAG_IMAGE_DEPTH, 1) > 1 && (layout->planar || tiles_span_slices))
        refuse_tag(reader, TIFF_TAG_IMAGE_DEPTH, EINVAL,
                   "makes this a volume whose slices are not stored separately");
}

bool tiff_layout_read(struct tiff_layout *layout, const struct tiff_ifd *ifd, bool with_predictor,
                      struct tiff_error *error)
{
    *layout = (struct tiff_layout){.big_endian = ifd->format.big_endian, .predictor = TIFF_PREDICTOR_NONE};
    if (!tiff_ifd_find(ifd, TIFF_TAG_IMAGE_WIDTH) && !tiff_ifd_find(ifd, TIFF_TAG_IMAGE_LENGTH))
        return tiff_fail(error, EINVAL, "it has no ImageWidth and no ImageLength");
    struct reader reader = {ifd, error, false};
    layout->width = read_dimension(&reader, TIFF_TAG_IMAGE_WIDTH);
    layout->height = read_dimension(&reader, TIFF_TAG_IMAGE_LENGTH);
    layout->samples = read_number(&reader, TIFF_TAG_SAMPLES_PER_PIXEL, 1, UINT16_MAX);
    layout->compression = read_number(&reader, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_NONE, UINT16_MAX);

    layout->reversed_bits = tiff_ifd_integer(ifd, TIFF_TAG_FILL_ORDER, 1) == 2;
    if (with_predictor)
        layout->predictor =
            tiff_max(read_number(&reader, TIFF_TAG_PREDICTOR, 0, UINT16_MAX), TIFF_PREDICTOR_NONE);
    read_depths(&reader, layout);
    read_format(&reader, layout);
    read_colours(ifd, layout);
    read_segments(&reader, layout);
    check_volume(&reader, layout);
    return !reader.failed;
}
