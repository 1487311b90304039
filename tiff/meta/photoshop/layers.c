/* A block of layers: their number, a record for each, and then all their channels in the same order. */
#include <string.h>

#include "tiff/base/utf16.h"
#include "tiff/meta/photoshop/parser.h"

enum {
    FLAG_HIDDEN = 2,
    MAX_LAYERS = 32768,
    LONGEST_NAME = 1024, /* in UTF-16 units; Photoshop allows 255 */
};

struct record {
    struct tiff_photoshop_layer layer;
    struct tiff_buffer name;
    size_t number;
};

static struct tiff_photoshop_bounds read_bounds(struct photoshop_cursor *cursor)
{
    struct tiff_photoshop_bounds bounds;
    bounds.top = (int32_t)photoshop_read_number(cursor, 4);
    bounds.left = (int32_t)photoshop_read_number(cursor, 4);
    bounds.bottom = (int32_t)photoshop_read_number(cursor, 4);
    bounds.right = (int32_t)photoshop_read_number(cursor, 4);
    return bounds;
}

static struct tiff_photoshop_channel *channel_of(struct tiff_photoshop_layer *layer, int id)
{
    if (id >= 0 && id < TIFF_PHOTOSHOP_MAX_COLOURS)
        return &layer->colours[id];
    return id == TIFF_PHOTOSHOP_ALPHA_ID ? &layer->alpha : id == TIFF_PHOTOSHOP_MASK_ID ? &layer->mask : NULL;
}

/* The offsets count from the end of the records, which is not known yet. */
static void read_channels(struct photoshop_cursor *cursor, struct tiff_photoshop_layer *layer,
                          uint64_t *total)
{
    for (uint64_t count = photoshop_read_number(cursor, 2); count && !cursor->overrun; count--) {
        struct tiff_photoshop_channel *channel = channel_of(layer, (int16_t)photoshop_read_number(cursor, 2));
        uint64_t length = photoshop_read_number(cursor, layer->wide ? 8 : 4);
        if (channel && !channel->present)
            *channel = (struct tiff_photoshop_channel){true, {*total, length}};
        *total = tiff_add(*total, length);
    }
}

static void read_unicode_name(struct photoshop_cursor cursor, struct tiff_buffer *name)
{
    uint8_t units[2 * LONGEST_NAME];
    size_t size = 2 * tiff_min(photoshop_read_number(&cursor, 4), LONGEST_NAME);
    photoshop_read(&cursor, units, size);
    if (cursor.overrun)
        return;
    if (size > 0 && !units[size - 2] && !units[size - 1]) /* some writers count a closing NUL */
        size -= 2;
    name->size = 0;
    tiff_utf16_decode(name, units, size, cursor.parser->big_endian);
}

/* Photoshop counts the padding of a layer's blocks in their length; other writers do not. */
static void skip_stray_padding(struct photoshop_cursor *cursor)
{
    for (unsigned i = 0; i < 3 && photoshop_left(cursor); i++) {
        struct photoshop_cursor after = *cursor;
        if (photoshop_read_number(&after, 1))
            return;
        *cursor = after;
    }
}

/* The mask's bounds, blending ranges, the name, and blocks. */
static bool read_extras(struct photoshop_cursor cursor, struct record *record)
{
    struct photoshop_cursor mask = photoshop_take(&cursor, photoshop_read_number(&cursor, 4));
    record->layer.mask_bounds = read_bounds(&mask);
    photoshop_take(&cursor, photoshop_read_number(&cursor, 4));
    photoshop_read_pascal(&cursor, 4, &record->name);
    while (!cursor.overrun && !photoshop_is_done(cursor)) {
        struct photoshop_block block;
        if (!photoshop_read_block(&cursor, &block))
            return false;
        if (memcmp(block.key, "luni", 4) == 0)
            read_unicode_name(block.data, &record->name);
        else if (memcmp(block.key, "lsct", 4) == 0)
            record->layer.section = photoshop_read_number(&block.data, 4);
        skip_stray_padding(&cursor);
    }
    return !cursor.overrun;
}

static bool read_record(struct photoshop_cursor *cursor, struct record *record, uint64_t *total)
{
    struct tiff_photoshop_layer *layer = &record->layer;
    layer->bounds = read_bounds(cursor);
    read_channels(cursor, layer, total);
    char signature[4];
    photoshop_read_key(cursor, signature);
    photoshop_read_key(cursor, layer->blend_key);
    uint8_t settings[4];
    photoshop_read(cursor, settings, sizeof settings);
    layer->opacity = settings[0];
    layer->clipped = settings[1];
    layer->visible = !(settings[2] & FLAG_HIDDEN);
    struct photoshop_cursor extras = photoshop_take(cursor, photoshop_read_number(cursor, 4));
    if (cursor->overrun || memcmp(signature, "8BIM", 4) != 0) {
        photoshop_complain(cursor->parser, layer->offset, "the record of Photoshop layer %zu %s",
                           record->number,
                           cursor->overrun ? "passes the end of its block" : "lacks its signature");
        return false;
    }
    if (!read_extras(extras, record))
        photoshop_complain(cursor->parser, extras.at,
                           "the mask, name and blocks of Photoshop layer %zu are malformed", record->number);
    if (layer->bounds.bottom < layer->bounds.top || layer->bounds.right < layer->bounds.left)
        photoshop_complain(cursor->parser, layer->offset,
                           "the bounds of Photoshop layer %zu have a negative size", record->number);
    if (tiff_max(tiff_photoshop_width(layer->bounds), tiff_photoshop_height(layer->bounds)) >
        TIFF_PHOTOSHOP_LONGEST_SIDE)
        photoshop_complain(cursor->parser, layer->offset,
                           "Photoshop layer %zu is larger than Photoshop allows", record->number);
    return true;
}

