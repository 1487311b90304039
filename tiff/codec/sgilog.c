/* SGILog and SGILog24, Greg Ward Larson's LogLuv: a logarithm of luminance, and a chromaticity in CIE
 * (u', v'). They decode to float32 Y or XYZ. */
#include <math.h>

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/codec/codecs.h"

enum { FIRST_RUN = 128, SHORTEST_RUN = 2, GAMUT_CELLS = 16289 };

struct chromaticity {
    double u, v;
};

/* SGILog24 numbers the squares of a grid that covers the visible gamut, row after row. These are each row's
 * left edge, in millionths of u', and the number of its first square. */
static const struct {
    uint32_t left;
    uint16_t first;
} gamut_rows[] = {
    {247663, 0},    {243779, 4},    {241684, 10},   {237874, 17},   {235906, 26},   {232153, 36},
    {228352, 48},   {226259, 62},   {222371, 77},   {220410, 94},   {214710, 112},  {212714, 133},
    {210721, 155},  {204976, 178},  {202986, 204},  {199245, 231},  {195525, 260},  {193560, 291},
    {189878, 323},  {186216, 357},  {186216, 393},  {182592, 429},  {179003, 467},  {175466, 507},
    {172001, 549},  {172001, 593},  {168612, 637},  {168612, 683},  {163575, 729},  {158642, 778},
    {158642, 830},  {158642, 882},  {153815, 934},  {153815, 989},  {149097, 1044}, {149097, 1102},
    {142746, 1160}, {142746, 1222}, {142746, 1284}, {138270, 1346}, {138270, 1411}, {138270, 1476},
    {132166, 1541}, {132166, 1610}, {126204, 1679}, {126204, 1752}, {126204, 1825}, {120381, 1898},
    {120381, 1975}, {120381, 2052}, {120381, 2129}, {112962, 2206}, {112962, 2288}, {112962, 2370},
    {107450, 2452}, {107450, 2538}, {107450, 2624}, {107450, 2710}, {100343, 2796}, {100343, 2887},
    {100343, 2978}, {95126, 3069},  {95126, 3164},  {95126, 3259},  {95126, 3354},  {88276, 3449},
    {88276, 3549},  {88276, 3649},  {88276, 3749},  {81523, 3849},  {81523, 3954},  {81523, 4059},
    {81523, 4164},  {74861, 4269},  {74861, 4379},  {74861, 4489},  {74861, 4599},  {68290, 4709},
    {68290, 4824},  {68290, 4939},  {68290, 5054},  {63573, 5169},  {63573, 5288},  {63573, 5407},
    {63573, 5526},  {57219, 5645},  {57219, 5769},  {57219, 5893},  {57219, 6017},  {50985, 6141},
    {50985, 6270},  {50985, 6399},  {50985, 6528},  {50985, 6657},  {44859, 6786},  {44859, 6920},
    {44859, 7054},  {44859, 7188},  {40571, 7322},  {40571, 7460},  {40571, 7598},  {40571, 7736},
    {36339, 7874},  {36339, 8016},  {36339, 8158},  {36339, 8300},  {32139, 8442},  {32139, 8588},
    {32139, 8734},  {32139, 8880},  {27947, 9026},  {27947, 9176},  {27947, 9326},  {23739, 9476},
    {23739, 9630},  {23739, 9784},  {23739, 9938},  {19504, 10092}, {19504, 10250}, {19504, 10408},
    {16976, 10566}, {16976, 10727}, {16976, 10888}, {16976, 11049}, {12639, 11210}, {12639, 11375},
    {12639, 11540}, {9991, 11705},  {9991, 11873},  {9991, 12041},  {9016, 12209},  {9016, 12379},
    {9016, 12549},  {6217, 12719},  {6217, 12892},  {5097, 13065},  {5097, 13240},  {5097, 13415},
    {3909, 13590},  {3909, 13767},  {2340, 13944},  {2389, 14121},  {1068, 14291},  {1653, 14455},
    {717, 14612},   {1614, 14762},  {270, 14905},   {484, 15041},   {1103, 15170},  {1242, 15293},
    {1188, 15408},  {1011, 15517},  {709, 15620},   {301, 15717},   {2416, 15806},  {3251, 15888},
    {3246, 15964},  {4141, 16033},  {5963, 16095},  {8839, 16150},  {10490, 16197}, {16994, 16237},
    {23659, 16268},
};

static struct chromaticity chromaticity_of_cell(unsigned cell)
{
    const double side = 0.0035, bottom = 0.01694;
    if (cell >= GAMUT_CELLS)
        return (struct chromaticity){4.0 / 19, 9.0 / 19}; /* neutral */
    size_t row = 0;
    for (size_t step = 128; step > 0; step /= 2)
        if (row + step < TIFF_LENGTH(gamut_rows) && gamut_rows[row + step].first <= cell)
            row += step;
    return (struct chromaticity){gamut_rows[row].left * 1e-6 + (cell - gamut_rows[row].first + 0.5) * side,
                                 bottom + ((double)row + 0.5) * side};
}

static double luminance_of_16_bits(unsigned code)
{
    unsigned level = code & 0x7FFF;
    if (level == 0)
        return 0;
    double size = exp2((level + 0.5) / 256 - 64);
    return code & 0x8000 ? -size : size;
}

static double luminance_of_10_bits(unsigned level)
{
    return level ? exp2((level + 0.5) / 64 - 12) : 0;
}

