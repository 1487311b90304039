#include "tiff/write/pixels/recode_plan.h"

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/codec/codec.h"
#include "tiff/codec/jpeg/encode.h"
#include "tiff/codec/predictor.h"
#include "tiff/ifd/value.h"
#include "tiff/tags/tags.h"
#include "tiff/write/pixels/contiguous_stack.h"
#include "tiff/write/pixels/stored.h"

/* Tiles have sides that are multiples of this, and so have the blocks of a subsampled JPEG. */
enum { SIDE_UNIT = 16 };
/* The strip size when we choose RowsPerStrip; and the size above which compressing splits a strip. */
enum { STRIP_SIZE = 256 << 10, LARGE_STRIP_SIZE = 16 << 20 };
enum { TAG_BAD_FAX_LINES = 326, TAG_CONSECUTIVE_BAD_FAX_LINES = 328 };
enum { JPEG_LARGEST_SIDE = 65500, T4_KNOWN_OPTIONS = 7 };

void tiff_recode_plan_free(struct tiff_recode_plan *plan)
{
    tiff_layout_free(&plan->layout);
    free(plan->ifd);
}

static const struct tiff_planned_tag *find(const struct tiff_recode_plan *plan, uint16_t code)
{
    for (size_t i = 0; i < plan->count; i++)
        if (plan->tags[i].code == code)
            return &plan->tags[i];
    return NULL;
}

static void put(struct tiff_recode_plan *plan, struct tiff_planned_tag tag)
{
    const struct tiff_planned_tag *earlier = find(plan, tag.code);
    plan->tags[earlier ? (size_t)(earlier - plan->tags) : plan->count++] = tag;
}

static bool is_set(const struct tiff_recode_plan *plan, uint16_t code)
{
    const struct tiff_planned_tag *tag = find(plan, code);
    return tag && tag->asked && tag->count > 0;
}

static bool is_deleted(const struct tiff_recode_plan *plan, uint16_t code)
{
    const struct tiff_planned_tag *tag = find(plan, code);
    return tag && tag->asked && tag->count == 0;
}

static uint64_t value_of(const struct tiff_recode_plan *plan, uint16_t code, uint64_t fallback)
{
    const struct tiff_planned_tag *tag = find(plan, code);
    if (!tag)
        return tiff_ifd_integer(plan->image->ifd, code, fallback);
    return tag->count > 0 ? tag->numbers[0] : fallback;
}

static void imply(struct tiff_recode_plan *plan, uint16_t code, uint64_t value)
{
    const struct tiff_entry *entry = tiff_ifd_find(plan->image->ifd, code);
    bool is_long = value > UINT16_MAX || (entry && entry->type == TIFF_TYPE_LONG);
    put(plan, (struct tiff_planned_tag){code, is_long ? TIFF_TYPE_LONG : TIFF_TYPE_SHORT, false, 1, {value}});
}

static void drop(struct tiff_recode_plan *plan, uint16_t code)
{
    if (find(plan, code) || tiff_ifd_find(plan->image->ifd, code))
        put(plan, (struct tiff_planned_tag){.code = code});
}

static void drop_range(struct tiff_recode_plan *plan, uint16_t first, uint16_t last)
{
    for (uint16_t code = first; code <= last; code++)
        if (tiff_ifd_find(plan->image->ifd, code))
            drop(plan, code);
}

static bool check_range(uint16_t code, const char *name, uint64_t value, struct tiff_error *error)
{
    switch (code) {
    case TIFF_TAG_TILE_WIDTH:
    case TIFF_TAG_TILE_LENGTH:
        return (value > 0 && value <= UINT32_MAX && value % SIDE_UNIT == 0) ||
               tiff_fail(error, EINVAL, "%s must be a multiple of 16, such as 256", name);
    case TIFF_TAG_ROWS_PER_STRIP:
        return (value > 0 && value <= UINT32_MAX) ||
               tiff_fail(error, EINVAL, "%s must be from 1 to 4294967295", name);
    case TIFF_TAG_PLANAR_CONFIGURATION:
    case TIFF_TAG_FILL_ORDER:
        return value == 1 || value == 2 || tiff_fail(error, EINVAL, "%s must be 1 or 2", name);
    case TIFF_TAG_PREDICTOR:
        return (value >= TIFF_PREDICTOR_NONE && value <= TIFF_PREDICTOR_FLOAT) ||
               tiff_fail(error, EINVAL, "%s must be 1 (none), 2 (horizontal) or 3 (floating point)", name);
    case TIFF_TAG_T4_OPTIONS:
        return value <= T4_KNOWN_OPTIONS ||
               tiff_fail(error, EINVAL, "%s has only the bits 1 (two-dimensional), 2 and 4 (fill bits)",
                         name);
    default:
        return value <= UINT16_MAX || tiff_fail(error, EINVAL, "%s must be at most 65535", name);
    }
}

