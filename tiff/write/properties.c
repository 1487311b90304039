#include "tiff/write/properties.h"

#include "tiff/dialect/overviews.h"
#include "tiff/meta/geo/geo.h"
#include "tiff/pixels/compare.h"
#include "tiff/write/pixels/statistics.h"
#include "tiff/write/tags/batch.h"

bool tiff_block_edit_stage(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_block_edit *block,
                           struct tiff_error *error)
{
    TIFF_AUTO_TAG_BATCH batch = {.edit = edit, .image = tiff_edit_load(edit, dir, error)};
    for (size_t i = 0; batch.image && i < block->requests.count; i++) {
        const struct tiff_request *request = &block->requests.items[i];
        if ((request->kind != TIFF_REQUEST_REMOVE ||
             tiff_ifd_find_repeat(batch.image->ifd, request->code, request->repeat)) &&
            !tiff_tag_batch_add(&batch, request, error))
            return false;
    }
    return batch.image && tiff_tag_batch_stage(&batch, TIFF_BATCH_SAVE, error);
}

static bool stage_in(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_block_edit *block,
                     struct tiff_error *error)
{
    return tiff_block_edit_stage(edit, dir, block, error) &&
           (!block->outdates_statistics || tiff_statistics_remove(edit, dir, error));
}

/* Such an overview may be a picture of some other area, so it is left for the user to judge. */
static bool warn_if_placed(struct tiff_edit *edit, struct tiff_dir *overview, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_edit_load(edit, overview, error);
    if (image && tiff_geo_is_placed(image->ifd))
        tiff_edit_report(edit, overview, "geo",
                         "stale: this overview has georeferencing of its own, which does not follow that of "
                         "its page; save it here too, or remove this folder");
    return image || error->code == ENOENT;
}

static bool stage_in_overviews(struct tiff_edit *edit, struct tiff_image *image,
                               const struct tiff_block_edit *block, struct tiff_error *error)
{
    TIFF_AUTO_OVERVIEWS overviews = {0};
    if (block->requests.count == 0 || !(block->also_overviews || block->places_image))
        return true;
    if (image->has_pixels && !tiff_overviews_find(image, tiff_overview_distance, &overviews, error))
        return false;
    for (size_t i = 0; i < overviews.count; i++) {
        const struct tiff_overview *overview = &overviews.items[i];
        if (!overview->part &&
            (block->also_overviews ? !*overview->stale && !stage_in(edit, overview->dir, block, error)
                                   : !warn_if_placed(edit, overview->dir, error)))
            return false;
    }
    return true;
}

static bool starts_with(struct tiff_span text, struct tiff_span start)
{
    return start.size <= text.size && memcmp(text.at, start.at, start.size) == 0;
}

/* Whether `text` is what the property has, or may yet become that. */
static bool is_unchanged(const struct tiff_properties *properties, uint32_t item, struct tiff_span text,
                         bool open_ended)
{
    struct tiff_span present = tiff_property_text(properties, item);
    return item && starts_with(present, text) && (open_ended || text.size == present.size);
}

/* `as_saved` is the file's content without its newline, in case decoding has changed a text that was not
 * edited. */
static bool stage_change(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_block_format *format,
                         const char *path, struct tiff_property_change change, struct tiff_span as_saved,
                         bool whole, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_edit_load(edit, dir, error);
    TIFF_AUTO_PROPERTIES *properties = image ? tiff_properties_of(image, format, error) : NULL;
    if (!properties)
        return false;
    if (properties->problem.code && (properties->problem.code != ENOENT || (change.remove && !format->stage)))
        return tiff_fail_as(error, &properties->problem);
    if (!tiff_properties_find(properties, path, &change.parent, &change.item) ||
        (change.remove && *path && !change.item && !format->stage))
        return tiff_fail(error, ENOENT, "there is no such property");
    const char *slash = strrchr(path, '/');
    change.name = change.item ? tiff_property_name(properties, change.item) : slash ? slash + 1 : path;
    if (!change.remove && is_unchanged(properties, change.item, as_saved, false))
        change.text = as_saved;
    if (format->stage)
        return format->stage(edit, dir, &change, error);
    if (!change.remove && properties->items.items[change.item].is_folder && (change.item || !*path))
        return tiff_fail(error, EISDIR, "this is a folder");
    if (!change.remove && (is_unchanged(properties, change.item, change.text, !whole) ||
                           is_unchanged(properties, change.item, as_saved, !whole)))
        return true;
    TIFF_CLEANUP(tiff_block_edit_free) struct tiff_block_edit block = {0};
    if (!format->change(image, properties, &change, &block, error) || !stage_in(edit, dir, &block, error) ||
        !stage_in_overviews(edit, image, &block, error))
        return change.open_ended && error->code == EINVAL && !block.is_hopeless;
    if (block.warning.code)
        tiff_edit_report(edit, dir, format->name, "warning: %s", block.warning.message);
    return true;
}

bool tiff_property_save(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_block_format *format,
                        const char *path, struct tiff_span content, enum tiff_text_part part,
                        struct tiff_error *error)
{
    TIFF_AUTO_BUFFER decoded = {0};
    struct tiff_property_change change = {0};
    bool whole = part == TIFF_TEXT_WHOLE;
    if (part == TIFF_TEXT_LINES)
        return true;
    if (!tiff_input_decode(content, !whole, &decoded, &change.text, error))
        return false;
    change.is_trial = !whole;
    change.open_ended = !tiff_span_drop_line_end(&change.text) && !whole;
    content.size -= tiff_span_ends(content, '\n');
    return stage_change(edit, dir, format, path, change, content, whole, error);
}

bool tiff_property_set(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_block_format *format,
                       const char *path, struct tiff_span text, struct tiff_error *error)
{
    return stage_change(edit, dir, format, path, (struct tiff_property_change){.text = text}, text, true,
                        error);
}

bool tiff_property_remove(struct tiff_edit *edit, struct tiff_dir *dir,
                          const struct tiff_block_format *format, const char *path, struct tiff_error *error)
{
    return stage_change(edit, dir, format, path,
                        (struct tiff_property_change){.remove = true, .text = {"", 0}},
                        (struct tiff_span){"", 0}, true, error);
}
