#include "tiff/audit/audit.h"

#include "tiff/audit/context.h"
#include "tiff/base/sorted.h"

/* A valid file needs at least eight bytes (an offset and a length) for each item that it points to. */
enum { BYTES_PER_ITEM = 8, BASE_ITEMS = 1 << 19, MAX_ITEMS = 1 << 24, BASE_BYTES = 256 << 20 };

static bool spend(struct tiff_audit_context *ctx, const struct tiff_dir *dir, uint64_t *left, uint64_t count)
{
    if (count <= *left) {
        *left -= count;
        return true;
    }
    char path[TIFF_PATH_SIZE];
    struct tiff_site site = tiff_site_in(NULL, NULL, dir ? dir->offset : 0);
    tiff_findings_add(
        ctx->findings, TIFF_ERROR, TIFF_FOUND_NOT_EXAMINED, &site,
        "Part of %s was not examined, and its bytes may be mapped as gaps: the file refers to more "
        "than the limit of one item for every eight of its bytes, or to the same values many times "
        "over.",
        dir ? tiff_dir_path(dir, path) : "the file");
    return false;
}

bool tiff_spend_items(struct tiff_audit_context *ctx, const struct tiff_dir *dir, uint64_t count)
{
    return spend(ctx, dir, &ctx->items_left, count);
}

bool tiff_spend_bytes(struct tiff_audit_context *ctx, const struct tiff_dir *dir, uint64_t count)
{
    return spend(ctx, dir, &ctx->bytes_left, count);
}

static bool examine_live_structure(struct tiff_audit_context *ctx)
{
    struct tiff_byte_ref header = tiff_byte_ref_of_header(ctx->file);
    if (!tiff_byte_owners_add(&ctx->owners, NULL, &header, ctx->size, ctx->error) ||
        !tiff_find_header_vendor_blocks(ctx) ||
        !tiff_tree_walk(ctx->file, tiff_check_directory, ctx, ctx->error) || !tiff_check_links(ctx) ||
        !tiff_check_series(ctx))
        return false;
    tiff_byte_owners_sort(&ctx->owners);
    tiff_sort(ctx->vendor.ranges.items, ctx->vendor.ranges.count, sizeof(struct tiff_vendor_block),
              tiff_compare_keys);
    tiff_sort(ctx->vendor.pointers.items, ctx->vendor.pointers.count, sizeof(struct tiff_vendor_block),
              tiff_compare_keys);
    return true;
}

static bool examine(struct tiff_audit_context *ctx)
{
    if (!examine_live_structure(ctx) || !tiff_scan(ctx) || !tiff_adopt_orphans(ctx))
        return false;
    if (ctx->audit->orphans.count > 0)
        tiff_byte_owners_sort(&ctx->owners);
    tiff_check_overlaps(ctx);
    return tiff_report_orphans(ctx) && tiff_draw_map(ctx) &&
           tiff_findings_render(ctx->findings, &ctx->audit->findings, ctx->error);
}

static void free_context(struct tiff_audit_context *ctx)
{
    tiff_audit_free(ctx->audit);
    tiff_findings_free(ctx->findings);
    free(ctx->owners.items);
    free(ctx->vendor.ranges.items);
    free(ctx->vendor.pointers.items);
    free(ctx->candidates.items);
    free(ctx->embedded.items);
    free(ctx->zeros.items);
}

struct tiff_audit *tiff_audit_new(struct tiff_file *file, struct tiff_error *error)
{
    uint64_t size = file->source->size;

    TIFF_CLEANUP(free_context)
    struct tiff_audit_context ctx = {.file = file,
                                     .source = file->source,
                                     .size = size,
                                     .format = file->header.format,
                                     .audit = tiff_allocate_zeroed(1, sizeof *ctx.audit, error),
                                     .findings = tiff_findings_new(error),
                                     .error = error,

                                     .items_left = tiff_min(BASE_ITEMS + size / BYTES_PER_ITEM, MAX_ITEMS),
                                     .bytes_left = tiff_add(BASE_BYTES, tiff_mul(size, 2))};
    return ctx.audit && ctx.findings && examine(&ctx) ? tiff_steal(&ctx.audit) : NULL;
}

void tiff_audit_free(struct tiff_audit *audit)
{
    if (!audit)
        return;
    tiff_buffer_free(&audit->map);
    tiff_buffer_free(&audit->findings);
    free(audit->gaps.items);
    free(audit->orphans.items);
    free(audit);
}