static void put_xyz(uint8_t *out, double luminance, struct chromaticity colour)
{
    float xyz[3] = {0};
    if (luminance > 0) {
        double scale = luminance / (4 * colour.v);
        xyz[0] = 9 * colour.u * scale;
        xyz[1] = luminance;
        xyz[2] = (12 - 3 * colour.u - 20 * colour.v) * scale;
    }
    memcpy(out, xyz, sizeof xyz);
}

static bool ends_early(const struct tiff_decoding *job, uint32_t row, struct tiff_error *error)
{
    return tiff_fail(error, EIO, "the %s data ends at byte %zu, in row %u of %u", job->layout->codec->name,
                     job->in_size, row, job->shape.rows);
}

/* Shifts one more byte into each code of a row. False if the data ends first. */
static bool read_byte_plane(const struct tiff_decoding *job, size_t *at, uint32_t *codes)
{
    for (uint32_t x = 0, width = job->shape.width; x < width;) {
        if (*at >= job->in_size)
            return false;
        unsigned header = job->in[(*at)++];
        bool is_run = header >= FIRST_RUN;
        uint32_t count = is_run ? header - FIRST_RUN + SHORTEST_RUN : header;
        if (count > width - x) {
            tiff_decoding_warn(job, "the SGILog run at byte %zu goes past the end of its row", *at - 1);
            count = width - x;
        }
        size_t stored = is_run ? 1 : count;
        if (!tiff_fits(*at, stored, job->in_size))
            return false;
        for (uint32_t i = 0; i < count; i++, x++)
            codes[x] = codes[x] << 8 | job->in[*at + (is_run ? 0 : i)];
        *at += stored;
    }
    return true;
}

static void put_row(const struct tiff_shape *shape, const uint32_t *codes, uint8_t *out)
{
    for (size_t x = 0; x < shape->width; x++) {
        uint32_t code = codes[x];
        if (shape->samples == 1) {
            float luminance = luminance_of_16_bits(code & 0xFFFF);
            memcpy(out + x * sizeof luminance, &luminance, sizeof luminance);
        } else {
            struct chromaticity colour = {((code >> 8 & 0xFF) + 0.5) / 410, ((code & 0xFF) + 0.5) / 410};
            put_xyz(out + x * sizeof(float[3]), luminance_of_16_bits(code >> 16), colour);
        }
    }
}

/* Each row is its codes' highest bytes, run-length coded, then their next bytes, and so on. */
static bool decode_runs(const struct tiff_decoding *job, struct tiff_error *error)
{
    TIFF_AUTO_FREE uint32_t *codes = tiff_allocate_zeroed(job->shape.width, sizeof *codes, error);
    if (!codes)
        return false;
    unsigned code_size = job->shape.samples == 1 ? 2 : 4;
    size_t at = 0;
    for (uint32_t row = 0; row < job->shape.rows; row++) {
        for (unsigned i = 0; i < code_size; i++)
            if (!read_byte_plane(job, &at, codes))
                return ends_early(job, row, error);
        put_row(&job->shape, codes, job->out + job->outcome->produced);
        job->outcome->produced += job->shape.row_size;
    }
    return true;
}

/* Luminance alone has no 24-bit form. */
static bool decode_24_bits(const struct tiff_decoding *job, struct tiff_error *error)
{
    if (job->shape.samples == 1)
        return decode_runs(job, error);
    size_t count = tiff_min(job->in_size / 3, job->shape.size / sizeof(float[3]));
    for (size_t i = 0; i < count; i++) {
        unsigned code = tiff_load(job->in + 3 * i, 3, true);
        put_xyz(job->out + i * sizeof(float[3]), luminance_of_10_bits(code >> 14),
                chromaticity_of_cell(code & 0x3FFF));
    }
    job->outcome->produced = count * sizeof(float[3]);
    return job->outcome->produced == job->shape.size || ends_early(job, count / job->shape.width, error);
}

/* The tags' depth and format only tell what the writer handed to its encoder. */
static bool prepare(struct tiff_layout *layout, TIFF_UNUSED const struct tiff_ifd *ifd,
                    struct tiff_error *error)
{
    bool has_colour = layout->photometric == TIFF_PHOTOMETRIC_LOG_LUV;
    if (!has_colour && layout->photometric != TIFF_PHOTOMETRIC_LOG_L)
        return tiff_fail(error, EINVAL, "SGILog needs the PhotometricInterpretation LogL or LogLuv, not %u",
                         layout->photometric);
    if (layout->planar)
        return tiff_fail(error, EINVAL, "SGILog cannot hold separate planes");
    if (layout->samples != 1 && !(has_colour && layout->samples == 3))
        return tiff_fail(error, EINVAL, "SGILog cannot hold %u samples per pixel", layout->samples);
    free(tiff_steal(&layout->depths));
    layout->samples = has_colour ? 3 : 1;
    layout->format = TIFF_SAMPLE_FLOAT;
    layout->bits = 32;
    return true;
}

const struct tiff_codec tiff_codec_sgilog = {
    .name = "SGILog", .orders_samples = true, .lossy = true, .prepare = prepare, .decode = decode_runs};

const struct tiff_codec tiff_codec_sgilog24 = {
    .name = "SGILog24", .orders_samples = true, .lossy = true, .prepare = prepare, .decode = decode_24_bits};