static bool add_request(struct tiff_recode_plan *plan, const struct tiff_change *change,
                        struct tiff_error *error)
{
    struct tiff_planned_tag tag = {.code = change->code, .type = change->type, .asked = true};
    char name[TIFF_TAG_NAME_SIZE];
    tiff_tag_name(TIFF_DIR_PAGE, change->code, 0, name);
    if (!change->remove) {
        if (change->count != 1 || !tiff_type_is_integer(change->type))
            return tiff_fail(error, EINVAL, "%s must be one whole number", name);
        tag.count = 1;
        tag.numbers[0] = tiff_item_integer(change->bytes, change->type, plan->image->ifd->format.big_endian);
        if (!check_range(change->code, name, tag.numbers[0], error))
            return false;
    }
    put(plan, tag);
    return true;
}

static unsigned compression_of(const struct tiff_recode_plan *plan)
{
    return value_of(plan, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_NONE);
}

static const struct tiff_codec *codec_of(const struct tiff_recode_plan *plan)
{
    return tiff_codec_find(compression_of(plan));
}

static bool changes_codec(const struct tiff_recode_plan *plan)
{
    return codec_of(plan) != plan->image->layout.codec;
}

static bool is_planar(const struct tiff_recode_plan *plan)
{
    return plan->image->layout.samples > 1 && value_of(plan, TIFF_TAG_PLANAR_CONFIGURATION, 1) == 2;
}

static bool is_jpeg(const struct tiff_recode_plan *plan)
{
    return codec_of(plan) == tiff_codec_find(TIFF_COMPRESSION_JPEG);
}

static bool check_encoder(const struct tiff_recode_plan *plan, struct tiff_error *error)
{
    const struct tiff_codec *codec = codec_of(plan);
    if (codec && codec->encode)
        return true;
    const struct tiff_codec *zstd = tiff_codec_find(TIFF_COMPRESSION_ZSTD);
    return tiff_fail(error, changes_codec(plan) ? EINVAL : ENOTSUP,
                     "Compression %u (%s) has no encoder; set Compression to None, PackBits, LZW, Deflate, "
                     "%sJPEG, or 2, 3 or 4 for the CCITT codings",
                     compression_of(plan), codec ? codec->name : "unknown",
                     zstd->encode ? "Zstandard, " : "");
}

static bool is_fax(const struct tiff_recode_plan *plan)
{
    uint64_t compression = compression_of(plan);
    return compression == TIFF_COMPRESSION_CCITT_RLE || compression == TIFF_COMPRESSION_CCITT_GROUP3 ||
           compression == TIFF_COMPRESSION_CCITT_GROUP4;
}

