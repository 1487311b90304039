/* The draft of a whole TIFF file. It waits in the spool, since its directories can be anywhere in it. */
#include "fs/nodes/incoming.h"

#include "fs/node/spooled_draft.h"
#include "fs/volume/folder.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/signature.h"
#include "tiff/file.h"
#include "tiff/pages/pages.h"

enum { MAGIC_SIZE = 4, PART_SIZE = 1 << 20 };

struct incoming {
    struct spooled_draft base;
    uint64_t room;          /* in the mounted file; 0 until the first write has checked that */
    uint64_t received;      /* bytes that were added, and are not zeros */
    size_t staged_count;    /* of pages, in the latest save */
    struct tiff_extent own; /* the names of the pages that an earlier save of this draft has appended */
};

/* Such a source lives on the stack, and is only read. */
struct draft_source {
    struct tiff_source source;
    struct draft *draft;
};

static bool read_source(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                        struct tiff_error *error)
{
    return spooled_draft_read(((struct draft_source *)source)->draft, offset, out, size, error);
}

/* Each save makes the page.tif another file, so a draft that changes only part of it starts with a copy. */
static bool copy_original(struct incoming *self, struct tiff_error *error)
{
    struct spooled *changes = &self->base.changes;
    TIFF_AUTO_FREE uint8_t *part = changes->kept ? tiff_allocate(PART_SIZE, 1, error) : NULL;
    for (uint64_t at = 0; at < changes->kept; at += PART_SIZE) {
        const size_t size = tiff_clip(at, PART_SIZE, changes->kept);
        if (!part || !tiff_may_continue(error) ||
            !spooled_draft_read(&self->base.draft, at, part, size, error) ||
            !spooled_write(changes, at, part, size, error))
            return false;
    }
    changes->kept = 0;
    return true;
}

static bool check_target(struct incoming *self, struct tiff_error *error)
{
    const struct node *node = &self->base.draft.node;
    struct tiff_edit *edit = tiff_edit_begin(node->volume->editor, error);
    struct tiff_error cause = {.code = ENOMEM};
    /* Under --put, the caller's edit is under way, and the save makes the same check. What is written to a
     * page.tif may be what it holds, which is no edit. */
    const bool fine = edit && (node->dir || tiff_pages_check_append(edit, node->volume->file, &cause));
    self->room = fine && !node->dir ? tiff_edit_most_room(edit) : UINT64_MAX;
    tiff_edit_end_at(&edit);
    return fine || cause.code == EBUSY ||
           (cause.code == ENOMEM ? tiff_no_memory(error) : tiff_fail_as(error, &cause));
}

static bool check_magic(struct draft *draft, bool is_whole, struct tiff_error *error)
{
    uint8_t start[TIFF_SIGNATURE_SIZE] = {0};
    const size_t size = tiff_min(spooled_draft_size(draft), sizeof start);
    if (!spooled_draft_read(draft, 0, start, size, error))
        return false;
    if (size >= MAGIC_SIZE ? tiff_has_magic(start) : !is_whole && (start[0] == 'I' || start[0] == 'M'))
        return true;
    const struct tiff_signature *signature = tiff_signature_of(start, size);
    return tiff_fail(error, EINVAL, "this is %s%s; only a TIFF can become a page, so convert it first",
                     signature ? signature->description : "not a TIFF", signature ? ", not a TIFF" : "");
}

static bool check_room(struct incoming *self, uint64_t offset, const uint8_t *bytes, size_t size,
                       struct tiff_error *error)
{
    if (offset >= self->base.changes.size && tiff_zero_span(bytes, size) < size)
        self->received += size;
    /* The slack is for what is not copied: the header, and the larger directories of a BigTIFF. */
    return self->received / 2 <= self->room / 2 + self->room / 16 + PART_SIZE ||
           tiff_fail(error, EFBIG,
                     "this file would take the classic TIFF past 4 GiB; convert that to BigTIFF first, or if "
                     "most of this file is unused, copy its compact.tif");
}

static bool note_result(const struct draft *draft, bool done)
{
    incoming_keep_name(&draft->node, done);
    return done;
}

