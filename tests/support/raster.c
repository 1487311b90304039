#include "tests/support/raster.h"

#include <stdio.h>
#include <sys/mman.h>
#include <tiffio.h>
#include <unistd.h>

#include "tiff/base/bytes.h"
#include "tiff/codec/codec.h"
#include "tiff/image/segments.h"
#include "tiff/view/npy.h"

#define PICK(seed, ...)                                                                                      \
    ((const uint16_t[]){__VA_ARGS__}[random_below(seed, TIFF_LENGTH(((const uint16_t[]){__VA_ARGS__})))])

unsigned raster_sample_size(const struct raster *raster)
{
    return raster->bits <= 8 ? 1 : raster->bits <= 16 ? 2 : raster->bits <= 32 ? 4 : 8;
}

size_t raster_size(const struct raster *raster)
{
    return (size_t)raster->width * raster->height * raster->samples * raster_sample_size(raster);
}

uint8_t *raster_at(const struct raster *raster, uint32_t x, uint32_t y, unsigned sample)
{
    return raster->pixels +
           (((size_t)y * raster->width + x) * raster->samples + sample) * raster_sample_size(raster);
}

static void store(const struct raster *raster, uint8_t *at, uint64_t bits)
{
    unsigned spare = (64U - raster->bits) % 64;
    bits = raster->format == TIFF_SAMPLE_SIGNED ? (uint64_t)((int64_t)(bits << spare) >> spare)
                                                : bits << spare >> spare;
    tiff_store(at, raster_sample_size(raster), false, bits);
}

static void paint(struct raster *raster, struct tiff_rect rect, int sample, uint64_t *seed, uint64_t bits)
{
    for (uint32_t y = rect.y; y < rect.y + rect.height; y++)
        for (uint32_t x = rect.x; x < rect.x + rect.width; x++)
            for (int i = 0; i < raster->samples; i++)
                if (sample == TIFF_ALL_SAMPLES || sample == i)
                    store(raster, raster_at(raster, x, y, i), seed ? random_next(seed) : bits);
}

void raster_scribble(struct raster *raster, struct tiff_rect rect, int sample, uint64_t *seed)
{
    paint(raster, rect, sample, seed, 0);
}

void raster_fill(struct raster *raster, struct tiff_rect rect, int sample, uint64_t bits)
{
    paint(raster, rect, sample, NULL, bits);
}

static unsigned or_else(unsigned value, unsigned fallback)
{
    return value ? value : fallback;
}

struct raster raster_make(struct raster raster, uint64_t seed)
{
    raster.samples = or_else(raster.samples, 1);
    raster.bits = or_else(raster.bits, 8);
    raster.format = or_else(raster.format, TIFF_SAMPLE_UNSIGNED);
    raster.compression = or_else(raster.compression, TIFF_COMPRESSION_NONE);
    raster.photometric =
        or_else(raster.photometric, raster.samples >= 3 ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK);
    raster.rows_per_strip = or_else(raster.rows_per_strip, raster.height);
    raster.pixels = malloc(raster_size(&raster));
    if (!raster.pixels)
        fail_with("out of memory");
    raster_scribble(&raster, (struct tiff_rect){0, 0, raster.width, raster.height}, TIFF_ALL_SAMPLES, &seed);
    for (size_t i = 0; raster.compression == TIFF_COMPRESSION_JPEG && i < raster_size(&raster); i++) {
        size_t pixel = i / raster.samples;
        raster.pixels[i] = 20 + 25 * (i % raster.samples) + 60 * (pixel % raster.width) / raster.width +
                           90 * (pixel / raster.width) / raster.height;
    }
    return raster;
}

void raster_choose_storage(struct raster *raster, uint64_t *seed)
{
    bool is_bilevel = raster->bits == 1 && raster->samples == 1;
    raster->compression = is_bilevel ? PICK(seed, 1, 2, 3, 4, 5, 32773) : PICK(seed, 1, 5, 8, 32773, 50000);
    const struct tiff_codec *codec = tiff_codec_find(raster->compression);
    if (!codec->encode || !TIFFIsCODECConfigured(raster->compression))
        raster->compression = TIFF_COMPRESSION_DEFLATE;
    raster->predictor = 0;
    if (tiff_codec_find(raster->compression)->takes_predictor &&
        raster->bits == 8 * raster_sample_size(raster))
        raster->predictor = raster->format == TIFF_SAMPLE_FLOAT ? PICK(seed, 1, 2, 3) : PICK(seed, 1, 2);
    raster->planar = random_below(seed, 2);
    raster->fill_order = PICK(seed, 1, 1, 2);
    raster->rows_per_strip = 1 + random_below(seed, raster->height + 3);
    raster->tile_width = PICK(seed, 0, 0, 16, 32);
    raster->tile_length = raster->tile_width ? PICK(seed, 16, 32) : 0;
}

