#include "tiff/write/refcounts.h"

#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/ifd/value.h"
#include "tiff/image/byte_refs.h"
#include "tiff/image/segments.h"
#include "tiff/meta/maker_note.h"
#include "tiff/tags/tags.h"
#include "tiff/write/edit_blockers.h"

enum { POINTERS_AT_ONCE = 256, SPARE_REFERENCES = 1 << 22, LONGEST_PADDING = 4, BYTES_PER_REFERENCE = 64 };

/* Bytes that a directory refers to. Those that only a guessed length covers are protected, but never
 * zeroed. */
struct run {
    struct tiff_extent extent;
    bool guessed;
};

struct runs {
    struct run *items;
    size_t count, capacity;
};

/* What was counted for one directory, so that the same can be subtracted later. */
struct tiff_dir_refs {
    struct tiff_dir *dir;
    struct runs structure, data;
    TIFF_VECTOR(uint64_t) targets;
};

struct gathering {
    struct tiff_refcounts *refcounts;
    const struct tiff_image *image;
    struct runs *runs;
};

unsigned tiff_pointer_kind(uint16_t code, uint16_t type)
{
    for (enum tiff_dir_kind kind = TIFF_DIR_EXIF; kind <= TIFF_DIR_SUB; kind++)
        if (code == tiff_dir_kind_tag(kind))
            return TIFF_POINTER_TO(kind);
    return type == TIFF_TYPE_IFD || type == TIFF_TYPE_IFD8 ? TIFF_POINTER_PRIVATE : 0;
}

bool tiff_holds_pointers(const struct tiff_entry *entry)
{
    const bool readable = entry->state == TIFF_ENTRY_OK && tiff_type_is_integer(entry->type);
    return readable && tiff_pointer_kind(entry->code, entry->type) != 0;
}

/* Directories that share long lists can make a small file hold billions of references. */
static bool charge_budget(struct tiff_refcounts *refcounts, uint64_t references, struct tiff_error *error)
{
    if (refcounts->surveyed)
        return true;
    if (references > refcounts->budget)
        return tiff_fail(error, EPERM,
                         "the directories hold more references than the file has bytes, too many to keep "
                         "track of; edit a copy of one page.tif");
    refcounts->budget -= references;
    return refcounts->budget % POINTERS_AT_ONCE != 0 || tiff_may_continue(error);
}

static bool add_run(struct runs *runs, struct tiff_extent extent, bool guessed, struct tiff_error *error)
{
    if (extent.length == 0)
        return true;
    struct run *last = runs->count > 0 ? &runs->items[runs->count - 1] : NULL;
    if (last && last->guessed == guessed && tiff_extent_end(last->extent) == extent.offset) {
        last->extent.length += extent.length;
        return true;
    }
    return tiff_vector_add(runs, ((struct run){extent, guessed}), error);
}

/* A guessed length is trusted if it is the uncompressed size, or ends where other data starts. One that only
 * runs to the end of the file may cover unrelated bytes. */
static uint64_t certain_length(const struct gathering *gathering, const struct tiff_byte_ref *ref)
{
    if (ref->kind != TIFF_REF_SEGMENT || !ref->guessed)
        return ref->certain;
    const bool bounded = tiff_segment_uncompressed_size(gathering->image, ref->index) == ref->length ||
                         tiff_add(ref->offset, ref->length) < gathering->refcounts->surveyed_size;
    return bounded ? ref->length : ref->certain;
}

static bool gather(const struct tiff_byte_ref *ref, void *context, struct tiff_error *error)
{
    const struct gathering *gathering = context;
    struct tiff_refcounts *refcounts = gathering->refcounts;
    if (refcounts->blocker.code == 0)
        tiff_blocker_of_ref(gathering->image, ref, &refcounts->blocker);
    const uint64_t size = gathering->image->file->source->size;
    const struct tiff_extent certain = {ref->offset,
                                        tiff_clip(ref->offset, certain_length(gathering, ref), size)};
    const uint64_t end = tiff_min(tiff_add(ref->offset, ref->length), refcounts->surveyed_size);
    return charge_budget(refcounts, 1, error) && add_run(gathering->runs, certain, false, error) &&
           add_run(gathering->runs, tiff_extent_between(tiff_extent_end(certain), end), true, error);
}

