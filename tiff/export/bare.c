/* A copy for publishing: which images and which tags it has. */
#include <string.h>

#include "tiff/base/bytes.h"
#include "tiff/base/interrupt.h"
#include "tiff/codec/jpeg/bare.h"
#include "tiff/dialect/subfile.h"
#include "tiff/export/forms.h"
#include "tiff/ifd/value.h"

enum {
    TAG_WHITE_POINT = 318,
    TAG_PRIMARY_CHROMATICITIES = 319,
    TAG_DOT_RANGE = 336,
    TAG_TRANSFER_RANGE = 342,
    TAG_INDEXED = 346,
    TAG_DECODE = 433
};

/* All that stays. The lists of segments, SubIFDs, JPEGTables and the description are made anew. */
static const uint16_t numeric_tags[] = {
    /* layout */
    TIFF_TAG_NEW_SUBFILE_TYPE, TIFF_TAG_SUBFILE_TYPE, TIFF_TAG_IMAGE_WIDTH, TIFF_TAG_IMAGE_LENGTH,
    TIFF_TAG_BITS_PER_SAMPLE, TIFF_TAG_SAMPLES_PER_PIXEL, TIFF_TAG_ROWS_PER_STRIP,
    TIFF_TAG_PLANAR_CONFIGURATION, TIFF_TAG_TILE_WIDTH, TIFF_TAG_TILE_LENGTH, TIFF_TAG_EXTRA_SAMPLES,
    TIFF_TAG_SAMPLE_FORMAT, TIFF_TAG_MATTEING, TIFF_TAG_DATA_TYPE,
    /* codec */
    TIFF_TAG_COMPRESSION, TIFF_TAG_FILL_ORDER, TIFF_TAG_T4_OPTIONS, TIFF_TAG_T6_OPTIONS, TIFF_TAG_PREDICTOR,
    /* colour */
    TIFF_TAG_PHOTOMETRIC, TIFF_TAG_MIN_SAMPLE_VALUE, TIFF_TAG_MAX_SAMPLE_VALUE, TIFF_TAG_GRAY_RESPONSE_UNIT,
    TIFF_TAG_GRAY_RESPONSE_CURVE, TIFF_TAG_TRANSFER_FUNCTION, TAG_WHITE_POINT, TAG_PRIMARY_CHROMATICITIES,
    TIFF_TAG_COLOR_MAP, TIFF_TAG_INK_SET, TIFF_TAG_NUMBER_OF_INKS, TAG_DOT_RANGE, TAG_TRANSFER_RANGE,
    TAG_INDEXED, TAG_DECODE, TIFF_TAG_YCBCR_COEFFICIENTS, TIFF_TAG_YCBCR_SUBSAMPLING,
    TIFF_TAG_YCBCR_POSITIONING, TIFF_TAG_REFERENCE_BLACK_WHITE,
    /* resolution and orientation */
    TIFF_TAG_X_RESOLUTION, TIFF_TAG_Y_RESOLUTION, TIFF_TAG_RESOLUTION_UNIT, TIFF_TAG_ORIENTATION,
    /* georeferencing */
    TIFF_TAG_MODEL_PIXEL_SCALE, TIFF_TAG_INTERGRAPH_MATRIX, TIFF_TAG_MODEL_TIE_POINTS,
    TIFF_TAG_MODEL_TRANSFORMATION, TIFF_TAG_GEO_KEY_DIRECTORY, TIFF_TAG_GEO_DOUBLE_PARAMS,
    TIFF_TAG_RPC_COEFFICIENTS};
static const uint16_t other_tags[] = {TIFF_TAG_ICC_PROFILE, TIFF_TAG_GEO_ASCII_PARAMS, TIFF_TAG_GDAL_NODATA};

static bool keeps(const struct tiff_entry *entry)
{
    if (entry->repeat > 0 || entry->state != TIFF_ENTRY_OK || entry->type == TIFF_TYPE_IFD ||
        entry->type == TIFF_TYPE_IFD8)
        return false;
    for (size_t i = 0; i < TIFF_LENGTH(numeric_tags); i++)
        if (entry->code == numeric_tags[i])
            return !tiff_type_is_text(entry->type) && entry->type != TIFF_TYPE_UNDEFINED;
    for (size_t i = 0; i < TIFF_LENGTH(other_tags); i++)
        if (entry->code == other_tags[i])
            return true;
    return false;
}

/* The images that came before, among the pages or among one page's SubIFDs. */
struct earlier {
    uint32_t width, height; /* of the latest that stays; 0 if there is none */
    bool tiled;
    uint32_t dropped_width; /* of the latest, if that was left out */
};

static bool is_half(uint32_t side, uint32_t full)
{
    return side == full / 2 || side == full - full / 2;
}

/* Nothing marks a thumbnail as such. An overview is in tiles, or else goes on halving an image in strips. */
static bool is_thumbnail(struct tiff_image *image, const struct earlier *earlier)
{
    const struct tiff_layout *layout = &image->layout;
    if (tiff_image_is_mask(image))
        return layout->width == earlier->dropped_width;
    if (!tiff_image_is_reduced(image) || layout->tiled ||
        (layout->width == earlier->width && layout->height == earlier->height))
        return false;
    return earlier->tiled || !is_half(layout->width, earlier->width) ||
           !is_half(layout->height, earlier->height);
}

