#include "tiff/meta/geokeys.h"

/* The header and each key are a row of four numbers. */
enum { ROW_SIZE = 4, KEY_COUNT_AT = 3 };
enum { ID, LOCATION, COUNT, OFFSET };

/* No key can reach further, since offsets and counts have 16 bits. */
enum { MOST_VALUES = ROW_SIZE * (UINT16_MAX + 2) };

void tiff_geo_tags_free(struct tiff_geo_tags *tags)
{
    free(tags->directory.items);
    free(tags->doubles.items);
    tiff_buffer_free(&tags->text);
}

static bool refuse_type(const char *name, const struct tiff_entry *entry, struct tiff_error *error)
{
    return tiff_fail(error, EINVAL, "%s has the wrong type, or lies outside the file (type %u)", name,
                     entry->type);
}

static bool read_directory(const struct tiff_ifd *ifd, struct tiff_geo_tags *tags, struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_GEO_KEY_DIRECTORY);
    if (!entry)
        return true;
    if (entry->state != TIFF_ENTRY_OK || !tiff_type_is_integer(entry->type))
        return refuse_type("GeoKeyDirectoryTag", entry, error);
    size_t count = tiff_min(entry->count, MOST_VALUES);
    TIFF_AUTO_FREE uint64_t *wide = tiff_allocate(count, sizeof *wide, error);
    if (!wide || !tiff_entry_integers(ifd, entry, 0, count, wide, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        if (wide[i] > UINT16_MAX)
            return refuse_type("GeoKeyDirectoryTag", entry, error);
        if (!tiff_vector_add(&tags->directory, (uint16_t)wide[i], error))
            return false;
    }
    return true;
}

static bool read_doubles(const struct tiff_ifd *ifd, struct tiff_geo_tags *tags, struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_GEO_DOUBLE_PARAMS);
    if (!entry || entry->count == 0)
        return true;
    if (entry->state != TIFF_ENTRY_OK || tiff_type_size(entry->type) == 1)
        return refuse_type("GeoDoubleParamsTag", entry, error);
    size_t count = tiff_min(entry->count, MOST_VALUES);
    if (!tiff_reserve(&tags->doubles.items, &tags->doubles.capacity, count, sizeof(double), error) ||
        !tiff_entry_reals(ifd, entry, 0, count, tags->doubles.items, error))
        return false;
    tags->doubles.count = count;
    return true;
}

static bool read_text(const struct tiff_ifd *ifd, struct tiff_geo_tags *tags, struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_GEO_ASCII_PARAMS);
    if (!entry)
        return true;
    if (entry->state != TIFF_ENTRY_OK || tiff_type_size(entry->type) != 1)
        return refuse_type("GeoAsciiParamsTag", entry, error);
    struct tiff_buffer *text = &tags->text;
    tiff_buffer_add_zeros(text, tiff_min(entry->size, MOST_VALUES));
    if (!tiff_buffer_check(text, error) ||
        !tiff_entry_read_part(ifd, entry, 0, text->data, text->size, error))
        return false;
    while (text->size > 0 && text->data[text->size - 1] == 0)
        text->size--;
    return true;
}

bool tiff_geo_tags_read(const struct tiff_ifd *ifd, struct tiff_geo_tags *tags, struct tiff_error *error)
{
    return read_directory(ifd, tags, error) && read_doubles(ifd, tags, error) && read_text(ifd, tags, error);
}

void tiff_geo_tags_store(const struct tiff_geo_tags *tags, uint16_t code, bool big_endian,
                         struct tiff_buffer *out)
{
    for (size_t i = 0; code == TIFF_TAG_GEO_KEY_DIRECTORY && i < tags->directory.count; i++)
        tiff_buffer_add_integer(out, 2, big_endian, tags->directory.items[i]);
    for (size_t i = 0; code == TIFF_TAG_GEO_DOUBLE_PARAMS && i < tags->doubles.count; i++) {
        uint64_t bits;
        memcpy(&bits, &tags->doubles.items[i], sizeof bits);
        tiff_buffer_add_integer(out, 8, big_endian, bits);
    }
}

static struct tiff_span text_of(const struct tiff_geo_tags *tags)
{
    return (struct tiff_span){tags->text.size > 0 ? (const char *)tags->text.data : "", tags->text.size};
}

static size_t count_bars(struct tiff_span text)
{
    size_t count = 0;
    for (size_t i = 0; i < text.size; i++)
        count += text.at[i] == '|';
    return count;
}

/* Where each position of the old text, and its end, is in the new one. SIZE_MAX inside a changed part. */
static void map_positions(struct tiff_span old, struct tiff_span new, size_t *moved)
{
    for (size_t from = 0, to = 0; from <= old.size;) {
        size_t old_size = tiff_span_until(tiff_span_from(old, from), "|");
        size_t new_size = tiff_span_until(tiff_span_from(new, to), "|");
        bool same = old_size == new_size && memcmp(old.at + from, new.at + to, old_size) == 0;
        for (size_t i = 0; i < old_size; i++)
            moved[from + i] = same ? to + i : SIZE_MAX;
        moved[from + old_size] = to + new_size;
        moved[from] = to;
        from += old_size + 1;
        to += new_size + 1;
    }
}

