#include "tiff/view/zarr/array.h"

#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/pixels/region.h"

enum {
    SMALLEST_CHUNK = 256 << 10,
    GROUPED_CHUNK = 1 << 20,
    SPLIT_CHUNK = 4 << 20,
    LARGEST_CHUNK = 8 << 20,
    LARGEST_TILE = 64 << 20, /* a larger one is split like a strip, since a chunk is made in memory */
};

char tiff_zarr_dimension_of(char letter)
{
    switch (letter) {
    case 'T':
        return 't';
    case 'C':
    case 'S':
        return 'c';
    default:
        return 'z';
    }
}

/* Divides `length` into equal parts of at most `most`, so that the last one needs little padding. */
static uint64_t even_part(uint64_t length, uint64_t most)
{
    return tiff_div_up(length, tiff_div_up(length, tiff_max(most, 1)));
}

static void choose_chunk(struct tiff_zarr_array *array, const struct tiff_image *page)
{
    const struct tiff_layout *layout = &page->layout;
    bool has_tiles = layout->tiled && !page->whole; /* the pieces of a huge JPEG are grouped like strips */
    bool is_small = (uint64_t)layout->width * layout->height < SMALLEST_CHUNK / layout->sample_size;
    array->chunk_samples = layout->planar && (has_tiles || !is_small) ? 1 : array->series->samples;
    uint64_t pixel_size = (uint64_t)array->chunk_samples * layout->sample_size;
    uint64_t width = layout->segment_width, height = layout->segment_height;
    if (!has_tiles || tiff_mul(width * height, pixel_size) > LARGEST_TILE) {
        width = tiff_min(width, layout->width);
        height = tiff_min(height, layout->height);
        uint64_t row_size = width * pixel_size, size = tiff_mul(row_size, height);
        if (size < SMALLEST_CHUNK) {
            height = tiff_min(height * even_part(layout->down, GROUPED_CHUNK / size), layout->height);
            uint64_t columns = tiff_div_up(SMALLEST_CHUNK, row_size * height);
            width = tiff_min(width * columns, layout->width);
        } else if (size > LARGEST_CHUNK) {
            height = even_part(height, SPLIT_CHUNK / row_size);
            if (row_size > LARGEST_CHUNK)
                width = even_part(width, SPLIT_CHUNK / pixel_size);
        }
    }
    array->chunk_width = width;
    array->chunk_height = height;
    array->chunk_size = width * height * pixel_size;
}

static void add_dimension(struct tiff_zarr_array *array, char name, uint64_t length, uint64_t chunk_length)
{
    uint64_t chunks = tiff_div_up(length, chunk_length);
    array->dimensions[array->rank++] = (struct tiff_zarr_dimension){name, length, chunk_length, chunks};
    array->chunk_count = tiff_mul(array->chunk_count, chunks);
}

bool tiff_zarr_array(const struct tiff_series *series, size_t level, struct tiff_zarr_array *array,
                     struct tiff_error *error)
{
    if (level >= tiff_zarr_levels(series))
        return tiff_fail(error, ENOENT, "there is no such level");
    TIFF_AUTO_IMAGE *page = tiff_image_load_pixels(series->levels.items[level].first_page, error);
    if (!page)
        return false;
    const struct tiff_image *pieces = tiff_image_in_pieces(page);
    *array = (struct tiff_zarr_array){.series = series,
                                      .level = level,
                                      .chunk_count = 1,
                                      .segment_size = tiff_layout_shape(&pieces->layout, 0).size};
    choose_chunk(array, pieces);
    for (const char *name = "tcz"; *name; name++) {
        bool has_samples = tiff_zarr_dimension_of(series->sample_letter) == *name;
        uint64_t length = has_samples ? series->samples : 1;
        for (unsigned i = 0; i < series->axis_count; i++)
            if (tiff_zarr_dimension_of(series->axes[i].letter) == *name)
                length *= series->axes[i].length;
        if (length > 1)
            add_dimension(array, *name, length, has_samples ? array->chunk_samples : 1);
    }
    add_dimension(array, 'y', series->levels.items[level].height, array->chunk_height);
    add_dimension(array, 'x', series->levels.items[level].width, array->chunk_width);
    return array->chunk_count >> TIFF_ZARR_CHUNK_BITS == 0 ||
           tiff_fail(error, ENOENT, "the series has too many chunks");
}

