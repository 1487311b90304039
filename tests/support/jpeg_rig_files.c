/* TIFF files around JPEG streams, as we and libtiff read and write them. */
#include <tiffio.h>
#include <unistd.h>

#include "tests/support/jpeg_rig.h"
#include "tests/support/sample.h"
#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/pixels/decode.h"
#include "tiff/pixels/region.h"

void jpeg_file_start(struct builder *file, uint16_t compression, struct raster raster)
{
    builder_start(file, CLASSIC_LITTLE);
    builder_long(file, TIFF_TAG_IMAGE_WIDTH, raster.width);
    builder_long(file, TIFF_TAG_IMAGE_LENGTH, raster.height);
    builder_short(file, TIFF_TAG_BITS_PER_SAMPLE, raster.bits);
    builder_short(file, TIFF_TAG_SAMPLES_PER_PIXEL, raster.samples);
    builder_short(file, TIFF_TAG_COMPRESSION, compression);
    builder_short(file, TIFF_TAG_PHOTOMETRIC,
                  raster.samples == 3 ? TIFF_PHOTOMETRIC_YCBCR : TIFF_PHOTOMETRIC_BLACK_IS_ZERO);
}

void jpeg_file_segments(struct builder *file, uint32_t width, uint32_t rows, const struct bytes *segments,
                        size_t count)
{
    uint64_t *offsets = jpeg_rig_allocate(2 * count * sizeof *offsets), *lengths = offsets + count;
    for (size_t i = 0; i < count; i++) {
        offsets[i] = builder_put(file, segments[i].data, segments[i].size);
        lengths[i] = segments[i].size;
    }
    if (width)
        builder_long(file, TIFF_TAG_TILE_WIDTH, width);
    builder_long(file, width ? TIFF_TAG_TILE_LENGTH : TIFF_TAG_ROWS_PER_STRIP, rows);
    builder_tag_numbers(file, width ? TIFF_TAG_TILE_OFFSETS : TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_LONG, offsets,
                        count);
    builder_tag_numbers(file, width ? TIFF_TAG_TILE_BYTE_COUNTS : TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_TYPE_LONG,
                        lengths, count);
}

struct bytes jpeg_file_finish(struct builder *file)
{
    builder_page(file);
    struct bytes bytes = bytes_copy(file->bytes.data, file->bytes.size);
    builder_free(file);
    return bytes;
}

struct bytes jpeg_file_of(struct raster raster, struct bytes strip)
{
    struct builder file;
    jpeg_file_start(&file, TIFF_COMPRESSION_JPEG, raster);
    jpeg_file_segments(&file, 0, raster.height, &strip, 1);
    return jpeg_file_finish(&file);
}

static void try_segments(struct tiff_image *image, struct jpeg_result *result)
{
    for (uint64_t i = 0; i < image->layout.segment_count; i++) {
        uint8_t *out = jpeg_rig_allocate(tiff_layout_shape(&image->layout, i).size + TIFF_CODEC_SLACK);
        result->outcome = (struct tiff_outcome){0};
        if (!tiff_decode_segment(image, i, out, &result->outcome, &result->error) ||
            result->outcome.warning[0])
            return;
    }
    result->error.code = 0;
}

static struct raster read_whole(struct tiff_image *image)
{
    const struct tiff_layout *layout = &image->layout;
    struct raster raster = raster_blank(layout->width, layout->height, layout->samples, layout->bits);
    size_t size = layout->sample_size;
    uint8_t *samples = jpeg_rig_allocate(raster_count(raster) * size);
    struct tiff_error error;
    assert_ok(tiff_region_read(image, TIFF_ALL_SAMPLES, (struct tiff_rect){0, 0, raster.width, raster.height},
                               samples, raster.width * raster.samples * size, &error));
    for (size_t i = 0; i < raster_count(raster); i++)
        raster.values[i] = tiff_load(samples + i * size, size, false);
    return raster;
}

struct jpeg_result jpeg_file_try(struct bytes file)
{
    struct jpeg_result result = {0};
    struct sample sample;
    sample_keep_seed("jpeg_file", file.data, file.size);
    sample_open(&sample, file.data, file.size, (struct sample_options){.salvage = true});
    struct tiff_image *image = tiff_image_load_pixels(tiff_tree_page(sample.file, 0, NULL), &result.error);
    if (image) {
        try_segments(image, &result);
        result.raster = read_whole(image);
        tiff_image_release(image);
    }
    sample_close(&sample);
    return result;
}

struct raster jpeg_file_pixels(struct bytes file)
{
    struct jpeg_result result = jpeg_file_try(file);
    if (result.error.code)
        fail_with("%s", result.error.message);
    assert_string_equal(result.outcome.warning, "");
    return result.raster;
}

void assert_jpeg_file_fails(struct bytes file, int code, const char *words)
{
    struct jpeg_result result = jpeg_file_try(file);
    assert_contains(result.error.code ? result.error.message : "it decodes", words);
    assert_int_equal(result.error.code, code);
}

