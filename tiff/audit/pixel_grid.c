#include "tiff/audit/pixel_grid.h"

#include <math.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/progress.h"
#include "tiff/pixels/unpack.h"
#include "tiff/view/colour/convert.h"
#include "tiff/view/reduce.h"
#include "tiff/view/samples.h"

enum { MAX_VALUES = 3 << 20, MAX_ROW_SAMPLES = 4 << 20, CHUNK_SIZE = 1 << 20, LARGEST_COLOUR = 8 };

/* The rows of one row of cells are gathered column by column, which the compiler can vectorise. */
struct gatherer {
    struct tiff_pixel_grid *grid;
    size_t count;  /* of values in a row */
    float *values; /* the row that is being added */
    float *least, *greatest, *sum;
    uint32_t y, rows; /* the next row, and how many have been gathered */
};

static void free_gatherer(struct gatherer *gatherer)
{
    free(gatherer->values);
}

static void clear_columns(struct gatherer *gatherer)
{
    for (size_t i = 0; i < gatherer->count; i++) {
        gatherer->least[i] = INFINITY;
        gatherer->greatest[i] = -INFINITY;
        gatherer->sum[i] = 0;
    }
    gatherer->rows = 0;
}

static bool start(struct gatherer *gatherer, struct tiff_pixel_grid *grid, uint32_t side,
                  struct tiff_error *error)
{
    double width = grid->image_width, height = grid->image_height;
    double scale =
        fmin(fmin(1, side / fmax(width, height)), sqrt(MAX_VALUES / (width * height * grid->channels)));
    unsigned most_cells = MAX_VALUES / grid->channels;
    grid->width = fmax(1, fmin(round(width * scale), most_cells));
    grid->height = fmax(1, fmin(round(height * scale), most_cells));
    grid->cells =
        tiff_allocate((uint64_t)grid->width * grid->height * grid->channels, sizeof *grid->cells, error);
    size_t count = (size_t)grid->image_width * grid->channels;
    float *room = grid->cells ? tiff_allocate(4 * count, sizeof *room, error) : NULL;
    if (!room)
        return false;
    *gatherer = (struct gatherer){grid, count, room, room + count, room + 2 * count, room + 3 * count, 0, 0};
    clear_columns(gatherer);
    return true;
}

static void finish_cells(struct gatherer *gatherer, uint32_t row)
{
    const struct tiff_pixel_grid *grid = gatherer->grid;
    struct tiff_cell *out = tiff_pixel_grid_at(grid, 0, row);
    for (uint64_t x = 0, first = 0, end; x < grid->width; x++, first = end) {
        end = tiff_div_up((x + 1) * grid->image_width, grid->width);
        for (unsigned channel = 0; channel < grid->channels; channel++) {
            struct tiff_cell cell = {INFINITY, -INFINITY, 0};
            double sum = 0;
            for (size_t at = first * grid->channels + channel; at < end * grid->channels;
                 at += grid->channels) {
                cell.least = gatherer->least[at] < cell.least ? gatherer->least[at] : cell.least;
                cell.greatest =
                    gatherer->greatest[at] > cell.greatest ? gatherer->greatest[at] : cell.greatest;
                sum += gatherer->sum[at];
            }
            cell.mean = sum / (double)((end - first) * gatherer->rows);
            *out++ = cell;
        }
    }
    clear_columns(gatherer);
}

static void gather(const float *restrict values, float *restrict least, float *restrict greatest,
                   float *restrict sum, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        least[i] = values[i] < least[i] ? values[i] : least[i];
        greatest[i] = values[i] > greatest[i] ? values[i] : greatest[i];
        sum[i] += values[i];
    }
}

static void add_row(struct gatherer *gatherer)
{
    const struct tiff_pixel_grid *grid = gatherer->grid;
    gather(gatherer->values, gatherer->least, gatherer->greatest, gatherer->sum, gatherer->count);
    gatherer->rows++;
    uint64_t row = (uint64_t)gatherer->y++ * grid->height / grid->image_height;
    if ((uint64_t)gatherer->y * grid->height / grid->image_height != row)
        finish_cells(gatherer, row);
}

