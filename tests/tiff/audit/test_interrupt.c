/* An audit can be interrupted in each of its long loops, and the next one gives the full result. */
#include "tests/support/audit.h"
#include "tests/support/check.h"
#include "tiff/base/interrupt.h"

enum { STEPS = 6, STEP_SIZE = 512 << 10, ITEMS = 12 };

static bool count_down(void *polls_left)
{
    return (*(_Atomic int *)polls_left)-- <= 0;
}

/* Interrupts a read of `path` at every poll in turn, and returns how many polls there are. */
static int count_polls(void (*build)(struct builder *builder), const char *path)
{
    TIFF_AUTO_BUFFER expected = {0};
    for (int polls = -1;; polls++) {
        struct builder builder;
        struct sample sample;
        struct tiff_error error;
        _Atomic int polls_left = polls < 0 ? INT32_MAX : polls;
        const struct tiff_interrupt interrupt = {count_down, (void *)&polls_left};
        build(&builder);
        sample_open_built(&sample, &builder, READ_ONLY);
        tiff_interrupt_set(&interrupt);
        bool finished = sample_try_read(&sample, path, &error);
        tiff_interrupt_set(NULL);
        assert_int_equal(finished ? 0 : error.code, polls_left < 0 ? EINTR : 0);
        if (polls < 0) /* the first round is not interrupted */
            tiff_buffer_add_text(&expected, sample_read(&sample, path));
        assert_string_equal(sample_read(&sample, path), tiff_buffer_text(&expected));
        sample_close(&sample);
        if (finished && polls >= 0)
            return polls;
    }
}

static void build_page(struct builder *builder)
{
    audit_start(builder, CLASSIC_LITTLE);
    builder_page(builder);
}

static void build_trailing_data(struct builder *builder)
{
    static uint8_t bytes[STEPS * STEP_SIZE];
    memset(bytes, 0xC3, sizeof bytes);
    build_page(builder);
    builder_put(builder, bytes, sizeof bytes);
}

static void build_orphans(struct builder *builder)
{
    build_page(builder);
    for (int i = 0; i < ITEMS; i++) {
        audit_add_image(builder);
        builder_directory(builder);
    }
}

/* Each strip is one byte that does not decode. */
static void build_strips(struct builder *builder)
{
    uint64_t offsets[ITEMS], lengths[ITEMS];
    audit_start(builder, CLASSIC_LITTLE);
    for (int i = 0; i < ITEMS; i++) {
        offsets[i] = builder_put(builder, "x", 1);
        lengths[i] = 1;
    }
    builder_long(builder, TIFF_TAG_IMAGE_LENGTH, ITEMS);
    builder_long(builder, TIFF_TAG_ROWS_PER_STRIP, 1);
    builder_short(builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_LZW);
    builder_tag_numbers(builder, TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_LONG, offsets, ITEMS);
    builder_tag_numbers(builder, TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_TYPE_LONG, lengths, ITEMS);
    builder_page(builder);
}

TEST(the_scan_can_be_interrupted)
{
    assert_true(count_polls(build_trailing_data, FINDINGS) >= STEPS);
}

TEST(the_search_for_orphans_can_be_interrupted)
{
    assert_true(count_polls(build_orphans, FINDINGS) >= 2 * ITEMS);
}

TEST(decoding_every_segment_can_be_interrupted)
{
    assert_true(count_polls(build_strips, DEEP_FINDINGS) >= ITEMS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_scan_can_be_interrupted),
        cmocka_unit_test(the_search_for_orphans_can_be_interrupted),
        cmocka_unit_test(decoding_every_segment_can_be_interrupted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
