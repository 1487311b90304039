#include "tiff/audit/tone_curve.h"

#include <math.h>

#include "tiff/base/memory.h"

enum { ROUNDS = 8 };

static double clip(double value)
{
    return fmin(fmax(value, 0), 1);
}

float tiff_tone_curve_apply(struct tiff_tone_curve curve, float value)
{
    return (float)clip(curve.offset + curve.gain * pow(clip(value), curve.gamma));
}

/* Reweighted least squares, which approaches the least sum of absolute errors. Returns that sum. A pair that
 * clipping explains says nothing about the line. */
static double fit_line(const struct tiff_tone_pair *pairs, size_t count, double least_gain,
                       struct tiff_tone_curve *curve)
{
    double raised[TIFF_MAX_TONE_PAIRS], error = 0;
    for (size_t i = 0; i < count; i++)
        raised[i] = pow(clip(pairs[i].image), curve->gamma);
    for (int round = 0; round <= ROUNDS; round++) {
        double total = 0, sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0;
        error = 0;
        for (size_t i = 0; i < count; i++) {
            double x = raised[i], y = pairs[i].preview, line = curve->offset + curve->gain * x;
            double miss = fabs(clip(line) - y), weight = round ? 1 / fmax(miss, 0.01) : 1;
            error += miss;
            if (round && line != clip(line) && miss < 0.02)
                continue;
            total += weight;
            sum_x += weight * x;
            sum_y += weight * y;
            sum_xx += weight * x * x;
            sum_xy += weight * x * y;
        }
        double spread = total * sum_xx - sum_x * sum_x;
        if (round == ROUNDS || spread <= 1e-12 * total * total)
            break;
        curve->gain = fmax((total * sum_xy - sum_x * sum_y) / spread, least_gain);
        curve->offset = (sum_y - curve->gain * sum_x) / total;
    }
    return error;
}

struct tiff_tone_curve tiff_tone_curve_fit(const struct tiff_tone_pair *pairs, size_t count,
                                           double least_gain)
{
    static const double gammas[] = {1, 1 / 1.25, 1.25, 1 / 1.6, 1.6, 1 / 2.2, 2.2, 1 / 3.0};
    struct tiff_tone_curve best = TIFF_NO_TONE_CURVE;
    double least = INFINITY;
    for (size_t i = 0; i < TIFF_LENGTH(gammas); i++) {
        struct tiff_tone_curve curve = {0, 1, gammas[i]};
        double error = fit_line(pairs, count, least_gain, &curve);
        if (error < least) {
            least = error;
            best = curve;
        }
    }
    return best;
}
