/* The parts of geo/. Each adds its properties, and turns a change to one of them into requests for tags. */
#pragma once

#include "tiff/meta/gdal_metadata.h"
#include "tiff/meta/geokeys.h"
#include "tiff/meta/properties.h"

enum {
    TIFF_KEY_MODEL_TYPE = 1024,
    TIFF_KEY_RASTER_TYPE = 1025,
    TIFF_KEY_CITATION = 1026,
    TIFF_KEY_GEOGRAPHIC_TYPE = 2048,
    TIFF_KEY_GEOGRAPHIC_CITATION = 2049,
    TIFF_KEY_PROJECTED_TYPE = 3072,
    TIFF_KEY_PROJECTED_CITATION = 3073,
    TIFF_KEY_VERTICAL_TYPE = 4096,
    TIFF_KEY_EPOCH = 5120,
};
enum { TIFF_PIXEL_IS_AREA = 1, TIFF_PIXEL_IS_POINT = 2, TIFF_KEY_USER_DEFINED = 32767 };

/* x = origin + column * per_column + row * per_row, and the same for y, from the corner of the first pixel.
 */
struct tiff_geo_transform {
    struct {
        double origin, per_column, per_row;
    } x, y;
};

/* The `parsed` of the properties. */
struct tiff_geo {
    struct tiff_geo_tags tags;
    struct tiff_geokeys keys;
    struct tiff_gdal_metadata metadata;
    bool has_transform, is_matrix;
    struct tiff_geo_transform transform;
    double z_origin, z_scale; /* turn a sample into a height; 0 where they are not stated */
    uint64_t control_points;  /* tie points that are not part of the transform */
    uint32_t crs_item, transform_item, no_data_item, keys_item, metadata_item;
};

/* A change, and all that it is judged by. */
struct tiff_geo_change {
    const struct tiff_image *image;
    const struct tiff_properties *properties;
    const struct tiff_geo *geo;
    const struct tiff_property_change *asked;
    struct tiff_block_edit *out;
};

bool tiff_geo_crs_add(struct tiff_geo *geo, struct tiff_properties *out, struct tiff_error *error);
bool tiff_geo_crs_change(const struct tiff_geo_change *change, struct tiff_error *error);

bool tiff_geo_transform_add(const struct tiff_ifd *ifd, struct tiff_geo *geo, struct tiff_properties *out,
                            struct tiff_error *error);
bool tiff_geo_transform_change(const struct tiff_geo_change *change, struct tiff_error *error);

bool tiff_geo_no_data_add(const struct tiff_ifd *ifd, struct tiff_geo *geo, struct tiff_properties *out,
                          struct tiff_error *error);
bool tiff_geo_no_data_change(const struct tiff_geo_change *change, struct tiff_error *error);

bool tiff_geo_keys_add(struct tiff_geo *geo, struct tiff_properties *out, struct tiff_error *error);
bool tiff_geo_keys_resolve(const char *name, char out[TIFF_PROPERTY_NAME_SIZE], struct tiff_error *error);
bool tiff_geo_keys_change(const struct tiff_geo_change *change, struct tiff_error *error);

bool tiff_geo_metadata_add(unsigned bands, struct tiff_geo *geo, struct tiff_properties *out,
                           struct tiff_error *error);
bool tiff_geo_metadata_resolve(const char *name, char out[TIFF_PROPERTY_NAME_SIZE], struct tiff_error *error);
bool tiff_geo_metadata_change(const struct tiff_geo_change *change, struct tiff_error *error);

/* The rest is shared by the parts. */

/* The value of a key that is one SHORT; else 0, which means "undefined". */
uint16_t tiff_geo_key_code(const struct tiff_geo *geo, uint16_t id);

/* Requests the three GeoKey tags, or the removal of those that the keys do not need. */
bool tiff_geo_keys_request(const struct tiff_geo_change *change, const struct tiff_geokeys *keys,
                           struct tiff_error *error);

/* Requests a tag with the bytes of `value`, or its removal if there are none. Text gets its closing NUL. */
bool tiff_geo_request(const struct tiff_geo_change *change, uint16_t code, uint16_t type,
                      struct tiff_buffer *value, struct tiff_error *error);
bool tiff_geo_request_removal(const struct tiff_geo_change *change, uint16_t code, struct tiff_error *error);

/* Parses `text` as tags/ would for such a tag, into little-endian items. An open-ended text gives only its
 * finished items. */
bool tiff_geo_parse_numbers(const struct tiff_geo_change *change, struct tiff_span text,
                            const struct tiff_tag *like, struct tiff_value *value, struct tiff_error *error);

/* Adds the shortest decimal that reads back the same. */
void tiff_geo_add_number(struct tiff_buffer *out, double number);

/* Adds a file with the text in `text`. 0 on failure. */
uint32_t tiff_geo_add_file(struct tiff_properties *properties, uint32_t parent, const char *name,
                           struct tiff_buffer *text, uint32_t ref, struct tiff_error *error);
uint32_t tiff_geo_add_folder(struct tiff_properties *properties, uint32_t parent, const char *name,
                             uint32_t ref, struct tiff_error *error);
