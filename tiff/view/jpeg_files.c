#include "tiff/view/jpeg_files.h"

#include "tiff/codec/codecs.h"
#include "tiff/codec/jpeg/old_plan.h"
#include "tiff/codec/jpeg/stored.h"
#include "tiff/ifd/value.h"
#include "tiff/image/segments.h"

enum { MAX_THUMBNAIL_SEARCH = 64 << 20 };

static bool is_rebuilt(const struct tiff_image *image)
{
    return image->has_pixels && image->layout.codec == &tiff_codec_old_jpeg;
}

bool tiff_jpeg_has_files(const struct tiff_image *image)
{
    const struct tiff_codec *codec =
        tiff_codec_find(tiff_ifd_integer(image->ifd, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_NONE));
    struct tiff_jpeg_header header;
    if ((codec != &tiff_codec_jpeg && codec != &tiff_codec_old_jpeg) || !tiff_segments_entry(image->ifd))
        return false;
    return image->has_pixels || tiff_jpeg_peek_segments(image->ifd, 0, &header);
}

uint64_t tiff_jpeg_file_limit(const struct tiff_image *image)
{
    return is_rebuilt(image) ? image->layout.segment_count : UINT64_MAX;
}

static struct tiff_view *open_rebuilt(const struct tiff_image *image, uint64_t index,
                                      struct tiff_extent extent, struct tiff_error *error)
{
    struct tiff_source *source = image->ifd->source;
    TIFF_AUTO_BUFFER stored = {0};
    TIFF_AUTO_BUFFER rebuilt = {0};
    if (!extent.length || extent.length > image->file->options.max_segment)
        return tiff_view_of_extent(source, extent, error);
    if (!tiff_source_append_to(source, extent.offset, extent.length, &stored, error))
        return NULL;
    struct tiff_decoding job = {.layout = &image->layout,
                                .ifd = image->ifd,
                                .index = index,
                                .shape = tiff_layout_shape(&image->layout, index),
                                .in = stored.data,
                                .in_size = stored.size};
    struct tiff_error why;
    if (tiff_old_jpeg_rebuild(&job, &rebuilt, &why))
        return tiff_view_of_buffer(&rebuilt, error);
    return why.code != EIO ? tiff_fail_null_as(error, &why) : tiff_view_of_buffer(&stored, error);
}

/* Markers that contradict the tags become comments. */
static void mark_colours(const struct tiff_image *image, const struct tiff_jpeg_header *header,
                         uint8_t *markers, struct tiff_buffer *added)
{
    bool ycbcr = tiff_jpeg_is_ycbcr(tiff_jpeg_tagged_colour(image->ifd), header);
    if (header->frame.count != 3 || ycbcr == tiff_jpeg_is_marked_ycbcr(header))
        return;
    if (header->jfif_at)
        markers[header->jfif_at] = TIFF_JPEG_COM;
    if (header->adobe_at)
        markers[header->adobe_at] = TIFF_JPEG_COM;
    tiff_jpeg_write_transform(added, ycbcr);
}

/* What is added goes before the frame header, so that JFIF's or Exif's marker stays the first. */
static struct tiff_view *open_completed(const struct tiff_image *image, struct tiff_extent extent,
                                        struct tiff_error *error)
{
    struct tiff_source *source = image->ifd->source;
    TIFF_AUTO_BUFFER markers = {0};
    if (extent.length && !tiff_jpeg_load_markers(source, extent, &markers, error))
        return NULL;
    struct tiff_jpeg_header header = {0};
    if (!markers.data ||
        !tiff_jpeg_read_start(&(struct tiff_jpeg_reader){.bytes = markers.data, .size = markers.size},
                              &header, NULL))
        return tiff_view_of_extent(source, extent, error);

    struct tiff_jpeg_tables shared;
    struct tiff_error why;
    if (!tiff_jpeg_read_shared_tables(image->ifd, &shared, &why) && why.code != EIO)
        return tiff_fail_null_as(error, &why);
    TIFF_AUTO_BUFFER added = {0};
    mark_colours(image, &header, markers.data, &added);
    tiff_jpeg_write_tables(&added, &shared, &header.tables);
    if (!tiff_buffer_check(&added, error))
        return NULL;

    TIFF_AUTO_BUFFER start = {0};
    size_t frame = header.frame_at - 1;
    tiff_buffer_add(&start, markers.data, frame);
    tiff_buffer_add(&start, added.data, added.size);
    tiff_buffer_add(&start, markers.data + frame, markers.size - frame);
    struct tiff_extent rest = {extent.offset + markers.size, extent.length - markers.size};
    return tiff_view_join(tiff_view_of_buffer(&start, error), tiff_view_of_extent(source, rest, error),
                          error);
}

struct tiff_view *tiff_jpeg_open_file(struct tiff_image *image, uint64_t index, struct tiff_error *error)
{
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    if (!segments)
        return NULL;
    struct tiff_place place = tiff_segment_place(segments, index);
    struct tiff_extent extent = {place.readable ? place.offset : 0, place.readable};
    return is_rebuilt(image) ? open_rebuilt(image, index, extent, error)
                             : open_completed(image, extent, error);
}

bool tiff_jpeg_find_thumbnail(const struct tiff_ifd *ifd, struct tiff_extent *extent)
{
    struct tiff_source *source = ifd->source;
    struct tiff_jpeg_header header;
    *extent = tiff_jpeg_stated_interchange(ifd);
    if (!tiff_jpeg_peek(source, *extent, &header) ||
        !(tiff_jpeg_is_predictive(&header.frame) || tiff_jpeg_has_quantisers(&header.tables)))
        return false;
    bool has_length = extent->length && tiff_fits(extent->offset, extent->length, source->size);
    if (has_length && tiff_jpeg_is_closed(source, *extent))
        return true;
    /* The search starts after the markers, which may hold a thumbnail of their own. */
    uint64_t data = extent->offset + header.data_at;
    uint64_t length = has_length ? extent->length - header.data_at : UINT64_MAX;
    uint64_t end =
        tiff_jpeg_find_end(source, (struct tiff_extent){data, tiff_min(length, MAX_THUMBNAIL_SEARCH)});
    if (end && !has_length)
        extent->length = end - extent->offset;
    return end != 0;
}
