/* Saving one tag: the forms that people type, and what is refused. */
#include <stdio.h>

#include "config.h"
#include "fs/node/early_check.h"
#include "tests/support/check.h"
#include "tests/support/tagged.h"
#include "tiff/base/utf16.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static const char *in_page(const char *name, char out[NODE_NAME_SIZE])
{
    snprintf(out, NODE_NAME_SIZE, "ifd/0/%s%s", strchr(name, '/') ? "" : "tags/", name);
    return out;
}

static void keep_seed(const char *path, const void *text, size_t size)
{
    for (unsigned number = 0; number <= UINT8_MAX; number++) {
        if (strcmp(tagged_path(number), path) == 0) {
            TIFF_AUTO_BUFFER seed = {0};
            tiff_buffer_add_integer(&seed, 2, true, number);
            tiff_buffer_add(&seed, text, size);
            sample_keep_seed("tag_text", seed.data, seed.size);
            return;
        }
    }
}

/* Byte by byte too: no start of a good text may be refused. */
static void assert_typed(int format, const char *name, const void *text, size_t size, const char *shown)
{
    struct tiff_error error;
    struct sample sample;
    char path[NODE_NAME_SIZE];
    keep_seed(in_page(name, path), text, size);
    tagged_open(&sample, FORMAT_NUMBER(format), WRITABLE);
    if (!tagged_check(&sample, path, text, size, 1, &error) ||
        !sample_try_save(&sample, path, text, size, &error))
        fail_with("%s, meant as %s: %s", path, shown, error.message);
    assert_string_equal(sample_read(&sample, path), shown);
    sample_close(&sample);
}

