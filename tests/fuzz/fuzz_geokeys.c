/* Two bytes count the directory's numbers and the doubles; the numbers and the text follow. Keys that parse
 * are the same when written and parsed again. */
#include "tiff/base/bytes.h"
#include "tiff/meta/geokeys.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void write_and_compare(const struct tiff_geokeys *keys)
{
    TIFF_AUTO_GEO_TAGS tags = {0};
    TIFF_AUTO_GEOKEYS again = {0};
    if (!tiff_geokeys_write(keys, &tags, NULL))
        return;
    require(tiff_geokeys_parse(&tags, &again, NULL) && again.keys.count == keys->keys.count);
    for (size_t i = 0; i < again.keys.count; i++) {
        struct tiff_geokey a = keys->keys.items[i], b = again.keys.items[i];
        require(a.id == b.id && a.type == b.type && a.count == b.count);
        require(memcmp(a.values, b.values, a.count * tiff_type_size(a.type)) == 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    size_t text_at = size < 2 ? SIZE_MAX : 2 + 2 * (size_t)data[0];
    if (text_at > size)
        return 0;
    TIFF_AUTO_GEO_TAGS tags = {0};
    TIFF_AUTO_GEOKEYS keys = {0};
    for (size_t at = 2; at < text_at; at += 2)
        require(tiff_vector_add(&tags.directory, (uint16_t)tiff_load(data + at, 2, false), NULL));
    for (unsigned i = 0; i < data[1]; i++)
        require(tiff_vector_add(&tags.doubles, i, NULL));
    struct tiff_span text = {(const char *)data + text_at, size - text_at};
    tiff_buffer_add(&tags.text, text.at, text.size);
    if (!tiff_geokeys_parse(&tags, &keys, NULL))
        return 0;
    write_and_compare(&keys);
    tags.text.size = 0;
    tiff_buffer_add_text(&tags.text, "longer ");
    tiff_buffer_add(&tags.text, text.at, text.size);
    (void)tiff_geo_tags_follow_text(&tags, text, NULL);
    return 0;
}
