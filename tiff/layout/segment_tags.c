#include "tiff/layout/segment_tags.h"

#include <stdio.h>

#include "tiff/base/checked.h"

static const struct tiff_entry *find_list(const struct tiff_ifd *ifd, uint16_t tile_tag, uint16_t strip_tag)
{
    const struct tiff_entry *tiles = tiff_ifd_find(ifd, tile_tag), *strips = tiff_ifd_find(ifd, strip_tag);
    return tiles && (tiles->count || !strips) ? tiles : strips;
}

const struct tiff_entry *tiff_segments_entry(const struct tiff_ifd *ifd)
{
    return find_list(ifd, TIFF_TAG_TILE_OFFSETS, TIFF_TAG_STRIP_OFFSETS);
}

const struct tiff_entry *tiff_segment_lengths_entry(const struct tiff_ifd *ifd)
{
    return find_list(ifd, TIFF_TAG_TILE_BYTE_COUNTS, TIFF_TAG_STRIP_BYTE_COUNTS);
}

uint64_t tiff_segments_list_size(const struct tiff_ifd *ifd)
{
    const struct tiff_entry *offsets = tiff_segments_entry(ifd), *lengths = tiff_segment_lengths_entry(ifd);
    return tiff_add(offsets ? offsets->count : 0, lengths ? lengths->count : 0);
}

const char *tiff_segments_folder(const struct tiff_ifd *ifd)
{
    return tiff_layout_is_tiled(ifd) ? "tiles" : "strips";
}

const char *tiff_segment_name(const struct tiff_ifd *ifd, uint64_t index, char out[TIFF_SEGMENT_NAME_SIZE])
{
    snprintf(out, TIFF_SEGMENT_NAME_SIZE, "%s/%ju", tiff_segments_folder(ifd), (uintmax_t)index);
    return out;
}
