/* XMP, in tag 700: its properties as a tree, and changes that replace only a property's own bytes.
 * Thread-safe, except that an edit is for one thread. */
#pragma once

#include "tiff/meta/properties.h"

extern const struct tiff_block_format tiff_xmp_format;

/* The properties of a packet that is kept elsewhere. */
struct tiff_properties *tiff_xmp_of_bytes(struct tiff_span bytes, struct tiff_error *error);

/* Changes to different properties of one packet. Starts with `properties`, and the rest 0. Their `problem`
 * must be 0, or ENOENT for a new packet. */
struct tiff_xmp_edit {
    const struct tiff_properties *properties;
    TIFF_VECTOR(struct tiff_xmp_splice) splices;
    struct tiff_buffer texts;        /* that the splices put in */
    struct tiff_buffer descriptions; /* new rdf:Description elements */
    struct tiff_error warning;
};

#define TIFF_AUTO_XMP_EDIT TIFF_CLEANUP(tiff_xmp_edit_free) struct tiff_xmp_edit

void tiff_xmp_edit_free(struct tiff_xmp_edit *edit);

/* Takes the forms that people type, and refuses a value that a well-known property cannot have. */
bool tiff_xmp_edit_change(struct tiff_xmp_edit *edit, const struct tiff_property_change *change,
                          struct tiff_error *error);

/* Adds the packet, as changed, to `out`. */
bool tiff_xmp_edit_print(struct tiff_xmp_edit *edit, struct tiff_buffer *out, struct tiff_error *error);

/* The same, as a request for the image's tag. */
bool tiff_xmp_edit_request(struct tiff_xmp_edit *edit, const struct tiff_image *image,
                           struct tiff_block_edit *out, struct tiff_error *error);
