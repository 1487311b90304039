#include "tiff/meta/xmp/xmp.h"

#include "tiff/meta/xmp/names.h"
#include "tiff/meta/xmp/packet.h"
#include "tiff/meta/xmp/schema.h"

static bool parse_bytes(void *bytes, struct tiff_properties *out, struct tiff_error *error)
{
    return xmp_parse(*(const struct tiff_span *)bytes, out, error);
}

struct tiff_properties *tiff_xmp_of_bytes(struct tiff_span bytes, struct tiff_error *error)
{
    return tiff_properties_make(&tiff_xmp_format, parse_bytes, &bytes, error);
}

static bool parse(struct tiff_image *image, struct tiff_properties *out, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER bytes = {0};
    return tiff_block_read(image, TIFF_TAG_XMP, &bytes, error) && xmp_parse(tiff_span_of(&bytes), out, error);
}

static bool change_packet(struct tiff_image *image, const struct tiff_properties *properties,
                          const struct tiff_property_change *change, struct tiff_block_edit *out,
                          struct tiff_error *error)
{
    if (!*change->name)
        return tiff_block_edit_add(
            out, (struct tiff_request){.kind = TIFF_REQUEST_REMOVE, .code = TIFF_TAG_XMP}, error);
    TIFF_AUTO_XMP_EDIT edit = {.properties = properties};
    /* A text is refused only for a character, which nothing after it can mend. */
    out->is_hopeless = xmp_known_find(change->name).type < XMP_TYPE_DATE;
    return tiff_xmp_edit_change(&edit, change, error) && tiff_xmp_edit_request(&edit, image, out, error);
}

const struct tiff_block_format tiff_xmp_format = {.name = "xmp",
                                                  .slot = 1,
                                                  .can_be_made = true,
                                                  .parse = parse,
                                                  .free_parsed = xmp_packet_free,
                                                  .resolve = xmp_name_resolve,
                                                  .change = change_packet};
