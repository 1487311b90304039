#include "tiff/tags/tags.h"

#include <stdio.h>
#include <strings.h>

#include "tiff/tags/table.h"

enum { IMAGE_CFA_PATTERN = 33422, EXIF_CFA_PATTERN = 41730 };

const struct tiff_tag_table *const *tiff_tag_tables(enum tiff_dir_kind kind)
{
    static const struct tiff_tag_table *const tables[][7] = {
        [TIFF_DIR_EXIF] = {&tiff_exif_tags, &tiff_image_tags, &tiff_private_tags, &tiff_camera_raw_tags,
                           &tiff_dng_tags, &tiff_interop_tags},
        [TIFF_DIR_GPS] = {&tiff_gps_tags},
        [TIFF_DIR_INTEROP] = {&tiff_interop_tags},
        [TIFF_DIR_SUB] = {&tiff_image_tags, &tiff_dng_tags, &tiff_exif_tags, &tiff_private_tags,
                          &tiff_interop_tags},
        [TIFF_DIR_MAKER_NOTE] = {NULL},
    };
    return tables[kind == TIFF_DIR_PAGE ? TIFF_DIR_SUB : kind];
}

static int compare_code(const void *code, const void *tag)
{
    return *(const uint16_t *)code - ((const struct tiff_tag *)tag)->code;
}

/* TIFF/EP and Exif each have a CFAPattern. The name means Exif's in an Exif IFD, and TIFF/EP's elsewhere. */
static bool is_shadowed(enum tiff_dir_kind kind, uint16_t code)
{
    return code == (kind == TIFF_DIR_EXIF ? IMAGE_CFA_PATTERN : EXIF_CFA_PATTERN);
}

const struct tiff_tag_table *tiff_own_tags(const struct tiff_dir *dir)
{
    return dir->kind == TIFF_DIR_PAGE && dir->file ? dir->file->quirks.own_tags : dir->own_tags;
}

const struct tiff_tag *tiff_tag_table_find(const struct tiff_tag_table *table, uint16_t code)
{
    return bsearch(&code, table->tags, table->count, sizeof *table->tags, compare_code);
}

/* A tag that has strayed from the directory that its specification gives it keeps only its name. */
static bool has_strayed(enum tiff_dir_kind kind, const struct tiff_tag_table *table)
{
    return table == &tiff_interop_tags ? kind != TIFF_DIR_INTEROP
                                       : table == &tiff_dng_tags && kind == TIFF_DIR_EXIF;
}

static const struct tiff_tag *find_row(const struct tiff_dir *dir, uint16_t code, bool *strayed)
{
    const struct tiff_tag_table *own = tiff_own_tags(dir);
    const struct tiff_tag *tag = own ? tiff_tag_table_find(own, code) : NULL;
    *strayed = false;
    for (const struct tiff_tag_table *const *table = tiff_tag_tables(dir->kind); !tag && *table; table++) {
        if (*table == &tiff_private_tags || !is_shadowed(dir->kind, code))
            tag = tiff_tag_table_find(*table, code);
        *strayed = has_strayed(dir->kind, *table);
    }
    return tag;
}

const struct tiff_tag *tiff_tag_row(const struct tiff_dir *dir, uint16_t code)
{
    return find_row(dir, code, &(bool){false});
}

const struct tiff_tag *tiff_dir_tag_find(const struct tiff_dir *dir, uint16_t code)
{
    bool strayed;
    const struct tiff_tag *tag = find_row(dir, code, &strayed);
    return tag && tag->types && !strayed ? tag : NULL;
}

const struct tiff_tag *tiff_tag_find(enum tiff_dir_kind kind, uint16_t code)
{
    return tiff_dir_tag_find(&(struct tiff_dir){.kind = kind}, code);
}

uint16_t tiff_dir_tag_type(const struct tiff_dir *dir, uint16_t code)
{
    bool strayed;
    const struct tiff_tag *tag = find_row(dir, code, &strayed);
    return tag && !strayed ? tag->type : TIFF_TYPE_ASCII;
}

/* Whether a vendor has given the tag's name to another code. */
static bool is_name_taken(const struct tiff_tag_table *own, const struct tiff_tag *tag)
{
    for (size_t i = 0; own && i < own->count; i++)
        if (strcasecmp(own->tags[i].name, tag->name) == 0)
            return own->tags[i].code != tag->code;
    return false;
}

const char *tiff_dir_tag_name(const struct tiff_dir *dir, uint16_t code, uint16_t repeat,
                              char out[TIFF_TAG_NAME_SIZE])
{
    const struct tiff_tag *tag = tiff_tag_row(dir, code);
    int length = tag && !is_name_taken(tiff_own_tags(dir), tag)
                     ? snprintf(out, TIFF_TAG_NAME_SIZE, "%s", tag->name)
                     : snprintf(out, TIFF_TAG_NAME_SIZE, "Tag%u", code);
    if (repeat > 0)
        snprintf(out + length, TIFF_TAG_NAME_SIZE - length, ".%u", repeat + 1U);
    return out;
}

const char *tiff_tag_name(enum tiff_dir_kind kind, uint16_t code, uint16_t repeat,
                          char out[TIFF_TAG_NAME_SIZE])
{
    return tiff_dir_tag_name(&(struct tiff_dir){.kind = kind}, code, repeat, out);
}

const char *tiff_tag_name_of_value(const struct tiff_tag *tag, uint64_t value)
{
    for (const struct tiff_value_name *row = tag ? tag->values : NULL; row && row->name; row++)
        if (row->value == value)
            return row->name;
    return NULL;
}

const char *tiff_tag_value_name(enum tiff_dir_kind kind, uint16_t code, uint64_t value)
{
    return tiff_tag_name_of_value(tiff_tag_find(kind, code), value);
}
