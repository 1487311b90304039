/* What the file holds besides its live images. */
#include <stdio.h>

#include "tiff/audit/content.h"
#include "tiff/audit/report/sections.h"
#include "tiff/meta/tag_text/page_print.h"

enum { MAX_CARVINGS = 40, MAX_ORPHANS = 12, LINES_SHOWN = 30, PREVIEW_SIDE = 200 };

static void add_rest(struct tiff_buffer *out, size_t count, size_t shown, const char *folder)
{
    if (count > shown) {
        tiff_buffer_add_text(out, "<p class=aside>");
        tiff_html_number(out, count - shown);
        tiff_buffer_printf(out, " more are in <code>%s</code>.</p>\n", folder);
    }
}

static bool add_carvings(struct tiff_report_job *job, const tiff_carvings *carvings, const char *title,
                         const char *folder)
{
    struct tiff_source *source = job->input->file->source;
    if (!carvings->count)
        return true;
    tiff_buffer_printf(
        job->out, "<h3>%s</h3>\n<table class=files><thead><tr><th>File<th class=n>Bytes<th>Content<tbody>\n",
        title);
    for (size_t i = 0; i < tiff_min(carvings->count, MAX_CARVINGS); i++) {
        struct tiff_extent extent = carvings->items[i].extent;
        struct tiff_content content;
        uint64_t data;
        if (!tiff_skip_zeros(source, extent.offset, extent.offset + extent.length, &data, job->error) ||
            !tiff_content_of(source, extent, data, &content, job->error))
            return false;
        tiff_buffer_printf(job->out, "<tr><td><code>%s%ju.%s</code><td class=n>", folder,
                           (uintmax_t)extent.offset, carvings->items[i].extension);
        tiff_html_number(job->out, extent.length);
        tiff_buffer_add_text(job->out, "<td>");
        tiff_html_string(job->out, content.description.text);
        tiff_buffer_add_byte(job->out, '\n');
    }
    tiff_buffer_add_text(job->out, "</table>\n");
    add_rest(job->out, carvings->count, MAX_CARVINGS, folder);
    return true;
}

/* A directory that is not live: its preview, and the changes since `version` or, if that is NULL, its tags.
 */
static bool add_directory(struct tiff_report_job *job, struct tiff_dir *dir,
                          const struct tiff_orphan *version, const char *caption)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, job->error);
    TIFF_AUTO_BUFFER text = {0};
    if (!image || !(version ? tiff_orphan_changes(version, &text, job->error)
                            : tiff_tags_page(image, &text, job->error)))
        return false;
    char path[TIFF_PATH_SIZE];
    tiff_buffer_printf(job->out, "<h3>%s <small>%s</small></h3>\n<div class=image><div>\n",
                       tiff_dir_path(dir, path), caption);
    if (image->has_layout && !tiff_report_preview(job, image, PREVIEW_SIDE))
        return false;
    tiff_buffer_add_text(job->out, "</div><div>\n");
    if (version && !text.size)
        tiff_buffer_add_text(job->out, "<p class=aside>Its tags read the same as today's.</p>\n");
    else
        tiff_html_excerpt(job->out, tiff_span_of(&text), LINES_SHOWN, version ? "changes.diff" : "tags.txt");
    tiff_buffer_add_text(job->out, "</div></div>\n");
    return true;
}

static bool add_orphans(struct tiff_report_job *job)
{
    const struct tiff_audit *audit = job->input->audit;
    for (size_t i = 0; i < tiff_min(audit->orphans.count, MAX_ORPHANS); i++) {
        const struct tiff_orphan *orphan = &audit->orphans.items[i];
        char path[TIFF_PATH_SIZE], caption[TIFF_PATH_SIZE + 32] = "a directory that nothing points to";
        if (orphan->match)
            snprintf(caption, sizeof caption, "an earlier version of %s", tiff_dir_path(orphan->match, path));
        if (!add_directory(job, orphan->dir, orphan->match ? orphan : NULL, caption))
            return false;
    }
    add_rest(job->out, audit->orphans.count, MAX_ORPHANS, "forensics/orphans/");
    return true;
}

bool tiff_report_recovered(struct tiff_report_job *job)
{
    tiff_buffer_add_text(job->out, "<h2 id=recovered>What was recovered</h2>\n");
    size_t start = job->out->size;
    /* One step for each folder of forensics/ that holds recovered data. */
    if (!add_orphans(job) ||
        !add_carvings(job, &job->input->audit->gaps, "Unreferenced data", "forensics/gaps/") ||
        !add_carvings(job, &job->input->deep->slack, "Data after the end of a strip or tile",
                      "forensics/deep/slack/"))
        return false;
    if (job->out->size == start)
        tiff_buffer_add_text(
            job->out, "<p class=aside>Nothing. No earlier version and no unreferenced data was found.</p>\n");
    return true;
}
