#include "tiff/file.h"

#include <stdio.h>
#include <string.h>

#include "tiff/base/pool.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/series.h"
#include "tiff/image/image.h"
#include "tiff/pixels/cache.h"

struct tiff_file *tiff_file_open(struct tiff_source *source, const struct tiff_options *options,
                                 struct tiff_error *error)
{
    struct tiff_file *file = tiff_allocate(1, sizeof *file, error);
    if (!file)
        return NULL;
    *file = (struct tiff_file){.source = source, .options = *options};
    const char *path = options->name ? options->name : "", *slash = strrchr(path, '/');
    snprintf(file->name, sizeof file->name, "%s", slash ? slash + 1 : path);
    tiff_lazy_init(&file->series);
    /* A file whose first directory cannot be read still opens, but cannot be edited. */
    if (tiff_header_read(source, &file->header, error) &&
        (tiff_dialects_detect(file, &file->undetected) || file->undetected.code != ENOMEM ||
         tiff_no_memory(error))) {
        file->tree = tiff_tree_new(file, error);
        file->images = tiff_images_new(error);
        file->cache = options->cache ? options->cache : tiff_cache_new(options->cache_size, error);
        file->pool = options->pool ? options->pool : tiff_pool_new(options->threads, error);
    }
    if (file->tree && file->images && file->cache && file->pool && tiff_dialects_find_wraps(file, error)) {
        file->id = tiff_cache_new_file_id(file->cache);
        return file;
    }
    tiff_file_close(file);
    return NULL;
}

void tiff_file_close(struct tiff_file *file)
{
    if (!file)
        return;
    if (file->pool)
        tiff_pool_wait(file->pool, &file->jobs);
    while (file->embedded) {
        struct tiff_file *inner = file->embedded;
        struct tiff_source *source = inner->source;
        file->embedded = tiff_steal(&inner->embedded);
        tiff_file_close(inner);
        tiff_source_close(source);
    }
    if (!file->options.pool)
        tiff_pool_free(file->pool);
    if (!file->options.cache)
        tiff_cache_free(file->cache);
    tiff_series_close(file);
    tiff_images_free(file->images);
    tiff_tree_free(file->tree);
    free(file->wraps);
    free(file);
}
