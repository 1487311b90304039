#include "tiff/audit/grid_cells.h"

#include <math.h>

#include "tiff/base/interrupt.h"

enum { WINDOW = 5, BINS = 64 };

/* Distances are in the preview's pixels. */
struct tolerance {
    double shift; /* how far a resampler may look beside a pixel, with most of its weight */
    double reach; /* how far an edge can ring */
    float noise;  /* a share of the image's contrast */
};

static const struct tolerance lossless = {1, 4, 0.02F}, lossy = {1.25, 8, 0.035F};
static const float brightness[3] = {0.299F, 0.587F, 0.114F};

/* The share of an edge's contrast by which it may ring. */
#define RINGING 0.25F
/* In the mean of a window of cells, ringing and noise cancel out, so the bounds can be closer. */
#define WINDOW_SHIFT 0.5
#define WINDOW_RINGING 0.06F
#define WINDOW_NOISE 0.7F
/* Lossy codecs keep colour much less well than brightness. */
#define COLOUR_WEIGHT 0.2F

/* A colour space that is converted in another way changes saturated colours most. */
#define SATURATION_SHARE 0.4F
/* The share of cells that may pass their bounds by more than the general loss, and the limit on that loss. */
#define RARE_SHARE 0.05
#define GREATEST_LOSS 0.15F

static const struct tolerance *tolerance_of(const struct tiff_alignment *alignment)
{
    return alignment->comparison->is_lossy ? &lossy : &lossless;
}

static float lesser(float a, float b)
{
    return a < b ? a : b;
}

static float greater(float a, float b)
{
    return a > b ? a : b;
}

static void widen(struct tiff_cell *bounds, struct tiff_cell cell)
{
    bounds->least = lesser(bounds->least, cell.least);
    bounds->greatest = greater(bounds->greatest, cell.greatest);
}

/* Where only one of the two is grey, the other's channels count as one. */
static struct tiff_cell channel_of(const struct tiff_alignment *alignment, const struct tiff_pixel_grid *grid,
                                   size_t x, size_t y, unsigned channel)
{
    const struct tiff_cell *cells = tiff_pixel_grid_at(grid, x, y);
    struct tiff_cell cell = cells[channel];
    if (grid->channels > alignment->channels) {
        widen(&cell, cells[1]);
        widen(&cell, cells[2]);
        cell.mean = brightness[0] * cell.mean + brightness[1] * cells[1].mean + brightness[2] * cells[2].mean;
    }
    return cell;
}

static struct tiff_cell preview_at(const struct tiff_alignment *alignment, size_t x, size_t y,
                                   unsigned channel)
{
    x = alignment->orientation & TIFF_MIRROR_ACROSS ? alignment->x.count - 1 - x : x;
    y = alignment->orientation & TIFF_MIRROR_DOWN ? alignment->y.count - 1 - y : y;
    bool is_transposed = alignment->orientation & TIFF_TRANSPOSE;
    return channel_of(alignment, alignment->comparison->preview, is_transposed ? y : x, is_transposed ? x : y,
                      channel);
}

static struct tiff_cell *bounds_at(const struct tiff_alignment *alignment, size_t x, size_t y)
{
    return alignment->bounds + (y * alignment->x.count + x) * alignment->channels;
}

float tiff_measure_contrast(const struct tiff_comparison *comparison)
{
    const struct tiff_pixel_grid *grid = comparison->image;
    double count = 0, mean = 0, squares = 0;
    struct tiff_cell range = {INFINITY, -INFINITY, 0};
    for (size_t i = 0; i < (size_t)grid->width * grid->height * grid->channels; i++) {
        struct tiff_cell cell = grid->cells[i];
        if (cell.least <= -TIFF_GRID_EXTREME || cell.greatest >= TIFF_GRID_EXTREME ||
            (cell.least <= (float)comparison->no_data && (float)comparison->no_data <= cell.greatest))
            continue;
        double before = cell.mean - mean;
        mean += before / ++count;
        squares += before * (cell.mean - mean);
        widen(&range, cell);
    }
    return count ? lesser(range.greatest - range.least, (float)(6 * sqrt(squares / count))) : 0;
}

