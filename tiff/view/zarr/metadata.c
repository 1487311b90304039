#include "tiff/view/zarr/metadata.h"

#include <math.h>
#include <string.h>

#include "tiff/base/escape.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/map.h"
#include "tiff/pixels/unpack.h"
#include "tiff/pixels/unpack_kernels.h"
#include "tiff/view/preview.h"

enum { MOST_NAMED_CHANNELS = 1 << 16 };

struct tiff_zarr_fills {
    pthread_mutex_t lock;
    struct tiff_map by_level; /* the text of each `fill_value` */
};

struct tiff_zarr_fills *tiff_zarr_fills_new(struct tiff_error *error)
{
    struct tiff_zarr_fills *fills = tiff_allocate(1, sizeof *fills, error);
    if (fills)
        *fills = (struct tiff_zarr_fills){.lock = PTHREAD_MUTEX_INITIALIZER};
    return fills;
}

void tiff_zarr_fills_free(struct tiff_zarr_fills *fills)
{
    if (!fills)
        return;
    for (size_t i = 0; i < fills->by_level.capacity; i++)
        free(fills->by_level.slots[i].value);
    tiff_map_free(&fills->by_level);
    free(fills);
}

static void add_real(struct tiff_buffer *out, const uint8_t *bytes, size_t size)
{
    struct tiff_layout layout = {.format = TIFF_SAMPLE_FLOAT, .bits = 8 * size, .sample_size = size};
    double value = tiff_sample_get(&layout, bytes);
    if (isfinite(value))
        tiff_buffer_printf(out, "%.17g", value);
    else
        tiff_buffer_add_text(out, isnan(value) ? "\"NaN\"" : value > 0 ? "\"Infinity\"" : "\"-Infinity\"");
}

static void add_sample(struct tiff_buffer *out, const struct tiff_series *series, const uint8_t *sample)
{
    unsigned size = series->sample_size;
    char kind = series->dtype[1];
    if (kind == 'c') {
        tiff_buffer_add_byte(out, '[');
        add_real(out, sample, size / 2);
        tiff_buffer_add_text(out, ", ");
        add_real(out, sample + size / 2, size / 2);
        tiff_buffer_add_byte(out, ']');
    } else if (kind == 'f') {
        add_real(out, sample, size);
    } else {
        uint64_t bits = tiff_load_widened(sample, size), sign = UINT64_C(1) << (8 * size - 1);
        bool negative = kind == 'i' && (bits & sign);
        tiff_buffer_printf(out, "%s%ju", negative ? "-" : "", (uintmax_t)(negative ? 2 * sign - bits : bits));
    }
}

/* xarray shows each sample that equals the fill value as NaN, so there is none unless one is needed. */
static const char *find_fill(struct tiff_zarr_fills *fills, const struct tiff_zarr_array *array,
                             struct tiff_error *error)
{
    uint64_t key = (uint64_t)array->series->number * TIFF_ZARR_MAX_LEVELS + array->level;
    const char *known = tiff_map_get(&fills->by_level, key);
    struct tiff_no_data no_data;
    bool needed;
    if (known || !tiff_zarr_find_fill(array, &no_data, &needed, error))
        return known;
    TIFF_AUTO_BUFFER text = {0};
    if (needed)
        add_sample(&text, array->series, no_data.fill);
    else
        tiff_buffer_add_text(&text, "null");
    tiff_buffer_add_byte(&text, 0);
    return tiff_buffer_check(&text, error) && tiff_map_add(&fills->by_level, key, text.data, error)
               ? (char *)tiff_steal(&text.data)
               : NULL;
}

bool tiff_zarr_add_array(struct tiff_buffer *out, const struct tiff_zarr_array *array,
                         struct tiff_zarr_fills *fills, struct tiff_error *error)
{
    if (!tiff_lock_interruptible(&fills->lock, error))
        return false;
    const char *fill = find_fill(fills, array, error);
    pthread_mutex_unlock(&fills->lock);
    if (!fill)
        return false;
    for (unsigned i = 0; i < array->rank; i++)
        tiff_buffer_printf(out, "%s%ju", i ? ", " : "{\"zarr_format\": 2, \"shape\": [",
                           (uintmax_t)array->dimensions[i].length);
    for (unsigned i = 0; i < array->rank; i++)
        tiff_buffer_printf(out, "%s%ju", i ? ", " : "], \"chunks\": [",
                           (uintmax_t)array->dimensions[i].chunk_length);
    tiff_buffer_printf(out,
                       "], \"dtype\": \"%s\", \"fill_value\": %s,\n \"order\": \"C\", \"compressor\": null, "
                       "\"filters\": null, \"dimension_separator\": \"/\"}\n",
                       array->series->dtype, fill);
    return true;
}

