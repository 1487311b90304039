#include "tiff/audit/byte_owners.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/sorted.h"
#include "tiff/image/segments.h"
#include "tiff/tags/tags.h"
#include "tiff/view/jpeg_files.h"

static bool is_thumbnail(const struct tiff_ifd *ifd, const struct tiff_byte_ref *ref)
{
    struct tiff_extent extent;
    return ref->entry->code == TIFF_TAG_JPEG_INTERCHANGE_FORMAT && ref->index == 0 &&
           tiff_jpeg_find_thumbnail(ifd, &extent) && extent.offset == ref->offset &&
           extent.length == ref->length;
}

struct tiff_byte_owner tiff_byte_owner_of(const struct tiff_owner_dir *owner_dir,
                                          const struct tiff_byte_ref *ref)
{
    struct tiff_byte_owner owner = {
        .offset = ref->offset, .end = tiff_add(ref->offset, ref->length), .kind = ref->kind};
    if (!owner_dir)
        return owner;
    owner.dir = owner_dir->dir;
    owner.rank = owner_dir->dir->orphan ? TIFF_RANK_ORPHAN : TIFF_RANK_LIVE;
    owner.doubtful = owner_dir->doubtful || ref->kind == TIFF_REF_FREE;
    if (!ref->entry)
        return owner;
    owner.code = ref->entry->code;
    owner.index = (uint32_t)ref->index;
    if (ref->kind == TIFF_REF_VALUE) {
        owner.index = ref->entry->repeat;
        owner.has_file = ref->entry->state == TIFF_ENTRY_OK;
    } else if (ref->kind == TIFF_REF_SEGMENT) {
        owner.has_file = ref->offset != 0;
        owner.tiled = tiff_segments_folder(owner_dir->ifd)[0] == 't';
    } else {
        owner.has_file = owner.code == TIFF_TAG_MAKER_NOTE || is_thumbnail(owner_dir->ifd, ref);
    }
    return owner;
}

bool tiff_byte_owners_add(tiff_byte_owners *owners, const struct tiff_owner_dir *owner_dir,
                          const struct tiff_byte_ref *ref, uint64_t file_size, struct tiff_error *error)
{
    struct tiff_byte_owner certain = tiff_byte_owner_of(owner_dir, ref), weak = certain;
    bool orphan = certain.rank == TIFF_RANK_ORPHAN;
    bool sound =
        tiff_fits(ref->offset, ref->certain, file_size) && !(orphan && owner_dir && owner_dir->doubtful);
    certain.end = weak.offset = sound ? ref->offset + ref->certain : ref->offset;
    weak.end = tiff_min(weak.end, file_size);
    weak.rank = orphan ? TIFF_RANK_WEAK_ORPHAN : TIFF_RANK_WEAK_LIVE;
    weak.doubtful = true;
    return (certain.offset >= certain.end || tiff_vector_add(owners, certain, error)) &&
           (weak.offset >= weak.end || tiff_vector_add(owners, weak, error));
}

static int compare_owners(const void *left, const void *right)
{
    const struct tiff_byte_owner *a = left, *b = right;
    if (a->offset != b->offset)
        return tiff_compare(a->offset, b->offset);
    if (a->end != b->end)
        return tiff_compare(b->end, a->end);
    if (a->dir != b->dir)
        return a->dir && b->dir ? tiff_compare(a->dir->id, b->dir->id) : a->dir ? 1 : -1;
    return tiff_compare((uint64_t)a->code << 32 | a->index, (uint64_t)b->code << 32 | b->index);
}

void tiff_byte_owners_sort(tiff_byte_owners *owners)
{
    tiff_sort(owners->items, owners->count, sizeof *owners->items, compare_owners);
}

/* map.tsv can have millions of rows, so this avoids printf. */
const char *tiff_byte_owner_part(const struct tiff_byte_owner *owner, char out[TIFF_PART_SIZE])
{
    if (!owner->has_file)
        return NULL;
    char name[TIFF_TAG_NAME_SIZE];
    if (owner->kind == TIFF_REF_VALUE) {
        stpcpy(stpcpy(out, "rawtags/"), tiff_dir_tag_name(owner->dir, owner->code, owner->index, name));
        return out;
    }
    if (owner->kind != TIFF_REF_SEGMENT)
        return owner->code == TIFF_TAG_MAKER_NOTE ? "makernote" : "thumbnail.jpg";
    char *digits = name + sizeof name - 1;
    *digits = 0;
    for (uint32_t rest = owner->index; rest > 0 || *digits == 0; rest /= 10)
        *--digits = (char)('0' + rest % 10);
    stpcpy(stpcpy(out, owner->tiled ? "tiles/" : "strips/"), digits);
    return out;
}

struct tiff_site tiff_byte_owner_site(const struct tiff_byte_owner *owner)
{
    char part[TIFF_PART_SIZE];
    return tiff_site_in(owner->dir, tiff_byte_owner_part(owner, part), owner->offset);
}

struct tiff_byte_owner_name tiff_byte_owner_name(const struct tiff_byte_owner *owner)
{
    struct tiff_byte_owner_name name = {"the header"};
    if (!owner->dir)
        return name;
    char path[TIFF_PATH_SIZE], tag[TIFF_TAG_NAME_SIZE];
    tiff_dir_path(owner->dir, path);
    tiff_dir_tag_name(owner->dir, owner->code, owner->kind == TIFF_REF_VALUE ? owner->index : 0, tag);
    if (owner->kind == TIFF_REF_IFD)
        snprintf(name.text, sizeof name.text, "the directory %s", path);
    else if (owner->kind == TIFF_REF_VALUE)
        snprintf(name.text, sizeof name.text, "the value of %s in %s", tag, path);
    else if (owner->kind == TIFF_REF_SEGMENT)
        snprintf(name.text, sizeof name.text, "%s %" PRIu32 " of %s", owner->tiled ? "tile" : "strip",
                 owner->index, path);
    else
        snprintf(name.text, sizeof name.text, "the block that %s points to in %s", tag, path);
    return name;
}
