/* The rows behind tags.h, each table in the order of its codes. Dialects and maker notes add tables of their
 * own. Thread-safe. */
#pragma once

#include "tiff/tags/tag.h"

struct tiff_tag_alias {
    uint16_t code;
    const char *name;
};

struct tiff_tag_table {
    const struct tiff_tag *tags;
    size_t count;
    const struct tiff_tag_alias *aliases;
    size_t alias_count;
};

extern const struct tiff_tag_table tiff_image_tags, tiff_dng_tags, tiff_exif_tags, tiff_gps_tags,
    tiff_interop_tags, tiff_private_tags, tiff_camera_raw_tags;
extern const struct tiff_value_name tiff_light_names[];

/* The tables that apply to a kind of directory, ended by NULL. The first that has a code or a name wins. */
const struct tiff_tag_table *const *tiff_tag_tables(enum tiff_dir_kind kind);

/* A vendor's table, which comes before those, or NULL. */
const struct tiff_tag_table *tiff_own_tags(const struct tiff_dir *dir);

/* NULL if the table has no such row. */
const struct tiff_tag *tiff_tag_table_find(const struct tiff_tag_table *table, uint16_t code);

/* Whether the name is like Tag315. */
bool tiff_tag_is_numbered(const char *name);

/* The row that names a tag, which may say nothing else of it. NULL if there is none. */
const struct tiff_tag *tiff_tag_row(const struct tiff_dir *dir, uint16_t code);

#define OWN_TAGS(tags)                                                                                       \
    {                                                                                                        \
        tags, TIFF_LENGTH(tags), NULL, 0                                                                     \
    }

#define TAG_TABLE(tags, aliases)                                                                             \
    {                                                                                                        \
        tags, TIFF_LENGTH(tags), aliases, TIFF_LENGTH(aliases)                                               \
    }

#define ALSO(name) (1U << TIFF_TYPE_##name)

/* A row: the code, the name, the type that a new tag gets, other allowed types, and the count. What follows
 * the count sets further fields by name. */
#define TAG_OF(number, word, first, others, ...)                                                             \
    {                                                                                                        \
        .code = (number), .name = #word, .type = TIFF_TYPE_##first, .types = ALSO(first) | (others),         \
        .count = __VA_ARGS__                                                                                 \
    }
#define TAG(number, word, only, ...) TAG_OF(number, word, only, 0, __VA_ARGS__)
#define SHAPE(name) .shape = TIFF_SHAPE_##name
#define MEANS(name) .meaning = TIFF_MEANS_##name
#define NAMED(names) .values = (names)
#define ONE_OF(names) SHAPE(CHOICE), NAMED(names)

#define BLOCK(number, word) TAG_OF(number, word, UNDEFINED, ALSO(BYTE), 0, SHAPE(BLOCK))
#define LETTER(number, word, names) TAG(number, word, ASCII, 2, MEANS(LETTER), NAMED(names))
#define PROFILE(number, word) TAG_OF(number, word, UNDEFINED, ALSO(BYTE), 0, SHAPE(BLOCK), MEANS(ICC_PROFILE))
#define TEXT(number, word) TAG(number, word, ASCII, 0)

/* A name alone, or with the type that a new tag gets. Otherwise the tag is treated as an unknown one. */
#define TYPED(number, word, usual)                                                                           \
    {                                                                                                        \
        .code = (number), .name = #word, .type = TIFF_TYPE_##usual                                           \
    }
#define NAME(number, word) TYPED(number, word, ASCII)
