#include "tiff/write/fields/field.h"

#include <stdio.h>

// clang-format off
const struct field FIELDS[] = {
    {"creator", &field_text, {TIFF_TAG_ARTIST, TIFF_TAG_XP_AUTHOR}, {"dc:creator", "tiff:Artist"}, {"By-line"},
     .lines = FIELD_NAMES},
    {"copyright", &field_text, {TIFF_TAG_COPYRIGHT}, {"dc:rights", "tiff:Copyright"}, .iptc = {"CopyrightNotice"}},
    {"title", &field_text, {TIFF_TAG_XP_TITLE}, {"dc:title"}, {"ObjectName"}, .starts_in_xmp = true},
    {"description", &field_text, {TIFF_TAG_IMAGE_DESCRIPTION}, {"dc:description", "tiff:ImageDescription"},
     .iptc = {"Caption-Abstract"}},
    {"keywords", &field_text, {TIFF_TAG_XP_KEYWORDS}, {"dc:subject"}, {"Keywords"}, FIELD_KEYWORDS,
     .starts_in_xmp = true},
    {"created", &field_date,
     {TIFF_TAG_DATE_TIME_ORIGINAL, TIFF_TAG_OFFSET_TIME_ORIGINAL, TIFF_TAG_SUB_SEC_TIME_ORIGINAL},
     {"photoshop:DateCreated", "exif:DateTimeOriginal"}, .iptc = {"DateCreated", "TimeCreated"}},
    {"modified", &field_date, {TIFF_TAG_DATE_TIME, TIFF_TAG_OFFSET_TIME, TIFF_TAG_SUB_SEC_TIME},
     .xmp = {"xmp:ModifyDate", "tiff:DateTime"}},
    {"resolution", &field_resolution,
     .tags = {TIFF_TAG_X_RESOLUTION, TIFF_TAG_Y_RESOLUTION, TIFF_TAG_RESOLUTION_UNIT}},
    {"position", .kind = &field_position},
    {0},
};
// clang-format on

void field_copies_free(struct field_copies *copies)
{
    tiff_buffer_free(&copies->texts);
}

void field_copies_add(struct field_copies *copies, const char *folder, const char *name,
                      struct tiff_span text)
{
    if (copies->count == FIELD_MOST_COPIES)
        return;
    struct field_copy *copy = &copies->items[copies->count++];
    snprintf(copy->place, sizeof copy->place, "%s%s", folder, name);
    copy->start = copies->texts.size;
    if (tiff_span_trim(text).size > 0)
        tiff_add_as_utf8(&copies->texts, text);
    copy->size = copies->texts.size - copy->start;
}

struct tiff_span field_copy_text(const struct field_copies *copies, size_t index)
{
    const struct field_copy *copy = &copies->items[index];
    return (struct tiff_span){copy->size ? (const char *)copies->texts.data + copy->start : "", copy->size};
}

struct tiff_span field_copies_value(const struct field_copies *copies)
{
    for (size_t i = 0; i < copies->count; i++)
        if (copies->items[i].size > 0)
            return field_copy_text(copies, i);
    return tiff_span_of_text("");
}

bool field_read(const struct field *field, const struct field_page *page, struct field_copies *out,
                struct tiff_error *error)
{
    return field->kind->read(field, page, out, error) && tiff_buffer_check(&out->texts, error);
}

static void add_property(const struct tiff_properties *xmp, uint32_t item, const char *folder,
                         void (*convert)(struct tiff_span text, struct tiff_buffer *out),
                         struct field_copies *out)
{
    TIFF_AUTO_BUFFER converted = {0};
    if (convert)
        convert(tiff_property_text(xmp, item), &converted);
    out->texts.failed |= converted.failed;
    field_copies_add(out, folder, tiff_property_name(xmp, item),
                     convert ? tiff_span_of(&converted) : tiff_property_text(xmp, item));
}

void field_read_xmp(const struct field *field, const struct field_page *page,
                    void (*convert)(struct tiff_span text, struct tiff_buffer *out), struct field_copies *out)
{
    for (size_t place = 0; place < FIELD_PLACES; place++) {
        const struct tiff_properties *xmp = page->xmp[place];
        for (size_t i = 0; i < TIFF_LENGTH(field->xmp) && field->xmp[i]; i++)
            for (uint32_t item = xmp->items.items[0].first_child; item; item = xmp->items.items[item].next)
                if (field_name_matches(tiff_property_name(xmp, item), field->xmp[i]))
                    add_property(xmp, item, FIELD_XMP_PLACES[place], convert, out);
    }
}

static bool remove_tags(const struct field *field, const struct field_page *page,
                        const struct tiff_image *image, struct tiff_error *error)
{
    for (size_t i = 0; image && i < TIFF_LENGTH(field->tags) && field->tags[i]; i++)
        if (!field_change_tag(page, image->dir, field->tags[i], (struct field_change){.remove = true}, error))
            return false;
    return true;
}

bool field_remove_all(const struct field *field, const struct field_page *page, struct tiff_error *error)
{
    const struct field_change xmp[] = {{field->xmp[0], .remove = true}, {field->xmp[1], .remove = true}};
    for (size_t i = 0; i < TIFF_LENGTH(field->iptc) && field->iptc[i]; i++)
        if (field_has_iptc(page, field->iptc[i]) &&
            !field_change_iptc(page, (struct field_change){field->iptc[i], .remove = true}, error))
            return false;
    return remove_tags(field, page, page->image, error) && remove_tags(field, page, page->exif, error) &&
           field_change_xmp(page, xmp, field->xmp[1] ? 2 : 1, error);
}
