/* The names of IPTC's datasets, and their values as text. Thread-safe. */
#pragma once

#include "tiff/meta/text_input.h"

/* A key is the record's number times 256, plus the dataset's. */
enum { IPTC_CHARACTER_SET = 1 << 8 | 90, IPTC_RECORD_VERSION = 2 << 8, IPTC_NAME_SIZE = 32 };

#define IPTC_UTF8_MARK "\x1B%G"

enum iptc_type {
    IPTC_TEXT,
    IPTC_LIST,
    IPTC_BYTES,
    IPTC_DIGITS,
    IPTC_DATE,
    IPTC_TIME,
    IPTC_SHORT,
    IPTC_CHARSET
};

struct iptc_dataset {
    uint16_t key;
    const char *name; /* NULL for an unknown one, which is taken as text */
    enum iptc_type type;
    uint16_t longest; /* in bytes, by the standard; 0 if it sets no limit */
};

struct iptc_dataset iptc_dataset_of(uint16_t key);

/* "By-line", or "2:199". Returns `out`. */
const char *iptc_dataset_name(uint16_t key, char out[IPTC_NAME_SIZE]);

/* The reverse, in any letter case and with or without hyphens. Fails as a format's `resolve` does. */
bool iptc_dataset_resolve(const char *name, uint16_t *key, struct tiff_error *error);

/* Whether the value is text, in whichever encoding. */
bool iptc_is_text(const struct iptc_dataset *dataset, struct tiff_span stored);

void iptc_value_show(const struct iptc_dataset *dataset, struct tiff_span stored, struct tiff_buffer *out);

/* Adds the bytes for one typed value, or refuses it with EINVAL. May set `warning`. */
bool iptc_value_store(const struct iptc_dataset *dataset, struct tiff_span text, struct tiff_buffer *out,
                      struct tiff_error *warning, struct tiff_error *error);
