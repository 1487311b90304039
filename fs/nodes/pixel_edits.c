#include "fs/nodes/pixel_edits.h"

struct draft *npy_draft(struct volume *volume, const struct node *node, struct tiff_error *error)
{
    return tiff_fail_null(error, ENOTSUP, "pixels cannot be saved");
}

struct draft *plane_draft(struct volume *volume, const struct node *node, struct tiff_error *error)
{
    return tiff_fail_null(error, ENOTSUP, "pixels cannot be saved");
}

struct draft *segment_draft(struct volume *volume, const struct node *node, struct tiff_error *error)
{
    return tiff_fail_null(error, ENOTSUP, "segments cannot be saved");
}
