/* The costly results behind forensics/. Each is worked out on first use, and kept until the next edit.
 * Locking is as in node.h. */
#pragma once

#include "fs/node/node.h"
#include "tiff/audit/audit.h"

struct forensics_results {
    struct tiff_lazy audit, conformance, deep, hashes, report;
};

struct forensics_results *forensics_results_of(struct volume *volume, struct tiff_error *error);
const struct tiff_audit *audit_of(struct volume *volume, struct tiff_error *error);
const struct tiff_segment_audit *segment_audit_of(struct volume *volume, struct tiff_error *error);
const struct tiff_buffer *conformance_of(struct volume *volume, struct tiff_error *error);

/* Frees an allocated struct tiff_buffer. */
void forensics_free_text(void *text);
