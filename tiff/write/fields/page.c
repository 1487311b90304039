#include "tiff/write/fields/page.h"

#include "tiff/dialect/description.h"
#include "tiff/meta/iptc/iptc.h"
#include "tiff/meta/xmp/xmp.h"
#include "tiff/write/properties.h"

#define AUTO_BLOCK_EDIT TIFF_CLEANUP(tiff_block_edit_free) struct tiff_block_edit

const char *const FIELD_XMP_PLACES[] = {"xmp/", "Photoshop's resource 1060, as "};
const char *const FIELD_IPTC_PLACES[] = {"iptc/", "Photoshop's resource 1028, as "};

/* A child whose removal is staged counts as missing. */
static bool load_child(const struct field_page *page, enum tiff_dir_kind kind, struct tiff_image **child,
                       struct tiff_error *error)
{
    struct tiff_dir *dir = tiff_dir_child(page->image->dir, kind);
    if (dir)
        *child = page->edit ? tiff_edit_load(page->edit, dir, error) : tiff_image_load(dir, error);
    return !dir || *child || error->code == ENOENT;
}

static struct tiff_properties *load_resource(struct tiff_image *image, uint16_t id, bool is_wanted,
                                             struct tiff_error *error)
{
    TIFF_AUTO_BUFFER bytes = {0};
    if (is_wanted && !tiff_resource_read(image, id, &bytes, error) && error->code != EFBIG)
        return NULL;
    return (id == TIFF_RESOURCE_XMP ? tiff_xmp_of_bytes : tiff_iptc_of_bytes)(tiff_span_of(&bytes), error);
}

bool field_page_load(struct field_page *page, struct tiff_image *image, struct tiff_error *error)
{
    page->image = image;
    if (!image || !load_child(page, TIFF_DIR_EXIF, &page->exif, error) ||
        !load_child(page, TIFF_DIR_GPS, &page->gps, error))
        return false;
    page->xmp[0] = tiff_properties_of(image, &tiff_xmp_format, error);
    page->iptc[0] = page->xmp[0] ? tiff_properties_of(image, &tiff_iptc_format, error) : NULL;
    page->xmp[1] = page->iptc[0] ? load_resource(image, TIFF_RESOURCE_XMP, true, error) : NULL;
    /* Without the tag, the resource is the first place. */
    page->iptc[1] = page->xmp[1] ? load_resource(image, TIFF_RESOURCE_IPTC,
                                                 tiff_ifd_find(image->ifd, TIFF_TAG_IPTC), error)
                                 : NULL;
    return page->iptc[1] != NULL;
}

void field_page_free(struct field_page *page)
{
    for (size_t place = 0; place < FIELD_PLACES; place++) {
        tiff_properties_release_at(&page->xmp[place]);
        tiff_properties_release_at(&page->iptc[place]);
    }
    tiff_image_release_at(&page->image);
    tiff_image_release_at(&page->exif);
    tiff_image_release_at(&page->gps);
}

bool field_entry_is_copy(const struct tiff_image *image, const struct tiff_entry *entry)
{
    return entry && entry->state == TIFF_ENTRY_OK && entry->size <= TIFF_MAX_VALUE_SIZE &&
           !tiff_description_is_structured(image->ifd, entry);
}

bool field_entry_text(const struct tiff_image *image, const struct tiff_entry *entry, struct tiff_buffer *out,
                      struct tiff_error *error)
{
    size_t start = out->size;
    /* Some writers give a text the type BYTE, which tags/ shows as numbers. */
    bool is_bytes = entry->type == TIFF_TYPE_BYTE && tiff_form_is_numeric(tiff_entry_form(image, entry));
    if (!(is_bytes ? tiff_entry_read(image->ifd, entry, out, error)
                   : tiff_tag_text(image, entry, out, error)))
        return false;
    while (out->size > start && out->data[out->size - 1] == '\0')
        out->size--;
    for (size_t i = start; i < out->size; i++)
        out->data[i] = out->data[i] ? out->data[i] : '\n';
    return true;
}

bool field_tag_text(const struct tiff_image *image, uint16_t code, struct tiff_buffer *out,
                    struct tiff_error *error)
{
    const struct tiff_entry *entry = image ? tiff_ifd_find(image->ifd, code) : NULL;
    return !field_entry_is_copy(image, entry) || field_entry_text(image, entry, out, error);
}

bool field_name_matches(const char *name, const char *pattern)
{
    size_t length = strcspn(pattern, "*");
    if (strncasecmp(name, pattern, length) != 0)
        return false;
    const char *rest = name + length;
    return pattern[length] || !*rest || (*rest == '.' && !rest[1 + strspn(rest + 1, TIFF_DIGITS)]);
}

struct tiff_span field_property_text(const struct tiff_properties *properties, const char *name)
{
    return tiff_property_text(properties, tiff_properties_child(properties, 0, name));
}

bool field_has_iptc(const struct field_page *page, const char *name)
{
    return name &&
           (tiff_properties_child(page->iptc[0], 0, name) || tiff_properties_child(page->iptc[1], 0, name));
}

static bool stage(const struct field_page *page, struct tiff_dir *dir, const struct tiff_block_edit *block,
                  struct tiff_error *error)
{
    if (block->warning.code)
        field_warn(page, "%s", block->warning.message);
    return block->requests.count == 0 || tiff_block_edit_stage(page->edit, dir, block, error);
}

