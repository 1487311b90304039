/* A growable byte buffer. It remembers a failed allocation, so check once, at the end. Not thread-safe. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "tiff/base/error.h"
#include "tiff/base/memory.h"

/* Starts as {0}. Where `data` is not NULL, there is room for one byte after `size`. */
struct tiff_buffer {
    uint8_t *data;
    size_t size, capacity;
    bool failed;
};

#define TIFF_AUTO_BUFFER TIFF_CLEANUP(tiff_buffer_free) struct tiff_buffer

void tiff_buffer_free(struct tiff_buffer *buffer);

/* Room for `size` more bytes at the end, or NULL. The caller adds what it used to `buffer->size`. */
uint8_t *tiff_buffer_room(struct tiff_buffer *buffer, uint64_t size);

void tiff_buffer_add(struct tiff_buffer *buffer, const void *bytes, size_t size);
void tiff_buffer_add_byte(struct tiff_buffer *buffer, uint8_t byte);
void tiff_buffer_add_zeros(struct tiff_buffer *buffer, uint64_t size);
void tiff_buffer_add_text(struct tiff_buffer *buffer, const char *text);
void tiff_buffer_add_decimal(struct tiff_buffer *buffer, uint64_t number);
void tiff_buffer_add_integer(struct tiff_buffer *buffer, unsigned size, bool big_endian, uint64_t value);
void tiff_buffer_printf(struct tiff_buffer *buffer, const char *format, ...) TIFF_PRINTF(2, 3);

/* The contents with a NUL after them; "" if there are none. */
const char *tiff_buffer_text(struct tiff_buffer *buffer);

/* False with ENOMEM if anything could not be added. */
bool tiff_buffer_check(const struct tiff_buffer *buffer, struct tiff_error *error);
