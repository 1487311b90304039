/* Reading tags.txt back. Thread-safe. */
#pragma once

#include "tiff/meta/tag_text/value_parse.h"

enum tiff_request_kind {
    TIFF_REQUEST_TEXT,  /* as tags/NAME has it, decoded and without its closing line end */
    TIFF_REQUEST_BYTES, /* as rawtags/NAME has it */
    TIFF_REQUEST_KEEP,
    TIFF_REQUEST_REMOVE,
};

/* What a save asks for one tag. */
struct tiff_request {
    enum tiff_request_kind kind;
    uint16_t code, repeat;
    uint16_t type; /* 0 unless it is stated */
    struct tiff_span text;
    bool open_ended;   /* more text may follow, so it is checked but not saved */
    bool may_continue; /* more lines may follow, though the text could be saved as it is */
    bool is_raw;       /* a removal through rawtags/ */
    const char *warning;
};

/* Receives the lines of tags.txt. */
struct tiff_page_reader {
    const struct tiff_dir *dir;
    uint16_t (*type_of)(void *context, uint16_t code, uint16_t repeat);
    bool (*take)(void *context, const struct tiff_request *request, struct tiff_error *error);
    void *context;
};

/* Calls `take` for each line of the decoded `text`. Sets `complete` if the text is a whole tags.txt, with its
 * "# end" line: the tags that have no line are then to be removed. */
bool tiff_page_parse(const struct tiff_page_reader *reader, struct tiff_span text, enum tiff_text_part part,
                     bool *complete, struct tiff_error *error);

/* The next line, without its line end. Sets `closed` if it has one. */
struct tiff_span tiff_page_take_line(struct tiff_span *rest, bool *closed);

/* Whether the line is "# end"; and whether one of the lines is. */
bool tiff_page_is_end_mark(struct tiff_span line);
bool tiff_page_has_end(struct tiff_span text);
