#include "tiff/view/npy.h"

#include "tiff/base/bytes.h"
#include "tiff/view/samples.h"
#include "tiff/view/series_samples.h"

enum { HEADER_LENGTH_AT = 8, HEADER_TEXT_AT = 10 };

static struct tiff_view *add_header(const char *dtype, const struct tiff_axis *axes, unsigned count,
                                    struct tiff_view *samples, struct tiff_error *error)
{
    if (!samples)
        return NULL;
    struct tiff_buffer header = {0};
    tiff_buffer_add(&header, "\x93NUMPY\1\0\0\0", HEADER_TEXT_AT);
    tiff_buffer_printf(&header, "{'descr': '%s', 'fortran_order': False, 'shape': ", dtype);
    for (unsigned i = 0; i < count; i++)
        tiff_buffer_printf(&header, "%s%ju", i ? ", " : "(", (uintmax_t)axes[i].length);
    tiff_buffer_add_text(&header, "), }");
    int padding = TIFF_NPY_HEADER_SIZE - 1 - (int)(header.size % TIFF_NPY_HEADER_SIZE);
    tiff_buffer_printf(&header, "%*s\n", padding, "");
    if (!header.failed)
        tiff_store(header.data + HEADER_LENGTH_AT, 2, false, header.size - HEADER_TEXT_AT);
    return tiff_view_join(tiff_view_of_buffer(&header, error), samples, error);
}

struct tiff_view *tiff_view_as_npy(const struct tiff_layout *layout, uint64_t frames,
                                   struct tiff_view *samples, struct tiff_error *error)
{
    const struct tiff_axis axes[] = {
        {'I', frames}, {'Y', layout->height}, {'X', layout->width}, {'S', layout->samples}};
    return add_header(layout->dtype, frames ? axes : axes + 1, 2 + (frames > 0) + (layout->samples > 1),
                      samples, error);
}

struct tiff_view *tiff_view_npy(struct tiff_image *image, struct tiff_error *error)
{
    return tiff_view_as_npy(&image->layout, 0, tiff_view_samples(image, TIFF_ALL_SAMPLES, error), error);
}

struct tiff_view *tiff_view_series_npy(const struct tiff_series *series, struct tiff_error *error)
{
    struct tiff_axis axes[TIFF_MAX_AXES + 3];
    unsigned count = tiff_series_shape(series, 0, axes);
    return add_header(series->dtype, axes, count, tiff_view_series_samples(series, error), error);
}
