/* The new file's bytes: the header, directories made on demand, runs of the source, and zeros between. */
#include "tiff/base/bytes.h"
#include "tiff/base/sorted.h"
#include "tiff/export/forms.h"

enum { SMALLEST_LOAN = 16 << 10 };

struct export_view {
    struct tiff_view view;
    struct tiff_export *plan;
    struct tiff_buffer header;
    const struct tiff_planned_dir *rendered; /* whose bytes are in `dir_bytes` */
    struct tiff_buffer dir_bytes;
    const struct tiff_planned_segment *cleared; /* whose bytes are in `segment_bytes` */
    struct tiff_buffer segment_bytes;
    struct tiff_image *image; /* of the latest cleared segment */
};

/* What the new file has from some offset on: a run, a directory, a segment, or else zeros. */
struct piece {
    const struct tiff_run *run;
    const struct tiff_planned_dir *dir;
    const struct tiff_planned_segment *segment;
    uint64_t length;
};

static struct piece piece_at(const struct tiff_export *plan, uint64_t offset)
{
    const struct tiff_runs *sets[] = {&plan->placed, &plan->values, &plan->pinned};
    uint64_t next = plan->size;
    for (size_t i = 0; i < TIFF_LENGTH(sets); i++) {
        const struct tiff_run *run = tiff_runs_reaching(sets[i], offset);
        if (run && run->to <= offset)
            return (struct piece){.run = run, .length = run->to + run->length - offset};
        if (run)
            next = tiff_min(next, run->to);
    }
    const size_t later =
        tiff_first_from(plan->segments.items, plan->segments.count, sizeof *plan->segments.items, offset + 1);
    if (later > 0) {
        const struct tiff_planned_segment *segment = &plan->segments.items[later - 1];
        const uint64_t end = segment->to + segment->length + 2 * (uint64_t)plan->frame_size;
        if (offset < end)
            return (struct piece){.segment = segment, .length = end - offset};
    }
    if (later < plan->segments.count)
        next = tiff_min(next, plan->segments.items[later].to);
    const size_t after =
        tiff_first_from(plan->dirs.items, plan->dirs.count, sizeof *plan->dirs.items, offset + 1);
    if (after > 0) {
        const struct tiff_planned_dir *dir = &plan->dirs.items[after - 1];
        if (offset - dir->to < dir->length)
            return (struct piece){.dir = dir, .length = dir->to + dir->length - offset};
    }
    if (after < plan->dirs.count)
        next = tiff_min(next, plan->dirs.items[after].to);
    return (struct piece){.length = next - offset};
}

static bool read_dir(struct export_view *self, const struct tiff_planned_dir *dir, uint64_t offset,
                     uint8_t *out, size_t size, struct tiff_error *error)
{
    if (self->rendered != dir) {
        self->rendered = NULL;
        if (!tiff_export_render_dir(self->plan, dir, &self->dir_bytes, error)) {
            tiff_buffer_free(&self->dir_bytes);
            return false;
        }
        self->rendered = dir;
    }
    memcpy(out, self->dir_bytes.data + (offset - dir->to), size);
    return true;
}

static bool clear_segment(struct export_view *self, const struct tiff_planned_segment *segment,
                          struct tiff_error *error)
{
    const struct tiff_planned_dir *planned = &self->plan->dirs.items[segment->dir];
    uint64_t kept;
    self->cleared = NULL;
    tiff_buffer_free(&self->segment_bytes);
    if (!self->image || self->image->dir != planned->dir) {
        tiff_image_release(self->image);
        self->image = tiff_image_load_pixels(planned->dir, error);
    }
    if (!self->image ||
        !tiff_bare_clear(self->image, planned->clearing, segment->index, &self->segment_bytes, &kept, error))
        return false;
    if (self->segment_bytes.size != segment->length)
        return tiff_fail(error, ESTALE, "another program has changed the file; mount it again");
    self->cleared = segment;
    return true;
}

