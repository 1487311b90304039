#include "tiff/image/image.h"

#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/codec/codec.h"
#include "tiff/codec/jpeg/intervals.h"
#include "tiff/codec/predictor.h"
#include "tiff/ifd/value.h"
#include "tiff/layout/segment_tags.h"
#include "tiff/tags/table.h"
#include "tiff/tags/tags.h"

enum { CACHED_IMAGES = 32, MAX_CACHED_LIST_ITEMS = 1 << 23 };

struct tiff_images {
    pthread_mutex_t lock;
    struct tiff_image *cached[CACHED_IMAGES]; /* the most recently used first */
};

struct tiff_images *tiff_images_new(struct tiff_error *error)
{
    struct tiff_images *images = tiff_allocate(1, sizeof *images, error);
    if (images)
        *images = (struct tiff_images){.lock = PTHREAD_MUTEX_INITIALIZER};
    return images;
}

void tiff_images_free(struct tiff_images *images)
{
    for (size_t i = 0; images && i < CACHED_IMAGES; i++)
        tiff_image_release(images->cached[i]);
    free(images);
}

struct tiff_image *tiff_image_retain(struct tiff_image *image)
{
    (image->whole ? image->whole : image)->references++;
    return image;
}

void tiff_image_release(struct tiff_image *image)
{
    if (image && image->whole)
        image = image->whole;
    if (!image || --image->references)
        return;
    if (image->pieces)
        tiff_jpeg_intervals_free(image->pieces->intervals);
    free(image->pieces);
    for (size_t i = 0; i < TIFF_LENGTH(image->blocks); i++)
        tiff_lazy_clear(&image->blocks[i]);
    tiff_lazy_clear(&image->photoshop);
    tiff_lazy_clear(&image->picture);
    tiff_lazy_clear(&image->segments);
    tiff_layout_free(&image->layout);
    free(image->ifd);
    tiff_source_close(image->staged);
    free(image);
}

void tiff_image_release_at(struct tiff_image **image)
{
    tiff_image_release(*image);
}

static bool refuse_codec(struct tiff_layout *layout, struct tiff_error *error)
{
    const struct tiff_codec *codec = layout->codec;
    layout->codec = NULL;
    if (codec)
        return tiff_fail(error, ENOTSUP, "%s is not built in; install %s and build tifffs again", codec->name,
                         codec->package);
    const char *name = tiff_tag_value_name(TIFF_DIR_PAGE, TIFF_TAG_COMPRESSION, layout->compression);
    return tiff_fail(error, ENOTSUP,
                     "there is no decoder for Compression %u (%s); its segments are shown as stored",
                     layout->compression, name ? name : "unknown");
}

bool tiff_image_layout(struct tiff_layout *layout, const struct tiff_ifd *ifd, struct tiff_error *error)
{
    const struct tiff_codec *codec =
        tiff_codec_find(tiff_ifd_integer(ifd, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_NONE));
    if (!tiff_layout_read(layout, ifd, codec && codec->takes_predictor, error))
        return false;
    layout->codec = codec;
    bool decodes = codec && codec->decode;
    return (!decodes || !codec->prepare || codec->prepare(layout, ifd, error)) &&
           tiff_layout_derive(layout, error) && tiff_predictor_check(layout, error) &&
           (decodes || refuse_codec(layout, error));
}

static void read_layout(struct tiff_image *image)
{
    struct tiff_error *why = &image->no_pixels;
    if (image->dir->kind == TIFF_DIR_GPS || image->dir->kind == TIFF_DIR_INTEROP ||
        image->dir->kind == TIFF_DIR_MAKER_NOTE) {
        tiff_error_set(why, EINVAL, "a directory of this kind holds only tags");
        return;
    }
    image->has_pixels = tiff_image_layout(&image->layout, image->ifd, why);
    image->has_layout = image->has_pixels || (why->code == ENOTSUP && image->layout.segment_count > 0);
    if (image->has_pixels && !image->layout.codec->finds_own_data && !tiff_segments_entry(image->ifd))
        image->has_pixels =
            tiff_fail(why, EINVAL, "%s is missing", image->layout.tiled ? "TileOffsets" : "StripOffsets");
    if (image->has_pixels && image->file->quirks.wrapped_offsets && !tiff_dir_has_wraps(image->dir))
        image->has_pixels =
            tiff_fail(why, ENOTSUP,
                      "this file is larger than 4 GiB, its tags hold only the low word of each "
                      "offset, and the order of its strips does not give the high words");
}

static void start_image(struct tiff_image *image, struct tiff_dir *dir, uint32_t generation)
{
    *image = (struct tiff_image){.file = dir->file, .dir = dir, .generation = generation, .references = 1};
    tiff_lazy_init(&image->segments);
    tiff_lazy_init(&image->picture);
    tiff_lazy_init(&image->photoshop);
    for (size_t i = 0; i < TIFF_LENGTH(image->blocks); i++)
        tiff_lazy_init(&image->blocks[i]);
}

/* The start and the length of a lone strip, with the high words that tags may add. */
static struct tiff_extent lone_strip(const struct tiff_image *image)
{
    const struct tiff_quirks *quirks = &image->file->quirks;
    const struct tiff_ifd *ifd = image->ifd;
    return (struct tiff_extent){tiff_ifd_integer(ifd, TIFF_TAG_STRIP_OFFSETS, 0) |
                                    tiff_ifd_integer(ifd, quirks->high_offsets_tag, 0) << 32,
                                tiff_ifd_integer(ifd, TIFF_TAG_STRIP_BYTE_COUNTS, 0) |
                                    tiff_ifd_integer(ifd, quirks->high_lengths_tag, 0) << 32};
}

