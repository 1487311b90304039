/* Gives an overview or a mask the GeoTIFF tags of the full image, which are all that a file has. */
#include "tiff/base/bytes.h"
#include "tiff/export/plan.h"
#include "tiff/ifd/value.h"

enum {
    TAG_PIXEL_SCALE = 33550,
    TAG_TIE_POINTS = 33922,
    TAG_TRANSFORMATION = 34264,
    TAG_KEYS = 34735,
    TAG_ASCII_PARAMS = 34737,
    TAG_RPC = 50844
};
enum { KEY_SIZE = 4, MAX_KEYS = 64, KEY_RASTER_TYPE = 1025, PIXEL_IS_POINT = 2 };
enum { TIE_POINT_SIZE = 6, MATRIX_SIDE = 4, RPC_LINE_OFFSET = 2, RPC_LINE_SCALE = 7, RPC_SIZE = 92 };

static const uint16_t placing_tags[] = {TAG_PIXEL_SCALE, TAG_TIE_POINTS, TAG_TRANSFORMATION, TAG_RPC};

struct scaling {
    double factor[2]; /* full pixels in a reduced one, across and down */
    double corner;    /* how far the image's corner lies before raster position 0 */
};

bool tiff_export_is_georeferenced(const struct tiff_ifd *ifd)
{
    for (size_t i = 0; i < TIFF_LENGTH(placing_tags); i++)
        if (tiff_ifd_find(ifd, placing_tags[i]))
            return true;
    return false;
}

static bool find_corner(const struct tiff_ifd *ifd, double *corner, struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TAG_KEYS);
    uint64_t keys[MAX_KEYS * KEY_SIZE];
    const size_t count = tiff_min(tiff_entry_integers_held(ifd, entry), TIFF_LENGTH(keys));
    if (count > 0 && !tiff_entry_integers(ifd, entry, 0, count, keys, error))
        return false;
    for (size_t at = KEY_SIZE; at + KEY_SIZE <= count; at += KEY_SIZE)
        if (keys[at] == KEY_RASTER_TYPE && keys[at + 1] == 0 && keys[at + 3] == PIXEL_IS_POINT)
            *corner = 0.5;
    return true;
}

static double reduce(double position, double factor, double corner)
{
    return (position + corner) / factor - corner;
}

static void scale(uint16_t code, double *values, size_t count, const struct scaling *scaling)
{
    for (size_t axis = 0; axis < 2; axis++) {
        const double factor = scaling->factor[axis];
        if (code == TAG_PIXEL_SCALE && axis < count)
            values[axis] *= factor;
        for (size_t at = axis; code == TAG_TIE_POINTS && at < count; at += TIE_POINT_SIZE)
            values[at] = reduce(values[at], factor, scaling->corner);
        for (size_t row = 0; code == TAG_TRANSFORMATION && row + MATRIX_SIDE <= count; row += MATRIX_SIDE) {
            values[row + MATRIX_SIDE - 1] += values[row + axis] * scaling->corner * (factor - 1);
            values[row + axis] *= factor;
        }
        /* The line comes before the sample, and both count from the centre of a pixel. */
        if (code == TAG_RPC && count == RPC_SIZE) {
            values[RPC_LINE_OFFSET + 1 - axis] = reduce(values[RPC_LINE_OFFSET + 1 - axis], factor, 0.5);
            values[RPC_LINE_SCALE + 1 - axis] /= factor;
        }
    }
}

static bool add_scaled(struct tiff_export *plan, const struct tiff_ifd *full, const struct tiff_entry *entry,
                       const struct scaling *scaling, struct tiff_ifd *own, struct tiff_error *error)
{
    TIFF_AUTO_FREE double *values = tiff_allocate(entry->count, sizeof *values, error);
    if (!values || !tiff_entry_reals(full, entry, 0, entry->count, values, error))
        return false;
    scale(entry->code, values, entry->count, scaling);
    struct tiff_entry *scaled = &own->entries[own->count++];
    *scaled = *entry;
    scaled->offset = TIFF_EXPORT_GENERATED + plan->generated.size;
    for (size_t i = 0; i < entry->count; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        tiff_buffer_add_integer(&plan->generated, sizeof bits, full->format.big_endian, bits);
    }
    return tiff_buffer_check(&plan->generated, error);
}

static void borrow(const struct tiff_ifd *full, const struct tiff_ifd *stored, uint16_t code,
                   struct tiff_ifd *own)
{
    const struct tiff_entry *entry = tiff_ifd_find(full, code);
    if (entry && entry->state == TIFF_ENTRY_OK && entry->type != TIFF_TYPE_IFD &&
        entry->type != TIFF_TYPE_IFD8 && !tiff_ifd_find(stored, code))
        own->entries[own->count++] = *entry;
}

bool tiff_export_georeference(struct tiff_export *plan, const struct tiff_image *full,
                              const struct tiff_image *reduced, struct tiff_ifd *own,
                              struct tiff_error *error)
{
    struct scaling scaling = {.factor = {(double)full->layout.width / reduced->layout.width,
                                         (double)full->layout.height / reduced->layout.height}};
    if (!find_corner(full->ifd, &scaling.corner, error))
        return false;
    for (size_t i = 0; i < TIFF_LENGTH(placing_tags); i++) {
        const struct tiff_entry *entry = tiff_ifd_find(full->ifd, placing_tags[i]);
        if (entry && (entry->state != TIFF_ENTRY_OK || entry->type != TIFF_TYPE_DOUBLE || entry->count < 2))
            plan->note = "page.tif lacks some georeferencing, because a tag of the full image is not a list "
                         "of DOUBLEs; correct that tag";
        else if (entry && !add_scaled(plan, full->ifd, entry, &scaling, own, error))
            return false;
    }
    for (uint16_t code = TAG_KEYS; code <= TAG_ASCII_PARAMS && !tiff_ifd_find(reduced->ifd, TAG_KEYS); code++)
        borrow(full->ifd, reduced->ifd, code, own);
    if (reduced->layout.photometric != TIFF_PHOTOMETRIC_MASK)
        borrow(full->ifd, reduced->ifd, TIFF_TAG_GDAL_NODATA, own);
    return true;
}
