/* The draft of image.png. */
#include <string.h>

#include "fs/node/spooled_draft.h"
#include "fs/nodes/pixel_edits.h"
#include "tiff/write/pixels/contiguous_stack.h"
#include "tiff/write/pixels/paint.h"
#include "tiff/write/pixels/png_input.h"
#include "tiff/write/pixels/stored.h"

struct picture_draft {
    struct spooled_draft base;
    uint32_t width, height;
};

struct draft_view {
    struct tiff_view view;
    struct draft *draft;
};

struct spooled_store {
    struct tiff_paint_store store;
    struct spooled bytes;
};

static bool write_picture(struct draft *draft, uint64_t offset, const uint8_t *bytes, size_t size,
                          struct tiff_error *error)
{
    struct picture_draft *self = (struct picture_draft *)draft;
    uint8_t header[TIFF_PNG_HEADER_SIZE];
    if (!spooled_write(&self->base.changes, offset, bytes, size, error))
        return false;
    if (offset >= sizeof header || spooled_has_hole_before(&self->base.changes, offset))
        return true;
    const size_t known = tiff_min(offset + size, sizeof header);
    return spooled_draft_read(draft, 0, header, known, error) &&
           tiff_png_check_header(header, known, self->width, self->height, error);
}

static bool truncate_picture(struct draft *draft, uint64_t size, struct tiff_error *error)
{
    return spooled_truncate(&((struct spooled_draft *)draft)->changes, size, error);
}

static bool read_draft(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                       struct tiff_error *error)
{
    return spooled_draft_read(((struct draft_view *)view)->draft, offset, out, size, error);
}

static bool write_store(struct tiff_paint_store *store, uint64_t offset, const uint8_t *bytes, size_t size,
                        struct tiff_error *error)
{
    return spooled_write(&((struct spooled_store *)store)->bytes, offset, bytes, size, error);
}

static bool read_store(const struct tiff_paint_store *store, uint64_t offset, uint8_t *out, size_t size,
                       struct tiff_error *error)
{
    const struct spooled *bytes = &((const struct spooled_store *)store)->bytes;
    const size_t held = tiff_clip(offset, size, bytes->size);
    memset(out, 0, size);
    return held == 0 || spooled_apply(bytes, offset, out, held, error);
}

static bool stage_picture(struct draft *draft, struct tiff_edit *edit, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {.read = read_draft};
    TIFF_AUTO_IMAGE *image = tiff_edit_load(edit, draft->node.dir, error);
    if (!image || !(image->has_pixels || tiff_fail_as(error, &image->no_pixels)))
        return false;
    struct draft_view png = {{&ops, spooled_draft_size(draft)}, draft};
    struct spooled_store store = {{write_store, read_store}, {.spool = draft->node.volume->spool}};
    const bool staged = tiff_paint_stage(edit, image, &png.view, &store.store, error);
    spooled_reset(&store.bytes, 0);
    return staged;
}

/* The draft keeps the writer's own PNG, since the writer goes on counting in that. */
static bool keep_after_commit(struct draft *draft TIFF_UNUSED, struct tiff_error *error TIFF_UNUSED)
{
    return true;
}

struct draft *picture_draft(const struct node *node, struct tiff_error *error)
{
    static const struct draft_ops ops = {write_picture,      truncate_picture, spooled_draft_read,
                                         spooled_draft_size, stage_picture,    keep_after_commit,
                                         spooled_draft_free};
    TIFF_AUTO_IMAGE *image = tiff_image_load_pixels(node->dir, error);
    uint32_t width, height;
    uint64_t size;
    if (!image || !tiff_paint_check(image, &width, &height, error) ||
        !tiff_stored_check_encodable(image, error) ||
        !tiff_contiguous_stack_check(image, tiff_editor_options(node->volume->editor), error) ||
        !node_size(node, &size, error))
        return NULL;
    struct picture_draft *self =
        (struct picture_draft *)spooled_draft_new(sizeof *self, &ops, node, size, error);
    if (!self)
        return NULL;
    self->width = width;
    self->height = height;
    return &self->base.draft;
}
