#include "tiff/write/fields/fields.h"

#include <ctype.h>
#include <stdio.h>

#include "tiff/write/fields/leftovers.h"

static bool parse(struct tiff_image *image, struct tiff_properties *out, struct tiff_error *error)
{
    FIELD_AUTO_PAGE page = {0};
    if (!field_page_load(&page, tiff_image_retain(image), error))
        return false;
    for (const struct field *field = FIELDS; field->name; field++) {
        FIELD_AUTO_COPIES copies = {0};
        if (!field_read(field, &page, &copies, error) ||
            (copies.count > 0 && !tiff_properties_add(out, 0, tiff_span_of_text(field->name),
                                                      field_copies_value(&copies), 0, error)))
            return false;
    }
    return true;
}

/* Any other word is refused, and any other name is left to editors. */
static const struct field *find_field(const char *name, struct tiff_error *error)
{
    for (const struct field *field = FIELDS; field->name; field++)
        if (strcasecmp(field->name, name) == 0)
            return field;
    for (const char *at = name; *at; at++)
        if (!isalnum((uint8_t)*at))
            return tiff_fail_null(error, ENOENT, "there is no such field");
    tiff_error_set(error, EINVAL, "no field is named %.64s; the fields are", name);
    for (const struct field *field = FIELDS; field->name; field++)
        tiff_error_append(error, "%s %s", field == FIELDS ? "" : field[1].name ? "," : " and", field->name);
    return NULL;
}

static bool resolve(const struct tiff_properties *properties TIFF_UNUSED, uint32_t parent TIFF_UNUSED,
                    const char *name, char out[TIFF_PROPERTY_NAME_SIZE], struct tiff_error *error)
{
    const struct field *field = find_field(name, error);
    if (field)
        snprintf(out, TIFF_PROPERTY_NAME_SIZE, "%s", field->name);
    return field != NULL;
}

/* Saving the text that the field shows is an edit only if a copy says something else. That is how the copies
 * are brought in line after a change to one of them. */
static bool is_unchanged(const struct field *field, const struct field_copies *copies, struct tiff_span text)
{
    for (size_t i = 0; i < copies->count; i++)
        if (copies->items[i].size > 0 && !field->kind->agree(text, field_copy_text(copies, i)))
            return false;
    return copies->count > 0 && tiff_span_equals(text, field_copies_value(copies));
}

static void free_value(struct field_value *value)
{
    tiff_buffer_free(&value->text);
}

static bool save(const struct field *field, const struct field_page *page, const struct field_copies *copies,
                 struct tiff_span typed, struct tiff_error *error)
{
    if (is_unchanged(field, copies, typed))
        return true;
    TIFF_CLEANUP(free_value) struct field_value value = {0};
    /* A copy can hold what is not valid. */
    if (!field->kind->parse(field, page, typed, &value, error))
        return error->code == EINVAL && copies->count > 0 &&
               tiff_span_equals(typed, field_copies_value(copies));
    if (!tiff_buffer_check(&value.text, error) || is_unchanged(field, copies, tiff_span_of(&value.text)))
        return !value.text.failed;
    if (value.warning.code)
        field_warn(page, "%s", value.warning.message);
    bool changes_value = !tiff_span_equals(tiff_span_of(&value.text), field_copies_value(copies));
    return field->kind->save(field, page, &value, copies->count == 0, error) &&
           (page->is_trial || !changes_value || field_report_leftovers(field, page, copies, false, error));
}

static bool stage(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_property_change *change,
                  struct tiff_error *error)
{
    if (!*change->name)
        return tiff_fail(error, EPERM, "fields/ is part of every page; remove a field with rm");
    const struct field *field = find_field(change->name, error);
    /* Any text can begin a date, a resolution or a position that is refused only once it is complete. */
    if (!field || (change->open_ended && field->kind != &field_text))
        return field != NULL;
    char path[32];
    snprintf(path, sizeof path, "fields/%s", field->name);
    FIELD_AUTO_PAGE page = {.edit = edit, .path = path, .is_trial = change->is_trial};
    FIELD_AUTO_COPIES copies = {0};
    if (!field_page_load(&page, tiff_edit_load(edit, dir, error), error) ||
        !field_read(field, &page, &copies, error))
        return false;
    if (!change->remove)
        return save(field, &page, &copies, change->text, error);
    if (copies.count == 0)
        return tiff_fail(error, ENOENT, "the page has no such field");
    if (!field->kind->remove)
        return tiff_fail(error, EPERM, "Baseline TIFF requires it; save another value instead");
    return field->kind->remove(field, &page, error) &&
           field_report_leftovers(field, &page, &copies, true, error);
}

const struct tiff_block_format tiff_fields_format = {
    .name = "fields", .parse = parse, .resolve = resolve, .stage = stage};
