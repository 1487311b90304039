/* Changes that follow from those that a save asks for: a value in another unit, a coordinate's Ref tag, a
 * date's zone, a new directory's version. */
#include "tiff/write/tags/batch.h"

enum { TAG_GPS_VERSION = 0, TAG_EXIF_VERSION = 36864 };

static bool convert_units(struct tiff_tag_batch *batch, struct tiff_error *error)
{
    batch->knows_units = true;
    for (size_t i = 0, count = batch->count; i < count; i++) {
        struct tiff_validated_change *change = &batch->changes[i];
        struct tiff_request request = {.kind = TIFF_REQUEST_TEXT,
                                       .code = change->code,
                                       .repeat = change->repeat,
                                       .type = change->stated_type,
                                       .text = tiff_span_of(&change->value.bytes)};
        if (change->awaits_unit && !tiff_tag_batch_add(batch, &request, error))
            return false;
    }
    return true;
}

/* One implied value, and the tag whose text gave it. */
struct implication {
    struct tiff_implied implied;
    const struct tiff_dir *dir;
    char source[sizeof "tags/" + TIFF_TAG_NAME_SIZE], target[TIFF_TAG_NAME_SIZE];
};

static bool differs_from_stored(const struct tiff_image *image, const struct tiff_entry *entry,
                                const char *text, bool *differs, struct tiff_error *error)
{
    enum tiff_text_match match = TIFF_MATCH_NONE;
    if (entry->state == TIFF_ENTRY_OK &&
        !tiff_compare_with_tag((struct tiff_span){text, strlen(text)}, image, entry, false, &match, error))
        return false;
    *differs = match != TIFF_MATCH_WHOLE;
    return true;
}

static bool apply(struct tiff_tag_batch *batch, const struct implication *implication,
                  struct tiff_error *error)
{
    const struct tiff_implied *implied = &implication->implied;
    const struct tiff_validated_change *found = tiff_tag_batch_find(batch, implied->code);
    const struct tiff_entry *entry = tiff_ifd_find(batch->image->ifd, implied->code);
    bool is_set = found && !found->keep && !found->remove, differs = false;
    if (implied->certainty != TIFF_STATED) {
        if (is_set || (found && found->remove && implied->certainty == TIFF_DEFAULT))
            return true;
        if (entry && !differs_from_stored(batch->image, entry, implied->text, &differs, error))
            return false;
        if (differs)
            tiff_edit_report(batch->edit, implication->dir, implication->source,
                             "warning: the value has no sign or direction, so %s %s", implication->target,
                             implied->certainty == TIFF_DEFAULT ? "stays as it is"
                                                                : "changes to the positive one");
        if (entry && implied->certainty == TIFF_DEFAULT)
            return true;
    }
    /* The text is for the specification's type, which a writer may not have used. */
    const struct tiff_tag *tag = tiff_dir_tag_find(batch->image->dir, implied->code);
    bool type_fits = tag->types & tiff_type_bit(tiff_tag_batch_type(batch, implied->code, 0));
    struct tiff_request request = {.kind = TIFF_REQUEST_TEXT,
                                   .code = implied->code,
                                   .type = type_fits ? 0 : tag->type,
                                   .text = {implied->text, strlen(implied->text)}};
    size_t earlier = is_set ? (size_t)(found - batch->changes) : 0;
    if (!tiff_tag_batch_add(batch, &request, error))
        return false;
    const struct tiff_validated_change *added = &batch->changes[batch->count - 1];
    const struct tiff_buffer *given = &batch->changes[earlier].value.bytes;
    if (!is_set || (!added->keep && added->value.bytes.size == given->size &&
                    memcmp(added->value.bytes.data, given->data, given->size) == 0))
        return true;
    return tiff_fail(error, EINVAL,
                     "%s: its value makes %s %s, and the same save sets that to something else; "
                     "change only one of them",
                     implication->source + strlen("tags/"), implication->target, implied->text);
}

/* A date's zone and fraction belong in the Exif directory, wherever the date is. */
static bool apply_in_exif(struct tiff_tag_batch *batch, struct tiff_tag_batch *exif,
                          const struct implication *implication, struct tiff_error *error)
{
    struct tiff_dir *child = tiff_dir_child(batch->image->dir, TIFF_DIR_EXIF);
    const char *text = implication->implied.text;
    if (!child) {
        if (text[strspn(text, "0")] != '\0')
            tiff_edit_report(
                batch->edit, implication->dir, implication->source,
                "warning: the %s %s is dropped, as there is no Exif directory for %s; mkdir exif "
                "first to keep it",
                strchr(text, ':') ? "time zone" : "fraction", text, implication->target);
        return true;
    }
    if (!exif->image)
        *exif =
            (struct tiff_tag_batch){.edit = batch->edit, .image = tiff_edit_load(batch->edit, child, error)};
    return exif->image && apply(exif, implication, error);
}

bool tiff_tag_batch_add_implied(struct tiff_tag_batch *batch, struct tiff_tag_batch *exif,
                                struct tiff_error *error)
{
    const struct tiff_dir *dir = batch->image->dir;
    for (size_t i = 0, count = batch->count; i < count; i++) {
        for (size_t j = 0; j < batch->changes[i].value.implied_count && batch->changes[i].repeat == 0; j++) {
            struct implication implication = {batch->changes[i].value.implied[j], dir, "tags/", ""};
            tiff_dir_tag_name(dir, batch->changes[i].code, 0, implication.source + strlen("tags/"));
            tiff_dir_tag_name(dir, implication.implied.code, 0, implication.target);
            bool is_here = dir->kind == TIFF_DIR_GPS || dir->kind == TIFF_DIR_EXIF;
            if (!(is_here ? apply(batch, &implication, error)
                          : apply_in_exif(batch, exif, &implication, error)))
                return false;
        }
    }
    return convert_units(batch, error);
}

bool tiff_tag_batch_stage_version(const struct tiff_tag_batch *batch, struct tiff_error *error)
{
    static const struct tiff_change versions[] = {
        [TIFF_DIR_EXIF] = {TAG_EXIF_VERSION, 0, false, TIFF_TYPE_UNDEFINED, 4, (const uint8_t *)"0232"},
        [TIFF_DIR_GPS] = {TAG_GPS_VERSION, 0, false, TIFF_TYPE_BYTE, 4, (const uint8_t *)"\2\3\0\0"}};
    for (struct tiff_dir *dir = batch->image->dir; dir && dir->offset == 0; dir = dir->parent) {
        if (dir->kind >= TIFF_LENGTH(versions))
            continue;
        TIFF_AUTO_IMAGE *staged = tiff_edit_load(batch->edit, dir, error);
        if (!staged || (!tiff_ifd_find(staged->ifd, versions[dir->kind].code) &&
                        !tiff_edit_change(batch->edit, dir, &versions[dir->kind], error)))
            return false;
    }
    return true;
}
