/* Bytes in and out. All I/O passes through here, so a test can fail any call or cut the power.
 * Reads, and asking for changes, are thread-safe. One thread at a time may make the other calls. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "tiff/base/buffer.h"
#include "tiff/base/error.h"

struct tiff_source;

/* Each transfers all that is asked, or fails. `sync`, and those after `close`, may be NULL. */
struct tiff_source_ops {
    bool (*read)(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                 struct tiff_error *error);
    bool (*write)(struct tiff_source *source, uint64_t offset, const void *bytes, size_t size,
                  struct tiff_error *error);
    bool (*sync)(struct tiff_source *source, struct tiff_error *error);
    bool (*truncate)(struct tiff_source *source, uint64_t size, struct tiff_error *error);
    void (*close)(struct tiff_source *source);
    bool (*changed_elsewhere)(struct tiff_source *source);
    uint64_t (*room)(struct tiff_source *source);
    uint64_t (*next_data)(struct tiff_source *source, uint64_t offset);
    /* For a source that is opened for writing, and locked, only while it is edited. */
    bool (*begin_editing)(struct tiff_source *source, struct tiff_error *error);
    void (*end_editing)(struct tiff_source *source);
};

struct tiff_source {
    const struct tiff_source_ops *ops;
    _Atomic uint64_t size;    /* updated by tiff_source_write() and tiff_source_truncate() */
    int fd;                   /* for splicing, or -1 */
    uint64_t fd_offset;       /* where byte 0 lies in `fd` */
    _Atomic uint32_t changes; /* how many tiff_source_changed_elsewhere() has seen */
};

/* The bytes of a file or block device from `start` on. Takes over `fd`, unless it fails. */
struct tiff_source *tiff_source_from_fd(int fd, uint64_t start, struct tiff_error *error);

/* Locks a file against other writers. EBUSY if another has it, and ENOLCK where there are no locks. */
bool tiff_lock_file(int fd, struct tiff_error *error);

/* A writable copy of `bytes` in memory, and the current contents of such a source. */
struct tiff_source *tiff_source_from_memory(const void *bytes, size_t size, struct tiff_error *error);
const uint8_t *tiff_source_memory(const struct tiff_source *source);

/* Reads as `base` does, but keeps all writes in memory. `base` stays the caller's, and must outlive it. */
struct tiff_source *tiff_source_overlay(struct tiff_source *base, struct tiff_error *error);

void tiff_source_close(struct tiff_source *source);

/* EIO if the range passes the end. */
bool tiff_source_read(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                      struct tiff_error *error);
/* Like tiff_source_read(), but appends to a buffer. Checks the range before it allocates. */
bool tiff_source_append_to(struct tiff_source *source, uint64_t offset, uint64_t size,
                           struct tiff_buffer *out, struct tiff_error *error);

/* A failed write may have written some of its bytes, and lengthened the file beyond `size`. */
bool tiff_source_write(struct tiff_source *source, uint64_t offset, const void *bytes, size_t size,
                       struct tiff_error *error);
bool tiff_source_sync(struct tiff_source *source, struct tiff_error *error);
bool tiff_source_truncate(struct tiff_source *source, uint64_t size, struct tiff_error *error);

/* Whether another program has changed, replaced or deleted the file since it was opened. A change to
 * its mode, owner or extended attributes does not count. */
bool tiff_source_changed_elsewhere(struct tiff_source *source);

/* The editor calls the first before it writes, as often as it likes. Its owner calls the second. */
bool tiff_source_begin_editing(struct tiff_source *source, struct tiff_error *error);
void tiff_source_end_editing(struct tiff_source *source);

/* How many bytes the file can still grow by; UINT64_MAX if that is unknown. */
uint64_t tiff_source_room(struct tiff_source *source);

/* Skips a hole: every byte from `offset` up to the result is zero. */
uint64_t tiff_source_next_data(struct tiff_source *source, uint64_t offset);
