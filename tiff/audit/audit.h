/* The audit: what each byte of a file is, what is wrong with the file, and which old data it still holds.
 * Thread-safe. Each result is immutable, and valid until the next edit. */
#pragma once

#include "tiff/audit/results.h"

/* Reads the directories, and scans the unreferenced bytes once. Decodes nothing.
 * Damage is a finding: this fails only with ENOMEM, a read error, or EINTR if it is interrupted. */
struct tiff_audit *tiff_audit_new(struct tiff_file *file, struct tiff_error *error);
void tiff_audit_free(struct tiff_audit *audit);

/* Adds changes.diff, for an orphan whose `match` is set. */
bool tiff_orphan_changes(const struct tiff_orphan *orphan, struct tiff_buffer *out, struct tiff_error *error);

/* Adds conformance.txt. */
bool tiff_conformance(struct tiff_file *file, struct tiff_buffer *out, struct tiff_error *error);

struct tiff_segment_audit {
    struct tiff_buffer findings;
    tiff_carvings slack;
    tiff_disputed_areas disputed;
};

/* Decodes every segment of every live image, on all cores. */
struct tiff_segment_audit *tiff_segment_audit_new(struct tiff_file *file, struct tiff_error *error);
void tiff_segment_audit_free(struct tiff_segment_audit *audit);
