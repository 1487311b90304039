/* The private parts of an export. Not thread-safe while the plan is being made; read-only afterwards. */
#pragma once

#include "tiff/export/export.h"
#include "tiff/export/runs.h"
#include "tiff/image/image.h"

#define TIFF_EXPORT_NO_TARGET UINT32_MAX

/* A directory, followed by its lists of pointers. These bytes are generated, not copied. */
struct tiff_planned_dir {
    uint64_t to, length; /* `to` comes first, for tiff_first_from() */
    struct tiff_dir *dir;
    size_t first_target;
    unsigned depth; /* below the first directory */
};

struct tiff_export {
    _Atomic unsigned references;
    struct tiff_file *file;
    struct tiff_format format;
    uint64_t size;
    TIFF_VECTOR(struct tiff_planned_dir) dirs; /* the first is the one that the header points to */

    /* Indexes of `dirs`: for each directory, what its entries point to, in the order of their codes, and
     * then what its next pointer does. */
    TIFF_VECTOR(uint32_t) targets;
    struct tiff_runs data, values;
    struct tiff_runs pinned; /* values that keep their offsets */
};

/* gather.c: fills in everything but the new offsets. With `one_page`, the first directory's next pointer
 * becomes 0. */
bool tiff_export_gather(struct tiff_export *plan, struct tiff_dir *first, bool one_page,
                        struct tiff_error *error);

/* directory.c: what becomes of an entry's value. */
enum tiff_entry_role {
    TIFF_ROLE_FIELD,    /* it lies in the entry */
    TIFF_ROLE_VALUE,    /* it is copied */
    TIFF_ROLE_PINNED,   /* ... to the same offset */
    TIFF_ROLE_MISSING,  /* it lies outside the source, and so outside the new file */
    TIFF_ROLE_DATA,     /* offsets of segments or blocks */
    TIFF_ROLE_CHILDREN, /* offsets of directories */
    TIFF_ROLE_FREE,     /* the list of free space, of which none is left */
};

enum tiff_entry_role tiff_export_role(const struct tiff_export *plan, const struct tiff_entry *entry);
uint64_t tiff_export_dir_length(const struct tiff_export *plan, const struct tiff_ifd *ifd);
bool tiff_export_render_dir(const struct tiff_export *plan, const struct tiff_planned_dir *planned,
                            struct tiff_buffer *out, struct tiff_error *error);

/* blockers.c: fails with ENOTSUP where the new file would lose or break the image's data. */
bool tiff_export_check_image(const struct tiff_export *plan, struct tiff_image *image,
                             struct tiff_error *error);
