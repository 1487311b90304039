#include "tiff/write/remnants.h"

#include <stdio.h>
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/signature.h"
#include "tiff/base/sorted.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/image/byte_refs.h"
#include "tiff/image/segments.h"
#include "tiff/tags/tags.h"

enum { MAX_READ = 16 << 20, MAX_GAPS = 1 << 16, MAX_SEARCHED = 512 << 20 };
enum { MAX_VALUES = 1024, LONGEST_VALUE = 64 << 10, SEGMENT_SAMPLE_SIZE = 64 };

struct tiff_unreferenced_piece {
    uint64_t at, offset; /* in the copy, which is the sort key, and in the file */
};

struct tiff_old_value {
    const struct tiff_dir *dir;
    bool removes_dir;
    uint16_t code, repeat; /* a code of 0 for a part of the first segment */
    uint64_t offset;       /* where it was stored; 0 if in its entry */
    size_t at, size;       /* in `bytes` */
};

void tiff_unreferenced_free(struct tiff_unreferenced *unreferenced)
{
    tiff_buffer_free(&unreferenced->bytes);
    free(unreferenced->pieces.items);
    *unreferenced = (struct tiff_unreferenced){0};
}

void tiff_old_values_free(struct tiff_old_values *old)
{
    tiff_buffer_free(&old->bytes);
    free(old->values.items);
}

static unsigned count_distinct(const uint8_t *bytes, size_t size)
{
    bool seen[UINT8_MAX + 1] = {false};
    unsigned count = 0;
    for (size_t i = 0; i < size; i++) {
        count += !seen[bytes[i]];
        seen[bytes[i]] = true;
    }
    return count;
}

/* How many of the bytes to search for: 0 if they could turn up by chance. A short text must come with its
 * NUL, so that it is not found inside a longer word. */
static size_t telling_size(const uint8_t *bytes, size_t size, bool is_text)
{
    enum { SHORTEST_TEXT = 4, SHORTEST_WITHOUT_NUL = 8, SHORTEST_BINARY = 12, FEWEST_DISTINCT = 4 };
    size_t length = size;
    while (is_text && length > 0 && bytes[length - 1] == 0)
        length--;
    if (length < (is_text ? SHORTEST_TEXT : SHORTEST_BINARY) ||
        count_distinct(bytes, length) < (unsigned)FEWEST_DISTINCT - is_text)
        return 0;
    return length < SHORTEST_WITHOUT_NUL ? (length < size ? length + 1 : 0) : length;
}

/* Reads the bytes, and sets `*added` to them; or to NULL, past the limit. keep_value() keeps them. */
static bool read_value(struct tiff_old_values *old, const struct tiff_dir *dir, struct tiff_extent place,
                       uint8_t **added, struct tiff_error *error)
{
    *added = NULL;
    if (old->values.count == MAX_VALUES) {
        old->skipped = dir;
        return true;
    }
    *added = tiff_buffer_room(&old->bytes, place.length);
    return *added ? tiff_source_read(dir->file->source, place.offset, *added, place.length, error)
                  : tiff_no_memory(error);
}

static bool keep_value(struct tiff_old_values *old, struct tiff_old_value value, struct tiff_error *error)
{
    value.at = old->bytes.size;
    old->bytes.size += value.size;
    return value.size == 0 || tiff_vector_add(&old->values, value, error);
}

static bool add_entry(struct tiff_old_values *old, const struct tiff_dir *dir, const struct tiff_entry *entry,
                      bool removes_dir, struct tiff_error *error)
{
    if (entry->state != TIFF_ENTRY_OK || entry->size <= sizeof(uint32_t) ||
        tiff_byte_refs_use_tag(entry->code) || tiff_pointer_kind(entry->code, entry->type) != 0)
        return true;
    const struct tiff_extent place = {entry->offset, tiff_min(entry->size, LONGEST_VALUE)};
    uint8_t *bytes;
    if (!read_value(old, dir, place, &bytes, error))
        return false;
    const bool is_text = tiff_type_size(entry->type) == 1 && !tiff_type_is_integer(entry->type) &&
                         entry->type != TIFF_TYPE_UNDEFINED;
    return !bytes || keep_value(old,
                                (struct tiff_old_value){dir, removes_dir, entry->code, entry->repeat,
                                                        entry->is_inline ? 0 : entry->offset,
                                                        .size = telling_size(bytes, place.length, is_text)},
                                error);
}