static void hide(struct gatherer *gatherer, size_t x, unsigned channels)
{
    for (size_t at = x * gatherer->grid->channels; channels--; at++) {
        gatherer->least[at] = -INFINITY;
        gatherer->greatest[at] = INFINITY;
    }
}

static float limit(float value)
{
    return value > -TIFF_GRID_EXTREME ? value < TIFF_GRID_EXTREME ? value : TIFF_GRID_EXTREME
                                      : -TIFF_GRID_EXTREME;
}

static void read_samples(const struct tiff_layout *layout, const uint8_t *restrict row, float *restrict out,
                         unsigned channels)
{
    size_t count = (size_t)layout->width * channels, size = layout->sample_size;
    bool is_whole = channels == layout->samples, is_unsigned = layout->format == TIFF_SAMPLE_UNSIGNED;
    if (is_whole && is_unsigned && size == 1) {
        for (size_t i = 0; i < count; i++)
            out[i] = row[i];
    } else if (is_whole && is_unsigned && size == 2) {
        for (size_t i = 0; i < count; i++)
            out[i] = (float)(row[2 * i] | row[2 * i + 1] << 8);
    } else {
        for (size_t x = 0; x < layout->width; x++)
            for (size_t i = 0; i < channels; i++)
                *out++ = limit((float)tiff_sample_get(layout, row + (x * layout->samples + i) * size));
    }
}

struct reader {
    struct tiff_reduction reduction;
    struct tiff_converter *converter; /* NULL for TIFF_GRID_SAMPLES */
    struct tiff_view *samples, *mask;
    uint8_t *chunk, *mask_chunk, *converted;
};

static void free_reader(struct reader *reader)
{
    tiff_view_close(reader->samples);
    tiff_view_close(reader->mask);
    if (reader->converter)
        tiff_converter_free(reader->converter);
    tiff_reduction_free(&reader->reduction);
    free(reader->chunk);
    free(reader->mask_chunk);
    free(reader->converted);
}

/* Resamplers that weigh colours by alpha leave no reliable colour where it is low. */
static void take_samples(struct gatherer *gatherer, const struct reader *reader, const uint8_t *row,
                         const uint8_t *mask)
{
    const struct tiff_reduction *reduction = &reader->reduction;
    const struct tiff_layout *layout = &reduction->image->layout;
    unsigned channels = gatherer->grid->channels;
    read_samples(layout, row, gatherer->values, channels);
    const struct tiff_channel *alpha = &reduction->colour.channels[reduction->colour.colours];
    if (reduction->colour.alpha && alpha->sample < channels)
        for (size_t x = 0; x < layout->width; x++)
            if (gatherer->values[x * channels + alpha->sample] * fmax(alpha->scale, 1.0 / UINT16_MAX) < 0.25)
                hide(gatherer, x, alpha->sample);
    for (size_t x = 0; mask && x < layout->width; x++, mask += reduction->mask->layout.sample_size)
        if (tiff_sample_get(&reduction->mask->layout, mask) == 0)
            hide(gatherer, x, channels);
}

/* A thumbnail may show any background behind pixels that are not opaque. */
static void take_colours(struct gatherer *gatherer, const struct reader *reader, const uint8_t *row,
                         const uint8_t *mask)
{
    const struct tiff_reduction *reduction = &reader->reduction;
    size_t width = reduction->image->layout.width, step = reduction->colour.png_depth / 8;
    tiff_convert(reader->converter, row, reader->converted, width);
    if (reduction->hiding)
        tiff_hide(&(struct tiff_hide_job){reduction->hiding, &reduction->colour, &reduction->no_data, row,
                                          mask, mask ? reduction->mask->layout.sample_size : 0, width},
                  reader->converted);
    const uint8_t *in = reader->converted;
    float *out = gatherer->values;
    for (size_t x = 0; x < width; x++) {
        for (unsigned i = 0; i < reduction->colours; i++, in += step)
            *out++ = (float)(in[0] << 8 | in[step - 1]) * (1.0F / UINT16_MAX);
        if (reduction->has_alpha && *in < UINT8_MAX)
            hide(gatherer, x, reduction->colours);
        in += reduction->has_alpha ? step : 0;
    }
}

