#include "fs/node/node.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool listing_add(struct listing *listing, uint64_t position, const char *name, struct node node)
{
    return position < listing->start || listing->add(listing, position, name, &node);
}

bool node_parse_number(const char *name, const char *suffix, uint64_t *number)
{
    size_t digits = strspn(name, "0123456789");
    *number = 0;
    for (size_t i = 0; i < digits; i++)
        *number = tiff_add(tiff_mul(*number, 10), name[i] - '0');
    return digits > 0 && *number != UINT64_MAX && strcmp(name + digits, suffix) == 0;
}

const char *node_spell_number(uint64_t number, uint64_t count, const char *suffix, char out[NODE_NAME_SIZE])
{
    int width = 1;
    for (uint64_t last = count ? count - 1 : 0; last >= 10; last /= 10)
        width++;
    snprintf(out, NODE_NAME_SIZE, "%0*ju%s", width, (uintmax_t)number, suffix);
    return out;
}

void node_add_attribute(struct tiff_buffer *out, const char *name, const char *format, ...)
{
    char value[NODE_NAME_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    tiff_buffer_add(out, name, strlen(name) + 1);
    tiff_buffer_add(out, value, strlen(value) + 1);
}

bool node_attributes(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    return !node->kind->attributes ||
           (node->kind->attributes(node, out, error) && tiff_buffer_check(out, error));
}

bool node_is_folder(const struct node *node)
{
    return node->kind->children || node->kind->list;
}

static const char *why_read_only(const struct node *node)
{
    if (node->dir && node->dir->orphan)
        return "an orphan is evidence, and always read-only; copy from it instead";
    return node->kind->read_only ? node->kind->read_only(node) : NULL;
}

bool node_is_writable(const struct node *node)
{
    return node->volume->file && (node_is_folder(node) || node->kind->save || node->kind->draft) &&
           !why_read_only(node);
}

bool node_is_mappable(const struct node *node)
{
    return (node->kind->draft && !node->kind->never_mapped) || node->kind->mappable;
}

bool node_check_editable(const struct node *node, struct tiff_error *error)
{
    if (!node->volume->file)
        return tiff_fail(
            error, EROFS,
            "only what is inside a TIFF can be changed; add and delete files in the folder itself");
    if (!node->volume->editor)
        return tiff_fail(error, EROFS, "the mount is read-only; mount with -o rw or -o output=COPY");
    const char *reason = why_read_only(node);
    return !reason || tiff_fail(error, EROFS, "%s", reason);
}

bool node_could_exist(const struct node *folder, const char *name)
{
    for (const struct node_child *child = folder->kind->children; child && child->name; child++)
        if (strcmp(child->name, name) == 0)
            return true;
    if (folder->kind->could_exist)
        return folder->kind->could_exist(folder, name);
    return !folder->kind->children && isdigit((unsigned char)*name);
}

bool node_equal(const struct node *a, const struct node *b)
{
    return a->volume == b->volume && a->kind == b->kind && a->dir == b->dir && a->index == b->index;
}

static bool check_alive(const struct node *node, struct tiff_error *error)
{
    return !(node->dir && node->dir->removed) || node_absent(error);
}

static bool find_child(const struct node *folder, const struct node_child *child, struct node *found,
                       struct tiff_error *error)
{
    *found = node_in(folder, child->kind, folder->dir, folder->index);
    return !child->kind->exists || child->kind->exists(found, error);
}

bool node_lookup(const struct node *folder, const char *name, struct node *found, struct tiff_error *error)
{
    struct tiff_error ignored;
    error = error ? error : &ignored; /* the kinds read its code */
    if (!node_is_folder(folder))
        return tiff_fail(error, ENOTDIR, "not a folder");
    if (!check_alive(folder, error))
        return false;
    if (!folder->kind->children)
        return folder->kind->lookup(folder, name, found, error);
    for (const struct node_child *child = folder->kind->children; child->name; child++)
        if (strcmp(child->name, name) == 0)
            return find_child(folder, child, found, error);
    return node_absent(error);
}

bool node_resolve(struct node root, const char *path, struct node *found, struct tiff_error *error)
{
    *found = root;
    for (size_t length; *path; path += length + (path[length] == '/')) {
        char name[NODE_NAME_SIZE];
        length = strcspn(path, "/");
        snprintf(name, sizeof name, "%.*s", (int)length, path);
        struct node folder = *found;
        if (length && strcmp(name, ".") != 0 &&
            !(length < sizeof name ? node_lookup(&folder, name, found, error) : node_absent(error))) {
            node_leave(&root, &folder);
            return false;
        }
    }
    return true;
}

void node_leave(const struct node *start, const struct node *found)
{
    if (found->volume != start->volume)
        volume_release(found->volume);
}

bool node_list(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    if (!node_is_folder(folder))
        return tiff_fail(error, ENOTDIR, "not a folder");
    if (!check_alive(folder, error))
        return false;
    const struct node_child *children = folder->kind->children;
    if (!children)
        return folder->kind->list(folder, listing, error);
    for (uint64_t i = 0; children[i].name; i++) {
        struct node child;
        struct tiff_error cause;
        /* A child whose exists() fails must not hide the others. A lookup of it gives the error. */
        if (i < listing->start || !find_child(folder, &children[i], &child, &cause)) {
            if (i >= listing->start && cause.code == ENOMEM)
                return tiff_no_memory(error);
        } else if (!listing_add(listing, i, children[i].name, child)) {
            break;
        }
    }
    return true;
}

struct tiff_view *node_open(const struct node *node, struct tiff_error *error)
{
    const struct node_kind *kind = node->kind;
    if (!check_alive(node, error))
        return NULL;
    if (kind->open)
        return kind->open(node, error);
    if (kind->extent) {
        struct tiff_extent extent;
        return kind->extent(node, &extent, error)
                   ? tiff_view_of_extent(node->volume->file->source, extent, error)
                   : NULL;
    }
    if (!kind->render)
        return tiff_fail_null(error, EISDIR, "this is a folder");
    TIFF_AUTO_BUFFER bytes = {0};
    return kind->render(node, &bytes, error) ? tiff_view_of_buffer(&bytes, error) : NULL;
}

bool node_read(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_VIEW *view = node_open(node, error);
    uint8_t *room = view ? tiff_buffer_room(out, view->size) : NULL;
    if (!room)
        return view && tiff_no_memory(error);
    out->size += view->size;
    return tiff_view_read(view, 0, room, view->size, error);
}

bool node_size(const struct node *node, uint64_t *size, struct tiff_error *error)
{
    *size = 0;
    if (!check_alive(node, error))
        return false;
    if (node_is_folder(node))
        return true;
    if (node->kind->size)
        return node->kind->size(node, size, error);
    TIFF_AUTO_VIEW *view = node_open(node, error);
    if (view)
        *size = view->size;
    return view != NULL;
}

bool node_is_plain_word(const char *name)
{
    size_t length = 0;
    while (isalnum((unsigned char)name[length]))
        length++;
    return isalpha((unsigned char)name[0]) && name[length] == 0;
}
