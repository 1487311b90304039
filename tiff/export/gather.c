/* Follows pointers from the first directory, and notes all that each directory refers to. */
#include "tiff/base/interrupt.h"
#include "tiff/base/map.h"
#include "tiff/dialect/dialect.h"
#include "tiff/export/plan.h"
#include "tiff/ifd/value.h"
#include "tiff/image/byte_refs.h"

enum { BATCH = 256, SPARE_BYTES = 16 << 20, MAX_GROWTH = 8 };

struct gathering {
    struct tiff_export *plan;
    bool one_page;
    size_t root_count;              /* with `one_page`: the image, and its mask if it has one */
    bool one_block;                 /* readers take the uncompressed pages as one block */
    const struct tiff_image *image; /* whose data is being added */
    bool omits_segments;            /* of that image */
    uint64_t data_count;            /* references so far */
    unsigned depth;                 /* of the directory whose pointers are being followed */
    uint64_t dir_bytes;             /* bytes of directories so far */
    struct tiff_map indexes;        /* from a directory's id to its index plus 1 */
};

struct pointer {
    const struct tiff_dir *from;
    const struct tiff_entry *entry; /* NULL for the pointer to the next directory */
    uint64_t offset;
};

static bool past_a_limit(uint64_t offset, struct tiff_error *error)
{
    return tiff_fail(error, EFBIG,
                     "the directory at offset %ju is past the limit on directories or their nesting, and "
                     "would be lost; keep the original",
                     (uintmax_t)offset);
}

/* Adds the directory to the plan unless it is there. */
static bool include(struct gathering *self, struct tiff_dir *dir, unsigned depth, uint32_t *index,
                    struct tiff_error *error)
{
    struct tiff_export *plan = self->plan;
    uintptr_t place = (uintptr_t)tiff_map_get(&self->indexes, dir->id);
    *index = place ? place - 1 : plan->dirs.count;
    if (place)
        return true;
    if (depth > TIFF_MAX_DEPTH)
        return past_a_limit(dir->offset, error);
    return tiff_vector_add(&plan->dirs, ((struct tiff_planned_dir){.dir = dir, .depth = depth}), error) &&
           tiff_map_add(&self->indexes, dir->id, (void *)(uintptr_t)plan->dirs.count, error);
}

/* Whether the tree follows this pointer too, unless a limit stops it. */
static bool is_in_tree(struct pointer pointer)
{
    const struct tiff_entry *entry = pointer.entry;
    if (pointer.from->orphan || !entry)
        return !pointer.from->orphan;
    return !entry->repeat &&
           (entry->code == TIFF_TAG_SUB_IFDS || (entry->count == 1 && tiff_points_to_children(entry->code)));
}

/* A directory that the tree has no name for, such as a private one, is taken as an orphan. */
static bool find_dir(struct pointer pointer, struct tiff_dir **found, struct tiff_error *error)
{
    struct tiff_file *file = pointer.from->file;
    struct tiff_error cause = {.code = ENOENT};
    bool whole;
    *found = pointer.offset ? tiff_tree_at(file, pointer.offset) : NULL;
    if (*found)
        return true;
    if (!tiff_ifd_fits(file->source, file->header.format, pointer.offset, &whole, error))
        return false;
    if (whole && !is_in_tree(pointer))
        *found = tiff_tree_orphan(file, pointer.offset, TIFF_DIR_SUB, &cause);
    if (*found || !whole)
        return true;
    if (cause.code != ENOENT)
        return tiff_fail_as(error, &cause);
    return past_a_limit(pointer.offset, error);
}

static bool is_ancestor(const struct tiff_dir *ancestor, const struct tiff_dir *dir)
{
    while (dir && dir != ancestor)
        dir = dir->parent;
    return dir != NULL;
}

/* Loops are cut, and pages are reached only through the main chain. Shared children stay shared. */
static bool is_followed(const struct gathering *self, const struct tiff_dir *from, bool as_next,
                        const struct tiff_dir *to)
{
    bool back_in_chain = as_next && to->parent == from->parent && to->kind == from->kind && !from->orphan &&
                         to->number <= from->number;
    if (back_in_chain || is_ancestor(to, from))
        return false;
    if (to->kind == TIFF_DIR_PAGE)
        return !self->one_page && as_next && from->kind == TIFF_DIR_PAGE;
    /* A chain of SubIFDs may go on to those of another page. */
    return !(self->one_page || self->plan->inspect) || !as_next || to->parent == from->parent || to->orphan;
}