/* xarray refuses one name with two lengths, so each further level has names of its own for y and x. */
void tiff_zarr_add_array_attributes(struct tiff_buffer *out, const struct tiff_zarr_array *array)
{
    for (unsigned i = 0; i < array->rank; i++) {
        tiff_buffer_printf(out, "%s\"%c", i ? ", " : "{\"_ARRAY_DIMENSIONS\": [", array->dimensions[i].name);
        if (array->level > 0 && i + 2 >= array->rank)
            tiff_buffer_add_decimal(out, array->level);
        tiff_buffer_add_byte(out, '"');
    }
    tiff_buffer_add_text(out, "]}\n");
}

void tiff_zarr_add_group(struct tiff_buffer *out)
{
    tiff_buffer_add_text(out, "{\"zarr_format\": 2}\n");
}

/* Whether the dimension is that axis, with no other folded into it. */
static bool is_only(const struct tiff_series *series, const struct tiff_zarr_dimension *dimension,
                    char letter)
{
    for (unsigned i = 0; i < series->axis_count; i++)
        if (series->axes[i].letter == letter && series->axes[i].length == dimension->length)
            return true;
    return series->sample_letter == letter && series->samples == dimension->length;
}

/* The distance between neighbours in level 0; 0 if it is unknown. */
static double step_of(const struct tiff_series *series, const struct tiff_zarr_dimension *dimension)
{
    switch (dimension->name) {
    case 'x':
        return series->pixel_size.x;
    case 'y':
        return series->pixel_size.y;
    case 'z':
        return is_only(series, dimension, 'Z') ? series->pixel_size.z : 0;
    case 't':
        return is_only(series, dimension, 'T') ? series->time_step : 0;
    default:
        return 0;
    }
}

/* zarr-python 2 refuses metadata that is not ASCII. */
static void add_text(struct tiff_buffer *out, const char *before, const char *text)
{
    TIFF_AUTO_BUFFER json = {0};
    tiff_escape_json(&json, text, strlen(text));
    tiff_buffer_add_text(out, before);
    out->failed |= json.failed;
    for (size_t at = 0; at < json.size && !json.failed;) {
        uint32_t point = 0;
        at += tiff_max(tiff_utf8_next(json.data + at, json.size - at, &point), 1);
        if (point < 0x80)
            tiff_buffer_add_byte(out, point);
        else if (point < 0x10000)
            tiff_buffer_printf(out, "\\u%04x", point);
        else
            tiff_buffer_printf(out, "\\u%04x\\u%04x", 0xD800 + ((point - 0x10000) >> 10),
                               0xDC00 + (point & 0x3FF));
    }
}

static void add_axis(struct tiff_buffer *out, const struct tiff_series *series,
                     const struct tiff_zarr_dimension *dimension)
{
    char name = dimension->name;
    const char *unit = name == 't' ? "second" : series->pixel_size.unit;
    tiff_buffer_printf(out, "{\"name\": \"%c\", \"type\": \"%s\"", name,
                       name == 't'   ? "time"
                       : name == 'c' ? "channel"
                                     : "space");
    if (unit && step_of(series, dimension) > 0)
        add_text(out, ", \"unit\": ", unit);
    tiff_buffer_add_byte(out, '}');
}

static void add_dataset(struct tiff_buffer *out, const struct tiff_zarr_array *full, size_t number)
{
    const struct tiff_level *level = &full->series->levels.items[number];
    tiff_buffer_printf(out, "{\"path\": \"%zu\", \"coordinateTransformations\": [{\"type\": \"scale\", ",
                       number);
    for (unsigned i = 0; i < full->rank; i++) {
        const struct tiff_zarr_dimension *dimension = &full->dimensions[i];
        double step = step_of(full->series, dimension), scale = step > 0 ? step : 1;
        if (i + 2 >= full->rank)
            scale *= (double)dimension->length / (dimension->name == 'x' ? level->width : level->height);
        tiff_buffer_printf(out, "%s%.15g", i ? ", " : "\"scale\": [", fmin(scale, 1e308));
    }
    tiff_buffer_add_text(out, "]}]}");
}

/* No sample is read for it, so the window is all that the type can hold. */
static void add_window(struct tiff_buffer *out, const struct tiff_layout *layout)
{
    bool is_signed = layout->format == TIFF_SAMPLE_SIGNED;
    double most =
        is_signed || layout->format == TIFF_SAMPLE_UNSIGNED ? ldexp(1, layout->bits - is_signed) - 1 : 1;
    double least = is_signed ? -most - 1 : 0;
    tiff_buffer_printf(out, "\"window\": {\"min\": %.0f, \"max\": %.0f, \"start\": %.0f, \"end\": %.0f}",
                       least, most, least, most);
}

