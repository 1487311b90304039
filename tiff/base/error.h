/* An error: an errno, and a sentence for the user. Thread-safe. */
#pragma once

#include <errno.h>
#include <stdbool.h>

#define TIFF_PRINTF(format_at, first_at) __attribute__((format(printf, format_at, first_at)))
#define TIFF_UNUSED __attribute__((unused))

enum { TIFF_MESSAGE_SIZE = 512 };

struct tiff_error {
    int code;
    char message[TIFF_MESSAGE_SIZE]; /* "the cause; the way out", with no capital and no full stop */
};

/* `error` may be NULL in all of these, where the caller needs no reason. */
void tiff_error_set(struct tiff_error *error, int code, const char *format, ...) TIFF_PRINTF(3, 4);
void tiff_error_prepend(struct tiff_error *error, const char *format, ...) TIFF_PRINTF(2, 3);
void tiff_error_append(struct tiff_error *error, const char *format, ...) TIFF_PRINTF(2, 3);

/* For `return tiff_fail(error, EIO, "...")`. Macros, so that analysers see the result. */
#define tiff_fail(...) (tiff_error_set(__VA_ARGS__), false)
#define tiff_fail_null(...) (tiff_error_set(__VA_ARGS__), NULL)
#define tiff_fail_as(error, cause) tiff_fail(error, (cause)->code, "%s", (cause)->message)
#define tiff_fail_null_as(error, cause) tiff_fail_null(error, (cause)->code, "%s", (cause)->message)
#define tiff_no_memory(error) tiff_fail(error, ENOMEM, "out of memory")
#define tiff_no_memory_null(error) tiff_fail_null(error, ENOMEM, "out of memory")
