/* A draft, and what has become of the attempts to save it. The caller holds the volume's lock exclusively. */
#pragma once

#include "fs/node/draft.h"

enum unsaved_state {
    UNSAVED_NOTHING,
    UNSAVED_CHANGES,
    UNSAVED_EMPTY,         /* closed once with nothing in it, which is no edit */
    UNSAVED_SAVE_REFUSED,  /* further writes may still make it valid */
    UNSAVED_WRITE_REFUSED, /* only truncating to 0 clears this */
};

struct unsaved {
    struct draft *draft;
    enum unsaved_state state;
    struct tiff_error refusal;
    uint64_t refused_at; /* the offset of the refused write */
    unsigned users;
};

/* With one user. */
struct unsaved *unsaved_new(const struct node *node, bool blank, struct tiff_error *error);
void unsaved_free(struct unsaved *unsaved);

bool unsaved_write(struct unsaved *unsaved, uint64_t offset, const void *bytes, size_t size,
                   struct tiff_error *error);
bool unsaved_truncate(struct unsaved *unsaved, uint64_t size, struct tiff_error *error);

/* For a write that has failed before it reached the draft. Returns false. */
bool unsaved_refuse(struct unsaved *unsaved, const struct tiff_error *cause);

/* Makes the edit, if there is one. A refusal is repeated each time, since programs ignore the first.
 * After a full disk or an interrupt, it tries again. */
bool unsaved_save(struct unsaved *unsaved, struct tiff_error *error);

static inline uint64_t unsaved_size(const struct unsaved *unsaved)
{
    return unsaved->draft->ops->size(unsaved->draft);
}

static inline bool unsaved_is_refused(const struct unsaved *unsaved)
{
    return unsaved->state == UNSAVED_SAVE_REFUSED || unsaved->state == UNSAVED_WRITE_REFUSED;
}
