#include "tiff/audit/findings.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/escape.h"
#include "tiff/base/map.h"
#include "tiff/base/sorted.h"

enum { MAX_SENTENCES = 4, SENTENCE_SIZE = 1536 };

static const char *const severity_names[] = {"error", "warning", "note"};

static const char *const code_names[] = {
    [TIFF_FOUND_TRAILING_DATA] = "trailing-data",
    [TIFF_FOUND_GAP_DATA] = "gap-data",
    [TIFF_FOUND_ORPHAN_IFD] = "orphan-ifd",
    [TIFF_FOUND_HIDDEN_TEXT] = "hidden-text",
    [TIFF_FOUND_INLINE_SLACK] = "inline-slack",
    [TIFF_FOUND_OVERLAP] = "overlap",
    [TIFF_FOUND_IFD_LOOP] = "ifd-loop",
    [TIFF_FOUND_OUT_OF_FILE] = "out-of-file",
    [TIFF_FOUND_DUPLICATE_TAG] = "duplicate-tag",
    [TIFF_FOUND_UNSORTED_TAGS] = "unsorted-tags",
    [TIFF_FOUND_MISALIGNED] = "misaligned",
    [TIFF_FOUND_BAD_TYPE] = "bad-type",
    [TIFF_FOUND_BAD_COUNT] = "bad-count",
    [TIFF_FOUND_MISSING_TAG] = "missing-tag",
    [TIFF_FOUND_HIDDEN_ROWS] = "hidden-rows",
    [TIFF_FOUND_BAD_SEGMENT] = "bad-segment",
    [TIFF_FOUND_SEGMENT_SLACK] = "segment-slack",
    [TIFF_FOUND_HIDDEN_PIXELS] = "hidden-pixels",
    [TIFF_FOUND_PREVIEW_DIFFERS] = "preview-differs",
    [TIFF_FOUND_BAD_IFD] = "bad-ifd",
    [TIFF_FOUND_BAD_LAYOUT] = "bad-layout",
    [TIFF_FOUND_BAD_BLOCK] = "bad-block",
    [TIFF_FOUND_FREE_DATA] = "free-data",
    [TIFF_FOUND_NOT_EXAMINED] = "not-examined",
    [TIFF_FOUND_DIALECT_MISMATCH] = "dialect-mismatch",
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
    uint64_t count;
    struct sentence *sentences; /* the most severe first, and then by offset */
};

struct tiff_findings {
    pthread_mutex_t lock;
    TIFF_VECTOR(struct row) rows;
    struct tiff_map indexes; /* from a directory's id and a code to the row's index plus 1 */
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

struct tiff_site tiff_site_of_entry(const struct tiff_dir *dir, const struct tiff_entry *entry,
                                    uint64_t offset, char name[TIFF_TAG_NAME_SIZE])
{
    char part[TIFF_TAG_NAME_SIZE + 8];
    snprintf(part, sizeof part, "tags/%s", tiff_dir_tag_name(dir, entry->code, entry->repeat, name));
    struct tiff_site site = tiff_site_in(dir, entry->state == TIFF_ENTRY_OK ? part : NULL, offset);
    site.topic = entry->code;
    return site;
}

struct tiff_site tiff_site_of_habit(struct tiff_site site)
{
    site.dir = site.dir && site.dir->orphan ? site.dir : NULL;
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
    for (size_t i = 0; i < findings->rows.count; i++)
        while (findings->rows.items[i].sentences)
            drop_sentence(&findings->rows.items[i].sentences);
    pthread_mutex_destroy(&findings->lock);
    free(findings->rows.items);
    tiff_map_free(&findings->indexes);
    free(findings);
}

static struct row *row_for(struct tiff_findings *findings, const struct tiff_dir *dir,
                           enum tiff_finding_code code)
{
    uint64_t key = (dir ? (uint64_t)dir->id + 1 : 0) * TIFF_LENGTH(code_names) + code;
    uintptr_t place = (uintptr_t)tiff_map_get(&findings->indexes, key);
    if (!place && !(tiff_vector_add(&findings->rows, ((struct row){.dir = dir, .code = code}), NULL) &&
                    tiff_map_add(&findings->indexes, key, (void *)(uintptr_t)findings->rows.count, NULL)))
        return NULL;
    return &findings->rows.items[(place ? place : findings->rows.count) - 1];
}

static int compare_sentence(const struct sentence *a, enum tiff_severity severity, uint64_t offset,
                            const char *path)
{
    if (a->severity != severity)
        return a->severity < severity ? -1 : 1;
    return a->offset != offset ? tiff_compare(a->offset, offset) : strcmp(a->path, path);
}

static bool is_alike(const struct sentence *a, const char *wording, uint64_t topic)
{
    return a->wording == wording && a->topic == topic;
}

/* Where a new sentence goes in the row, or NULL if it is not kept. The result does not depend on the order in
 * which threads add them. */
static struct sentence **place_for(struct row *row, enum tiff_severity severity, const struct tiff_site *site,
                                   const char *wording)
{
    struct sentence **place = &row->sentences;
    for (unsigned kept = 1; *place && compare_sentence(*place, severity, site->offset, site->path) <= 0;
         kept++, place = &(*place)->next)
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
    /* Faults in an orphan affect no reader, so they are only notes. */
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
    int order =
        compare_sentence(a->sentences, b->sentences->severity, b->sentences->offset, b->sentences->path);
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
    tiff_sort(findings->rows.items, findings->rows.count, sizeof(struct row), compare_rows);
    tiff_buffer_add_text(out, "severity\tcode\tpath\toffset\tmessage\n");
    for (size_t i = 0; i < findings->rows.count; i++)
        render_row(&findings->rows.items[i], out);
    return tiff_buffer_check(out, error);
}

struct tiff_phrase tiff_counted(uint64_t count, const char *noun)
{
    struct tiff_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%" PRIu64 " %s%s", count, noun, count == 1 ? "" : "s");
    return phrase;
}

/* Finds a character that could start a formula: a spreadsheet may also split cells at commas and semicolons,
 * and skip spaces after them. */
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
    /* A byte escapes to at most four, so the buffer never has to grow. */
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
