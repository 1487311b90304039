/* After a BigTIFF's header, ScanImage writes a magic number, a version, two sizes and those two texts. Older
 * versions have only tags. */
#include <ctype.h>
#include <math.h>
#include <string.h>

#include "tiff/dialect/dialect.h"
#include "tiff/dialect/stack.h"
#include "tiff/meta/description/part.h"
#include "tiff/meta/key_values.h"

enum { MAGIC = 117637889, WORDS_SIZE = 16 };

static bool marks_head(const struct tiff_head *head)
{
    return head->file->header.format.bigtiff && tiff_word_at(head->file, head->bytes, 0) == MAGIC;
}

static bool marks_image(const struct tiff_ifd *ifd, const char *description)
{
    return strncmp(description, "state.", strlen("state.")) == 0 || strstr(description, "scanimage.SI") ||
           tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "SI.");
}

static bool head_blocks(const struct tiff_head *head, struct tiff_vendor_blocks *out,
                        struct tiff_error *error)
{
    const struct tiff_file *file = head->file;
    struct tiff_extent block = {head->offset, WORDS_SIZE + tiff_word_at(file, head->bytes, 2) +
                                                  tiff_word_at(file, head->bytes, 3)};
    return !marks_head(head) ||
           tiff_vendor_blocks_add(out, file, NULL, block,
                                  "ScanImage's header, with the settings of the acquisition", error);
}

static bool starts(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bool holds_settings(const struct tiff_ifd *ifd TIFF_UNUSED, const char *text)
{
    return starts(text, "state.") || starts(text, "scanimage.SI") || starts(text, "SI.") ||
           starts(text, "frameNumbers =") || starts(text, "Frame Number =");
}

static bool describes_frame(const struct tiff_ifd *ifd, const char *text)
{
    return holds_settings(ifd, text) ||
           (marks_image(ifd, text) && isalpha((uint8_t)text[0]) && text[strcspn(text, "=\r\n")] == '=');
}

static bool holds_regions(const struct tiff_ifd *ifd, const char *text)
{
    return text[0] == '{' && tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "SI.");
}

static const char layout[] =
    "state.acq.numberOfFrames state.acq.numberOfZSlices state.acq.numberOfChannelsSave "
    "state.acq.pixelsPerLine state.acq.linesPerFrame *SI*.channelsSave *SI*.channelSave *SI*.framesPerSlice "
    "*SI*.numSlices *SI*.stackNumSlices *SI*.pixelsPerLine *SI*.linesPerFrame";
static const char header_warning[] =
    "ScanImage also keeps these settings in the file's header, and that copy is not changed";

static const struct tiff_keyed_tag keyed_tags[] = {
    {TIFF_TAG_IMAGE_DESCRIPTION, &tiff_pairs_syntax, .matches = describes_frame, .layout = layout},
    {TIFF_TAG_SOFTWARE, &tiff_pairs_syntax, .matches = holds_settings, .layout = layout,
     .warning = header_warning},
    {TIFF_TAG_ARTIST, &tiff_json_syntax, .matches = holds_regions, .warning = header_warning},
    {0},
};

static struct tiff_span setting(struct tiff_span text, const char *key)
{
    struct tiff_span value;
    return tiff_pair_find(text, TIFF_PAIRS_LINES, key, &value) ? value : tiff_stack_span("");
}

/* The numbers in a list such as [1;2]. */
static uint64_t count_numbers(struct tiff_span list)
{
    uint64_t count = 0;
    for (; (list = tiff_span_from(list, tiff_span_until(list, TIFF_DIGITS))).size > 0; count++)
        list = tiff_span_from(list, tiff_span_count(list, TIFF_DIGITS));
    return count;
}

static bool read_settings(struct tiff_file *file, struct tiff_buffer *text, struct tiff_error *error)
{
    enum { MAX_SIZE = 16 << 20 };
    struct tiff_head head;
    if (!tiff_head_read(file, &head, error))
        return false;
    uint64_t offset = head.offset + WORDS_SIZE;
    uint64_t size =
        tiff_clip(offset, tiff_min(tiff_word_at(file, head.bytes, 2), MAX_SIZE), file->source->size);
    if (!marks_head(&head) || size == 0)
        return true;
    uint8_t *room = tiff_buffer_room(text, size);
    text->size = room ? size : 0;
    return tiff_buffer_check(text, error) && tiff_source_read(file->source, offset, room, size, error);
}

/* The pages are slices of frames of channels. An acquisition may be stopped at any frame, or go on in another
 * file, so the settings promise no number of pages. */
static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER buffer = {0};
    if (!read_settings(list->file, &buffer, error) || !tiff_series_add_plain(list, error))
        return false;
    struct tiff_span text = tiff_span_of(&buffer);
    uint64_t channels = count_numbers(setting(text, "SI.hChannels.channelSave"));
    struct tiff_series *series = list->series.count ? list->series.items[0] : NULL;
    if (!series || channels == 0 || series->plane_count % channels != 0)
        return true;
    uint64_t all = series->plane_count / channels;
    uint64_t frames = tiff_stack_count(setting(text, "SI.hStackManager.framesPerSlice"));
    if (frames == 0 || all % frames != 0)
        frames = all;
    series->axis_count = 0;
    series->plane_count = 1;
    tiff_series_add_axis(series, 'Z', all / frames);
    tiff_series_add_axis(series, 'T', frames);
    tiff_series_add_axis(series, 'C', channels);
    double step = tiff_stack_real(setting(text, "SI.hStackManager.actualStackZStepSize"));
    if (frames < all)
        tiff_stack_set_length(
            series, 'Z',
            fabs(step ? step : tiff_stack_real(setting(text, "SI.hStackManager.stackZStepSize"))),
            tiff_stack_span("um"));
    if (frames > 1)
        series->time_step =
            tiff_stack_real(setting(text, "SI.hRoiManager.scanFramePeriod")) *
            (double)tiff_max(tiff_stack_count(setting(text, "SI.hScan2D.logAverageFactor")), 1);
    return true;
}

/* A page's channel and slice follow from its place in the chain. */
static bool counts_page(struct tiff_dir *page TIFF_UNUSED)
{
    return true;
}

const struct tiff_dialect tiff_dialect_scanimage = {.name = "ScanImage",
                                                    .fixes_pages = true,
                                                    .keyed_tags = keyed_tags,
                                                    .id = "scanimage",
                                                    .build_series = build_series,
                                                    .counts_page = counts_page,
                                                    .marks_head = marks_head,
                                                    .marks_image = marks_image,
                                                    .head_blocks = head_blocks,
                                                    .head_is_pinned = true};