struct raster raster_random(uint64_t *seed)
{
    struct raster raster = {.width = 1 + random_below(seed, 50)};
    raster.height = 1 + random_below(seed, 40);
    raster.samples = PICK(seed, 1, 1, 2, 3, 4, 5);
    raster.format = PICK(seed, 1, 1, 1, 2, 3);
    raster.bits = raster.format == TIFF_SAMPLE_FLOAT ? PICK(seed, 16, 32, 64)
                  : random_below(seed, 4)            ? PICK(seed, 1, 1, 2, 4, 8, 8, 12, 16, 32, 64)
                                                     : 1 + random_below(seed, 63);
    /* libtiff gives 24-bit integers a byte order, and the specification does not. */
    raster.bits += raster.bits == 24;
    raster_choose_storage(&raster, seed);
    return raster_make(raster, random_next(seed));
}

static int complain(TIFF_UNUSED TIFF *tiff, TIFF_UNUSED void *context, const char *module, const char *format,
                    va_list arguments) TIFF_PRINTF(4, 0);

static int complain(TIFF_UNUSED TIFF *tiff, TIFF_UNUSED void *context, const char *module, const char *format,
                    va_list arguments)
{
    char message[300];
    vsnprintf(message, sizeof message, format, arguments);
    if (!strstr(message, "Unknown field"))
        fail_with("libtiff: %s: %s", module, message);
    return 1;
}

static TIFF *open_in_libtiff(int fd, const char *mode)
{
    TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
    TIFFOpenOptionsSetErrorHandlerExtR(options, complain, NULL);
    TIFFOpenOptionsSetWarningHandlerExtR(options, complain, NULL);
    lseek(fd, 0, SEEK_SET);
    TIFF *tiff = TIFFFdOpenExt(fd, "raster", mode, options);
    TIFFOpenOptionsFree(options);
    assert_non_null(tiff);
    return tiff;
}

/* Moves one sample between its widened form and a row as libtiff has it, in which it is number `item`. */
static void transfer(const struct raster *raster, uint8_t *widened, uint8_t *row, size_t item, bool to_row)
{
    unsigned size = raster_sample_size(raster);
    if (raster->bits == 8 * size) {
        memcpy(to_row ? row + item * size : widened, to_row ? widened : row + item * size, size);
        return;
    }
    uint64_t value = to_row ? tiff_load(widened, size, false) : 0;
    for (unsigned i = 0; i < raster->bits; i++) {
        size_t at = item * raster->bits + i;
        if (to_row)
            row[at / 8] |= (value >> (raster->bits - 1 - i) & 1) << (7 - at % 8);
        else
            value = value << 1 | (row[at / 8] >> (7 - at % 8) & 1);
    }
    if (!to_row)
        store(raster, widened, value);
}

/* Returns the segment's size. */
static size_t transfer_segment(TIFF *tiff, const struct raster *raster, uint32_t index, uint8_t *bytes,
                               bool to_bytes)
{
    uint32_t width = raster->width, height = 0;
    uint16_t configuration = 0;
    TIFFGetField(tiff, TIFFTAG_TILEWIDTH, &width);
    TIFFGetFieldDefaulted(tiff, TIFFIsTiled(tiff) ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, &height);
    TIFFGetFieldDefaulted(tiff, TIFFTAG_PLANARCONFIG, &configuration);
    unsigned samples = configuration == PLANARCONFIG_SEPARATE ? 1 : raster->samples;
    uint32_t across = tiff_div_up(raster->width, width), down = tiff_div_up(raster->height, height);
    uint32_t left = index % across * width, top = index / across % down * height,
             plane = index / across / down;
    uint32_t rows = tiff_clip(top, height, raster->height);
    size_t row_size = tiff_div_up((uint64_t)width * samples * raster->bits, 8);
    for (uint32_t y = 0; y < rows; y++)
        for (size_t i = 0; i < tiff_clip(left, width, raster->width) * samples; i++)
            transfer(raster, raster_at(raster, left + i / samples, top + y, plane + i % samples),
                     bytes + y * row_size, i, to_bytes);
    return row_size * (TIFFIsTiled(tiff) ? height : rows);
}

