/* The places where a page keeps its fields, and staging changes to them. Not thread-safe. */
#pragma once

#include "tiff/meta/photoshop/rewrite.h"
#include "tiff/write/edit.h"

/* XMP and IPTC can each be in their tag, and in a resource of Photoshop's. */
enum { FIELD_PLACES = 2 };

/* How messages name them, before a property's name. */
extern const char *const FIELD_XMP_PLACES[FIELD_PLACES], *const FIELD_IPTC_PLACES[FIELD_PLACES];

/* A snapshot, which later changes do not affect. Starts as {0}, but for the first three. */
struct field_page {
    struct tiff_edit *edit; /* whose staged changes are seen; NULL for the page as it is stored */
    const char *path;       /* of the field that is being changed, for warnings */
    bool is_trial;

    struct tiff_image *image, *exif, *gps;                          /* the last two may be NULL */
    struct tiff_properties *xmp[FIELD_PLACES], *iptc[FIELD_PLACES]; /* empty if they are missing or bad */
};

#define FIELD_AUTO_PAGE TIFF_CLEANUP(field_page_free) struct field_page

/* Takes over `image`, and fails if it is NULL. */
bool field_page_load(struct field_page *page, struct tiff_image *image, struct tiff_error *error);
void field_page_free(struct field_page *page);

/* Whether the entry can hold a field: it can be read, and is not a description that states a layout. */
bool field_entry_is_copy(const struct tiff_image *image, const struct tiff_entry *entry);

/* Adds the text of a tag's entry, in which the NULs between strings are line ends. */
bool field_entry_text(const struct tiff_image *image, const struct tiff_entry *entry, struct tiff_buffer *out,
                      struct tiff_error *error);

/* The same for a tag's first entry. Adds nothing if `image` is NULL, or has no such copy. */
bool field_tag_text(const struct tiff_image *image, uint16_t code, struct tiff_buffer *out,
                    struct tiff_error *error);

/* In any letter case, and also as the name of a repeat. A pattern that ends in * stands for all that start
 * so.
 */
bool field_name_matches(const char *name, const char *pattern);

/* Empty if there is no such property. */
struct tiff_span field_property_text(const struct tiff_properties *properties, const char *name);
bool field_has_iptc(const struct field_page *page, const char *name);

struct field_change {
    const char *name; /* of the property; unused for a tag */
    struct tiff_span text;
    bool remove;
    bool create;           /* if there is none yet */
    const char *alongside; /* or only in a packet that has this property */
};

/* Each changes all the copies that have that code or name. */
bool field_change_tag(const struct field_page *page, struct tiff_dir *dir, uint16_t code,
                      struct field_change change, struct tiff_error *error);
bool field_change_xmp(const struct field_page *page, const struct field_change *changes, size_t count,
                      struct tiff_error *error);
/* This one always creates. */
bool field_change_iptc(const struct field_page *page, struct field_change change, struct tiff_error *error);
bool field_change_resources(const struct field_page *page, tiff_resource_changer *change, void *context,
                            struct tiff_error *error);

/* The page's Exif or GPS directory, made if need be. A trial makes none, and gives NULL. */
bool field_make_child(const struct field_page *page, enum tiff_dir_kind kind, struct tiff_dir **child,
                      struct tiff_error *error);

#define field_warn(page, ...)                                                                                \
    tiff_edit_report((page)->edit, (page)->image->dir, (page)->path, "warning: " __VA_ARGS__)