/* The middle of the first segment stands for the pixels. Flat areas are alike in any image. */
static bool add_pixels(struct tiff_old_values *old, struct tiff_image *image, struct tiff_error *error)
{
    const struct tiff_segments *segments = tiff_segments_of(image, error);
    if (!segments)
        return false;
    const struct tiff_place first = tiff_segment_place(segments, 0);
    if (first.length < SEGMENT_SAMPLE_SIZE)
        return true;
    const struct tiff_extent place = {first.offset + (first.length - SEGMENT_SAMPLE_SIZE) / 2,
                                      SEGMENT_SAMPLE_SIZE};
    uint8_t *bytes;
    if (!read_value(old, image->dir, place, &bytes, error))
        return false;
    return !bytes || count_distinct(bytes, place.length) < SEGMENT_SAMPLE_SIZE / 4 ||
           keep_value(old,
                      (struct tiff_old_value){image->dir, true, .offset = place.offset, .size = place.length},
                      error);
}

static bool add_dir(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct tiff_old_values *old = context;
    if (old->skipped || dir->offset == 0)
        return true;
    TIFF_AUTO_IMAGE *image = tiff_may_continue(error) ? tiff_image_load(dir, error) : NULL;
    for (size_t i = 0; image && i < image->ifd->count; i++)
        if (!add_entry(old, dir, &image->ifd->entries[i], true, error))
            return false;
    return image && add_pixels(old, image, error);
}

bool tiff_old_values_add(struct tiff_old_values *old, const struct tiff_rewrite *rewrite,
                         struct tiff_error *error)
{
    if (rewrite->removed || rewrite->replaces)
        return tiff_dir_walk(rewrite->dir, add_dir, old, error);
    const struct tiff_sum_tree *differences = &rewrite->differences;
    for (const struct tiff_sum_item *item = tiff_sum_tree_from(differences, 0, 0); item;
         item = tiff_sum_tree_next(differences, item)) {
        const struct tiff_entry *entry = tiff_ifd_find_repeat(rewrite->stored, item->key, item->subkey);
        if (entry && !add_entry(old, rewrite->dir, entry, false, error))
            return false;
    }
    return true;
}

/* Pieces that are all zeros are dropped. */
static bool load_piece(struct tiff_unreferenced *self, struct tiff_source *source, struct tiff_extent piece,
                       struct tiff_error *error)
{
    const size_t at = self->bytes.size;
    if (piece.length == 0 || !tiff_source_append_to(source, piece.offset, piece.length, &self->bytes, error))
        return piece.length == 0;
    if (tiff_zero_span(self->bytes.data + at, piece.length) == piece.length) {
        self->bytes.size = at;
        return true;
    }
    tiff_buffer_add_byte(&self->bytes, UINT8_MAX); /* so that no text is found across two pieces */
    return tiff_buffer_check(&self->bytes, error) &&
           tiff_vector_add(&self->pieces, ((struct tiff_unreferenced_piece){at, piece.offset}), error);
}

/* A long gap is read at both ends, where a directory's values would have been. */
static bool load_gap(struct tiff_unreferenced *self, struct tiff_source *source, struct tiff_extent gap,
                     uint64_t share, struct tiff_error *error)
{
    if (gap.length <= share)
        return load_piece(self, source, gap, error);
    const size_t before = self->pieces.count;
    if (!load_piece(self, source, (struct tiff_extent){gap.offset, share / 2}, error) ||
        !load_piece(self, source, (struct tiff_extent){tiff_extent_end(gap) - share / 2, share / 2}, error))
        return false;
    self->partial |= self->pieces.count > before;
    return true;
}

/* The frames behind a stack's only directory are in use, although no tag points to them. */
static struct tiff_extent find_hidden_frames(struct tiff_file *file)
{
    struct tiff_dir *dir = tiff_tree_at(file, file->header.first_offset);
    TIFF_AUTO_IMAGE *first = dir ? tiff_image_load(dir, NULL) : NULL;
    struct tiff_frame_stack stack;
    return first && tiff_frame_stack_find(first, &stack)
               ? (struct tiff_extent){stack.offset, tiff_mul(stack.frames, stack.frame_size)}
               : (struct tiff_extent){0};
}

/* The gaps without the hidden frames, and without what edits have put into them since. */
static bool list_gaps(const struct tiff_refcounts *refcounts, struct tiff_file *file, tiff_extents *gaps,
                      struct tiff_error *error)
{
    const struct tiff_extent frames = find_hidden_frames(file);
    for (size_t i = refcounts->gaps.count; i > 0 && gaps->count < MAX_GAPS; i--) {
        struct tiff_extent gap = refcounts->gaps.items[i - 1];
        const uint64_t end = tiff_extent_end(gap);
        uint64_t start = gap.offset - frames.offset < frames.length ? tiff_extent_end(frames) : gap.offset;
        for (;
             start < end &&
             (gap = tiff_coverage_first_gap(&refcounts->references, tiff_extent_between(start, end))).length >
                 0;
             start = tiff_extent_end(gap))
            if (!tiff_vector_add(gaps, gap, error))
                return false;
    }
    return true;
}

