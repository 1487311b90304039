/* A read that is interrupted, or whose source has been overwritten, leaves nothing behind. */
#include "tiff/base/interrupt.h"

#include <semaphore.h>

#include "tests/support/disk.h"
#include "tests/support/raster.h"
#include "tiff/pixels/cache.h"
#include "tiff/view/picture.h"

static bool count_down(void *polls_left)
{
    return (*(_Atomic int *)polls_left)-- <= 0;
}

static struct tiff_view *open_picture(struct sample *sample)
{
    struct tiff_error error;
    TIFF_AUTO_IMAGE *image = tiff_image_load_pixels(raster_dir(sample, "ifd/0"), &error);
    struct tiff_view *view = image ? tiff_view_picture(image, TIFF_ALL_SAMPLES, &error) : NULL;
    assert_ok(view);
    return view;
}

static void build(struct builder *builder, struct raster raster, unsigned orientation)
{
    raster = raster_make(raster, 1);
    builder_start(builder, CLASSIC_LITTLE);
    raster_add(builder, &raster);
    builder_short(builder, TIFF_TAG_ORIENTATION, orientation);
    builder_page(builder);
    free(raster.pixels);
}

/* Interrupts at every poll in turn. The same view must then give the whole picture. */
static void interrupt_everywhere(struct raster raster, unsigned orientation, uint64_t cache_size)
{
    struct builder builder;
    struct sample whole, sample;
    struct tiff_error error;
    build(&builder, raster, orientation);
    sample_open(&whole, builder.bytes.data, builder.bytes.size, READ_ONLY);
    sample_read(&whole, "ifd/0/image.png");
    size_t size = whole.result.size;
    TIFF_AUTO_FREE uint8_t *got = tiff_allocate(size, 1, &error);
    assert_ok(got);
    int polls = 0;
    for (bool finished = false; !finished; polls++) {
        _Atomic int polls_left = polls;
        sample_open(&sample, builder.bytes.data, builder.bytes.size,
                    (struct sample_options){.salvage = true, .cache_size = cache_size});
        struct tiff_view *view = open_picture(&sample);
        tiff_interrupt_set(&(struct tiff_interrupt){count_down, (void *)&polls_left});
        finished = tiff_view_read(view, 0, got, size, &error);
        tiff_interrupt_set(NULL);
        assert_true(finished || error.code == EINTR);
        assert_ok(finished || tiff_view_read(view, 0, got, size, &error));
        assert_int_equal(memcmp(got, whole.result.data, size), 0);
        assert_string_equal(sample_read(&sample, "errors"), "");
        tiff_view_close(view);
        sample_close(&sample);
    }
    assert_true(polls > 4); /* one for each segment, at least */
    sample_close(&whole);
    builder_free(&builder);
}

TEST(an_interrupt_is_neither_remembered_nor_salvaged)
{
    struct raster floats = {
        32, 32, 8, .bits = 32, .format = TIFF_SAMPLE_FLOAT, .compression = TIFF_COMPRESSION_DEFLATE};
    interrupt_everywhere(floats, 1, 0);
    interrupt_everywhere(floats, 6, 0);
    interrupt_everywhere(floats, 1, 1);
    interrupt_everywhere((struct raster){32, 32, 8, .compression = TIFF_COMPRESSION_NONE}, 3, 0);
    interrupt_everywhere((struct raster){512, 768, 0, 256, 256, .compression = TIFF_COMPRESSION_PACKBITS}, 1,
                         1);
}

/* A source whose large reads wait for the test. */
static struct {
    const struct tiff_source_ops *ops;
    sem_t entered, opened;
} gate;

static bool read_through_gate(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                              struct tiff_error *error)
{
    if (size > 4096) {
        sem_post(&gate.entered);
        sem_wait(&gate.opened);
    }
    return gate.ops->read(source, offset, out, size, error);
}

static void *get_segment(void *image)
{
    return (void *)tiff_cache_get(image, 0, NULL);
}

/* The decoding cannot end until the interrupted reader has returned. */
static void check_interrupted_wait(uint32_t side, bool other_starts)
{
    struct builder builder;
    struct sample sample;
    struct tiff_error error;
    build(&builder, (struct raster){side, side, .compression = TIFF_COMPRESSION_PACKBITS}, 1);
    sample_open_built(&sample, &builder, READ_ONLY);
    struct tiff_image *image = tiff_image_load_pixels(raster_dir(&sample, "ifd/0"), &error);
    assert_ok(image);
    struct tiff_source_ops ops = *(gate.ops = sample.source->ops);
    ops.read = read_through_gate;
    sample.source->ops = &ops;
    sem_init(&gate.entered, 0, 0);
    sem_init(&gate.opened, 0, 0);

    pthread_t other = {0};
    if (other_starts) {
        assert_int_equal(pthread_create(&other, NULL, get_segment, image), 0);
        sem_wait(&gate.entered);
    }
    _Atomic int polls_left = 0;
    tiff_interrupt_set(&(struct tiff_interrupt){count_down, (void *)&polls_left});
    assert_refused(tiff_cache_get(image, 0, &error), EINTR, "interrupted");
    tiff_interrupt_set(NULL);
    if (!other_starts)
        assert_int_equal(pthread_create(&other, NULL, get_segment, image), 0);
    sem_post(&gate.opened);
    void *segment;
    pthread_join(other, &segment);
    assert_non_null(segment);
    assert_int_equal(tiff_cache_decodes(sample.file->cache), 1);
    tiff_cache_release(segment);
    tiff_image_release(image);
    sample_close(&sample);
}

TEST(an_interrupted_reader_waits_for_no_decoder)
{
    check_interrupted_wait(128, true);
    check_interrupted_wait(2048, false);
}

TEST(an_overwritten_source_is_not_salvaged)
{
    for (unsigned i = 0; i < 4; i++) {
        struct builder builder;
        struct sample sample;
        struct disk disk;
        struct tiff_error error;
        build(&builder,
              (struct raster){8, 8, .bits = 32, .format = TIFF_SAMPLE_FLOAT,
                              .compression = i % 2 ? TIFF_COMPRESSION_LZW : TIFF_COMPRESSION_NONE},
              i / 2 ? 6 : 1);
        disk_start(&disk, builder.bytes.data, builder.bytes.size);
        builder_free(&builder);
        sample_open_source(&sample, &disk.source, (struct sample_options){.salvage = true});
        struct tiff_view *view = open_picture(&sample);
        uint8_t got[512];
        disk.failure = ESTALE;
        disk.failing_read = disk.reads + 1;
        assert_refused(tiff_view_read(view, 0, got, view->size, &error), ESTALE, "");
        assert_ok(tiff_view_read(view, 0, got, view->size, &error));
        assert_string_equal(sample_read(&sample, "errors"), "");
        tiff_view_close(view);
        sample_close(&sample);
        disk_free(&disk);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_interrupt_is_neither_remembered_nor_salvaged),
        cmocka_unit_test(an_interrupted_reader_waits_for_no_decoder),
        cmocka_unit_test(an_overwritten_source_is_not_salvaged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
