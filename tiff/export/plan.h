/* The parts of an export, for this folder and for pages/. Not thread-safe while the plan is being made;
 * read-only afterwards. */
#pragma once

#include "tiff/base/map.h"
#include "tiff/dialect/bare.h"
#include "tiff/export/export.h"
#include "tiff/export/runs.h"
#include "tiff/image/image.h"

#define TIFF_EXPORT_NO_TARGET UINT32_MAX
#define TIFF_EXPORT_GENERATED (UINT64_C(1) << 63) /* past the end of any source */

/* A directory, followed by its lists of pointers. These bytes are generated, not copied. */
struct tiff_planned_dir {
    uint64_t to, length; /* `to` comes first, for tiff_first_from() */
    struct tiff_dir *dir;
    size_t first_target;
    unsigned depth;                         /* below the first directory */
    struct tiff_ifd *amended;               /* if set, the entries to write in place of the stored ones */
    struct tiff_own_segments *own_segments; /* if set, its segments are not among the runs */
    uint8_t clearing;                       /* in bare.tif: enum tiff_clearing */
};

/* A segment that is laid out singly. */
struct tiff_planned_segment {
    uint64_t to, length; /* the start of its frame, and its length without that */
    uint64_t from, index;
    uint32_t dir;
    bool is_cleared; /* else it is copied */
};

/* The places of segments that the plan's owner has written. One block, which the plan frees. */
struct tiff_own_segments {
    uint16_t offsets_tag, lengths_tag;
    uint64_t count;
    struct tiff_extent places[];
};

/* Called for each directory of a plan that goes into another file. It may set `own_segments`. */
typedef bool tiff_export_inspector(const struct tiff_export *plan, struct tiff_planned_dir *planned,
                                   struct tiff_image *image, struct tiff_error *error);

struct tiff_export {
    _Atomic unsigned references;
    struct tiff_file *file;
    struct tiff_format format;
    uint64_t size;
    tiff_export_inspector *inspect;            /* set where the bytes go into another file */
    TIFF_VECTOR(struct tiff_planned_dir) dirs; /* the first is the one that the header points to */

    /* Indexes of `dirs`: for each directory, what its entries point to, in the order of their codes, and
     * then what its next pointer does. */
    TIFF_VECTOR(uint32_t) targets;
    struct tiff_runs data, values;
    struct tiff_runs pinned; /* values and header blocks that keep their offsets */
    struct tiff_runs placed; /* `data`, in the order of the new file */
    bool ends_open;          /* the data at the end of the source may lack its last part */

    /* Values that the source does not hold. Their offsets count on from TIFF_EXPORT_GENERATED. */
    struct tiff_buffer generated;
    const char *note; /* see tiff_export_note() */

    /* The rest is for the forms of forms.h. */
    enum tiff_export_form form;
    tiff_dir_list chain; /* the new file's pages, which are the first of `dirs` */
    bool (*amend)(struct tiff_export *plan, size_t index, struct tiff_image *image, struct tiff_error *error);
    TIFF_VECTOR(struct tiff_planned_segment) segments;
    struct tiff_buffer head;             /* follows the header */
    unsigned frame_size;                 /* bytes before each segment, and after it */
    size_t overviews_at, overview_count; /* in `chain`, with the masks */
    bool interleaves_masks;
    struct tiff_map kept; /* the directories of bare.tif, by their ids */
    struct tiff_bare_pages pages;
};

static inline bool tiff_export_is_bare(const struct tiff_export *plan)
{
    return plan->form == TIFF_EXPORT_BARE || plan->form == TIFF_EXPORT_BARE_UNMEASURED;
}

/* plan.c: the chain from `first` on, or that page alone, as a block for another file that has `format`.
 * Nothing keeps its offset. The second call gives the block its even offset, and makes `size` its end. */
struct tiff_export *tiff_export_into(struct tiff_format format, struct tiff_dir *first, bool one_page,
                                     tiff_export_inspector *inspect, struct tiff_error *error);
bool tiff_export_place(struct tiff_export *plan, uint64_t start, struct tiff_error *error);

/* gather.c: fills in everything but the new offsets. With `one_page`, the chain is the first directory and
 * its mask. */
bool tiff_export_gather(struct tiff_export *plan, struct tiff_dir *first, bool one_page,
                        struct tiff_error *error);

/* page.c: the image's mask, if that is a directory beside it; else NULL. */
bool tiff_export_find_mask(struct tiff_image *image, struct tiff_dir **mask, struct tiff_error *error);

/* page.c: the entries of an image, or of its mask, in a file of its own. The caller frees them. */
struct tiff_ifd *tiff_export_amend(struct tiff_export *plan, struct tiff_image *image,
                                   struct tiff_error *error);

/* georeference.c: adds to `own` the tags of `full` that place it on the Earth, scaled to `reduced`. */
enum { TIFF_GEOREFERENCE_TAGS = 8 };
bool tiff_export_georeference(struct tiff_export *plan, const struct tiff_image *full,
                              const struct tiff_image *reduced, struct tiff_ifd *own,
                              struct tiff_error *error);
bool tiff_export_is_georeferenced(const struct tiff_ifd *ifd);

/* directory.c: what becomes of an entry's value. */
enum tiff_entry_role {
    TIFF_ROLE_FIELD,     /* it lies in the entry */
    TIFF_ROLE_VALUE,     /* it is copied */
    TIFF_ROLE_PINNED,    /* ... to the same offset */
    TIFF_ROLE_MISSING,   /* it lies outside the source, and so outside the new file */
    TIFF_ROLE_DATA,      /* offsets of segments or blocks */
    TIFF_ROLE_CHILDREN,  /* offsets of directories */
    TIFF_ROLE_LENGTHS,   /* byte counts, where segments may be encoded anew */
    TIFF_ROLE_CONVERTED, /* it changes its byte order, or its type to a classic one */
    TIFF_ROLE_FREE,      /* the list of free space, of which none is left */
};

enum tiff_entry_role tiff_export_role(const struct tiff_export *plan, const struct tiff_entry *entry);
uint64_t tiff_export_dir_length(const struct tiff_export *plan, const struct tiff_ifd *ifd);
bool tiff_export_render_dir(const struct tiff_export *plan, const struct tiff_planned_dir *planned,
                            struct tiff_buffer *out, struct tiff_error *error);

/* convert.c: values for a file of another byte order, or for a classic one from a BigTIFF. The last adds the
 * value to `out`, and fails with ENOTSUP where a number does not fit. */
static inline bool tiff_export_swaps(const struct tiff_export *plan)
{
    return plan->format.big_endian != plan->file->header.format.big_endian;
}
bool tiff_export_converts(const struct tiff_export *plan, const struct tiff_entry *entry);
unsigned tiff_export_type(const struct tiff_export *plan, const struct tiff_entry *entry);
bool tiff_export_convert(const struct tiff_export *plan, const struct tiff_ifd *ifd,
                         const struct tiff_entry *entry, struct tiff_buffer *out, struct tiff_error *error);

/* blockers.c: fails with ENOTSUP where the new file would lose or break the image's data. */
bool tiff_export_check_image(const struct tiff_export *plan, struct tiff_image *image,
                             struct tiff_error *error);
