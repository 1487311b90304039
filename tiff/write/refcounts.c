#include "tiff/write/refcounts.h"

#include <string.h>

#include "tiff/ifd/value.h"
#include "tiff/image/byte_refs.h"
#include "tiff/image/segments.h"
#include "tiff/write/edit_blockers.h"

enum { POINTERS_AT_ONCE = 256, SPARE_REFERENCES = 1 << 22 };

/* Bytes that a directory refers to. Those that only a guess names are protected, but never zeroed. */
struct run {
    struct tiff_extent extent;
    bool guessed;
};

struct runs {
    struct run *items;
    size_t count, capacity;
};

/* Exactly what was counted for one directory, so that exactly that is taken away again. */
struct tiff_holdings {
    struct tiff_dir *dir;
    struct runs structure, data;
    uint64_t *targets;
    size_t target_count, target_capacity;
};

struct gathering {
    struct tiff_ownership *ownership;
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
static bool spend(struct tiff_ownership *ownership, uint64_t references, struct tiff_error *error)
{
    if (ownership->surveyed)
        return true;
    if (references > ownership->budget)
        return tiff_fail(error, EPERM,
                         "the directories hold more references than the file has bytes, too many to keep "
                         "track of; edit a copy of one page.tif");
    ownership->budget -= references;
    return true;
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
    if (!tiff_reserve(&runs->items, &runs->capacity, runs->count + 1, sizeof *runs->items, error))
        return false;
    runs->items[runs->count++] = (struct run){extent, guessed};
    return true;
}

/* Without a byte count, a segment still ends where its samples do, or where the next thing starts. One that
 * is merely taken to reach the end of the file may have anything after it. */
static uint64_t certain_length(const struct gathering *gathering, const struct tiff_claim *claim)
{
    if (claim->kind != TIFF_CLAIM_SEGMENT || !claim->guessed)
        return claim->certain;
    const bool bounded = tiff_segment_plain_size(gathering->image, claim->index) == claim->length ||
                         tiff_add(claim->offset, claim->length) < gathering->ownership->surveyed_size;
    return bounded ? claim->length : claim->certain;
}

static bool gather(const struct tiff_claim *claim, void *context, struct tiff_error *error)
{
    const struct gathering *gathering = context;
    struct tiff_ownership *ownership = gathering->ownership;
    if (ownership->flaw.code == 0)
        tiff_flaw_of_claim(gathering->image, claim, &ownership->flaw);
    const uint64_t size = gathering->image->file->source->size;
    const struct tiff_extent certain = {claim->offset,
                                        tiff_clip(claim->offset, certain_length(gathering, claim), size)};
    const uint64_t end = tiff_min(tiff_add(claim->offset, claim->length), ownership->surveyed_size);
    return spend(ownership, 1, error) && add_run(gathering->runs, certain, false, error) &&
           add_run(gathering->runs, tiff_extent_between(tiff_extent_end(certain), end), true, error);
}

static bool count_runs(struct tiff_ownership *ownership, struct runs *runs, struct tiff_error *error)
{
    for (size_t i = 0; i < runs->count; i++)
        if (!tiff_coverage_add(&ownership->references, runs->items[i].extent, 1, error))
            return false;
    return true;
}

static bool release_runs(struct tiff_ownership *ownership, struct runs *runs, struct tiff_released *released,
                         struct tiff_error *error)
{
    for (; runs->count > 0; runs->count--) {
        const struct run *run = &runs->items[runs->count - 1];
        if (!tiff_coverage_add(&ownership->references, run->extent, -1, error) ||
            !tiff_extent_set_add(run->guessed ? &released->guessed : &released->certain, run->extent, error))
            return false;
    }
    return true;
}

static bool count_pointer(struct tiff_ownership *ownership, struct tiff_holdings *holdings, uint64_t target,
                          unsigned kind, struct tiff_error *error)
{
    if (target == 0)
        return true;
    const uint32_t id = holdings->dir->id;
    const int64_t kinds = tiff_ledger_get(&ownership->pointers, target, id);
    if (kinds == 0) {
        if (!tiff_reserve(&holdings->targets, &holdings->target_capacity, holdings->target_count + 1,
                          sizeof target, error))
            return false;
        holdings->targets[holdings->target_count++] = target;
    }
    return tiff_ledger_set(&ownership->pointers, (struct tiff_line){target, id, kinds | kind}, error);
}

static bool count_pointer_list(struct tiff_ownership *ownership, struct tiff_holdings *holdings,
                               const struct tiff_ifd *ifd, const struct tiff_entry *entry,
                               struct tiff_error *error)
{
    if (!spend(ownership, entry->count, error))
        return false;
    for (uint64_t first = 0; first < entry->count; first += POINTERS_AT_ONCE) {
        uint64_t targets[POINTERS_AT_ONCE];
        const size_t count = tiff_min(POINTERS_AT_ONCE, entry->count - first);
        if (!tiff_entry_integers(ifd, entry, first, count, targets, error))
            return false;
        for (size_t i = 0; i < count; i++)
            if (!count_pointer(ownership, holdings, targets[i], tiff_pointer_kind(entry->code, entry->type),
                               error))
                return false;
    }
    return true;
}

static bool count_pointers(struct tiff_ownership *ownership, struct tiff_holdings *holdings,
                           const struct tiff_ifd *ifd, struct tiff_error *error)
{
    for (size_t i = 0; i < ifd->count; i++)
        if (tiff_holds_pointers(&ifd->entries[i]) &&
            !count_pointer_list(ownership, holdings, ifd, &ifd->entries[i], error))
            return false;
    return count_pointer(ownership, holdings, ifd->next, TIFF_POINTER_TO_NEXT, error);
}

static bool count_holdings(struct tiff_ownership *ownership, struct tiff_holdings *holdings, bool with_data,
                           struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(holdings->dir, error);
    if (!image)
        return false;
    struct gathering structure = {ownership, image, &holdings->structure};
    struct gathering data = {ownership, image, &holdings->data};
    if (!tiff_claims_visit_structure(image->ifd, gather, &structure, error) ||
        !count_runs(ownership, structure.runs, error) ||
        !count_pointers(ownership, holdings, image->ifd, error))
        return false;
    if (image->ifd->cut_short)
        ownership->reserved_end = tiff_max(ownership->reserved_end, image->ifd->offset + image->ifd->size);
    if (!with_data)
        return true;
    if (!tiff_claims_visit_data(image, gather, &data, error))
        return false;
    if (ownership->flaw.code == 0)
        tiff_flaw_of_image(image, &ownership->flaw);
    return count_runs(ownership, data.runs, error);
}

static struct tiff_holdings *holdings_of(struct tiff_ownership *ownership, struct tiff_dir *dir,
                                         struct tiff_error *error)
{
    const size_t known = ownership->holdings_capacity, size = sizeof *ownership->holdings;
    if (!tiff_reserve(&ownership->holdings, &ownership->holdings_capacity, (uint64_t)dir->id + 1, size,
                      error))
        return NULL;
    memset(ownership->holdings + known, 0, (ownership->holdings_capacity - known) * size);
    ownership->holdings[dir->id].dir = dir;
    return &ownership->holdings[dir->id];
}

bool tiff_ownership_update(struct tiff_ownership *ownership, struct tiff_dir *dir, bool with_data,
                           struct tiff_released *released, struct tiff_error *error)
{
    const bool gone = dir->removed || dir->offset == 0;
    struct tiff_holdings *holdings = holdings_of(ownership, dir, error);
    if (!holdings || !release_runs(ownership, &holdings->structure, released, error) ||
        ((with_data || gone) && !release_runs(ownership, &holdings->data, released, error)))
        return false;
    while (holdings->target_count > 0)
        tiff_ledger_erase(&ownership->pointers, holdings->targets[--holdings->target_count], dir->id);
    return gone || count_holdings(ownership, holdings, with_data, error);
}

static bool survey_dir(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct tiff_holdings *holdings = holdings_of(context, dir, error);
    return holdings && (dir->offset == 0 || count_holdings(context, holdings, true, error));
}

/* What a broken pointer leads to stays as it is, or it might come to look like a directory. */
static bool survey_strays(struct tiff_ownership *ownership, struct tiff_file *file, struct tiff_error *error)
{
    const struct tiff_stray *strays;
    size_t count;
    if (!tiff_tree_strays(file, &strays, &count, error))
        return false;
    ownership->ceiling = UINT64_MAX;
    for (size_t i = 0; i < count; i++) {
        ownership->ceiling = tiff_min(ownership->ceiling, tiff_stray_ceiling(file, &strays[i]));
        const struct tiff_extent counter = {strays[i].offset, tiff_counter_size(file->header.format)};
        if (ownership->flaw.code == 0)
            tiff_flaw_of_stray(file, &strays[i], &ownership->flaw);
        if (strays[i].cause != TIFF_STRAY_REPEAT &&
            tiff_fits(counter.offset, counter.length, file->source->size) &&
            !tiff_coverage_add(&ownership->references, counter, 1, error))
            return false;
    }
    return true;
}

bool tiff_ownership_survey(struct tiff_ownership *ownership, struct tiff_file *file, struct tiff_error *error)
{
    const struct tiff_extent header = {0, tiff_claim_of_header(file).length};
    ownership->surveyed_size = file->source->size;
    ownership->budget = tiff_add(ownership->surveyed_size, SPARE_REFERENCES);
    ownership->surveyed =
        tiff_coverage_add(&ownership->references, header, 1, error) &&
        survey_strays(ownership, file, error) && tiff_tree_walk(file, survey_dir, ownership, error) &&
        tiff_micro_manager_read(&ownership->micro_manager, file, &ownership->references, error);
    return ownership->surveyed;
}

void tiff_ownership_clear(struct tiff_ownership *ownership)
{
    for (size_t i = 0; i < ownership->holdings_capacity; i++) {
        free(ownership->holdings[i].structure.items);
        free(ownership->holdings[i].data.items);
        free(ownership->holdings[i].targets);
    }
    free(ownership->holdings);
    tiff_ledger_clear(&ownership->references.steps);
    tiff_ledger_clear(&ownership->pointers);
    tiff_ledger_clear(&ownership->micro_manager.rows);
    *ownership = (struct tiff_ownership){0};
}

bool tiff_ownership_next_holder(const struct tiff_ownership *ownership, uint64_t offset,
                                struct tiff_holder *holder)
{
    const struct tiff_line *line =
        tiff_ledger_from(&ownership->pointers, offset, holder->dir ? holder->dir->id + 1 : 0);
    if (!line || line->key != offset)
        return false;
    *holder = (struct tiff_holder){ownership->holdings[line->tie].dir, (unsigned)line->amount};
    return true;
}