/* The frame before a segment is its length, and the one after it repeats its last bytes. */
static bool read_segment(struct export_view *self, const struct tiff_planned_segment *segment, uint64_t at,
                         uint8_t *out, size_t size, struct tiff_error *error)
{
    struct tiff_source *source = self->plan->file->source;
    const size_t frame_size = self->plan->frame_size, repeated = tiff_min(frame_size, segment->length);
    uint8_t frame[sizeof(uint32_t)] = {0};
    if (segment->is_cleared) {
        if (self->cleared != segment && !clear_segment(self, segment, error))
            return false;
        memcpy(out, self->segment_bytes.data + at, size);
        return true;
    }
    const size_t leader = tiff_clip(at, size, frame_size);
    const size_t body = tiff_clip(at + leader, size - leader, frame_size + segment->length);
    for (size_t i = 0; i < leader; i++)
        out[i] = (uint8_t)(segment->length >> 8 * (at + i));
    if (body > 0 &&
        !tiff_source_read(source, segment->from + at + leader - frame_size, out + leader, body, error))
        return false;
    if (leader + body == size)
        return true;
    if (!tiff_source_read(source, segment->from + segment->length - repeated, frame, repeated, error))
        return false;
    memcpy(out + leader + body, frame + (at + leader + body - frame_size - segment->length),
           size - leader - body);
    return true;
}

static bool read_piece(struct export_view *self, struct piece piece, uint64_t offset, uint8_t *out,
                       size_t size, struct tiff_error *error)
{
    if (piece.run && piece.run->from >= TIFF_EXPORT_GENERATED) {
        memcpy(out,
               self->plan->generated.data + (piece.run->from - TIFF_EXPORT_GENERATED) +
                   (offset - piece.run->to),
               size);
        return true;
    }
    if (piece.run)
        return tiff_source_read(self->plan->file->source, piece.run->from + (offset - piece.run->to), out,
                                size, error);
    if (piece.dir)
        return read_dir(self, piece.dir, offset, out, size, error);
    if (piece.segment)
        return read_segment(self, piece.segment, offset - piece.segment->to, out, size, error);
    /* The header lies in the zeros before the first piece. */
    size_t header_part = tiff_clip(offset, size, self->header.size);
    if (header_part)
        memcpy(out, self->header.data + offset, header_part);
    memset(out + header_part, 0, size - header_part);
    return true;
}

static bool export_read(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                        struct tiff_error *error)
{
    struct export_view *self = (struct export_view *)view;
    for (size_t done; size; offset += done, out += done, size -= done) {
        struct piece piece = piece_at(self->plan, offset);
        done = tiff_min(size, piece.length);
        if (!read_piece(self, piece, offset, out, done, error))
            return false;
    }
    return true;
}

static bool export_lend(struct tiff_view *view, uint64_t offset, size_t size, struct tiff_loan *loan)
{
    struct piece piece = piece_at(((struct export_view *)view)->plan, offset);
    if (!piece.run || piece.run->from >= TIFF_EXPORT_GENERATED || piece.length < SMALLEST_LOAN)
        return false;
    *loan = (struct tiff_loan){.offset = piece.run->from + (offset - piece.run->to),
                               .size = tiff_min(size, piece.length)};
    return true;
}

static void export_close(struct tiff_view *view)
{
    struct export_view *self = (struct export_view *)view;
    tiff_image_release(self->image);
    tiff_buffer_free(&self->segment_bytes);
    tiff_buffer_free(&self->header);
    tiff_export_release(self->plan);
    tiff_buffer_free(&self->dir_bytes);
    free(self);
}

static void store_header(const struct tiff_export *plan, uint8_t *out)
{
    struct tiff_format format = plan->format;
    unsigned pointer_size = tiff_pointer_size(format);
    out[0] = out[1] = format.big_endian ? 'M' : 'I';
    tiff_store(out + 2, 2, format.big_endian, format.bigtiff ? TIFF_MAGIC_BIG : TIFF_MAGIC_CLASSIC);
    if (format.bigtiff)
        tiff_store(out + 4, 2, format.big_endian, pointer_size);
    tiff_store(out + pointer_size, pointer_size, format.big_endian, plan->dirs.items[0].to);
}

struct tiff_view *tiff_view_export(struct tiff_export *plan, struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {.read = export_read, .close = export_close, .lend = export_lend};
    struct export_view *self = tiff_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (struct export_view){.view = {&ops, plan->size}, .plan = tiff_export_retain(plan)};
    tiff_buffer_add_zeros(&self->header, tiff_header_size(plan->format));
    tiff_buffer_add(&self->header, plan->head.data, plan->head.size);
    if (!tiff_buffer_check(&self->header, error)) {
        export_close(&self->view);
        return NULL;
    }
    store_header(plan, self->header.data);
    return &self->view;
}
