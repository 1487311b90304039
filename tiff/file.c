#include "tiff/file.h"

#include <stdarg.h>
#include <stdio.h>

#include "tiff/base/pool.h"
#include "tiff/image/image.h"
#include "tiff/pixels/cache.h"

struct tiff_file *tiff_file_open(struct tiff_source *source, const struct tiff_options *options,
                                 struct tiff_error *error)
{
    struct tiff_file *file = tiff_allocate(1, sizeof *file, error);
    if (!file)
        return NULL;
    *file = (struct tiff_file){.source = source, .options = *options};
    if (tiff_header_read(source, &file->header, error)) {
        file->tree = tiff_tree_new(file, error);
        file->images = tiff_images_new(error);
        file->cache = tiff_cache_new(options->cache_size, error);
        file->pool = tiff_pool_new(options->threads, error);
    }
    if (file->tree && file->images && file->cache && file->pool)
        return file;
    tiff_file_close(file);
    return NULL;
}

void tiff_file_close(struct tiff_file *file)
{
    if (!file)
        return;
    tiff_pool_free(file->pool);
    tiff_cache_free(file->cache);
    tiff_images_free(file->images);
    tiff_tree_free(file->tree);
    free(file);
}

void tiff_report(const struct tiff_dir *dir, const char *part, const char *format, ...)
{
    const struct tiff_options *options = &dir->file->options;
    if (!options->report)
        return;
    char dir_path[TIFF_PATH_SIZE], path[2 * TIFF_PATH_SIZE], message[2 * TIFF_MESSAGE_SIZE];
    snprintf(path, sizeof path, "%s%s%s", tiff_dir_path(dir, dir_path), part ? "/" : "", part ? part : "");
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    options->report(options->report_context, path, message);
}
