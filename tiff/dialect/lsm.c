/* Zeiss's LSM files. Only the first page has the tag that marks them. */
#include "tiff/base/bytes.h"
#include "tiff/base/interrupt.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/dialect/lsm_wraps.h"
#include "tiff/dialect/stack.h"
#include "tiff/dialect/subfile.h"

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_ifd_find(ifd, TIFF_TAG_LSM_INFO) != NULL;
}

static void set_quirks(const struct tiff_head *head, struct tiff_quirks *quirks)
{
    quirks->passes_4_gib = !head->file->header.format.bigtiff;
    quirks->wrapped_offsets = tiff_head_is_past_4_gib(head);
    quirks->depths_behind_offset = true;
    quirks->counts_are_decoded = true;
}

/* The offsets of its blocks are among the first words of that tag's value. */
static bool image_blocks(const struct tiff_image *image, struct tiff_vendor_blocks *out,
                         struct tiff_error *error)
{
    const struct tiff_entry *info = tiff_ifd_find(image->ifd, TIFF_TAG_LSM_INFO);
    uint8_t words[512];
    if (!info || info->state != TIFF_ENTRY_OK || !tiff_page_is_first(image))
        return true;
    size_t size = tiff_min(info->size, sizeof words);
    bool done = tiff_entry_read_part(image->ifd, info, 0, words, size, error);
    for (unsigned i = 0; done && i < size / 4; i++) {
        uint64_t offset = tiff_word_at(image->file, words, i);
        struct tiff_vendor_block pointer = {offset, offset, image->dir,
                                            "data that Zeiss's LSM information points to"};
        done = tiff_vector_add(&out->pointers, pointer, error);
    }
    return done;
}

/* Places in the tag's value, which is little-endian. Older versions end before the last two. */
enum {
    AT_SIZE = 4,
    AT_WIDTH = 8,
    AT_HEIGHT = 12,
    AT_SLICES = 16,
    AT_TIMES = 24,
    AT_VOXEL = 40,
    AT_SCAN_TYPE = 88,
    AT_COLOURS = 108,
    AT_INTERVAL = 112,
    AT_POSITIONS = 264,
    AT_TILES = 268,
    INFO_SIZE = 272
};

static uint64_t word_at(const uint8_t *bytes, size_t at)
{
    return tiff_load(bytes + at, 4, false);
}

static double real_at(const uint8_t *bytes, size_t at)
{
    uint64_t bits = tiff_load(bytes + at, 8, false);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static bool read_info(const struct tiff_ifd *ifd, uint8_t info[INFO_SIZE], struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_LSM_INFO);
    memset(info, 0, INFO_SIZE);
    if (entry && entry->state == TIFF_ENTRY_OK &&
        !tiff_entry_read_part(ifd, entry, 0, info, tiff_min(entry->size, INFO_SIZE), error))
        return false;
    size_t size = tiff_min(word_at(info, AT_SIZE), INFO_SIZE);
    memset(info + size, 0, INFO_SIZE - size);
    return true;
}

/* The block starts with its size, and its fifth word leads to the names. Each of those follows its length. */
static bool add_channel_names(struct tiff_series *series, uint64_t offset, struct tiff_error *error)
{
    struct tiff_source *source = series->list->file->source;
    uint8_t block[8192] = {0};
    if (offset == 0 || offset >= source->size)
        return true;
    if (!tiff_source_read(source, offset, block, tiff_clip(offset, sizeof block, source->size), error))
        return false;
    uint64_t size = tiff_min(word_at(block, 0), sizeof block);
    for (uint64_t at = word_at(block, 16), left = word_at(block, 8); left > 0 && at + 4 < size; left--) {
        const char *name = (const char *)block + at + 4;
        size_t length = tiff_min(word_at(block, at), size - at - 4);
        if (!tiff_text_list_add(&series->channels, name, strnlen(name, length), error))
            return false;
        at += 4 + length;
    }
    return true;
}

/* In a scan along a line, the rows of a page are its slices or its times. False if the pages are of another
 * size than the tag says. */
static bool read_axes(const uint8_t *info, const struct tiff_layout *layout, struct tiff_axis axes[4])
{
    uint64_t type = tiff_load(info + AT_SCAN_TYPE, 2, false), height = word_at(info, AT_HEIGHT);
    bool times_inside = type == 3 || type == 5 || type == 7 || type == 9;
    axes[0] = (struct tiff_axis){'M', tiff_max(word_at(info, AT_TILES), 1)};
    axes[1] = (struct tiff_axis){'P', tiff_max(word_at(info, AT_POSITIONS), 1)};
    axes[2 + times_inside] = (struct tiff_axis){'T', tiff_max(word_at(info, AT_TIMES), 1)};
    axes[3 - times_inside] = (struct tiff_axis){'Z', tiff_max(word_at(info, AT_SLICES), 1)};
    for (int i = 3; i >= 2 && height == 1; i--)
        if (axes[i].length == layout->height) {
            height = layout->height;
            axes[i].length = 1;
        }
    return height == layout->height && word_at(info, AT_WIDTH) == layout->width;
}

