/* The one pass over unreferenced bytes: it notes what looks like a directory or another file, at any offset,
 * and where there are only zeros. SIMD tests rule out sixteen offsets at a time; few need a closer look. */
#include <inttypes.h>

#include "tiff/audit/context.h"
#include "tiff/audit/ifd_detect.h"
#include "tiff/base/bytes.h"
#include "tiff/base/interrupt.h"

enum {
    MAX_ENTRIES = 4096, /* of an orphan; libtiff reads no more of any directory */
    LOOKAHEAD = 16 + MAX_ENTRIES * TIFF_MAX_ENTRY_SIZE, /* so each one that starts in a step is in memory */
    STEP = 512 << 10,
    SPARE = 64, /* zeros after the data, for whole vectors */
    SMALLEST_DIRECTORY = 2 + 2 * 12,
    MAX_EMBEDDED = 1 << 20,
    TAG_PROCESSING_SOFTWARE = 11,
    /* Near misses that overlap would take quadratic time, so the entries read for them have a budget. */
    FREE_ENTRIES = 4,
    BASE_BUDGET = 1 << 20,
    BYTES_PER_ENTRY = 16,
};

typedef uint8_t vector __attribute__((vector_size(16)));
typedef uint64_t vector_halves __attribute__((vector_size(16)));

struct scan {
    struct tiff_audit_context *ctx;
    uint8_t *bytes;
    uint64_t offset; /* of bytes[0] */
    size_t size;
    uint64_t end;    /* of the range */
    uint64_t resume; /* no directory starts before the latest one ends */
    uint64_t scanned, wasted;
};

static inline vector load(const uint8_t *bytes)
{
    vector loaded;
    memcpy(&loaded, bytes, sizeof loaded);
    return loaded;
}

static inline bool is_empty(vector mask)
{
    vector_halves halves = (vector_halves)mask;
    return (halves[0] | halves[1]) == 0;
}

/* Bit n is set where lane n is. */
static inline unsigned lanes_of(vector mask)
{
    const uint64_t weights = UINT64_C(0x8040201008040201), sum = UINT64_C(0x0101010101010101);
    vector_halves halves = (vector_halves)mask;

    return (unsigned)((halves[0] & weights) * sum >> 56 | (halves[1] & weights) * sum >> 56 << 8);
}

static inline vector may_be_a_type(const uint8_t *bytes, bool big_endian)
{
    vector low = load(bytes + big_endian), high = load(bytes + !big_endian);
    return (vector)((vector)(low - 1) < TIFF_TYPE_END - 1) & (vector)(high == 0);
}

static inline vector may_start_a_file(const uint8_t *bytes)
{
    vector first = load(bytes), second = load(bytes + 1);
    vector zip = (vector)(first == 'P') & (vector)(second == 'K');
    vector png_or_pdf = ((vector)(first == 0x89) | (vector)(first == '%')) & (vector)(second == 'P');
    vector jpeg = (vector)(first == 0xFF) & (vector)(second == 0xD8);
    /* The two bytes of the magic number, ORed, give 2A or 2B; for camera raw variants, 53 to 5F. */
    vector magic = load(bytes + 2) | load(bytes + 3);
    vector known = (vector)((magic | 1) == TIFF_MAGIC_BIG) | (vector)((magic | 0x0E) == 0x5F);
    vector tiff = (vector)(first == second) & (vector)((first | 4) == 'M') & known;
    return zip | png_or_pdf | jpeg | tiff;
}

/* Byte `rank` of an integer of `size` bytes, counted from the lowest. */
static inline vector digit(const uint8_t *bytes, unsigned size, unsigned rank, bool big_endian)
{
    return load(bytes + (big_endian ? size - 1 - rank : rank));
}

/* A first tag is 254 or more and not of type BYTE; or it is 0, 1 (GPS, camera raw) or 11, with a short text
 * or a version. This rules out dark frames and masks, in which most numbers could be types. */
