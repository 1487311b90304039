#include "tiff/meta/private_ifds.h"

#include "tiff/base/bytes.h"
#include "tiff/ifd/value.h"

enum {
    MAX_ENTRIES = 1024,
    MAX_STEPS_BACK = 256, /* only a backward pointer can close a loop, and each costs a search */
    MAX_CHILDREN = 16,    /* of one tag */
    COST_PER_READ = 1024,
    NIKON_PREVIEW_IFD = 0x11,
    OLYMPUS_FIRST_IFD = 0x2010,
    OLYMPUS_LAST_IFD = 0x2050,
    MAKER_HEADER_SIZE = 20,
};

/* Tags for the offset and the length of an image. */
static const struct image_tags {
    uint16_t offset, length;
    bool maker_note_only;
} image_tags[] = {
    {TIFF_TAG_JPEG_INTERCHANGE_FORMAT, TIFF_TAG_JPEG_INTERCHANGE_FORMAT_LENGTH, false},
    {TIFF_TAG_STRIP_OFFSETS, TIFF_TAG_STRIP_BYTE_COUNTS, false},
    {0x0004, 0x0003, true}, /* Pentax and Casio */
    {0x0088, 0x0089, true}, /* Minolta and Olympus */
    {0x0101, 0x0102, true}, /* Olympus's camera settings */
    {0x1036, 0x1037, true}, /* older Olympus */
};

struct walk {
    struct tiff_source *source;
    tiff_budget *spend;
    void *context;
    struct tiff_error *error;
    const struct tiff_private_ifd *private;
    tiff_extents *out;
    TIFF_VECTOR(uint64_t) queue;
    uint64_t furthest;
    unsigned steps_back;
};

static bool enqueue(struct walk *walk, uint64_t offset)
{
    if (offset >= walk->source->size)
        return true;
    if (offset <= walk->furthest) {
        if (walk->steps_back == MAX_STEPS_BACK)
            return true;
        walk->steps_back++;
        for (size_t i = 0; i < walk->queue.count; i++)
            if (walk->queue.items[i] == offset)
                return true;
    }
    walk->furthest = tiff_max(walk->furthest, offset);
    return tiff_vector_add(&walk->queue, offset, walk->error);
}

static bool follow(struct walk *walk, uint64_t pointer)
{
    return pointer == 0 || enqueue(walk, tiff_add(walk->private->base, pointer));
}

static bool add_extent(struct walk *walk, uint64_t offset, uint64_t length)
{
    return length == 0 || !tiff_fits(offset, length, walk->source->size) ||
           tiff_vector_add(walk->out, ((struct tiff_extent){offset, length}), walk->error);
}

static bool is_olympus_directory(const struct walk *walk, const struct tiff_entry *entry)
{
    return walk->private->maker_note && entry->code >= OLYMPUS_FIRST_IFD && entry->code <= OLYMPUS_LAST_IFD &&
           entry->code % 16 <= 1;
}

static bool points_to_directories(const struct walk *walk, const struct tiff_entry *entry)
{
    if (entry->type == TIFF_TYPE_IFD || entry->type == TIFF_TYPE_IFD8)
        return true;
    if (entry->type != TIFF_TYPE_LONG && entry->type != TIFF_TYPE_LONG8)
        return false;
    if (walk->private->maker_note)
        return entry->code == NIKON_PREVIEW_IFD || is_olympus_directory(walk, entry);
    return tiff_points_to_children(entry->code);
}

static bool follow_pointers(struct walk *walk, const struct tiff_ifd *ifd, const struct tiff_entry *entry)
{
    uint64_t pointers[MAX_CHILDREN];
    size_t count = tiff_min(entry->count, MAX_CHILDREN);
    if (!tiff_entry_integers(ifd, entry, 0, count, pointers, walk->error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!follow(walk, pointers[i]))
            return false;
    return true;
}

static bool add_entry(struct walk *walk, const struct tiff_ifd *ifd, struct tiff_entry entry)
{
    if (!entry.is_inline) {
        entry.offset = tiff_add(entry.offset, walk->private->base);
        if (!tiff_fits(entry.offset, entry.size, walk->source->size))
            return true;
        if (!add_extent(walk, entry.offset, entry.size))
            return false;
        /* Older Olympus cameras keep a directory as a value. */
        if (entry.type == TIFF_TYPE_UNDEFINED && is_olympus_directory(walk, &entry))
            return enqueue(walk, entry.offset);
    }
    return entry.count == 0 || !points_to_directories(walk, &entry) || follow_pointers(walk, ifd, &entry);
}

static uint64_t single_long(const struct tiff_ifd *ifd, uint16_t code)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, code);
    return entry && entry->count == 1 && entry->type == TIFF_TYPE_LONG ? tiff_ifd_integer(ifd, code, 0) : 0;
}

