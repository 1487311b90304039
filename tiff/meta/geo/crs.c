/* geo/crs. */
#include "tiff/meta/geo/epsg.h"
#include "tiff/meta/geo/parts.h"
#include "tiff/meta/scanner.h"

enum { WGS_84 = 4326, WGS_84_3D = 4979, MINOR_REVISION_AT = 2, LAST_VERTICAL_KEY = 4099 };

static bool is_epsg(uint32_t code)
{
    return code > 0 && code < TIFF_KEY_USER_DEFINED;
}

static bool has_key_from(const struct tiff_geo *geo, uint16_t first, uint16_t end)
{
    for (size_t i = 0; i < geo->keys.keys.count; i++)
        if (geo->keys.keys.items[i].id >= first && geo->keys.keys.items[i].id < end)
            return true;
    return false;
}

/* A code that is not EPSG's is given as 0. As in GDAL, the vertical keys of GeoTIFF 1.0 are not part of the
 * system: writers filled them with the codes of ellipsoids and datums. */
static struct tiff_crs stated_crs(const struct tiff_geo *geo)
{
    uint16_t model = tiff_geo_key_code(geo, TIFF_KEY_MODEL_TYPE);
    if (model != TIFF_MODEL_PROJECTED && model != TIFF_MODEL_GEOGRAPHIC && model != TIFF_MODEL_GEOCENTRIC) {
        bool is_projected = has_key_from(geo, TIFF_KEY_PROJECTED_TYPE, TIFF_KEY_VERTICAL_TYPE);
        model = is_projected ? TIFF_MODEL_PROJECTED : model == 0 ? TIFF_MODEL_GEOGRAPHIC : 0;
    }
    uint16_t horizontal = tiff_geo_key_code(geo, model == TIFF_MODEL_PROJECTED ? TIFF_KEY_PROJECTED_TYPE
                                                                               : TIFF_KEY_GEOGRAPHIC_TYPE);
    uint16_t vertical =
        geo->keys.version[MINOR_REVISION_AT] ? tiff_geo_key_code(geo, TIFF_KEY_VERTICAL_TYPE) : 0;
    return (struct tiff_crs){model, model && is_epsg(horizontal) ? horizontal : 0,
                             is_epsg(vertical) ? vertical : 0};
}

static bool add_citation(const struct tiff_geo *geo, uint16_t id, struct tiff_buffer *text)
{
    const struct tiff_geokey *key = tiff_geokeys_find(&geo->keys, id);
    if (!key || key->type != TIFF_TYPE_ASCII || key->count == 0)
        return false;
    tiff_buffer_add_byte(text, ' ');
    tiff_buffer_add(text, key->values, key->count);
    return true;
}

static bool is_horizontal_key(uint16_t id)
{
    return id == TIFF_KEY_MODEL_TYPE || id == TIFF_KEY_CITATION || id == TIFF_KEY_EPOCH ||
           (id >= TIFF_KEY_GEOGRAPHIC_TYPE && id < TIFF_KEY_VERTICAL_TYPE);
}

bool tiff_geo_crs_add(struct tiff_geo *geo, struct tiff_properties *out, struct tiff_error *error)
{
    if (!tiff_geo_key_code(geo, TIFF_KEY_MODEL_TYPE) &&
        !has_key_from(geo, TIFF_KEY_CITATION, TIFF_KEY_VERTICAL_TYPE))
        return true;
    struct tiff_crs crs = stated_crs(geo);
    TIFF_AUTO_BUFFER text = {0};
    if (!crs.horizontal) {
        tiff_buffer_add_text(&text, "user-defined");
        if (!add_citation(geo, TIFF_KEY_CITATION, &text))
            add_citation(geo,
                         crs.model == TIFF_MODEL_PROJECTED ? TIFF_KEY_PROJECTED_CITATION
                                                           : TIFF_KEY_GEOGRAPHIC_CITATION,
                         &text);
    } else if (crs.horizontal == WGS_84 && crs.vertical == WGS_84_3D) {
        tiff_buffer_printf(&text, "EPSG:%u", crs.vertical);
    } else {
        tiff_buffer_printf(&text, "EPSG:%u", crs.horizontal);
        if (crs.vertical)
            tiff_buffer_printf(&text, "+%u", crs.vertical);
    }
    geo->crs_item = tiff_geo_add_file(out, 0, "crs", &text, 0, error);
    return geo->crs_item != 0;
}

/* EPSG:4326, 4326, or OGC's URN or URL. 0 if there is none. */
static uint32_t scan_code(struct tiff_scanner *scanner)
{
    if (tiff_scan_word(scanner, "urn:ogc:def:crs:epsg::|http://www.opengis.net/def/crs/epsg/0/|"
                                "https://www.opengis.net/def/crs/epsg/0/|epsg")) {
        tiff_scan_spaces(scanner);
        tiff_scan_run(scanner, ":");
    }
    tiff_scan_spaces(scanner);
    return tiff_min(tiff_digits_value(tiff_scan_run(scanner, TIFF_DIGITS)), UINT32_MAX);
}

