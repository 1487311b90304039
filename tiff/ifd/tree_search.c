/* Following the pointers from one directory to the next, and to its children. */
#include <stdio.h>

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/base/interrupt.h"
#include "tiff/ifd/tree_state.h"
#include "tiff/ifd/value.h"
#include "tiff/io/buffered_reader.h"

enum { POINTER_KINDS = TIFF_DIR_SUB + 1, MAX_REPORTS = 100, POINTERS_AT_ONCE = 128 };

struct search {
    struct tiff_tree *tree;
    struct tiff_format format;
    struct tiff_buffered_reader reader;
    bool orphan;
    struct tiff_map seen; /* within an orphan */
    struct tiff_error *error;
};

/* A directory's pointers to other directories. */
struct links {
    struct tiff_entry pointers[POINTER_KINDS]; /* by kind; a count of 0 where there is none */
    uint64_t next;
    size_t size; /* of the entries and the next pointer */
};

static void end_search(struct search *search)
{
    tiff_buffered_reader_free(&search->reader);
    tiff_map_free(&search->seen);
}

static struct search begin_search(struct tiff_tree *tree, bool orphan, struct tiff_error *error)
{
    return (struct search){.tree = tree,
                           .format = tree->file->header.format,
                           .reader = {.source = tree->file->source},
                           .orphan = orphan,
                           .error = error};
}

static void report_stray(const struct tiff_tree *tree, const struct tiff_stray *stray, const char *reason)
{

    char message[TIFF_MESSAGE_SIZE], path[TIFF_PATH_SIZE];
    const char *which = stray->link.code ? "child" : stray->link.from ? "next" : "first";
    snprintf(message, sizeof message, "the %s directory, at offset %ju, %s", which, (uintmax_t)stray->offset,
             reason);
    if (!tree->quiet && tree->strays.count <= MAX_REPORTS)
        tiff_report_at(tree->file, stray->link.from ? tiff_dir_path(stray->link.from, path) : "ifd", message);
}

/* `reason` is NULL for a harmless stray, which is not reported. */
static bool add_stray(struct search *search, const struct tiff_dir *wanted, enum tiff_stray_cause cause,
                      const char *reason)
{
    struct tiff_tree *tree = search->tree;
    if (search->orphan || tree->strays_stale)
        return true;
    struct tiff_stray stray = {wanted->link, wanted->offset, cause,
                               cause == TIFF_STRAY_REPEAT ? tiff_map_get(&tree->live, wanted->offset) : NULL};
    if (!tiff_vector_add(&tree->strays, stray, search->error))
        return false;
    if (reason)
        report_stray(tree, &stray, reason);
    return true;
}

static uint64_t most_bytes_searched(const struct tiff_tree *tree)
{
    return tiff_add(tiff_mul(tree->file->source->size, 4), 64 << 20);
}

/* Which limit forbids one more directory, or NULL. Directories that overlap, or share one long list of
 * children, would take quadratic time: real ones add up to no more than the file. */
static const char *limit_reached(const struct search *search)
{
    const struct tiff_tree *tree = search->tree;
    if (search->orphan ? tree->dir_count >= 4 * TIFF_MAX_DIRS : tree->live.count >= TIFF_MAX_DIRS)
        return "is not shown: the limit is 1,000,000 directories";
    if (tree->strays.count >= TIFF_MAX_DIRS)
        return "is not shown: the limit is 1,000,000 pointers that lead to no new directory";
    if (tree->bytes_searched > most_bytes_searched(tree))
        return "is not shown: the directories overlap, and the limit is four times the file's size";
    return NULL;
}

static bool read_wide_links(struct search *search, uint64_t offset, struct links *links)
{
    TIFF_AUTO_FREE struct tiff_ifd *ifd = tiff_ifd_read_with(
        search->reader.source, search->format, &search->tree->file->quirks, offset, search->error);
    if (!ifd)
        return false;
    links->size = ifd->size;
    links->next = ifd->next;
    for (int kind = 0; kind < POINTER_KINDS; kind++) {
        const struct tiff_entry *entry = tiff_ifd_find(ifd, tiff_dir_kind_tag(kind));
        if (entry)
            links->pointers[kind] = *entry;
    }
    return true;
}