bool tiff_geo_tags_follow_text(struct tiff_geo_tags *tags, struct tiff_span old_text,
                               struct tiff_error *error)
{
    size_t old_parts = count_bars(old_text), new_parts = count_bars(text_of(tags));
    if (old_parts != new_parts)
        return tiff_fail(error, EINVAL,
                         "the keys refer to %zu parts that end in |, and the new text has %zu; keep every |",
                         old_parts, new_parts);
    TIFF_AUTO_FREE size_t *moved = tiff_allocate(old_text.size + 1, sizeof *moved, error);
    if (!moved)
        return false;
    map_positions(old_text, text_of(tags), moved);
    size_t rows = tags->directory.count / ROW_SIZE;
    for (size_t i = 1; i < rows && i <= tags->directory.items[KEY_COUNT_AT]; i++) {
        uint16_t *row = &tags->directory.items[i * ROW_SIZE];
        if (row[LOCATION] != TIFF_TAG_GEO_ASCII_PARAMS)
            continue;
        size_t start = moved[tiff_min(row[OFFSET], old_text.size)];
        size_t end = moved[tiff_min((size_t)row[OFFSET] + row[COUNT], old_text.size)];
        if (start == SIZE_MAX || end == SIZE_MAX)
            return tiff_fail(error, EINVAL,
                             "key %u starts or ends inside a changed part; change GeoKeyDirectoryTag too, in "
                             "one save of tags.txt",
                             row[ID]);
        if (start > UINT16_MAX || end - start > UINT16_MAX)
            return tiff_fail(error, EINVAL, "keys cannot refer to more than 65535 bytes; shorten the text");
        row[OFFSET] = start;
        row[COUNT] = end - start;
    }
    return true;
}

void tiff_geokeys_free(struct tiff_geokeys *keys)
{
    free(keys->keys.items);
}

static bool refuse_range(const uint16_t *row, const char *name, size_t held, struct tiff_error *error)
{
    return tiff_fail(error, EINVAL, "key %u needs %u values of %s, which has %zu", row[ID],
                     row[OFFSET] + row[COUNT], name, held);
}

static bool parse_key(const struct tiff_geo_tags *tags, const uint16_t *row, struct tiff_geokey *key,
                      struct tiff_error *error)
{
    *key = (struct tiff_geokey){row[ID], TIFF_TYPE_SHORT, row[COUNT], &row[OFFSET]};
    struct tiff_span text = text_of(tags);
    switch (row[LOCATION]) {
    case 0:
        return row[COUNT] == 1 ||
               tiff_fail(error, EINVAL, "key %u holds one value, but has a count of %u", row[ID], row[COUNT]);
    case TIFF_TAG_GEO_KEY_DIRECTORY:
        if (!tiff_fits(row[OFFSET], row[COUNT], tags->directory.count))
            return refuse_range(row, "GeoKeyDirectoryTag", tags->directory.count, error);
        key->values = tags->directory.items + row[OFFSET];
        return true;
    case TIFF_TAG_GEO_DOUBLE_PARAMS:
        if (!tiff_fits(row[OFFSET], tiff_max(row[COUNT], 1), tags->doubles.count))
            return refuse_range(row, "GeoDoubleParamsTag", tags->doubles.count, error);
        key->type = TIFF_TYPE_DOUBLE;
        key->values = tags->doubles.items + row[OFFSET];
        return true;
    case TIFF_TAG_GEO_ASCII_PARAMS:
        /* Some writers count the closing NUL. */
        if (row[OFFSET] >= text.size + (row[COUNT] == 0) ||
            !tiff_fits(row[OFFSET], row[COUNT], text.size + 1))
            return refuse_range(row, "GeoAsciiParamsTag", text.size, error);
        text = (struct tiff_span){text.at + row[OFFSET], tiff_clip(row[OFFSET], row[COUNT], text.size)};
        *key = (struct tiff_geokey){row[ID], TIFF_TYPE_ASCII, text.size - tiff_span_ends(text, '|'), text.at};
        return true;
    default:
        return tiff_fail(error, EINVAL, "key %u has its value in tag %u, which is not a GeoTIFF tag", row[ID],
                         row[LOCATION]);
    }
}

