#include "fs/cli/print.h"

#include <string.h>

#include "fs/cli/terminal.h"
#include "fs/nodes/root.h"
#include "tiff/base/escape.h"
#include "tiff/base/progress.h"

enum { PIECE_SIZE = 256 << 10 };

static bool print_name(struct listing *listing TIFF_UNUSED, uint64_t position TIFF_UNUSED, const char *name,
                       const struct node *node)
{
    TIFF_AUTO_BUFFER safe = {0};
    tiff_escape_message(&safe, name);
    return fprintf(stdout, "%s%s\n", tiff_buffer_text(&safe), node_is_folder(node) ? "/" : "") >= 0;
}

static bool finish(bool done, const char *path, struct tiff_error *error)
{
    if (done && (fflush(stdout) != 0 || ferror(stdout)))
        done = tiff_fail(error, errno, "cannot write the output: %s", strerror(errno));
    if (!done)
        tiff_error_prepend(error, "%s: ", path);
    return done;
}

bool print_folder(struct volume *volume, const char *path, struct tiff_error *error)
{
    struct listing printer = {0, print_name};
    struct node node;
    const struct node root = root_of(volume);
    if (!node_resolve(root, path, &node, error))
        return finish(false, path, error);
    bool done = true;
    if (node_is_folder(&node))
        done = node_list(&node, &printer, error);
    else
        print_name(&printer, 0, path, &node);
    node_leave(&root, &node);
    return finish(done, path, error);
}

static bool copy_out(struct tiff_view *view, struct tiff_error *error)
{
    TIFF_AUTO_FREE uint8_t *piece = tiff_allocate(tiff_min(PIECE_SIZE, view->size), 1, error);
    TIFF_PROGRESS(progress, "printing", "MiB", view->size >> 20);
    for (uint64_t at = 0; piece && at < view->size && !ferror(stdout); at += PIECE_SIZE) {
        size_t size = tiff_clip(at, PIECE_SIZE, view->size);
        if (!tiff_view_read(view, at, piece, size, error))
            return false;
        print_text(&(struct tiff_buffer){.data = piece, .size = size});
        progress.done = at >> 20;
    }
    return piece != NULL;
}

bool print_file(struct volume *volume, const char *path, struct tiff_error *error)
{
    struct node node;
    const struct node root = root_of(volume);
    if (!node_resolve(root, path, &node, error))
        return finish(false, path, error);
    struct tiff_view *view = node_open(&node, error);
    bool done = view && copy_out(view, error);
    tiff_view_close(view);
    node_leave(&root, &node);
    return finish(done, path, error);
}