struct span {
    size_t first, end;
};

/* The image's cells under one of the preview's. Empty at the image's border, where resamplers invent pixels.
 */
static struct span span_under(const struct tiff_grid_axis *axis, size_t cell, double shift, uint32_t cells)
{
    double from = axis->start + (double)cell * axis->step, to = from + axis->step;
    if (from < axis->step / 2 || to > 1 - axis->step / 2)
        return (struct span){0, 0};
    double margin = (shift + (axis->drifts ? to : 0)) * axis->pixel * axis->step;
    return (struct span){fmax(0, (from - margin) * cells + 1e-6),
                         fmin(cells, ceil((to + margin) * cells - 1e-6))};
}

static struct tiff_cell apply_curve(struct tiff_tone_curve curve, struct tiff_cell cell)
{
    return (struct tiff_cell){tiff_tone_curve_apply(curve, cell.least),
                              tiff_tone_curve_apply(curve, cell.greatest),
                              tiff_tone_curve_apply(curve, cell.mean)};
}

static bool find_bounds(const struct tiff_alignment *alignment, double shift, struct tiff_error *error)
{
    const struct tiff_pixel_grid *image = alignment->comparison->image;
    for (size_t y = 0; y < alignment->y.count; y++) {
        struct span rows = span_under(&alignment->y, y, shift, image->height);
        for (size_t x = 0; x < alignment->x.count; x++) {
            struct span columns = span_under(&alignment->x, x, shift, image->width);
            for (unsigned channel = 0; channel < alignment->channels; channel++) {
                struct tiff_cell bounds = {INFINITY, -INFINITY, 0};
                for (size_t row = rows.first; row < rows.end; row++)
                    for (size_t column = columns.first; column < columns.end; column++) {
                        struct tiff_cell cell = channel_of(alignment, image, column, row, channel);
                        widen(&bounds, cell);
                        bounds.mean += cell.mean;
                    }
                bounds.mean /= (float)tiff_max((rows.end - rows.first) * (columns.end - columns.first), 1);
                if (alignment->curves && isfinite(bounds.least))
                    bounds = apply_curve(alignment->curves[channel], bounds);
                bounds_at(alignment, x, y)[channel] = bounds;
            }
        }
        if (!tiff_may_continue(error))
            return false;
    }
    return true;
}

static bool is_known(struct tiff_cell cell)
{
    return isfinite(cell.least);
}

/* The image is compared at the resolution of its bounds, so the preview is blurred to match. */
static float blurred_preview_at(const struct tiff_alignment *alignment, size_t x, size_t y, unsigned channel)
{
    float sum = 0;
    for (size_t i = 0; i < 9; i++)
        sum += preview_at(alignment, x + i % 3 - 1, y + i / 3 - 1, channel).mean;
    return sum / 9;
}

static struct tiff_tone_curve match_tones(const struct tiff_alignment *alignment, unsigned channel)
{
    struct tiff_tone_pair pairs[TIFF_MAX_TONE_PAIRS] = {0};
    size_t count = 0, cells = (size_t)alignment->x.count * alignment->y.count;
    for (size_t i = 0; i < cells; i += tiff_div_up(cells, TIFF_MAX_TONE_PAIRS) | 1) {
        size_t x = i % alignment->x.count, y = i / alignment->x.count;
        struct tiff_cell bounds = bounds_at(alignment, x, y)[channel];
        if (x && y && x + 1 < alignment->x.count && y + 1 < alignment->y.count && is_known(bounds))
            pairs[count++] =
                (struct tiff_tone_pair){bounds.mean, blurred_preview_at(alignment, x, y, channel)};
    }
    /* A low gain would explain a black box over grey text. */
    bool is_stretched = alignment->comparison->image->is_stretched;
    return tiff_tone_curve_fit(pairs, count, is_stretched ? 0 : 0.7);
}

