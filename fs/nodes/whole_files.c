#include "fs/nodes/kinds.h"

static bool never(struct volume *volume, const struct node *node, struct tiff_error *error)
{
    return node_absent(error);
}

const struct node_kind compact_file = {.exists = never};
const struct node_kind page_file = {.exists = never};

bool whole_files_explain(struct volume *volume, struct tiff_dir *dir, struct tiff_buffer *json,
                         struct tiff_error *error)
{
    return true;
}
