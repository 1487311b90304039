/* GDAL's "ghost header" promises that a cloud-optimised GeoTIFF has its directories first and its tiles in
 * order. GDAL relies on that unless the KNOWN_INCOMPATIBLE_EDITION flag is set. */
#include <string.h>

#include "tiff/dialect/dialect.h"

/* It starts "GDAL_STRUCTURAL_METADATA_SIZE=000140 bytes\n", and that many bytes of KEY=VALUE lines follow. */
#define GHOST_START "GDAL_STRUCTURAL_METADATA_SIZE="
#define FLAG_NAME "KNOWN_INCOMPATIBLE_EDITION="
#define FLAG_CLEAR "NO\n "

static bool marks_head(const struct tiff_head *head)
{
    return memcmp(head->bytes, GHOST_START, strlen(GHOST_START)) == 0;
}

static void set_quirks(const struct tiff_head *head, struct tiff_quirks *quirks)
{
    const char *text = (const char *)head->bytes;
    quirks->framed_segments =
        strstr(text, "BLOCK_LEADER=SIZE_AS_UINT4") || strstr(text, "BLOCK_TRAILER=LAST_4_BYTES");
}

static bool head_blocks(const struct tiff_head *head, struct tiff_vendor_blocks *out,
                        struct tiff_error *error)
{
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
    if (found)
        *flag = (struct tiff_layout_flag){
            {head->offset + (found - text) + strlen(FLAG_NAME), strlen(FLAG_CLEAR)},
            FLAG_CLEAR,
            "YES\n",
            "this edit broke the cloud-optimised layout, so KNOWN_INCOMPATIBLE_EDITION is now set; the file "
            "is still a valid GeoTIFF, and export/cog.tif (where the tree has it) or gdal_translate -of COG "
            "gives an optimised copy"};
}

const struct tiff_dialect tiff_dialect_geotiff = {.name = "GeoTIFF",
                                                  .id = "geotiff",
                                                  .plain = true,
                                                  .marks_head = marks_head,
                                                  .set_quirks = set_quirks,
                                                  .head_blocks = head_blocks,
                                                  .layout_flag = layout_flag};
