#include "tiff/meta/tag_text/number_print.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/sorted.h"

enum { ITEMS_PER_CHUNK = 2048, DECIMAL_SIZE = 40 };

/* digits * 10^exponent */
struct decimal {
    uint64_t digits;
    int exponent;
};

static struct decimal round_to_digits(double value, int digit_count)
{
    char text[DECIMAL_SIZE];
    snprintf(text, sizeof text, "%.*e", digit_count - 1, value);
    struct decimal decimal = {0};
    const char *letter = text;
    for (; *letter != 'e'; letter++)
        if (*letter != '.')
            decimal.digits = decimal.digits * 10 + (*letter - '0');
    decimal.exponent = (int)strtol(letter + 1, NULL, 10) - (digit_count - 1);
    return decimal;
}

static bool reads_back(struct decimal decimal, double value, bool single)
{
    char text[DECIMAL_SIZE];
    snprintf(text, sizeof text, "%llue%d", (unsigned long long)decimal.digits, decimal.exponent);
    return (single ? strtof(text, NULL) : strtod(text, NULL)) == value;
}

/* For a positive, finite value. */
static struct decimal shortest_decimal(double value, bool single)
{
    /* For a normal number, a shorter form appears as trailing zeros in the first attempt. */
    bool normal = value >= (single ? FLT_MIN : DBL_MIN);
    int sure_digits = single ? FLT_DIG : DBL_DIG, enough_digits = single ? FLT_DECIMAL_DIG : DBL_DECIMAL_DIG;
    int binary_exponent;
    bool power_of_two = frexp(value, &binary_exponent) == 0.5;
    for (int count = normal ? sure_digits : 1; count < enough_digits; count++) {
        struct decimal decimal = round_to_digits(value, count);
        if (reads_back(decimal, value, single))
            return decimal;
        /* Floats are twice as far apart above a power of two, so the next decimal up may also read back. */
        decimal.digits++;
        if (power_of_two && reads_back(decimal, value, single))
            return decimal;
    }
    return round_to_digits(value, enough_digits);
}

static void add_decimal(struct tiff_buffer *out, struct decimal decimal)
{
    for (; decimal.digits % 10 == 0; decimal.exponent++)
        decimal.digits /= 10;
    char digits[DECIMAL_SIZE];
    int count = snprintf(digits, sizeof digits, "%llu", (unsigned long long)decimal.digits);
    int whole_digits = count + decimal.exponent;
    if (whole_digits > 16 || whole_digits < -3)
        tiff_buffer_printf(out, "%c%s%se%+03d", digits[0], count > 1 ? "." : "", digits + 1,
                           whole_digits - 1);
    else if (decimal.exponent >= 0)
        tiff_buffer_printf(out, "%s%.*s", digits, decimal.exponent, "0000000000000000");
    else if (whole_digits > 0)
        tiff_buffer_printf(out, "%.*s.%s", whole_digits, digits, digits + whole_digits);
    else
        tiff_buffer_printf(out, "0.%.*s%s", -whole_digits, "000", digits);
}

static void add_float(struct tiff_buffer *out, double value, bool single)
{
    if (signbit(value))
        tiff_buffer_add_byte(out, '-');
    value = fabs(value);
    if (!isfinite(value))
        tiff_buffer_add_text(out, isnan(value) ? "nan" : "inf");
    else if (value < 1e6 && value == floor(value))
        tiff_buffer_add_decimal(out, (uint64_t)value);
    else
        add_decimal(out, shortest_decimal(value, single));
}

static void add_integer(struct tiff_buffer *out, const uint8_t *item, unsigned type, bool big_endian)
{
    uint64_t value = tiff_item_integer(item, type, big_endian);
    if (tiff_type_is_signed(type) && (int64_t)value < 0) {
        tiff_buffer_add_byte(out, '-');
        value = -value;
    }
    tiff_buffer_add_decimal(out, value);
}

