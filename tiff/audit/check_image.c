/* Checks that a directory's tags describe a readable image, and that no rows or segments are hidden. */
#include <inttypes.h>

#include "tiff/audit/content.h"
#include "tiff/audit/context.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/image/segments.h"
#include "tiff/tags/tags.h"

struct check {
    struct tiff_audit_context *ctx;
    struct tiff_image *image;
    const struct tiff_ifd *ifd;
    const struct tiff_segments *segments;
    bool complete; /* no essential tag is missing */
};

static bool has(const struct check *check, uint16_t code)
{
    return tiff_ifd_find(check->ifd, code) != NULL;
}

static const char *segment_noun(const struct check *check)
{
    return has(check, TIFF_TAG_TILE_WIDTH) ? "tile" : "strip";
}

static void require(struct check *check, uint16_t code, enum tiff_severity severity, const char *consequence)
{
    if (has(check, code))
        return;
    char name[TIFF_TAG_NAME_SIZE];
    struct tiff_site site = tiff_site_in(check->image->dir, NULL, check->ifd->offset);
    site.topic = code;
    check->complete &= severity != TIFF_ERROR;
    tiff_findings_add(check->ctx->findings, check->ctx->file->quirks.loose_images ? TIFF_NOTE : severity,
                      TIFF_FOUND_MISSING_TAG, &site, "The directory %s has no %s, so %s.", site.path,
                      tiff_tag_name(TIFF_DIR_PAGE, code, 0, name), consequence);
}

static void check_required_tags(struct check *check)
{
    bool tiled = has(check, TIFF_TAG_TILE_WIDTH) || has(check, TIFF_TAG_TILE_OFFSETS);
    require(check, TIFF_TAG_IMAGE_WIDTH, TIFF_ERROR, "its image has no width");
    require(check, TIFF_TAG_IMAGE_LENGTH, TIFF_ERROR, "its image has no height");
    require(check, TIFF_TAG_PHOTOMETRIC, TIFF_WARNING, "readers must guess what its samples mean");
    if (tiff_ifd_integer(check->ifd, TIFF_TAG_PHOTOMETRIC, 0) == TIFF_PHOTOMETRIC_PALETTE)
        require(check, TIFF_TAG_COLOR_MAP, TIFF_WARNING, "its palette image has no colours");
    if (tiled) {
        require(check, TIFF_TAG_TILE_WIDTH, TIFF_ERROR, "its tiles have no width");
        require(check, TIFF_TAG_TILE_LENGTH, TIFF_ERROR, "its tiles have no height");
    }
    if (!check->segments->offsets_entry)
        require(check, tiled ? TIFF_TAG_TILE_OFFSETS : TIFF_TAG_STRIP_OFFSETS,
                has(check, TIFF_TAG_JPEG_INTERCHANGE_FORMAT) ? TIFF_WARNING : TIFF_ERROR,
                "nothing lists where its pixels are");
    else if (!check->segments->lengths_entry)
        require(check, tiled ? TIFF_TAG_TILE_BYTE_COUNTS : TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_WARNING,
                "readers must guess where its pixels end");
}

static void report_count(const struct check *check, const struct tiff_entry *entry,
                         enum tiff_severity severity, uint64_t needed)
{
    char name[TIFF_TAG_NAME_SIZE], path[TIFF_PATH_SIZE];
    struct tiff_site site = tiff_site_of_entry(check->image->dir, entry, entry->position, name);
    if (tiff_explain_habit(check->ctx, check->ifd, entry, TIFF_HABIT_COUNT, site))
        return;
    site = severity == TIFF_NOTE ? tiff_site_of_habit(site) : site;
    tiff_findings_add(check->ctx->findings, check->ctx->file->quirks.loose_images ? TIFF_NOTE : severity,
                      TIFF_FOUND_BAD_COUNT, &site,
                      "The entry %s in %s has a count of %" PRIu64 ", where the image needs %" PRIu64 ".",
                      name, tiff_dir_path(check->image->dir, path), entry->count, needed);
}

/* Many writers give one value for all the samples. */
static void check_sample_counts(const struct check *check)
{
    static const uint16_t codes[] = {TIFF_TAG_BITS_PER_SAMPLE, TIFF_TAG_SAMPLE_FORMAT};
    uint64_t samples = tiff_ifd_integer(check->ifd, TIFF_TAG_SAMPLES_PER_PIXEL, 1);
    for (size_t i = 0; i < TIFF_LENGTH(codes); i++) {
        const struct tiff_entry *entry = tiff_ifd_find(check->ifd, codes[i]);
        if (entry && entry->count != samples && entry->count > 0)
            report_count(check, entry, entry->count == 1 ? TIFF_NOTE : TIFF_WARNING, samples);
    }
    const struct tiff_entry *map = tiff_ifd_find(check->ifd, TIFF_TAG_COLOR_MAP);
    uint64_t bits = tiff_ifd_integer(check->ifd, TIFF_TAG_BITS_PER_SAMPLE, 1);
    if (map && bits <= 32 && map->count != UINT64_C(3) << bits)
        report_count(check, map, TIFF_WARNING, UINT64_C(3) << bits);
}

/* SGI's volumes have a set of tiles for each slice. */
static uint64_t segments_needed(const struct check *check)
{
    uint64_t depth = tiff_ifd_integer(check->ifd, TIFF_TAG_IMAGE_DEPTH, 1);
    uint64_t tile_depth = tiff_ifd_integer(check->ifd, TIFF_TAG_TILE_DEPTH, 1);
    return tiff_mul(check->image->layout.segment_count,
                    tiff_div_up(tiff_max(depth, 1), tiff_max(tile_depth, 1)));
}

