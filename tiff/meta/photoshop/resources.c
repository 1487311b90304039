#include "tiff/meta/photoshop/photoshop.h"

#include "tiff/base/bytes.h"
#include "tiff/base/escape.h"
#include "tiff/meta/photoshop/parser.h"

enum { HEADING_SIZE = 36, LONGEST_NAME = 200 };

static void free_parts(tiff_photoshop_parts *parts)
{
    for (size_t i = 0; i < parts->count; i++)
        free(parts->items[i].file_name);
    free(parts->items);
}

static void free_index(void *value)
{
    struct tiff_photoshop *index = value;
    free_parts(&index->resources);
    free_parts(&index->blocks);
    for (size_t i = 0; i < index->layer_count; i++)
        free(index->layers[i].name);
    free(index->layers);
    free(index);
}

/* The second part with a key has ".2" after it. */
static void add_repeat(struct tiff_buffer *name, const tiff_photoshop_parts *parts, uint32_t key)
{
    size_t number = 1;
    for (size_t i = 0; i < parts->count; i++)
        number += parts->items[i].key == key;
    if (number > 1)
        tiff_buffer_printf(name, ".%zu", number);
}

static void add_safe_name(struct tiff_buffer *name, const struct tiff_buffer *text)
{
    for (size_t at = 0; at < text->size && name->size < LONGEST_NAME;) {
        uint32_t point = 0;
        at += tiff_max(tiff_utf8_next(text->data + at, text->size - at, &point), 1);
        tiff_utf8_add(name, tiff_is_printable(point) && point != '/' && point != '\\' ? point : '_');
    }
}

/* Takes ownership of the name. Returns false if parsing must stop. */
static bool add_part(tiff_photoshop_parts *parts, uint32_t key, struct tiff_buffer *name,
                     struct photoshop_cursor data, uint64_t stated_size, struct tiff_extent whole)
{
    struct photoshop_parser *parser = data.parser;
    const char *kind = parts == &parser->index->blocks ? "block" : "image resource";
    if (parts->count == TIFF_PHOTOSHOP_MAX_PARTS) {
        photoshop_complain(parser, data.at, "there are more than %d Photoshop %ss; the rest are not listed",
                           TIFF_PHOTOSHOP_MAX_PARTS, kind);
        return false;
    }
    tiff_buffer_add_byte(name, 0);
    if (!tiff_buffer_check(name, parser->error) || !tiff_vector_reserve(parts, parser->error)) {
        parser->failed = true;
        return false;
    }
    struct tiff_photoshop_part *part = &parts->items[parts->count++];
    *part = (struct tiff_photoshop_part){
        (char *)tiff_steal(&name->data), key, {data.at, photoshop_left(&data)}, whole};
    if (part->data.length < stated_size)
        photoshop_complain(parser, data.at, "Photoshop's %s %s states %ju bytes, and only %ju are there",
                           kind, part->file_name, (uintmax_t)stated_size, (uintmax_t)part->data.length);
    return true;
}

/* Besides Photoshop's own: those of ImageReady, PhotoDeluxe, Lightroom and DCS files. */
static const char *const signatures[] = {"8BIM", "MeSa", "PHUT", "AgHg", "DCSR"};

static bool parse_resource(struct photoshop_cursor *cursor)
{
    struct photoshop_parser *parser = cursor->parser;
    TIFF_AUTO_BUFFER title = {0};
    TIFF_AUTO_BUFFER name = {0};
    uint64_t start = cursor->at;
    char signature[4];
    photoshop_read_key(cursor, signature);
    uint32_t id = photoshop_read_number(cursor, 2);
    photoshop_read_pascal(cursor, 2, &title);
    uint64_t size = photoshop_read_number(cursor, 4);
    if (cursor->overrun || !photoshop_key_is_in(signature, signatures, TIFF_LENGTH(signatures))) {
        photoshop_complain(parser, start, "the last %ju bytes of the tag are not a Photoshop image resource",
                           (uintmax_t)(cursor->end - start));
        return false;
    }
    struct photoshop_cursor data = photoshop_take(cursor, size);
    photoshop_skip_padding(cursor, size, 2);

    tiff_buffer_add_decimal(&name, id);
    add_repeat(&name, &parser->index->resources, id);
    if (title.size)
        tiff_buffer_add_byte(&name, '-');
    add_safe_name(&name, &title);
    name.failed |= title.failed;
    return add_part(&parser->index->resources, id, &name, data, size, tiff_extent_between(start, cursor->at));
}

/* Resources are big-endian in any file. */
static void parse_resources(struct photoshop_cursor cursor)
{
    cursor.parser->big_endian = true;
    while (!photoshop_is_done(cursor) && parse_resource(&cursor))
        continue;
}

static unsigned depth_of_layers(const char key[4])
{
    return memcmp(key, "Layr", 4) == 0   ? 8
           : memcmp(key, "Lr16", 4) == 0 ? 16
           : memcmp(key, "Lr32", 4) == 0 ? 32
                                         : 0;
}

