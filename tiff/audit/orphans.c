/* Decides which of the scan's candidates are orphans: directories of this file that nothing points to. */
#include <inttypes.h>

#include "tiff/audit/context.h"
#include "tiff/audit/ifd_detect.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/sorted.h"
#include "tiff/ifd/value.h"

static size_t first_candidate_from(const struct tiff_audit_context *ctx, uint64_t offset)
{
    return tiff_first_from(ctx->candidates.items, ctx->candidates.count, sizeof(struct tiff_candidate),
                           offset);
}

/* `extents` is sorted here. */
static void take_candidates_within(struct tiff_audit_context *ctx, tiff_extents *extents)
{
    tiff_sort(extents->items, extents->count, sizeof *extents->items, tiff_compare_keys);
    uint64_t covered_to = 0;
    for (size_t i = 0, next = 0; i < ctx->candidates.count; i++) {
        struct tiff_candidate *candidate = &ctx->candidates.items[i];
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
static bool measure_fit(struct tiff_audit_context *ctx, struct tiff_private_ifd private, uint64_t base,
                        uint64_t *distance)
{
    const struct tiff_extent header = {private.base, tiff_header_size(private.format)};
    tiff_extents extents = {0};
    private.base = base;
    private.alone = true;
    bool ok = tiff_measure_private_ifd(ctx, private, &extents);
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

/* Sets `genuine` if the header leads to a directory. Writers that join pages leave each one's header, but
 * make its pointers count from the start of the file. */
static bool add_embedded_tiff(struct tiff_audit_context *ctx, uint64_t offset, tiff_extents *extents,
                              bool *genuine)
{
    uint8_t start[TIFF_DETECT_SIZE] = {0};
    struct tiff_private_ifd private = {.base = offset};
    size_t before = extents->count;
    if (!tiff_may_continue(ctx->error) ||
        !tiff_source_read(ctx->source, offset, start, tiff_clip(offset, sizeof start, ctx->size), ctx->error))
        return false;
    *genuine = false;
    if (!tiff_looks_like_a_header(start, &private.format, &private.offset))
        return true;
    private.offset = tiff_add(private.offset, offset);
    uint64_t as_embedded, as_joined;
    if (!measure_fit(ctx, private, offset, &as_embedded) || !measure_fit(ctx, private, 0, &as_joined))
        return false;
    if (tiff_tree_at(ctx->file, private.offset) || as_joined < as_embedded)
        return true;
    if (!tiff_measure_private_ifd(ctx, private, extents))
        return false;
    *genuine = extents->count > before;
    return true;
}

/* The pointers of another TIFF, such as the Exif block of an appended JPEG, count from its own header: as
 * an orphan it would show wrong values. Directories inside vendor blocks are not orphans either. */
static bool exclude_private_ifds(struct tiff_audit_context *ctx, tiff_extents *extents)
{
    size_t kept = 0;
    for (size_t i = 0; i < ctx->embedded.count; i++) {
        struct tiff_embedded embedded = ctx->embedded.items[i];
        bool genuine = true;
        if (embedded.is_tiff && !add_embedded_tiff(ctx, embedded.offset, extents, &genuine))
            return false;
        if (genuine)
            ctx->embedded.items[kept++] = embedded;
    }
    ctx->embedded.count = kept;
    take_candidates_within(ctx, extents);
    return true;
}

/* The tree has no directory whose entries pass the end of the file. The scan finds one that was cut short,
 * but not one whose number of entries is damaged: that is judged by its first few. */
static bool add_stray_target(struct tiff_audit_context *ctx, const struct tiff_stray *stray, size_t scanned)
{
    enum { SAMPLE_ENTRIES = 6 };
    uint8_t entries[SAMPLE_ENTRIES * TIFF_MAX_ENTRY_SIZE];
    unsigned entry_size = tiff_entry_size(ctx->format);
    uint64_t first = tiff_add(stray->offset, tiff_counter_size(ctx->format));
    size_t count = tiff_clip(first, SAMPLE_ENTRIES * entry_size, ctx->size) / entry_size;
    size_t at = tiff_first_from(ctx->candidates.items, scanned, sizeof(struct tiff_candidate), stray->offset);
    if (count == 0 || ctx->format.bigtiff ||
        (at < scanned && ctx->candidates.items[at].offset == stray->offset))
        return true;
    struct tiff_ifd_guess guess;
    if (!tiff_source_read(ctx->source, first, entries, count * entry_size, ctx->error))
        return false;
    if (!tiff_looks_like_entries(entries, count, ctx->format, ctx->size, &guess))
        return true;
    struct tiff_candidate candidate = {
        .offset = stray->offset, .kind = guess.kind, .generation = guess.generation};
    return tiff_vector_add(&ctx->candidates, candidate, ctx->error);
}

static bool add_stray_targets(struct tiff_audit_context *ctx)
{
    const struct tiff_stray *strays;
    size_t count, scanned = ctx->candidates.count;
    if (!tiff_tree_strays(ctx->file, &strays, &count, ctx->error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (strays[i].cause == TIFF_STRAY_OUTSIDE_FILE && !add_stray_target(ctx, &strays[i], scanned))
            return false;
    if (ctx->candidates.count > scanned)
        tiff_sort(ctx->candidates.items, ctx->candidates.count, sizeof(struct tiff_candidate),
                  tiff_compare_keys);
    return true;
}

typedef TIFF_VECTOR(size_t) indexes;

struct adoption {
    struct tiff_audit_context *ctx;
    indexes waiting; /* candidates that lie too deep to be shown under their parents */
};

/* Adds the candidates that the directory at `offset` lists as its first few SubIFDs. */
static bool list_children(struct tiff_audit_context *ctx, uint64_t offset, indexes *out)
{
    TIFF_AUTO_FREE struct tiff_ifd *ifd =
        tiff_ifd_read_with(ctx->source, ctx->format, &ctx->file->quirks, offset, ctx->error);
    if (!ifd)
        return false;
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_SUB_IFDS);
    if (!entry || entry->state != TIFF_ENTRY_OK || !tiff_type_is_integer(entry->type) || entry->count == 0)
        return true;
    uint64_t pointers[256];
    size_t count = tiff_min(entry->count, TIFF_LENGTH(pointers));
    if (!tiff_entry_integers(ifd, entry, 0, count, pointers, ctx->error))
        return false;
    for (size_t i = 0; i < count; i++) {
        size_t at = first_candidate_from(ctx, pointers[i]);
        if (at < ctx->candidates.count && ctx->candidates.items[at].offset == pointers[i] &&
            !tiff_vector_add(out, at, ctx->error))
            return false;
    }
    return true;
}

static bool mark_children(struct tiff_audit_context *ctx)
{
    indexes children = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < ctx->candidates.count; i++) {
        const struct tiff_candidate *parent = &ctx->candidates.items[i];
        if (!parent->taken && parent->generation == TIFF_WITH_SUB_IFDS)
            ok = tiff_may_continue(ctx->error) && list_children(ctx, parent->offset, &children);
        while (children.count > 0)
            ctx->candidates.items[children.items[--children.count]].has_parent = true;
    }
    free(children.items);
    return ok;
}

/* Directories inside a MakerNote are not orphans. */
static bool take_maker_note(struct tiff_audit_context *ctx, struct tiff_dir *dir)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, ctx->error);
    if (!image)
        return false;
    const struct tiff_entry *note = tiff_ifd_find(image->ifd, TIFF_TAG_MAKER_NOTE);
    if (!note || note->state != TIFF_ENTRY_OK || !tiff_spend_bytes(ctx, dir, note->size))
        return true;
    size_t end = first_candidate_from(ctx, note->offset + note->size);
    for (size_t at = first_candidate_from(ctx, note->offset); at < end; at++)
        ctx->candidates.items[at].taken |= ctx->candidates.items[at].generation == TIFF_ANY_OTHER;
    return true;
}

static bool take_and_examine(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct adoption *adoption = context;
    struct tiff_audit_context *ctx = adoption->ctx;
    if (dir->depth == TIFF_MAX_DEPTH && !list_children(ctx, dir->offset, &adoption->waiting))
        return false;
    for (size_t at = first_candidate_from(ctx, dir->offset); at < ctx->candidates.count; at++) {
        struct tiff_candidate *candidate = &ctx->candidates.items[at];
        if (candidate->offset != dir->offset || candidate->taken)
            break;
        candidate->taken = true;
    }
    return tiff_may_continue(error) && take_maker_note(ctx, dir) && tiff_check_directory(dir, ctx, error);
}

static bool adopt(struct adoption *adoption, struct tiff_candidate *candidate)
{
    struct tiff_audit_context *ctx = adoption->ctx;
    if (candidate->taken || tiff_tree_at(ctx->file, candidate->offset))
        return true;
    struct tiff_audit *audit = ctx->audit;
    struct tiff_error refusal = {.code = ENOENT};
    struct tiff_dir *dir = audit->orphans.count < TIFF_MAX_DIRS
                               ? tiff_tree_orphan(ctx->file, candidate->offset, candidate->kind, &refusal)
                               : NULL;
    if (!dir && refusal.code != ENOENT)
        return tiff_fail(ctx->error, refusal.code, "%s", refusal.message);
    if (!dir) {
        candidate->taken = true;
        struct tiff_site site = tiff_site_in(NULL, NULL, candidate->offset);
        tiff_findings_add(ctx->findings, TIFF_ERROR, TIFF_FOUND_NOT_EXAMINED, &site,
                          "The lost directory at offset %" PRIu64
                          " is beyond the limits: 1,000,000 directories, "
                          "and four times the file's size in all.",
                          candidate->offset);
        return true;
    }
    if (!tiff_vector_add(&audit->orphans, ((struct tiff_orphan){candidate->offset, dir, NULL}), ctx->error))
        return false;
    return tiff_dir_walk(dir, take_and_examine, adoption, ctx->error);
}

/* Parents go first, so that a child is shown under its parent and not beside it as well. */
static bool adopt_all(struct tiff_audit_context *ctx)
{
    struct adoption adoption = {.ctx = ctx};
    struct tiff_candidate *candidates = ctx->candidates.items;
    bool ok = mark_children(ctx);
    for (int turn = 0; turn < 2 * TIFF_GENERATIONS; turn++) {
        for (size_t i = 0; ok && i < ctx->candidates.count; i++) {
            if (2 * candidates[i].generation + candidates[i].has_parent == turn)
                ok = adopt(&adoption, &candidates[i]);
            while (ok && adoption.waiting.count > 0)
                ok = adopt(&adoption, &candidates[adoption.waiting.items[--adoption.waiting.count]]);
        }
    }
    free(adoption.waiting.items);
    return ok;
}

bool tiff_adopt_orphans(struct tiff_audit_context *ctx)
{
    tiff_extents private = {0};
    bool ok = true;
    for (size_t i = 0; ok && ctx->candidates.count > 0 && i < ctx->vendor.ranges.count; i++) {
        const struct tiff_vendor_block *block = &ctx->vendor.ranges.items[i];
        ok = tiff_vector_add(&private, ((struct tiff_extent){block->offset, block->end - block->offset}),
                             ctx->error);
    }
    ok = ok && exclude_private_ifds(ctx, &private) && add_stray_targets(ctx);
    free(private.items);
    ok = ok && adopt_all(ctx);
    tiff_sort(ctx->audit->orphans.items, ctx->audit->orphans.count, sizeof(struct tiff_orphan),
              tiff_compare_keys);
    return ok;
}
