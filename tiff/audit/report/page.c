/* The page's frame, its style, and its short sections. */
#include "config.h"
#include "tiff/audit/deep_budget.h"
#include "tiff/audit/report/sections.h"
#include "tiff/dialect/dialect.h"

enum { MAX_HASHES = 1000, CONFORMANCE_LINES = 40 };

// clang-format off
static const char style[] =
    "*{box-sizing:border-box;print-color-adjust:exact;-webkit-print-color-adjust:exact}\n"
    "body{font:15px/1.45 system-ui,sans-serif;color:#1c2430;background:#fff;max-width:60rem;margin:0 auto;"
        "padding:1.5rem;overflow-wrap:anywhere}\n"
    "h1{font-size:1.6em;margin:0 0 .6em}\n"
    "h1 small{display:block;font-size:.55em;letter-spacing:.08em;text-transform:uppercase}\n"
    "h2{font-size:1.25em;margin:1.6em 0 .4em;padding-bottom:.15em;border-bottom:2px solid #1c2430}\n"
    "h3{font-size:1em;margin:1.2em 0 .3em}\n"
    "h2,h3,h2+.aside{break-after:avoid}\n"
    "p{margin:.35em 0}\n"
    "a{color:inherit;text-decoration:none}\n"
    "code,pre,.hashes td+td{font:.87em/1.4 ui-monospace,'DejaVu Sans Mono',monospace}\n"
    "pre{white-space:pre-wrap;background:#f4f6f8;padding:.6em;margin:0;font-size:.8em}\n"
    "small,.aside,figcaption,h3 code,li code{color:#566070;font-weight:400}\n"
    ".aside,footer{font-size:.9em}\n"
    "footer{margin-top:2em;padding-top:.4em;border-top:1px solid #c9d0d8;color:#566070}\n"
    "table{border-collapse:collapse;width:100%;margin:.6em 0;font-size:.9em}\n"
    "th,td{text-align:left;vertical-align:baseline;padding:.15em .8em .15em 0;border-bottom:1px solid #e3e7ec}\n"
    "th{border-color:#98a2b0}\n"
    "tr,figure,svg,.finding,.verdict,.strip,.legend,.image,footer{break-inside:avoid}\n"
    ".n{text-align:right;white-space:nowrap;width:7.5em;font-variant-numeric:tabular-nums}\n"
    ".facts th{width:6em;border-color:#e3e7ec}\n"
    ".error{--ink:#b3261e;--tint:#fdeeed}.warning{--ink:#9a5700;--tint:#fff5e3}\n"
    ".note{--ink:#566070}.sound{--ink:#1a6b3a;--tint:#eaf6ee}\n"
    ".verdict{border-left:6px solid var(--ink);background:var(--tint);padding:.8em 1.1em}\n"
    ".verdict h2{border:0;margin:0;color:var(--ink)}\n"
    ".verdict ul{margin:0;padding-left:1.2em}\n"
    ".finding{border-left:3px solid var(--ink);padding-left:.8em;margin:1em 0}\n"
    ".finding h3{margin:0}\n"
    ".finding b{background:var(--ink);color:#fff;font-size:.72em;padding:.15em .5em;margin-right:.3em;"
        "border-radius:3px;text-transform:uppercase;vertical-align:.12em}\n"
    ".header{--fill:#1c2430}.ifd{--fill:#2f66b3}.value{--fill:#8fb8ea}.segment{--fill:#cdd6df}\n"
    ".padding{--fill:#f0f2f4}.free{--fill:#b79bd8}.orphan{--fill:#f0a830}.gap{--fill:#ec6a5e}\n"
    "svg{display:block;width:100%;margin-top:.6em;break-after:avoid}\n"
    "rect{fill:var(--fill);stroke:#fff;stroke-width:.7}g:hover rect{stroke:#000}\n"
    "text{font-size:14px;fill:#1c2430}.ifd text,.header text{fill:#fff}\n"
    ".legend i{display:inline-block;width:.9em;height:.9em;margin-right:.5em;vertical-align:-.1em;"
        "background:var(--fill);border:1px solid #98a2b0}\n"
    ".image{display:grid;grid-template-columns:minmax(0,1fr) minmax(0,2fr);gap:1.2em;margin:.4em 0 1em;"
        "align-items:start}\n"
    ".tags{margin:0;font-size:.85em}.tags td:first-child{width:15.5em}\n"
    ".tags small{display:block;color:#9a5700}\n"
    ".files td:first-child,.hashes td:first-child{white-space:nowrap}\n"
    ".hashes td{padding-block:0;line-height:1.25}.hashes td:first-child{width:1%;padding-right:2em}\n"
    "figure{margin:0 0 .6em}figcaption{font-size:.8em;margin-top:.2em}\n"
    "figure span{display:block;position:relative;width:fit-content}\n"
    "figure i{position:absolute;outline:2px solid #f21;box-shadow:0 0 0 3px #fff}\n"
    "img{display:block;max-width:100%;min-width:48px;max-height:24em;outline:1px solid #c9d0d8}\n"
    ".strip{display:flex;flex-wrap:wrap;gap:.7em}.strip figure{max-width:12em}\n"
    "@media screen and (max-width:40rem){.image{display:block}.tags td:first-child{width:45%}}\n"
    "@page{margin:16mm 14mm;@bottom-right{content:counter(page) ' / ' counter(pages);font:8pt sans-serif}}\n"
    "@media print{body{font-size:9.5pt;max-width:none;padding:0 1px}.strip img{max-width:22mm}}\n";
