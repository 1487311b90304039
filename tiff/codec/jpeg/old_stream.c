/* Rebuilds a complete JPEG stream from an old-style segment. */
#include "tiff/codec/jpeg/old_plan.h"
#include "tiff/codec/jpeg/stored.h"
#include "tiff/ifd/value.h"

/* The header that applies to some entropy-coded data, and that data. */
struct piece {
    struct tiff_jpeg_header header;
    const uint8_t *data;
    size_t size;
    bool has_own_frame;
};

static const struct tiff_old_jpeg_plan *plan_of(const struct tiff_decoding *job)
{
    return job->layout->codec_state;
}

/* Some writers' first strip starts a few bytes early, within the common markers. */
static size_t overlap_with_markers(const struct tiff_decoding *job, uint64_t index, size_t size)
{
    struct tiff_extent markers = plan_of(job)->markers;
    uint64_t into = tiff_jpeg_stated_segment(job->ifd, index).offset - markers.offset;
    return into && into < markers.length ? tiff_min(markers.length - into, size) : 0;
}

/* Adds what a stored segment's own markers say to the piece's header. */
static bool take_segment(const struct tiff_decoding *job, uint64_t index, const uint8_t *bytes, size_t size,
                         struct piece *piece, struct tiff_error *error)
{
    struct tiff_jpeg_reader reader = {
        .bytes = bytes, .size = size, .at = overlap_with_markers(job, index, size)};
    bool is_stream = tiff_jpeg_starts_with(bytes, size, TIFF_JPEG_SOI);
    piece->header.frame_at = 0;
    enum tiff_jpeg_stop stop =
        (is_stream ? tiff_jpeg_seek_scan : tiff_jpeg_read_markers)(&reader, &piece->header, error);
    piece->has_own_frame = piece->header.frame_at != 0;
    if (stop == TIFF_JPEG_MALFORMED || (is_stream && stop != TIFF_JPEG_AT_SCAN))
        return false;
    piece->data = bytes + reader.at;
    piece->size = size - reader.at;
    return true;
}

static bool make_frame(const struct tiff_decoding *job, struct tiff_jpeg_frame *frame,
                       struct tiff_error *error)
{
    const struct tiff_old_jpeg_plan *plan = plan_of(job);
    if (job->shape.samples > TIFF_JPEG_SLOTS)
        return tiff_fail(error, EIO,
                         "the old-style JPEG has no frame header, and tags can replace it only for at "
                         "most %d samples",
                         TIFF_JPEG_SLOTS);
    bool lossless = tiff_ifd_integer(job->ifd, TIFF_TAG_JPEG_PROC, 0) == TIFF_OLD_JPEG_LOSSLESS;
    *frame = (struct tiff_jpeg_frame){.process = lossless ? TIFF_JPEG_LOSSLESS : TIFF_JPEG_EXTENDED,
                                      .precision = tiff_layout_depth(job->layout, job->shape.plane),
                                      .count = job->shape.samples};
    for (unsigned i = 0; i < frame->count; i++)
        frame->components[i] =
            (struct tiff_jpeg_component){i + 1, i ? 1 : plan->across, i ? 1 : plan->down, lossless ? 0 : i};
    return true;
}

/* A frame header may be that of the whole image, even inside the first segment. */
static bool size_frame(const struct tiff_decoding *job, struct piece *piece, struct tiff_error *error)
{
    const struct tiff_layout *layout = job->layout;
    struct tiff_jpeg_frame *frame = &piece->header.frame;
    uint32_t width = frame->width, height = frame->height;
    if (!width || (layout->across > 1 && !piece->has_own_frame) ||
        (layout->across > 1 && width > job->shape.width))
        width = job->shape.width;
    bool is_alone = layout->across == 1 && layout->down == 1;
    if (!height || (!is_alone && (!piece->has_own_frame || height > job->shape.height)))
        height = job->shape.height;
    if (tiff_max(width, height) > UINT16_MAX)
        return tiff_fail(error, EIO, "a JPEG's width and height are at most %d, and the segment is larger",
                         UINT16_MAX);
    frame->width = width;
    frame->height = height;
    return true;
}

/* Without a scan header, luma takes the first Huffman tables and chroma the second, as in every encoder. */
static struct tiff_jpeg_selector usual_selector(const struct tiff_decoding *job,
                                                const struct tiff_jpeg_header *header, unsigned component)
{
    struct tiff_jpeg_selector selector = {.id = header->frame.components[component].id};
    for (unsigned class = 0; class < TIFF_JPEG_CLASSES; class ++) {
        const struct tiff_jpeg_huffman *marked = plan_of(job)->common.tables.huffman[class];
        if (marked[0].defined)
            selector.slots[class] = component && marked[1].defined;
        else
            selector.slots[class] =
                plan_of(job)->tagged.huffman[class][0].defined ? component : component > 0;
    }
    return selector;
}

