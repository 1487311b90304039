/* The names of files that are copied into ifd/. A node's index is the hash of its name. */
#include <stdatomic.h>

#include "fs/nodes/incoming.h"
#include "tiff/base/hash.h"

enum { MAGIC_SIZE = 4 };

static const struct node_kind incoming_file;

/* A number may become a page's name, so it is never kept. */
static struct node node_of(const struct node *folder, const char *name)
{
    uint64_t number;
    return node_in(folder, &incoming_file, NULL,
                   node_parse_number(name, "", &number) ? 0 : tiff_hash_text(0, name) | 1);
}

void incoming_keep_name(const struct node *node, bool kept)
{
    struct volume *volume = node->volume;
    if (node->kind != &incoming_file || node->index == 0)
        return;
    for (size_t i = 0; i < TIFF_LENGTH(volume->copied_names); i++) {
        if (volume->copied_names[i] != node->index)
            continue;
        if (!kept)
            volume->copied_names[i] = 0;
        return;
    }
    if (kept)
        volume->copied_names[volume->copied_count++ % TIFF_LENGTH(volume->copied_names)] = node->index;
}

bool incoming_lookup(const struct node *folder, const char *name, struct node *found,
                     struct tiff_error *error)
{
    *found = node_of(folder, name);
    for (size_t i = 0; found->index != 0 && i < TIFF_LENGTH(folder->volume->copied_names); i++)
        if (folder->volume->copied_names[i] == found->index)
            return true;
    return node_absent(error);
}

bool incoming_create(const struct node *folder, const char *name, bool temporary TIFF_UNUSED,
                     struct node *made, struct tiff_error *error)
{
    *made = node_of(folder, name);
    return !node_has_editors_name(name) || node_absent(error);
}

bool incoming_takes_content(const struct node *folder, const char *name, struct tiff_span start,
                            struct node *made)
{
    *made = node_of(folder, name);
    return start.size >= MAGIC_SIZE && tiff_has_magic((const uint8_t *)start.at);
}

static bool render_nothing(const struct node *node TIFF_UNUSED, struct tiff_buffer *out TIFF_UNUSED,
                           struct tiff_error *error TIFF_UNUSED)
{
    return true;
}

static bool remove_name(const struct node *node, struct tiff_edit *edit TIFF_UNUSED,
                        struct tiff_error *error TIFF_UNUSED)
{
    incoming_keep_name(node, false);
    return true;
}

static bool move_name(const struct node *node, const struct node *to, struct tiff_edit *edit TIFF_UNUSED,
                      struct tiff_error *error)
{
    if (to->kind != &incoming_file)
        return tiff_fail(error, EPERM,
                         "a file in ifd/ is appended as soon as it is closed, so it cannot become another "
                         "file; see pages.txt for its pages");
    incoming_keep_name(node, false);
    incoming_keep_name(to, true);
    return true;
}

static const struct node_kind incoming_file = {"incoming_file",         .render = render_nothing,
                                               .draft = incoming_draft, .never_mapped = true,
                                               .remove = remove_name,   .move = move_name};
