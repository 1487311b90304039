/* A page with XMP, IPTC or other metadata, for the tests and the fuzzers of their folders. Paths are relative
 * to ifd/0. Each call fails the test unless it succeeds, except those that try. */
#pragma once

#include "tests/support/sample.h"

#define RDF_START                                                                                            \
    "<x:xmpmeta xmlns:x='adobe:ns:meta/'><rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>"
#define RDF_END "</rdf:RDF></x:xmpmeta>"
#define XMP_NAMESPACES                                                                                       \
    " xmlns:dc='http://purl.org/dc/elements/1.1/' xmlns:xap='http://ns.adobe.com/xap/1.0/'"                  \
    " xmlns:tiff='http://ns.adobe.com/tiff/1.0/' xmlns:exif='http://ns.adobe.com/exif/1.0/'"                 \
    " xmlns:photoshop='http://ns.adobe.com/photoshop/1.0/' xmlns:my='urn:mine'"
#define XMP_PACKET(attributes, elements)                                                                     \
    RDF_START "<rdf:Description rdf:about=''" XMP_NAMESPACES attributes ">" elements                         \
              "</rdf:Description>" RDF_END

/* Starts a builder with the tags of a one-pixel image. */
void captioned_start(struct builder *builder);
/* Ends its page, and opens it as writable. */
void captioned_open(struct sample *sample, struct builder *builder);
void captioned_open_with(struct sample *sample, uint16_t code, uint16_t type, const void *bytes, size_t size);

void captioned_add_dataset(struct tiff_buffer *block, unsigned record, unsigned number, const char *text);
void captioned_add_resource(struct tiff_buffer *tag, uint16_t id, const void *bytes, size_t size);

const char *captioned_read(struct sample *sample, const char *path);
const char *captioned_list(struct sample *sample, const char *path);
bool captioned_has(struct sample *sample, const char *path);

/* Also checks the text as if it came a byte at a time. */
void captioned_save(struct sample *sample, const char *path, const char *text);
void captioned_remove(struct sample *sample, const char *path);
bool captioned_try_save(struct sample *sample, const char *path, const char *text, struct tiff_error *error);
bool captioned_try_remove(struct sample *sample, const char *path, struct tiff_error *error);

/* The text must be refused as soon as it is written, and again when it is saved, and change nothing. */
void captioned_assert_refused(struct sample *sample, const char *path, const char *text, int code,
                              const char *words);
void captioned_assert_no_edit(struct sample *sample, const char *path, const char *text);

/* Whether the text is anywhere in the file. */
bool captioned_holds(struct sample *sample, const char *text);
