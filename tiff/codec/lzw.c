/* LZW, as in section 13 of TIFF 6.0. Both styles are read; the specification's is written. */
#include "tiff/codec/lzw.h"

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/base/cpu.h"
#include "tiff/codec/codecs.h"

enum { CLEAR = 256, END = 257, FIRST_STRING = 258, CODES = 4096, MIN_WIDTH = 9, MAX_WIDTH = 12 };

/* Strings are copied this many bytes at a time. */
enum { CHUNK = 16 };

/* Some writers go on with a full table. Their further strings land in these entries, which no code names. */
enum { SPARE_ENTRIES = 256 };

/* Every string has been written before, so the table only says where. A code's entry is made as soon as the
 * code is decoded: it is that string and one byte more, which the next code will write. */
struct table {
    const uint8_t *starts[CODES + SPARE_ENTRIES];
    uint16_t lengths[CODES + SPARE_ENTRIES]; /* 0 for CLEAR and END */
    uint8_t literals[256 + CHUNK];
};

struct decoder {
    const uint8_t *in;
    uint64_t bit, bit_count;
    bool old_style;
    size_t next; /* the first entry that is not made */
    uint8_t *out, *out_end;
};

static void start_table(struct table *table)
{
    for (unsigned code = 0; code < CLEAR; code++) {
        table->literals[code] = code;
        table->starts[code] = &table->literals[code];
        table->lengths[code] = 1;
    }
    table->lengths[CLEAR] = table->lengths[END] = 0;
}

/* The value of `next` at which codes outgrow `width` bits. */
static size_t width_limit(const struct decoder *decoder, unsigned width)
{
    return width < MAX_WIDTH ? (1U << width) + decoder->old_style : CODES + SPARE_ENTRIES;
}

static unsigned code_width(const struct decoder *decoder)
{
    unsigned width = MIN_WIDTH;
    while (width < MAX_WIDTH && decoder->next >= width_limit(decoder, width))
        width++;
    return width;
}

TIFF_ALWAYS_INLINE size_t code_at(const uint8_t *in, uint64_t bit, unsigned width, bool old_style)
{
    uint32_t word;
    memcpy(&word, in + bit / 8, sizeof word);
    if (old_style)
        return word >> bit % 8 & ((1U << width) - 1);
    return __builtin_bswap32(word) << bit % 8 >> (32 - width);
}

/* The newest string ends with its own first byte, which is there only once the copy has begun. */
TIFF_ALWAYS_INLINE void copy_any_string(uint8_t *out, const uint8_t *string, size_t length)
{
    for (size_t i = 0; i < length; i += CHUNK)
        memmove(out + i, string + i, CHUNK);
    out[length - 1] = string[length - 1];
}

/* The hot loop. Decodes up to `count` codes, and stops before any that is not a string that fits.
 * Literals and short strings take one path, so that photographs cause no mispredicted branches. */
TIFF_ALWAYS_INLINE void decode_strings(struct decoder *decoder, struct table *table, size_t count,
                                       unsigned width, bool old_style)
{
    const uint8_t *in = decoder->in;
    uint8_t *out = decoder->out, *out_end = decoder->out_end;
    uint64_t bit = decoder->bit;
    size_t newest = decoder->next - 1;
    for (size_t last = newest + count; newest < last; bit += width) {
        size_t code = code_at(in, bit, width, old_style);
        size_t length = table->lengths[code];
        if (TIFF_UNLIKELY(code >= newest || length - 1 >= CHUNK || out_end - out < CHUNK)) {
            if (code > newest || length == 0 || length > (size_t)(out_end - out))
                break;
            copy_any_string(out, table->starts[code], length);
        } else {
            memmove(out, table->starts[code], CHUNK);
        }
        table->starts[++newest] = out;
        table->lengths[newest] = length + 1;
        out += length;
    }
    decoder->out = out;
    decoder->bit = bit;
    decoder->next = newest + 1;
}

