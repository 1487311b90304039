/* An input is a tag with keys, in any syntax. A key that is saved must read back, and the tag must still
 * parse after a key is added or removed. */
#include "tests/support/description_rig.h"
#include "tiff/dialect/description.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
    if (!condition)
        abort();
}

static struct tiff_properties *parse(struct sample *sample)
{
    struct tiff_error error;
    TIFF_AUTO_IMAGE *image = tiff_image_load(tiff_tree_page(sample->file, 0, &error), &error);
    struct tiff_properties *properties = tiff_properties_of(image, &tiff_description_format, &error);
    require(properties != NULL);
    return properties;
}

static void add_path(const struct tiff_properties *properties, uint32_t item, struct tiff_buffer *path)
{
    if (item)
        add_path(properties, properties->items.items[item].parent, path);
    tiff_buffer_printf(path, "%s%s", item ? "/" : "ifd/0/description", tiff_property_name(properties, item));
}

/* False if the edit took away what marked the dialect. */
static bool still_has_keys(struct sample *sample)
{
    TIFF_AUTO_PROPERTIES *properties = parse(sample);
    require(properties->problem.code == 0 || properties->problem.code == ENOENT);
    return properties->problem.code == 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    struct sample sample;
    struct tiff_error error;
    description_open(&sample, data, size);
    struct tiff_properties *properties = parse(&sample);
    if (properties->problem.code == 0) {
        TIFF_AUTO_BUFFER path = {0};
        uint32_t item = size % properties->items.count;
        add_path(properties, item, &path);
        size_t length = path.size;
        tiff_buffer_add_text(&path, properties->items.items[item].is_folder ? "/New.key" : "");
        if (sample_try_save(&sample, tiff_buffer_text(&path), "42\n", 3, &error) && still_has_keys(&sample))
            require(strcmp(sample_read(&sample, tiff_buffer_text(&path)), "42\n") == 0);
        path.size = length;
        if (sample_try_remove(&sample, tiff_buffer_text(&path), &error))
            still_has_keys(&sample);
    }
    tiff_properties_release_at(&properties);
    sample_close(&sample);
    return 0;
}