static const struct {
    const char *name, *typed, *shown;
} TYPED[] = {
    {"Artist", "Zoë", "Zoë\n"},
    {"Artist", " one\r\ntwo ", " one\r\ntwo \n"},
    {"Artist", "😀 # \"1,200\"", "😀 # \"1,200\"\n"},
    {"XMP", "<x>é</x>", "<x>é</x>\n"},
    {"XPTitle", "Zoë 😀", "Zoë 😀\n"},
    {"exif/tags/UserComment", "plain", "plain\n"},
    {"exif/tags/UserComment", "Zoë", "Zoë\n"},
    {"exif/tags/UserComment", "一一一", "一一一\n"},
    {"exif/tags/ExifVersion", "0232", "0232\n"},
    {"XResolution", " 300 ", "300/1\n"},
    {"XResolution",
     "\xC2\xA0"
     "300.0\t",
     "300/1\n"},
    {"XResolution", "600/2", "600/2\n"},
    {"XResolution", "0x12C", "300/1\n"},
    {"XResolution", "72.5", "145/2\n"},
    {"XResolution", "72,5", "145/2\n"},
    {"XResolution", "0,125", "1/8\n"},
    {"XResolution", "1.200", "6/5\n"},
    {"XResolution", "+3e2", "300/1\n"},
    {"XResolution", ".50000000000000000000000000", "1/2\n"},
    {"XResolution", "4294967295", "4294967295/1\n"},
    {"XResolution", "118.11023622047244", "15000/127\n"},
    {"YResolution", "300/1", "300\n"},
    {"YResolution", "72.125", "577/8\n"},
    {"YResolution", "70000", "70000/1\n"},
    {"exif/tags/ExposureBiasValue", "-0.7", "-7/10\n"},
    {"exif/tags/ExposureBiasValue", "-2147483648/3", "-2147483648/3\n"},
    {"exif/tags/PixelXDimension", "70000", "70000\n"},
    {"exif/tags/LensSpecification", "24 70 0/0 0/0", "24/1 70/1 0/0 0/0\n"},
    {"Orientation", "0x3", "3\n"},
    {"Orientation", "3.0", "3\n"},
    {"Orientation", "Bottom Right", "3\n"},
    {"ResolutionUnit", "CM", "3\n"},
    {"ResolutionUnit", "inch", "2\n"},
    {"PhotometricInterpretation", "white is zero", "0\n"},
    {"Compression", "deflate", "8\n"},
    {"Compression", "lzw", "5\n"},
    {"PageNumber", "0, 7", "0 7\n"},
    {"PageNumber", "0 , 7", "0 7\n"},
    {"PageNumber", "1,200", "1 200\n"},
    {"PageNumber", "010;11", "10 11\n"},
    {"WhitePoint", "0,3127 0,329", "3127/10000 329/1000\n"},
    {"WhitePoint", "0.5,0.25", "1/2 1/4\n"},
    {"WhitePoint", "1,2", "1/1 2/1\n"},
    {"gps/tags/GPSLatitude", "48, 51, 29,5", "48/1 51/1 59/2\n"},
    {"gps/tags/GPSLatitude", "48,51,29", "48/1 51/1 29/1\n"},
    {"gps/tags/GPSLatitudeRef", "S", "S\n"},
    {"GrayResponseCurve", "100,200\n300\r\n\n 400", "100\n200\n300\n400\n"},
    {"IntergraphMatrixTag", "0 -1e-3 1/4 nan 0.1 -inf", "0 -0.001 0.25 nan 0.1 -inf\n"},
    {"Tag65000", "4,5,600,7", "4 5 600 7\n"},
    {"Tag65001", "0,1", "0.1\n"},
    {"Tag65002", "-128", "-128\n"},
    {"Tag64999", "1 2", "1 2\n"},
    {"DateTime", "2024:03:01 10:00:05", "2024:03:01 10:00:05\n"},
    {"DateTime", "2024-02-29T10:00:05.000", "2024:02:29 10:00:05\n"},
    {"DateTime", " 2024/3/1  9:30 ", "2024:03:01 09:30:00\n"},
    {"DateTime", "0000:00:00 00:00:00", "0000:00:00 00:00:00\n"},
    {"gps/tags/GPSDateStamp", "2024-03-01", "2024:03:01\n"},
    {"XResolution", "300 dpi", "300/1\n"},
    {"XResolution", "72,5DPI", "145/2\n"},
    {"XResolution", "118 px/cm", "7493/25\n"},
    {"XResolution", "10 pixels per mm", "254/1\n"},
    {"YResolution", "100 px/cm", "254\n"},
    {"XResolution", "299.99999999", "300/1\n"},
    {"XResolution", "3.14159265358979323", "1726375805/549522486\n"},
    {"XPosition", "2.54 cm", "1/1\n"},
    {"Orientation", "Rotate 90 CW", "6\n"},
    {"Orientation", "Horizontal (normal)", "1\n"},
    {"Orientation", "right, top", "6\n"},
    {"ResolutionUnit", "(3)", "3\n"},
    {"exif/tags/Flash", "Auto, Fired, Red-eye reduction", "89\n"},
    {"exif/tags/Flash", "Unknown (0x2)", "2\n"},
    {"exif/tags/FNumber", "f/2.8", "14/5\n"},
    {"exif/tags/FNumber", "F8", "8/1\n"},
    {"exif/tags/ExposureTime", "1/250 s", "1/250\n"},
    {"exif/tags/ExposureTime", "4ms", "1/250\n"},
    {"exif/tags/FocalLength", "50 mm", "50/1\n"},
    {"exif/tags/FocalLengthIn35mmFilm", "75.0 mm", "75\n"},
    {"exif/tags/ExposureBiasValue", "−1/3 EV", "-1/3\n"},
    {"exif/tags/Temperature", "-3.5 °C", "-7/2\n"},
    {"exif/tags/SubjectDistance", "10 ft", "381/125\n"},
    {"exif/tags/ApertureValue", "f/8", "6/1\n"},
    {"exif/tags/ApertureValue", "5.5 APEX", "11/2\n"},
    {"exif/tags/ApertureValue", "497/100", "497/100\n"},
    {"exif/tags/ApertureValue", "4.0", "4/1\n"},
    {"exif/tags/ApertureValue", "2.8", "14/5\n"},
    {"exif/tags/MaxApertureValue", "0", "0/1\n"},
    {"exif/tags/ShutterSpeedValue", "0.5", "1/2\n"},
    {"exif/tags/ShutterSpeedValue", "1/256", "8/1\n"},
    {"exif/tags/ShutterSpeedValue", "2 s", "-1/1\n"},
    {"exif/tags/ShutterSpeedValue", "-1.5", "-3/2\n"},
    {"exif/tags/LensSpecification", "24-70mm f/2.8-4", "24/1 70/1 14/5 4/1\n"},
    {"exif/tags/LensSpecification", "50mm f/?", "50/1 50/1 0/0 0/0\n"},
    {"exif/tags/ExifVersion", "2.3", "0230\n"},
    {"exif/tags/OffsetTime", "-0330", "-03:30\n"},
    {"exif/tags/UserComment", "charset=Ascii plain", "plain\n"},
    {"gps/tags/GPSVersionID", "2.3.0.0", "2 3 0 0\n"},
    {"gps/tags/GPSLatitude", "-33.86", "33/1 51/1 36/1\n"},
    {"gps/tags/GPSLatitude", "48,8584", "48/1 51/1 756/25\n"},
    {"gps/tags/GPSLatitude", "48°51'30.2\"N", "48/1 51/1 151/5\n"},
    {"gps/tags/GPSLatitude", "48 deg 51' 30.20\" S", "48/1 51/1 151/5\n"},
    {"gps/tags/GPSLatitude", "N 48° 51.5′", "48/1 51/1 30/1\n"},
    {"gps/tags/GPSLatitude", "48,51.5N", "48/1 51/1 30/1\n"},
    {"gps/tags/GPSLatitude", "48d51m30s", "48/1 51/1 30/1\n"},
    {"gps/tags/GPSLatitude", "48/1 5150/100 0/1", "48/1 5150/100 0/1\n"},
    {"gps/tags/GPSDestLongitude", "179:59:59 west", "179/1 59/1 59/1\n"},
    {"gps/tags/GPSLatitudeRef", "south", "S\n"},
    {"gps/tags/GPSSpeedRef", "km/h", "K\n"},
    {"gps/tags/GPSMeasureMode", "3-Dimensional Measurement", "3\n"},
    {"gps/tags/GPSAltitude", "12.5 m Below Sea Level", "25/2\n"},
    {"gps/tags/GPSTimeStamp", "09:08:07.25", "9/1 8/1 29/4\n"},
    {"DateTime", "Fri Mar  1 10:00:05 UTC 2024", "2024:03:01 10:00:05\n"},
    {"DateTime", "Fri 01 Mar 2024 12:00:05 AM CST", "2024:03:01 00:00:05\n"},
    {"DateTime", "Thu, 29 Feb 2024 10:00:05 -0500", "2024:02:29 10:00:05\n"},
    {"DateTime", "Fri Mar 01 2024 10:00:05 GMT+0100 (Central European Time)", "2024:03:01 10:00:05\n"},
    {"DateTime", "March 1st, 2024 at 1:05 pm", "2024:03:01 13:05:00\n"},
    {"DateTime", "10:00 1-OCT-2024", "2024:10:01 10:00:00\n"},
    {"DateTime", "25.12.2024 10:00", "2024:12:25 10:00:00\n"},
    {"DateTime", "1.3.2024, 10:00", "2024:03:01 10:00:00\n"},
    {"DateTime", "12/25/2024 10:00", "2024:12:25 10:00:00\n"},
    {"DateTime", "20240301T100005Z", "2024:03:01 10:00:05\n"},
    {"PreviewDateTime", "2024:03:01 10:00:05+01:00", "2024-03-01T10:00:05+01:00\n"},
    {"RawImageDigest", "000102030405060708090a0b0c0d0eFF", "0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 255\n"},
    {"GDAL_NODATA", "-3.40282346638529e+38", "-3.40282346638529e+38\n"},
    {"GDAL_NODATA", "-0,5", "-0.5\n"},
    {"GDAL_NODATA", "NaN", "NaN\n"},
    {"GDAL_METADATA", "<a>\n</a>", "<a>\n</a>\n"},
    {"ImageDescription", "<not XML", "<not XML\n"},
};

