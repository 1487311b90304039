#include "tiff/meta/iptc/block.h"

#include "tiff/base/bytes.h"
#include "tiff/base/sorted.h"
#include "tiff/meta/iptc/datasets.h"
#include "tiff/meta/lines.h"

enum { MARKER = 0x1C, HEADER_SIZE = 5, LONG_LENGTH = 0x8000, MOST_DATASETS = 1 << 20 };

struct stored {
    uint16_t key;
    struct tiff_span whole, value;
};

struct block {
    TIFF_VECTOR(struct stored) datasets;
};

#define AUTO_BLOCK TIFF_CLEANUP(free_block) struct block

static void free_block(struct block *block)
{
    free(block->datasets.items);
}

static bool take_dataset(struct tiff_span *rest, struct stored *dataset)
{
    const uint8_t *bytes = (const uint8_t *)rest->at;
    if (rest->size < HEADER_SIZE || bytes[0] != MARKER)
        return false;
    size_t header = HEADER_SIZE;
    uint64_t length = tiff_load(bytes + 3, 2, true);
    /* A long value has here the size of its length, which follows. */
    if (length & LONG_LENGTH) {
        length -= LONG_LENGTH;
        header += length;
        if (length == 0 || length > 8 || header > rest->size)
            return false;
        length = tiff_load(bytes + HEADER_SIZE, length, true);
    }
    if (length > rest->size - header)
        return false;
    *dataset = (struct stored){
        tiff_load(bytes + 1, 2, true), tiff_span_head(*rest, header + length), {rest->at + header, length}};
    *rest = tiff_span_from(*rest, header + length);
    return true;
}

/* Zeros; or less than a header, where a writer rounded the size to whole LONGs, up or down. */
static bool is_padding(struct tiff_span rest, bool follows_data)
{
    size_t zeros = 0;
    while (zeros < rest.size && rest.at[zeros] == '\0')
        zeros++;
    return zeros == rest.size || (follows_data && rest.size < HEADER_SIZE);
}

static bool read_block(struct tiff_span bytes, struct block *block, struct tiff_error *error)
{
    struct tiff_span rest = bytes;
    for (struct stored dataset; take_dataset(&rest, &dataset);) {
        if (block->datasets.count == MOST_DATASETS)
            return tiff_fail(error, EFBIG, "the IPTC block has more than %d datasets", MOST_DATASETS);
        if (!tiff_vector_add(&block->datasets, dataset, error))
            return false;
    }
    return is_padding(rest, block->datasets.count > 0) ||
           tiff_fail(error, EINVAL, "at byte %zu of the IPTC block, %s", bytes.size - rest.size,
                     rest.at[0] == MARKER ? "a dataset is cut short" : "no dataset starts");
}

/* Shows `count` datasets with one key. */
static void show(const struct stored *datasets, size_t count, struct tiff_buffer *out)
{
    struct iptc_dataset known = iptc_dataset_of(datasets->key);
    if (count == 1 && known.type != IPTC_LIST) {
        iptc_value_show(&known, datasets->value, out);
        return;
    }
    TIFF_AUTO_BUFFER item = {0};
    for (size_t i = 0; i < count; i++) {
        item.size = 0;
        iptc_value_show(&known, datasets[i].value, &item);
        tiff_lines_add(out, tiff_span_of(&item), i == 0);
    }
    out->failed |= item.failed;
}

static int compare_datasets(const void *first, const void *second)
{
    const struct stored *a = first, *b = second;
    return a->key != b->key ? a->key - b->key : tiff_compare((uintptr_t)a->whole.at, (uintptr_t)b->whole.at);
}

bool iptc_parse(struct tiff_span bytes, struct tiff_properties *out, struct tiff_error *error)
{
    AUTO_BLOCK block = {0};
    if (!read_block(bytes, &block, error))
        return false;
    struct stored *datasets = block.datasets.items;
    tiff_sort(datasets, block.datasets.count, sizeof *datasets, compare_datasets);
    for (size_t first = 0, end = 0; first < block.datasets.count; first = end) {
        while (end < block.datasets.count && datasets[end].key == datasets[first].key)
            end++;
        TIFF_AUTO_BUFFER text = {0};
        char name[IPTC_NAME_SIZE];
        show(datasets + first, end - first, &text);
        if (!tiff_buffer_check(&text, error) ||
            !tiff_properties_add(out, 0, tiff_span_of_text(iptc_dataset_name(datasets[first].key, name)),
                                 tiff_span_of(&text), datasets[first].key, error))
            return false;
    }
    return block.datasets.count > 0 || tiff_fail(error, ENOENT, "the page has no IPTC");
}

static void print_dataset(struct tiff_buffer *out, uint16_t key, struct tiff_span value)
{
    tiff_buffer_add_byte(out, MARKER);
    tiff_buffer_add_integer(out, 2, true, key);
    if (value.size >= LONG_LENGTH)
        tiff_buffer_add_integer(out, 2, true, LONG_LENGTH + 4);
    tiff_buffer_add_integer(out, value.size >= LONG_LENGTH ? 4 : 2, true, value.size);
    tiff_buffer_add(out, value.at, value.size);
}

/* One dataset's new values while they are being printed. */
struct saving {
    struct iptc_dataset known;
    struct tiff_buffer printed;
    bool needs_utf8;
    struct tiff_error *warning, *error;
};

static void free_saving(struct saving *saving)
{
    tiff_buffer_free(&saving->printed);
}

