#include "tiff/write/space.h"

#include <string.h>

enum { ZEROS_AT_ONCE = 1 << 20, TRAILER_SIZE = 4 };

void tiff_space_free(struct tiff_space *space)
{
    tiff_sum_tree_clear(&space->free.runs);
    free(space->taken.items);
}

struct tiff_space_mark tiff_space_begin(struct tiff_space *space, uint64_t reserved_end, uint64_t ceiling)
{
    space->reserved_end = reserved_end;
    space->ceiling = ceiling;
    space->end = space->file->source->size;
    space->taken.count = 0;
    return tiff_space_mark(space);
}

struct tiff_space_mark tiff_space_mark(const struct tiff_space *space)
{
    return (struct tiff_space_mark){space->end, space->taken.count};
}

static uint64_t word_aligned(uint64_t offset)
{
    return offset + offset % 2;
}

static uint64_t append_from(const struct tiff_space *space)
{
    return tiff_max(space->end, space->reserved_end);
}

/* The first free run that is long enough; else a free run at the end of the file, or the end itself. */
static uint64_t find_place(const struct tiff_space *space, uint64_t size)
{
    if (space->appends)
        return word_aligned(append_from(space));
    const struct tiff_sum_item *run = tiff_sum_tree_at_least(&space->free.runs, (int64_t)size);
    if (run && run->key % 2 != 0)
        run = tiff_sum_tree_at_least(&space->free.runs, (int64_t)size + 1);
    if (run)
        return word_aligned(run->key);
    const uint64_t end = append_from(space);
    run = tiff_sum_tree_before(&space->free.runs, end);
    return word_aligned(run && tiff_extent_end(tiff_extent_of_run(run)) == end ? run->key : end);
}

static bool refuse_size(const struct tiff_space *space, struct tiff_error *error)
{
    if (space->file->header.format.bigtiff)
        return tiff_fail(error, EFBIG, "the edit would make the file larger than any file system holds");
    if (space->file->quirks.passes_4_gib && space->file->source->size >= TIFF_CLASSIC_MAX_SIZE)
        return tiff_fail(error, EFBIG,
                         "this file's offsets cannot point past 4 GiB, and there is no room for the edit "
                         "below that; make the value no longer than the old one, or first delete another in "
                         "the same mount");
    return tiff_fail(error, EFBIG,
                     "the edit would take this classic TIFF past 4 GiB; edit a copy of compact.tif, or "
                     "convert the file to BigTIFF (tiffcp -8)");
}

bool tiff_space_take(struct tiff_space *space, uint64_t size, uint64_t *offset, struct tiff_error *error)
{
    const uint64_t limit =
        space->file->header.format.bigtiff || space->wide ? INT64_MAX : TIFF_CLASSIC_MAX_SIZE - 1;
    if (size >= limit)
        return refuse_size(space, error);
    space->zero_runs.allocated = tiff_add(space->zero_runs.allocated, size);
    if (tiff_add(find_place(space, size), size) > space->end &&
        !tiff_zero_runs_search(&space->zero_runs, space->file->source, &space->free, error))
        return false;
    const struct tiff_extent place = {find_place(space, size), size};
    if (!tiff_fits(place.offset, size, limit))
        return refuse_size(space, error);
    if (tiff_extent_end(place) >= space->ceiling)
        return tiff_fail(
            error, EPERM,
            "a broken pointer claims a directory that ends at offset %ju, and growing the file that far "
            "would make it look valid; edit a copy of compact.tif, or mount with -o repair",
            (uintmax_t)space->ceiling);
    const struct tiff_extent padding = tiff_extent_between(append_from(space), place.offset);
    if (!tiff_vector_reserve(&space->taken, error) || !tiff_extent_set_remove(&space->free, place, error) ||
        !tiff_extent_set_add(&space->free, padding, error))
        return false;
    space->taken.items[space->taken.count++] = place;
    space->end = tiff_max(space->end, tiff_extent_end(place));
    *offset = place.offset;
    return true;
}

bool tiff_space_check_room(const struct tiff_space *space, uint64_t end, struct tiff_error *error)
{
    const uint64_t growth = tiff_extent_between(space->file->source->size, end).length;
    const uint64_t room = growth ? tiff_source_room(space->file->source) : 0;
    return growth <= room ||
           tiff_fail(error, ENOSPC, "the edit needs %ju more bytes, and the disk has room for %ju; free some",
                     (uintmax_t)growth, (uintmax_t)room);
}

