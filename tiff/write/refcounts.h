/* How many references each byte has, and which directories point to each directory. The whole file is scanned
 * once; after that only changed directories are counted again. Not thread-safe. */
#pragma once

#include "tiff/base/extents.h"
#include "tiff/image/image.h"
#include "tiff/write/dir_index.h"

/* A set of kinds of pointer has a bit for each kind of child, one for the pointer to the next directory, and
 * one for any other tag of type IFD, which the tree does not follow. */
#define TIFF_POINTER_TO(kind) (1U << (kind))
enum {
    TIFF_POINTER_TO_NEXT = TIFF_POINTER_TO(TIFF_DIR_PAGE),
    TIFF_POINTER_PRIVATE = TIFF_POINTER_TO_NEXT << 1
};

/* The bit for a tag that points to directories; 0 for any other. */
unsigned tiff_pointer_kind(uint16_t code, uint16_t type);

/* Whether the entry has such pointers, and they can be read. */
bool tiff_holds_pointers(const struct tiff_entry *entry);

/* Starts as {0}. After any failure it is wrong, and must be cleared. */
struct tiff_refcounts {
    bool surveyed;
    struct tiff_coverage references;
    struct tiff_sum_tree pointers;  /* from a target's offset and a referrer's id to pointer kinds */
    struct tiff_dir_refs *dir_refs; /* by a directory's id */
    size_t dir_capacity;
    struct tiff_index_rows index;
    uint64_t surveyed_size;    /* the file's size when scanned; guessed lengths stop there */
    uint64_t reserved_end;     /* if the file ends inside a next pointer, appends start after it */
    uint64_t budget;           /* how many more references the scan may count */
    uint64_t ceiling;          /* the file size at which a broken pointer would become valid */
    tiff_extents gaps;         /* what nothing referred to when scanned, in order, without mere padding */
    bool has_hidden_refs;      /* a vendor, a maker note or an unknown tag may refer to bytes of those gaps */
    bool has_page_numbers;     /* some page has, or has had, the tag PageNumber */
    struct tiff_error blocker; /* why an edit needs `repair`; its code is 0 if none does */
};

bool tiff_refcounts_survey(struct tiff_refcounts *refcounts, struct tiff_file *file,
                           struct tiff_error *error);
void tiff_refcounts_clear(struct tiff_refcounts *refcounts);

/* Bytes that changed directories no longer refer to. Others may still refer to them. */
struct tiff_released {
    struct tiff_extent_set certain;
    struct tiff_extent_set guessed; /* only a guessed length covered these */
};

/* Recounts the directory's references; a removed one has none. Segments and other data are recounted only
 * `with_data`. Adds the old references to `released`. */
bool tiff_refcounts_update(struct tiff_refcounts *refcounts, struct tiff_dir *dir, bool with_data,
                           struct tiff_released *released, struct tiff_error *error);

/* A directory that points to another. */
struct tiff_referrer {
    struct tiff_dir *dir;
    unsigned kinds;
};

/* Iterates over the directories that point to `offset`. `referrer` starts as {0}. False after the last. */
bool tiff_refcounts_next_referrer(const struct tiff_refcounts *refcounts, uint64_t offset,
                                  struct tiff_referrer *referrer);