static bool add_layer(struct photoshop_parser *parser, struct record *record)
{
    struct tiff_photoshop *index = parser->index;
    record->layer.name_size = record->name.size;
    tiff_buffer_add_byte(&record->name, 0);
    if (!tiff_buffer_check(&record->name, parser->error) ||
        !tiff_reserve(&index->layers, &index->layer_capacity, index->layer_count + 1, sizeof *index->layers,
                      parser->error)) {
        parser->failed = true;
        return false;
    }
    record->layer.name = (char *)tiff_steal(&record->name.data);
    index->layers[index->layer_count++] = record->layer;
    return true;
}

static bool parse_layer(struct photoshop_cursor *cursor, unsigned bits, uint64_t *total)
{
    struct photoshop_parser *parser = cursor->parser;
    struct record record = {.layer = {.offset = cursor->at,
                                      .end = cursor->end,
                                      .bits = bits,
                                      .big_endian = parser->big_endian,
                                      .wide = parser->wide},
                            .number = parser->index->layer_count};
    if (record.number == MAX_LAYERS) {
        photoshop_complain(parser, cursor->at,
                           "there are more than %d Photoshop layers; the rest are not listed", MAX_LAYERS);
        return false;
    }
    bool is_added = read_record(cursor, &record, total) && add_layer(parser, &record);
    tiff_buffer_free(&record.name);
    return is_added;
}

static void place_channels(struct tiff_photoshop_layer *layer, uint64_t start)
{
    for (int id = TIFF_PHOTOSHOP_MASK_ID; id < TIFF_PHOTOSHOP_MAX_COLOURS; id++) {
        struct tiff_extent *stored = &channel_of(layer, id)->stored;
        stored->offset = tiff_add(stored->offset, start);
    }
}

void photoshop_parse_layers(struct photoshop_cursor cursor, unsigned bits)
{
    struct tiff_photoshop *index = cursor.parser->index;
    size_t first = index->layer_count;
    /* The sign says what the composite's first alpha channel means. */
    int left = abs((int16_t)photoshop_read_number(&cursor, 2));
    uint64_t total = 0;
    while (left && parse_layer(&cursor, bits, &total))
        left--;
    /* After a bad record, the start of the channels is unknown. */
    for (size_t i = first; i < index->layer_count; i++)
        place_channels(&index->layers[i], left ? cursor.end : cursor.at);
    if (!left && total > photoshop_left(&cursor))
        photoshop_complain(
            cursor.parser, cursor.at,
            "the channels of the Photoshop layers need %ju bytes, and their block has %ju left",
            (uintmax_t)total, (uintmax_t)photoshop_left(&cursor));
}

struct tiff_layout tiff_photoshop_layout(const struct tiff_photoshop_layer *layer,
                                         struct tiff_photoshop_bounds bounds, unsigned samples)
{
    return (struct tiff_layout){
        .predictor = TIFF_PREDICTOR_NONE,
        .big_endian = layer->big_endian,
        .width = tiff_photoshop_width(bounds),
        .height = tiff_photoshop_height(bounds),
        .samples = samples,
        .photometric = TIFF_PHOTOMETRIC_BLACK_IS_ZERO,
        .format = layer->bits == 32 ? TIFF_SAMPLE_FLOAT : TIFF_SAMPLE_UNSIGNED,
        .bits = layer->bits,
        .block_width = 1,
        .block_height = 1,
        .sample_size = layer->bits / 8,
    };
}

const char *tiff_photoshop_lacks(const struct tiff_photoshop_layer *layer,
                                 enum tiff_photoshop_picture picture)
{
    struct tiff_photoshop_bounds bounds = tiff_photoshop_bounds_of(layer, picture);
    uint32_t width = tiff_photoshop_width(bounds), height = tiff_photoshop_height(bounds);
    if (width == 0 || height == 0)
        return "its bounds are empty";
    if (!(picture == TIFF_PHOTOSHOP_MASK ? layer->mask : layer->colours[0]).present)
        return "it has no channel that holds pixels";
    if (tiff_max(width, height) > TIFF_PHOTOSHOP_LONGEST_SIDE)
        return "a side is longer than Photoshop's limit of 300,000 pixels";
    return NULL;
}
