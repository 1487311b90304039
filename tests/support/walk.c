#include "tests/support/walk.h"

#include <stdio.h>
#include <string.h>

#include "tiff/base/escape.h"
#include "tiff/image/image.h"

enum { MAX_ENTRIES = 24, MAX_NUMBERED = 4, MAX_NODES = 400, READ_SIZE = 3000, LARGEST_READ_TO_END = 1 << 18 };

enum { LARGEST_HASHED = 1 << 22 };

struct entries {
    struct listing listing;
    size_t count;
    struct node nodes[MAX_ENTRIES];
    char names[MAX_ENTRIES][NODE_NAME_SIZE];
};

struct walker {
    struct volume *volume;
    struct walk walk;
    unsigned nodes;
};

static void require(struct walker *walker, bool holds, const char *name, const char *fault)
{
    if (!holds && !walker->walk.fault[0])
        snprintf(walker->walk.fault, sizeof walker->walk.fault, "%s: %s", name, fault);
}

static bool succeeded(struct walker *walker, bool done, const char *name, const struct tiff_error *error)
{
    if (done)
        return true;
    int code = error->code;
    walker->walk.failures++;
    walker->walk.out_of_memory += code == ENOMEM;
    require(walker, code == EIO || code == EFBIG || code == ENOTSUP || code == ENOMEM, name, error->message);
    require(walker, error->message[0], name, "a failure gives no reason");
    return false;
}

static void digest(struct walker *walker, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        walker->walk.digest = walker->walk.digest * 1000003 + ((const uint8_t *)bytes)[i];
}

static bool add_entry(struct listing *listing, uint64_t position TIFF_UNUSED, const char *name,
                      const struct node *node)
{
    struct entries *entries = (struct entries *)listing;
    entries->nodes[entries->count] = *node;
    snprintf(entries->names[entries->count++], NODE_NAME_SIZE, "%s", name);
    return entries->count < (name[0] >= '0' && name[0] <= '9' ? MAX_NUMBERED : MAX_ENTRIES);
}

static bool is_safe_text(const uint8_t *bytes, size_t size)
{
    uint32_t point = 0;
    for (size_t at = 0, length; at < size; at += length) {
        length = tiff_utf8_next(bytes + at, size - at, &point);
        if (!length || !(tiff_is_printable(point) || point == '\n' || point == '\t'))
            return false;
    }
    return true;
}

static bool is_zarr_metadata(const char *name)
{
    return strcmp(name, ".zgroup") == 0 || strcmp(name, ".zattrs") == 0 || strcmp(name, ".zarray") == 0 ||
           strcmp(name, ".zmetadata") == 0;
}

static bool is_for_terminals(const char *name)
{
    static const char *const names[] = {"summary.txt", "errors",          "info.json",    "tags.txt",
                                        "map.tsv",     "conformance.txt", "findings.tsv", "changes.diff"};
    for (size_t i = 0; i < TIFF_LENGTH(names); i++)
        if (strcmp(name, names[i]) == 0)
            return true;
    return is_zarr_metadata(name);
}

static bool is_small(struct tiff_dir *dir, void *context TIFF_UNUSED, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    return image && (!image->has_pixels || tiff_mul((uint64_t)image->layout.width * image->layout.height,
                                                    image->layout.samples) <= LARGEST_HASHED);
}

static void read_file(struct walker *walker, const struct node *node, const char *name)
{
    struct tiff_error error = {0};
    uint64_t size;
    /* These hash every sample, and a tiny sparse file can have gigabytes of them. */
    if ((strcmp(name, "hashes.tsv") == 0 || strcmp(name, "report.html") == 0) &&
        !tiff_tree_walk(walker->volume->file, is_small, NULL, &error)) {
        if (error.code)
            succeeded(walker, false, name, &error);
        return;
    }
    bool measured = node_size(node, &size, &error);
    /* Listing decodes nothing, so only its size shows that a damaged segment rules this file out. */
    if ((!measured && error.code == ENOENT && strcmp(name, "bare.tif") == 0) ||
        !succeeded(walker, measured, name, &error))
        return;
    TIFF_AUTO_VIEW *view = node_open(node, &error);
    if (!view) {
        succeeded(walker, false, name, &error);
        return;
    }
    walker->walk.files++;
    require(walker, view->size == size, name, "stat gives another size than reading does");
    /* Its first pixel needs the whole image. */
    if (strcmp(name, "preview.png") == 0 && size > LARGEST_READ_TO_END)
        return;
    uint8_t bytes[READ_SIZE];
    size_t part = tiff_min(view->size, sizeof bytes);
    if (!succeeded(walker, tiff_view_read(view, 0, bytes, part, &error), name, &error))
        return;
    require(walker, part < view->size || !is_for_terminals(name) || is_safe_text(bytes, part), name,
            "text from the file is not escaped");
    if (node->kind->grows)
        return;
    digest(walker, bytes, part);
    if (part < size && size <= LARGEST_READ_TO_END &&
        succeeded(walker, tiff_view_read(view, view->size - part, bytes, part, &error), name, &error))
        digest(walker, bytes, part);
}

static void visit(struct walker *walker, const struct node *node, const char *name)
{
    struct tiff_error error = {0};
    TIFF_AUTO_BUFFER attributes = {0};
    digest(walker, name, strlen(name));
    if (succeeded(walker, node_attributes(node, &attributes, &error), name, &error))
        digest(walker, attributes.data, attributes.size);
    if (!node_is_folder(node)) {
        read_file(walker, node, name);
        return;
    }
    struct entries entries = {.listing = {0, add_entry}};
    if (!succeeded(walker, node_list(node, &entries.listing, &error), name, &error))
        return;
    for (size_t i = 0; i < entries.count && walker->nodes++ < MAX_NODES; i++) {
        const char *child = entries.names[i];
        struct node found;
        require(walker,
                child[0] && (child[0] != '.' || is_zarr_metadata(child)) && !strpbrk(child, "/\n\t") &&
                    is_safe_text((uint8_t *)child, strlen(child)),
                name, "it lists a name that is not safe");
        if (!succeeded(walker, node_lookup(node, child, &found, &error), child, &error))
            continue;
        require(walker, node_equal(&found, &entries.nodes[i]), child,
                "it resolves to another node than is listed");
        visit(walker, &found, child);
    }
}

struct walk walk_tree(struct volume *volume)
{
    struct walker walker = {.volume = volume};
    struct node root = root_of(volume);
    visit(&walker, &root, "/");
    return walker.walk;
}