static bool parse_codes(const struct tiff_geo_change *change, uint32_t *first, uint32_t *second,
                        struct tiff_error *error)
{
    struct tiff_scanner scanner = {.rest = tiff_span_trim(change->asked->text)};
    *first = scan_code(&scanner);
    bool has_second = *first && tiff_scan_word(&scanner, "+");
    *second = has_second ? scan_code(&scanner) : 0;
    if (*first && has_second == (*second != 0) && tiff_scan_is_done(&scanner))
        return true;
    change->out->is_hopeless = !scanner.hit_end;
    return tiff_fail(
        error, EINVAL,
        "\"%.*s\" is not an EPSG code; give one as in EPSG:4326, or state another system in keys/",
        TIFF_QUOTE(change->asked->text));
}

static bool look_up(uint32_t code, struct tiff_crs *crs, struct tiff_error *error)
{
    if (tiff_epsg_look_up(code, crs, error))
        return (crs->horizontal < TIFF_KEY_USER_DEFINED && crs->vertical < TIFF_KEY_USER_DEFINED) ||
               tiff_fail(error, EINVAL,
                         "a GeoKey holds EPSG codes up to 32766; give another code for the system");
    if (error->code == ENOTSUP)
        tiff_error_append(error, ", so the code cannot be checked; save keys/GTModelTypeGeoKey, and "
                                 "keys/ProjectedCSTypeGeoKey or keys/GeographicTypeGeoKey");
    return false;
}

static bool find_crs(uint32_t first, uint32_t second, struct tiff_crs *crs, struct tiff_error *error)
{
    struct tiff_crs heights;
    if (!look_up(first, crs, error) || (second && !look_up(second, &heights, error)))
        return false;
    if (!crs->horizontal)
        return tiff_fail(
            error, EINVAL,
            "EPSG:%u is a system of heights only; put a horizontal one first, as in EPSG:4326+%u", first,
            first);
    if (!second)
        return true;
    if (crs->vertical || crs->model == TIFF_MODEL_GEOCENTRIC)
        return tiff_fail(error, EINVAL, "EPSG:%u has heights of its own; leave out +%u", first, second);
    crs->vertical = second;
    return heights.vertical == second ||
           tiff_fail(error, EINVAL, "EPSG:%u is not a system of heights; after the +, give one such as 5703",
                     second);
}

static bool set_code(struct tiff_geokeys *keys, uint16_t id, const uint16_t *code, struct tiff_error *error)
{
    return tiff_geokeys_set(keys, (struct tiff_geokey){id, TIFF_TYPE_SHORT, 1, code}, error);
}

/* Replaces all keys of what the file `crs` shows. A `crs` of zeros only removes them. */
static bool request_crs(const struct tiff_geo_change *change, struct tiff_crs crs, struct tiff_error *error)
{
    const struct tiff_geo *geo = change->geo;
    bool replaces_heights = crs.vertical || !crs.horizontal || stated_crs(geo).vertical;
    TIFF_AUTO_GEOKEYS keys = {.version = {1, 1, crs.vertical ? 1 : geo->keys.version[MINOR_REVISION_AT]}};
    for (size_t i = 0; i < geo->keys.keys.count; i++) {
        struct tiff_geokey key = geo->keys.keys.items[i];
        bool is_vertical = key.id >= TIFF_KEY_VERTICAL_TYPE && key.id <= LAST_VERTICAL_KEY;
        if (!is_horizontal_key(key.id) && !(is_vertical && replaces_heights) &&
            !tiff_vector_add(&keys.keys, key, error))
            return false;
    }
    /* GDAL takes any keys for a local system, so a lone key that states the default goes too. */
    if (keys.keys.count == 1 && tiff_geo_key_code(geo, TIFF_KEY_RASTER_TYPE) == TIFF_PIXEL_IS_AREA)
        keys.keys.count = 0;
    const uint16_t horizontal = crs.horizontal, vertical = crs.vertical, area = TIFF_PIXEL_IS_AREA;
    uint16_t id = crs.model == TIFF_MODEL_PROJECTED ? TIFF_KEY_PROJECTED_TYPE : TIFF_KEY_GEOGRAPHIC_TYPE;
    if (horizontal && !(set_code(&keys, TIFF_KEY_MODEL_TYPE, &crs.model, error) &&
                        set_code(&keys, id, &horizontal, error) &&
                        (tiff_geokeys_find(&keys, TIFF_KEY_RASTER_TYPE) ||
                         set_code(&keys, TIFF_KEY_RASTER_TYPE, &area, error))))
        return false;
    return (!vertical || set_code(&keys, TIFF_KEY_VERTICAL_TYPE, &vertical, error)) &&
           tiff_geo_keys_request(change, &keys, error);
}

bool tiff_geo_crs_change(const struct tiff_geo_change *change, struct tiff_error *error)
{
    struct tiff_crs crs = {0}, old = stated_crs(change->geo);
    uint32_t first, second;
    if (change->asked->remove)
        return request_crs(change, crs, error);
    if (!parse_codes(change, &first, &second, error))
        return false;
    if (first == old.horizontal && second == old.vertical)
        return true;
    /* An unfinished code is looked up only when one more digit would make it too large. */
    if (change->asked->open_ended && (second ? second : first) <= TIFF_KEY_USER_DEFINED / 10)
        return true;
    if (!find_crs(first, second, &crs, error)) {
        change->out->is_hopeless = true;
        return false;
    }
    return (crs.model == old.model && crs.horizontal == old.horizontal && crs.vertical == old.vertical) ||
           request_crs(change, crs, error);
}