static inline vector may_be_a_first_entry(const uint8_t *entry, struct tiff_format format)
{
    bool big_endian = format.big_endian;
    unsigned count_size = tiff_pointer_size(format);
    const uint8_t *count = entry + 4;
    vector type = digit(entry + 2, 2, 0, big_endian);
    vector code = digit(entry, 2, 0, big_endian);
    vector usual =
        (vector)(digit(entry, 2, 1, big_endian) != 0) | (vector)(code >= TIFF_TAG_NEW_SUBFILE_TYPE);
    vector early = (vector)(code <= 1) | (vector)(code == TAG_PROCESSING_SOFTWARE);
    vector of_bytes = (vector)(type <= TIFF_TYPE_ASCII) | (vector)(type == TIFF_TYPE_UNDEFINED);
    vector middle_bytes = digit(count, count_size, 1, big_endian) | digit(count, count_size, 2, big_endian);
    vector few = (vector)(digit(count, count_size, 0, big_endian) >= 2) & (vector)(middle_bytes == 0);
    return ((usual & (vector)(type != TIFF_TYPE_BYTE)) | (early & of_bytes & few)) &
           (vector)(digit(count, count_size, 3, big_endian) == 0);
}

static bool is_within_budget(struct scan *scan, size_t at)
{
    if (scan->wasted <= BASE_BUDGET + (scan->scanned + at) / BYTES_PER_ENTRY)
        return true;
    struct tiff_site site = {.offset = scan->offset + at, .path = "."};
    tiff_findings_add(scan->ctx->findings, TIFF_WARNING, TIFF_FOUND_NOT_EXAMINED, &site,
                      "From offset %" PRIu64
                      ", so many overlapping runs of bytes resemble directories that the "
                      "scan skipped some of them.",
                      site.offset);
    scan->resume = site.offset + (scan->wasted - BASE_BUDGET) * BYTES_PER_ENTRY - scan->scanned - at;
    return false;
}

static bool try_directory(struct scan *scan, size_t at)
{
    struct tiff_audit_context *ctx = scan->ctx;
    struct tiff_format format = ctx->format;
    unsigned counter_size = tiff_counter_size(format), entry_size = tiff_entry_size(format);
    const uint8_t *counter = scan->bytes + at, *entries = counter + counter_size;
    uint64_t count =
        format.bigtiff ? tiff_load(counter, 8, format.big_endian) : tiff_load(counter, 2, format.big_endian);
    if (count < 2 || count > MAX_ENTRIES || memcmp(entries, entries + entry_size, 2) == 0 ||
        scan->offset + at < scan->resume)
        return true;
    /* Entries may be missing only at the end of the file. */
    uint64_t held = tiff_clip(at + counter_size, count * entry_size, scan->size) / entry_size;
    if (held < 2 || (held < count && scan->end < ctx->size) || !is_within_budget(scan, at))
        return true;

    struct tiff_ifd_guess guess;
    if (!tiff_looks_like_entries(entries, held, format, ctx->size, &guess)) {
        scan->wasted += guess.entries_read - tiff_min(guess.entries_read, FREE_ENTRIES);
        return true;
    }
    /* Small pixel values can form just an ImageWidth and an ImageLength by chance. */
    if (count == 2 && guess.generation == TIFF_AN_IMAGE)
        return true;
    struct tiff_candidate candidate = {
        .offset = scan->offset + at, .kind = guess.kind, .generation = guess.generation};
    scan->resume = candidate.offset + counter_size + held * entry_size;
    return tiff_vector_add(&ctx->candidates, candidate, ctx->error);
}

static bool try_file(struct scan *scan, size_t at)
{
    struct tiff_audit_context *ctx = scan->ctx;
    struct tiff_format format;
    uint64_t first_offset;
    struct tiff_embedded embedded = {.offset = scan->offset + at};
    embedded.is_tiff = tiff_looks_like_a_header(scan->bytes + at, &format, &first_offset) &&
                       first_offset < ctx->size - embedded.offset;
    if (ctx->embedded.count == MAX_EMBEDDED ||
        !(embedded.is_tiff || tiff_looks_like_a_file(scan->bytes + at)))
        return true;
    embedded.signature = tiff_signature_of(scan->bytes + at, TIFF_DETECT_SIZE);
    return !embedded.signature || tiff_vector_add(&ctx->embedded, embedded, ctx->error);
}

static bool try_lanes(struct scan *scan, size_t at, size_t limit, unsigned lanes,
                      bool (*try)(struct scan *scan, size_t at))
{
    for (; lanes != 0; lanes &= lanes - 1) {
        size_t start = at + __builtin_ctz(lanes);
        if (start < limit && !try(scan, start))
            return false;
    }
    return true;
}

