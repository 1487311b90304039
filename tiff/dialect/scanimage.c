/* After a BigTIFF's header, ScanImage writes a magic number, a version, two sizes and those two texts. Older
 * versions have only tags. */
#include <ctype.h>
#include <string.h>

#include "tiff/dialect/dialect.h"
#include "tiff/meta/description/part.h"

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

const struct tiff_dialect tiff_dialect_scanimage = {.name = "ScanImage",
                                                    .keyed_tags = keyed_tags,
                                                    .id = "scanimage",
                                                    .marks_head = marks_head,
                                                    .marks_image = marks_image,
                                                    .head_blocks = head_blocks,
                                                    .head_is_pinned = true};
