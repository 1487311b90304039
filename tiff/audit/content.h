/* Describes what a range of the source contains. Thread-safe. */
#pragma once

#include "tiff/audit/audit.h"
#include "tiff/audit/findings.h"

struct tiff_content {
    const char *extension;          /* zip, jpg, png, pdf, txt or bin */
    const char *format;             /* "a ZIP archive", where it starts as a known kind of file; else NULL */
    struct tiff_phrase description; /* `the start of a ZIP archive`, `the text "..."` */
};

/* The offset of the first byte from `offset` up to `end` that is not zero; else `end`. */
bool tiff_skip_zeros(struct tiff_source *source, uint64_t offset, uint64_t end, uint64_t *data,
                     struct tiff_error *error);

/* `data` is the extent's first byte that is not zero, or its end. */
bool tiff_content_of(struct tiff_source *source, struct tiff_extent extent, uint64_t data,
                     struct tiff_content *content, struct tiff_error *error);
