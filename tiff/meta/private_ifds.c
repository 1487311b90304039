#include "tiff/meta/private_ifds.h"

#include "tiff/base/bytes.h"
#include "tiff/ifd/value.h"

enum {
    MAX_ENTRIES = 1024,
    MAX_STEPS_BACK = 256, /* only a backward pointer can close a loop, and each costs a search */
    MAX_CHILDREN = 16,    /* of one tag */
    COST_PER_READ = 1024,
    SEARCH_BUDGET = 128 * COST_PER_READ,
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
    {0x0F04, 0x0F05, true}, /* Olympus's zoomed preview */
    {0x1036, 0x1037, true}, /* older Olympus */
};

struct pointer {
    uint64_t offset;
    uint16_t code;
};

struct walk {
    struct tiff_source *source;
    tiff_budget *spend;
    void *context;
    struct tiff_error *error;
    const struct tiff_private_ifd *private;
    tiff_extents *out;            /* optional */
    struct tiff_found_ifd *found; /* optional: the walk ends with the directory after `to_skip` others */
    unsigned to_skip;
    TIFF_VECTOR(struct pointer) queue;
    uint64_t furthest;
    unsigned steps_back;
};

static bool enqueue(struct walk *walk, uint64_t offset, uint16_t code)
{
    if (offset >= walk->source->size)
        return true;
    if (offset <= walk->furthest) {
        if (walk->steps_back == MAX_STEPS_BACK)
            return true;
        walk->steps_back++;
        for (size_t i = 0; i < walk->queue.count; i++)
            if (walk->queue.items[i].offset == offset)
                return true;
    }
    walk->furthest = tiff_max(walk->furthest, offset);
    return tiff_vector_add(&walk->queue, ((struct pointer){offset, code}), walk->error);
}

static bool follow(struct walk *walk, uint64_t pointer, uint16_t code)
{
    return pointer == 0 || enqueue(walk, walk->private->base + pointer, code);
}

static bool add_extent(struct walk *walk, uint64_t offset, uint64_t length)
{
    return !walk->out || length == 0 || !tiff_fits(offset, length, walk->source->size) ||
           tiff_vector_add(walk->out, ((struct tiff_extent){offset, length}), walk->error);
}

static bool has_directory(const struct walk *walk, const struct tiff_entry *entry)
{
    return walk->private->has_directory && walk->private->has_directory(entry->code);
}

static bool points_to_directories(const struct walk *walk, const struct tiff_entry *entry)
{
    if (entry->type == TIFF_TYPE_IFD || entry->type == TIFF_TYPE_IFD8)
        return true;
    if (entry->type != TIFF_TYPE_LONG && entry->type != TIFF_TYPE_LONG8)
        return false;
    return walk->private->maker_note ? has_directory(walk, entry) : tiff_points_to_children(entry->code);
}

static bool follow_pointers(struct walk *walk, const struct tiff_ifd *ifd, const struct tiff_entry *entry)
{
    uint64_t pointers[MAX_CHILDREN];
    size_t count = tiff_min(entry->count, MAX_CHILDREN);
    if (!tiff_entry_integers(ifd, entry, 0, count, pointers, walk->error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!follow(walk, pointers[i], entry->code))
            return false;
    return true;
}

static bool add_entry(struct walk *walk, const struct tiff_ifd *ifd, const struct tiff_entry *entry)
{
    if (entry->state != TIFF_ENTRY_OK)
        return true;
    if (!entry->is_inline) {
        if (!add_extent(walk, entry->offset, entry->size))
            return false;
        /* Older cameras keep a directory as a value. */
        if (entry->type == TIFF_TYPE_UNDEFINED && has_directory(walk, entry))
            return enqueue(walk, entry->offset, entry->code);
    }
    return entry->count == 0 || !points_to_directories(walk, entry) || follow_pointers(walk, ifd, entry);
}

static uint64_t single_long(const struct tiff_ifd *ifd, uint16_t code)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, code);
    return entry && entry->count == 1 && entry->type == TIFF_TYPE_LONG ? tiff_ifd_integer(ifd, code, 0) : 0;
}

