/* A block of metadata inside a tag, as a tree of named texts. Each format fills such a tree, and turns a
 * change to one property into new values for tags. A finished tree is constant and reference-counted.
 * Thread-safe. */
#pragma once

#include "tiff/base/map.h"
#include "tiff/image/image.h"
#include "tiff/meta/tag_text/page_parse.h"

enum { TIFF_PROPERTY_NAME_SIZE = 256, TIFF_MAX_BLOCK_SIZE = 256 << 20 };

/* Properties refer to each other by index. The root is 0, so 0 also means "none". */
struct tiff_property {
    uint32_t parent, first_child, last_child, next;
    uint32_t name, text, text_size; /* in `strings`; see the calls below */
    uint32_t repeats;               /* how many later siblings had this name too */
    uint32_t ref;                   /* the format's own: where it is in the block */
    bool is_folder, unlisted;
    bool is_list; /* a folder whose items are named by their places, from 0 */
};

struct tiff_properties {
    const struct tiff_block_format *format;
    TIFF_VECTOR(struct tiff_property) items;
    struct tiff_buffer strings;
    struct tiff_map by_name;
    void *parsed; /* the format's own */
    /* Code 0 if the image has the block; ENOENT if it has none; EINVAL or EFBIG if the block is bad; ENOTSUP
     * if its parser is not built in. */
    struct tiff_error problem;
    struct tiff_error partial_problem; /* the same for one of several tags, whose properties are left out */
    _Atomic unsigned references;
};

/* A save or a removal. */
struct tiff_property_change {
    uint32_t parent, item; /* `item` is 0 for a new property, and for the root */
    const char *name;      /* "" for the root, which can only be removed */
    bool remove;
    struct tiff_span text; /* decoded, without its closing line end */
    bool is_trial;         /* the edit will not be committed */
    bool open_ended;       /* a trial whose last line is not finished */
};

/* What a change comes to: requests for the image's tags, which are judged and staged together. */
struct tiff_block_edit {
    TIFF_VECTOR(struct tiff_request) requests; /* which own their text */
    bool also_overviews;                       /* the image's overviews get the same requests */
    bool places_image;                         /* an overview that has its own georeferencing now disagrees */
    bool outdates_statistics;
    bool is_hopeless;          /* for an open-ended text: no continuation could be saved */
    struct tiff_error warning; /* logged once the edit is committed, unless its code is 0 */
};

struct tiff_edit;

struct tiff_block_format {
    const char *name; /* of its folder */
    unsigned slot;    /* its own place in tiff_image.blocks, from 1; 0 if it reads other directories too */
    bool can_be_made; /* by mkdir */

    /* Adds the properties, or fails as `problem` describes. With ENOENT, what it has added is the tree of a
     * block that mkdir has just made. It must not keep the image. */
    bool (*parse)(struct tiff_image *image, struct tiff_properties *out, struct tiff_error *error);
    void (*free_parsed)(void *parsed);

    /* Optional, for a name that `parent` does not have in any letter case: the name that is meant, which need
     * not exist yet. ENOENT if the name is free for an editor's own file, or another errno to refuse it. */
    bool (*resolve)(const struct tiff_properties *properties, uint32_t parent, const char *name,
                    char out[TIFF_PROPERTY_NAME_SIZE], struct tiff_error *error);

    /* Never called for a text that the property already has. */
    bool (*change)(struct tiff_image *image, const struct tiff_properties *properties,
                   const struct tiff_property_change *change, struct tiff_block_edit *out,
                   struct tiff_error *error);
    /* Or, for a format that spans directories, stages the change itself. Called for every save. */
    bool (*stage)(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_property_change *change,
                  struct tiff_error *error);
};

#define TIFF_AUTO_PROPERTIES TIFF_CLEANUP(tiff_properties_release_at) struct tiff_properties

/* Parses the block once for each loaded image. A missing or bad block is no failure: see `problem`. */
struct tiff_properties *tiff_properties_of(struct tiff_image *image, const struct tiff_block_format *format,
                                           struct tiff_error *error);
void tiff_properties_release_at(struct tiff_properties **properties);

/* The same for a block from elsewhere, which is not cached. `fill` does what `parse` does. */
struct tiff_properties *tiff_properties_make(const struct tiff_block_format *format,
                                             bool (*fill)(void *context, struct tiff_properties *out,
                                                          struct tiff_error *error),
                                             void *context, struct tiff_error *error);

/* For `parse`. Adds a tag's bytes to `out`; nothing if there is no such tag. EINVAL if it cannot be read. */
bool tiff_block_read(const struct tiff_image *image, uint16_t code, struct tiff_buffer *out,
                     struct tiff_error *error);

/* For `parse`. Each returns the new index, or 0 on failure. The name is escaped to make a file's name, and a
 * second one that is the same becomes NAME.2. */
uint32_t tiff_properties_add(struct tiff_properties *properties, uint32_t parent, struct tiff_span name,
                             struct tiff_span text, uint32_t ref, struct tiff_error *error);
uint32_t tiff_properties_add_folder(struct tiff_properties *properties, uint32_t parent,
                                    struct tiff_span name, uint32_t ref, struct tiff_error *error);

/* By its exact name, or else in any letter case. 0 if there is none. */
uint32_t tiff_properties_child(const struct tiff_properties *properties, uint32_t parent, const char *name);

/* Follows names with slashes between; "" is the root. Sets `parent`, and `item` if the last name exists.
 * False if an earlier name is not a folder. */
bool tiff_properties_find(const struct tiff_properties *properties, const char *path, uint32_t *parent,
                          uint32_t *item);

static inline const char *tiff_property_name(const struct tiff_properties *properties, uint32_t item)
{
    return (const char *)properties->strings.data + properties->items.items[item].name;
}

/* Its file holds this and a newline. There is a NUL after it. */
static inline struct tiff_span tiff_property_text(const struct tiff_properties *properties, uint32_t item)
{
    const struct tiff_property *property = &properties->items.items[item];
    return (struct tiff_span){(const char *)properties->strings.data + property->text, property->text_size};
}

/* For `change`. Copies the request's text. */
bool tiff_block_edit_add(struct tiff_block_edit *edit, struct tiff_request request, struct tiff_error *error);
/* Asks for a tag to have these bytes, after padding them to fit its type; with none, for its removal. */
bool tiff_block_edit_add_bytes(struct tiff_block_edit *edit, const struct tiff_image *image, uint16_t code,
                               struct tiff_buffer *bytes, struct tiff_error *error);
void tiff_block_edit_free(struct tiff_block_edit *edit);
