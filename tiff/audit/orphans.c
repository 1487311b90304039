/* Which of the scan's candidates are this file's own lost directories. */
#include <inttypes.h>

#include "tiff/audit/ifd_detect.h"
#include "tiff/base/sorted.h"
#include "tiff/ifd/value.h"
#include "tiff/meta/private_ifds.h"

static size_t first_candidate_from(const struct tiff_examination *exam, uint64_t offset)
{
    return tiff_first_from(exam->candidates.items, exam->candidates.count, sizeof(struct tiff_candidate),
                           offset);
}

/* `extents` is sorted here. */
static void take_candidates_within(struct tiff_examination *exam, tiff_extents *extents)
{
    tiff_sort(extents->items, extents->count, sizeof *extents->items, tiff_compare_keys);
    uint64_t covered_to = 0;
    for (size_t i = 0, next = 0; i < exam->candidates.count; i++) {
        struct tiff_candidate *candidate = &exam->candidates.items[i];
        for (; next < extents->count && extents->items[next].offset <= candidate->offset; next++)
            covered_to = tiff_max(covered_to, extents->items[next].offset + extents->items[next].length);
        candidate->taken |= candidate->offset < covered_to;
    }
}

static uint64_t distance_between(struct tiff_extent a, struct tiff_extent b)
{
    uint64_t a_end = a.offset + a.length, b_end = b.offset + b.length;
    return a_end <= b.offset ? b.offset - a_end : b_end <= a.offset ? a.offset - b_end : UINT64_MAX;
}

/* How near to the first directory, or to its header, its pointers lead when they count from `base`. */
static bool measure_fit(struct tiff_examination *exam, struct tiff_foreign foreign, uint64_t base,
                        uint64_t *distance)
{
    const struct tiff_extent header = {foreign.base, tiff_header_size(foreign.format)};
    tiff_extents extents = {0};
    foreign.base = base;
    foreign.alone = true;
    bool ok = tiff_foreign_extents(exam, &foreign, &extents);
    *distance = UINT64_MAX;
    for (size_t i = 1; i < extents.count; i++) {
        struct tiff_extent data = extents.items[i];
        if (data.offset < header.offset) {
            *distance = UINT64_MAX;
            break;
        }
        *distance = tiff_min(
            *distance, tiff_min(distance_between(header, data), distance_between(extents.items[0], data)));
    }
    free(extents.items);
    return ok;
}

/* Sets `genuine` if a directory bears the header out. Writers that join pages leave each one's header, but
 * make its pointers count from the start of the file. */
static bool add_embedded_tiff(struct tiff_examination *exam, uint64_t offset, tiff_extents *extents,
                              bool *genuine)
{
    uint8_t start[TIFF_LIKENESS_SIZE] = {0};
    struct tiff_foreign foreign = {.base = offset};
    size_t before = extents->count;
    if (!tiff_source_read(exam->source, offset, start, tiff_clip(offset, sizeof start, exam->size),
                          exam->error))
        return false;
    *genuine = false;
    if (!tiff_looks_like_a_header(start, &foreign.format, &foreign.offset))
        return true;
    foreign.offset = tiff_add(foreign.offset, offset);
    uint64_t as_foreign, as_joined;
    if (!measure_fit(exam, foreign, offset, &as_foreign) || !measure_fit(exam, foreign, 0, &as_joined))
        return false;
    if (tiff_tree_at(exam->file, foreign.offset) || as_joined < as_foreign)
        return true;
    if (!tiff_foreign_extents(exam, &foreign, extents))
        return false;
    *genuine = extents->count > before;
    return true;
}

/* The pointers of another TIFF, such as the Exif block of an appended JPEG, count from its own header: as
 * an orphan it would show wrong values. Directories in annexes have an owner as well. */
static bool set_aside_foreign(struct tiff_examination *exam, tiff_extents *extents)
{
    size_t kept = 0;
    for (size_t i = 0; i < exam->embedded.count; i++) {
        struct tiff_embedded embedded = exam->embedded.items[i];
        bool genuine = true;
        if (embedded.is_tiff && !add_embedded_tiff(exam, embedded.offset, extents, &genuine))
            return false;
        if (genuine)
            exam->embedded.items[kept++] = embedded;
    }
    exam->embedded.count = kept;
    take_candidates_within(exam, extents);
    return true;
}

