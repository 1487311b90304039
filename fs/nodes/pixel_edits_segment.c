/* The drafts of strips/N and tiles/N. */
#include "fs/nodes/pixel_edits.h"

#include "fs/node/spooled_draft.h"
#include "tiff/image/segments.h"
#include "tiff/write/pixels/contiguous_stack.h"
#include "tiff/write/pixels/pixels.h"

struct segment_draft {
    struct spooled_draft base;
    struct tiff_extent place; /* of the stored bytes that the changes lie over */
    uint64_t limit;           /* of its size */
};

struct draft_view {
    struct tiff_view view;
    struct draft *draft;
};

static bool read_draft_view(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                            struct tiff_error *error)
{
    return spooled_draft_read(((struct draft_view *)view)->draft, offset, out, size, error);
}

/* Such a view lives on the stack, and is never closed. */
static const struct tiff_view_ops draft_view_ops = {.read = read_draft_view, .thread_safe = true};

static bool find_place(const struct node *node, struct tiff_extent *found, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    const struct tiff_segments *segments = image ? tiff_segments_of(image, error) : NULL;
    if (!segments)
        return false;
    struct tiff_place place = tiff_segment_place(segments, node->index);
    *found = (struct tiff_extent){place.offset, place.length};
    return true;
}

static bool is_untouched(const struct segment_draft *self)
{
    const struct spooled *changes = &self->base.changes;
    return changes->size == self->place.length && spooled_next_change(changes, 0).length == 0;
}

/* Another edit may have replaced the segment. Changes to the old bytes mean nothing for the new ones. */
static bool follow_edits(struct segment_draft *self, struct tiff_error *error)
{
    struct spooled *changes = &self->base.changes;
    struct tiff_extent place;
    if (!find_place(&self->base.draft.node, &place, error))
        return false;
    if (place.offset == self->place.offset && place.length == self->place.length)
        return true;
    if (is_untouched(self))
        spooled_reset(changes, place.length);
    else if (!spooled_covers(changes, 0, changes->size))
        return tiff_fail(error, ESTALE,
                         "another edit has replaced the segment since it was written to; open it again");
    self->place = place;
    return true;
}

static bool check_end(const struct segment_draft *self, uint64_t end, struct tiff_error *error)
{
    return end <= self->limit ||
           tiff_fail(error, EFBIG, "%ju bytes are more than max_segment allows; mount with a larger one",
                     (uintmax_t)end);
}

static bool write_segment(struct draft *draft, uint64_t offset, const uint8_t *bytes, size_t size,
                          struct tiff_error *error)
{
    struct segment_draft *self = (struct segment_draft *)draft;
    return check_end(self, tiff_add(offset, size), error) && follow_edits(self, error) &&
           spooled_write(&self->base.changes, offset, bytes, size, error);
}

static bool truncate_segment(struct draft *draft, uint64_t size, struct tiff_error *error)
{
    struct segment_draft *self = (struct segment_draft *)draft;
    return check_end(self, size, error) && (size == 0 || follow_edits(self, error)) &&
           spooled_truncate(&self->base.changes, size, error);
}

/* Bytes can only be judged by decoding them. */
static bool check_image(struct tiff_image *image, uint64_t index, struct tiff_error *error)
{
    if (!image->has_pixels)
        return tiff_fail(error, ENOTSUP, "a segment is saved only if it decodes, and none can here: %s",
                         image->no_pixels.message);
    return tiff_pixels_check_segment(image, index, error);
}

static bool stage_segment(struct draft *draft, struct tiff_edit *edit, struct tiff_error *error)
{
    struct segment_draft *self = (struct segment_draft *)draft;
    if (is_untouched(self))
        return true;
    TIFF_AUTO_IMAGE *image = tiff_edit_load(edit, draft->node.dir, error);
    if (!image || !check_image(image, draft->node.index, error) || !follow_edits(self, error))
        return false;
    struct draft_view bytes = {{&draft_view_ops, self->base.changes.size}, draft};
    return tiff_pixels_stage_segment(edit, image, draft->node.index, &bytes.view, error);
}

static bool reset_after_commit(struct draft *draft, struct tiff_error *error)
{
    struct segment_draft *self = (struct segment_draft *)draft;
    if (!find_place(&draft->node, &self->place, error))
        return false;
    spooled_reset(&self->base.changes, self->place.length);
    return true;
}

static const struct draft_ops segment_ops = {write_segment,      truncate_segment, spooled_draft_read,
                                             spooled_draft_size, stage_segment,    reset_after_commit,
                                             spooled_draft_free};

struct draft *segment_draft(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    struct tiff_extent place;
    if (!image || !check_image(image, node->index, error) ||
        !tiff_contiguous_stack_check(image, tiff_editor_options(node->volume->editor), error) ||
        !find_place(node, &place, error))
        return NULL;
    struct segment_draft *self =
        (struct segment_draft *)spooled_draft_new(sizeof *self, &segment_ops, node, place.length, error);
    if (!self)
        return NULL;
    self->place = place;
    self->limit = node->volume->file->options.max_segment;
    if (image->layout.compression == TIFF_COMPRESSION_NONE)
        self->limit = tiff_add(self->limit, tiff_layout_shape(&image->layout, node->index).size);
    return &self->base.draft;
}
