#include "fs/cli/print.h"

#include <string.h>

#include "fs/nodes/root.h"

enum { PIECE_SIZE = 256 << 10 };

struct printer {
    struct listing listing;
    FILE *out;
};

static bool print_name(struct listing *listing, uint64_t position TIFF_UNUSED, const char *name,
                       const struct node *node)
{
    return fprintf(((struct printer *)listing)->out, "%s%s\n", name, node_is_folder(node) ? "/" : "") >= 0;
}

static bool finish(bool done, const char *path, FILE *out, struct tiff_error *error)
{
    if (done && (fflush(out) != 0 || ferror(out)))
        done = tiff_fail(error, errno, "cannot write the output: %s", strerror(errno));
    if (!done)
        tiff_error_prepend(error, "%s: ", path);
    return done;
}

bool print_folder(struct volume *volume, const char *path, FILE *out, struct tiff_error *error)
{
    struct printer printer = {{0, print_name}, out};
    struct node node;
    bool done = node_resolve(root_of(volume), path, &node, error);
    if (done && node_is_folder(&node))
        done = node_list(&node, &printer.listing, error);
    else if (done)
        print_name(&printer.listing, 0, path, &node);
    return finish(done, path, out, error);
}

static bool copy_out(struct tiff_view *view, FILE *out, struct tiff_error *error)
{
    TIFF_AUTO_FREE uint8_t *piece = tiff_allocate(tiff_min(PIECE_SIZE, view->size), 1, error);
    for (uint64_t at = 0; piece && at < view->size && !ferror(out); at += PIECE_SIZE) {
        size_t size = tiff_clip(at, PIECE_SIZE, view->size);
        if (!tiff_view_read(view, at, piece, size, error))
            return false;
        fwrite(piece, 1, size, out);
    }
    return piece != NULL;
}

bool print_file(struct volume *volume, const char *path, FILE *out, struct tiff_error *error)
{
    struct node node;
    TIFF_AUTO_VIEW *view = node_resolve(root_of(volume), path, &node, error) ? node_open(&node, error) : NULL;
    return finish(view && copy_out(view, out, error), path, out, error);
}