static bool print_typed(struct saving *saving, struct tiff_span text)
{
    TIFF_AUTO_BUFFER value = {0};
    if (!iptc_value_store(&saving->known, text, &value, saving->warning, saving->error) ||
        !tiff_buffer_check(&value, saving->error))
        return false;
    if (iptc_is_text(&saving->known, tiff_span_of(&value)))
        for (size_t i = 0; i < value.size; i++)
            saving->needs_utf8 |= value.data[i] > 0x7F;
    print_dataset(&saving->printed, saving->known.key, tiff_span_of(&value));
    return true;
}

static bool print_values(struct saving *saving, const struct block *block, struct tiff_span text)
{
    AUTO_BLOCK old = {0};
    for (size_t i = 0; i < block->datasets.count; i++)
        if (block->datasets.items[i].key == saving->known.key &&
            !tiff_vector_add(&old.datasets, block->datasets.items[i], saving->error))
            return false;
    TIFF_AUTO_BUFFER shown = {0};
    if (old.datasets.count > 0)
        show(old.datasets.items, old.datasets.count, &shown);
    struct tiff_span lines = tiff_span_of(&shown), stored;
    if (old.datasets.count == 1 && tiff_span_equals(text, lines)) {
        tiff_buffer_add(&saving->printed, old.datasets.items->whole.at, old.datasets.items->whole.size);
        return true;
    }
    /* Whether an unknown dataset may be repeated is not known, so its lines are taken as it has them. */
    bool is_list = saving->known.type == IPTC_LIST || old.datasets.count > 1 ||
                   (!saving->known.name && iptc_is_text(&saving->known, text) && tiff_lines_count(lines) < 2);
    if (!is_list || tiff_lines_count(text) == 0)
        return print_typed(saving, is_list ? tiff_span_head(text, 0) : text);
    TIFF_AUTO_LINE_INDEX index = {0};
    for (size_t i = 0; i < old.datasets.count; i++)
        if (!tiff_line_index_add(&index, &lines, old.datasets.items[i].whole, saving->error))
            return false;
    for (struct tiff_span line; tiff_lines_next(&text, &line);) {
        if (tiff_line_index_take(&index, line, &stored))
            tiff_buffer_add(&saving->printed, stored.at, stored.size);
        else if (!print_typed(saving, line))
            return false;
    }
    return tiff_buffer_check(&shown, saving->error);
}

/* Puts `printed` in place of the datasets with that key. A new one goes where the keys stay in order. */
static void print_replaced(const struct block *block, uint16_t key, struct tiff_span printed,
                           struct tiff_buffer *out)
{
    const struct stored *datasets = block->datasets.items;
    size_t count = block->datasets.count, place = 0;
    while (place < count && datasets[place].key != key)
        place++;
    if (place == count)
        for (place = 0; place < count && datasets[place].key < key;)
            place++;
    for (size_t i = 0; i <= count; i++) {
        if (i == place)
            tiff_buffer_add(out, printed.at, printed.size);
        if (i < count && datasets[i].key != key)
            tiff_buffer_add(out, datasets[i].whole.at, datasets[i].whole.size);
    }
}

/* Converts every text, and declares the encoding. */
static bool make_utf8(struct tiff_buffer *bytes, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER converted = {0};
    TIFF_AUTO_BUFFER text = {0};
    struct tiff_span rest = tiff_span_of(bytes);
    for (struct stored dataset; take_dataset(&rest, &dataset); text.size = 0) {
        struct iptc_dataset known = iptc_dataset_of(dataset.key);
        if (iptc_is_text(&known, dataset.value) && tiff_add_as_utf8(&text, dataset.value))
            print_dataset(&converted, dataset.key, tiff_span_of(&text));
        else
            tiff_buffer_add(&converted, dataset.whole.at, dataset.whole.size);
    }
    print_dataset(&text, IPTC_CHARACTER_SET, tiff_span_of_text(IPTC_UTF8_MARK));
    AUTO_BLOCK block = {0};
    if (!tiff_buffer_check(&text, error) || !tiff_buffer_check(&converted, error) ||
        !read_block(tiff_span_of(&converted), &block, error))
        return false;
    bytes->size = 0;
    print_replaced(&block, IPTC_CHARACTER_SET, tiff_span_of(&text), bytes);
    return tiff_buffer_check(bytes, error);
}

bool iptc_change(struct tiff_span bytes, uint16_t key, const struct tiff_property_change *change,
                 struct tiff_buffer *out, struct tiff_error *warning, struct tiff_error *error)
{
    static const char version[] = {MARKER, 2, 0, 0, 2, 0, 4};
    AUTO_BLOCK block = {0};
    if (!change->remove && is_padding(bytes, false))
        bytes = (struct tiff_span){version, sizeof version};
    if (!read_block(bytes, &block, error)) {
        error->code = error->code == ENOMEM ? ENOMEM : EBADMSG;
        return false;
    }
    TIFF_CLEANUP(free_saving) struct saving saving = {iptc_dataset_of(key), {0}, false, warning, error};
    if (!change->remove &&
        !(print_values(&saving, &block, change->text) && tiff_buffer_check(&saving.printed, error)))
        return false;
    print_replaced(&block, key, tiff_span_of(&saving.printed), out);
    saving.needs_utf8 |= key == IPTC_CHARACTER_SET && !change->remove;
    return tiff_buffer_check(out, error) && (!saving.needs_utf8 || make_utf8(out, error));
}
