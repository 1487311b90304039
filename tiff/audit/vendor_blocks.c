/* What known writers keep outside the TIFF's structure, at a place that the header or a tag gives. */

#include "tiff/audit/context.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/meta/maker_note.h"
#include "tiff/tags/tags.h"

bool tiff_find_header_vendor_blocks(struct tiff_audit_context *ctx)
{
    struct tiff_head head;
    bool done = tiff_head_read(ctx->file, &head, ctx->error);
    TIFF_EACH_DIALECT (dialect, ctx->file->dialects)
        done = done && (!dialect->head_blocks || dialect->head_blocks(&head, &ctx->vendor, ctx->error));
    return done;
}

static bool spend(void *ctx, uint64_t items, uint64_t bytes)
{
    return tiff_spend_bytes(ctx, NULL, bytes) && tiff_spend_items(ctx, NULL, items);
}

bool tiff_measure_private_ifd(struct tiff_audit_context *ctx, struct tiff_private_ifd ifd, tiff_extents *out)
{
    return tiff_private_ifd_extents(ctx->source, &ifd, spend, ctx, out, ctx->error);
}

static bool find_frames(struct tiff_audit_context *ctx, struct tiff_image *image)
{
    struct tiff_frame_stack stack;
    if (!tiff_frame_stack_find(image, &stack))
        return true;
    struct tiff_extent frames = {tiff_add(stack.offset, stack.frame_size),
                                 tiff_mul(stack.frames - 1, stack.frame_size)};
    return tiff_vendor_blocks_add(&ctx->vendor, ctx->file, image->dir, frames, stack.dialect->frames_label,
                                  ctx->error);
}

static bool add_blocks(struct tiff_audit_context *ctx, const struct tiff_dir *dir,
                       const tiff_extents *extents, const char *what)
{
    for (size_t i = 0; i < extents->count; i++)
        if (!tiff_vendor_blocks_add(&ctx->vendor, ctx->file, dir, extents->items[i], what, ctx->error))
            return false;
    return true;
}

static bool add_private_ifds(struct tiff_audit_context *ctx, const struct tiff_dir *dir, uint64_t offset)
{
    tiff_extents extents = {0};
    bool ok = tiff_measure_private_ifd(
                  ctx, (struct tiff_private_ifd){.format = ctx->format, .offset = offset}, &extents) &&
              add_blocks(ctx, dir, &extents, "a private directory that a tag points to, or its values");
    free(extents.items);
    return ok;
}

/* What makernote/ shows is referenced, but weakly: a note often keeps pointers that have gone stale. The data
 * of any other note stays a gap, so that it still has a file. */
static bool find_maker_note_data(struct tiff_audit_context *ctx, const struct tiff_image *image)
{
    struct tiff_maker_note note;
    tiff_extents extents = {0};
    bool ok = tiff_maker_note_find(image, &note, ctx->error) &&
              tiff_maker_note_extents(image, &note, spend, ctx, &extents, ctx->error) &&
              add_blocks(ctx, image->dir, &extents, "data that the camera's MakerNote points to");
    const struct tiff_owner_dir owner_dir = {image->dir, image->ifd, false};
    for (size_t i = 0; ok && note.maker && i < extents.count; i++) {
        const struct tiff_byte_ref ref = {TIFF_REF_BLOCK, extents.items[i].offset, extents.items[i].length,
                                          note.entry, .guessed = true};
        ok = tiff_byte_owners_add(&ctx->owners, &owner_dir, &ref, ctx->size, ctx->error);
    }
    free(extents.items);
    return ok;
}

/* A private LONG may be any number, so it counts only if a gap starts just where it would point. */
static bool find_private_data(struct tiff_audit_context *ctx, const struct tiff_image *image,
                              const struct tiff_entry *entry)
{
    if (entry->count != 1 || !entry->is_inline || !tiff_type_is_integer(entry->type) ||
        tiff_type_size(entry->type) < 4)
        return true;
    uint64_t offset = tiff_item_integer(entry->field, entry->type, ctx->format.big_endian);
    if (offset == 0 || offset >= ctx->size || tiff_points_to_children(entry->code))
        return true;
    if (entry->type == TIFF_TYPE_IFD || entry->type == TIFF_TYPE_IFD8 ||
        entry->code == TIFF_TAG_GLOBAL_PARAMETERS_IFD)
        return add_private_ifds(ctx, image->dir, offset);
    struct tiff_vendor_block pointer = {offset, offset, image->dir, "data that a private tag points to"};
    return tiff_dir_tag_find(image->dir, entry->code) ||
           tiff_vector_add(&ctx->vendor.pointers, pointer, ctx->error);
}

bool tiff_find_directory_vendor_blocks(struct tiff_audit_context *ctx, struct tiff_image *image)
{
    for (size_t i = 0; i < image->ifd->count; i++)
        if (!find_private_data(ctx, image, &image->ifd->entries[i]))
            return false;
    TIFF_EACH_DIALECT (dialect, tiff_dialects_of(image))
        if (dialect->image_blocks && !dialect->image_blocks(image, &ctx->vendor, ctx->error))
            return false;
    return find_frames(ctx, image) && find_maker_note_data(ctx, image);
}
