#include "tiff/codec/jpeg/intervals.h"

#include "tiff/base/bytes.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/vector.h"
#include "tiff/codec/jpeg/stored.h"
#include "tiff/ifd/value.h"

enum { MARKER_SIZE = 2, HEIGHT_FIELD = 4, WIDTH_FIELD = 6, BLOCK_SIDE = 8, LIBRARY_MAX_SIDE = 65500 };
enum { SCANNED_AT_ONCE = 32 << 10, LISTED_AT_ONCE = 1024, MOST_CHECKPOINTS = 1 << 19 };

enum list_state { UNCHECKED, ASCENDING, USELESS };

struct tiff_jpeg_intervals {
    struct tiff_jpeg_strip strip;
    struct tiff_buffer header; /* up to the scan's data, with the size of one interval */
    uint32_t width, height;
    uint64_t count;
    uint64_t longest; /* no interval needs more bytes */

    pthread_mutex_t lock;
    _Atomic enum list_state list_state;
    uint64_t stride;
    TIFF_VECTOR(uint64_t)
    checkpoints;              /* the start of every interval whose number is a multiple of `stride` */
    struct tiff_error damage; /* what the scan met after the last of them */
};

/* An encoder writes 0, or whatever fits, for a side that is too long for it. */
static bool side_agrees(uint32_t stated, uint32_t tagged)
{
    return stated == tagged || stated == 0 || tagged > LIBRARY_MAX_SIDE;
}

/* An interval must be an even part of a row of MCUs, or whole rows. */
static bool find_size(struct tiff_jpeg_intervals *self, const struct tiff_jpeg_header *header)
{
    const struct tiff_jpeg_frame *frame = &header->frame;
    const uint64_t mcus = header->restart_interval;
    if ((frame->process != TIFF_JPEG_BASELINE && frame->process != TIFF_JPEG_EXTENDED) || mcus == 0 ||
        tiff_jpeg_has_many_scans(header) || !side_agrees(frame->width, self->strip.width) ||
        !side_agrees(frame->height, self->strip.height))
        return false;
    const uint64_t mcu_width = frame->count == 1 ? BLOCK_SIDE : BLOCK_SIDE * tiff_jpeg_most_across(frame);
    const uint64_t mcu_height = frame->count == 1 ? BLOCK_SIDE : BLOCK_SIDE * tiff_jpeg_most_down(frame);
    const uint64_t across = tiff_div_up(self->strip.width, mcu_width);
    self->width = tiff_min(mcus * mcu_width, self->strip.width);
    self->height = tiff_div_up(mcus, across) * mcu_height;
    self->count = tiff_div_up(self->strip.width, self->width) * tiff_div_up(self->strip.height, self->height);
    self->longest = (uint64_t)self->width * self->height * frame->count * 10 + (1 << 20);
    self->stride = tiff_div_up(self->count, MOST_CHECKPOINTS);
    const bool is_rectangle =
        across % mcus == 0 || (mcus % across == 0 && self->strip.height % self->height == 0);
    return is_rectangle && self->count > 1 && tiff_max(self->width, self->height) <= UINT16_MAX;
}

bool tiff_jpeg_intervals_open(const struct tiff_jpeg_strip *strip, struct tiff_jpeg_intervals **intervals,
                              struct tiff_error *error)
{
    struct tiff_jpeg_intervals self = {.strip = *strip, .lock = PTHREAD_MUTEX_INITIALIZER};
    struct tiff_jpeg_header header = {0};
    TIFF_AUTO_BUFFER start = {0};
    *intervals = NULL;
    self.strip.stored.length =
        tiff_clip(strip->stored.offset, strip->stored.length ? strip->stored.length : UINT64_MAX,
                  strip->ifd->source->size);
    if (!tiff_jpeg_load_markers(strip->ifd->source, strip->stored, &start, error))
        return false;
    if (!tiff_jpeg_read_start(&(struct tiff_jpeg_reader){.bytes = start.data, .size = start.size}, &header,
                              NULL) ||
        !find_size(&self, &header))
        return true;
    tiff_store(start.data + header.frame_at + HEIGHT_FIELD, 2, true, self.height);
    tiff_store(start.data + header.frame_at + WIDTH_FIELD, 2, true, self.width);
    start.size = header.data_at;
    if (!(*intervals = tiff_allocate(1, sizeof self, error)))
        return false;
    self.header = start;
    start = (struct tiff_buffer){0};
    **intervals = self;
    return true;
}

