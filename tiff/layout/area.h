/* Rectangles of pixels, and the segments that they overlap. Thread-safe. */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/base/vector.h"
#include "tiff/layout/layout.h"

struct tiff_rect {
    uint32_t x, y, width, height;
};

typedef TIFF_VECTOR(struct tiff_rect) tiff_areas;

#define TIFF_AUTO_AREAS TIFF_CLEANUP(tiff_areas_free) tiff_areas

static inline void tiff_areas_free(tiff_areas *areas)
{
    free(areas->items);
    *areas = (tiff_areas){0};
}

static inline bool tiff_rect_is_empty(struct tiff_rect rect)
{
    return rect.width == 0 || rect.height == 0;
}

/* Ignores an empty rectangle. */
static inline bool tiff_areas_add(tiff_areas *areas, struct tiff_rect rect, struct tiff_error *error)
{
    return tiff_rect_is_empty(rect) || tiff_vector_add(areas, rect, error);
}

static inline struct tiff_rect tiff_rect_overlap(struct tiff_rect a, struct tiff_rect b)
{
    uint64_t left = tiff_max(a.x, b.x), right = tiff_min((uint64_t)a.x + a.width, (uint64_t)b.x + b.width);
    uint64_t top = tiff_max(a.y, b.y), bottom = tiff_min((uint64_t)a.y + a.height, (uint64_t)b.y + b.height);
    if (left >= right || top >= bottom)
        return (struct tiff_rect){0};
    return (struct tiff_rect){left, top, right - left, bottom - top};
}

/* The smallest rectangle that holds both. Only the first may be empty. */
static inline struct tiff_rect tiff_rect_hull(struct tiff_rect a, struct tiff_rect b)
{
    if (tiff_rect_is_empty(a))
        return b;
    uint32_t left = tiff_min(a.x, b.x), top = tiff_min(a.y, b.y);
    return (struct tiff_rect){left, top, tiff_max(a.x + a.width, b.x + b.width) - left,
                              tiff_max(a.y + a.height, b.y + b.height) - top};
}

static inline struct tiff_rect tiff_rect_of_image(const struct tiff_layout *layout)
{
    return (struct tiff_rect){0, 0, layout->width, layout->height};
}

/* The segment's pixels that lie in the image. */
static inline struct tiff_rect tiff_rect_of_segment(const struct tiff_layout *layout, uint64_t index)
{
    struct tiff_shape shape = tiff_layout_shape(layout, index);
    return tiff_rect_overlap(
        (struct tiff_rect){shape.x, shape.y, layout->segment_width, layout->segment_height},
        tiff_rect_of_image(layout));
}

/* The planes of segments that hold one `sample`, or all. */
static inline struct tiff_extent tiff_planes_of(const struct tiff_layout *layout, int sample)
{
    if (!layout->planar)
        return (struct tiff_extent){0, 1};
    return sample == TIFF_ALL_SAMPLES ? (struct tiff_extent){0, layout->samples}
                                      : (struct tiff_extent){sample, 1};
}

/* The columns and rows of segments that `rect` overlaps. It must not be empty, and must lie in the image. */
static inline struct tiff_rect tiff_rect_in_segments(const struct tiff_layout *layout, struct tiff_rect rect)
{
    uint32_t column = rect.x / layout->segment_width, row = rect.y / layout->segment_height;
    return (struct tiff_rect){column, row, (rect.x + rect.width - 1) / layout->segment_width - column + 1,
                              (rect.y + rect.height - 1) / layout->segment_height - row + 1};
}
