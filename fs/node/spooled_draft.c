#include "fs/node/spooled_draft.h"

struct spooled_draft *spooled_draft_new(size_t size, const struct draft_ops *ops, const struct node *node,
                                        uint64_t length, struct tiff_error *error)
{
    struct spooled_draft *draft = tiff_allocate_zeroed(1, size, error);
    if (draft)
        *draft =
            (struct spooled_draft){.draft = {.ops = ops, .node = *node},
                                   .changes = {.spool = node->volume->spool, .size = length, .kept = length},
                                   .lock = PTHREAD_MUTEX_INITIALIZER};
    return draft;
}

void spooled_draft_free(struct draft *draft)
{
    struct spooled_draft *self = (struct spooled_draft *)draft;
    spooled_reset(&self->changes, 0);
    tiff_view_close_at(&self->original);
    pthread_mutex_destroy(&self->lock);
    free(self);
}

uint64_t spooled_draft_size(struct draft *draft)
{
    return ((struct spooled_draft *)draft)->changes.size;
}

static bool read_view(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                      struct tiff_error *error)
{
    if (!tiff_fits(offset, size, view->size))
        return tiff_fail(error, ESTALE,
                         "another edit has changed its size since it was opened; open it again");
    return tiff_view_read(view, offset, out, size, error);
}

/* No edit can happen while the volume's lock is held, so a view that is current stays so after the unlock. */
static bool read_original(struct spooled_draft *self, uint64_t offset, uint8_t *out, size_t size,
                          struct tiff_error *error)
{
    uint64_t generation = tiff_editor_generation(self->draft.node.volume->editor);
    pthread_mutex_lock(&self->lock);
    if (!self->original || self->generation != generation) {
        tiff_view_close_at(&self->original);
        self->original = node_open(&self->draft.node, error);
        self->generation = generation;
    }
    struct tiff_view *view = self->original;
    bool read = view && (view->ops->thread_safe || read_view(view, offset, out, size, error));
    pthread_mutex_unlock(&self->lock);
    return read && (!view->ops->thread_safe || read_view(view, offset, out, size, error));
}

bool spooled_draft_read(struct draft *draft, uint64_t offset, uint8_t *out, size_t size,
                        struct tiff_error *error)
{
    struct spooled_draft *self = (struct spooled_draft *)draft;
    struct tiff_extent change = spooled_next_change(&self->changes, offset);
    uint64_t first = tiff_max(change.offset == offset ? tiff_extent_end(change) : offset, self->draft_start);
    uint64_t end = tiff_min(offset + size, self->changes.kept);
    if (first < end && !read_original(self, first - self->draft_start + self->node_start,
                                      out + (first - offset), end - first, error))
        return false;
    return spooled_apply(&self->changes, offset, out, size, error);
}