bool tiff_space_take_at(struct tiff_space *space, struct tiff_extent place, struct tiff_error *error)
{
    const struct tiff_sum_item *run = tiff_sum_tree_before(&space->free.runs, place.offset + 1);
    if (!run || tiff_extent_end(tiff_extent_of_run(run)) < tiff_extent_end(place))
        return tiff_fail(error, EBUSY, "the bytes at offset %ju are still in use", (uintmax_t)place.offset);
    if (!tiff_vector_reserve(&space->taken, error) || !tiff_extent_set_remove(&space->free, place, error))
        return false;
    space->taken.items[space->taken.count++] = place;
    return true;
}

bool tiff_space_reuse(struct tiff_space *space, const struct tiff_coverage *references,
                      struct tiff_extent old, uint64_t size)
{
    const struct tiff_extent more = tiff_extent_between(tiff_extent_end(old), old.offset + size);
    return tiff_coverage_is(references, old, 1) &&
           (more.length == 0 || tiff_space_take_at(space, more, NULL));
}

/* If memory runs out, free space is forgotten; that only makes the file grow sooner. */
void tiff_space_give_back(struct tiff_space *space, struct tiff_space_mark mark)
{
    while (space->taken.count > mark.taken_count)
        tiff_extent_set_add(&space->free, space->taken.items[--space->taken.count], NULL);
    tiff_extent_set_remove(&space->free, tiff_extent_between(mark.end, space->end), NULL);
    space->end = mark.end;
}

/* Skips the holes of a sparse file. */
static bool write_zeros(struct tiff_source *source, struct tiff_extent extent, struct tiff_error *error)
{
    if (extent.length == 0)
        return true;
    const size_t most = tiff_min(extent.length, ZEROS_AT_ONCE);
    TIFF_AUTO_FREE uint8_t *zeros = tiff_allocate_zeroed(most, 1, error);
    if (!zeros)
        return false;
    const uint64_t end = tiff_extent_end(extent);
    for (uint64_t at = extent.offset; (at = tiff_source_next_data(source, at)) < end; at += most)
        if (!tiff_source_write(source, at, zeros, tiff_min(most, end - at), error))
            return false;
    return true;
}

bool tiff_space_undo(struct tiff_space *space, struct tiff_space_mark mark, struct tiff_error *error)
{
    struct tiff_source *source = space->file->source;
    bool undone = space->end == mark.end || tiff_source_truncate(source, mark.end, error);
    for (size_t i = mark.taken_count; i < space->taken.count; i++) {
        struct tiff_extent *taken = &space->taken.items[i];
        taken->length = tiff_clip(taken->offset, taken->length, mark.end);
        if (!write_zeros(source, *taken, error)) {
            taken->length = 0;
            undone = false;
        }
    }
    tiff_space_give_back(space, mark);
    return undone;
}

/* A framed segment is followed by a copy of its last bytes, which can be pixels. They go before it does. */
static bool zero_trailer(const struct tiff_file *file, struct tiff_extent segment,
                         const struct tiff_coverage *references, struct tiff_error *error)
{
    const struct tiff_extent trailer = {tiff_extent_end(segment), TRAILER_SIZE};
    uint8_t bytes[2 * TRAILER_SIZE];
    if (!file->quirks.framed_segments || segment.length < TRAILER_SIZE ||
        !tiff_fits(trailer.offset, trailer.length, file->source->size) ||
        tiff_coverage_first_gap(references, trailer).length < TRAILER_SIZE)
        return true;
    return tiff_source_read(file->source, trailer.offset - TRAILER_SIZE, bytes, sizeof bytes, error) &&
           (memcmp(bytes, bytes + TRAILER_SIZE, TRAILER_SIZE) != 0 ||
            write_zeros(file->source, trailer, error));
}

bool tiff_space_reclaim(struct tiff_space *space, const struct tiff_extent_set *released,
                        const struct tiff_coverage *references, struct tiff_error *error)
{
    bool zeroed = true;
    for (const struct tiff_sum_item *run = tiff_sum_tree_from(&released->runs, 0, 0); run;
         run = tiff_sum_tree_next(&released->runs, run)) {
        struct tiff_extent rest = tiff_extent_of_run(run), gap;
        while ((gap = tiff_coverage_first_gap(references, rest)).length > 0) {
            zeroed = zero_trailer(space->file, gap, references, error) && zeroed;
            if (write_zeros(space->file->source, gap, error))
                tiff_extent_set_add(&space->free, gap, NULL);
            else
                zeroed = false;
            rest = tiff_extent_between(tiff_extent_end(gap), tiff_extent_end(rest));
        }
    }
    return zeroed;
}
