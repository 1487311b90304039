/* An index of what Photoshop keeps in a directory: the image resources of tag 34377, and the blocks and
 * layers of tag 37724. It holds offsets, not data. Immutable once made, and thread-safe. */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/base/extents.h"
#include "tiff/image/image.h"

enum {
    TIFF_PHOTOSHOP_MAX_PARTS = 4096, /* resources, and blocks */
    TIFF_PHOTOSHOP_MAX_COLOURS = 4,
    TIFF_PHOTOSHOP_THUMBNAIL = 1036, /* the ID of its resource */
    TIFF_PHOTOSHOP_LONGEST_SIDE = 300000,
    /* The numbers of the channels that are not colours. */
    TIFF_PHOTOSHOP_ALPHA_ID = -1,
    TIFF_PHOTOSHOP_MASK_ID = -2,
};

/* A resource or a block. */
struct tiff_photoshop_part {
    char *file_name; /* safe, and unique among its kind */
    uint32_t key;    /* the ID, or the letters of the file name */
    struct tiff_extent data;
    struct tiff_extent whole; /* with its header and padding */
};

typedef TIFF_VECTOR(struct tiff_photoshop_part) tiff_photoshop_parts;

struct tiff_photoshop_bounds {
    int32_t top, left, bottom, right;
};

/* Both are 0 for bounds with a negative size. */
static inline uint32_t tiff_photoshop_width(struct tiff_photoshop_bounds bounds)
{
    return bounds.right > bounds.left ? (int64_t)bounds.right - bounds.left : 0;
}

static inline uint32_t tiff_photoshop_height(struct tiff_photoshop_bounds bounds)
{
    return bounds.bottom > bounds.top ? (int64_t)bounds.bottom - bounds.top : 0;
}

/* Where a channel lies: its compression, and then its rows. */
struct tiff_photoshop_channel {
    bool present;
    struct tiff_extent stored; /* as the layer's record states it */
};

struct tiff_photoshop_layer {
    char *name; /* UTF-8, which may hold NULs */
    size_t name_size;
    uint64_t offset; /* of its record */
    uint64_t end;    /* of its block: no channel is read beyond it */
    struct tiff_photoshop_bounds bounds, mask_bounds;
    struct tiff_photoshop_channel colours[TIFF_PHOTOSHOP_MAX_COLOURS], alpha, mask;
    char blend_key[4];
    uint8_t opacity;
    uint8_t bits;    /* 8, 16 or 32 */
    uint8_t section; /* 0: a plain layer; 1 or 2: a group, open or closed; 3: the bottom of a group */
    bool visible, clipped;
    bool big_endian, wide; /* of its numbers; `wide` lengths are twice as long, as in PSB files */
};

struct tiff_photoshop {
    tiff_photoshop_parts resources, blocks;
    struct tiff_photoshop_layer *layers; /* the lowest first */
    size_t layer_count, layer_capacity;
};

/* Describes `samples` of the layer's channels within `bounds`, as grey. */
struct tiff_layout tiff_photoshop_layout(const struct tiff_photoshop_layer *layer,
                                         struct tiff_photoshop_bounds bounds, unsigned samples);

/* Whether the directory has either tag. */
bool tiff_photoshop_applies(const struct tiff_ifd *ifd);

/* The index, cached with the image. Parsing stops at a malformed part, which is reported. */
const struct tiff_photoshop *tiff_photoshop_of(struct tiff_image *image, struct tiff_error *error);

/* `tag` is TIFF_TAG_PHOTOSHOP or TIFF_TAG_IMAGE_SOURCE_DATA, and `offset` is in the file. The message is a
 * sentence with no capital and no full stop, and quotes nothing unprintable. */
typedef void tiff_photoshop_complaint(void *context, uint16_t tag, uint64_t offset, const char *message);

/* Calls `complain` for each malformed resource, block or layer. Reads their headers, and no pixel. Costs
 * nothing without the two tags. Fails only with ENOMEM or a read error. */
bool tiff_photoshop_check(const struct tiff_ifd *ifd, tiff_photoshop_complaint *complain, void *context,
                          struct tiff_error *error);

/* Whether there is a thumbnail resource that holds a JPEG file, and where that file is. */
bool tiff_photoshop_find_thumbnail(const struct tiff_photoshop *index, struct tiff_source *source,
                                   struct tiff_extent *extent);

/* Adds the value of tag 34377, without the resources of this ID. */
bool tiff_photoshop_without_resource(struct tiff_image *image, uint32_t id, struct tiff_buffer *out,
                                     struct tiff_error *error);

enum tiff_photoshop_picture { TIFF_PHOTOSHOP_COLOURS, TIFF_PHOTOSHOP_MASK };

/* NULL if the layer has that picture; else why not. */
const char *tiff_photoshop_lacks(const struct tiff_photoshop_layer *layer,
                                 enum tiff_photoshop_picture picture);

static inline struct tiff_photoshop_bounds tiff_photoshop_bounds_of(const struct tiff_photoshop_layer *layer,
                                                                    enum tiff_photoshop_picture picture)
{
    return picture == TIFF_PHOTOSHOP_MASK ? layer->mask_bounds : layer->bounds;
}
