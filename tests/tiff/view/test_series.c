/* A series as image.npy and as image.zarr: its bytes, and how often its segments are decoded for them. */
#include <stdio.h>

#include "tests/support/raster.h"
#include "tiff/base/pool.h"
#include "tiff/pixels/cache.h"
#include "tiff/view/npy.h"
#include "tiff/view/zarr/array.h"

enum { MOST_PAGES = 40 };

struct stack {
    struct sample sample;
    struct raster pages[MOST_PAGES];
    unsigned count;
};

static void open_stack(struct stack *stack, struct raster like, unsigned count, uint64_t seed,
                       struct sample_options options)
{
    struct builder builder;
    builder_start(&builder, FORMAT_NUMBER(seed));
    stack->count = count;
    for (unsigned i = 0; i < count; i++) {
        stack->pages[i] = raster_make(like, seed + i);
        raster_add(&builder, &stack->pages[i]);
        builder_page(&builder);
    }
    sample_open_built(&stack->sample, &builder, options);
}

static void close_stack(struct stack *stack)
{
    sample_close(&stack->sample);
    for (unsigned i = 0; i < stack->count; i++)
        free(stack->pages[i].pixels);
}

static uint64_t decodes_of(struct stack *stack)
{
    struct tiff_file *file = stack->sample.file;
    tiff_pool_wait(file->pool, &file->jobs);
    return tiff_cache_decodes(file->cache);
}

static struct tiff_view *open_path(struct sample *sample, const char *path)
{
    struct tiff_error error;
    struct node node;
    assert_ok(node_resolve(root_of(sample->volume), path, &node, &error));
    struct tiff_view *view = node_open(&node, &error);
    assert_ok(view);
    return view;
}

static struct tiff_zarr_array array_of(struct sample *sample)
{
    struct tiff_error error;
    struct tiff_zarr_array array;
    const struct tiff_series *series = tiff_series_find(sample->file, 0, &error);
    assert_ok(series && tiff_zarr_array(series, 0, &array, &error));
    return array;
}

/* Both read and lent. */
static void assert_range(struct sample *sample, struct tiff_view *view, uint64_t offset,
                         const uint8_t *wanted, size_t size)
{
    struct tiff_error error;
    struct tiff_loan loan;
    if (!wanted)
        fail_with("out of memory");
    if (view->ops->lend(view, offset, size, &loan)) {
        assert_in_range(loan.size, 1, size);
        assert_int_equal(memcmp(loan.data ? loan.data : tiff_source_memory(sample->source) + loan.offset,
                                wanted, loan.size),
                         0);
        if (loan.give_back)
            loan.give_back(loan.token);
    }
    TIFF_AUTO_FREE uint8_t *got = tiff_allocate(size, 1, &error);
    assert_ok(got && tiff_view_read(view, offset, got, size, &error));
    assert_int_equal(memcmp(got, wanted, size), 0);
}

/* `at` counts chunks along c, z, y and x. */
static void assert_chunk(struct stack *stack, const struct tiff_zarr_array *array, const unsigned at[4])
{
    const struct raster *page = &stack->pages[at[1]];
    char path[100], c[16] = "", z[16] = "";
    if (page->samples > 1)
        snprintf(c, sizeof c, "%u/", at[0]);
    if (stack->count > 1)
        snprintf(z, sizeof z, "%u/", at[1]);
    snprintf(path, sizeof path, "series/0/image.zarr/0/%s%s%u/%u", c, z, at[2], at[3]);
    TIFF_AUTO_VIEW *view = open_path(&stack->sample, path);
    size_t size = raster_sample_size(page), width = array->chunk_width, height = array->chunk_height;
    assert_int_equal(view->size, array->chunk_samples * height * width * size);
    TIFF_AUTO_BUFFER wanted = {0};
    for (size_t sample = 0; sample < array->chunk_samples; sample++)
        for (size_t y = at[2] * height; y < (at[2] + 1) * height; y++)
            for (size_t x = at[3] * width; x < (at[3] + 1) * width; x++)
                if (x < page->width && y < page->height)
                    tiff_buffer_add(&wanted, raster_at(page, x, y, at[0] + sample), size);
                else
                    tiff_buffer_add_zeros(&wanted, size);
    assert_range(&stack->sample, view, 0, wanted.data, wanted.size);
    assert_range(&stack->sample, view, wanted.size / 3, wanted.data + wanted.size / 3,
                 wanted.size - wanted.size / 3);
}