static bool judge(struct tiff_export *plan, struct tiff_dir *dir, enum tiff_page_use use,
                  struct earlier *earlier,
                  struct tiff_error *error) // NOLINT(misc-no-recursion): the tree's depth is limited
{
    TIFF_AUTO_IMAGE *image = tiff_may_continue(error) ? tiff_image_load(dir, error) : NULL;
    if (!image)
        return false;
    const struct tiff_layout *layout = &image->layout;
    const bool is_image = tiff_ifd_find(image->ifd, TIFF_TAG_IMAGE_WIDTH);
    if (!is_image || use == TIFF_PAGE_PHOTOGRAPH ||
        (use == TIFF_PAGE_UNLISTED && (tiff_bare_is_photograph(image) || is_thumbnail(image, earlier)))) {
        earlier->dropped_width = layout->width;
        return true;
    }
    if (!tiff_image_is_mask(image))
        *earlier = (struct earlier){layout->width, layout->height, layout->tiled, 0};
    struct earlier below = *earlier;
    for (size_t i = 0; dir->children && i < dir->children->subs.count; i++)
        if (!dir->children->subs.items[i]->removed &&
            !judge(plan, dir->children->subs.items[i], TIFF_PAGE_UNLISTED, &below, error))
            return false;
    return tiff_map_add(&plan->kept, dir->id, dir, error) &&
           (dir->parent || tiff_vector_add(&plan->chain, dir, error));
}

bool tiff_bare_choose(struct tiff_export *plan, const tiff_dir_list *pages, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *first = tiff_image_load(pages->items[0], error);
    struct earlier earlier = {0};
    plan->pages = (struct tiff_bare_pages){
        first ? tiff_allocate_zeroed(pages->count, sizeof *plan->pages.items, error) : NULL, pages->count};
    if (!plan->pages.items || !tiff_bare_survey(first, plan->pages, error))
        return false;
    /* An image that is alone is nobody's thumbnail. */
    if (pages->count == 1 && !(first->dir->children && first->dir->children->subs.count > 0))
        earlier = (struct earlier){first->layout.width, first->layout.height, false, 0};
    for (size_t i = 0; i < pages->count; i++) {
        plan->pages.items[i].number = plan->chain.count;
        if (!judge(plan, pages->items[i], plan->pages.items[i].use, &earlier, error))
            return false;
    }
    return plan->chain.count > 0 ||
           tiff_fail(
               error, ENOTSUP,
               "each page is a label, a thumbnail or no image; copy the wanted page.tif, and export that");
}

/* The tags then describe the samples as the old codec gave them. */
static bool set_deflate(struct tiff_export *plan, struct tiff_ifd *own, const struct tiff_layout *layout,
                        struct tiff_error *error)
{
    static const uint16_t outdated[] = {TIFF_TAG_FILL_ORDER, TIFF_TAG_PREDICTOR,         TIFF_TAG_T4_OPTIONS,
                                        TIFF_TAG_T6_OPTIONS, TIFF_TAG_YCBCR_SUBSAMPLING, TIFF_TAG_DATA_TYPE};
    TIFF_AUTO_BUFFER subsampling = {0};
    for (size_t i = 0; i < TIFF_LENGTH(outdated); i++)
        tiff_entries_remove(own, outdated[i]);
    if (layout->photometric != tiff_ifd_integer(own, TIFF_TAG_PHOTOMETRIC, layout->photometric))
        tiff_entries_remove(own, TIFF_TAG_REFERENCE_BLACK_WHITE);
    tiff_buffer_add_integer(&subsampling, 2, plan->format.big_endian, layout->block_width);
    tiff_buffer_add_integer(&subsampling, 2, plan->format.big_endian, layout->block_height);
    return tiff_entries_set_number(plan, own, TIFF_TAG_COMPRESSION, TIFF_TYPE_SHORT, TIFF_COMPRESSION_DEFLATE,
                                   1, error) &&
           tiff_entries_set_number(plan, own, TIFF_TAG_PHOTOMETRIC, TIFF_TYPE_SHORT, layout->photometric, 1,
                                   error) &&
           tiff_entries_set_number(plan, own, TIFF_TAG_SAMPLES_PER_PIXEL, TIFF_TYPE_SHORT, layout->samples, 1,
                                   error) &&
           tiff_entries_set_number(plan, own, TIFF_TAG_PLANAR_CONFIGURATION, TIFF_TYPE_SHORT,
                                   1 + layout->planar, 1, error) &&
           tiff_entries_set_number(plan, own, TIFF_TAG_SAMPLE_FORMAT, TIFF_TYPE_SHORT, layout->format,
                                   layout->samples, error) &&
           (layout->depths || tiff_entries_set_number(plan, own, TIFF_TAG_BITS_PER_SAMPLE, TIFF_TYPE_SHORT,
                                                      layout->bits, layout->samples, error)) &&
           (layout->photometric != TIFF_PHOTOMETRIC_YCBCR ||
            tiff_entries_set(plan, own, TIFF_TAG_YCBCR_SUBSAMPLING, TIFF_TYPE_SHORT, &subsampling, error));
}

