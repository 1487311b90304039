/* The previews and tags of the pages. Pages with the same directories, tags and layouts share one entry. */
#include "tiff/audit/report/sections.h"
#include "tiff/base/hash.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/map.h"
#include "tiff/ifd/value.h"
#include "tiff/layout/segment_tags.h"
#include "tiff/meta/tag_text/page_print.h"

enum {
    MAX_GROUPS = 256,
    MAX_MEMBERS = 24, /* directories of one page */
    MAX_TAGS = 120,
    LONGEST_VALUE = 600,
    COMPARED_SIZE = 64 << 10,
    FURTHER_PREVIEWS = 7,
    SMALL_SIDE = 96,
    MAX_SECTION_SIZE = 8 << 20,
};

struct variation {
    uint64_t pages;
    struct tiff_dir *first;
};

/* A directory of a group's first page, and how the other pages' values differ from its own. */
struct member {
    struct tiff_image *image;
    struct variation tags[MAX_TAGS];
};

struct group {
    uint64_t signature;
    tiff_page_numbers pages;
    TIFF_VECTOR(struct member) members;
    uint64_t directories;
};

struct section {
    struct tiff_report_job *job;
    const tiff_dir_list *pages;
    TIFF_VECTOR(struct group) groups;
    struct tiff_map disputed; /* a set of directories */
    uint64_t left_out, bytes_left;
    /* While a page is walked. */
    uint64_t signature;
    struct group *group;
    size_t position;
};

static void free_section(struct section *section)
{
    for (size_t i = 0; i < section->groups.count; i++) {
        struct group *group = &section->groups.items[i];
        for (size_t j = 0; j < group->members.count; j++)
            tiff_image_release(group->members.items[j].image);
        free(group->members.items);
        free(group->pages.items);
    }
    free(section->groups.items);
    tiff_map_free(&section->disputed);
}

/* An image that differs from its preview stands alone, so that both are shown. */
static bool add_to_signature(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct section *section = context;
    TIFF_AUTO_IMAGE *image = tiff_may_continue(error) ? tiff_image_load(dir, error) : NULL;
    if (!image)
        return false;
    const struct tiff_layout *layout = &image->layout;
    uint64_t own = tiff_map_get(&section->disputed, dir->id) ? dir->id + UINT64_C(1) : 0;
    const uint64_t facts[] = {dir->kind,      dir->depth,          image->ifd->count,   image->has_pixels,
                              layout->width,  layout->height,      layout->samples,     layout->bits,
                              layout->format, layout->photometric, layout->compression, own};
    section->signature = tiff_hash_bytes(section->signature, facts, sizeof facts);
    for (size_t i = 0; i < tiff_min(image->ifd->count, MAX_TAGS); i++)
        section->signature = tiff_hash(section->signature + image->ifd->entries[i].code + 1);
    return true;
}

/* Pointers and byte counts nearly always differ, and are left out. A value that is too long to read counts as
 * different. */
static bool values_differ(struct section *section, const struct tiff_image *first,
                          const struct tiff_image *other, size_t place)
{
    const struct tiff_entry *a = &first->ifd->entries[place], *b = &other->ifd->entries[place];
    if (a == tiff_segments_entry(first->ifd) || a->code == TIFF_TAG_STRIP_BYTE_COUNTS ||
        a->code == TIFF_TAG_TILE_BYTE_COUNTS || tiff_points_to_children(a->code))
        return false;
    if (a->type != b->type || a->count != b->count || a->state != b->state)
        return true;
    if (a->state != TIFF_ENTRY_OK || a->offset == b->offset || a->size == 0)
        return false;
    if (a->size > tiff_min(COMPARED_SIZE, section->bytes_left))
        return true;
    section->bytes_left -= a->size;
    TIFF_AUTO_BUFFER of_a = {0};
    TIFF_AUTO_BUFFER of_b = {0};
    struct tiff_error cause;
    if (tiff_entry_read(first->ifd, a, &of_a, &cause) && tiff_entry_read(other->ifd, b, &of_b, &cause))
        return memcmp(of_a.data, of_b.data, of_a.size) != 0;
    section->job->out->failed |= cause.code == ENOMEM;
    return true;
}