/* The tree has no directory whose entries pass the end of the file. The scan finds one that was cut short,
 * but not one whose number of entries is damaged: that is judged by its first few. */
static bool add_stray_target(struct tiff_examination *exam, const struct tiff_stray *stray, size_t scanned)
{
    enum { SAMPLE_ENTRIES = 6 };
    uint8_t entries[SAMPLE_ENTRIES * TIFF_MAX_ENTRY_SIZE];
    unsigned entry_size = tiff_entry_size(exam->format);
    uint64_t first = tiff_add(stray->offset, tiff_counter_size(exam->format));
    size_t count = tiff_clip(first, SAMPLE_ENTRIES * entry_size, exam->size) / entry_size;
    size_t at =
        tiff_first_from(exam->candidates.items, scanned, sizeof(struct tiff_candidate), stray->offset);
    if (count == 0 || exam->format.bigtiff ||
        (at < scanned && exam->candidates.items[at].offset == stray->offset))
        return true;
    struct tiff_likeness likeness;
    if (!tiff_source_read(exam->source, first, entries, count * entry_size, exam->error))
        return false;
    if (!tiff_looks_like_entries(entries, count, exam->format, exam->size, &likeness))
        return true;
    struct tiff_candidate candidate = {
        .offset = stray->offset, .kind = likeness.kind, .generation = likeness.generation};
    return tiff_list_add(&exam->candidates, candidate, exam->error);
}

static bool add_stray_targets(struct tiff_examination *exam)
{
    const struct tiff_stray *strays;
    size_t count, scanned = exam->candidates.count;
    if (!tiff_tree_strays(exam->file, &strays, &count, exam->error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (strays[i].cause == TIFF_STRAY_OUTSIDE_FILE && !add_stray_target(exam, &strays[i], scanned))
            return false;
    if (exam->candidates.count > scanned)
        tiff_sort(exam->candidates.items, exam->candidates.count, sizeof(struct tiff_candidate),
                  tiff_compare_keys);
    return true;
}

typedef TIFF_LIST(size_t) indexes;

struct adoption {
    struct tiff_examination *exam;
    indexes waiting; /* candidates that lie too deep to be shown under their parents */
};

/* Adds the candidates that the directory at `offset` lists as its first few SubIFDs. */
static bool list_children(struct tiff_examination *exam, uint64_t offset, indexes *out)
{
    TIFF_AUTO_FREE struct tiff_ifd *ifd = tiff_ifd_read(exam->source, exam->format, offset, exam->error);
    if (!ifd)
        return false;
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_SUB_IFDS);
    if (!entry || entry->state != TIFF_ENTRY_OK || !tiff_type_is_integer(entry->type) || entry->count == 0)
        return true;
    uint64_t pointers[256];
    size_t count = tiff_min(entry->count, TIFF_LENGTH(pointers));
    if (!tiff_entry_integers(ifd, entry, 0, count, pointers, exam->error))
        return false;
    for (size_t i = 0; i < count; i++) {
        size_t at = first_candidate_from(exam, pointers[i]);
        if (at < exam->candidates.count && exam->candidates.items[at].offset == pointers[i] &&
            !tiff_list_add(out, at, exam->error))
            return false;
    }
    return true;
}

static bool mark_children(struct tiff_examination *exam)
{
    indexes children = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < exam->candidates.count; i++) {
        const struct tiff_candidate *parent = &exam->candidates.items[i];
        if (!parent->taken && parent->generation == TIFF_WITH_SUB_IFDS)
            ok = list_children(exam, parent->offset, &children);
        while (children.count > 0)
            exam->candidates.items[children.items[--children.count]].has_parent = true;
    }
    free(children.items);
    return ok;
}

