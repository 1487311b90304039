#include "fs/mount/unsaved.h"

struct unsaved *unsaved_new(const struct node *node, bool blank, struct tiff_error *error)
{
    TIFF_AUTO_FREE struct unsaved *unsaved = tiff_allocate(1, sizeof *unsaved, error);
    if (!unsaved)
        return NULL;
    *unsaved = (struct unsaved){.draft = draft_of(node, blank, error),
                                .state = blank ? UNSAVED_CHANGES : UNSAVED_NOTHING,
                                .users = 1};
    return unsaved->draft ? tiff_steal(&unsaved) : NULL;
}

void unsaved_free(struct unsaved *unsaved)
{
    unsaved->draft->ops->free(unsaved->draft);
    free(unsaved);
}

static bool repeat_refusal(const struct unsaved *unsaved, struct tiff_error *error)
{
    return tiff_fail_as(error, &unsaved->refusal);
}

static bool may_retry(const struct unsaved *unsaved)
{
    int code = unsaved->refusal.code;
    return code == ENOSPC || code == EDQUOT || code == EINTR;
}

static bool note_change(struct unsaved *unsaved, bool done, struct tiff_error *error)
{
    unsaved->state = done ? UNSAVED_CHANGES : UNSAVED_WRITE_REFUSED;
    return done || repeat_refusal(unsaved, error);
}

bool unsaved_write(struct unsaved *unsaved, uint64_t offset, const void *bytes, size_t size,
                   struct tiff_error *error)
{
    struct draft *draft = unsaved->draft;
    if (unsaved->state == UNSAVED_WRITE_REFUSED && !(may_retry(unsaved) && offset == unsaved->refused_at))
        return repeat_refusal(unsaved, error);
    unsaved->refused_at = offset;
    return size == 0 ||
           note_change(unsaved, draft->ops->write(draft, offset, bytes, size, &unsaved->refusal), error);
}

bool unsaved_truncate(struct unsaved *unsaved, uint64_t size, struct tiff_error *error)
{
    struct draft *draft = unsaved->draft;
    if (unsaved->state == UNSAVED_WRITE_REFUSED && size > 0)
        return repeat_refusal(unsaved, error);
    unsaved->refused_at = UINT64_MAX;
    return note_change(unsaved, draft->ops->truncate(draft, size, &unsaved->refusal), error);
}

bool unsaved_refuse(struct unsaved *unsaved, const struct tiff_error *cause)
{
    unsaved->refusal = *cause;
    unsaved->refused_at = UINT64_MAX;
    return note_change(unsaved, false, NULL);
}

bool unsaved_save(struct unsaved *unsaved, struct tiff_error *error)
{
    struct draft *draft = unsaved->draft;
    if (unsaved->state == UNSAVED_CHANGES && unsaved_size(unsaved) == 0)
        unsaved->state = UNSAVED_EMPTY;
    else if (unsaved->state == UNSAVED_CHANGES ||
             (unsaved->state == UNSAVED_SAVE_REFUSED && may_retry(unsaved)))
        unsaved->state = draft_save(draft, &unsaved->refusal) ? UNSAVED_NOTHING : UNSAVED_SAVE_REFUSED;
    return !unsaved_is_refused(unsaved) || repeat_refusal(unsaved, error);
}
