/* Pointers that lead to no new directory, and structures that share bytes. */
#include <inttypes.h>
#include <stdio.h>

#include "tiff/audit/context.h"
#include "tiff/dialect/known_padding.h"
#include "tiff/tags/tags.h"

/* "The header", "The next-directory pointer of ifd/0", "The entry ExifIFD in ifd/0". */
static struct tiff_byte_owner_name link_name(const struct tiff_link *link)
{
    struct tiff_byte_owner_name name = {"The header"};
    char path[TIFF_PATH_SIZE], tag[TIFF_TAG_NAME_SIZE];
    if (link->from && link->code == 0)
        snprintf(name.text, sizeof name.text, "The next-directory pointer of %s",
                 tiff_dir_path(link->from, path));
    else if (link->from)
        snprintf(name.text, sizeof name.text, "The entry %s in %s",
                 tiff_tag_name(TIFF_DIR_PAGE, link->code, 0, tag), tiff_dir_path(link->from, path));
    return name;
}

/* Pages may share a child, or a chain of children; any other repeated pointer is a loop. */
static bool is_loop(const struct tiff_stray *stray)
{
    const struct tiff_dir *from = stray->link.from, *target = stray->target;
    if (target && stray->link.code == 0 && target->kind == TIFF_DIR_PAGE && from->kind == TIFF_DIR_SUB &&
        from->parent->kind == TIFF_DIR_PAGE)
        return target->number <= from->parent->number;
    if (!target || target->kind == TIFF_DIR_PAGE || (stray->link.code == 0 && from->kind == TIFF_DIR_PAGE))
        return true;
    for (const struct tiff_dir *ancestor = from; ancestor; ancestor = ancestor->parent)
        if (ancestor == target)
            return true;
    if (stray->link.code != 0 || target->parent != from->parent)
        return false;
    /* The SubIFDs of one chain are numbered consecutively, and only the first is reached by a tag. */
    return target->number <= from->number;
}

static void report_repeat(struct tiff_audit_context *ctx, const struct tiff_stray *stray,
                          const struct tiff_site *site)
{
    char path[TIFF_PATH_SIZE] = "a directory";
    if (stray->target)
        tiff_dir_path(stray->target, path);
    struct tiff_site habit = tiff_site_of_habit(*site);
    if (stray->link.from && is_loop(stray))
        tiff_findings_add(ctx->findings, TIFF_ERROR, TIFF_FOUND_IFD_LOOP, site,
                          "%s points back to %s, at offset %" PRIu64 ", which was reached before.",
                          link_name(&stray->link).text, path, stray->offset);
    else
        tiff_findings_add(ctx->findings, TIFF_NOTE, TIFF_FOUND_OVERLAP, &habit,
                          "%s points to %s, which is shared, and is shown only there.",
                          link_name(&stray->link).text, path);
}

static void report_stray(struct tiff_audit_context *ctx, const struct tiff_stray *stray)
{
    struct tiff_site site = tiff_site_in(stray->link.from, NULL, stray->offset);
    site.topic = stray->link.code;
    struct tiff_byte_owner_name name = link_name(&stray->link);
    switch (stray->cause) {
    case TIFF_STRAY_REPEAT:
        report_repeat(ctx, stray, &site);
        break;
    case TIFF_STRAY_OUTSIDE_FILE:
        tiff_findings_add(ctx->findings, TIFF_ERROR, TIFF_FOUND_OUT_OF_FILE, &site,
                          "%s points to a directory at offset %" PRIu64
                          ", %s the end of the file at offset %" PRIu64 ".",
                          name.text, stray->offset,
                          stray->offset < ctx->size ? "whose entries run past" : "beyond", ctx->size);
        break;
    case TIFF_STRAY_INVALID:
        tiff_findings_add(ctx->findings, TIFF_ERROR, TIFF_FOUND_BAD_IFD, &site,
                          "%s points to offset %" PRIu64 ", where there can be no directory.", name.text,
                          stray->offset);
        break;
    case TIFF_STRAY_LIMIT:
        tiff_findings_add(ctx->findings, TIFF_ERROR, TIFF_FOUND_NOT_EXAMINED, &site,
                          "%s points to a directory at offset %" PRIu64
                          " that is beyond the limits: 1,000,000 "
                          "directories, nested 16 deep, and four times the file's size in all.",
                          name.text, stray->offset);
        break;
    }
}

bool tiff_check_links(struct tiff_audit_context *ctx)
{
    const struct tiff_stray *strays;
    size_t count;
    if (!tiff_tree_strays(ctx->file, &strays, &count, ctx->error))
        return false;
    for (size_t i = 0; i < count; i++)
        report_stray(ctx, &strays[i]);
    if (ctx->file->header.first_offset == 0) {
        struct tiff_site site = tiff_site_in(NULL, NULL, tiff_pointer_size(ctx->format));
        tiff_findings_add(ctx->findings, TIFF_ERROR, TIFF_FOUND_BAD_IFD, &site,
                          "The header points to no directory: its pointer is 0.");
    }
    return true;
}

