/* description/ shows the keys of one or more tags. Each tag is a part, in one of several syntaxes. The
 * dialects say which tag has which. Thread-safe. */
#pragma once

#include "tiff/meta/key_values.h"
#include "tiff/meta/properties.h"

/* A tag that a dialect keeps keys in. Each list has spaces between its words, and may be NULL. */
struct tiff_keyed_tag {
    uint16_t code;
    const struct tiff_syntax *syntax;
    enum tiff_pair_syntax pairs; /* for tiff_pairs_syntax */
    /* Whether the tag is this dialect's, by the start of its text. If NULL, its code says so. */
    bool (*matches)(const struct tiff_ifd *ifd, const char *text);
    const char *layout; /* patterns, as for a shell, of the paths that may not change */
    const char *numbers, *positive_numbers, *integers, *dates; /* the names that take only such values */
    const char *numbered;  /* XML elements that may repeat, as Name or as Parent/Name */
    const char *texts;     /* XML elements that hold text, in the same form */
    const char *names;     /* if set, its only keys; saving one adds the tag, beside the dialect's first */
    const char *read_only; /* if set, why no key can be changed */
    const char *warning;   /* for every change */
    const char *non_ascii_warning;
};

/* Where a property is in its tag. Its `ref` is the index of this. */
struct tiff_place {
    uint32_t start, end;         /* of the value */
    uint32_t cut_start, cut_end; /* of what goes when the property is removed */
    uint32_t earlier;            /* the place of an earlier key of the same name, or 0 */
    uint8_t kind;                /* the syntax's own */
    uint8_t part;
    uint8_t name_size; /* without the suffix that makes the name unique */
};

struct tiff_part {
    const struct tiff_keyed_tag *tag;
    uint16_t repeat;
    bool is_escaped; /* the syntax's own: whether text is escaped further than usual */
    struct tiff_place root;
};

enum { TIFF_MAX_PARTS = 8 };

/* The `parsed` of a description's properties. */
struct tiff_description {
    struct tiff_part parts[TIFF_MAX_PARTS];
    size_t part_count;
    TIFF_VECTOR(struct tiff_place) places; /* from 1 */
};

/* A part that is being parsed. It is the description's last. */
struct tiff_part_reader {
    const struct tiff_ifd *ifd;
    struct tiff_part *part;
    struct tiff_span bytes; /* all of the tag */
    struct tiff_properties *out;
    struct tiff_error *error;
};

/* A change to a part. A new key has no `place`, and a key in the root has the part's root as its `parent`. */
struct tiff_part_editor {
    const struct tiff_ifd *ifd;
    const struct tiff_part *part;
    struct tiff_span bytes;
    const struct tiff_properties *properties;
    const struct tiff_property_change *change;
    const struct tiff_place *place, *parent;
    struct tiff_block_edit *out;
    struct tiff_error *error;
};

struct tiff_syntax {
    /* Finds any fault in the text before it adds a property. */
    bool (*parse)(const struct tiff_part_reader *reader);
    bool (*save)(const struct tiff_part_editor *editor, struct tiff_span text);
    bool (*remove)(const struct tiff_part_editor *editor); /* with no `place`, all of the keys */
};

extern const struct tiff_syntax tiff_pairs_syntax, tiff_xml_syntax, tiff_json_syntax;

/* Where the list has the word, in any letter case; or NULL. */
const char *tiff_list_find(const char *list, const char *word);

static inline bool tiff_list_has(const char *list, const char *word)
{
    return tiff_list_find(list, word) != NULL;
}

static inline const struct tiff_place *tiff_place_of(const struct tiff_properties *properties, uint32_t item)
{
    const struct tiff_description *description = properties->parsed;
    return &description->places.items[properties->items.items[item].ref];
}

/* Adds a property, or with a NULL `text` a folder. Returns its index, or 0 on failure. */
uint32_t tiff_part_add(const struct tiff_part_reader *reader, uint32_t parent, struct tiff_span name,
                       const struct tiff_span *text, struct tiff_place place);

/* The same for a key whose last value counts: that one gets the plain name. */
bool tiff_part_add_key(const struct tiff_part_reader *reader, uint32_t parent, struct tiff_span name,
                       struct tiff_span text, struct tiff_place place);

/* Requests the tag with the bytes from `start` up to `end` replaced. */
bool tiff_part_replace(const struct tiff_part_editor *editor, size_t start, size_t end,
                       struct tiff_buffer *with);
bool tiff_part_remove_tag(const struct tiff_part_editor *editor, uint16_t code);

/* Requests the tag without the editor's place and the earlier ones of its name. `mend` may widen each cut, by
 * shortening the bytes that are kept before it or the rest after it. */
bool tiff_part_cut(const struct tiff_part_editor *editor,
                   void (*mend)(struct tiff_buffer *kept, struct tiff_span *rest));

/* Adds what a person typed in its plain form: a decimal that JSON and XML both take, or an ISO 8601 date. */
bool tiff_part_add_number(struct tiff_buffer *out, struct tiff_span text, struct tiff_error *error);
/* The same by the key's name. Any other key takes the text as it is. */
bool tiff_part_add_typed(const struct tiff_part_editor *editor, struct tiff_buffer *out);
