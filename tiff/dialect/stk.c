/* MetaMorph's files. In a stack, the UIC2 tag has an item for each frame. */
#include <math.h>

#include "tiff/base/bytes.h"
#include "tiff/base/interrupt.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/dialect/stack.h"

enum { TAG_UIC1 = 33628, TAG_UIC4 = 33631 };

/* UIC1 is a list of pairs: an id, and a value or its offset. UIC2 has six words for each frame. UIC4 has a
 * 16-bit id before each value, and ends with the id 0. */
enum { PAIR_SIZE = 8, MAX_PAIRS = 512, FRAME_ITEM_SIZE = 24 };
enum { ID_CALIBRATED = 3, ID_X_SIZE = 4, ID_Y_SIZE = 5, ID_UNIT = 6, ID_NAME = 7 };

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_ifd_find(ifd, TAG_UIC1) || tiff_ifd_find(ifd, TIFF_TAG_STK_UIC2) ||
           tiff_ifd_find(ifd, TAG_UIC4);
}

static uint64_t hidden_frames(const struct tiff_image *page, const char *description TIFF_UNUSED)
{
    const struct tiff_entry *planes = tiff_ifd_find(page->ifd, TIFF_TAG_STK_UIC2);
    return planes && !tiff_page_has_next(page) ? planes->count : 0;
}

/* What lies outside the file, or cannot be read, is zeros. */
static void read_at(const struct tiff_file *file, uint64_t offset, void *out, size_t size)
{
    size_t held = tiff_clip(offset, size, file->source->size);
    if (held > 0 && !tiff_source_read(file->source, offset, out, held, NULL))
        held = 0;
    memset((char *)out + held, 0, size - held);
}

static uint64_t number_at(const struct tiff_file *file, uint64_t offset, unsigned size)
{
    uint8_t bytes[4];
    read_at(file, offset, bytes, size);
    return tiff_load(bytes, size, file->header.format.big_endian);
}

static double fraction_at(const struct tiff_file *file, uint64_t offset)
{
    uint64_t denominator = number_at(file, offset + 4, 4);
    return offset && denominator ? (double)(int32_t)number_at(file, offset, 4) / (double)denominator : 0;
}

struct pairs {
    size_t count;
    uint8_t bytes[MAX_PAIRS * PAIR_SIZE];
};

static void read_pairs(const struct tiff_image *page, struct pairs *pairs)
{
    const struct tiff_entry *list = tiff_ifd_find(page->ifd, TAG_UIC1);
    pairs->count =
        list && list->type == TIFF_TYPE_LONG && !list->is_inline ? tiff_min(list->count, MAX_PAIRS) : 0;
    read_at(page->file, pairs->count ? list->offset : 0, pairs->bytes, pairs->count * PAIR_SIZE);
}

static uint64_t value_of(const struct tiff_file *file, const struct pairs *pairs, unsigned id)
{
    for (size_t i = 0; i < pairs->count; i++)
        if (tiff_word_at(file, pairs->bytes, 2 * i) == id)
            return tiff_word_at(file, pairs->bytes, 2 * i + 1);
    return 0;
}

/* A text follows its length. */
static struct tiff_span text_at(const struct tiff_file *file, uint64_t offset, char out[256])
{
    size_t size = offset ? tiff_min(number_at(file, offset, 4), 255) : 0;
    read_at(file, offset + 4, out, size);
    return (struct tiff_span){out, strnlen(out, size)};
}

static uint64_t count_frames(const struct tiff_image *page)
{
    const struct tiff_entry *frames = tiff_ifd_find(page->ifd, TIFF_TAG_STK_UIC2);
    return frames && frames->state == TIFF_ENTRY_OK && tiff_page_is_first(page) ? frames->count : 1;
}

/* Z if every frame has a distance, T if each has a time of its own, and else I. */
static bool add_axis(struct tiff_series *series, const struct tiff_image *page, uint64_t frames,
                     struct tiff_error *error)
{
    uint64_t list = tiff_ifd_find(page->ifd, TIFF_TAG_STK_UIC2)->offset, time = UINT64_MAX;
    bool is_z = true, is_t = true;
    for (uint64_t i = 0; i < frames && (is_z || is_t); i++) {
        uint8_t item[FRAME_ITEM_SIZE];
        if (!tiff_may_continue(error))
            return false;
        read_at(page->file, tiff_add(list, i * sizeof item), item, sizeof item);
        is_z &= tiff_word_at(page->file, item, 0) != 0;
        is_t &= tiff_word_at(page->file, item, 3) != time;
        time = tiff_word_at(page->file, item, 3);
    }
    tiff_series_add_axis(series, is_z ? 'Z' : is_t ? 'T' : 'I', frames);
    return true;
}

