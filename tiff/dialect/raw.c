/* DNG and the raw files of cameras. */
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/sorted.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/series.h"
#include "tiff/dialect/subfile.h"
#include "tiff/tags/table.h"

enum { TAG_CFA_PATTERN = 33422, TAG_KODAK_IFD = 33424, TAG_LEAF_DATA = 34310 };
enum { RW2_MAGIC = 0x55, RW2_HEADER_SIZE = 24, RW2_RAW_DATA_OFFSET = 280 };
enum { CR2_POINTER_AT = 12, CR2_HEADER_SIZE = 16 };

#define STORAGE(number, word) TAG_OF(number, word, SHORT, ALSO(LONG), 0, MEANS(STORAGE))

// clang-format off
/* Panasonic gives these codes its own meanings. Those of 282 and 283 are not known. */
static const struct tiff_tag rw2_tags[] = {
    TYPED(1, PanasonicRawVersion, UNDEFINED), STORAGE(2, SensorWidth), STORAGE(3, SensorHeight),
    TYPED(4, SensorTopBorder, SHORT), TYPED(5, SensorLeftBorder, SHORT), TYPED(6, SensorBottomBorder, SHORT),
    TYPED(7, SensorRightBorder, SHORT), STORAGE(8, SamplesPerPixel), TYPED(9, CFAPattern, SHORT),
    STORAGE(10, BitsPerSample), STORAGE(11, Compression), TYPED(14, LinearityLimitRed, SHORT),
    TYPED(15, LinearityLimitGreen, SHORT), TYPED(16, LinearityLimitBlue, SHORT), TYPED(17, RedBalance, SHORT),
    TYPED(18, BlueBalance, SHORT), TYPED(19, WBInfo, UNDEFINED), TYPED(23, ISO, SHORT),
    TYPED(24, HighISOMultiplierRed, SHORT), TYPED(25, HighISOMultiplierGreen, SHORT),
    TYPED(26, HighISOMultiplierBlue, SHORT), TYPED(27, NoiseReductionParams, UNDEFINED),
    TYPED(28, BlackLevelRed, SHORT), TYPED(29, BlackLevelGreen, SHORT), TYPED(30, BlackLevelBlue, SHORT),
    TYPED(36, WBRedLevel, SHORT), TYPED(37, WBGreenLevel, SHORT), TYPED(38, WBBlueLevel, SHORT),
    TYPED(39, WBInfo2, UNDEFINED), STORAGE(45, RawFormat), TYPED(46, JpgFromRaw, UNDEFINED),
    TYPED(47, CropTop, SHORT), TYPED(48, CropLeft, SHORT), TYPED(49, CropBottom, SHORT),
    TYPED(50, CropRight, SHORT), TYPED(RW2_RAW_DATA_OFFSET, RawDataOffset, LONG),
    TYPED(281, DistortionInfo, UNDEFINED), NAME(282, Tag282), NAME(283, Tag283), TYPED(284, Gamma, SHORT),
    TYPED(288, CameraIFD, UNDEFINED), TYPED(289, Multishot, LONG),
};
// clang-format on

static const struct tiff_tag_table rw2_table = OWN_TAGS(rw2_tags);

static bool has_own_magic(const struct tiff_header *header)
{
    return header->magic != TIFF_MAGIC_CLASSIC && header->magic != TIFF_MAGIC_BIG;
}

/* A CR2's header ends with a second pointer, to the raw image's directory. */
static bool is_cr2(const struct tiff_head *head)
{
    const struct tiff_file *file = head->file;
    return file->header.magic == TIFF_MAGIC_CLASSIC && memcmp(head->bytes, "CR\2", 3) == 0 &&
           tiff_min(file->header.first_offset, file->source->size) >= CR2_HEADER_SIZE;
}

/* Phase One's raw data follows the header, and only the maker note's own directory describes it. */
static bool is_phase_one(const uint8_t *mark)
{
    return (!memcmp(mark, "IIII", 4) && !memcmp(mark + 5, "waR", 3)) || !memcmp(mark, "MMMMRaw", 7);
}

static bool marks_head(const struct tiff_head *head)
{
    return has_own_magic(&head->file->header) || is_cr2(head) || is_phase_one(head->bytes);
}

static bool has_makers_compression(const struct tiff_ifd *ifd)
{
    /* Kodak's two, Sony's, Epson's, Samsung's two, Nikon's and Pentax's. */
    static const uint16_t codes[] = {262, 65000, 32767, 32769, 32770, 32772, 34713, 65535};
    uint64_t compression = tiff_ifd_integer(ifd, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_NONE);
    for (size_t i = 0; i < TIFF_LENGTH(codes); i++)
        if (compression == codes[i])
            return true;
    return false;
}

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    static const uint16_t tags[] = {TIFF_TAG_DNG_VERSION, TIFF_TAG_DNG_PRIVATE_DATA, TAG_CFA_PATTERN,
                                    TAG_KODAK_IFD, TAG_LEAF_DATA};
    uint64_t photometric = tiff_ifd_integer(ifd, TIFF_TAG_PHOTOMETRIC, 0);
    for (size_t i = 0; i < TIFF_LENGTH(tags); i++)
        if (tiff_ifd_find(ifd, tags[i]))
            return true;
    return photometric == TIFF_PHOTOMETRIC_CFA || photometric == TIFF_PHOTOMETRIC_LINEAR_RAW ||
           has_makers_compression(ifd);
}