static uint64_t size_to_read(const tiff_extents *gaps, uint64_t share)
{
    uint64_t size = 0;
    for (size_t i = 0; i < gaps->count; i++)
        size += tiff_min(gaps->items[i].length, share);
    return size;
}

static bool load(struct tiff_unreferenced *self, const struct tiff_refcounts *refcounts,
                 struct tiff_file *file, struct tiff_error *error)
{
    tiff_extents gaps = {0};
    uint64_t share = MAX_READ;
    bool done = list_gaps(refcounts, file, &gaps, error);
    while (size_to_read(&gaps, share) > MAX_READ)
        share /= 2;
    for (size_t i = gaps.count; done && i > 0; i--)
        done = load_gap(self, file->source, gaps.items[i - 1], share, error);
    self->partial |= gaps.count >= MAX_GAPS && self->pieces.count > 0;
    self->loaded = true;
    free(gaps.items);
    if (!done)
        tiff_unreferenced_free(self);
    return done;
}

static const char *way_out(const struct tiff_file *file)
{
    TIFF_EACH_DIALECT (dialect, file->dialects) {
        if (dialect->no_export)
            return "this kind of file has no compact.tif, so convert its images to a new file before you "
                   "share them";
        if (dialect->no_compact || dialect->head_is_pinned)
            return "each page.tif omits those bytes, but compact.tif cannot for this kind of file";
    }
    return "compact.tif is a copy without those bytes";
}

static void report_found(const struct tiff_old_value *value, const struct tiff_unreferenced *unreferenced,
                         size_t at)
{
    const struct tiff_unreferenced_piece *pieces = unreferenced->pieces.items;
    const struct tiff_unreferenced_piece *piece =
        &pieces[tiff_first_from(pieces, unreferenced->pieces.count, sizeof *pieces, at + 1) - 1];
    char name[TIFF_TAG_NAME_SIZE], part[sizeof "tags/" + TIFF_TAG_NAME_SIZE];
    snprintf(part, sizeof part, "tags/%s", tiff_dir_tag_name(value->dir, value->code, value->repeat, name));
    tiff_report(value->dir, value->code ? part : NULL,
                "%s at offset %ju, in bytes that no tag refers to, such as another editor leaves; %s",
                value->code ? "the old value is erased, but it also stands"
                            : "the pixels are erased, but some of them also stand",
                (uintmax_t)(piece->offset + (at - piece->at)), way_out(value->dir->file));
}

static void report_unsearched(const struct tiff_dir *dir, const char *cause)
{
    tiff_report(dir, NULL,
                "saved, but the bytes that no tag refers to were not all searched for copies of the old "
                "values (%s); %s",
                cause, way_out(dir->file));
}

/* A value that another directory shares has not been erased. One line is enough for a removed directory. */
void tiff_remnants_report(const struct tiff_old_values *old, struct tiff_unreferenced *unreferenced,
                          const struct tiff_refcounts *refcounts)
{
    const struct tiff_dir *unsearched = old->skipped, *reported = NULL;
    const struct tiff_buffer *bytes = &unreferenced->bytes;
    uint64_t searched = 0;
    struct tiff_error error;
    for (size_t i = 0; i < old->values.count; i++) {
        const struct tiff_old_value *value = &old->values.items[i];
        if ((value->removes_dir && value->dir == reported) ||
            (value->offset != 0 &&
             !tiff_coverage_is(&refcounts->references, (struct tiff_extent){value->offset, 1}, 0)))
            continue;
        if (!unreferenced->loaded && !load(unreferenced, refcounts, value->dir->file, &error)) {
            report_unsearched(value->dir, error.message);
            return;
        }
        searched += bytes->size;
        if (unreferenced->partial || searched > MAX_SEARCHED)
            unsearched = value->dir;
        const uint8_t *found =
            bytes->size == 0 || searched > MAX_SEARCHED
                ? NULL
                : memmem(bytes->data, bytes->size, old->bytes.data + value->at, value->size);
        if (found) {
            report_found(value, unreferenced, found - bytes->data);
            reported = value->dir;
        }
    }
    if (unsearched && !reported && bytes->size > 0) {
        report_unsearched(unsearched, "there are too many");
        unreferenced->partial = false;
    }
}
