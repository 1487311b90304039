/* A table of findings, merged into one row for each code in each directory. Only adding is thread-safe. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/ifd/ifd.h"
#include "tiff/ifd/tree.h"
#include "tiff/tags/tags.h"

enum tiff_severity { TIFF_ERROR, TIFF_WARNING, TIFF_NOTE };

enum tiff_finding_code {
    TIFF_FOUND_TRAILING_DATA,
    TIFF_FOUND_GAP_DATA,
    TIFF_FOUND_ORPHAN_IFD,
    TIFF_FOUND_HIDDEN_TEXT,
    TIFF_FOUND_INLINE_SLACK,
    TIFF_FOUND_OVERLAP,
    TIFF_FOUND_IFD_LOOP,
    TIFF_FOUND_OUT_OF_FILE,
    TIFF_FOUND_DUPLICATE_TAG,
    TIFF_FOUND_UNSORTED_TAGS,
    TIFF_FOUND_MISALIGNED,
    TIFF_FOUND_BAD_TYPE,
    TIFF_FOUND_BAD_COUNT,
    TIFF_FOUND_MISSING_TAG,
    TIFF_FOUND_HIDDEN_ROWS,
    TIFF_FOUND_BAD_SEGMENT,
    TIFF_FOUND_SEGMENT_SLACK,
    TIFF_FOUND_HIDDEN_PIXELS,
    TIFF_FOUND_PREVIEW_DIFFERS,
    TIFF_FOUND_BAD_IFD,
    TIFF_FOUND_BAD_LAYOUT,
    TIFF_FOUND_BAD_BLOCK,
    TIFF_FOUND_FREE_DATA,
    TIFF_FOUND_NOT_EXAMINED,
    TIFF_FOUND_DIALECT_MISMATCH,
};

enum { TIFF_SITE_PATH_SIZE = TIFF_PATH_SIZE + 96, TIFF_QUOTED_BYTES = 60 };

/* Where something was found. */
struct tiff_site {
    const struct tiff_dir *dir; /* whose row it joins; NULL for the file as a whole */
    uint64_t offset;
    uint64_t topic; /* a row keeps one sentence for each format string and topic, such as a tag's code */
    char path[TIFF_SITE_PATH_SIZE];
};

/* A directory, or the file of it named by `part` ("strips/3"; else NULL). With no directory, ".". */
struct tiff_site tiff_site_in(const struct tiff_dir *dir, const char *part, uint64_t offset);

/* An entry's file in tags/, or its directory if it has none. Also writes the tag's name to `name`. */
struct tiff_site tiff_site_of_entry(const struct tiff_dir *dir, const struct tiff_entry *entry,
                                    uint64_t offset, char name[TIFF_TAG_NAME_SIZE]);

/* The same site, for a harmless habit of the writer: all pages then share one row. */
struct tiff_site tiff_site_of_habit(struct tiff_site site);

struct tiff_findings *tiff_findings_new(struct tiff_error *error);
void tiff_findings_free(struct tiff_findings *findings);

/* `format` gives a whole sentence. If memory runs out, tiff_findings_render() fails later. */
void tiff_findings_add(struct tiff_findings *findings, enum tiff_severity severity,
                       enum tiff_finding_code code, const struct tiff_site *site, const char *format, ...)
    TIFF_PRINTF(5, 6);

/* Adds findings.tsv, the most severe rows first. Nothing may be added afterwards. */
bool tiff_findings_render(struct tiff_findings *findings, struct tiff_buffer *out, struct tiff_error *error);

/* For sentences: "1 byte" or "12 bytes"; and the start of bytes from the file, escaped and in quotes. */
struct tiff_phrase {
    char text[TIFF_QUOTED_BYTES * 4 + 32];
};
struct tiff_phrase tiff_counted(uint64_t count, const char *noun);
struct tiff_phrase tiff_quoted(const uint8_t *bytes, size_t size);
