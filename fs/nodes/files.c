/* The top of a folder's tree, and files/. A subfolder's index is the number of its path. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "fs/nodes/kinds.h"
#include "fs/nodes/root.h"
#include "fs/volume/folder.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/sorted.h"

static const struct node_kind subfolder;
static const struct node_kind unopened_file = {"root_folder", .children = (const struct node_child[]){{0}},
                                               .is_unopened = true};

static const char *path_of(const struct node *node, const char *name, struct tiff_buffer *out,
                           struct tiff_error *error)
{
    paths_print(&node->volume->paths, node->index, out);
    if (name)
        tiff_buffer_printf(out, "%s%s", out->size ? "/" : "", name);
    return tiff_buffer_check(out, error) ? tiff_buffer_text(out) : NULL;
}

/* What is left out is absent, whatever the reason. */
static bool left_out(struct tiff_error *error)
{
    int code = error->code;
    return (code == EXDEV || code == ELOOP || code == ENOLINK || code == ENOTDIR) && node_absent(error);
}

static bool subfolder_status(const struct node *node, struct stat *status, int *fd, struct tiff_error *error)
{
    const struct folder_root *root = &node->volume->folder->root;
    TIFF_AUTO_BUFFER path = {0};
    char real[PATH_MAX];
    if (!path_of(node, NULL, &path, error) ||
        !folder_locate(root, tiff_buffer_text(&path), real, status, error))
        return left_out(error);
    if (fd)
        *fd = folder_open(root, real, O_RDONLY | O_DIRECTORY, NULL);
    return S_ISDIR(status->st_mode) || node_absent(error);
}

static bool subfolder_node(const struct node *folder, const char *name, struct node *found,
                           struct tiff_error *error)
{
    *found = node_in(folder, &subfolder, NULL, paths_add(&folder->volume->paths, folder->index, name, error));
    return found->index != 0;
}

static bool look_up(const struct node *folder, const char *name, struct node *found, struct tiff_error *error)
{
    struct folder *all = folder->volume->folder;
    TIFF_AUTO_BUFFER buffer = {0};
    char real[PATH_MAX];
    struct stat status;
    const char *path = path_of(folder, name, &buffer, error);
    if (strcmp(name, "..") == 0)
        return node_absent(error);
    if (!path || !folder_locate(&all->root, path, real, &status, error))
        return left_out(error);
    if (S_ISDIR(status.st_mode))
        return subfolder_node(folder, name, found, error);
    struct volume *volume = folder_volume(all, path, error);
    if (volume)
        *found = root_of(volume);
    return volume != NULL;
}

/* The kernel asks for a long listing in many parts, so the latest few are kept. */
struct listings {
    pthread_mutex_t lock;
    struct sorted_listing {
        uint64_t folder;
        folder_entries entries;
    } latest[8];
    size_t hand;
};

static void *make_listings(void *context TIFF_UNUSED, struct tiff_error *error)
{
    struct listings *listings = tiff_allocate(1, sizeof *listings, error);
    if (listings)
        *listings = (struct listings){.lock = PTHREAD_MUTEX_INITIALIZER};
    return listings;
}

static void free_listings(void *value)
{
    struct listings *listings = value;
    for (size_t i = 0; i < TIFF_LENGTH(listings->latest); i++)
        folder_entries_free(&listings->latest[i].entries);
    free(listings);
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(((const struct folder_entry *)a)->path, ((const struct folder_entry *)b)->path);
}

static const folder_entries *entries_of(struct listings *listings, const struct node *folder, bool afresh,
                                        struct tiff_error *error)
{
    struct sorted_listing *sorted = NULL;
    for (size_t i = 0; i < TIFF_LENGTH(listings->latest); i++)
        if (listings->latest[i].folder == folder->index && listings->latest[i].entries.items)
            sorted = &listings->latest[i];
    if (sorted && !afresh)
        return &sorted->entries;
    sorted = sorted ? sorted : &listings->latest[listings->hand++ % TIFF_LENGTH(listings->latest)];
    sorted->folder = folder->index;
    folder_entries_free(&sorted->entries);
    TIFF_AUTO_BUFFER path = {0};
    if (!path_of(folder, NULL, &path, error) ||
        !folder_list(&folder->volume->folder->root, tiff_buffer_text(&path), &sorted->entries, error)) {
        folder_entries_free(&sorted->entries);
        return NULL;
    }
    tiff_sort(sorted->entries.items, sorted->entries.count, sizeof *sorted->entries.items, compare_paths);
    return &sorted->entries;
}

static bool opens_as_tiff(const struct folder *folder, const struct folder_entry *entry)
{
    struct tiff_error error;
    struct tiff_header header;
    int fd = folder_open_tiff(&folder->root, entry, O_RDONLY, &error);
    struct tiff_source *source = fd >= 0 ? tiff_source_from_fd(fd, 0, NULL) : NULL;
    bool opens = source && tiff_header_read(source, &header, NULL);
    if (!source && fd >= 0)
        close(fd);
    tiff_source_close(source);
    return opens;
}

static bool list_entries(const struct node *folder, const folder_entries *entries, struct listing *listing,
                         struct tiff_error *error)
{
    for (uint64_t i = listing->start; i < entries->count; i++) {
        const struct folder_entry *entry = &entries->items[i];
        const char *slash = strrchr(entry->path, '/'), *name = slash ? slash + 1 : entry->path;
        struct node node = node_in(folder, &unopened_file, NULL, folder_volume_id(entry->path));
        if (!tiff_may_continue(error) || (entry->is_folder && !subfolder_node(folder, name, &node, error)))
            return false;
        if ((entry->is_folder || opens_as_tiff(folder->volume->folder, entry)) &&
            !listing_add(listing, i, name, node))
            break;
    }
    return true;
}

static bool list(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    struct listings *listings =
        tiff_lazy_get(&folder->volume->folder->listings, make_listings, free_listings, NULL, error);
    if (!listings || !tiff_lock_interruptible(&listings->lock, error))
        return false;
    const folder_entries *entries = entries_of(listings, folder, listing->start == 0, error);
    bool done = entries && list_entries(folder, entries, listing, error);
    pthread_mutex_unlock(&listings->lock);
    return done;
}

static const struct node_kind subfolder = {"subfolder", .lookup = look_up, .list = list,
                                           .status = subfolder_status};

static const struct node_child children[] = {
    {"summary.txt", &folder_summary_file},
    {"errors", &errors_file},
    {"files", &subfolder},
    {"index", &index_folder},
    {NULL, NULL},
};

const struct node_kind folder_top = {"folder_top", .children = children, .costly = true,
                                     .status = subfolder_status};