static bool count_runs(struct tiff_refcounts *refcounts, struct runs *runs, struct tiff_error *error)
{
    for (size_t i = 0; i < runs->count; i++)
        if ((i % POINTERS_AT_ONCE == 0 && !tiff_may_continue(error)) ||
            !tiff_coverage_add(&refcounts->references, runs->items[i].extent, 1, error))
            return false;
    return true;
}

static bool release_runs(struct tiff_refcounts *refcounts, struct runs *runs, struct tiff_released *released,
                         struct tiff_error *error)
{
    for (; runs->count > 0; runs->count--) {
        const struct run *run = &runs->items[runs->count - 1];
        if (!tiff_coverage_add(&refcounts->references, run->extent, -1, error) ||
            !tiff_extent_set_add(run->guessed ? &released->guessed : &released->certain, run->extent, error))
            return false;
    }
    return true;
}

static bool count_pointer(struct tiff_refcounts *refcounts, struct tiff_dir_refs *dir_refs, uint64_t target,
                          unsigned kind, struct tiff_error *error)
{
    if (target == 0)
        return true;
    const uint32_t id = dir_refs->dir->id;
    const int64_t kinds = tiff_sum_tree_get(&refcounts->pointers, target, id);
    return (kinds != 0 || tiff_vector_add(&dir_refs->targets, target, error)) &&
           tiff_sum_tree_set(&refcounts->pointers, (struct tiff_sum_item){target, id, kinds | kind}, error);
}

static bool count_pointer_list(struct tiff_refcounts *refcounts, struct tiff_dir_refs *dir_refs,
                               const struct tiff_ifd *ifd, const struct tiff_entry *entry,
                               struct tiff_error *error)
{
    if (!charge_budget(refcounts, entry->count, error))
        return false;
    for (uint64_t first = 0; first < entry->count; first += POINTERS_AT_ONCE) {
        uint64_t targets[POINTERS_AT_ONCE];
        const size_t count = tiff_min(POINTERS_AT_ONCE, entry->count - first);
        if (!tiff_entry_integers(ifd, entry, first, count, targets, error))
            return false;
        for (size_t i = 0; i < count; i++)
            if (!count_pointer(refcounts, dir_refs, targets[i], tiff_pointer_kind(entry->code, entry->type),
                               error))
                return false;
    }
    return true;
}

static bool count_pointers(struct tiff_refcounts *refcounts, struct tiff_dir_refs *dir_refs,
                           const struct tiff_ifd *ifd, struct tiff_error *error)
{
    for (size_t i = 0; i < ifd->count; i++)
        if (tiff_holds_pointers(&ifd->entries[i]) &&
            !count_pointer_list(refcounts, dir_refs, ifd, &ifd->entries[i], error))
            return false;
    return count_pointer(refcounts, dir_refs, ifd->next, TIFF_POINTER_TO_NEXT, error);
}

/* Whether the tag could refer to bytes in a way that is not counted here. */
static bool may_hide_refs(const struct tiff_dir *dir, const struct tiff_entry *entry)
{
    const unsigned kind = tiff_pointer_kind(entry->code, entry->type);
    const bool not_followed = kind == TIFF_POINTER_PRIVATE || entry->code == TIFF_TAG_GLOBAL_PARAMETERS_IFD ||
                              (kind != 0 && (entry->repeat > 0 || !tiff_holds_pointers(entry)));
    return not_followed || entry->code == TIFF_TAG_MAKER_NOTE || entry->state == TIFF_ENTRY_UNKNOWN_TYPE ||
           !tiff_dir_tag_find(dir, entry->code);
}

static bool has_hidden_refs(struct tiff_image *image)
{
    for (size_t i = 0; i < image->ifd->count; i++)
        if (may_hide_refs(image->dir, &image->ifd->entries[i]))
            return true;
    TIFF_EACH_DIALECT (dialect, tiff_dialects_of(image))
        if (!dialect->plain)
            return true;
    return false;
}

