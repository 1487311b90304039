/* forensics/deep/hashes.tsv and report.html. */
#include "fs/nodes/forensics.h"
#include "fs/nodes/kinds.h"
#include "tiff/audit/report/report.h"

static void *make_hashes(void *file, struct tiff_error *error)
{
    return tiff_hashes_new(file, error);
}

static void free_hashes(void *hashes)
{
    tiff_hashes_free(hashes);
}

static const struct tiff_hashes *hashes_of(struct volume *volume, struct tiff_error *error)
{
    struct forensics_results *results = forensics_results_of(volume, error);
    return results
               ? tiff_lazy_get_interruptible(&results->hashes, make_hashes, free_hashes, volume->file, error)
               : NULL;
}

static bool has_hashes(const struct node *node TIFF_UNUSED, struct tiff_error *error)
{
    return tiff_hashes_are_built_in() ||
           tiff_fail(error, ENOENT, "SHA-256 is not built in; build with nettle-dev");
}

static struct tiff_view *open_hashes(const struct node *node, struct tiff_error *error)
{
    const struct tiff_hashes *hashes = hashes_of(node->volume, error);
    return hashes ? tiff_view_of_bytes(hashes->table.data, hashes->table.size, error) : NULL;
}

const struct node_kind hashes_file = {"hashes_file", .exists = has_hashes, .open = open_hashes};

static void *make_report(void *context, struct tiff_error *error)
{
    struct volume *volume = context;
    struct tiff_report_input input = {.file = volume->file};
    if (!(input.audit = audit_of(volume, error)) || !(input.deep = segment_audit_of(volume, error)) ||
        !(input.conformance = conformance_of(volume, error)) ||
        (tiff_hashes_are_built_in() && !(input.hashes = hashes_of(volume, error))))
        return NULL;
    struct tiff_buffer *html = tiff_allocate_zeroed(1, sizeof *html, error);
    if (!html || tiff_report_html(&input, html, error))
        return html;
    forensics_free_text(html);
    return NULL;
}

static struct tiff_view *open_report(const struct node *node, struct tiff_error *error)
{
    struct forensics_results *results = forensics_results_of(node->volume, error);
    const struct tiff_buffer *html =
        results ? tiff_lazy_get_interruptible(&results->report, make_report, forensics_free_text,
                                              node->volume, error)
                : NULL;
    return html ? tiff_view_of_bytes(html->data, html->size, error) : NULL;
}

const struct node_kind report_file = {"report_file", .open = open_report};
