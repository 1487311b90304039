/* The numbers of the items that were removed from lists, so that the others keep theirs as long as the volume
 * lasts. An item's place is its position in the file, and its number is its name. A removal is noted when it
 * is staged, and counts only while the list is that much shorter, so a dropped edit leaves no gap.
 * Thread-safe. */
#pragma once

#include <pthread.h>

#include "tiff/base/vector.h"

/* Starts zeroed, with an initialised lock. */
struct gaps {
    pthread_mutex_t lock;
    TIFF_VECTOR(struct list_gaps) lists;
};

/* A list, in the state that the caller sees. */
struct gaps_list {
    uint64_t block;
    const char *path;
    uint32_t length;
};

#define GAPS_NO_PLACE UINT32_MAX

void gaps_free(struct gaps *gaps);

/* GAPS_NO_PLACE for a removed item. Gaps after the last item do not count. */
uint32_t gaps_place_of(struct gaps *gaps, struct gaps_list list, uint32_t number);
uint32_t gaps_number_of(struct gaps *gaps, struct gaps_list list, uint32_t place);

/* `list` still has the item. */
bool gaps_add(struct gaps *gaps, struct gaps_list list, uint32_t number, struct tiff_error *error);

/* Before the list grows. False if there is a gap before its last item, which growing would close. */
bool gaps_forget(struct gaps *gaps, struct gaps_list list);

/* Whether the list's last item was removed, and the list has not been forgotten since. */
bool gaps_emptied(struct gaps *gaps, struct gaps_list list);
