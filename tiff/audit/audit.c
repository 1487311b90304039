#include "tiff/audit/audit.h"

#include "tiff/audit/context.h"
#include "tiff/base/sorted.h"

/* An honest file spends at least eight bytes on each thing that it points to. */
enum { BYTES_AN_ITEM = 8, FREE_ITEMS = 1 << 19, MAX_ITEMS = 1 << 24, FREE_BYTES = 256 << 20 };

static bool spend(struct tiff_examination *exam, const struct tiff_dir *dir, uint64_t *left, uint64_t count)
{
    if (count <= *left) {
        *left -= count;
        return true;
    }
    char path[TIFF_PATH_SIZE];
    struct tiff_site site = tiff_site_in(NULL, NULL, dir ? dir->offset : 0);
    tiff_findings_add(
        exam->findings, TIFF_ERROR, TIFF_FOUND_NOT_EXAMINED, &site,
        "Part of %s was not examined, and its bytes may be mapped as gaps: the file refers to more "
        "than the limit of one item for every eight of its bytes, or to the same values many times "
        "over.",
        dir ? tiff_dir_path(dir, path) : "the file");
    return false;
}

bool tiff_spend_items(struct tiff_examination *exam, const struct tiff_dir *dir, uint64_t count)
{
    return spend(exam, dir, &exam->items_left, count);
}

bool tiff_spend_bytes(struct tiff_examination *exam, const struct tiff_dir *dir, uint64_t count)
{
    return spend(exam, dir, &exam->bytes_left, count);
}

static bool examine_live_structure(struct tiff_examination *exam)
{
    struct tiff_claim header = tiff_claim_of_header(exam->file);
    if (!tiff_holdings_add(&exam->holdings, NULL, &header, exam->size, exam->error) ||
        !tiff_find_header_annexes(exam) ||
        !tiff_tree_walk(exam->file, tiff_examine_directory, exam, exam->error) || !tiff_check_links(exam))
        return false;
    tiff_holdings_sort(&exam->holdings);
    tiff_sort(exam->annexes.items, exam->annexes.count, sizeof(struct tiff_annex), tiff_compare_keys);
    tiff_sort(exam->private_pointers.items, exam->private_pointers.count, sizeof(struct tiff_annex),
              tiff_compare_keys);
    return true;
}

static bool examine(struct tiff_examination *exam)
{
    if (!examine_live_structure(exam) || !tiff_scan(exam) || !tiff_adopt_orphans(exam))
        return false;
    if (exam->audit->orphan_count > 0)
        tiff_holdings_sort(&exam->holdings);
    tiff_check_overlaps(exam);
    return tiff_report_orphans(exam) && tiff_draw_map(exam) &&
           tiff_findings_render(exam->findings, &exam->audit->findings, exam->error);
}

static void end_examination(struct tiff_examination *exam)
{
    tiff_audit_free(exam->audit);
    tiff_findings_free(exam->findings);
    free(exam->holdings.items);
    free(exam->annexes.items);
    free(exam->private_pointers.items);
    free(exam->candidates.items);
    free(exam->embedded.items);
    free(exam->zeros.items);
}

struct tiff_audit *tiff_audit_new(struct tiff_file *file, struct tiff_error *error)
{
    uint64_t size = file->source->size;
    bool own_magic = file->header.magic != TIFF_MAGIC_CLASSIC && file->header.magic != TIFF_MAGIC_BIG;
    TIFF_CLEANUP(end_examination)
    struct tiff_examination exam = {.file = file,
                                    .source = file->source,
                                    .size = size,
                                    .format = file->header.format,
                                    .audit = tiff_allocate_zeroed(1, sizeof *exam.audit, error),
                                    .findings = tiff_findings_new(error),
                                    .error = error,
                                    .camera_raw = own_magic || file->header.canon_raw,
                                    .items_left = tiff_min(FREE_ITEMS + size / BYTES_AN_ITEM, MAX_ITEMS),
                                    .bytes_left = tiff_add(FREE_BYTES, tiff_mul(size, 2))};
    return exam.audit && exam.findings && examine(&exam) ? tiff_steal(&exam.audit) : NULL;
}

void tiff_audit_free(struct tiff_audit *audit)
{
    if (!audit)
        return;
    tiff_buffer_free(&audit->map);
    tiff_buffer_free(&audit->findings);
    free(audit->gaps.items);
    free(audit->orphans);
    free(audit);
}
