/* A file in memory, opened as the daemon opens one. Each call fails the test unless it succeeds. */
#pragma once

#include "fs/nodes/root.h"
#include "tests/support/builder.h"

struct sample {
    struct tiff_source *source; /* tiff_source_memory() gives its bytes */
    struct tiff_file *file;
    struct volume *volume;
    struct tiff_buffer result; /* of the latest call that returns text or bytes */
};

struct sample_options {
    bool writable, salvage;
    struct tiff_edit_options edit;
    uint64_t cache_size, max_segment; /* 0: the default */
};

#define READ_ONLY ((struct sample_options){0})
#define WRITABLE ((struct sample_options){.writable = true})

void sample_open(struct sample *sample, const void *bytes, size_t size, struct sample_options options);
/* Takes over the source. */
void sample_open_source(struct sample *sample, struct tiff_source *source, struct sample_options options);
/* Frees the builder. */
void sample_open_built(struct sample *sample, struct builder *builder, struct sample_options options);
void sample_close(struct sample *sample);

/* A file of the tree, whole, with a NUL after it; `result.size` is its size, which must be stat's. */
const char *sample_read(struct sample *sample, const char *path);
/* A folder's names, each followed by a space. */
const char *sample_list(struct sample *sample, const char *path);
bool sample_has(struct sample *sample, const char *path);

/* These may fail. The first leaves the bytes in `result`; the second saves as `cat > path` would. */
bool sample_try_read(struct sample *sample, const char *path, struct tiff_error *error);
bool sample_try_save(struct sample *sample, const char *path, const void *bytes, size_t size,
                     struct tiff_error *error);
/* Adds the save to an edit of the caller's. */
bool sample_stage(struct sample *sample, struct tiff_edit *edit, const char *path, const void *bytes,
                  size_t size, struct tiff_error *error);
bool sample_try_remove(struct sample *sample, const char *path, struct tiff_error *error);
bool sample_try_make_folder(struct sample *sample, const char *path, struct tiff_error *error);

/* Where the variable TIFFFS_SEEDS names a folder, stores the bytes in its subfolder `target`, as a seed for
 * that fuzzer. sample_open() does so for the target "tree". */
void sample_keep_seed(const char *target, const void *bytes, size_t size);