static bool read_links(struct search *search, uint64_t offset, uint64_t count, struct links *links)
{
    if (search->tree->file->quirks.wide_pointers)
        return read_wide_links(search, offset, links);
    struct tiff_format format = search->format;
    unsigned entry_size = tiff_entry_size(format), pointer_size = tiff_pointer_size(format);
    uint64_t first = offset + tiff_counter_size(format), file_size = search->reader.source->size;
    size_t size = tiff_clip(first, count * entry_size + pointer_size, file_size);
    const uint8_t *bytes = tiff_buffered_read(&search->reader, first, size, search->error);
    if (!bytes)
        return false;
    links->size = size;
    links->next = size == count * entry_size + pointer_size
                      ? tiff_load(bytes + count * entry_size, pointer_size, format.big_endian)
                      : 0;
    /* Backwards, so that the first of two entries with the same code wins. */
    for (size_t i = tiff_min(count, size / entry_size); i--;) {
        uint16_t code = tiff_load(bytes + i * entry_size, 2, format.big_endian);
        for (int kind = 0; code >= TIFF_TAG_SUB_IFDS && kind < POINTER_KINDS; kind++)
            if (code == tiff_dir_kind_tag(kind))
                tiff_entry_parse(bytes + i * entry_size, first + i * entry_size, format, file_size,
                                 &links->pointers[kind]);
    }
    return true;
}

/* Sets `found` to a new directory made from `wanted`, or to NULL where its pointer gives none. */
static bool open_dir(struct search *search, const struct tiff_dir *wanted, struct tiff_dir **found,
                     struct links *links)
{
    static const char outside[] = "passes the end of the file; forensics/ has what is left";
    struct tiff_tree *tree = search->tree;
    uint64_t offset = wanted->offset, file_size = search->reader.source->size;
    unsigned counter_size = tiff_counter_size(search->format);
    bool orphan_root = search->orphan && !wanted->parent;
    *found = NULL;
    if (offset == 0)
        return true;
    if ((!orphan_root && tiff_map_get(&tree->live, offset)) || tiff_map_get(&search->seen, offset))
        return add_stray(search, wanted, TIFF_STRAY_REPEAT,
                         wanted->kind == TIFF_DIR_PAGE ? "was reached before: the chain is a loop" : NULL);
    const char *limit = wanted->depth > TIFF_MAX_DEPTH ? "is not shown: the limit is 16 levels of nesting"
                                                       : limit_reached(search);
    if (limit)
        return add_stray(search, wanted, TIFF_STRAY_LIMIT, limit);
    if (offset < tiff_header_size(search->format))
        return add_stray(search, wanted, TIFF_STRAY_INVALID, "lies inside the header");
    if (!tiff_fits(offset, counter_size, file_size))
        return add_stray(search, wanted, TIFF_STRAY_OUTSIDE_FILE, outside);

    const uint8_t *counter = tiff_buffered_read(&search->reader, offset, counter_size, search->error);
    if (!counter)
        return false;
    uint64_t count = tiff_load(counter, counter_size, search->format.big_endian);
    if (!orphan_root &&
        !tiff_fits(offset + counter_size, tiff_mul(count, tiff_entry_size(search->format)), file_size))
        return add_stray(search, wanted, TIFF_STRAY_OUTSIDE_FILE, outside);
    if (count > TIFF_MAX_ENTRIES)
        return add_stray(search, wanted, TIFF_STRAY_INVALID, "claims more entries than the limit of 65,535");

    struct tiff_map *map = search->orphan ? &search->seen : &tree->live;
    if (!read_links(search, offset, count, links))
        return false;
    tree->bytes_searched += links->size;
    *found = tiff_tree_new_dir(tree, *wanted, search->error);
    return *found && tiff_map_add(map, offset, *found, search->error);
}

