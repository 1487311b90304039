#include "fs/node/early_check.h"

enum { ALWAYS_CHECKED_SIZE = 4 << 10, BLOCK_SIZE = 4 << 10, GUESSED_UP_TO = 2 << 20 };
enum { MARK_AND_LINE_END_SIZE = 8, DIRECTORY_ROOM = 8 << 10 };

/* True once each time the size doubles, so that all these checks together cost twice the last. */
static bool has_grown_a_step(size_t size, size_t checked)
{
    return size <= ALWAYS_CHECKED_SIZE || (size ^ checked) > checked;
}

/* Buffered output comes in whole blocks until its last write. The size bounds the cost of guessing wrong. */
static bool looks_like_the_last_write(size_t size, size_t checked)
{
    return checked % BLOCK_SIZE == 0 && size % BLOCK_SIZE != 0 && size <= GUESSED_UP_TO;
}

/* Whether the file might refuse a value of `size` bytes of text, which takes twice that as UTF-16. */
static bool is_near_a_limit(const struct tiff_file *file, size_t size, size_t checked)
{
    struct tiff_source *source = file->source;
    uint64_t room =
        tiff_min(tiff_source_room(source),
                 file->header.format.bigtiff ? UINT64_MAX : tiff_clip(source->size, UINT32_MAX, UINT32_MAX));
    return (checked <= TIFF_MAX_VALUE_SIZE + MARK_AND_LINE_END_SIZE && size >= TIFF_MAX_VALUE_SIZE) ||
           size + DIRECTORY_ROOM > room || (2 * size + DIRECTORY_ROOM > room && 2 * checked <= room) ||
           tiff_source_changed_elsewhere(source);
}

/* The lines that the latest write has finished. */
static struct tiff_span fresh_lines(struct tiff_span content, size_t checked)
{
    const char *last_end = memrchr(content.at + checked, '\n', content.size - checked);
    if (!last_end)
        return tiff_span_head(content, 0);
    const char *earlier_end = memrchr(content.at, '\n', checked);
    const char *start = earlier_end ? earlier_end + 1 : content.at;
    return (struct tiff_span){start, last_end + 1 - start};
}

static bool try_save(const struct node *node, struct tiff_span text, enum tiff_text_part part,
                     struct tiff_error *error)
{
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(node->volume->editor, error);
    return edit && node->kind->save(node, edit, text, part, error) &&
           (part == TIFF_TEXT_LINES || tiff_edit_check(edit, error));
}

/* Lines that fail on their own may be valid in context, so the whole text has the last word. */
bool early_check(const struct node *node, struct tiff_span text, size_t checked, struct tiff_error *error)
{
    if (!has_grown_a_step(text.size, checked) && !looks_like_the_last_write(text.size, checked) &&
        !is_near_a_limit(node->volume->file, text.size, checked)) {
        struct tiff_span lines = fresh_lines(text, checked);
        if (lines.size == 0 || tiff_input_is_utf16(text) || try_save(node, lines, TIFF_TEXT_LINES, error))
            return true;
    }
    return try_save(node, text, TIFF_TEXT_SO_FAR, error);
}
