#include "tiff/meta/geo/geo.h"

#include <math.h>
#include <stdio.h>

#include "config.h"
#include "tiff/base/escape.h"
#include "tiff/meta/geo/parts.h"

/* GDAL_METADATA is last, since a fault in it costs only metadata/. */
static const uint16_t shown_tags[] = {TIFF_TAG_MODEL_PIXEL_SCALE,    TIFF_TAG_MODEL_TIE_POINTS,
                                      TIFF_TAG_MODEL_TRANSFORMATION, TIFF_TAG_GEO_KEY_DIRECTORY,
                                      TIFF_TAG_GDAL_NODATA,          TIFF_TAG_GDAL_METADATA};

static bool has_shown_tag(const struct tiff_ifd *ifd, size_t among_first)
{
    for (size_t i = 0; i < among_first; i++)
        if (tiff_ifd_find(ifd, shown_tags[i]))
            return true;
    return false;
}

bool tiff_geo_is_placed(const struct tiff_ifd *ifd)
{
    enum { PLACING_TAGS = 4 };
    return has_shown_tag(ifd, PLACING_TAGS);
}

bool tiff_geo_uses_tag(uint16_t code)
{
    return (code >= TIFF_TAG_GEO_KEY_DIRECTORY && code <= TIFF_TAG_GEO_ASCII_PARAMS) ||
           code == TIFF_TAG_GDAL_METADATA;
}

static void free_geo(void *parsed)
{
    struct tiff_geo *geo = parsed;
    tiff_geo_tags_free(&geo->tags);
    tiff_geokeys_free(&geo->keys);
    tiff_gdal_metadata_free(&geo->metadata);
    free(geo);
}

static bool read_keys(const struct tiff_ifd *ifd, struct tiff_geo *geo, struct tiff_error *error)
{
    if (!tiff_ifd_find(ifd, TIFF_TAG_GEO_KEY_DIRECTORY))
        return true;
    if (!tiff_geo_tags_read(ifd, &geo->tags, error) || !tiff_geokeys_parse(&geo->tags, &geo->keys, error))
        return false;
    /* Keys can share their values, so a small directory could stand for gigabytes of text. */
    enum { MOST_VALUES = 1 << 19 };
    size_t values = 0;
    for (size_t i = 0; i < geo->keys.keys.count; i++)
        values += geo->keys.keys.items[i].count;
    return values <= MOST_VALUES ||
           tiff_fail(error, EFBIG, "the keys have more than %d values in all", MOST_VALUES);
}

static bool add_metadata(const struct tiff_image *image, struct tiff_geo *geo, struct tiff_properties *out,
                         struct tiff_error *error)
{
    if (!HAVE_EXPAT)
        return true;
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, TIFF_TAG_GDAL_METADATA);
    if (entry && (entry->state != TIFF_ENTRY_OK || tiff_type_size(entry->type) != 1))
        tiff_error_set(error, EINVAL, "it is not text, or lies outside the file");
    else if (tiff_gdal_metadata_read(image->ifd, &geo->metadata, error))
        return tiff_geo_metadata_add(image->has_layout ? image->layout.samples : 0, geo, out, error);
    tiff_error_prepend(error, "GDAL_METADATA: ");
    if ((error->code != EINVAL && error->code != EFBIG) ||
        !has_shown_tag(image->ifd, TIFF_LENGTH(shown_tags) - 1))
        return false;
    out->partial_problem = *error;
    return true;
}

static bool parse(struct tiff_image *image, struct tiff_properties *out, struct tiff_error *error)
{
    const struct tiff_ifd *ifd = image->ifd;
    struct tiff_geo *geo = out->parsed = tiff_allocate_zeroed(1, sizeof *geo, error);
    return geo && read_keys(ifd, geo, error) && tiff_geo_crs_add(geo, out, error) &&
           tiff_geo_transform_add(ifd, geo, out, error) && tiff_geo_no_data_add(ifd, geo, out, error) &&
           tiff_geo_keys_add(geo, out, error) && add_metadata(image, geo, out, error) &&
           (has_shown_tag(ifd, TIFF_LENGTH(shown_tags)) ||
            tiff_fail(error, ENOENT, "the page has no georeferencing"));
}