static bool parse_block(struct photoshop_cursor *cursor)
{
    struct photoshop_parser *parser = cursor->parser;
    uint64_t start = cursor->at;
    struct photoshop_block block;
    if (!photoshop_read_block(cursor, &block)) {
        photoshop_complain(parser, start, "the last %ju bytes of the tag are not a Photoshop block",
                           (uintmax_t)(cursor->end - start));
        return false;
    }
    photoshop_skip_padding(cursor, block.size, 4);

    uint8_t letters[4];
    for (size_t i = 0; i < sizeof letters; i++) {
        uint8_t letter = block.key[i];
        letters[i] = letter >= ' ' && letter <= '~' && !strchr("/\\.-", letter) ? letter : '_';
    }
    uint32_t key = tiff_load(letters, sizeof letters, true);
    TIFF_AUTO_BUFFER name = {0};
    tiff_buffer_add(&name, letters, sizeof letters);
    add_repeat(&name, &parser->index->blocks, key);
    if (!add_part(&parser->index->blocks, key, &name, block.data, block.size,
                  tiff_extent_between(start, cursor->at)))
        return false;
    if (depth_of_layers(block.key))
        photoshop_parse_layers(block.data, depth_of_layers(block.key));
    return true;
}

static void parse_blocks(struct photoshop_cursor cursor)
{
    struct photoshop_parser *parser = cursor.parser;
    uint64_t start = cursor.at;
    char heading[HEADING_SIZE];
    photoshop_read(&cursor, heading, sizeof heading);
    parser->wide = memcmp(heading, "Adobe Photoshop Document Data V0002", sizeof heading) == 0;
    if (!parser->wide && memcmp(heading, "Adobe Photoshop Document Data Block", sizeof heading) != 0) {
        photoshop_complain(parser, start,
                           "the tag does not start with \"Adobe Photoshop Document Data Block\"");
        return;
    }
    /* The byte order can differ from the file's: programs that convert a TIFF copy the tag as it is. */
    struct photoshop_cursor peek = cursor;
    parser->big_endian = photoshop_read_number(&peek, 1) == '8';
    while (!photoshop_is_done(cursor) && parse_block(&cursor))
        continue;
}

/* If the value runs past the end of the file, the part that exists is parsed. */
static void parse_tag(struct photoshop_parser *parser, const struct tiff_ifd *ifd, uint16_t tag,
                      void (*parse)(struct photoshop_cursor cursor))
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, tag);
    uint64_t size = entry ? tiff_clip(entry->offset, entry->size, ifd->source->size) : 0;
    parser->tag = tag;
    if (size)
        parse((struct photoshop_cursor){.parser = parser, .at = entry->offset, .end = entry->offset + size});
}

static struct tiff_photoshop *make_index(const struct tiff_ifd *ifd, tiff_photoshop_complaint *complain,
                                         void *context, struct tiff_error *error)
{
    struct tiff_photoshop *index = tiff_allocate_zeroed(1, sizeof *index, error);
    if (!index)
        return NULL;
    struct photoshop_parser parser = {
        .index = index, .source = ifd->source, .complain = complain, .context = context, .error = error};
    parse_tag(&parser, ifd, TIFF_TAG_PHOTOSHOP, parse_resources);
    parse_tag(&parser, ifd, TIFF_TAG_IMAGE_SOURCE_DATA, parse_blocks);
    if (!parser.failed)
        return index;
    free_index(index);
    return NULL;
}

bool tiff_photoshop_applies(const struct tiff_ifd *ifd)
{
    return tiff_ifd_find(ifd, TIFF_TAG_PHOTOSHOP) || tiff_ifd_find(ifd, TIFF_TAG_IMAGE_SOURCE_DATA);
}

bool tiff_photoshop_check(const struct tiff_ifd *ifd, tiff_photoshop_complaint *complain, void *context,
                          struct tiff_error *error)
{
    if (!tiff_photoshop_applies(ifd))
        return true;
    struct tiff_photoshop *index = make_index(ifd, complain, context, error);
    if (index)
        free_index(index);
    return index != NULL;
}

static void report(void *dir, uint16_t tag, uint64_t offset, const char *message)
{
    tiff_report(dir, "photoshop", "at byte %ju, %s; rawtags/%s has the bytes as stored", (uintmax_t)offset,
                message, tag == TIFF_TAG_PHOTOSHOP ? "Photoshop" : "ImageSourceData");
}

static void *make_cached_index(void *context, struct tiff_error *error)
{
    struct tiff_image *image = context;
    return make_index(image->ifd, report, image->dir, error);
}

const struct tiff_photoshop *tiff_photoshop_of(struct tiff_image *image, struct tiff_error *error)
{
    return tiff_lazy_get(&image->photoshop, make_cached_index, free_index, image, error);
}
