/* The drafts of image.npy and planes/N.raw. */
#include "fs/nodes/pixel_edits.h"

#include <string.h>

#include "fs/node/spooled_draft.h"
#include "tiff/codec/codec.h"
#include "tiff/pixels/pack.h"
#include "tiff/pixels/unpack_kernels.h"
#include "tiff/view/npy.h"
#include "tiff/write/pixels/contiguous_stack.h"
#include "tiff/write/pixels/npy_header.h"
#include "tiff/write/pixels/pixels.h"
#include "tiff/write/pixels/stored.h"

struct samples_draft {
    struct spooled_draft base;
    struct tiff_image *image; /* as it was when opened: for its size and its kind of samples */
    int sample;               /* TIFF_ALL_SAMPLES for image.npy */
    uint64_t samples_size;
    size_t start;     /* of the samples, as the header that has been written says */
    bool knows_start; /* else that header is not complete */
};

/* The draft's changes, as the core takes them. */
struct draft_patch {
    struct tiff_patch patch;
    const struct samples_draft *draft;
    size_t pixel_size;
};

static bool has_header(const struct samples_draft *self)
{
    return self->sample == TIFF_ALL_SAMPLES;
}

static bool refuse_size(const struct samples_draft *self, const char *verb, uint64_t size,
                        struct tiff_error *error)
{
    const struct tiff_layout *layout = &self->image->layout;
    return tiff_fail(error, EINVAL,
                     "it %s %ju bytes, and must have %ju for %u x %u pixels of %s; an edit cannot change the "
                     "size (dd needs conv=notrunc)",
                     verb, (uintmax_t)size, (uintmax_t)(self->start + self->samples_size), layout->width,
                     layout->height, layout->dtype);
}

static bool check_end(const struct samples_draft *self, uint64_t end, struct tiff_error *error)
{
    uint64_t start = self->knows_start ? self->start : TIFF_NPY_MAX_HEADER_SIZE;
    return end <= start + self->samples_size || refuse_size(self, "would have", end, error);
}

/* Judges the header by the draft's first `size` bytes. */
static bool read_header(struct samples_draft *self, uint64_t size, struct tiff_error *error)
{
    uint8_t header[TIFF_NPY_MAX_HEADER_SIZE];
    size_t start = 0;
    self->knows_start = false;
    /* In steps, so as not to need the samples that follow, which may be damaged. */
    for (size_t done = 0; !start && done < tiff_min(size, sizeof header);) {
        size_t step = tiff_min(size - done, TIFF_NPY_HEADER_SIZE / 8);
        if (!spooled_draft_read(&self->base.draft, done, header + done, step, error))
            return false;
        done += step;
        if (!tiff_npy_check_header(&self->image->layout, header, done, &start, error))
            return false;
    }
    self->knows_start = start > 0;
    self->start = start > 0 ? start : TIFF_NPY_HEADER_SIZE;
    return true;
}

/* Judges the samples that lie wholly within a write. The others are judged when they are saved. */
static bool check_values(const struct samples_draft *self, uint64_t offset, const uint8_t *bytes, size_t size,
                         struct tiff_error *error)
{
    const struct tiff_layout *layout = &self->image->layout;
    if (!self->knows_start || offset + size <= self->start)
        return true;
    uint64_t first = tiff_div_up(tiff_max(offset, self->start) - self->start, layout->sample_size);
    uint64_t end = (offset + size - self->start) / layout->sample_size;
    return first >= end ||
           tiff_pack_check(layout, self->sample, first, end - first,
                           bytes + (self->start + first * layout->sample_size - offset), error);
}

static bool write_samples(struct draft *draft, uint64_t offset, const uint8_t *bytes, size_t size,
                          struct tiff_error *error)
{
    struct samples_draft *self = (struct samples_draft *)draft;
    struct spooled *changes = &self->base.changes;
    uint64_t end = tiff_add(offset, size);
    if (offset < self->start)
        self->knows_start = false;
    if (!check_end(self, end, error) || !spooled_write(changes, offset, bytes, size, error))
        return false;
    /* A hole before the write may yet be filled, so the header is not judged across one. */
    bool judges_header = !self->knows_start && !spooled_has_hole_before(changes, offset);
    return (!judges_header || read_header(self, end, error)) && check_end(self, end, error) &&
           check_values(self, offset, bytes, size, error);
}

