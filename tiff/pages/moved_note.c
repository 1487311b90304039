#include "tiff/pages/moved_note.h"

#include "tiff/base/bytes.h"
#include "tiff/meta/maker_note.h"

#define WAY_OUT "; delete MakerNote in a copy, or keep the original"

enum { BUDGET = 1 << 22, POINTER_SIZE = 4, POINTER_AT = 8 };

static bool spend(void *context, uint64_t items, uint64_t bytes)
{
    uint64_t *spent = context;
    return (*spent += items + bytes) < BUDGET;
}

static bool check_self_contained(const struct tiff_image *holder, const struct tiff_maker_note *note,
                                 struct tiff_error *error)
{
    tiff_extents outside = {0};
    uint64_t spent = 0;
    const bool searched = tiff_maker_note_extents(holder, note, spend, &spent, &outside, error);
    free(outside.items);
    return searched && (outside.count == 0 ||
                        tiff_fail(error, ENOTSUP,
                                  "the MakerNote points to data outside it, which would be lost" WAY_OUT));
}

/* Leaves `*ifd` NULL unless the note is a directory whose pointers are offsets in the file. */
static bool find_absolute(const struct tiff_image *holder, struct tiff_maker_note *note,
                          struct tiff_ifd **ifd, struct tiff_error *error)
{
    struct tiff_found_ifd found = {0};
    const bool searched = tiff_maker_note_find(holder, note, error) &&
                          (!note->entry || note->root.base != 0 ||
                           tiff_private_ifd_find(holder->ifd->source, &note->root, 0, &found, error));
    *ifd = found.ifd;
    return searched;
}

bool tiff_moved_note_check(const struct tiff_image *holder, struct tiff_error *error)
{
    struct tiff_maker_note note;
    TIFF_AUTO_FREE struct tiff_ifd *ifd = NULL;
    if (!find_absolute(holder, &note, &ifd, error) || !check_self_contained(holder, &note, error))
        return false;
    struct tiff_found_ifd second = {0};
    struct tiff_extent preview;
    if (ifd && !tiff_private_ifd_find(holder->ifd->source, &note.root, 1, &second, error))
        return false;
    const bool has_more = second.ifd || (ifd && (ifd->next_position > note.entry->offset + note.entry->size ||
                                                 tiff_private_ifd_preview(&note.root, ifd, &preview)));
    free(second.ifd);
    return !has_more || tiff_fail(error, ENOTSUP,
                                  "the MakerNote has further directories or a preview at fixed offsets, so "
                                  "it cannot move" WAY_OUT);
}

struct move {
    struct tiff_edit *edit;
    uint64_t distance; /* wraps around where the note moves down */
    bool big_endian;
};

static bool move_pointer(const struct move *move, uint64_t position, uint64_t target,
                         struct tiff_error *error)
{
    uint8_t pointer[POINTER_SIZE];
    if (target + move->distance > UINT32_MAX)
        return tiff_fail(
            error, ENOTSUP,
            "the pointers in its MakerNote cannot reach past 4 GiB, where the note would lie" WAY_OUT);
    tiff_store(pointer, sizeof pointer, move->big_endian, target + move->distance);
    return tiff_edit_write(move->edit, position + move->distance, pointer, sizeof pointer, error);
}

bool tiff_moved_note_write(const struct tiff_export *plan, struct tiff_dir *holder, struct tiff_edit *edit,
                           struct tiff_error *error)
{
    struct tiff_maker_note note;
    TIFF_AUTO_IMAGE *image = tiff_image_load(holder, error);
    TIFF_AUTO_FREE struct tiff_ifd *ifd = NULL;
    if (!image || !find_absolute(image, &note, &ifd, error))
        return false;
    if (!ifd || tiff_export_role(plan, note.entry) != TIFF_ROLE_VALUE)
        return true;
    const uint64_t start = note.entry->offset, end = start + note.entry->size;
    const struct move move = {edit, tiff_runs_map(&plan->values, start, 0) - start, ifd->format.big_endian};
    for (const struct tiff_entry *entry = ifd->entries; entry < ifd->entries + ifd->count; entry++)
        if (!entry->is_inline && entry->offset >= start && entry->offset < end &&
            !move_pointer(&move, entry->position + POINTER_AT, entry->offset, error))
            return false;
    uint64_t written_at;
    return !tiff_maker_note_footer(ifd, note.entry, &written_at) || written_at != start ||
           move_pointer(&move, end - POINTER_SIZE, start, error);
}
