/* Bytes, rasters, and the programs that turn one into the other. */
#include "tests/support/jpeg_rig.h"

#include <spawn.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tiff/base/bytes.h"

enum { COMMAND_NOT_FOUND = 127, OPTIONS_SIZE = 200 };

static struct block {
    struct block *next;
    void *memory;
} * blocks;

void *jpeg_rig_allocate(size_t size)
{
    struct block *block = malloc(sizeof *block);
    if (!block)
        abort();
    *block = (struct block){blocks, calloc(size + 1, 1)};
    blocks = block;
    if (!block->memory)
        abort();
    return block->memory;
}

int jpeg_rig_teardown(void **state TIFF_UNUSED)
{
    while (blocks) {
        struct block *block = blocks;
        blocks = block->next;
        free(block->memory);
        free(block);
    }
    return 0;
}

struct bytes bytes_copy(const void *data, size_t size)
{
    struct bytes copy = {jpeg_rig_allocate(size), size};
    if (size)
        memcpy(copy.data, data, size);
    return copy;
}

struct bytes bytes_join(struct bytes first, struct bytes second)
{
    struct bytes both = {jpeg_rig_allocate(first.size + second.size), first.size + second.size};
    memcpy(both.data, first.data, first.size);
    memcpy(both.data + first.size, second.data, second.size);
    return both;
}

struct bytes bytes_between(struct bytes whole, size_t start, size_t end)
{
    assert_true(start <= end && end <= whole.size);
    return bytes_copy(whole.data + start, end - start);
}

struct bytes bytes_padded(struct bytes start, size_t size)
{
    assert_true(start.size <= size);
    return bytes_join(start, (struct bytes){jpeg_rig_allocate(size - start.size), size - start.size});
}

size_t bytes_find_marker(struct bytes stream, size_t from, uint8_t marker)
{
    const uint8_t *found = memmem(stream.data + from, stream.size - from, (const uint8_t[]){0xFF, marker}, 2);
    if (!found)
        fail_with("there is no marker %02X", marker);
    return found - stream.data;
}

size_t bytes_find_data(struct bytes stream)
{
    size_t scan = bytes_find_marker(stream, 0, 0xDA) + 2;
    return scan + tiff_load(stream.data + scan, 2, true);
}

int bytes_to_file(struct bytes bytes)
{
    int fd = memfd_create("jpeg", 0);
    assert_int_equal(pwrite(fd, bytes.data, bytes.size, 0), bytes.size);
    return fd;
}

struct bytes bytes_from_file(int fd)
{
    size_t size = lseek(fd, 0, SEEK_END);
    struct bytes bytes = {jpeg_rig_allocate(size), size};
    assert_int_equal(pread(fd, bytes.data, size, 0), size);
    close(fd);
    return bytes;
}

struct raster raster_blank(uint32_t width, uint32_t height, unsigned samples, unsigned bits)
{
    struct raster raster = {width, height, samples, bits, NULL};
    raster.values = jpeg_rig_allocate(raster_count(raster) * sizeof *raster.values);
    return raster;
}

struct raster raster_photo(uint32_t width, uint32_t height, unsigned samples, unsigned bits)
{
    struct raster raster = raster_blank(width, height, samples, bits);
    uint64_t seed = 1;
    for (size_t i = 0; i < raster_count(raster); i++) {
        size_t sample = i % samples, x = i / samples % width, y = i / samples / width;
        int64_t phase = (x * (500 + 300 * sample) + y * (1100 - 200 * sample) + 30000 * sample) % 100000;
        raster.values[i] = (6000 + llabs(phase - 50000) + random_below(&seed, 2000)) >> (16 - bits);
    }
    return raster;
}

struct raster raster_noise(uint32_t width, uint32_t height, unsigned samples, unsigned bits)
{
    struct raster raster = raster_blank(width, height, samples, bits);
    uint64_t seed = bits;
    for (size_t i = 0; i < raster_count(raster); i++)
        raster.values[i] = random_below(&seed, 1U << bits);
    return raster;
}

struct raster raster_crop(struct raster whole, uint32_t x, uint32_t y, uint32_t width, uint32_t height)
{
    struct raster part = raster_blank(width, height, whole.samples, whole.bits);
    for (uint32_t row = 0; row < height && y + row < whole.height; row++)
        for (uint32_t column = 0; column < width && x + column < whole.width; column++)
            memcpy(raster_at(part, column, row), raster_at(whole, x + column, y + row),
                   whole.samples * sizeof *whole.values);
    return part;
}