static void make_scan(const struct tiff_decoding *job, struct tiff_jpeg_header *header, unsigned first,
                      unsigned count)
{
    struct tiff_jpeg_scan *scan = &header->scan;
    *scan = (struct tiff_jpeg_scan){.count = tiff_min(count, TIFF_JPEG_MAX_INTERLEAVED)};
    for (unsigned i = 0; i < scan->count; i++)
        scan->selectors[i] = usual_selector(job, header, first + i);
    scan->first = tiff_jpeg_component_tag(job->ifd, TIFF_TAG_JPEG_LOSSLESS_PREDICTORS, first, 1);
    scan->approximation = tiff_jpeg_component_tag(job->ifd, TIFF_TAG_JPEG_POINT_TRANSFORMS, first, 0);
}

/* The tags give the tables that the markers use and do not define. */
static void add_tagged_tables(const struct tiff_decoding *job, struct tiff_jpeg_header *header,
                              unsigned first)
{
    const struct tiff_jpeg_tables *tagged = &plan_of(job)->tagged;
    unsigned plane = job->shape.plane;
    for (unsigned i = 0; i < header->frame.count && plane + i < TIFF_JPEG_SLOTS; i++) {
        struct tiff_jpeg_quantiser *table = &header->tables.quantisers[header->frame.components[i].quantiser];
        if (!table->defined)
            *table = tagged->quantisers[plane + i];
    }
    for (unsigned i = 0; i < header->scan.count && plane + first + i < TIFF_JPEG_SLOTS; i++) {
        for (unsigned class = 0; class < TIFF_JPEG_CLASSES; class ++) {
            struct tiff_jpeg_huffman *table =
                &header->tables.huffman[class][header->scan.selectors[i].slots[class]];
            if (!table->defined)
                *table = tagged->huffman[class][plane + first + i];
        }
    }
}

/* JPEGRestartInterval is used only where the data has restart markers. */
static void add_tagged_interval(const struct tiff_decoding *job, struct piece *piece)
{
    size_t at = tiff_jpeg_find_marker(piece->data, piece->size, 0);
    if (!piece->header.restart_interval && at + 2 < piece->size && tiff_jpeg_is_restart(piece->data[at + 1]))
        piece->header.restart_interval = tiff_ifd_integer(job->ifd, TIFF_TAG_JPEG_RESTART_INTERVAL, 0);
}

/* `first` is the scan's first component. */
static bool complete_header(const struct tiff_decoding *job, struct piece *piece, unsigned first,
                            struct tiff_error *error)
{
    struct tiff_jpeg_header *header = &piece->header;
    if ((!header->frame.process && !make_frame(job, &header->frame, error)) || !size_frame(job, piece, error))
        return false;
    if (first >= header->frame.count)
        return tiff_fail(error, EIO, "the JPEG has %u components, and the tags say %u", header->frame.count,
                         job->shape.samples);
    if (!header->scan.count)
        make_scan(job, header, first, plan_of(job)->plane_size ? 1 : header->frame.count);
    /* Sequential scans have no use for these fields, and some writers leave zeros in them. */
    if (!tiff_jpeg_is_predictive(&header->frame) && !tiff_jpeg_is_progressive(&header->frame)) {
        header->scan.first = header->scan.approximation = 0;
        header->scan.last = TIFF_JPEG_BLOCK - 1;
    }
    add_tagged_tables(job, header, first);
    add_tagged_interval(job, piece);
    return true;
}

/* Adds one scan's data, with its restart markers numbered from 0: a strip's numbers continue from the strip
 * before. */
static void add_scan_data(struct tiff_buffer *out, const struct piece *piece)
{
    size_t start = out->size, at = 0;
    int shift = -1;
    tiff_buffer_add(out, piece->data, piece->size);
    if (out->failed)
        return;
    while ((at = tiff_jpeg_find_marker(piece->data, piece->size, at)) < piece->size) {
        uint8_t marker = piece->data[at + 1];
        if (!tiff_jpeg_is_restart(marker) || !piece->header.restart_interval || at + 2 == piece->size)
            break;
        if (shift < 0)
            shift = marker - TIFF_JPEG_RST0;
        out->data[start + at + 1] = TIFF_JPEG_RST0 + ((marker - shift) & 7);
        at += 2;
    }
    out->size = start + at;
}

