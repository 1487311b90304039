/* GDAL_METADATA: <GDALMetadata><Item name="..." sample="0" domain="...">value</Item>...</GDALMetadata>.
 * A parsed value is constant, and these calls are thread-safe. */
#pragma once

#include "tiff/ifd/ifd.h"
#include "tiff/meta/xml.h"

/* Starts as {0}, which is also what a directory without the tag gives. */
struct tiff_gdal_metadata {
    struct tiff_buffer text; /* the tag's bytes */
    struct tiff_xml xml;
};

#define TIFF_AUTO_GDAL_METADATA TIFF_CLEANUP(tiff_gdal_metadata_free) struct tiff_gdal_metadata

void tiff_gdal_metadata_free(struct tiff_gdal_metadata *metadata);

/* Fails as tiff_entry_read() and tiff_xml_parse() do. After the second, `text` is still there. */
bool tiff_gdal_metadata_read(const struct tiff_ifd *ifd, struct tiff_gdal_metadata *metadata,
                             struct tiff_error *error);

/* Its strings are "" for an attribute that is missing. */
struct tiff_gdal_item {
    const struct tiff_xml_element *element;
    const char *name, *domain, *sample, *role, *value;
};

/* Iterates over the items. `item` starts as {0}. False after the last. */
bool tiff_gdal_metadata_next(const struct tiff_gdal_metadata *metadata, struct tiff_gdal_item *item);

/* Whether the item holds statistics of the pixels. */
bool tiff_gdal_item_is_statistic(const struct tiff_gdal_item *item, const void *unused);

/* Adds the text to `out` without the items that `goes` picks, and their lines. All other bytes stay. */
void tiff_gdal_metadata_remove(const struct tiff_gdal_metadata *metadata,
                               bool (*goes)(const struct tiff_gdal_item *item, const void *context),
                               const void *context, struct tiff_buffer *out);
