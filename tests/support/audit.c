#include "tests/support/audit.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "tests/support/check.h"
#include "tiff/audit/content.h"
#include "tiff/base/escape.h"
#include "tiff/base/signature.h"

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static const char *next_line(const char *line, const char *end)
{
    const char *newline = memchr(line, '\n', end - line);
    return newline ? newline + 1 : end;
}

const char *audit_fault_in_map(const struct tiff_audit *audit, const uint8_t *file, size_t size)
{
    const char *text = (const char *)audit->map.data, *end = text + audit->map.size;
    uint64_t at = 0;
    size_t gaps = 0;
    for (const char *line = next_line(text, end); line < end; line = next_line(line, end)) {
        char row[64] = "", *rest;
        memcpy(row, line, tiff_min(end - line, sizeof row - 1));
        uint64_t offset = strtoull(row, &rest, 10), length = strtoull(rest, &rest, 10);
        if (offset != at || length == 0 || length > size - at)
            return "the rows do not tile the file";
        at += length;
        bool is_gap = starts_with(rest, "\tgap\t");
        if ((is_gap || starts_with(rest, "\tpadding\t")) &&
            is_gap == (tiff_zero_span(file + offset, length) == length))
            return "padding has data, or a gap has none";
        if (is_gap && (gaps == audit->gaps.count || audit->gaps.items[gaps].extent.offset != offset ||
                       audit->gaps.items[gaps++].extent.length != length))
            return "a gap is not listed";
    }
    return at != size || gaps != audit->gaps.count ? "the map ends early" : NULL;
}

static const char *fault_in_row(const char *row, const char *end)
{
    const char *cell = row;
    unsigned cells = 1;
    for (const char *at = row; at < end - 1; at++) {
        if (at == cell && strchr("=+-@\"\t", *at))
            return "a cell is empty, or may start a formula";
        if (*at == '\t') {
            cells++;
            cell = at + 1;
        } else if (iscntrl((unsigned char)*at)) {
            return "a control character";
        }
    }
    return cells != 5                                         ? "not five cells"
           : !isupper((unsigned char)*cell) || end[-2] != '.' ? "no sentence"
                                                              : NULL;
}

const char *audit_fault_in_findings(const struct tiff_buffer *table)
{
    const char *text = (const char *)table->data, *end = text + table->size, *fault = NULL;
    if (!tiff_utf8_is_valid(table->data, table->size))
        return "not UTF-8";
    for (const char *line = next_line(text, end); !fault && line < end; line = next_line(line, end))
        fault = fault_in_row(line, next_line(line, end));
    return fault;
}

void audit_add_image(struct builder *builder)
{
    uint8_t samples[64];
    for (size_t i = 0; i < sizeof samples; i++)
        samples[i] = i + 1;
    builder_grey(builder, 8, 8, samples, sizeof samples);
}

void audit_start(struct builder *builder, struct tiff_format format)
{
    builder_start(builder, format);
    audit_add_image(builder);
}

void audit_open_bytes(struct sample *sample, const uint8_t *bytes, size_t size)
{
    struct tiff_error error;
    sample_open(sample, bytes, size, READ_ONLY);
    struct tiff_audit *audit = tiff_audit_new(sample->file, &error);
    assert_ok(audit);
    const char *fault = audit_fault_in_map(audit, bytes, size);
    if (fault)
        fail_with("%s:\n%s", fault, tiff_buffer_text(&audit->map));
    fault = audit_fault_in_findings(&audit->findings);
    if (fault)
        fail_with("%s:\n%s", fault, tiff_buffer_text(&audit->findings));
    tiff_audit_free(audit);
}

void audit_open(struct sample *sample, struct builder *builder)
{
    sample_keep_seed("audit", builder->bytes.data, builder->bytes.size);
    audit_open_bytes(sample, builder->bytes.data, builder->bytes.size);
    builder_free(builder);
}

static size_t count_matches(struct sample *sample, const char *table, const char *cells, const char *words)
{
    const char *text = sample_read(sample, table), *end = text + sample->result.size;
    size_t count = 0;
    for (const char *line = next_line(text, end); line < end; line = next_line(line, end))
        count += starts_with(line, cells) && memmem(line, next_line(line, end) - line, words, strlen(words));
    return count;
}

size_t audit_count_rows(struct sample *sample, const char *table, const char *cells)
{
    return count_matches(sample, table, cells, "");
}

void audit_expect(struct sample *sample, const char *table, const char *cells, const char *words)
{
    if (count_matches(sample, table, cells, words) == 0)
        fail_with("no row \"%s\" with \"%s\" in:\n%s", cells, words, tiff_buffer_text(&sample->result));
}

void audit_expect_clean(struct sample *sample)
{
    static const char *const tables[] = {FINDINGS, DEEP_FINDINGS};
    for (size_t i = 0; i < TIFF_LENGTH(tables); i++)
        if (audit_count_rows(sample, tables[i], "note") != audit_count_rows(sample, tables[i], ""))
            fail_with("a false alarm:\n%s", tiff_buffer_text(&sample->result));
}

struct audit_text audit_numbered(const char *before, uint64_t number, const char *after)
{
    struct audit_text result;
    snprintf(result.text, sizeof result.text, "%s%" PRIu64 "%s", before, number, after);
    return result;
}
