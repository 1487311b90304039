/* Finds the live directory that replaced an orphan, and how the two differ. */
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "tiff/audit/context.h"
#include "tiff/base/hash.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/sorted.h"
#include "tiff/image/segments.h"
#include "tiff/tags/tags.h"

enum { MAX_CANDIDATES = 64, NAMED_TAGS = 6, MAX_NUMBERS = 16, COMPARE_STEP = 4096 };

/* What two directories may have in common, the strongest evidence first. */
enum trait { ALL_SEGMENTS, FIRST_SEGMENT, LAST_SEGMENT, SIZE, TRAITS };

struct traits {
    uint64_t keys[TRAITS];
    bool has_segments;
};

struct index_entry {
    uint64_t key;
    struct tiff_dir *dir;
    uint64_t next;
};

struct index {
    struct tiff_audit_context *ctx;
    TIFF_VECTOR(struct index_entry) entries;
};

static uint64_t mix(uint64_t key, uint64_t value)
{
    return tiff_hash(tiff_hash(key + 1) ^ value);
}

static bool read_traits(struct tiff_audit_context *ctx, struct tiff_image *image, struct traits *traits)
{
    const struct tiff_ifd *ifd = image->ifd;
    const struct tiff_entry *list = tiff_segments_entry(ifd);
    uint64_t kind = image->dir->kind == TIFF_DIR_SUB ? TIFF_DIR_PAGE : image->dir->kind;
    *traits = (struct traits){0};
    traits->keys[SIZE] = mix(mix(mix(SIZE, kind), tiff_ifd_integer(ifd, TIFF_TAG_IMAGE_WIDTH, 0)),
                             tiff_ifd_integer(ifd, TIFF_TAG_IMAGE_LENGTH, 0));
    if (!list || !tiff_spend_bytes(ctx, image->dir, 4 * tiff_clip(list->offset, list->size, ctx->size)))
        return true;
    const struct tiff_segments *segments = tiff_segments_of(image, ctx->error);
    if (!segments)
        return false;
    for (uint64_t i = 0; i < segments->count; i++) {
        uint64_t offset = segments->offsets[i];
        if (offset == 0)
            continue;
        if (!traits->has_segments)
            traits->keys[FIRST_SEGMENT] = mix(FIRST_SEGMENT, offset);
        traits->keys[LAST_SEGMENT] = mix(LAST_SEGMENT, offset);
        traits->keys[ALL_SEGMENTS] = mix(traits->keys[ALL_SEGMENTS] ^ TRAITS, offset);
        traits->has_segments = true;
    }
    return true;
}

static bool index_directory(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct index *index = context;
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    struct traits traits;
    if (!image || !read_traits(index->ctx, image, &traits))
        return false;
    for (int trait = traits.has_segments ? 0 : SIZE; trait < TRAITS; trait++)
        if (!tiff_vector_add(&index->entries,
                             ((struct index_entry){traits.keys[trait], dir, image->ifd->next}), error))
            return false;
    return true;
}

static int compare_entries(const void *left, const void *right)
{
    const struct index_entry *a = left, *b = right;
    return a->key != b->key ? tiff_compare(a->key, b->key) : tiff_compare(a->dir->id, b->dir->id);
}

/* Of the directories with this key: the one with the same next pointer; else the only one, or with `any`, the
 * first. */
static struct tiff_dir *find_by_key(const struct index *index, uint64_t key, uint64_t next, bool any)
{
    const struct index_entry *entries = index->entries.items;
    size_t first = tiff_first_from(entries, index->entries.count, sizeof *entries, key), end = first;
    for (; end < index->entries.count && entries[end].key == key && end - first < MAX_CANDIDATES; end++)
        if (entries[end].next == next && (any || next != 0))
            return entries[end].dir;
    return end == first + 1 || (any && end > first) ? entries[first].dir : NULL;
}

/* libtiff can write a directory before its segments, and Exif has none: those are matched by their kind and
 * image size. */
static struct tiff_dir *find_match(const struct index *index, const struct traits *traits, uint64_t next)
{
    if (!traits->has_segments)
        return find_by_key(index, traits->keys[SIZE], next, false);
    struct tiff_dir *match = NULL;
    for (int trait = 0; !match && trait < SIZE; trait++)
        match = find_by_key(index, traits->keys[trait], next, true);
    return match;
}

/* libtiff writes numbers back in types of its choice, and passes rationals through a float. */
static bool has_same_numbers(const struct tiff_ifd *old, const struct tiff_ifd *live,
                             const struct tiff_entry *entry)
{
    double before[MAX_NUMBERS], after[MAX_NUMBERS];
    if (entry->repeat > 0 || entry->count > MAX_NUMBERS ||
        !tiff_ifd_reals(old, entry->code, entry->count, before) ||
        !tiff_ifd_reals(live, entry->code, entry->count, after))
        return false;
    bool rounded = entry->type == TIFF_TYPE_RATIONAL || entry->type == TIFF_TYPE_SRATIONAL;
    for (size_t i = 0; i < entry->count; i++)
        if (!(fabs(before[i] - after[i]) <= (rounded ? fabs(before[i]) * FLT_EPSILON : 0)))
            return false;
    return true;
}