/* Decodes strings until something else comes, through every change of width. */
static void decode_run(struct decoder *decoder, struct table *table)
{
    for (;;) {
        decoder->next = tiff_min(decoder->next, CODES + 1);
        unsigned width = code_width(decoder);
        size_t limit = width_limit(decoder, width);
        size_t count = tiff_min(limit - decoder->next, (decoder->bit_count - decoder->bit) / width);
        if (decoder->old_style)
            decode_strings(decoder, table, count, width, true);
        else if (width == MAX_WIDTH)
            decode_strings(decoder, table, count, MAX_WIDTH, false);
        else
            decode_strings(decoder, table, count, width, false);
        if (decoder->next < limit)
            return;
    }
}

/* False at the end of the data. */
static bool read_code(struct decoder *decoder, unsigned width, size_t *code)
{
    if (decoder->bit_count - decoder->bit < width)
        return false;
    *code = code_at(decoder->in, decoder->bit, width, decoder->old_style);
    decoder->bit += width;
    return true;
}

/* Takes a code without writing its string, and returns that string's length. */
static size_t skip_code(struct decoder *decoder, struct table *table, size_t code)
{
    size_t length = table->lengths[code];
    if (code == CLEAR)
        decoder->next = FIRST_STRING;
    else if (decoder->next < CODES)
        table->lengths[decoder->next++] = length + 1;
    return length;
}

/* Writers that follow the specification's pseudocode make no entry for their last string, and so their end
 * code is one bit short where that entry would have widened the codes. */
static bool read_narrow_end(struct decoder *decoder)
{
    struct decoder ahead = *decoder;
    ahead.next--;
    size_t code;
    if (!read_code(&ahead, code_width(&ahead), &code) || code != END)
        return false;
    decoder->bit = ahead.bit;
    return true;
}

/* Follows the stream from the last row to its end code. */
static void find_end(const struct tiff_decoding *job, struct decoder *decoder, struct table *table)
{
    uint64_t surplus = 0;
    bool found = read_narrow_end(decoder);
    for (size_t code; !found && read_code(decoder, code_width(decoder), &code) && code < decoder->next;) {
        found = code == END;
        surplus += skip_code(decoder, table, code);
    }
    if (found) {
        job->outcome->consumed = tiff_div_up(decoder->bit, 8);
        job->outcome->surplus += surplus;
    } else {
        job->outcome->only_lacks_end = true;
        tiff_decoding_warn(job, "the LZW data has no end code");
    }
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    struct decoder decoder = {.in = job->in,
                              .bit_count = 8 * (uint64_t)job->in_size,
                              .old_style = tiff_lzw_is_old_style(job->in, job->in_size),
                              .next = FIRST_STRING,
                              .out = job->out,
                              .out_end = job->out + job->shape.size};
    size_t code;
    if (!read_code(&decoder, MIN_WIDTH, &code) || code != CLEAR)
        return tiff_fail(error, EIO, "the LZW data does not start with a Clear code");
    struct table table;
    start_table(&table);
    for (;;) {
        decode_run(&decoder, &table);
        size_t produced = job->outcome->produced = decoder.out - job->out, at = decoder.bit / 8;
        size_t room = job->shape.size - produced;
        if (room == 0)
            break;
        if (!read_code(&decoder, code_width(&decoder), &code) || code == END)
            return tiff_fail(error, EIO, "the LZW data ends at byte %zu, with %zu of %zu bytes decoded", at,
                             produced, produced + room);
        if (code >= decoder.next)
            return tiff_fail(error, EIO, "LZW code %zu at byte %zu is not in the table", code, at);
        size_t length = skip_code(&decoder, &table, code);
        if (length > room) {
            copy_any_string(decoder.out, table.starts[code], room);
            job->outcome->produced += room;
            job->outcome->surplus = length - room;
            break;
        }
    }
    find_end(job, &decoder, &table);
    return true;
}

enum { HASH_BITS = 14, RATIO_INTERVAL = 10000 };

struct encoder {
    uint8_t *out;
    uint64_t pending;
    unsigned pending_count, width, next;
    uint64_t bits_since_clear, ratio, checkpoint;
    uint32_t slots[1 << HASH_BITS]; /* a string's prefix, its last byte and its code; 0 if free */
};

