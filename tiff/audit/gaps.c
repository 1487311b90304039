#include "tiff/audit/gaps.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "tiff/audit/content.h"
#include "tiff/audit/ifd_detect.h"
#include "tiff/base/sorted.h"
#include "tiff/tags/tags.h"

/* A run of bytes with a known cause, and the directory that it belongs to. Padding is a habit of the writer,
 * and belongs to none. */
struct explanation {
    uint64_t end;
    const char *what; /* NULL if there is none */
    const struct tiff_dir *dir;
    bool ambiguous;
};

enum {
    MAX_PARTS = 4,
    MAX_PADDINGS = 32, /* in one hole: each costs a read */
    SMALL_GAP = 1024,
    SHORTEST_PREVIEW = 64,
    FEW_ZEROS = 8,
};

struct gap {
    uint64_t offset, data, end;
    struct explanation parts[MAX_PARTS]; /* each different */
    size_t part_count;
};

static bool next_data(struct tiff_audit_context *ctx, uint64_t offset, uint64_t end, uint64_t *data)
{
    const struct tiff_extent *zeros = ctx->zeros.items;
    size_t after = tiff_first_from(zeros, ctx->zeros.count, sizeof *zeros, offset + 1);
    if (after > 0)
        offset = tiff_max(offset, zeros[after - 1].offset + zeros[after - 1].length);
    return tiff_skip_zeros(ctx->source, offset, end, data, ctx->error);
}

static const struct tiff_vendor_block *vendor_block_at(struct tiff_gap_finder *finder, uint64_t offset)
{
    const struct tiff_audit_context *ctx = finder->ctx;
    for (; finder->next_block < ctx->vendor.ranges.count; finder->next_block++) {
        const struct tiff_vendor_block *block = &ctx->vendor.ranges.items[finder->next_block];
        if (block->offset > offset)
            break;
        if (!finder->block || block->end > finder->block->end)
            finder->block = block;
    }
    return finder->block && finder->block->end > offset ? finder->block : NULL;
}

/* A private pointer has no length, so it cannot explain data at the end of the file: anything could have
 * been appended. */
static const struct tiff_vendor_block *private_pointer_to(const struct tiff_audit_context *ctx,
                                                          const struct tiff_hole *hole, uint64_t offset,
                                                          uint64_t data)
{
    const struct tiff_vendor_block *pointers = ctx->vendor.pointers.items;
    size_t at = tiff_first_from(pointers, ctx->vendor.pointers.count, sizeof *pointers, offset);
    bool found = at < ctx->vendor.pointers.count && pointers[at].offset <= tiff_min(data, offset + 1);
    /* An edit may have cleared what lay before the block. The block's first word can start with zeros. */
    if (!found && data - offset >= 4) {
        at = tiff_first_from(pointers, ctx->vendor.pointers.count, sizeof *pointers, data - 3);
        found = at < ctx->vendor.pointers.count && pointers[at].offset <= data;
    }
    return found && hole->after ? &pointers[at] : NULL;
}

static const struct tiff_dir *neighbour(const struct tiff_hole *hole)
{
    return hole->after ? hole->before->dir : NULL;
}

/* The first embedded file that starts at `offset` or later; else UINT64_MAX. */
static uint64_t next_file(const struct tiff_audit_context *ctx, uint64_t offset)
{
    size_t at =
        tiff_first_from(ctx->embedded.items, ctx->embedded.count, sizeof(struct tiff_embedded), offset);
    return at < ctx->embedded.count ? ctx->embedded.items[at].offset : UINT64_MAX;
}

/* Where the next vendor block starts; else UINT64_MAX. */
static uint64_t next_block(const struct tiff_gap_finder *finder)
{
    const struct tiff_audit_context *ctx = finder->ctx;
    return finder->next_block < ctx->vendor.ranges.count ? ctx->vendor.ranges.items[finder->next_block].offset
                                                         : UINT64_MAX;
}

static bool explain(struct tiff_gap_finder *finder, const struct tiff_hole *hole, uint64_t offset,
                    uint64_t data, struct explanation *found)
{
    const struct tiff_vendor_block *block = vendor_block_at(finder, data);
    if (block) {
        *found = (struct explanation){tiff_min(block->end, hole->end), block->what, block->dir, false};
        return true;
    }
    struct tiff_padding padding = {0};
    if (finder->paddings_found++ < MAX_PADDINGS &&
        !tiff_find_known_padding(finder->ctx->file, hole, offset, data, &padding, finder->ctx->error))
        return false;
    /* Without a limit, 0xFF filler would include the first byte of a JPEG that follows. */
    uint64_t limit = tiff_min(next_block(finder), next_file(finder->ctx, data + 1));
    *found = (struct explanation){tiff_min(padding.end, limit), padding.what, NULL, padding.ambiguous};
    block = padding.what ? NULL : private_pointer_to(finder->ctx, hole, offset, data);
    if (block)
        *found = (struct explanation){tiff_min(hole->end, limit), block->what, block->dir, false};
    return true;
}

