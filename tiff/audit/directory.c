/* One directory, live or orphan: what it holds, and whether that lies within the file. */
#include <inttypes.h>

#include "tiff/audit/content.h"
#include "tiff/audit/context.h"
#include "tiff/meta/photoshop/photoshop.h"
#include "tiff/tags/tags.h"

struct visit {
    struct tiff_examination *exam;
    struct tiff_holder holder;
};

static void report_outside(const struct visit *visit, const struct tiff_claim *claim)
{
    const struct tiff_examination *exam = visit->exam;
    struct tiff_holding holding = tiff_holding_of(&visit->holder, claim);
    struct tiff_site site = tiff_holding_site(&holding);
    site.topic = holding.code;
    enum tiff_severity severity = claim->kind == TIFF_CLAIM_FREE ? TIFF_WARNING : TIFF_ERROR;
    if (claim->offset >= exam->size)
        tiff_findings_add(exam->findings, severity, TIFF_FOUND_OUT_OF_FILE, &site,
                          "The file ends at offset %" PRIu64
                          ", before %s, which should start at offset %" PRIu64 ".",
                          exam->size, tiff_holding_name(&holding).text, claim->offset);
    else
        tiff_findings_add(exam->findings, severity, TIFF_FOUND_OUT_OF_FILE, &site,
                          "The file ends inside %s, which should have %s from offset %" PRIu64
                          " and has %" PRIu64 ".",
                          tiff_holding_name(&holding).text, tiff_counted(claim->certain, "byte").text,
                          claim->offset, exam->size - claim->offset);
}

/* Panasonic's cameras say so where RawDataOffset has the real place. */
static bool is_placeholder(const struct tiff_examination *exam, const struct tiff_claim *claim)
{
    return exam->camera_raw && claim->kind == TIFF_CLAIM_SEGMENT && claim->offset == UINT32_MAX;
}

/* Leftovers are usual in free space, but listing a file as free is also a way to keep it out of the gaps. */
static bool check_free_space(const struct visit *visit, const struct tiff_claim *claim)
{
    struct tiff_examination *exam = visit->exam;
    struct tiff_extent range = {claim->offset, tiff_clip(claim->offset, claim->certain, exam->size)};
    uint64_t end = range.offset + range.length, data;
    struct tiff_content content;
    if (range.length == 0 || !tiff_spend_bytes(exam, visit->holder.dir, range.length))
        return true;
    if (!tiff_skip_zeros(exam->source, range.offset, end, &data, exam->error) ||
        !tiff_content_of(exam->source, range, data, &content, exam->error))
        return false;
    if (data == end)
        return true;
    struct tiff_site site = tiff_site_in(visit->holder.dir, NULL, range.offset);
    site.topic = (uintptr_t)(content.format ? content.format : content.extension);
    tiff_findings_add(exam->findings, content.format ? TIFF_WARNING : TIFF_NOTE, TIFF_FOUND_FREE_DATA, &site,
                      "The range of %s at offset %" PRIu64 ", which %s lists as free, holds %s.",
                      tiff_counted(range.length, "byte").text, range.offset, site.path,
                      content.description.text);
    return true;
}

static bool enter_claim(const struct tiff_claim *claim, void *context, struct tiff_error *error)
{
    struct visit *visit = context;
    struct tiff_examination *exam = visit->exam;
    if (!visit->holder.doubtful && !is_placeholder(exam, claim) &&
        !tiff_fits(claim->offset, tiff_max(claim->certain, 1), exam->size))
        report_outside(visit, claim);
    if (claim->kind == TIFF_CLAIM_FREE && !visit->holder.doubtful && !visit->holder.dir->orphan &&
        !check_free_space(visit, claim))
        return false;
    return tiff_holdings_add(&exam->holdings, &visit->holder, claim, exam->size, error);
}

/* How many offsets and lengths the file holds for it. */
static uint64_t count_pointers(const struct tiff_ifd *ifd, uint64_t file_size)
{
    uint64_t count = 0;
    for (size_t i = 0; i < ifd->count; i++) {
        const struct tiff_entry *entry = &ifd->entries[i];
        if (tiff_type_is_integer(entry->type) && tiff_claims_use_tag(entry->code))
            count += tiff_clip(entry->offset, entry->size, file_size) / tiff_type_size(entry->type);
    }
    return count;
}

/* A broken pointer makes a directory of whatever bytes it lands on. */
static bool is_nonsense(struct tiff_examination *exam, const struct tiff_image *image)
{
    const struct tiff_ifd *ifd = image->ifd;
    size_t unknown = 0;
    for (size_t i = 0; i < ifd->count; i++)
        unknown += ifd->entries[i].state == TIFF_ENTRY_UNKNOWN_TYPE;
    if (unknown * 2 <= ifd->count)
        return false;
    struct tiff_site site = tiff_site_in(image->dir, NULL, ifd->offset);
    tiff_findings_add(exam->findings, TIFF_ERROR, TIFF_FOUND_BAD_IFD, &site,
                      "Of the entries of %s, %zu out of %zu have no known type: the bytes at offset %" PRIu64
                      " are damaged, or are no directory.",
                      site.path, unknown, ifd->count, ifd->offset);
    return true;
}

static void report_photoshop_part(void *context, uint16_t tag, uint64_t offset, const char *message)
{
    const struct visit *visit = context;
    struct tiff_holding value = {
        .dir = visit->holder.dir, .code = tag, .kind = TIFF_CLAIM_VALUE, .has_file = true};
    struct tiff_site site = tiff_holding_site(&value);
    site.offset = site.topic = offset;
    tiff_findings_add(visit->exam->findings, TIFF_WARNING, TIFF_FOUND_BAD_BLOCK, &site,
                      "Photoshop's data is malformed within %s: %s.", tiff_holding_name(&value).text,
                      message);
}

static bool check_photoshop(struct visit *visit)
{
    const struct tiff_ifd *ifd = visit->holder.ifd;
    static const uint16_t tags[] = {TIFF_TAG_PHOTOSHOP, TIFF_TAG_IMAGE_SOURCE_DATA};
    for (size_t i = 0; i < TIFF_LENGTH(tags); i++) {
        const struct tiff_entry *entry = tiff_ifd_find(ifd, tags[i]);
        if (entry && !tiff_spend_bytes(visit->exam, visit->holder.dir,
                                       tiff_clip(entry->offset, entry->size, visit->exam->size)))
            return true;
    }
    return tiff_photoshop_check(ifd, report_photoshop_part, visit, visit->exam->error);
}

bool tiff_examine_directory(struct tiff_dir *dir, void *examination, struct tiff_error *error)
{
    struct tiff_examination *exam = examination;
    if (dir->offset == 0)
        return true;
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    if (!image)
        return false;
    const struct tiff_ifd *ifd = image->ifd;
    struct visit visit = {exam, {dir, ifd, is_nonsense(exam, image)}};
    if (!tiff_spend_items(exam, dir, ifd->count))
        return true;
    if (!tiff_claims_visit_structure(ifd, enter_claim, &visit, error) ||
        (!visit.holder.doubtful && (!tiff_check_entries(exam, image) || !check_photoshop(&visit))))
        return false;

    /* Offsets and lengths come in pairs. */
    if (!tiff_spend_items(exam, dir, tiff_div_up(count_pointers(ifd, exam->size), 2)))
        return true;
    if (!tiff_claims_visit_data(image, enter_claim, &visit, error))
        return false;
    return visit.holder.doubtful ||
           (tiff_check_image(exam, image) && (dir->orphan || tiff_find_directory_annexes(exam, image)));
}
