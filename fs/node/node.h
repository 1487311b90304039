/* A file or folder of the tree. A node_kind is a small table of operations, and a node is a value that
 * names one file of that kind. The caller holds the volume's lock, exclusively for "Editing". */
#pragma once

#include "fs/volume/volume.h"
#include "tiff/io/view.h"
#include "tiff/meta/text_input.h"

enum { NODE_NAME_SIZE = 256 };

/* An edit may delete what a node names, and its operations then fail with ENOENT. Whoever keeps one holds a
 * reference to its volume. */
struct node {
    struct volume *volume;
    const struct node_kind *kind;
    struct tiff_dir *dir; /* NULL outside the directories */
    uint64_t index;       /* defined by the kind: a segment, a sample or a tag */
};

/* Takes a folder's entries, in order. */
struct listing {
    /* The folder chooses the positions, which rise and stay below 2^62. Entries before `start` are not
     * wanted. */
    uint64_t start;
    bool (*add)(struct listing *listing, uint64_t position, const char *name, const struct node *node);
};

/* Returns false once no more are wanted, which is no failure. Skips positions before `start`. */
bool listing_add(struct listing *listing, uint64_t position, const char *name, struct node node);

/* An entry that a folder has by a fixed name. It inherits the folder's `dir` and `index`. */
struct node_child {
    const char *name;
    const struct node_kind *kind;
};

struct node_kind {
    const char *name; /* unique; st_ino comes from it */

    /* Optional, for a folder with `lookup`: whether another file could have this name in it. See
     * node_could_exist(). */
    bool (*could_exist)(const struct node *folder, const char *name);

    /* Optional, for a fixed child: whether it is there. Fails with ENOENT if not. */
    bool (*exists)(const struct node *node, struct tiff_error *error);

    /* A folder has fixed children, ended by {NULL}, or else `lookup` and `list`. */
    const struct node_child *children;
    bool (*lookup)(const struct node *folder, const char *name, struct node *found, struct tiff_error *error);
    bool (*list)(const struct node *folder, struct listing *listing, struct tiff_error *error);
    /* The sizes of its files are expensive to compute, so READDIRPLUS leaves them out. */
    bool costly;
    /* What is below it also shows unreferenced bytes, so it waits for a long edit to end. */
    bool reads_all_bytes;

    /* A file is rendered whole, or is a range of the source, or is a view. */
    bool (*render)(const struct node *node, struct tiff_buffer *out, struct tiff_error *error);
    bool (*extent)(const struct node *node, struct tiff_extent *extent, struct tiff_error *error);
    struct tiff_view *(*open)(const struct node *node, struct tiff_error *error);
    /* Optional: a quicker way to the size than to render or open. */
    bool (*size)(const struct node *node, uint64_t *size, struct tiff_error *error);
    bool mappable;   /* read-only, but mmap works on a writable mount too */
    bool read_whole; /* its readers take it in one piece, so it bypasses the page cache at any size */
    bool grows;      /* it changes without an edit, so nothing of it may be cached */

    bool is_volatile; /* it changes without an edit, but each open file keeps the state that it first read */
    bool is_unopened; /* in a listing, stands for the top of the volume whose id is `index` */

    /* Optional, where the volume has no file: the mode, owner and times that this node mirrors, and an open
     * file that has its ACL, or -1. `fd` may be NULL. */
    bool (*status)(const struct node *node, struct stat *status, int *fd, struct tiff_error *error);

    /* Optional: adds each extended attribute with node_add_attribute(). */
    bool (*attributes)(const struct node *node, struct tiff_buffer *out, struct tiff_error *error);

    /* Editing. Each stages its changes in the caller's edit, and sees what is already staged there. None is
     * called on a read-only volume, or inside an orphan. */

    /* Optional: NULL, or why this node of the kind cannot be edited. */
    const char *(*read_only)(const struct node *node);

    /* A file that is drafted in memory. The text is never empty. Unless it is whole, the edit is only a trial
     * (early_check.h). */
    bool (*save)(const struct node *node, struct tiff_edit *edit, struct tiff_span text,
                 enum tiff_text_part part, struct tiff_error *error);
    /* Or a file with its own kind of draft, which all open handles share. It can be mapped, unless it is
     * `never_mapped`. */
    struct draft *(*draft)(const struct node *node, struct tiff_error *error);

