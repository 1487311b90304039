#include "tiff/meta/properties.h"

#include <ctype.h>
#include <stdio.h>

#include "tiff/base/escape.h"
#include "tiff/base/hash.h"
#include "tiff/ifd/value.h"

/* Leaves room for a suffix that makes the name unique. */
enum { LONGEST_NAME = TIFF_PROPERTY_NAME_SIZE - 32 };

static void release(void *value)
{
    struct tiff_properties *properties = value;
    if (!properties || --properties->references)
        return;
    if (properties->parsed)
        properties->format->free_parsed(properties->parsed);
    free(properties->items.items);
    tiff_buffer_free(&properties->strings);
    tiff_map_free(&properties->by_name);
    free(properties);
}

void tiff_properties_release_at(struct tiff_properties **properties)
{
    release(tiff_steal(properties));
}

struct tiff_properties *tiff_properties_make(const struct tiff_block_format *format,
                                             bool (*fill)(void *context, struct tiff_properties *out,
                                                          struct tiff_error *error),
                                             void *context, struct tiff_error *error)
{
    TIFF_AUTO_PROPERTIES *properties = tiff_allocate(1, sizeof *properties, error);
    if (!properties)
        return NULL;
    *properties = (struct tiff_properties){.format = format, .references = 1};
    tiff_buffer_add_byte(&properties->strings, 0);
    if (!tiff_buffer_check(&properties->strings, error) ||
        !tiff_vector_add(&properties->items, ((struct tiff_property){.is_folder = true}), error))
        return NULL;
    struct tiff_error cause;
    if (fill(context, properties, &cause))
        return tiff_steal(&properties);
    if (cause.code != ENOENT && cause.code != EINVAL && cause.code != EFBIG && cause.code != ENOTSUP)
        return tiff_fail_null_as(error, &cause);
    properties->problem = cause;
    if (cause.code != ENOENT) {
        properties->items.items[0] = (struct tiff_property){.is_folder = true};
        tiff_map_free(&properties->by_name);
    }
    return tiff_steal(&properties);
}

struct wanted_block {
    struct tiff_image *image;
    const struct tiff_block_format *format;
};

static bool fill_from_image(void *context, struct tiff_properties *out, struct tiff_error *error)
{
    const struct wanted_block *wanted = context;
    return wanted->format->parse(wanted->image, out, error);
}

static void *parse(void *wanted, struct tiff_error *error)
{
    return tiff_properties_make(((const struct wanted_block *)wanted)->format, fill_from_image, wanted,
                                error);
}

struct tiff_properties *tiff_properties_of(struct tiff_image *image, const struct tiff_block_format *format,
                                           struct tiff_error *error)
{
    struct wanted_block wanted = {image, format};
    if (format->slot == 0)
        return parse(&wanted, error);
    struct tiff_properties *properties =
        tiff_lazy_get(&image->blocks[format->slot - 1], parse, release, &wanted, error);
    if (properties)
        properties->references++;
    return properties;
}

bool tiff_block_read(const struct tiff_image *image, uint16_t code, struct tiff_buffer *out,
                     struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, code);
    if (entry && entry->state != TIFF_ENTRY_OK)
        return tiff_fail(error, EINVAL, "its tag has an unknown type, or lies outside the file");
    if (entry && entry->size > TIFF_MAX_BLOCK_SIZE)
        return tiff_fail(error, EFBIG, "its tag is longer than 256 MiB, the most that is parsed");
    return !entry || tiff_entry_read(image->ifd, entry, out, error);
}

struct wanted_name {
    const struct tiff_properties *properties;
    uint32_t parent;
    const char *name;
    bool exact;
};

static uint64_t key_of(const struct wanted_name *wanted)
{
    uint64_t key = tiff_hash(2 * (uint64_t)wanted->parent + wanted->exact + 1);
    for (const char *at = wanted->name; *at; at++)
        key = tiff_hash(key + (wanted->exact ? (uint8_t)*at : tolower((uint8_t)*at)));
    return key;
}

static bool has_name(const void *value, const void *context)
{
    const struct wanted_name *wanted = context;
    uint32_t item = (uintptr_t)value;
    return wanted->properties->items.items[item].parent == wanted->parent &&
           (wanted->exact ? strcmp : strcasecmp)(tiff_property_name(wanted->properties, item),
                                                 wanted->name) == 0;
}

static uint32_t find_child(const struct tiff_properties *properties, uint32_t parent, const char *name,
                           bool exact)
{
    struct wanted_name wanted = {properties, parent, name, false};
    uint32_t item = (uintptr_t)tiff_map_find(&properties->by_name, key_of(&wanted), has_name, &wanted);
    if (!item || !exact || strcmp(tiff_property_name(properties, item), name) == 0)
        return item;
    wanted.exact = true;
    return (uintptr_t)tiff_map_find(&properties->by_name, key_of(&wanted), has_name, &wanted);
}

uint32_t tiff_properties_child(const struct tiff_properties *properties, uint32_t parent, const char *name)
{
    uint32_t item = find_child(properties, parent, name, true);
    return item ? item : find_child(properties, parent, name, false);
}

