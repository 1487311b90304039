#include "tiff/audit/findings.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/escape.h"

enum { MAX_SENTENCES = 4, SENTENCE_SIZE = 1536 };

static const char *const severity_names[] = {"error", "warning", "note"};

static const char *const code_names[] = {
    [TIFF_FOUND_TRAILING_DATA] = "trailing-data", [TIFF_FOUND_GAP_DATA] = "gap-data",
    [TIFF_FOUND_ORPHAN_IFD] = "orphan-ifd",       [TIFF_FOUND_HIDDEN_TEXT] = "hidden-text",
    [TIFF_FOUND_INLINE_SLACK] = "inline-slack",   [TIFF_FOUND_OVERLAP] = "overlap",
    [TIFF_FOUND_IFD_LOOP] = "ifd-loop",           [TIFF_FOUND_OUT_OF_FILE] = "out-of-file",
    [TIFF_FOUND_DUPLICATE_TAG] = "duplicate-tag", [TIFF_FOUND_UNSORTED_TAGS] = "unsorted-tags",
    [TIFF_FOUND_MISALIGNED] = "misaligned",       [TIFF_FOUND_BAD_TYPE] = "bad-type",
    [TIFF_FOUND_BAD_COUNT] = "bad-count",         [TIFF_FOUND_MISSING_TAG] = "missing-tag",
    [TIFF_FOUND_HIDDEN_ROWS] = "hidden-rows",     [TIFF_FOUND_BAD_SEGMENT] = "bad-segment",
    [TIFF_FOUND_SEGMENT_SLACK] = "segment-slack", [TIFF_FOUND_BAD_IFD] = "bad-ifd",
    [TIFF_FOUND_BAD_LAYOUT] = "bad-layout",       [TIFF_FOUND_BAD_BLOCK] = "bad-block",
    [TIFF_FOUND_FREE_DATA] = "free-data",         [TIFF_FOUND_NOT_EXAMINED] = "not-examined",
};

struct sentence {
    struct sentence *next;
    enum tiff_severity severity;
    uint64_t offset, topic;
    const char *wording;
    char path[]; /* and after its NUL, the text */
};

struct row {
    const struct tiff_dir *dir;
    enum tiff_finding_code code;
    uint32_t sibling; /* 1 + the index of another row of this directory, or 0 */
    uint64_t count;
    struct sentence *sentences; /* the gravest first, and then by offset */
};

struct tiff_findings {
    pthread_mutex_t lock;
    struct row *rows;
    size_t count, capacity;
    uint32_t *latest; /* by 1 + a directory's id: 1 + the index of its latest row, or 0 */
    size_t latest_count, latest_capacity;
    bool failed;
};

struct tiff_site tiff_site_in(const struct tiff_dir *dir, const char *part, uint64_t offset)
{
    struct tiff_site site = {.dir = dir, .offset = offset, .path = "."};
    if (dir) {
        size_t length = strlen(tiff_dir_path(dir, site.path));
        if (part)
            snprintf(site.path + length, sizeof site.path - length, "/%s", part);
    }
    return site;
}

struct tiff_findings *tiff_findings_new(struct tiff_error *error)
{
    struct tiff_findings *findings = tiff_allocate_zeroed(1, sizeof *findings, error);
    if (findings)
        pthread_mutex_init(&findings->lock, NULL);
    return findings;
}

static void drop_sentence(struct sentence **place)
{
    struct sentence *dropped = *place;
    *place = dropped->next;
    free(dropped);
}

void tiff_findings_free(struct tiff_findings *findings)
{
    if (!findings)
        return;
    for (size_t i = 0; i < findings->count; i++)
        while (findings->rows[i].sentences)
            drop_sentence(&findings->rows[i].sentences);
    pthread_mutex_destroy(&findings->lock);
    free(findings->rows);
    free(findings->latest);
    free(findings);
}

static struct row *row_for(struct tiff_findings *findings, const struct tiff_dir *dir,
                           enum tiff_finding_code code)
{
    size_t slot = dir ? (size_t)dir->id + 1 : 0;
    if (!tiff_reserve(&findings->latest, &findings->latest_capacity, slot + 1, sizeof(uint32_t), NULL))
        return NULL;
    while (findings->latest_count <= slot)
        findings->latest[findings->latest_count++] = 0;
    for (uint32_t at = findings->latest[slot]; at != 0; at = findings->rows[at - 1].sibling)
        if (findings->rows[at - 1].code == code)
            return &findings->rows[at - 1];

    if (!tiff_reserve(&findings->rows, &findings->capacity, findings->count + 1, sizeof(struct row), NULL))
        return NULL;
    struct row *row = &findings->rows[findings->count++];
    *row = (struct row){.dir = dir, .code = code, .sibling = findings->latest[slot]};
    findings->latest[slot] = (uint32_t)findings->count;
    return row;
}

static int compare_sentences(const struct sentence *a, const struct sentence *b)
{
    if (a->severity != b->severity)
        return a->severity < b->severity ? -1 : 1;
    if (a->offset != b->offset)
        return a->offset < b->offset ? -1 : 1;
    return strcmp(a->path, b->path);
}

static bool comes_before(const struct sentence *kept, enum tiff_severity severity,
                         const struct tiff_site *site)
{
    if (kept->severity != severity)
        return kept->severity < severity;
    return kept->offset != site->offset ? kept->offset < site->offset : strcmp(kept->path, site->path) <= 0;
}

static bool is_alike(const struct sentence *a, const char *wording, uint64_t topic)
{
    return a->wording == wording && a->topic == topic;
}