static bool has_pointers(const struct tiff_entry *entry)
{
    return entry->count && entry->state == TIFF_ENTRY_OK && tiff_type_is_integer(entry->type);
}

static bool may_look_further(const struct tiff_tree *tree)
{
    const struct tiff_lookahead *ahead = &tree->lookahead;
    return ahead->pages.count + ahead->listed.count < TIFF_MAX_DIRS &&
           ahead->bytes_searched <= most_bytes_searched(tree);
}

static bool note_listed(struct search *search, const struct tiff_entry *entry, void *page)
{
    struct tiff_lookahead *ahead = &search->tree->lookahead;
    const struct tiff_ifd holder = {.source = search->reader.source, .format = search->format};
    for (uint64_t slot = 0; slot < entry->count && may_look_further(search->tree); slot += POINTERS_AT_ONCE) {
        uint64_t offsets[POINTERS_AT_ONCE];
        size_t count = tiff_clip(slot, POINTERS_AT_ONCE, entry->count);
        ahead->bytes_searched += count * tiff_type_size(entry->type);
        if (!tiff_entry_integers(&holder, entry, slot, count, offsets, search->error))
            return false;
        for (size_t i = 0; i < count; i++)
            if (offsets[i] && !tiff_map_get(&ahead->listed, offsets[i]) &&
                !tiff_map_add(&ahead->listed, offsets[i], page, search->error))
                return false;
    }
    return true;
}

/* Reads one more page, or finds that the main chain has ended. After a failure it can be called again. */
static bool look_at_next_page(struct search *search)
{
    struct tiff_tree *tree = search->tree;
    struct tiff_lookahead *ahead = &tree->lookahead;
    const uint64_t offset = ahead->next_offset, file_size = search->reader.source->size;
    const unsigned counter_size = tiff_counter_size(search->format);
    const struct tiff_dir *known = tiff_map_get(&tree->live, offset);
    struct links links = {0};
    if (may_look_further(tree) && !tiff_map_get(&ahead->pages, offset) &&
        (!known || known->kind == TIFF_DIR_PAGE) && offset >= tiff_header_size(search->format) &&
        tiff_fits(offset, counter_size, file_size)) {
        const uint8_t *counter = tiff_buffered_read(&search->reader, offset, counter_size, search->error);
        if (!counter)
            return false;
        uint64_t count = tiff_load(counter, counter_size, search->format.big_endian);
        void *page = (void *)(uintptr_t)(ahead->next_number + 1);
        const struct tiff_entry *subs = &links.pointers[TIFF_DIR_SUB];
        if (count <= TIFF_MAX_ENTRIES &&
            tiff_fits(offset + counter_size, count * tiff_entry_size(search->format), file_size) &&
            (!read_links(search, offset, count, &links) ||
             (has_pointers(subs) && !note_listed(search, subs, page)) ||
             !tiff_map_add(&ahead->pages, offset, page, search->error)))
            return false;
    }
    ahead->bytes_searched += links.size;
    ahead->next_offset = links.next;
    ahead->next_number++;
    return true;
}

/* Whether the directory that a chain of SubIFDs leads to will be found later: as a page, or as a SubIFD that
 * a page other than its would-be parent lists. */
static bool belongs_elsewhere(struct search *search, const struct tiff_dir *wanted, bool *elsewhere)
{
    struct tiff_tree *tree = search->tree;
    struct tiff_lookahead *ahead = &tree->lookahead;
    *elsewhere = false;
    if (search->orphan || tiff_map_get(&tree->live, wanted->offset))
        return true;
    if (!ahead->started)
        *ahead = (struct tiff_lookahead){
            .next_offset = tree->next_offset, .next_number = tree->pages.count, .started = true};
    while (ahead->next_offset && !tiff_map_get(&ahead->listed, wanted->offset) &&
           !tiff_map_get(&ahead->pages, wanted->offset))
        if (!tiff_may_continue(search->error) || !look_at_next_page(search))
            return false;
    const uintptr_t lister = (uintptr_t)tiff_map_get(&ahead->listed, wanted->offset);
    *elsewhere = lister ? wanted->parent->kind != TIFF_DIR_PAGE || lister != wanted->parent->number + 1
                        : tiff_map_get(&ahead->pages, wanted->offset) != NULL;
    return true;
}