/* Adds the pages that are thumbnails, or those that are not. Sets `*series`, unless there is none. */
static bool add_pages(struct tiff_series_list *list, const struct tiff_stack_pages *pages,
                      const struct tiff_axis axes[4], enum tiff_series_role role, struct tiff_series **series,
                      struct tiff_error *error)
{
    uint64_t number = 0;
    for (size_t i = 0; i < pages->count; i++) {
        TIFF_AUTO_IMAGE *page = tiff_may_continue(error) ? tiff_image_load(pages->items[i], error) : NULL;
        if (!page)
            return false;
        if ((i > 0 && tiff_image_is_reduced(page)) != (role == TIFF_SERIES_THUMBNAIL))
            continue;
        if (!*series && tiff_series_takes(page) && !(*series = tiff_series_begin(list, page, role, error)))
            return false;
        if (*series && !tiff_series_put(*series, 0, number, page, 1, error))
            return false;
        number++;
    }
    uint64_t stated = 1;
    for (int i = 0; i < 4; i++)
        stated = tiff_mul(stated, axes[i].length);
    /* Nothing promises a thumbnail for each page. */
    if (*series && role == TIFF_SERIES_THUMBNAIL && number != stated)
        tiff_series_add_axis(*series, 'I', number);
    else
        for (int i = 0; *series && i < 4; i++)
            tiff_series_add_axis(*series, axes[i].letter, axes[i].length);
    return true;
}

static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_AUTO_STACK_PAGES pages = {0};
    uint8_t info[INFO_SIZE];
    struct tiff_axis axes[4];
    struct tiff_series *series = NULL, *thumbnails = NULL;
    if (!tiff_stack_pages_read(list->file, &pages, error) ||
        (pages.first && !read_info(pages.first->ifd, info, error)))
        return false;
    if (!pages.first || !tiff_series_takes(pages.first))
        return true;
    if (!read_axes(info, &pages.first->layout, axes))
        return tiff_series_mismatch(list, pages.first->dir, error,
                                    "the LSM information states another width or height than the page has");
    if (!add_pages(list, &pages, axes, TIFF_SERIES_IMAGE, &series, error) || !series ||
        !add_pages(list, &pages, axes, TIFF_SERIES_THUMBNAIL, &thumbnails, error))
        return false;
    if (pages.first->layout.planar)
        tiff_series_split_samples(series, 'C');
    series->sample_letter = 'C';
    bool is_line = word_at(info, AT_HEIGHT) != pages.first->layout.height;
    for (int i = 0; i < (is_line ? 1 : word_at(info, AT_SLICES) > 1 ? 3 : 2); i++)
        tiff_stack_set_length(series, "XYZ"[i], real_at(info, AT_VOXEL + 8 * i) * 1e6, tiff_stack_span("um"));
    series->time_step = word_at(info, AT_TIMES) > 1 && !is_line ? real_at(info, AT_INTERVAL) : 0;
    return add_channel_names(series, word_at(info, AT_COLOURS), error);
}

/* Its readers take every second page for a thumbnail. */
static bool describe_without(struct tiff_series_removal *removal, struct tiff_error *error TIFF_UNUSED)
{
    if (removal->series->role == TIFF_SERIES_THUMBNAIL)
        removal->warning = "readers of LSM files expect a thumbnail after each page, and may now skip pages";
    return true;
}

static bool counts_page(struct tiff_dir *page TIFF_UNUSED)
{
    return true;
}

static const char *explain(const struct tiff_ifd *ifd, const struct tiff_entry *entry, enum tiff_habit habit)
{
    if (habit != TIFF_HABIT_COUNT)
        return NULL;
    if (entry->code == TIFF_TAG_COLOR_MAP && entry->count == 768)
        return "Zeiss writes a ColorMap of 256 colours whatever the depth of the samples";
    return entry->code == TIFF_TAG_BITS_PER_SAMPLE && entry->count == 3 &&
                   tiff_ifd_integer(ifd, TIFF_TAG_SAMPLES_PER_PIXEL, 1) < 3
               ? "Zeiss lists three depths in BitsPerSample where there are fewer channels"
               : NULL;
}

const struct tiff_dialect tiff_dialect_lsm = {
    .name = "LSM",
    .fixes_pages = true,
    .id = "lsm",
    .build_series = build_series,
    .describe_without = describe_without,
    .counts_page = counts_page,
    .explain = explain,
    .marks_image = marks_image,
    .set_quirks = set_quirks,
    .find_wraps = tiff_lsm_find_wraps,
    .image_blocks = image_blocks,
    .no_export = "this is a Zeiss LSM file, whose private block points to data outside it, and whose byte "
                 "counts and offsets need not be true"};
