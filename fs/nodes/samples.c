/* planes/, image.npy and stack.npy. */
#include "tiff/view/samples.h"
#include "fs/nodes/kinds.h"
#include "fs/nodes/pixel_edits.h"
#include "tiff/view/frames.h"
#include "tiff/view/npy.h"

struct tiff_image *load_pixels(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    if (image && !image->has_pixels)
        return tiff_fail_null(error, ENOENT, "there are no pixels: %s", image->no_pixels.message);
    return tiff_steal(&image);
}

bool has_pixels(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_pixels(node, error);
    return image != NULL;
}

static struct tiff_view *open_npy(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_pixels(node, error);
    return image ? tiff_view_npy(image, error) : NULL;
}

const struct node_kind npy_file = {"npy_file", .exists = has_pixels, .open = open_npy, .draft = npy_draft};

static struct tiff_view *open_stack(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_pixels(node, error);
    struct tiff_frame_stack stack;
    if (!image || !((tiff_frame_stack_find(image, &stack) && tiff_frames_can_be_read(image, &stack)) ||
                    node_absent(error)))
        return NULL;
    return tiff_view_as_npy(&image->layout, stack.frames, tiff_view_frames(image, &stack, error), error);
}

static bool has_stack(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_VIEW *view = open_stack(node, error);
    return view != NULL;
}

const struct node_kind stack_file = {"stack_file", .exists = has_stack, .open = open_stack, .mappable = true};

static struct tiff_image *load_plane(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_pixels(node, error);
    return image && (node->index < image->layout.samples || node_absent(error)) ? tiff_steal(&image) : NULL;
}

static bool has_plane(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_plane(node, error);
    return image != NULL;
}

static struct tiff_view *open_plane(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_plane(node, error);
    return image ? tiff_view_samples(image, (int)node->index, error) : NULL;
}

static const struct node_kind plane_file = {"plane_file", .exists = has_plane, .open = open_plane,
                                            .draft = plane_draft};

/* The files of each plane, by their suffix. */
static const struct node_child forms[] = {{".raw", &plane_file}, {".png", &plane_picture_file}};

static bool list_planes(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_pixels(folder, error);
    for (uint64_t at = listing->start; image && at < image->layout.samples * TIFF_LENGTH(forms); at++) {
        const struct node_child *form = &forms[at % TIFF_LENGTH(forms)];
        struct node plane = {folder->volume, form->kind, folder->dir, at / TIFF_LENGTH(forms)};
        char name[NODE_NAME_SIZE];
        struct tiff_error cause;
        bool exists = form->kind->exists(&plane, &cause);
        if (!exists && cause.code != ENOENT)
            return tiff_fail_as(error, &cause);
        if (exists &&
            !listing_add(listing, at, node_spell_number(plane.index, image->layout.samples, form->name, name),
                         plane))
            break;
    }
    return image != NULL;
}

static bool parse_plane(const struct node *folder, const char *name, struct node *plane,
                        struct tiff_error *error)
{
    for (size_t i = 0; i < TIFF_LENGTH(forms); i++) {
        *plane = node_in(folder, forms[i].kind, folder->dir, 0);
        if (node_parse_number(name, forms[i].name, &plane->index))
            return true;
    }
    return node_absent(error);
}

static bool find_plane(const struct node *folder, const char *name, struct node *found,
                       struct tiff_error *error)
{
    return parse_plane(folder, name, found, error) && found->kind->exists(found, error);
}

static bool create_plane(const struct node *folder, const char *name, bool temporary TIFF_UNUSED,
                         struct node *made, struct tiff_error *error)
{
    return parse_plane(folder, name, made, error) &&
           tiff_fail(error, EINVAL, "the image has no such plane, and planes cannot be added");
}

const struct node_kind planes_folder = {"planes_folder", .exists = has_pixels, .lookup = find_plane,
                                        .list = list_planes, .create = create_plane};
