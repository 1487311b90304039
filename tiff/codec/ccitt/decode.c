/* Finds each line of a segment, and copes with what faxes and their writers get wrong. */
#include "tiff/checked.h"
#include "tiff/codec/ccitt/ccitt.h"
#include "tiff/codec/ccitt/codes.h"
#include "tiff/codec/ccitt/read_line.h"

struct decoder {
    struct ccitt_coding coding;
    struct ccitt_reader reader;
    uint64_t bit_count;
    uint64_t blank_from; /* the bit after the last one that is set */
    struct ccitt_lines *lines;
    uint32_t reached; /* in the latest line */
};

static uint64_t find_blank_end(const uint8_t *in, size_t size)
{
    while (size > 0 && in[size - 1] == 0)
        size--;
    return size > 0 ? 8 * (uint64_t)size - __builtin_ctz(in[size - 1]) : 0;
}

static bool is_exhausted(const struct decoder *decoder)
{
    return decoder->reader.bit >= decoder->blank_from;
}

static bool starts_with_zeros(const struct decoder *decoder, unsigned count)
{
    return ccitt_peek(&decoder->reader) >> (64 - count) == 0;
}

/* Also true at the end of the data. */
static bool is_at_eol(const struct decoder *decoder)
{
    return starts_with_zeros(decoder, CCITT_EOL_ZEROS);
}

/* Moves past the next EOL, however far it is. False if there is none. */
static bool pass_eol(struct decoder *decoder)
{
    enum { STRIDE = 32 };
    for (uint64_t zeros = 0; !is_exhausted(decoder);) {
        unsigned count = tiff_min(__builtin_clzll(ccitt_peek(&decoder->reader) | 1), STRIDE);
        decoder->reader.bit += count;
        zeros += count;
        if (count < STRIDE) {
            decoder->reader.bit++;
            if (zeros >= CCITT_EOL_ZEROS)
                return true;
            zeros = 0;
        }
    }
    return false;
}

static bool read_bit(struct decoder *decoder)
{
    bool bit = !starts_with_zeros(decoder, 1);
    decoder->reader.bit++;
    return bit;
}

/* From after the line's EOL to the start of the next line, or of its EOL. */
static enum ccitt_fault read_line(struct decoder *decoder)
{
    struct ccitt_coding coding = decoder->coding;
    bool two_dimensional = coding.has_tag_bits ? !read_bit(decoder) : coding.is_group4;
    enum ccitt_fault fault =
        ccitt_read_line(&decoder->reader, decoder->lines, two_dimensional, &decoder->reached);
    if (decoder->reader.bit > decoder->bit_count)
        fault = CCITT_TOO_SHORT;
    decoder->reader.bit += -decoder->reader.bit & (coding.alignment - 1);
    return fault;
}

/* A trial of one way to frame the lines, up to the first bad line where nothing marks the next. */
static uint32_t count_sound_lines(struct decoder decoder, uint32_t rows)
{
    uint32_t count = 0;
    for (uint32_t row = 0; row < rows && (!decoder.coding.has_eols || pass_eol(&decoder)); row++) {
        if (read_line(&decoder) == CCITT_SOUND)
            count++;
        else if (!decoder.coding.has_eols)
            break;
    }
    ccitt_lines_restart(decoder.lines);
    return count;
}

/* Some writers of Group 3 leave out every EOL, and some of those start each line on a byte. */
static void choose_framing(const struct tiff_decoding *job, struct decoder *decoder)
{
    uint32_t best = count_sound_lines(*decoder, job->shape.rows);
    for (unsigned alignment = 1; alignment <= 8; alignment *= 8) {
        struct decoder trial = *decoder;
        trial.coding.has_eols = false;
        trial.coding.alignment = alignment;
        uint32_t count = count_sound_lines(trial, job->shape.rows);
        if (count > best) {
            best = count;
            decoder->coding = trial.coding;
        }
    }
    if (!decoder->coding.has_eols)
        tiff_decoding_warn(job, "the Group 3 data has no end-of-line codes");
}

/* Whether a whole one-dimensional line comes before the next EOL. The trial replaces the line above. */
static bool has_lost_its_eol(struct decoder decoder)
{
    return !decoder.coding.has_tag_bits && read_line(&decoder) == CCITT_SOUND && is_at_eol(&decoder);
}

/* Moves to the start of a row's line. False at the end of the data. To T.4 and to libtiff, all that comes
 * before the first EOL is noise. */
