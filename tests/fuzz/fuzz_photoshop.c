/* An input is the value of one of Photoshop's two tags. All that it gives is listed, and read at both ends.
 */
#include <string.h>

#include "tests/support/codec_fuzz.h"
#include "tests/support/photoshop_rig.h"

enum { READ_SIZE = 4096, LARGEST_READ_FILE = 1 << 20, MOST_ENTRIES = 16 };

struct walk {
    struct listing listing;
    struct volume *volume;
    struct node folder;
};

static void visit(struct volume *volume, const struct node *node);

static bool visit_entry(struct listing *listing, uint64_t position, const char *name, const struct node *node)
{
    struct walk *walk = (struct walk *)listing;
    struct tiff_error error;
    struct node found;
    if (strchr(name, '/') || !node_lookup(&walk->folder, name, &found, &error) || !node_equal(&found, node))
        abort();
    visit(walk->volume, node);
    return position < MOST_ENTRIES;
}

static void visit(struct volume *volume, const struct node *node)
{
    struct tiff_error error;
    if (node_is_folder(node)) {
        struct walk walk = {{.add = visit_entry}, volume, *node};
        node_list(node, &walk.listing, &error);
        return;
    }
    TIFF_AUTO_VIEW *view = node_open(node, &error);
    if (!view || view->size > LARGEST_READ_FILE)
        return;
    uint8_t bytes[READ_SIZE];
    size_t size = tiff_min(view->size, sizeof bytes);
    tiff_view_read(view, view->size - size, bytes, size, &error);
    tiff_view_read(view, 0, bytes, size, &error);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    struct tiff_error error;
    struct sample sample;
    photoshop_open(&sample, data[0] == 'A' ? TIFF_TAG_IMAGE_SOURCE_DATA : TIFF_TAG_PHOTOSHOP,
                   (struct tiff_buffer){.data = (uint8_t *)data, .size = size},
                   size & 2 ? TIFF_PHOTOMETRIC_CIELAB : TIFF_PHOTOMETRIC_RGB,
                   (struct sample_options){.salvage = size & 1});
    struct node folder;
    if (!node_resolve(root_of(sample.volume), "ifd/0/photoshop", &folder, &error))
        abort();
    visit(sample.volume, &folder);
    sample_close(&sample);
    return 0;
}
