/* pages.txt. */
#include "tiff/pages/page_list.h"
#include "fs/nodes/kinds.h"
#include "fs/volume/folder.h"
#include "tiff/base/escape.h"
#include "tiff/base/interrupt.h"
#include "tiff/dialect/subfile.h"
#include "tiff/ifd/value.h"

static void add_text_tag(struct tiff_buffer *out, const struct tiff_ifd *ifd, uint16_t code)
{
    enum { SHOWN = 40 };
    char text[SHOWN + 2];
    tiff_ifd_text(ifd, code, text, sizeof text);
    const size_t size = strlen(text);
    size_t shown = tiff_min(size, SHOWN);
    while (shown > 0 && ((uint8_t)text[shown] & 0xC0) == 0x80) /* inside a character */
        shown--;
    if (shown == 0)
        return;
    tiff_buffer_add_text(out, ", \"");
    tiff_escape(out, text, shown);
    tiff_buffer_add_text(out, shown < size ? "...\"" : "\"");
}

static bool add_line(struct tiff_buffer *out, struct tiff_dir *page, size_t name_count,
                     struct tiff_error *error)
{
    static const uint16_t texts[] = {TIFF_TAG_PAGE_NAME, TIFF_TAG_DOCUMENT_NAME, TIFF_TAG_DATE_TIME,
                                     TIFF_TAG_IMAGE_DESCRIPTION};
    char name[NODE_NAME_SIZE];
    TIFF_AUTO_IMAGE *image = tiff_may_continue(error) ? tiff_image_load(page, error) : NULL;
    if (!image)
        return false;
    tiff_buffer_printf(out, "%s  # ", node_spell_number(page->name, name_count, "", name));
    if (image->has_layout)
        describe_layout(out, image);
    else
        tiff_buffer_add_text(out, "no image");
    if (tiff_image_is_mask(image))
        tiff_buffer_add_text(out, ", mask");
    for (size_t i = 0; i < TIFF_LENGTH(texts); i++)
        add_text_tag(out, image->ifd, texts[i]);
    tiff_buffer_add_byte(out, '\n');
    return true;
}

static void *make_list(void *file, struct tiff_error *error)
{
    const tiff_dir_list *pages = tiff_tree_pages(file, error);
    TIFF_AUTO_BUFFER out = {0};
    if (!pages)
        return NULL;
    for (size_t i = 0; i < pages->count; i++)
        if (!pages->items[i]->removed && !add_line(&out, pages->items[i], pages->count, error))
            return NULL;
    tiff_buffer_add_text(&out, "# end\n");
    return tiff_buffer_check(&out, error) && *tiff_buffer_text(&out) ? tiff_steal(&out.data) : NULL;
}

static bool render_list(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    const char *text =
        tiff_lazy_get_interruptible(&node->volume->page_list, make_list, free, node->volume->file, error);
    if (text)
        tiff_buffer_add_text(out, text);
    return text != NULL;
}

static bool save_list(const struct node *node, struct tiff_edit *edit, struct tiff_span text,
                      enum tiff_text_part part, struct tiff_error *error)
{
    if (!tiff_page_list_save(edit, node->volume->file, text, part, error))
        return false;
    if (part == TIFF_TEXT_WHOLE)
        folder_keep(node->volume);
    return true;
}

const struct node_kind page_list_file = {"page_list_file", .render = render_list, .save = save_list};
