#include "fs/node/draft.h"

#include <string.h>

#include "fs/node/early_check.h"

/* Text can take several bytes for each of its value's. */
static const uint64_t max_size = 4 * (uint64_t)TIFF_MAX_VALUE_SIZE;

struct memory_draft {
    struct draft draft;

    struct tiff_buffer bytes;
    size_t checked;
    bool only_appends;   /* every write so far has gone past the node's original contents */
    bool merged;         /* the latest save put what was appended after newer contents */
    size_t known;        /* how many of the bytes are already in the node */
    uint64_t generation; /* when the node held exactly those bytes */
};

static uint64_t generation_of(const struct node *node)
{
    return node->dir ? node->dir->generation : tiff_editor_generation(node->volume->editor);
}

static bool resize(struct memory_draft *memory, uint64_t size, uint64_t limit, struct tiff_error *error)
{
    if (size > tiff_max(limit, memory->bytes.size))
        return tiff_fail(error, EFBIG, "this is too large: the limit for one tag's value is 256 MiB");
    memory->bytes.failed = false;
    if (size > memory->bytes.size)
        tiff_buffer_add_zeros(&memory->bytes, size - memory->bytes.size);
    else
        memory->bytes.size = size;
    tiff_buffer_text(&memory->bytes); /* now, since it could move the bytes while a save shares them */
    return tiff_buffer_check(&memory->bytes, error);
}

static void note_change(struct memory_draft *memory, uint64_t offset)
{
    memory->checked = tiff_min(memory->checked, offset);
    memory->only_appends &= offset >= memory->known;
}

/* A hole does not shrink when it is parsed, so it gets the limit of the stored value. */
static bool truncate_in_memory(struct draft *draft, uint64_t size, struct tiff_error *error)
{
    struct memory_draft *memory = (struct memory_draft *)draft;
    note_change(memory, size);
    return resize(memory, size, TIFF_MAX_VALUE_SIZE, error);
}

static bool write_in_memory(struct draft *draft, uint64_t offset, const uint8_t *bytes, size_t size,
                            struct tiff_error *error)
{
    struct memory_draft *memory = (struct memory_draft *)draft;

    uint64_t end = tiff_add(offset, size);
    bool leaves_hole = offset > memory->bytes.size;
    if (end == 0)
        return true;
    if (end > memory->bytes.size && !resize(memory, end, leaves_hole ? TIFF_MAX_VALUE_SIZE : max_size, error))
        return false;
    memcpy(memory->bytes.data + offset, bytes, size);
    note_change(memory, offset);
    if (leaves_hole)
        return true;
    if (!early_check(&draft->node, (struct tiff_span){(char *)memory->bytes.data, end}, memory->checked,
                     error))
        return false;
    memory->checked = end;
    return true;
}

static bool read_in_memory(struct draft *draft, uint64_t offset, uint8_t *out, size_t size,
                           struct tiff_error *error TIFF_UNUSED)
{
    memcpy(out, ((struct memory_draft *)draft)->bytes.data + offset, size);
    return true;
}

static uint64_t size_in_memory(struct draft *draft)
{
    return ((struct memory_draft *)draft)->bytes.size;
}

/* A node that does not exist yet is empty. */
static bool load_contents(const struct memory_draft *memory, struct tiff_buffer *out,
                          struct tiff_error *error)
{
    struct tiff_error cause;
    TIFF_AUTO_VIEW *view = node_open(&memory->draft.node, &cause);
    if (!view)
        return cause.code == ENOENT || tiff_fail_as(error, &cause);
    if (view->size > max_size)
        return tiff_fail(error, EFBIG, "this is too large to be changed in part; replace it whole");
    tiff_buffer_add_zeros(out, view->size);
    return tiff_buffer_check(out, error) && tiff_view_read(view, 0, out->data, view->size, error);
}

/* Append to the node's current contents. Saving the old ones would undo the edits made since the open. */
static bool stage_in_memory(struct draft *draft, struct tiff_edit *edit, struct tiff_error *error)
{
    struct memory_draft *memory = (struct memory_draft *)draft;
    struct tiff_buffer *bytes = &memory->bytes;
    TIFF_AUTO_BUFFER merged = {0};
    memory->merged = memory->only_appends && memory->generation != generation_of(&draft->node);
    if (memory->merged) {
        if (!load_contents(memory, &merged, error))
            return false;
        tiff_buffer_add(&merged, bytes->data + memory->known, bytes->size - memory->known);
        bytes = &merged;
    }
    return tiff_buffer_check(&merged, error) &&
           draft_stage_whole(&draft->node, edit, tiff_span_of(bytes), error);
}

static bool committed_in_memory(struct draft *draft, struct tiff_error *error TIFF_UNUSED)
{
    struct memory_draft *memory = (struct memory_draft *)draft;
    memory->known = memory->bytes.size;
    if (!memory->merged)
        memory->generation = generation_of(&draft->node);
    return true;
}

static void free_in_memory(struct draft *draft)
{
    tiff_buffer_free(&((struct memory_draft *)draft)->bytes);
    free(draft);
}

static struct draft *draft_in_memory(const struct node *node, bool blank, struct tiff_error *error)
{
    static const struct draft_ops ops = {write_in_memory, truncate_in_memory,  read_in_memory, size_in_memory,
                                         stage_in_memory, committed_in_memory, free_in_memory};
    struct memory_draft *memory = tiff_allocate(1, sizeof *memory, error);
    if (!memory)
        return NULL;
    *memory = (struct memory_draft){
        .draft = {.ops = &ops, .node = *node}, .only_appends = !blank, .generation = generation_of(node)};
    if (!blank && !load_contents(memory, &memory->bytes, error)) {
        free_in_memory(&memory->draft);
        return NULL;
    }
    memory->known = memory->bytes.size;
    return &memory->draft;
}

struct draft *draft_of(const struct node *node, bool blank, struct tiff_error *error)
{
    if (!node_check_editable(node, error))
        return NULL;
    if (node->kind->save)
        return draft_in_memory(node, blank, error);
    if (!node->kind->draft)
        return tiff_fail_null(
            error, EACCES,
            "this file is only a view; what can be saved is tags, tags.txt, rawtags, strips, "
            "tiles, planes/N.raw, image.npy, image.png, page.tif and pages.txt");
    struct draft *draft = node->kind->draft(node, error);
    if (!draft || !blank || draft->ops->truncate(draft, 0, error))
        return draft;
    draft->ops->free(draft);
    return NULL;
}

static bool stage_and_commit(struct draft *draft, struct tiff_edit *edit, struct tiff_error *error)
{
    VOLUME_LONG_EDIT(draft->node.volume);
    return draft->ops->stage(draft, edit, error) && tiff_edit_commit(edit, error);
}

bool draft_save(struct draft *draft, struct tiff_error *error)
{
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(draft->node.volume->editor, error);
    return edit && stage_and_commit(draft, edit, error) && draft->ops->committed(draft, error);
}

bool draft_stage_whole(const struct node *node, struct tiff_edit *edit, struct tiff_span content,
                       struct tiff_error *error)
{
    if (node->kind->save)
        return node_check_editable(node, error) &&
               (content.size == 0 || node->kind->save(node, edit, content, TIFF_TEXT_WHOLE, error));
    struct draft *draft = draft_of(node, true, error);
    if (!draft)
        return false;
    bool staged =
        content.size == 0 || (draft->ops->write(draft, 0, (const uint8_t *)content.at, content.size, error) &&
                              draft->ops->stage(draft, edit, error));
    draft->ops->free(draft);
    return staged;
}