static bool write_incoming(struct draft *draft, uint64_t offset, const uint8_t *bytes, size_t size,
                           struct tiff_error *error)
{
    struct incoming *self = (struct incoming *)draft;
    struct spooled *changes = &self->base.changes;
    return note_result(
        draft,
        (self->room > 0 || check_target(self, error)) && check_room(self, offset, bytes, size, error) &&
            copy_original(self, error) && spooled_write(changes, offset, bytes, size, error) &&
            (offset >= MAGIC_SIZE || !spooled_covers(changes, 0, tiff_min(changes->size, MAGIC_SIZE)) ||
             check_magic(draft, false, error)));
}

/* An emptied draft starts another file. */
static bool truncate_incoming(struct draft *draft, uint64_t size, struct tiff_error *error)
{
    struct incoming *self = (struct incoming *)draft;
    if (size == 0)
        self->room = self->received = self->own.length = 0;
    return spooled_truncate(&self->base.changes, size, error) && copy_original(self, error);
}

static bool equals_node(struct draft *draft, bool *equal, struct tiff_error *error)
{
    TIFF_AUTO_VIEW *view = node_open(&draft->node, error);
    TIFF_AUTO_FREE uint8_t *parts = view ? tiff_allocate(2, PART_SIZE, error) : NULL;
    if (!parts)
        return false;
    *equal = view->size == spooled_draft_size(draft);
    for (uint64_t at = 0; *equal && at < view->size; at += PART_SIZE) {
        const size_t size = tiff_clip(at, PART_SIZE, view->size);
        if (!tiff_may_continue(error) || !tiff_view_read(view, at, parts, size, error) ||
            !spooled_draft_read(draft, at, parts + PART_SIZE, size, error))
            return false;
        *equal = memcmp(parts, parts + PART_SIZE, size) == 0;
    }
    return true;
}

/* A program that syncs, and then writes more, still appends its file once. */
static bool remove_own_pages(const struct incoming *self, struct tiff_edit *edit, struct tiff_error *error)
{
    for (uint64_t name = self->own.offset; name < tiff_extent_end(self->own); name++) {
        struct tiff_dir *page = tiff_tree_page_named(self->base.draft.node.volume->file, name, NULL);
        if (page && !tiff_edit_remove(edit, page, error))
            return false;
    }
    return true;
}

static bool stage_pages(struct incoming *self, struct tiff_edit *edit, struct tiff_error *error)
{
    static const struct tiff_source_ops ops = {.read = read_source};
    struct draft *draft = &self->base.draft;
    struct tiff_file *file = draft->node.volume->file;
    struct draft_source source = {{.ops = &ops, .size = spooled_draft_size(draft), .fd = -1}, draft};
    const struct tiff_options options = {.cache_size = file->options.cache_size,
                                         .max_segment = file->options.max_segment,
                                         .cache = file->cache,
                                         .pool = file->pool};
    struct tiff_file *other = tiff_file_open(&source.source, &options, error);
    const bool staged =
        other && (draft->node.dir ? tiff_pages_replace(edit, draft->node.dir, other, error)
                                  : remove_own_pages(self, edit, error) &&
                                        tiff_pages_append(edit, file, other, &self->staged_count, error));
    tiff_file_close(other);
    /* Appended pages have the names that a fresh open would give them. */
    if (staged && (draft->node.dir || self->own.length > 0))
        folder_keep(draft->node.volume);
    return staged;
}

static bool stage_incoming(struct draft *draft, struct tiff_edit *edit, struct tiff_error *error)
{
    bool is_unchanged = false;
    return note_result(draft, check_magic(draft, true, error) &&
                                  (!draft->node.dir || equals_node(draft, &is_unchanged, error)) &&
                                  (is_unchanged || stage_pages((struct incoming *)draft, edit, error)));
}

static bool note_own_pages(struct draft *draft, struct tiff_error *error)
{
    struct incoming *self = (struct incoming *)draft;
    const tiff_dir_list *pages = tiff_tree_pages(draft->node.volume->file, error);
    if (pages)
        self->own = (struct tiff_extent){pages->count - self->staged_count, self->staged_count};
    return pages != NULL;
}

struct draft *incoming_draft(const struct node *node, struct tiff_error *error)
{
    static const struct draft_ops ops = {write_incoming,     truncate_incoming, spooled_draft_read,
                                         spooled_draft_size, stage_incoming,    note_own_pages,
                                         spooled_draft_free};
    uint64_t size;
    struct spooled_draft *draft = node_size(node, &size, error)
                                      ? spooled_draft_new(sizeof(struct incoming), &ops, node, size, error)
                                      : NULL;
    if (!draft)
        return NULL;
    incoming_keep_name(node, true);
    return &draft->draft;
}
