#include "fs/nodes/index_rows.h"

#include <string.h>

#include "fs/nodes/root.h"
#include "tiff/base/escape.h"
#include "tiff/dialect/dialect.h"
#include "tiff/meta/tag_text/page_print.h"
#include "tiff/meta/text_input.h"
#include "tiff/tags/tags.h"

/* A reader of CSV would take a leading quote for the start of a quoted cell. */
void index_add_cell(struct tiff_buffer *out, const char *path)
{
    const uint8_t *bytes = (const uint8_t *)path;
    for (size_t at = 0, end = strlen(path), size; at < end; at += size) {
        uint32_t point = 0;
        size = tiff_utf8_next(bytes + at, end - at, &point);
        if (size && tiff_is_printable(point) && point != '\\' && !(at == 0 && strchr("=+-@\"", *path))) {
            tiff_buffer_add(out, bytes + at, size);
        } else {
            size = 1;
            tiff_buffer_printf(out, "\\x%02x", bytes[at]);
        }
    }
}

static void add_value_name(struct tiff_buffer *out, const struct tiff_ifd *ifd, uint16_t code,
                           uint64_t fallback)
{
    uint64_t value = tiff_ifd_integer(ifd, code, fallback);
    const char *name = tiff_tag_value_name(TIFF_DIR_PAGE, code, value);
    if (name)
        tiff_buffer_add_text(out, name);
    else if (value != UINT64_MAX)
        tiff_buffer_add_decimal(out, value);
    tiff_buffer_add_byte(out, '\t');
}

static void add_first_page(struct tiff_buffer *out, const struct tiff_image *image)
{
    const uint64_t numbers[] = {tiff_ifd_integer(image->ifd, TIFF_TAG_IMAGE_WIDTH, UINT64_MAX),
                                tiff_ifd_integer(image->ifd, TIFF_TAG_IMAGE_LENGTH, UINT64_MAX),
                                image->has_layout
                                    ? image->layout.samples
                                    : tiff_ifd_integer(image->ifd, TIFF_TAG_SAMPLES_PER_PIXEL, UINT64_MAX)};
    for (size_t i = 0; i < TIFF_LENGTH(numbers); i++) {
        if (numbers[i] != UINT64_MAX)
            tiff_buffer_add_decimal(out, numbers[i]);
        tiff_buffer_add_byte(out, '\t');
    }
    tiff_buffer_printf(out, "%s\t", image->has_pixels ? image->layout.dtype : "");
    add_value_name(out, image->ifd, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_NONE);
    add_value_name(out, image->ifd, TIFF_TAG_PHOTOMETRIC,
                   image->has_layout ? image->layout.photometric : UINT64_MAX);
    if (!image->has_pixels)
        tiff_escape_message(out, image->no_pixels.message);
}

static bool add_file(struct volume *volume, const char *cell, struct tiff_buffer *out,
                     struct tiff_error *error)
{
    struct tiff_file *file = volume->file;
    const tiff_dir_list *pages = tiff_tree_pages(file, error);
    TIFF_AUTO_IMAGE *image = pages && pages->count ? tiff_image_load(pages->items[0], error) : NULL;
    if (!pages || (pages->count && !image))
        return false;
    tiff_buffer_printf(out, "%s\t%ju\t%s\t%s\t%zu\t", cell, (uintmax_t)volume->size,
                       file->header.format.bigtiff ? "bigtiff" : "classic", tiff_dialect_id(file->dialects),
                       pages->count);
    if (image)
        add_first_page(out, image);
    else
        tiff_buffer_add_text(out, "\t\t\t\t\t\tno directory can be reached; see its forensics/");
    tiff_buffer_add_byte(out, '\n');
    return true;
}

static void add_unreadable_file(const char *cell, int64_t size, const char *problem, struct tiff_buffer *out)
{
    tiff_buffer_printf(out, "%s\t", cell);
    if (size >= 0)
        tiff_buffer_add_decimal(out, size);
    tiff_buffer_add_text(out, "\t\t\t\t\t\t\t\t\t\t");
    tiff_escape_message(out, problem);
    tiff_buffer_add_byte(out, '\n');
}

const struct index_kind index_of_files = {
    "file\tbytes\tformat\tdialect\tpages\twidth\theight\tsamples\tdtype\tcompression\tphotometric\tproblem\n",
    false, add_file, add_unreadable_file};

