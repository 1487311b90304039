/* The walk through a frame's scans and restart intervals. */
#include "tiff/codec/jpeg/planes.h"

#include "tiff/base/checked.h"

enum { MAX_PADDING = 2 /* whole bytes that an encoder may leave when it flushes its bits */ };

struct decoder {
    struct tiff_jpeg_stream *stream;
    unsigned unit; /* the side of a data unit */
    struct tiff_jpeg_plane planes[TIFF_JPEG_MAX_COMPONENTS];
    unsigned scanned; /* how many planes the scans so far have covered */
    struct tiff_jpeg_pass pass;
};

static void free_decoder(struct decoder **decoder)
{
    for (unsigned i = 0; *decoder && i < TIFF_JPEG_MAX_COMPONENTS; i++)
        free((*decoder)->planes[i].samples);
    free(*decoder);
}

static uint32_t mcus_across(const struct tiff_jpeg_frame *frame, unsigned unit)
{
    return tiff_div_up(frame->width, unit * tiff_jpeg_most_across(frame));
}

static uint32_t mcus_down(const struct tiff_jpeg_frame *frame, unsigned unit)
{
    return tiff_div_up(frame->height, unit * tiff_jpeg_most_down(frame));
}

static bool make_plane(struct decoder *decoder, unsigned index, struct tiff_error *error)
{
    const struct tiff_jpeg_frame *frame = &decoder->stream->header.frame;
    struct tiff_jpeg_plane *plane = &decoder->planes[index];
    plane->width = tiff_jpeg_component_width(frame, index);
    plane->height = tiff_jpeg_component_height(frame, index);
    plane->stride =
        (size_t)mcus_across(frame, decoder->unit) * decoder->unit * frame->components[index].across;
    uint64_t rows = (uint64_t)mcus_down(frame, decoder->unit) * decoder->unit * frame->components[index].down;
    plane->samples = tiff_allocate(rows * plane->stride, sizeof *plane->samples, error);
    decoder->scanned++;
    return plane->samples != NULL;
}

static bool build_codes(struct tiff_jpeg_part *part, const struct tiff_jpeg_header *header,
                        struct tiff_jpeg_selector selector, unsigned class, struct tiff_error *error)
{
    const struct tiff_jpeg_huffman *table = &header->tables.huffman[class][selector.slots[class]];
    if (table->defined && tiff_jpeg_codes_build(&part->codes[class], table))
        return true;
    return tiff_fail(error, EIO, "the JPEG's %s Huffman table %u %s", class == TIFF_JPEG_DC ? "DC" : "AC",
                     selector.slots[class], table->defined ? "has too many codes" : "is not defined");
}

/* Some cameras give all components the same id, so this finds the first match that is not yet scanned. */
static unsigned find_component(const struct decoder *decoder, uint8_t id)
{
    const struct tiff_jpeg_frame *frame = &decoder->stream->header.frame;
    unsigned index = 0;
    while (index < frame->count && (frame->components[index].id != id || decoder->planes[index].samples))
        index++;
    return index;
}

static bool start_part(struct decoder *decoder, struct tiff_jpeg_part *part,
                       struct tiff_jpeg_selector selector, struct tiff_error *error)
{
    const struct tiff_jpeg_header *header = &decoder->stream->header;
    unsigned index = find_component(decoder, selector.id);
    if (index == header->frame.count)
        return tiff_fail(error, EIO, "a JPEG scan names component %u, which is unknown or decoded already",
                         selector.id);
    struct tiff_jpeg_component component = header->frame.components[index];
    part->plane = &decoder->planes[index];
    part->across = header->scan.count > 1 ? component.across : 1;
    part->down = header->scan.count > 1 ? component.down : 1;
    if (!build_codes(part, header, selector, TIFF_JPEG_DC, error) || !make_plane(decoder, index, error))
        return false;
    if (tiff_jpeg_is_predictive(&header->frame)) {
        part->plane->shift = header->scan.approximation;
        return true;
    }
    if (!header->tables.quantisers[component.quantiser].defined)
        return tiff_fail(error, EIO, "the JPEG's quantisation table %u is not defined", component.quantiser);
    part->steps = header->tables.quantisers[component.quantiser].steps;
    return build_codes(part, header, selector, TIFF_JPEG_AC, error);
}

static bool check_lossless_scan(const struct tiff_jpeg_pass *pass, struct tiff_error *error)
{
    const struct tiff_jpeg_header *header = pass->header;
    if (header->scan.first < 1 || header->scan.first > 7)
        return tiff_fail(error, EIO, "the lossless JPEG's predictor is %u, and not 1 to 7",
                         header->scan.first);
    if (header->scan.approximation >= header->frame.precision)
        return tiff_fail(error, EIO, "the lossless JPEG's point transform, %u, leaves none of its %u bits",
                         header->scan.approximation, header->frame.precision);
    if (header->restart_interval % pass->across)
        return tiff_fail(error, EIO, "the lossless JPEG's restart interval, %u, is not whole rows of %u",
                         header->restart_interval, pass->across);
    return true;
}

static bool start_pass(struct decoder *decoder, struct tiff_error *error)
{
    const struct tiff_jpeg_header *header = &decoder->stream->header;
    struct tiff_jpeg_pass *pass = &decoder->pass;
    pass->header = header;
    pass->count = header->scan.count;
    pass->across = mcus_across(&header->frame, decoder->unit);
    pass->down = mcus_down(&header->frame, decoder->unit);
    for (unsigned i = 0; i < pass->count; i++) {
        if (!start_part(decoder, &pass->parts[i], header->scan.selectors[i], error))
            return false;
        if (pass->count == 1) {
            pass->across = tiff_div_up(pass->parts[i].plane->width, decoder->unit);
            pass->down = tiff_div_up(pass->parts[i].plane->height, decoder->unit);
        }
    }
    return !tiff_jpeg_is_predictive(&header->frame) || check_lossless_scan(pass, error);
}

