#include "tiff/ifd/dir.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tiff/ifd/codes.h"

bool tiff_dirs_walk(struct tiff_dir *const *dirs, size_t count, tiff_dir_visitor *visit, void *context,
                    struct tiff_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (dirs[i] && !dirs[i]->removed && !tiff_dir_walk(dirs[i], visit, context, error))
            return false;
    return true;
}

bool tiff_dir_walk(struct tiff_dir *dir, tiff_dir_visitor *visit, void *context, struct tiff_error *error)
{
    if (!visit(dir, context, error))
        return false;
    const struct tiff_children *children = dir->children;
    return !children || (tiff_dirs_walk(children->named, TIFF_NAMED_CHILDREN, visit, context, error) &&
                         tiff_dirs_walk(children->subs.items, children->subs.count, visit, context, error));
}

struct tiff_dir *tiff_dir_child(const struct tiff_dir *dir, enum tiff_dir_kind kind)
{
    struct tiff_dir *child = dir->children ? dir->children->named[kind] : NULL;
    return child && !child->removed ? child : NULL;
}

static const struct {
    uint16_t tag;
    const char *name;
} kinds[] = {
    [TIFF_DIR_EXIF] = {TIFF_TAG_EXIF_IFD, "exif"},
    [TIFF_DIR_GPS] = {TIFF_TAG_GPS_IFD, "gps"},
    [TIFF_DIR_INTEROP] = {TIFF_TAG_INTEROP_IFD, "interop"},
    [TIFF_DIR_SUB] = {TIFF_TAG_SUB_IFDS, "sub"},
    [TIFF_DIR_PAGE] = {0, "ifd"},
    [TIFF_DIR_MAKER_NOTE] = {TIFF_TAG_MAKER_NOTE, "makernote"},
};

bool tiff_dir_chain_leaves_parent(const struct tiff_dir *from, const struct tiff_dir *to)
{
    return from->kind == TIFF_DIR_SUB && to->parent != from->parent &&
           (to->kind == TIFF_DIR_PAGE || to->listed);
}

uint16_t tiff_dir_kind_tag(enum tiff_dir_kind kind)
{
    return kinds[kind].tag;
}

const char *tiff_dir_kind_name(enum tiff_dir_kind kind)
{
    return kinds[kind].name;
}

const char *tiff_dir_path(const struct tiff_dir *dir, char out[TIFF_PATH_SIZE])
{
    if (dir->orphan && !dir->parent) {
        snprintf(out, TIFF_PATH_SIZE, "forensics/orphans/%ju", (uintmax_t)dir->offset);
        return out;
    }
    size_t used = dir->parent ? strlen(tiff_dir_path(dir->parent, out)) : 0;
    const char *slash = dir->parent ? "/" : "";
    if (dir->kind < TIFF_NAMED_CHILDREN || dir->kind == TIFF_DIR_MAKER_NOTE)
        snprintf(out + used, TIFF_PATH_SIZE - used, "%s%s", slash, kinds[dir->kind].name);
    else
        snprintf(out + used, TIFF_PATH_SIZE - used, "%s%s/%u", slash, kinds[dir->kind].name, dir->name);
    return out;
}

bool tiff_points_to_children(uint16_t code)
{
    for (unsigned kind = 0; kind < TIFF_DIR_PAGE; kind++)
        if (code == kinds[kind].tag)
            return true;
    return false;
}

void tiff_report_at(const struct tiff_file *file, const char *path, const char *message)
{
    if (file->options.report)
        file->options.report(file->options.report_context, path, message);
}

void tiff_report(const struct tiff_dir *dir, const char *part, const char *format, ...)
{
    char dir_path[TIFF_PATH_SIZE], path[2 * TIFF_PATH_SIZE], message[2 * TIFF_MESSAGE_SIZE];
    snprintf(path, sizeof path, "%s%s%s", tiff_dir_path(dir, dir_path), part ? "/" : "", part ? part : "");
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    tiff_report_at(dir->file, path, message);
}
