/* Whatever the file, a compact.tif that is offered has the same pages with the same stored bytes. */
#include <string.h>

#include "tiff/export/export.h"
#include "tiff/file.h"
#include "tiff/image/segments.h"

enum { LARGEST_RESULT = 1 << 20, MOST_CHECKED = 16 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void compare_segments(struct tiff_dir *old_dir, struct tiff_dir *new_dir)
{
    TIFF_AUTO_IMAGE *before = tiff_image_load(old_dir, NULL), *after = tiff_image_load(new_dir, NULL);
    require(before && after && before->ifd->count == after->ifd->count);
    const struct tiff_segments *old_list = tiff_segments_of(before, NULL),
                               *new_list = tiff_segments_of(after, NULL);
    require(old_list && new_list && old_list->count == new_list->count);
    for (uint64_t i = 0; i < tiff_min(old_list->count, MOST_CHECKED); i++) {
        struct tiff_place was = tiff_segment_place(old_list, i), is = tiff_segment_place(new_list, i);
        if (was.offset < tiff_header_size(before->ifd->format) || !was.stated)
            continue;
        require(was.length == is.length);
        require(!was.length || !memcmp(tiff_source_memory(old_dir->file->source) + was.offset,
                                       tiff_source_memory(new_dir->file->source) + is.offset, was.length));
    }
}

static void compare_pages(struct tiff_file *file, struct tiff_view *view)
{
    TIFF_AUTO_FREE uint8_t *bytes = malloc(view->size);
    require(bytes && tiff_view_read(view, 0, bytes, view->size, NULL));
    struct tiff_source *source = tiff_source_from_memory(bytes, view->size, NULL);
    struct tiff_file *compact = tiff_file_open(source, &TIFF_DEFAULT_OPTIONS, NULL);
    require(compact);
    const tiff_dir_list *before = tiff_tree_pages(file, NULL), *after = tiff_tree_pages(compact, NULL);
    require(before && after && before->count == after->count);
    for (size_t i = 0; i < tiff_min(before->count, MOST_CHECKED); i++)
        compare_segments(before->items[i], after->items[i]);
    tiff_file_close(compact);
    tiff_source_close(source);
}

/* Each page.tif, with its mask and georeferencing, can be read to its end. */
static void read_pages(struct tiff_file *file)
{
    struct tiff_dir *page;
    for (unsigned i = 0; i < MOST_CHECKED && (page = tiff_tree_page(file, i, NULL)); i++) {
        TIFF_AUTO_EXPORT *plan = tiff_export_of_page(page, NULL);
        TIFF_AUTO_VIEW *view = plan ? tiff_view_export(plan, NULL) : NULL;
        TIFF_AUTO_FREE uint8_t *bytes = view && view->size <= LARGEST_RESULT ? malloc(view->size) : NULL;
        require(!bytes || tiff_view_read(view, 0, bytes, view->size, NULL));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct tiff_source *source = tiff_source_from_memory(data, size, NULL);
    struct tiff_file *file = tiff_file_open(source, &TIFF_DEFAULT_OPTIONS, NULL);
    if (file) {
        TIFF_AUTO_EXPORT *plan = tiff_export_of_file(file, NULL);
        TIFF_AUTO_VIEW *view = plan ? tiff_view_export(plan, NULL) : NULL;
        if (view && view->size <= LARGEST_RESULT)
            compare_pages(file, view);
        read_pages(file);
    }
    if (file)
        tiff_file_close(file);
    tiff_source_close(source);
    return 0;
}
