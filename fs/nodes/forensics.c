/* forensics/. */
#include "fs/nodes/forensics.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "fs/nodes/kinds.h"
#include "tiff/base/sorted.h"

static void *make_results(void *context TIFF_UNUSED, struct tiff_error *error)
{
    struct forensics_results *results = tiff_allocate(1, sizeof *results, error);
    if (results) {
        tiff_lazy_init(&results->audit);
        tiff_lazy_init(&results->conformance);
        tiff_lazy_init(&results->deep);
        tiff_lazy_init(&results->hashes);
        tiff_lazy_init(&results->report);
    }
    return results;
}

static void free_results(void *value)
{
    struct forensics_results *results = value;
    tiff_lazy_clear(&results->audit);
    tiff_lazy_clear(&results->conformance);
    tiff_lazy_clear(&results->deep);
    tiff_lazy_clear(&results->hashes);
    tiff_lazy_clear(&results->report);
    free(results);
}

struct forensics_results *forensics_results_of(struct volume *volume, struct tiff_error *error)
{
    return tiff_lazy_get(&volume->forensics, make_results, free_results, NULL, error);
}

static void *make_audit(void *file, struct tiff_error *error)
{
    return tiff_audit_new(file, error);
}

static void free_audit(void *audit)
{
    tiff_audit_free(audit);
}

const struct tiff_audit *audit_of(struct volume *volume, struct tiff_error *error)
{
    struct forensics_results *results = forensics_results_of(volume, error);
    return results ? tiff_lazy_get(&results->audit, make_audit, free_audit, volume->file, error) : NULL;
}

static void *make_segment_audit(void *file, struct tiff_error *error)
{
    return tiff_segment_audit_new(file, error);
}

static void free_segment_audit(void *audit)
{
    tiff_segment_audit_free(audit);
}

const struct tiff_segment_audit *segment_audit_of(struct volume *volume, struct tiff_error *error)
{
    struct forensics_results *results = forensics_results_of(volume, error);
    return results ? tiff_lazy_get_interruptible(&results->deep, make_segment_audit, free_segment_audit,
                                                 volume->file, error)
                   : NULL;
}

void forensics_free_text(void *text)
{
    tiff_buffer_free(text);
    free(text);
}

static void *make_conformance(void *file, struct tiff_error *error)
{
    struct tiff_buffer *text = tiff_allocate_zeroed(1, sizeof *text, error);
    if (!text || tiff_conformance(file, text, error))
        return text;
    forensics_free_text(text);
    return NULL;
}

static struct tiff_view *view_of(const struct tiff_buffer *text, struct tiff_error *error)
{
    return tiff_view_of_bytes(text->data, text->size, error);
}

static struct tiff_view *open_map(const struct node *node, struct tiff_error *error)
{
    const struct tiff_audit *audit = audit_of(node->volume, error);
    return audit ? view_of(&audit->map, error) : NULL;
}

static struct tiff_view *open_findings(const struct node *node, struct tiff_error *error)
{
    const struct tiff_audit *audit = audit_of(node->volume, error);
    return audit ? view_of(&audit->findings, error) : NULL;
}

static struct tiff_view *open_deep_findings(const struct node *node, struct tiff_error *error)
{
    const struct tiff_segment_audit *audit = segment_audit_of(node->volume, error);
    return audit ? view_of(&audit->findings, error) : NULL;
}

const struct tiff_buffer *conformance_of(struct volume *volume, struct tiff_error *error)
{
    struct forensics_results *results = forensics_results_of(volume, error);
    return results ? tiff_lazy_get(&results->conformance, make_conformance, forensics_free_text, volume->file,
                                   error)
                   : NULL;
}

static struct tiff_view *open_conformance(const struct node *node, struct tiff_error *error)
{
    const struct tiff_buffer *text = conformance_of(node->volume, error);
    return text ? view_of(text, error) : NULL;
}

/* gaps/ and deep/slack/. A file's index is its offset, which is also its position in the listing. */

static const struct node_kind gaps_folder, gap_file, slack_file;

static const tiff_carvings *carvings_of(const struct node *node, struct tiff_error *error)
{
    if (node->kind == &gaps_folder || node->kind == &gap_file) {
        const struct tiff_audit *audit = audit_of(node->volume, error);
        return audit ? &audit->gaps : NULL;
    }
    const struct tiff_segment_audit *audit = segment_audit_of(node->volume, error);
    return audit ? &audit->slack : NULL;
}

static size_t first_carving_from(const tiff_carvings *carvings, uint64_t offset)
{
    return tiff_first_from(carvings->items, carvings->count, sizeof *carvings->items, offset);
}

static const struct tiff_carving *find_carving(const struct node *node, struct tiff_error *error)
{
    const tiff_carvings *carvings = carvings_of(node, error);
    if (!carvings)
        return NULL;
    size_t at = first_carving_from(carvings, node->index);
    if (at < carvings->count && carvings->items[at].extent.offset == node->index)
        return &carvings->items[at];
    (void)node_absent(error);
    return NULL;
}

static struct node carving_node(const struct node *folder, uint64_t offset)
{
    return (struct node){.volume = folder->volume,
                         .kind = folder->kind == &gaps_folder ? &gap_file : &slack_file,
                         .index = offset};
}

