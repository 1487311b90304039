/* Finds each line of a segment, and copes with what faxes and their writers get wrong. */
#include <stdio.h>

#include "tiff/base/checked.h"
#include "tiff/codec/ccitt/ccitt.h"
#include "tiff/codec/ccitt/codes.h"
#include "tiff/codec/ccitt/read_line.h"

struct decoder {
    struct ccitt_coding coding;
    struct ccitt_reader reader;
    uint64_t bit_count;
    uint64_t blank_from; /* the bit after the last one that is set */
    struct ccitt_lines *lines;
    uint64_t line_start; /* of the latest line */
    uint32_t reached;    /* the pixel at which it ended */
    bool eols_counted;
    uint32_t missing_lines; /* set once `eols_counted` */
    uint64_t eol_count;     /* likewise */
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

/* The reader must be just after an EOL. */
static bool is_empty_line(struct decoder decoder)
{
    decoder.reader.bit += decoder.coding.has_tag_bits;
    return is_at_eol(&decoder);
}

/* Moves past the next EOL, however far it is. False if there is none. */
static bool skip_eol(struct decoder *decoder)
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

/* Reads from just after the line's EOL to the start of the next line, or of its EOL. */
static enum ccitt_fault read_line(struct decoder *decoder)
{
    struct ccitt_coding coding = decoder->coding;
    decoder->line_start = decoder->reader.bit;
    bool two_dimensional = coding.has_tag_bits ? !read_bit(decoder) : coding.is_group4;
    enum ccitt_fault fault =
        ccitt_read_line(&decoder->reader, decoder->lines, two_dimensional, &decoder->reached);
    if (decoder->reader.bit > decoder->bit_count)
        fault = CCITT_TOO_SHORT;
    decoder->reader.bit += -decoder->reader.bit & (coding.alignment - 1);
    return fault;
}

/* Tries one way of framing the lines. Without EOLs it cannot resynchronise, so it stops at a bad line. */
static uint32_t count_valid_lines(struct decoder decoder, uint32_t rows)
{
    uint32_t count = 0;
    for (uint32_t row = 0; row < rows && (!decoder.coding.has_eols || skip_eol(&decoder)); row++) {
        if (read_line(&decoder) == CCITT_OK)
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
    uint32_t best = count_valid_lines(*decoder, job->shape.rows);
    for (unsigned alignment = 1; alignment <= 8; alignment *= 8) {
        struct decoder trial = *decoder;
        trial.coding.has_eols = false;
        trial.coding.alignment = alignment;
        uint32_t count = count_valid_lines(trial, job->shape.rows);
        if (count > best) {
            best = count;
            decoder->coding = trial.coding;
        }
    }
    if (!decoder->coding.has_eols)
        tiff_decoding_warn(job, "the Group 3 data has no end-of-line codes");
}

/* How many rows have no line that an EOL marks. Only damage makes this worth a pass over the data. */
static uint32_t missing_lines(const struct tiff_decoding *job, struct decoder *decoder)
{
    if (decoder->eols_counted)
        return decoder->missing_lines;
    struct decoder ahead = *decoder;
    ahead.reader.bit = 0;
    uint64_t marked = 0;
    while (skip_eol(&ahead)) {
        decoder->eol_count++;
        marked = is_empty_line(ahead) ? marked : decoder->eol_count;
    }
    decoder->eols_counted = true;
    return decoder->missing_lines = job->shape.rows - tiff_min(marked, job->shape.rows);
}

/* Tries to read a line, without changing the line above. */
static bool is_valid_line(struct decoder decoder)
{
    struct ccitt_lines lines = *decoder.lines;
    decoder.lines = &lines;
    return read_line(&decoder) == CCITT_OK;
}

/* What comes in place of an EOL is noise, unless it is a whole line and one is missing. T.4 and libtiff start
 * a page at its first EOL, so a line before that counts only where the EOLs are too few for the rows. */
static bool is_line_without_eol(const struct tiff_decoding *job, struct decoder *decoder, uint32_t row)
{
    return missing_lines(job, decoder) > 0 && (row > 0 || decoder->eol_count < job->shape.rows) &&
           is_valid_line(*decoder);
}

static bool find_marked_line(const struct tiff_decoding *job, struct decoder *decoder, uint32_t row)
{
    if (!is_at_eol(decoder)) {
        bool is_line = is_line_without_eol(job, decoder, row);
        tiff_decoding_warn(job, "fax line %u has no end-of-line code before it, at byte %ju%s", row,
                           (uintmax_t)decoder->reader.bit / 8,
                           is_line ? "" : "; the bits up to the next one are skipped");
        decoder->missing_lines -= is_line;
        if (is_line)
            return true;
        /* A damaged line's last code may have eaten into the EOL. */
        decoder->reader.bit -= tiff_min(decoder->reader.bit - decoder->line_start, CCITT_EOL_LENGTH);
    }
    return skip_eol(decoder) &&
           (!is_empty_line(*decoder) || row < job->shape.rows - missing_lines(job, decoder));
}

/* No line of Modified Huffman starts with a byte of zeros, and one may start after it. */
static void skip_zero_bytes(const struct tiff_decoding *job, struct decoder *decoder, uint32_t row)
{
    for (; starts_with_zeros(decoder, 8) && decoder->reader.bit + 8 < decoder->blank_from;
         decoder->reader.bit += 8)
        tiff_decoding_warn(job, "fax line %u has zeros before it, at byte %ju; they are skipped", row,
                           (uintmax_t)decoder->reader.bit / 8);
}

/* Moves to the start of a row's line. False at the end of the page. */
static bool find_line(const struct tiff_decoding *job, struct decoder *decoder, uint32_t row)
{
    if (decoder->coding.has_eols)
        return find_marked_line(job, decoder, row);
    if (job->layout->compression == TIFF_COMPRESSION_CCITT_RLE)
        skip_zero_bytes(job, decoder, row);
    /* Group 4 cannot recover from bits that are not a mode code. */
    return !is_exhausted(decoder) &&
           !(decoder->coding.is_group4 && starts_with_zeros(decoder, CCITT_MODE_BITS));
}

static void warn_of_line(const struct tiff_decoding *job, const struct decoder *decoder, uint32_t row,
                         enum ccitt_fault fault)
{
    static const char *const faults[] = {[CCITT_TOO_SHORT] = "ends early",
                                         [CCITT_TOO_LONG] = "is too long",
                                         [CCITT_BAD_CODE] = "has a bad code"};
    bool spreads = (decoder->coding.has_tag_bits || !decoder->coding.has_eols) && !is_exhausted(decoder);
    tiff_decoding_warn(job, "fax line %u %s, at byte %ju: it is white from pixel %u on%s", row, faults[fault],
                       (uintmax_t)tiff_min(decoder->reader.bit / 8, job->in_size), decoder->reached,
                       spreads ? ", and later lines may be wrong" : "");
}

/* A segment has only one warning, so the amount of damage is appended to the first. */
static void warn_of_damage_size(const struct tiff_decoding *job, uint32_t bad_lines, uint32_t rows)
{
    char *warning = job->outcome->warning;
    size_t room = sizeof job->outcome->warning, used = strlen(warning);
    if (bad_lines > 1)
        snprintf(warning + used, room - used, "; %u lines are bad", bad_lines);
    used = strlen(warning);
    if (rows < job->shape.rows)
        snprintf(warning + used, room - used, "%s ends after %u of %u lines, and the others are white",
                 used > 0 ? "; the data" : "the fax data", rows, job->shape.rows);
}

/* Returns how many rows the data reaches. */
static uint32_t read_rows(const struct tiff_decoding *job, struct decoder *decoder)
{
    uint32_t row = 0, bad_lines = 0;
    for (; row < job->shape.rows && find_line(job, decoder, row); row++) {
        enum ccitt_fault fault = read_line(decoder);
        if (decoder->reader.bit == decoder->line_start && !decoder->coding.has_eols)
            break;
        if (fault && bad_lines++ == 0)
            warn_of_line(job, decoder, row, fault);
        ccitt_line_paint(decoder->lines->above, job->shape.width, job->out + row * job->shape.row_size);
    }
    warn_of_damage_size(job, bad_lines, row);
    return row;
}

/* Skips the EOLs that come next, but not the last one's tag bit. Two or more end a page. */
static unsigned skip_eols(struct decoder *decoder)
{
    unsigned count = 0, most = decoder->coding.is_group4 ? 2 : UINT16_MAX;
    for (struct decoder ahead = *decoder; count < most && is_at_eol(&ahead) && skip_eol(&ahead); count++) {
        decoder->reader = ahead.reader;
        ahead.reader.bit += decoder->coding.has_tag_bits;
    }
    return count;
}

/* Lines after the last row count as part of the stream only if all are valid. Otherwise the stream ends with
 * the last row, or at an unknown place if it is damaged. */
static void find_end(const struct tiff_decoding *job, struct decoder *decoder)
{
    uint64_t end = job->outcome->warning[0] ? 0 : decoder->reader.bit;
    for (uint64_t surplus = 0;; surplus++) {
        unsigned eols = skip_eols(decoder);
        uint64_t bit = decoder->reader.bit + (eols > 0 && decoder->coding.has_tag_bits);
        uint64_t padded = eols > 0 ? bit : 8 * tiff_div_up(bit, 8);
        if (eols >= 2 || padded >= decoder->blank_from) {
            end = bit;
            job->outcome->surplus = tiff_mul(surplus, job->shape.row_size);
            break;
        }
        if (eols != decoder->coding.has_eols || read_line(decoder) != CCITT_OK)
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
    memset(job->out + rows * shape.row_size, 0, (shape.rows - rows) * shape.row_size);
    job->outcome->produced = shape.size;
    find_end(job, &decoder);
    return true;
}