static void set_quirks(const struct tiff_head *head, struct tiff_quirks *quirks)
{
    bool is_rw2 = head->file->header.magic == RW2_MAGIC;
    quirks->second_pointer_at = is_cr2(head) ? CR2_POINTER_AT : 0;
    quirks->raw_offset_tag = is_rw2 ? RW2_RAW_DATA_OFFSET : 0;
    quirks->own_tags = is_rw2 ? &rw2_table : NULL;
    quirks->loose_images = has_own_magic(&head->file->header) || is_cr2(head);
}

static bool head_blocks(const struct tiff_head *head, struct tiff_vendor_blocks *out,
                        struct tiff_error *error)
{
    return head->file->header.magic != RW2_MAGIC ||
           tiff_vendor_blocks_add(out, head->file, NULL, (struct tiff_extent){0, RW2_HEADER_SIZE},
                                  "the rest of Panasonic's header", error);
}

enum rank { RAW, PREVIEW, MASK };

struct picture {
    struct tiff_dir *dir;
    enum rank rank;
    uint64_t area;
};

struct pictures {
    struct picture *items;
    size_t count, capacity;
    uint64_t raw_offset; /* of the directory that the header points to; else 0 */
    bool has_raw;        /* even one that cannot be decoded */
};

static void free_pictures(struct pictures *pictures)
{
    free(pictures->items);
}

static bool collect(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct pictures *pictures = context;
    if (dir->kind < TIFF_DIR_SUB)
        return true;
    TIFF_AUTO_IMAGE *image = tiff_may_continue(error) ? tiff_image_load(dir, error) : NULL;
    if (!image)
        return false;
    const uint64_t photometric = tiff_ifd_integer(image->ifd, TIFF_TAG_PHOTOMETRIC, 0);
    const bool is_raw = dir->offset == pictures->raw_offset ||
                        ((photometric == TIFF_PHOTOMETRIC_CFA || photometric == TIFF_PHOTOMETRIC_LINEAR_RAW ||
                          has_makers_compression(image->ifd)) &&
                         !tiff_image_is_companion(image));
    const struct picture picture = {dir,
                                    is_raw                      ? RAW
                                    : tiff_image_is_mask(image) ? MASK
                                                                : PREVIEW,
                                    (uint64_t)image->layout.width * image->layout.height};
    pictures->has_raw |= is_raw;
    return !tiff_series_takes(image) || tiff_vector_add(pictures, picture, error);
}

static int compare_pictures(const void *first, const void *second)
{
    const struct picture *a = first, *b = second;
    if (a->rank != b->rank)
        return tiff_compare(a->rank, b->rank);
    return a->area != b->area ? tiff_compare(b->area, a->area) : tiff_compare(a->dir->id, b->dir->id);
}

/* A preview is developed, so it is no level of the raw image. The resolution tags are meant for printing. */
static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    static const enum tiff_series_role roles[] = {
        [RAW] = TIFF_SERIES_IMAGE, [PREVIEW] = TIFF_SERIES_THUMBNAIL, [MASK] = TIFF_SERIES_MASK};
    TIFF_CLEANUP(free_pictures) struct pictures pictures = {0};
    struct tiff_head head;
    if (!tiff_head_read(list->file, &head, error))
        return false;
    pictures.raw_offset = is_cr2(&head) ? tiff_word_at(list->file, head.bytes, 1) : 0;
    if (!tiff_tree_walk(list->file, collect, &pictures, error))
        return false;
    if (!pictures.has_raw)
        return tiff_series_add_plain(list, error);
    tiff_sort(pictures.items, pictures.count, sizeof *pictures.items, compare_pictures);
    for (size_t i = 0; i < pictures.count; i++) {
        TIFF_AUTO_IMAGE *image =
            tiff_may_continue(error) ? tiff_image_load(pictures.items[i].dir, error) : NULL;
        if (!image || !tiff_series_add(list, image, roles[pictures.items[i].rank], error))
            return false;
    }
    return true;
}

const struct tiff_dialect tiff_dialect_raw = {
    .name = "camera raw",
    .fixes_pages = true,
    .id = "raw",
    .marks_head = marks_head,
    .marks_image = marks_image,
    .marked_in_sub_ifds = true,
    .set_quirks = set_quirks,
    .build_series = build_series,
    .head_blocks = head_blocks,
    .no_export = "this is a camera raw file, whose vendor-specific offsets would break if its data moved"};
