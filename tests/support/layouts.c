#include "tests/support/layouts.h"

#include "tiff/base/bytes.h"

struct children {
    uint64_t exif, gps, subs[3];
};

void layout_image(struct builder *builder, char name)
{
    char pixels[] = "pixels ?", artist[] = "artist of ?";
    *strchr(pixels, '?') = *strchr(artist, '?') = name;
    builder_grey(builder, strlen(pixels), 1, pixels, strlen(pixels));
    builder_tag_text(builder, TIFF_TAG_ARTIST, artist);
}

static uint16_t pointer_type(const struct builder *builder)
{
    return builder->format.bigtiff ? TIFF_TYPE_LONG8 : TIFF_TYPE_LONG;
}

/* Of the directory that was written last. */
static void set_next(struct builder *builder, uint64_t next)
{
    const unsigned size = tiff_pointer_size(builder->format);
    tiff_store(builder->bytes.data + builder->bytes.size - size, size, builder->format.big_endian, next);
}

static struct children build_children(struct builder *builder, bool chained)
{
    struct children children;
    builder_tag_text(builder, LAYOUT_INTEROP_INDEX, "interop index");
    const uint64_t interop = builder_directory(builder);
    builder_tag(builder, TIFF_TAG_INTEROP_IFD, pointer_type(builder), interop);
    builder_tag_text(builder, LAYOUT_LENS_MODEL, "the old lens");
    children.exif = builder_directory(builder);
    builder_tag_text(builder, LAYOUT_GPS_DATUM, "secret datum");
    children.gps = builder_directory(builder);
    for (size_t i = TIFF_LENGTH(children.subs); i-- > 0;) {
        layout_image(builder, (char)('a' + i));
        children.subs[i] = builder_directory(builder);
        if (chained && i + 1 < TIFF_LENGTH(children.subs))
            set_next(builder, children.subs[i + 1]);
    }
    return children;
}

static void point_to(struct builder *builder, const struct children *children)
{
    builder_tag(builder, TIFF_TAG_EXIF_IFD, pointer_type(builder), children->exif);
    builder_tag(builder, TIFF_TAG_GPS_IFD, pointer_type(builder), children->gps);
    builder_tag_numbers(builder, TIFF_TAG_SUB_IFDS, pointer_type(builder), children->subs,
                        TIFF_LENGTH(children->subs));
}

void layout_build(struct builder *builder, struct tiff_format format, enum layout layout, size_t spacing)
{
    builder_start(builder, format);
    if (layout == LAYOUT_CANON)
        builder_put(builder, "CR\2\0\0\0\0", CR2_HEADER_SIZE - tiff_header_size(format));
    const struct children children = build_children(builder, layout == LAYOUT_CHAINED);
    uint64_t pages[3];
    for (size_t i = 0; i < TIFF_LENGTH(pages); i++) {
        for (size_t filled = 0; filled < spacing; filled++)
            tiff_buffer_add_byte(&builder->bytes, '#');
        layout_image(builder, (char)('0' + i));
        if (i == 1 || (i == 2 && layout == LAYOUT_SHARED))
            point_to(builder, &children);
        pages[i] = builder_page(builder);
    }
    if (layout == LAYOUT_LOOP)
        builder_point(builder, pages[0]);
    if (layout == LAYOUT_CANON)
        tiff_store(builder->bytes.data + CR2_POINTER_AT, 4, format.big_endian, pages[2]);
}