static void transfer_all(TIFF *tiff, const struct raster *raster, bool writes)
{
    bool tiled = TIFFIsTiled(tiff);
    if (raster->samples == 3) {
        uint16_t compression = 0;
        TIFFGetField(tiff, TIFFTAG_COMPRESSION, &compression);
        if (compression == COMPRESSION_JPEG)
            TIFFSetField(tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
    }
    tmsize_t room = tiled ? TIFFTileSize(tiff) : TIFFStripSize(tiff);
    for (uint32_t index = 0; index < (tiled ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff)); index++) {
        TIFF_AUTO_FREE uint8_t *bytes = calloc(1, room);
        if (!writes)
            assert_true((tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(tiff, index, bytes, room) > 0);
        tmsize_t size = (tmsize_t)transfer_segment(tiff, raster, index, bytes, writes);
        if (writes)
            assert_int_equal((tiled ? TIFFWriteEncodedTile : TIFFWriteEncodedStrip)(tiff, index, bytes, size),
                             size);
    }
}

/* Gives a tag to libtiff and to the builder. */
static void state(TIFF *tiff, struct builder *builder, uint16_t code, uint32_t value)
{
    if (value == 0)
        return;
    TIFFSetField(tiff, code, value);
    builder_tag(builder, code, value > UINT16_MAX ? TIFF_TYPE_LONG : TIFF_TYPE_SHORT, value);
}

static void state_tags(TIFF *tiff, struct builder *builder, const struct raster *raster)
{
    state(tiff, builder, TIFF_TAG_IMAGE_WIDTH, raster->width);
    state(tiff, builder, TIFF_TAG_IMAGE_LENGTH, raster->height);
    state(tiff, builder, TIFF_TAG_BITS_PER_SAMPLE, raster->bits);
    state(tiff, builder, TIFF_TAG_SAMPLES_PER_PIXEL, raster->samples);
    state(tiff, builder, TIFF_TAG_SAMPLE_FORMAT, raster->format);
    state(tiff, builder, TIFF_TAG_PHOTOMETRIC, raster->photometric);
    state(tiff, builder, TIFF_TAG_PLANAR_CONFIGURATION, 1 + raster->planar);
    state(tiff, builder, TIFF_TAG_COMPRESSION, raster->compression);
    state(tiff, builder, TIFF_TAG_PREDICTOR, raster->predictor);
    state(tiff, builder, TIFF_TAG_FILL_ORDER, raster->fill_order);
    state(tiff, builder, TIFF_TAG_TILE_WIDTH, raster->tile_width);
    state(tiff, builder, TIFF_TAG_TILE_LENGTH, raster->tile_length);
    state(tiff, builder, TIFF_TAG_ROWS_PER_STRIP, raster->tile_width ? 0 : raster->rows_per_strip);
    static const uint16_t unspecified[8];
    unsigned extra = raster->samples - (raster->samples >= 3 ? 3 : 1);
    if (extra > 0) {
        TIFFSetField(tiff, TIFFTAG_EXTRASAMPLES, extra, unspecified);
        builder_tag_bytes(builder, TIFF_TAG_EXTRA_SAMPLES, TIFF_TYPE_SHORT, unspecified, 2 * extra);
    }
}

static void add_segments(struct builder *builder, TIFF *tiff, int fd)
{
    bool tiled = TIFFIsTiled(tiff);
    uint32_t count = tiled ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff), tables_size = 0;
    TIFF_AUTO_FREE uint64_t *offsets = tiff_allocate(count, 2 * sizeof *offsets, NULL);
    for (uint32_t i = 0; i < count; i++) {
        size_t size = offsets[count + i] = TIFFGetStrileByteCount(tiff, i);
        TIFF_AUTO_FREE uint8_t *bytes = malloc(size);
        assert_int_equal(pread(fd, bytes, size, (off_t)TIFFGetStrileOffset(tiff, i)), size);
        offsets[i] = builder_put(builder, bytes, size);
    }
    builder_tag_numbers(builder, tiled ? TIFF_TAG_TILE_OFFSETS : TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_LONG,
                        offsets, count);
    builder_tag_numbers(builder, tiled ? TIFF_TAG_TILE_BYTE_COUNTS : TIFF_TAG_STRIP_BYTE_COUNTS,
                        TIFF_TYPE_LONG, offsets + count, count);
    const void *tables = NULL;
    if (TIFFGetField(tiff, TIFFTAG_JPEGTABLES, &tables_size, &tables))
        builder_tag_bytes(builder, TIFF_TAG_JPEG_TABLES, TIFF_TYPE_UNDEFINED, tables, tables_size);
}

