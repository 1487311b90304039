/* The top of the tree, and `errors`. */
#include "fs/nodes/kinds.h"
#include "fs/volume/error_log.h"

static bool render_errors(struct volume *volume, const struct node *node TIFF_UNUSED, struct tiff_buffer *out,
                          struct tiff_error *error TIFF_UNUSED)
{
    error_log_render(volume->log, out);
    return true;
}

static const struct node_kind errors_file = {.render = render_errors, .grows = true};

static const struct node_child children[] = {
    {"summary.txt", &summary_file}, {"errors", &errors_file},         {"compact.tif", &compact_file},
    {"ifd", &pages_folder},         {"forensics", &forensics_folder}, {NULL, NULL},
};

const struct node_kind root_folder = {.children = children, .costly = true};
