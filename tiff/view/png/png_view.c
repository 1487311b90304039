/* The file is a head, the pieces and a tail. The head ends with an IDAT of zlib's header alone, and the tail
 * starts with one of zlib's checksum alone. A piece is an IDAT of one stored block. Pieces end at multiples
 * of PIECE_SIZE in the file, as the kernel's reads do, so a read seldom needs a pixel beyond its own. */
#include "tiff/view/png/png.h"

#include "tiff/base/bytes.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/lazy.h"
#include "tiff/view/png/checksum.h"
#include "tiff/view/png/chunks.h"

enum {
    PIECE_START = CHUNK_START + BLOCK_HEADER,
    PIECE_FRAME = PIECE_START + CRC_SIZE,
    PIECE_SIZE = 16 << 10,
    PIECE_DATA = PIECE_SIZE - PIECE_FRAME,
    LARGEST_PIECE = PIECE_SIZE + PIECE_FRAME, /* the first, where the head leaves it no room */
    PIECES_PER_RUN = 8,                       /* whose pixels are fetched at once */
    TAIL_SIZE = CHUNK_FRAME + ADLER_SIZE + CHUNK_FRAME,
    UNREAD_LIMIT_GIB = 64,
};

struct png_view {
    struct tiff_view view;
    struct tiff_png png;
    struct tiff_view *pixels;
    uint64_t line_size, data_size; /* with the filter bytes */
    uint64_t head_size, first_data, piece_count;
    struct tiff_lazy head;
    struct tiff_png_checksum checksum;
};

/* Pixels that have been fetched. */
struct run {
    uint64_t offset;
    uint8_t *bytes;
};

static uint64_t line_size_of(const struct tiff_png *png)
{
    return (uint64_t)png->width * png->channels * (png->depth / 8) + 1;
}

static bool check_size(const struct tiff_png *png, struct tiff_error *error)
{
    if (png->width > TIFF_PNG_MAX_SIDE || png->height > TIFF_PNG_MAX_SIDE ||
        tiff_mul(line_size_of(png), png->height) > INT64_MAX / 2)
        return tiff_fail(error, EFBIG, "%u x %u pixels are more than a PNG can hold; read image.npy",
                         png->width, png->height);
    return true;
}

static void *make_head(void *context, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER head = {0};
    return tiff_png_add_head(context, &head, error) ? tiff_steal(&head.data) : NULL;
}

/* Where a piece starts in the image data. The one after the last starts at the end. */
static uint64_t data_start(const struct png_view *self, uint64_t piece)
{
    return piece ? tiff_min(self->first_data + (piece - 1) * PIECE_DATA, self->data_size) : 0;
}

static size_t data_length(const struct png_view *self, uint64_t piece)
{
    return data_start(self, piece + 1) - data_start(self, piece);
}

static uint64_t file_start(const struct png_view *self, uint64_t piece)
{
    return self->head_size + piece * PIECE_FRAME + data_start(self, piece);
}

static uint64_t piece_at(const struct png_view *self, uint64_t offset)
{
    uint64_t second = file_start(self, 1);
    return offset < second ? 0 : 1 + (offset - second) / PIECE_SIZE;
}

/* How many bytes of pixels precede this byte of the image data. */
static uint64_t pixels_before(const struct png_view *self, uint64_t data)
{
    return data - tiff_div_up(data, self->line_size);
}

/* The image data from `from` to `to`: pixels, with filter 0 before each row. */
static void copy_lines(const struct png_view *self, struct run run, uint64_t from, uint64_t to, uint8_t *out)
{
    const uint8_t *in = run.bytes + (pixels_before(self, from) - run.offset);
    for (uint64_t column = from % self->line_size; from < to; column = 0) {
        size_t filter = column == 0, size = tiff_min(self->line_size - column, to - from);
        *out = 0;
        memcpy(out + filter, in, size - filter);
        in += size - filter;
        out += size;
        from += size;
    }
}

/* The image data that the file's bytes `from` to `to` depend on, within one piece. */
static struct tiff_extent data_needed(const struct png_view *self, uint64_t piece, uint64_t from, uint64_t to)
{
    uint64_t start = file_start(self, piece) + PIECE_START, length = data_length(self, piece);
    if (to > start + length)
        return (struct tiff_extent){data_start(self, piece), length};
    from = tiff_max(from, start);
    return (struct tiff_extent){data_start(self, piece) + from - start, tiff_max(to, start) - from};
}

/* Makes the piece in `out`, as far as the data that is `needed` goes. */
static void make_piece(struct png_view *self, uint64_t piece, struct run run, struct tiff_extent needed,
                       uint8_t *out)
{
    size_t length = data_length(self, piece);
    uint8_t *data = out + PIECE_START;
    if (needed.length < length)
        memset(data, 0, length);
    tiff_png_block_header(out + CHUNK_START, length, piece + 1 == self->piece_count);
    copy_lines(self, run, needed.offset, needed.offset + needed.length,
               data + (needed.offset - data_start(self, piece)));
    tiff_png_frame_chunk(out, "IDAT", BLOCK_HEADER + length);
    if (needed.length == length)
        tiff_png_checksum_add(&self->checksum, piece, data, length);
}

