#include "tests/support/photoshop_rig.h"

#include <zlib.h>

#include "tests/support/check.h"
#include "tiff/base/bytes.h"

enum { LARGEST_SEED = 4096 };

static void add_number(struct tiff_buffer *out, struct photoshop_document document, unsigned size,
                       uint64_t value)
{
    tiff_buffer_add_integer(out, size, document.big_endian, value);
}

static void add_key(struct tiff_buffer *out, struct photoshop_document document, const char *key)
{
    add_number(out, document, 4, tiff_load((const uint8_t *)key, 4, true));
}

static void add_pascal(struct tiff_buffer *out, const char *text, unsigned alignment)
{
    tiff_buffer_add_byte(out, strlen(text));
    tiff_buffer_add_text(out, text);
    tiff_buffer_add_zeros(out, -(strlen(text) + 1) % alignment);
}

void photoshop_add_resource(struct tiff_buffer *tag, uint16_t id, const char *name, const char *data)
{
    tiff_buffer_add_text(tag, "8BIM");
    tiff_buffer_add_integer(tag, 2, true, id);
    add_pascal(tag, name, 2);
    tiff_buffer_add_integer(tag, 4, true, strlen(data));
    tiff_buffer_add_text(tag, data);
    tiff_buffer_add_zeros(tag, strlen(data) % 2);
}

void photoshop_add_block(struct tiff_buffer *tag, struct photoshop_document document, const char *key,
                         const void *data, size_t size)
{
    if (tag->size == 0)
        tiff_buffer_add(tag,
                        document.wide ? "Adobe Photoshop Document Data V0002"
                                      : "Adobe Photoshop Document Data Block",
                        36);
    add_key(tag, document, "8BIM");
    add_key(tag, document, key);
    add_number(tag, document, document.wide && key[0] == 'L' ? 8 : 4, size);
    tiff_buffer_add(tag, data, size);
    tiff_buffer_add_zeros(tag, -size % 4);
}

/* Floats are predicted as bytes: all the highest of a row, and then all the next. */
static void add_row(struct tiff_buffer *out, struct photoshop_document document,
                    const struct photoshop_layer *layer, const uint32_t *values)
{
    bool is_predicted = layer->method == PHOTOSHOP_ZIP_PREDICTED;
    if (is_predicted && document.bits == 32) {
        for (uint32_t i = 0, before = 0; i < 4 * layer->width; i++) {
            uint8_t byte = values[i % layer->width] >> (24 - i / layer->width * 8);
            tiff_buffer_add_byte(out, byte - before);
            before = byte;
        }
        return;
    }
    for (uint32_t x = 0; x < layer->width; x++)
        add_number(out, document, document.bits / 8, values[x] - (is_predicted && x ? values[x - 1] : 0));
}

/* Each pair of bytes is a run of one kind or the other. */
static void add_rle(struct tiff_buffer *out, struct photoshop_document document, struct tiff_buffer rows,
                    uint32_t height)
{
    TIFF_AUTO_BUFFER runs = {0};
    for (size_t y = 0; y < height; y++) {
        size_t start = runs.size, size = rows.size / height;
        for (size_t at = 0; at < size; at += 2) {
            const uint8_t *pair = rows.data + y * size + at;
            size_t count = at + 1 < size ? 2 : 1;
            bool repeats = count == 2 && pair[0] == pair[1];
            tiff_buffer_add_byte(&runs, repeats ? 255 : count - 1);
            tiff_buffer_add(&runs, pair, count - repeats);
        }
        add_number(out, document, document.wide ? 4 : 2, runs.size - start);
    }
    tiff_buffer_add(out, runs.data, runs.size);
}

static void add_channel(struct tiff_buffer *out, struct photoshop_document document,
                        const struct photoshop_layer *layer, size_t channel)
{
    TIFF_AUTO_BUFFER rows = {0};
    for (size_t y = 0; layer->values && y < layer->height; y++)
        add_row(&rows, document, layer, layer->values + (channel * layer->height + y) * layer->width);
    add_number(out, document, 2, layer->method);
    if (layer->method == PHOTOSHOP_RAW) {
        tiff_buffer_add(out, rows.data, rows.size);
    } else if (layer->method == PHOTOSHOP_RLE) {
        add_rle(out, document, rows, layer->height);
    } else {
        uLongf size = compressBound(rows.size);
        assert_int_equal(compress2(tiff_buffer_room(out, size), &size, rows.data, rows.size, 1), Z_OK);
        out->size += size;
    }
}

static void add_bounds(struct tiff_buffer *out, struct photoshop_document document,
                       const struct photoshop_layer *layer)
{
    const uint32_t bounds[] = {-1, 2, layer->height - 1, layer->width + 2};
    for (size_t i = 0; i < TIFF_LENGTH(bounds); i++)
        add_number(out, document, 4, bounds[i]);
}

static void add_extras(struct tiff_buffer *out, struct photoshop_document document,
                       const struct photoshop_layer *layer)
{
    TIFF_AUTO_BUFFER extras = {0};
    add_number(&extras, document, 4, 20);
    add_bounds(&extras, document, layer);
    tiff_buffer_add_zeros(&extras, 4 + 4); /* the mask's flags, and no blending ranges */
    add_pascal(&extras, layer->name ? layer->name : "", 4);
    if (layer->unicode_name) {
        size_t count = 0;
        while (layer->unicode_name[count])
            count++;
        add_key(&extras, document, "8BIM");
        add_key(&extras, document, "luni");
        add_number(&extras, document, 4, 4 + 2 * count);
        add_number(&extras, document, 4, count);
        for (size_t i = 0; i < count; i++)
            add_number(&extras, document, 2, layer->unicode_name[i]);
    }
    add_number(out, document, 4, extras.size);
    tiff_buffer_add(out, extras.data, extras.size);
}

void photoshop_add_layers(struct tiff_buffer *tag, struct photoshop_document document,
                          const struct photoshop_layer *layers, size_t count)
{
    TIFF_AUTO_BUFFER block = {0};
    TIFF_AUTO_BUFFER channels = {0};
    add_number(&block, document, 2, -count);
    for (const struct photoshop_layer *layer = layers; layer < layers + count; layer++) {
        add_bounds(&block, document, layer);
        add_number(&block, document, 2, layer->channel_count);
        for (size_t i = 0; i < layer->channel_count; i++) {
            size_t start = channels.size;
            add_channel(&channels, document, layer, i);
            add_number(&block, document, 2, layer->ids[i]);
            add_number(&block, document, document.wide ? 8 : 4, channels.size - start);
        }
        add_key(&block, document, "8BIM");
        add_key(&block, document, "mul ");
        tiff_buffer_add(&block, (uint8_t[]){200, 0, layer->hidden ? 10 : 8, 0}, 4);
        add_extras(&block, document, layer);
    }
    tiff_buffer_add(&block, channels.data, channels.size);
    photoshop_add_block(tag, document,
                        document.bits == 8    ? "Layr"
                        : document.bits == 16 ? "Lr16"
                                              : "Lr32",
                        block.data, block.size);
}

void photoshop_open(struct sample *sample, uint16_t code, struct tiff_buffer value, uint16_t photometric,
                    struct sample_options options)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 1, 1, "", 1);
    builder_short(&builder, TIFF_TAG_PHOTOMETRIC, photometric);
    builder_tag_bytes(&builder, code, TIFF_TYPE_UNDEFINED, value.data, value.size);
    builder_page(&builder);
    sample_open_built(sample, &builder, options);
    if (value.size <= LARGEST_SEED)
        sample_keep_seed("photoshop", value.data, value.size);
}
