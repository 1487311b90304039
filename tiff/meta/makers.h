/* What is known of each camera maker's notes. Thread-safe. */
#pragma once

#include "tiff/ifd/ifd.h"

enum { TIFF_NOTE_HEADER_SIZE = 20 };

struct tiff_maker {
    const char *make; /* how the Make tag starts, for a note without a header; NULL if each has one */
    const struct tiff_tag_table *tags; /* where two have one name, the first that a note has gets it */
    /* The names in the directory that one tag points to. */
    uint16_t child_code;
    const struct tiff_tag_table *child_tags;
    /* Optional: whether a tag holds, or points to, a directory. */
    bool (*has_directory)(uint16_t code);
    /* Optional: replaces each scrambled value with an inline one that says what is meant. */
    void (*decode)(struct tiff_ifd *ifd);
    bool no_next_pointer; /* the values follow the last entry directly */
};

struct tiff_note_header {
    const char *mark;
    unsigned mark_size;
    unsigned directory_at;
    int base_at;    /* within the note; -1: pointers count from the start of the file */
    int order_at;   /* of "II" or "MM"; -1 if the order is not stated */
    int pointer_at; /* of the directory's offset, which then replaces `directory_at`; 0 if there is none */
    const struct tiff_maker *maker; /* NULL for one whose tags are not shown */
};

/* Never NULL: a note that starts with no known mark gets a header of size 0. */
const struct tiff_note_header *tiff_note_header_of(const uint8_t start[TIFF_NOTE_HEADER_SIZE]);

/* The maker of a note without a header, or NULL. */
const struct tiff_maker *tiff_maker_of_make(const char *make);