static const struct {
    const char *name;
    bool (*change)(const struct tiff_geo_change *change, struct tiff_error *error);
    bool places_image;
} files[] = {{"crs", tiff_geo_crs_change, true},
             {"transform", tiff_geo_transform_change, true},
             {"nodata", tiff_geo_no_data_change, false}};

static size_t file_named(const char *name)
{
    size_t i = 0;
    while (i < TIFF_LENGTH(files) && strcasecmp(name, files[i].name) != 0)
        i++;
    return i;
}

static bool refuse_name(struct tiff_error *error)
{
    return tiff_fail(error, EINVAL,
                     "geo/ has no such file; save crs, transform or nodata, or a file in keys/ or metadata/");
}

static bool resolve(const struct tiff_properties *properties, uint32_t parent, const char *name,
                    char out[TIFF_PROPERTY_NAME_SIZE], struct tiff_error *error)
{
    const struct tiff_geo *geo = properties->parsed;
    if (parent != 0)
        return (parent == geo->keys_item ? tiff_geo_keys_resolve : tiff_geo_metadata_resolve)(name, out,
                                                                                              error);
    size_t file = file_named(name);
    if (file == TIFF_LENGTH(files))
        return refuse_name(error);
    snprintf(out, TIFF_PROPERTY_NAME_SIZE, "%s", files[file].name);
    return true;
}

static bool remove_all(const struct tiff_geo_change *change, struct tiff_error *error)
{
    for (size_t i = 0; i < TIFF_LENGTH(shown_tags); i++)
        if (!tiff_geo_request_removal(change, shown_tags[i], error))
            return false;
    change->out->also_overviews = true;
    if (tiff_ifd_find(change->image->ifd, TIFF_TAG_RPC_COEFFICIENTS))
        tiff_error_set(&change->out->warning, EINVAL,
                       "tags/RPCCoefficientTag still says where the image lies; remove it too");
    return tiff_geo_keys_request(change, &(struct tiff_geokeys){0}, error) &&
           tiff_geo_request_removal(change, TIFF_TAG_INTERGRAPH_MATRIX, error);
}

static bool change_property(struct tiff_image *image, const struct tiff_properties *properties,
                            const struct tiff_property_change *asked, struct tiff_block_edit *out,
                            struct tiff_error *error)
{
    const struct tiff_geo *geo = properties->parsed;
    const struct tiff_geo_change change = {image, properties, geo, asked, out};
    uint32_t folder = asked->parent ? asked->parent : asked->item;
    if (!*asked->name)
        return remove_all(&change, error);
    size_t file =
        folder && properties->items.items[folder].is_folder ? TIFF_LENGTH(files) : file_named(asked->name);
    out->places_image = folder == geo->keys_item || (file < TIFF_LENGTH(files) && files[file].places_image);
    if (folder == geo->keys_item)
        return tiff_geo_keys_change(&change, error);
    if (folder && properties->items.items[folder].is_folder)
        return tiff_geo_metadata_change(&change, error);
    return file < TIFF_LENGTH(files) ? files[file].change(&change, error) : refuse_name(error);
}

const struct tiff_block_format tiff_geo_format = {.name = "geo",
                                                  .slot = 3,
                                                  .can_be_made = true,
                                                  .parse = parse,
                                                  .free_parsed = free_geo,
                                                  .resolve = resolve,
                                                  .change = change_property};

static void describe_corners(const struct tiff_geo_transform *transform, const struct tiff_layout *layout,
                             struct tiff_buffer *out)
{
    static const char *const names[] = {"top left", "top right", "bottom left", "bottom right"};
    for (size_t i = 0; i < TIFF_LENGTH(names); i++) {
        double column = i & 1 ? layout->width : 0, row = i & 2 ? layout->height : 0;
        tiff_buffer_printf(
            out, "%s%s (%.12g, %.12g)", i ? ", " : "", names[i],
            transform->x.origin + column * transform->x.per_column + row * transform->x.per_row,
            transform->y.origin + column * transform->y.per_column + row * transform->y.per_row);
    }
    tiff_buffer_add_byte(out, '\n');
}

