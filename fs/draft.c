#include "fs/draft.h"

#include <string.h>

/* Text can take several bytes for each of its value's. */
static const uint64_t max_size = 4 * (uint64_t)TIFF_MAX_VALUE_SIZE;

struct memory_draft {
    struct draft draft;
    struct volume *volume;
    struct node node;
    struct tiff_buffer bytes;
    size_t checked;
};

static bool truncate_in_memory(struct draft *draft, uint64_t size, struct tiff_error *error)
{
    struct memory_draft *memory = (struct memory_draft *)draft;
    if (size > max_size)
        return tiff_fail(error, EFBIG, "this is too large: the limit for one tag's value is 256 MiB");
    memory->checked = tiff_min(memory->checked, size);
    memory->bytes.failed = false;
    if (size > memory->bytes.size)
        tiff_buffer_add_zeros(&memory->bytes, size - memory->bytes.size);
    else
        memory->bytes.size = size;
    return tiff_buffer_check(&memory->bytes, error);
}

static bool write_in_memory(struct draft *draft, uint64_t offset, const uint8_t *bytes, size_t size,
                            struct tiff_error *error)
{
    struct memory_draft *memory = (struct memory_draft *)draft;
    const struct node_kind *kind = memory->node.kind;
    uint64_t end = tiff_add(offset, size);
    bool leaves_hole = offset > memory->bytes.size;
    if (end > memory->bytes.size && !truncate_in_memory(draft, end, error))
        return false;
    memcpy(memory->bytes.data + offset, bytes, size);
    memory->checked = tiff_min(memory->checked, offset);
    if (!kind->check || leaves_hole)
        return true;
    if (!kind->check(memory->volume, &memory->node, (struct node_content){memory->bytes.data, end},
                     memory->checked, error))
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

static bool save_in_memory(struct draft *draft, struct tiff_error *error)
{
    struct memory_draft *memory = (struct memory_draft *)draft;
    return memory->node.kind->save(memory->volume, &memory->node,
                                   (struct node_content){memory->bytes.data, memory->bytes.size}, error);
}

static void free_in_memory(struct draft *draft)
{
    tiff_buffer_free(&((struct memory_draft *)draft)->bytes);
    free(draft);
}

static bool load_contents(struct memory_draft *memory, struct tiff_error *error)
{
    struct tiff_error cause;
    TIFF_AUTO_VIEW *view = node_open(memory->volume, &memory->node, &cause);
    if (!view)
        return cause.code == ENOENT || tiff_fail(error, cause.code, "%s", cause.message);
    return truncate_in_memory(&memory->draft, view->size, error) &&
           tiff_view_read(view, 0, memory->bytes.data, view->size, error);
}

struct draft *draft_in_memory(struct volume *volume, const struct node *node, bool blank,
                              struct tiff_error *error)
{
    static const struct draft_ops ops = {write_in_memory, truncate_in_memory, read_in_memory,
                                         size_in_memory,  save_in_memory,     free_in_memory};
    struct memory_draft *memory = tiff_allocate(1, sizeof *memory, error);
    if (!memory)
        return NULL;
    *memory = (struct memory_draft){.draft = {&ops}, .volume = volume, .node = *node};
    if (blank || load_contents(memory, error))
        return &memory->draft;
    free_in_memory(&memory->draft);
    return NULL;
}

struct draft *draft_of(struct volume *volume, const struct node *node, bool blank, struct tiff_error *error)
{
    if (!volume->editor)
        return tiff_fail_null(error, EROFS, "the mount is read-only; mount with -o rw or -o output=COPY");
    if (node->dir && node->dir->orphan)
        return tiff_fail_null(error, EROFS,
                              "an orphan is evidence, and always read-only; copy from it instead");
    if (node->kind->save)
        return draft_in_memory(volume, node, blank, error);
    if (!node->kind->draft)
        return tiff_fail_null(
            error, EACCES,
            "this file is only a view; what can be saved is tags, tags.txt, rawtags, strips, "
            "tiles, planes/N.raw and image.npy");
    struct draft *draft = node->kind->draft(volume, node, error);
    if (!draft || !blank || draft->ops->truncate(draft, 0, error))
        return draft;
    draft->ops->free(draft);
    return NULL;
}

bool draft_save_whole(struct volume *volume, const struct node *node, struct node_content content,
                      struct tiff_error *error)
{
    struct draft *draft = draft_of(volume, node, true, error);
    if (!draft)
        return false;
    bool saved = content.size == 0 || (draft->ops->write(draft, 0, content.bytes, content.size, error) &&
                                       draft->ops->save(draft, error));
    draft->ops->free(draft);
    return saved;
}