static bool describe(struct tiff_series *series, const struct tiff_image *page, struct tiff_error *error)
{
    const struct tiff_file *file = page->file;
    struct pairs pairs;
    char text[256];
    read_pairs(page, &pairs);
    if (value_of(file, &pairs, ID_CALIBRATED)) {
        struct tiff_span unit = text_at(file, value_of(file, &pairs, ID_UNIT), text);
        memset(&series->pixel_size, 0, sizeof series->pixel_size);
        tiff_stack_set_length(series, 'X', fraction_at(file, value_of(file, &pairs, ID_X_SIZE)), unit);
        tiff_stack_set_length(series, 'Y', fraction_at(file, value_of(file, &pairs, ID_Y_SIZE)), unit);
        const struct tiff_entry *frames = tiff_ifd_find(page->ifd, TIFF_TAG_STK_UIC2);
        if (frames && series->axis_count > 0 && series->axes[0].letter == 'Z')
            tiff_stack_set_length(series, 'Z', fabs(fraction_at(file, frames->offset)), unit);
    }
    struct tiff_span name = text_at(file, value_of(file, &pairs, ID_NAME), text);
    return tiff_series_set_name(series, name.at, name.size, error);
}

static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_AUTO_STACK_PAGES pages = {0};
    if (!tiff_stack_pages_read(list->file, &pages, error))
        return false;
    struct tiff_image *page = pages.first;
    uint64_t held = page && tiff_series_takes(page) ? tiff_stack_frames_held(page) : 0;
    if (held == 0)
        return true;
    uint64_t frames = hidden_frames(page, "");
    if (frames < 2)
        return tiff_series_add_plain(list, error) &&
               (list->series.count == 0 || describe(list->series.items[0], page, error));
    struct tiff_series *series = tiff_series_begin(list, page, TIFF_SERIES_IMAGE, error);
    return series && add_axis(series, page, frames, error) &&
           tiff_series_put(series, 0, 0, page, held, error) && describe(series, page, error);
}

/* A name, flags and a kind; then a fraction or a text. These texts follow a length of one byte. */
static uint64_t property_size(const struct tiff_file *file, uint64_t offset)
{
    uint64_t head = 1 + number_at(file, offset, 1) + 4 + 1;
    return head + (number_at(file, offset + head - 1, 1) == 1 ? 8 : 1 + number_at(file, offset + head, 1));
}

static uint64_t texts_size(const struct tiff_file *file, uint64_t offset, uint64_t count)
{
    enum { MAX_TEXT = 1024 };
    uint64_t size = 0;
    for (; count > 0 && offset + size < file->source->size; count--) {
        uint64_t length = number_at(file, offset + size, 4);
        if (length > MAX_TEXT)
            break;
        size += 4 + length;
    }
    return size;
}

/* The size of the value with this id at `offset`. 0 where UIC1 holds the value itself, or the id is unknown.
 */
static uint64_t value_size(const struct tiff_file *file, uint64_t id, uint64_t offset, uint64_t frames)
{
    static const uint8_t fractions[] = {4,  5,  16, 17, 21, 22, 23, 24, 38, 39,
                                        42, 43, 44, 45, 52, 53, 57, 58, 62, 63};
    switch (id) {
    case ID_UNIT:
    case ID_NAME:
    case 25: /* the unit of grey levels */
        return texts_size(file, offset, 1);
    case 28: /* the stage's position */
    case 29: /* the camera's offset */
        return 16 * frames;
    case 36:
        return property_size(file, offset);
    case 37: /* the stage's labels */
        return texts_size(file, offset, frames);
    case 40: /* the focus */
    case 46: /* the camera's binning */
        return 8 * frames;
    case 41: /* whether the focus is valid */
        return 4 * frames;
    case 49: /* a frame's number, and a property */
        return 4 + property_size(file, offset + 4);
    case 50: /* a colour table */
        return 768;
    default:
        return id <= UINT8_MAX && memchr(fractions, (int)id, sizeof fractions) ? 8 : 0;
    }
}