/* Empty if the directory has no such image. */
static struct tiff_extent find_image(const struct tiff_private_ifd *private, const struct tiff_ifd *ifd,
                                     const struct image_tags *tags)
{
    uint64_t pointer = single_long(ifd, tags->offset);
    if (pointer == 0 || (tags->maker_note_only && !private->maker_note))
        return (struct tiff_extent){0};
    return (struct tiff_extent){private->base + pointer, single_long(ifd, tags->length)};
}

static bool add_images(struct walk *walk, const struct tiff_ifd *ifd)
{
    for (size_t i = 0; i < TIFF_LENGTH(image_tags); i++) {
        struct tiff_extent image = find_image(walk->private, ifd, &image_tags[i]);
        if (!add_extent(walk, image.offset, image.length))
            return false;
    }
    return true;
}

static bool is_directory(const struct tiff_ifd *ifd)
{
    size_t unknown = 0;
    for (size_t i = 0; i < ifd->count; i++)
        unknown += ifd->entries[i].state == TIFF_ENTRY_UNKNOWN_TYPE;
    return unknown * 4 <= ifd->count;
}

static void apply_base(struct tiff_ifd *ifd, uint64_t base)
{
    for (struct tiff_entry *entry = ifd->entries; entry < ifd->entries + ifd->count; entry++) {
        if (entry->is_inline)
            continue;
        entry->offset += base;
        entry->state = tiff_fits(entry->offset, entry->size, ifd->source->size) ? TIFF_ENTRY_OK
                                                                                : TIFF_ENTRY_OUTSIDE_FILE;
    }
}

static bool add_directory(struct walk *walk, const struct tiff_ifd *ifd)
{
    if (!add_extent(walk, ifd->offset, tiff_clip(ifd->offset, ifd->size, walk->source->size)))
        return false;
    for (size_t i = 0; i < ifd->count; i++)
        if (!add_entry(walk, ifd, &ifd->entries[i]))
            return false;
    return add_images(walk, ifd) && (walk->private->maker_note || follow(walk, ifd->next, 0));
}

static bool visit(struct walk *walk, struct pointer pointer)
{
    const uint64_t offset = pointer.offset;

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
    if (!ifd || !is_directory(ifd))
        return ifd != NULL;
    apply_base(ifd, walk->private->base);
    if (!walk->found || walk->to_skip-- > 0)
        return add_directory(walk, ifd);
    *walk->found = (struct tiff_found_ifd){tiff_steal(&ifd), pointer.code};
    return true;
}

static bool run(struct walk *walk)
{
    bool ok = enqueue(walk, walk->private->offset, 0);
    for (size_t i = 0; ok && i < walk->queue.count && !(walk->found && walk->found->ifd); i++)
        ok = (i > 0 && walk->private->alone) || visit(walk, walk->queue.items[i]);
    free(walk->queue.items);
    return ok;
}

bool tiff_private_ifd_extents(struct tiff_source *source, const struct tiff_private_ifd *private,
                              tiff_budget *spend, void *context, tiff_extents *out, struct tiff_error *error)
{
    struct walk walk = {source, spend, context, error, .private = private, .out = out};
    return run(&walk);
}

static bool spend_from(void *context, uint64_t items, uint64_t bytes)
{
    uint64_t *left = context;
    *left -= tiff_min(*left, items + bytes);
    return *left > 0;
}

bool tiff_private_ifd_find(struct tiff_source *source, const struct tiff_private_ifd *private,
                           unsigned number, struct tiff_found_ifd *found, struct tiff_error *error)
{
    uint64_t left = SEARCH_BUDGET;
    struct walk walk = {source, spend_from, &left, error, private, .found = found, .to_skip = number};
    *found = (struct tiff_found_ifd){0};
    return run(&walk);
}

bool tiff_private_ifd_preview(const struct tiff_private_ifd *private, const struct tiff_ifd *ifd,
                              struct tiff_extent *extent)
{
    uint8_t start[3];
    for (size_t i = 0; i < TIFF_LENGTH(image_tags); i++) {
        *extent = find_image(private, ifd, &image_tags[i]);
        if (extent->length >= sizeof start && tiff_fits(extent->offset, extent->length, ifd->source->size) &&
            tiff_source_read(ifd->source, extent->offset, start, sizeof start, NULL) &&
            memcmp(start, "\xFF\xD8\xFF", sizeof start) == 0)
            return true;
    }
    return false;
}
