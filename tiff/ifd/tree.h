/* Which directories a file has: the main chain and all below it, found as they are asked for.
 * A page is found together with its descendants, depth first, so each directory has one place in the
 * tree whatever the order of asking. Thread-safe. */
#pragma once

#include "tiff/file.h"

enum { TIFF_MAX_DIRS = 1000000, TIFF_MAX_DEPTH = 16, TIFF_PATH_SIZE = 256 };

enum tiff_dir_kind {
    TIFF_DIR_EXIF,
    TIFF_DIR_GPS,
    TIFF_DIR_INTEROP,
    TIFF_DIR_SUB,
    TIFF_DIR_PAGE,
};
enum { TIFF_NAMED_CHILDREN = TIFF_DIR_INTEROP + 1 };

/* Where a pointer to a directory is stored. */
struct tiff_link {
    struct tiff_dir *from; /* NULL: the header */
    uint16_t code;         /* the tag; 0 for the pointer to the next directory */
    uint32_t slot;         /* which of the tag's values */
};

struct tiff_dir_list {
    struct tiff_dir **dirs; /* indexed by number; removed ones keep their place */
    size_t count, capacity;
};

struct tiff_children {
    struct tiff_dir *named[TIFF_NAMED_CHILDREN]; /* by kind; NULL or removed where there is none */
    struct tiff_dir_list subs;
};

/* A directory's identity. It lives until the file is closed, and keeps its name when edits move it. */
struct tiff_dir {
    struct tiff_file *file;
    struct tiff_dir *parent;        /* NULL for a page, and for the top of an orphan */
    struct tiff_children *children; /* NULL if it never had any */
    struct tiff_link link; /* by which it is first reached; after an edit, ask for the strays first */
    uint64_t offset;       /* 0 for one that is made and not yet written: it has no entries */
    uint32_t number;       /* among the pages, or among its parent's SubIFDs */
    uint32_t id;           /* unique in the file */
    uint32_t generation;   /* counts the edits to it */
    uint8_t kind;          /* enum tiff_dir_kind */
    uint8_t depth;
    bool orphan; /* nothing live points to it, or to an ancestor; never edited */
    bool removed;
};

enum tiff_stray_cause { TIFF_STRAY_REPEAT, TIFF_STRAY_OUTSIDE_FILE, TIFF_STRAY_INVALID, TIFF_STRAY_LIMIT };

/* A pointer, not 0, that gave no new directory. */
struct tiff_stray {
    struct tiff_link link;
    uint64_t offset;
    enum tiff_stray_cause cause;
    struct tiff_dir *target; /* for a repeat: a loop, or a shared child */
};

struct tiff_tree *tiff_tree_new(struct tiff_file *file, struct tiff_error *error);
void tiff_tree_free(struct tiff_tree *tree);

/* ENOENT past the last page, and for a removed one. */
struct tiff_dir *tiff_tree_page(struct tiff_file *file, uint64_t number, struct tiff_error *error);

/* All the pages, or all the strays. These finish the search; the result holds until the next edit. */
const struct tiff_dir_list *tiff_tree_pages(struct tiff_file *file, struct tiff_error *error);
bool tiff_tree_strays(struct tiff_file *file, const struct tiff_stray **strays, size_t *count,
                      struct tiff_error *error);

/* The live directory at `offset` among those found so far, or NULL. */
struct tiff_dir *tiff_tree_at(struct tiff_file *file, uint64_t offset);

/* The directory at `offset` as an orphan, with those of its descendants that are not live. Its next pointer
 * is not followed. Asking again gives the same one, until the next edit. */
struct tiff_dir *tiff_tree_orphan(struct tiff_file *file, uint64_t offset, enum tiff_dir_kind kind,
                                  struct tiff_error *error);

/* Visits `dir` and its descendants, or every live directory, in the tree's order, until `visit` fails. */
typedef bool tiff_dir_visitor(struct tiff_dir *dir, void *context, struct tiff_error *error);
bool tiff_dir_walk(struct tiff_dir *dir, tiff_dir_visitor *visit, void *context, struct tiff_error *error);
bool tiff_tree_walk(struct tiff_file *file, tiff_dir_visitor *visit, void *context, struct tiff_error *error);

bool tiff_dir_list_add(struct tiff_dir_list *list, struct tiff_dir *dir, struct tiff_error *error);

/* The Exif, GPS or Interop child, or NULL. */
struct tiff_dir *tiff_dir_child(const struct tiff_dir *dir, enum tiff_dir_kind kind);

/* For a kind of child: the tag that points to it, and its name ("exif", "sub"). */
uint16_t tiff_dir_kind_tag(enum tiff_dir_kind kind);
const char *tiff_dir_kind_name(enum tiff_dir_kind kind);

/* What messages call it: "ifd/0/sub/1", "forensics/orphans/4096/exif". Returns `out`. */
const char *tiff_dir_path(const struct tiff_dir *dir, char out[TIFF_PATH_SIZE]);
