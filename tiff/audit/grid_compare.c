#include "tiff/audit/grid_compare.h"

#include <math.h>

enum {
    ORIENTATIONS = 8,
    NEIGHBOURHOOD = 2, /* cells that are this near belong to one place */
    LEAST_CELLS = 2,
    LEAST_LOSSY_CELLS = 4,
};

struct span {
    size_t first, end;
};

/* Clears the differing cells that are connected to `first`. Returns how many there are, and their hull. */
static size_t take_place(const struct tiff_alignment *alignment, uint32_t *queue, uint32_t first,
                         struct tiff_rect *hull)
{
    size_t count = 1, width = alignment->x.count;
    queue[0] = first;
    alignment->differs[first] = false;
    *hull = (struct tiff_rect){0};
    for (size_t i = 0; i < count; i++) {
        size_t x = queue[i] % width, y = queue[i] / width;
        *hull = tiff_rect_hull(*hull, (struct tiff_rect){x, y, 1, 1});
        for (size_t row = y - tiff_min(y, NEIGHBOURHOOD);
             row <= y + NEIGHBOURHOOD && row < alignment->y.count; row++)
            for (size_t column = x - tiff_min(x, NEIGHBOURHOOD);
                 column <= x + NEIGHBOURHOOD && column < width; column++)
                if (alignment->differs[row * width + column]) {
                    alignment->differs[row * width + column] = false;
                    queue[count++] = row * width + column;
                }
    }
    return count;
}

/* The cells at the rim of a retouch still agree, so the place is widened by them. */
static struct span pixels_of(const struct tiff_grid_axis *axis, uint32_t first, uint32_t count,
                             uint32_t pixels)
{
    return (struct span){fmax(0, (axis->start + (first - 1.0) * axis->step) * pixels),
                         fmin(pixels, ceil((axis->start + (first + count + 1.0) * axis->step) * pixels))};
}

struct verdict {
    struct tiff_difference difference;
    double share;    /* of the cells that differ */
    uint32_t *queue; /* room for each cell */
};

/* Keeps the result in `best` if it is the closest so far. */
static bool judge(const struct tiff_alignment *alignment, struct verdict *best, struct tiff_error *error)
{
    if (!tiff_mark_differing_cells(alignment, error))
        return false;
    size_t cells = (size_t)alignment->x.count * alignment->y.count, largest = 0, total = 0, places = 0;
    struct tiff_rect hull = {0}, area = {0};
    for (size_t i = 0; i < cells; i++) {
        size_t count = alignment->differs[i] ? take_place(alignment, best->queue, i, &hull) : 0;
        if (count < (alignment->comparison->is_lossy ? LEAST_LOSSY_CELLS : LEAST_CELLS))
            continue;
        places++;
        total += count;
        area = count > largest ? hull : area;
        largest = tiff_max(largest, count);
    }
    if ((double)total / (double)cells < best->share) {
        const struct tiff_pixel_grid *image = alignment->comparison->image;
        struct span x = pixels_of(&alignment->x, area.x, area.width, image->image_width);
        struct span y = pixels_of(&alignment->y, area.y, area.height, image->image_height);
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

static struct tiff_grid_axis axis_of(uint32_t cells, uint32_t pixels, uint32_t image_pixels, double length,
                                     bool is_centred)
{
    double share = length / image_pixels;
    return (struct tiff_grid_axis){cells, is_centred ? (1 - share) / 2 : 0, share / cells,
                                   (double)cells / pixels, share != 1 || image_pixels % pixels != 0};
}

static bool try_cover(struct tiff_alignment *alignment, struct cover cover, struct verdict *best,
                      struct tiff_error *error)
{
    const struct tiff_pixel_grid *image = alignment->comparison->image,
                                 *preview = alignment->comparison->preview;
    bool turned = alignment->orientation & TIFF_TRANSPOSE;
    if (best->share == 0)
        return true;
    alignment->x = axis_of(turned ? preview->height : preview->width,
                           turned ? preview->image_height : preview->image_width, image->image_width,
                           cover.width, cover.is_centred);
    alignment->y = axis_of(turned ? preview->width : preview->height,
                           turned ? preview->image_width : preview->image_height, image->image_height,
                           cover.height, cover.is_centred);
    if (!judge(alignment, best, error))
        return false;
    if (best->share == 0 || alignment->comparison->values != TIFF_GRID_COLOURS)
        return true;
    struct tiff_tone_curve curves[3];
    if (!tiff_match_tones(alignment, curves, error))
        return false;
    struct tiff_alignment toned = *alignment;
    toned.curves = curves;
    return judge(&toned, best, error);
}

/* A preview of another shape may be squeezed, or have bars, or show the middle, or be padded to whole tiles.
 */
static bool try_orientation(struct tiff_alignment *alignment, struct verdict *best, struct tiff_error *error)
{
    const struct tiff_pixel_grid *image = alignment->comparison->image,
                                 *preview = alignment->comparison->preview;
    bool turned = alignment->orientation & TIFF_TRANSPOSE;
    double width = turned ? preview->image_height : preview->image_width;
    double height = turned ? preview->image_width : preview->image_height;
    double across = image->image_width / width, down = image->image_height / height;
    double larger = fmax(across, down), smaller = fmin(across, down), halved = exp2(ceil(log2(larger)));
    bool is_in_proportion = (width - 1) * image->image_height <= (height + 1) * image->image_width &&
                            (height - 1) * image->image_width <= (width + 1) * image->image_height;
    best->difference.has_other_shape &= !is_in_proportion;
    return try_cover(alignment, (struct cover){image->image_width, image->image_height, false}, best,
                     error) &&
           (!alignment->comparison->may_be_padded ||
            try_cover(alignment, (struct cover){width * halved, height * halved, false}, best, error)) &&
           (is_in_proportion ||
            (try_cover(alignment, (struct cover){width * larger, height * larger, true}, best, error) &&
             try_cover(alignment, (struct cover){width * smaller, height * smaller, true}, best, error)));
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
    struct tiff_alignment alignment = {.comparison = comparison,
                                       .channels = channels,
                                       .contrast = is_rendered ? 1 : tiff_measure_contrast(comparison),
                                       .bounds = bounds,
                                       .differs = differs};
    struct verdict best = {{.has_other_shape = true}, INFINITY, queue};
    for (; alignment.orientation < (comparison->may_turn ? ORIENTATIONS : 1); alignment.orientation++)
        if (!try_orientation(&alignment, &best, error))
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
