/* geo/keys/. */
#include <math.h>
#include <stdio.h>

#include "tiff/meta/geo/epsg.h"
#include "tiff/meta/geo/parts.h"
#include "tiff/meta/scanner.h"

static const struct tiff_value_name model_types[] = {{TIFF_MODEL_PROJECTED, "projected"},
                                                     {TIFF_MODEL_PROJECTED, "ModelTypeProjected"},
                                                     {TIFF_MODEL_GEOGRAPHIC, "geographic"},
                                                     {TIFF_MODEL_GEOGRAPHIC, "ModelTypeGeographic"},
                                                     {TIFF_MODEL_GEOCENTRIC, "geocentric"},
                                                     {TIFF_MODEL_GEOCENTRIC, "ModelTypeGeocentric"},
                                                     {TIFF_KEY_USER_DEFINED, "user-defined"},
                                                     {0, "undefined"},
                                                     {0, NULL}};
static const struct tiff_value_name raster_types[] = {{TIFF_PIXEL_IS_AREA, "area"},
                                                      {TIFF_PIXEL_IS_AREA, "RasterPixelIsArea"},
                                                      {TIFF_PIXEL_IS_AREA, "PixelIsArea"},
                                                      {TIFF_PIXEL_IS_POINT, "point"},
                                                      {TIFF_PIXEL_IS_POINT, "RasterPixelIsPoint"},
                                                      {TIFF_PIXEL_IS_POINT, "PixelIsPoint"},
                                                      {TIFF_KEY_USER_DEFINED, "user-defined"},
                                                      {0, "undefined"},
                                                      {0, NULL}};
static const struct tiff_value_name other_codes[] = {
    {TIFF_KEY_USER_DEFINED, "user-defined"}, {0, "undefined"}, {0, NULL}};

enum { KEY_TO_WGS_84 = 2062 };
enum { CODE = TIFF_TYPE_SHORT, REAL = TIFF_TYPE_DOUBLE, TEXT = TIFF_TYPE_ASCII };

/* Names lack their ending, "GeoKey". The second is GeoTIFF 1.1's, or an older spelling. */
static const struct known_key {
    uint16_t id, type;
    const char *name, *other_name;
} known_keys[] = {
    {1024, CODE, "GTModelType", NULL},
    {1025, CODE, "GTRasterType", NULL},
    {1026, TEXT, "GTCitation", NULL},
    {2048, CODE, "GeographicType", "GeodeticCRS"},
    {2049, TEXT, "GeogCitation", "GeodeticCitation"},
    {2050, CODE, "GeogGeodeticDatum", "GeodeticDatum"},
    {2051, CODE, "GeogPrimeMeridian", "PrimeMeridian"},
    {2052, CODE, "GeogLinearUnits", NULL},
    {2053, REAL, "GeogLinearUnitSize", NULL},
    {2054, CODE, "GeogAngularUnits", NULL},
    {2055, REAL, "GeogAngularUnitSize", NULL},
    {2056, CODE, "GeogEllipsoid", "Ellipsoid"},
    {2057, REAL, "GeogSemiMajorAxis", "EllipsoidSemiMajorAxis"},
    {2058, REAL, "GeogSemiMinorAxis", "EllipsoidSemiMinorAxis"},
    {2059, REAL, "GeogInvFlattening", "EllipsoidInvFlattening"},
    {2060, CODE, "GeogAzimuthUnits", NULL},
    {2061, REAL, "GeogPrimeMeridianLong", "PrimeMeridianLongitude"},
    {2062, REAL, "GeogTOWGS84", NULL},
    {3059, CODE, "ProjLinearUnitsInterpCorrect", NULL},
    {3072, CODE, "ProjectedCSType", "ProjectedCRS"},
    {3073, TEXT, "PCSCitation", "ProjectedCitation"},
    {3074, CODE, "Projection", NULL},
    {3075, CODE, "ProjCoordTrans", "ProjMethod"},
    {3076, CODE, "ProjLinearUnits", NULL},
    {3077, REAL, "ProjLinearUnitSize", NULL},
    {3078, REAL, "ProjStdParallel1", "ProjStdParallel"},
    {3079, REAL, "ProjStdParallel2", NULL},
    {3080, REAL, "ProjNatOriginLong", "ProjOriginLong"},
    {3081, REAL, "ProjNatOriginLat", "ProjOriginLat"},
    {3082, REAL, "ProjFalseEasting", NULL},
    {3083, REAL, "ProjFalseNorthing", NULL},
    {3084, REAL, "ProjFalseOriginLong", NULL},
    {3085, REAL, "ProjFalseOriginLat", NULL},
    {3086, REAL, "ProjFalseOriginEasting", NULL},
    {3087, REAL, "ProjFalseOriginNorthing", NULL},
    {3088, REAL, "ProjCenterLong", NULL},
    {3089, REAL, "ProjCenterLat", NULL},
    {3090, REAL, "ProjCenterEasting", NULL},
    {3091, REAL, "ProjCenterNorthing", NULL},
    {3092, REAL, "ProjScaleAtNatOrigin", "ProjScaleAtOrigin"},
    {3093, REAL, "ProjScaleAtCenter", NULL},
    {3094, REAL, "ProjAzimuthAngle", NULL},
    {3095, REAL, "ProjStraightVertPoleLong", NULL},
    {3096, REAL, "ProjRectifiedGridAngle", NULL},
    {4096, CODE, "VerticalCSType", "Vertical"},
    {4097, TEXT, "VerticalCitation", NULL},
    {4098, CODE, "VerticalDatum", NULL},
    {4099, CODE, "VerticalUnits", NULL},
    {5120, REAL, "CoordinateEpoch", NULL},
};

