/* jpeg/N.jpg and thumbnail.jpg. */
#include "fs/nodes/kinds.h"
#include "tiff/view/jpeg_files.h"

static bool has_jpeg_files(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    return image && (tiff_jpeg_has_files(image) || node_absent(error));
}

static struct tiff_image *load_image_with(const struct node *file, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(file->dir, error);
    if (!image ||
        !((tiff_jpeg_has_files(image) && file->index < tiff_jpeg_file_limit(image)) || node_absent(error)))
        return NULL;
    return tiff_steal(&image);
}

static struct tiff_view *open_jpeg(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_image_with(node, error);
    return image ? tiff_jpeg_open_file(image, node->index, error) : NULL;
}

static const struct node_kind jpeg_file = {"jpeg_file", .open = open_jpeg};

static bool look_up_jpeg(const struct node *folder, const char *name, struct node *found,
                         struct tiff_error *error)
{
    if (!segments_lookup(folder, &jpeg_file, ".jpg", name, found, error))
        return false;
    TIFF_AUTO_IMAGE *image = load_image_with(found, error);
    return image != NULL;
}

/* Passes on the entries below an index. */
struct limited_listing {
    struct listing listing;
    struct listing *whole;
    uint64_t limit;
};

static bool add_below_limit(struct listing *listing, uint64_t position, const char *name,
                            const struct node *node)
{
    struct limited_listing *limited = (struct limited_listing *)listing;
    return node->index < limited->limit && listing_add(limited->whole, position, name, *node);
}

static bool list_jpegs(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(folder->dir, error);
    if (!image)
        return false;
    struct limited_listing limited = {
        {listing->start, add_below_limit}, listing, tiff_jpeg_file_limit(image)};
    return segments_list(folder, &jpeg_file, ".jpg", &limited.listing, error);
}

const struct node_kind jpeg_folder = {"jpeg_folder", .exists = has_jpeg_files, .lookup = look_up_jpeg,
                                      .list = list_jpegs, .costly = true};

static bool find_thumbnail(const struct node *node, struct tiff_extent *extent, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    return image && (tiff_jpeg_find_thumbnail(image->ifd, extent) || node_absent(error));
}

static bool has_thumbnail(const struct node *node, struct tiff_error *error)
{
    struct tiff_extent extent;
    return find_thumbnail(node, &extent, error);
}

const struct node_kind thumbnail_file = {"thumbnail_file", .exists = has_thumbnail, .extent = find_thumbnail};