static bool truncate_samples(struct draft *draft, uint64_t size, struct tiff_error *error)
{
    struct samples_draft *self = (struct samples_draft *)draft;
    if (size < self->start)
        self->knows_start = false;
    return check_end(self, size, error) && spooled_truncate(&self->base.changes, size, error);
}

static uint64_t offset_of(const struct draft_patch *self, uint32_t x, uint32_t y)
{
    return self->draft->start + ((uint64_t)y * self->draft->image->layout.width + x) * self->pixel_size;
}

static bool patch_covers(const struct tiff_patch *patch, struct tiff_rect rect)
{
    const struct draft_patch *self = (const struct draft_patch *)patch;
    const struct spooled *changes = &self->draft->base.changes;
    uint64_t first = offset_of(self, rect.x, rect.y);
    if (spooled_covers(changes, first,
                       offset_of(self, rect.x + rect.width, rect.y + rect.height - 1) - first))
        return true;
    for (uint32_t i = 0; i < rect.height; i++)
        if (!spooled_covers(changes, offset_of(self, rect.x, rect.y + i), rect.width * self->pixel_size))
            return false;
    return true;
}

/* For one sample, where the draft has them all. */
static bool apply_interleaved(const struct draft_patch *self, int sample, struct tiff_rect rect, uint8_t *out,
                              struct tiff_error *error)
{
    size_t size = self->draft->image->layout.sample_size, stride = self->pixel_size;
    TIFF_AUTO_FREE uint8_t *row = tiff_allocate_zeroed(rect.width * stride + TIFF_CODEC_SLACK, 1, error);
    if (!row)
        return false;
    const struct spooled *changes = &self->draft->base.changes;
    for (uint32_t i = 0; i < rect.height; i++, out += rect.width * size) {
        uint64_t offset = offset_of(self, rect.x, rect.y + i);
        if (!spooled_covers(changes, offset, rect.width * stride))
            for (size_t x = 0; x < rect.width; x++)
                memcpy(row + x * stride + sample * size, out + x * size, size);
        if (!spooled_apply(changes, offset, row, rect.width * stride, error))
            return false;
        tiff_copy_strided(out, size, row + sample * size, stride, size, rect.width);
    }
    return true;
}

static bool patch_apply(const struct tiff_patch *patch, int sample, struct tiff_rect rect, uint8_t *pixels,
                        struct tiff_error *error)
{
    const struct draft_patch *self = (const struct draft_patch *)patch;
    if (sample != patch->sample)
        return apply_interleaved(self, sample, rect, pixels, error);
    /* Whole rows follow each other in the draft too. */
    uint32_t rows = rect.width == self->draft->image->layout.width ? rect.height : 1;
    size_t size = rect.width * self->pixel_size * rows;
    for (uint32_t i = 0; i < rect.height; i += rows, pixels += size)
        if (!spooled_apply(&self->draft->base.changes, offset_of(self, rect.x, rect.y + i), pixels, size,
                           error))
            return false;
    return true;
}

/* A run of pixels is the end of a row, whole rows, and the start of a row. */
static bool add_run(tiff_areas *areas, uint64_t first, uint64_t end, uint32_t width, struct tiff_error *error)
{
    while (first < end) {
        uint32_t x = first % width, rows = x == 0 ? (end - first) / width : 0;
        struct tiff_rect rect = {x, first / width, tiff_min(width - x, end - first), tiff_max(rows, 1)};
        if (!tiff_areas_add(areas, rect, error))
            return false;
        first += (uint64_t)rect.width * rect.height;
    }
    return true;
}

static bool list_areas(struct draft_patch *self, struct tiff_error *error)
{
    const struct samples_draft *draft = self->draft;
    struct tiff_extent change = {draft->start, 0};
    while ((change = spooled_next_change(&draft->base.changes, tiff_extent_end(change))).length > 0)
        if (!add_run(&self->patch.areas, (change.offset - draft->start) / self->pixel_size,
                     tiff_div_up(tiff_extent_end(change) - draft->start, self->pixel_size),
                     draft->image->layout.width, error))
            return false;
    return true;
}

