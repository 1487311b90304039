/* image.png and planes/N.png. */
#include "fs/nodes/kinds.h"
#include "fs/nodes/pixel_edits.h"
#include "tiff/view/picture.h"

/* ENOENT where there are no pixels, or more than a PNG can hold: info.json says why. */
static struct tiff_view *open_picture(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    bool plane = node->kind == &plane_picture_file;
    struct tiff_error cause;
    if (!image)
        return NULL;
    if (image->has_pixels && (!plane || node->index < image->layout.samples)) {
        struct tiff_view *view =
            tiff_view_picture(image, plane ? (int)node->index : TIFF_ALL_SAMPLES, &cause);
        if (view)
            return view;
        if (cause.code != EFBIG)
            return tiff_fail_null_as(error, &cause);
    }
    (void)node_absent(error);
    return NULL;
}

static bool picture_exists(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_VIEW *view = open_picture(node, error);
    return view != NULL;
}

const struct node_kind picture_file = {"picture_file", .exists = picture_exists, .open = open_picture,
                                       .draft = picture_draft, .never_mapped = true};
const struct node_kind plane_picture_file = {"plane_picture_file", .exists = picture_exists,
                                             .open = open_picture};
