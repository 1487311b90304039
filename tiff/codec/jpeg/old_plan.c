#include "tiff/codec/jpeg/old_plan.h"

#include <string.h>

#include "tiff/base/extents.h"
#include "tiff/codec/jpeg/stored.h"
#include "tiff/ifd/value.h"

enum {
    CANON_RAW_VERSION = 50648,
    CANON_SLICES = 50752,
    MAX_PADDING = 8,
    MAX_SLICES = 64, /* each costs a pass over the frame; cameras have at most 8 */
    /* A stream is read up to MAX_EXPANSION bytes per sample, plus MAX_OVERHEAD. */
    MAX_EXPANSION = 6,
    MAX_OVERHEAD = 1 << 20,
};

struct planner {
    struct tiff_old_jpeg_plan *plan;
    struct tiff_layout *layout;
    const struct tiff_ifd *ifd;
    struct tiff_extent first;  /* the first stored segment */
    struct tiff_extent origin; /* where the markers were found: `first`, or JPEGInterchangeFormat */
};

static bool has_marker_at(struct tiff_source *source, uint64_t offset, uint8_t marker, uint8_t any_bits)
{
    uint8_t bytes[2];
    return tiff_source_read(source, offset, bytes, sizeof bytes, NULL) && bytes[0] == 0xFF &&
           (bytes[1] & ~any_bits) == marker;
}

/* Reads a component's table from JPEGQTables, JPEGDCTables or JPEGACTables, as far as the file has it. */
static size_t read_tagged(const struct tiff_ifd *ifd, uint16_t code, unsigned component, uint8_t *out,
                          size_t size)
{
    uint64_t offset = tiff_jpeg_component_tag(ifd, code, component, 0);
    size = offset ? tiff_clip(offset, size, ifd->source->size) : 0;
    return size && tiff_source_read(ifd->source, offset, out, size, NULL) ? size : 0;
}

static void read_tagged_tables(const struct tiff_ifd *ifd, unsigned component,
                               struct tiff_jpeg_tables *tables)
{
    static const uint16_t codes[] = {
        [TIFF_JPEG_DC] = TIFF_TAG_JPEG_DC_TABLES, [TIFF_JPEG_AC] = TIFF_TAG_JPEG_AC_TABLES};
    uint8_t bytes[sizeof(struct tiff_jpeg_huffman)];
    struct tiff_jpeg_quantiser *quantiser = &tables->quantisers[component];
    quantiser->defined =
        read_tagged(ifd, TIFF_TAG_JPEG_Q_TABLES, component, bytes, TIFF_JPEG_BLOCK) == TIFF_JPEG_BLOCK;
    for (unsigned i = 0; i < TIFF_JPEG_BLOCK && quantiser->defined; i++)
        quantiser->steps[i] = bytes[i];
    for (unsigned class = 0; class < TIFF_JPEG_CLASSES; class ++) {
        size_t size = read_tagged(ifd, codes[class], component, bytes, sizeof bytes);
        tiff_jpeg_read_huffman(bytes, size, &tables->huffman[class][component]);
    }
}

/* Markers may continue past a wrong `length`, but other bytes are skipped only within it. The markers may
 * stop short of SOS, at `length` or at padding. Returns false if they end in any other way. */
static bool read_common_markers(struct tiff_jpeg_reader *reader, uint64_t length,
                                struct tiff_jpeg_header *header, struct tiff_error *error)
{
    enum tiff_jpeg_stop stop = tiff_jpeg_read_markers(reader, header, error);
    if (stop != TIFF_JPEG_AT_DATA || !reader->at || !length)
        return stop != TIFF_JPEG_MALFORMED && stop != TIFF_JPEG_RAN_OUT;
    if (reader->at >= length)
        return reader->at == length;
    reader->size = tiff_min(reader->size, length);
    bool is_padding = length - reader->at <= MAX_PADDING;
    tiff_jpeg_seek_scan(reader, header, NULL);
    return is_padding;
}

/* Uses the markers at the start of `origin` as the common header, if they define a frame, scan or
 * quantiser. */
