#include "tiff/write/pixels/resample_method.h"

#include <math.h>

#include "tiff/base/extents.h"
#include "tiff/base/interrupt.h"
#include "tiff/meta/gdal_metadata.h"
#include "tiff/pixels/region.h"

/* The overview is searched for edges, where methods differ, in square blocks. */
enum { BLOCK_SIDE = 128, MAX_BLOCKS = 256, PIXELS_PER_BLOCK = 64, ENOUGH_VOTES = 128, MAX_SAMPLES = 4 };
/* The decoded bytes that the search may need, and the largest side of a footprint that it reads. */
enum { BUDGET = 64 << 20, MAX_FACTOR = 256 };
/* A larger footprint holds nearly any value by chance. */
enum { TELLING_FACTOR = 8 };

struct survey {
    struct tiff_image *overview, *image;
    unsigned edges;         /* overview pixels that differ from a neighbour */
    unsigned blends, picks; /* of those: values that are not under them; and that are, but are not the mean */
    unsigned firsts, middles;
    uint64_t cost;
    bool complete; /* every block was searched */
};

/* Palette indexes, masks, mosaics and CIELab cannot be averaged, and a double cannot hold 64-bit integers. */
static bool can_average(const struct tiff_layout *layout)
{
    return layout->photometric != TIFF_PHOTOMETRIC_PALETTE && layout->photometric != TIFF_PHOTOMETRIC_MASK &&
           layout->photometric != TIFF_PHOTOMETRIC_CFA && layout->photometric != TIFF_PHOTOMETRIC_CIELAB &&
           layout->bits > 1 && !tiff_format_is_complex(layout->format) &&
           (layout->bits <= 32 || layout->format == TIFF_SAMPLE_FLOAT);
}

/* On one axis: the pixels under one of the overview's. Writers round other ratios than whole ones in their
 * own ways, and more so when they make each level from the last, so `*margin` more may have been used. */
static struct tiff_extent under(uint32_t at, uint32_t small, uint32_t large, uint32_t *margin)
{
    *margin = large % small ? tiff_div_up(large, small) / 2 : 0;
    return tiff_extent_between(tiff_enlarge(at, small, large), tiff_enlarge(at + 1, small, large));
}

static bool vote(struct survey *survey, int sample, uint32_t x, uint32_t y, const uint8_t *own,
                 struct tiff_error *error)
{
    const struct tiff_layout *small = &survey->overview->layout, *large = &survey->image->layout;
    uint32_t margin_x, margin_y;
    struct tiff_extent across = under(x, small->width, large->width, &margin_x);
    struct tiff_extent down = under(y, small->height, large->height, &margin_y);
    uint32_t left = tiff_min(across.offset, margin_x), top = tiff_min(down.offset, margin_y);
    struct tiff_rect rect =
        tiff_rect_overlap((struct tiff_rect){across.offset - left, down.offset - top,
                                             left + across.length + margin_x, top + down.length + margin_y},
                          tiff_rect_of_image(large));
    size_t size = large->sample_size, row_size = rect.width * size;
    TIFF_AUTO_FREE uint8_t *samples = tiff_allocate(rect.height, row_size, error);
    struct tiff_error cause;
    if (!samples)
        return false;
    if (!tiff_region_read(survey->image, sample, rect, samples, row_size, &cause))
        return cause.code == EIO || tiff_fail_as(error, &cause);
    survey->cost += rect.height * row_size;
    survey->edges++;
    bool occurs = false;
    for (size_t at = 0; at < rect.height * row_size && !occurs; at += size)
        occurs = memcmp(samples + at, own, size) == 0;
    const uint8_t *first = samples + top * row_size + left * size;
    double sum = 0;
    for (size_t row = 0; row < down.length; row++)
        for (size_t column = 0; column < across.length; column++)
            sum += tiff_sample_get(large, first + row * row_size + column * size);
    double value = tiff_sample_get(large, own), mean = sum / (double)(across.length * down.length);
    double rounding = large->format == TIFF_SAMPLE_FLOAT ? fabs(value) / 1e6 : 0.5;
    survey->blends += !occurs && !isnan(value);
    survey->picks += occurs && fabs(value - mean) > rounding;
    survey->firsts += memcmp(first, own, size) == 0;
    survey->middles += memcmp(first + down.length / 2 * row_size + across.length / 2 * size, own, size) == 0;
    return true;
}

/* The decoded bytes of the segments under a rectangle. */
static uint64_t cost_of(const struct tiff_layout *layout, struct tiff_rect rect)
{
    struct tiff_rect grid = tiff_rect_in_segments(layout, rect);
    return tiff_mul(tiff_layout_shape(layout, 0).size, (uint64_t)grid.width * grid.height);
}

static bool search_block(struct survey *survey, int sample, struct tiff_rect block, struct tiff_error *error)
{
    const struct tiff_layout *layout = &survey->overview->layout;
    size_t size = layout->sample_size, row_size = block.width * size;
    TIFF_AUTO_FREE uint8_t *samples = tiff_allocate(block.height, row_size, error);
    if (!samples || !tiff_may_continue(error) ||
        !tiff_region_read(survey->overview, sample, block, samples, row_size, error))
        return false;
    unsigned end = survey->edges + PIXELS_PER_BLOCK;
    for (uint32_t y = 0; y < block.height; y++) {
        for (uint32_t x = 0; x < block.width && survey->edges < end; x++) {
            const uint8_t *own = samples + y * row_size + x * size;
            bool is_edge = (x > 0 && memcmp(own, own - size, size) != 0) ||
                           (x + 1 < block.width && memcmp(own, own + size, size) != 0) ||
                           (y > 0 && memcmp(own, own - row_size, size) != 0) ||
                           (y + 1 < block.height && memcmp(own, own + row_size, size) != 0);
            if (is_edge && !vote(survey, sample, block.x + x, block.y + y, own, error))
                return false;
        }
    }
    return true;
}

