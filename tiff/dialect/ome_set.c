#include "tiff/dialect/ome_set.h"

#include "tiff/base/hash.h"
#include "tiff/base/interrupt.h"

enum { MAX_COMPANION = 256 << 20, ROOT_TAG_REACH = 4096 };

bool ome_is_plain_name(const char *name)
{
    return name[0] && !strpbrk(name, "/\\") && strcmp(name, "..") != 0;
}

/* A fault of another file only makes that file missing. */
static bool tolerate(const struct tiff_error *cause, struct tiff_error *error)
{
    return (cause->code != ENOMEM && cause->code != EINTR) || tiff_fail_as(error, cause);
}

static bool find_sibling(struct tiff_file *file, const char *name, struct tiff_sibling *found,
                         struct tiff_error *error)
{
    *found = (struct tiff_sibling){0};
    return !file->siblings || !ome_is_plain_name(name) ||
           file->siblings->find(file->siblings, name, found, error);
}

static const char *root_uuid(const struct ome_document *document)
{
    return ome_text_of(document, tiff_xml_root(&document->xml), "UUID", NULL);
}

static const element *stub_of(const struct ome_document *document)
{
    return ome_child_of(tiff_xml_root(&document->xml), "BinaryOnly");
}

/* A file with fewer pages has lost some, and the numbers of the others can no longer be trusted. */
static uint64_t pages_promised(const struct ome_document *document, const element *data)
{
    return tiff_add(ome_count_of(document, data, "IFD", 0),
                    ome_count_of(document, data, "PlaneCount", ome_count_of(document, data, "NumPlanes", 1)));
}

static bool read_metadata(struct tiff_sibling from, struct ome_document *into, struct tiff_error *error)
{
    TIFF_AUTO_STACK_PAGES pages = {0};
    if (from.file ? !tiff_stack_pages_read(from.file, &pages, error) ||
                        (pages.first && !tiff_stack_read_description(pages.first->ifd, &into->text, error))
                  : from.source->size <= MAX_COMPANION &&
                        !tiff_source_append_to(from.source, 0, from.source->size, &into->text, error))
        return false;
    return tiff_xml_parse(tiff_span_of(&into->text), &into->xml, error);
}

bool ome_follow_stub(struct tiff_file *file, struct ome_document *document, struct tiff_error *error)
{
    const char *name = ome_text_of(document, stub_of(document), "MetadataFile", "");
    const char *wanted = ome_text_of(document, stub_of(document), "UUID", NULL);
    TIFF_CLEANUP(ome_free_document) struct ome_document full = {0};
    struct tiff_sibling holder;
    struct tiff_error cause;
    if (!find_sibling(file, name, &holder, error))
        return false;
    if (!holder.source)
        return true;
    if (!read_metadata(holder, &full, &cause))
        return tolerate(&cause, error);
    if (!(full.holder = strdup(name)))
        return tiff_no_memory(error);
    full.own_id = ome_find_id(&full, root_uuid(document), file->name);
    if (!full.own_id || (wanted && root_uuid(&full) && strcmp(wanted, root_uuid(&full)) != 0))
        return true;
    for (const element *at = full.xml.elements.items; at < full.xml.elements.items + full.xml.elements.count;
         at++)
        if (ome_is(at, "TiffData") && ome_is_here(&full, at) &&
            pages_promised(&full, at) > document->pages.count)
            return true;
    struct ome_document stub = *document;
    *document = full;
    document->pages = stub.pages;
    full = stub;
    full.pages = (struct tiff_stack_pages){0};
    return true;
}

static bool has_id(const void *member, const void *id)
{
    return strcmp(((const struct ome_member *)member)->id, id) == 0;
}

struct ome_member *ome_set_member(const struct ome_set *set, const element *data)
{
    const char *id = ome_id_of(set->document, data);
    return tiff_map_find(&set->by_id, tiff_hash_text(0, id), has_id, id);
}

