/* GeoTIFF. GDAL's "ghost header" promises that a cloud-optimised GeoTIFF has its directories first and its
 * tiles in order. GDAL relies on that unless the KNOWN_INCOMPATIBLE_EDITION flag is set. */
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/ghost_header.h"
#include "tiff/dialect/series.h"
#include "tiff/meta/geo/geo.h"

/* It starts "GDAL_STRUCTURAL_METADATA_SIZE=000140 bytes\n", and that many bytes of KEY=VALUE lines follow. */
#define GHOST_START "GDAL_STRUCTURAL_METADATA_SIZE="
#define FLAG_NAME "KNOWN_INCOMPATIBLE_EDITION="
#define FLAG_CLEAR "NO\n "

static bool marks_head(const struct tiff_head *head)
{
    return memcmp(head->bytes, GHOST_START, strlen(GHOST_START)) == 0;
}

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_ifd_find(ifd, TIFF_TAG_GEO_KEY_DIRECTORY) || tiff_ifd_find(ifd, TIFF_TAG_MODEL_PIXEL_SCALE) ||
           tiff_ifd_find(ifd, TIFF_TAG_MODEL_TIE_POINTS) || tiff_ifd_find(ifd, TIFF_TAG_MODEL_TRANSFORMATION);
}

/* Overviews and masks are marked as TIFF says. A mask has no georeferencing, and follows its image. */
static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    struct tiff_geo_pixel_size size = {0};
    const struct tiff_level *placed = NULL;
    if (!tiff_series_add_plain(list, error))
        return false;
    for (size_t i = 0; i < list->series.count; i++) {
        struct tiff_series *series = list->series.items[i];
        const struct tiff_level *full = &series->levels.items[0];
        if (series->role != TIFF_SERIES_MASK || !placed || placed->width != full->width ||
            placed->height != full->height) {
            TIFF_AUTO_IMAGE *page =
                tiff_may_continue(error) ? tiff_image_load(full->first_page, error) : NULL;
            if (!page || !tiff_geo_pixel_size(page, &size, error))
                return false;
            placed = full;
        }
        series->pixel_size.x = size.x;
        series->pixel_size.y = size.y;
        series->pixel_size.unit = size.x > 0 ? size.unit : NULL;
    }
    return true;
}

static void set_quirks(const struct tiff_head *head, struct tiff_quirks *quirks)
{
    const char *text = (const char *)head->bytes;
    quirks->framed_segments = marks_head(head) && (strstr(text, "BLOCK_LEADER=SIZE_AS_UINT4") ||
                                                   strstr(text, "BLOCK_TRAILER=LAST_4_BYTES"));
}

static bool head_blocks(const struct tiff_head *head, struct tiff_vendor_blocks *out,
                        struct tiff_error *error)
{
    if (!marks_head(head))
        return true;
    uint64_t size =
        tiff_min(strtoul((const char *)head->bytes + strlen(GHOST_START), NULL, 10), TIFF_HEAD_SIZE);
    struct tiff_extent ghost = {head->offset, strlen(GHOST_START "000000 bytes\n") + size};
    return tiff_vendor_blocks_add(
        out, head->file, NULL, ghost,
        "GDAL's ghost header, which describes the layout of a cloud-optimised GeoTIFF", error);
}

static void layout_flag(const struct tiff_head *head, struct tiff_layout_flag *flag)
{
    const char *text = (const char *)head->bytes, *found = strstr(text, FLAG_NAME FLAG_CLEAR);
    if (found && marks_head(head))
        *flag = (struct tiff_layout_flag){
            {head->offset + (found - text) + strlen(FLAG_NAME), strlen(FLAG_CLEAR)},
            FLAG_CLEAR,
            "YES\n",
            "this edit broke the cloud-optimised layout, so KNOWN_INCOMPATIBLE_EDITION is now set; the file "
            "is still a valid GeoTIFF, and export/cog.tif is an optimised copy"};
}

const struct tiff_dialect tiff_dialect_geotiff = {.name = "GeoTIFF",
                                                  .id = "geotiff",
                                                  .plain = true,
                                                  .marks_head = marks_head,
                                                  .marks_image = marks_image,
                                                  .build_series = build_series,
                                                  .set_quirks = set_quirks,
                                                  .head_blocks = head_blocks,
                                                  .layout_flag = layout_flag};

void tiff_ghost_header_write(bool interleaves_masks, struct tiff_buffer *out)
{
    const char *lines = "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
                        "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\n" FLAG_NAME FLAG_CLEAR;
    const char *masks = interleaves_masks ? "MASK_INTERLEAVED_WITH_IMAGERY=YES\n" : "";
    tiff_buffer_printf(out, GHOST_START "%06zu bytes\n%s%s", strlen(lines) + strlen(masks), lines, masks);
}
