/* The scan for orphans and all of the audit. Any file with a header must give a map and well-formed tables.
 */
#include <stdio.h>

#include "tests/support/audit.h"
#include "tiff/audit/report/report.h"
#include "tiff/base/escape.h"
#include "tiff/file.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require_no(const char *fault)
{
    if (fault) {
        fprintf(stderr, "%s\n", fault);
        abort();
    }
}

static void examine(struct tiff_file *file, const uint8_t *data, size_t size)
{
    struct tiff_error error;
    TIFF_AUTO_BUFFER text = {0};
    struct tiff_audit *audit = tiff_audit_new(file, &error);
    require_no(audit ? audit_fault_in_map(audit, data, size) : error.message);
    require_no(audit_fault_in_findings(&audit->findings));
    for (size_t i = 0; i < audit->orphans.count; i++)
        if (audit->orphans.items[i].match && !tiff_orphan_changes(&audit->orphans.items[i], &text, &error))
            require_no(error.message);

    text.size = 0;
    require_no(tiff_conformance(file, &text, &error) ? NULL : error.message);
    struct tiff_segment_audit *deep = tiff_segment_audit_new(file, &error);
    require_no(deep ? audit_fault_in_findings(&deep->findings) : error.message);

    TIFF_AUTO_BUFFER html = {0};
    struct tiff_report_input input = {file, audit, deep, &text, NULL};
    require_no(tiff_report_html(&input, &html, &error) ? NULL : error.message);
    require_no(tiff_utf8_is_valid(html.data, html.size) ? NULL : "the report is not UTF-8");
    tiff_segment_audit_free(deep);
    tiff_audit_free(audit);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct tiff_options options = {.cache_size = 1 << 20, .max_segment = 1 << 16, .threads = 1};
    struct tiff_source *source = tiff_source_from_memory(data, size, NULL);
    struct tiff_file *file = source ? tiff_file_open(source, &options, NULL) : NULL;
    if (file) {
        examine(file, data, size);
        tiff_file_close(file);
    }
    tiff_source_close(source);
    return 0;
}
