/* The file is a head, the pieces and a tail. The head ends with an IDAT of zlib's header alone, and the tail
 * starts with one of zlib's checksum alone. A piece is an IDAT of one stored block. Pieces end at multiples
 * of PIECE_SIZE in the file, as the kernel's reads do, so a read seldom needs a pixel beyond its own. */
#include "tiff/view/png.h"

#include <zlib.h>

#include "config.h"
#include "tiff/bytes.h"
#include "tiff/memo.h"

#if HAVE_LIBDEFLATE
#include <libdeflate.h>
#define update_crc libdeflate_crc32
#define update_adler libdeflate_adler32
#else
#define update_crc crc32
#define update_adler adler32
#endif

enum {
    CHUNK_START = 8, /* length and type */
    CRC_SIZE = 4,
    CHUNK_FRAME = CHUNK_START + CRC_SIZE,
    BLOCK_HEADER = 5,
    LARGEST_BLOCK = 65535,
    PIECE_START = CHUNK_START + BLOCK_HEADER,
    PIECE_FRAME = PIECE_START + CRC_SIZE,
    PIECE_SIZE = 16 << 10,
    PIECE_DATA = PIECE_SIZE - PIECE_FRAME,
    LARGEST_PIECE = PIECE_SIZE + PIECE_FRAME, /* the first, where the head leaves it no room */
    PIECES_A_RUN = 8,                         /* whose pixels are fetched at once */
    ADLER_SIZE = 4,
    TAIL_SIZE = CHUNK_FRAME + ADLER_SIZE + CHUNK_FRAME,
    SUMS_KEPT = 1 << 16,
    UNREAD_LIMIT_GIB = 64,
};

static const char signature[] = "\x89PNG\r\n\x1a\n", zlib_header[] = "\x78\x01";
static const char profile_name[] = "ICC profile\0"; /* the second NUL says "Deflate" */

/* The Adler-32 of the pieces, gathered as they are read, in nearly any order. */
struct checksum {
    pthread_mutex_t lock;
    uint64_t pieces; /* that `adler` covers */
    uint32_t adler;
    uint32_t *ahead; /* a ring of later pieces' own sums, each plus 1; 0 if unknown */
};

struct png_view {
    struct tiff_view view;
    struct tiff_png png;
    struct tiff_view *pixels;
    uint64_t line_size, data_size; /* with the filter bytes */
    uint64_t head_size, first_data, piece_count;
    struct tiff_memo head;
    struct checksum checksum;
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

bool tiff_png_check(const struct tiff_png *png, struct tiff_error *error)
{
    if (png->width > TIFF_PNG_MAX_SIDE || png->height > TIFF_PNG_MAX_SIDE ||
        tiff_mul(line_size_of(png), png->height) > INT64_MAX / 2)
        return tiff_fail(error, EFBIG, "%u x %u pixels are more than a PNG can hold; read image.npy",
                         png->width, png->height);
    return true;
}

/* Fills in the length, type and CRC around `size` bytes that are in place. */
static void frame_chunk(uint8_t *chunk, const char *type, size_t size)
{
    tiff_store(chunk, 4, true, size);
    memcpy(chunk + 4, type, 4);
    tiff_store(chunk + CHUNK_START + size, CRC_SIZE, true, update_crc(0, chunk + 4, 4 + size));
}

static void add_chunk(struct tiff_buffer *out, const char *type, const void *data, size_t size)
{
    uint8_t *chunk = tiff_buffer_room(out, CHUNK_FRAME + size);
    if (!chunk)
        return;
    memcpy(chunk + CHUNK_START, data, size);
    frame_chunk(chunk, type, size);
    out->size += CHUNK_FRAME + size;
}

static void store_block_header(uint8_t *out, size_t size, bool last)
{
    out[0] = last;
    tiff_store(out + 1, 2, false, size);
    tiff_store(out + 3, 2, false, ~size);
}

static bool add_profile(const struct tiff_png *png, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER data = {0};
    uint32_t adler = 1;
    tiff_buffer_add(&data, profile_name, sizeof profile_name);
    tiff_buffer_add(&data, zlib_header, 2);
    for (uint64_t done = 0; done < png->profile.length; done += LARGEST_BLOCK) {
        size_t size = tiff_min(LARGEST_BLOCK, png->profile.length - done);
        uint8_t header[BLOCK_HEADER];
        store_block_header(header, size, done + size == png->profile.length);
        tiff_buffer_add(&data, header, sizeof header);
        if (!tiff_source_append_to(png->source, png->profile.offset + done, size, &data, error))
            return false;
        adler = update_adler(adler, data.data + data.size - size, size);
    }
    tiff_buffer_add_integer(&data, ADLER_SIZE, true, adler);
    if (!tiff_buffer_check(&data, error))
        return false;
    add_chunk(out, "iCCP", data.data, data.size);
    return true;
}

static uint64_t profile_chunk_size(const struct tiff_png *png)
{
    uint64_t length = png->profile.length, blocks = tiff_div_up(length, LARGEST_BLOCK);
    return length ? CHUNK_FRAME + sizeof profile_name + 2 + blocks * BLOCK_HEADER + length + ADLER_SIZE : 0;
}

static bool add_head(const struct tiff_png *png, bool with_profile, struct tiff_buffer *out,
                     struct tiff_error *error)
{
    static const uint8_t colour_types[] = {[1] = 0, [2] = 4, [3] = 2, [4] = 6};
    uint8_t header[13] = {[8] = png->depth, [9] = png->palette_size ? 3 : colour_types[png->channels]};
    uint8_t density[9] = {[8] = png->in_metres};
    tiff_store(header, 4, true, png->width);
    tiff_store(header + 4, 4, true, png->height);
    tiff_store(density, 4, true, png->density[0]);
    tiff_store(density + 4, 4, true, png->density[1]);

