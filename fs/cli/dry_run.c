#include "fs/cli/dry_run.h"

#include <stdio.h>
#include <string.h>

#include "fs/nodes/root.h"
#include "tiff/base/diff.h"
#include "tiff/base/escape.h"
#include "tiff/ifd/tree.h"

struct comparison {
    struct node roots[2];
    struct tiff_buffer name, *out;
};

static bool find(const struct comparison *comparison, int side, const char *path, struct node *node)
{
    return node_resolve(comparison->roots[side], path, node, NULL);
}

/* A file that is missing is empty. */
static bool read_file(const struct comparison *comparison, int side, const char *path,
                      struct tiff_buffer *out, struct tiff_error *error)
{
    struct node node;
    return !find(comparison, side, path, &node) || node_is_folder(&node) || node_read(&node, out, error);
}

/* Each line is escaped for a terminal. */
static bool read_text(const struct comparison *comparison, int side, const char *path,
                      struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER text = {0};
    if (!read_file(comparison, side, path, &text, error))
        return false;
    for (size_t at = 0; at < text.size; at++)
        text.data[at] = text.data[at] == '\n' ? 0 : text.data[at];
    for (size_t at = 0; at < text.size; at += strlen((char *)text.data + at) + 1) {
        tiff_escape_message(out, tiff_buffer_text(&text) + at);
        tiff_buffer_add_byte(out, '\n');
    }
    return tiff_buffer_check(out, error);
}

static bool compare_texts(struct comparison *comparison, const char *path, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER old = {0};
    TIFF_AUTO_BUFFER fresh = {0};
    TIFF_AUTO_BUFFER name = {0};
    tiff_buffer_printf(&name, "%s/%s", tiff_buffer_text(&comparison->name), path);
    return read_text(comparison, 0, path, &old, error) && read_text(comparison, 1, path, &fresh, error) &&
           tiff_diff(&old, tiff_buffer_text(&name), &fresh, tiff_buffer_text(&name), comparison->out, error);
}

/* For a value that tags.txt gives only as `<N bytes>`. */
static bool compare_bytes(struct comparison *comparison, const char *path, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER old = {0};
    TIFF_AUTO_BUFFER fresh = {0};
    if (!read_file(comparison, 0, path, &old, error) || !read_file(comparison, 1, path, &fresh, error))
        return false;
    if (old.size == fresh.size && old.size && memcmp(old.data, fresh.data, old.size) != 0)
        tiff_buffer_printf(comparison->out, "%s/%s has other bytes\n", tiff_buffer_text(&comparison->name),
                           path);
    return true;
}

static bool compare_long_values(struct comparison *comparison, const char *dir, const char *page,
                                struct tiff_error *error)
{
    TIFF_AUTO_BUFFER text = {0};
    bool done = read_file(comparison, 1, page, &text, error);
    for (const char *line = tiff_buffer_text(&text); done && *line && *line != '#';
         line = strchr(line, '\n') + 1) {
        char path[TIFF_PATH_SIZE + NODE_NAME_SIZE];
        snprintf(path, sizeof path, "%s/rawtags/%.*s", dir, (int)strcspn(line, ": "), line);
        done = strchr(line, '=')[2] != '<' || compare_bytes(comparison, path, error);
    }
    return done;
}

struct names {
    struct listing listing;
    struct tiff_buffer all; /* each with its NUL */
};

static bool add_name(struct listing *listing, uint64_t position TIFF_UNUSED, const char *name,
                     const struct node *node TIFF_UNUSED)
{
    tiff_buffer_add(&((struct names *)listing)->all, name, strlen(name) + 1);
    return true;
}

/* Goes through what the old side has, and then through what only the new side has. */
static bool compare_folders(struct comparison *comparison, const char *path, struct tiff_error *error)
{
    bool done = true;
    for (int side = 0; side < 2; side++) {
        struct node folder, node;
        struct names names = {{0, add_name}, {0}};
        if (done && find(comparison, side, path, &folder) && node_is_folder(&folder))
            done = node_list(&folder, &names.listing, error) && tiff_buffer_check(&names.all, error);
        for (size_t at = 0; done && at < names.all.size; at += strlen((char *)names.all.data + at) + 1) {
            TIFF_AUTO_BUFFER inner = {0};
            tiff_buffer_printf(&inner, "%s/%s", path, (char *)names.all.data + at);
            const char *child = tiff_buffer_text(&inner);
            if (!(side == 1 && find(comparison, 0, child, &node)) && find(comparison, side, child, &node))
                done = (node_is_folder(&node) ? compare_folders : compare_texts)(comparison, child, error);
        }
        tiff_buffer_free(&names.all);
    }
    return done;
}

static bool compare_dir(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    static const char *const blocks[] = {"xmp", "iptc", "geo", "description"};
    struct comparison *comparison = context;
    char path[TIFF_PATH_SIZE], part[TIFF_PATH_SIZE + sizeof "/description"];
    struct node node;
    tiff_dir_path(dir, path);
    bool is_old = dir->file == comparison->roots[0].volume->file;
    if (is_old ? find(comparison, 1, path, &node) : dir->generation == 0 && find(comparison, 0, path, &node))
        return true;
    /* A child that was made for a path and stayed empty is not in the file. */
    if (dir->offset == 0 && !find(comparison, 0, path, &node))
        return true;
    snprintf(part, sizeof part, "%s/tags.txt", path);
    bool done = compare_texts(comparison, part, error) && compare_long_values(comparison, path, part, error);
    for (size_t i = 0; done && i < TIFF_LENGTH(blocks); i++) {
        snprintf(part, sizeof part, "%s/%s", path, blocks[i]);
        done = compare_folders(comparison, part, error);
    }
    return done;
}

bool dry_run_diff(struct volume *before, struct volume *after, const char *name, struct tiff_buffer *out,
                  struct tiff_error *error)
{
    struct comparison comparison = {{root_of(before), root_of(after)}, {0}, out};
    tiff_escape_message(&comparison.name, name);
    bool done = after->generation == 0 || (compare_texts(&comparison, "pages.txt", error) &&
                                           tiff_tree_walk(after->file, compare_dir, &comparison, error) &&
                                           tiff_tree_walk(before->file, compare_dir, &comparison, error));
    tiff_buffer_free(&comparison.name);
    return done && tiff_buffer_check(out, error);
}
