/* index/, and the summary.txt of a folder. */
#include <stdio.h>
#include <string.h>

#include "fs/nodes/index_table.h"
#include "fs/nodes/kinds.h"
#include "tiff/base/sorted.h"

enum { FILES, TAGS, FINDINGS, DEEP_FINDINGS, HASHES, TABLES };
static const struct node_kind table_files[TABLES];

static void free_tables(void *value)
{
    struct index_table **tables = value;
    for (size_t i = 0; i < TABLES; i++)
        index_table_free(tables[i]);
    free(tables);
}

static void *make_tables(void *folder, struct tiff_error *error)
{
    static const struct index_kind *const kinds[TABLES] = {
        &index_of_files, &index_of_tags, &index_of_findings, &index_of_deep_findings, &index_of_hashes};
    struct index_table **tables = tiff_allocate_zeroed(TABLES, sizeof(struct index_table *), error);
    for (size_t i = 0; tables && i < TABLES; i++)
        if (!(tables[i] = index_table_new(folder, kinds[i], error)))
            free_tables(tiff_steal(&tables));
    return tables;
}

static struct tiff_view *open_table(const struct node *node, size_t number, bool may_be_old,
                                    struct tiff_error *error)
{
    struct folder *folder = node->volume->folder;
    struct index_table **tables = tiff_lazy_get(&folder->tables, make_tables, free_tables, folder, error);
    return tables ? (may_be_old ? index_table_open_recent : index_table_open)(tables[number], error) : NULL;
}

static struct tiff_view *open_file_node(const struct node *node, struct tiff_error *error)
{
    return open_table(node, node->kind - table_files, false, error);
}

static bool measure_table(const struct node *node, uint64_t *size, struct tiff_error *error)
{
    TIFF_AUTO_VIEW *view = open_table(node, node->kind - table_files, true, error);
    *size = view ? view->size : 0;
    return view != NULL;
}

#define TABLE(name)                                                                                          \
    {                                                                                                        \
        name, .open = open_file_node, .size = measure_table, .is_volatile = true                             \
    }
static const struct node_kind table_files[TABLES] = {TABLE("files_table"), TABLE("tags_table"),
                                                     TABLE("findings_table"), TABLE("deep_findings_table"),
                                                     TABLE("hashes_table")};

static const struct node_child deep_children[] = {
    {"findings.tsv", &table_files[DEEP_FINDINGS]}, {"hashes.tsv", &table_files[HASHES]}, {NULL, NULL}};
static const struct node_kind deep_folder = {"deep_index_folder", .children = deep_children, .costly = true};
static const struct node_child children[] = {{"files.tsv", &table_files[FILES]},
                                             {"tags.tsv", &table_files[TAGS]},
                                             {"findings.tsv", &table_files[FINDINGS]},
                                             {"deep", &deep_folder},
                                             {NULL, NULL}};
const struct node_kind index_folder = {"index_folder", .children = children, .costly = true};

/* The summary counts the cells of files.tsv. */

enum { BYTES = 1, FORMAT, DIALECT, PAGES, DTYPE = 8, COMPRESSION, PROBLEM = 11, COLUMNS };

struct tally {
    unsigned column;
    uint64_t count;
    char value[48];
};

struct summary {
    uint64_t files, bytes, pages, problems;
    TIFF_VECTOR(struct tally) tallies;
    struct tiff_buffer line;
};

static const struct {
    unsigned column;
    const char *title;
} groups[] = {{FORMAT, "format"}, {DIALECT, "dialect"}, {COMPRESSION, "compression"}, {DTYPE, "depth"}};

/* "<u2" is "16-bit unsigned". */
static void spell_depth(const char *dtype, char *out, size_t size)
{
    const char *kind = dtype[1] == 'u'   ? "unsigned"
                       : dtype[1] == 'i' ? "signed"
                       : dtype[1] == 'f' ? "floating-point"
                                         : "complex";
    unsigned long bits = 8 * strtoul(dtype + 2, NULL, 10);
    snprintf(out, size, "%s%lu-bit %s", bits == 8 ? "up to " : "", bits, kind);
}

