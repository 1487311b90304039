/* Edits any file, however its parts overlap and point at each other: no other directory may change or be
 * lost. */
#include <stdio.h>
#include <stdlib.h>

#include "tiff/base/hash.h"
#include "tiff/file.h"
#include "tiff/ifd/value.h"
#include "tiff/image/byte_refs.h"
#include "tiff/write/edit.h"
#include "tiff/write/refcounts.h"

enum { EDITS = 6, MOST_DIRS = 200, MOST_BYTES = 32 << 20, PRIVATE_TAG = 65001 };

struct census {
    struct tiff_dir *dirs[MOST_DIRS];
    uint64_t sums[MOST_DIRS]; /* of what each holds, in any order */
    size_t count;
    uint64_t bytes;
};

#define require(condition) require_at(condition, #condition)

static void require_at(bool condition, const char *text)
{
    if (!condition) {
        fprintf(stderr, "not so: %s\n", text);
        abort();
    }
}

/* The header's pointers have to change, whatever overlaps them. */
static bool add_bytes(struct census *census, uint64_t salt, uint64_t offset, uint64_t length)
{
    const struct tiff_file *file = census->dirs[census->count]->file;
    const uint8_t *bytes = tiff_source_memory(file->source);
    length = tiff_clip(offset, length, file->source->size);
    census->bytes += length + 1;
    if (census->bytes > MOST_BYTES)
        return false;
    for (uint64_t at = tiff_max(offset, tiff_byte_ref_of_header(file).length); at < offset + length; at++)
        salt = salt * 31 + bytes[at];
    census->sums[census->count] += tiff_hash(salt);
    return true;
}

static bool add_ref(const struct tiff_byte_ref *ref, void *census, struct tiff_error *error TIFF_UNUSED)
{
    return add_bytes(census, ref->index, ref->offset, ref->certain);
}

static bool count_dir(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct census *census = context;
    TIFF_AUTO_IMAGE *image = census->count < MOST_DIRS ? tiff_image_load(dir, error) : NULL;
    if (!image || dir->offset == 0)
        return image != NULL;
    census->dirs[census->count] = dir;
    for (size_t i = 0; i < image->ifd->count; i++) {
        const struct tiff_entry *entry = &image->ifd->entries[i];
        if (!tiff_pointer_kind(entry->code, entry->type) &&
            !add_bytes(census, entry->code, entry->offset, entry->size))
            return false;
    }
    if (!tiff_byte_refs_visit_data(image, add_ref, census, error))
        return false;
    census->count++;
    return true;
}

static bool make_edit(struct tiff_editor *editor, struct tiff_dir *dir, uint64_t choice)
{
    static const uint8_t text[] = "some new bytes";
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, NULL);
    TIFF_AUTO_EDIT *edit = image ? tiff_edit_begin(editor, NULL) : NULL;
    if (!edit)
        return false;
    struct tiff_change change = {PRIVATE_TAG, .type = TIFF_TYPE_ASCII, .count = sizeof text, .bytes = text};
    if (choice % 4 == 0 && image->ifd->count > 0)
        change.code = image->ifd->entries[choice / 4 % image->ifd->count].code;
    if (tiff_pointer_kind(change.code, 0) || tiff_byte_refs_use_tag(change.code))
        change.code = PRIVATE_TAG;
    const bool staged = choice % 4 == 1   ? tiff_edit_remove(edit, dir, NULL)
                        : choice % 4 == 2 ? tiff_edit_put_segment(edit, dir, 0, text, sizeof text, NULL)
                                          : tiff_edit_change(edit, dir, &change, NULL);
    return staged && tiff_edit_commit(edit, NULL);
}

static bool is_within(const struct tiff_dir *dir, const struct tiff_dir *top)
{
    while (dir && dir != top)
        dir = dir->parent;
    return dir != NULL;
}

/* An Exif directory leaves the file with its last tag, which can be its pointer to the removed one. */
static bool may_go_with(const struct tiff_dir *dir, const struct tiff_dir *removed)
{
    return removed &&
           (is_within(dir, removed) || (dir->kind < TIFF_NAMED_CHILDREN && is_within(removed, dir)));
}

static void compare(const struct census *before, const struct census *after, const struct tiff_dir *edited)
{
    for (size_t i = 0; i < before->count; i++) {
        size_t j = 0;
        while (j < after->count && after->dirs[j] != before->dirs[i])
            j++;
        if (j < after->count)
            require(before->dirs[i] == edited || before->sums[i] == after->sums[j]);
        else
            require(may_go_with(before->dirs[i], edited && edited->removed ? edited : NULL));
    }
}

static size_t count_pages(const struct census *census)
{
    size_t count = 0;
    for (size_t i = 0; i < census->count; i++)
        count += census->dirs[i]->kind == TIFF_DIR_PAGE;
    return count;
}

/* The file, opened again, has the directories of the edited tree: no more, and no fewer. */
static void check_tree(struct tiff_file *file, const struct census *expected)
{
    struct tiff_file *fresh = tiff_file_open(file->source, &TIFF_DEFAULT_OPTIONS, NULL);
    struct census census = {0};
    require(fresh != NULL);
    bool counted = tiff_tree_walk(fresh, count_dir, &census, NULL);
    for (size_t i = 0; i < census.count; i++)
        require(tiff_tree_at(file, census.dirs[i]->offset) != NULL);
    require(!counted || (census.count == expected->count && count_pages(&census) == count_pages(expected)));
    tiff_file_close(fresh);
}

static void edit_file(struct tiff_file *file, uint64_t seed)
{
    struct tiff_editor *editor = tiff_editor_new(file, (struct tiff_edit_options){0}, NULL);
    struct census before = {0};
    bool counted = editor && tiff_tree_walk(file, count_dir, &before, NULL);
    for (int i = 0; counted && before.count > 0 && i < EDITS; i++) {
        seed = tiff_hash(seed + 1);
        struct tiff_dir *dir = before.dirs[(seed >> 32) % before.count];
        const bool edited = make_edit(editor, dir, seed);
        struct census after = {0};
        counted = tiff_tree_walk(file, count_dir, &after, NULL);
        if (counted) {
            compare(&before, &after, edited ? dir : NULL);
            check_tree(file, &after);
        }
        before = after;
    }
    tiff_editor_free(editor);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct tiff_source *source = tiff_source_from_memory(data, size, NULL);
    struct tiff_file *file = source ? tiff_file_open(source, &TIFF_DEFAULT_OPTIONS, NULL) : NULL;
    if (file)
        edit_file(file, size);
    tiff_file_close(file);
    tiff_source_close(source);
    return 0;
}
