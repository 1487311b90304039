/* changes.diff. */
#include <stdio.h>

#include "tiff/audit/audit.h"
#include "tiff/base/diff.h"
#include "tiff/meta/tag_text/page_print.h"

enum { NAME_SIZE = TIFF_PATH_SIZE + sizeof "/tags.txt" };

static bool read_page(struct tiff_dir *dir, struct tiff_buffer *text, char name[NAME_SIZE],
                      struct tiff_error *error)
{
    char path[TIFF_PATH_SIZE];
    snprintf(name, NAME_SIZE, "%s/tags.txt", tiff_dir_path(dir, path));
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    return image && tiff_tags_page(image, text, error);
}

bool tiff_orphan_changes(const struct tiff_orphan *orphan, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER old = {0};
    TIFF_AUTO_BUFFER live = {0};
    char old_name[NAME_SIZE], live_name[NAME_SIZE];
    return read_page(orphan->dir, &old, old_name, error) &&
           read_page(orphan->match, &live, live_name, error) &&
           tiff_diff(&old, old_name, &live, live_name, out, error);
}
