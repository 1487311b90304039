/* Records the byte ranges of one directory, live or orphan, and checks that they lie within the file. */
#include <inttypes.h>

#include "tiff/audit/content.h"
#include "tiff/audit/context.h"
#include "tiff/meta/photoshop/photoshop.h"

struct visit {
    struct tiff_audit_context *ctx;
    struct tiff_owner_dir owner_dir;
};

static void report_outside(const struct visit *visit, const struct tiff_byte_ref *ref)
{
    const struct tiff_audit_context *ctx = visit->ctx;
    struct tiff_byte_owner owner = tiff_byte_owner_of(&visit->owner_dir, ref);
    struct tiff_site site = tiff_byte_owner_site(&owner);
    site.topic = owner.code;
    enum tiff_severity severity = ref->kind == TIFF_REF_FREE ? TIFF_WARNING : TIFF_ERROR;
    if (ref->offset >= ctx->size)
        tiff_findings_add(ctx->findings, severity, TIFF_FOUND_OUT_OF_FILE, &site,
                          "The file ends at offset %" PRIu64
                          ", before %s, which should start at offset %" PRIu64 ".",
                          ctx->size, tiff_byte_owner_name(&owner).text, ref->offset);
    else
        tiff_findings_add(ctx->findings, severity, TIFF_FOUND_OUT_OF_FILE, &site,
                          "The file ends inside %s, which should have %s from offset %" PRIu64
                          " and has %" PRIu64 ".",
                          tiff_byte_owner_name(&owner).text, tiff_counted(ref->certain, "byte").text,
                          ref->offset, ctx->size - ref->offset);
}

/* Some raw files set StripOffsets to 0xFFFFFFFF, and keep the real offset in a tag of their own. */
static bool is_placeholder(const struct tiff_audit_context *ctx, const struct tiff_byte_ref *ref)
{
    return ctx->file->quirks.loose_images && ref->kind == TIFF_REF_SEGMENT && ref->offset == UINT32_MAX;
}

/* Leftovers are usual in free space, but listing a file as free is also a way to keep it out of the gaps. */
static bool check_free_space(const struct visit *visit, const struct tiff_byte_ref *ref)
{
    struct tiff_audit_context *ctx = visit->ctx;
    struct tiff_extent range = {ref->offset, tiff_clip(ref->offset, ref->certain, ctx->size)};
    uint64_t end = range.offset + range.length, data;
    struct tiff_content content;
    if (range.length == 0 || !tiff_spend_bytes(ctx, visit->owner_dir.dir, range.length))
        return true;
    if (!tiff_skip_zeros(ctx->source, range.offset, end, &data, ctx->error) ||
        !tiff_content_of(ctx->source, range, data, &content, ctx->error))
        return false;
    if (data == end)
        return true;
    struct tiff_site site = tiff_site_in(visit->owner_dir.dir, NULL, range.offset);
    site.topic = (uintptr_t)(content.format ? content.format : content.extension);
    tiff_findings_add(ctx->findings, content.format ? TIFF_WARNING : TIFF_NOTE, TIFF_FOUND_FREE_DATA, &site,
                      "The range of %s at offset %" PRIu64 ", which %s lists as free, holds %s.",
                      tiff_counted(range.length, "byte").text, range.offset, site.path,
                      content.description.text);
    return true;
}

static bool add_ref(const struct tiff_byte_ref *ref, void *context, struct tiff_error *error)
{
    struct visit *visit = context;
    struct tiff_audit_context *ctx = visit->ctx;
    if (!visit->owner_dir.doubtful && !is_placeholder(ctx, ref) &&
        !tiff_fits(ref->offset, tiff_max(ref->certain, 1), ctx->size))
        report_outside(visit, ref);
    if (ref->kind == TIFF_REF_FREE && !visit->owner_dir.doubtful && !visit->owner_dir.dir->orphan &&
        !check_free_space(visit, ref))
        return false;
    return tiff_byte_owners_add(&ctx->owners, &visit->owner_dir, ref, ctx->size, error);
}

