#include "tiff/ifd/exif_block.h"

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/base/memory.h"

enum { MAX_READS = 1 << 20 };
enum {
    JPEG_FILL = 0xFF,
    JPEG_APP1 = 0xE1,
    JPEG_SOS = 0xDA,
    PNG_HEADER_SIZE = 8,
    PNG_CRC_SIZE = 4,
    RIFF_HEADER_SIZE = 12
};

static const char exif_prefix[6] = "Exif\0"; /* and the literal's own NUL */

struct container {
    struct tiff_source *source;
    unsigned reads;
};

/* Reads fields in turn. After the first that does not fit or cannot be read, `failed` is set and all are 0.
 */
struct cursor {
    struct container *container;
    uint64_t at, end;
    bool failed;
};

static void skip(struct cursor *cursor, uint64_t size)
{
    cursor->failed |= !tiff_fits(cursor->at, size, cursor->end);
    cursor->at += cursor->failed ? 0 : size;
}

/* At most 8 bytes. */
static uint64_t take(struct cursor *cursor, unsigned size, bool big_endian)
{
    uint8_t bytes[sizeof(uint64_t)];
    uint64_t at = cursor->at;
    skip(cursor, size);
    cursor->failed |= cursor->failed || ++cursor->container->reads > MAX_READS ||
                      !tiff_source_read(cursor->container->source, at, bytes, size, NULL);
    return cursor->failed || size == 0 ? 0 : tiff_load(bytes, size, big_endian);
}

static uint64_t take_big(struct cursor *cursor, unsigned size)
{
    return take(cursor, size, true);
}

static bool take_name(struct cursor *cursor, const char *name, unsigned size)
{
    return take_big(cursor, size) == tiff_load((const uint8_t *)name, size, true);
}

/* A cursor over the next `size` bytes, which this one skips. */
static struct cursor take_part(struct cursor *cursor, uint64_t size)
{
    uint64_t start = cursor->at;
    skip(cursor, size);
    return (struct cursor){cursor->container, start, cursor->at, cursor->failed};
}

/* Some writers of PNG and WebP keep the prefix that JPEG has. */
static uint64_t after_any_prefix(struct cursor block)
{
    uint64_t start = block.at;
    if (block.failed)
        return 0;
    return take_name(&block, exif_prefix, sizeof exif_prefix) ? block.at : start;
}

static uint64_t find_in_jpeg(struct cursor file)
{
    skip(&file, 2);
    while (take_big(&file, 1) == JPEG_FILL) {
        uint64_t marker;
        while ((marker = take_big(&file, 1)) == JPEG_FILL)
            continue;
        if (marker == JPEG_SOS)
            break;
        struct cursor segment = take_part(&file, take_big(&file, 2) - 2);
        if (marker == JPEG_APP1 && take_name(&segment, exif_prefix, sizeof exif_prefix))
            return segment.at;
    }
    return 0;
}

static uint64_t find_in_png(struct cursor file)
{
    for (skip(&file, PNG_HEADER_SIZE); !file.failed; skip(&file, PNG_CRC_SIZE)) {
        uint64_t size = take_big(&file, 4);
        bool is_exif = take_name(&file, "eXIf", 4);
        struct cursor chunk = take_part(&file, size);
        if (is_exif)
            return after_any_prefix(chunk);
    }
    return 0;
}

static uint64_t find_in_webp(struct cursor file)
{
    for (skip(&file, RIFF_HEADER_SIZE); !file.failed;) {
        bool is_exif = take_name(&file, "EXIF", 4);
        uint64_t size = take(&file, 4, false);
        struct cursor chunk = take_part(&file, size);
        if (is_exif)
            return after_any_prefix(chunk);
        skip(&file, size % 2);
    }
    return 0;
}

/* The contents of the next box of this type (ISO/IEC 14496-12). */
static struct cursor take_box(struct cursor *boxes, const char *type)
{
    for (;;) {
        uint64_t start = boxes->at, size = take_big(boxes, 4);
        bool is_wanted = take_name(boxes, type, 4);
        size = size == 1 ? take_big(boxes, 8) : size == 0 ? boxes->end - start : size;
        struct cursor box = take_part(boxes, size - (boxes->at - start));
        if (is_wanted || box.failed)
            return box;
    }
}

/* Also skips the flags. */
static unsigned take_version(struct cursor *box)
{
    return take_big(box, 4) >> 24;
}

/* The data starts with the distance to the TIFF. */
static uint64_t after_exif_distance(struct cursor data)
{
    skip(&data, take_big(&data, 4));
    return data.failed ? 0 : data.at;
}

static bool find_exif_item(struct cursor meta, uint64_t *item)
{
    struct cursor list = take_box(&meta, "iinf");
    skip(&list, take_version(&list) == 0 ? 2 : 4);
    while (!list.failed) {
        struct cursor entry = take_box(&list, "infe");
        unsigned version = take_version(&entry);
        *item = take_big(&entry, version == 2 ? 2 : 4);
        skip(&entry, 2);
        if (version >= 2 && take_name(&entry, "Exif", 4))
            return true;
    }
    return false;
}

/* The item's first extent, which lies in the file or in the box "idat". */
static uint64_t locate_exif_item(struct cursor file, struct cursor meta, uint64_t item)
{
    enum { IN_FILE, IN_IDAT };
    struct cursor boxes = meta, list = take_box(&boxes, "iloc");
    unsigned version = take_version(&list), sizes = take_big(&list, 2), id_size = version < 2 ? 2 : 4;
    unsigned offset_size = sizes >> 12, length_size = sizes >> 8 & 15, base_size = sizes >> 4 & 15;
    unsigned index_size = version > 0 ? sizes & 15 : 0;
    if (offset_size > sizeof(uint64_t) || base_size > sizeof(uint64_t))
        return 0;
    for (uint64_t left = take_big(&list, id_size); left > 0 && !list.failed; left--) {
        uint64_t id = take_big(&list, id_size), method = version > 0 ? take_big(&list, 2) & 15 : IN_FILE;
        uint64_t other_file = take_big(&list, 2), base = take_big(&list, base_size);
        struct cursor extents =
            take_part(&list, take_big(&list, 2) * (index_size + offset_size + length_size));
        if (id != item)
            continue;
        skip(&extents, index_size);
        struct cursor data = method == IN_IDAT ? take_box(&meta, "idat") : file;
        skip(&data, tiff_add(base, take_big(&extents, offset_size)));
        return extents.failed || other_file || method > IN_IDAT ? 0 : after_exif_distance(data);
    }
    return 0;
}

static uint64_t find_in_heif(struct cursor file)
{
    struct cursor boxes = file, meta = take_box(&boxes, "meta");
    uint64_t item;
    (void)take_version(&meta);
    return find_exif_item(meta, &item) ? locate_exif_item(file, meta, item) : 0;
}

static uint64_t find_in_jpeg_xl(struct cursor file)
{
    return after_exif_distance(take_box(&file, "Exif"));
}

uint64_t tiff_exif_block_find(struct tiff_source *source, const struct tiff_signature *signature)
{
    static const struct {
        const char *extension;
        uint64_t (*find)(struct cursor file);
    } formats[] = {{"jpg", find_in_jpeg},  {"png", find_in_png},   {"webp", find_in_webp},
                   {"heic", find_in_heif}, {"avif", find_in_heif}, {"jxl", find_in_jpeg_xl}};
    struct container container = {.source = source};
    for (size_t i = 0; i < TIFF_LENGTH(formats); i++)
        if (strcmp(signature->extension, formats[i].extension) == 0)
            return formats[i].find((struct cursor){.container = &container, .end = source->size});
    return 0;
}
