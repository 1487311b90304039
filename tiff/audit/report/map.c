/* map.tsv as a picture and two tables. */
#include "tiff/audit/report/sections.h"

enum { MAX_PARTS = 400, MAX_LISTED = 24, LONGEST_PATH = 120 };
enum { LINES = 3, LINE_WIDTH = 1000, LINE_HEIGHT = 34, LINE_STEP = 40, LEAST_WIDTH = 14, LETTER_WIDTH = 8 };

static const struct kind {
    const char *name, *meaning;
    bool is_unreferenced;
} kinds[] = {
    {"header", "the TIFF header", false},
    {"ifd", "directories of tags", false},
    {"value", "values of tags", false},
    {"segment", "pixel data", false},
    {"padding", "unreferenced zeros", false},
    {"free", "space that is listed as free", true},
    {"orphan", "directories that nothing points to, and their data", true},
    {"gap", "other unreferenced bytes", true},
};
enum { KINDS = TIFF_LENGTH(kinds) };

/* One or more rows in a run. */
struct part {
    uint64_t offset, length;
    struct tiff_span first, last; /* paths */
    unsigned kind;                /* of most of its bytes */
    bool is_mixed;
};

struct map {
    uint64_t size, totals[KINDS];
    TIFF_VECTOR(struct part) parts;
};

static struct part read_row(struct tiff_span *table)
{
    struct tiff_span line = tiff_take_field(table, '\n');
    struct part row = {.offset = tiff_leading_number(tiff_take_field(&line, '\t'))};
    row.length = tiff_leading_number(tiff_take_field(&line, '\t'));
    struct tiff_span kind = tiff_take_field(&line, '\t');
    while (row.kind < KINDS - 1 && !tiff_span_is(kind, kinds[row.kind].name))
        row.kind++;
    row.first = row.last = line;
    return row;
}

static struct tiff_span folder_of(struct tiff_span path)
{
    while (path.size && !tiff_span_ends(path, '/'))
        path.size--;
    return path;
}

/* At first only the strips or tiles of one image are joined. With a `grain`, anything is, up to that size. */
static bool joins(const struct part *part, const struct part *row, uint64_t grain, bool keeps_unreferenced)
{
    bool is_alike = part->kind == row->kind && tiff_span_equals(folder_of(part->last), folder_of(row->first));
    if (is_alike && !part->is_mixed && strcmp(kinds[row->kind].name, "segment") == 0)
        return true;
    if (keeps_unreferenced && (kinds[part->kind].is_unreferenced || kinds[row->kind].is_unreferenced) &&
        part->kind != row->kind)
        return false;
    return part->length < grain && row->length < grain;
}

/* Stops when there are too many parts. */
static bool read_parts(struct map *map, struct tiff_span table, uint64_t grain, bool keeps_unreferenced,
                       struct tiff_error *error)
{
    uint64_t shares[KINDS] = {0};
    memset(map->totals, 0, sizeof map->totals);
    map->parts.count = 0;
    tiff_take_field(&table, '\n');
    while (table.size && map->parts.count <= MAX_PARTS) {
        struct part row = read_row(&table),
                    *part = map->parts.count ? &map->parts.items[map->parts.count - 1] : NULL;
        map->totals[row.kind] += row.length;
        if (!part || !joins(part, &row, grain, keeps_unreferenced)) {
            memset(shares, 0, sizeof shares);
            shares[row.kind] = row.length;
            if (!tiff_vector_add(&map->parts, row, error))
                return false;
            continue;
        }
        shares[row.kind] += row.length;
        part->is_mixed |= row.kind != part->kind;
        part->kind = shares[row.kind] > shares[part->kind] ? row.kind : part->kind;
        part->length += row.length;
        part->first = tiff_span_is(part->first, ".") ? row.first : part->first;
        part->last = tiff_span_is(row.last, ".") ? part->last : row.last;
    }
    return true;
}

static void add_owners(struct tiff_buffer *out, const struct part *part)
{
    tiff_html_text(out,
                   tiff_span_is(part->first, ".") ? tiff_span_of_text(kinds[part->kind].name) : part->first,
                   LONGEST_PATH);
    if (!tiff_span_equals(part->first, part->last)) {
        tiff_buffer_add_text(out, " to ");
        tiff_html_text(out, part->last, LONGEST_PATH);
    }
}

