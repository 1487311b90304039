#include "tiff/audit/grid_compare.h"

#include <math.h>

#include "tiff/audit/tone_curve.h"
#include "tiff/base/interrupt.h"

enum {
    ORIENTATIONS = 8,
    MIRROR_ACROSS = 1,
    MIRROR_DOWN = 2,
    TRANSPOSE = 4,
    NEIGHBOURHOOD = 2,
    WINDOW = 5,
    BINS = 64
};

/* Distances are in the preview's pixels. */
struct tolerance {
    double shift;         /* how far a resampler may look beside a pixel, with most of its weight */
    double reach;         /* how far an edge can ring */
    float noise;          /* a share of the image's contrast */
    unsigned least_cells; /* that must differ in one place */
};

static const struct tolerance lossless = {1, 4, 0.02F, 2}, lossy = {1.25, 8, 0.035F, 4};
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

/* Along one axis of the image, the preview's cell `i` starts at the fraction start + i * step. */
struct axis {
    uint32_t count;
    double start, step;
    double pixel; /* one of the preview's pixels, in cells */
    bool drifts;  /* the preview's size was rounded, so its far end may be off by a pixel */
};

struct trial {
    const struct tiff_comparison *comparison;
    const struct tolerance *tolerance;
    unsigned channels;
    float contrast;
    unsigned orientation;
    struct axis x, y;
    struct tiff_cell *bounds;       /* of the image around each of the preview's cells */
    struct tiff_tone_curve *curves; /* for each channel, or NULL */
    bool *differs;
    uint32_t *queue;
};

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
static struct tiff_cell channel_of(const struct trial *trial, const struct tiff_pixel_grid *grid, size_t x,
                                   size_t y, unsigned channel)
{
    const struct tiff_cell *cells = tiff_pixel_grid_at(grid, x, y);
    struct tiff_cell cell = cells[channel];
    if (grid->channels > trial->channels) {
        widen(&cell, cells[1]);
        widen(&cell, cells[2]);
        cell.mean = brightness[0] * cell.mean + brightness[1] * cells[1].mean + brightness[2] * cells[2].mean;
    }
    return cell;
}

static struct tiff_cell preview_at(const struct trial *trial, size_t x, size_t y, unsigned channel)
{
    x = trial->orientation & MIRROR_ACROSS ? trial->x.count - 1 - x : x;
    y = trial->orientation & MIRROR_DOWN ? trial->y.count - 1 - y : y;
    bool is_transposed = trial->orientation & TRANSPOSE;
    return channel_of(trial, trial->comparison->preview, is_transposed ? y : x, is_transposed ? x : y,
                      channel);
}

static struct tiff_cell *bounds_at(const struct trial *trial, size_t x, size_t y)
{
    return trial->bounds + (y * trial->x.count + x) * trial->channels;
}

/* Six standard deviations, unless the range is less. */
static float measure_contrast(const struct tiff_comparison *comparison)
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
static struct span span_under(const struct axis *axis, size_t cell, double shift, uint32_t cells)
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

