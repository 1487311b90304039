#include "tiff/base/floats.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "tiff/base/checked.h"

struct small_float {
    int fraction_bits, bias;
    uint32_t infinity;
};

static struct small_float small_float_of(unsigned depth)
{
    return depth == 16 ? (struct small_float){10, 15, 0x7C00} : (struct small_float){16, 63, 0x7F0000};
}

/* Exact for the small floats' exponents, and much quicker than ldexp(). */
static double power_of_two(int exponent)
{
    uint64_t bits = (uint64_t)(exponent + DBL_MAX_EXP - 1) << (DBL_MANT_DIG - 1);
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

static double small_magnitude(uint32_t bits, struct small_float form)
{
    if (bits >= form.infinity)
        return bits == form.infinity ? INFINITY : NAN;
    int exponent = (int)tiff_max(bits >> form.fraction_bits, 1);
    uint32_t significand = bits - ((uint32_t)(exponent - 1) << form.fraction_bits);
    return significand * power_of_two(exponent - form.bias - form.fraction_bits);
}

static uint32_t small_bits(double magnitude, struct small_float form)
{
    if (isnan(magnitude))
        return form.infinity | 1U << (form.fraction_bits - 1);
    if (isinf(magnitude))
        return form.infinity;
    int exponent = magnitude < ldexp(1, 1 - form.bias) ? 1 : ilogb(magnitude) + form.bias;
    /* The leading one of the significand, or a carry out of it, adds to the exponent. */
    uint32_t significand = (uint32_t)nearbyint(ldexp(magnitude, form.fraction_bits + form.bias - exponent));
    return tiff_min(((uint32_t)(exponent - 1) << form.fraction_bits) + significand, form.infinity);
}

double tiff_float_value(uint64_t bits, unsigned depth)
{
    if (depth == 64) {
        double value;
        memcpy(&value, &bits, sizeof value);
        return value;
    }
    if (depth == 32) {
        float value;
        memcpy(&value, &bits, sizeof value);
        return value;
    }
    uint32_t sign = depth == 16 ? 1U << 15 : 1U << 23;
    double magnitude = small_magnitude(bits & (sign - 1), small_float_of(depth));
    return bits & sign ? -magnitude : magnitude;
}

uint64_t tiff_float_bits(double value, unsigned depth)
{
    uint64_t bits = 0;
    if (depth == 64) {
        memcpy(&bits, &value, sizeof value);
    } else if (depth == 32) {
        float single = (float)value;
        memcpy(&bits, &single, sizeof single);
    } else {
        bits = small_bits(fabs(value), small_float_of(depth)) | (uint64_t)(signbit(value) != 0)
                                                                    << (depth - 1);
    }
    return bits;
}