// clang-format on

static const char *name_of(const struct tiff_file *file)
{
    return file->name[0] ? file->name : "TIFF file";
}

static void add_head(struct tiff_buffer *out, const struct tiff_file *file)
{
    tiff_buffer_add_text(
        out,
        "<!DOCTYPE html>\n<html lang=en>\n<meta charset=utf-8>\n"
        "<meta http-equiv=Content-Security-Policy content=\"default-src 'none'; img-src data:; style-src "
        "'unsafe-inline'\">\n"
        "<meta name=viewport content=\"width=device-width, initial-scale=1\">\n<title>Forensic report: ");
    tiff_html_string(out, name_of(file));
    tiff_buffer_printf(out, "</title>\n<style>\n%s</style>\n<h1><small>Forensic report</small> ", style);
    tiff_html_string(out, name_of(file));
    tiff_buffer_add_text(out, "</h1>\n");
}

static bool add_facts(const struct tiff_report_job *job)
{
    struct tiff_file *file = job->input->file;
    struct tiff_buffer *out = job->out;
    const tiff_dir_list *pages = tiff_tree_pages(file, job->error);
    size_t live = 0;
    for (size_t i = 0; pages && i < pages->count; i++)
        live += !pages->items[i]->removed;
    tiff_buffer_printf(out, "<table class=facts><tr><th>File<td>%s, %s-endian, %s dialect, ",
                       file->header.format.bigtiff ? "BigTIFF" : "classic TIFF",
                       file->header.format.big_endian ? "big" : "little", tiff_dialect_id(file->dialects));
    tiff_html_count(out, live, "page");
    tiff_buffer_add_text(out, ", ");
    tiff_html_count(out, file->source->size, "byte");
    if (file->source->fd_offset)
        tiff_buffer_printf(out, " from offset %ju on, to which all offsets here are relative",
                           (uintmax_t)file->source->fd_offset);
    if (job->input->hashes)
        tiff_buffer_printf(out, "\n<tr><th>SHA-256<td><code>%s</code>", job->input->hashes->file);
    tiff_buffer_add_text(out, "</table>\n");
    return pages != NULL;
}

static void add_hashes(struct tiff_buffer *out, const struct tiff_hashes *hashes)
{
    tiff_buffer_add_text(out, "<h2 id=hashes>Hashes</h2>\n<p class=aside>");
    if (!hashes) {
        tiff_buffer_add_text(out, "This tifffs was built without SHA-256.</p>\n");
        return;
    }
    tiff_buffer_printf(
        out,
        "An image's hash covers only its samples, so it survives tag edits and lossless re-encoding.</p>\n"
        "<table class=hashes><thead><tr><th>Path<th>SHA-256<tbody>\n<tr><td>file<td>%s\n",
        hashes->file);
    for (size_t i = 0; i < tiff_min(hashes->images.count, MAX_HASHES); i++) {
        const struct tiff_image_hash *hash = &hashes->images.items[i];
        char path[TIFF_PATH_SIZE];
        tiff_buffer_printf(out, "<tr><td>%s<td>%s", tiff_dir_path(hash->dir, path),
                           hash->obstacle ? "none: " : "");
        tiff_html_string(out, hash->obstacle ? hash->obstacle : hash->sha256);
        tiff_buffer_add_byte(out, '\n');
    }
    tiff_buffer_add_text(out, "</table>\n");
    if (hashes->images.count > MAX_HASHES) {
        tiff_buffer_add_text(out, "<p class=aside>");
        tiff_html_number(out, hashes->images.count - MAX_HASHES);
        tiff_buffer_add_text(out, " more are in <code>hashes.tsv</code>.</p>\n");
    }
}

static void add_conformance(struct tiff_buffer *out, const struct tiff_buffer *conformance)
{
    if (!conformance->size)
        return;
    tiff_buffer_add_text(out, "<h2 id=conformance>Conformance</h2>\n<p class=aside>These standards allow "
                              "only the simplest images. Many sound files do not meet them.</p>\n");
    tiff_html_excerpt(out, tiff_span_of_table(conformance), CONFORMANCE_LINES, "conformance.txt");
}

bool tiff_report_html(const struct tiff_report_input *input, struct tiff_buffer *out,
                      struct tiff_error *error)
{
    struct tiff_report_job job = {input, out, error, tiff_deep_budget(input->file)};
    TIFF_AUTO_BUFFER findings = {0};
    add_head(out, input->file);
    if (!tiff_report_findings(&job, &findings) || !add_facts(&job))
        return false;
    tiff_buffer_add(out, findings.data, findings.size);
    if (!tiff_report_map(&job) || !tiff_report_images(&job) || !tiff_report_recovered(&job))
        return false;
    add_hashes(out, input->hashes);
    add_conformance(out, input->conformance);
    tiff_buffer_add_text(out, "<footer>Made by tifffs " TIFFFS_VERSION
                              ", which did not change the file to examine it. Paths such as "
                              "<code>ifd/0</code>, the first page, are those of the tree that tifffs shows. "
                              "To repeat the examination, run "
                              "<code>tifffs --cat FILE forensics/deep/report.html</code>.</footer>\n");
    return tiff_buffer_check(out, error);
}