static bool find_bounds(const struct trial *trial, double shift, struct tiff_error *error)
{
    const struct tiff_pixel_grid *image = trial->comparison->image;
    for (size_t y = 0; y < trial->y.count; y++) {
        struct span rows = span_under(&trial->y, y, shift, image->height);
        for (size_t x = 0; x < trial->x.count; x++) {
            struct span columns = span_under(&trial->x, x, shift, image->width);
            for (unsigned channel = 0; channel < trial->channels; channel++) {
                struct tiff_cell bounds = {INFINITY, -INFINITY, 0};
                for (size_t row = rows.first; row < rows.end; row++)
                    for (size_t column = columns.first; column < columns.end; column++) {
                        struct tiff_cell cell = channel_of(trial, image, column, row, channel);
                        widen(&bounds, cell);
                        bounds.mean += cell.mean;
                    }
                bounds.mean /= (float)tiff_max((rows.end - rows.first) * (columns.end - columns.first), 1);
                if (trial->curves && isfinite(bounds.least))
                    bounds = apply_curve(trial->curves[channel], bounds);
                bounds_at(trial, x, y)[channel] = bounds;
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
static float blurred_preview_at(const struct trial *trial, size_t x, size_t y, unsigned channel)
{
    float sum = 0;
    for (size_t i = 0; i < 9; i++)
        sum += preview_at(trial, x + i % 3 - 1, y + i / 3 - 1, channel).mean;
    return sum / 9;
}

static struct tiff_tone_curve match_tones(const struct trial *trial, unsigned channel)
{
    struct tiff_tone_pair pairs[TIFF_MAX_TONE_PAIRS] = {0};
    size_t count = 0, cells = (size_t)trial->x.count * trial->y.count;
    for (size_t i = 0; i < cells; i += tiff_div_up(cells, TIFF_MAX_TONE_PAIRS) | 1) {
        size_t x = i % trial->x.count, y = i / trial->x.count;
        struct tiff_cell bounds = bounds_at(trial, x, y)[channel];
        if (x && y && x + 1 < trial->x.count && y + 1 < trial->y.count && is_known(bounds))
            pairs[count++] = (struct tiff_tone_pair){bounds.mean, blurred_preview_at(trial, x, y, channel)};
    }
    /* A low gain would explain a black box over grey text. */
    bool is_stretched = trial->comparison->image->is_stretched;
    return tiff_tone_curve_fit(pairs, count, is_stretched ? 0 : 0.7);
}

/* By how much a value passes the bounds; not above 0 if it does not. */
static float excess_of(struct tiff_cell bounds, float value)
{
    float rounding = 1e-5F * greater(fabsf(bounds.least), fabsf(bounds.greatest));
    return greater(bounds.least - value, value - bounds.greatest) - rounding;
}

static float excess_at(const struct trial *trial, size_t x, size_t y, unsigned channel)
{
    struct tiff_cell bounds = bounds_at(trial, x, y)[channel], cell = preview_at(trial, x, y, channel);
    return is_known(bounds) && is_known(cell) ? excess_of(bounds, cell.mean) : 0;
}

/* A codec at low quality errs nearly everywhere, which a retouch does not. */
static float general_loss(const struct trial *trial, float scale)
{
    size_t counts[BINS] = {0}, total = (size_t)trial->x.count * trial->y.count, beyond = 0, bin = BINS;
    float width = GREATEST_LOSS * scale / BINS;
    for (size_t i = 0; width > 0 && i < total; i++) {
        float excess = 0;
        for (unsigned channel = 0; channel < trial->channels; channel++)
            excess = greater(excess, excess_at(trial, i % trial->x.count, i / trial->x.count, channel));
        if (excess < GREATEST_LOSS * scale)
            counts[(size_t)lesser(excess / width, BINS - 1)]++;
    }
    while (bin > 0 && (double)beyond <= RARE_SHARE * (double)total)
        beyond += counts[--bin];
    return lesser(3 * width * (float)bin, GREATEST_LOSS * scale);
}

static float noise_of(const struct trial *trial)
{
    const struct tiff_comparison *comparison = trial->comparison;
    if (comparison->values == TIFF_GRID_COLOURS)
        return 2 * lossy.noise + general_loss(trial, 1);
    /* Classes have few values, and one step between them is a change. */
    float scale = trial->contrast,
          rounding = (float)(comparison->step * (scale > 16 * comparison->step ? 1.5 : 0.5));
    if (!comparison->is_lossy)
        return lossless.noise * scale + rounding;
    scale = comparison->full_range && comparison->full_range <= 4095 ? (float)comparison->full_range : scale;
    return lossy.noise * scale + rounding + general_loss(trial, scale);
}

static bool has_lossy_colours(const struct trial *trial)
{
    return trial->comparison->is_lossy && (trial->channels == 3 || trial->channels == 4);
}

/* A lossy codec mixes the channels, so that an edge in one rings in all. */
static float contrast_near(const struct trial *trial, size_t x, size_t y, unsigned channel)
{
    size_t reach = ceil(trial->tolerance->reach * fmax(trial->x.pixel, trial->y.pixel)) - 1;
    size_t step = reach > 3 ? 2 : 1;
    bool mixes = has_lossy_colours(trial);
    float contrast = 0;
    for (unsigned i = mixes ? 0 : channel; i < (mixes ? trial->channels : channel + 1); i++) {
        struct tiff_cell range = {INFINITY, -INFINITY, 0};
        for (size_t row = y - tiff_min(y, reach); row <= y + reach && row < trial->y.count; row += step)
            for (size_t column = x - tiff_min(x, reach); column <= x + reach && column < trial->x.count;
                 column += step)
                widen(&range, bounds_at(trial, column, row)[i]);
        /* The codec also saw the zeros that pad the last tiles. */
        if (trial->comparison->is_lossy && trial->comparison->values == TIFF_GRID_SAMPLES &&
            (x + reach + 2 >= trial->x.count || y + reach + 2 >= trial->y.count))
            widen(&range, (struct tiff_cell){0});
        contrast = greater(contrast, range.greatest - range.least);
    }
    /* Beside a hidden area, there may be any edge. */
    return isfinite(contrast) ? contrast : greater(trial->contrast, (float)trial->comparison->full_range);
}

/* The means over a square of cells, in one channel. */
struct square {
    struct tiff_cell bounds;
    float preview;
};

/* False if a cell is unknown. */
static bool read_square(const struct trial *trial, size_t x, size_t y, size_t side, unsigned channel,
                        struct square *square)
{
    float weight = 1.0F / (float)(side * side);
    *square = (struct square){0};
    for (size_t row = y; row < y + side; row++) {
        for (size_t column = x; column < x + side; column++) {
            struct tiff_cell bounds = bounds_at(trial, column, row)[channel],
                             cell = preview_at(trial, column, row, channel);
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
static float discount_colour(const struct trial *trial, size_t x, size_t y, size_t side, float excess,
                             float noise)
{
    struct tiff_cell image = {INFINITY, -INFINITY, 0}, preview = image;
    float below = 0, above = 0;
    for (unsigned i = 0; i < 3; i++) {
        struct square square;
        if (!read_square(trial, x, y, side, i, &square))
            return excess;
        widen(&image, (struct tiff_cell){square.bounds.mean, square.bounds.mean, 0});
        widen(&preview, (struct tiff_cell){square.preview, square.preview, 0});
        below += brightness[i] * (square.bounds.least - square.preview);
        above += brightness[i] * (square.preview - square.bounds.greatest);
    }
    float recolouring =
        trial->comparison->values == TIFF_GRID_COLOURS
            ? SATURATION_SHARE * greater(image.greatest - image.least, preview.greatest - preview.least)
            : 0;
    if (!has_lossy_colours(trial))
        return excess - recolouring;
    return greater(COLOUR_WEIGHT * (excess - recolouring), greater(below, above) - noise - recolouring / 2);
}

static bool square_differs(const struct trial *trial, size_t x, size_t y, size_t side, float noise,
                           float ringing)
{
    for (unsigned channel = 0; channel < trial->channels; channel++) {
        struct square square;
        float excess = read_square(trial, x, y, side, channel, &square)
                           ? excess_of(square.bounds, square.preview) - noise
                           : 0;
        if (excess > 0 && trial->channels >= 3)
            excess = discount_colour(trial, x, y, side, excess, noise);
        if (excess > 0 && excess > ringing * contrast_near(trial, x + side / 2, y + side / 2, channel))
            return true;
    }
    return false;
}

/* Judges single cells by wide bounds, and then windows by close ones. */
static bool mark_cells(const struct trial *trial, struct tiff_error *error)
{
    size_t width = trial->x.count, height = trial->y.count;
    if (!find_bounds(trial, trial->tolerance->shift, error))
        return false;
    float noise = noise_of(trial);
    for (size_t y = 0; y < height; y++) {
        for (size_t x = 0; x < width; x++)
            trial->differs[y * width + x] = square_differs(trial, x, y, 1, noise, RINGING);
        if (!tiff_may_continue(error))
            return false;
    }
    if (!find_bounds(trial, WINDOW_SHIFT, error))
        return false;
    for (size_t y = 0; y + WINDOW <= height; y += 2) {
        for (size_t x = 0; x + WINDOW <= width; x += 2)
            if (square_differs(trial, x, y, WINDOW, WINDOW_NOISE * noise, WINDOW_RINGING))
                for (size_t i = 0; i < 9; i++)
                    trial->differs[(y + 1 + i / 3) * width + x + 1 + i % 3] = true;
        if (!tiff_may_continue(error))
            return false;
    }
    return true;
}

/* Clears the differing cells that are connected to `first`. Returns how many there are, and their hull. */
static size_t take_place(const struct trial *trial, uint32_t first, struct tiff_rect *hull)
{
    size_t count = 1, width = trial->x.count;
    trial->queue[0] = first;
    trial->differs[first] = false;
    *hull = (struct tiff_rect){0};
    for (size_t i = 0; i < count; i++) {
        size_t x = trial->queue[i] % width, y = trial->queue[i] / width;
        *hull = tiff_rect_hull(*hull, (struct tiff_rect){x, y, 1, 1});
        for (size_t row = y - tiff_min(y, NEIGHBOURHOOD); row <= y + NEIGHBOURHOOD && row < trial->y.count;
             row++)
            for (size_t column = x - tiff_min(x, NEIGHBOURHOOD);
                 column <= x + NEIGHBOURHOOD && column < width; column++)
                if (trial->differs[row * width + column]) {
                    trial->differs[row * width + column] = false;
                    trial->queue[count++] = row * width + column;
                }
    }
    return count;
}

/* The cells at the rim of a retouch still agree, so the place is widened by them. */
static struct span pixels_of(const struct axis *axis, uint32_t first, uint32_t count, uint32_t pixels)
{
    return (struct span){fmax(0, (axis->start + (first - 1.0) * axis->step) * pixels),
                         fmin(pixels, ceil((axis->start + (first + count + 1.0) * axis->step) * pixels))};
}

struct verdict {
    struct tiff_difference difference;
    double share; /* of the cells that differ */
};

/* Keeps the result in `best` if it is the closest so far. */
static bool judge(const struct trial *trial, struct verdict *best, struct tiff_error *error)
{
    if (!mark_cells(trial, error))
        return false;
    size_t cells = (size_t)trial->x.count * trial->y.count, largest = 0, total = 0, places = 0;
    struct tiff_rect hull = {0}, area = {0};
    for (size_t i = 0; i < cells; i++) {
        size_t count = trial->differs[i] ? take_place(trial, i, &hull) : 0;
        if (count < trial->tolerance->least_cells)
            continue;
        places++;
        total += count;
        area = count > largest ? hull : area;
        largest = tiff_max(largest, count);
    }
    if ((double)total / (double)cells < best->share) {
        const struct tiff_pixel_grid *image = trial->comparison->image;
        struct span x = pixels_of(&trial->x, area.x, area.width, image->image_width);
        struct span y = pixels_of(&trial->y, area.y, area.height, image->image_height);
        best->share = (double)total / (double)cells;
        best->difference.places = places;
        best->difference.area = (struct tiff_rect){x.first, y.first, x.end - x.first, y.end - y.first};
    }
    return true;
}

/* How a preview covers the image. Lengths are in the image's pixels. */
struct cover {
    double width, height;
    bool is_centred;
};

static struct axis axis_of(uint32_t cells, uint32_t pixels, uint32_t image_pixels, double length,
                           bool is_centred)
{
    double share = length / image_pixels;
    return (struct axis){cells, is_centred ? (1 - share) / 2 : 0, share / cells, (double)cells / pixels,
                         share != 1 || image_pixels % pixels != 0};
}

static bool try_cover(struct trial *trial, struct cover cover, struct verdict *best, struct tiff_error *error)
{
    const struct tiff_pixel_grid *image = trial->comparison->image, *preview = trial->comparison->preview;
    bool turned = trial->orientation & TRANSPOSE;
    if (best->share == 0)
        return true;
    trial->x = axis_of(turned ? preview->height : preview->width,
                       turned ? preview->image_height : preview->image_width, image->image_width, cover.width,
                       cover.is_centred);
    trial->y = axis_of(turned ? preview->width : preview->height,
                       turned ? preview->image_width : preview->image_height, image->image_height,
                       cover.height, cover.is_centred);
    if (!judge(trial, best, error))
        return false;
    if (best->share == 0 || trial->comparison->values != TIFF_GRID_COLOURS)
        return true;
    struct tiff_tone_curve curves[3];
    if (!find_bounds(trial, 1, error))
        return false;
    for (unsigned channel = 0; channel < trial->channels; channel++)
        curves[channel] = match_tones(trial, channel);
    struct trial toned = *trial;
    toned.curves = curves;
    return judge(&toned, best, error);
}

/* A preview of another shape may be squeezed, or have bars, or show the middle, or be padded to whole tiles.
 */
static bool try_orientation(struct trial *trial, struct verdict *best, struct tiff_error *error)
{
    const struct tiff_pixel_grid *image = trial->comparison->image, *preview = trial->comparison->preview;
    bool turned = trial->orientation & TRANSPOSE;
    double width = turned ? preview->image_height : preview->image_width;
    double height = turned ? preview->image_width : preview->image_height;
    double across = image->image_width / width, down = image->image_height / height;
    double larger = fmax(across, down), smaller = fmin(across, down), halved = exp2(ceil(log2(larger)));
    bool is_in_proportion = (width - 1) * image->image_height <= (height + 1) * image->image_width &&
                            (height - 1) * image->image_width <= (width + 1) * image->image_height;
    best->difference.has_other_shape &= !is_in_proportion;
    return try_cover(trial, (struct cover){image->image_width, image->image_height, false}, best, error) &&
           (!trial->comparison->may_be_padded ||
            try_cover(trial, (struct cover){width * halved, height * halved, false}, best, error)) &&
           (is_in_proportion ||
            (try_cover(trial, (struct cover){width * larger, height * larger, true}, best, error) &&
             try_cover(trial, (struct cover){width * smaller, height * smaller, true}, best, error)));
}

bool tiff_grids_compare(const struct tiff_comparison *comparison, struct tiff_difference *difference,
                        struct tiff_error *error)
{
    const struct tiff_pixel_grid *preview = comparison->preview;
    size_t cells = (size_t)preview->width * preview->height;
    unsigned channels = tiff_min(preview->channels, comparison->image->channels);
    TIFF_AUTO_FREE struct tiff_cell *bounds = tiff_allocate(cells * channels, sizeof *bounds, error);
    TIFF_AUTO_FREE bool *differs = tiff_allocate(cells, sizeof *differs, error);
    TIFF_AUTO_FREE uint32_t *queue = tiff_allocate(cells, sizeof *queue, error);
    if (!bounds || !differs || !queue)
        return false;
    bool is_rendered = comparison->values == TIFF_GRID_COLOURS;
    struct trial trial = {comparison,       comparison->is_lossy || is_rendered ? &lossy : &lossless,
                          channels,         is_rendered ? 1 : measure_contrast(comparison),
                          .bounds = bounds, .differs = differs,
                          .queue = queue};
    struct verdict best = {{.has_other_shape = true}, INFINITY};
    for (; trial.orientation < (comparison->may_turn ? ORIENTATIONS : 1); trial.orientation++)
        if (!try_orientation(&trial, &best, error))
            return false;
    *difference = best.difference;
    return true;
}

bool tiff_grid_is_coloured(const struct tiff_pixel_grid *grid)
{
    for (size_t i = 0; grid->channels == 3 && i < (size_t)grid->width * grid->height; i++) {
        const struct tiff_cell *rgb = grid->cells + 3 * i;
        if (fabsf(rgb[0].mean - rgb[1].mean) > 0.1F || fabsf(rgb[2].mean - rgb[1].mean) > 0.1F)
            return true;
    }
    return false;
}