static bool try_markers_at(struct planner *planner, struct tiff_extent origin, struct tiff_error *error)
{
    struct tiff_old_jpeg_plan *plan = planner->plan;
    TIFF_AUTO_BUFFER bytes = {0};
    if (!origin.offset)
        return true;
    if (!tiff_jpeg_load_markers(planner->ifd->source, (struct tiff_extent){origin.offset, 0}, &bytes, error))
        return false;
    struct tiff_jpeg_reader reader = {.bytes = bytes.data, .size = bytes.size};
    struct tiff_jpeg_header header = {0};
    struct tiff_error why;
    if (!read_common_markers(&reader, origin.length, &header, &why) &&
        tiff_jpeg_starts_with(bytes.data, bytes.size, TIFF_JPEG_SOI))
        plan->bad_markers = why;
    if (header.frame.process || header.scan.count || tiff_jpeg_has_quantisers(&header.tables)) {
        plan->common = header;
        plan->markers = (struct tiff_extent){origin.offset, reader.at};
        planner->origin = origin;
    }
    return true;
}

/* A JPEG in the first segment outranks JPEGInterchangeFormat, which may be a thumbnail, or six bytes off. */
static bool find_markers(struct planner *planner, struct tiff_error *error)
{
    struct tiff_extent interchange = tiff_jpeg_stated_interchange(planner->ifd);
    if (!try_markers_at(planner, planner->first, error))
        return false;
    const struct tiff_jpeg_header *common = &planner->plan->common;
    bool suffices = common->frame.process &&
                    (tiff_jpeg_is_predictive(&common->frame) || tiff_jpeg_has_quantisers(&common->tables));
    if (suffices && interchange.offset != planner->first.offset)
        return true;
    return try_markers_at(planner, interchange, error);
}

/* A CR2's sensor values are one lossless JPEG, whose components are neighbours in a row of a slice. */
static bool describe_canon_raw(struct planner *planner, struct tiff_error *error)
{
    const struct tiff_jpeg_frame *frame = &planner->plan->common.frame;
    struct tiff_layout *layout = planner->layout;
    if (tiff_jpeg_most_across(frame) * tiff_jpeg_most_down(frame) > 1)
        return tiff_fail(error, ENOTSUP, "Canon's small raw formats, sRAW and mRAW, are not decoded");
    uint64_t width = (uint64_t)frame->width * frame->count, total = width * frame->height, slices[3];
    if (tiff_ifd_integers(planner->ifd, CANON_SLICES, 3, slices) && slices[0] && slices[1]) {
        width = tiff_add(tiff_mul(slices[0], slices[1]), slices[2]);
        planner->plan->slices = (struct tiff_jpeg_slices){slices[0], slices[1]};
    }
    if (!total || planner->plan->slices.count > MAX_SLICES || width > UINT32_MAX || total % width ||
        total / width > UINT32_MAX)
        return tiff_fail(error, EINVAL, "the CR2's slices do not divide its JPEG of %u x %u x %u samples",
                         frame->width, frame->height, frame->count);
    layout->width = layout->segment_width = width;
    layout->height = layout->segment_height = total / width;
    layout->samples = 1;
    layout->planar = false;
    layout->bits = frame->precision;
    layout->photometric = TIFF_PHOTOMETRIC_CFA;
    return true;
}

static bool is_canon_raw(const struct planner *planner)
{
    return tiff_jpeg_is_predictive(&planner->plan->common.frame) && !planner->layout->depths &&
           (tiff_ifd_find(planner->ifd, CANON_SLICES) || tiff_ifd_find(planner->ifd, CANON_RAW_VERSION));
}

/* Fills in a missing BitsPerSample or SamplesPerPixel. Cameras omit them for previews, whose JPEG has the
 * values, and scanners where they are obvious. */