void tiff_number_add(struct tiff_buffer *out, const uint8_t *item, unsigned type, bool big_endian)
{
    if (type == TIFF_TYPE_FLOAT || type == TIFF_TYPE_DOUBLE) {
        add_float(out, tiff_item_real(item, type, big_endian), type == TIFF_TYPE_FLOAT);
    } else if (type == TIFF_TYPE_RATIONAL || type == TIFF_TYPE_SRATIONAL) {
        unsigned half = type == TIFF_TYPE_RATIONAL ? TIFF_TYPE_LONG : TIFF_TYPE_SLONG;
        add_integer(out, item, half, big_endian);
        tiff_buffer_add_byte(out, '/');
        add_integer(out, item + 4, half, big_endian);
    } else {
        add_integer(out, item, type, big_endian);
    }
}

void tiff_numbers_add(struct tiff_buffer *out, const uint8_t *items, uint64_t count, unsigned type,
                      bool big_endian, char separator)
{
    unsigned item_size = tiff_type_size(type);
    for (uint64_t i = 0; i < count; i++) {
        if (i > 0)
            tiff_buffer_add_byte(out, separator);
        tiff_number_add(out, items + i * item_size, type, big_endian);
    }
}

/* Knows where each chunk's text starts, and holds the text of one. */
struct numbers_view {
    struct tiff_view view;
    struct tiff_source *source;
    struct tiff_entry entry;
    bool big_endian;
    char separator;
    uint64_t chunk_count, held;
    struct tiff_buffer text;
    uint64_t starts[]; /* one more than there are chunks */
};

static bool load_chunk(struct numbers_view *numbers, uint64_t chunk, struct tiff_error *error)
{
    if (numbers->held == chunk)
        return true;
    const struct tiff_entry *entry = &numbers->entry;
    unsigned item_size = tiff_type_size(entry->type);
    uint64_t first = chunk * ITEMS_PER_CHUNK, count = tiff_min(entry->count - first, ITEMS_PER_CHUNK);
    uint8_t items[ITEMS_PER_CHUNK * sizeof(uint64_t)];
    if (!tiff_source_read(numbers->source, entry->offset + first * item_size, items, count * item_size,
                          error))
        return false;
    numbers->text.size = 0;
    tiff_numbers_add(&numbers->text, items, count, entry->type, numbers->big_endian, numbers->separator);
    tiff_buffer_add_byte(&numbers->text, chunk + 1 < numbers->chunk_count ? numbers->separator : '\n');
    numbers->held = numbers->text.failed ? UINT64_MAX : chunk;
    return tiff_buffer_check(&numbers->text, error);
}

static bool read_numbers(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                         struct tiff_error *error)
{
    struct numbers_view *numbers = (struct numbers_view *)view;
    uint64_t chunk = tiff_first_from(numbers->starts, numbers->chunk_count, sizeof offset, offset + 1) - 1;
    for (; size > 0; chunk++) {
        if (!load_chunk(numbers, chunk, error))
            return false;
        if (numbers->text.size != numbers->starts[chunk + 1] - numbers->starts[chunk])
            return tiff_fail(error, ESTALE, "another program has changed the value; mount the file again");
        size_t part = tiff_min(size, numbers->starts[chunk + 1] - offset);
        memcpy(out, numbers->text.data + (offset - numbers->starts[chunk]), part);
        offset += part;
        out += part;
        size -= part;
    }
    return true;
}

static void close_numbers(struct tiff_view *view)
{
    tiff_buffer_free(&((struct numbers_view *)view)->text);
    free(view);
}

struct tiff_view *tiff_numbers_open(const struct tiff_ifd *ifd, const struct tiff_entry *entry,
                                    char separator, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {.read = read_numbers, .close = close_numbers};
    uint64_t chunk_count = tiff_div_up(entry->count, ITEMS_PER_CHUNK);
    struct numbers_view *numbers =
        tiff_allocate_zeroed(sizeof *numbers + (chunk_count + 1) * sizeof numbers->starts[0], 1, error);
    if (!numbers)
        return NULL;
    *numbers = (struct numbers_view){.view.ops = &ops,
                                     .source = ifd->source,
                                     .entry = *entry,
                                     .big_endian = ifd->format.big_endian,
                                     .separator = separator,
                                     .chunk_count = chunk_count,
                                     .held = UINT64_MAX};
    for (uint64_t chunk = 0; chunk < chunk_count; chunk++) {
        if (!load_chunk(numbers, chunk, error)) {
            close_numbers(&numbers->view);
            return NULL;
        }
        numbers->view.size += numbers->text.size;
        numbers->starts[chunk + 1] = numbers->view.size;
    }
    return &numbers->view;
}
