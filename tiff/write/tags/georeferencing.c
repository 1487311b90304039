/* A save to one of the three GeoKey tags must leave the keys readable. */
#include "tiff/meta/geokeys.h"
#include "tiff/write/tags/batch.h"

#define LITERAL_HINT ", or use rawtags/ to skip this check"

static const struct tiff_validated_change *change_to(const struct tiff_tag_batch *batch, uint16_t code)
{
    const struct tiff_validated_change *change = tiff_tag_batch_find(batch, code);
    return change && !change->keep ? change : NULL;
}

static bool check_new_directory(const struct tiff_geo_tags *tags, struct tiff_error *error)
{
    TIFF_AUTO_GEOKEYS keys = {0};
    return tiff_geokeys_parse(tags, &keys, error) &&
           (!keys.has_surplus ||
            tiff_fail(error, EINVAL,
                      "the key directory announces %u keys, and has more values than those need",
                      tags->directory.items[3]));
}

static bool has_text_key(const struct tiff_geokeys *keys)
{
    for (size_t i = 0; i < keys->keys.count; i++)
        if (keys->keys.items[i].type == TIFF_TYPE_ASCII)
            return true;
    return false;
}

static bool stage_directory(const struct tiff_tag_batch *batch, const struct tiff_geo_tags *tags,
                            struct tiff_error *error)
{
    TIFF_AUTO_BUFFER bytes = {0};
    tiff_geo_tags_store(tags, TIFF_TAG_GEO_KEY_DIRECTORY, batch->image->ifd->format.big_endian, &bytes);
    struct tiff_change change = {.code = TIFF_TAG_GEO_KEY_DIRECTORY,
                                 .type = TIFF_TYPE_SHORT,
                                 .count = tags->directory.count,
                                 .bytes = bytes.data};
    return tiff_buffer_check(&bytes, error) &&
           tiff_edit_change(batch->edit, batch->image->dir, &change, error);
}

/* For new parameters under the old directory. Keys that could not be read before are not protected. */
static bool follow_parameters(const struct tiff_tag_batch *batch, const struct tiff_ifd *staged,
                              struct tiff_error *error)
{
    TIFF_AUTO_GEO_TAGS old = {0};
    TIFF_AUTO_GEO_TAGS new = {0};
    TIFF_AUTO_GEOKEYS old_keys = {0};
    TIFF_AUTO_GEOKEYS new_keys = {0};
    if (!tiff_geo_tags_read(batch->image->ifd, &old, error) || !tiff_geokeys_parse(&old, &old_keys, error))
        return error->code == EINVAL;
    const struct tiff_validated_change *text = change_to(batch, TIFF_TAG_GEO_ASCII_PARAMS);
    bool moves = text && !text->remove && has_text_key(&old_keys);
    if (!tiff_geo_tags_read(staged, &new, error))
        return false;
    /* Some citations have several lines, and a shell writes each by itself. */
    struct tiff_span old_text = tiff_span_of(&old.text);
    if (moves && text->may_continue && memchr(old_text.at, '\n', old_text.size) &&
        !tiff_span_ends(tiff_span_of(&new.text), '|'))
        return true;
    if (moves && !tiff_geo_tags_follow_text(&new, old_text, error))
        return false;
    if (tiff_geokeys_parse(&new, &new_keys, error))
        return !moves || stage_directory(batch, &new, error);
    if (error->code == EINVAL)
        tiff_error_append(error, "; change or delete GeoKeyDirectoryTag first");
    return false;
}

static bool check_directory(const struct tiff_ifd *staged, struct tiff_error *error)
{
    TIFF_AUTO_GEO_TAGS tags = {0};
    if (tiff_geo_tags_read(staged, &tags, error) && check_new_directory(&tags, error))
        return true;
    if (error->code == EINVAL)
        tiff_error_append(error, "; correct it, save the parameters first");
    return false;
}

bool tiff_tag_batch_stage_geokeys(const struct tiff_tag_batch *batch, struct tiff_error *error)
{
    /* The first of the three that changes. */
    const struct tiff_validated_change *change = NULL;
    for (uint16_t code = TIFF_TAG_GEO_KEY_DIRECTORY; code <= TIFF_TAG_GEO_ASCII_PARAMS && !change; code++)
        change = change_to(batch, code);
    bool is_directory = change && change->code == TIFF_TAG_GEO_KEY_DIRECTORY;
    if (!change || change->is_raw || (is_directory && change->remove))
        return true;
    TIFF_AUTO_IMAGE *staged = tiff_edit_load(batch->edit, batch->image->dir, error);
    if (!staged)
        return false;
    if (is_directory ? check_directory(staged->ifd, error) : follow_parameters(batch, staged->ifd, error))
        return true;
    char name[TIFF_TAG_NAME_SIZE];
    tiff_error_prepend(error, "%s: ", tiff_dir_tag_name(batch->image->dir, change->code, 0, name));
    if (error->code == EINVAL)
        tiff_error_append(error, LITERAL_HINT);
    return false;
}
