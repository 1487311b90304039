#include "tiff/pages/swap_samples.h"

#include "tiff/base/progress.h"
#include "tiff/codec/predictor.h"
#include "tiff/ifd/value.h"
#include "tiff/write/pixels/batch.h"

#define WAY_OUT "; convert it to this file's byte order first, with tiffcp -L or -B"

static bool depth_has_order(uint64_t bits)
{
    return bits > 8 && bits % 8 == 0;
}

static bool depends_on_order(const struct tiff_image *image)
{
    const struct tiff_layout *layout = &image->layout;
    if (!image->has_pixels)
        return depth_has_order(tiff_ifd_integer(image->ifd, TIFF_TAG_BITS_PER_SAMPLE, 1));
    if (layout->compression == TIFF_COMPRESSION_PIXAR_LOG)
        return true;
    if (layout->codec->orders_samples || tiff_predictor_orders_samples(layout))
        return false;
    for (unsigned i = 0; i < layout->samples; i++)
        if (depth_has_order(tiff_layout_depth(layout, i)))
            return true;
    return false;
}

/* Readers disagree on whether samples of 24, 40, 48 or 56 bits, or of mixed depths, have a byte order. */
static bool has_agreed_order(const struct tiff_layout *layout)
{
    const unsigned bits = layout->bits >> tiff_format_is_complex(layout->format);
    return !layout->depths &&
           (bits == 16 || bits == 32 || bits == 64 || (bits == 24 && tiff_format_is_float(layout->format)));
}

static bool check_swappable(const struct tiff_image *image, const struct tiff_segments *segments,
                            struct tiff_error *error)
{
    const struct tiff_layout *layout = &image->layout;
    if (!image->has_pixels)
        return tiff_fail(error, ENOTSUP,
                         "its samples are in the other byte order, and cannot be decoded (%s)" WAY_OUT,
                         image->no_pixels.message);
    if (!layout->codec->encode || layout->codec->lossy)
        return tiff_fail(error, ENOTSUP,
                         "its samples are in the other byte order, and %s has no encoder here; set "
                         "Compression to Deflate in a copy of it",
                         layout->codec->name);
    if (!has_agreed_order(layout))
        return tiff_fail(error, ENOTSUP,
                         "it has the other byte order, and readers disagree on what that means for samples "
                         "of this depth" WAY_OUT);
    const bool needs_no_counts = layout->compression == TIFF_COMPRESSION_NONE && !segments->lengths_entry;
    if (segments->count != layout->segment_count ||
        (segments->stated_count != segments->count && !needs_no_counts))
        return tiff_fail(error, ENOTSUP,
                         "its samples are in the other byte order, and it lists %ju offsets and %ju byte "
                         "counts for %ju segments" WAY_OUT,
                         (uintmax_t)segments->count, (uintmax_t)segments->stated_count,
                         (uintmax_t)layout->segment_count);
    return true;
}

bool tiff_swap_plan(struct tiff_image *image, struct tiff_own_segments **own, struct tiff_error *error)
{
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    if (!segments)
        return false;
    if (image->layout.compression == TIFF_COMPRESSION_OLD_JPEG && segments->count > 1 &&
        !image->layout.big_endian)
        return tiff_fail(error, ENOTSUP,
                         "libtiff misreads old-style JPEG of several segments in a big-endian file; set "
                         "Compression to Deflate in a copy of it");
    if (segments->count == 0 || !depends_on_order(image))
        return true;
    if (!check_swappable(image, segments, error))
        return false;
    *own = tiff_allocate_zeroed(1, sizeof **own + segments->count * sizeof(struct tiff_extent), error);
    if (!*own)
        return false;
    (*own)->offsets_tag = segments->offsets_entry->code;
    (*own)->lengths_tag = segments->lengths_entry ? segments->lengths_entry->code : 0;
    (*own)->count = segments->count;
    for (uint64_t i = 0; i < segments->count; i++)
        if (!tiff_segment_place(segments, i).sparse)
            (*own)->places[i].length = tiff_segment_uncompressed_size(image, i);
    return true;
}

struct swapping {
    struct tiff_edit *edit;
    struct tiff_image *image;
    struct tiff_layout layout; /* the image's, in the other order */
    struct tiff_extent *places;
};

static bool swap_piece(void *context, struct tiff_task *task, struct tiff_error *error)
{
    const struct swapping *self = context;
    const struct tiff_buffer no_model = {0};
    TIFF_AUTO_FREE uint8_t *decoded = tiff_piece_allocate(self->image->file, &task->piece, error);
    return decoded &&
           tiff_piece_decode(self->image, &task->piece, self->layout.compression != TIFF_COMPRESSION_NONE,
                             decoded, error) &&
           tiff_piece_encode(&self->layout, self->image->ifd, &task->piece, decoded, &no_model, &task->stored,
                             error);
}

static bool write_piece(void *context, const struct tiff_task *task, struct tiff_error *error)
{
    const struct swapping *self = context;
    struct tiff_extent *place = &self->places[task->piece.index];
    if (place->offset == 0) {
        place->length = task->stored.size;
        if (!tiff_edit_take_space(self->edit, place->length, &place->offset, error))
            return false;
    }
    return tiff_edit_write(self->edit, place->offset + task->piece.at, task->stored.data, task->stored.size,
                           error);
}

static bool write_segments(const struct tiff_planned_dir *planned, struct tiff_edit *edit,
                           struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(planned->dir, error);
    const struct tiff_segments *segments = image ? tiff_segments_of(image, error) : NULL;
    if (!segments)
        return false;
    struct swapping self = {edit, image, image->layout, planned->own_segments->places};
    self.layout.big_endian = !image->layout.big_endian;
    TIFF_AUTO_BATCH batch = {.dir = planned->dir,
                             .layout = &self.layout,
                             .context = &self,
                             .work = swap_piece,
                             .done = write_piece};
    TIFF_PROGRESS(progress, "changing the byte order", "segments", segments->count);
    for (uint64_t i = 0; i < segments->count; i++, progress.done++)
        if (!tiff_segment_place(segments, i).sparse && !tiff_batch_add(&batch, i, error))
            return false;
    return tiff_batch_run(&batch, error);
}

/* Gives the uncompressed segments their places from `start` on, and returns their end. Readers take the pages
 * of a stack as one block, so those come first. */
static uint64_t place_uncompressed(const struct tiff_export *plan, uint64_t start)
{
    for (int children = 0; children < 2; children++)
        for (size_t i = 0; i < plan->dirs.count; i++) {
            struct tiff_own_segments *own = plan->dirs.items[i].own_segments;
            for (uint64_t j = 0; own && (plan->dirs.items[i].depth > 0) == children && j < own->count; j++) {
                own->places[j].offset = own->places[j].length ? start : 0;
                start = tiff_add(start, own->places[j].length);
            }
        }
    return start;
}

bool tiff_swap_write(const struct tiff_export *plan, struct tiff_edit *edit, struct tiff_error *error)
{
    const uint64_t size = place_uncompressed(plan, 0);
    uint64_t start = 0;
    if (size > 0 && !tiff_edit_take_space(edit, size, &start, error))
        return false;
    place_uncompressed(plan, start);
    char path[TIFF_PATH_SIZE];
    for (size_t i = 0; i < plan->dirs.count; i++)
        if (plan->dirs.items[i].own_segments && !write_segments(&plan->dirs.items[i], edit, error)) {
            tiff_error_prepend(
                error, "changing the byte order of its %s: ", tiff_dir_path(plan->dirs.items[i].dir, path));
            return false;
        }
    return true;
}