static bool add_target(struct gathering *self, struct pointer pointer, struct tiff_error *error)
{
    struct tiff_export *plan = self->plan;
    uint32_t index = TIFF_EXPORT_NO_TARGET;
    struct tiff_dir *to;
    return find_dir(pointer, &to, error) &&
           (!to || !is_followed(self, pointer.from, !pointer.entry, to) ||
            include(self, to, self->depth + (pointer.entry != NULL), &index, error)) &&
           tiff_vector_add(&plan->targets, index, error);
}

static bool add_children(struct gathering *self, const struct tiff_image *image,
                         const struct tiff_entry *entry, struct tiff_error *error)
{
    for (uint64_t first = 0; first < entry->count; first += BATCH) {
        uint64_t offsets[BATCH];
        size_t count = tiff_min(BATCH, entry->count - first);
        if (!tiff_entry_integers(image->ifd, entry, first, count, offsets, error))
            return false;
        for (size_t i = 0; i < count; i++)
            if (!add_target(self, (struct pointer){image->dir, entry, offsets[i]}, error))
                return false;
    }
    return true;
}

static bool check_narrowing(const struct tiff_export *plan, const struct tiff_ifd *ifd,
                            const struct tiff_entry *entry, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER value = {0};
    return tiff_export_type(plan, entry) == entry->type ||
           tiff_export_convert(plan, ifd, entry, &value, error);
}

static bool add_kept_subs(struct gathering *self, const tiff_dir_list *subs, struct tiff_error *error)
{
    uint32_t index;
    for (size_t i = 0; i < subs->count; i++)
        if (tiff_map_get(&self->plan->kept, subs->items[i]->id) &&
            !(include(self, subs->items[i], self->depth + 1, &index, error) &&
              tiff_vector_add(&self->plan->targets, index, error)))
            return false;
    return true;
}

static bool add_entry(struct gathering *self, const struct tiff_image *image, const struct tiff_entry *entry,
                      struct tiff_error *error)
{
    const struct tiff_run value = {.from = entry->offset, .length = entry->size};
    switch (tiff_export_role(self->plan, entry)) {
    case TIFF_ROLE_VALUE:
        return tiff_runs_add(&self->plan->values, value, error);
    case TIFF_ROLE_PINNED:
        return tiff_runs_add(&self->plan->pinned, value, error);
    case TIFF_ROLE_CHILDREN:
        return tiff_export_is_bare(self->plan) ? add_kept_subs(self, &image->dir->children->subs, error)
                                               : add_children(self, image, entry, error);
    case TIFF_ROLE_CONVERTED:
        return check_narrowing(self->plan, image->ifd, entry, error);
    default:
        return true;
    }
}

/* The pages' segments come first, in order, whatever their order in the source. Readers of old-style JPEG may
 * run on from one block into the next, so blocks that touch stay together. */
static bool add_ref(const struct tiff_byte_ref *ref, void *context, struct tiff_error *error)
{
    struct gathering *self = context;
    struct tiff_export *plan = self->plan;
    const uint64_t size = plan->file->source->size, length = tiff_clip(ref->offset, ref->length, size);
    if (ref->kind == TIFF_REF_FREE || ref->offset < tiff_header_size(plan->file->header.format) || !length)
        return true;
    if (ref->kind == TIFF_REF_SEGMENT && self->omits_segments)
        return true;
    const unsigned compression = self->image->layout.compression;
    const bool is_segment = ref->kind == TIFF_REF_SEGMENT, early = is_segment && self->depth == 0;
    const struct tiff_run run = {.from = ref->offset,
                                 .length = length,
                                 .order = ++self->data_count + (early ? 0 : TIFF_RUN_LATE),
                                 .continues = is_segment && compression == TIFF_COMPRESSION_NONE &&
                                              (ref->index > 0 || (early && self->one_block)),
                                 .joins = compression == TIFF_COMPRESSION_OLD_JPEG};
    plan->ends_open |= ref->offset + length == size && (ref->guessed || length < ref->length);
    return tiff_runs_add(&plan->data, run, error);
}

/* Only chains have a next directory: the pointer after an Exif directory means nothing. */
static bool add_next(struct gathering *self, size_t index, struct tiff_error *error)
{
    const struct tiff_image *image = self->image;
    if (index < self->root_count)
        return tiff_vector_add(&self->plan->targets,
                               index + 1 < self->root_count ? index + 1 : TIFF_EXPORT_NO_TARGET, error);
    return add_target(self,
                      (struct pointer){image->dir, NULL,
                                       image->dir->kind < TIFF_DIR_SUB || tiff_export_is_bare(self->plan)
                                           ? 0
                                           : image->ifd->next},
                      error);
}

