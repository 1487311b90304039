#include "fs/nodes/root.h"

#include "fs/nodes/kinds.h"
#include "fs/volume/error_log.h"

static bool render_errors(const struct node *node, struct tiff_buffer *out,
                          struct tiff_error *error TIFF_UNUSED)
{
    error_log_render(node->volume->log, out);
    return true;
}

const struct node_kind errors_file = {"errors_file", .render = render_errors, .grows = true};

static const struct node_child children[] = {
    {"summary.txt", &summary_file},   {"pages.txt", &page_list_file}, {"errors", &errors_file},
    {"compact.tif", &compact_file},   {"ifd", &pages_folder},         {"series", &series_folder},
    {"forensics", &forensics_folder}, {"export", &export_folder},     {NULL, NULL},
};

static const struct node_kind root_folder = {"root_folder", .children = children, .costly = true};

struct node root_of(struct volume *volume)
{
    return (struct node){volume, volume->file ? &root_folder : &folder_top, NULL, 0};
}