TEST(each_form_in_each_encoding)
{
    static const char *const line_ends[] = {"\n", "", "\r\n"};
    for (size_t i = 0; i < TIFF_LENGTH(TYPED); i++) {
        for (int variant = 0; variant < 6; variant++) {
            TIFF_AUTO_BUFFER text = {0};
            TIFF_AUTO_BUFFER wide = {0};
            tiff_buffer_printf(&text, "%s%s%s", variant < 3 ? "" : "\xEF\xBB\xBF", TYPED[i].typed,
                               line_ends[variant % 3]);
            tiff_utf16_encode(&wide, text.data, text.size, variant == 4);
            const struct tiff_buffer *saved = variant < 4 ? &text : &wide;
            assert_typed((i + variant) % 4, TYPED[i].name, saved->data, saved->size, TYPED[i].shown);
        }
    }
    assert_typed(0, "Artist", BYTES("\n"), "\n");
    assert_typed(0, "Artist", BYTES("a\rb\r"), "a\rb\n");
    assert_typed(0, "Artist", BYTES("a\n\n"), "a\n\n");
    assert_typed(0, "IPTC",
                 BYTES("\xEF\xBB\xBF"
                       "a\r\n"),
                 "\xEF\xBB\xBF"
                 "a\r\n");
    assert_typed(0, "exif/tags/FlashpixVersion", BYTES("0100\n"), "0100");
    assert_typed(0, "exif/tags/FlashpixVersion", BYTES("1.00"), "0100");
    assert_typed(0, "exif/tags/FileSource", BYTES("Digital Camera\n"), "\3");
    assert_typed(0, "exif/tags/FileSource", BYTES("3"), "\3");
    assert_typed(0, "exif/tags/FileSource", BYTES("\3"), "\3");
    assert_typed(0, "exif/tags/ComponentsConfiguration", BYTES("RGB\n"), "\4\5\6");
    assert_typed(0, "exif/tags/ComponentsConfiguration", BYTES("Y, Cb, Cr, -\n"), "\1\2\3");
}