/* How many of the directory's offsets and lengths lie within the file. */
static uint64_t count_pointers(const struct tiff_ifd *ifd)
{
    uint64_t count = 0;
    for (size_t i = 0; i < ifd->count; i++)
        if (tiff_byte_refs_use_tag(ifd->entries[i].code))
            count += tiff_entry_integers_held(ifd, &ifd->entries[i]);
    return count;
}

/* A broken pointer leads to arbitrary bytes, which parse as entries of unknown types. */
static bool is_garbage(struct tiff_audit_context *ctx, const struct tiff_image *image)
{
    const struct tiff_ifd *ifd = image->ifd;
    size_t unknown = 0;
    for (size_t i = 0; i < ifd->count; i++)
        unknown += ifd->entries[i].state == TIFF_ENTRY_UNKNOWN_TYPE;
    if (unknown * 2 <= ifd->count)
        return false;
    struct tiff_site site = tiff_site_in(image->dir, NULL, ifd->offset);
    tiff_findings_add(ctx->findings, TIFF_ERROR, TIFF_FOUND_BAD_IFD, &site,
                      "Of the entries of %s, %zu out of %zu have no known type: the bytes at offset %" PRIu64
                      " are damaged, or are not a directory.",
                      site.path, unknown, ifd->count, ifd->offset);
    return true;
}

static void report_photoshop_part(void *context, uint16_t tag, uint64_t offset, const char *message)
{
    const struct visit *visit = context;
    struct tiff_byte_owner value = {
        .dir = visit->owner_dir.dir, .code = tag, .kind = TIFF_REF_VALUE, .has_file = true};
    struct tiff_site site = tiff_byte_owner_site(&value);
    site.offset = site.topic = offset;
    tiff_findings_add(visit->ctx->findings, TIFF_WARNING, TIFF_FOUND_BAD_BLOCK, &site,
                      "Photoshop's data is malformed within %s: %s.", tiff_byte_owner_name(&value).text,
                      message);
}

static bool check_photoshop(struct visit *visit)
{
    const struct tiff_ifd *ifd = visit->owner_dir.ifd;
    static const uint16_t tags[] = {TIFF_TAG_PHOTOSHOP, TIFF_TAG_IMAGE_SOURCE_DATA};
    for (size_t i = 0; i < TIFF_LENGTH(tags); i++) {
        const struct tiff_entry *entry = tiff_ifd_find(ifd, tags[i]);
        if (entry && !tiff_spend_bytes(visit->ctx, visit->owner_dir.dir,
                                       tiff_clip(entry->offset, entry->size, visit->ctx->size)))
            return true;
    }
    return tiff_photoshop_check(ifd, report_photoshop_part, visit, visit->ctx->error);
}

bool tiff_check_directory(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct tiff_audit_context *ctx = context;
    if (dir->offset == 0)
        return true;
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    if (!image)
        return false;
    const struct tiff_ifd *ifd = image->ifd;
    struct visit visit = {ctx, {dir, ifd, is_garbage(ctx, image)}};
    if (!tiff_spend_items(ctx, dir, ifd->count))
        return true;
    if (!tiff_byte_refs_visit_structure(ifd, add_ref, &visit, error) ||
        (!visit.owner_dir.doubtful && (!tiff_check_entries(ctx, image) || !check_photoshop(&visit))))
        return false;

    /* Offsets and lengths come in pairs. */
    if (!tiff_spend_items(ctx, dir, tiff_div_up(count_pointers(ifd), 2)))
        return true;
    if (!tiff_byte_refs_visit_data(image, add_ref, &visit, error))
        return false;
    return visit.owner_dir.doubtful ||
           (tiff_check_image(ctx, image) && (dir->orphan || (tiff_check_blocks(ctx, image) &&
                                                             tiff_find_directory_vendor_blocks(ctx, image))));
}