void tiff_jpeg_intervals_free(struct tiff_jpeg_intervals *intervals)
{
    if (!intervals)
        return;
    tiff_buffer_free(&intervals->header);
    free(intervals->checkpoints.items);
    free(intervals);
}

void tiff_jpeg_interval_size(const struct tiff_jpeg_intervals *intervals, uint32_t *width, uint32_t *height)
{
    *width = intervals->width;
    *height = intervals->height;
}

static bool read_strip(const struct tiff_jpeg_intervals *self, uint64_t at, void *out, size_t size,
                       struct tiff_error *error)
{
    return tiff_source_read(self->strip.ifd->source, self->strip.stored.offset + at, out, size, error);
}

static uint8_t marker_after(uint64_t index)
{
    return TIFF_JPEG_RST0 + index % 8;
}

/* `count` is at most LISTED_AT_ONCE. */
static bool read_listed(const struct tiff_jpeg_intervals *self, uint64_t first, size_t count,
                        uint64_t *starts, struct tiff_error *error)
{
    const struct tiff_ifd *ifd = self->strip.ifd;
    const struct tiff_entry *high = tiff_ifd_find(ifd, self->strip.high_starts_tag);
    uint64_t high_words[LISTED_AT_ONCE];
    const bool has_high_words = tiff_entry_integers_held(ifd, high) == self->count;
    if (!tiff_entry_integers(ifd, tiff_ifd_find(ifd, self->strip.starts_tag), first, count, starts, error) ||
        (has_high_words && !tiff_entry_integers(ifd, high, first, count, high_words, error)))
        return false;
    for (size_t i = 0; has_high_words && i < count; i++)
        starts[i] |= high_words[i] << 32;
    return true;
}

/* A marker tells only one interval in eight from another, so the list must also be in order. */
static bool check_list(struct tiff_jpeg_intervals *self, struct tiff_error *error)
{
    const struct tiff_ifd *ifd = self->strip.ifd;
    bool ascends = tiff_entry_integers_held(ifd, tiff_ifd_find(ifd, self->strip.starts_tag)) == self->count;
    for (uint64_t first = 0, before = 0; ascends && first < self->count; first += LISTED_AT_ONCE) {
        uint64_t starts[LISTED_AT_ONCE];
        const size_t count = tiff_min(LISTED_AT_ONCE, self->count - first);
        if (!tiff_may_continue(error) || !read_listed(self, first, count, starts, error))
            return false;
        for (size_t i = 0; ascends && i < count; before = starts[i++])
            ascends =
                first + i == 0 ? starts[i] == self->header.size : starts[i] > tiff_add(before, MARKER_SIZE);
    }
    self->list_state = ascends ? ASCENDING : USELESS;
    return true;
}

/* Finds the first marker from `*at` on, and moves `*at` to it. `code` is 0 if there is none before `end`. */
static bool find_marker(const struct tiff_jpeg_intervals *self, uint64_t *at, uint64_t end, uint8_t *code,
                        struct tiff_error *error)
{
    const uint64_t base = self->strip.stored.offset;
    uint8_t bytes[SCANNED_AT_ONCE];
    /* Most intervals are short. */
    for (size_t wanted = SCANNED_AT_ONCE / 16; *at + 1 < end; wanted = tiff_min(2 * wanted, sizeof bytes)) {
        const size_t size = tiff_min(wanted, end - *at);
        if (!tiff_may_continue(error) || !read_strip(self, *at, bytes, size, error))
            return false;
        const size_t found = tiff_jpeg_find_marker(bytes, size, 0);
        if (found < size) {
            *at += found;
            *code = bytes[found + 1];
            return true;
        }
        *at += size - 1;
        if (wanted == sizeof bytes)
            *at = tiff_source_next_data(self->strip.ifd->source, base + *at) - base;
    }
    *at = end;
    *code = 0;
    return true;
}