static const struct {
    const char *name, *typed;
    int code;
    const char *reason;
} REFUSED[] = {
    {"XResolution", "many\n", EINVAL, "XResolution: \"many\" is not a number"},
    {"XResolution", "ma", EINVAL, "not a number"},
    {"XResolution", "300 kg\n", EINVAL, "not a number"},
    {"XResolution", "1,200\n", EINVAL, "ambiguous"},
    {"XResolution", "1,200.5\n", EINVAL, "ambiguous"},
    {"XResolution", "1 200\n", EINVAL, "takes 1 value, not 2"},
    {"XResolution", "-1\n", EINVAL, "cannot hold"},
    {"XResolution", "4294967296\n", EINVAL, "cannot hold"},
    {"XResolution", "1e-12\n", EINVAL, "cannot hold"},
    {"XResolution", "1/0\n", EINVAL, "by zero"},
    {"XResolution", "0/0\n", EINVAL, "by zero"},
    {"XResolution", "nan\n", EINVAL, "not a number"},
    {"XResolution", "\n", EINVAL, "no value"},
    {"Orientation", "70000", EINVAL, "Orientation"},
    {"Orientation", "9", EINVAL, "top-left (1)"},
    {"Orientation", "0\n", EINVAL, "not one of its values"},
    {"ResolutionUnit", "furl", EINVAL, "inch (2)"},
    {"PageNumber", "1\n", EINVAL, "takes 2 values, not 1"},
    {"PageNumber", "1 2 3 ", EINVAL, "not 3"},
    {"PageNumber", "1\n2\n", EINVAL, "one line"},
    {"PageNumber", "1,,2\n", EINVAL, "comma"},
    {"PageNumber", "1.5 2\n", EINVAL, "whole number"},
    {"exif/tags/PixelXDimension", "1.000\n", EINVAL, "ambiguous"},
    {"exif/tags/PixelXDimension", "0x10000000000000001\n", EINVAL, "cannot hold"},
    {"exif/tags/PixelXDimension", "18446744073709551617\n", EINVAL, "cannot hold"},
    {"gps/tags/GPSLatitude", "48,5 30\n", EINVAL, "ambiguous"},
    {"gps/tags/GPSLatitudeRef", "E\n", EINVAL, "\"NS\""},
    {"gps/tags/GPSLatitudeRef", "Nx", EINVAL, "one letter"},
    {"GrayResponseCurve", "1\n2\n3\n4\n5\n", EINVAL, "takes 4 values"},
    {"ExtraSamples", "2\n", EINVAL, "not all can be extra"},
    {"Tag65000", "1,200\n", EINVAL, "ambiguous"},
    {"Tag65000", "70000\n", EINVAL, "state another type"},
    {"Tag65001", "1e39\n", EINVAL, "cannot hold"},
    {"Tag65002", "128\n", EINVAL, "from -128 to 127"},
    {"DateTime", "01/03/2024\n", EINVAL, "ambiguous"},
    {"DateTime", "01/03/2024 1", EINVAL, "ambiguous"},
    {"DateTime", "2023-02-29 10:00\n", EINVAL, "no such date"},
    {"DateTime", "2024-03-01 13:00 PM\n", EINVAL, "no such date"},
    {"DateTime", "25/12/24\n", EINVAL, "four-digit year"},
    {"DateTime", "Mon 1 March 2024\n", EINVAL, "day of the week"},
    {"DateTime", "2024-03-01T10:00:00+25:00\n", EINVAL, "not a date"},
    {"DateTime", "March 2024\n", EINVAL, "not a date"},
    {"XResolution", "1,200 dpi\n", EINVAL, "ambiguous"},
    {"XResolution", "1,200 px/cm\n", EINVAL, "ambiguous"},
    {"PageNumber", "1/3\n", EINVAL, "counts pages from 0"},
    {"exif/tags/ApertureValue", "f/0.5\n", EINVAL, "f/1 or more"},
    {"exif/tags/OffsetTime", "Berlin\n", EINVAL, "offset from UTC"},
    {"exif/tags/CFAPattern", "[Red,Green][Green,Blue]\n", EINVAL, "binary data"},
    {"gps/tags/GPSLatitude", "148 99 0\n", EINVAL, "no latitude"},
    {"gps/tags/GPSLatitude", "90.5\n", EINVAL, "no latitude"},
    {"gps/tags/GPSLatitude", "48/1 99/1 0/1\n", EINVAL, "no such latitude"},
    {"gps/tags/GPSLatitude", "48.85 2.29 35\n", EINVAL, "not whole"},
    {"gps/tags/GPSLatitude", "48.85, 2.29\n", EINVAL, "takes 3 values"},
    {"gps/tags/GPSLatitude", "48.85 E\n", EINVAL, "north or south"},
    {"gps/tags/GPSLatitude", "-48.85 N\n", EINVAL, "ambiguous"},
    {"gps/tags/GPSLatitude", "48° 30\"\n", EINVAL, "not a number"},
    {"gps/tags/GPSLongitude", "-181\n", EINVAL, "no longitude"},
    {"gps/tags/GPSTimeStamp", "25:00:00\n", EINVAL, "no such time"},
    {"gps/tags/GPSTrack", "361\n", EINVAL, "no such direction"},
    {"ICCProfile", "sRGB.icc\n", EINVAL, "not an ICC profile"},
    {"IPTC", "28 1 90\n", EINVAL, "list of numbers"},
    {"Photoshop", "(Binary data 9 bytes, use -b option to extract)\n", EINVAL, "ExifTool"},
    {"ModelTiepointTag", "0 0 0 5 5\n", EINVAL, "multiple of six"},
    {"ModelTiepointTag", "0 0 0 5 nan 0\n", EINVAL, "not finite"},
    {"ModelPixelScaleTag", "0 0 0\n", EINVAL, "no area"},
    {"ModelTransformationTag", "1 2 0 0 2 4 0 0 0 0 0 0 0 0 0 1\n", EINVAL, "no area"},
    {"GeoKeyDirectoryTag", "1 1 0 9 1024 0 1 1\n", EINVAL, "announces 9 keys"},
    {"GeoKeyDirectoryTag", "1 1 0 0 1024 0 1 1\n", EINVAL, "announces 0 keys"},
    {"GeoKeyDirectoryTag", "1 1 0 1 1026 34737 5 0\n", EINVAL, "GeoAsciiParamsTag, which has 0"},
    {"GDAL_NODATA", "banana", EINVAL, "not a number"},
    {"NumberOfInks", "7\n", EINVAL, "has 1 colour"},
#if HAVE_EXPAT
    {"XMP", "<a></b>", EINVAL, "not well formed"},
    {"ImageDescription", "<OME xmlns='x'><Image></OME>", EINVAL, "not well formed"},
#endif
    {"DateTime", "today", EINVAL, "not a date"},
    {"exif/tags/ExifVersion", "023\n", EINVAL, "four digits"},
    {"Artist", "\xFF\xFE\x41\xDC\x41\x41", EINVAL, "not valid UTF-16"},
    {"PhotometricInterpretation", "RGB\n", EINVAL, "needs 3 samples"},
    {"PhotometricInterpretation", "palette\n", EINVAL, "needs a ColorMap"},
    {"PhotometricInterpretation", "LogL\n", EPERM, "repair"},
    {"Compression", "G4\n", EINVAL, ""},
    {"ImageWidth", "5\n", EPERM, "repair"},
    {"ImageWidth", "5", EPERM, "repair"},
    {"ImageWidth", "many\n", EPERM, "repair"},
    {"StripByteCounts", "5\n", EPERM, "repair"},
    {"SampleFormat", "2\n", EPERM, "repair"},
    {"JPEGTables", "x", EPERM, "repair"},
    {"GPSIFD", "8\n", EPERM, "rmdir"},
    {"rawtags/ImageWidth", "\5", EPERM, "repair"},
    {"rawtags/Orientation", "\1\1\1\1", EINVAL, "takes 1 value"},
};