static const struct known_key *known_key(uint16_t id)
{
    for (size_t i = 0; i < TIFF_LENGTH(known_keys); i++)
        if (known_keys[i].id == id)
            return &known_keys[i];
    return NULL;
}

static const char *name_of(uint16_t id, char out[TIFF_PROPERTY_NAME_SIZE])
{
    const struct known_key *known = known_key(id);
    if (known)
        snprintf(out, TIFF_PROPERTY_NAME_SIZE, "%sGeoKey", known->name);
    else
        snprintf(out, TIFF_PROPERTY_NAME_SIZE, "Key%u", id);
    return out;
}

static bool is_named(const char *name, const char *stem)
{
    size_t length = stem ? strlen(stem) : 0;
    return stem && strncasecmp(name, stem, length) == 0 &&
           (!name[length] || strcasecmp(name + length, "GeoKey") == 0);
}

static bool id_of(const char *name, uint16_t *id, struct tiff_error *error)
{
    for (size_t i = 0; i < TIFF_LENGTH(known_keys); i++) {
        *id = known_keys[i].id;
        if (is_named(name, known_keys[i].name) || is_named(name, known_keys[i].other_name))
            return true;
    }
    const char *digits = strncasecmp(name, "Key", 3) == 0 ? name + 3 : "";
    size_t length = strspn(digits, TIFF_DIGITS);
    uint64_t number = digits[length] ? 0 : tiff_digits_value((struct tiff_span){digits, length});
    *id = (uint16_t)number;
    return (number > 0 && number <= UINT16_MAX) ||
           tiff_fail(
               error, EINVAL,
               "no GeoKey has this name; use GeoTIFF's, such as GTCitationGeoKey, or Key and its number");
}

bool tiff_geo_keys_resolve(const char *name, char out[TIFF_PROPERTY_NAME_SIZE], struct tiff_error *error)
{
    uint16_t id;
    return id_of(name, &id, error) && name_of(id, out);
}

static void print(const struct tiff_geokey *key, struct tiff_buffer *out)
{
    if (key->type == TEXT)
        tiff_buffer_add(out, key->values, key->count);
    for (size_t i = 0; key->type != TEXT && i < key->count; i++) {
        tiff_buffer_add_text(out, i ? " " : "");
        tiff_geo_add_number(out, key->type == REAL ? ((const double *)key->values)[i]
                                                   : ((const uint16_t *)key->values)[i]);
    }
}

/* A property's `ref` is the key's index. */
bool tiff_geo_keys_add(struct tiff_geo *geo, struct tiff_properties *out, struct tiff_error *error)
{
    geo->keys_item = tiff_geo_add_folder(out, 0, "keys", 0, error);
    for (size_t i = 0; geo->keys_item && i < geo->keys.keys.count; i++) {
        const struct tiff_geokey *key = &geo->keys.keys.items[i];
        char name[TIFF_PROPERTY_NAME_SIZE];
        TIFF_AUTO_BUFFER text = {0};
        print(key, &text);
        if (!tiff_geo_add_file(out, geo->keys_item, name_of(key->id, name), &text, i, error))
            return false;
    }
    return geo->keys_item != 0;
}