/* The directories within a MakerNote are the maker's. */
static bool take_maker_note(struct tiff_examination *exam, struct tiff_dir *dir)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, exam->error);
    if (!image)
        return false;
    const struct tiff_entry *note = tiff_ifd_find(image->ifd, TIFF_TAG_MAKER_NOTE);
    if (!note || note->state != TIFF_ENTRY_OK || !tiff_spend_bytes(exam, dir, note->size))
        return true;
    size_t end = first_candidate_from(exam, note->offset + note->size);
    for (size_t at = first_candidate_from(exam, note->offset); at < end; at++)
        exam->candidates.items[at].taken |= exam->candidates.items[at].generation == TIFF_ANY_OTHER;
    return true;
}

static bool take_and_examine(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct adoption *adoption = context;
    struct tiff_examination *exam = adoption->exam;
    if (dir->depth == TIFF_MAX_DEPTH && !list_children(exam, dir->offset, &adoption->waiting))
        return false;
    for (size_t at = first_candidate_from(exam, dir->offset); at < exam->candidates.count; at++) {
        struct tiff_candidate *candidate = &exam->candidates.items[at];
        if (candidate->offset != dir->offset || candidate->taken)
            break;
        candidate->taken = true;
    }
    return take_maker_note(exam, dir) && tiff_examine_directory(dir, exam, error);
}

static bool adopt(struct adoption *adoption, struct tiff_candidate *candidate)
{
    struct tiff_examination *exam = adoption->exam;
    if (candidate->taken || tiff_tree_at(exam->file, candidate->offset))
        return true;
    struct tiff_audit *audit = exam->audit;
    struct tiff_error refusal = {.code = ENOENT};
    struct tiff_dir *dir = audit->orphan_count < TIFF_MAX_DIRS
                               ? tiff_tree_orphan(exam->file, candidate->offset, candidate->kind, &refusal)
                               : NULL;
    if (!dir && refusal.code != ENOENT)
        return tiff_fail(exam->error, refusal.code, "%s", refusal.message);
    if (!dir) {
        candidate->taken = true;
        struct tiff_site site = tiff_site_in(NULL, NULL, candidate->offset);
        tiff_findings_add(exam->findings, TIFF_ERROR, TIFF_FOUND_NOT_EXAMINED, &site,
                          "The lost directory at offset %" PRIu64
                          " is beyond the limits: 1,000,000 directories, "
                          "and four times the file's size in all.",
                          candidate->offset);
        return true;
    }
    if (!tiff_reserve(&audit->orphans, &audit->orphan_capacity, audit->orphan_count + 1,
                      sizeof *audit->orphans, exam->error))
        return false;
    audit->orphans[audit->orphan_count++] = (struct tiff_orphan){candidate->offset, dir, NULL};
    return tiff_dir_walk(dir, take_and_examine, adoption, exam->error);
}

/* Parents go first, so that a child is shown under its parent and not beside it as well. */
static bool adopt_all(struct tiff_examination *exam)
{
    struct adoption adoption = {.exam = exam};
    struct tiff_candidate *candidates = exam->candidates.items;
    bool ok = mark_children(exam);
    for (int turn = 0; turn < 2 * TIFF_GENERATIONS; turn++) {
        for (size_t i = 0; ok && i < exam->candidates.count; i++) {
            if (2 * candidates[i].generation + candidates[i].has_parent == turn)
                ok = adopt(&adoption, &candidates[i]);
            while (ok && adoption.waiting.count > 0)
                ok = adopt(&adoption, &candidates[adoption.waiting.items[--adoption.waiting.count]]);
        }
    }
    free(adoption.waiting.items);
    return ok;
}

bool tiff_adopt_orphans(struct tiff_examination *exam)
{
    tiff_extents foreign = {0};
    bool ok = true;
    for (size_t i = 0; ok && exam->candidates.count > 0 && i < exam->annexes.count; i++) {
        const struct tiff_annex *annex = &exam->annexes.items[i];
        ok = tiff_list_add(&foreign, ((struct tiff_extent){annex->offset, annex->end - annex->offset}),
                           exam->error);
    }
    ok = ok && set_aside_foreign(exam, &foreign) && add_stray_targets(exam);
    free(foreign.items);
    ok = ok && adopt_all(exam);
    tiff_sort(exam->audit->orphans, exam->audit->orphan_count, sizeof(struct tiff_orphan), tiff_compare_keys);
    return ok;
}