/* Takes the position along the fastest axis that is still folded into `*position`. */
static uint64_t take(uint64_t *position, uint64_t length)
{
    uint64_t taken = *position % length;
    *position /= length;
    return taken;
}

struct tiff_zarr_place tiff_zarr_place(const struct tiff_zarr_array *array, uint64_t chunk)
{
    const struct tiff_series *series = array->series;
    uint64_t start['z' - 'c' + 1] = {0}; /* by the dimension's name */
    for (const struct tiff_zarr_dimension *at = array->dimensions + array->rank; at-- > array->dimensions;)
        start[at->name - 'c'] = take(&chunk, at->chunks) * at->chunk_length;

    uint64_t sample = take(&start[tiff_zarr_dimension_of(series->sample_letter) - 'c'], series->samples);
    uint64_t plane = 0, stride = 1;
    for (unsigned i = series->axis_count; i--; stride *= series->axes[i].length)
        plane += stride *
                 take(&start[tiff_zarr_dimension_of(series->axes[i].letter) - 'c'], series->axes[i].length);

    const struct tiff_level *level = &series->levels.items[array->level];
    struct tiff_rect rect = {start['x' - 'c'], start['y' - 'c'], array->chunk_width, array->chunk_height};
    return (struct tiff_zarr_place){
        plane,
        array->chunk_samples < series->samples ? (int)sample
                                               : tiff_series_plane(series, array->level, plane).sample,
        tiff_rect_overlap(rect, (struct tiff_rect){0, 0, level->width, level->height})};
}

static bool read_fill(const struct tiff_zarr_array *array, struct tiff_no_data *no_data,
                      struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *first = tiff_image_load(array->series->levels.items[array->level].first_page, error);
    return first && tiff_no_data_read(first, no_data, error);
}

bool tiff_zarr_has_chunk(const struct tiff_zarr_array *array, uint64_t chunk, bool *present,
                         struct tiff_error *error)
{
    struct tiff_zarr_place place = tiff_zarr_place(array, chunk);
    struct tiff_plane plane = tiff_series_plane(array->series, array->level, place.plane);
    /* The chunk of a missing plane is there, so that reading it can fail. */
    *present = true;
    if (!plane.dir || plane.frame > 0)
        return true;
    TIFF_AUTO_IMAGE *page = tiff_series_load(array->series, array->level, place.plane, error);
    struct tiff_no_data own, fill;
    bool sparse;
    if (!page || !tiff_region_is_sparse(page, place.sample, place.rect, false, &sparse, error))
        return false;
    if (!sparse || plane.dir == array->series->levels.items[array->level].first_page) {
        *present = !sparse;
        return true;
    }
    if (!tiff_no_data_read(page, &own, error) || !read_fill(array, &fill, error))
        return false;
    *present = memcmp(own.fill, fill.fill, array->series->sample_size) != 0;
    return true;
}

bool tiff_zarr_find_fill(const struct tiff_zarr_array *array, struct tiff_no_data *no_data, bool *needed,
                         struct tiff_error *error)
{
    const struct tiff_level *level = &array->series->levels.items[array->level];
    if (!read_fill(array, no_data, error))
        return false;
    *needed = no_data->stated;
    for (size_t i = 0; i < level->runs.count && !*needed; i++) {
        TIFF_AUTO_IMAGE *page = tiff_image_load_pixels(level->runs.items[i].dir, error);
        if (!page || !tiff_may_continue(error) ||
            !tiff_region_is_sparse(page, TIFF_ALL_SAMPLES, tiff_rect_of_image(&page->layout), true, needed,
                                   error))
            return false;
    }
    return true;
}
