#include "tiff/codec/jpeg2000_survey.h"

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/codec/frame.h"

enum { MARKER_COD = 0xFF52, MARKER_COC = 0xFF53, MARKER_SOT = 0xFF90, MARKER_EOC = 0xFFD9 };
enum { SIZ_SIZE = 42 /* from the start to the components */, SOT_SIZE = 12, MAX_LEVELS = 32 };

/* OpenJPEG needs about 10 KB for a tile and 500 bytes for a code block, however few samples they hold. So
 * each count is limited to a base number, plus an allowance that grows with the image. */
enum {
    BASE_TILES = 1024,
    PIXELS_PER_TILE = 1024,
    BASE_BLOCKS = 1 << 16,
    SAMPLES_PER_BLOCK = 32,
    BASE_PACKETS = 1 << 22,
};

struct survey {
    const struct jpeg2000_codestream *stream;
    uint64_t components, samples, tiles;
    uint64_t layers, precincts, blocks; /* the most that any coding style asks for */
};

/* 0 past the end. */
static uint64_t number_at(const struct jpeg2000_codestream *stream, uint64_t at, unsigned size)
{
    return tiff_fits(at, size, stream->size) ? tiff_load(stream->bytes + at, size, true) : 0;
}

/* Finds the codestream in a JP2 file. The other boxes say how to display it, which TIFF's tags decide. */
static void unwrap_jp2(struct jpeg2000_codestream *stream)
{
    if (stream->size < 12 || memcmp(stream->bytes + 4, "jP  ", 4) != 0)
        return;
    for (uint64_t at = 0, length; tiff_fits(at, 16, stream->size); at = tiff_add(at, length)) {
        length = number_at(stream, at, 4);
        size_t header = length == 1 ? 16 : 8;
        if (length == 1)
            length = number_at(stream, at + 8, 8);
        if (memcmp(stream->bytes + at + 4, "jp2c", 4) == 0) {
            stream->size = tiff_clip(at, length < header ? UINT64_MAX : length, stream->size) - header;
            stream->bytes += at + header;
            return;
        }
        if (length < header)
            return;
    }
}

static bool read_size(struct jpeg2000_codestream *stream, struct survey *survey)
{
    if (stream->size < SIZ_SIZE || number_at(stream, 0, 4) != 0xFF4FFF51)
        return false;
    uint32_t corner[2], extent[2];
    survey->tiles = 1;
    for (unsigned axis = 0; axis < 2; axis++) {
        uint64_t end = number_at(stream, 8 + 4 * axis, 4), start = number_at(stream, 16 + 4 * axis, 4);
        uint64_t tile = number_at(stream, 24 + 4 * axis, 4), tile_start = number_at(stream, 32 + 4 * axis, 4);
        if (end <= start || tile == 0 || tile_start > start)
            return false;
        corner[axis] = start;
        extent[axis] = end - start;
        survey->tiles *= tiff_div_up(end - tile_start, tile);
    }
    *stream =
        (struct jpeg2000_codestream){stream->bytes, stream->size, corner[0], corner[1], extent[0], extent[1]};
    survey->components = number_at(stream, SIZ_SIZE - 2, 2);
    survey->samples = tiff_mul((uint64_t)stream->width * stream->height, survey->components);
    return true;
}

static uint64_t count_cells(const struct survey *survey, unsigned width_bits, unsigned height_bits)
{
    uint64_t across = tiff_div_up(survey->stream->width, 1ULL << width_bits);
    uint64_t down = tiff_div_up(survey->stream->height, 1ULL << height_bits);
    return tiff_mul(tiff_max(across * down, survey->tiles), survey->components);
}