/* Removes the tags that belong only to the old codec. */
static bool plan_codec(struct tiff_recode_plan *plan, struct tiff_error *error)
{
    if (is_set(plan, TIFF_TAG_COMPRESSION) && codec_of(plan) == tiff_codec_find(TIFF_COMPRESSION_DEFLATE) &&
        compression_of(plan) != plan->image->layout.compression)
        imply(plan, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_DEFLATE);
    bool is_group3 = compression_of(plan) == TIFF_COMPRESSION_CCITT_GROUP3;
    if (is_set(plan, TIFF_TAG_T4_OPTIONS) && !is_group3)
        return tiff_fail(error, EINVAL, "T4Options is only for CCITT Group 3; set Compression to 3 first");
    if (compression_of(plan) == plan->image->layout.compression)
        return true;
    if (compression_of(plan) == TIFF_COMPRESSION_LOSSY_JPEG)
        return tiff_fail(error, EINVAL, "Compression 34892 is only for DNG; JPEG is 7");
    if (!changes_codec(plan))
        return check_encoder(plan, error);
    if (!is_group3)
        drop(plan, TIFF_TAG_T4_OPTIONS);
    drop(plan, TIFF_TAG_T6_OPTIONS);
    if (!is_fax(plan))
        drop_range(plan, TAG_BAD_FAX_LINES, TAG_CONSECUTIVE_BAD_FAX_LINES);
    drop(plan, TIFF_TAG_JPEG_TABLES);
    drop(plan, TIFF_TAG_LERC_PARAMETERS);
    if (plan->image->layout.compression == TIFF_COMPRESSION_OLD_JPEG)
        drop_range(plan, TIFF_TAG_JPEG_PROC, TIFF_TAG_JPEG_AC_TABLES);
    return check_encoder(plan, error);
}

/* TIFF 6.0 lets predictor 2 apply to any depth, but libtiff could not read the result. */
static bool check_predictor(const struct tiff_recode_plan *plan, unsigned predictor, struct tiff_error *error)
{
    struct tiff_layout layout = plan->image->layout;
    layout.predictor = predictor;
    if (!codec_of(plan)->takes_predictor)
        return tiff_fail(error, EINVAL,
                         "Predictor has no effect with Compression %s; set that to LZW or Deflate first",
                         codec_of(plan)->name);
    bool is_in_words =
        !layout.depths && (layout.bits == 8 || layout.bits == 16 || layout.bits == 32 || layout.bits == 64);
    if (predictor == TIFF_PREDICTOR_HORIZONTAL && !is_in_words)
        return tiff_fail(error, EINVAL,
                         "other programs read Predictor 2 only with samples of 8, 16, 32 or 64 bits, all "
                         "alike; leave it at 1");
    return tiff_predictor_check(&layout, error);
}

static bool plan_predictor(struct tiff_recode_plan *plan, struct tiff_error *error)
{
    uint64_t predictor = value_of(plan, TIFF_TAG_PREDICTOR, TIFF_PREDICTOR_NONE);
    if (is_set(plan, TIFF_TAG_PREDICTOR))
        return predictor == TIFF_PREDICTOR_NONE || check_predictor(plan, predictor, error);
    if (!changes_codec(plan))
        return true;
    bool was_in_use = predictor == plan->image->layout.predictor;
    if (!codec_of(plan)->takes_predictor || (!was_in_use && !check_predictor(plan, predictor, NULL)))
        drop(plan, TIFF_TAG_PREDICTOR);
    return true;
}

static uint64_t row_size_of(const struct tiff_recode_plan *plan)
{
    const struct tiff_layout *layout = &plan->image->layout;
    return tiff_div_up(
        tiff_mul((uint64_t)layout->width * layout->bits, is_planar(plan) ? 1 : layout->samples), 8);
}

static void imply_small_strips(struct tiff_recode_plan *plan)
{
    uint64_t rows = tiff_div_up(tiff_div_up(STRIP_SIZE, row_size_of(plan)), SIDE_UNIT) * SIDE_UNIT;
    imply(plan, TIFF_TAG_ROWS_PER_STRIP, tiff_min(tiff_min(rows, 1 << 15), plan->image->layout.height));
}

/* Splits large strips, since a compressed one is decoded whole. JPEG also limits and aligns their height. */
static void suit_strips_to_codec(struct tiff_recode_plan *plan)
{
    const struct tiff_layout *old = &plan->image->layout;
    uint64_t largest = tiff_min(LARGE_STRIP_SIZE, plan->image->file->options.max_segment);
    uint32_t rows = old->segment_height;
    if (compression_of(plan) == TIFF_COMPRESSION_NONE)
        return;
    if (tiff_mul(row_size_of(plan), rows) > largest ||
        (is_jpeg(plan) && rows > JPEG_LARGEST_SIDE - SIDE_UNIT))
        imply_small_strips(plan);
    else if (is_jpeg(plan) && rows < old->height && rows % SIDE_UNIT != 0)
        imply(plan, TIFF_TAG_ROWS_PER_STRIP, tiff_div_up(rows, SIDE_UNIT) * SIDE_UNIT);
}