TEST(wrong_text_is_refused_by_the_write_itself)
{
    struct sample sample;
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    for (size_t i = 0; i < TIFF_LENGTH(REFUSED); i++) {
        struct tiff_error error;
        char path[NODE_NAME_SIZE];
        size_t size = strlen(REFUSED[i].typed);
        keep_seed(in_page(REFUSED[i].name, path), REFUSED[i].typed, size);
        if (tagged_check(&sample, path, REFUSED[i].typed, size, size, &error))
            fail_with("%s takes %s", path, REFUSED[i].typed);
        if (error.code != REFUSED[i].code || !strstr(error.message, REFUSED[i].reason))
            fail_with("%s, given %s: %s", path, REFUSED[i].typed, error.message);
        tagged_save_anything(&sample, path, (const uint8_t *)REFUSED[i].typed, size);
    }
    assert_int_equal(tiff_editor_generation(sample.volume->editor), 0);
    sample_close(&sample);
}

TEST(what_is_missing_is_refused_at_the_end)
{
    struct tiff_error error;
    struct sample sample;
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    assert_refused(sample_try_save(&sample, "ifd/0/tags/PageNumber", BYTES("1"), &error), EINVAL, "takes 2");
    assert_refused(sample_try_save(&sample, "ifd/0/tags/ColorMap", BYTES("1\n2\n"), &error), EINVAL,
                   "takes 12");
    assert_refused(sample_try_save(&sample, "ifd/0/tags/DateTime", BYTES("2024-03"), &error), EINVAL,
                   "not a date");
    assert_refused(sample_try_save(&sample, "ifd/0/rawtags/Tag65000", BYTES("abc"), &error), EINVAL,
                   "multiple of 2");
    assert_refused(sample_try_save(&sample, "ifd/0/tags/Artist", BYTES("a\0b\0\n\0"), &error), EINVAL,
                   "without a byte");
    sample_close(&sample);
}