bool tiff_match_tones(const struct tiff_alignment *alignment, struct tiff_tone_curve curves[3],
                      struct tiff_error *error)
{
    if (!find_bounds(alignment, 1, error))
        return false;
    for (unsigned channel = 0; channel < alignment->channels; channel++)
        curves[channel] = match_tones(alignment, channel);
    return true;
}

/* By how much a value passes the bounds; not above 0 if it does not. */
static float excess_of(struct tiff_cell bounds, float value)
{
    float rounding = 1e-5F * greater(fabsf(bounds.least), fabsf(bounds.greatest));
    return greater(bounds.least - value, value - bounds.greatest) - rounding;
}

static float excess_at(const struct tiff_alignment *alignment, size_t x, size_t y, unsigned channel)
{
    struct tiff_cell bounds = bounds_at(alignment, x, y)[channel],
                     cell = preview_at(alignment, x, y, channel);
    return is_known(bounds) && is_known(cell) ? excess_of(bounds, cell.mean) : 0;
}

/* A codec at low quality errs nearly everywhere, which a retouch does not. */
static float general_loss(const struct tiff_alignment *alignment, float scale)
{
    size_t counts[BINS] = {0}, total = (size_t)alignment->x.count * alignment->y.count, beyond = 0,
           bin = BINS;
    float width = GREATEST_LOSS * scale / BINS;
    for (size_t i = 0; width > 0 && i < total; i++) {
        float excess = 0;
        for (unsigned channel = 0; channel < alignment->channels; channel++)
            excess = greater(excess,
                             excess_at(alignment, i % alignment->x.count, i / alignment->x.count, channel));
        if (excess < GREATEST_LOSS * scale)
            counts[(size_t)lesser(excess / width, BINS - 1)]++;
    }
    while (bin > 0 && (double)beyond <= RARE_SHARE * (double)total)
        beyond += counts[--bin];
    return lesser(3 * width * (float)bin, GREATEST_LOSS * scale);
}

static float noise_of(const struct tiff_alignment *alignment)
{
    const struct tiff_comparison *comparison = alignment->comparison;
    if (comparison->values == TIFF_GRID_COLOURS)
        return 2 * lossy.noise + general_loss(alignment, 1);
    /* Classes have few values, and one step between them is a change. */
    float scale = alignment->contrast,
          rounding = (float)(comparison->step * (scale > 16 * comparison->step ? 1.5 : 0.5));
    if (!comparison->is_lossy)
        return lossless.noise * scale + rounding;
    scale = comparison->full_range && comparison->full_range <= 4095 ? (float)comparison->full_range : scale;
    return lossy.noise * scale + rounding + general_loss(alignment, scale);
}

static bool has_lossy_colours(const struct tiff_alignment *alignment)
{
    return alignment->comparison->is_lossy && (alignment->channels == 3 || alignment->channels == 4);
}

/* A lossy codec mixes the channels, so that an edge in one rings in all. */
static float contrast_near(const struct tiff_alignment *alignment, size_t x, size_t y, unsigned channel)
{
    size_t reach = ceil(tolerance_of(alignment)->reach * fmax(alignment->x.pixel, alignment->y.pixel)) - 1;
    size_t step = reach > 3 ? 2 : 1;
    bool mixes = has_lossy_colours(alignment);
    float contrast = 0;
    for (unsigned i = mixes ? 0 : channel; i < (mixes ? alignment->channels : channel + 1); i++) {
        struct tiff_cell range = {INFINITY, -INFINITY, 0};
        for (size_t row = y - tiff_min(y, reach); row <= y + reach && row < alignment->y.count; row += step)
            for (size_t column = x - tiff_min(x, reach); column <= x + reach && column < alignment->x.count;
                 column += step)
                widen(&range, bounds_at(alignment, column, row)[i]);
        /* The codec also saw what pads the last tiles, which may be anything. */
        if (alignment->comparison->is_lossy && alignment->comparison->values == TIFF_GRID_SAMPLES &&
            (x + reach + 2 >= alignment->x.count || y + reach + 2 >= alignment->y.count))
            range.greatest = INFINITY;
        contrast = greater(contrast, range.greatest - range.least);
    }
    /* Beside a hidden area, there may be any edge. */
    return isfinite(contrast) ? contrast
                              : greater(alignment->contrast, (float)alignment->comparison->full_range);
}

