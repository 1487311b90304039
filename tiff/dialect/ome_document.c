#include "tiff/dialect/ome_document.h"

void ome_free_document(struct ome_document *document)
{
    tiff_stack_pages_free(&document->pages);
    tiff_buffer_free(&document->text);
    tiff_xml_free(&document->xml);
    free(document->holder);
}

const char *ome_id_of(const struct ome_document *document, const element *data)
{
    const element *uuid = ome_child_of(data, "UUID");
    const char *text = uuid ? tiff_xml_text(&document->xml, uuid) : "";
    return text[0] ? text : ome_text_of(document, uuid, "FileName", "");
}

/* The root's UUID survives a renaming. Some writers state none; a file that names only one then means itself.
 */
const char *ome_find_id(const struct ome_document *document, const char *uuid, const char *file_name)
{
    const char *by_name = NULL, *only = NULL;
    bool several = false;
    for (size_t i = 1; i < document->xml.elements.count; i++) {
        const element *at = &document->xml.elements.items[i];
        if (!ome_is(at, "UUID") || !ome_is(tiff_xml_parent(at), "TiffData"))
            continue;
        const char *id = ome_id_of(document, tiff_xml_parent(at));
        if (uuid && strcmp(id, uuid) == 0)
            return id;
        if (file_name[0] && strcasecmp(ome_text_of(document, at, "FileName", ""), file_name) == 0)
            by_name = id;
        several |= only && strcmp(only, id) != 0;
        /* No file names itself by way of the folder above. */
        several |= strncmp(ome_text_of(document, at, "FileName", ""), "../", 3) == 0;
        only = id;
    }
    if (document->holder)
        return uuid ? NULL : by_name;
    return by_name || uuid || several ? by_name : only;
}

bool ome_is_here(const struct ome_document *document, const element *data)
{
    const char *id = ome_id_of(document, data);
    return id[0] ? document->own_id && strcmp(id, document->own_id) == 0 : !document->holder;
}

bool ome_read_document(struct tiff_file *file, struct ome_document *document, struct tiff_error *error)
{
    if (!tiff_stack_read_description(document->pages.first->ifd, &document->text, error) ||
        !tiff_xml_parse(tiff_span_of(&document->text), &document->xml, error))
        return false;
    document->own_id =
        ome_find_id(document, ome_text_of(document, tiff_xml_root(&document->xml), "UUID", NULL), file->name);
    return true;
}