static bool plan_segments(struct tiff_recode_plan *plan, struct tiff_error *error)
{
    bool was_tiled = plan->image->layout.tiled;
    bool sets_width = is_set(plan, TIFF_TAG_TILE_WIDTH), sets_length = is_set(plan, TIFF_TAG_TILE_LENGTH);
    bool wants_strips = is_set(plan, TIFF_TAG_ROWS_PER_STRIP) || is_deleted(plan, TIFF_TAG_TILE_WIDTH) ||
                        is_deleted(plan, TIFF_TAG_TILE_LENGTH);
    if ((sets_width || sets_length) && wants_strips)
        return tiff_fail(error, EINVAL,
                         "an image has strips or tiles; set either RowsPerStrip, or the tile's sides");
    if ((sets_width || sets_length) && !was_tiled) {
        if (!sets_length)
            imply(plan, TIFF_TAG_TILE_LENGTH, value_of(plan, TIFF_TAG_TILE_WIDTH, 0));
        if (!sets_width)
            imply(plan, TIFF_TAG_TILE_WIDTH, value_of(plan, TIFF_TAG_TILE_LENGTH, 0));
        drop(plan, TIFF_TAG_ROWS_PER_STRIP);
    } else if (wants_strips && was_tiled) {
        drop(plan, TIFF_TAG_TILE_WIDTH);
        drop(plan, TIFF_TAG_TILE_LENGTH);
        drop(plan, TIFF_TAG_TILE_DEPTH);
        if (!find(plan, TIFF_TAG_ROWS_PER_STRIP))
            imply_small_strips(plan);
    } else if (!was_tiled && changes_codec(plan) && !find(plan, TIFF_TAG_ROWS_PER_STRIP)) {
        suit_strips_to_codec(plan);
    }
    return true;
}

static void imply_subsampling(struct tiff_recode_plan *plan, unsigned across, unsigned down)
{
    put(plan,
        (struct tiff_planned_tag){TIFF_TAG_YCBCR_SUBSAMPLING, TIFF_TYPE_SHORT, false, 2, {across, down}});
}

/* The tags of JFIF's colours, which are what the encoder writes. */
static void imply_jfif(struct tiff_recode_plan *plan)
{
    imply(plan, TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_YCBCR);
    imply_subsampling(plan, 2, 2);
    drop(plan, TIFF_TAG_YCBCR_COEFFICIENTS);
    drop(plan, TIFF_TAG_YCBCR_POSITIONING);
    put(plan, (struct tiff_planned_tag){TIFF_TAG_REFERENCE_BLACK_WHITE,
                                        TIFF_TYPE_RATIONAL,
                                        false,
                                        12,
                                        {0, 1, 255, 1, 128, 1, 255, 1, 128, 1, 255, 1}});
}

/* Samples are encoded as they were decoded, so the tags of the old codec's colour transform are removed. */
static bool plan_colours(struct tiff_recode_plan *plan, struct tiff_error *error)
{
    const struct tiff_layout *old = &plan->image->layout;
    if (!changes_codec(plan) && is_planar(plan) == old->planar)
        return true;
    uint64_t tagged = value_of(plan, TIFF_TAG_PHOTOMETRIC, UINT64_MAX);
    if (tagged == TIFF_PHOTOMETRIC_LOG_L || tagged == TIFF_PHOTOMETRIC_LOG_LUV)
        return tiff_fail(error, EINVAL,
                         "only SGILog can hold LogL and LogLuv colours; copy the samples from image.npy");
    if (changes_codec(plan) && is_jpeg(plan) && !is_planar(plan) && old->samples == 3 &&
        old->photometric == TIFF_PHOTOMETRIC_RGB) {
        imply_jfif(plan);
        return true;
    }
    if (tagged != old->photometric)
        imply(plan, TIFF_TAG_PHOTOMETRIC, old->photometric);
    uint64_t blocks[] = {2, 2};
    if (old->photometric != TIFF_PHOTOMETRIC_YCBCR) {
        if (tagged == TIFF_PHOTOMETRIC_YCBCR || old->compression == TIFF_COMPRESSION_OLD_JPEG)
            drop_range(plan, TIFF_TAG_YCBCR_COEFFICIENTS, TIFF_TAG_REFERENCE_BLACK_WHITE);
    } else if (!tiff_ifd_integers(plan->image->ifd, TIFF_TAG_YCBCR_SUBSAMPLING, 2, blocks) ||
               blocks[0] != old->block_width || blocks[1] != old->block_height) {
        imply_subsampling(plan, old->block_width, old->block_height);
    }
    return true;
}

