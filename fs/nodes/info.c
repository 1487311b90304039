/* info.json. */
#include <string.h>

#include "fs/nodes/kinds.h"
#include "tiff/base/escape.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/meta/tag_text/page_print.h"
#include "tiff/tags/tags.h"
#include "tiff/view/picture.h"

static void add_number(struct tiff_buffer *out, const char *key, uint64_t number)
{
    tiff_buffer_printf(out, ",\n \"%s\": %ju", key, (uintmax_t)number);
}

static void add_text(struct tiff_buffer *out, const char *key, const char *text)
{
    tiff_buffer_printf(out, ",\n \"%s\": ", key);
    tiff_escape_json(out, text, strlen(text));
}

static void add_value_name(struct tiff_buffer *out, const char *key, uint16_t code, uint64_t value)
{
    const char *name = tiff_tag_value_name(TIFF_DIR_PAGE, code, value);
    if (name)
        add_text(out, key, name);
    else
        tiff_buffer_printf(out, ",\n \"%s\": \"%ju\"", key, (uintmax_t)value);
}

static void add_layout(struct tiff_buffer *out, const struct tiff_image *image)
{
    const struct tiff_layout *layout = &image->layout;
    add_number(out, "width", layout->width);
    add_number(out, "height", layout->height);
    add_number(out, "samples", layout->samples);
    if (image->has_pixels)
        add_text(out, "dtype", layout->dtype);
    add_value_name(out, "compression", TIFF_TAG_COMPRESSION, layout->compression);
    add_value_name(out, "photometric", TIFF_TAG_PHOTOMETRIC,
                   tiff_ifd_integer(image->ifd, TIFF_TAG_PHOTOMETRIC, layout->photometric));
    add_value_name(out, "decoded_photometric", TIFF_TAG_PHOTOMETRIC, layout->photometric);
    add_number(out, "bits", layout->bits);
    tiff_buffer_printf(out, ",\n \"planar\": %s,\n \"tiled\": %s", layout->planar ? "true" : "false",
                       layout->tiled ? "true" : "false");
    add_number(out, "segment_width", layout->segment_width);
    add_number(out, "segment_height", layout->segment_height);
    add_number(out, "segments", layout->segment_count);
}

/* The geometry that the tags claim, for a directory with no pixels. */
static void add_stated(struct tiff_buffer *out, const struct tiff_ifd *ifd)
{
    uint64_t value = 0;
    if (tiff_ifd_integers(ifd, TIFF_TAG_IMAGE_WIDTH, 1, &value))
        add_number(out, "width", value);
    if (tiff_ifd_integers(ifd, TIFF_TAG_IMAGE_LENGTH, 1, &value))
        add_number(out, "height", value);
    if (tiff_ifd_integers(ifd, TIFF_TAG_SAMPLES_PER_PIXEL, 1, &value))
        add_number(out, "samples", value);
    if (tiff_ifd_integers(ifd, TIFF_TAG_COMPRESSION, 1, &value))
        add_value_name(out, "compression", TIFF_TAG_COMPRESSION, value);
    if (tiff_ifd_integers(ifd, TIFF_TAG_PHOTOMETRIC, 1, &value))
        add_value_name(out, "photometric", TIFF_TAG_PHOTOMETRIC, value);
}

/* What image.npy and image.png do not show. */
static bool add_remainder(struct tiff_buffer *out, struct tiff_image *image, struct tiff_error *error)
{
    struct tiff_frame_stack stack;
    if (tiff_frame_stack_find(image, &stack))
        add_number(out, "frames", stack.frames);
    uint64_t slices = tiff_ifd_integer(image->ifd, TIFF_TAG_IMAGE_DEPTH, 1);
    if (slices > 1)
        add_number(out, "slices", slices);
    struct tiff_error why;
    TIFF_AUTO_VIEW *picture = tiff_view_picture(image, TIFF_ALL_SAMPLES, &why);
    if (picture)
        return true;
    add_text(out, "no_picture", why.message);
    return why.code == EFBIG || why.code == EIO || tiff_fail_as(error, &why);
}

static bool render_info(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_tags(node, true, error);
    if (!image)
        return false;
    tiff_buffer_printf(out, "{\"offset\": %ju", (uintmax_t)image->ifd->offset);
    add_number(out, "next_offset", in_maker_note(node) ? 0 : image->ifd->next);
    add_text(out, "byte_order", image->ifd->format.big_endian ? "big" : "little");
    add_text(out, "dialect", tiff_dialect_id(tiff_dialects_of(image)));
    if (image->has_layout)
        add_layout(out, image);
    else if (!in_maker_note(node))
        add_stated(out, image->ifd);
    if (!image->has_pixels)
        add_text(out, "no_pixels", image->no_pixels.message);
    if ((image->has_pixels && !add_remainder(out, image, error)) ||
        (!in_maker_note(node) && !whole_files_explain(node->dir, out, error)))
        return false;
    tiff_buffer_add_text(out, ",\n \"tags\": ");
    if (!tiff_tags_json(image, out, error))
        return false;
    tiff_buffer_add_text(out, "}\n");
    return true;
}

const struct node_kind info_file = {"info_file", .render = render_info, .read_only = in_maker_note};