static bool find_pieces(struct tiff_image *image, struct tiff_error *error)
{
    const struct tiff_quirks *quirks = &image->file->quirks;
    const struct tiff_layout *layout = &image->layout;
    if (!quirks->restarts_tag || !image->has_pixels || layout->compression != TIFF_COMPRESSION_JPEG ||
        layout->tiled || layout->segment_count != 1 || layout->bits != 8)
        return true;
    const struct tiff_jpeg_strip strip = {image->ifd,     lone_strip(image),    layout->width,
                                          layout->height, quirks->restarts_tag, quirks->high_restarts_tag};
    struct tiff_jpeg_intervals *intervals;
    if (!tiff_jpeg_intervals_open(&strip, &intervals, error))
        return false;
    if (!intervals)
        return true;
    struct tiff_image *pieces = image->pieces = tiff_allocate(1, sizeof *pieces, error);
    if (!pieces) {
        tiff_jpeg_intervals_free(intervals);
        return false;
    }
    start_image(pieces, image->dir, image->generation);
    pieces->whole = image;
    pieces->intervals = intervals;
    pieces->ifd = image->ifd;
    pieces->has_layout = pieces->has_pixels = true;
    pieces->layout = *layout;
    pieces->layout.tiled = true;
    tiff_jpeg_interval_size(intervals, &pieces->layout.segment_width, &pieces->layout.segment_height);
    return tiff_layout_derive(&pieces->layout, error);
}

struct tiff_image *tiff_image_of_tags(const struct tiff_dir *dir, struct tiff_ifd *ifd,
                                      struct tiff_error *error)
{
    const size_t row_count = dir->own_tags ? dir->own_tags->count : 0;
    struct {
        struct tiff_image image;
        struct tiff_dir dir;
        struct tiff_tag_table table;
        struct tiff_tag rows[];
    } *all = tiff_allocate(1, sizeof *all + row_count * sizeof *all->rows, error);
    if (!all) {
        free(ifd);
        return NULL;
    }
    all->table = (struct tiff_tag_table){.tags = all->rows};
    for (size_t i = 0; i < row_count; i++)
        if (tiff_ifd_find(ifd, dir->own_tags->tags[i].code))
            all->rows[all->table.count++] = dir->own_tags->tags[i];
    all->dir = *dir;
    all->dir.own_tags = &all->table;
    start_image(&all->image, &all->dir, 0);
    all->image.ifd = ifd;
    read_layout(&all->image);
    return &all->image;
}

struct tiff_image *tiff_image_read(struct tiff_dir *dir, struct tiff_source *source, uint64_t offset,
                                   uint32_t generation, struct tiff_error *error)
{
    struct tiff_file *file = dir->file;
    TIFF_AUTO_IMAGE *image = tiff_allocate(1, sizeof *image, error);
    if (!image)
        return NULL;
    start_image(image, dir, generation);
    struct tiff_quirks quirks = file->quirks;
    /* A staged copy lies at the end of an overlay, which may be past 4 GiB. */
    quirks.wide_pointers |= quirks.passes_4_gib && source != file->source;
    image->ifd = offset ? tiff_ifd_read_with(source, file->header.format, &quirks, offset, error)
                        : tiff_ifd_empty(source, file->header.format, error);
    if (!image->ifd)
        return NULL;
    image->list_size = tiff_segments_list_size(image->ifd);
    read_layout(image);
    if (!image->has_pixels && image->no_pixels.code == ENOMEM)
        return tiff_no_memory_null(error);
    return find_pieces(image, error) ? tiff_steal(&image) : NULL;
}

/* Limits memory where pages share one long list of segments, which each loads. The newest image stays. */
static void drop_long_lists(struct tiff_images *images)
{
    uint64_t items = 0;
    for (size_t i = 0; i < CACHED_IMAGES && images->cached[i]; i++) {
        items = tiff_add(items, images->cached[i]->list_size);
        if (i > 0 && items > MAX_CACHED_LIST_ITEMS)
            tiff_image_release(tiff_steal(&images->cached[i]));
    }
}

/* Returns the cached image of `dir` if it is current. Otherwise caches and returns `fresh`, which may be
 * NULL. */
static struct tiff_image *find_or_insert(struct tiff_images *images, const struct tiff_dir *dir,
                                         struct tiff_image *fresh)
{
    struct tiff_image *dropped = NULL;
    pthread_mutex_lock(&images->lock);
    size_t at = 0;
    while (at < CACHED_IMAGES - 1 && images->cached[at] && images->cached[at]->dir != dir)
        at++;
    struct tiff_image *image = images->cached[at];
    if (!image || image->dir != dir || image->generation != dir->generation) {
        dropped = fresh ? image : NULL;
        image = fresh ? tiff_image_retain(fresh) : NULL;
    }
    if (image) {
        memmove(images->cached + 1, images->cached, at * sizeof(struct tiff_image *));
        images->cached[0] = tiff_image_retain(image);
    }
    if (fresh)
        drop_long_lists(images);
    pthread_mutex_unlock(&images->lock);
    tiff_image_release(dropped);
    return image;
}

struct tiff_image *tiff_image_load(struct tiff_dir *dir, struct tiff_error *error)
{
    if (dir->removed)
        return tiff_fail_null(error, ENOENT, "the directory has been removed");
    struct tiff_image *cached = find_or_insert(dir->file->images, dir, NULL);
    if (cached)
        return cached;
    TIFF_AUTO_IMAGE *fresh = tiff_image_read(dir, dir->file->source, dir->offset, dir->generation, error);
    return fresh ? find_or_insert(dir->file->images, dir, fresh) : NULL;
}

struct tiff_image *tiff_image_load_pixels(struct tiff_dir *dir, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    if (image && !image->has_pixels)
        return tiff_fail_null_as(error, &image->no_pixels);
    return tiff_steal(&image);
}
