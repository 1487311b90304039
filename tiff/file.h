/* An open TIFF. Any number of threads may read through it at once; an edit needs it to itself. */
#pragma once

#include "tiff/ifd/header.h"

struct tiff_dir;

struct tiff_options {
    uint64_t cache_size;  /* decoded bytes kept */
    uint64_t max_segment; /* the largest compressed segment that is decoded */
    unsigned threads;     /* 0: one a core */
    bool salvage;         /* what does not decode reads as zeros, and is reported */
    /* Told of problems that fail no call, from any thread. `path` is as from tiff_dir_path(). */
    void (*report)(void *context, const char *path, const char *message);
    void *report_context;
};

#define TIFF_DEFAULT_OPTIONS ((struct tiff_options){.cache_size = 256 << 20, .max_segment = 1 << 30})

struct tiff_file {
    struct tiff_source *source;
    struct tiff_header header;
    struct tiff_options options;
    struct tiff_tree *tree;
    struct tiff_images *images;
    struct tiff_cache *cache;
    struct tiff_pool *pool;
};

/* Reads only the header, and starts no thread. The source stays the caller's, and must outlive the file. */
struct tiff_file *tiff_file_open(struct tiff_source *source, const struct tiff_options *options,
                                 struct tiff_error *error);
void tiff_file_close(struct tiff_file *file);

/* Reports a problem with `dir`, or with a part of it such as "strips/3" (else NULL). */
void tiff_report(const struct tiff_dir *dir, const char *part, const char *format, ...) TIFF_PRINTF(3, 4);
