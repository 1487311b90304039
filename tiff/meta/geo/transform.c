/* geo/transform. Where tags are odd or disagree, it is what GDAL takes them to mean. */
#include <math.h>

#include "tiff/meta/geo/parts.h"

enum { X, Y, Z, TIE_POINT_SIZE = 6, TIED_TO = 3, MATRIX_SIZE = 16, NUMBER_COUNT = 6 };

/* How many numbers the tag has, up to `most` of which are read. */
static bool read_numbers(const struct tiff_ifd *ifd, uint16_t code, double *out, size_t most, uint64_t *count,
                         struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, code);
    bool is_numeric = entry && entry->state == TIFF_ENTRY_OK && !tiff_type_is_text(entry->type) &&
                      entry->type != TIFF_TYPE_UNDEFINED;
    *count = is_numeric ? entry->count : 0;
    return *count == 0 || tiff_entry_reals(ifd, entry, 0, tiff_min(*count, most), out, error);
}

/* With RasterPixelIsPoint, the tags give the centre of a pixel. `pixels` is 0.5 towards it, or -0.5 back. */
static void move_origin(const struct tiff_geo *geo, struct tiff_geo_transform *transform, double pixels)
{
    if (tiff_geo_key_code(geo, TIFF_KEY_RASTER_TYPE) != TIFF_PIXEL_IS_POINT)
        return;
    transform->x.origin += transform->x.per_column * pixels + transform->x.per_row * pixels;
    transform->y.origin += transform->y.per_column * pixels + transform->y.per_row * pixels;
}

static bool read_transform(const struct tiff_ifd *ifd, struct tiff_geo *geo, struct tiff_error *error)
{
    double scale[3] = {0}, tie[TIE_POINT_SIZE] = {0}, matrix[MATRIX_SIZE] = {0};
    uint64_t scales, ties, cells;
    if (!read_numbers(ifd, TIFF_TAG_MODEL_PIXEL_SCALE, scale, TIFF_LENGTH(scale), &scales, error) ||
        !read_numbers(ifd, TIFF_TAG_MODEL_TIE_POINTS, tie, TIE_POINT_SIZE, &ties, error) ||
        !read_numbers(ifd, TIFF_TAG_MODEL_TRANSFORMATION, matrix, MATRIX_SIZE, &cells, error))
        return false;
    geo->control_points = ties / TIE_POINT_SIZE;
    geo->z_scale = scale[Z];
    if (scale[X] != 0 && scale[Y] != 0) {
        /* Writers that give a negative height mean a north-up image all the same. */
        double down = -fabs(scale[Y]);
        geo->transform = (struct tiff_geo_transform){{tie[TIED_TO + X] - tie[X] * scale[X], scale[X], 0},
                                                     {tie[TIED_TO + Y] - tie[Y] * down, 0, down}};
        geo->z_origin = tie[TIED_TO + Z] - tie[Z] * scale[Z];
        geo->has_transform = geo->control_points > 0;
        geo->control_points -= geo->has_transform;
    } else if (cells == MATRIX_SIZE) {
        geo->transform =
            (struct tiff_geo_transform){{matrix[3], matrix[0], matrix[1]}, {matrix[7], matrix[4], matrix[5]}};
        geo->z_scale = matrix[10];
        geo->z_origin = matrix[11];
        geo->has_transform = geo->is_matrix = true;
    }
    move_origin(geo, &geo->transform, -0.5);
    return true;
}

static void print(struct tiff_geo_transform transform, struct tiff_buffer *out)
{
    double numbers[NUMBER_COUNT];
    memcpy(numbers, &transform, sizeof numbers);
    for (size_t i = 0; i < NUMBER_COUNT; i++) {
        tiff_buffer_add_text(out, i ? " " : "");
        tiff_geo_add_number(out, numbers[i] == 0 ? 0 : numbers[i]); /* never -0 */
    }
}

bool tiff_geo_transform_add(const struct tiff_ifd *ifd, struct tiff_geo *geo, struct tiff_properties *out,
                            struct tiff_error *error)
{
    if (!read_transform(ifd, geo, error))
        return false;
    if (!geo->has_transform)
        return true;
    TIFF_AUTO_BUFFER text = {0};
    print(geo->transform, &text);
    geo->transform_item = tiff_geo_add_file(out, 0, "transform", &text, 0, error);
    return geo->transform_item != 0;
}

/* Python and gdalinfo -json print the numbers between brackets. */
static bool parse(const struct tiff_geo_change *change, struct tiff_value *value, struct tiff_error *error)
{
    static const struct tiff_tag like = {
        .name = "left edge, pixel width, 0, top edge, 0 and minus the pixel height, in GDAL's order",
        .type = TIFF_TYPE_DOUBLE,
        .count = NUMBER_COUNT};
    struct tiff_span text = change->asked->text;
    TIFF_AUTO_BUFFER plain = {0};
    for (size_t i = 0; i < text.size; i++)
        tiff_buffer_add_byte(&plain, text.at[i] && strchr("()[]\r\n", text.at[i]) ? ' ' : text.at[i]);
    return tiff_buffer_check(&plain, error) &&
           tiff_geo_parse_numbers(change, tiff_span_of(&plain), &like, value, error);
}

