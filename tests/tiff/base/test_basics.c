/* Errors, buffers, escaping, the pool, and files as sources. */
#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/check.h"
#include "tiff/base/checked.h"
#include "tiff/base/escape.h"
#include "tiff/base/pool.h"
#include "tiff/io/source.h"

TEST(a_message_can_be_built_from_itself_and_is_cut_to_size)
{
    struct tiff_error error;
    tiff_error_set(&error, EIO, "cause");
    tiff_error_set(&error, EINVAL, "(%s)", error.message);
    tiff_error_prepend(&error, "path: ");
    tiff_error_append(&error, "; way out");
    assert_string_equal(error.message, "path: (cause); way out");
    tiff_error_append(&error, "%1000s", "");
    tiff_error_append(&error, "more");
    assert_int_equal(strlen(error.message), TIFF_MESSAGE_SIZE - 1);
}

TEST(a_buffer_grows_and_its_failure_sticks)
{
    struct tiff_error error;
    TIFF_AUTO_BUFFER buffer = {0};
    tiff_buffer_add_decimal(&buffer, UINT64_MAX);
    tiff_buffer_printf(&buffer, "%200s", "end");
    assert_int_equal(strlen(tiff_buffer_text(&buffer)), 220);
    assert_memory_equal(buffer.data, "18446744073709551615 ", 21);
    tiff_buffer_add_zeros(&buffer, UINT64_MAX);
    tiff_buffer_add_byte(&buffer, 'x');
    assert_int_equal(buffer.size, 220);
    assert_refused(tiff_buffer_check(&buffer, &error), ENOMEM, "memory");
    assert_refused(tiff_allocate(UINT64_MAX / 2, 4, &error), ENOMEM, "memory");
}

TEST(text_from_a_file_cannot_steer_a_terminal)
{
    /* An escape, a quote, Latin-1, UTF-8, a C1 control, an override of direction, and an overlong slash. */
    static const char text[] = "\x1b\"\\\n\xeb"
                               "\xc3\xab\xc2\x9b\xe2\x80\xae\xe2\x80\xac\xc0\xaf";
    TIFF_AUTO_BUFFER line = {0};
    TIFF_AUTO_BUFFER json = {0};
    TIFF_AUTO_BUFFER message = {0};
    tiff_escape(&line, text, sizeof text);
    tiff_escape_json(&json, text, sizeof text);
    tiff_escape_message(&message, "\"a\\b\"\r");
    assert_string_equal(
        tiff_buffer_text(&line),
        "\\x1b\\\"\\\\\\n\\xeb\xc3\xab\\xc2\\x9b\\xe2\\x80\\xae\\xe2\\x80\\xac\\xc0\\xaf\\x00");
    assert_string_equal(tiff_buffer_text(&json),
                        "\"\\u001b\\\"\\\\\\n\xc3\xab\xc3\xab\\u009b\\u202e\\u202c\xc3\x80\xc2\xaf\\u0000\"");
    assert_string_equal(tiff_buffer_text(&message), "\"a\\b\"\\r");
}

TEST(every_code_point_comes_back_from_utf8)
{
    TIFF_AUTO_BUFFER bytes = {0};
    for (uint32_t point = 0, read = 0; point <= 0x10FFFF; point += 1 + point / 512) {
        bytes.size = 0;
        tiff_utf8_add(&bytes, point);
        bool is_surrogate = point >= 0xD800 && point <= 0xDFFF;
        assert_int_equal(tiff_utf8_next(bytes.data, bytes.size, &read), is_surrogate ? 0 : bytes.size);
        assert_true(is_surrogate || read == point);
        assert_int_equal(tiff_utf8_next(bytes.data, bytes.size - 1, &read), 0);
    }
}

struct sum {
    struct tiff_pool *pool;
    _Atomic uint64_t total;
};

static bool add_index(uint64_t index, void *context, struct tiff_error *error)
{
    ((struct sum *)context)->total += index;
    return index < 100 || tiff_fail(error, EIO, "index %ju", (uintmax_t)index);
}

static bool add_hundred(uint64_t index TIFF_UNUSED, void *context, struct tiff_error *error)
{
    return tiff_pool_for_each(((struct sum *)context)->pool, 100, add_index, context, error);
}

TEST(loops_on_the_pool_nest_and_give_the_first_failure)
{
    struct tiff_error error;
    struct sum sum = {.pool = tiff_pool_new(3, &error)};
    assert_ok(tiff_pool_for_each(sum.pool, 50, add_hundred, &sum, &error));
    assert_int_equal(sum.total, 50 * 4950);
    for (int round = 0; round < 50; round++) {
        assert_false(tiff_pool_for_each(sum.pool, 1000, add_index, &sum, &error));
        assert_string_equal(error.message, "index 100");
    }

    tiff_pool_free(sum.pool);
}

TEST(a_file_source_starts_at_its_offset_and_notices_strangers)
{
    struct tiff_error error;
    char bytes[5] = "";
    int fd = memfd_create("source", 0);
    assert_int_equal(write(fd, "skip0123456789", 14), 14);
    assert_refused(tiff_source_from_fd(fd, 14, &error), EINVAL, "past the end");
    struct tiff_source *source = tiff_source_from_fd(fd, 4, &error);
    assert_ok(source);
    assert_ok(tiff_source_read(source, 6, bytes, 4, &error));
    assert_string_equal(bytes, "6789");
    assert_refused(tiff_source_read(source, 7, bytes, 4, &error), EIO, "pass the end");
    assert_int_equal(ftruncate(fd, 8), 0);
    assert_refused(tiff_source_read(source, 2, bytes, 4, &error), EIO, "shrunk");
    assert_int_equal(tiff_source_next_data(source, 6), 6);
    assert_true(tiff_source_changed_elsewhere(source));
    tiff_source_close(source);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_can_be_built_from_itself_and_is_cut_to_size),
        cmocka_unit_test(a_buffer_grows_and_its_failure_sticks),
        cmocka_unit_test(text_from_a_file_cannot_steer_a_terminal),
        cmocka_unit_test(every_code_point_comes_back_from_utf8),
        cmocka_unit_test(loops_on_the_pool_nest_and_give_the_first_failure),
        cmocka_unit_test(a_file_source_starts_at_its_offset_and_notices_strangers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
