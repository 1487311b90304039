#include "tests/support/disk.h"

#include "tests/support/check.h"
#include "tiff/base/checked.h"

enum { ALL_UP_TO = 256, SAMPLED = 32, ALONE_UP_TO = 32, NEVER_WRITTEN = 0xA5 };

static void copy_buffer(struct tiff_buffer *to, const struct tiff_buffer *from)
{
    to->size = 0;
    tiff_buffer_add(to, from->data, from->size);
}

static void resize(struct tiff_buffer *bytes, uint64_t size, uint8_t filling)
{
    const size_t old_size = bytes->size;
    if (size > old_size) {
        tiff_buffer_add_zeros(bytes, size - old_size);
        memset(bytes->data + old_size, filling, size - old_size);
    }
    bytes->size = size;
}

static struct tiff_extent hole_of(const struct disk *disk)
{
    return (struct tiff_extent){disk->hole_at, disk->hole_at ? DISK_HOLE_SIZE : 0};
}

/* Where a byte of the file is in `bytes`; for one in the hole, where the hole is. */
static uint64_t stored_at(const struct disk *disk, uint64_t offset)
{
    return offset - tiff_clip(disk->hole_at, hole_of(disk).length, offset);
}

static uint64_t next_data(struct tiff_source *source, uint64_t offset)
{
    const struct tiff_extent hole = hole_of((struct disk *)source);
    return offset >= hole.offset ? tiff_max(offset, hole.offset + hole.length) : offset;
}

static bool read_disk(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                      struct tiff_error *error)
{
    struct disk *disk = (struct disk *)source;
    if (++disk->reads == disk->failing_read)
        return tiff_fail(error, disk->failure, "the disk has failed");
    const uint64_t start = stored_at(disk, offset), held = stored_at(disk, offset + size) - start;
    const size_t before = tiff_clip(offset, held, disk->hole_at);
    memcpy(out, disk->bytes.data + start, before);
    memset((uint8_t *)out + before, 0, size - held);
    memcpy((uint8_t *)out + before + (size - held), disk->bytes.data + start + before, held - before);
    return true;
}

static bool change_works(struct disk *disk, struct tiff_error *error)
{
    disk->changes++;
    const bool fails =
        disk->failing_change != 0 &&
        (disk->keeps_failing ? disk->changes >= disk->failing_change : disk->changes == disk->failing_change);
    return !fails || tiff_fail(error, disk->failure, "the disk has failed");
}

static void keep_version(struct disk *disk, uint64_t sector)
{
    struct tiff_error error;
    assert_ok(tiff_reserve(&disk->versions, &disk->version_capacity, disk->version_count + 1,
                           sizeof *disk->versions, &error));
    struct disk_version *version = &disk->versions[disk->version_count++];
    const uint64_t start = sector * DISK_SECTOR_SIZE;
    *version = (struct disk_version){.sector = sector};
    memcpy(version->bytes, disk->bytes.data + start, tiff_clip(start, DISK_SECTOR_SIZE, disk->bytes.size));
}

/* A write that fails has put its first sector, unless the disk was failing already. */
static bool write_disk(struct tiff_source *source, uint64_t offset, const void *bytes, size_t size,
                       struct tiff_error *error)
{
    struct disk *disk = (struct disk *)source;
    assert_int_equal(stored_at(disk, offset + size) - stored_at(disk, offset), size);
    offset = stored_at(disk, offset);
    const bool works = change_works(disk, error);
    if (!works && disk->changes > disk->failing_change)
        return false;
    if (!works)
        size = tiff_min(size, DISK_SECTOR_SIZE - offset % DISK_SECTOR_SIZE);
    resize(&disk->bytes, tiff_max(disk->bytes.size, offset + size), 0);
    disk->longest = tiff_max(disk->longest, disk->bytes.size);
    memcpy(disk->bytes.data + offset, bytes, size);
    for (uint64_t sector = offset / DISK_SECTOR_SIZE; sector * DISK_SECTOR_SIZE < offset + size; sector++)
        keep_version(disk, sector);
    return works;
}

