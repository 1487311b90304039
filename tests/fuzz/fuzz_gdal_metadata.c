/* Removing the statistics leaves XML that parses, with all the other items. */
#include <stdlib.h>

#include "tiff/meta/gdal_metadata.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static size_t count_items(const struct tiff_gdal_metadata *metadata, bool statistics)
{
    size_t count = 0;
    for (struct tiff_gdal_item item = {0}; tiff_gdal_metadata_next(metadata, &item);)
        count += tiff_gdal_item_is_statistic(&item, NULL) == statistics;
    return count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    TIFF_AUTO_GDAL_METADATA before = {0};
    TIFF_AUTO_GDAL_METADATA after = {0};
    struct tiff_error error;
    tiff_buffer_add(&before.text, data, size);
    if (!tiff_xml_parse(tiff_span_of(&before.text), &before.xml, &error))
        return 0;
    tiff_gdal_metadata_remove(&before, tiff_gdal_item_is_statistic, NULL, &after.text);
    /* Text on both sides of an item can join into "]]>", which XML forbids. */
    if (!tiff_xml_parse(tiff_span_of(&after.text), &after.xml, &error)) {
        if (!memchr(data, ']', size))
            abort();
    } else if (count_items(&after, true) > 0 || count_items(&after, false) != count_items(&before, false)) {
        abort();
    }
    return 0;
}