static bool add_to_group(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct section *section = context;
    struct group *group = section->group;
    size_t position = section->position++;
    group->directories = section->position;
    if (position >= MAX_MEMBERS)
        return true;
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    if (!image)
        return false;
    if (position == group->members.count)
        return tiff_vector_add(&group->members, (struct member){.image = tiff_steal(&image)}, error);
    struct member *member = &group->members.items[position];
    for (size_t i = 0; i < tiff_min(tiff_min(image->ifd->count, member->image->ifd->count), MAX_TAGS); i++)
        if (values_differ(section, member->image, image, i) && !member->tags[i].pages++)
            member->tags[i].first = dir;
    return true;
}

static bool add_page(struct section *section, struct tiff_dir *page, struct tiff_error *error)
{
    section->signature = section->position = 0;
    if (!tiff_dir_walk(page, add_to_signature, section, error))
        return false;
    size_t at = 0;
    while (at < section->groups.count && section->groups.items[at].signature != section->signature)
        at++;
    section->left_out += at == MAX_GROUPS;
    if (at == MAX_GROUPS)
        return true;
    if (at == section->groups.count &&
        !tiff_vector_add(&section->groups, (struct group){.signature = section->signature}, error))
        return false;
    section->group = &section->groups.items[at];
    return tiff_vector_add(&section->group->pages, page->number, error) &&
           tiff_dir_walk(page, add_to_group, section, error);
}

/* Adds the value in a line of tags.txt, which is NAME = VALUE, perhaps with a comment. */
static void add_value(struct tiff_buffer *out, struct tiff_span line)
{
    tiff_take_field(&line, '=');
    line = tiff_span_trim(line);
    size_t size = tiff_span_starts(line, '"') ? line.size : tiff_span_until(line, "#");
    tiff_html_text(out, tiff_span_trim(tiff_span_head(line, size)), LONGEST_VALUE);
    if (size < line.size) {
        tiff_buffer_add_text(out, " (");
        tiff_html_text(out, tiff_span_trim(tiff_span_from(line, size + 1)), LONGEST_VALUE);
        tiff_buffer_add_byte(out, ')');
    }
}

static bool add_variation(struct tiff_report_job *job, struct variation variation, size_t place)
{
    TIFF_AUTO_BUFFER page = {0};
    TIFF_AUTO_IMAGE *image = tiff_image_load(variation.first, job->error);
    if (!image || !tiff_tags_page(image, &page, job->error))
        return false;
    struct tiff_span text = tiff_span_of(&page);
    while (place--)
        tiff_take_field(&text, '\n');
    char path[TIFF_PATH_SIZE];
    tiff_buffer_add_text(job->out, "<small>differs on ");
    tiff_html_count(job->out, variation.pages, "page");
    tiff_buffer_printf(job->out, "; %s has ", tiff_dir_path(variation.first, path));
    add_value(job->out, tiff_take_field(&text, '\n'));
    tiff_buffer_add_text(job->out, "</small>");
    return true;
}

static bool add_tags(struct tiff_report_job *job, const struct member *member)
{
    TIFF_AUTO_BUFFER page = {0};
    if (!tiff_tags_page(member->image, &page, job->error))
        return false;
    struct tiff_span text = tiff_span_of(&page);
    size_t count = member->image->ifd->count;
    char path[TIFF_PATH_SIZE];
    tiff_buffer_printf(job->out, "<table class=tags><thead><tr><th colspan=2>Tags of %s<tbody>\n",
                       tiff_dir_path(member->image->dir, path));
    for (size_t i = 0; i < tiff_min(count, MAX_TAGS); i++) {
        struct tiff_span line = tiff_take_field(&text, '\n');
        tiff_buffer_add_text(job->out, "<tr><td>");
        tiff_html_text(job->out, tiff_span_head(line, tiff_span_until(line, " ")), LONGEST_VALUE);
        tiff_buffer_add_text(job->out, "<td>");
        add_value(job->out, line);
        if (member->tags[i].pages && !add_variation(job, member->tags[i], i))
            return false;
        tiff_buffer_add_byte(job->out, '\n');
    }
    if (count > MAX_TAGS)
        tiff_buffer_printf(job->out, "<tr><td colspan=2 class=aside>%zu more are in <code>tags.txt</code>.\n",
                           count - MAX_TAGS);
    tiff_buffer_add_text(job->out, "</table>\n");
    return tiff_may_continue(job->error);
}

