#include "tiff/write/tags/batch.h"

#include "tiff/write/pixels/recode.h"
#include "tiff/write/tags/rules.h"

void tiff_tag_batch_free(struct tiff_tag_batch *batch)
{
    for (size_t i = 0; i < batch->count; i++)
        tiff_value_free(&batch->changes[i].value);
    free(batch->changes);
    tiff_image_release_at(&batch->image);
}

static int compare_tags(const void *first, const void *second)
{
    const struct tiff_validated_change *a = first, *b = second;
    return a->code != b->code ? a->code - b->code : a->repeat - b->repeat;
}

static int compare_changes(const void *first, const void *second)
{
    const struct tiff_validated_change *a = first, *b = second;
    int by_tag = compare_tags(a, b);
    return by_tag != 0 ? by_tag : (a->order > b->order) - (a->order < b->order);
}

/* Leaves each tag's last wish, in the order of the tags. */
static void keep_last_changes(struct tiff_tag_batch *batch)
{
    if (batch->count > 1)
        qsort(batch->changes, batch->count, sizeof *batch->changes, compare_changes);
    size_t kept = 0;
    for (size_t i = 0; i < batch->count; i++) {
        if (i + 1 < batch->count && compare_tags(&batch->changes[i], &batch->changes[i + 1]) == 0) {
            tiff_value_free(&batch->changes[i].value);
        } else {
            batch->changes[kept] = batch->changes[i];
            batch->changes[kept].order = kept;
            kept++;
        }
    }
    batch->count = kept;
}

bool tiff_tag_batch_remove_others(struct tiff_tag_batch *batch, struct tiff_error *error)
{
    keep_last_changes(batch);
    size_t named = batch->count;
    for (size_t i = 0; i < batch->image->ifd->count; i++) {
        const struct tiff_entry *entry = &batch->image->ifd->entries[i];
        struct tiff_validated_change key = {.code = entry->code, .repeat = entry->repeat};
        struct tiff_request removal = {
            .kind = TIFF_REQUEST_REMOVE, .code = entry->code, .repeat = entry->repeat};
        if ((named == 0 || !bsearch(&key, batch->changes, named, sizeof key, compare_tags)) &&
            !tiff_tag_batch_add(batch, &removal, error))
            return false;
    }
    return true;
}

/* The changes, with those that need the image encoded anew at the front. */
struct changes {
    struct tiff_change *all;
    size_t count, recoded;
};

static void free_changes(struct changes *changes)
{
    free(changes->all);
}

#define AUTO_CHANGES TIFF_CLEANUP(free_changes) struct changes

static bool gather_changes(struct tiff_tag_batch *batch, struct changes *changes, struct tiff_error *error)
{
    keep_last_changes(batch);
    changes->all = tiff_allocate(batch->count + 1, sizeof *changes->all, error);
    if (!changes->all)
        return false;
    bool repair = tiff_tag_batch_repairs(batch);
    for (size_t i = 0; i < batch->count; i++) {
        if (batch->changes[i].keep)
            continue;
        struct tiff_change change = tiff_change_of(&batch->changes[i]);
        /* Compression has a lower code than what follows from it, so it is there by now. */
        if (tiff_rules_follows_recode(batch->image, &change, changes->all, changes->recoded))
            continue;
        changes->all[changes->count++] = change;
        if (!repair && tiff_rules_need_recode(batch->image, &change)) {
            changes->all[changes->count - 1] = changes->all[changes->recoded];
            changes->all[changes->recoded++] = change;
        }
    }
    return true;
}

static bool note_old_types(const struct tiff_tag_batch *batch, const struct changes *changes,
                           struct tiff_error *error)
{
    for (size_t i = 0; i < changes->count; i++) {
        const struct tiff_change *change = &changes->all[i];
        const struct tiff_entry *entry =
            tiff_ifd_find_repeat(batch->image->ifd, change->code, change->repeat);
        if (change->remove && entry && entry->state != TIFF_ENTRY_UNKNOWN_TYPE &&
            !tiff_old_types_note(batch->tags.old_types, batch->image->dir, entry->code, entry->type, error))
            return false;
    }
    return true;
}

static bool check_together(const struct tiff_tag_batch *batch, const struct changes *changes,
                           struct tiff_error *error)
{
    return tiff_tag_batch_repairs(batch) ||
           (tiff_rules_check_together(batch->image, changes->all, changes->count, error) &&
            (changes->recoded == 0 ||
             tiff_recode_check(batch->image, changes->all, changes->recoded, error)));
}

static bool stage_plain(struct tiff_edit *edit, const struct tiff_tag_batch *batch,
                        const struct changes *changes, struct tiff_error *error)
{
    for (size_t i = changes->recoded; i < changes->count; i++)
        if (!tiff_edit_change(edit, batch->image->dir, &changes->all[i], error))
            return false;
    return true;
}

/* The encoding comes last, so that the tags that follow from it win. */
static bool stage_all(struct tiff_edit *edit, const struct tiff_tag_batch *batch,
                      const struct changes *changes, struct tiff_error *error)
{
    return stage_plain(edit, batch, changes, error) && note_old_types(batch, changes, error) &&
           (changes->recoded == 0 || tiff_recode(edit, batch->image, changes->all, changes->recoded, error));
}

static void report_warnings(const struct tiff_tag_batch *batch)
{
    const struct tiff_dir *dir = batch->image->dir;
    for (size_t i = 0; i < batch->count; i++) {
        const struct tiff_validated_change *validated = &batch->changes[i];
        if (!validated->value.warning ||
            (validated->keep && tiff_ifd_find_repeat(batch->image->ifd, validated->code, validated->repeat)))
            continue;
        char part[sizeof "tags/" + TIFF_TAG_NAME_SIZE] = "tags/";
        tiff_tag_name(dir->kind, validated->code, validated->repeat, part + strlen(part));
        tiff_report(dir, part, "warning: %s", validated->value.warning);
    }
}

bool tiff_tag_batch_try(struct tiff_tag_batch *batch, enum tiff_trial trial, struct tiff_error *error)
{
    AUTO_CHANGES changes = {0};
    if (!gather_changes(batch, &changes, error) ||
        (trial & TIFF_TRY_RULES && !check_together(batch, &changes, error)))
        return false;
    if (changes.count == 0)
        return true;
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(batch->tags.editor, error);
    if (!edit || (trial & TIFF_TRY_RULES && changes.recoded > 0 &&
                  !tiff_recode_rehearse(batch->image, changes.all, changes.recoded, error)))
        return false;
    return !(trial & TIFF_TRY_ROOM) ||
           (stage_plain(edit, batch, &changes, error) && tiff_edit_check(edit, error));
}

bool tiff_tag_batch_commit(struct tiff_tag_batch *batch, struct tiff_tag_batch *other,
                           struct tiff_error *error)
{
    AUTO_CHANGES changes = {0};
    AUTO_CHANGES others = {0};
    if (!gather_changes(batch, &changes, error) || !check_together(batch, &changes, error) ||
        (other && !(gather_changes(other, &others, error) && check_together(other, &others, error))))
        return false;
    if (changes.count + others.count > 0) {
        TIFF_AUTO_EDIT *edit = tiff_edit_begin(batch->tags.editor, error);
        if (!edit || !stage_all(edit, batch, &changes, error) ||
            (other && !stage_all(edit, other, &others, error)) || !tiff_edit_commit(edit, error))
            return false;
    }
    report_warnings(batch);
    return true;
}
