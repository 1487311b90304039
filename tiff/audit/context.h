/* The state of a running audit, and its steps in the order in which they run. Not thread-safe. */
#pragma once

#include "tiff/audit/byte_owners.h"
#include "tiff/audit/results.h"
#include "tiff/base/extents.h"
#include "tiff/base/signature.h"
#include "tiff/dialect/dialect.h"
#include "tiff/meta/private_ifds.h"

/* Unreferenced bytes that look like a directory. */
struct tiff_candidate {
    uint64_t offset;
    uint8_t kind;       /* enum tiff_dir_kind */
    uint8_t generation; /* enum tiff_generation */
    bool has_parent;    /* another candidate lists it among its SubIFDs */
    bool taken;         /* by an orphan, or by another file inside this one */
};

/* Where another file starts, among unreferenced bytes. */
struct tiff_embedded {
    uint64_t offset;
    const struct tiff_signature *signature;
    bool is_tiff;
};

struct tiff_audit_context {
    struct tiff_file *file;
    struct tiff_source *source;
    uint64_t size;
    struct tiff_format format;
    struct tiff_audit *audit;
    struct tiff_findings *findings;
    struct tiff_error *error;

    tiff_byte_owners owners;

    /* Each is sorted by offset once the scan is done. */
    struct tiff_vendor_blocks vendor;
    TIFF_VECTOR(struct tiff_candidate) candidates;
    TIFF_VECTOR(struct tiff_embedded) embedded;
    tiff_extents zeros; /* long runs that the scan found, so that they are not read again */

    /* Any number of directories can share one value, so the work has a budget based on the file's size. */
    uint64_t items_left, bytes_left;
    uint64_t last_blocks[4]; /* for each format, a hash of where the block that was last checked lies */
};

/* Both return false, and add a finding, once the budget is spent. `dir` may be NULL. */
bool tiff_spend_items(struct tiff_audit_context *ctx, const struct tiff_dir *dir, uint64_t count);
bool tiff_spend_bytes(struct tiff_audit_context *ctx, const struct tiff_dir *dir, uint64_t count);

/* Lists the extents of a directory outside the tree, within that budget. */
bool tiff_measure_private_ifd(struct tiff_audit_context *ctx, struct tiff_private_ifd ifd, tiff_extents *out);

/* A tiff_dir_visitor: adds one directory's byte ranges to `owners`, and checks it. */
bool tiff_check_directory(struct tiff_dir *dir, void *context, struct tiff_error *error);
bool tiff_check_entries(struct tiff_audit_context *ctx, const struct tiff_image *image);
bool tiff_check_blocks(struct tiff_audit_context *ctx, struct tiff_image *image);
bool tiff_check_image(struct tiff_audit_context *ctx, struct tiff_image *image);
bool tiff_check_links(struct tiff_audit_context *ctx);
bool tiff_check_series(struct tiff_audit_context *ctx);

/* If the file's dialect explains this as a habit, adds that note in place of a finding, and returns true. */
bool tiff_explain_habit(struct tiff_audit_context *ctx, const struct tiff_ifd *ifd,
                        const struct tiff_entry *entry, enum tiff_habit habit, struct tiff_site site);

/* Record the vendor blocks that the header, or a live directory, refers to. */
bool tiff_find_header_vendor_blocks(struct tiff_audit_context *ctx);
bool tiff_find_directory_vendor_blocks(struct tiff_audit_context *ctx, struct tiff_image *image);

/* The one pass over unreferenced bytes. These three need `owners` sorted. */
bool tiff_scan(struct tiff_audit_context *ctx);
bool tiff_adopt_orphans(struct tiff_audit_context *ctx);
void tiff_check_overlaps(struct tiff_audit_context *ctx);

/* Matches each orphan with the live directory that replaced it, and reports it. */
bool tiff_report_orphans(struct tiff_audit_context *ctx);

/* Writes map.tsv, and lists and reports the gaps on the way. */
bool tiff_draw_map(struct tiff_audit_context *ctx);
