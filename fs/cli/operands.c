#include "fs/cli/operands.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>

#include "fs/cli/input.h"
#include "fs/cli/sandbox.h"
#include "fs/cli/terminal.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/sorted.h"
#include "tiff/meta/geo/epsg.h"

static _Atomic int caught;

static void on_signal(int number)
{
    caught = number;
}

static bool has_signal(void *context TIFF_UNUSED)
{
    return caught != 0;
}

/* A second signal of the same kind kills at once, which is as safe as a crash. */
void operands_catch_signals(void)
{
    static const struct tiff_interrupt interrupt = {has_signal, NULL};
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART | SA_RESETHAND}, before;
    for (size_t i = 0; i < TIFF_LENGTH(numbers); i++)
        if (sigaction(numbers[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(numbers[i], &action, NULL);
    tiff_interrupt_set(&interrupt);
}

void operands_raise_signal(void)
{
    if (caught)
        raise(caught);
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(((const struct folder_entry *)a)->path, ((const struct folder_entry *)b)->path);
}

/* A folder that cannot be listed becomes an operand that cannot be opened, so that the others go on. */
static bool add_folder(struct operands *operands, const char *given, struct tiff_error *error)
{
    struct folder_root *root = &operands->roots[operands->root_count++];
    TIFF_CLEANUP(folder_entries_free) folder_entries entries = {0};
    if (!folder_root_init(root, given, false, error) || !folder_walk(root, &entries, error))
        return error->code != EINTR && error->code != EFBIG &&
               tiff_vector_add(&operands->files, ((struct operand){.given = given}), error);
    tiff_sort(entries.items, entries.count, sizeof *entries.items, compare_paths);
    for (size_t i = 0; i < entries.count; i++) {
        if (!tiff_vector_add(&operands->files, ((struct operand){given, root, entries.items[i]}), error))
            return false;
        entries.items[i].path = NULL;
    }
    return true;
}

bool operands_list(struct operands *operands, const struct options *options, struct tiff_error *error)
{
    const char *const *given = (const char *const *)options->paths - 1;
    size_t count = options->path_count + 1;
    *operands = (struct operands){.roots = tiff_allocate(count, sizeof *operands->roots, error)};
    bool edits = options->action == ACTION_EDIT;
    const char *warning = sandbox_enter(
        edits ? tiff_epsg_library() : NULL,
        (struct sandbox_paths){given, count, AT_FDCWD, edits && !options->dry_run && !options->output});
    if (warning)
        say(warning);
    operands_catch_signals();
    progress_show();
    for (size_t i = 0; operands->roots && i < count; i++) {
        struct stat status;
        if (!(stat(given[i], &status) == 0 && S_ISDIR(status.st_mode)
                  ? add_folder(operands, given[i], error)
                  : tiff_vector_add(&operands->files, ((struct operand){.given = given[i]}), error)))
            return false;
    }
    return operands->roots != NULL;
}

struct identity {
    dev_t device;
    ino_t inode;
    size_t index;
};

static int compare_identities(const void *left, const void *right)
{
    const struct identity *a = left, *b = right;
    return a->device != b->device ? tiff_compare(a->device, b->device)
           : a->inode != b->inode ? tiff_compare(a->inode, b->inode)
                                  : tiff_compare(a->index, b->index);
}

static bool stat_operand(const struct operand *operand, struct stat *status)
{
    char real[PATH_MAX];
    if (!operand->root)
        return stat(operand->given, status) == 0;
    return operand->entry.is_plain ? folder_stat(operand->root, operand->entry.path, status, NULL)
                                   : folder_locate(operand->root, operand->entry.path, real, status, NULL);
}

bool operands_drop_repeats(struct operands *operands, struct tiff_error *error)
{
    struct operand *files = operands->files.items;
    TIFF_AUTO_FREE struct identity *all = tiff_allocate(operands->files.count + 1, sizeof *all, error);
    size_t known = 0, kept = 0;
    if (!all)
        return false;
    for (size_t i = 0; i < operands->files.count; i++) {
        struct stat status;
        if (stat_operand(&files[i], &status))
            all[known++] = (struct identity){status.st_dev, status.st_ino, i};
    }
    tiff_sort(all, known, sizeof *all, compare_identities);
    for (size_t i = 1; i < known; i++)
        if (all[i].device == all[i - 1].device && all[i].inode == all[i - 1].inode)
            files[all[i].index].given = NULL;
    for (size_t i = 0; i < operands->files.count; i++)
        if (files[i].given)
            files[kept++] = files[i];
        else
            free(files[i].entry.path);
    operands->files.count = kept;
    return true;
}

void operands_free(struct operands *operands)
{
    for (size_t i = 0; i < operands->files.count; i++)
        free(operands->files.items[i].entry.path);
    for (size_t i = 0; i < operands->root_count; i++)
        folder_root_free(&operands->roots[i]);
    free(operands->files.items);
    free(operands->roots);
}

void operand_name(const struct operand *operand, struct tiff_buffer *out)
{
    tiff_buffer_add_text(out, operand->given);
    if (operand->root)
        tiff_buffer_printf(out, "%s%s", operand->given[strlen(operand->given) - 1] == '/' ? "" : "/",
                           operand->entry.path);
}

struct tiff_source *operand_open(const struct operand *operand, const struct options *options, bool writes,
                                 bool *left_out, struct tiff_error *error)
{
    int flags = writes ? O_RDWR : O_RDONLY;
    int fd = operand->root ? folder_open_tiff(operand->root, &operand->entry, flags, error)
                           : open_file(operand->given, flags, error);
    *left_out = fd < 0 && operand->root && error->code == ENOENT;
    return fd < 0 ? NULL : source_of_descriptor(fd, options->offset, writes && !options->no_lock, error);
}