static bool set_tables(struct tiff_export *plan, struct tiff_ifd *own, const struct tiff_ifd *stored,
                       struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(stored, TIFF_TAG_JPEG_TABLES);
    TIFF_AUTO_BUFFER tables = {0};
    TIFF_AUTO_BUFFER stripped = {0};
    struct tiff_error cause;
    if (!entry || entry->state != TIFF_ENTRY_OK || entry->size == 0)
        return true;
    if (!tiff_entry_read(stored, entry, &tables, error))
        return false;
    if (!tiff_jpeg_strip(tables.data, tables.size, &stripped, &cause))
        return tiff_fail(error, cause.code == EIO ? ENOTSUP : cause.code,
                         "JPEGTables cannot be cleared: %s; change Compression", cause.message);
    return tiff_entries_set(plan, own, TIFF_TAG_JPEG_TABLES, TIFF_TYPE_UNDEFINED, &stripped, error);
}

/* A text ends at its NUL, and a profile states its size. */
static size_t used_size(const struct tiff_entry *entry, const struct tiff_buffer *value)
{
    enum { ICC_HEADER_SIZE = 128 };
    if (entry->code != TIFF_TAG_ICC_PROFILE)
        return strnlen((const char *)value->data, value->size) + 1;
    const uint64_t stated = value->size > ICC_HEADER_SIZE ? tiff_load(value->data, 4, true) : 0;
    return stated >= ICC_HEADER_SIZE ? stated : value->size;
}

/* A value that was overwritten by a shorter one can still hold the old one's end. GeoAsciiParams is not cut,
 * since its keys count bytes, and some writers put a NUL after each part. */
static bool cut_slack(struct tiff_export *plan, struct tiff_ifd *own, const struct tiff_ifd *stored,
                      uint16_t code, struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(stored, code);
    TIFF_AUTO_BUFFER value = {0};
    if (!entry || !keeps(entry) || entry->size == 0 || tiff_type_size(entry->type) != 1)
        return true;
    if (!tiff_entry_read(stored, entry, &value, error))
        return false;
    const size_t used = used_size(entry, &value);
    if (used >= value.size)
        return true;
    value.size = used;
    return tiff_entries_set(plan, own, code, entry->type, &value, error);
}

static bool set_description(struct tiff_export *plan, size_t index, struct tiff_image *image,
                            struct tiff_error *error)
{
    TIFF_AUTO_BUFFER text = {0};
    /* The first page's description may cover the file, even if that page is left out. */
    TIFF_AUTO_IMAGE *described =
        tiff_image_load(index == 0 && plan->pages.items[0].use == TIFF_PAGE_PHOTOGRAPH
                            ? tiff_tree_at(plan->file, plan->file->header.first_offset)
                            : image->dir,
                        error);
    if (!described || !tiff_bare_describe(described, plan->pages, &text, error))
        return false;
    tiff_buffer_add_byte(&text, 0);
    return text.size == 1 || tiff_entries_set(plan, plan->dirs.items[index].amended,
                                              TIFF_TAG_IMAGE_DESCRIPTION, TIFF_TYPE_ASCII, &text, error);
}

bool tiff_bare_amend(struct tiff_export *plan, size_t index, struct tiff_image *image,
                     struct tiff_error *error)
{
    struct tiff_planned_dir *planned = &plan->dirs.items[index];
    const struct tiff_children *children = image->dir->children;
    enum tiff_clearing clearing;
    size_t subs = 0;
    if (!tiff_bare_choose_clearing(image, &clearing, error))
        return false;
    struct tiff_ifd *own = planned->amended = tiff_entries_copy(image->ifd, keeps, error);
    if (!own)
        return false;
    planned->clearing = clearing;
    if (!tiff_ifd_find(own, TIFF_TAG_GEO_KEY_DIRECTORY))
        tiff_entries_remove(own, TIFF_TAG_GEO_ASCII_PARAMS);
    for (size_t i = 0; children && i < children->subs.count; i++)
        subs += tiff_map_get(&plan->kept, children->subs.items[i]->id) != NULL;
    if (subs > 0)
        tiff_entries_set_list(own, TIFF_TAG_SUB_IFDS, subs);
    return (clearing != TIFF_CLEAR_TO_DEFLATE || set_deflate(plan, own, &image->layout, error)) &&
           (clearing != TIFF_CLEAR_JPEG || set_tables(plan, own, image->ifd, error)) &&
           cut_slack(plan, own, image->ifd, TIFF_TAG_ICC_PROFILE, error) &&
           cut_slack(plan, own, image->ifd, TIFF_TAG_GDAL_NODATA, error) &&
           set_description(plan, index, image, error) && tiff_entries_own_segments(planned, image, error);
}
