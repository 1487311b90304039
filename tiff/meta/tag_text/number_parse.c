#include "tiff/meta/tag_text/number_parse.h"

#include <ctype.h>
#include <math.h>

#include "tiff/ifd/value.h"

enum { LONGEST_NUMBER = 1100, FINEST_DECIMAL = -19 };

/* digits * 10^exponent, or digits / divisor. The signs are kept apart, as an SRATIONAL keeps them. */
struct number {
    bool negative, divisor_negative;
    uint64_t digits, divisor;
    int exponent;
    bool is_fraction, is_hexadecimal;
    bool inexact; /* it has more digits than `digits` holds */
};

static bool take_sign(struct tiff_span *rest)
{
    bool negative = tiff_span_starts(*rest, '-');
    tiff_span_skip(rest, "+-");
    return negative;
}

/* Appends the digits at the start of `rest`, and returns how many there were. */
static size_t take_digits(struct tiff_span *rest, bool after_point, struct number *number)
{
    size_t count = tiff_span_count(*rest, TIFF_DIGITS);
    for (size_t i = 0; i < count; i++) {
        uint64_t longer;
        if (number->inexact || __builtin_mul_overflow(number->digits, 10, &longer) ||
            __builtin_add_overflow(longer, rest->at[i] - '0', &longer)) {
            number->inexact |= rest->at[i] != '0';
            number->exponent += !after_point;
        } else {
            number->digits = longer;
            number->exponent -= after_point;
        }
    }
    *rest = tiff_span_from(*rest, count);
    return count;
}

static bool scan_hexadecimal(struct tiff_span rest, struct number *number)
{
    number->is_hexadecimal = true;
    for (size_t i = 0; i < rest.size; i++) {
        int letter = tolower((unsigned char)rest.at[i]);
        if (!isxdigit(letter))
            return false;
        number->inexact |= number->digits >> 60 != 0;
        number->digits = number->digits << 4 | (isdigit(letter) ? letter - '0' : letter - 'a' + 10);
    }
    return rest.size > 0;
}

/* The rest of the word, as a whole number with a sign; saturated. */
static bool scan_whole(struct tiff_span rest, bool *negative, uint64_t *value)
{
    struct number whole = {0};
    *negative = take_sign(&rest);
    size_t count = take_digits(&rest, false, &whole);
    *value = whole.exponent > 0 ? UINT64_MAX : whole.digits;
    return count > 0 && rest.size == 0;
}

static bool scan(struct tiff_span rest, struct number *number)
{
    *number = (struct number){.divisor = 1};
    if (rest.size > LONGEST_NUMBER)
        return false;
    number->negative = take_sign(&rest);
    if (rest.size >= 2 && tiff_span_is(tiff_span_head(rest, 2), "0x"))
        return scan_hexadecimal(tiff_span_from(rest, 2), number);
    size_t count = take_digits(&rest, false, number);
    if (count > 0 && tiff_span_skip(&rest, "/")) {
        number->is_fraction = true;
        return scan_whole(rest, &number->divisor_negative, &number->divisor);
    }
    if (tiff_span_skip(&rest, ".,"))
        count += take_digits(&rest, true, number);
    if (count == 0 || !tiff_span_skip(&rest, "eE"))
        return count > 0 && rest.size == 0;
    bool downward;
    uint64_t power;
    if (!scan_whole(rest, &downward, &power))
        return false;
    number->exponent += (downward ? -1 : 1) * (int)tiff_min(power, 2 * LONGEST_NUMBER);
    return true;
}

/* Moves the exponent into the digits or the divisor. False if the number is too large or too small. */
static bool apply_exponent(struct number *number)
{
    if (number->digits == 0)
        number->exponent = 0;
    for (; number->exponent > 0; number->exponent--)
        if (__builtin_mul_overflow(number->digits, 10, &number->digits))
            return false;
    for (; number->exponent < FINEST_DECIMAL; number->exponent++) {
        number->inexact |= number->digits % 10 != 0;
        number->digits /= 10;
        if (number->digits == 0)
            return false;
    }
    for (; number->exponent < 0; number->exponent++)
        number->divisor *= 10;
    return true;
}

static uint64_t largest(unsigned size, bool is_signed, bool negative)
{
    uint64_t all = UINT64_MAX >> (64 - 8 * size);
    if (!is_signed)
        return negative ? 0 : all;
    return (all >> 1) + negative;
}

static bool add_integer(struct tiff_buffer *out, uint64_t magnitude, bool negative, unsigned type,
                        bool big_endian)
{
    unsigned size = tiff_type_size(type);
    if (magnitude > largest(size, tiff_type_is_signed(type), negative))
        return false;
    tiff_buffer_add_integer(out, size, big_endian, negative ? -magnitude : magnitude);
    return true;
}

static bool add_whole(struct tiff_buffer *out, struct number number, unsigned type, bool big_endian)
{
    if (!apply_exponent(&number) || number.inexact || number.divisor == 0 ||
        number.digits % number.divisor != 0)
        return false;
    return add_integer(out, number.digits / number.divisor, number.negative != number.divisor_negative, type,
                       big_endian);
}

/* Reduces to lowest terms by continued fractions. If those exceed the limits, takes the nearest fraction
 * within them, and fails only for a number outside their range. */