static uint64_t uic4_size(const struct tiff_file *file, uint64_t offset, uint64_t frames)
{
    enum { MAX_VALUES = 8 };
    uint64_t size = 0;
    for (uint64_t i = 0, value = 1; value > 0 && i < MAX_VALUES; i++) {
        value = value_size(file, number_at(file, offset + size, 2), offset + size + 2, frames);
        size += 2 + value;
    }
    return size;
}

static bool add_block(const struct tiff_image *image, uint64_t offset, uint64_t size,
                      struct tiff_vendor_blocks *out, struct tiff_error *error)
{
    return offset == 0 || tiff_vendor_blocks_add(out, image->file, NULL, (struct tiff_extent){offset, size},
                                                 "MetaMorph's settings, which its UIC tags list", error);
}

/* The three tags are longer than their counts say. */
static bool image_blocks(const struct tiff_image *image, struct tiff_vendor_blocks *out,
                         struct tiff_error *error)
{
    const struct tiff_file *file = image->file;
    const struct tiff_entry *uic1 = tiff_ifd_find(image->ifd, TAG_UIC1),
                            *uic4 = tiff_ifd_find(image->ifd, TAG_UIC4),
                            *uic2 = tiff_ifd_find(image->ifd, TIFF_TAG_STK_UIC2);
    uint64_t frames = count_frames(image);
    struct pairs pairs;
    read_pairs(image, &pairs);
    /* Any number of pages can share one list. */
    if (out->ranges.count > file->source->size / PAIR_SIZE)
        return true;
    unsigned labels = 0;
    for (size_t i = 0; i < pairs.count; i++) {
        uint64_t id = tiff_word_at(file, pairs.bytes, 2 * i),
                 offset = tiff_word_at(file, pairs.bytes, 2 * i + 1);
        if ((id != 37 || labels++ == 0) &&
            !add_block(image, offset, value_size(file, id, offset, frames), out, error))
            return false;
    }
    uint64_t uic4_at = !uic4 || uic4->state != TIFF_ENTRY_OK ? 0
                       : uic4->is_inline                     ? tiff_ifd_integer(image->ifd, TAG_UIC4, 0)
                                                             : uic4->offset;
    return add_block(image, pairs.count ? uic1->offset : 0, pairs.count * PAIR_SIZE, out, error) &&
           add_block(image, uic2 && uic2->state == TIFF_ENTRY_OK && !uic2->is_inline ? uic2->offset : 0,
                     frames * FRAME_ITEM_SIZE, out, error) &&
           add_block(image, uic4_at, uic4_at ? uic4_size(file, uic4_at, frames) : 0, out, error);
}

static bool has_a_text_for_each_frame(const struct tiff_ifd *ifd, const struct tiff_entry *entry)
{
    const struct tiff_entry *frames = tiff_ifd_find(ifd, TIFF_TAG_STK_UIC2);
    TIFF_AUTO_BUFFER texts = {0};
    if (entry->code != TIFF_TAG_IMAGE_DESCRIPTION || !marks_image(ifd, "") ||
        !tiff_entry_read(ifd, entry, &texts, NULL))
        return false;
    uint64_t ended = 0;
    for (size_t i = 0; i < texts.size; i++)
        if (texts.data[i] == 0)
            ended++;
        else if (ended >= (frames ? frames->count : 1))
            return false;
    return true;
}

static const char *explain(const struct tiff_ifd *ifd, const struct tiff_entry *entry, enum tiff_habit habit)
{
    if (habit == TIFF_HABIT_ODD_OFFSET)
        return "MetaMorph does not align directories and values to even offsets";
    return habit == TIFF_HABIT_FURTHER_TEXT && has_a_text_for_each_frame(ifd, entry)
               ? "MetaMorph describes each frame of a stack, with a NUL after each text"
               : NULL;
}

const struct tiff_dialect tiff_dialect_stk = {.name = "MetaMorph STK",
                                              .fixes_pages = true,
                                              .id = "stk",
                                              .build_series = build_series,
                                              .image_blocks = image_blocks,
                                              .explain = explain,
                                              .marks_image = marks_image,
                                              .hidden_frames = hidden_frames,
                                              .frames_label = "the further frames of a MetaMorph stack",
                                              .frames_tag = TIFF_TAG_STK_UIC2,
                                              .no_export =
                                                  "this is a MetaMorph file, whose UIC tags are longer than "
                                                  "their counts say and point to data outside them"};
