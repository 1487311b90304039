/* Checks on what forensics/ says. */
#pragma once

#include "tests/support/sample.h"
#include "tiff/audit/audit.h"

#define FINDINGS "forensics/findings.tsv"
#define DEEP_FINDINGS "forensics/deep/findings.tsv"

/* Each returns the promise that is broken, or NULL. The map tiles the file, padding is zeros, no gap is, and
 * its gaps are those that are listed. Each finding has five cells and a sentence, and starts no formula. */
const char *audit_fault_in_map(const struct tiff_audit *audit, const uint8_t *file, size_t size);
const char *audit_fault_in_findings(const struct tiff_buffer *table);

/* Starts a file, and adds the tags of an 8 by 8 grey image whose samples are 1 to 64. */
void audit_start(struct builder *builder, struct tiff_format format);
void audit_add_image(struct builder *builder);

/* Opens the file, frees the builder, and checks those promises. */
void audit_open(struct sample *sample, struct builder *builder);
void audit_open_bytes(struct sample *sample, const uint8_t *bytes, size_t size);

/* The table has a row that starts with `cells` ("warning\tgap-data") and has `words`. */
void audit_expect(struct sample *sample, const char *table, const char *cells, const char *words);
size_t audit_count_rows(struct sample *sample, const char *table, const char *cells);
/* No error and no warning, in either table. */
void audit_expect_clean(struct sample *sample);

/* A path, or a row, with one number in it. */
struct audit_text {
    char text[160];
};
struct audit_text audit_numbered(const char *before, uint64_t number, const char *after);