bool tiff_properties_find(const struct tiff_properties *properties, const char *path, uint32_t *parent,
                          uint32_t *item)
{
    *parent = *item = 0;
    for (size_t length; *path; path += length + (path[length] == '/')) {
        char name[TIFF_PROPERTY_NAME_SIZE];
        length = strcspn(path, "/");
        snprintf(name, sizeof name, "%.*s", (int)length, path);
        *parent = *item;
        *item = tiff_properties_child(properties, *parent, name);
        if (path[length] && !(*item && properties->items.items[*item].is_folder))
            return false;
    }
    return true;
}

/* A leading dot would hide the file, or make it "." or "..". */
static void make_file_name(struct tiff_span name, char out[TIFF_PROPERTY_NAME_SIZE])
{
    size_t used = 0;
    for (size_t at = 0, size; at < name.size && used < LONGEST_NAME; at += size) {
        uint32_t point = 0;
        size = tiff_utf8_next((const uint8_t *)name.at + at, name.size - at, &point);
        if (size && tiff_is_printable(point) && point != '/' && !(point == '.' && at == 0)) {
            memcpy(out + used, name.at + at, size);
            used += size;
        } else {
            size = 1;
            used += snprintf(out + used, sizeof "%00", "%%%02X", (uint8_t)name.at[at]);
        }
    }
    snprintf(out + used, sizeof "_", "%s", used ? "" : "_");
}

static void make_unique(struct tiff_properties *properties, uint32_t parent,
                        char name[TIFF_PROPERTY_NAME_SIZE])
{
    uint32_t first = find_child(properties, parent, name, true);
    size_t length = strlen(name);
    while (first && find_child(properties, parent, name, true))
        snprintf(name + length, TIFF_PROPERTY_NAME_SIZE - length, ".%u",
                 ++properties->items.items[first].repeats + 1);
}

/* Of the names that differ only in case, the first is listed under the caseless key and the others under
 * their exact keys, which keeps each chain short. */
static bool index_name(struct tiff_properties *properties, uint32_t parent, const char *name, uint32_t item,
                       struct tiff_error *error)
{
    struct wanted_name wanted = {properties, parent, name, find_child(properties, parent, name, false) != 0};
    return tiff_map_add(&properties->by_name, key_of(&wanted), (void *)(uintptr_t)item, error);
}

uint32_t tiff_properties_add(struct tiff_properties *properties, uint32_t parent, struct tiff_span name,
                             struct tiff_span text, uint32_t ref, struct tiff_error *error)
{
    char file_name[TIFF_PROPERTY_NAME_SIZE];
    make_file_name(name, file_name);
    make_unique(properties, parent, file_name);
    struct tiff_buffer *strings = &properties->strings;
    struct tiff_property property = {
        .parent = parent, .name = strings->size, .text_size = text.size, .ref = ref};
    tiff_buffer_add(strings, file_name, strlen(file_name) + 1);
    property.text = strings->size;
    tiff_buffer_add(strings, text.at, text.size);
    tiff_buffer_add_byte(strings, 0);
    uint32_t item = properties->items.count;
    if (strings->size > UINT32_MAX)
        return tiff_fail(error, EFBIG, "its names and texts pass the limit of 4 GiB");
    if (!tiff_buffer_check(strings, error) || !tiff_vector_add(&properties->items, property, error) ||
        !index_name(properties, parent, file_name, item, error))
        return 0;
    struct tiff_property *items = properties->items.items, *folder = &items[parent];
    *(folder->last_child ? &items[folder->last_child].next : &folder->first_child) = item;
    folder->last_child = item;
    return item;
}

uint32_t tiff_properties_add_folder(struct tiff_properties *properties, uint32_t parent,
                                    struct tiff_span name, uint32_t ref, struct tiff_error *error)
{
    uint32_t item = tiff_properties_add(properties, parent, name, (struct tiff_span){"", 0}, ref, error);
    if (item)
        properties->items.items[item].is_folder = true;
    return item;
}

bool tiff_block_edit_add(struct tiff_block_edit *edit, struct tiff_request request, struct tiff_error *error)
{
    char *text =
        tiff_vector_reserve(&edit->requests, error) ? tiff_allocate(request.text.size + 1, 1, error) : NULL;
    if (!text)
        return false;
    if (request.text.size)
        memcpy(text, request.text.at, request.text.size);
    request.text.at = text;
    edit->requests.items[edit->requests.count++] = request;
    return true;
}

bool tiff_block_edit_add_bytes(struct tiff_block_edit *edit, const struct tiff_image *image, uint16_t code,
                               struct tiff_buffer *bytes, struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, code);
    tiff_buffer_add_zeros(bytes, -bytes->size % tiff_max(entry ? tiff_type_size(entry->type) : 1, 1));
    /* A tag that is made anew does not get back a wider type that it once had. */
    struct tiff_request request = {.kind = bytes->size ? TIFF_REQUEST_BYTES : TIFF_REQUEST_REMOVE,
                                   .code = code,
                                   .type = entry ? 0 : tiff_tag_find(image->dir->kind, code)->type,
                                   .text = tiff_span_of(bytes)};
    return tiff_buffer_check(bytes, error) && tiff_block_edit_add(edit, request, error);
}

void tiff_block_edit_free(struct tiff_block_edit *edit)
{
    for (size_t i = 0; i < edit->requests.count; i++)
        free((char *)edit->requests.items[i].text.at);
    free(edit->requests.items);
}