static void write_start(const struct tiff_decoding *job, const struct tiff_jpeg_header *header,
                        struct tiff_buffer *out)
{
    tiff_jpeg_write_marker(out, TIFF_JPEG_SOI);
    if (header->frame.count == 3)
        tiff_jpeg_write_transform(out, plan_of(job)->colour == TIFF_JPEG_YCBCR);
    tiff_jpeg_write_tables(out, &header->tables, NULL);
    tiff_jpeg_write_frame(out, &header->frame);
    tiff_jpeg_write_scan(out, header);
}

/* Adds data that may hold several scans, up to its end marker. */
static void add_all_data(struct tiff_buffer *out, const struct piece *piece)
{
    struct tiff_jpeg_reader reader = {.bytes = piece->data, .size = piece->size};
    size_t size = tiff_jpeg_seek_end(&reader) ? reader.at - 2 : piece->size;
    tiff_buffer_add(out, piece->data, size);
}

static bool add_chunky(const struct tiff_decoding *job, struct piece *piece, struct tiff_buffer *out,
                       struct tiff_error *error)
{
    const struct tiff_old_jpeg_plan *plan = plan_of(job);
    TIFF_AUTO_BUFFER whole = {0};
    if (plan->whole.length) {
        if (!tiff_source_append_to(job->ifd->source, plan->whole.offset, plan->whole.length, &whole, error))
            return false;
        piece->data = whole.data;
        piece->size = whole.size;
    } else if (!job->in_size) {
        return tiff_fail(error, EIO, "the file holds none of its bytes");
    } else if (!take_segment(job, job->index, job->in, job->in_size, piece, error)) {
        return false;
    }
    if (!complete_header(job, piece, 0, error))
        return false;
    write_start(job, &piece->header, out);
    if (plan->whole.length || tiff_jpeg_has_many_scans(&piece->header))
        add_all_data(out, piece);
    else
        add_scan_data(out, piece);
    return true;
}

/* A plane's scan header, if it has one, is in its first segment. */
static bool read_plane_start(const struct tiff_decoding *job, unsigned plane, struct tiff_jpeg_header *header,
                             struct tiff_error *error)
{
    TIFF_AUTO_BUFFER start = {0};
    struct tiff_extent first = tiff_jpeg_stated_segment(job->ifd, plane * plan_of(job)->plane_size);
    if (!tiff_jpeg_load_markers(job->ifd->source, first, &start, error))
        return false;
    if (plane)
        header->scan.count = 0;
    tiff_jpeg_read_markers(&(struct tiff_jpeg_reader){.bytes = start.data, .size = start.size}, header, NULL);
    return true;
}

static bool add_plane(const struct tiff_decoding *job, unsigned plane, struct piece *piece,
                      struct tiff_buffer *out, struct tiff_error *error)
{
    struct tiff_source *source = job->ifd->source;
    uint64_t index = job->index + plane * plan_of(job)->plane_size;
    struct tiff_extent extent = tiff_jpeg_stated_segment(job->ifd, index);
    extent.length = tiff_clip(extent.offset, extent.length, source->size);
    if (!extent.offset || !extent.length)
        return tiff_fail(error, EIO, "the segment has no bytes for plane %u", plane);
    TIFF_AUTO_BUFFER stored = {0};
    if (!read_plane_start(job, plane, &piece->header, error) ||
        !tiff_source_append_to(source, extent.offset, extent.length, &stored, error) ||
        !take_segment(job, index, stored.data, stored.size, piece, error) ||
        !complete_header(job, piece, plane, error))
        return false;
    if (plane) {
        tiff_jpeg_write_tables(out, &piece->header.tables, NULL);
        tiff_jpeg_write_scan(out, &piece->header);
    } else {
        write_start(job, &piece->header, out);
    }
    add_scan_data(out, piece);
    return true;
}

bool tiff_old_jpeg_rebuild(const struct tiff_decoding *job, struct tiff_buffer *out, struct tiff_error *error)
{
    struct piece piece = {.header = plan_of(job)->common};
    if (plan_of(job)->plane_size) {
        for (unsigned plane = 0; plane < job->shape.samples; plane++)
            if (!add_plane(job, plane, &piece, out, error))
                return false;
    } else if (!add_chunky(job, &piece, out, error)) {
        return false;
    }
    tiff_jpeg_write_marker(out, TIFF_JPEG_EOI);
    return tiff_buffer_check(out, error);
}
