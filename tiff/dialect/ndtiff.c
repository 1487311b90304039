/* Micro-Manager's NDTiff, from version 2 on. The header is followed by a magic number, one or two words of
 * version, another magic number, and the size of the summary that comes next. */
#include "tiff/dialect/dialect.h"

enum { MAGIC = 483729, SUMMARY_MAGIC = 2355492, WORD = 4, TAG_METADATA = 51123 };

static bool marks_head(const struct tiff_head *head)
{
    return tiff_word_at(head->file, head->bytes, 0) == MAGIC;
}

static bool head_blocks(const struct tiff_head *head, struct tiff_vendor_blocks *out,
                        struct tiff_error *error)
{
    const size_t at = tiff_word_at(head->file, head->bytes, 2) == SUMMARY_MAGIC ? 2 : 3;
    const struct tiff_extent block = {head->offset,
                                      (at + 2) * WORD + tiff_word_at(head->file, head->bytes, at + 1)};
    return tiff_word_at(head->file, head->bytes, at) != SUMMARY_MAGIC ||
           tiff_vendor_blocks_add(out, head->file, NULL, block, "NDTiff's header and summary", error);
}

static const char *explain(const struct tiff_ifd *ifd TIFF_UNUSED, const struct tiff_entry *entry TIFF_UNUSED,
                           enum tiff_habit habit)
{
    return habit == TIFF_HABIT_NO_CLOSING_NUL ? "NDTiff has each frame's metadata without a closing NUL"
                                              : NULL;
}

const struct tiff_dialect tiff_dialect_ndtiff = {
    .name = "NDTiff",
    .fixes_pages = true,
    .copies_warning = "NDTiff also keeps a summary of the settings in the file's header, where the old value "
                      "may remain; that copy is not changed",
    .id = "micromanager",
    .explain = explain,
    .marks_head = marks_head,
    .head_blocks = head_blocks,
    .pinned_strips_refusal = "the file NDTiff.index holds the offset of each uncompressed frame, so none can "
                             "move; edit a plain copy that tiffcp makes",
    .indexed_tag = TAG_METADATA,
    .indexed_tag_warning = "saved, but the file NDTiff.index holds the offset and size of each frame's JSON, "
                           "and is not changed; programs that use it will no longer find this frame's",
    .removal_warning = "the file NDTiff.index still lists this page, so its readers will find zeros or other "
                       "data in place of the frame; remove the page's entry there",
    .no_compact =
        "this is part of an NDTiff data set, whose file NDTiff.index holds the offset of each frame"};