static void start_interval(struct decoder *decoder)
{
    const struct tiff_jpeg_reader *reader = &decoder->stream->reader;
    decoder->pass.bits =
        (struct tiff_jpeg_bits){.at = reader->bytes + reader->at, .end = reader->bytes + reader->size};
}

/* Moves the reader to the marker after the data. Data that is left over indicates damage before it. */
static void end_interval(struct decoder *decoder, bool is_last)
{
    struct tiff_jpeg_stream *stream = decoder->stream;
    const struct tiff_jpeg_bits *bits = &decoder->pass.bits;
    size_t read = bits->at - stream->reader.bytes;
    size_t end = stream->reader.at = tiff_jpeg_find_marker(stream->reader.bytes, stream->reader.size, read);
    while (end > read && stream->reader.bytes[end - 1] == 0xFF)
        end--;
    size_t unused = end - read + (bits->count - bits->padding) / 8;
    if (unused > MAX_PADDING && !(is_last && stream->open_ended))
        tiff_decoding_warn(stream->job,
                           "the JPEG may be wrong: %zu bytes of data are left over before byte %zu", unused,
                           end);
}

static bool restart(struct decoder *decoder, unsigned number, struct tiff_error *error)
{
    struct tiff_jpeg_reader *reader = &decoder->stream->reader;
    end_interval(decoder, false);
    if (!tiff_jpeg_starts_with(reader->bytes + reader->at, reader->size - reader->at,
                               TIFF_JPEG_RST0 + number % 8))
        return tiff_fail(error, EIO, "JPEG restart marker %u is missing at byte %zu", number % 8, reader->at);
    reader->at += 2;
    start_interval(decoder);
    return true;
}

static bool decode_run(struct decoder *decoder, struct tiff_jpeg_run run, struct tiff_error *error)
{
    struct tiff_jpeg_pass *pass = &decoder->pass;
    bool valid = (decoder->unit == 1 ? tiff_jpeg_decode_lossless : tiff_jpeg_decode_blocks)(pass, run);
    bool ran_out = tiff_jpeg_bits_ran_out(&pass->bits);
    if (valid && !ran_out)
        return true;
    return tiff_fail(error, EIO, "the JPEG data %s near byte %td, in row %u",
                     ran_out ? "breaks off" : "has a code that is not valid",
                     pass->bits.at - decoder->stream->reader.bytes,
                     run.row * decoder->unit * pass->parts[0].down);
}

static bool decode_pass(struct decoder *decoder, struct tiff_error *error)
{
    struct tiff_jpeg_pass *pass = &decoder->pass;
    uint64_t interval = pass->header->restart_interval ? pass->header->restart_interval : UINT64_MAX,
             done = 0;
    start_interval(decoder);
    for (uint32_t row = 0; row < pass->down; row++) {
        for (struct tiff_jpeg_run run = {.row = row}; run.first < pass->across; run.first += run.count) {
            run.count = tiff_min(pass->across - run.first, interval - done % interval);
            run.restarts = done % interval == 0;
            if ((run.restarts && done && !restart(decoder, done / interval - 1, error)) ||
                !decode_run(decoder, run, error))
                return false;
            done += run.count;
        }
        for (unsigned i = 0; i < pass->count; i++)
            pass->parts[i].plane->rows_done += decoder->unit * pass->parts[i].down;
    }
    end_interval(decoder, decoder->scanned == pass->header->frame.count);
    return true;
}

static bool decode_scans(struct decoder *decoder, struct tiff_error *error)
{
    struct tiff_jpeg_stream *stream = decoder->stream;
    while (start_pass(decoder, error) && decode_pass(decoder, error)) {
        if (decoder->scanned == stream->header.frame.count)
            return true;
        struct tiff_jpeg_header next = stream->header;
        if (tiff_jpeg_seek_scan(&stream->reader, &next, error) != TIFF_JPEG_AT_SCAN)
            return false;
        if (next.frame_at != stream->header.frame_at)
            return tiff_fail(error, EIO, "the JPEG has a second frame header at byte %zu", next.frame_at - 1);
        stream->header = next;
    }
    return false;
}

static void find_end(struct tiff_jpeg_stream *stream)
{
    struct tiff_jpeg_header ignored = {0};
    if (tiff_jpeg_seek_scan(&stream->reader, &ignored, NULL) == TIFF_JPEG_AT_END)
        stream->job->outcome->consumed = stream->reader.at;
    else
        tiff_decoding_warn(stream->job, "the JPEG stream has no end marker after its last row");
}

bool tiff_jpeg_decode_planes(struct tiff_jpeg_stream *stream, struct tiff_error *error)
{
    TIFF_CLEANUP(free_decoder) struct decoder *decoder = tiff_allocate_zeroed(1, sizeof *decoder, error);
    if (!decoder)
        return false;
    decoder->stream = stream;
    decoder->unit = tiff_jpeg_is_predictive(&stream->header.frame) ? 1 : 8;
    bool decoded = decode_scans(decoder, error);
    if (!tiff_jpeg_merge_planes(stream, decoder->planes, decoded ? error : NULL) || !decoded)
        return false;
    if (!stream->open_ended)
        find_end(stream);
    return true;
}
