/* A display profile of ICC version 2: a matrix and three curves, or one curve for grey. */
#include "tiff/view/colour/colorimetry.h"

#include <math.h>

#include "tiff/base/bytes.h"

enum { TAG_WHITE_POINT = 318, TAG_PRIMARY_CHROMATICITIES = 319 };
enum { VERSION_AT = 8, MAGIC_AT = 36, ILLUMINANT_AT = 68, HEADER_SIZE = 128, TAG_SIZE = 12 };
enum { COMMON_TAGS = 3, DESCRIPTION_TAIL = 78 /* its empty Unicode and Macintosh versions */ };
enum { DEEPEST_TABLE = 16, LONGEST_CURVE = 4096, GAMMA_2_2 = 0x0233 /* TIFF's default, in 8.8 bits */ };

struct xyz {
    double of[3];
};

static const struct xyz d50 = {{0.9642, 1, 0.8249}};

/* Bradford's cone responses to X, to Y and to Z. */
static const struct xyz bradford[3] = {
    {{0.8951, -0.7502, 0.0389}}, {{0.2664, 1.7135, -0.0685}}, {{-0.1614, 0.0367, 1.0296}}};

static struct xyz multiply(const struct xyz columns[3], struct xyz vector)
{
    struct xyz sum = {{0}};
    for (int column = 0; column < 3; column++)
        for (int row = 0; row < 3; row++)
            sum.of[row] += columns[column].of[row] * vector.of[column];
    return sum;
}

static double determinant(struct xyz a, struct xyz b, struct xyz c)
{
    double sum = 0;
    for (int i = 0; i < 3; i++)
        sum += a.of[i] * (b.of[(i + 1) % 3] * c.of[(i + 2) % 3] - b.of[(i + 2) % 3] * c.of[(i + 1) % 3]);
    return sum;
}

/* The inverse of multiply(), by Cramer's rule. Not finite where there is none. */
static struct xyz solve(const struct xyz columns[3], struct xyz vector)
{
    double whole = determinant(columns[0], columns[1], columns[2]);
    struct xyz result;
    for (int i = 0; i < 3; i++)
        result.of[i] = determinant(vector, columns[(i + 1) % 3], columns[(i + 2) % 3]) / whole;
    return result;
}

/* Red, green and blue at the strengths that add up to white, adapted to D50. A missing tag is taken from
 * sRGB. False if the tags describe no colour space. */
static bool read_primaries(const struct tiff_ifd *ifd, struct xyz primaries[3], bool *stated)
{
    static const double usual_white[2] = {0.3127, 0.329}, usual_xy[6] = {0.64, 0.33, 0.3, 0.6, 0.15, 0.06};
    double stated_white[2], stated_xy[6];
    const double *white = tiff_ifd_reals(ifd, TAG_WHITE_POINT, 2, stated_white) ? stated_white : usual_white;
    const double *xy = tiff_ifd_reals(ifd, TAG_PRIMARY_CHROMATICITIES, 6, stated_xy) ? stated_xy : usual_xy;
    *stated = white != usual_white || xy != usual_xy;
    for (size_t i = 0; i < 3; i++)
        primaries[i] = (struct xyz){{xy[2 * i], xy[2 * i + 1], 1 - xy[2 * i] - xy[2 * i + 1]}};
    struct xyz full = {{white[0] / white[1], 1, (1 - white[0] - white[1]) / white[1]}};
    struct xyz strengths = solve(primaries, full), from = multiply(bradford, full),
               to = multiply(bradford, d50);
    bool valid = true;
    for (size_t i = 0; i < 3; i++) {
        struct xyz cones = multiply(bradford, primaries[i]);
        for (size_t k = 0; k < 3; k++)
            cones.of[k] *= strengths.of[i] * to.of[k] / from.of[k];
        primaries[i] = solve(bradford, cones);
        for (size_t k = 0; k < 3; k++)
            valid = valid && strengths.of[i] > 0 && fabs(primaries[i].of[k]) < INT16_MAX;
    }
    return valid;
}

/* One table for all samples, or one for each of three. NULL if the tag is not of such a length. */
static const struct tiff_entry *find_tables(const struct tiff_colour *colour)
{
    const struct tiff_entry *entry = tiff_ifd_find(colour->ifd, TIFF_TAG_TRANSFER_FUNCTION);
    unsigned depth = colour->channels[0].depth;
    if (!entry || entry->state != TIFF_ENTRY_OK || !tiff_type_is_integer(entry->type) || colour->stretched ||
        depth > DEEPEST_TABLE)
        return NULL;
    return entry->count == UINT64_C(1) << depth || entry->count == UINT64_C(3) << depth ? entry : NULL;
}

struct writer {
    struct tiff_buffer *out;
    size_t tag_count;
};

static void add_word(struct tiff_buffer *out, uint32_t value)
{
    tiff_buffer_add_integer(out, 4, true, value);
}

static void add_xyz(struct tiff_buffer *out, struct xyz value)
{
    for (size_t i = 0; i < 3; i++)
        add_word(out, (uint32_t)lround(value.of[i] * 65536));
}

static size_t begin_tag(struct tiff_buffer *out, const char *type)
{
    size_t start = out->size;
    tiff_buffer_add_text(out, type);
    add_word(out, 0);
    return start;
}