static void assert_stored(struct sample *sample, const char *name, const char *text, const void *stored,
                          size_t size)
{
    struct tiff_error error;
    char path[NODE_NAME_SIZE];
    assert_ok(sample_try_save(sample, in_page(name, path), text, strlen(text), &error));
    snprintf(path, sizeof path, "ifd/0/rawtags/%s", name);
    const char *found = sample_read(sample, path);
    assert_int_equal(sample->result.size, size);
    assert_memory_equal(found, stored, size);
}

TEST(the_stored_bytes_and_their_types)
{
    struct tiff_error error;
    struct sample sample;
    tagged_open(&sample, FORMAT_NUMBER(1), WRITABLE);
    assert_stored(&sample, "Artist", "Zoë\n", BYTES("Zoë\0"));
    assert_string_equal(sample_read(&sample, "errors"), "");
    assert_stored(&sample, "Artist", "Zo\xEB\n", BYTES("Zo\xEB\0"));
    assert_contains(sample_read(&sample, "errors"), "not UTF-8");
    assert_stored(&sample, "XMP", "<x/>\n", BYTES("<x/>"));
    assert_stored(&sample, "XPTitle", "Zë\n", BYTES("Z\0\xEB\0\0\0"));
    assert_stored(&sample, "Tag37510", "Zë\n", BYTES("UNICODE\0\0Z\0\xEB"));
    assert_stored(&sample, "UserComment", "Z\n", BYTES("ASCII\0\0\0Z"));
    assert_stored(&sample, "YResolution", "258\n", BYTES("\1\2"));
    assert_stored(&sample, "YResolution", "0.5\n", BYTES("\0\0\0\1\0\0\0\2"));
    assert_stored(&sample, "Tag64999", "1\n", BYTES("1\0"));
    assert_ok(sample_try_remove(&sample, "ifd/0/tags/Tag65000", &error));
    assert_false(sample_has(&sample, "ifd/0/rawtags/Tag65000"));
    assert_stored(&sample, "Tag65000", "258\n", BYTES("\1\2"));
    assert_ok(sample_try_save(&sample, "ifd/0/exif/tags/Tag65000", BYTES("258\n"), &error));
    assert_string_equal(sample_read(&sample, "ifd/0/exif/rawtags/Tag65000"), "258");
    assert_ok(sample_try_save(&sample, "ifd/0/exif/tags/PixelXDimension", BYTES("5\n"), &error));
    assert_contains(sample_read(&sample, "ifd/0/exif/info.json"), "\"PixelXDimension\", \"type\": \"SHORT\"");
    assert_ok(sample_try_save(&sample, "ifd/0/exif/tags/PixelXDimension", BYTES("65536\n"), &error));
    assert_contains(sample_read(&sample, "ifd/0/exif/info.json"), "\"PixelXDimension\", \"type\": \"LONG\"");
    assert_ok(sample_try_save(&sample, "ifd/0/rawtags/Artist", BYTES("no NUL\r\n"), &error));
    assert_string_equal(sample_read(&sample, "ifd/0/rawtags/Artist"), "no NUL\r\n");
    sample_close(&sample);
}