/* A channel of the series is `parts` positions along c: one for each of its samples. */
static void add_label(struct tiff_buffer *out, const struct tiff_series *series, uint64_t position,
                      uint64_t parts, bool is_rgb)
{
    static const char *const primaries[] = {"red", "green", "blue"};
    TIFF_AUTO_BUFFER label = {0};
    if (series->channels.count)
        tiff_buffer_printf(&label, "%s%s", series->channels.items[position / parts], parts > 1 ? " " : "");
    if (parts > 1 && is_rgb && position % parts < TIFF_LENGTH(primaries))
        tiff_buffer_add_text(&label, primaries[position % parts]);
    else if (parts > 1)
        tiff_buffer_add_decimal(&label, position % parts);
    add_text(out, "\"label\": ", tiff_buffer_text(&label));
    out->failed |= label.failed;
}

/* Whether c is the named channels and then their samples, or else just the samples. */
static bool count_parts(const struct tiff_zarr_array *full, uint64_t *length, uint64_t *parts)
{
    const struct tiff_series *series = full->series;
    *length = 1;
    for (unsigned i = 0; i < full->rank; i++)
        if (full->dimensions[i].name == 'c')
            *length = full->dimensions[i].length;
    *parts = *length / tiff_max(series->channels.count, 1);
    return *length <= MOST_NAMED_CHANNELS && *parts * tiff_max(series->channels.count, 1) == *length &&
           (*parts == 1 || *parts == series->samples);
}

static bool add_channels(struct tiff_buffer *out, const struct tiff_zarr_array *full,
                         struct tiff_error *error)
{
    const struct tiff_series *series = full->series;
    TIFF_AUTO_IMAGE *page = tiff_image_load(series->levels.items[0].first_page, error);
    if (!page)
        return false;
    bool is_rgb = page->layout.photometric == TIFF_PHOTOMETRIC_RGB && series->samples >= 3;
    uint64_t length, parts;
    if (!count_parts(full, &length, &parts) || (series->channels.count == 0 && !(is_rgb && parts > 1)))
        return true;
    for (uint64_t i = 0; i < length; i++) {
        uint64_t sample = i % series->samples;
        tiff_buffer_add_text(out,
                             i ? ",\n  {" : ",\n \"omero\": {\"version\": \"0.4\", \"channels\": [\n  {");
        add_label(out, series, i, parts, is_rgb);
        tiff_buffer_printf(out, ", \"color\": \"%06X\", \"active\": %s, ",
                           is_rgb ? tiff_channel_colour(sample, 3) : tiff_channel_colour(i, length),
                           (is_rgb ? sample < 3 : i < TIFF_CHANNEL_COLOURS) ? "true" : "false");
        add_window(out, &page->layout);
        tiff_buffer_add_byte(out, '}');
    }
    tiff_buffer_printf(out, "],\n  \"rdefs\": {\"model\": \"%s\"}}", length > 1 ? "color" : "greyscale");
    return true;
}

bool tiff_zarr_add_attributes(struct tiff_buffer *out, const struct tiff_series *series,
                              struct tiff_error *error)
{
    struct tiff_zarr_array full;
    if (!tiff_zarr_array(series, 0, &full, error))
        return false;
    add_text(out, "{\"multiscales\": [{\"version\": \"0.4\", \"name\": ",
             series->name ? series->name : tiff_series_role_name(series->role));
    for (unsigned i = 0; i < full.rank; i++) {
        tiff_buffer_add_text(out, i ? ",\n   " : ",\n  \"axes\": [\n   ");
        add_axis(out, series, &full.dimensions[i]);
    }
    for (size_t i = 0; i < tiff_zarr_levels(series); i++) {
        tiff_buffer_add_text(out, i ? ",\n   " : "],\n  \"datasets\": [\n   ");
        add_dataset(out, &full, i);
    }
    tiff_buffer_add_text(out, "]}]");
    if (!add_channels(out, &full, error))
        return false;
    tiff_buffer_add_text(out, "}\n");
    return true;
}

bool tiff_zarr_add_consolidated(struct tiff_buffer *out, const struct tiff_series *series,
                                struct tiff_zarr_fills *fills, struct tiff_error *error)
{
    tiff_buffer_add_text(out, "{\"zarr_consolidated_format\": 1, \"metadata\": {\n\".zgroup\": ");
    tiff_zarr_add_group(out);
    tiff_buffer_add_text(out, ", \".zattrs\": ");
    if (!tiff_zarr_add_attributes(out, series, error))
        return false;
    for (size_t i = 0; i < tiff_zarr_levels(series); i++) {
        struct tiff_zarr_array array;
        tiff_buffer_printf(out, ", \"%zu/.zarray\": ", i);
        if (!tiff_zarr_array(series, i, &array, error) || !tiff_zarr_add_array(out, &array, fills, error))
            return false;
        tiff_buffer_printf(out, ", \"%zu/.zattrs\": ", i);
        tiff_zarr_add_array_attributes(out, &array);
    }
    tiff_buffer_add_text(out, "}}\n");
    return true;
}