static void complete_samples(struct planner *planner)
{
    const struct tiff_jpeg_frame *frame = &planner->plan->common.frame;
    struct tiff_layout *layout = planner->layout;
    if (layout->depths)
        return;
    bool is_colour =
        layout->photometric == TIFF_PHOTOMETRIC_RGB || layout->photometric == TIFF_PHOTOMETRIC_YCBCR;
    if (!tiff_ifd_find(planner->ifd, TIFF_TAG_BITS_PER_SAMPLE))
        layout->bits = frame->process ? frame->precision : 8;
    if (!tiff_ifd_find(planner->ifd, TIFF_TAG_SAMPLES_PER_PIXEL))
        layout->samples = frame->process ? frame->count : is_colour ? 3 : 1;
}

static bool is_ycbcr(const struct planner *planner)
{
    const struct tiff_jpeg_header *common = &planner->plan->common;
    unsigned photometric = planner->layout->photometric;
    if (photometric == TIFF_PHOTOMETRIC_YCBCR)
        return true;
    if (planner->layout->samples != 3 || planner->layout->planar ||
        (photometric != TIFF_PHOTOMETRIC_RGB && tiff_ifd_find(planner->ifd, TIFF_TAG_PHOTOMETRIC)))
        return false;
    /* Scanners write RGB for a JPEG that holds YCbCr. In lossless JPEG, RGB really is RGB. */
    if (common->frame.process)
        return !tiff_jpeg_is_predictive(&common->frame) || tiff_jpeg_is_marked_ycbcr(common);
    return tiff_ifd_integer(planner->ifd, TIFF_TAG_JPEG_PROC, 0) != TIFF_OLD_JPEG_LOSSLESS;
}

static void decide_colour(struct planner *planner)
{
    struct tiff_old_jpeg_plan *plan = planner->plan;
    if (is_ycbcr(planner))
        planner->layout->photometric = TIFF_PHOTOMETRIC_YCBCR;
    else if (planner->layout->samples == 3 && !tiff_ifd_find(planner->ifd, TIFF_TAG_PHOTOMETRIC))
        planner->layout->photometric = TIFF_PHOTOMETRIC_RGB;
    plan->colour = tiff_jpeg_decide_colour(planner->layout);
    plan->across = plan->down = 1;
    if (plan->colour != TIFF_JPEG_YCBCR)
        return;
    tiff_jpeg_tagged_subsampling(planner->ifd, &plan->across, &plan->down);
    plan->has_matrix = tiff_jpeg_tagged_matrix(planner->ifd, &plan->matrix);
}

/* Planes are the scans of one JPEG, unless each is a JPEG of its own. */
static void join_planes(struct planner *planner)
{
    struct tiff_layout *layout = planner->layout;
    const struct tiff_jpeg_header *common = &planner->plan->common;
    if (!layout->planar || layout->depths || layout->samples > TIFF_JPEG_SLOTS || common->frame.count == 1)
        return;
    layout->planar = false;
    if (common->scan.count <= 1)
        planner->plan->plane_size = tiff_jpeg_segments_in_plane(layout);
}

static bool strips_start_at_restarts(const struct planner *planner, bool is_closed)
{
    const struct tiff_jpeg_header *common = &planner->plan->common;
    struct tiff_source *source = planner->ifd->source;
    unsigned unit = tiff_jpeg_is_predictive(&common->frame) ? 1 : 8, across = unit, down = unit;
    if (common->scan.count > 1) {
        across *= tiff_jpeg_most_across(&common->frame);
        down *= tiff_jpeg_most_down(&common->frame);
    }
    uint64_t mcus = tiff_div_up(common->frame.width, across) * (planner->layout->segment_height / down);
    if (planner->layout->segment_height % down ||
        (common->restart_interval && mcus % common->restart_interval))
        return false;
    if (!is_closed)
        return true;
    if (tiff_jpeg_has_many_scans(common))
        return false;
    /* Wang's first strip starts with the scan's header, and no marker separates the strips. */
    if (!common->restart_interval)
        return has_marker_at(source, planner->first.offset, TIFF_JPEG_SOS, 0);
    uint64_t second = tiff_jpeg_stated_segment(planner->ifd, 1).offset;
    return has_marker_at(source, second, TIFF_JPEG_RST0, 7) ||
           has_marker_at(source, second - 2, TIFF_JPEG_RST0, 7);
}

