/* The verdict, and the rows of both findings.tsv, folded by severity and code. */
#include "tiff/audit/report/sections.h"
#include "tiff/base/hash.h"
#include "tiff/base/sorted.h"

enum { SEVERITIES = 3, NOTE = 2, MAX_SHOWN = 4, LONGEST_MESSAGE = 1600 };

static const char *const severities[SEVERITIES] = {"error", "warning", "note"};

/* For readers who do not know TIFF. Other codes go by their name alone. */
static const char *const headlines[][2] = {
    {"trailing-data", "Data follows the end of the TIFF"},
    {"gap-data", "Data lies between the parts of the TIFF"},
    {"orphan-ifd", "An earlier version or a removed page is still in the file"},
    {"hidden-text", "Text follows the visible end of a tag"},
    {"inline-slack", "The unused part of a tag holds data"},
    {"overlap", "Two structures share bytes"},
    {"ifd-loop", "The chain of pages loops"},
    {"out-of-file", "The file ends before data that it refers to"},
    {"hidden-rows", "More is stored than the image shows"},
    {"hidden-pixels", "Pixels lie outside the visible image"},
    {"preview-differs", "A preview does not match its image"},
    {"embedded-file", "Another file lies inside a tag"},
    {"bad-segment", "Pixel data is damaged"},
    {"lost-segment", "Pixel data is missing"},
    {"short-segment", "Pixel data is cut short"},
    {"segment-slack", "Data follows the end of a strip or tile"},
    {"bad-value", "A tag has a forbidden value"},
    {"bad-block", "A block of metadata is malformed"},
    {"bad-ifd", "A directory of tags cannot be read"},
    {"missing-tag", "A required tag is missing"},
    {"copies-disagree", "The copies of a field differ"},
    {"dialect-mismatch", "The file does not match its own description"},
    {"not-examined", "Part of the file was not examined"},
};

struct row {
    struct tiff_span path, offset, message;
    uint64_t wording; /* a hash of the message without its numbers */
};

struct group {
    unsigned severity;
    struct tiff_span code;
    uint64_t count;
    size_t shown;
    struct row rows[MAX_SHOWN];
    tiff_page_numbers pages;
};

typedef TIFF_VECTOR(struct group) groups;

static void free_groups(groups *all)
{
    for (size_t i = 0; i < all->count; i++)
        free(all->items[i].pages.items);
    free(all->items);
}

static uint64_t wording_of(struct tiff_span message)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < message.size; i++)
        if (message.at[i] < '0' || message.at[i] > '9')
            hash = tiff_hash(hash + (uint8_t)message.at[i]);
    return hash;
}

/* Once the group is full, a row replaces one that only repeats another's words. */
static void offer_row(struct group *group, struct row row)
{
    size_t repeat = MAX_SHOWN;
    if (group->shown < MAX_SHOWN) {
        group->rows[group->shown++] = row;
        return;
    }
    for (size_t i = 0; i < MAX_SHOWN; i++) {
        if (group->rows[i].wording == row.wording)
            return;
        for (size_t j = 0; j < i; j++)
            repeat = group->rows[i].wording == group->rows[j].wording ? i : repeat;
    }
    if (repeat < MAX_SHOWN)
        group->rows[repeat] = row;
}

static bool add_line(groups *all, struct tiff_span line, struct tiff_error *error)
{
    struct tiff_span name = tiff_take_field(&line, '\t'), code = tiff_take_field(&line, '\t');
    unsigned severity = 0;
    while (severity < NOTE && !tiff_span_is(name, severities[severity]))
        severity++;
    size_t at = 0;
    while (at < all->count &&
           (all->items[at].severity != severity || !tiff_span_equals(all->items[at].code, code)))
        at++;
    if (at == all->count &&
        !tiff_vector_add(all, ((struct group){.severity = severity, .code = code}), error))
        return false;
    struct group *group = &all->items[at];
    struct tiff_span path = tiff_take_field(&line, '\t'), offset = tiff_take_field(&line, '\t');
    offer_row(group, (struct row){path, offset, line, wording_of(line)});
    group->count++;
    return !tiff_span_is(tiff_take_field(&path, '/'), "ifd") ||
           tiff_vector_add(&group->pages, tiff_leading_number(path), error);
}

static bool add_table(groups *all, const struct tiff_buffer *table, struct tiff_error *error)
{
    struct tiff_span text = tiff_span_of_table(table);
    tiff_take_field(&text, '\n');
    while (text.size)
        if (!add_line(all, tiff_take_field(&text, '\n'), error))
            return false;
    return true;
}