static void add_part(struct gap *gap, const struct explanation *part)
{
    for (size_t i = 0; i < gap->part_count; i++)
        if (gap->parts[i].what == part->what)
            return;
    if (gap->part_count < MAX_PARTS)
        gap->parts[gap->part_count++] = *part;
}

/* Sets the gap's end to that of the explained bytes at its start, and of the zeros if only they follow.
 * A preview that follows other data starts a gap of its own, so that its file opens as an image. */
static bool take_explained(struct tiff_gap_finder *finder, const struct tiff_hole *hole, struct gap *gap)
{
    gap->end = gap->offset;
    struct gap certain = *gap;
    for (uint64_t data = gap->data; data < hole->end;) {
        struct explanation part;
        if (!explain(finder, hole, gap->end, data, &part))
            return false;
        if (!part.what) {
            /* What looked like filler was the start of this data: white pixels, or indentation. */
            if (next_file(finder->ctx, data) != data)
                *gap = certain;
            return true;
        }
        if (gap->part_count > 0 && part.what != gap->parts[gap->part_count - 1].what &&
            part.end - data > SHORTEST_PREVIEW && finder->block && finder->block->offset == data) {
            gap->end = data;
            return true;
        }
        add_part(gap, &part);
        gap->end = part.end;
        if (!part.ambiguous)
            certain = *gap;
        if (!next_data(finder->ctx, part.end, hole->end, &data))
            return false;
    }
    gap->end = hole->end;
    return true;
}

static struct tiff_site site_of(const struct tiff_dir *dir, const struct tiff_carving *piece,
                                const void *topic)
{
    struct tiff_site site = {.dir = dir, .offset = piece->extent.offset, .topic = (uintptr_t)topic};
    snprintf(site.path, sizeof site.path, "forensics/gaps/%" PRIu64 ".%s", site.offset, piece->extension);
    return site;
}

static enum tiff_finding_code code_of(const struct tiff_hole *hole)
{
    return hole->after ? TIFF_FOUND_GAP_DATA : TIFF_FOUND_TRAILING_DATA;
}

static void report_explained(struct tiff_audit_context *ctx, const struct tiff_hole *hole,
                             const struct gap *gap, const struct tiff_carving *piece)
{
    char parts[MAX_PARTS * 128];
    size_t used = 0;
    for (size_t i = 0; i < gap->part_count; i++)
        used += snprintf(parts + used, sizeof parts - used, "%s%.110s", i > 0 ? "; then " : "",
                         gap->parts[i].what);
    struct tiff_site site = site_of(gap->parts[0].dir, piece, gap->parts[gap->part_count - 1].what);
    tiff_findings_add(ctx->findings, TIFF_NOTE, code_of(hole), &site,
                      "The range of %s at offset %" PRIu64 " holds %s.",
                      tiff_counted(piece->extent.length, "byte").text, gap->offset, parts);
}

static void report_unexplained(struct tiff_audit_context *ctx, const struct tiff_hole *hole,
                               const struct gap *gap, const struct tiff_carving *piece,
                               const struct tiff_content *content)
{
    struct tiff_site site =
        site_of(neighbour(hole), piece, content->format ? content->format : piece->extension);
    site.topic += piece->extent.length > SMALL_GAP; /* so that a row quotes both a small and a large gap */
    struct tiff_phrase zeros = {""};
    if (gap->data - gap->offset > FEW_ZEROS)
        snprintf(zeros.text, sizeof zeros.text, "%" PRIu64 " zeros, and then ", gap->data - gap->offset);
    /* Camera raw files normally hold data that no standard tag refers to. */
    bool expected = ctx->file->quirks.loose_images && hole->after;
    tiff_findings_add(ctx->findings, expected ? TIFF_NOTE : TIFF_WARNING, code_of(hole), &site,
                      "Nothing refers to the range of %s at offset %" PRIu64 ", %s %s; it holds %s%s.",
                      tiff_counted(piece->extent.length, "byte").text, gap->offset,
                      hole->after ? "after" : "at the end of the file after",
                      tiff_byte_owner_name(hole->before).text, zeros.text, content->description.text);
}

/* Previews and Exif are expected in a vendor's data, Exif in a JPEG, and members in an archive. */
static bool is_expected_inside(const struct tiff_embedded *file, const struct gap *gap,
                               const struct tiff_content *content)
{
    if (gap->part_count > 0)
        return file->is_tiff || strcmp(file->signature->extension, "jpg") == 0;
    if (file->is_tiff && strcmp(content->extension, "jpg") == 0)
        return true;
    return content->format && strcmp(content->format, file->signature->description) == 0;
}