static struct tiff_site segment_site(const struct check *check, uint64_t index, uint64_t offset)
{
    char part[TIFF_SEGMENT_NAME_SIZE];
    return tiff_site_in(check->image->dir, tiff_segment_name(check->ifd, index, part), offset);
}

static void check_segment_count(const struct check *check)
{
    const struct tiff_segments *segments = check->segments;
    const struct tiff_entry *offsets = segments->offsets_entry, *lengths = segments->lengths_entry;
    uint64_t needed = segments_needed(check), first = 0, surplus = 0;
    if (offsets->count < needed)
        report_count(check, offsets, TIFF_ERROR, needed);
    else if (lengths && lengths->count != offsets->count && lengths->count != needed)
        report_count(check, lengths, TIFF_WARNING, needed);

    for (uint64_t i = needed; i < segments->count; i++)
        if (segments->offsets[i] != 0 && surplus++ == 0)
            first = i;
    if (surplus == 0) {
        if (offsets->count > needed)
            report_count(check, offsets, TIFF_NOTE, needed);
        return;
    }
    char path[TIFF_PATH_SIZE];
    struct tiff_site site = segment_site(check, first, segments->offsets[first]);
    tiff_findings_add(check->ctx->findings, TIFF_WARNING, TIFF_FOUND_HIDDEN_ROWS, &site,
                      "The directory %s lists %s more than the %" PRIu64 " that its %" PRIu32 " by %" PRIu32
                      " pixels need, and no viewer shows them.",
                      tiff_dir_path(check->image->dir, path), tiff_counted(surplus, segment_noun(check)).text,
                      needed, check->image->layout.width, check->image->layout.height);
}

static bool check_stored_rows(const struct check *check, uint64_t index)
{
    struct tiff_audit_context *ctx = check->ctx;
    struct tiff_place place = tiff_segment_place(check->segments, index);
    struct tiff_shape shape = tiff_layout_shape(&check->image->layout, index);
    uint64_t held = tiff_clip(place.offset, place.stated, ctx->size);
    uint64_t rows = held > shape.size && shape.row_size > 0 ? (held - shape.size) / shape.row_size : 0;
    /* Up to three extra bytes may be alignment. */
    if (rows == 0 || (held - shape.size < 4 && held % 2 == 0) ||
        !tiff_spend_bytes(ctx, check->image->dir, held - shape.size))
        return true;
    uint64_t start = place.offset + shape.size, end = start + rows * shape.row_size, data;
    if (!tiff_skip_zeros(ctx->source, start, end, &data, ctx->error))
        return false;
    char path[TIFF_PATH_SIZE];
    struct tiff_site site = segment_site(check, index, start);
    tiff_findings_add(ctx->findings, data < end ? TIFF_WARNING : TIFF_NOTE, TIFF_FOUND_HIDDEN_ROWS, &site,
                      "The byte count of %s %" PRIu64 " of %s covers %s more than the %" PRIu32
                      " that the image shows%s.",
                      segment_noun(check), index, tiff_dir_path(check->image->dir, path),
                      tiff_counted(rows, "row").text, shape.rows, data < end ? "" : ", all zeros");
    return true;
}

/* Compressed rows can only be counted by decoding them, which check_segments.c does. */
static bool check_uncompressed_rows(const struct check *check)
{
    const struct tiff_layout *layout = &check->image->layout;
    struct tiff_frame_stack stack;
    if (layout->compression != TIFF_COMPRESSION_NONE || check->ctx->file->quirks.loose_images ||
        has(check, TIFF_TAG_IMAGE_DEPTH) || tiff_frame_stack_find(check->image, &stack))
        return true;
    for (uint64_t i = 0; i < tiff_min(check->segments->count, layout->segment_count); i++)
        if (!check_stored_rows(check, i))
            return false;
    return true;
}

/* Exif thumbnails, camera previews and private SubIFDs normally have no layout tags. */
static bool should_be_an_image(const struct check *check)
{
    const struct tiff_dir *dir = check->image->dir;
    if (dir->kind < TIFF_NAMED_CHILDREN || check->ifd->count == 0)
        return false;
    if (check->segments->offsets_entry)
        return true;
    return !has(check, TIFF_TAG_JPEG_INTERCHANGE_FORMAT) && !has(check, TIFF_TAG_SUB_IFDS) &&
           (has(check, TIFF_TAG_IMAGE_WIDTH) || (dir->kind == TIFF_DIR_PAGE && !dir->orphan));
}

bool tiff_check_image(struct tiff_audit_context *ctx, struct tiff_image *image)
{
    struct check check = {ctx, image, image->ifd, tiff_segments_of(image, ctx->error), true};
    if (!check.segments)
        return false;
    if (!should_be_an_image(&check))
        return true;
    check_required_tags(&check);
    check_sample_counts(&check);
    if (!image->has_layout && check.complete) {
        struct tiff_site site = tiff_site_in(image->dir, NULL, image->ifd->offset);
        tiff_findings_add(ctx->findings, ctx->file->quirks.loose_images ? TIFF_NOTE : TIFF_ERROR,
                          TIFF_FOUND_BAD_LAYOUT, &site,
                          "The tags of %s describe no image that can be read: %s.", site.path,
                          image->no_pixels.message);
    }
    if (!image->has_layout || !check.segments->offsets_entry)
        return true;
    check_segment_count(&check);
    return check_uncompressed_rows(&check);
}