/* Tries each offset below `limit`. */
static bool scan_buffer(struct scan *scan, size_t limit)
{
    struct tiff_format format = scan->ctx->format;
    const uint8_t *bytes = scan->bytes, *first = bytes + tiff_counter_size(format);
    const uint8_t *second = first + tiff_entry_size(format);
    for (size_t at = 0; at < limit; at += sizeof(vector)) {
        vector files = may_start_a_file(bytes + at);
        vector directories = may_be_a_type(first + at + 2, format.big_endian) &
                             may_be_a_type(second + at + 2, format.big_endian);
        if (is_empty(files | directories))
            continue;
        directories &= may_be_a_first_entry(first + at, format);
        if (!is_empty(files | directories) &&
            (!try_lanes(scan, at, limit, lanes_of(files), try_file) ||
             !try_lanes(scan, at, limit, lanes_of(directories), try_directory)))
            return false;
    }
    return true;
}

static bool note_zeros(struct tiff_audit_context *ctx, uint64_t offset, uint64_t end)
{
    struct tiff_extent *last = ctx->zeros.count > 0 ? &ctx->zeros.items[ctx->zeros.count - 1] : NULL;
    if (!last || last->offset + last->length < offset)
        return tiff_vector_add(&ctx->zeros, ((struct tiff_extent){offset, end - offset}), ctx->error);
    last->length = end - last->offset;
    return true;
}

/* Drops `size` bytes, which may be more than are in memory. */
static void advance(struct scan *scan, uint64_t size)
{
    size_t kept = size < scan->size ? scan->size - size : 0;
    if (kept > 0)
        memmove(scan->bytes, scan->bytes + size, kept);
    scan->size = kept;
    scan->offset += size;
    scan->scanned += size;
}

/* Skips the zeros in memory and the hole after them, except the last few: a directory may start with some. */
static bool skip_zeros(struct scan *scan, size_t zeros)
{
    uint64_t data = scan->offset + zeros;
    if (zeros == scan->size && data < scan->end)
        data = tiff_min(tiff_source_next_data(scan->ctx->source, data), scan->end);
    if (!note_zeros(scan->ctx, scan->offset, data))
        return false;
    advance(scan, data - scan->offset - (data < scan->end ? SPARE : 0));
    return true;
}

static bool scan_range(struct scan *scan, uint64_t offset, uint64_t end)
{
    if (end < offset + SMALLEST_DIRECTORY)
        return true;
    scan->offset = offset;
    scan->end = end;
    while (scan->offset < end) {
        size_t wanted = tiff_min(STEP + LOOKAHEAD, end - scan->offset);
        if (!tiff_may_continue(scan->ctx->error) ||
            !tiff_source_read(scan->ctx->source, scan->offset + scan->size, scan->bytes + scan->size,
                              wanted - scan->size, scan->ctx->error))
            return false;
        scan->size = wanted;
        memset(scan->bytes + wanted, 0, SPARE);

        size_t zeros = tiff_zero_span(scan->bytes, wanted);
        if (zeros > LOOKAHEAD) {
            if (!skip_zeros(scan, zeros))
                return false;
            continue;
        }
        size_t limit = scan->offset + wanted == end ? wanted : STEP;
        if (!scan_buffer(scan, limit))
            return false;
        advance(scan, limit);
    }
    return true;
}

bool tiff_scan(struct tiff_audit_context *ctx)
{
    TIFF_AUTO_FREE uint8_t *bytes =
        tiff_allocate(tiff_min(STEP + LOOKAHEAD, ctx->size) + SPARE, 1, ctx->error);
    if (!bytes)
        return false;
    struct scan scan = {.ctx = ctx, .bytes = bytes};
    uint64_t held_to = 0;
    for (size_t i = 0; i < ctx->owners.count; i++) {
        const struct tiff_byte_owner *owner = &ctx->owners.items[i];
        if (owner->doubtful)
            continue;
        if (!scan_range(&scan, held_to, owner->offset))
            return false;
        held_to = tiff_max(held_to, owner->end);
    }
    return scan_range(&scan, held_to, ctx->size);
}