static bool spend_on_note(void *context, uint64_t items, uint64_t bytes)
{
    uint64_t *spent = context;
    *spent += items + bytes / BYTES_PER_REFERENCE;
    return *spent < SPARE_REFERENCES;
}

/* A note's pointers may be stale, so the bytes that they lead to are protected, but never zeroed. */
static bool gather_maker_note(struct gathering *gathering, struct tiff_error *error)
{
    struct tiff_maker_note note;
    tiff_extents extents = {0};
    uint64_t spent = 0;
    bool ok = tiff_maker_note_find(gathering->image, &note, error) &&
              tiff_maker_note_extents(gathering->image, &note, spend_on_note, &spent, &extents, error) &&
              (spent == 0 || charge_budget(gathering->refcounts, spent, error));
    for (size_t i = 0; ok && i < extents.count; i++) {
        const uint64_t end = tiff_min(tiff_extent_end(extents.items[i]), gathering->refcounts->surveyed_size);
        ok = add_run(gathering->runs, tiff_extent_between(extents.items[i].offset, end), true, error);
    }
    free(extents.items);
    return ok;
}

static bool count_refs(struct tiff_refcounts *refcounts, struct tiff_dir_refs *dir_refs, bool with_data,
                       struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir_refs->dir, error);
    if (!image)
        return false;
    struct gathering structure = {refcounts, image, &dir_refs->structure};
    struct gathering data = {refcounts, image, &dir_refs->data};
    if (!tiff_byte_refs_visit_structure(image->ifd, gather, &structure, error) ||
        !gather_maker_note(&structure, error) || !count_runs(refcounts, structure.runs, error) ||
        !count_pointers(refcounts, dir_refs, image->ifd, error))
        return false;
    refcounts->has_hidden_refs = refcounts->has_hidden_refs || has_hidden_refs(image);
    refcounts->has_page_numbers |=
        image->dir->kind == TIFF_DIR_PAGE && tiff_ifd_find(image->ifd, TIFF_TAG_PAGE_NUMBER);
    if (image->ifd->cut_short)
        refcounts->reserved_end = tiff_max(refcounts->reserved_end, image->ifd->offset + image->ifd->size);
    if (!with_data)
        return true;
    if (!tiff_byte_refs_visit_data(image, gather, &data, error))
        return false;
    if (refcounts->blocker.code == 0)
        tiff_blocker_of_image(image, &refcounts->blocker);
    return count_runs(refcounts, data.runs, error);
}

static struct tiff_dir_refs *refs_of(struct tiff_refcounts *refcounts, struct tiff_dir *dir,
                                     struct tiff_error *error)
{
    const size_t known = refcounts->dir_capacity, size = sizeof *refcounts->dir_refs;
    if (!tiff_reserve(&refcounts->dir_refs, &refcounts->dir_capacity, (uint64_t)dir->id + 1, size, error))
        return NULL;
    memset(refcounts->dir_refs + known, 0, (refcounts->dir_capacity - known) * size);
    refcounts->dir_refs[dir->id].dir = dir;
    return &refcounts->dir_refs[dir->id];
}

bool tiff_refcounts_update(struct tiff_refcounts *refcounts, struct tiff_dir *dir, bool with_data,
                           struct tiff_released *released, struct tiff_error *error)
{
    const bool gone = dir->removed || dir->offset == 0;
    struct tiff_dir_refs *dir_refs = refs_of(refcounts, dir, error);
    if (!dir_refs || !release_runs(refcounts, &dir_refs->structure, released, error) ||
        ((with_data || gone) && !release_runs(refcounts, &dir_refs->data, released, error)))
        return false;
    while (dir_refs->targets.count > 0)
        tiff_sum_tree_erase(&refcounts->pointers, dir_refs->targets.items[--dir_refs->targets.count],
                            dir->id);
    return gone || count_refs(refcounts, dir_refs, with_data, error);
}

static bool survey_dir(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct tiff_dir_refs *dir_refs = refs_of(context, dir, error);
    return dir_refs && (dir->offset == 0 || count_refs(context, dir_refs, true, error));
}

