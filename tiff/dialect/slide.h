/* What the dialects of whole-slide images share as they build their series. Not thread-safe. */
#pragma once

#include "tiff/dialect/stack.h"
#include "tiff/meta/xml.h"

/* What a page says about itself. It starts as a plane of a level. */
struct tiff_slide_page {
    bool unknown;
    enum tiff_series_role role;
    const char *name;
    double depth; /* in micrometres; tells the planes of a level apart; where it is equal, their order does */
};

typedef void tiff_slide_classifier(const struct tiff_image *page, const char *description,
                                   struct tiff_slide_page *out);

/* Adds the pyramid, whose pages of one size are the planes of a level along `axis`, and then the other
 * images. Sets `*pyramid`, to NULL if there is none. */
bool tiff_slide_build(struct tiff_series_list *list, tiff_slide_classifier *classify, char axis,
                      struct tiff_series **pyramid, struct tiff_error *error);

/* The second half of that: a series for each page that has another role than an image's. */
bool tiff_slide_add_others(struct tiff_series_list *list, tiff_slide_classifier *classify,
                           struct tiff_error *error);

/* TIFF_SERIES_IMAGE for a page that cannot be read or is in no series. */
enum tiff_series_role tiff_slide_role_of(struct tiff_dir *dir, tiff_slide_classifier *classify);

/* Ignores a length that is not positive. */
void tiff_slide_set_micrometres(struct tiff_series *series, double x, double y);

/* The place in the chain of the first page that stays. There always is one. */
size_t tiff_slide_first_kept(const struct tiff_series_removal *removal);

/* A `describe_without` for slides whose readers take the page after the first level for the thumbnail. */
bool tiff_slide_warn_of_thumbnail(struct tiff_series_removal *removal, struct tiff_error *error);

/* The XML in a tag of one page. Starts as {0}. */
struct tiff_slide_xml {
    struct tiff_buffer text;
    struct tiff_xml xml;
    struct tiff_error problem; /* why there is no tree; else its code is 0 */
};

#define TIFF_AUTO_SLIDE_XML TIFF_CLEANUP(tiff_slide_xml_free) struct tiff_slide_xml

/* Fails only with ENOMEM, EINTR or a read error. */
bool tiff_slide_xml_read(const struct tiff_ifd *ifd, uint16_t code, struct tiff_slide_xml *out,
                         struct tiff_error *error);
void tiff_slide_xml_free(struct tiff_slide_xml *document);

/* These take NULL for an element, and match any namespace. A missing attribute is "". */
bool tiff_slide_xml_is(const struct tiff_xml_element *element, const char *name);
const struct tiff_xml_element *tiff_slide_xml_child(const struct tiff_xml_element *element, const char *name);
const char *tiff_slide_xml_attribute(const struct tiff_slide_xml *document,
                                     const struct tiff_xml_element *element, const char *name);

/* Adds the text from `*copied` up to `range` to `out`, and sets `*copied` to the end of `range`. */
void tiff_slide_xml_cut(const struct tiff_slide_xml *document, struct tiff_xml_range range, size_t *copied,
                        struct tiff_buffer *out);
