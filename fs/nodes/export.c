/* export/: the whole file in other forms. */
#include "tiff/export/export.h"
#include "fs/nodes/kinds.h"

static const struct node_kind bigtiff_file, classic_file, cog_file, bare_file;

/* The last row stands in for bare.tif in a listing. */
static const struct row {
    const struct node_kind *kind;
    const char *path;
    enum tiff_export_form form;
} rows[] = {{&bigtiff_file, "export/bigtiff.tif", TIFF_EXPORT_BIGTIFF},
            {&classic_file, "export/classic.tif", TIFF_EXPORT_CLASSIC},
            {&cog_file, "export/cog.tif", TIFF_EXPORT_COG},
            {&bare_file, "export/bare.tif", TIFF_EXPORT_BARE},
            {&bare_file, "export/bare.tif", TIFF_EXPORT_BARE_UNMEASURED}};

/* What the volume keeps until the next edit. */
struct exports {
    struct slot {
        struct tiff_lazy lazy; /* of the slot itself, once it is filled in */
        struct tiff_file *file;
        const struct row *row;
        struct tiff_export *plan;
        _Atomic bool is_absent;
    } slots[TIFF_LENGTH(rows)];
};

static void *make_exports(void *file, struct tiff_error *error)
{
    struct exports *self = tiff_allocate_zeroed(1, sizeof *self, error);
    for (size_t i = 0; self && i < TIFF_LENGTH(rows); i++) {
        tiff_lazy_init(&self->slots[i].lazy);
        self->slots[i].file = file;
        self->slots[i].row = &rows[i];
    }
    return self;
}

static void free_exports(void *value)
{
    struct exports *self = value;
    for (size_t i = 0; i < TIFF_LENGTH(rows); i++)
        tiff_lazy_clear(&self->slots[i].lazy);
    free(self);
}

/* The first page's info.json says why a file has no cog.tif at all. Other causes need all the pages. */
static void *fill_slot(void *context, struct tiff_error *error)
{
    struct slot *slot = context;
    struct tiff_error cause;
    const bool is_possible = slot->row->form != TIFF_EXPORT_COG || tiff_export_check_cog(slot->file, &cause);
    slot->plan = is_possible ? tiff_export_as(slot->file, slot->row->form, &cause) : NULL;
    if (!slot->plan && cause.code != ENOTSUP && cause.code != EFBIG)
        return tiff_fail_null_as(error, &cause);
    if (!slot->plan && is_possible)
        tiff_report_at(slot->file, slot->row->path, cause.message);
    slot->is_absent = !slot->plan;
    return slot;
}

static void empty_slot(void *slot)
{
    tiff_export_release(((struct slot *)slot)->plan);
}

static struct tiff_export *find_plan(const struct node *node, bool must_be_readable, struct tiff_error *error)
{
    const struct node compact = node_in(node, &compact_file, NULL, 0);
    struct exports *self =
        compact_file.exists(&compact, error)
            ? tiff_lazy_get(&node->volume->exports, make_exports, free_exports, node->volume->file, error)
            : NULL;
    if (!self)
        return NULL;
    struct slot *slot = self->slots;
    while (slot->row->kind != node->kind)
        slot++;
    slot += node->kind == &bare_file && !must_be_readable && !slot->is_absent;
    if (!tiff_lazy_get_interruptible(&slot->lazy, fill_slot, empty_slot, slot, error))
        return NULL;
    if (!slot->plan)
        (void)node_absent(error);
    return slot->plan;
}

static bool export_exists(const struct node *node, struct tiff_error *error)
{
    return find_plan(node, false, error) != NULL;
}

static struct tiff_view *open_export(const struct node *node, struct tiff_error *error)
{
    struct tiff_export *plan = find_plan(node, true, error);
    return plan ? tiff_view_export(plan, error) : NULL;
}

static const struct node_kind bigtiff_file = {"bigtiff_file", .exists = export_exists, .open = open_export};
static const struct node_kind classic_file = {"classic_file", .exists = export_exists, .open = open_export};
static const struct node_kind cog_file = {"cog_file", .exists = export_exists, .open = open_export};
static const struct node_kind bare_file = {"bare_file", .exists = export_exists, .open = open_export};

static const struct node_child children[] = {
    {"bigtiff.tif", &bigtiff_file},
    {"classic.tif", &classic_file},
    {"cog.tif", &cog_file},
    {"bare.tif", &bare_file},
    {NULL, NULL},
};

const struct node_kind export_folder = {"export_folder", .children = children, .costly = true};