/* Directories that overlap, or share a long list of offsets, could turn a small file into a huge export. */
static bool count_dir_bytes(struct gathering *self, uint64_t length, struct tiff_error *error)
{
    self->dir_bytes = tiff_add(self->dir_bytes, length);
    return self->dir_bytes <= tiff_add(tiff_mul(self->plan->file->source->size, MAX_GROWTH), SPARE_BYTES) ||
           tiff_fail(error, EFBIG,
                     "the directories share so many bytes that, written separately, they would be over %d "
                     "times the file's size; copy single pages",
                     MAX_GROWTH);
}

static bool add_dir(struct gathering *self, size_t index, struct tiff_error *error)
{
    struct tiff_export *plan = self->plan;
    TIFF_AUTO_IMAGE *image = tiff_image_load(plan->dirs.items[index].dir, error);
    if (!image || !tiff_export_check_image(plan, image, error))
        return false;
    if (plan->inspect && !plan->inspect(plan, &plan->dirs.items[index], image, error))
        return false;
    if (plan->amend && !plan->amend(plan, index, image, error))
        return false;
    self->omits_segments = plan->dirs.items[index].own_segments != NULL;
    if (self->one_page && index < self->root_count &&
        !(plan->dirs.items[index].amended = tiff_export_amend(plan, image, error)))
        return false;
    const struct tiff_ifd *ifd =
        plan->dirs.items[index].amended ? plan->dirs.items[index].amended : image->ifd;
    self->image = image;
    self->depth = plan->dirs.items[index].depth;
    plan->dirs.items[index].first_target = plan->targets.count;
    plan->dirs.items[index].length = tiff_export_dir_length(plan, ifd);
    if (!count_dir_bytes(self, plan->dirs.items[index].length, error))
        return false;
    for (size_t i = 0; i < ifd->count; i++)
        if (!add_entry(self, image, &ifd->entries[ifd->by_code[i]], error))
            return false;
    return add_next(self, index, error) &&
           (tiff_export_is_bare(plan) || tiff_byte_refs_visit_data(image, add_ref, self, error));
}

static bool start_page(struct gathering *self, struct tiff_dir *first, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(first, error);
    struct tiff_dir *mask;
    uint32_t index;
    if (!image || !tiff_export_find_mask(image, &mask, error) ||
        (mask && !include(self, mask, 0, &index, error)))
        return false;
    self->root_count = self->plan->dirs.count;
    return true;
}

static bool start_file(struct gathering *self, struct tiff_error *error)
{
    struct tiff_export *plan = self->plan;
    struct tiff_vendor_blocks blocks = {0};
    struct tiff_head head;
    bool done = true;
    uint32_t index;
    for (size_t i = 0; done && i < plan->chain.count; i++)
        done = include(self, plan->chain.items[i], 0, &index, error);
    self->root_count = plan->chain.count;
    TIFF_EACH_DIALECT (dialect, tiff_export_is_bare(plan) ? 0 : plan->file->dialects) {
        self->one_block |= dialect->hidden_frames != NULL;
        if (done && dialect->head_is_pinned)
            done = tiff_head_read(plan->file, &head, error) && dialect->head_blocks(&head, &blocks, error);
    }
    for (size_t i = 0; done && i < blocks.ranges.count; i++) {
        const struct tiff_vendor_block *block = &blocks.ranges.items[i];
        done = tiff_runs_add(&plan->pinned,
                             (struct tiff_run){.from = block->offset, .length = block->end - block->offset},
                             error);
    }
    free(blocks.ranges.items);
    return done;
}

bool tiff_export_gather(struct tiff_export *plan, struct tiff_dir *first, bool one_page,
                        struct tiff_error *error)
{
    struct gathering self = {.plan = plan, .one_page = one_page};
    uint32_t index;
    bool done = include(&self, first, 0, &index, error) &&
                (one_page ? start_page(&self, first, error) : start_file(&self, error));
    for (size_t i = 0; done && i < plan->dirs.count; i++)
        done = tiff_may_continue(error) && add_dir(&self, i, error);
    tiff_map_free(&self.indexes);
    tiff_runs_merge(&plan->data);
    tiff_runs_merge(&plan->values);
    tiff_runs_merge(&plan->pinned);
    return done;
}
