/* Finds free space that earlier mounts have left: long runs of zeros that nothing refers to. It reads no more
 * than a fixed amount, plus a multiple of what the edits allocate. Not thread-safe. */
#pragma once

#include "tiff/base/extents.h"
#include "tiff/io/source.h"

enum { TIFF_SHORTEST_FREE_RUN = 4096 };

/* Starts as {0}. The search goes backwards, because the bytes that edits append are those most often freed.
 */
struct tiff_zero_runs {
    const tiff_extents *gaps; /* where to search; NULL if zeros are not free in this file */
    size_t gaps_done;
    uint64_t bytes_done; /* of the gap under way, from its end */
    uint64_t zeros;      /* how many zeros those bytes start with */
    uint64_t allocated, spent;
};

/* Searches on for as long as `allocated` allows, and adds what it finds to `space`. Fails only with ENOMEM or
 * EINTR: what cannot be read is not free. */
bool tiff_zero_runs_search(struct tiff_zero_runs *search, struct tiff_source *source,
                           struct tiff_extent_set *space, struct tiff_error *error);
