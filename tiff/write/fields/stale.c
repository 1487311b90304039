#include "tiff/write/fields/stale.h"

#include "tiff/write/edit_state.h"
#include "tiff/write/fields/field.h"

static bool holds_a_field(uint16_t code)
{
    for (const struct field *field = FIELDS; field->name; field++)
        for (size_t i = 0; i < TIFF_LENGTH(field->tags); i++)
            if (field->tags[i] == code)
                return code != 0;
    return code == TIFF_TAG_XMP || code == TIFF_TAG_IPTC || code == TIFF_TAG_PHOTOSHOP;
}

/* The page whose fields the changes can affect, or NULL. */
static struct tiff_dir *page_of(const struct tiff_staged *staged)
{
    struct tiff_dir *dir = staged->dir;
    bool is_child = dir->kind == TIFF_DIR_EXIF || dir->kind == TIFF_DIR_GPS;
    bool affects = is_child && (staged->removed || dir->kind == TIFF_DIR_GPS);
    for (size_t i = 0; i < staged->changes.count && !affects; i++)
        affects = holds_a_field(staged->changes.items[i].code);
    dir = is_child ? dir->parent : dir;
    return affects && dir && dir->kind >= TIFF_DIR_SUB && dir->offset != 0 ? dir : NULL;
}

/* Empty if there is no copy in that place. */
static struct tiff_span text_in(const struct field_copies *copies, const char *place)
{
    for (size_t i = 0; i < copies->count; i++)
        if (strcmp(copies->items[i].place, place) == 0)
            return field_copy_text(copies, i);
    return tiff_span_of_text("");
}

/* Whether the edit has made some other copy differ from `kept`, or has removed one. */
static bool is_outdated(const struct field *field, const struct field_copies *before,
                        const struct field_copies *after, struct tiff_span kept, bool *by_removal)
{
    bool is_removed = false;
    for (size_t i = 0; i < after->count; i++) {
        struct tiff_span text = field_copy_text(after, i);
        if (text.size > 0 && !tiff_span_equals(text, text_in(before, after->items[i].place)))
            return !field->kind->agree(text, kept);
    }
    for (size_t i = 0; i < before->count; i++)
        is_removed |= before->items[i].size > 0 && text_in(after, before->items[i].place).size == 0;
    *by_removal = is_removed && field->kind->remove;
    return *by_removal;
}

static bool report_field(const struct field *field, const struct field_page *old,
                         const struct field_page *new, struct tiff_error *error)
{
    FIELD_AUTO_COPIES before = {0};
    FIELD_AUTO_COPIES after = {0};
    if (!field_read(field, old, &before, error) || !field_read(field, new, &after, error))
        return false;
    TIFF_AUTO_BUFFER places = {0};
    bool by_removal = false;
    for (size_t i = 0; i < after.count; i++) {
        struct tiff_span text = field_copy_text(&after, i);
        if (text.size > 0 && tiff_span_equals(text, text_in(&before, after.items[i].place)) &&
            is_outdated(field, &before, &after, text, &by_removal))
            tiff_buffer_printf(&places, "%s%s", places.size ? " and in " : "", after.items[i].place);
    }
    if (places.size > 0)
        tiff_edit_report(new->edit, new->image->dir, NULL,
                         "warning: the old value is still in %s; %s fields/%s to %s every copy",
                         tiff_buffer_text(&places), by_removal ? "rm" : "save", field->name,
                         by_removal ? "remove" : "change");
    return tiff_buffer_check(&places, error);
}

static bool report_page(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error)
{
    FIELD_AUTO_PAGE new = {.edit = edit};
    FIELD_AUTO_PAGE old = {0};
    if (!field_page_load(&new, tiff_edit_load(edit, dir, error), error) ||
        !field_page_load(&old, tiff_image_load(dir, error), error))
        return false;
    for (const struct field *field = FIELDS; field->name; field++)
        if (!report_field(field, &old, &new, error))
            return false;
    return true;
}

/* A page that is removed, or too damaged to compare, must not stop the edit. */
bool tiff_fields_report_stale(struct tiff_edit *edit, struct tiff_error *error)
{
    TIFF_CLEANUP(tiff_map_free) struct tiff_map seen = {0};
    for (size_t i = 0; i < edit->staged.count; i++) {
        struct tiff_dir *page = page_of(edit->staged.items[i]);
        struct tiff_error cause;
        if (!page || tiff_map_get(&seen, page->id))
            continue;
        if (!tiff_map_add(&seen, page->id, page, error))
            return false;
        if (!report_page(edit, page, &cause) && (cause.code == ENOMEM || cause.code == EINTR))
            return tiff_fail_as(error, &cause);
    }
    return true;
}