/* `bytes` has room for the longest value. */
static struct tiff_change change_of(const struct tiff_planned_tag *tag, bool big_endian, uint8_t *bytes)
{
    unsigned parts = tag->type == TIFF_TYPE_RATIONAL ? 2 : 1, size = tiff_type_size(tag->type) / parts;
    for (unsigned i = 0; i < tag->count; i++)
        tiff_store(bytes + i * size, size, big_endian, tag->numbers[i]);
    return (struct tiff_change){.code = tag->code,
                                .remove = tag->count == 0,
                                .type = tag->type,
                                .count = tag->count / parts,
                                .bytes = bytes};
}

static int compare_entries(const void *left, const void *right)
{
    const struct tiff_entry *a = left, *b = right;
    return a->code != b->code ? a->code - b->code : a->repeat - b->repeat;
}

static void add_planned_entries(const struct tiff_recode_plan *plan, struct tiff_ifd *ifd)
{
    for (size_t i = 0; i < plan->count && ifd->count < TIFF_MAX_ENTRIES; i++) {
        uint8_t bytes[8 * TIFF_RECODE_MAX_NUMBERS];
        struct tiff_change change = change_of(&plan->tags[i], ifd->format.big_endian, bytes);
        struct tiff_entry entry = {.code = change.code, .type = change.type, .is_inline = true};
        entry.count = change.count;
        entry.size = change.count * tiff_type_size(change.type);
        if (change.remove || entry.size > sizeof entry.field)
            continue;
        memcpy(entry.field, bytes, entry.size);
        ifd->entries[ifd->count++] = entry;
    }
}

static bool make_ifd(struct tiff_recode_plan *plan, struct tiff_error *error)
{
    const struct tiff_ifd *old = plan->image->ifd;
    size_t room = old->count + plan->count;
    struct tiff_ifd *ifd = plan->ifd =
        tiff_allocate(1, sizeof *ifd + room * (sizeof *ifd->entries + sizeof *ifd->by_code), error);
    if (!ifd)
        return false;
    uint16_t *by_code = (uint16_t *)(ifd->entries + room);
    *ifd = (struct tiff_ifd){.source = old->source, .format = old->format, .by_code = by_code};
    for (size_t i = 0; i < old->count; i++)
        if (!find(plan, old->entries[i].code))
            ifd->entries[ifd->count++] = old->entries[i];
    add_planned_entries(plan, ifd);
    qsort(ifd->entries, ifd->count, sizeof *ifd->entries, compare_entries);
    for (size_t i = 0; i < ifd->count; i++)
        by_code[i] = i;
    return true;
}

static bool has_same_storage(const struct tiff_recode_plan *plan)
{
    const struct tiff_layout *old = &plan->image->layout, *new = &plan->layout;
    bool same_options =
        new->compression != TIFF_COMPRESSION_CCITT_GROUP3 ||
        value_of(plan, TIFF_TAG_T4_OPTIONS, 0) == tiff_ifd_integer(plan->image->ifd, TIFF_TAG_T4_OPTIONS, 0);
    return old->codec == new->codec && old->planar == new->planar && old->tiled == new->tiled &&
           old->segment_width == new->segment_width && old->segment_height == new->segment_height &&
           (old->predictor == new->predictor || !new->codec->takes_predictor) &&
           (old->reversed_bits == new->reversed_bits || new->codec->ignores_fill_order) && same_options;
}

