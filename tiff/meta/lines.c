#include "tiff/meta/lines.h"

#include "tiff/base/hash.h"

static struct tiff_span take_line(struct tiff_span *rest)
{
    struct tiff_span line = tiff_span_head(*rest, tiff_span_until(*rest, "\r\n"));
    *rest = tiff_span_from(*rest, line.size);
    tiff_span_skip(rest, "\r");
    tiff_span_skip(rest, "\n");
    return line;
}

bool tiff_lines_next(struct tiff_span *rest, struct tiff_span *line)
{
    while (rest->size > 0) {
        *line = take_line(rest);
        if (tiff_span_trim(*line).size > 0)
            return true;
    }
    return false;
}

size_t tiff_lines_count(struct tiff_span text)
{
    size_t count = 0;
    for (struct tiff_span line; tiff_lines_next(&text, &line);)
        count++;
    return count;
}

void tiff_lines_add(struct tiff_buffer *out, struct tiff_span item, bool is_first)
{
    if (!is_first)
        tiff_buffer_add_byte(out, '\n');
    for (size_t i = 0; i < item.size; i++)
        tiff_buffer_add_byte(out, item.at[i] == '\n' || item.at[i] == '\r' ? ' ' : item.at[i]);
}

struct tiff_indexed_line {
    struct tiff_span line, stored;
};

void tiff_line_index_free(struct tiff_line_index *index)
{
    free(index->items.items);
    tiff_map_free(&index->by_line);
}

struct wanted_line {
    const struct tiff_line_index *index;
    struct tiff_span line;
};

static bool has_line(const void *number, const void *context)
{
    const struct wanted_line *wanted = context;
    return tiff_span_equals(wanted->index->items.items[(uintptr_t)number - 1].line, wanted->line);
}

/* The address is mixed in, so that a file cannot choose lines that collide. */
static uint64_t key_of(const struct tiff_line_index *index, struct tiff_span line)
{
    return tiff_hash_bytes((uintptr_t)index + line.size, line.at, line.size);
}

static struct tiff_span *find(const struct tiff_line_index *index, struct tiff_span line)
{
    struct wanted_line wanted = {index, line};
    uintptr_t number = (uintptr_t)tiff_map_find(&index->by_line, key_of(index, line), has_line, &wanted);
    return number ? &index->items.items[number - 1].stored : NULL;
}

bool tiff_line_index_add(struct tiff_line_index *index, struct tiff_span *shown, struct tiff_span stored,
                         struct tiff_error *error)
{
    struct tiff_span line = take_line(shown);
    return find(index, line) ||
           (tiff_vector_add(&index->items, ((struct tiff_indexed_line){line, stored}), error) &&
            tiff_map_add(&index->by_line, key_of(index, line), (void *)(uintptr_t)index->items.count, error));
}

bool tiff_line_index_take(struct tiff_line_index *index, struct tiff_span line, struct tiff_span *stored)
{
    struct tiff_span *found = find(index, line);
    if (!found || found->size == 0)
        return false;
    *stored = *found;
    found->size = 0;
    return true;
}
