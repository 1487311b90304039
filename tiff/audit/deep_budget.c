#include "tiff/audit/deep_budget.h"

#include "tiff/base/checked.h"
#include "tiff/image/segments.h"

enum { MAX_RATIO_WHEN_HUGE = 1 << 16 };

uint64_t tiff_deep_budget(const struct tiff_file *file)
{
    return tiff_min(
        tiff_add((uint64_t)TIFF_DEEP_BASE_MIB << 20, tiff_mul(file->source->size, TIFF_DEEP_MAX_RATIO)),
        UINT64_MAX >> 12);
}

bool tiff_deep_check_claim(uint64_t size, uint64_t stored, struct tiff_error *error)
{
    return size < TIFF_HUGE_SEGMENT || size / MAX_RATIO_WHEN_HUGE <= stored ||
           tiff_fail(error, EFBIG, "it claims 256 MiB or more, and over 65,536 times its stored size");
}

bool tiff_deep_take(uint64_t cost, uint64_t *left, struct tiff_error *error)
{
    if (cost > *left)
        return tiff_fail(
            error, EFBIG,
            "reading its samples would pass the limit of 2 GiB of work, and %d times the file's size",
            TIFF_DEEP_MAX_RATIO);
    *left -= cost;
    return true;
}

bool tiff_deep_spend(struct tiff_image *image, uint64_t *left, struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    const struct tiff_entry *list = tiff_segments_entry(image->ifd);
    uint64_t listed = list ? tiff_min(list->count, image->file->source->size) : 0;
    if (!tiff_deep_take(tiff_mul(listed, TIFF_COST_PER_SEGMENT), left, error))
        return false;
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    if (!segments)
        return false;
    uint64_t decoded = 0, stored = 0;
    bool is_decoded_whole = layout->compression != TIFF_COMPRESSION_NONE && !image->pieces;
    for (uint64_t i = 0; i < tiff_min(segments->count, layout->segment_count); i++) {
        struct tiff_place place = tiff_segment_place(segments, i);
        uint64_t size = place.sparse || image->pieces ? 0 : tiff_layout_shape(layout, i).size;
        if (is_decoded_whole && !tiff_deep_check_claim(size, place.readable, error)) {
            tiff_error_prepend(error, "%s %ju is not decoded, because ", layout->tiled ? "tile" : "strip",
                               (uintmax_t)i);
            return false;
        }
        decoded = tiff_add(decoded, size);
        stored = tiff_add(stored, place.readable);
    }
    uint64_t widened =
        tiff_mul((uint64_t)layout->width * layout->height, tiff_pixel_size(layout, TIFF_ALL_SAMPLES));
    return tiff_deep_take(tiff_add(tiff_max(widened, decoded), tiff_mul(stored, TIFF_COST_PER_STORED_BYTE)),
                          left, error);
}

static bool list_dir(struct tiff_dir *dir, void *dirs, struct tiff_error *error)
{
    return tiff_vector_add((tiff_dir_list *)dirs, dir, error);
}

bool tiff_deep_list_dirs(struct tiff_file *file, tiff_dir_list *dirs, struct tiff_error *error)
{
    return tiff_tree_walk(file, list_dir, dirs, error);
}