void raster_add(struct builder *builder, const struct raster *raster)
{
    /* Predictor 3 has no byte order, and libtiff 4.5 writes it wrongly for the other one. */
    bool swaps = builder->format.big_endian && raster->predictor != TIFF_PREDICTOR_FLOAT;
    int fd = memfd_create("raster", 0);
    TIFF *tiff = open_in_libtiff(fd, swaps ? "wb" : "wl");
    state_tags(tiff, builder, raster);
    transfer_all(tiff, raster, true);
    add_segments(builder, tiff, fd);
    if (raster->photometric == PHOTOMETRIC_PALETTE)
        TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
    TIFFClose(tiff);
}

void raster_open(struct sample *sample, const struct raster *raster, struct tiff_format format,
                 struct sample_options options)
{
    struct builder builder;
    builder_start(&builder, format);
    raster_add(&builder, raster);
    builder_page(&builder);
    sample_open_built(sample, &builder, options);
}

struct tiff_dir *raster_dir(struct sample *sample, const char *path)
{
    struct tiff_error error;
    struct node node;
    assert_ok(node_resolve(root_of(sample->volume), path, &node, &error));
    return node.dir;
}

uint8_t *raster_read_back(struct sample *sample, const char *path, const struct raster *raster)
{
    int fd = memfd_create("raster", 0);
    size_t size = sample->source->size;
    assert_int_equal(write(fd, tiff_source_memory(sample->source), size), size);
    TIFF *tiff = open_in_libtiff(fd, "rc");
    assert_true(TIFFSetSubDirectory(tiff, raster_dir(sample, path)->offset));
    struct raster read = *raster;
    read.pixels = tiff_allocate_zeroed(raster_size(raster), 1, NULL);
    transfer_all(tiff, &read, false);
    TIFFClose(tiff);
    return read.pixels;
}

void raster_assert_holds(struct sample *sample, const char *path, const struct raster *raster)
{
    char name[TIFF_PATH_SIZE];
    snprintf(name, sizeof name, "%s/image.npy", path);
    const char *shown = sample_read(sample, name);
    assert_int_equal(sample->result.size, TIFF_NPY_HEADER_SIZE + raster_size(raster));
    TIFF_AUTO_FREE uint8_t *read = raster_read_back(sample, path, raster);
    assert_true(memcmp(read, raster->pixels, raster_size(raster)) == 0);
    assert_true(memcmp(shown + TIFF_NPY_HEADER_SIZE, raster->pixels, raster_size(raster)) == 0);
}

double raster_distance(struct sample *sample, const char *path, const struct raster *raster)
{
    TIFF_AUTO_FREE uint8_t *read = raster_read_back(sample, path, raster);
    double sum = 0;
    for (size_t i = 0; i < raster_size(raster); i++)
        sum += abs(read[i] - raster->pixels[i]);
    return sum / (double)raster_size(raster);
}

bool raster_try_save(struct sample *sample, const char *path, const struct raster *raster,
                     struct tiff_error *error)
{
    TIFF_AUTO_BUFFER file = {0};
    tiff_buffer_add(&file, "\x93NUMPY\1\0\x76\0", 10);
    tiff_buffer_printf(&file, "{'descr': '<%c%u', 'fortran_order': False, 'shape': (%u, %u",
                       " uif"[raster->format], raster_sample_size(raster), raster -> height, raster -> width);
    if (raster->samples > 1)
        tiff_buffer_printf(&file, ", %u", raster->samples);
    tiff_buffer_printf(&file, "%-*s\n", (int)(TIFF_NPY_HEADER_SIZE - 1 - file.size), "), }");
    tiff_buffer_add(&file, raster->pixels, raster_size(raster));
    char name[TIFF_PATH_SIZE];
    snprintf(name, sizeof name, "%s/image.npy", path);
    return sample_try_save(sample, name, file.data, file.size, error);
}

struct tiff_buffer raster_snapshot(const struct sample *sample)
{
    struct tiff_buffer copy = {0};
    tiff_buffer_add(&copy, tiff_source_memory(sample->source), sample->source->size);
    return copy;
}

void raster_assert_unchanged(const struct sample *sample, struct tiff_buffer *snapshot)
{
    assert_int_equal(sample->source->size, snapshot->size);
    assert_true(memcmp(tiff_source_memory(sample->source), snapshot->data, snapshot->size) == 0);
    tiff_buffer_free(snapshot);
}

struct tiff_extent raster_place(struct sample *sample, const char *path, uint64_t index)
{
    struct tiff_error error;
    TIFF_AUTO_IMAGE *image = tiff_image_load(raster_dir(sample, path), &error);
    assert_ok(image);
    const struct tiff_segments *segments = tiff_segments_of(image, &error);
    assert_ok(segments);
    struct tiff_place place = tiff_segment_place(segments, index);
    return (struct tiff_extent){place.offset, place.length};
}