struct raster raster_plane(struct raster whole, unsigned sample)
{
    struct raster plane = raster_blank(whole.width, whole.height, 1, whole.bits);
    for (size_t i = 0; i < raster_count(plane); i++)
        plane.values[i] = whole.values[i * whole.samples + sample];
    return plane;
}

/* As in a PNM file: one byte a sample, or two with the high one first. */
struct bytes raster_bytes(struct raster raster)
{
    unsigned size = raster.bits > 8 ? 2 : 1;
    struct bytes bytes = {jpeg_rig_allocate(raster_count(raster) * size), raster_count(raster) * size};
    for (size_t i = 0; i < raster_count(raster); i++)
        tiff_store(bytes.data + i * size, size, true, raster.values[i]);
    return bytes;
}

void assert_rasters_near(struct raster got, struct raster wanted, unsigned tolerance)
{
    if (got.width != wanted.width || got.height != wanted.height || got.samples != wanted.samples)
        fail_with("%u x %u x %u, not %u x %u x %u", got.width, got.height, got.samples, wanted.width,
                  wanted.height, wanted.samples);
    for (size_t i = 0; i < raster_count(got); i++)
        if (abs(got.values[i] - wanted.values[i]) > (int)tolerance)
            fail_with("sample %zu of pixel %zu, %zu is %u, not %u", i % got.samples,
                      i / got.samples % got.width, i / got.samples / got.width, got.values[i],
                      wanted.values[i]);
}

static struct bytes to_pnm(struct raster raster)
{
    char header[64];
    int size = snprintf(header, sizeof header, "P%d\n%u %u\n%u\n", raster.samples == 1 ? 5 : 6, raster.width,
                        raster.height, (1U << raster.bits) - 1);
    return bytes_join(bytes_copy(header, size), raster_bytes(raster));
}

static struct raster from_pnm(struct bytes pnm)
{
    assert_true(pnm.size > 2);
    char *at = (char *)pnm.data + 2;
    uint32_t width = strtoul(at, &at, 10), height = strtoul(at, &at, 10), largest = strtoul(at, &at, 10);
    struct raster raster =
        raster_blank(width, height, pnm.data[1] == '5' ? 1 : 3, __builtin_popcount(largest));
    unsigned size = largest > UINT8_MAX ? 2 : 1;
    const uint8_t *values = (uint8_t *)at + 1;
    assert_int_equal(pnm.data + pnm.size - values, raster_count(raster) * size);
    for (size_t i = 0; i < raster_count(raster); i++)
        raster.values[i] = tiff_load(values + i * size, size, true);
    return raster;
}

static struct bytes run(const char *program, const char *options, struct bytes input)
{
    int in = bytes_to_file(input), out = bytes_to_file(bytes_copy("", 0)), status = -1;
    char command[2 * OPTIONS_SIZE];
    snprintf(command, sizeof command,
             strcmp(program, "jpeg") ? "exec %s %s /dev/fd/%d >/dev/fd/%d"
                                     : "exec %s %s /dev/fd/%d /dev/fd/%d >/dev/null",
             program, options, in, out);
    pid_t child;
    if (!posix_spawnp(&child, "bash", NULL, NULL, (char *[]){"bash", "-c", command, NULL}, environ))
        waitpid(child, &status, 0);
    close(in);
    struct bytes output = bytes_from_file(out);
    if (WIFEXITED(status) && WEXITSTATUS(status) == COMMAND_NOT_FOUND)
        skip();
    if (status != 0 || !output.size)
        fail_with("failed: %s", command);
    return output;
}

TIFF_PRINTF(3, 0)
static struct bytes encode(const char *program, struct raster raster, const char *format, va_list arguments)
{
    char options[OPTIONS_SIZE];
    vsnprintf(options, sizeof options, format, arguments);
    return run(program, options, to_pnm(raster));
}

struct bytes cjpeg(struct raster raster, const char *options, ...)
{
    va_list arguments;
    va_start(arguments, options);
    struct bytes stream = encode("cjpeg", raster, options, arguments);
    va_end(arguments);
    return stream;
}

struct bytes reference_encode(struct raster raster, const char *options, ...)
{
    va_list arguments;
    va_start(arguments, options);
    struct bytes stream = encode("jpeg", raster, options, arguments);
    va_end(arguments);
    return stream;
}

struct raster djpeg(struct bytes stream, const char *options)
{
    return from_pnm(run("djpeg", options, stream));
}

struct raster reference_decode(struct bytes stream, const char *options)
{
    return from_pnm(run("jpeg", options, stream));
}
