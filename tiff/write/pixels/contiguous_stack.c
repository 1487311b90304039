#include "tiff/write/pixels/contiguous_stack.h"

#include "tiff/dialect/dialect.h"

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

bool tiff_contiguous_stack_keep(struct tiff_edit *edit, struct tiff_image *image, struct tiff_error *error)
{
    struct tiff_error refusal;
    if (tiff_contiguous_stack_check_free(image, &refusal))
        return true;
    struct tiff_edit_options options = tiff_edit_options(edit);
    if (options.keep_old)
        return tiff_fail(error, refusal.code, "%s; or mount without %s", refusal.message,
                         options.repair ? "repair" : "keep_old");
    return tiff_edit_keep_in_place(edit, image->dir, error);
}