bool tiff_geokeys_parse(const struct tiff_geo_tags *tags, struct tiff_geokeys *keys, struct tiff_error *error)
{
    const uint16_t *numbers = tags->directory.items;
    size_t count = tags->directory.count;
    if (count < ROW_SIZE || numbers[0] != 1)
        return tiff_fail(error, EINVAL, "the key directory does not start with a header such as 1 1 0 7");
    memcpy(keys->version, numbers, sizeof keys->version);
    size_t rows_end = ROW_SIZE * ((size_t)numbers[KEY_COUNT_AT] + 1), used = rows_end;
    if (rows_end > count)
        return tiff_fail(error, EINVAL, "the key directory announces %u keys, and has %zu",
                         numbers[KEY_COUNT_AT], count / ROW_SIZE - 1);
    for (const uint16_t *row = numbers + ROW_SIZE; row < numbers + rows_end; row += ROW_SIZE) {
        struct tiff_geokey key;
        if (row[ID] == 0) /* some writers pad the directory with empty rows */
            continue;
        if (!parse_key(tags, row, &key, error) || !tiff_vector_add(&keys->keys, key, error))
            return false;
        if (row[LOCATION] == TIFF_TAG_GEO_KEY_DIRECTORY)
            used = tiff_max(used, (size_t)row[OFFSET] + row[COUNT]);
    }
    for (; used < count; used++)
        keys->has_surplus |= numbers[used] != 0;
    return true;
}

const struct tiff_geokey *tiff_geokeys_find(const struct tiff_geokeys *keys, uint16_t id)
{
    for (size_t i = 0; i < keys->keys.count; i++)
        if (keys->keys.items[i].id == id)
            return &keys->keys.items[i];
    return NULL;
}

void tiff_geokeys_remove(struct tiff_geokeys *keys, uint16_t id)
{
    size_t kept = 0;
    for (size_t i = 0; i < keys->keys.count; i++)
        if (keys->keys.items[i].id != id)
            keys->keys.items[kept++] = keys->keys.items[i];
    keys->keys.count = kept;
}

bool tiff_geokeys_set(struct tiff_geokeys *keys, struct tiff_geokey key, struct tiff_error *error)
{
    if (!tiff_vector_reserve(&keys->keys, error))
        return false;
    tiff_geokeys_remove(keys, key.id);
    size_t at = keys->keys.count++;
    for (; at > 0 && keys->keys.items[at - 1].id > key.id; at--)
        keys->keys.items[at] = keys->keys.items[at - 1];
    keys->keys.items[at] = key;
    return true;
}

/* Appends the key's values to their tag, and fills in the row that starts at `row_at`. */
static bool write_key(const struct tiff_geokey *key, size_t row_at, struct tiff_geo_tags *tags,
                      struct tiff_error *error)
{
    const uint16_t *shorts = key->values;
    const double *doubles = key->values;
    bool is_text = key->type == TIFF_TYPE_ASCII, is_double = key->type == TIFF_TYPE_DOUBLE;
    bool is_inline = !is_text && !is_double && key->count == 1;
    size_t offset = is_text     ? tags->text.size
                    : is_double ? tags->doubles.count
                    : is_inline ? shorts[0]
                                : tags->directory.count;
    if (offset > UINT16_MAX || key->count + is_text > UINT16_MAX || (is_double && key->count == 0))
        return tiff_fail(error, EINVAL, "key %u has too many values, or none; the keys can hold 65535 in all",
                         key->id);
    uint16_t location = is_text     ? TIFF_TAG_GEO_ASCII_PARAMS
                        : is_double ? TIFF_TAG_GEO_DOUBLE_PARAMS
                        : is_inline ? 0
                                    : TIFF_TAG_GEO_KEY_DIRECTORY;
    const uint16_t row[ROW_SIZE] = {key->id, location, key->count + is_text, offset};
    memcpy(tags->directory.items + row_at, row, sizeof row);
    if (is_text) {
        tiff_buffer_add(&tags->text, key->values, key->count);
        tiff_buffer_add_byte(&tags->text, '|');
        return tiff_buffer_check(&tags->text, error);
    }
    for (size_t i = 0; i < key->count && !is_inline; i++)
        if (is_double ? !tiff_vector_add(&tags->doubles, doubles[i], error)
                      : !tiff_vector_add(&tags->directory, shorts[i], error))
            return false;
    return true;
}

bool tiff_geokeys_write(const struct tiff_geokeys *keys, struct tiff_geo_tags *tags, struct tiff_error *error)
{
    size_t size = ROW_SIZE * (keys->keys.count + 1);
    if (keys->keys.count > UINT16_MAX)
        return tiff_fail(error, EINVAL, "a key directory can hold at most 65535 keys");
    if (!tiff_reserve(&tags->directory.items, &tags->directory.capacity, size, sizeof(uint16_t), error))
        return false;
    static const uint16_t first_version[] = {1, 1, 0};
    memcpy(tags->directory.items, keys->version[0] ? keys->version : first_version, sizeof first_version);
    tags->directory.items[KEY_COUNT_AT] = keys->keys.count;
    tags->directory.count = size;
    for (size_t i = 0; i < keys->keys.count; i++)
        if (!write_key(&keys->keys.items[i], ROW_SIZE * (i + 1), tags, error))
            return false;
    return true;
}
