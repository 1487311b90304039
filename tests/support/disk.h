/* A source that behaves as a disk does: calls may fail, and until a sync any of the sectors written may be
 * lost, or kept in any of their versions. */
#pragma once

#include "tiff/io/source.h"

enum { DISK_SECTOR_SIZE = 512 };
#define DISK_HOLE_SIZE (UINT64_C(1) << 32)

struct disk_version {
    uint64_t sector;
    uint8_t bytes[DISK_SECTOR_SIZE];
};

struct disk {
    struct tiff_source source;
    struct tiff_buffer bytes;   /* as a reader sees them */
    struct tiff_buffer durable; /* as of the last sync */
    struct disk_version *versions;
    size_t version_count, version_capacity;
    uint64_t hole_at; /* unless 0, the file has 4 GiB of zeros before this byte of `bytes` */
    uint64_t longest; /* that the file has been since then */

    /* Of reads, and of writes, syncs and truncations, counted from 1. */
    _Atomic unsigned reads;
    unsigned changes, syncs;
    unsigned failing_read, failing_change; /* 0: none */
    bool keeps_failing;                    /* every later change fails too */
    int failure;                           /* their errno */
    bool changed_elsewhere;
    uint64_t room;

    void (*before_sync)(struct disk *disk, void *context);
    void *context;
};

void disk_start(struct disk *disk, const void *bytes, size_t size);
/* `at` is a multiple of the sector size. Nothing may write into the hole. */
void disk_insert_hole(struct disk *disk, uint64_t at);
void disk_free(struct disk *disk);

/* Shows what a power cut could leave now, or at any moment since the last sync: every state if there are few,
 * and otherwise each sector alone lost, each alone kept, and a seeded sample of the rest. */
void disk_each_crash(const struct disk *disk, void (*visit)(const struct tiff_buffer *bytes, void *context),
                     void *context);
