#include "tiff/write/tags/batch.h"

#include "tiff/base/sorted.h"
#include "tiff/dialect/description.h"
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
    return by_tag != 0 ? by_tag : tiff_compare(a->order, b->order);
}

/* Keeps only each tag's last change, and sorts them by tag. */
static void keep_last_changes(struct tiff_tag_batch *batch)
{
    tiff_sort(batch->changes, batch->count, sizeof *batch->changes, compare_changes);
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

const struct tiff_validated_change *tiff_tag_batch_find(const struct tiff_tag_batch *batch, uint16_t code)
{
    for (size_t i = batch->count; i-- > 0;)
        if (batch->changes[i].code == code && batch->changes[i].repeat == 0)
            return &batch->changes[i];
    return NULL;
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

/* The changes. The first `recoded` of them need the image to be re-encoded. */
struct changes {
    struct tiff_change *all;
    size_t count, recoded;
};

static void gather_changes(struct tiff_tag_batch *batch, struct changes *changes)
{
    keep_last_changes(batch);
    bool repair = tiff_tag_batch_repairs(batch);
    for (size_t i = 0; i < batch->count; i++) {
        if (batch->changes[i].keep)
            continue;
        struct tiff_change change = tiff_change_of(&batch->changes[i]);
        /* Compression sorts before PhotometricInterpretation, so it is already among the first `recoded`. */
        if (tiff_rules_follows_recode(batch->image, &change, changes->all, changes->recoded))
            continue;
        changes->all[changes->count++] = change;
        if (!repair && tiff_rules_need_recode(batch->image, &change)) {
            changes->all[changes->count - 1] = changes->all[changes->recoded];
            changes->all[changes->recoded++] = change;
        }
    }
}

static bool check_together(const struct tiff_tag_batch *batch, const struct changes *changes,
                           struct tiff_error *error)
{
    return tiff_tag_batch_repairs(batch) ||
           (tiff_rules_check_together(batch->image, changes->all, changes->count, error) &&
            (changes->recoded == 0 ||
             tiff_recode_check(batch->image, changes->all, changes->recoded, error)));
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
        tiff_dir_tag_name(dir, validated->code, validated->repeat, part + strlen(part));
        tiff_edit_report(batch->edit, dir, part, "warning: %s", validated->value.warning);
    }
}

/* description/ saves raw bytes and guards the layout itself, so its saves need no second parse. */
static bool report_lost_layout(const struct tiff_tag_batch *batch, struct tiff_error *error)
{
    const struct tiff_validated_change *change = tiff_tag_batch_find(batch, TIFF_TAG_IMAGE_DESCRIPTION);
    if (!change || change->keep)
        return true;
    TIFF_AUTO_IMAGE *after = tiff_edit_load(batch->edit, batch->image->dir, error);
    struct tiff_error loss = {0};
    if (after)
        tiff_description_find_loss(batch->image, after, !change->is_raw, &loss);
    if (loss.code)
        tiff_edit_report(batch->edit, after->dir, "tags/ImageDescription", "warning: %s", loss.message);
    return after != NULL;
}

static bool stage_changes(struct tiff_tag_batch *batch, enum tiff_batch_mode mode, struct tiff_error *error)
{
    TIFF_AUTO_FREE struct tiff_change *all = tiff_allocate(batch->count + 1, sizeof *all, error);
    if (!all)
        return false;
    struct changes changes = {.all = all};
    gather_changes(batch, &changes);
    if ((mode != TIFF_BATCH_UNFINISHED && !check_together(batch, &changes, error)) ||
        (changes.count > 0 && !tiff_edit_prepare(batch->edit, error)))
        return false;
    report_warnings(batch);
    for (size_t i = changes.recoded; i < changes.count; i++)
        if (!tiff_edit_change(batch->edit, batch->image->dir, &changes.all[i], error))
            return false;
    if (mode != TIFF_BATCH_UNFINISHED && changes.count > 0 && !tiff_tag_batch_repairs(batch) &&
        !(tiff_tag_batch_stage_version(batch, error) && tiff_tag_batch_stage_geokeys(batch, error)))
        return false;
    if (mode == TIFF_BATCH_SAVE && !report_lost_layout(batch, error))
        return false;
    if (changes.recoded == 0 || mode == TIFF_BATCH_UNFINISHED)
        return true;
    /* The re-encoding comes last, so that the tags that follow from it win. */
    return mode == TIFF_BATCH_TRIAL
               ? tiff_recode_try(batch->image, changes.all, changes.recoded, error)
               : tiff_recode(batch->edit, batch->image, changes.all, changes.recoded, error);
}

bool tiff_tag_batch_stage(struct tiff_tag_batch *batch, enum tiff_batch_mode mode, struct tiff_error *error)
{
    TIFF_AUTO_TAG_BATCH exif = {0};
    keep_last_changes(batch);
    return (mode == TIFF_BATCH_UNFINISHED || tiff_tag_batch_add_implied(batch, &exif, error)) &&
           stage_changes(batch, mode, error) && (!exif.image || stage_changes(&exif, mode, error));
}