struct tag_rows {
    const char *cell;
    struct tiff_buffer *out, page;
};

/* Takes the next line off a text whose lines all end with a newline. */
static struct tiff_span next_line(struct tiff_span *text)
{
    struct tiff_span line =
        tiff_span_head(*text, (const char *)memchr(text->at, '\n', text->size) - text->at);
    *text = tiff_span_from(*text, line.size + 1);
    return line;
}

/* A line of tags.txt is `Name[:TYPE] = value`, and after numbers it may have `  # their names`. */
static bool add_tags_of_dir(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct tag_rows *rows = context;
    struct tiff_buffer *out = rows->out;
    char path[TIFF_PATH_SIZE];
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    rows->page.size = 0;
    if (!image || !tiff_tags_page(image, &rows->page, error))
        return false;
    tiff_dir_path(dir, path);
    for (struct tiff_span text = tiff_span_of(&rows->page); text.size && *text.at != '#';) {
        struct tiff_span line = next_line(&text), value = tiff_span_from(line, strcspn(line.at, "=") + 2);
        if (*value.at != '"')
            value = tiff_span_trim(tiff_span_head(value, strcspn(value.at, "#\n")));
        const struct tiff_span cells[] = {
            {rows->cell, strlen(rows->cell)}, {path, strlen(path)}, {line.at, strcspn(line.at, ": ")}, value};
        for (size_t i = 0; i < TIFF_LENGTH(cells); i++) {
            tiff_buffer_add(out, cells[i].at, cells[i].size);
            tiff_buffer_add_byte(out, i + 1 < TIFF_LENGTH(cells) ? '\t' : '\n');
        }
    }
    return true;
}

static bool add_tags(struct volume *volume, const char *cell, struct tiff_buffer *out,
                     struct tiff_error *error)
{
    struct tag_rows rows = {cell, out, {0}};
    bool done = tiff_tree_walk(volume->file, add_tags_of_dir, &rows, error);
    tiff_buffer_free(&rows.page);
    return done;
}

const struct index_kind index_of_tags = {"file\tpath\ttag\tvalue\n", false, add_tags, NULL};

static bool add_table(struct volume *volume, const char *path, const char *cell, struct tiff_buffer *out,
                      struct tiff_error *error)
{
    struct node node;
    TIFF_AUTO_BUFFER table = {0};
    if (!node_resolve(root_of(volume), path, &node, error) || !node_read(&node, &table, error))
        return false;
    struct tiff_span text = tiff_span_of(&table);
    for (next_line(&text); text.size;) {
        struct tiff_span line = next_line(&text);
        tiff_buffer_printf(out, "%s\t%.*s\n", cell, (int)line.size, line.at);
    }
    return true;
}

static bool add_findings(struct volume *volume, const char *cell, struct tiff_buffer *out,
                         struct tiff_error *error)
{
    return add_table(volume, "forensics/findings.tsv", cell, out, error);
}

static bool add_deep_findings(struct volume *volume, const char *cell, struct tiff_buffer *out,
                              struct tiff_error *error)
{
    return add_table(volume, "forensics/deep/findings.tsv", cell, out, error);
}

static bool add_hashes(struct volume *volume, const char *cell, struct tiff_buffer *out,
                       struct tiff_error *error)
{
    return add_table(volume, "forensics/deep/hashes.tsv", cell, out, error);
}

static void add_unreadable_finding(const char *cell, int64_t size TIFF_UNUSED, const char *problem,
                                   struct tiff_buffer *out)
{
    tiff_buffer_printf(out, "%s\terror\tunreadable\t\t0\t", cell);
    tiff_escape_message(out, problem);
    tiff_buffer_add_byte(out, '\n');
}

#define FINDINGS_HEADER "file\tseverity\tcode\tpath\toffset\tmessage\n"
const struct index_kind index_of_findings = {FINDINGS_HEADER, false, add_findings, add_unreadable_finding};
const struct index_kind index_of_deep_findings = {FINDINGS_HEADER, true, add_deep_findings,
                                                  add_unreadable_finding};
const struct index_kind index_of_hashes = {"file\tpath\tsha256\n", true, add_hashes, NULL};
