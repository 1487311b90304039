/* An input is a packet. One of its properties is changed, one is added and one is removed, and each time the
 * result must parse and show that. */
#include "tiff/meta/xmp/xmp.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define VALUE "a<&\"'é"

static bool shows_value(const struct tiff_properties *properties)
{
    for (uint32_t item = 1; item < properties->items.count; item++)
        if (strcmp(tiff_property_text(properties, item).at, VALUE) == 0)
            return true;
    return false;
}

static void try_change(const struct tiff_properties *before, struct tiff_property_change change,
                       bool may_fail)
{
    struct tiff_error error;
    TIFF_AUTO_XMP_EDIT edit = {.properties = before};
    TIFF_AUTO_BUFFER packet = {0};
    change.text = tiff_span_of_text(VALUE);
    if (!tiff_xmp_edit_change(&edit, &change, &error))
        return;
    if (!tiff_xmp_edit_print(&edit, &packet, &error)) {
        if (!may_fail && !strstr(error.message, "nested"))
            abort();
        return;
    }
    TIFF_AUTO_PROPERTIES *after = tiff_xmp_of_bytes(tiff_span_of(&packet), &error);
    if (!after || after->problem.code ||
        (change.remove ? after->items.count > before->items.count : !shows_value(after)))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    TIFF_AUTO_PROPERTIES *properties =
        tiff_xmp_of_bytes((struct tiff_span){size ? (const char *)data : "", size}, NULL);
    if (!properties || properties->problem.code)
        return 0;
    uint32_t item = size % properties->items.count;
    const struct tiff_property *property = &properties->items.items[item];
    struct tiff_property_change change = {property->parent, item, .name = "my:text"};
    if (property->is_folder)
        try_change(properties,
                   (struct tiff_property_change){item, .name = size & 1 ? "dc:rights" : "xmp:Label"}, true);
    else
        try_change(properties, change, false);
    change.remove = true;
    if (item)
        try_change(properties, change, false);
    return 0;
}