TIFF_ALWAYS_INLINE void put_code(struct encoder *encoder, unsigned code)
{
    encoder->pending = encoder->pending << encoder->width | code;
    encoder->pending_count += encoder->width;
    encoder->bits_since_clear += encoder->width;
    tiff_store(encoder->out, 8, true, encoder->pending << (64 - encoder->pending_count));
    encoder->out += encoder->pending_count / 8;
    encoder->pending_count %= 8;
}

static void put_clear(struct encoder *encoder)
{
    encoder->bits_since_clear = encoder->ratio = 0;
    put_code(encoder, CLEAR);
    encoder->width = MIN_WIDTH;
    encoder->next = FIRST_STRING;
    memset(encoder->slots, 0, sizeof encoder->slots);
}

/* As in compress(1): a table whose ratio has stopped rising no longer suits the data. */
static bool is_stale(struct encoder *encoder, uint64_t bytes_since_clear)
{
    uint64_t before = encoder->ratio;
    encoder->checkpoint = bytes_since_clear + RATIO_INTERVAL;
    encoder->ratio = (bytes_since_clear << 8) / encoder->bits_since_clear;
    return encoder->ratio <= before;
}

/* Puts a string's code, and counts the entry that the decoder makes of it. True if it cleared the table. */
TIFF_ALWAYS_INLINE bool put_string(struct encoder *encoder, unsigned code, uint64_t bytes_since_clear)
{
    put_code(encoder, code);
    if (++encoder->next == 1U << encoder->width) {
        encoder->width++;
    } else if (encoder->next == CODES - 2 ||
               (bytes_since_clear >= encoder->checkpoint && is_stale(encoder, bytes_since_clear))) {
        put_clear(encoder);
        return true;
    }
    return false;
}

/* Hashes the string's bytes, not its prefix's code, so that a look-up need not wait for the one before. */
static uint32_t extend_hash(uint32_t hash, uint8_t byte)
{
    return (hash + byte + 1) * 0x9E3779B1U;
}

/* The slot that holds `key`, or the free one where it belongs. */
TIFF_ALWAYS_INLINE uint32_t *find_slot(struct encoder *encoder, uint32_t hash, uint32_t key)
{
    uint32_t at = hash >> (32 - HASH_BITS);
    while (encoder->slots[at] >> MAX_WIDTH != key && encoder->slots[at] != 0)
        at = (at + 1) % TIFF_LENGTH(encoder->slots);
    return &encoder->slots[at];
}

static bool encode(const struct tiff_encoding *job, struct tiff_error *error)
{
    size_t size = job->shape.size, cleared_at = 0;
    /* At worst 12 bits a byte, and the Clear codes. */
    uint8_t *room = tiff_buffer_room(job->out, tiff_add(size, size / 2 + size / 1024 + 16));
    if (!room)
        return tiff_no_memory(error);
    struct encoder encoder = {.out = room, .width = MIN_WIDTH, .checkpoint = RATIO_INTERVAL};
    put_clear(&encoder);
    const uint8_t *in = job->in;
    uint32_t prefix = in[0], hash = extend_hash(0, in[0]);
    for (size_t i = 1; i < size; i++) {
        hash = extend_hash(hash, in[i]);
        uint32_t key = prefix << 8 | in[i], *slot = find_slot(&encoder, hash, key);
        if (*slot != 0) {
            prefix = *slot % CODES;
            continue;
        }
        *slot = key << MAX_WIDTH | encoder.next;
        if (put_string(&encoder, prefix, i + 1 - cleared_at))
            cleared_at = i + 1;
        prefix = in[i];
        hash = extend_hash(0, in[i]);
    }
    put_string(&encoder, prefix, 0);
    put_code(&encoder, END);
    job->out->size += encoder.out - room + (encoder.pending_count > 0);
    return true;
}

const struct tiff_codec tiff_codec_lzw = {
    .name = "LZW", .takes_predictor = true, .decode = decode, .encode = encode};
