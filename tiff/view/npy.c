#include "tiff/view/npy.h"

#include <stdio.h>
#include <string.h>

#include "tiff/view/samples.h"

static void write_header(const struct tiff_layout *layout, uint64_t frames, uint8_t out[TIFF_NPY_HEADER_SIZE])
{
    static const uint8_t start[] = {0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, TIFF_NPY_HEADER_SIZE - 10, 0};
    char before[24] = "", after[8] = "";
    if (frames)
        snprintf(before, sizeof before, "%ju, ", (uintmax_t)frames);
    if (layout->samples > 1)
        snprintf(after, sizeof after, ", %u", layout->samples);
    memcpy(out, start, sizeof start);
    size_t used = sizeof start;
    used += snprintf((char *)out + used, TIFF_NPY_HEADER_SIZE - used,
                     "{'descr': '%s', 'fortran_order': False, 'shape': (%s%u, %u%s), }", layout->dtype,
                     before, layout->height, layout->width, after);
    memset(out + used, ' ', TIFF_NPY_HEADER_SIZE - used);
    out[TIFF_NPY_HEADER_SIZE - 1] = '\n';
}

struct tiff_view *tiff_view_as_npy(const struct tiff_layout *layout, uint64_t frames,
                                   struct tiff_view *samples, struct tiff_error *error)
{
    if (!samples)
        return NULL;
    uint8_t header[TIFF_NPY_HEADER_SIZE];
    write_header(layout, frames, header);
    struct tiff_buffer bytes = {0};
    tiff_buffer_add(&bytes, header, sizeof header);
    return tiff_view_join(tiff_view_of_buffer(&bytes, error), samples, error);
}

struct tiff_view *tiff_view_npy(struct tiff_image *image, struct tiff_error *error)
{
    return tiff_view_as_npy(&image->layout, 0, tiff_view_samples(image, TIFF_ALL_SAMPLES, error), error);
}
