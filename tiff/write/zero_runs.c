#include "tiff/write/zero_runs.h"

#include "tiff/base/interrupt.h"
#include "tiff/base/signature.h"

/* A short read is charged as a whole chunk, since it may cost a seek. */
enum { CHUNK_SIZE = 64 << 10, FIRST_ALLOWANCE = 4 << 20, READ_PER_ALLOCATED = 4 };

/* Takes in zeros that lie just before those counted so far, which are free already if they are enough. */
static void add_zeros(struct tiff_zero_runs *search, struct tiff_extent found, struct tiff_extent_set *space)
{
    const uint64_t pending = search->zeros < TIFF_SHORTEST_FREE_RUN ? search->zeros : 0;
    search->zeros += found.length;
    /* If memory runs out, free space is forgotten; that only makes the file grow sooner. */
    if (search->zeros >= TIFF_SHORTEST_FREE_RUN)
        tiff_extent_set_add(space, (struct tiff_extent){found.offset, found.length + pending}, NULL);
}

static void search_chunk(struct tiff_zero_runs *search, struct tiff_extent chunk, const uint8_t *bytes,
                         struct tiff_extent_set *space)
{
    size_t end = chunk.length;
    if (tiff_zero_span(bytes, end) == end) {
        add_zeros(search, chunk, space);
        return;
    }
    while (end > 0) {
        size_t start = end;
        while (start > 0 && bytes[start - 1] == 0)
            start--;
        add_zeros(search, (struct tiff_extent){chunk.offset + start, end - start}, space);
        if (start == 0)
            break;
        search->zeros = 0;
        end = start - 1;
    }
}

/* Searches the end of `rest`, and returns how many bytes that was. */
static uint64_t search_end_of(struct tiff_zero_runs *search, struct tiff_source *source,
                              struct tiff_extent rest, uint8_t *bytes, struct tiff_extent_set *space)
{
    const uint64_t end = tiff_extent_end(rest), size = tiff_min(rest.length, CHUNK_SIZE);
    search->spent += CHUNK_SIZE;
    /* No edit leaves a hole at the end of the file: another program has set that length, to reserve room. */
    if (end == source->size && tiff_source_next_data(source, end - 1) >= end)
        return rest.length;
    if (tiff_source_next_data(source, rest.offset) >= end) {
        add_zeros(search, rest, space);
        return rest.length;
    }
    if (!tiff_source_read(source, end - size, bytes, size, NULL))
        return rest.length;
    search_chunk(search, (struct tiff_extent){end - size, size}, bytes, space);
    return size;
}

bool tiff_zero_runs_search(struct tiff_zero_runs *search, struct tiff_source *source,
                           struct tiff_extent_set *space, struct tiff_error *error)
{
    const uint64_t allowance = tiff_add(FIRST_ALLOWANCE, tiff_mul(search->allocated, READ_PER_ALLOCATED));
    TIFF_AUTO_FREE uint8_t *bytes = NULL;
    while (search->gaps && search->gaps_done < search->gaps->count && search->spent < allowance) {
        const struct tiff_extent gap = search->gaps->items[search->gaps->count - 1 - search->gaps_done];
        if (gap.length < TIFF_SHORTEST_FREE_RUN || search->bytes_done == gap.length) {
            search->gaps_done++;
            search->bytes_done = search->zeros = 0;
            continue;
        }
        if (!tiff_may_continue(error) || (!bytes && !(bytes = tiff_allocate(CHUNK_SIZE, 1, error))))
            return false;
        const struct tiff_extent rest = {gap.offset, gap.length - search->bytes_done};
        search->bytes_done += search_end_of(search, source, rest, bytes, space);
    }
    return true;
}