/* Requests no numbers as the tag's removal. */
static bool request_numbers(const struct tiff_geo_change *change, uint16_t code, const double *numbers,
                            size_t count, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER bytes = {0};
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &numbers[i], sizeof bits);
        tiff_buffer_add_integer(&bytes, sizeof bits, change->image->ifd->format.big_endian, bits);
    }
    return tiff_geo_request(change, code, TIFF_TYPE_DOUBLE, &bytes, error);
}

/* A scale and a tie point are what most readers understand, but they state only a north-up image. */
static bool request_transform(const struct tiff_geo_change *change, struct tiff_geo_transform to,
                              struct tiff_error *error)
{
    const struct tiff_geo *geo = change->geo;
    bool is_north_up = to.x.per_row == 0 && to.y.per_column == 0 && to.x.per_column > 0 && to.y.per_row < 0;
    const double scale[] = {to.x.per_column, -to.y.per_row, geo->z_scale};
    const double tie[] = {0, 0, 0, to.x.origin, to.y.origin, geo->z_origin};
    /* clang-format off */
    const double matrix[] = {to.x.per_column, to.x.per_row, 0,            to.x.origin,
                             to.y.per_column, to.y.per_row, 0,            to.y.origin,
                             0,               0,            geo->z_scale, geo->z_origin,
                             0,               0,            0,            1};
    /* clang-format on */
    return request_numbers(change, TIFF_TAG_MODEL_PIXEL_SCALE, scale, is_north_up ? TIFF_LENGTH(scale) : 0,
                           error) &&
           request_numbers(change, TIFF_TAG_MODEL_TIE_POINTS, tie, is_north_up ? TIE_POINT_SIZE : 0, error) &&
           request_numbers(change, TIFF_TAG_MODEL_TRANSFORMATION, matrix, is_north_up ? 0 : MATRIX_SIZE,
                           error) &&
           tiff_geo_request_removal(change, TIFF_TAG_INTERGRAPH_MATRIX, error);
}

static bool is_finite(const struct tiff_geo_transform *transform)
{
    return isfinite(transform->x.origin) && isfinite(transform->y.origin) &&
           isfinite(transform->x.per_column * transform->y.per_row -
                    transform->x.per_row * transform->y.per_column);
}

static bool is_same(const struct tiff_geo_transform *a, const struct tiff_geo_transform *b)
{
    return a->x.origin == b->x.origin && a->x.per_column == b->x.per_column && a->x.per_row == b->x.per_row &&
           a->y.origin == b->y.origin && a->y.per_column == b->y.per_column && a->y.per_row == b->y.per_row;
}

bool tiff_geo_transform_change(const struct tiff_geo_change *change, struct tiff_error *error)
{
    const struct tiff_geo *geo = change->geo;
    if (change->asked->remove)
        return tiff_geo_request_removal(change, TIFF_TAG_MODEL_PIXEL_SCALE, error) &&
               tiff_geo_request_removal(change, TIFF_TAG_MODEL_TRANSFORMATION, error) &&
               tiff_geo_request_removal(change, TIFF_TAG_INTERGRAPH_MATRIX, error) &&
               (geo->control_points > 0 ||
                tiff_geo_request_removal(change, TIFF_TAG_MODEL_TIE_POINTS, error));
    TIFF_AUTO_VALUE value = {0};
    if (!parse(change, &value, error))
        return false;
    struct tiff_geo_transform to;
    if (value.bytes.size != sizeof to) /* it is unfinished */
        return true;
    memcpy(&to, value.bytes.data, sizeof to);
    if (geo->has_transform && is_same(&to, &geo->transform))
        return true;
    /* rasterio's Affine puts the origin third and sixth, which reads as an absurd shear here. */
    if (to.x.per_column == 0 && to.y.origin == 0 && to.y.per_row != 0 && to.x.origin != 0)
        return tiff_fail(
            error, EINVAL,
            "these numbers are in the order of an affine matrix; give them in GDAL's order, which "
            "is c a b f d e (to_gdal() in rasterio)");
    move_origin(geo, &to, 0.5);
    if (!is_finite(&to))
        return tiff_fail(error, EINVAL, "a value is not finite, or is too large; give six ordinary numbers");
    if (to.x.per_column * to.y.per_row == to.x.per_row * to.y.per_column)
        return tiff_fail(error, EINVAL,
                         "a pixel would have no area; give its width second, and minus its height last");
    if (geo->control_points > 0)
        tiff_error_set(&change->out->warning, EINVAL,
                       "the transform replaces the control points in ModelTiepointTag");
    return request_transform(change, to, error);
}
