#include "fs/mount/scratch.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

#include "fs/node/draft.h"

enum { MAX_FILES = 4096, MAX_BYTES = 1 << 30 };

static void mark_changed(struct scratch *scratch)
{
    clock_gettime(CLOCK_REALTIME, &scratch->status.st_mtim);
    scratch->status.st_ctim = scratch->status.st_mtim;
    scratch->status.st_size = (off_t)scratch->bytes.size;
}

struct scratch *scratch_new(struct scratch_list *list, const struct stat *status, struct tiff_error *error)
{
    if (list->count >= MAX_FILES)
        return tiff_fail_null(error, ENOSPC, "the limit is %d scratch files; delete some", MAX_FILES);
    struct scratch *scratch = tiff_allocate(1, sizeof *scratch, error);
    if (!scratch)
        return NULL;
    *scratch =
        (struct scratch){.list = list, .number = list->next_number++, .status = *status, .references = 1};
    mark_changed(scratch);
    scratch->status.st_atim = scratch->status.st_mtim;
    return scratch;
}

struct scratch *scratch_retain(struct scratch *scratch)
{
    if (scratch)
        scratch->references++;
    return scratch;
}

void scratch_release(struct scratch *scratch)
{
    if (!scratch || --scratch->references)
        return;
    scratch->list->bytes_held -= scratch->bytes.size;
    tiff_buffer_free(&scratch->bytes);
    volume_release(scratch->folder.volume);
    free(scratch);
}

/* The link that leads to it, or to where it belongs. */
static struct scratch **link_to(const struct scratch *scratch)
{
    struct scratch **link = &scratch->list->first;
    while (*link && (*link)->number < scratch->number)
        link = &(*link)->next;
    return link;
}

void scratch_place(struct scratch *scratch, const struct node *folder, const char *name)
{
    struct scratch *replaced = scratch_find(scratch->list, folder, name);
    if (replaced && replaced != scratch)
        scratch_unlink(replaced);
    if (!scratch->folder.volume)
        volume_retain(folder->volume);
    pthread_mutex_lock(&scratch->list->lock);
    scratch->folder = *folder;
    snprintf(scratch->name, sizeof scratch->name, "%s", name);
    struct scratch **link = link_to(scratch);
    if (*link != scratch) {
        scratch->next = *link;
        *link = scratch_retain(scratch);
        scratch->list->count++;
    }
    pthread_mutex_unlock(&scratch->list->lock);
}

void scratch_unlink(struct scratch *scratch)
{
    pthread_mutex_lock(&scratch->list->lock);
    struct scratch **link = link_to(scratch);
    bool is_listed = *link == scratch;
    if (is_listed)
        *link = scratch->next;
    scratch->list->count -= is_listed;
    pthread_mutex_unlock(&scratch->list->lock);
    if (is_listed)
        scratch_release(scratch);
}

struct scratch *scratch_find(struct scratch_list *list, const struct node *folder, const char *name)
{
    pthread_mutex_lock(&list->lock);
    struct scratch *scratch = list->first;
    while (scratch && !(node_equal(&scratch->folder, folder) && strcmp(scratch->name, name) == 0))
        scratch = scratch->next;
    pthread_mutex_unlock(&list->lock);
    return scratch;
}

bool scratch_save(struct scratch *scratch, const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(node->volume->editor, error);
    bool saved = edit != NULL;
    if (saved) {
        struct tiff_span content = tiff_span_of(&scratch->bytes);
        VOLUME_LONG_EDIT(node->volume);
        saved = draft_stage_whole(node, edit, content, error) && tiff_edit_commit(edit, error);
    }
    scratch->changed = !saved;
    return saved;
}

bool scratch_truncate(struct scratch *scratch, uint64_t size, struct tiff_error *error)
{
    struct tiff_buffer *bytes = &scratch->bytes;
    size_t before = bytes->size;
    if (tiff_add(scratch->list->bytes_held - before, size) > MAX_BYTES)
        return tiff_fail(error, ENOSPC,
                         "scratch files live in memory, and their limit is 1 GiB; write to the file itself");
    bytes->failed = false;
    if (size > before)
        tiff_buffer_add_zeros(bytes, size - before);
    else if (size > 0)
        bytes->size = size;
    else
        tiff_buffer_free(bytes);
    scratch->list->bytes_held += bytes->size - before;
    scratch->changed = true;
    mark_changed(scratch);
    return tiff_buffer_check(bytes, error);
}

bool scratch_write(struct scratch *scratch, uint64_t offset, const void *bytes, size_t size,
                   struct tiff_error *error)
{
    if (size == 0)
        return true;
    if (!scratch_truncate(scratch, tiff_max(scratch->bytes.size, tiff_add(offset, size)), error))
        return false;
    memcpy(scratch->bytes.data + offset, bytes, size);
    return true;
}