/* The bytes at a broken pointer's target count as in use: overwritten, they might look like a directory. */
static bool survey_strays(struct tiff_refcounts *refcounts, struct tiff_file *file, struct tiff_error *error)
{
    const struct tiff_stray *strays;
    size_t count;
    if (!tiff_tree_strays(file, &strays, &count, error))
        return false;
    refcounts->ceiling = UINT64_MAX;
    for (size_t i = 0; i < count; i++) {
        refcounts->ceiling = tiff_min(refcounts->ceiling, tiff_stray_ceiling(file, &strays[i]));
        const struct tiff_extent counter = {strays[i].offset, tiff_counter_size(file->header.format)};
        refcounts->has_hidden_refs |= strays[i].cause != TIFF_STRAY_REPEAT;
        if (refcounts->blocker.code == 0)
            tiff_blocker_of_stray(file, &strays[i], &refcounts->blocker);
        if (strays[i].cause != TIFF_STRAY_REPEAT &&
            tiff_fits(counter.offset, counter.length, file->source->size) &&
            !tiff_coverage_add(&refcounts->references, counter, 1, error))
            return false;
    }
    return true;
}

/* Where segments are framed, the words beside them are in use. */
static bool survey_gaps(struct tiff_refcounts *refcounts, const struct tiff_file *file,
                        struct tiff_error *error)
{
    const uint64_t size = refcounts->surveyed_size,
                   frame = file->quirks.framed_segments ? sizeof(uint32_t) : 0;
    struct tiff_extent gap = {0};
    for (size_t count = 0; (gap = tiff_coverage_first_gap(&refcounts->references,
                                                          tiff_extent_between(tiff_extent_end(gap), size)))
                               .length > 0;
         count++) {
        if (count % POINTERS_AT_ONCE == 0 && !tiff_may_continue(error))
            return false;
        if (gap.length > LONGEST_PADDING + 2 * frame &&
            !tiff_vector_add(&refcounts->gaps,
                             ((struct tiff_extent){gap.offset + frame, gap.length - 2 * frame}), error))
            return false;
    }
    return true;
}

bool tiff_refcounts_survey(struct tiff_refcounts *refcounts, struct tiff_file *file, struct tiff_error *error)
{
    const struct tiff_extent header = {0, tiff_byte_ref_of_header(file).length};
    refcounts->surveyed_size = file->source->size;
    refcounts->budget = tiff_add(refcounts->surveyed_size, SPARE_REFERENCES);
    refcounts->surveyed = tiff_coverage_add(&refcounts->references, header, 1, error) &&
                          survey_strays(refcounts, file, error) &&
                          tiff_tree_walk(file, survey_dir, refcounts, error) &&
                          survey_gaps(refcounts, file, error) &&
                          tiff_index_rows_read(&refcounts->index, file, &refcounts->references, error);
    return refcounts->surveyed;
}

void tiff_refcounts_clear(struct tiff_refcounts *refcounts)
{
    for (size_t i = 0; i < refcounts->dir_capacity; i++) {
        free(refcounts->dir_refs[i].structure.items);
        free(refcounts->dir_refs[i].data.items);
        free(refcounts->dir_refs[i].targets.items);
    }
    free(refcounts->dir_refs);
    free(refcounts->gaps.items);
    tiff_sum_tree_clear(&refcounts->references.steps);
    tiff_sum_tree_clear(&refcounts->pointers);
    tiff_sum_tree_clear(&refcounts->index.places);
    *refcounts = (struct tiff_refcounts){0};
}

bool tiff_refcounts_next_referrer(const struct tiff_refcounts *refcounts, uint64_t offset,
                                  struct tiff_referrer *referrer)
{
    const struct tiff_sum_item *item =
        tiff_sum_tree_from(&refcounts->pointers, offset, referrer->dir ? referrer->dir->id + 1 : 0);
    if (!item || item->key != offset)
        return false;
    *referrer = (struct tiff_referrer){refcounts->dir_refs[item->subkey].dir, (unsigned)item->amount};
    return true;
}
