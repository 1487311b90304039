/* report.html: all results on one self-contained page. Its size is bounded, and the same file always gives
 * the same bytes. Thread-safe. */
#pragma once

#include "tiff/audit/audit.h"
#include "tiff/audit/hashes.h"

struct tiff_report_input {
    struct tiff_file *file;
    const struct tiff_audit *audit;
    const struct tiff_segment_audit *deep;
    const struct tiff_buffer *conformance;
    const struct tiff_hashes *hashes; /* NULL if they are not built in */
};

/* Decodes the images that it shows. Fails only with ENOMEM, EINTR or a read error. */
bool tiff_report_html(const struct tiff_report_input *input, struct tiff_buffer *out,
                      struct tiff_error *error);