static void assert_all_chunks(struct stack *stack)
{
    struct tiff_zarr_array array = array_of(&stack->sample);
    const struct raster *first = &stack->pages[0];
    unsigned at[4];
    for (at[0] = 0; at[0] * array.chunk_samples < first->samples; at[0]++)
        for (at[1] = 0; at[1] < stack->count; at[1]++)
            for (at[2] = 0; at[2] * array.chunk_height < first->height; at[2]++)
                for (at[3] = 0; at[3] * array.chunk_width < first->width; at[3]++)
                    assert_chunk(stack, &array, at);
}

TEST(any_stack_that_libtiff_writes)
{
    uint64_t seed = 11;
    for (unsigned round = 0; round < 150; round++) {
        struct raster like = raster_random(&seed);
        free(tiff_steal(&like.pixels));
        struct stack stack;
        open_stack(&stack, like, 1 + round % 3, round, (struct sample_options){.cache_size = round % 4 == 0});
        TIFF_AUTO_BUFFER all = {0};
        for (unsigned i = 0; i < stack.count; i++)
            tiff_buffer_add(&all, stack.pages[i].pixels, raster_size(&like));
        struct tiff_view *view = open_path(&stack.sample, "series/0/image.npy");
        assert_int_equal(view->size, TIFF_NPY_HEADER_SIZE + all.size);
        for (int i = 0; i < 4; i++) {
            uint64_t offset = i && all.size ? random_below(&seed, all.size) : 0;
            assert_range(&stack.sample, view, TIFF_NPY_HEADER_SIZE + offset, all.data + offset,
                         all.size - offset);
        }
        tiff_view_close(view);
        assert_all_chunks(&stack);
        close_stack(&stack);
    }
}

static const struct raster tiled = {.width = 64,
                                    .height = 64,
                                    .samples = 3,
                                    .tile_width = 16,
                                    .tile_length = 16,
                                    .compression = TIFF_COMPRESSION_LZW};

TEST(listing_and_opening_decode_nothing)
{
    struct stack stack;
    open_stack(&stack, tiled, 2, 0, READ_ONLY);
    struct sample *sample = &stack.sample;
    assert_string_equal(sample_list(sample, "series/0"), "info.json image.npy image.zarr preview.png ");
    assert_string_equal(sample_list(sample, "series/0/image.zarr"), ".zgroup .zattrs .zmetadata 0 ");
    assert_string_equal(sample_list(sample, "series/0/image.zarr/0"), ".zarray .zattrs 0 ");
    assert_string_equal(sample_list(sample, "series/0/image.zarr/0/0/1/3"), "0 1 2 3 ");
    assert_contains(sample_read(sample, "series/0/image.zarr/.zmetadata"),
                    "\"shape\": [3, 2, 64, 64], \"chunks\": [3, 1, 16, 16]");
    assert_false(sample_has(sample, "series/0/image.zarr/1") ||
                 sample_has(sample, "series/0/image.zarr/0/1") ||
                 sample_has(sample, "series/0/image.zarr/0/0/1/3/4"));
    tiff_view_close(open_path(sample, "series/0/image.npy"));
    tiff_view_close(open_path(sample, "series/0/image.zarr/0/0/1/3/3"));
    tiff_view_close(open_path(sample, "series/0/preview.png"));
    assert_int_equal(decodes_of(&stack), 0);
    close_stack(&stack);
}

TEST(chunks_in_order_are_decoded_ahead_and_once)
{
    struct stack stack;
    open_stack(&stack, tiled, 3, 0, READ_ONLY);
    struct tiff_zarr_array array = array_of(&stack.sample);
    for (unsigned i = 0; i < 16; i++) {
        assert_chunk(&stack, &array, (unsigned[]){0, 0, i / 4, i % 4});
        assert_true(i > 0 || decodes_of(&stack) == 1);
    }
    assert_in_range(decodes_of(&stack), 17, 32);
    assert_all_chunks(&stack);
    assert_int_equal(decodes_of(&stack), 48);
    close_stack(&stack);
}

static uint64_t decodes_for_planes(unsigned step, size_t bytes_of_each)
{
    struct stack stack;
    open_stack(&stack, (struct raster){.width = 16, .height = 16, .compression = TIFF_COMPRESSION_LZW},
               MOST_PAGES, 0, READ_ONLY);
    struct tiff_view *view = open_path(&stack.sample, "series/0/image.npy");
    for (uint64_t i = 0; i < 8; i++)
        assert_range(&stack.sample, view, TIFF_NPY_HEADER_SIZE + i * step * 256, stack.pages[i * step].pixels,
                     bytes_of_each);
    uint64_t decodes = decodes_of(&stack);
    tiff_view_close(view);
    close_stack(&stack);
    return decodes;
}