static void add_headline(struct tiff_buffer *out, const struct group *group)
{
    for (size_t i = 0; i < TIFF_LENGTH(headlines); i++)
        if (tiff_span_is(group->code, headlines[i][0]))
            tiff_buffer_printf(out, "%s ", headlines[i][1]);
    tiff_buffer_printf(out, "<code>%.*s</code>", TIFF_QUOTE(group->code));
}

static void add_group(struct tiff_buffer *out, const struct group *group, size_t number)
{
    const char *severity = severities[group->severity];
    tiff_buffer_printf(out, "<article class=\"finding %s\" id=finding-%zu><h3><b>%s</b> ", severity, number,
                       severity);
    add_headline(out, group);
    tiff_buffer_add_text(out, "</h3>\n");
    for (const struct row *row = group->rows; row < group->rows + group->shown; row++) {
        if (group->count > MAX_SHOWN && row > group->rows && row->wording == row[-1].wording)
            continue;
        tiff_buffer_add_text(out, "<p>");
        tiff_html_text(out, row->message, LONGEST_MESSAGE);
        tiff_buffer_add_text(out, " <small>");
        if (!tiff_span_is(row->path, ".")) {
            tiff_html_text(out, row->path, LONGEST_MESSAGE);
            tiff_buffer_add_text(out, ", ");
        }
        tiff_buffer_printf(out, "offset&nbsp;%.*s</small></p>\n", TIFF_QUOTE(row->offset));
    }
    if (group->count > MAX_SHOWN) {
        tiff_buffer_add_text(out, "<p class=aside>This is found in ");
        tiff_html_count(out, group->count, "place");
        tiff_buffer_add_text(out, group->pages.count ? ", on " : "");
        tiff_html_pages(out, &group->pages);
        tiff_buffer_add_text(out, ". <code>findings.tsv</code> lists them all.</p>\n");
    }
    tiff_buffer_add_text(out, "</article>\n");
}

static void add_verdict(struct tiff_buffer *out, const groups *all)
{
    static const char *const verdicts[SEVERITIES] = {
        "Part of this file is damaged or cannot be read.",
        "This file holds something that viewers hide or may read differently.",
        "No damage, hidden data or trace of alteration was found."};
    uint64_t counts[SEVERITIES] = {0};
    for (size_t i = 0; i < all->count; i++)
        counts[all->items[i].severity] += all->items[i].count;
    unsigned worst = counts[0] ? 0 : counts[1] ? 1 : NOTE;
    tiff_buffer_printf(out, "<section class=\"verdict %s\" id=verdict><h2>%s</h2>\n<p>",
                       worst == NOTE ? "sound" : severities[worst], verdicts[worst]);
    for (unsigned i = 0; i < SEVERITIES; i++) {
        tiff_html_count(out, counts[i], severities[i]);
        tiff_buffer_add_text(out, i == 0 ? ", " : i == 1 ? " and " : ".");
    }
    if (worst == NOTE)
        tiff_buffer_add_text(out, " That does not prove the picture genuine: a program that writes a file "
                                  "afresh leaves no trace in it.");
    tiff_buffer_add_text(out, "</p>\n<ul>\n");
    for (unsigned severity = 0; severity < SEVERITIES; severity++) {
        for (size_t i = 0; i < all->count; i++) {
            if (all->items[i].severity != severity ||
                (severity == NOTE && !tiff_span_is(all->items[i].code, "not-examined")))
                continue;
            tiff_buffer_printf(out, "<li><a href=\"#finding-%zu\">", i);
            add_headline(out, &all->items[i]);
            tiff_buffer_add_text(out, "</a></li>\n");
        }
    }
    tiff_buffer_add_text(out, "</ul></section>\n");
}

bool tiff_report_findings(struct tiff_report_job *job, struct tiff_buffer *findings)
{
    TIFF_CLEANUP(free_groups) groups all = {0};
    if (!add_table(&all, &job->input->audit->findings, job->error) ||
        !add_table(&all, &job->input->deep->findings, job->error))
        return false;
    add_verdict(job->out, &all);
    tiff_buffer_printf(findings, "<h2 id=findings>Findings</h2>\n<p class=aside>%s</p>\n",
                       all.count ? "An error is something that cannot be read. A warning is something hidden "
                                   "or ambiguous. A note is harmless."
                                 : "There are none.");
    for (unsigned severity = 0; severity < SEVERITIES; severity++) {
        for (size_t i = 0; i < all.count; i++) {
            struct group *group = &all.items[i];
            if (group->severity != severity)
                continue;
            tiff_sort(group->pages.items, group->pages.count, sizeof *group->pages.items, tiff_compare_keys);
            add_group(findings, group, i);
        }
    }
    return tiff_buffer_check(findings, job->error);
}
