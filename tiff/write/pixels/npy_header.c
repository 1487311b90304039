#include "tiff/write/pixels/npy_header.h"

#include <stdio.h>

#include "tiff/base/bytes.h"
#include "tiff/meta/text_input.h"

enum { VERSION_AT = 6, LENGTH_AT = 8, MAX_DIMENSIONS = 4, WORD_SIZE = 16, SHAPE_TEXT_SIZE = 100 };

struct shape {
    uint64_t sides[MAX_DIMENSIONS];
    unsigned count;
};

struct array {
    char dtype[WORD_SIZE];
    struct shape shape;
    bool fortran_order, has_order, has_shape;
};

/* `rest` is what is left of the header's text, which is a Python dictionary. */
static void skip_spaces(struct tiff_span *rest)
{
    *rest = tiff_span_from(*rest, tiff_span_count(*rest, TIFF_SPACES));
}

static bool take(struct tiff_span *rest, const char *text)
{
    size_t size = strlen(text);
    skip_spaces(rest);
    if (rest->size < size || memcmp(rest->at, text, size) != 0)
        return false;
    *rest = tiff_span_from(*rest, size);
    return true;
}

/* A short string of printable ASCII. */
static bool take_word(struct tiff_span *rest, char out[WORD_SIZE])
{
    if (!take(rest, "'") && !take(rest, "\""))
        return false;
    uint8_t quote = rest->at[-1];
    for (size_t size = 0; size < tiff_min(WORD_SIZE, rest->size); size++) {
        uint8_t letter = rest->at[size];
        if (letter < ' ' || letter > '~')
            return false;
        out[size] = letter == quote ? '\0' : (char)letter;
        if (letter == quote) {
            *rest = tiff_span_from(*rest, size + 1);
            return true;
        }
    }
    return false;
}

static bool take_number(struct tiff_span *rest, uint64_t *number)
{
    skip_spaces(rest);
    size_t digits = tiff_span_count(*rest, TIFF_DIGITS);
    for (*number = 0; tiff_span_skip(rest, TIFF_DIGITS);)
        *number = tiff_add(tiff_mul(*number, 10), rest->at[-1] - '0');
    take(rest, "L"); /* Python 2's long integers */
    return digits > 0;
}

static bool take_shape(struct tiff_span *rest, struct shape *shape)
{
    if (!take(rest, "("))
        return false;
    for (shape->count = 0; !take(rest, ")");) {
        if (shape->count == MAX_DIMENSIONS || !take_number(rest, &shape->sides[shape->count++]))
            return false;
        if (!take(rest, ","))
            return take(rest, ")");
    }
    return true;
}

static bool take_item(struct tiff_span *rest, struct array *array)
{
    char key[WORD_SIZE];
    if (!take_word(rest, key) || !take(rest, ":"))
        return false;
    if (strcmp(key, "descr") == 0)
        return take_word(rest, array->dtype);
    if (strcmp(key, "shape") == 0)
        return array->has_shape = take_shape(rest, &array->shape);
    if (strcmp(key, "fortran_order") != 0)
        return false;
    array->fortran_order = take(rest, "True");
    return array->has_order = array->fortran_order || take(rest, "False");
}

static bool take_array(struct tiff_span *rest, struct array *array)
{
    if (!take(rest, "{"))
        return false;
    while (!take(rest, "}")) {
        if (!take_item(rest, array))
            return false;
        if (take(rest, ","))
            continue;
        if (!take(rest, "}"))
            return false;
        break;
    }
    skip_spaces(rest);
    return rest->size == 0 && array->dtype[0] && array->has_order && array->has_shape;
}

static const char *format_shape(const struct shape *shape, char out[SHAPE_TEXT_SIZE])
{
    int used = 0;
    out[0] = '\0';
    for (unsigned i = 0; i < shape->count; i++)
        used +=
            snprintf(out + used, SHAPE_TEXT_SIZE - used, "%s%ju", i ? ", " : "", (uintmax_t)shape->sides[i]);
    return out;
}

/* One-byte samples have no byte order, so any order mark is accepted. */
static bool is_dtype_of(const struct tiff_layout *layout, const char *dtype)
{
    return strchr(layout->sample_size == 1 ? "|<>=" : "<=", dtype[0]) &&
           strcmp(dtype + 1, layout->dtype + 1) == 0;
}

static bool check_array(const struct tiff_layout *layout, const struct array *array, struct tiff_error *error)
{
    struct shape own = {{layout->height, layout->width, layout->samples}, layout->samples > 1 ? 3 : 2};
    char given[SHAPE_TEXT_SIZE], wanted[SHAPE_TEXT_SIZE];
    if (strcmp(format_shape(&array->shape, given), format_shape(&own, wanted)) != 0)
        return tiff_fail(error, EINVAL,
                         "the array's shape is (%s), and the image's is (%s); an edit cannot change that, so "
                         "save an array of the same shape",
                         given, wanted);
    if (!is_dtype_of(layout, array->dtype))
        return tiff_fail(error, EINVAL, "the array's dtype is %s, and the image's is %s; use astype(\"%s\")",
                         array->dtype, layout->dtype, layout->dtype);
    unsigned long_sides = (layout->height > 1) + (layout->width > 1) + (layout->samples > 1);
    if (array->fortran_order && long_sides > 1)
        return tiff_fail(error, EINVAL,
                         "the array is in Fortran order; save numpy.ascontiguousarray() of it");
    return true;
}

bool tiff_npy_check_header(const struct tiff_layout *layout, const uint8_t *bytes, size_t size, size_t *start,
                           struct tiff_error *error)
{
    *start = 0;
    if (memcmp(bytes, "\x93NUMPY", tiff_min(size, VERSION_AT)) != 0)
        return tiff_fail(
            error, EINVAL,
            "this is not a NumPy file; write one with numpy.save, or write raw samples to planes/");
    if (size < LENGTH_AT)
        return true;
    unsigned version = bytes[VERSION_AT], length_size = version == 1 ? 2 : 4,
             text_at = LENGTH_AT + length_size;
    if (version < 1 || version > 3)
        return tiff_fail(error, EINVAL, "version %u of NumPy's format is unknown; save as version 1, 2 or 3",
                         version);
    if (size < text_at)
        return true;
    uint64_t end = text_at + tiff_load(bytes + LENGTH_AT, length_size, false);
    if (end > TIFF_NPY_MAX_HEADER_SIZE)
        return tiff_fail(error, EINVAL,
                         "the NumPy header has %ju bytes, and the limit is %d; save a plain array",
                         (uintmax_t)end, TIFF_NPY_MAX_HEADER_SIZE);
    if (size < end)
        return true;
    struct tiff_span rest = {(const char *)bytes + text_at, end - text_at};
    struct array array = {0};
    if (!take_array(&rest, &array))
        return tiff_fail(error, EINVAL,
                         "the NumPy header does not describe a plain array of rows and columns; save one of "
                         "the image's shape, with the dtype %s",
                         layout->dtype);
    *start = end;
    return check_array(layout, &array, error);
}