static bool find_children(struct search *search, struct tiff_dir *dir, const struct links *links);

/* Like open_dir(), and finds the descendants too. `next` gets the offset of the next directory. */
static bool find_dir(struct search *search, const struct tiff_dir *wanted, struct tiff_dir **found,
                     uint64_t *next)
{
    struct links links = {0};
    if (!open_dir(search, wanted, found, &links))
        return false;
    *next = links.next;
    return !*found || find_children(search, *found, &links);
}

/* A named child, or a SubIFD with its chain. */
static bool find_child(struct search *search, struct tiff_dir wanted)
{
    struct tiff_dir *parent = wanted.parent, *found;
    for (uint64_t next; wanted.offset; wanted.offset = next) {
        wanted.number = wanted.kind == TIFF_DIR_SUB && parent->children ? parent->children->subs.count : 0;
        bool elsewhere = false;
        if (wanted.link.code == 0 && !belongs_elsewhere(search, &wanted, &elsewhere))
            return false;
        if (elsewhere)
            return add_stray(search, &wanted, TIFF_STRAY_REPEAT, NULL);
        if (!find_dir(search, &wanted, &found, &next))
            return false;
        if (!found)
            return true;
        struct tiff_children *children = tiff_dir_children(parent, search->error);
        if (!children)
            return false;
        if (wanted.kind != TIFF_DIR_SUB) {
            children->named[wanted.kind] = found;
            return true;
        }
        if (!tiff_vector_add(&children->subs, found, search->error))
            return false;
        wanted.link = (struct tiff_link){.from = found};
    }
    return true;
}

static bool find_children_of_kind(struct search *search, struct tiff_dir *dir, enum tiff_dir_kind kind,
                                  const struct tiff_entry *entry)
{
    const struct tiff_ifd holder = {.source = search->reader.source, .format = search->format};
    uint64_t offsets[POINTERS_AT_ONCE], count = kind == TIFF_DIR_SUB ? tiff_min(entry->count, UINT32_MAX) : 1;
    for (uint64_t slot = 0; slot < count; slot++) {
        size_t at = slot % TIFF_LENGTH(offsets);
        if (at == 0 &&
            !tiff_entry_integers(&holder, entry, slot, tiff_min(count - slot, TIFF_LENGTH(offsets)), offsets,
                                 search->error))
            return false;
        bool last_try = limit_reached(search) != NULL;
        search->tree->bytes_searched += tiff_type_size(entry->type);
        if (!find_child(search, (struct tiff_dir){.parent = dir,
                                                  .link = {dir, entry->code, slot},
                                                  .offset = offsets[at],
                                                  .kind = kind,
                                                  .depth = dir->depth + 1,
                                                  .orphan = search->orphan}))
            return false;
        struct tiff_dir *child = tiff_map_get(&search->tree->live, offsets[at]);
        if (child && child->parent == dir && child->kind == TIFF_DIR_SUB && dir->kind == TIFF_DIR_PAGE)
            child->listed = true;
        if (last_try)
            break;
    }
    return true;
}

static bool find_children(struct search *search, struct tiff_dir *dir, const struct links *links)
{
    for (int kind = 0; kind < POINTER_KINDS; kind++) {
        const struct tiff_entry *entry = &links->pointers[kind];
        if (has_pointers(entry) && !find_children_of_kind(search, dir, kind, entry))
            return false;
    }
    return true;
}