TEST(protected_tags_yield_only_to_repair)
{
    struct tiff_error error;
    struct sample sample;
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    assert_refused(sample_try_remove(&sample, "ifd/0/tags/ImageWidth", &error), EPERM, "repair");
    assert_refused(sample_try_remove(&sample, "ifd/0/rawtags/PhotometricInterpretation", &error), EPERM,
                   "repair");
    assert_ok(sample_try_save(&sample, "ifd/0/tags/ColorMap", BYTES("1 2 3 4 5 6 7 8 9 10 11 12\n"), &error));
    assert_ok(sample_try_save(&sample, "ifd/0/tags/PhotometricInterpretation", BYTES("Palette\n"), &error));
    assert_refused(sample_try_remove(&sample, "ifd/0/tags/ColorMap", &error), EPERM, "palette");
    sample_close(&sample);

    tagged_open(&sample, CLASSIC_LITTLE, (struct sample_options){.writable = true, .edit.repair = true});
    assert_stored(&sample, "Compression", "LZW\n", BYTES("\5\0"));
    assert_memory_equal(sample_read(&sample, "ifd/0/strips/0"), "\x1B\xE4\x00\xFF", 4);
    assert_stored(&sample, "BitsPerSample", "70000 1\n", BYTES("\x70\x11\1\0\1\0\0\0"));
    assert_stored(&sample, "Orientation", "9 9\n", BYTES("\x09\0\x09\0"));
    assert_stored(&sample, "DateTime", "today\n", BYTES("today\0"));
    assert_ok(sample_try_remove(&sample, "ifd/0/tags/ImageWidth", &error));
    sample_close(&sample);
}

TEST(what_is_there_is_no_edit_even_where_no_edit_can_be_made)
{
    static const char *const same[][2] = {
        {"Orientation", "0\n"},  {"Orientation", " 0\r\n"},         {"DateTime", "1/3/24\n"},
        {"DateTime", "1/3/24"},  {"Artist", "\xEF\xBB\xBFpad\r\n"}, {"Make", "padded"},
        {"ImageWidth", "0x1\n"}, {"XResolution", "0/0\n"},          {"rawtags/Software", "no NUL"},
    };
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 1, 1, "x", 1);
    builder_short(&builder, TIFF_TAG_ORIENTATION, 0);
    builder_tag(&builder, TIFF_TAG_X_RESOLUTION, TIFF_TYPE_RATIONAL, 0, 0);
    builder_tag_text(&builder, TIFF_TAG_DATE_TIME, "1/3/24");
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "\xEF\xBB\xBFpad\r");
    builder_tag_bytes(&builder, TIFF_TAG_MAKE, TIFF_TYPE_ASCII, BYTES("padded\0\0\0"));
    builder_tag_bytes(&builder, TIFF_TAG_SOFTWARE, TIFF_TYPE_ASCII, BYTES("no NUL"));
    builder_tag_pointer(&builder, TIFF_TAG_MODEL, TIFF_TYPE_ASCII, 20, 9000);
    builder_page(&builder);
    struct tiff_error error;
    struct sample sample;
    sample_open_built(&sample, &builder, WRITABLE);
    for (size_t i = 0; i < TIFF_LENGTH(same); i++) {
        char path[NODE_NAME_SIZE];
        assert_ok(
            tagged_check(&sample, in_page(same[i][0], path), same[i][1], strlen(same[i][1]), 1, &error));
        assert_ok(sample_try_save(&sample, path, same[i][1], strlen(same[i][1]), &error));
    }
    TIFF_AUTO_BUFFER page = {0};
    tiff_buffer_add_text(&page, sample_read(&sample, "ifd/0/tags.txt"));
    assert_ok(tagged_check(&sample, "ifd/0/tags.txt", page.data, page.size, 1, &error));
    assert_ok(sample_try_save(&sample, "ifd/0/tags.txt", page.data, page.size, &error));
    assert_refused(tagged_check(&sample, "ifd/0/tags/Make", BYTES("other"), 9, &error), EPERM, "repair");
    assert_int_equal(tiff_editor_generation(sample.volume->editor), 0);
    sample_close(&sample);
}

TEST(new_names_are_tags_scratch_files_or_slips)
{
    static const struct {
        const char *name;
        bool temporary;
        int code;
    } cases[] = {{"copyright", false, 0},     {"GDAL_NODATA", true, 0},    {".Artist.swp", false, ENOENT},
                 {"Artist~", false, ENOENT},  {"#Artist#", false, ENOENT}, {"4913", false, ENOENT},
                 {"Artist.2", false, ENOENT}, {"sedAb3dEf", true, ENOENT}, {"sedAb3dEf", false, EINVAL},
                 {"Artsit", true, EINVAL},    {"Tag65536", true, EINVAL},  {"GPSLatitude", true, EINVAL}};
    struct sample sample;
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    struct node folder = tagged_node(&sample, "ifd/0/tags"), made;
    for (size_t i = 0; i < TIFF_LENGTH(cases); i++) {
        struct tiff_error error;
        bool is_tag = folder.kind->create(&folder, cases[i].name, cases[i].temporary, &made, &error);
        if ((is_tag ? 0 : error.code) != cases[i].code)
            fail_with("%s", cases[i].name);
    }
    sample_close(&sample);
}

