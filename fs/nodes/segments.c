/* strips/, tiles/ and decoded/. */
#include <string.h>

#include "fs/nodes/kinds.h"
#include "fs/nodes/pixel_edits.h"
#include "tiff/image/segments.h"
#include "tiff/view/decoded.h"

bool segments_list(const struct node *folder, const struct node_kind *kind, const char *suffix,
                   struct listing *listing, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(folder->dir, error);
    const struct tiff_segments *segments = image ? tiff_segments_of(image, error) : NULL;
    char name[NODE_NAME_SIZE];
    for (uint64_t i = listing->start; segments && i < segments->count; i++)
        if (segments->offsets[i] &&
            !listing_add(listing, i, node_spell_number(i, segments->count, suffix, name),
                         node_in(folder, kind, folder->dir, i)))
            break;
    return segments != NULL;
}

static bool find_place(const struct node *node, struct tiff_place *place, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    const struct tiff_segments *segments = image ? tiff_segments_of(image, error) : NULL;
    if (!segments)
        return false;
    *place = tiff_segment_place(segments, node->index);
    return node->index < segments->count || node_absent(error);
}

static bool find_numbered(const struct node *folder, const struct node_kind *kind, const char *suffix,
                          const char *name, struct node *found, struct tiff_error *error)
{
    *found = node_in(folder, kind, folder->dir, 0);
    return node_parse_number(name, suffix, &found->index) || node_absent(error);
}

bool segments_lookup(const struct node *folder, const struct node_kind *kind, const char *suffix,
                     const char *name, struct node *found, struct tiff_error *error)
{
    struct tiff_place place;
    return find_numbered(folder, kind, suffix, name, found, error) && find_place(found, &place, error) &&
           (place.offset || node_absent(error));
}

static bool stored_extent(const struct node *node, struct tiff_extent *extent, struct tiff_error *error)
{
    struct tiff_place place;
    if (!find_place(node, &place, error))
        return false;
    *extent = (struct tiff_extent){place.offset, place.length};
    return true;
}

static struct tiff_view *open_stored(const struct node *node, struct tiff_error *error)
{
    struct tiff_place place;
    if (!find_place(node, &place, error))
        return NULL;
    if (place.stated > place.length) {
        TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
        char name[TIFF_SEGMENT_NAME_SIZE];
        if (!image)
            return NULL;
        tiff_report(node->dir, tiff_segment_name(image->ifd, node->index, name),
                    "the file ends after %ju of its %ju bytes, and only those are shown",
                    (uintmax_t)place.length, (uintmax_t)place.stated);
    }
    return tiff_view_of_extent(node->volume->file->source, (struct tiff_extent){place.offset, place.length},
                               error);
}

static bool stored_size(const struct node *node, uint64_t *size, struct tiff_error *error)
{
    struct tiff_extent extent = {0};
    bool found = stored_extent(node, &extent, error);
    *size = extent.length;
    return found;
}

static bool stored_attributes(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    struct tiff_extent extent;
    if (!stored_extent(node, &extent, error))
        return false;
    node_add_attribute(out, "user.tiff.offset", "%ju", (uintmax_t)extent.offset);
    return true;
}

static const struct node_kind stored_file = {"stored_file", .open = open_stored, .size = stored_size,
                                             .attributes = stored_attributes, .draft = segment_draft};

static bool has_stored(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(node->dir, error);
    if (!image)
        return false;
    const char *name = node->kind == &tiles_folder ? "tiles" : "strips";
    return (tiff_segments_entry(image->ifd) && strcmp(tiff_segments_folder(image->ifd), name) == 0) ||
           node_absent(error);
}

static bool list_stored(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    return has_stored(folder, error) && segments_list(folder, &stored_file, "", listing, error);
}

static bool find_stored(const struct node *folder, const char *name, struct node *found,
                        struct tiff_error *error)
{
    return has_stored(folder, error) && segments_lookup(folder, &stored_file, "", name, found, error);
}

/* A sparse segment has no file until it is saved. */
static bool create_stored(const struct node *folder, const char *name, bool temporary TIFF_UNUSED,
                          struct node *made, struct tiff_error *error)
{
    struct tiff_place place;
    if (!find_numbered(folder, &stored_file, "", name, made, error))
        return false;
    if (find_place(made, &place, NULL))
        return true;
    return node_is_vim_probe(name) ? node_absent(error)
                                   : tiff_fail(error, EINVAL, "the image has no such segment");
}

const struct node_kind strips_folder = {"strips_folder", .exists = has_stored, .lookup = find_stored,
                                        .list = list_stored, .create = create_stored};
const struct node_kind tiles_folder = {"tiles_folder", .exists = has_stored, .lookup = find_stored,
                                       .list = list_stored, .create = create_stored};

static struct tiff_view *open_decoded(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_pixels(node, error);
    if (!image || !(node->index < image->layout.segment_count || node_absent(error)))
        return NULL;
    return tiff_view_decoded(image, node->index, error);
}

static const struct node_kind decoded_file = {"decoded_file", .open = open_decoded};

/* Stops a listing of segments at the last one that the image has a place for. */
struct bounded_listing {
    struct listing listing;
    struct listing *to;
    uint64_t end;
};

static bool add_bounded(struct listing *listing, uint64_t position, const char *name, const struct node *node)
{
    struct bounded_listing *bounded = (struct bounded_listing *)listing;
    return position < bounded->end && listing_add(bounded->to, position, name, *node);
}

static bool list_decoded(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_pixels(folder, error);
    if (!image)
        return false;
    struct bounded_listing bounded = {{listing->start, add_bounded}, listing, image->layout.segment_count};
    return segments_list(folder, &decoded_file, "", &bounded.listing, error);
}

static bool find_decoded(const struct node *folder, const char *name, struct node *found,
                         struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = load_pixels(folder, error);
    return image && find_numbered(folder, &decoded_file, "", name, found, error) &&
           (found->index < image->layout.segment_count || node_absent(error));
}

const struct node_kind decoded_folder = {"decoded_folder", .exists = has_pixels, .lookup = find_decoded,
                                         .list = list_decoded};