/* Reads the file from `from` to `to`, which lie within PIECES_PER_RUN pieces. */
static bool read_run(struct png_view *self, uint64_t from, uint64_t to, uint8_t *out,
                     struct tiff_error *error)
{
    uint64_t first = piece_at(self, from), last = piece_at(self, to - 1);
    struct tiff_extent start = data_needed(self, first, from, to), end = data_needed(self, last, from, to);
    uint64_t offset = pixels_before(self, start.offset);
    size_t size = pixels_before(self, end.offset + end.length) - offset;
    TIFF_AUTO_FREE uint8_t *scratch = tiff_allocate(LARGEST_PIECE + size, 1, error);
    if (!scratch)
        return false;
    struct run run = {offset, scratch + LARGEST_PIECE};
    if (size && !tiff_view_read(self->pixels, offset, run.bytes, size, error))
        return false;
    for (uint64_t piece = first; piece <= last; piece++) {
        uint64_t begins = file_start(self, piece), ends = file_start(self, piece + 1);
        uint64_t shown = tiff_max(from, begins);
        bool whole = from <= begins && ends <= to;
        make_piece(self, piece, run, data_needed(self, piece, from, to),
                   whole ? out + (begins - from) : scratch);
        if (!whole)
            memcpy(out + (shown - from), scratch + (shown - begins), tiff_min(to, ends) - shown);
    }
    return true;
}

static uint64_t run_end(const struct png_view *self, uint64_t piece)
{
    return file_start(self, tiff_min(piece + PIECES_PER_RUN, self->piece_count));
}

/* Completes the Adler-32 by reading the pieces that have not been read yet. */
static bool finish_sum(struct png_view *self, uint32_t *adler, struct tiff_error *error)
{
    uint64_t piece = tiff_png_checksum_get(&self->checksum, adler);
    if ((self->data_size - data_start(self, piece)) >> 30 >= UNREAD_LIMIT_GIB)
        return tiff_fail(error, EFBIG,
                         "the PNG's closing checksum needs more than %d GiB of pixels that have not been "
                         "read; read the file from its start",
                         UNREAD_LIMIT_GIB);
    TIFF_AUTO_FREE uint8_t *discarded = tiff_allocate(PIECES_PER_RUN, LARGEST_PIECE, error);
    if (!discarded)
        return false;
    for (; piece < self->piece_count; piece = tiff_png_checksum_get(&self->checksum, adler))
        if (!tiff_may_continue(error) ||
            !read_run(self, file_start(self, piece), run_end(self, piece), discarded, error))
            return false;
    return true;
}

static bool read_tail(struct png_view *self, size_t offset, uint8_t *out, size_t size,
                      struct tiff_error *error)
{
    uint8_t tail[TAIL_SIZE];
    uint32_t adler = 0;
    bool shows_sum = offset < CHUNK_FRAME + ADLER_SIZE && offset + size > CHUNK_START;
    if (shows_sum && !finish_sum(self, &adler, error))
        return false;
    tiff_store(tail + CHUNK_START, ADLER_SIZE, true, adler);
    tiff_png_frame_chunk(tail, "IDAT", ADLER_SIZE);
    tiff_png_frame_chunk(tail + CHUNK_FRAME + ADLER_SIZE, "IEND", 0);
    memcpy(out, tail + offset, size);
    return true;
}

static bool png_read(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                     struct tiff_error *error)
{
    struct png_view *self = (struct png_view *)view;
    uint64_t at = offset, end = offset + size, tail = view->size - TAIL_SIZE;
    if (at < self->head_size) {
        const uint8_t *head = tiff_lazy_get(&self->head, make_head, free, &self->png, error);
        if (!head)
            return false;
        at = tiff_min(end, self->head_size);
        memcpy(out, head + offset, at - offset);
    }
    while (at < tiff_min(end, tail)) {
        uint64_t next = tiff_min(end, run_end(self, piece_at(self, at)));
        if (!read_run(self, at, next, out + (at - offset), error))
            return false;
        at = next;
    }
    return at == end || read_tail(self, at - tail, out + (at - offset), end - at, error);
}

static void png_close(struct tiff_view *view)
{
    struct png_view *self = (struct png_view *)view;
    tiff_view_close(self->pixels);
    tiff_lazy_clear(&self->head);
    tiff_png_checksum_free(&self->checksum);
    free(self);
}

struct tiff_view *tiff_view_png(const struct tiff_png *png, struct tiff_view *pixels,
                                struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {.read = png_read, .close = png_close, .thread_safe = true};
    TIFF_AUTO_VIEW *owned = pixels;
    if (!owned || !check_size(png, error))
        return NULL;
    struct png_view *self = tiff_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (struct png_view){
        .view.ops = &ops,
        .png = *png,
        .pixels = tiff_steal(&owned),
        .line_size = line_size_of(png),
        .data_size = line_size_of(png) * png->height,
        .head_size = tiff_png_head_size(png),
    };
    tiff_lazy_init(&self->head);
    self->first_data = tiff_min(PIECE_SIZE - (self->head_size + PIECE_FRAME) % PIECE_SIZE, self->data_size);
    self->piece_count = 1 + tiff_div_up(self->data_size - self->first_data, PIECE_DATA);
    tiff_png_checksum_init(&self->checksum, self->piece_count);
    self->view.size = file_start(self, self->piece_count) + TAIL_SIZE;
    return &self->view;
}
