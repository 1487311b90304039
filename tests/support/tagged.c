#include "tests/support/tagged.h"

#include "fs/node/draft.h"
#include "fs/node/early_check.h"
#include "tests/support/check.h"

void tagged_open(struct sample *sample, struct tiff_format format, struct sample_options options)
{
    struct builder builder;
    builder_start(&builder, format);
    builder_tag_bytes(&builder, 36864, TIFF_TYPE_UNDEFINED, "0231", 4);
    builder_short(&builder, 40962, 4);
    uint64_t exif = builder_directory(&builder);
    builder_tag(&builder, 2, TIFF_TYPE_RATIONAL, 48, 1, 51, 1, 2957, 100);
    uint64_t gps = builder_directory(&builder);
    builder_grey(&builder, 4, 4, "\x1B\xE4\x00\xFF", 4);
    builder_short(&builder, TIFF_TAG_BITS_PER_SAMPLE, 2);
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "Old Name");
    builder_tag(&builder, TIFF_TAG_X_RESOLUTION, TIFF_TYPE_RATIONAL, 72, 1);
    builder_short(&builder, TIFF_TAG_Y_RESOLUTION, 72); /* a type that the specification does not allow */
    builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
    builder_long(&builder, TIFF_TAG_GPS_IFD, gps);
    builder_short(&builder, 65000, 1, 2, 3);
    builder_tag(&builder, 65001, TIFF_TYPE_FLOAT, 0x3F800000);
    builder_tag(&builder, 65002, TIFF_TYPE_SBYTE, 1);
    builder_page(&builder);
    sample_open_built(sample, &builder, options);
}

const char *tagged_path(uint8_t number)
{
    static const char *const paths[] = {"ifd/0/tags/Artist",
                                        "ifd/0/tags/XResolution",
                                        "ifd/0/tags/YResolution",
                                        "ifd/0/tags/DateTime",
                                        "ifd/0/tags/Orientation",
                                        "ifd/0/tags/ResolutionUnit",
                                        "ifd/0/tags/PageNumber",
                                        "ifd/0/tags/WhitePoint",
                                        "ifd/0/tags/ColorMap",
                                        "ifd/0/tags/ImageWidth",
                                        "ifd/0/tags/Compression",
                                        "ifd/0/tags/PhotometricInterpretation",
                                        "ifd/0/tags/XMP",
                                        "ifd/0/tags/XPTitle",
                                        "ifd/0/tags/ICCProfile",
                                        "ifd/0/tags/ModelTiepointTag",
                                        "ifd/0/tags/SMinSampleValue",
                                        "ifd/0/tags/Tag65000",
                                        "ifd/0/tags/Tag65001",
                                        "ifd/0/tags/Tag65002",
                                        "ifd/0/exif/tags/UserComment",
                                        "ifd/0/exif/tags/ExifVersion",
                                        "ifd/0/exif/tags/ExposureBiasValue",
                                        "ifd/0/exif/tags/PixelXDimension",
                                        "ifd/0/gps/tags/GPSLatitude",
                                        "ifd/0/gps/tags/GPSLatitudeRef",
                                        "ifd/0/gps/tags/GPSDateStamp",
                                        "ifd/0/rawtags/Artist",
                                        "ifd/0/rawtags/XResolution",
                                        "ifd/0/rawtags/Orientation",
                                        "ifd/0/exif/tags/FNumber",
                                        "ifd/0/exif/tags/ApertureValue",
                                        "ifd/0/exif/tags/ShutterSpeedValue",
                                        "ifd/0/exif/tags/LensSpecification",
                                        "ifd/0/exif/tags/OffsetTime",
                                        "ifd/0/exif/tags/Flash",
                                        "ifd/0/exif/tags/FileSource",
                                        "ifd/0/exif/tags/ComponentsConfiguration",
                                        "ifd/0/exif/tags/CFAPattern",
                                        "ifd/0/gps/tags/GPSAltitude",
                                        "ifd/0/gps/tags/GPSTimeStamp",
                                        "ifd/0/gps/tags/GPSAreaInformation",
                                        "ifd/0/gps/tags/GPSVersionID",
                                        "ifd/0/tags/GDAL_NODATA",
                                        "ifd/0/tags/GeoKeyDirectoryTag",
                                        "ifd/0/tags/RawImageDigest"};
    return paths[number % TIFF_LENGTH(paths)];
}

struct node tagged_node(struct sample *sample, const char *path)
{
    struct tiff_error error;
    struct node node, folder;
    if (node_resolve(root_of(sample->volume), path, &node, &error))
        return node;
    const char *name = strrchr(path, '/') + 1;
    TIFF_AUTO_BUFFER parent = {0};
    tiff_buffer_add(&parent, path, name - 1 - path);
    assert_ok(node_resolve(root_of(sample->volume), tiff_buffer_text(&parent), &folder, &error));
    assert_ok(folder.kind->create(&folder, name, false, &node, &error));
    return node;
}

bool tagged_check(struct sample *sample, const char *path, const void *content, size_t size, size_t step,
                  struct tiff_error *error)
{
    struct node node = tagged_node(sample, path);
    for (size_t checked = 0; checked < size; checked += step) {
        struct tiff_span so_far = {content, tiff_min(checked + step, size)};
        if (!early_check(&node, so_far, checked, error))
            return false;
    }
    return true;
}

static bool save_unchecked(struct sample *sample, const char *path, const uint8_t *content, size_t size,
                           struct tiff_error *error)
{
    struct node node = tagged_node(sample, path);
    volume_lock(sample->volume, VOLUME_EDIT);
    struct tiff_edit *edit = tiff_edit_begin(sample->volume->editor, error);
    bool saved = edit &&
                 draft_stage_whole(&node, edit, (struct tiff_span){(const char *)content, size}, error) &&
                 tiff_edit_commit(edit, error);
    tiff_edit_end_at(&edit);
    volume_unlock(sample->volume, VOLUME_EDIT);
    return saved;
}

void tagged_save_anything(struct sample *sample, const char *path, const uint8_t *content, size_t size)
{
    struct tiff_error error, check_error;
    uint64_t generation = tiff_editor_generation(sample->volume->editor);
    bool passed = tagged_check(sample, path, content, size, size, &check_error);
    if (!save_unchecked(sample, path, content, size, &error)) {
        if (tiff_editor_generation(sample->volume->editor) != generation)
            fail_with("%s changed the file, though: %s", path, error.message);
        return;
    }
    if (!passed)
        fail_with("%s was saved, though: %s", path, check_error.message);
    if (!sample_has(sample, path))
        return;
    generation = tiff_editor_generation(sample->volume->editor);
    TIFF_AUTO_BUFFER shown = {0};
    const char *text = sample_read(sample, path);
    tiff_buffer_add(&shown, text, sample->result.size);
    assert_ok(tagged_check(sample, path, shown.data, shown.size, 1 + shown.size / 5, &error));
    assert_ok(shown.size == 0 || save_unchecked(sample, path, shown.data, shown.size, &error));
    if (tiff_editor_generation(sample->volume->editor) != generation)
        fail_with("saving what %s shows was an edit", path);
}