/* A copy that a writer stored in another type than its specification's gets that one. */
static struct tiff_request request_for(const struct tiff_image *image, uint16_t code,
                                       const struct tiff_entry *entry, const struct field_change *change)
{
    const struct tiff_tag *tag = tiff_tag_find(image->dir->kind, code);
    bool keeps_type = !entry || !tag || change->remove || tag->types & tiff_type_bit(entry->type);
    return (struct tiff_request){.kind = change->remove ? TIFF_REQUEST_REMOVE : TIFF_REQUEST_TEXT,
                                 .code = code,
                                 .repeat = entry ? entry->repeat : 0,
                                 .type = keeps_type ? 0 : tag->type,
                                 .text = change->text};
}

bool field_change_tag(const struct field_page *page, struct tiff_dir *dir, uint16_t code,
                      struct field_change change, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_edit_load(page->edit, dir, error);
    if (!image)
        return false;
    AUTO_BLOCK_EDIT block = {0};
    for (size_t i = 0; i < image->ifd->count; i++) {
        const struct tiff_entry *entry = &image->ifd->entries[i];
        if (entry->code == code && !tiff_description_is_structured(image->ifd, entry) &&
            !tiff_block_edit_add(&block, request_for(image, code, entry, &change), error))
            return false;
    }
    if (change.create && !tiff_ifd_find(image->ifd, code) &&
        !tiff_block_edit_add(&block, request_for(image, code, NULL, &change), error))
        return false;
    return stage(page, dir, &block, error);
}

struct xmp_changes {
    const struct field_change *changes;
    size_t count;
};

static bool change_packet(struct tiff_xmp_edit *edit, const struct field_change *change, bool may_create,
                          struct tiff_error *error)
{
    const struct tiff_properties *xmp = edit->properties;
    struct tiff_property_change wanted = {
        .name = change->name, .remove = change->remove, .text = change->text};
    bool is_there = false;
    for (wanted.item = xmp->items.items[0].first_child; wanted.item;
         wanted.item = xmp->items.items[wanted.item].next) {
        if (!field_name_matches(tiff_property_name(xmp, wanted.item), change->name))
            continue;
        /* A structure cannot take a text, so it is replaced. */
        wanted.remove = change->remove || xmp->items.items[wanted.item].is_folder;
        is_there |= !wanted.remove;
        may_create |= wanted.remove;
        if (!tiff_xmp_edit_change(edit, &wanted, error))
            return false;
    }
    wanted.remove = false;
    may_create |= change->alongside && tiff_properties_child(xmp, 0, change->alongside);
    return is_there || change->remove || !may_create || tiff_xmp_edit_change(edit, &wanted, error);
}

static bool change_xmp_resource(void *context, uint16_t id, struct tiff_buffer *data,
                                bool *remove TIFF_UNUSED, struct tiff_error *error)
{
    const struct xmp_changes *all = context;
    if (id != TIFF_RESOURCE_XMP)
        return true;
    TIFF_AUTO_PROPERTIES *xmp = tiff_xmp_of_bytes(tiff_span_of(data), error);
    if (!xmp || xmp->problem.code)
        return xmp != NULL;
    TIFF_AUTO_XMP_EDIT edit = {.properties = xmp};
    for (size_t i = 0; i < all->count; i++)
        if (!change_packet(&edit, &all->changes[i], false, error))
            return false;
    if (edit.splices.count == 0)
        return true;
    data->size = 0;
    return tiff_xmp_edit_print(&edit, data, error);
}

bool field_change_xmp(const struct field_page *page, const struct field_change *changes, size_t count,
                      struct tiff_error *error)
{
    const struct tiff_error *problem = &page->xmp[0]->problem;
    bool is_bad = problem->code && problem->code != ENOENT;
    TIFF_AUTO_XMP_EDIT edit = {.properties = page->xmp[0]};
    for (size_t i = 0; i < count; i++) {
        if (is_bad && changes[i].create)
            return tiff_fail(error, problem->code, "this belongs in XMP, which cannot be changed: %s",
                             problem->message);
        if (!is_bad && !change_packet(&edit, &changes[i], changes[i].create, error))
            return false;
    }
    AUTO_BLOCK_EDIT block = {0};
    return tiff_xmp_edit_request(&edit, page->image, &block, error) &&
           stage(page, page->image->dir, &block, error) &&
           (page->xmp[1]->problem.code ||
            field_change_resources(page, change_xmp_resource, &(struct xmp_changes){changes, count}, error));
}

bool field_change_iptc(const struct field_page *page, struct field_change change, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_edit_load(page->edit, page->image->dir, error);
    AUTO_BLOCK_EDIT block = {0};
    struct tiff_property_change wanted = {.name = change.name, .remove = change.remove, .text = change.text};
    return image && tiff_iptc_change(image, &wanted, &block, error) && stage(page, image->dir, &block, error);
}

bool field_change_resources(const struct field_page *page, tiff_resource_changer *change, void *context,
                            struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_edit_load(page->edit, page->image->dir, error);
    AUTO_BLOCK_EDIT block = {0};
    return image && tiff_resources_rewrite(image, change, context, &block, error) &&
           stage(page, image->dir, &block, error);
}

bool field_make_child(const struct field_page *page, enum tiff_dir_kind kind, struct tiff_dir **child,
                      struct tiff_error *error)
{
    *child = tiff_dir_child(page->image->dir, kind);
    if (*child || page->is_trial)
        return true;
    *child = tiff_edit_make_child(page->edit, page->image->dir, kind, error);
    return *child != NULL;
}
