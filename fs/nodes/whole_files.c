/* compact.tif and page.tif. */
#include <string.h>

#include "fs/nodes/incoming.h"
#include "fs/nodes/kinds.h"
#include "tiff/base/escape.h"
#include "tiff/export/export.h"
#include "tiff/image/segments.h"

/* What the volume keeps of compact.tif. */
struct compact {
    struct tiff_export *plan; /* NULL where the file is absent */
};

static bool is_refusal(const struct tiff_error *cause)
{
    return cause->code == ENOTSUP || cause->code == EFBIG;
}

static bool pass_on(const struct tiff_error *cause, struct tiff_error *error)
{
    return is_refusal(cause) ? node_absent(error) : tiff_fail_as(error, cause);
}

static void *make_compact(void *context, struct tiff_error *error)
{
    struct tiff_file *file = context;
    struct tiff_error cause;
    TIFF_AUTO_FREE struct compact *compact = tiff_allocate(1, sizeof *compact, error);
    if (!compact)
        return NULL;
    compact->plan = tiff_export_of_file(file, &cause);
    if (!compact->plan && !is_refusal(&cause))
        return tiff_fail_null_as(error, &cause);
    /* Only all the pages together exceed the limit, so no single info.json can say so. */
    if (!compact->plan && cause.code == EFBIG)
        tiff_report_at(file, "compact.tif", cause.message);
    return tiff_steal(&compact);
}

static void free_compact(void *value)
{
    struct compact *compact = value;
    tiff_export_release(compact->plan);
    free(compact);
}

static struct tiff_export *plan_compact(struct volume *volume, struct tiff_error *error)
{
    const struct compact *compact =
        tiff_lazy_get(&volume->compact, make_compact, free_compact, volume->file, error);
    if (compact && !compact->plan)
        (void)node_absent(error);
    return compact && compact->plan ? tiff_export_retain(compact->plan) : NULL;
}

/* ENOENT where the directory holds no image. */
static bool holds_image(struct tiff_dir *dir, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    if (!image)
        return false;
    return tiff_segments_entry(image->ifd) || tiff_ifd_find(image->ifd, TIFF_TAG_JPEG_INTERCHANGE_FORMAT) ||
           node_absent(error);
}

static struct tiff_export *plan_page(struct tiff_dir *dir, struct tiff_error *error)
{
    struct tiff_error cause;
    if (!holds_image(dir, error))
        return NULL;
    struct tiff_export *plan = tiff_export_of_page(dir, &cause);
    if (!plan)
        (void)pass_on(&cause, error);
    return plan;
}

static struct tiff_view *open_whole(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_EXPORT *plan =
        node->kind == &page_file ? plan_page(node->dir, error) : plan_compact(node->volume, error);
    return plan ? tiff_view_export(plan, error) : NULL;
}

static bool whole_exists(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_VIEW *view = open_whole(node, error);
    return view != NULL;
}

static const char *unless_a_page(const struct node *node)
{
    return node->dir->kind == TIFF_DIR_PAGE
               ? NULL
               : "only a page can be replaced, and this is a SubIFD; save its image.npy, or replace its page";
}

const struct node_kind compact_file = {"compact_file", .exists = whole_exists, .open = open_whole};
const struct node_kind page_file = {"page_file",
                                    .exists = whole_exists,
                                    .open = open_whole,
                                    .read_only = unless_a_page,
                                    .draft = incoming_draft,
                                    .never_mapped = true};

static void add_reason(struct tiff_buffer *json, const char *key, const char *reason)
{
    tiff_buffer_printf(json, ",\n \"%s\": ", key);
    tiff_escape_json(json, reason, strlen(reason));
}

/* Whatever blocks a live page's page.tif also blocks compact.tif, so other pages need not be read. */
bool whole_files_explain(struct tiff_dir *dir, struct tiff_buffer *json, struct tiff_error *error)
{
    struct tiff_error cause;
    if (dir->kind < TIFF_DIR_SUB)
        return true;
    TIFF_AUTO_EXPORT *plan = tiff_export_of_page(dir, &cause);
    if (plan && tiff_export_note(plan))
        add_reason(json, "page_file_note", tiff_export_note(plan));
    if (plan && !dir->orphan && !tiff_export_check_file(dir->file, &cause))
        add_reason(json, "no_compact_file", cause.message);
    if (plan && dir->kind == TIFF_DIR_PAGE && !dir->orphan && dir->offset == dir->file->header.first_offset &&
        !tiff_export_check_cog(dir->file, &cause)) {
        if (!is_refusal(&cause))
            return tiff_fail_as(error, &cause);
        add_reason(json, "no_cog_file", cause.message);
    }
    if (plan)
        return true;
    if (!is_refusal(&cause))
        return pass_on(&cause, error);
    add_reason(json, "no_page_file", cause.message);
    if (!dir->orphan)
        add_reason(json, "no_compact_file", cause.message);
    return true;
}
