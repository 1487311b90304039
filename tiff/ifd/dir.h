/* One directory's place in the tree, and its name in messages. Thread-safe. */
#pragma once

#include "tiff/base/vector.h"
#include "tiff/ifd/file_state.h"

enum { TIFF_MAX_DIRS = 1000000, TIFF_MAX_DEPTH = 16, TIFF_PATH_SIZE = 256 };

enum tiff_dir_kind {
    TIFF_DIR_EXIF,
    TIFF_DIR_GPS,
    TIFF_DIR_INTEROP,
    TIFF_DIR_SUB,
    TIFF_DIR_PAGE,
    TIFF_DIR_MAKER_NOTE, /* never in the tree */
};
enum { TIFF_NAMED_CHILDREN = TIFF_DIR_INTEROP + 1 };

/* Where a pointer to a directory is stored. */
struct tiff_link {
    struct tiff_dir *from; /* NULL: the header */
    uint16_t code;         /* the tag; 0 for the pointer to the next directory */
    uint32_t slot;         /* which of the tag's values */
};

/* Indexed by number; removed directories keep their place. */
typedef TIFF_VECTOR(struct tiff_dir *) tiff_dir_list;

static inline void tiff_dir_list_free(tiff_dir_list *list)
{
    free(list->items);
}

#define TIFF_AUTO_DIRS TIFF_CLEANUP(tiff_dir_list_free) tiff_dir_list

struct tiff_children {
    struct tiff_dir *named[TIFF_NAMED_CHILDREN]; /* by kind; NULL or removed where there is none */
    tiff_dir_list subs;
};

/* A directory's identity. It lives until the file is closed, and keeps its name when edits move it. */
struct tiff_dir {
    struct tiff_file *file;
    struct tiff_dir *parent;               /* NULL for a page, and for the root of an orphan */
    struct tiff_children *children;        /* NULL if it never had any */
    const struct tiff_tag_table *own_tags; /* the names in a maker note, or NULL */
    struct tiff_link link;       /* the first pointer to it; stale after an edit, until tiff_tree_strays() */
    uint64_t offset;             /* 0 for a new directory that is not written yet: it has no entries */
    uint32_t number;             /* its place among the pages, or among its parent's SubIFDs */
    uint32_t name;               /* the number in its path: the same, until pages are reordered */
    uint32_t id;                 /* unique in the file */
    _Atomic uint32_t generation; /* counts the edits to it, other programs' included */
    uint8_t kind;                /* enum tiff_dir_kind */
    uint8_t depth;
    bool orphan; /* nothing live points to it, or to an ancestor; never edited */
    bool listed; /* a SubIFD that its page's own tag points to */
    bool removed;
    bool pending; /* a page that an uncommitted edit has written */
    _Atomic uint8_t
        kept_blocks; /* a bit for each folder of metadata that stays in the tree while it is empty */
};

enum tiff_stray_cause { TIFF_STRAY_REPEAT, TIFF_STRAY_OUTSIDE_FILE, TIFF_STRAY_INVALID, TIFF_STRAY_LIMIT };

/* A stray is a non-zero pointer that does not lead to a new directory. */
struct tiff_stray {
    struct tiff_link link;
    uint64_t offset;
    enum tiff_stray_cause cause;
    struct tiff_dir *target; /* for a repeat: a loop, or a shared child */
};

/* Visits `dir` and its descendants, in the tree's order, until `visit` fails. */
typedef bool tiff_dir_visitor(struct tiff_dir *dir, void *context, struct tiff_error *error);
bool tiff_dir_walk(struct tiff_dir *dir, tiff_dir_visitor *visit, void *context, struct tiff_error *error);
/* Calls tiff_dir_walk() on each of `dirs` that is neither NULL nor removed. */
bool tiff_dirs_walk(struct tiff_dir *const *dirs, size_t count, tiff_dir_visitor *visit, void *context,
                    struct tiff_error *error);

/* Whether the file's `wraps` has this directory. */
static inline bool tiff_dir_has_wraps(const struct tiff_dir *dir)
{
    return dir->kind == TIFF_DIR_PAGE && !dir->orphan && dir->number < dir->file->wrap_count;
}

/* The Exif, GPS or Interop child, or NULL. */
struct tiff_dir *tiff_dir_child(const struct tiff_dir *dir, enum tiff_dir_kind kind);

/* Whether the next pointer of the SubIFD `from`, which leads to `to`, leaves its parent's children: for a
 * page, or for a SubIFD that another page lists. Bio-Formats chains the SubIFDs of all pages. Such a pointer
 * does not share `to`, and does not keep it in the file. */
bool tiff_dir_chain_leaves_parent(const struct tiff_dir *from, const struct tiff_dir *to);

/* For a kind of child: the tag that points to it, and its name ("exif", "sub"). */
uint16_t tiff_dir_kind_tag(enum tiff_dir_kind kind);
const char *tiff_dir_kind_name(enum tiff_dir_kind kind);

/* The directory's path in messages: "ifd/0/sub/1", "forensics/orphans/4096/exif". Returns `out`. */
const char *tiff_dir_path(const struct tiff_dir *dir, char out[TIFF_PATH_SIZE]);

/* Reports a problem with `dir`, or with a part of it such as "strips/3" (else NULL). */
void tiff_report(const struct tiff_dir *dir, const char *part, const char *format, ...) TIFF_PRINTF(3, 4);
/* Reports a problem with something that is not a directory. */
void tiff_report_at(const struct tiff_file *file, const char *path, const char *message);

/* Whether the tag points to Exif, GPS, Interop or SubIFD children. */
bool tiff_points_to_children(uint16_t code);
