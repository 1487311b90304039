/* Reports the blocks of metadata that do not parse, and so have no folder. */
#include "tiff/audit/context.h"
#include "tiff/base/hash.h"
#include "tiff/dialect/description.h"
#include "tiff/meta/geo/geo.h"
#include "tiff/meta/iptc/iptc.h"
#include "tiff/meta/xmp/xmp.h"

static bool holds_xmp(uint16_t code)
{
    return code == TIFF_TAG_XMP;
}

static bool holds_iptc(uint16_t code)
{
    return code == TIFF_TAG_IPTC || code == TIFF_TAG_PHOTOSHOP;
}

static const struct block {
    const struct tiff_block_format *format;
    bool (*uses_tag)(uint16_t code);
} blocks[] = {
    {&tiff_xmp_format, holds_xmp},
    {&tiff_iptc_format, holds_iptc},
    {&tiff_geo_format, tiff_geo_uses_tag},
    {&tiff_description_format, tiff_description_uses_tag},
};

_Static_assert(TIFF_LENGTH(blocks) <= TIFF_LENGTH((struct tiff_audit_context){0}.last_blocks), "too many");

/* Pages often share one value, which is checked only for the first of a run. */
static bool check_block(struct tiff_audit_context *ctx, struct tiff_image *image, const struct block *block)
{
    uint64_t size = 0, hash = 0, offset = 0;
    for (size_t i = 0; i < image->ifd->count; i++) {
        const struct tiff_entry *entry = &image->ifd->entries[i];
        if (entry->state != TIFF_ENTRY_OK || !block->uses_tag(entry->code))
            continue;
        offset = size ? offset : entry->offset;
        size = tiff_add(size, entry->size);
        hash = tiff_hash(tiff_hash(hash + entry->offset) + entry->size);
    }
    uint64_t *last = &ctx->last_blocks[block - blocks];
    if (size == 0 || hash == *last || !tiff_spend_bytes(ctx, image->dir, size))
        return true;
    *last = hash;
    struct tiff_error cause;
    TIFF_AUTO_PROPERTIES *properties = tiff_properties_of(image, block->format, &cause);
    if (!properties) /* a value outside the file has its own finding */
        return cause.code == EIO || tiff_fail_as(ctx->error, &cause);
    const struct tiff_error *problem =
        properties->problem.code ? &properties->problem : &properties->partial_problem;
    if (problem->code != EINVAL && problem->code != EFBIG)
        return true;
    struct tiff_site site = tiff_site_in(image->dir, NULL, offset);
    site.topic = (uintptr_t)block;
    tiff_findings_add(ctx->findings, TIFF_WARNING, TIFF_FOUND_BAD_BLOCK, &site,
                      "A block of %s does not parse, so %s/ cannot show it: %s.", site.path,
                      block->format->name, problem->message);
    return true;
}

bool tiff_check_blocks(struct tiff_audit_context *ctx, struct tiff_image *image)
{
    for (size_t i = 0; image->dir->kind >= TIFF_DIR_SUB && i < TIFF_LENGTH(blocks); i++)
        if (!check_block(ctx, image, &blocks[i]))
            return false;
    return true;
}
