/* A byte that picks a file of geo/; three texts that end in NUL (what is saved, GDAL_METADATA and
 * GeoAsciiParamsTag); and bytes that serve as the key directory and as every list of doubles. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/support/tagged.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char *take_text(const char **rest, const char *end)
{
    const char *text = *rest;
    *rest += strlen(text);
    *rest += *rest < end;
    return text;
}

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void open_sample(struct sample *sample, const char *rest, const char *end, uint8_t choice)
{
    static const uint16_t lists[] = {TIFF_TAG_GEO_DOUBLE_PARAMS, TIFF_TAG_MODEL_PIXEL_SCALE,
                                     TIFF_TAG_MODEL_TIE_POINTS, TIFF_TAG_MODEL_TRANSFORMATION};
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 1, 1, "", 1);
    const char *items = take_text(&rest, end);
    if (*items)
        builder_tag_text(&builder, TIFF_TAG_GDAL_METADATA, items);
    builder_tag_text(&builder, TIFF_TAG_GEO_ASCII_PARAMS, take_text(&rest, end));
    size_t size = end - rest;
    if (size >= 2)
        builder_tag_bytes(&builder, TIFF_TAG_GEO_KEY_DIRECTORY, TIFF_TYPE_SHORT, rest, size / 2 * 2);
    for (size_t i = 0; size >= 8 && i < TIFF_LENGTH(lists); i++)
        if (!(choice >> i & 1))
            builder_tag_bytes(&builder, lists[i], TIFF_TYPE_DOUBLE, rest, size / 8 * 8);
    builder_page(&builder);
    sample_open_built(sample, &builder, WRITABLE);
}

/* Whatever the block held, a change leaves it readable and shows the value. */
static void change(struct sample *sample, const char *folder, const char *name, const char *text)
{
    char path[NODE_NAME_SIZE];
    struct tiff_error error;
    snprintf(path, sizeof path, "%s/%s", folder, name);
    if (!sample_has(sample, folder) || !sample_try_save(sample, path, text, strlen(text), &error))
        return;
    require(strcmp(sample_read(sample, path), text) == 0);
    require(sample_try_remove(sample, path, &error));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const names[] = {
        "transform",    "nodata",       "keys/Key1025", "keys/Key1026",
        "keys/Key2062", "keys/Key3072", "metadata/A",   "metadata/band1/SCALE"};
    if (size < 2)
        return 0;
    TIFF_AUTO_BUFFER input = {0};
    tiff_buffer_add(&input, data + 1, size - 1);
    const char *rest = tiff_buffer_text(&input), *end = rest + input.size, *text = take_text(&rest, end);
    struct sample sample;
    open_sample(&sample, rest, end, data[0] >> 4);
    sample_read(&sample, "summary.txt");
    char path[NODE_NAME_SIZE];
    snprintf(path, sizeof path, "ifd/0/geo/%s", names[data[0] % TIFF_LENGTH(names)]);
    if (*text && sample_has(&sample, strstr(path, "metadata") ? "ifd/0/geo/metadata" : "ifd/0/geo"))
        tagged_save_anything(&sample, path, (const uint8_t *)text, strlen(text));
    change(&sample, "ifd/0/geo/keys", "GTCitationGeoKey", "a|b\n");
    change(&sample, "ifd/0/geo/metadata", "A", " &lt;é\n");
    change(&sample, "ifd/0/geo", "transform", "8 2 1 4 0 -2\n");
    sample_close(&sample);
    return 0;
}
