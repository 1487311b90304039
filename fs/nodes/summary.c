/* summary.txt. */
#include <stdio.h>
#include <string.h>

#include "fs/nodes/kinds.h"
#include "tiff/base/escape.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/meta/geo/geo.h"
#include "tiff/tags/tags.h"

static void add_value_name(struct tiff_buffer *out, uint16_t code, const char *unknown, uint64_t value)
{
    const char *name = tiff_tag_value_name(TIFF_DIR_PAGE, code, value);
    if (name)
        tiff_buffer_printf(out, ", %s", name);
    else
        tiff_buffer_printf(out, ", %s %ju", unknown, (uintmax_t)value);
}

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

void describe_layout(struct tiff_buffer *out, struct tiff_image *image)
{
    static const char *const formats[] = {[TIFF_SAMPLE_UNSIGNED] = "",
                                          [TIFF_SAMPLE_SIGNED] = " signed",
                                          [TIFF_SAMPLE_FLOAT] = " float",
                                          [TIFF_SAMPLE_COMPLEX_SIGNED] = " complex",
                                          [TIFF_SAMPLE_COMPLEX_FLOAT] = " complex float"};
    const struct tiff_layout *layout = &image->layout;
    tiff_buffer_printf(out, "%u x %u, %u x %s%u-bit%s", layout->width, layout->height, layout->samples,
                       layout->depths ? "up to " : "", layout->bits, formats[layout->format]);
    add_value_name(out, TIFF_TAG_PHOTOMETRIC, "photometric",
                   tiff_ifd_integer(image->ifd, TIFF_TAG_PHOTOMETRIC, layout->photometric));
    if (layout->compression == TIFF_COMPRESSION_NONE)
        tiff_buffer_add_text(out, ", uncompressed");
    else
        add_value_name(out, TIFF_TAG_COMPRESSION, "compression", layout->compression);
    tiff_buffer_printf(out, ", %ju %s%s%s", (uintmax_t)layout->segment_count, layout->planar ? "planar " : "",
                       layout->tiled ? "tile" : "strip", plural(layout->segment_count));
    if (layout->tiled)
        tiff_buffer_printf(out, " of %u x %u", layout->segment_width, layout->segment_height);
    struct tiff_frame_stack stack;
    if (tiff_frame_stack_find(image, &stack))
        tiff_buffer_printf(out, ", %ju frames (%s)", (uintmax_t)stack.frames, stack.dialect->name);
    if (tiff_ifd_integer(image->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0) & 1)
        tiff_buffer_add_text(out, ", reduced");
}

/* A line for the directory, with its path relative to the page, so that similar pages give equal lines. */
static bool describe(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct tiff_buffer *out = context;
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    if (!image)
        return false;
    char path[TIFF_PATH_SIZE], geo[TIFF_PATH_SIZE + sizeof "/geo: "];
    const char *in_page = dir->parent ? strchr(tiff_dir_path(dir, path) + strlen("ifd/"), '/') : "";
    snprintf(geo, sizeof geo, "%s/geo: ", in_page);
    tiff_buffer_printf(out, "%s: ", in_page);
    if (image->has_layout)
        describe_layout(out, image);
    else
        tiff_buffer_printf(out, "%zu tag%s", image->ifd->count, plural(image->ifd->count));
    if (!image->has_pixels && dir->kind >= TIFF_NAMED_CHILDREN) {
        tiff_buffer_add_text(out, "; no pixels: ");
        tiff_escape_message(out, image->no_pixels.message);
    }
    tiff_buffer_add_byte(out, '\n');
    return (dir->kind < TIFF_DIR_SUB || tiff_geo_describe(image, geo, out, error)) &&
           tiff_buffer_check(out, error);
}

/* Pages that follow one another, in the chain and by their names, and have the same lines. */
struct run {
    size_t first, last;
    struct tiff_buffer lines;
};

static void add_run(struct tiff_buffer *out, struct run *run)
{
    for (const char *line = tiff_buffer_text(&run->lines), *end; (end = strchr(line, '\n')); line = end + 1) {
        tiff_buffer_printf(out, "ifd/%zu", run->first);
        if (run->last > run->first)
            tiff_buffer_printf(out, "-%zu", run->last);
        tiff_buffer_add(out, line, end + 1 - line);
    }
    tiff_buffer_free(&run->lines);
}

static bool add_pages(struct tiff_buffer *out, const tiff_dir_list *pages, struct tiff_error *error)
{
    struct run run = {0};
    bool described = true;
    for (size_t i = 0; described && i < pages->count; i++) {
        struct tiff_buffer lines = {0};
        described = pages->items[i]->removed || tiff_dir_walk(pages->items[i], describe, &lines, error);
        const size_t name = pages->items[i]->name;
        if (name == run.last + 1 && strcmp(tiff_buffer_text(&lines), tiff_buffer_text(&run.lines)) == 0) {
            run.last = name;
            tiff_buffer_free(&lines);
        } else {
            add_run(out, &run);
            run = (struct run){name, name, lines};
        }
    }
    add_run(out, &run);
    return described;
}

static void *make_summary(void *context, struct tiff_error *error)
{
    const struct volume *volume = context;
    struct tiff_file *file = volume->file;
    const tiff_dir_list *pages = tiff_tree_pages(file, error);
    const struct tiff_stray *strays;
    size_t stray_count, live = 0, broken = 0;
    if (!pages || !tiff_tree_strays(file, &strays, &stray_count, error))
        return NULL;
    for (size_t i = 0; i < pages->count; i++)
        live += !pages->items[i]->removed;
    for (size_t i = 0; i < stray_count; i++)
        broken += strays[i].cause != TIFF_STRAY_REPEAT;

    TIFF_AUTO_BUFFER out = {0};
    struct tiff_format format = file->header.format;
    tiff_buffer_printf(&out, "%s, %s-endian, %ju bytes, %zu page%s, %s dialect\n",
                       format.bigtiff ? "BigTIFF" : "classic TIFF", format.big_endian ? "big" : "little",
                       (uintmax_t)volume->size, live, plural(live), tiff_dialect_id(file->dialects));
    if (!add_pages(&out, pages, error))
        return NULL;
    if (broken)
        tiff_buffer_printf(&out,
                           "%zu pointer%s to a directory cannot be followed: see errors and forensics/\n",
                           broken, plural(broken));
    return tiff_buffer_check(&out, error) && *tiff_buffer_text(&out) ? tiff_steal(&out.data) : NULL;
}

static bool render_summary(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    const char *text = tiff_lazy_get(&node->volume->summary, make_summary, free, node->volume, error);
    if (text)
        tiff_buffer_add_text(out, text);
    return text != NULL;
}

const struct node_kind summary_file = {"summary_file", .render = render_summary};