static bool has_same_value(struct tiff_audit_context *ctx, const struct tiff_image *old,
                           const struct tiff_entry *a, const struct tiff_ifd *live, bool *same)
{
    const struct tiff_entry *b = tiff_ifd_find_repeat(live, a->code, a->repeat);
    *same = b && a->count == b->count && a->state == b->state;
    if (!*same || !b || a->state != TIFF_ENTRY_OK || (a->type == b->type && a->offset == b->offset))
        return true;
    if (has_same_numbers(old->ifd, live, a))
        return true;
    *same = a->size == b->size && tiff_spend_bytes(ctx, old->dir, a->size);
    for (uint64_t at = 0; *same && at < a->size; at += COMPARE_STEP) {
        uint8_t before[COMPARE_STEP], after[COMPARE_STEP];
        size_t size = tiff_min(COMPARE_STEP, a->size - at);
        if (!tiff_entry_read_part(old->ifd, a, at, before, size, ctx->error) ||
            !tiff_entry_read_part(live, b, at, after, size, ctx->error))
            return false;
        *same = memcmp(before, after, size) == 0;
    }
    return true;
}

/* Names the tags whose values survive only in the orphan. */
static bool list_lost_tags(struct tiff_audit_context *ctx, const struct tiff_image *old,
                           const struct tiff_ifd *live, struct tiff_buffer *names)
{
    size_t lost = 0;
    for (size_t i = 0; i < old->ifd->count; i++) {
        const struct tiff_entry *entry = &old->ifd->entries[i];
        char name[TIFF_TAG_NAME_SIZE];
        bool same = (tiff_points_to_children(entry->code) || tiff_byte_refs_use_tag(entry->code)) &&
                    tiff_ifd_find(live, entry->code);
        if (!same && !has_same_value(ctx, old, entry, live, &same))
            return false;
        if (!same && lost++ < NAMED_TAGS)
            tiff_buffer_printf(names, "%s%s", lost > 1 ? ", " : "",
                               tiff_dir_tag_name(old->dir, entry->code, entry->repeat, name));
    }
    if (lost > NAMED_TAGS)
        tiff_buffer_printf(names, " and %zu more", lost - NAMED_TAGS);
    return tiff_buffer_check(names, ctx->error);
}

static bool report_version(struct tiff_audit_context *ctx, const struct tiff_image *old,
                           struct tiff_dir *match)
{
    TIFF_AUTO_IMAGE *live = tiff_image_load(match, ctx->error);
    TIFF_AUTO_BUFFER lost = {0};
    if (!live || !list_lost_tags(ctx, old, live->ifd, &lost))
        return false;
    char path[TIFF_PATH_SIZE];
    struct tiff_site site = tiff_site_in(old->dir, NULL, old->ifd->offset);
    if (lost.size > 0)
        tiff_findings_add(ctx->findings, TIFF_WARNING, TIFF_FOUND_ORPHAN_IFD, &site,
                          "An earlier version of %s lies at offset %" PRIu64
                          ", with values that have since been changed or deleted: %s.",
                          tiff_dir_path(match, path), site.offset, tiff_buffer_text(&lost));
    else
        tiff_findings_add(ctx->findings, TIFF_NOTE, TIFF_FOUND_ORPHAN_IFD, &site,
                          "An earlier version of %s lies at offset %" PRIu64
                          "; pointers aside, the live directory still has all its values.",
                          tiff_dir_path(match, path), site.offset);
    return true;
}

static void report_unlinked(struct tiff_audit_context *ctx, const struct tiff_image *image)
{
    struct tiff_phrase what = {"A directory"};
    if (image->has_layout)
        snprintf(what.text, sizeof what.text,
                 "The directory of an image of %" PRIu32 " by %" PRIu32 " pixels", image->layout.width,
                 image->layout.height);
    else if (image->dir->kind != TIFF_DIR_PAGE)
        snprintf(what.text, sizeof what.text, "%s directory",
                 image->dir->kind == TIFF_DIR_GPS ? "A GPS" : "An Exif");
    struct tiff_site site = tiff_site_in(image->dir, NULL, image->ifd->offset);
    tiff_findings_add(ctx->findings, TIFF_WARNING, TIFF_FOUND_ORPHAN_IFD, &site,
                      "%s, with %s, lies at offset %" PRIu64 " and cannot be reached from the header.",
                      what.text, tiff_counted(image->ifd->count, "tag").text, site.offset);
}

static bool report_orphan(const struct index *index, struct tiff_orphan *orphan)
{
    struct tiff_audit_context *ctx = index->ctx;
    TIFF_AUTO_IMAGE *image = tiff_image_load(orphan->dir, ctx->error);
    struct traits traits;
    if (!image || !read_traits(ctx, image, &traits))
        return false;
    orphan->match = find_match(index, &traits, image->ifd->next);
    if (orphan->match)
        return report_version(ctx, image, orphan->match);
    report_unlinked(ctx, image);
    return true;
}

bool tiff_report_orphans(struct tiff_audit_context *ctx)
{
    if (ctx->audit->orphans.count == 0)
        return true;
    struct index index = {.ctx = ctx};
    bool ok = tiff_tree_walk(ctx->file, index_directory, &index, ctx->error);
    tiff_sort(index.entries.items, index.entries.count, sizeof(struct index_entry), compare_entries);
    for (size_t i = 0; ok && i < ctx->audit->orphans.count; i++)
        ok = tiff_may_continue(ctx->error) && report_orphan(&index, &ctx->audit->orphans.items[i]);
    free(index.entries.items);
    return ok;
}