TEST(only_whole_planes_in_order_are_decoded_ahead)
{
    assert_in_range(decodes_for_planes(1, 256), 9, 16);
    assert_int_equal(decodes_for_planes(3, 256), 8);
    assert_int_equal(decodes_for_planes(1, 2), 8);
}

/* A page whose segments are all sparse, so that it can be of any size. */
static void open_sparse(struct sample *sample, struct raster shape)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    uint64_t rows = shape.tile_length ? shape.tile_length : shape.rows_per_strip;
    uint64_t count = tiff_div_up(shape.height, rows) * (shape.planar ? shape.samples : 1) *
                     (shape.tile_width ? tiff_div_up(shape.width, shape.tile_width) : 1);
    TIFF_AUTO_FREE uint64_t *zeros = tiff_allocate_zeroed(count, sizeof *zeros, NULL);
    builder_grey(&builder, shape.width, shape.height, "", 0);
    builder_short(&builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_LZW);
    builder_short(&builder, TIFF_TAG_SAMPLES_PER_PIXEL, shape.samples);
    builder_short(&builder, TIFF_TAG_PLANAR_CONFIGURATION, 1 + shape.planar);
    builder_long(&builder, shape.tile_width ? TIFF_TAG_TILE_LENGTH : TIFF_TAG_ROWS_PER_STRIP, rows);
    if (shape.tile_width)
        builder_long(&builder, TIFF_TAG_TILE_WIDTH, shape.tile_width);
    builder_tag_numbers(&builder, TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_LONG, zeros, count);
    builder_tag_numbers(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_TYPE_LONG, zeros, count);
    builder_page(&builder);
    sample_open_built(sample, &builder, READ_ONLY);
}

TEST(strips_are_grouped_or_split)
{
    uint64_t seed = 5;
    for (int round = 0; round < 400; round++) {
        struct raster shape = {.width = 1 + random_below(&seed, 2U << random_below(&seed, 25)),
                               .height = 1 + random_below(&seed, 2U << random_below(&seed, 12)),
                               .samples = 1 + random_below(&seed, 4),
                               .planar = round % 2};
        shape.rows_per_strip = 1 + random_below(&seed, shape.height) / (1 + round % 50);
        struct sample sample;
        open_sparse(&sample, shape);
        struct tiff_zarr_array array = array_of(&sample);
        uint64_t whole = (uint64_t)shape.width * shape.height * shape.samples;
        assert_in_range(array.chunk_size, tiff_min(whole, 256 << 10), tiff_min(whole, 8 << 20));
        sample_close(&sample);
    }
}

struct counter {
    struct listing listing;
    uint64_t count;
};

static bool count_entry(struct listing *listing, uint64_t position TIFF_UNUSED, const char *name TIFF_UNUSED,
                        const struct node *node TIFF_UNUSED)
{
    ((struct counter *)listing)->count++;
    return true;
}

TEST(sparse_chunks_are_absent_and_a_listing_resumes_anywhere)
{
    struct sample sample;
    open_sparse(
        &sample,
        (struct raster){.width = 48, .height = 160000, .samples = 1, .tile_width = 16, .tile_length = 16});
    assert_contains(sample_read(&sample, "series/0/image.zarr/0/.zarray"), "\"fill_value\": 0,");
    assert_string_equal(sample_list(&sample, "series/0/image.zarr/0/9999"), "");
    assert_false(sample_has(&sample, "series/0/image.zarr/0/9999/0"));
    struct tiff_error error;
    struct node level;
    struct counter counter = {{9000, count_entry}, 0};
    assert_ok(node_resolve(root_of(sample.volume), "series/0/image.zarr/0", &level, &error) &&
              node_list(&level, &counter.listing, &error));
    assert_int_equal(counter.count, 2 + 10000 - 9000);
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_stack_that_libtiff_writes),
        cmocka_unit_test(listing_and_opening_decode_nothing),
        cmocka_unit_test(chunks_in_order_are_decoded_ahead_and_once),
        cmocka_unit_test(only_whole_planes_in_order_are_decoded_ahead),
        cmocka_unit_test(strips_are_grouped_or_split),
        cmocka_unit_test(sparse_chunks_are_absent_and_a_listing_resumes_anywhere),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