/* Old-style JPEG's pointers lead into its own stream, and a thumbnail may lie inside a MakerNote or
 * Photoshop's resources. */
static bool is_block_within_its_image(const struct tiff_byte_owner *block,
                                      const struct tiff_byte_owner *other)
{
    if (block->kind != TIFF_REF_BLOCK)
        return false;
    if (other->kind == TIFF_REF_VALUE)
        return block->offset >= other->offset && block->end <= other->end;
    return block->dir == other->dir && (other->kind == TIFF_REF_SEGMENT || other->kind == TIFF_REF_BLOCK);
}

/* `earlier` starts no later than `owner`, and reaches into it. */
static void report_overlap(struct tiff_audit_context *ctx, const struct tiff_byte_owner *earlier,
                           const struct tiff_byte_owner *owner)
{
    if (is_block_within_its_image(earlier, owner) || is_block_within_its_image(owner, earlier))
        return;
    struct tiff_site site = tiff_byte_owner_site(owner->dir ? owner : earlier);
    struct tiff_phrase shared = tiff_counted(tiff_min(earlier->end, owner->end) - owner->offset, "byte");
    site.offset = owner->offset;
    bool identical =
        earlier->offset == owner->offset && earlier->end == owner->end && earlier->kind == owner->kind;
    if (identical && owner->kind == TIFF_REF_VALUE) {
        site = tiff_site_of_habit(site);
        site.topic = owner->code;
    }
    if (identical)
        tiff_findings_add(ctx->findings, TIFF_NOTE, TIFF_FOUND_OVERLAP, &site,
                          "One copy of %s serves as both %s and %s.", shared.text,
                          tiff_byte_owner_name(earlier).text, tiff_byte_owner_name(owner).text);
    else
        tiff_findings_add(ctx->findings, tiff_is_known_overlap(earlier, owner) ? TIFF_NOTE : TIFF_WARNING,
                          TIFF_FOUND_OVERLAP, &site, "From offset %" PRIu64 ", %s shares %s with %s.",
                          owner->offset, tiff_byte_owner_name(earlier).text, shared.text,
                          tiff_byte_owner_name(owner).text);
}

/* An earlier version shares whole values and segments with the live one; any other overlap means that its
 * space was reused. */
static void report_overwritten(struct tiff_audit_context *ctx, const struct tiff_byte_owner *orphan,
                               const struct tiff_byte_owner *live)
{
    if ((orphan->offset == live->offset && orphan->end == live->end) ||
        is_block_within_its_image(orphan, live) || is_block_within_its_image(live, orphan) ||
        ((orphan->kind == TIFF_REF_BLOCK || live->kind == TIFF_REF_BLOCK) &&
         orphan->kind >= TIFF_REF_SEGMENT && live->kind >= TIFF_REF_SEGMENT))
        return;
    struct tiff_site site = tiff_byte_owner_site(orphan);
    tiff_findings_add(ctx->findings, TIFF_NOTE, TIFF_FOUND_OVERLAP, &site,
                      "Bytes of %s now belong to %s, and may have been written over.",
                      tiff_byte_owner_name(orphan).text, tiff_byte_owner_name(live).text);
}

/* The owners so far that end last. Blocks are tracked separately, so that they hide no other overlap. */
struct reach {
    const struct tiff_byte_owner *live, *block, *orphan;
};

static bool reaches(const struct tiff_byte_owner *earlier, const struct tiff_byte_owner *owner)
{
    return earlier && earlier->end > owner->offset;
}

static void extend(const struct tiff_byte_owner **furthest, const struct tiff_byte_owner *owner)
{
    if (!*furthest || owner->end > (*furthest)->end)
        *furthest = owner;
}

static void check_owner(struct tiff_audit_context *ctx, struct reach *reach,
                        const struct tiff_byte_owner *owner)
{
    const struct tiff_byte_owner *live = reaches(reach->live, owner) ? reach->live : reach->block;
    if (owner->rank == TIFF_RANK_ORPHAN) {
        if (reaches(live, owner))
            report_overwritten(ctx, owner, live);
        else
            extend(&reach->orphan, owner);
        return;
    }
    if (reaches(live, owner))
        report_overlap(ctx, live, owner);
    if (reaches(reach->orphan, owner)) {
        report_overwritten(ctx, reach->orphan, owner);
        reach->orphan = NULL;
    }
    extend(owner->kind == TIFF_REF_BLOCK ? &reach->block : &reach->live, owner);
}

void tiff_check_overlaps(struct tiff_audit_context *ctx)
{
    struct reach reach = {0};
    for (size_t i = 0; i < ctx->owners.count; i++) {
        const struct tiff_byte_owner *owner = &ctx->owners.items[i];
        if (owner->rank <= TIFF_RANK_ORPHAN && (!owner->doubtful || owner->kind == TIFF_REF_FREE))
            check_owner(ctx, &reach, owner);
    }
}
