#include "fs/mount/acl.h"

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <sys/stat.h>
#include <sys/xattr.h>

bool acl_read(int fd, struct tiff_buffer *out)
{
    ssize_t size = fgetxattr(fd, ACL_ATTRIBUTE, NULL, 0);
    uint8_t *room = size > 0 ? tiff_buffer_room(out, size) : NULL;
    size = room ? fgetxattr(fd, ACL_ATTRIBUTE, room, size) : 0;
    out->size += size > 0 ? size : 0;
    return size > 0;
}

/* The mode's group bits are the ACL's mask, which limits every entry but the owner's and the others'. */
void acl_adapt(struct tiff_buffer *acl, mode_t mode, bool of_folder)
{
    struct posix_acl_xattr_entry *entry = (void *)(acl->data + sizeof(struct posix_acl_xattr_header));
    for (; (uint8_t *)(entry + 1) <= acl->data + acl->size; entry++) {
        if (entry->e_tag == ACL_USER_OBJ || entry->e_tag == ACL_MASK || entry->e_tag == ACL_OTHER)
            entry->e_perm = mode >> (entry->e_tag == ACL_USER_OBJ ? 6 : entry->e_tag == ACL_MASK ? 3 : 0) & 7;
        else
            entry->e_perm =
                (entry->e_perm & ~ACL_EXECUTE) |
                (S_ISDIR(mode) && entry->e_perm & (of_folder ? ACL_EXECUTE : ACL_READ) ? ACL_EXECUTE : 0);
    }
}
