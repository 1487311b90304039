/* A shared library that is loaded on first use, because loading it would slow every start. Thread-safe. */
#pragma once

#include <stddef.h>

#include "tiff/base/error.h"

struct tiff_symbol {
    const char *name;
    void *pointer; /* to the function pointer that gets its address */
};

/* For a struct `table` whose members have the names of the library's functions. */
#define TIFF_SYMBOL(table, function)                                                                         \
    {                                                                                                        \
#function, (void *)&(table).function                                                                 \
    }

struct tiff_library {
    const char *name;      /* for messages */
    const char *soname;    /* as the dynamic loader knows it */
    const char *folder;    /* where it was at build time */
    const char *data_file; /* the one other file that it reads, or NULL */
    const struct tiff_symbol *symbols;
    size_t symbol_count;
    /* Optional. Opens `data_file`, so that the library needs no file afterwards. */
    bool (*start)(struct tiff_error *error);

    /* Start as 0. */
    _Atomic bool was_tried;
    struct tiff_error problem;
};

/* Loads it, fills in its function pointers and calls `start`, once in a process. A failure is remembered:
 * ENOTSUP, with the cause. The library is never unloaded. */
bool tiff_library_load(struct tiff_library *library, struct tiff_error *error);