static struct ome_member *add_member(struct ome_set *set, const element *data, struct tiff_error *error)
{
    const struct ome_document *document = set->document;
    const char *id = ome_id_of(document, data), *root = root_uuid(document);
    bool is_holder = document->holder && (!id[0] || (root && strcmp(id, root) == 0));
    struct ome_member *member =
        tiff_vector_reserve(&set->members, error) ? tiff_allocate(1, sizeof *member, error) : NULL;
    if (!member)
        return NULL;
    *member = (struct ome_member){
        .id = id,
        .name =
            is_holder ? document->holder : ome_text_of(document, ome_child_of(data, "UUID"), "FileName", "")};
    set->members.items[set->members.count++] = member;
    return tiff_map_add(&set->by_id, tiff_hash_text(0, id), member, error) ? member : NULL;
}

bool ome_set_list(struct ome_set *set, struct tiff_error *error)
{
    const struct ome_document *document = set->document;
    for (size_t i = 0; i < document->xml.elements.count; i++) {
        const element *data = &document->xml.elements.items[i];
        if (!ome_is(data, "TiffData") || ome_is_here(document, data))
            continue;
        struct ome_member *member = ome_set_member(set, data);
        if (!member && !(member = add_member(set, data, error)))
            return false;
        member->pages_promised = tiff_max(member->pages_promised, pages_promised(document, data));
    }
    return true;
}

void ome_set_free(struct ome_set *set)
{
    for (size_t i = 0; i < set->members.count; i++) {
        tiff_stack_pages_free(&set->members.items[i]->pages);
        free(set->members.items[i]);
    }
    free(set->members.items);
    tiff_map_free(&set->by_id);
}

/* Each member may repeat the description of the whole set, so the root's tag alone is tried first. */
static bool begins_with_uuid(const struct tiff_ifd *ifd, const char *uuid)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_IMAGE_DESCRIPTION);
    char head[ROOT_TAG_REACH + 2] = "";
    if (!entry || entry->state != TIFF_ENTRY_OK || entry->size < ROOT_TAG_REACH ||
        !tiff_source_read(ifd->source, entry->offset, head, ROOT_TAG_REACH, NULL))
        return false;
    char *start = strstr(head, "<OME"), *end = start ? strchr(start, '>') : NULL;
    if (!end)
        return false;
    end[0] = '/';
    end[1] = '>';
    TIFF_CLEANUP(ome_free_document) struct ome_document root = {0};
    struct tiff_error ignored;
    return tiff_xml_parse((struct tiff_span){head, end + 2 - head}, &root.xml, &ignored) &&
           root_uuid(&root) && strcmp(root_uuid(&root), uuid) == 0;
}

/* Where a file states no UUID of its own, its description must give it ours, or name our metadata. */
static bool is_meant(const struct ome_set *set, const struct ome_member *member,
                     const struct ome_document *found)
{
    const char *own = root_uuid(found) ? root_uuid(found) : found->own_id;
    const char *metadata = ome_text_of(found, stub_of(found), "UUID", NULL), *ours = root_uuid(set->document);
    if (!member->id[0] || strcmp(member->id, member->name) == 0) /* there is no UUID to check */
        return true;
    return own ? strcmp(own, member->id) == 0 : metadata && ours && strcmp(metadata, ours) == 0;
}

bool ome_set_open(const struct ome_set *set, struct ome_member *member, struct tiff_error *error)
{
    TIFF_CLEANUP(ome_free_document) struct ome_document found = {0};
    struct tiff_sibling sibling;
    struct tiff_error cause;
    if (member->was_sought)
        return true;
    member->was_sought = true;
    if (!tiff_may_continue(error) || !find_sibling(set->file, member->name, &sibling, error))
        return false;
    if (sibling.file && !tiff_stack_pages_read(sibling.file, &found.pages, &cause))
        return tolerate(&cause, error);
    if (!found.pages.first || found.pages.count < member->pages_promised)
        return true;
    if (!begins_with_uuid(found.pages.first->ifd, member->id)) {
        if (!ome_read_document(sibling.file, &found, &cause))
            return tolerate(&cause, error);
        if (!is_meant(set, member, &found))
            return true;
    }
    member->pages = found.pages;
    found.pages = (struct tiff_stack_pages){0};
    return true;
}
