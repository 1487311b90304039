#include "tiff/tags/tags.h"

#include <stdio.h>

#include "tiff/tags/table.h"

enum { IMAGE_CFA_PATTERN = 33422, EXIF_CFA_PATTERN = 41730 };

const struct tiff_tag_table *const *tiff_tag_tables(enum tiff_dir_kind kind)
{
    static const struct tiff_tag_table *const tables[][4] = {
        [TIFF_DIR_EXIF] = {&tiff_exif_tags, &tiff_image_tags},
        [TIFF_DIR_GPS] = {&tiff_gps_tags},
        [TIFF_DIR_INTEROP] = {&tiff_interop_tags},
        [TIFF_DIR_SUB] = {&tiff_image_tags, &tiff_dng_tags, &tiff_exif_tags},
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

const struct tiff_tag *tiff_tag_find(enum tiff_dir_kind kind, uint16_t code)
{
    if (is_shadowed(kind, code))
        return NULL;
    for (const struct tiff_tag_table *const *table = tiff_tag_tables(kind); *table; table++) {
        const struct tiff_tag *tag =
            bsearch(&code, (*table)->tags, (*table)->count, sizeof *tag, compare_code);
        if (tag)
            return tag;
    }
    return NULL;
}

const char *tiff_tag_name(enum tiff_dir_kind kind, uint16_t code, uint16_t repeat,
                          char out[TIFF_TAG_NAME_SIZE])
{
    const struct tiff_tag *tag = tiff_tag_find(kind, code);
    int length = tag ? snprintf(out, TIFF_TAG_NAME_SIZE, "%s", tag->name)
                     : snprintf(out, TIFF_TAG_NAME_SIZE, "Tag%u", code);
    if (repeat > 0)
        snprintf(out + length, TIFF_TAG_NAME_SIZE - length, ".%u", repeat + 1U);
    return out;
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
