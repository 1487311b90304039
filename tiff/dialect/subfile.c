#include "tiff/dialect/subfile.h"

#include <string.h>

#include "tiff/dialect/dialect.h"

enum { SUBFILE_REDUCED = 1, SUBFILE_MASK = 4, OLD_SUBFILE_REDUCED = 2 };

bool tiff_image_is_mask(const struct tiff_image *image)
{
    return tiff_ifd_integer(image->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0) & SUBFILE_MASK;
}

static bool is_marked_reduced(const struct tiff_image *image)
{
    return (tiff_ifd_integer(image->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0) & SUBFILE_REDUCED) ||
           tiff_ifd_integer(image->ifd, TIFF_TAG_SUBFILE_TYPE, 0) == OLD_SUBFILE_REDUCED;
}

bool tiff_image_is_bare_thumbnail(const struct tiff_image *image)
{
    return tiff_ifd_find(image->ifd, TIFF_TAG_JPEG_INTERCHANGE_FORMAT) &&
           !tiff_ifd_find(image->ifd, TIFF_TAG_IMAGE_WIDTH);
}

bool tiff_image_is_reduced(struct tiff_image *image)
{
    char description[TIFF_DESCRIPTION_SIZE];
    TIFF_EACH_DIALECT (dialect, tiff_dialects_of(image)) {
        if (!dialect->role)
            continue;
        tiff_description_of(image->ifd, description);
        enum tiff_role role = dialect->role(image, description);
        if (role != TIFF_ROLE_UNSTATED)
            return role == TIFF_ROLE_LEVEL && (image->dir->parent || image->dir->number > 0);
    }
    return is_marked_reduced(image) || tiff_image_is_bare_thumbnail(image);
}

bool tiff_image_is_companion(struct tiff_image *image)
{
    return tiff_image_is_reduced(image) || tiff_image_is_mask(image);
}

bool tiff_layout_is_smaller(const struct tiff_layout *overview, const struct tiff_layout *full)
{
    return overview->width <= full->width && overview->height <= full->height &&
           (overview->width < full->width || overview->height < full->height);
}

bool tiff_layout_is_in_proportion(const struct tiff_layout *overview, const struct tiff_layout *full)
{
    double width = full->width, height = full->height;
    return (overview->width - 1.0) * height <= (overview->height + 1.0) * width &&
           (overview->height - 1.0) * width <= (overview->width + 1.0) * height;
}

bool tiff_layout_has_same_samples(const struct tiff_layout *a, const struct tiff_layout *b)
{
    if (a->samples != b->samples || a->format != b->format || a->photometric != b->photometric)
        return false;
    for (unsigned i = 0; i < a->samples; i++)
        if (tiff_layout_depth(a, i) != tiff_layout_depth(b, i))
            return false;
    return true;
}

static bool has_same_palette(const struct tiff_image *a, const struct tiff_image *b)
{
    const struct tiff_entry *of_a = tiff_ifd_find(a->ifd, TIFF_TAG_COLOR_MAP);
    const struct tiff_entry *of_b = tiff_ifd_find(b->ifd, TIFF_TAG_COLOR_MAP);
    TIFF_AUTO_BUFFER first = {0};
    TIFF_AUTO_BUFFER second = {0};
    return of_a && of_b && of_a->size == of_b->size && of_a->size > 0 &&
           tiff_entry_read(a->ifd, of_a, &first, NULL) && tiff_entry_read(b->ifd, of_b, &second, NULL) &&
           memcmp(first.data, second.data, first.size) == 0;
}

const char *tiff_overview_obstacle(const struct tiff_image *overview, const struct tiff_image *full)
{
    if (!overview->has_pixels)
        return overview->no_pixels.message;
    if (!tiff_layout_is_smaller(&overview->layout, &full->layout))
        return "it is no smaller than the image";
    if (!tiff_layout_is_in_proportion(&overview->layout, &full->layout))
        return "its aspect ratio differs from the image's";
    if (!tiff_layout_has_same_samples(&overview->layout, &full->layout))
        return "its samples differ from the image's in number, depth or meaning";
    if (full->layout.photometric == TIFF_PHOTOMETRIC_PALETTE && !has_same_palette(overview, full))
        return "its ColorMap is not the image's";
    uint64_t orientation = tiff_ifd_integer(full->ifd, TIFF_TAG_ORIENTATION, 1);
    if (tiff_ifd_integer(overview->ifd, TIFF_TAG_ORIENTATION, orientation) != orientation)
        return "its Orientation is not the image's";
    return "";
}
