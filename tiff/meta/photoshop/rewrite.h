/* Reads and replaces image resources, in tag 34377. Thread-safe. */
#pragma once

#include "tiff/meta/properties.h"

enum tiff_resource_id {
    TIFF_RESOURCE_RESOLUTION = 1005,
    TIFF_RESOURCE_IPTC = 1028,
    TIFF_RESOURCE_EXIF = 1058,
    TIFF_RESOURCE_MORE_EXIF = 1059,
    TIFF_RESOURCE_XMP = 1060,
    TIFF_RESOURCE_IPTC_DIGEST = 1061,
};

/* Adds the data of the first resource with that ID to `out`; nothing if there is none. */
bool tiff_resource_read(struct tiff_image *image, uint16_t id, struct tiff_buffer *out,
                        struct tiff_error *error);

/* May change `data`, or set `remove`. */
typedef bool tiff_resource_changer(void *context, uint16_t id, struct tiff_buffer *data, bool *remove,
                                   struct tiff_error *error);

/* Calls `change` for each resource, and adds a request for the tag if any is changed. Names, order, and
 * whatever follows the last resource stay as they are. */
bool tiff_resources_rewrite(struct tiff_image *image, tiff_resource_changer *change, void *context,
                            struct tiff_block_edit *out, struct tiff_error *error);
