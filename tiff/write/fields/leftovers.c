#include "tiff/write/fields/leftovers.h"

#include "tiff/base/utf16.h"
#include "tiff/ifd/value.h"
#include "tiff/meta/lines.h"
#include "tiff/meta/xml.h"

/* A shorter text would be found by chance. */
enum { SHORTEST_TEXT = 4, LONGEST_TEXT = 256, MOST_NEEDLES = 48, MOST_BYTES_SEARCHED = 32 << 20 };

/* The old texts, in the encodings that a tag could have them in. */
struct needles {
    struct tiff_buffer items[MOST_NEEDLES];
    size_t count;
};

static void free_needles(struct needles *needles)
{
    for (size_t i = 0; i < needles->count; i++)
        tiff_buffer_free(&needles->items[i]);
}

static void add_needle(struct needles *needles, struct tiff_span bytes)
{
    for (size_t i = 0; i < needles->count; i++)
        if (tiff_span_equals(tiff_span_of(&needles->items[i]), bytes))
            return;
    if (needles->count < MOST_NEEDLES && bytes.size >= SHORTEST_TEXT)
        tiff_buffer_add(&needles->items[needles->count++], bytes.at, tiff_min(bytes.size, LONGEST_TEXT));
}

static void add_text(struct needles *needles, struct tiff_span text)
{
    TIFF_AUTO_BUFFER encoded = {0};
    add_needle(needles, text);
    if (tiff_xml_escape(&encoded, text, 0, NULL))
        add_needle(needles, tiff_span_of(&encoded));
    encoded.size = 0;
    tiff_utf16_encode(&encoded, (const uint8_t *)text.at, text.size, false);
    /* Without its last zero, Latin text matches in either byte order. */
    encoded.size -= tiff_span_ends(tiff_span_of(&encoded), '\0');
    add_needle(needles, tiff_span_of(&encoded));
}

static void add_date(struct needles *needles, struct tiff_span text)
{
    char stored[] = "2024:03:01 10:00:00";
    if (text.size < sizeof stored - 1)
        return;
    for (size_t i = 0; stored[i]; i++)
        if (strchr(TIFF_DIGITS, stored[i]))
            stored[i] = text.at[i];
    add_needle(needles, tiff_span_of_text(stored));
    add_needle(needles, tiff_span_head(text, sizeof stored - 1));
}

static void gather_needles(const struct field *field, const struct field_copies *old, struct needles *needles)
{
    for (size_t i = 0; i < old->count; i++) {
        struct tiff_span rest = field_copy_text(old, i), line;
        if (field->kind == &field_date)
            add_date(needles, rest);
        while (field->kind == &field_text && needles->count < MOST_NEEDLES && tiff_lines_next(&rest, &line))
            if (tiff_span_trim(line).size >= SHORTEST_TEXT)
                add_text(needles, tiff_span_trim(line));
    }
}

static bool has_needle(const struct needles *needles, const struct tiff_buffer *bytes)
{
    for (size_t i = 0; i < needles->count && bytes->size > 0; i++)
        if (needles->items[i].size > 0 &&
            memmem(bytes->data, bytes->size, needles->items[i].data, needles->items[i].size))
            return true;
    return false;
}

static bool search_tags(const struct field_page *page, struct tiff_dir *dir, const struct needles *needles,
                        struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_edit_load(page->edit, dir, error);
    uint64_t left = MOST_BYTES_SEARCHED;
    for (size_t i = 0; image && i < image->ifd->count; i++) {
        const struct tiff_entry *entry = &image->ifd->entries[i];
        if (entry->state != TIFF_ENTRY_OK || entry->size > left ||
            (tiff_type_size(entry->type) > 1 && entry->code != TIFF_TAG_IPTC))
            continue;
        left -= entry->size;
        TIFF_AUTO_BUFFER bytes = {0};
        char name[TIFF_TAG_NAME_SIZE];
        if (!tiff_entry_read(image->ifd, entry, &bytes, error))
            return false;
        if (has_needle(needles, &bytes))
            field_warn(page, "the old text also stands in %stags/%s; change or remove it there",
                       dir == page->image->dir ? "" : "exif/",
                       tiff_tag_name(dir->kind, entry->code, entry->repeat, name));
    }
    return image != NULL;
}

/* Photoshop's resource is a small TIFF of its own, which is not edited. */
static bool search_exif_resource(const struct field_page *page, uint16_t id, const struct needles *needles,
                                 struct tiff_error *error)
{
    TIFF_AUTO_BUFFER bytes = {0};
    if (!tiff_resource_read(page->image, id, &bytes, error))
        return error->code == EFBIG;
    if (has_needle(needles, &bytes))
        field_warn(page,
                   "Photoshop's own copy of Exif, resource %u, still has the old value; rm tags/Photoshop "
                   "removes it, together with the other resources",
                   id);
    return true;
}

bool field_report_leftovers(const struct field *field, const struct field_page *page,
                            const struct field_copies *old, bool is_removal, struct tiff_error *error)
{
    for (size_t place = 0; place < FIELD_PLACES; place++) {
        const struct tiff_error *problem = &page->xmp[place]->problem;
        /* Without Expat, a missing packet has a problem too. */
        bool is_there =
            place ? problem->code != ENOTSUP : tiff_ifd_find(page->image->ifd, TIFF_TAG_XMP) != NULL;
        if (is_there && problem->code && problem->code != ENOENT)
            field_warn(page, "%s may have a copy, and is left as it was: %s",
                       place ? "Photoshop's resource 1060" : "tags/XMP", problem->message);
    }
    const struct tiff_error *problem = &page->iptc[0]->problem;
    if (field->iptc[0] && problem->code && problem->code != ENOENT)
        field_warn(page, "IPTC may have a copy, and is left as it was: %s", problem->message);
    TIFF_CLEANUP(free_needles) struct needles needles = {0};
    gather_needles(field, old, &needles);
    if (is_removal && needles.count > 0 &&
        !(search_tags(page, page->image->dir, &needles, error) &&
          (!page->exif || search_tags(page, page->exif->dir, &needles, error))))
        return false;
    /* The start of the entry that points to a GPS directory, in both byte orders. */
    if (field->kind == &field_position) {
        add_needle(&needles, (struct tiff_span){"\x88\x25\0\4", 4});
        add_needle(&needles, (struct tiff_span){"\x25\x88\4\0", 4});
    }
    return search_exif_resource(page, TIFF_RESOURCE_EXIF, &needles, error) &&
           search_exif_resource(page, TIFF_RESOURCE_MORE_EXIF, &needles, error);
}