/* Whether the image is one stream that cannot be decoded a segment at a time, or that the segments miss. */
static bool is_one_stream(const struct planner *planner)
{
    const struct tiff_old_jpeg_plan *plan = planner->plan;
    const struct tiff_layout *layout = planner->layout;
    const struct tiff_jpeg_frame *frame = &plan->common.frame;
    if (!frame->process || !plan->common.scan.count || layout->planar)
        return false;
    struct tiff_extent origin = planner->origin;
    uint64_t data = tiff_extent_end(plan->markers), first = planner->first.offset;
    bool is_closed = origin.length && tiff_extent_end(origin) > data + 2 &&
                     tiff_jpeg_is_closed(planner->ifd->source, origin);
    if (layout->segment_width < layout->width)
        return frame->width > layout->segment_width;
    if (layout->segment_height < layout->height)
        return frame->height > layout->segment_height && !strips_start_at_restarts(planner, is_closed);
    if (plan->plane_size)
        return is_closed;
    return is_closed || !origin.length || !first ||
           (first >= origin.offset && first <= tiff_max(data, tiff_extent_end(origin)));
}

/* Either length may be too short, so the data runs to the later end. */
static void take_one_stream(struct planner *planner)
{
    struct tiff_old_jpeg_plan *plan = planner->plan;
    struct tiff_layout *layout = planner->layout;
    uint64_t count = tiff_mul(tiff_jpeg_segments_in_plane(layout), plan->plane_size ? layout->samples : 1);
    struct tiff_extent last = tiff_jpeg_stated_segment(planner->ifd, count - 1);
    uint64_t data = tiff_extent_end(plan->markers),
             end = tiff_max(tiff_extent_end(planner->origin), tiff_extent_end(last));
    uint64_t samples = tiff_mul((uint64_t)layout->width * layout->height, layout->samples);
    uint64_t length = end > data && (planner->origin.length || last.length) ? end - data : UINT64_MAX;
    length = tiff_min(length, tiff_add(tiff_mul(samples, MAX_EXPANSION), MAX_OVERHEAD));
    plan->whole = (struct tiff_extent){data, tiff_clip(data, length, planner->ifd->source->size)};
    plan->whole_is_cut = plan->whole.length < length;
    plan->plane_size = 0;
    if (count > 1 || plan->common.frame.width < layout->segment_width) {
        layout->segment_width = layout->width;
        layout->segment_height = layout->height;
    }
}

static bool check_tables(const struct planner *planner, struct tiff_error *error)
{
    const struct tiff_old_jpeg_plan *plan = planner->plan;
    struct tiff_jpeg_header later;
    if (plan->markers.length || plan->tagged.quantisers[0].defined ||
        plan->tagged.huffman[TIFF_JPEG_DC][0].defined || tiff_jpeg_peek_segments(planner->ifd, 1, &later))
        return true;
    return tiff_fail(error, EINVAL,
                     "the old-style JPEG has no tables: neither JPEGInterchangeFormat nor the first "
                     "segment starts with JPEG's markers, and JPEGQTables points to none");
}

bool tiff_old_jpeg_prepare(struct tiff_layout *layout, const struct tiff_ifd *ifd, struct tiff_error *error)
{
    struct tiff_old_jpeg_plan *plan = layout->codec_state = tiff_allocate_zeroed(1, sizeof *plan, error);
    struct planner planner = {
        .plan = plan, .layout = layout, .ifd = ifd, .first = tiff_jpeg_stated_segment(ifd, 0)};
    if (!plan || !find_markers(&planner, error))
        return false;
    if (!is_canon_raw(&planner))
        complete_samples(&planner);
    else if (!describe_canon_raw(&planner, error))
        return false;
    for (unsigned i = 0; i < layout->samples && i < TIFF_JPEG_SLOTS; i++)
        read_tagged_tables(ifd, i, &plan->tagged);
    join_planes(&planner);
    if (!check_tables(&planner, error) || !tiff_jpeg_check_samples(layout, error))
        return false;
    decide_colour(&planner);
    if (is_one_stream(&planner))
        take_one_stream(&planner);
    return true;
}
