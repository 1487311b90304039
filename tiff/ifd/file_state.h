/* The state of an open TIFF that all layers share. Reading is thread-safe; a commit needs exclusive
 * access. */
#pragma once

#include "tiff/base/lazy.h"
#include "tiff/base/pool.h"
#include "tiff/ifd/header.h"

struct tiff_options {
    uint64_t cache_size;  /* the limit on cached decoded segments, in bytes */
    uint64_t max_segment; /* the largest compressed segment that is decoded */
    unsigned threads;     /* 0: one for each core */
    /* Shared by the files of a process. Where NULL, the file makes its own from `cache_size` or `threads`. */
    struct tiff_cache *cache;
    struct tiff_pool *pool;
    const char *name; /* the file's name or path, or NULL; only read while the file is opened */
    bool salvage;     /* what does not decode reads as zeros, and is reported */
    /* Called, from any thread, for problems that do not fail a call. `path` is as from tiff_dir_path(). */
    void (*report)(void *context, const char *path, const char *message);
    void *report_context;
};

#define TIFF_DEFAULT_OPTIONS ((struct tiff_options){.cache_size = 256 << 20, .max_segment = 1 << 30})

/* How a vendor's file departs from TIFF, for the layers below dialect/. All zeros for a standard file. */
struct tiff_quirks {
    uint8_t second_pointer_at; /* the header is longer, and ends with a second IFD pointer at this offset */
    uint16_t raw_offset_tag;   /* points to data whose length no tag gives */
    const struct tiff_tag_table *own_tags;       /* in a page, these codes have the vendor's meanings */
    uint16_t high_offsets_tag, high_lengths_tag; /* these list the high words of the segments' two lists */
    uint16_t restarts_tag, high_restarts_tag;    /* a lone JPEG strip is read in pieces, which these list */
    bool passes_4_gib;    /* a classic file may be larger than 4 GiB, and can still be edited */
    bool wide_pointers;   /* the header and each directory are followed by the high words of their pointers */
    bool wrapped_offsets; /* the tags hold only the low word of each segment's offset; see `wraps` */
    bool depths_behind_offset; /* two BitsPerSample values may be behind an offset, although they fit */
    bool counts_are_decoded;   /* a compressed segment's byte count may be its size when decoded */
    bool loose_images;         /* directories need not describe their images as TIFF requires */
    bool framed_segments; /* each segment is preceded by its size, and followed by its last bytes again */
};

struct tiff_sibling {
    struct tiff_source *source; /* NULL if there is no such file, or it may not be shown */
    struct tiff_file *file;     /* NULL also if it is no TIFF */
};

/* How a file asks its owner for another in the same folder, by a plain name. The answer is never edited, and
 * lasts until the file that asked is closed. Thread-safe. */
struct tiff_siblings {
    bool (*find)(struct tiff_siblings *siblings, const char *name, struct tiff_sibling *found,
                 struct tiff_error *error);
};

struct tiff_file {
    struct tiff_source *source;
    char name[256]; /* without its folder, or ""; a description may name the file */
    struct tiff_header header;
    struct tiff_quirks quirks;
    uint32_t dialects;            /* as from tiff_dialects_of() */
    struct tiff_error undetected; /* why the dialects are unknown; its code is 0 if they are known */
    /* With `wrapped_offsets`: by a page's number, the high word of its first segment's offset. */
    uint32_t *wraps;
    size_t wrap_count; /* 0 if they could not be worked out */
    struct tiff_options options;
    struct tiff_siblings *siblings; /* NULL, unless the owner sets it before the series are read */
    struct tiff_tree *tree;
    struct tiff_images *images;
    struct tiff_lazy series;                 /* cached by dialect/series.h */
    struct tiff_series_list *earlier_series; /* as they were before the last edits */
    struct tiff_cache *cache;
    struct tiff_pool *pool;
    struct tiff_file *embedded; /* a list, through this field, of those that image/embedded.h has made */
    uint64_t id;                /* among the files that share the cache */
    struct tiff_jobs jobs;      /* of this file, on the pool */
};
