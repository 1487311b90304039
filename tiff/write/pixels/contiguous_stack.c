#include "tiff/write/pixels/contiguous_stack.h"

#include "tiff/base/checked.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/image/segments.h"

bool tiff_contiguous_stack_check_free(struct tiff_image *image, struct tiff_error *error)
{
    bool may_be_frame =
        image->dir->kind == TIFF_DIR_PAGE && image->layout.compression == TIFF_COMPRESSION_NONE;
    /* The page that describes a stack can be any earlier one, so every dialect is asked. */
    TIFF_EACH_DIALECT (dialect, may_be_frame ? TIFF_ALL_DIALECTS : 0) {
        const char *reason = dialect->pins_page ? dialect->pins_page(image) : NULL;
        if (reason)
            return tiff_fail(error, EPERM, "%s", reason);
    }
    return true;
}

static bool move_back(struct tiff_editor *editor, struct tiff_image *before, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(before->dir, error);
    const struct tiff_segments *old = image ? tiff_segments_of(before, error) : NULL;
    const struct tiff_segments *now = old ? tiff_segments_of(image, error) : NULL;
    TIFF_AUTO_EDIT *edit = now ? tiff_edit_begin(editor, error) : NULL;
    for (uint64_t i = 0; edit && i < tiff_min(old->count, now->count); i++)
        if (now->offsets[i] != old->offsets[i] &&
            !tiff_edit_move_segment(edit, image->dir, i, old->offsets[i], error))
            return false;
    return edit && tiff_edit_commit(edit, error);
}

bool tiff_contiguous_stack_prepare(struct tiff_editor *editor, struct tiff_image *image, bool *is_frame,
                                   struct tiff_error *error)
{
    struct tiff_error refusal;
    struct tiff_edit_options options = tiff_editor_options(editor);
    *is_frame = !tiff_contiguous_stack_check_free(image, &refusal);
    if (*is_frame && (options.keep_old || options.repair))
        return tiff_fail(error, refusal.code, "%s; or mount without keep_old", refusal.message);
    /* The old places are read now, while the file still lists them. */
    return tiff_segments_of(image, error) != NULL;
}

void tiff_contiguous_stack_restore(struct tiff_editor *editor, struct tiff_image *before)
{
    struct tiff_error cause;
    if (!move_back(editor, before, &cause))
        tiff_report(before->dir, NULL,
                    "saved, but its strips could not go back into the stack's block (%s); delete the "
                    "ImageDescription of the stack's first page, so that readers go by the directories",
                    cause.message);
}
