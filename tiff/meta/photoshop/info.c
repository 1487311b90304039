#include "tiff/meta/photoshop/info.h"

#include <string.h>

#include "tiff/base/escape.h"

static const struct {
    char key[5];
    const char *name;
} blend_modes[] = {
    {"pass", "pass through"},  {"norm", "normal"},       {"diss", "dissolve"},    {"dark", "darken"},
    {"mul ", "multiply"},      {"idiv", "color burn"},   {"lbrn", "linear burn"}, {"dkCl", "darker color"},
    {"lite", "lighten"},       {"scrn", "screen"},       {"div ", "color dodge"}, {"lddg", "linear dodge"},
    {"lgCl", "lighter color"}, {"over", "overlay"},      {"sLit", "soft light"},  {"hLit", "hard light"},
    {"vLit", "vivid light"},   {"lLit", "linear light"}, {"pLit", "pin light"},   {"hMix", "hard mix"},
    {"diff", "difference"},    {"smud", "exclusion"},    {"fsub", "subtract"},    {"fdiv", "divide"},
    {"hue ", "hue"},           {"sat ", "saturation"},   {"colr", "color"},       {"lum ", "luminosity"},
};

static const char *name_blend_mode(const char key[4])
{
    for (size_t i = 0; i < TIFF_LENGTH(blend_modes); i++)
        if (memcmp(key, blend_modes[i].key, 4) == 0)
            return blend_modes[i].name;
    return "unknown";
}

static const char *name_kind(unsigned section)
{
    return section == 1 || section == 2 ? "group" : section == 3 ? "group bottom" : "layer";
}

static void add_bounds(struct tiff_buffer *json, const char *name, struct tiff_photoshop_bounds bounds)
{
    tiff_buffer_printf(json, ",\n \"%s\": {\"top\": %d, \"left\": %d, \"bottom\": %d, \"right\": %d}", name,
                       bounds.top, bounds.left, bounds.bottom, bounds.right);
}

void tiff_photoshop_describe(const struct tiff_photoshop_layer *layer, struct tiff_buffer *json)
{
    tiff_buffer_add_text(json, "{\"name\": ");
    tiff_escape_json(json, layer->name, layer->name_size);
    tiff_buffer_printf(json, ",\n \"kind\": \"%s\", \"offset\": %ju, \"bits\": %u", name_kind(layer->section),
                       (uintmax_t)layer->offset, layer->bits);
    add_bounds(json, "bounds", layer->bounds);
    if (!tiff_photoshop_lacks(layer, TIFF_PHOTOSHOP_MASK))
        add_bounds(json, "mask_bounds", layer->mask_bounds);
    tiff_buffer_printf(json, ",\n \"opacity\": %u, \"blend_mode\": \"%s\", \"blend_key\": ", layer->opacity,
                       name_blend_mode(layer->blend_key));
    tiff_escape_json(json, layer->blend_key, sizeof layer->blend_key);
    tiff_buffer_printf(json, ",\n \"visible\": %s, \"clipped\": %s", layer->visible ? "true" : "false",
                       layer->clipped ? "true" : "false");
    const char *no_pixels = tiff_photoshop_lacks(layer, TIFF_PHOTOSHOP_COLOURS);
    if (no_pixels)
        tiff_buffer_printf(json, ",\n \"no_pixels\": \"%s\"", no_pixels);
    tiff_buffer_add_text(json, "}\n");
}