    bool never_mapped;

    /* unlink or rmdir. */
    bool (*remove)(const struct node *node, struct tiff_edit *edit, struct tiff_error *error);

    /* Optional: gives `to`, which may not exist yet, the contents of this file and deletes it. */
    bool (*move)(const struct node *node, const struct node *to, struct tiff_edit *edit,
                 struct tiff_error *error);

    /* For a folder: the file that saving under a new `name` would make. Fails with ENOENT where the name is
     * free for a scratch file, and with another errno to refuse it. `temporary`: made as mkstemp does. */
    bool (*create)(const struct node *folder, const char *name, bool temporary, struct node *made,
                   struct tiff_error *error);
    /* Optional, for a folder: whether an editor's file that starts with these bytes is `made` after all. */
    bool (*takes_content)(const struct node *folder, const char *name, struct tiff_span start,
                          struct node *made);
    bool takes_any_name; /* `create` has no fixed list of names */
    bool (*make_folder)(const struct node *folder, const char *name, struct node *made,
                        struct tiff_error *error);
};

/* Helpers for implementing a kind. */

/* Another node of the same volume. */
static inline struct node node_in(const struct node *other, const struct node_kind *kind,
                                  struct tiff_dir *dir, uint64_t index)
{
    return (struct node){other->volume, kind, dir, index};
}

/* ENOENT, which is never logged. */
#define node_absent(error) tiff_fail(error, ENOENT, "no such file or folder")

/* Whether a name is letters and digits with a letter first, and so more likely a typo than an
 * editor's temporary file. */
bool node_is_plain_word(const char *name);

/* Whether it is a swap, lock, backup or temporary file. `temporary`: made as mkstemp does. */
bool node_is_editors_file(const struct node *folder, const char *name, bool temporary);

/* The same by the name alone, whatever else the folder holds. */
bool node_has_editors_name(const char *name);

/* vim tests whether a folder is writable by creating 4913, then 5036, and so on. */
bool node_is_vim_probe(const char *name);

/* Parses a name of digits, however padded, followed by `suffix`. */
bool node_parse_number(const char *name, const char *suffix, uint64_t *number);

/* Formats `number`, zero-padded to the width of `count` - 1, followed by `suffix`. Returns `out`. */
const char *node_spell_number(uint64_t number, uint64_t count, const char *suffix, char out[NODE_NAME_SIZE]);

void node_add_attribute(struct tiff_buffer *out, const char *name, const char *format, ...) TIFF_PRINTF(3, 4);

/* Operations on any node. */

/* The attributes are pairs of C strings: a name, and its value. */
bool node_attributes(const struct node *node, struct tiff_buffer *out, struct tiff_error *error);

bool node_is_folder(const struct node *node);
bool node_is_writable(const struct node *node);
bool node_is_mappable(const struct node *node); /* on a writable mount too */
/* EROFS on a read-only volume, inside an orphan, and where the kind says so. */
bool node_check_editable(const struct node *node, struct tiff_error *error);
/* Whether the name is one that such a folder can have, though this one may not: a fixed child, or a number.
 */
bool node_could_exist(const struct node *folder, const char *name);
bool node_equal(const struct node *a, const struct node *b);
/* Where these two find a node of another volume, it comes with a reference to that, for node_leave(). */
bool node_lookup(const struct node *folder, const char *name, struct node *found, struct tiff_error *error);
bool node_resolve(struct node root, const char *path, struct node *found, struct tiff_error *error);
void node_leave(const struct node *start, const struct node *found);
bool node_list(const struct node *folder, struct listing *listing, struct tiff_error *error);
bool node_size(const struct node *node, uint64_t *size, struct tiff_error *error);
struct tiff_view *node_open(const struct node *node, struct tiff_error *error);
/* Adds all of a file to `out`. */
bool node_read(const struct node *node, struct tiff_buffer *out, struct tiff_error *error);