static bool find_line(const struct tiff_decoding *job, struct decoder *decoder, uint32_t row)
{
    if (decoder->coding.has_eols) {
        if (!is_at_eol(decoder)) {
            bool is_lost = row > 0 && has_lost_its_eol(*decoder);
            tiff_decoding_warn(job, "fax line %u has no end-of-line code before it, at byte %ju%s", row,
                               (uintmax_t)decoder->reader.bit / 8,
                               is_lost ? "" : "; the bits up to the next one are skipped");
            if (is_lost)
                return true;
        }
        pass_eol(decoder);
    }
    /* Where no mode starts, Group 4 has no way to go on. */
    return !is_exhausted(decoder) &&
           !(decoder->coding.is_group4 && starts_with_zeros(decoder, CCITT_MODE_BITS));
}

static void warn_of_line(const struct tiff_decoding *job, const struct decoder *decoder, uint32_t row,
                         enum ccitt_fault fault)
{
    static const char *const faults[] = {[CCITT_TOO_SHORT] = "ends early",
                                         [CCITT_TOO_LONG] = "is too long",
                                         [CCITT_BAD_CODE] = "has a bad code"};
    bool spreads = decoder->coding.has_tag_bits || !decoder->coding.has_eols;
    tiff_decoding_warn(job, "fax line %u %s, at byte %ju: it is white from pixel %u of %u on%s", row,
                       faults[fault], (uintmax_t)tiff_min(decoder->reader.bit / 8, job->in_size),
                       decoder->reached, job->shape.width, spreads ? ", and later lines may be wrong" : "");
}

/* Returns how many rows the data reaches. */
static uint32_t read_rows(const struct tiff_decoding *job, struct decoder *decoder)
{
    uint32_t row = 0;
    for (; row < job->shape.rows && find_line(job, decoder, row); row++) {
        uint64_t start = decoder->reader.bit;
        enum ccitt_fault fault = read_line(decoder);
        if (decoder->reader.bit == start && !decoder->coding.has_eols)
            break;
        if (fault)
            warn_of_line(job, decoder, row, fault);
        ccitt_line_paint(decoder->lines->above, job->shape.width, job->out + row * job->shape.row_size);
    }
    return row;
}

/* Passes the EOLs that come next, but not a last one's tag bit. Two or more end a page. */
static unsigned pass_eols(struct decoder *decoder)
{
    unsigned count = 0, most = decoder->coding.is_group4 ? 2 : UINT16_MAX;
    for (struct decoder ahead = *decoder; count < most && is_at_eol(&ahead) && pass_eol(&ahead); count++) {
        decoder->reader = ahead.reader;
        ahead.reader.bit += decoder->coding.has_tag_bits;
    }
    return count;
}

/* Lines after the last row belong to the stream only if they are sound up to its end. Failing that it ends
 * with the last row, unless damage has left that place in doubt. */
static void find_end(const struct tiff_decoding *job, struct decoder *decoder)
{
    uint64_t end = job->outcome->warning[0] ? 0 : decoder->reader.bit;
    for (uint64_t surplus = 0;; surplus++) {
        unsigned eols = pass_eols(decoder);
        uint64_t bit = decoder->reader.bit + (eols > 0 && decoder->coding.has_tag_bits);
        if (eols >= 2 || 8 * tiff_div_up(bit, 8) >= decoder->blank_from) {
            end = bit;
            job->outcome->surplus = tiff_mul(surplus, job->shape.row_size);
            break;
        }
        if (eols != decoder->coding.has_eols || read_line(decoder) != CCITT_SOUND)
            break;
    }
    job->outcome->consumed = tiff_min(tiff_div_up(end, 8), job->in_size);
}

bool ccitt_decode(const struct tiff_decoding *job, struct ccitt_coding coding, struct tiff_error *error)
{
    struct tiff_shape shape = job->shape;
    TIFF_CLEANUP(ccitt_lines_free) struct ccitt_lines lines = {0};
    struct decoder decoder = {.coding = coding,
                              .reader = {job->in, 0},
                              .bit_count = 8 * (uint64_t)job->in_size,
                              .blank_from = find_blank_end(job->in, job->in_size),
                              .lines = &lines};
    /* Empty runs make more changes than pixels, but each change takes a bit. */
    if (!ccitt_lines_allocate(&lines, shape.width, 2 * tiff_min(shape.width, decoder.bit_count) + 8, error))
        return false;
    if (coding.has_eols && !is_at_eol(&decoder))
        choose_framing(job, &decoder);
    uint32_t rows = read_rows(job, &decoder);
    if (rows == 0)
        return tiff_fail(error, EIO, "the fax data holds no line; Compression or FillOrder may be wrong");
    if (rows < shape.rows) {
        tiff_decoding_warn(job, "the fax data ends at byte %ju, after %u of %u lines; the others are white",
                           (uintmax_t)tiff_min(decoder.reader.bit / 8, job->in_size), rows, shape.rows);
        memset(job->out + rows * shape.row_size, 0, (shape.rows - rows) * shape.row_size);
    }
    job->outcome->produced = shape.size;
    find_end(job, &decoder);
    return true;
}