static bool add_images(struct walk *walk, const struct tiff_ifd *ifd)
{
    for (size_t i = 0; i < TIFF_LENGTH(image_tags); i++) {
        uint64_t pointer = single_long(ifd, image_tags[i].offset);
        if (pointer != 0 && (walk->private->maker_note || !image_tags[i].maker_note_only) &&
            !add_extent(walk, tiff_add(walk->private->base, pointer), single_long(ifd, image_tags[i].length)))
            return false;
    }
    return true;
}

static bool add_directory(struct walk *walk, const struct tiff_ifd *ifd)
{
    size_t unknown = 0;
    for (size_t i = 0; i < ifd->count; i++)
        unknown += ifd->entries[i].state == TIFF_ENTRY_UNKNOWN_TYPE;
    if (unknown * 4 > ifd->count)
        return true;
    if (!add_extent(walk, ifd->offset, tiff_clip(ifd->offset, ifd->size, walk->source->size)))
        return false;
    for (size_t i = 0; i < ifd->count; i++)
        if (!add_entry(walk, ifd, ifd->entries[i]))
            return false;
    return add_images(walk, ifd) && (walk->private->maker_note || follow(walk, ifd->next));
}

static bool visit(struct walk *walk, uint64_t offset)
{

    struct tiff_format format = walk->private->format;
    uint8_t counter[8];
    unsigned counter_size = tiff_counter_size(format);
    if (!tiff_fits(offset, counter_size, walk->source->size) || !walk->spend(walk->context, 0, COST_PER_READ))
        return true;
    if (!tiff_source_read(walk->source, offset, counter, counter_size, walk->error))
        return false;
    uint64_t count = tiff_load(counter, counter_size, format.big_endian);
    if (count == 0 || count > MAX_ENTRIES ||
        !tiff_fits(offset + counter_size, count * tiff_entry_size(format), walk->source->size) ||
        !walk->spend(walk->context, count, 0))
        return true;
    TIFF_AUTO_FREE struct tiff_ifd *ifd = tiff_ifd_read(walk->source, format, offset, walk->error);
    return ifd && add_directory(walk, ifd);
}

bool tiff_private_ifd_extents(struct tiff_source *source, const struct tiff_private_ifd *private,
                              tiff_budget *spend, void *context, tiff_extents *out, struct tiff_error *error)
{
    struct walk walk = {source, spend, context, error, .private = private, .out = out};
    bool ok = enqueue(&walk, private->offset);
    for (size_t i = 0; ok && i < walk.queue.count && (i == 0 || !private->alone); i++)
        ok = visit(&walk, walk.queue.items[i]);
    free(walk.queue.items);
    return ok;
}

/* The first that matches is taken; Canon's and Minolta's notes have no header. */
static const struct maker_header {
    const char *mark;
    unsigned mark_size;
    unsigned directory_at;
    int base_at;  /* within the note; -1: pointers count from the start of the file */
    int order_at; /* of "II" or "MM"; -1: the file's order */
} maker_headers[] = {
    {"OLYMPUS\0", 8, 12, 0, 8},   {"OM SYSTEM\0", 10, 16, 0, 12}, {"OLYMP\0", 6, 8, -1, -1},
    {"Nikon\0\2", 7, 18, 10, 10}, {"Nikon\0", 6, 8, -1, -1},      {"PENTAX \0", 8, 10, 0, 8},
    {"AOC\0", 4, 6, -1, 4},       {"Apple iOS\0", 10, 14, 0, 12}, {"Panasonic\0", 10, 12, -1, -1},
    {"SONY ", 5, 12, -1, -1},     {"EPSON\0", 6, 8, -1, -1},      {"SANYO\0", 6, 8, -1, -1},
    {"MINOL\0", 6, 8, -1, -1},    {"CAMER\0", 6, 8, -1, -1},      {"LEICA", 5, 8, -1, -1},
    {"QVC\0", 4, 6, -1, -1},      {"SIGMA\0", 6, 10, -1, -1},     {"", 0, 0, -1, -1},
};

bool tiff_private_ifd_of_maker_note(const struct tiff_ifd *ifd, const struct tiff_entry *note,
                                    struct tiff_private_ifd *private, struct tiff_error *error)
{
    uint8_t start[MAKER_HEADER_SIZE] = {0};
    if (!tiff_source_read(ifd->source, note->offset, start, tiff_min(note->size, sizeof start), error))
        return false;
    const struct maker_header *header = maker_headers;
    while (memcmp(start, header->mark, header->mark_size) != 0)
        header++;
    *private = (struct tiff_private_ifd){.format = {.big_endian = ifd->format.big_endian},
                                         .base = header->base_at < 0 ? 0 : note->offset + header->base_at,
                                         .offset = note->offset + header->directory_at,
                                         .maker_note = true};
    if (header->order_at >= 0 && (start[header->order_at] == 'I' || start[header->order_at] == 'M'))
    private->format.big_endian = start[header->order_at] == 'M';
    return true;
}