/* Enters what has been added since `start` in the table of tags. */
static void end_tag(struct writer *writer, const char *name, size_t start)
{
    struct tiff_buffer *out = writer->out;
    if (out->failed)
        return;
    uint8_t *row = out->data + HEADER_SIZE + 4 + TAG_SIZE * writer->tag_count++;
    memcpy(row, name, 4);
    tiff_store(row + 4, 4, true, start);
    tiff_store(row + 8, 4, true, out->size - start);
    tiff_buffer_add_zeros(out, -out->size % 4);
}

static void add_colour_tag(struct writer *writer, const char *name, struct xyz value)
{
    size_t start = begin_tag(writer->out, "XYZ ");
    add_xyz(writer->out, value);
    end_tag(writer, name, start);
}

static void add_header_and_common_tags(struct writer *writer, unsigned colours)
{
    static const char description[] = "TIFF colorimetry";
    struct tiff_buffer *out = writer->out;
    unsigned tag_count = COMMON_TAGS + (colours == 1 ? 1 : 2 * colours);
    tiff_buffer_add_zeros(out, VERSION_AT);
    add_word(out, 0x02100000);
    tiff_buffer_add_text(out, colours == 1 ? "mntrGRAYXYZ " : "mntrRGB XYZ ");
    tiff_buffer_add_zeros(out, MAGIC_AT - out->size);
    tiff_buffer_add_text(out, "acsp");
    tiff_buffer_add_zeros(out, ILLUMINANT_AT - out->size);
    add_xyz(out, d50);
    tiff_buffer_add_zeros(out, HEADER_SIZE - out->size);
    add_word(out, tag_count);
    tiff_buffer_add_zeros(out, (size_t)TAG_SIZE * tag_count);

    size_t start = begin_tag(out, "desc");
    add_word(out, sizeof description);
    tiff_buffer_add(out, description, sizeof description);
    tiff_buffer_add_zeros(out, DESCRIPTION_TAIL);
    end_tag(writer, "desc", start);
    start = begin_tag(out, "text");
    tiff_buffer_add_byte(out, 0);
    end_tag(writer, "cprt", start);
    add_colour_tag(writer, "wtpt", d50);
}

/* The picture of a WhiteIsZero image is inverted, so its table is read backwards. */
static bool add_table(const struct tiff_colour *colour, const struct tiff_entry *tables, unsigned channel,
                      struct tiff_buffer *out, struct tiff_error *error)
{
    size_t length = (size_t)1 << colour->channels[0].depth, count = tiff_min(length, LONGEST_CURVE);
    TIFF_AUTO_FREE uint64_t *values = tiff_allocate(length, sizeof *values, error);
    if (!values || !tiff_entry_integers(colour->ifd, tables, tables->count > length ? channel * length : 0,
                                        length, values, error))
        return false;
    add_word(out, count);
    for (size_t i = 0; i < count; i++) {
        size_t index = (size_t)lround((double)i * (double)(length - 1) / (double)(count - 1));
        tiff_buffer_add_integer(out, 2, true,
                                tiff_min(values[colour->inverted ? length - 1 - index : index], UINT16_MAX));
    }
    return true;
}

/* 0 where the picture's pixels are no longer the samples that the tags describe. */
static unsigned colours_of(const struct tiff_colour *colour)
{
    switch (colour->model) {
    case TIFF_COLOUR_GREY:
        return colour->layout->photometric <= TIFF_PHOTOMETRIC_BLACK_IS_ZERO;
    case TIFF_COLOUR_INDEXED:
    case TIFF_COLOUR_PALETTE:
    case TIFF_COLOUR_RGB:
    case TIFF_COLOUR_YCBCR:
        return 3;
    default:
        return 0;
    }
}

bool tiff_colorimetry_profile(const struct tiff_colour *colour, struct tiff_buffer *out,
                              struct tiff_error *error)
{
    static const char *const curve_names[] = {"rTRC", "gTRC", "bTRC"}, *const primary_names[] = {
                                                                           "rXYZ", "gXYZ", "bXYZ"};
    const struct tiff_entry *tables = find_tables(colour);
    unsigned colours = colours_of(colour);
    struct xyz primaries[3];
    bool has_chromaticities = false;
    if (colours == 0 || (colours == 3 && !read_primaries(colour->ifd, primaries, &has_chromaticities)) ||
        (!tables && !has_chromaticities))
        return true;

    struct writer writer = {.out = out};
    add_header_and_common_tags(&writer, colours);
    for (unsigned i = 0; i < colours; i++) {
        if (colours == 3)
            add_colour_tag(&writer, primary_names[i], primaries[i]);
        size_t start = begin_tag(out, "curv");
        if (!tables) {
            add_word(out, 1);
            tiff_buffer_add_integer(out, 2, true, GAMMA_2_2);
        } else if (!add_table(colour, tables, i, out, error)) {
            return false;
        }
        end_tag(&writer, colours == 1 ? "kTRC" : curve_names[i], start);
    }
    if (!tiff_buffer_check(out, error))
        return false;
    tiff_store(out->data, 4, true, out->size);
    return true;
}
