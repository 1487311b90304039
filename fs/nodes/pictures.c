#include "fs/nodes/kinds.h"

static bool never(struct volume *volume, const struct node *node, struct tiff_error *error)
{
    return node_absent(error);
}

const struct node_kind picture_file = {.exists = never};
const struct node_kind plane_picture_file = {.exists = never};