/* Where the row would quote a new sentence, or NULL. The order of adding makes no difference. */
static struct sentence **place_for(struct row *row, enum tiff_severity severity, const struct tiff_site *site,
                                   const char *wording)
{
    struct sentence **place = &row->sentences;
    for (unsigned kept = 1; *place && comes_before(*place, severity, site); kept++, place = &(*place)->next)
        if (kept == MAX_SENTENCES || is_alike(*place, wording, site->topic))
            return NULL;
    return place;
}

static bool insert(struct row *row, struct sentence **place, enum tiff_severity severity,
                   const struct tiff_site *site, const char *wording, const char *text)
{
    size_t path_size = strlen(site->path) + 1, text_size = strlen(text) + 1;
    struct sentence *added = malloc(sizeof *added + path_size + text_size);
    if (!added)
        return false;
    *added = (struct sentence){*place, severity, site->offset, site->topic, wording};
    memcpy(added->path, site->path, path_size);
    memcpy(added->path + path_size, text, text_size);
    *place = added;

    unsigned kept = 0;
    for (place = &row->sentences; *place;) {
        if (kept == MAX_SENTENCES || (*place != added && is_alike(*place, wording, site->topic))) {
            drop_sentence(place);
        } else {
            place = &(*place)->next;
            kept++;
        }
    }
    return true;
}

void tiff_findings_add(struct tiff_findings *findings, enum tiff_severity severity,
                       enum tiff_finding_code code, const struct tiff_site *site, const char *format, ...)
{
    /* No reader meets the faults of an orphan. */
    if (site->dir && site->dir->orphan && code != TIFF_FOUND_ORPHAN_IFD && code != TIFF_FOUND_GAP_DATA &&
        code != TIFF_FOUND_TRAILING_DATA)
        severity = TIFF_NOTE;

    pthread_mutex_lock(&findings->lock);
    struct row *row = row_for(findings, site->dir, code);
    struct sentence **place = row ? place_for(row, severity, site, format) : NULL;
    if (row)
        row->count++;
    else
        findings->failed = true;
    if (place) {
        char text[SENTENCE_SIZE];
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(text, sizeof text, format, arguments);
        va_end(arguments);
        findings->failed |= !insert(row, place, severity, site, format, text);
    }
    pthread_mutex_unlock(&findings->lock);
}

static int compare_rows(const void *left, const void *right)
{
    const struct row *a = left, *b = right;
    int order = compare_sentences(a->sentences, b->sentences);
    return order != 0 ? order : (int)a->code - (int)b->code;
}

static void render_row(const struct row *row, struct tiff_buffer *out)
{
    const struct sentence *first = row->sentences;
    tiff_buffer_printf(out, "%s\t%s\t%s\t%" PRIu64 "\t", severity_names[first->severity],
                       code_names[row->code], first->path, first->offset);
    for (const struct sentence *sentence = first; sentence; sentence = sentence->next) {
        if (sentence != first)
            tiff_buffer_add_byte(out, ' ');
        tiff_escape_message(out, sentence->path + strlen(sentence->path) + 1);
    }
    if (row->count > 1) {
        char path[TIFF_PATH_SIZE];
        tiff_buffer_printf(out, " There are %" PRIu64 " findings of this kind for %s.", row->count,
                           row->dir ? tiff_dir_path(row->dir, path) : "the file as a whole");
    }
    tiff_buffer_add_byte(out, '\n');
}

bool tiff_findings_render(struct tiff_findings *findings, struct tiff_buffer *out, struct tiff_error *error)
{
    if (findings->failed)
        return tiff_no_memory(error);
    if (findings->count > 0)
        qsort(findings->rows, findings->count, sizeof(struct row), compare_rows);
    tiff_buffer_add_text(out, "severity\tcode\tpath\toffset\tmessage\n");
    for (size_t i = 0; i < findings->count; i++)
        render_row(&findings->rows[i], out);
    return tiff_buffer_check(out, error);
}

struct tiff_phrase tiff_counted(uint64_t count, const char *noun)
{
    struct tiff_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%" PRIu64 " %s%s", count, noun, count == 1 ? "" : "s");
    return phrase;
}

/* A spreadsheet may split cells at commas and semicolons too, and skip spaces after them. */
static size_t next_formula(const uint8_t *bytes, size_t at, size_t size)
{
    for (bool cell_starts = false; at < size; at++) {
        uint8_t byte = bytes[at];
        if (cell_starts && (byte == '=' || byte == '+' || byte == '-' || byte == '@'))
            break;
        cell_starts = byte == ',' || byte == ';' || (cell_starts && byte == ' ');
    }
    return at;
}

struct tiff_phrase tiff_quoted(const uint8_t *bytes, size_t size)
{
    /* No byte takes more than four, so this never grows, and cannot fail. */
    uint8_t room[TIFF_QUOTED_BYTES * 4 + 1];
    struct tiff_buffer escaped = {.data = room, .capacity = sizeof room};
    size_t shown = tiff_min(size, TIFF_QUOTED_BYTES);
    for (size_t at = 0, end; at < shown; at = end + 1) {
        end = next_formula(bytes, at, shown);
        tiff_escape(&escaped, bytes + at, end - at);
        if (end < shown)
            escaped.size +=
                snprintf((char *)room + escaped.size, sizeof room - escaped.size, "\\x%02x", bytes[end]);
    }
    struct tiff_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "\"%.*s\"%s", (int)tiff_min(escaped.size, sizeof room), room,
             shown < size ? "..." : "");
    return phrase;
}