static bool add_member(struct tiff_report_job *job, const struct member *member, uint32_t side)
{
    struct tiff_image *image = member->image;
    tiff_buffer_add_text(job->out, "<div class=image><div>\n");
    if (((image->has_layout || tiff_segments_entry(image->ifd)) && !tiff_report_preview(job, image, side)) ||
        !tiff_report_thumbnails(job, image))
        return false;
    tiff_buffer_add_text(job->out, "</div>\n");
    bool ok = add_tags(job, member);
    tiff_buffer_add_text(job->out, "</div>\n");
    return ok;
}

static bool add_further_previews(const struct section *section, const struct group *group)
{
    struct tiff_report_job *job = section->job;
    size_t others = group->pages.count - 1, count = tiff_min(others, FURTHER_PREVIEWS);
    if (!count || !group->members.items[0].image->has_pixels)
        return true;
    tiff_buffer_add_text(job->out, "<div class=strip>\n");
    for (size_t i = 1; i <= count; i++) {
        TIFF_AUTO_IMAGE *image =
            tiff_image_load(section->pages->items[group->pages.items[i * others / count]], job->error);
        if (!image || !tiff_report_preview(job, image, SMALL_SIDE))
            return false;
    }
    tiff_buffer_add_text(job->out, "</div>\n");
    return true;
}

static bool add_group(const struct section *section, const struct group *group, uint32_t side, size_t end)
{
    struct tiff_buffer *out = section->job->out;
    const struct tiff_image *first = group->members.items[0].image;
    tiff_buffer_add_text(out, "<h3>");
    tiff_html_pages(out, &group->pages);
    tiff_buffer_add_text(out, " <small>");
    if (group->pages.count > 1) {
        tiff_html_count(out, group->pages.count, "alike page");
        tiff_buffer_add_text(out, first->has_layout ? " of " : "");
    }
    if (first->has_layout)
        tiff_buffer_printf(out, "%u &times; %u pixels", first->layout.width, first->layout.height);
    tiff_buffer_add_text(out, "</small></h3>\n");
    size_t shown = 0;
    for (; shown < group->members.count && out->size < end; shown++)
        if (!add_member(section->job, &group->members.items[shown], side))
            return false;
    if (shown < group->directories)
        tiff_buffer_printf(out, "<p class=aside>Not shown: %ju more of this page's directories.</p>\n",
                           (uintmax_t)(group->directories - shown));
    return add_further_previews(section, group);
}

static bool find_groups(struct section *section, struct tiff_error *error)
{
    const tiff_disputed_areas *disputed = &section->job->input->deep->disputed;
    for (size_t i = 0; i < 2 * tiff_min(disputed->count, MAX_GROUPS / 8); i++) {
        struct tiff_dir *dir = i % 2 ? disputed->items[i / 2].preview : disputed->items[i / 2].image;
        if (!tiff_map_add(&section->disputed, dir->id, dir, error))
            return false;
    }
    for (size_t i = 0; i < section->pages->count; i++)
        if (!section->pages->items[i]->removed && !add_page(section, section->pages->items[i], error))
            return false;
    return true;
}

bool tiff_report_images(struct tiff_report_job *job)
{
    struct tiff_file *file = job->input->file;
    TIFF_CLEANUP(free_section)
    struct section section = {.job = job,
                              .pages = tiff_tree_pages(file, job->error),
                              .bytes_left = tiff_add(64 << 20, file->source->size)};
    if (!section.pages || !find_groups(&section, job->error))
        return false;
    size_t members = 0, end = job->out->size + MAX_SECTION_SIZE;
    for (size_t i = 0; i < section.groups.count; i++)
        members += section.groups.items[i].members.count;
    uint32_t side = members <= 12 ? 320 : members <= 48 ? 160 : SMALL_SIDE;
    tiff_buffer_add_text(job->out, "<h2 id=images>Images</h2>\n");
    if (!section.groups.count)
        tiff_buffer_add_text(job->out, "<p class=aside>No page can be reached from the header.</p>\n");
    for (size_t i = 0; i < section.groups.count; i++) {
        if (job->out->size >= end)
            section.left_out += section.groups.items[i].pages.count;
        else if (!add_group(&section, &section.groups.items[i], side, end))
            return false;
    }
    if (section.left_out) {
        tiff_buffer_add_text(job->out, "<p class=aside>Not shown, to keep this report small: ");
        tiff_html_count(job->out, section.left_out, "more page");
        tiff_buffer_add_text(job->out, ". The findings cover them too.</p>\n");
    }
    return true;
}
