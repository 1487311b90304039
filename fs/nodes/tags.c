#include "fs/nodes/kinds.h"

static bool never(struct volume *volume, const struct node *node, struct tiff_error *error)
{
    return node_absent(error);
}

const struct node_kind tags_folder = {.exists = never};
const struct node_kind raw_tags_folder = {.exists = never};
const struct node_kind tags_page_file = {.exists = never};