static bool sync_disk(struct tiff_source *source, struct tiff_error *error)
{
    struct disk *disk = (struct disk *)source;
    if (disk->before_sync)
        disk->before_sync(disk, disk->context);
    disk->syncs++;
    if (!change_works(disk, error))
        return false;
    copy_buffer(&disk->durable, &disk->bytes);
    disk->version_count = 0;
    disk->longest = disk->bytes.size;
    return true;
}

static bool truncate_disk(struct tiff_source *source, uint64_t size, struct tiff_error *error)
{
    struct disk *disk = (struct disk *)source;
    if (!change_works(disk, error))
        return false;
    resize(&disk->bytes, stored_at(disk, size), 0);
    return true;
}

static bool changed_elsewhere(struct tiff_source *source)
{
    return ((struct disk *)source)->changed_elsewhere;
}

static uint64_t room(struct tiff_source *source)
{
    return ((struct disk *)source)->room;
}

static void close_disk(struct tiff_source *source)
{
    disk_free((struct disk *)source);
}

void disk_start(struct disk *disk, const void *bytes, size_t size)
{
    static const struct tiff_source_ops ops = {
        read_disk,         write_disk, sync_disk, truncate_disk, close_disk,
        changed_elsewhere, room,       next_data, NULL,          NULL};
    *disk =
        (struct disk){.source = {.ops = &ops, .size = size, .fd = -1}, .longest = size, .room = UINT64_MAX};
    tiff_buffer_add(&disk->bytes, bytes, size);
    copy_buffer(&disk->durable, &disk->bytes);
}

void disk_insert_hole(struct disk *disk, uint64_t at)
{
    disk->hole_at = at;
    disk->source.size += hole_of(disk).length;
}

void disk_free(struct disk *disk)
{
    tiff_buffer_free(&disk->bytes);
    tiff_buffer_free(&disk->durable);
    free(tiff_steal(&disk->versions));
}

struct crash {
    const struct disk *disk;
    void (*visit)(const struct tiff_buffer *bytes, void *context);
    void *context;
    bool *kept; /* by version; of one sector's, the latest that is kept counts */
};

/* The file's length reaches the disk apart from its sectors. */
static void show(const struct crash *crash)
{
    const struct disk *disk = crash->disk;
    TIFF_AUTO_BUFFER bytes = {0};
    copy_buffer(&bytes, &disk->durable);
    resize(&bytes, disk->longest, NEVER_WRITTEN);
    for (size_t i = 0; i < disk->version_count; i++) {
        const uint64_t start = disk->versions[i].sector * DISK_SECTOR_SIZE;
        if (crash->kept[i])
            memcpy(bytes.data + start, disk->versions[i].bytes,
                   tiff_clip(start, DISK_SECTOR_SIZE, bytes.size));
    }
    const uint64_t sizes[] = {disk->longest, disk->bytes.size, disk->durable.size};
    for (size_t i = 0; i < TIFF_LENGTH(sizes); i++) {
        bytes.size = sizes[i];
        if (i == 0 || sizes[i] != sizes[i - 1])
            crash->visit(&bytes, crash->context);
    }
}

static void show_sample(const struct crash *crash, size_t count)
{
    const size_t step = tiff_div_up(count, ALONE_UP_TO);
    for (int others = 0; others < 2; others++)
        for (size_t alone = 0; alone < count + step; alone += step) {
            for (size_t i = 0; i < count; i++)
                crash->kept[i] = (i == alone) != others;
            show(crash);
        }
    uint64_t seed = count;
    for (int round = 0; round < SAMPLED; round++) {
        for (size_t i = 0; i < count; i++)
            crash->kept[i] = random_below(&seed, 2);
        show(crash);
    }
}

void disk_each_crash(const struct disk *disk, void (*visit)(const struct tiff_buffer *bytes, void *context),
                     void *context)
{
    struct tiff_error error;
    const size_t count = disk->version_count;
    TIFF_AUTO_FREE bool *kept = tiff_allocate(count, sizeof *kept, &error);
    assert_ok(kept);
    const struct crash crash = {disk, visit, context, kept};
    if (count >= 32 || 1U << count > ALL_UP_TO) {
        show_sample(&crash, count);
        return;
    }
    for (unsigned subset = 0; subset < 1U << count; subset++) {
        for (size_t i = 0; i < count; i++)
            kept[i] = subset >> i & 1;
        show(&crash);
    }
}