/* Where libtiff's segment lies. */
struct area {
    uint32_t x, y, width, height;
    unsigned plane, samples;
};

static bool find_area(TIFF *tiff, struct raster raster, uint32_t index, struct area *area)
{
    uint32_t width = raster.width, height;
    uint16_t configuration;
    bool tiled = TIFFGetField(tiff, TIFFTAG_TILEWIDTH, &width);
    TIFFGetFieldDefaulted(tiff, tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, &height);
    TIFFGetFieldDefaulted(tiff, TIFFTAG_PLANARCONFIG, &configuration);
    uint32_t across = tiff_div_up(raster.width, width), down = tiff_div_up(raster.height, height);
    *area = (struct area){index % across * width,
                          index / across % down * height,
                          width,
                          height,
                          index / across / down,
                          configuration == PLANARCONFIG_SEPARATE ? 1 : raster.samples};
    if (!tiled)
        area->height = tiff_min(height, raster.height - area->y);
    return area->plane * area->samples < raster.samples;
}

static void set_fields(TIFF *tiff, struct raster raster, struct libtiff_jpeg how)
{
    TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, raster.width);
    TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, raster.height);
    TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 8);
    TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, raster.samples);
    TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, how.photometric);
    TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, how.planar ? PLANARCONFIG_SEPARATE : PLANARCONFIG_CONTIG);
    TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSION_JPEG);
    if (how.tile_width)
        TIFFSetField(tiff, TIFFTAG_TILEWIDTH, how.tile_width);
    TIFFSetField(tiff, how.tile_width ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, how.rows);
    if (how.photometric == PHOTOMETRIC_YCBCR)
        TIFFSetField(tiff, TIFFTAG_YCBCRSUBSAMPLING, how.across, how.down);
    TIFFSetField(tiff, TIFFTAG_JPEGTABLESMODE, how.tables_mode);
    TIFFSetField(tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
}

struct bytes libtiff_jpeg_write(struct raster raster, struct libtiff_jpeg how)
{
    int fd = bytes_to_file(bytes_copy("", 0));
    TIFF *tiff = TIFFFdOpen(dup(fd), "written", "w");
    assert_non_null(tiff);
    set_fields(tiff, raster, how);
    struct area area;
    for (uint32_t i = 0; find_area(tiff, raster, i, &area); i++) {
        struct raster part = raster_crop(raster, area.x, area.y, area.width, area.height);
        struct bytes bytes = raster_bytes(how.planar ? raster_plane(part, area.plane) : part);
        assert_true((how.tile_width ? TIFFWriteEncodedTile : TIFFWriteEncodedStrip)(tiff, i, bytes.data,
                                                                                    bytes.size) > 0);
    }
    TIFFClose(tiff);
    return bytes_from_file(fd);
}

static void read_segments(TIFF *tiff, struct raster raster)
{
    TIFFSetField(tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
    struct area area;
    for (uint32_t i = 0; find_area(tiff, raster, i, &area); i++) {
        size_t size = (size_t)area.width * area.height * area.samples;
        uint8_t *bytes = jpeg_rig_allocate(size);
        assert_int_equal(
            (TIFFIsTiled(tiff) ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(tiff, i, bytes, size), size);
        for (size_t at = 0; at < size; at++) {
            uint32_t x = area.x + at / area.samples % area.width, y = area.y + at / area.samples / area.width;
            if (x < raster.width && y < raster.height)
                raster_at(raster, x, y)[area.plane + at % area.samples] = bytes[at];
        }
    }
}

static void read_picture(TIFF *tiff, struct raster raster)
{
    uint32_t *pixels = jpeg_rig_allocate((size_t)raster.width * raster.height * sizeof *pixels);
    assert_true(TIFFReadRGBAImageOriented(tiff, raster.width, raster.height, pixels, ORIENTATION_TOPLEFT, 1));
    for (size_t i = 0; i < raster_count(raster); i++)
        raster.values[i] = pixels[i / raster.samples] >> (i % raster.samples * 8) & 0xFF;
}

struct raster libtiff_jpeg_read(struct bytes file)
{
    TIFFSetWarningHandler(NULL);
    TIFF *tiff = TIFFFdOpen(bytes_to_file(file), "read", "rc");
    assert_non_null(tiff);
    uint32_t width, height;
    uint16_t samples, compression;
    TIFFGetField(tiff, TIFFTAG_IMAGEWIDTH, &width);
    TIFFGetField(tiff, TIFFTAG_IMAGELENGTH, &height);
    TIFFGetFieldDefaulted(tiff, TIFFTAG_SAMPLESPERPIXEL, &samples);
    TIFFGetField(tiff, TIFFTAG_COMPRESSION, &compression);
    struct raster raster = raster_blank(width, height, samples, 8);
    (compression == COMPRESSION_OJPEG ? read_picture : read_segments)(tiff, raster);
    TIFFClose(tiff);
    return raster;
}