    tiff_buffer_add_text(out, signature);
    add_chunk(out, "IHDR", header, sizeof header);
    if (with_profile && png->profile.length && !add_profile(png, out, error))
        return false;
    if (png->density[0])
        add_chunk(out, "pHYs", density, sizeof density);
    if (png->palette_size)
        add_chunk(out, "PLTE", png->palette, png->palette_size * sizeof png->palette[0]);
    add_chunk(out, "IDAT", zlib_header, 2);
    return tiff_buffer_check(out, error);
}

static void *make_head(void *context, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER head = {0};
    return add_head(context, true, &head, error) ? tiff_steal(&head.data) : NULL;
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

static void note_sum(struct png_view *self, uint64_t piece, uint32_t adler)
{
    struct checksum *sum = &self->checksum;
    pthread_mutex_lock(&sum->lock);
    if (piece > sum->pieces && piece - sum->pieces < SUMS_KEPT) {
        /* Without the memory, the tail reads the piece again. */
        if (!sum->ahead)
            sum->ahead = calloc(tiff_min(self->piece_count + 1, SUMS_KEPT), sizeof *sum->ahead);
        if (sum->ahead)
            sum->ahead[piece % SUMS_KEPT] = adler + 1;
    }
    for (uint32_t next = piece == sum->pieces ? adler + 1 : 0; next;) {
        sum->adler = adler32_combine(sum->adler, next - 1, (z_off_t)data_length(self, sum->pieces++));
        next = 0;
        if (sum->ahead) {
            next = sum->ahead[sum->pieces % SUMS_KEPT];
            sum->ahead[sum->pieces % SUMS_KEPT] = 0;
        }
    }
    pthread_mutex_unlock(&sum->lock);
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
    store_block_header(out + CHUNK_START, length, piece + 1 == self->piece_count);
    copy_lines(self, run, needed.offset, needed.offset + needed.length,
               data + (needed.offset - data_start(self, piece)));
    frame_chunk(out, "IDAT", BLOCK_HEADER + length);
    if (needed.length == length)
        note_sum(self, piece, update_adler(1, data, length));
}

/* Reads the file from `from` to `to`, which lie within PIECES_A_RUN pieces. */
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
    return file_start(self, tiff_min(piece + PIECES_A_RUN, self->piece_count));
}

static uint64_t summed_so_far(struct png_view *self, uint32_t *adler)
{
    pthread_mutex_lock(&self->checksum.lock);
    uint64_t pieces = self->checksum.pieces;
    *adler = self->checksum.adler;
    pthread_mutex_unlock(&self->checksum.lock);
    return pieces;
}

/* Reads whatever pieces have not been. */
static bool finish_sum(struct png_view *self, uint32_t *adler, struct tiff_error *error)
{
    uint64_t piece = summed_so_far(self, adler);
    if ((self->data_size - data_start(self, piece)) >> 30 >= UNREAD_LIMIT_GIB)
        return tiff_fail(error, EFBIG,
                         "the PNG's closing checksum needs more than %d GiB of pixels that have not been "
                         "read; read the file from its start",
                         UNREAD_LIMIT_GIB);
    TIFF_AUTO_FREE uint8_t *unwanted = tiff_allocate(PIECES_A_RUN, LARGEST_PIECE, error);
    if (!unwanted)
        return false;
    for (; piece < self->piece_count; piece = summed_so_far(self, adler))
        if (!read_run(self, file_start(self, piece), run_end(self, piece), unwanted, error))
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
    frame_chunk(tail, "IDAT", ADLER_SIZE);
    frame_chunk(tail + CHUNK_FRAME + ADLER_SIZE, "IEND", 0);
    memcpy(out, tail + offset, size);
    return true;
}

static bool png_read(struct tiff_view *view, uint64_t offset, uint8_t *out, size_t size,
                     struct tiff_error *error)
{
    struct png_view *self = (struct png_view *)view;
    uint64_t at = offset, end = offset + size, tail = view->size - TAIL_SIZE;
    if (at < self->head_size) {
        const uint8_t *head = tiff_memo_get(&self->head, make_head, free, &self->png, error);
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
    tiff_memo_clear(&self->head);
    free(self->checksum.ahead);
    free(self);
}

struct tiff_view *tiff_view_png(const struct tiff_png *png, struct tiff_view *pixels,
                                struct tiff_error *error)
{
    static const struct tiff_view_ops ops = {.read = png_read, .close = png_close, .thread_safe = true};
    TIFF_AUTO_VIEW *owned = pixels;
    TIFF_AUTO_BUFFER head = {0};
    if (!owned || !tiff_png_check(png, error) || !add_head(png, false, &head, error))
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
        .head_size = head.size + profile_chunk_size(png),
        .checksum = {.lock = PTHREAD_MUTEX_INITIALIZER, .adler = 1},
    };
    tiff_memo_init(&self->head);
    self->first_data = tiff_min(PIECE_SIZE - (self->head_size + PIECE_FRAME) % PIECE_SIZE, self->data_size);
    self->piece_count = 1 + tiff_div_up(self->data_size - self->first_data, PIECE_DATA);
    self->view.size = file_start(self, self->piece_count) + TAIL_SIZE;
    return &self->view;
}