static bool check_whole(struct samples_draft *self, struct tiff_error *error)
{
    const struct spooled *changes = &self->base.changes;
    if (has_header(self) && !read_header(self, changes->size, error))
        return false;
    if (!self->knows_start || changes->size != self->start + self->samples_size)
        return refuse_size(self, "has", changes->size, error);
    uint64_t old_start = self->base.draft_start ? self->base.draft_start : TIFF_NPY_HEADER_SIZE;
    if (has_header(self) && self->start != old_start &&
        !spooled_covers(changes, self->start, self->samples_size))
        return tiff_fail(error, EINVAL,
                         "the header has changed its length, which would shift the samples that are not "
                         "written; write the whole file");
    return true;
}

/* Only `repair` can change these. */
static bool has_same_form(const struct tiff_layout *a, const struct tiff_layout *b)
{
    return a->width == b->width && a->height == b->height && a->samples == b->samples &&
           strcmp(a->dtype, b->dtype) == 0;
}

/* A header of another length stays in the draft, since its writer goes on counting from its end. */
static bool reset_after_commit(struct draft *draft, struct tiff_error *error)
{
    struct samples_draft *self = (struct samples_draft *)draft;
    struct spooled *changes = &self->base.changes;
    uint64_t size = changes->size;
    bool is_shifted = has_header(self) && self->start != TIFF_NPY_HEADER_SIZE;
    uint8_t header[TIFF_NPY_MAX_HEADER_SIZE];
    if (is_shifted && !spooled_draft_read(&self->base.draft, 0, header, self->start, error))
        return false;
    self->base.draft_start = is_shifted ? self->start : 0;
    self->base.node_start = is_shifted ? TIFF_NPY_HEADER_SIZE : 0;
    spooled_reset(changes, size);
    return !is_shifted || spooled_write(changes, 0, header, self->start, error);
}

static bool stage_samples(struct draft *draft, struct tiff_edit *edit, struct tiff_error *error)
{
    struct samples_draft *self = (struct samples_draft *)draft;
    TIFF_AUTO_IMAGE *image = tiff_edit_load(edit, draft->node.dir, error);
    if (!image || !(image->has_pixels || tiff_fail_as(error, &image->no_pixels)))
        return false;
    if (!has_same_form(&image->layout, &self->image->layout))
        return tiff_fail(error, ESTALE,
                         "the image's size or depth has changed since it was opened; open it again");
    struct draft_patch patch = {
        .patch = {.sample = self->sample, .covers = patch_covers, .apply = patch_apply},
        .draft = self,
        .pixel_size = tiff_pixel_size(&image->layout, self->sample)};
    bool saved = check_whole(self, error) && list_areas(&patch, error) &&
                 tiff_pixels_stage(edit, image, &patch.patch, error);
    tiff_areas_free(&patch.patch.areas);
    return saved;
}

static void free_samples(struct draft *draft)
{
    tiff_image_release(((struct samples_draft *)draft)->image);
    spooled_draft_free(draft);
}

static const struct draft_ops samples_ops = {write_samples,      truncate_samples, spooled_draft_read,
                                             spooled_draft_size, stage_samples,    reset_after_commit,
                                             free_samples};

/* What can never be saved is refused at once: a program that maps the file might not hear of it later. */
static struct draft *open_samples(const struct node *node, int sample, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *image = tiff_image_load_pixels(node->dir, error);
    if (!image || !tiff_stored_check_encodable(image, error) ||
        !tiff_contiguous_stack_check(image, tiff_editor_options(node->volume->editor), error))
        return NULL;
    const struct tiff_layout *layout = &image->layout;
    if (sample >= layout->samples)
        return tiff_fail_null(error, ENOENT, "the image has no such plane");
    size_t start = sample == TIFF_ALL_SAMPLES ? TIFF_NPY_HEADER_SIZE : 0;
    uint64_t size = (uint64_t)layout->width * layout->height * tiff_pixel_size(layout, sample);
    struct samples_draft *self =
        (struct samples_draft *)spooled_draft_new(sizeof *self, &samples_ops, node, start + size, error);
    if (!self)
        return NULL;
    self->image = tiff_steal(&image);
    self->base.draft.sample_size = layout->sample_size;
    self->sample = sample;
    self->samples_size = size;
    self->start = start;
    self->knows_start = true;
    return &self->base.draft;
}

struct draft *npy_draft(const struct node *node, struct tiff_error *error)
{
    return open_samples(node, TIFF_ALL_SAMPLES, error);
}

struct draft *plane_draft(const struct node *node, struct tiff_error *error)
{
    return open_samples(node, (int)node->index, error);
}
