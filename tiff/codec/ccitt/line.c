#include "tiff/codec/ccitt/line.h"

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/base/memory.h"

enum { SPARE_CHANGES = 16 };

bool ccitt_lines_allocate(struct ccitt_lines *lines, uint32_t width, uint64_t capacity,
                          struct tiff_error *error)
{
    uint64_t each = capacity + SPARE_CHANGES;
    uint32_t *memory = tiff_allocate(each, 2 * sizeof *memory, error);
    if (!memory)
        return false;
    memory[0] = memory[each] = 0;
    *lines = (struct ccitt_lines){width, capacity, {memory + 1, 0}, {memory + each + 1, 0}, memory};
    ccitt_lines_restart(lines);
    return true;
}

void ccitt_lines_free(struct ccitt_lines *lines)
{
    free(lines->memory);
}

void ccitt_lines_restart(struct ccitt_lines *lines)
{
    lines->current.count = 0;
    ccitt_lines_advance(lines, 0);
}

void ccitt_lines_advance(struct ccitt_lines *lines, uint32_t end)
{
    struct ccitt_line line = lines->current;
    if (line.count % 2 != 0)
        line.changes[line.count++] = end;
    for (size_t i = 0; i < 3; i++)
        line.changes[line.count + i] = lines->width;
    lines->current = (struct ccitt_line){lines->above.changes, 0};
    lines->above = line;
}

void ccitt_lines_scan(struct ccitt_lines *lines, const uint8_t *row)
{
    uint32_t *change = lines->current.changes;
    uint64_t before = 0;
    for (uint64_t x = 0; x < lines->width; x += 64) {
        unsigned count = tiff_min(lines->width - x, 64), size = (count + 7) / 8;
        uint64_t pixels = size == 8 ? tiff_load(row + x / 8, 8, true)
                                    : tiff_load(row + x / 8, size, true) << (64 - 8 * size);
        uint64_t changed = (pixels ^ (before << 63 | pixels >> 1)) & UINT64_MAX << (64 - count);
        while (changed != 0) {
            unsigned at = __builtin_clzll(changed);
            *change++ = x + at;
            changed ^= (uint64_t)1 << (63 - at);
        }
        before = pixels;
    }
    lines->current.count = change - lines->current.changes;
    lines->current.changes[lines->current.count] = lines->width;
    lines->current.changes[lines->current.count + 1] = lines->width;
}

/* Each change inverts the rest of its word of 64 pixels; then each word hands its last colour on. So no
 * branch depends on the length of a run. */
void ccitt_line_paint(struct ccitt_line line, uint32_t width, uint8_t *row)
{
    size_t size = 8 * ((size_t)width / 64 + 1);
    memset(row, 0, size);
    if (line.count == 0)
        return;
    for (size_t i = 0; i < line.count; i++) {
        uint32_t x = line.changes[i];
        uint8_t *word = row + x / 64 * 8;
        tiff_store(word, 8, false, tiff_load(word, 8, false) ^ UINT64_MAX >> x % 64);
    }
    uint64_t colour = 0;
    for (uint8_t *word = row; word < row + size; word += 8) {
        uint64_t pixels = tiff_load(word, 8, false);
        tiff_store(word, 8, true, pixels ^ colour);
        colour ^= -(pixels & 1);
    }
}