/* Sets `place` if the listed start has its marker before it, and the next marker is where the list says. */
static bool find_listed(const struct tiff_jpeg_intervals *self, uint64_t index, struct tiff_extent *place,
                        struct tiff_error *error)
{
    const bool is_last = index + 1 == self->count;
    const uint64_t length = self->strip.stored.length;
    uint64_t starts[2] = {0, length};
    uint8_t before[MARKER_SIZE], code;
    if (!read_listed(self, index, is_last ? 1 : 2, starts, error))
        return false;
    if (starts[0] >= length)
        return true;
    uint64_t end = starts[0];
    if (!read_strip(self, starts[0] - MARKER_SIZE, before, sizeof before, error) ||
        !find_marker(self, &end, tiff_min(starts[1], length), &code, error))
        return false;
    const bool starts_right =
        index == 0 || tiff_jpeg_starts_with(before, sizeof before, marker_after(index - 1));
    if (starts_right && (is_last ? !tiff_jpeg_is_restart(code)
                                 : code == marker_after(index) && end + MARKER_SIZE == starts[1]))
        *place = (struct tiff_extent){starts[0], end - starts[0]};
    return true;
}

/* Moves `*at` from the start of interval `index` to that of interval `wanted`. */
static bool skip_intervals(const struct tiff_jpeg_intervals *self, uint64_t *at, uint64_t index,
                           uint64_t wanted, struct tiff_error *error)
{
    for (uint8_t code; index < wanted; index++, *at += MARKER_SIZE) {
        if (!find_marker(self, at, self->strip.stored.length, &code, error))
            return false;
        if (code != marker_after(index))
            return tiff_fail(error, EIO,
                             "the JPEG lacks the restart marker after its interval %ju, before byte %ju",
                             (uintmax_t)index, (uintmax_t)*at);
    }
    return true;
}

/* Called with the lock held. */
static bool find_checkpoint(struct tiff_jpeg_intervals *self, size_t number, uint64_t *start,
                            struct tiff_error *error)
{
    if (self->checkpoints.count == 0 &&
        !tiff_vector_add(&self->checkpoints, (uint64_t)self->header.size, error))
        return false;
    for (size_t last; (last = self->checkpoints.count - 1) < number;) {
        struct tiff_error cause = self->damage;
        uint64_t at = self->checkpoints.items[last];
        if (cause.code != 0 ||
            !skip_intervals(self, &at, last * self->stride, (last + 1) * self->stride, &cause)) {
            if (cause.code == EIO)
                self->damage = cause;
            return tiff_fail_as(error, &cause);
        }
        if (!tiff_vector_add(&self->checkpoints, at, error))
            return false;
    }
    *start = self->checkpoints.items[number];
    return true;
}

static bool find_by_scan(struct tiff_jpeg_intervals *self, uint64_t index, struct tiff_extent *place,
                         struct tiff_error *error)
{
    if (!tiff_lock_interruptible(&self->lock, error))
        return false;
    const bool found = find_checkpoint(self, index / self->stride, &place->offset, error);
    pthread_mutex_unlock(&self->lock);
    if (!found || !skip_intervals(self, &place->offset, index - index % self->stride, index, error))
        return false;
    uint64_t end = place->offset;
    uint8_t code;
    if (!find_marker(self, &end, tiff_min(end + self->longest, self->strip.stored.length), &code, error))
        return false;
    place->length = end - place->offset;
    return true;
}

bool tiff_jpeg_interval_read(struct tiff_jpeg_intervals *intervals, uint64_t index, struct tiff_buffer *out,
                             struct tiff_error *error)
{
    struct tiff_extent place = {0};
    if ((intervals->list_state == UNCHECKED && !check_list(intervals, error)) ||
        (intervals->list_state == ASCENDING && !find_listed(intervals, index, &place, error)) ||
        (place.offset == 0 && !find_by_scan(intervals, index, &place, error)))
        return false;
    if (!out)
        return true;
    tiff_buffer_add(out, intervals->header.data, intervals->header.size);
    if (!tiff_source_append_to(intervals->strip.ifd->source, intervals->strip.stored.offset + place.offset,
                               tiff_min(place.length, intervals->longest), out, error))
        return false;
    tiff_jpeg_write_marker(out, TIFF_JPEG_EOI);
    return tiff_buffer_check(out, error);
}