bool tiff_geo_describe(struct tiff_image *image, const char *prefix, struct tiff_buffer *out,
                       struct tiff_error *error)
{
    enum { LONGEST_SYSTEM = 100 };
    if (!tiff_geo_is_placed(image->ifd))
        return true;
    TIFF_AUTO_PROPERTIES *properties = tiff_properties_of(image, &tiff_geo_format, error);
    if (!properties || properties->problem.code)
        return properties != NULL;
    const struct tiff_geo *geo = properties->parsed;
    const struct tiff_geo_transform *transform = &geo->transform;
    if (!geo->crs_item && !geo->has_transform && !geo->control_points)
        return true;
    struct tiff_span system = tiff_property_text(properties, geo->crs_item);
    tiff_buffer_printf(out, "%s%s", prefix, geo->crs_item ? "" : "no coordinate system");
    tiff_escape(out, system.at, tiff_min(tiff_span_until(system, "\r\n"), LONGEST_SYSTEM));
    if (geo->has_transform)
        tiff_buffer_printf(out, ", pixel size %.12g x %.12g%s",
                           hypot(transform->x.per_column, transform->y.per_column),
                           hypot(transform->x.per_row, transform->y.per_row),
                           transform->x.per_row != 0 || transform->y.per_column != 0 ? ", rotated" : "");
    else if (geo->control_points)
        tiff_buffer_printf(out, ", %ju control point%s", (uintmax_t)geo->control_points,
                           geo->control_points == 1 ? "" : "s");
    tiff_buffer_add_byte(out, '\n');
    if (geo->has_transform && image->has_layout) {
        tiff_buffer_printf(out, "%scorners: ", prefix);
        describe_corners(transform, &image->layout, out);
    }
    return true;
}

/* GeoTIFF 1.1 leaves the unit to the system's code. Of those, this knows the UTM zones and the web's. */
static const char *unit_of(const struct tiff_geo *geo)
{
    enum { KEY_ANGULAR_UNITS = 2054, KEY_LINEAR_UNITS = 3076, GEOGRAPHIC = 2 };
    enum { METRE = 9001, FOOT = 9002, DEGREE = 9102, WGS_84 = 4326, WEB_MERCATOR = 3857 };
    const unsigned angular = tiff_geo_key_code(geo, KEY_ANGULAR_UNITS),
                   linear = tiff_geo_key_code(geo, KEY_LINEAR_UNITS);
    const unsigned system = tiff_geo_key_code(geo, TIFF_KEY_PROJECTED_TYPE);
    if (tiff_geo_key_code(geo, TIFF_KEY_MODEL_TYPE) == GEOGRAPHIC)
        return angular == DEGREE || (!angular && tiff_geo_key_code(geo, TIFF_KEY_GEOGRAPHIC_TYPE) == WGS_84)
                   ? "degree"
                   : NULL;
    const bool is_utm = (system / 100 == 326 || system / 100 == 327) && system % 100 <= 60;
    if (linear == METRE || (!linear && (is_utm || system == WEB_MERCATOR)))
        return "meter";
    return linear == FOOT ? "foot" : NULL;
}

bool tiff_geo_pixel_size(struct tiff_image *image, struct tiff_geo_pixel_size *size, struct tiff_error *error)
{
    *size = (struct tiff_geo_pixel_size){0};
    TIFF_AUTO_PROPERTIES *properties = tiff_properties_of(image, &tiff_geo_format, error);
    if (!properties || properties->problem.code)
        return properties != NULL;
    const struct tiff_geo *geo = properties->parsed;
    const struct tiff_geo_transform *transform = &geo->transform;
    /* A scale without a tie point is no transform, but still the size of a pixel. */
    *size = (struct tiff_geo_pixel_size){hypot(transform->x.per_column, transform->y.per_column),
                                         hypot(transform->x.per_row, transform->y.per_row), unit_of(geo)};
    return true;
}
