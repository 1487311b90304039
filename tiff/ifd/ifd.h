/* One directory as the file stores it: its entries, without their values. Immutable, so thread-safe. */
#pragma once

#include "tiff/ifd/codes.h"
#include "tiff/ifd/header.h"

enum { TIFF_MAX_ENTRIES = 65535, TIFF_HIGH_WORD_SIZE = 4 };

enum tiff_entry_state { TIFF_ENTRY_OK, TIFF_ENTRY_UNKNOWN_TYPE, TIFF_ENTRY_OUTSIDE_FILE };

struct tiff_entry {
    uint16_t code, type;
    uint16_t repeat; /* how many earlier entries have this code */
    uint8_t state;   /* enum tiff_entry_state */
    bool is_inline;  /* the value is in `field` (also set for an unknown type, whose size is 0) */
    uint64_t count;
    uint64_t size;     /* of the value, in bytes; saturated */
    uint64_t offset;   /* of the value; inside the entry if it is inline */
    uint64_t position; /* of the entry */
    uint8_t field[8];  /* the value field as stored */
};

struct tiff_ifd {
    struct tiff_source *source;
    struct tiff_format format;
    uint64_t offset;
    uint64_t size;          /* as its counter states: counter, entries and next pointer */
    uint64_t next;          /* 0 at the end of a chain, or where the file ends before the pointer does */
    uint64_t next_position; /* where that pointer is stored */
    bool cut_short;         /* the file ends inside it; `entries` has only the complete ones */
    bool has_high_words;    /* of the next pointer and of each value field; `size` includes them */
    size_t count;
    const uint16_t *by_code; /* indexes of `entries`, ordered by code and then by repeat */
    struct tiff_entry entries[];
};

/* The caller frees the result. */
struct tiff_ifd *tiff_ifd_read(struct tiff_source *source, struct tiff_format format, uint64_t offset,
                               struct tiff_error *error);

/* The same, and corrects the entries where the file's writer departs from TIFF. */
struct tiff_quirks;
struct tiff_ifd *tiff_ifd_read_with(struct tiff_source *source, struct tiff_format format,
                                    const struct tiff_quirks *quirks, uint64_t offset,
                                    struct tiff_error *error);

/* Whether the entry is stored as one LONG or IFD with a high word, and shown as one LONG8 or IFD8. */
static inline bool tiff_entry_is_widened(const struct tiff_ifd *ifd, const struct tiff_entry *entry)
{
    return entry->is_inline && entry->size > tiff_pointer_size(ifd->format);
}

/* Sets `whole` if all the entries that the counter at `offset` announces lie inside the file. */
bool tiff_ifd_fits(struct tiff_source *source, struct tiff_format format, uint64_t offset, bool *whole,
                   struct tiff_error *error);

/* An empty directory, at offset 0. The caller frees it. */
struct tiff_ifd *tiff_ifd_empty(struct tiff_source *source, struct tiff_format format,
                                struct tiff_error *error);

/* Parses the entry stored as `bytes` at `position`. Leaves `repeat` 0. */
void tiff_entry_parse(const uint8_t *bytes, uint64_t position, struct tiff_format format, uint64_t file_size,
                      struct tiff_entry *entry);

/* For `count` sorted entries that are about to be written. Some writers leave entries that are all zeros, and
 * ExifTool ignores a directory that starts with one, so this moves them to the end. */
void tiff_entries_put_blanks_last(uint8_t *bytes, size_t count, struct tiff_format format);

/* The first entry with this code, or its repeat number `repeat`, whatever its state. NULL if there is
 * none. */
const struct tiff_entry *tiff_ifd_find(const struct tiff_ifd *ifd, uint16_t code);
const struct tiff_entry *tiff_ifd_find_repeat(const struct tiff_ifd *ifd, uint16_t code, uint16_t repeat);