static bool read_rows(struct gatherer *gatherer, struct reader *reader, struct tiff_error *error)
{
    struct tiff_image *image = reader->reduction.image, *mask = reader->reduction.mask;
    const struct tiff_layout *layout = &image->layout;
    size_t row_size = layout->width * tiff_pixel_size(layout, TIFF_ALL_SAMPLES);
    size_t mask_size = mask ? (size_t)layout->width * mask->layout.sample_size : 0;
    size_t step = tiff_min(tiff_div_up(CHUNK_SIZE, row_size), layout->height);
    if (!(reader->chunk = tiff_allocate(step, row_size, error)) ||
        !(reader->converted = tiff_allocate(layout->width, LARGEST_COLOUR, error)) ||
        !(reader->samples = tiff_view_samples(image, TIFF_ALL_SAMPLES, error)) ||
        (mask && (!(reader->mask_chunk = tiff_allocate(step, mask_size, error)) ||
                  !(reader->mask = tiff_view_samples(mask, TIFF_ALL_SAMPLES, error)))))
        return false;
    TIFF_PROGRESS(progress, "comparing a preview", "rows", layout->height);
    for (uint64_t y = 0; y < layout->height; y += step) {
        size_t rows = tiff_min(step, layout->height - y);
        if (!tiff_may_continue(error) ||
            !tiff_view_read(reader->samples, y * row_size, reader->chunk, rows * row_size, error) ||
            (mask &&
             !tiff_view_read(reader->mask, y * mask_size, reader->mask_chunk, rows * mask_size, error)))
            return false;
        if (tiff_image_in_pieces(image)->was_salvaged)
            return tiff_fail(error, EIO, "a part does not decode");
        for (size_t i = 0; i < rows; i++) {
            (reader->converter ? take_colours : take_samples)(gatherer, reader, reader->chunk + i * row_size,
                                                              mask ? reader->mask_chunk + i * mask_size
                                                                   : NULL);
            add_row(gatherer);
        }
        progress.done += rows;
    }
    return true;
}

bool tiff_pixel_grid_of_image(struct tiff_pixel_grid *grid, struct tiff_image *image,
                              enum tiff_grid_values values, uint32_t side, struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    TIFF_CLEANUP(free_reader) struct reader reader = {0};
    TIFF_CLEANUP(free_gatherer) struct gatherer gatherer = {0};
    *grid = (struct tiff_pixel_grid){layout->width, layout->height,
                                     .channels = tiff_min(layout->samples, TIFF_GRID_MAX_CHANNELS)};
    if ((uint64_t)layout->width * layout->samples > MAX_ROW_SAMPLES)
        return tiff_fail(error, EFBIG, "a row has over four million samples");
    if (!tiff_reduction_init(&reader.reduction, image, 0, TIFF_ALL_SAMPLES, error))
        return false;
    if (values == TIFF_GRID_COLOURS) {
        grid->channels = reader.reduction.colours;
        grid->is_stretched = reader.reduction.colour.stretched;
        if (!(reader.converter = tiff_reduction_converter(&reader.reduction, error)))
            return false;
    }
    return start(&gatherer, grid, side, error) && read_rows(&gatherer, &reader, error);
}

bool tiff_pixel_grid_of_thumbnail(struct tiff_pixel_grid *grid, const struct tiff_jpeg_thumbnail *thumbnail,
                                  struct tiff_error *error)
{
    TIFF_CLEANUP(free_gatherer) struct gatherer gatherer = {0};
    *grid = (struct tiff_pixel_grid){thumbnail->width, thumbnail->height, .channels = thumbnail->samples};
    if (!start(&gatherer, grid, UINT32_MAX, error))
        return false;
    const uint8_t *in = thumbnail->pixels;
    for (uint32_t y = 0; y < thumbnail->height; y++) {
        for (size_t i = 0; i < gatherer.count; i++)
            gatherer.values[i] = (float)*in++ / UINT8_MAX;
        add_row(&gatherer);
    }
    return true;
}

void tiff_pixel_grid_free(struct tiff_pixel_grid *grid)
{
    free(tiff_steal(&grid->cells));
}
