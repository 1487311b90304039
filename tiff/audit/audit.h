/* What every byte of a file is, what is odd about it, and what it still holds of its past.
 * Each result is immutable, and holds until the next edit. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/base/checked.h"
#include "tiff/ifd/tree.h"

/* Bytes that are shown as a file of their own, OFFSET.EXT. */
struct tiff_carving {
    struct tiff_extent extent;
    const char *extension;
};

struct tiff_carvings {
    struct tiff_carving *items; /* by offset */
    size_t count, capacity;
};

struct tiff_orphan {
    uint64_t offset;
    struct tiff_dir *dir;
    struct tiff_dir *match; /* the live directory of which it is an earlier version, or NULL */
};

struct tiff_audit {
    struct tiff_buffer map, findings; /* map.tsv and findings.tsv */
    struct tiff_carvings gaps;
    struct tiff_orphan *orphans; /* by offset */
    size_t orphan_count, orphan_capacity;
};

/* Costs the structure, and one pass over the bytes that it does not refer to. Decodes nothing.
 * Damage is a finding: this fails only for memory or a failing source. */
struct tiff_audit *tiff_audit_new(struct tiff_file *file, struct tiff_error *error);
void tiff_audit_free(struct tiff_audit *audit);

/* Adds changes.diff, for an orphan that has a twin. */
bool tiff_orphan_changes(const struct tiff_orphan *orphan, struct tiff_buffer *out, struct tiff_error *error);

/* Adds conformance.txt. */
bool tiff_conformance(struct tiff_file *file, struct tiff_buffer *out, struct tiff_error *error);

struct tiff_segment_audit {
    struct tiff_buffer findings;
    struct tiff_carvings slack;
};

/* Decodes every segment of every live image, on all cores. */
struct tiff_segment_audit *tiff_segment_audit_new(struct tiff_file *file, struct tiff_error *error);
void tiff_segment_audit_free(struct tiff_segment_audit *audit);
