/* Micro-Manager follows the header with four pairs of a magic number and a value: three offsets, and the size
 * of the summary that comes next. Each offset leads to another magic number and a count. */
#include "tiff/base/interrupt.h"
#include "tiff/base/sorted.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/ome_series.h"
#include "tiff/dialect/stack.h"
#include "tiff/meta/description/part.h"

enum { MAGIC = 54773648, PAIRS_SIZE = 32, PAIR_SIZE = 8 };

/* The first is the index by which it finds its images: channel, slice, frame, position and offset. */
static const struct {
    uint32_t magic, item_size;
    const char *what;
} blocks[] = {{3453623, 20, "Micro-Manager's index of images"},
              {347834724, 1, "Micro-Manager's display settings"},
              {84720485, 1, "Micro-Manager's comments"}};

static bool marks_head(const struct tiff_head *head)
{
    return tiff_word_at(head->file, head->bytes, 0) == MAGIC;
}

/* The extent includes the magic number and the count. Empty if the block is not there. */
static bool find_block(const struct tiff_head *head, unsigned number, struct tiff_extent *block,
                       struct tiff_error *error)
{
    const struct tiff_file *file = head->file;
    uint8_t start[PAIR_SIZE] = {0};
    *block = (struct tiff_extent){tiff_word_at(file, head->bytes, 2 * number + 1), 0};
    if (tiff_fits(block->offset, sizeof start, file->source->size) &&
        !tiff_source_read(file->source, block->offset, start, sizeof start, error))
        return false;
    if (tiff_word_at(file, start, 0) == blocks[number].magic)
        block->length = sizeof start + tiff_word_at(file, start, 1) * blocks[number].item_size;
    return true;
}

static bool head_blocks(const struct tiff_head *head, struct tiff_vendor_blocks *out,
                        struct tiff_error *error)
{
    struct tiff_extent block;
    for (unsigned i = 0; i < TIFF_LENGTH(blocks); i++)
        if (!find_block(head, i, &block, error) ||
            !tiff_vendor_blocks_add(out, head->file, NULL, block, blocks[i].what, error))
            return false;
    block = (struct tiff_extent){head->offset, PAIRS_SIZE + tiff_word_at(head->file, head->bytes, 7)};
    return tiff_vendor_blocks_add(out, head->file, NULL, block, "Micro-Manager's header and summary", error);
}

static bool dir_index(const struct tiff_head *head, struct tiff_dir_index *index, struct tiff_error *error)
{
    struct tiff_extent block;
    if (!find_block(head, 0, &block, error))
        return false;
    if (block.length > 0 && !head->file->header.format.bigtiff)
        *index = (struct tiff_dir_index){
            block.offset + PAIR_SIZE,
            block.length / blocks[0].item_size,
            blocks[0].item_size,
            "Micro-Manager's index now has an empty row for it, and that program may not look past the row",
            "tifffile looks for each frame of a Micro-Manager stack right after its directory; add tags to "
            "the first page instead, edit a plain copy that tiffcp makes, or mount with -o repair",
            "its directory has moved, and recent versions of tifffile look for the frame right after the "
            "directory; read the file there with is_mmstack=False"};
    return true;
}

enum { TAG_FRAME_METADATA = 51123 };

static bool is_json(const struct tiff_ifd *ifd TIFF_UNUSED, const char *text)
{
    return text[0] == '{';
}

/* NDTiff has the same tag. */
static const struct tiff_keyed_tag keyed_tags[] = {
    {TAG_FRAME_METADATA, &tiff_json_syntax, .matches = is_json,
     .layout = "Width Height PixelType Axes ChannelIndex SliceIndex FrameIndex PositionIndex"},
    {0},
};

enum { CHANNEL, SLICE, FRAME, POSITION, OFFSET, ROW_WORDS };

struct row {
    uint64_t key; /* the position, and then the place in the index */
    uint32_t at[POSITION];
    struct tiff_dir *page;
};

typedef TIFF_VECTOR(struct row) row_list;

static void free_rows(row_list *rows)
{
    free(rows->items);
}

/* Leaves out the rows that lead to no page, as those of deleted pages do. */
static bool read_rows(const struct tiff_head *head, struct tiff_file *file, row_list *rows,
                      struct tiff_error *error)
{
    struct tiff_dir_index index = {0};
    if (!dir_index(head, &index, error))
        return false;
    for (uint64_t i = 0; i < tiff_min(index.rows, TIFF_MAX_DIRS); i++) {
        uint8_t words[4 * ROW_WORDS];
        uint64_t offset = index.offset + i * sizeof words;
        if (!tiff_fits(offset, sizeof words, file->source->size))
            break;
        if (!tiff_may_continue(error) || !tiff_source_read(file->source, offset, words, sizeof words, error))
            return false;
        struct row row = {tiff_word_at(file, words, POSITION) << 32 | i,
                          .page = tiff_tree_at(file, tiff_word_at(file, words, OFFSET))};
        for (int axis = 0; axis < POSITION; axis++)
            row.at[axis] = tiff_word_at(file, words, axis);
        if (row.page && row.page->kind == TIFF_DIR_PAGE && !tiff_vector_add(rows, row, error))
            return false;
    }
    tiff_sort(rows->items, rows->count, sizeof *rows->items, tiff_compare_keys);
    return true;
}

