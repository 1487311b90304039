/* A file or folder of the tree. A kind of node is a small table of what it can do; a node is a value that
 * names one of that kind. The caller holds the volume's lock: alone, for the calls under "Editing". */
#pragma once

#include "fs/volume/volume.h"
#include "tiff/io/view.h"

enum { NODE_NAME_SIZE = 256 };

/* It may outlive what it names, as edits go by: its kind then answers ENOENT. */
struct node {
    const struct node_kind *kind;
    struct tiff_dir *dir; /* NULL outside the directories */
    uint64_t index;       /* the kind's own: a segment, a sample, a tag */
};

/* Takes a folder's entries, in order. */
struct listing {
    /* Positions are the folder's own, rising and below 2^62. Entries before `start` are not wanted. */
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

/* Text or bytes that are being saved. */
struct node_content {
    const uint8_t *bytes;
    size_t size;
};

struct node_kind {
    /* Optional, for a fixed child: whether it is there. Fails with ENOENT if not. */
    bool (*exists)(struct volume *volume, const struct node *node, struct tiff_error *error);

    /* A folder has fixed children, ended by {NULL}; or the two calls. */
    const struct node_child *children;
    bool (*lookup)(struct volume *volume, const struct node *folder, const char *name, struct node *found,
                   struct tiff_error *error);
    bool (*list)(struct volume *volume, const struct node *folder, struct listing *listing,
                 struct tiff_error *error);
    /* Optional, for a folder whose contents cost much: tools that walk the tree are given no sizes ahead. */
    bool costly;

    /* A file is rendered whole, or is a range of the source, or is a view. */
    bool (*render)(struct volume *volume, const struct node *node, struct tiff_buffer *out,
                   struct tiff_error *error);
    bool (*extent)(struct volume *volume, const struct node *node, struct tiff_extent *extent,
                   struct tiff_error *error);
    struct tiff_view *(*open)(struct volume *volume, const struct node *node, struct tiff_error *error);
    /* Optional: a quicker way to the size than to render or open. */
    bool (*size)(struct volume *volume, const struct node *node, uint64_t *size, struct tiff_error *error);
    bool mappable; /* it is mapped as those with a draft are, though it cannot be written */
    bool grows;    /* it changes without an edit, so nothing of it may be cached */

    /* Optional: adds each extended attribute with node_add_attribute(). */
    bool (*attributes)(struct volume *volume, const struct node *node, struct tiff_buffer *out,
                       struct tiff_error *error);

    /* Editing. None is called on a read-only volume, or inside an orphan. */

    /* A file that is drafted in memory. `save` never gets empty content. `check` is optional: after each
     * write it gets the content up to that write's end, and fails once no continuation could be saved, or
     * a complete line would be refused. Its first `checked` bytes have passed before, unchanged. */
    bool (*check)(struct volume *volume, const struct node *node, struct node_content content, size_t checked,
                  struct tiff_error *error);
    bool (*save)(struct volume *volume, const struct node *node, struct node_content content,
                 struct tiff_error *error);
    /* Or a file with a draft of its own, which all who have it open share; it may be mapped. */
    struct draft *(*draft)(struct volume *volume, const struct node *node, struct tiff_error *error);

    /* unlink or rmdir. */
    bool (*remove)(struct volume *volume, const struct node *node, struct tiff_error *error);

    /* Optional: gives `to`, which may not exist yet, the contents of this file and deletes it, as one edit.
     */
    bool (*move)(struct volume *volume, const struct node *node, const struct node *to,
                 struct tiff_error *error);

    /* For a folder: the file that saving under a new `name` would make. Fails with ENOENT where the name is
     * free for a scratch file, and with another errno to refuse it. `temporary`: made as mkstemp does. */
    bool (*create)(struct volume *volume, const struct node *folder, const char *name, bool temporary,
                   struct node *made, struct tiff_error *error);
    bool (*make_folder)(struct volume *volume, const struct node *folder, const char *name, struct node *made,
                        struct tiff_error *error);
};

/* For the kinds. */

/* ENOENT, which is never logged. */
#define node_absent(error) tiff_fail(error, ENOENT, "no such file or folder")

/* Parses a name of digits, however padded, followed by `suffix`. */
bool node_parse_number(const char *name, const char *suffix, uint64_t *number);

/* Spells `number` as wide as the last of `count` numbers, followed by `suffix`. Returns `out`. */
const char *node_spell_number(uint64_t number, uint64_t count, const char *suffix, char out[NODE_NAME_SIZE]);

void node_add_attribute(struct tiff_buffer *out, const char *name, const char *format, ...) TIFF_PRINTF(3, 4);

/* For those who walk the tree. */

/* The attributes are pairs of C strings: a name, and its value. */
bool node_attributes(struct volume *volume, const struct node *node, struct tiff_buffer *out,
                     struct tiff_error *error);

struct node node_root(void);
bool node_is_folder(const struct node *node);
bool node_is_writable(const struct node *node);
bool node_is_mappable(const struct node *node); /* on a writable mount too */
/* EROFS on a read-only volume, and inside an orphan. */
bool node_check_editable(const struct volume *volume, const struct node *node, struct tiff_error *error);
bool node_equal(const struct node *a, const struct node *b);
bool node_lookup(struct volume *volume, const struct node *folder, const char *name, struct node *found,
                 struct tiff_error *error);
bool node_resolve(struct volume *volume, const char *path, struct node *found, struct tiff_error *error);
bool node_list(struct volume *volume, const struct node *folder, struct listing *listing,
               struct tiff_error *error);
bool node_size(struct volume *volume, const struct node *node, uint64_t *size, struct tiff_error *error);
struct tiff_view *node_open(struct volume *volume, const struct node *node, struct tiff_error *error);