/* The tags must describe the samples that are decoded now, so that no value changes on the way. */
static bool check_samples(const struct tiff_recode_plan *plan, struct tiff_error *error)
{
    const struct tiff_layout *old = &plan->image->layout, *new = &plan->layout;
    if (old->photometric == TIFF_PHOTOMETRIC_YCBCR && new->photometric != TIFF_PHOTOMETRIC_YCBCR)
        return tiff_fail(error, EINVAL,
                         "JPEG makes its own YCbCr from RGB, and these samples are YCbCr already; choose a "
                         "lossless Compression");
    if (old->width != new->width || old->height != new->height || old->samples != new->samples ||
        old->bits != new->bits || old->format != new->format || old->photometric != new->photometric ||
        !old->depths != !new->depths || old->block_width != new->block_width ||
        old->block_height != new->block_height)
        return tiff_fail(error, EINVAL,
                         "%s decodes to samples that differ from what the tags describe, so the image cannot "
                         "be re-encoded; copy the samples from image.npy",
                         old->codec->name);
    if ((new->down > 1 && new->segment_height % new->block_height) ||
        (new->across > 1 && new->segment_width % new->block_width))
        return tiff_fail(error, EINVAL, "a segment must hold whole blocks of YCbCr, which are %u x %u",
                         new->block_width, new->block_height);
    return true;
}

static bool check_encoding(const struct tiff_recode_plan *plan, struct tiff_error *error)
{
    const struct tiff_layout *new = &plan->layout;
    if (!check_encoder(plan, error) || !check_samples(plan, error))
        return false;
    if (is_jpeg(plan) && !changes_codec(plan) && tiff_jpeg_is_lossless(plan->image->ifd))
        return tiff_fail(error, ENOTSUP,
                         "lossless JPEG has no encoder; change Compression first, for example to Deflate");
    uint64_t size = tiff_layout_shape(new, 0).size;
    if ((new->tiled || new->compression != TIFF_COMPRESSION_NONE) &&
        size > plan->image->file->options.max_segment)
        return tiff_fail(error, EFBIG,
                         "a segment would be %ju bytes, more than max_segment allows; choose smaller strips "
                         "or tiles",
                         (uintmax_t)size);
    return (!new->codec->can_encode || new->codec->can_encode(new, error)) &&
           tiff_stored_check_replaceable(plan->image, error) &&
           tiff_contiguous_stack_check_new(plan->image, new, error);
}

bool tiff_recode_plan_make(struct tiff_recode_plan *plan, struct tiff_image *image,
                           const struct tiff_change *changes, size_t count, struct tiff_error *error)
{
    plan->image = image;
    for (size_t i = 0; i < count; i++)
        if (changes[i].repeat == 0 && !add_request(plan, &changes[i], error))
            return false;
    if (!plan_codec(plan, error) || !plan_predictor(plan, error) || !plan_segments(plan, error) ||
        !plan_colours(plan, error) || !make_ifd(plan, error) ||
        !tiff_image_layout(&plan->layout, plan->ifd, error))
        return false;
    /* Old-style JPEG's layout may match when its tags, which other readers use, do not. */
    plan->encodes = image->layout.codec->finds_own_data || !has_same_storage(plan) ||
                    plan->layout.photometric != image->layout.photometric;
    return !plan->encodes || check_encoding(plan, error);
}

bool tiff_recode_plan_stage_tags(const struct tiff_recode_plan *plan, struct tiff_edit *edit,
                                 struct tiff_error *error)
{
    const struct tiff_ifd *old = plan->image->ifd;
    for (size_t i = 0; i < plan->count; i++) {
        uint8_t bytes[8 * TIFF_RECODE_MAX_NUMBERS];
        struct tiff_change change = change_of(&plan->tags[i], old->format.big_endian, bytes);
        /* A repeat would take the place of a tag that is removed. */
        do {
            if (!tiff_edit_change(edit, plan->image->dir, &change, error))
                return false;
        } while (change.remove && tiff_ifd_find_repeat(old, change.code, ++change.repeat));
    }
    return true;
}
