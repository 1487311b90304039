/* The files that one OME-XML document describes. Not thread-safe. */
#pragma once

#include "tiff/base/map.h"
#include "tiff/dialect/ome_document.h"

struct ome_member {
    const char *id, *name;
    uint64_t pages_promised;
    bool was_sought;
    struct tiff_stack_pages pages; /* none if it is missing */
};

struct ome_set {
    struct tiff_file *file;
    const struct ome_document *document;
    TIFF_VECTOR(struct ome_member *) members; /* but for `file` */
    struct tiff_map by_id;
};

/* If the document is a BinaryOnly stub, and the file that it names describes this one, takes that text. */
bool ome_follow_stub(struct tiff_file *file, struct ome_document *document, struct tiff_error *error);

/* Lists the members, and opens none. */
bool ome_set_list(struct ome_set *set, struct tiff_error *error);
void ome_set_free(struct ome_set *set);

/* For a TiffData element that means another file. */
struct ome_member *ome_set_member(const struct ome_set *set, const element *data);

/* Finds the member's pages, if the file of that name is the one that the document means. */
bool ome_set_open(const struct ome_set *set, struct ome_member *member, struct tiff_error *error);

/* Whoever joins a set must not be led out of its folder. */
bool ome_is_plain_name(const char *name);
