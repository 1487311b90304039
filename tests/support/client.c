#include "tests/support/client.h"

#include <fcntl.h>
#include <string.h>

struct place {
    struct mount *mount;
    struct inode *folder;
    const char *name;
};

#define AUTO_PLACE TIFF_CLEANUP(leave_place) struct place

static void leave_place(struct place *place)
{
    inode_release(&place->mount->inodes, place->folder, 1);
}

static int find_place(struct mount *mount, const char *path, struct place *place)
{
    *place = (struct place){mount, &mount->inodes.root, path};
    for (const char *slash; (slash = strchr(place->name, '/'));) {
        char name[NODE_NAME_SIZE] = "";
        struct mount_entry entry;
        memcpy(name, place->name, slash - place->name);
        int result = mount_lookup(mount, place->folder, name, &entry);
        if (result)
            return result;
        leave_place(place);
        *place = (struct place){mount, entry.inode, slash + 1};
    }
    return 0;
}

int client_find(struct mount *mount, const char *path, struct mount_entry *entry)
{
    AUTO_PLACE place;
    int result = find_place(mount, path, &place);
    return result ? result : mount_lookup(mount, place.folder, place.name, entry);
}

int client_open(struct mount *mount, const char *path, int flags, struct handle **handle)
{
    AUTO_PLACE place;
    struct mount_entry entry = {0};
    struct mount_opened opened = {0};
    int result = find_place(mount, path, &place);
    if (result)
        return result;
    result = mount_lookup(mount, place.folder, place.name, &entry);
    bool found = result == 0;
    if (found)
        result = mount_open(mount, entry.inode, flags, &opened);
    else if (result == ENOENT && (flags & O_CREAT))
        result = mount_create(mount, place.folder, place.name, flags,
                              &(struct stat){.st_mode = S_IFREG | 0644}, &entry, &opened);
    if (found || result == 0)
        inode_release(&mount->inodes, entry.inode, 1);
    *handle = opened.handle;
    return result;
}

int client_write(struct mount *mount, struct handle *handle, uint64_t offset, const char *text)
{
    return mount_write(mount, handle, offset, (struct tiff_span){(const char *)text, strlen(text)}, false);
}

struct collector {
    struct delivery delivery;
    struct tiff_buffer *out;
};

static void collect(struct delivery *delivery, const struct tiff_loan *parts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        tiff_buffer_add(((struct collector *)delivery)->out, parts[i].data, parts[i].size);
}

int client_read(struct mount *mount, struct handle *handle, struct tiff_extent range, struct tiff_buffer *out)
{
    struct collector collector = {{.from_memory = collect}, out};
    int result = mount_read(mount, handle, range, &collector.delivery);
    return out->failed ? ENOMEM : result;
}

int client_close(struct mount *mount, struct handle *handle)
{
    int result = mount_save(mount, handle);
    mount_close(mount, handle);
    return result;
}

int client_read_file(struct mount *mount, const char *path, size_t step, struct tiff_buffer *out)
{
    struct handle *handle;
    int result = client_open(mount, path, O_RDONLY, &handle);
    tiff_buffer_free(out);
    if (result)
        return result;
    for (size_t wanted = 0; result == 0 && out->size == wanted; wanted += step)
        result = client_read(mount, handle, (struct tiff_extent){wanted, step}, out);
    mount_close(mount, handle);
    return result;
}

int client_write_file(struct mount *mount, const char *path, const void *bytes, size_t size)
{
    struct handle *handle;
    int result = client_open(mount, path, O_WRONLY | O_CREAT | O_TRUNC, &handle);
    if (result)
        return result;
    result = mount_write(mount, handle, 0, (struct tiff_span){(const char *)bytes, size}, false);
    int closed = client_close(mount, handle);
    return result ? result : closed;
}

int client_remove(struct mount *mount, const char *path)
{
    static _Atomic pid_t processes;
    AUTO_PLACE place;
    int result = find_place(mount, path, &place);
    return result ? result : mount_remove(mount, place.folder, place.name, ++processes);
}

int client_rename(struct mount *mount, const char *path, const char *new_path)
{
    AUTO_PLACE from;
    int result = find_place(mount, path, &from);
    if (result)
        return result;
    AUTO_PLACE to;
    result = find_place(mount, new_path, &to);
    return result ? result : mount_rename(mount, from.folder, from.name, to.folder, to.name);
}
