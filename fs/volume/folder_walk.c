/* Listing what is below a folder. */
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fs/volume/folder_root.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/progress.h"
#include "tiff/ifd/header.h"

void folder_entries_free(folder_entries *entries)
{
    for (size_t i = 0; i < entries->count; i++)
        free(entries->items[i].path);
    free(entries->items);
    *entries = (folder_entries){0};
}

static bool add_entry(const struct folder_root *root, const char *path, bool has_links,
                      const struct dirent *found, folder_entries *out, struct tiff_error *error)
{
    struct folder_entry entry = {.is_folder = found->d_type == DT_DIR,
                                 .is_plain = found->d_type == DT_REG && !has_links};
    if (out->count >= FOLDER_MAX_FILES)
        return tiff_fail(error, EFBIG, "the limit is %d files; give a smaller folder", FOLDER_MAX_FILES);
    if (!tiff_vector_reserve(out, error) ||
        asprintf(&entry.path, "%s%s%s", path, *path ? "/" : "", found->d_name) < 0)
        return tiff_no_memory(error);
    char real[PATH_MAX];
    struct stat status;
    struct tiff_error cause = {0};
    if (found->d_type == DT_DIR || found->d_type == DT_LNK || found->d_type == DT_UNKNOWN)
        entry.is_folder = folder_locate(root, entry.path, real, &status, &cause) ? S_ISDIR(status.st_mode)
                                                                                 : entry.is_folder;
    if (cause.code == ENOENT)
        free(entry.path);
    else
        out->items[out->count++] = entry;
    return true;
}

bool folder_list(const struct folder_root *root, const char *path, folder_entries *out,
                 struct tiff_error *error)
{
    char real[PATH_MAX];
    struct stat status;
    int fd = folder_locate(root, path, real, &status, error)
                 ? folder_open(root, real, O_RDONLY | O_DIRECTORY, error)
                 : -1;
    if (fd < 0)
        return false;
    DIR *folder = fdopendir(fd);
    if (!folder) {
        close(fd);
        return tiff_no_memory(error);
    }
    bool done = true, has_links = strcmp(real, path) != 0;
    for (const struct dirent *found; done && (errno = 0, found = readdir(folder));)
        if (strcmp(found->d_name, ".") != 0 && strcmp(found->d_name, "..") != 0)
            done = tiff_may_continue(error) && add_entry(root, path, has_links, found, out, error);
    done = done && (errno == 0 || tiff_fail(error, errno, "cannot read the folder: %s", strerror(errno)));
    closedir(folder);
    return done;
}

bool folder_walk(const struct folder_root *root, folder_entries *out, struct tiff_error *error)
{
    TIFF_PROGRESS(progress, "listing", "files", 0);
    size_t kept = out->count, next = out->count;
    bool done = folder_list(root, "", out, error);
    for (; next < out->count; next++) {
        struct folder_entry entry = out->items[next];
        struct tiff_error cause;
        bool listed = done && entry.is_folder && folder_list(root, entry.path, out, &cause);
        if (done && entry.is_folder && !listed &&
            (cause.code == ENOMEM || cause.code == EINTR || cause.code == EFBIG))
            done = tiff_fail_as(error, &cause);
        if (listed)
            free(entry.path);
        else
            out->items[kept++] = entry;
        progress.done = kept;
    }
    out->count = kept;
    return done;
}

static int open_regular(const struct folder_root *root, const struct folder_entry *entry, int flags,
                        struct tiff_error *error)
{
    char real[PATH_MAX];
    struct stat status;
    if (entry->is_plain)
        return folder_open(root, entry->path, flags, error);
    if (!folder_locate(root, entry->path, real, &status, error))
        return -1;
    if (S_ISREG(status.st_mode))
        return folder_open(root, real, flags, error);
    tiff_error_set(error, S_ISDIR(status.st_mode) ? EACCES : EINVAL,
                   S_ISDIR(status.st_mode) ? "this folder cannot be read" : "this is not a regular file");
    return -1;
}

/* `extensions` has a space after each. */
static bool has_extension(const char *path, const char *extensions)
{
    const char *dot = strrchr(path, '.'), *found = dot ? strcasestr(extensions, dot) : NULL;
    while (found && found[strlen(dot)] != ' ')
        found = strcasestr(found + 1, dot);
    return found != NULL;
}

/* A file that is no TIFF is never opened for writing, which programs that watch the folder would see. */
int folder_open_tiff(const struct folder_root *root, const struct folder_entry *entry, int flags,
                     struct tiff_error *error)
{
    if (entry->is_folder || has_extension(entry->path, ".tif .tiff "))
        return open_regular(root, entry, flags, error);
    uint8_t magic[4];
    int fd = open_regular(root, entry, O_RDONLY, error);
    /* A slide that cannot be read must not pass for one that has been checked or anonymised. */
    if (fd < 0 && error->code == EACCES &&
        has_extension(entry->path,
                      ".svs .ndpi .scn .bif .qptiff .lsm .stk .btf .tf2 .tf8 .dng .cr2 .nef .arw "))
        return -1;
    if (fd < 0 && (error->code == EMFILE || error->code == ENFILE || error->code == ENOMEM))
        return -1;
    bool is_tiff = fd >= 0 && pread(fd, magic, sizeof magic, 0) == sizeof magic && tiff_has_magic(magic);
    if (is_tiff && flags == O_RDONLY)
        return fd;
    if (fd >= 0)
        close(fd);
    tiff_error_set(error, ENOENT, "this is not a TIFF");
    return is_tiff ? open_regular(root, entry, flags, error) : -1;
}