static void report_file_within(struct tiff_audit_context *ctx, const struct tiff_hole *hole,
                               const struct gap *gap, const struct tiff_carving *piece,
                               const struct tiff_content *content)
{
    size_t at =
        tiff_first_from(ctx->embedded.items, ctx->embedded.count, sizeof(struct tiff_embedded), gap->offset);
    for (; at < ctx->embedded.count && ctx->embedded.items[at].offset < gap->end; at++) {
        const struct tiff_embedded *file = &ctx->embedded.items[at];
        if (is_expected_inside(file, gap, content))
            continue;
        struct tiff_site site = site_of(neighbour(hole), piece, file->signature);
        site.offset = file->offset;
        tiff_findings_add(ctx->findings, TIFF_WARNING, code_of(hole), &site,
                          "Within the range at offset %" PRIu64 ", %s starts at offset %" PRIu64 ".",
                          gap->offset, file->signature->description, file->offset);
        return;
    }
}

/* Lowering a directory's count hides its last entries. The next pointer then lies over the first of them. */
static bool describe_cut_entries(struct tiff_audit_context *ctx, const struct tiff_hole *hole,
                                 const struct gap *gap, struct tiff_content *content)
{
    uint8_t bytes[TIFF_MAX_ENTRY_SIZE];
    unsigned size = tiff_entry_size(ctx->format);
    uint64_t position = hole->offset + size - tiff_pointer_size(ctx->format);
    if (hole->before->kind != TIFF_REF_IFD || gap->offset != hole->offset || position + size > gap->end)
        return true;
    if (!tiff_source_read(ctx->source, position, bytes, size, ctx->error))
        return false;
    struct tiff_entry entry;
    char name[TIFF_TAG_NAME_SIZE];
    enum tiff_dir_kind kind = hole->before->dir->kind;
    tiff_entry_parse(bytes, position, ctx->format, ctx->size, &entry);
    if (entry.state == TIFF_ENTRY_OK && tiff_entry_is_recognised(kind, &entry))
        snprintf(content->description.text, sizeof content->description.text,
                 "entries beyond the directory's count, among them %s",
                 tiff_tag_name(kind, entry.code, 0, name));
    return true;
}

/* Unexplained bytes run up to the next vendor block, or to the next embedded file unless they start as a file
 * themselves. */
static bool end_unexplained(struct tiff_gap_finder *finder, const struct tiff_hole *hole, struct gap *gap,
                            struct tiff_content *content)
{
    struct tiff_audit_context *ctx = finder->ctx;
    gap->end = tiff_min(hole->end, next_block(finder));
    struct tiff_extent extent = {gap->offset, gap->end - gap->offset};
    if (!tiff_content_of(ctx->source, extent, gap->data, content, ctx->error))
        return false;
    uint64_t file = next_file(ctx, gap->data + 1);
    if (!content->format && file < gap->end) {
        gap->end = file;
        extent.length = file - gap->offset;
        if (!tiff_content_of(ctx->source, extent, gap->data, content, ctx->error))
            return false;
    }
    return describe_cut_entries(ctx, hole, gap, content);
}

bool tiff_take_piece(struct tiff_gap_finder *finder, const struct tiff_hole *hole, uint64_t offset,
                     struct tiff_carving *piece)
{
    struct tiff_audit_context *ctx = finder->ctx;
    struct gap gap = {.offset = offset};
    if (offset == hole->offset)
        finder->paddings_found = 0;
    if (!next_data(ctx, offset, hole->end, &gap.data))
        return false;
    if (gap.data == hole->end || (gap.data > offset && next_file(ctx, gap.data) == gap.data)) {
        *piece = (struct tiff_carving){{offset, gap.data - offset}, NULL};
        return true;
    }

    if (!take_explained(finder, hole, &gap))
        return false;
    struct tiff_content content;
    struct tiff_extent explained = {offset, gap.end - offset};
    bool known = gap.part_count > 0 ? tiff_content_of(ctx->source, explained, gap.data, &content, ctx->error)
                                    : end_unexplained(finder, hole, &gap, &content);
    if (!known)
        return false;
    *piece = (struct tiff_carving){{offset, gap.end - offset}, content.extension};
    if (gap.part_count > 0)
        report_explained(ctx, hole, &gap, piece);
    else
        report_unexplained(ctx, hole, &gap, piece, &content);
    report_file_within(ctx, hole, &gap, piece, &content);
    return tiff_vector_add(&ctx->audit->gaps, *piece, ctx->error);
}