/* The part of an axis that a file has, and the first row in which it changes. */
struct range {
    uint64_t change;
    int axis;
    uint32_t low, high;
};

static struct range range_of(const struct row *rows, size_t count, int axis)
{
    struct range range = {UINT64_MAX, axis, rows[0].at[axis], rows[0].at[axis]};
    for (size_t i = count; i--;) {
        range.change = rows[i].at[axis] != rows[0].at[axis] ? i : range.change;
        range.low = tiff_min(range.low, rows[i].at[axis]);
        range.high = tiff_max(range.high, rows[i].at[axis]);
    }
    return range;
}

static bool add_position(struct tiff_series_list *list, const struct row *rows, size_t count,
                         struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *first = tiff_image_load(rows[0].page, error);
    if (!first || !tiff_series_takes(first))
        return first != NULL;
    struct tiff_series *series = tiff_series_begin(list, first, TIFF_SERIES_IMAGE, error);
    if (!series)
        return false;
    struct range ranges[POSITION];
    for (int axis = 0; axis < POSITION; axis++)
        ranges[axis] = range_of(rows, count, axis);
    tiff_sort(ranges, POSITION, sizeof *ranges, tiff_compare_keys);
    for (int i = POSITION; i--;)
        tiff_series_add_axis(series, "CZT"[ranges[i].axis], ranges[i].high - ranges[i].low + UINT64_C(1));
    /* A channel may skip frames, and a long acquisition goes on in further files. */
    series->continues_elsewhere = true;
    tiff_series_use_resolution(series, first);
    for (size_t row = 0; row < count; row++) {
        uint64_t number = 0;
        for (int i = POSITION; i--;)
            number = tiff_add(tiff_mul(number, ranges[i].high - ranges[i].low + UINT64_C(1)),
                              rows[row].at[ranges[i].axis] - ranges[i].low);
        if (!tiff_stack_put_pages(series, number, &rows[row].page, 1, error))
            return false;
    }
    return true;
}

/* The OME-XML is written last, and may be in another file. Without it, the index gives each position's axes.
 */
static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_CLEANUP(free_rows) row_list rows = {0};
    TIFF_CLEANUP(tiff_text_list_free) tiff_text_list other_files = {0};
    struct tiff_head head;
    if (!tiff_ome_build_series(list, error))
        return false;
    if (list->series.count > 0 && list->series.items[0]->origin)
        return true;
    if (!tiff_head_read(list->file, &head, error) || !read_rows(&head, list->file, &rows, error))
        return false;
    if (rows.count > 0 && list->series.count > 0) {
        other_files = list->series.items[0]->missing_files;
        list->series.items[0]->missing_files = (tiff_text_list){0};
        tiff_series_clear(list);
    }
    for (size_t first = 0, end = 0; first < rows.count; first = end) {
        while (end < rows.count && rows.items[end].key >> 32 == rows.items[first].key >> 32)
            end++;
        if (!add_position(list, rows.items + first, end - first, error))
            return false;
    }
    if (other_files.count > 0 && list->series.count > 0) {
        list->series.items[0]->missing_files = other_files;
        memset(&other_files, 0, sizeof other_files);
    }
    return true;
}

static const char *explain(const struct tiff_ifd *ifd, const struct tiff_entry *entry, enum tiff_habit habit)
{
    if (habit == TIFF_HABIT_ODD_OFFSET)
        return "Micro-Manager does not align directories and values to even offsets";
    if (habit == TIFF_HABIT_NO_CLOSING_NUL)
        return "Micro-Manager writes its metadata without a closing NUL";
    char start[8] = "";
    bool is_second =
        habit == TIFF_HABIT_REPEATED_TAG && entry->code == TIFF_TAG_IMAGE_DESCRIPTION && entry->repeat == 1;
    return is_second &&
                   tiff_entry_read_part(ifd, entry, 0, start, tiff_min(entry->size, sizeof start - 1),
                                        NULL) &&
                   (strcmp(start, "ImageJ=") == 0 || tiff_text_starts(ifd, entry->code, "ImageJ="))
               ? "Micro-Manager writes two descriptions, one for OME and one for ImageJ"
               : NULL;
}

const struct tiff_dialect tiff_dialect_micro_manager = {
    .name = "Micro-Manager",
    .fixes_pages = true,
    .keyed_tags = keyed_tags,
    .copies_warning = "Micro-Manager also keeps a summary, comments and display settings outside the tags, "
                      "where the old value may remain; those copies are not changed",
    .id = "micromanager",
    .build_series = build_series,
    .explain = explain,
    .marks_head = marks_head,
    .head_blocks = head_blocks,
    .dir_index = dir_index,
    .pinned_strips_refusal = "readers of a Micro-Manager stack expect each frame uncompressed and right "
                             "after its directory; edit a plain copy that tiffcp makes",
    .no_compact = "this is a Micro-Manager stack, whose header points to an index, settings and comments, "
                  "and whose readers expect each frame right after its directory"};