static bool list_carvings(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    const tiff_carvings *carvings = carvings_of(folder, error);
    if (!carvings)
        return false;
    for (size_t i = first_carving_from(carvings, listing->start); i < carvings->count; i++) {
        char name[NODE_NAME_SIZE];
        uint64_t offset = carvings->items[i].extent.offset;
        snprintf(name, sizeof name, "%" PRIu64 ".%s", offset, carvings->items[i].extension);
        if (!listing_add(listing, offset, name, carving_node(folder, offset)))
            break;
    }
    return true;
}

static bool lookup_carving(const struct node *folder, const char *name, struct node *found,
                           struct tiff_error *error)
{
    const char *dot = strchr(name, '.');
    uint64_t offset;
    if (!dot || !node_parse_number(name, dot, &offset))
        return node_absent(error);
    *found = carving_node(folder, offset);
    const struct tiff_carving *carving = find_carving(found, error);
    return carving && (strcmp(dot + 1, carving->extension) == 0 || node_absent(error));
}

static bool carving_extent(const struct node *node, struct tiff_extent *extent, struct tiff_error *error)
{
    const struct tiff_carving *carving = find_carving(node, error);
    if (carving)
        *extent = carving->extent;
    return carving != NULL;
}

/* orphans/ */

static size_t first_orphan_from(const struct tiff_audit *audit, uint64_t offset)
{
    return tiff_first_from(audit->orphans.items, audit->orphans.count, sizeof *audit->orphans.items, offset);
}

static const struct tiff_orphan *find_orphan(struct volume *volume, uint64_t offset, struct tiff_error *error)
{
    const struct tiff_audit *audit = audit_of(volume, error);
    if (!audit)
        return NULL;
    size_t at = first_orphan_from(audit, offset);
    if (at < audit->orphans.count && audit->orphans.items[at].offset == offset)
        return &audit->orphans.items[at];
    (void)node_absent(error);
    return NULL;
}

static bool list_orphans(const struct node *folder, struct listing *listing, struct tiff_error *error)
{
    const struct tiff_audit *audit = audit_of(folder->volume, error);
    if (!audit)
        return false;
    for (size_t i = first_orphan_from(audit, listing->start); i < audit->orphans.count; i++) {
        char name[NODE_NAME_SIZE];
        const struct tiff_orphan *orphan = &audit->orphans.items[i];
        snprintf(name, sizeof name, "%" PRIu64, orphan->offset);
        if (!listing_add(listing, orphan->offset, name, node_in(folder, &directory_folder, orphan->dir, 0)))
            break;
    }
    return true;
}

static bool lookup_orphan(const struct node *folder, const char *name, struct node *found,
                          struct tiff_error *error)
{
    uint64_t offset;
    if (!node_parse_number(name, "", &offset))
        return node_absent(error);
    const struct tiff_orphan *orphan = find_orphan(folder->volume, offset, error);
    if (orphan)
        *found = node_in(folder, &directory_folder, orphan->dir, 0);
    return orphan != NULL;
}

/* The orphan whose root is `dir`, if it matches a live directory. Other directories need no audit. */
static const struct tiff_orphan *version_at(struct volume *volume, const struct tiff_dir *dir,
                                            struct tiff_error *error)
{
    if (dir->orphan && !dir->parent && !dir->removed) {
        const struct tiff_orphan *orphan = find_orphan(volume, dir->offset, error);
        if (!orphan || orphan->match)
            return orphan;
    }
    (void)node_absent(error);
    return NULL;
}

static bool has_changes(const struct node *node, struct tiff_error *error)
{
    return version_at(node->volume, node->dir, error) != NULL;
}

static bool render_changes(const struct node *node, struct tiff_buffer *out, struct tiff_error *error)
{
    const struct tiff_orphan *orphan = version_at(node->volume, node->dir, error);
    return orphan && tiff_orphan_changes(orphan, out, error);
}

const struct node_kind changes_file = {"changes_file", .exists = has_changes, .render = render_changes};

static const struct node_kind map_file = {"map_file", .open = open_map};
static const struct node_kind findings_file = {"findings_file", .open = open_findings};
static const struct node_kind conformance_file = {"conformance_file", .open = open_conformance};
static const struct node_kind gap_file = {"gap_file", .extent = carving_extent};
static const struct node_kind gaps_folder = {"gaps_folder", .lookup = lookup_carving, .list = list_carvings};
static const struct node_kind orphans_folder = {"orphans_folder", .lookup = lookup_orphan,
                                                .list = list_orphans};

static const struct node_kind deep_findings_file = {"deep_findings_file", .open = open_deep_findings};
static const struct node_kind slack_file = {"slack_file", .extent = carving_extent};
static const struct node_kind slack_folder = {"slack_folder", .lookup = lookup_carving,
                                              .list = list_carvings};

static const struct node_child deep_children[] = {
    {"findings.tsv", &deep_findings_file},
    {"hashes.tsv", &hashes_file},
    {"report.html", &report_file},
    {"slack", &slack_folder},
    {NULL, NULL},
};
static const struct node_kind deep_folder = {"deep_folder", .children = deep_children, .costly = true};

static const struct node_child forensics_children[] = {
    {"map.tsv", &map_file}, {"findings.tsv", &findings_file}, {"conformance.txt", &conformance_file},
    {"gaps", &gaps_folder}, {"orphans", &orphans_folder},     {"deep", &deep_folder},
    {NULL, NULL},
};
const struct node_kind forensics_folder = {"forensics_folder", .children = forensics_children, .costly = true,
                                           .reads_all_bytes = true};
