#include "tiff/write/pixels/npy_header.h"

#include <stdio.h>

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"

enum { VERSION_AT = 6, LENGTH_AT = 8, MAX_DIMENSIONS = 4, WORD_SIZE = 16, SHAPE_TEXT_SIZE = 100 };

/* What is left of the header's text, which is a Python dictionary. */
struct cursor {
    const uint8_t *at, *end;
};

struct shape {
    uint64_t sides[MAX_DIMENSIONS];
    unsigned count;
};

struct array {
    char dtype[WORD_SIZE];
    struct shape shape;
    bool by_columns, has_order, has_shape;
};

static void skip_spaces(struct cursor *cursor)
{
    while (cursor->at < cursor->end && *cursor->at && strchr(" \t\r\n", *cursor->at))
        cursor->at++;
}

static bool take(struct cursor *cursor, const char *text)
{
    size_t size = strlen(text);
    skip_spaces(cursor);
    if ((size_t)(cursor->end - cursor->at) < size || memcmp(cursor->at, text, size) != 0)
        return false;
    cursor->at += size;
    return true;
}

/* A short string of printable ASCII. */
static bool take_word(struct cursor *cursor, char out[WORD_SIZE])
{
    if (!take(cursor, "'") && !take(cursor, "\""))
        return false;
    uint8_t quote = cursor->at[-1];
    for (size_t size = 0; size < WORD_SIZE && cursor->at < cursor->end; size++) {
        uint8_t letter = *cursor->at++;
        if (letter < ' ' || letter > '~')
            return false;
        out[size] = letter == quote ? '\0' : (char)letter;
        if (letter == quote)
            return true;
    }
    return false;
}

static bool take_number(struct cursor *cursor, uint64_t *number)
{
    skip_spaces(cursor);
    const uint8_t *start = cursor->at;
    for (*number = 0; cursor->at < cursor->end && *cursor->at >= '0' && *cursor->at <= '9'; cursor->at++)
        *number = tiff_add(tiff_mul(*number, 10), *cursor->at - '0');
    if (cursor->at == start)
        return false;
    take(cursor, "L"); /* Python 2's long integers */
    return true;
}

static bool take_shape(struct cursor *cursor, struct shape *shape)
{
    if (!take(cursor, "("))
        return false;
    for (shape->count = 0; !take(cursor, ")");) {
        if (shape->count == MAX_DIMENSIONS || !take_number(cursor, &shape->sides[shape->count++]))
            return false;
        if (!take(cursor, ","))
            return take(cursor, ")");
    }
    return true;
}

static bool take_item(struct cursor *cursor, struct array *array)
{
    char key[WORD_SIZE];
    if (!take_word(cursor, key) || !take(cursor, ":"))
        return false;
    if (strcmp(key, "descr") == 0)
        return take_word(cursor, array->dtype);
    if (strcmp(key, "shape") == 0)
        return array->has_shape = take_shape(cursor, &array->shape);
    if (strcmp(key, "fortran_order") != 0)
        return false;
    array->by_columns = take(cursor, "True");
    return array->has_order = array->by_columns || take(cursor, "False");
}

static bool take_array(struct cursor *cursor, struct array *array)
{
    if (!take(cursor, "{"))
        return false;
    while (!take(cursor, "}")) {
        if (!take_item(cursor, array))
            return false;
        if (take(cursor, ","))
            continue;
        if (!take(cursor, "}"))
            return false;
        break;
    }
    skip_spaces(cursor);
    return cursor->at == cursor->end && array->dtype[0] && array->has_order && array->has_shape;
}

static const char *spell_shape(const struct shape *shape, char out[SHAPE_TEXT_SIZE])
{
    int used = 0;
    out[0] = '\0';
    for (unsigned i = 0; i < shape->count; i++)
        used +=
            snprintf(out + used, SHAPE_TEXT_SIZE - used, "%s%ju", i ? ", " : "", (uintmax_t)shape->sides[i]);
    return out;
}

/* A single byte has no order, whatever the header calls it. */
static bool is_dtype_of(const struct tiff_layout *layout, const char *dtype)
{
    return strchr(layout->sample_size == 1 ? "|<>=" : "<=", dtype[0]) &&
           strcmp(dtype + 1, layout->dtype + 1) == 0;
}

static bool check_array(const struct tiff_layout *layout, const struct array *array, struct tiff_error *error)
{
    struct shape own = {{layout->height, layout->width, layout->samples}, layout->samples > 1 ? 3 : 2};
    char given[SHAPE_TEXT_SIZE], wanted[SHAPE_TEXT_SIZE];
    if (strcmp(spell_shape(&array->shape, given), spell_shape(&own, wanted)) != 0)
        return tiff_fail(error, EINVAL,
                         "the array's shape is (%s), and the image's is (%s); an edit cannot change that, so "
                         "save an array of the same shape",
                         given, wanted);
    if (!is_dtype_of(layout, array->dtype))
        return tiff_fail(error, EINVAL, "the array's dtype is %s, and the image's is %s; use astype(\"%s\")",
                         array->dtype, layout->dtype, layout->dtype);
    unsigned long_sides = (layout->height > 1) + (layout->width > 1) + (layout->samples > 1);
    if (array->by_columns && long_sides > 1)
        return tiff_fail(error, EINVAL,
                         "the array is in Fortran order; save numpy.ascontiguousarray() of it");
    return true;
}

bool tiff_npy_check_header(const struct tiff_layout *layout, const uint8_t *bytes, size_t size, size_t *start,
                           struct tiff_error *error)
{
    *start = 0;
    if (memcmp(bytes, "\x93NUMPY", tiff_min(size, VERSION_AT)) != 0)
        return tiff_fail(error, EINVAL,
                         "this is no NumPy file; write one with numpy.save, or bare samples to planes/");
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
    struct cursor cursor = {bytes + text_at, bytes + end};
    struct array array = {0};
    if (!take_array(&cursor, &array))
        return tiff_fail(error, EINVAL,
                         "the NumPy header describes no plain array of rows and columns; save one of the "
                         "image's shape, with the dtype %s",
                         layout->dtype);
    *start = end;
    return check_array(layout, &array, error);
}