/* The first block is under the edit, where the image has been decoded already. A large prime spreads the
 * rest. */
static bool search(struct survey *survey, struct tiff_rect near, struct tiff_error *error)
{
    const uint64_t stride = 1000000007;
    const struct tiff_layout *small = &survey->overview->layout, *large = &survey->image->layout;
    uint64_t across = tiff_div_up(small->width, BLOCK_SIDE),
             count = across * tiff_div_up(small->height, BLOCK_SIDE);
    uint64_t first = (uint64_t)near.y * small->height / large->height / BLOCK_SIDE * across +
                     (uint64_t)near.x * small->width / large->width / BLOCK_SIDE;
    for (uint64_t i = 0; i < count; i++) {
        if (i >= MAX_BLOCKS || survey->cost > BUDGET || survey->blends + survey->picks >= ENOUGH_VOTES)
            return true;
        uint64_t number = (first + i * stride) % count;
        struct tiff_rect block =
            tiff_rect_overlap((struct tiff_rect){number % across * BLOCK_SIDE, number / across * BLOCK_SIDE,
                                                 BLOCK_SIDE, BLOCK_SIDE},
                              tiff_rect_of_image(small));
        unsigned edges = survey->edges;
        for (int sample = 0; sample < (int)tiff_min(small->samples, MAX_SAMPLES); sample++)
            if (!search_block(survey, sample, block, error))
                return false;
        survey->cost = tiff_add(survey->cost, cost_of(small, block));
        if (survey->edges > edges)
            survey->cost = tiff_add(survey->cost, tiff_layout_shape(large, 0).size);
    }
    survey->complete = true;
    return true;
}

enum stated { STATES_NOTHING, STATES_PICKING, STATES_BLENDING };

/* Newer versions of GDAL name the method, on the overview or on the image. */
static bool read_stated(const struct tiff_image *image, const char *name, enum stated *stated,
                        struct tiff_error *error)
{
    TIFF_AUTO_GDAL_METADATA metadata = {0};
    struct tiff_error cause;
    if (*stated != STATES_NOTHING)
        return true;
    if (!tiff_gdal_metadata_read(image->ifd, &metadata, &cause))
        return (cause.code != ENOMEM && cause.code != EINTR) || tiff_fail_as(error, &cause);
    for (struct tiff_gdal_item item = {0}; tiff_gdal_metadata_next(&metadata, &item);)
        if (strcasecmp(item.name, name) == 0)
            *stated = strncasecmp(item.value, "NEAR", 4) == 0 || strcasecmp(item.value, "MODE") == 0
                          ? STATES_PICKING
                          : STATES_BLENDING;
    return true;
}

/* Averaging classes invents new ones, while picking from a photograph only looks rougher. So where the
 * evidence fits both, it picks. */
static bool was_averaged(const struct survey *survey, enum stated stated)
{
    enum { PICKS_PER_BLEND = 20 };
    if (stated == STATES_PICKING)
        return false;
    if (survey->blends + survey->picks > 0)
        return survey->blends * PICKS_PER_BLEND > survey->picks;
    return stated == STATES_BLENDING || survey->overview->layout.compression == TIFF_COMPRESSION_JPEG ||
           (survey->edges == 0 && survey->complete);
}

bool tiff_resample_method_find(struct tiff_image *overview, struct tiff_image *image, struct tiff_rect near,
                               struct tiff_resample_method *method, struct tiff_error *error)
{
    const struct tiff_layout *small = &overview->layout, *large = &image->layout;
    uint32_t factor = tiff_max(large->width / small->width, large->height / small->height);
    enum stated stated = STATES_NOTHING;
    if (!read_stated(overview, "RESAMPLING", &stated, error) ||
        !read_stated(image, "OVERVIEW_RESAMPLING", &stated, error))
        return false;
    if (factor > TELLING_FACTOR && method->measured) {
        method->averages &= stated != STATES_PICKING;
        method->stays_within = false;
        return true;
    }
    struct survey survey = {.overview = overview, .image = image, .complete = factor > MAX_FACTOR};
    struct tiff_error cause;
    /* Damage in the overview ends the search. Resampling reports it if it matters. */
    if (!survey.complete && !search(&survey, near, &cause) && (cause.code == ENOMEM || cause.code == EINTR))
        return tiff_fail_as(error, &cause);
    bool averaged = was_averaged(&survey, stated);
    *method = (struct tiff_resample_method){
        .averages = averaged && can_average(large),
        .picks_first = !averaged && survey.firsts > survey.middles,
        .stays_within = !averaged && survey.blends == 0 && survey.picks > 0 &&
                        tiff_max(survey.firsts, survey.middles) == survey.edges,
        .measured = survey.edges > 0,
    };
    return true;
}