/* A page is found whole or not at all, so a search that fails can be tried again. */
static bool find_page(struct search *search)
{
    struct tiff_tree *tree = search->tree;
    uint32_t first_id = tree->dir_count;
    size_t stray_count = tree->strays.count;
    uint64_t bytes_searched = tree->bytes_searched, next;
    struct tiff_dir *page, wanted = {.link = tree->next_link,
                                     .offset = tree->next_offset,
                                     .number = tree->pages.count,
                                     .kind = TIFF_DIR_PAGE};
    if (!find_dir(search, &wanted, &page, &next) ||
        (page && !tiff_tree_list_page(tree, page, search->error))) {
        tiff_tree_drop_dirs(tree, first_id);
        tree->strays.count = stray_count;
        tree->bytes_searched = bytes_searched;
        return false;
    }
    tree->next_link = (struct tiff_link){.from = page};
    tree->next_offset = page ? next : 0;
    return true;
}

/* A chain that belongs_elsewhere() has ended leads to a directory that was not found yet. If it never was,
 * the main chain is too tangled to tell which bytes are in use. */
static void resolve_strays(struct tiff_tree *tree)
{
    for (size_t i = 0; i < tree->strays.count; i++) {
        struct tiff_stray *stray = &tree->strays.items[i];
        if (stray->cause != TIFF_STRAY_REPEAT || stray->target)
            continue;
        stray->target = tiff_map_get(&tree->live, stray->offset);
        if (!stray->target)
            stray->cause = TIFF_STRAY_LIMIT;
    }
    tiff_tree_forget_lookahead(tree);
}

bool tiff_tree_search_pages(struct tiff_tree *tree, uint64_t count, struct tiff_error *error)
{
    TIFF_CLEANUP(end_search) struct search search = begin_search(tree, false, error);
    while (tree->next_offset && tree->pages.count < count)
        if (!find_page(&search))
            return false;
    if (!tree->next_offset && tree->lookahead.started)
        resolve_strays(tree);
    return true;
}

static bool find_successors(struct search *search, struct tiff_dir *dir, uint64_t next)
{
    struct tiff_tree *tree = search->tree;
    if (dir->kind == TIFF_DIR_SUB)
        return find_child(search, (struct tiff_dir){.parent = dir->parent,
                                                    .link = {.from = dir},
                                                    .offset = next,
                                                    .kind = TIFF_DIR_SUB,
                                                    .depth = dir->depth});
    if (dir->kind != TIFF_DIR_PAGE)
        return true;
    tree->next_link = (struct tiff_link){.from = dir};
    tree->next_offset = next;
    return tiff_tree_search_pages(tree, UINT64_MAX, search->error);
}

bool tiff_tree_search_again(struct tiff_tree *tree, struct tiff_dir *dir, struct tiff_error *error)
{
    TIFF_CLEANUP(end_search) struct search search = begin_search(tree, false, error);
    TIFF_AUTO_FREE struct tiff_ifd *ifd =
        tiff_ifd_read(tree->file->source, search.format, dir->offset, error);
    struct links links = {0};
    if (!ifd || !read_links(&search, dir->offset, ifd->count, &links))
        return false;
    for (int kind = 0; kind < TIFF_NAMED_CHILDREN; kind++)
        if (tiff_dir_child(dir, kind))
            links.pointers[kind].count = 0;
    return find_children(&search, dir, &links) && find_successors(&search, dir, links.next);
}

struct tiff_dir *tiff_tree_search_orphan(struct tiff_tree *tree, uint64_t offset, enum tiff_dir_kind kind,
                                         struct tiff_error *error)
{
    TIFF_CLEANUP(end_search) struct search search = begin_search(tree, true, error);
    uint32_t first_id = tree->dir_count;
    struct tiff_dir *root, wanted = {.offset = offset, .kind = kind, .orphan = true};
    uint64_t next;
    if (!find_dir(&search, &wanted, &root, &next) ||
        (root && !tiff_map_add(&tree->orphans, offset, root, error))) {
        tiff_tree_drop_dirs(tree, first_id);
        return NULL;
    }
    return root ? root
                : tiff_fail_null(error, ENOENT, "there is no directory at offset %ju", (uintmax_t)offset);
}
