#include "fs/mount/scratch.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "fs/node/draft.h"

enum { MAX_FILES = 4096, MAX_BYTES = 1 << 30 };

bool scratch_is_plain_word(const char *name)
{
    size_t length = 0;
    while (isalnum((unsigned char)name[length]))
        length++;
    return isalpha((unsigned char)name[0]) && name[length] == 0;
}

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
    scratch->folder = *folder;
    snprintf(scratch->name, sizeof scratch->name, "%s", name);
    struct scratch **link = link_to(scratch);
    if (*link == scratch)
        return;
    scratch->next = *link;
    *link = scratch_retain(scratch);
    scratch->list->count++;
}

void scratch_unlink(struct scratch *scratch)
{
    struct scratch **link = link_to(scratch);
    if (*link != scratch)
        return;
    *link = scratch->next;
    scratch->list->count--;
    scratch_release(scratch);
}

struct scratch *scratch_find(const struct scratch_list *list, const struct node *folder, const char *name)
{
    struct scratch *scratch = list->first;
    while (scratch && !(node_equal(&scratch->folder, folder) && strcmp(scratch->name, name) == 0))
        scratch = scratch->next;
    return scratch;
}

bool scratch_save(struct scratch *scratch, struct volume *volume, const struct node *node,
                  struct tiff_error *error)
{
    scratch->changed = !draft_save_whole(
        volume, node, (struct node_content){scratch->bytes.data, scratch->bytes.size}, error);
    return !scratch->changed;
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
