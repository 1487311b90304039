/* The tree's private state. Not thread-safe: callers hold `lock`, or have exclusive access to the file. */
#pragma once

#include <pthread.h>

#include "tiff/base/map.h"
#include "tiff/ifd/dir.h"

/* The pages from the one being searched onwards, read only as far as needed to tell whether a chain of
 * SubIFDs runs into one of them, or into a SubIFD that one of them lists. Starts as {0}. */
struct tiff_lookahead {
    struct tiff_map pages, listed; /* from an offset to the page's number plus 1 */
    uint64_t next_offset, bytes_searched;
    uint32_t next_number;
    bool started;
};

struct tiff_tree {
    struct tiff_file *file;
    pthread_mutex_t lock;
    tiff_dir_list pages, pages_by_name;
    size_t removed_pages;
    bool quiet;                    /* reports nothing */
    struct tiff_map live, orphans; /* by offset; `orphans` has only the roots */
    TIFF_VECTOR(struct tiff_stray) strays;
    bool strays_stale; /* set by an edit: `strays` is empty, and the links may be wrong */

    /* Where the search of the main chain resumes. The offset is 0 once it has finished. */
    struct tiff_link next_link;
    uint64_t next_offset;
    uint64_t bytes_searched; /* of directories and lists of pointers */
    struct tiff_lookahead lookahead;

    /* Every directory, by id, in blocks that never move. */
    TIFF_VECTOR(struct tiff_dir *) blocks;
    uint32_t dir_count;
};

/* A copy of `model`, with an id, that is in no list and no map yet. */
struct tiff_dir *tiff_tree_new_dir(struct tiff_tree *tree, struct tiff_dir model, struct tiff_error *error);

struct tiff_dir *tiff_tree_dir_by_id(const struct tiff_tree *tree, uint32_t id);

/* Frees the directories from this id on. No older directory may refer to them. */
void tiff_tree_drop_dirs(struct tiff_tree *tree, uint32_t first_id);

/* Adds a page to the end of both lists, or of neither. */
bool tiff_tree_list_page(struct tiff_tree *tree, struct tiff_dir *page, struct tiff_error *error);

/* Allocates `dir->children` on first use. */
struct tiff_children *tiff_dir_children(struct tiff_dir *dir, struct tiff_error *error);

/* Finds pages until there are `count`, or the chain ends. */
bool tiff_tree_search_pages(struct tiff_tree *tree, uint64_t count, struct tiff_error *error);
struct tiff_dir *tiff_tree_search_orphan(struct tiff_tree *tree, uint64_t offset, enum tiff_dir_kind kind,
                                         struct tiff_error *error);

/* After an edit: the first follows a live directory's pointers again; the second rebuilds strays and
 * links. */
bool tiff_tree_search_again(struct tiff_tree *tree, struct tiff_dir *dir, struct tiff_error *error);
bool tiff_tree_refresh_strays(struct tiff_tree *tree, struct tiff_error *error);

void tiff_tree_forget_lookahead(struct tiff_tree *tree);

/* After an edit: the orphans found so far count as removed. */
void tiff_tree_forget_orphans(struct tiff_tree *tree);