static bool try_move(struct sample *sample, const char *from, const char *to, struct tiff_error *error)
{
    char path[NODE_NAME_SIZE];
    struct node origin = tagged_node(sample, in_page(from, path)),
                target = tagged_node(sample, in_page(to, path));
    volume_lock(sample->volume, VOLUME_EDIT);
    struct tiff_edit *edit = tiff_edit_begin(sample->volume->editor, error);
    bool moved = edit && origin.kind->move(&origin, &target, edit, error) && tiff_edit_commit(edit, error);
    tiff_edit_end_at(&edit);
    volume_unlock(sample->volume, VOLUME_EDIT);
    return moved;
}

TEST(a_renamed_tag_moves_in_one_edit)
{
    struct tiff_error error;
    struct sample sample;
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    assert_refused(try_move(&sample, "Artist", "XResolution", &error), EINVAL, "not a number");
    assert_refused(try_move(&sample, "ImageWidth", "Make", &error), EPERM, "repair");
    assert_refused(try_move(&sample, "Artist", "rawtags/Artist", &error), EPERM, "use cp");
    assert_ok(try_move(&sample, "Artist", "artist", &error));
    assert_int_equal(tiff_editor_generation(sample.volume->editor), 0);
    assert_ok(try_move(&sample, "Artist", "exif/tags/UserComment", &error));
    assert_ok(try_move(&sample, "rawtags/Tag65000", "rawtags/Tag64000", &error));
    assert_int_equal(tiff_editor_generation(sample.volume->editor), 2);
    assert_string_equal(sample_read(&sample, "ifd/0/exif/tags/UserComment"), "Old Name\n");
    assert_contains(sample_read(&sample, "ifd/0/tags.txt"), "Tag64000:SHORT = 1 2 3\n");
    assert_false(sample_has(&sample, "ifd/0/tags/Artist") || sample_has(&sample, "ifd/0/tags/Tag65000"));
    sample_close(&sample);
}

TEST(a_long_list_is_checked_line_by_line)
{
    TIFF_AUTO_BUFFER text = {0};
    for (int i = 0; i < 8000; i++)
        tiff_buffer_printf(&text, "%05d\n", i);
    struct tiff_error error;
    struct sample sample;
    tagged_open(&sample, CLASSIC_LITTLE, WRITABLE);
    assert_ok(tagged_check(&sample, "ifd/0/tags/LinearizationTable", text.data, text.size, 60, &error));
    size_t checked = text.size;
    tiff_buffer_add_text(&text, "70000\n");
    struct node node = tagged_node(&sample, "ifd/0/tags/LinearizationTable");
    assert_refused(early_check(&node, tiff_span_of(&text), checked, &error), EINVAL, "cannot hold 70000");
    sample_close(&sample);
}

TEST(a_late_change_to_a_protected_list_fails_the_last_write)
{
    static uint64_t counts[3000];
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 1, 1, "x", 1);
    for (size_t i = 0; i < TIFF_LENGTH(counts); i++)
        counts[i] = 1000 + i;
    builder_tag_numbers(&builder, TIFF_TAG_FREE_BYTE_COUNTS, TIFF_TYPE_LONG, counts, TIFF_LENGTH(counts));
    builder_page(&builder);
    struct tiff_error error;
    struct sample sample;
    sample_open_built(&sample, &builder, WRITABLE);
    const char *path = "ifd/0/tags/FreeByteCounts";
    TIFF_AUTO_BUFFER text = {0};
    tiff_buffer_add_text(&text, sample_read(&sample, path));
    assert_ok(tagged_check(&sample, path, text.data, text.size, 4096, &error));
    text.data[text.size - 2] = '0';
    assert_refused(tagged_check(&sample, path, text.data, text.size, 4096, &error), EPERM, "repair");
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_form_in_each_encoding),
        cmocka_unit_test(wrong_text_is_refused_by_the_write_itself),
        cmocka_unit_test(what_is_missing_is_refused_at_the_end),
        cmocka_unit_test(the_stored_bytes_and_their_types),
        cmocka_unit_test(protected_tags_yield_only_to_repair),
        cmocka_unit_test(what_is_there_is_no_edit_even_where_no_edit_can_be_made),
        cmocka_unit_test(new_names_are_tags_scratch_files_or_slips),
        cmocka_unit_test(a_renamed_tag_moves_in_one_edit),
        cmocka_unit_test(a_long_list_is_checked_line_by_line),
        cmocka_unit_test(a_late_change_to_a_protected_list_fails_the_last_write),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
