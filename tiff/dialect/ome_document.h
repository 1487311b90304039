/* The OME-XML that describes a file, and which of its TiffData elements mean that file. Not thread-safe. */
#pragma once

#include "tiff/dialect/stack.h"
#include "tiff/meta/xml.h"

typedef struct tiff_xml_element element;

struct ome_document {
    struct tiff_stack_pages pages; /* of the file */
    struct tiff_buffer text;
    struct tiff_xml xml;
    const char *own_id; /* by which TiffData elements mean this file; NULL if none does */
    char *holder;       /* the name of the file that has the text, if that is another */
};

void ome_free_document(struct ome_document *document);

/* Reads the description of the first of `pages`. Fails as tiff_xml_parse() does. */
bool ome_read_document(struct tiff_file *file, struct ome_document *document, struct tiff_error *error);

/* The UUID of the file that a TiffData element means, or else its name. "" is the file with the text. */
const char *ome_id_of(const struct ome_document *document, const element *data);

bool ome_is_here(const struct ome_document *document, const element *data);

/* The id that TiffData elements give to the file with this UUID, which may be NULL, and name; or NULL. */
const char *ome_find_id(const struct ome_document *document, const char *uuid, const char *file_name);

static inline bool ome_is(const element *candidate, const char *name)
{
    return tiff_xml_name_is(candidate->name, NULL, name);
}

static inline const element *ome_child_of(const element *parent, const char *name)
{
    return parent ? tiff_xml_find_child(parent, NULL, name) : NULL;
}

static inline const char *ome_text_of(const struct ome_document *document, const element *owner,
                                      const char *name, const char *fallback)
{
    const struct tiff_xml_attribute *found =
        owner ? tiff_xml_find_attribute(&document->xml, owner, NULL, name) : NULL;
    return found ? tiff_xml_value(&document->xml, found) : fallback;
}

/* What is not a number counts as too large. */
static inline uint64_t ome_count_of(const struct ome_document *document, const element *owner,
                                    const char *name, uint64_t fallback)
{
    const char *text = ome_text_of(document, owner, name, NULL);
    if (!text)
        return fallback;
    uint64_t count = tiff_stack_count(tiff_stack_span(text));
    return count || (text[0] && !text[strspn(text, "0")]) ? count : UINT64_MAX;
}