static bool reduce(struct number *number, uint64_t top_limit, uint64_t bottom_limit)
{
    uint64_t top = 1, bottom = 0, last_top = 0, last_bottom = 1;
    uint64_t dividend = number->digits, divisor = number->divisor;
    while (divisor != 0) {
        uint64_t term = dividend / divisor, remainder = dividend % divisor;
        uint64_t next_top = tiff_add(tiff_mul(term, top), last_top);
        uint64_t next_bottom = tiff_add(tiff_mul(term, bottom), last_bottom);
        if (next_top > top_limit || next_bottom > bottom_limit) {
            if (top == 0 || bottom == 0)
                return false;
            /* A smaller term comes nearer than the last convergent if it is over half of the true one. */
            uint64_t fitting = tiff_min((top_limit - last_top) / top, (bottom_limit - last_bottom) / bottom);
            if (2 * fitting > term || (2 * fitting == term && (double)last_bottom / (double)bottom >
                                                                  (double)remainder / (double)divisor)) {
                top = fitting * top + last_top;
                bottom = fitting * bottom + last_bottom;
            }
            break;
        }
        last_top = top;
        last_bottom = bottom;
        top = next_top;
        bottom = next_bottom;
        dividend = divisor;
        divisor = remainder;
    }
    number->inexact |= divisor != 0;
    number->digits = top;
    number->divisor = bottom;
    return true;
}

static bool add_rational(struct tiff_buffer *out, struct number number, unsigned type, bool big_endian,
                         bool *rounded)
{
    bool is_signed = type == TIFF_TYPE_SRATIONAL;
    if (!apply_exponent(&number))
        return false;
    if (!number.is_fraction &&
        !reduce(&number, largest(4, is_signed, number.negative), largest(4, is_signed, false)))
        return false;
    *rounded |= number.inexact;
    unsigned half = is_signed ? TIFF_TYPE_SLONG : TIFF_TYPE_LONG;
    return add_integer(out, number.digits, number.negative, half, big_endian) &&
           add_integer(out, number.divisor, number.divisor_negative, half, big_endian);
}

static void add_real(struct tiff_buffer *out, double value, unsigned type, bool big_endian)
{
    union {
        float narrow;
        double wide;
        uint64_t bits;
    } item = {.bits = 0};
    if (type == TIFF_TYPE_FLOAT)
        item.narrow = (float)value;
    else
        item.wide = value;
    tiff_buffer_add_integer(out, tiff_type_size(type), big_endian, item.bits);
}

static bool add_float(struct tiff_buffer *out, struct tiff_span word, struct number number, unsigned type,
                      bool big_endian)
{
    char text[LONGEST_NUMBER + 1] = {0};
    memcpy(text, word.at, word.size);
    char *comma = strchr(text, ',');
    if (comma)
        *comma = '.';
    /* strtod() stops at a fraction's slash. Going through a double would round a FLOAT twice. */
    double value = type == TIFF_TYPE_FLOAT && !number.is_fraction ? strtof(text, NULL) : strtod(text, NULL);
    if (number.is_fraction) {
        if (number.divisor == 0 || number.divisor == UINT64_MAX)
            return false;
        value /= (number.divisor_negative ? -1.0 : 1.0) * (double)number.divisor;
    }
    if (!isfinite(type == TIFF_TYPE_FLOAT ? (float)value : value) || (value == 0 && number.digits != 0))
        return false;
    add_real(out, value, type, big_endian);
    return true;
}

static bool is_float_word(struct tiff_span word, double *value)
{
    double sign = take_sign(&word) ? -1 : 1;
    *value = copysign(tiff_span_is(word, "nan") ? NAN : INFINITY, sign);
    return tiff_span_is(word, "nan") || tiff_span_is(word, "inf") || tiff_span_is(word, "infinity");
}

static bool explain_range(struct tiff_span word, unsigned type, struct tiff_error *error)
{
    const char *name = tiff_type_name(type);
    if (!tiff_type_is_integer(type))
        return tiff_fail(error, ERANGE, "the type %s cannot hold %.*s; check its sign and its size", name,
                         TIFF_QUOTE(word));
    unsigned size = tiff_type_size(type);
    bool is_signed = tiff_type_is_signed(type);
    return tiff_fail(error, ERANGE, "the type %s cannot hold %.*s; give a whole number from %s%llu to %llu",
                     name, TIFF_QUOTE(word), is_signed ? "-" : "",
                     (unsigned long long)largest(size, is_signed, true),
                     (unsigned long long)largest(size, is_signed, false));
}

bool tiff_number_parse(struct tiff_span word, unsigned type, bool big_endian, struct tiff_buffer *out,
                       bool *rounded, struct tiff_error *error)
{
    bool is_float = type == TIFF_TYPE_FLOAT || type == TIFF_TYPE_DOUBLE;
    double special;
    if (is_float && is_float_word(word, &special)) {
        add_real(out, special, type, big_endian);
        return true;
    }
    struct number number;
    if (!scan(word, &number))
        return tiff_fail(error, EINVAL, "\"%.*s\" is not a number; write it like %s", TIFF_QUOTE(word),
                         tiff_type_is_integer(type) ? "300 or 0x12C" : "300, 72.5 or 145/2");
    if (number.is_hexadecimal && number.inexact)
        return explain_range(word, type, error);
    bool fits = is_float                     ? add_float(out, word, number, type, big_endian)
                : tiff_type_is_integer(type) ? add_whole(out, number, type, big_endian)
                                             : add_rational(out, number, type, big_endian, rounded);
    return fits || explain_range(word, type, error);
}

bool tiff_number_may_start(struct tiff_span word)
{
    if (word.size > LONGEST_NUMBER)
        return false;
    char text[LONGEST_NUMBER + 1];
    memcpy(text, word.at, word.size);
    text[word.size] = '1';
    struct number number;
    if (scan(word, &number) || scan((struct tiff_span){text, word.size + 1}, &number))
        return true;
    take_sign(&word);
    return !memchr(word.at, '\0', word.size) &&
           (strncasecmp(word.at, "infinity", word.size) == 0 || strncasecmp(word.at, "nan", word.size) == 0);
}