bool tiff_geo_keys_request(const struct tiff_geo_change *change, const struct tiff_geokeys *keys,
                           struct tiff_error *error)
{
    TIFF_AUTO_GEO_TAGS tags = {0};
    TIFF_AUTO_BUFFER directory = {0};
    TIFF_AUTO_BUFFER doubles = {0};
    if (keys->keys.count > 0 && !tiff_geokeys_write(keys, &tags, error))
        return false;
    bool big_endian = change->image->ifd->format.big_endian;
    tiff_geo_tags_store(&tags, TIFF_TAG_GEO_KEY_DIRECTORY, big_endian, &directory);
    tiff_geo_tags_store(&tags, TIFF_TAG_GEO_DOUBLE_PARAMS, big_endian, &doubles);
    return tiff_geo_request(change, TIFF_TAG_GEO_KEY_DIRECTORY, CODE, &directory, error) &&
           tiff_geo_request(change, TIFF_TAG_GEO_DOUBLE_PARAMS, REAL, &doubles, error) &&
           tiff_geo_request(change, TIFF_TAG_GEO_ASCII_PARAMS, TEXT, &tags.text, error);
}

/* Fills in the count and values of a key that has its id and type. They point into `value` or the text. */
static bool parse(const struct tiff_geo_change *change, struct tiff_geokey *key, struct tiff_value *value,
                  struct tiff_error *error)
{
    struct tiff_span text = change->asked->text;
    if (key->type == TEXT) {
        *key = (struct tiff_geokey){key->id, TEXT, text.size, text.at};
        change->out->is_hopeless = true;
        return !memchr(text.at, 0, text.size) ||
               tiff_fail(error, EINVAL, "a key's text cannot hold a NUL byte; remove it");
    }
    bool is_choice = key->id == TIFF_KEY_MODEL_TYPE || key->id == TIFF_KEY_RASTER_TYPE;
    const struct tiff_tag like = {.name = "the key's value",
                                  .type = key->type,
                                  .count = known_key(key->id) && key->id != KEY_TO_WGS_84,
                                  .shape = is_choice ? TIFF_SHAPE_CHOICE : TIFF_SHAPE_PLAIN,
                                  .values = key->id == TIFF_KEY_MODEL_TYPE    ? model_types
                                            : key->id == TIFF_KEY_RASTER_TYPE ? raster_types
                                            : key->type == CODE               ? other_codes
                                                                              : NULL};
    if (!tiff_geo_parse_numbers(change, text, &like, value, error))
        return false;
    key->values = value->bytes.data;
    key->count = value->bytes.size / tiff_type_size(key->type);
    for (size_t i = 0; key->type == REAL && i < key->count; i++)
        if (!isfinite(((const double *)key->values)[i]))
            return tiff_fail(error, EINVAL, "value %zu is not finite; give a number", i + 1);
    return key->id != KEY_TO_WGS_84 || key->count == 3 || key->count == 7 ||
           tiff_fail(error, EINVAL, "it takes 3 or 7 numbers, and there are %zu; give the shift to WGS 84",
                     key->count);
}

bool tiff_geo_keys_change(const struct tiff_geo_change *change, struct tiff_error *error)
{
    const struct tiff_property_change *asked = change->asked;
    const struct tiff_geokeys *old = &change->geo->keys;
    TIFF_AUTO_GEOKEYS keys = {.version = {old->version[0], old->version[1], old->version[2]}};
    if (asked->item == change->geo->keys_item)
        return tiff_geo_keys_request(change, &keys, error);
    size_t index = asked->item ? change->properties->items.items[asked->item].ref : old->keys.count;
    bool exists = index < old->keys.count;
    const struct tiff_geokey present = exists ? old->keys.items[index] : (struct tiff_geokey){.type = TEXT};
    struct tiff_geokey key = present;
    if (!exists && !id_of(asked->name, &key.id, error))
        return false;
    for (size_t i = 0; i < old->keys.count; i++)
        if (i != index && !tiff_vector_add(&keys.keys, old->keys.items[i], error))
            return false;
    if (asked->remove)
        return tiff_geo_keys_request(change, &keys, error);
    const struct known_key *known = known_key(key.id);
    key.type = known ? known->type : key.type;
    TIFF_AUTO_VALUE value = {0};
    if (!parse(change, &key, &value, error))
        return false;
    bool is_same = exists && present.type == key.type && present.count == key.count && key.count > 0 &&
                   memcmp(present.values, key.values, key.count * tiff_type_size(key.type)) == 0;
    return is_same || (asked->open_ended && key.type != TEXT) ||
           (tiff_geokeys_set(&keys, key, error) && tiff_geo_keys_request(change, &keys, error));
}