/* `at` is where the number of levels is, in a COD or COC marker that ends at `end`. */
static bool note_style(struct survey *survey, size_t at, size_t end, bool has_precincts)
{
    const struct jpeg2000_codestream *stream = survey->stream;
    unsigned levels = number_at(stream, at, 1);
    unsigned block_width = number_at(stream, at + 1, 1) + 2, block_height = number_at(stream, at + 2, 1) + 2;
    if (levels > MAX_LEVELS || block_width + block_height > 12 ||
        end != at + 5 + (has_precincts ? levels + 1 : 0))
        return false;
    uint64_t precincts = 0, blocks = 0;
    for (unsigned level = 0; level <= levels; level++) {
        unsigned sizes = has_precincts ? number_at(stream, end - 1 - level, 1) : 0xFF;
        unsigned width = sizes & 15, height = sizes >> 4;
        precincts = tiff_add(precincts, count_cells(survey, level + width, level + height));
        blocks = tiff_add(blocks, count_cells(survey, level + tiff_min(width, block_width),
                                              level + tiff_min(height, block_height)));
    }
    survey->precincts = tiff_max(survey->precincts, precincts);
    survey->blocks = tiff_max(survey->blocks, blocks);
    return true;
}

/* Looks for COD and COC markers at every byte, so that a crafted header cannot hide one from this check and
 * still show it to OpenJPEG. Coded data does not look like one by chance. */
static void note_styles(struct survey *survey)
{
    const struct jpeg2000_codestream *stream = survey->stream;
    const uint8_t *end = stream->bytes + stream->size;
    for (const uint8_t *next = stream->bytes; (next = memchr(next, 0xFF, end - next)); next++) {
        size_t at = next - stream->bytes, style_end = at + 2 + number_at(stream, at + 2, 2);
        unsigned marker = number_at(stream, at, 2), index_size = survey->components > 256 ? 2 : 1;
        if (marker == MARKER_COD && note_style(survey, at + 9, style_end, number_at(stream, at + 4, 1) & 1))
            survey->layers = tiff_max(survey->layers, number_at(stream, at + 6, 2));
        else if (marker == MARKER_COC)
            note_style(survey, at + 5 + index_size, style_end, number_at(stream, at + 4 + index_size, 1) & 1);
    }
}

static bool has_too_many_parts(const struct survey *survey)
{
    uint64_t pixels = (uint64_t)survey->stream->width * survey->stream->height;
    return survey->tiles > BASE_TILES + pixels / PIXELS_PER_TILE ||
           survey->blocks > BASE_BLOCKS + survey->samples / SAMPLES_PER_BLOCK ||
           tiff_mul(survey->layers, survey->precincts) > BASE_PACKETS + survey->samples;
}

/* Counts the tiles whose first part is there, and returns where the last part ends: 0 if it does not say. */
static uint64_t count_tiles(const struct jpeg2000_codestream *stream, uint64_t *count)
{
    uint64_t at = 2;
    while (at < stream->size && number_at(stream, at, 2) != MARKER_SOT)
        at += 2 + number_at(stream, at + 2, 2);
    while (number_at(stream, at, 2) == MARKER_SOT) {
        uint64_t length = number_at(stream, at + 6, 4);
        *count += number_at(stream, at + 10, 1) == 0;
        if (length < SOT_SIZE)
            return 0;
        at += length;
    }
    return at;
}

bool jpeg2000_survey(const struct tiff_decoding *job, struct jpeg2000_codestream *stream,
                     struct tiff_error *error)
{
    *stream = (struct jpeg2000_codestream){.bytes = job->in, .size = job->in_size};
    struct survey survey = {.stream = stream};
    unwrap_jp2(stream);
    if (!read_size(stream, &survey))
        return tiff_fail(error, EIO, "the data does not start as a JPEG 2000 codestream or a JP2 file does");
    if (survey.components != job->shape.samples)
        return tiff_fail(error, EIO,
                         "the JPEG 2000 data has %u components, and the segment has %u samples per pixel",
                         (unsigned)survey.components, job->shape.samples);
    if (!tiff_frame_accept(job, stream->width, stream->height, error))
        return false;
    note_styles(&survey);
    if (has_too_many_parts(&survey))
        return tiff_fail(error, EIO,
                         "the JPEG 2000 data is cut into more tiles, code blocks or packets than the limit "
                         "for its size");
    /* The library would leave a missing tile black, and say nothing. */
    uint64_t tiles = 0, end = count_tiles(stream, &tiles);
    if (tiles < survey.tiles || end > stream->size)
        return tiff_fail(error, EIO, "the JPEG 2000 data ends at byte %zu, before the last of its tiles does",
                         job->in_size);
    if (end && stream->bytes == job->in && number_at(stream, end, 2) == MARKER_EOC)
        job->outcome->consumed = end + 2;
    return true;
}