/* The means over a square of cells, in one channel. */
struct square {
    struct tiff_cell bounds;
    float preview;
};

/* False if a cell is unknown. */
static bool read_square(const struct tiff_alignment *alignment, size_t x, size_t y, size_t side,
                        unsigned channel, struct square *square)
{
    float weight = 1.0F / (float)(side * side);
    *square = (struct square){0};
    for (size_t row = y; row < y + side; row++) {
        for (size_t column = x; column < x + side; column++) {
            struct tiff_cell bounds = bounds_at(alignment, column, row)[channel],
                             cell = preview_at(alignment, column, row, channel);
            if (!is_known(bounds) || !is_known(cell))
                return false;
            square->bounds.least += weight * bounds.least;
            square->bounds.greatest += weight * bounds.greatest;
            square->bounds.mean += weight * bounds.mean;
            square->preview += weight * cell.mean;
        }
    }
    return true;
}

/* What is left of a channel's excess, in a colour picture. */
static float discount_colour(const struct tiff_alignment *alignment, size_t x, size_t y, size_t side,
                             float excess, float noise)
{
    struct tiff_cell image = {INFINITY, -INFINITY, 0}, preview = image;
    float below = 0, above = 0;
    for (unsigned i = 0; i < 3; i++) {
        struct square square;
        if (!read_square(alignment, x, y, side, i, &square))
            return excess;
        widen(&image, (struct tiff_cell){square.bounds.mean, square.bounds.mean, 0});
        widen(&preview, (struct tiff_cell){square.preview, square.preview, 0});
        below += brightness[i] * (square.bounds.least - square.preview);
        above += brightness[i] * (square.preview - square.bounds.greatest);
    }
    float recolouring =
        alignment->comparison->values == TIFF_GRID_COLOURS
            ? SATURATION_SHARE * greater(image.greatest - image.least, preview.greatest - preview.least)
            : 0;
    if (!has_lossy_colours(alignment))
        return excess - recolouring;
    return greater(COLOUR_WEIGHT * (excess - 2 * noise - recolouring),
                   greater(below, above) - noise - recolouring / 2);
}

static bool square_differs(const struct tiff_alignment *alignment, size_t x, size_t y, size_t side,
                           float noise, float ringing)
{
    for (unsigned channel = 0; channel < alignment->channels; channel++) {
        struct square square;
        float excess = read_square(alignment, x, y, side, channel, &square)
                           ? excess_of(square.bounds, square.preview) - noise
                           : 0;
        if (excess > 0 && alignment->channels >= 3)
            excess = discount_colour(alignment, x, y, side, excess, noise);
        if (excess > 0 && excess > ringing * contrast_near(alignment, x + side / 2, y + side / 2, channel))
            return true;
    }
    return false;
}

/* Judges single cells by wide bounds, and then windows by close ones. */
bool tiff_mark_differing_cells(const struct tiff_alignment *alignment, struct tiff_error *error)
{
    size_t width = alignment->x.count, height = alignment->y.count;
    if (!find_bounds(alignment, tolerance_of(alignment)->shift, error))
        return false;
    float noise = noise_of(alignment);
    for (size_t y = 0; y < height; y++) {
        for (size_t x = 0; x < width; x++)
            alignment->differs[y * width + x] = square_differs(alignment, x, y, 1, noise, RINGING);
        if (!tiff_may_continue(error))
            return false;
    }
    if (!find_bounds(alignment, WINDOW_SHIFT, error))
        return false;
    for (size_t y = 0; y + WINDOW <= height; y += 2) {
        for (size_t x = 0; x + WINDOW <= width; x += 2)
            if (square_differs(alignment, x, y, WINDOW, WINDOW_NOISE * noise, WINDOW_RINGING))
                for (size_t i = 0; i < 9; i++)
                    alignment->differs[(y + 1 + i / 3) * width + x + 1 + i % 3] = true;
        if (!tiff_may_continue(error))
            return false;
    }
    return true;
}
