/* What a field is: where its copies are, and how they are read and written. Not thread-safe. */
#pragma once

#include "tiff/meta/date.h"
#include "tiff/write/fields/page.h"

enum { FIELD_MOST_COPIES = 32, FIELD_PLACE_SIZE = 96 };

/* A field's copies, the one to show first. Starts as {0}. */
struct field_copies {
    struct field_copy {
        char place[FIELD_PLACE_SIZE]; /* for messages */
        size_t start, size;           /* of its text, as fields/ would show it; empty if it is blank */
    } items[FIELD_MOST_COPIES];
    size_t count;
    struct tiff_buffer texts;
};

#define FIELD_AUTO_COPIES TIFF_CLEANUP(field_copies_free) struct field_copies

void field_copies_free(struct field_copies *copies);
void field_copies_add(struct field_copies *copies, const char *folder, const char *name,
                      struct tiff_span text);
struct tiff_span field_copy_text(const struct field_copies *copies, size_t index);

/* The first text that is not empty, or else an empty one. */
struct tiff_span field_copies_value(const struct field_copies *copies);

/* What is saved. Starts as {0}. */
struct field_value {
    struct tiff_buffer text; /* as fields/ will show it */
    struct tiff_error warning;
    /* The rest is its kind's own. */
    struct tiff_date date;
    struct tiff_span parts[2]; /* of the typed text */
    double numbers[2];
    unsigned unit;
};

struct field;

struct field_kind {
    bool (*read)(const struct field *field, const struct field_page *page, struct field_copies *out,
                 struct tiff_error *error);
    /* Whether two copies say the same, as far as each of them can. */
    bool (*agree)(struct tiff_span a, struct tiff_span b);
    bool (*parse)(const struct field *field, const struct field_page *page, struct tiff_span typed,
                  struct field_value *out, struct tiff_error *error);
    /* `is_new` if there is no copy yet. */
    bool (*save)(const struct field *field, const struct field_page *page, struct field_value *value,
                 bool is_new, struct tiff_error *error);
    /* NULL if it cannot be removed. */
    bool (*remove)(const struct field *field, const struct field_page *page, struct tiff_error *error);
};

extern const struct field_kind field_text, field_date, field_resolution, field_position;

enum field_lines { FIELD_ONE_TEXT, FIELD_NAMES, FIELD_KEYWORDS };

/* Unused places are 0. */
struct field {
    const char *name;
    const struct field_kind *kind;
    uint16_t tags[3]; /* for a date: its own, its zone's and its fraction's */
    const char *xmp[2];
    const char *iptc[2]; /* for a date: the day and the time */
    enum field_lines lines;
    bool starts_in_xmp;
};

/* Up to one with no name. */
extern const struct field FIELDS[];

bool field_read(const struct field *field, const struct field_page *page, struct field_copies *out,
                struct tiff_error *error);

/* Adds the field's copies in XMP. `convert` may be NULL where their text is shown as it is. */
void field_read_xmp(const struct field *field, const struct field_page *page,
                    void (*convert)(struct tiff_span text, struct tiff_buffer *out),
                    struct field_copies *out);

/* Removes the field's tags, properties and datasets. */
bool field_remove_all(const struct field *field, const struct field_page *page, struct tiff_error *error);