static void draw_part(struct tiff_buffer *out, const struct part *part, uint64_t from, uint64_t to)
{
    TIFF_AUTO_BUFFER label = {0};
    add_owners(&label, part);
    out->failed |= label.failed;
    tiff_buffer_printf(out, "<g class=%s><title>%s (%s%s): ", kinds[part->kind].name,
                       tiff_buffer_text(&label), part->is_mixed ? "mostly " : "", kinds[part->kind].name);
    tiff_html_count(out, part->length, "byte");
    tiff_buffer_printf(out, " from offset %ju</title>", (uintmax_t)part->offset);
    for (uint64_t end; from < to; from = end) {
        end = tiff_min(to, (from / LINE_WIDTH + 1) * LINE_WIDTH);
        unsigned x = from % LINE_WIDTH, y = from / LINE_WIDTH * LINE_STEP, width = end - from;
        tiff_buffer_printf(out, "<rect x=\"%u\" y=\"%u\" width=\"%u\" height=\"%d\"/>", x, y, width,
                           LINE_HEIGHT);
        if ((label.size + 2) * LETTER_WIDTH <= width)
            tiff_buffer_printf(out, "<text x=\"%u\" y=\"%u\">%s</text>", x + LETTER_WIDTH, y + 22,
                               tiff_buffer_text(&label));
    }
    tiff_buffer_add_text(out, "</g>\n");
}

static void draw(struct tiff_buffer *out, const struct map *map)
{
    uint64_t count = map->parts.count, length = (uint64_t)LINES * LINE_WIDTH, from = 0;
    uint64_t least = tiff_min(LEAST_WIDTH, length / 2 / tiff_max(count, 1));
    tiff_buffer_printf(out,
                       "<svg viewBox=\"0 0 %d %d\" role=img aria-label=\"The owners of the file's bytes\">\n",
                       LINE_WIDTH, LINES * LINE_STEP);
    for (size_t i = 0; i < count; i++) {
        const struct part *part = &map->parts.items[i];
        double share = (double)(part->offset + part->length) / (double)map->size;
        uint64_t to = (i + 1) * least + (uint64_t)(share * (double)(length - count * least));
        draw_part(out, part, from, to);
        from = to;
    }
    tiff_buffer_add_text(out, "</svg>\n");
}

static void add_totals(struct tiff_buffer *out, const struct map *map)
{
    tiff_buffer_add_text(
        out, "<table class=legend><thead><tr><th>Kind<th>Meaning<th class=n>Bytes<th class=n>Share<tbody>\n");
    for (size_t i = 0; i < KINDS; i++) {
        double percent = 100.0 * (double)map->totals[i] / (double)map->size;
        if (!map->totals[i])
            continue;
        tiff_buffer_printf(out, "<tr><td><i class=%s></i>%s<td>%s<td class=n>", kinds[i].name, kinds[i].name,
                           kinds[i].meaning);
        tiff_html_number(out, map->totals[i]);
        tiff_buffer_printf(out, "<td class=n>%s%.1f%%\n",
                           percent < 0.1    ? "&lt; "
                           : percent > 99.9 ? "&gt; "
                                            : "",
                           percent < 0.1    ? 0.1
                           : percent > 99.9 ? 99.9
                                            : percent);
    }
    tiff_buffer_add_text(out, "</table>\n");
}

/* On paper, nobody can point at a part to see its owner. */
static void list_parts(struct tiff_buffer *out, const struct map *map)
{
    size_t listed = 0;
    bool lists_all = map->parts.count <= MAX_LISTED;
    for (size_t i = 0; i < map->parts.count && listed < MAX_LISTED; i++) {
        const struct part *part = &map->parts.items[i];
        if (!lists_all && !kinds[part->kind].is_unreferenced)
            continue;
        if (!listed++)
            tiff_buffer_printf(
                out, "<table class=legend><thead><tr><th>%s<th class=n>Offset<th class=n>Bytes<tbody>\n",
                lists_all ? "Part" : "The first unreferenced parts");
        tiff_buffer_printf(out, "<tr><td><i class=%s></i>", kinds[part->kind].name);
        add_owners(out, part);
        tiff_buffer_printf(out, "<td class=n>%ju<td class=n>", (uintmax_t)part->offset);
        tiff_html_number(out, part->length);
        tiff_buffer_add_byte(out, '\n');
    }
    tiff_buffer_add_text(out, listed ? "</table>\n" : "");
}

bool tiff_report_map(struct tiff_report_job *job)
{
    struct map map = {.size = job->input->file->source->size};
    struct tiff_span table = tiff_span_of_table(&job->input->audit->map);
    /* Of any two neighbours, one is then as large as the grain, so the last try cannot give too many. */
    uint64_t grain = tiff_div_up(map.size, MAX_PARTS / 4);
    bool ok = read_parts(&map, table, 0, true, job->error) &&
              (map.parts.count <= MAX_PARTS || read_parts(&map, table, grain, true, job->error)) &&
              (map.parts.count <= MAX_PARTS || read_parts(&map, table, grain, false, job->error));
    if (ok) {
        tiff_buffer_add_text(job->out, "<h2 id=map>Byte map</h2>\n<p class=aside>The file from its first "
                                       "byte to its last, line by line. Small parts are drawn wider than "
                                       "they are. <code>map.tsv</code> names the owner of every byte.</p>\n");
        draw(job->out, &map);
        add_totals(job->out, &map);
        list_parts(job->out, &map);
    }
    free(map.parts.items);
    return ok;
}