static bool count_cell(struct summary *summary, unsigned column, const char *cell, struct tiff_error *error)
{
    struct tally tally = {column, 1, ""};
    if (column == DTYPE)
        spell_depth(cell, tally.value, sizeof tally.value);
    else
        snprintf(tally.value, sizeof tally.value, "%s", cell);
    for (size_t i = 0; i < summary->tallies.count; i++)
        if (summary->tallies.items[i].column == column &&
            strcmp(summary->tallies.items[i].value, tally.value) == 0)
            return ++summary->tallies.items[i].count;
    return tiff_vector_add(&summary->tallies, tally, error);
}

static bool count_row(struct summary *summary, struct tiff_error *error)
{
    if (!tiff_buffer_check(&summary->line, error))
        return false;
    char *rest = (char *)tiff_buffer_text(&summary->line), *cells[COLUMNS];
    for (size_t i = 0; i < COLUMNS; i++)
        cells[i] = strsep(&rest, "\t");
    summary->files++;
    summary->bytes += strtoull(cells[BYTES], NULL, 10);
    summary->pages += strtoull(cells[PAGES], NULL, 10);
    summary->problems += *cells[PROBLEM] != 0;
    summary->line.size = 0;
    for (size_t i = 0; i < TIFF_LENGTH(groups); i++)
        if (*cells[groups[i].column] &&
            !count_cell(summary, groups[i].column, cells[groups[i].column], error))
            return false;
    return true;
}

static bool count_rows(struct summary *summary, struct tiff_view *table, struct tiff_error *error)
{
    uint8_t bytes[16 << 10];
    for (uint64_t at = strlen(index_of_files.header); at < table->size; at += sizeof bytes) {
        size_t size = tiff_clip(at, sizeof bytes, table->size);
        if (!tiff_view_read(table, at, bytes, size, error))
            return false;
        for (size_t i = 0; i < size; i++)
            if (bytes[i] != '\n')
                tiff_buffer_add_byte(&summary->line, bytes[i]);
            else if (!count_row(summary, error))
                return false;
    }
    return true;
}

static int compare_tallies(const void *left, const void *right)
{
    const struct tally *a = left, *b = right;
    return a->count != b->count ? tiff_compare(b->count, a->count) : strcmp(a->value, b->value);
}

static void print_summary(struct summary *summary, struct tiff_buffer *out)
{
    tiff_buffer_printf(out, "%ju TIFF file%s, %ju bytes, %ju page%s\n", (uintmax_t)summary->files,
                       summary->files == 1 ? "" : "s", (uintmax_t)summary->bytes, (uintmax_t)summary->pages,
                       summary->pages == 1 ? "" : "s");
    if (summary->problems)
        tiff_buffer_printf(
            out, "%ju cannot be opened or show no pixels: see the column `problem` of index/files.tsv\n",
            (uintmax_t)summary->problems);
    tiff_sort(summary->tallies.items, summary->tallies.count, sizeof(struct tally), compare_tallies);
    for (size_t i = 0; i < TIFF_LENGTH(groups) && summary->tallies.count; i++) {
        tiff_buffer_printf(out, "\nby %s:\n", groups[i].title);
        for (const struct tally *tally = summary->tallies.items;
             tally < summary->tallies.items + summary->tallies.count; tally++)
            if (tally->column == groups[i].column)
                tiff_buffer_printf(out, "%9ju  %s\n", (uintmax_t)tally->count, tally->value);
    }
}

static bool summarise(const struct node *node, bool may_be_old, struct tiff_buffer *out,
                      struct tiff_error *error)
{
    TIFF_AUTO_VIEW *table = open_table(node, FILES, may_be_old, error);
    struct summary summary = {0};
    bool done = table && count_rows(&summary, table, error);
    if (done)
        print_summary(&summary, out);
    free(summary.tallies.items);
    tiff_buffer_free(&summary.line);
    return done;
}

static bool render_summary(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    return summarise(node, false, out, error);
}

static bool measure_summary(const struct node *node, uint64_t *size, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER text = {0};
    bool done = summarise(node, true, &text, error) && tiff_buffer_check(&text, error);
    *size = text.size;
    return done;
}

const struct node_kind folder_summary_file = {"folder_summary_file", .render = render_summary,
                                              .size = measure_summary, .is_volatile = true};
