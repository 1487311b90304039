/* How far the process's long work has come. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"

struct tiff_progress {
    const char *doing, *unit; /* "re-encoding", "segments" */
    uint64_t total;           /* 0 if it is not known */
    _Atomic uint64_t done;    /* the worker adds to it */
    struct tiff_progress *next;
};

/* Declares `name`, which is shown to the end of the scope. */
#define TIFF_PROGRESS(name, what, in, count)                                                                 \
    TIFF_CLEANUP(tiff_progress_end)                                                                          \
    struct tiff_progress name = {.doing = (what), .unit = (in), .total = (count)};                           \
    tiff_progress_begin(&(name))
void tiff_progress_begin(struct tiff_progress *progress);
void tiff_progress_end(struct tiff_progress *progress);

/* Adds "re-encoding: 12 of 40 segments (30%)" for the work that began first. False if there is none. */
bool tiff_progress_line(struct tiff_buffer *out);
