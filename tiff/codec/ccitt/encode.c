/* Encodes rows. a0, a1, a2, b1 and b2 are the names that T.4 uses. */
#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/base/cpu.h"
#include "tiff/codec/ccitt/ccitt.h"
#include "tiff/codec/ccitt/codes.h"
#include "tiff/codec/ccitt/line.h"
#include "tiff/ifd/value.h"

/* Each word is stored at once, with zeros after it; `out` is the byte that is not yet full. */
struct writer {
    uint8_t *out;
    uint64_t pending;
    unsigned pending_count;
};

TIFF_ALWAYS_INLINE void put(struct writer *writer, struct ccitt_word word)
{
    writer->pending = writer->pending << word.length | word.bits;
    writer->pending_count += word.length;
    tiff_store(writer->out, 8, true, writer->pending << 1 << (63 - writer->pending_count));
    writer->out += writer->pending_count / 8;
    writer->pending_count %= 8;
}

/* Writes zeros, so that `length` more bits end on a byte boundary. */
static void fill(struct writer *writer, unsigned length)
{
    put(writer, (struct ccitt_word){0, -(writer->pending_count + length) % 8});
}

TIFF_ALWAYS_INLINE void put_run(struct writer *writer, unsigned colour, uint32_t run)
{
    while (run >= CCITT_MAKE_UP_UNIT) {
        unsigned part = tiff_min(run - run % CCITT_MAKE_UP_UNIT, CCITT_LONGEST_MAKE_UP);
        put(writer, ccitt_run_words[colour][ccitt_run_index(part)]);
        run -= part;
    }
    put(writer, ccitt_run_words[colour][run]);
}

static void put_runs(struct writer *writer, const struct ccitt_lines *lines)
{
    const uint32_t *changes = lines->current.changes;
    for (size_t i = 0; i <= lines->current.count; i++)
        put_run(writer, i % 2, changes[i] - (changes + i)[-1]);
}

static void put_modes(struct writer *writer, const struct ccitt_lines *lines)
{
    const uint32_t *a1 = lines->current.changes, *b1 = lines->above.changes;
    for (uint32_t a0 = 0;;) {
        int64_t offset = (int64_t)*a1 - *b1;
        if (b1[1] < *a1) {
            put(writer, ccitt_pass_word);
            a0 = b1[1];
        } else if (llabs(offset) <= CCITT_FARTHEST_VERTICAL) {
            put(writer, ccitt_vertical_words[CCITT_FARTHEST_VERTICAL + offset]);
            a0 = *a1++;
            b1 += offset < 0 ? -1 : 1;
        } else {
            unsigned colour = (a1 - lines->current.changes) % 2;
            put(writer, ccitt_horizontal_word);
            put_run(writer, colour, a1[0] - a0);
            put_run(writer, !colour, a1[1] - a1[0]);
            a0 = a1[1];
            a1 += 2;
        }
        if (a0 == lines->width)
            return;
        while (*b1 <= a0)
            b1 += 2;
    }
}

/* T.4 limits the harm of an error: every second line is one-dimensional, or every fourth of a fine fax. */
static unsigned one_dimensional_period(const struct tiff_ifd *ifd)
{
    enum { CENTIMETRE = 3, FINEST_STANDARD_DPI = 150 };
    double resolution;
    if (!tiff_ifd_reals(ifd, TIFF_TAG_Y_RESOLUTION, 1, &resolution))
        return 2;
    if (tiff_ifd_integer(ifd, TIFF_TAG_RESOLUTION_UNIT, 0) == CENTIMETRE)
        resolution *= 2.54;
    return resolution > FINEST_STANDARD_DPI ? 4 : 2;
}

static void put_line(struct writer *writer, struct ccitt_coding coding, const struct ccitt_lines *lines,
                     bool two_dimensional)
{
    if (coding.has_fill_bits)
        fill(writer, CCITT_EOL_LENGTH);
    if (coding.has_eols)
        put(writer, ccitt_eol_word);
    if (coding.has_tag_bits)
        put(writer, (struct ccitt_word){!two_dimensional, 1});
    (two_dimensional ? put_modes : put_runs)(writer, lines);
    if (coding.alignment > 1)
        fill(writer, 0);
}

/* A change costs at most a mode and two run codes; a change in the line above, at most a pass code. */
static uint64_t line_size_bound(const struct ccitt_lines *lines)
{
    return 4 * (uint64_t)lines->current.count + lines->above.count + lines->width / 1024 + 48;
}

bool ccitt_encode(const struct tiff_encoding *job, struct ccitt_coding coding, struct tiff_error *error)
{
    TIFF_CLEANUP(ccitt_lines_free) struct ccitt_lines lines = {0};
    if (!ccitt_lines_allocate(&lines, job->shape.width, job->shape.width, error))
        return false;
    unsigned period = coding.has_tag_bits ? one_dimensional_period(job->ifd) : 1;
    struct writer writer = {0};
    for (uint32_t row = 0; row < job->shape.rows; row++) {
        ccitt_lines_scan(&lines, job->in + row * job->shape.row_size);
        writer.out = tiff_buffer_room(job->out, line_size_bound(&lines));
        if (!writer.out)
            return tiff_no_memory(error);
        put_line(&writer, coding, &lines, coding.is_group4 || row % period != 0);
        if (row + 1 == job->shape.rows) {
            for (int i = 0; coding.is_group4 && i < 2; i++)
                put(&writer, ccitt_eol_word);
            fill(&writer, 0);
        }
        job->out->size = writer.out - job->out->data;
        ccitt_lines_advance(&lines, lines.width);
    }
    return true;
}
