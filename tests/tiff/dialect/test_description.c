/* description/: what each syntax shows, and exactly which bytes a change makes. */
#include <stdio.h>

#include "config.h"
#include "tests/support/check.h"
#include "tests/support/description_rig.h"

static struct tiff_error error;

/* With no `text`, the key is removed. */
static bool change(struct sample *sample, const char *key, const char *text)
{
    char path[256];
    snprintf(path, sizeof path, "ifd/0/description%s%s", *key ? "/" : "", key);
    return text ? sample_try_save(sample, path, text, strlen(text), &error)
                : sample_try_remove(sample, path, &error);
}

static void assert_edit(const char *before, const char *key, const char *text, const char *after)
{
    struct sample sample;
    description_open(&sample, before, strlen(before) + 1);
    assert_ok(change(&sample, key, text));
    assert_string_equal(
        sample_read(&sample, *before == 'F' ? "ifd/0/rawtags/Tag34682" : "ifd/0/rawtags/ImageDescription"),
        after + 1);
    assert_int_equal(sample.result.size, strlen(after));
    sample_close(&sample);
}

static void assert_no_edit(const char *before, const char *key, const char *text, int code, const char *cause)
{
    struct sample sample;
    description_open(&sample, before, strlen(before) + 1);
    assert_refused(change(&sample, key, text), code, cause);
    sample_close(&sample);
}

static void assert_shown(const char *input, const char *path, const char *text)
{
    struct sample sample;
    description_open(&sample, input, strlen(input) + 1);
    assert_string_equal(sample_read(&sample, path), text);
    sample_close(&sample);
}

TEST(pairs_change_only_their_own_bytes)
{
    assert_edit("DAperio Q=1|MPP = 1|A = b", "MPP", " 0,25\r\n", "DAperio Q=1|MPP = 0.25|A = b");
    assert_edit("DAperio|A = 1|B = 2|A = 3", "A", NULL, "DAperio|B = 2");
    assert_edit("DAperio|A = 1|B = 2|A = 3", "A.2", NULL, "DAperio|B = 2|A = 3");
    assert_edit("DAperio|A = 1", "mpp", "2\n", "DAperio|A = 1|MPP = 2");
    assert_edit("DAperio\nx|A = 1|B = 2", "", NULL, "DAperio\nx");
    assert_edit("DImageJ=1\nunit=\n", "unit", "cm\n", "DImageJ=1\nunit=cm\n");
    assert_edit("DImageJ=1", "spacing", "0x10\n", "DImageJ=1\nspacing=16");
    assert_edit("Dstate.a=1\rstate.b=2\r", "state.a", NULL, "Dstate.b=2\r");
    assert_edit("F[A]\r\nx=1\r\n\r\n[B]\r\nx=2\r\n", "A.y", "3\n",
                "F[A]\r\nx=1\r\ny=3\r\n\r\n[B]\r\nx=2\r\n");
    assert_edit("F[A]\r\nx=1\r\n", "C.y", "3\n", "F[A]\r\nx=1\r\n[C]\r\ny=3\r\n");
    assert_edit("F[A]\nx=\xB5\ny=1\n", "A.y", "é™\n", "F[A]\nx=\xB5\ny=\xE9\x99\n");
}

TEST(pairs_are_shown_as_readers_take_them)
{
    assert_shown("DAperio|A = 1|A = 3", DESCRIPTION "A", "3\n");
    assert_shown("DAperio|Ab = 1|ab = 2|AB = 3", DESCRIPTION "ab", "2\n");
    assert_shown("DAperio|Ab = 1|ab = 2|AB = 3", DESCRIPTION "aB", "1\n");
    assert_shown("DAperio|A = 1|A = 3", DESCRIPTION "A.2", "1\n");
    assert_shown("Z0\r\nAP_TILT\r\nTilt =  1 \xB0\r\n", DESCRIPTION "AP_TILT", "1 °\n");
    assert_shown("Z0\r\nAP_TILT\r\nTilt =  1 \xB0\r\n", DESCRIPTION "Tilt", "1 °\n");
    assert_shown("F[A]\nS/N=1\x99\n", DESCRIPTION "A.S%2FN", "1™\n");
}

TEST(wrong_pairs_are_refused)
{
    assert_no_edit("DAperio|MPP = 1", "MPP", "fine\n", EINVAL, "fine");
    assert_no_edit("DAperio|MPP = 1", "MPP", "1,200\n", EINVAL, "1,200");
    assert_no_edit("DAperio|MPP = 1", "MPP", "0\n", EINVAL, "more than 0");
    assert_no_edit("DAperio|A = 1", "A", "a|b\n", EINVAL, "|");
    assert_no_edit("DImageJ=1\nunit=m\n", "unit", "a\nimages=2\n", EINVAL, "line end");
    assert_no_edit("DImageJ=1\nimages=1\n", "images", "2\n", EPERM, "layout");
    assert_no_edit("DImageJ=1\n", "slices", "2\n", EPERM, "layout");
    assert_no_edit("DImageJ=1\n", "", NULL, EPERM, "layout");
    assert_no_edit("F[A]\nx=\xB5\n", "A.x", "Ω\n", EINVAL, "U+03A9");
    assert_no_edit("F[A]\nx=1\n", "y", "2\n", EINVAL, "Section.Key");
    assert_no_edit("ZAP_WD\nWD = 1\n", "AP_WD", NULL, EPERM, "read-only");
}

TEST(imagej_notes_keep_their_sizes_true)
{
    static const char input[] = "J\4\x14\4\2\3JIJIlbal\2\0\0\0stul\1\0\0\0a\0\n\0\\\0LUT";
    static const char after[] = "JIJIofni\1\0\0\0lbal\2\0\0\0stul\1\0\0\0\xE9\0b\0\n\0c\0\\\0LUT";
    struct sample sample;
    description_open(&sample, input, sizeof input - 1);
    assert_string_equal(sample_read(&sample, DESCRIPTION "Labels"), "a\\n\n\\\\\n");
    assert_ok(change(&sample, "Labels", "b\\nc\r\n\\\\\r\n") && change(&sample, "Info", "é\n"));
    assert_memory_equal(sample_read(&sample, "ifd/0/rawtags/IJMetadata"), after, sizeof after);
    assert_string_equal(sample_read(&sample, "ifd/0/tags/IJMetadataByteCounts"), "28 2 6 2 3\n");
    assert_ok(change(&sample, "Labels", NULL));
    assert_string_equal(sample_read(&sample, "ifd/0/tags/IJMetadataByteCounts"), "20 2 3\n");
    sample_close(&sample);

    description_open(&sample, input, sizeof input - 2);
    assert_false(sample_has(&sample, "ifd/0/description"));
    assert_non_null(strstr(sample_read(&sample, "forensics/findings.tsv"), "bad-block"));
    sample_close(&sample);
}

TEST(json_changes_only_its_own_bytes)
{
    if (!HAVE_JANSSON)
        skip();
    assert_shown("D{\"a\": [{\"b\": NaN}]}", DESCRIPTION "a/0/b", "NaN\n");
    assert_edit("D{\"a\" :\"1\", \"b\":1.0}", "a", "\"é\n", "D{\"a\" :\"\\\"\\u00E9\", \"b\":1.0}");
    assert_edit("D{\"a\": 1}", "a", "2,5\n", "D{\"a\": 2.5}");
    assert_edit("D{\"a\": 1}", "a", "12345678901234567891\n", "D{\"a\": 12345678901234567891}");
    assert_edit("D{\"a\": true}", "a", "False\n", "D{\"a\": false}");
    assert_edit("D{\"a\": null}", "a", "x\n", "D{\"a\": \"x\"}");
    assert_edit("D{\"a\": {}}", "a/b", "3\n", "D{\"a\": {\"b\": 3}}");
    assert_edit("D{\"a\": [1]}", "a/1", "2\n", "D{\"a\": [1, 2]}");
    assert_edit("D{\"a\": [1, 2]}", "a/1", NULL, "D{\"a\": [1]}");
    assert_edit("D{\"b\": {\"c\": 1}, \"a\": 1}", "b", NULL, "D{\"a\": 1}");
    assert_edit("D{\"b\": 0, \"a\": 1, \"a\": 2}", "a", NULL, "D{\"b\": 0}");
    assert_no_edit("D{\"a\": 1}", "a", "one\n", EINVAL, "one");
    assert_no_edit("D{\"a\": [1]}", "a/5", "2\n", EINVAL, "list");
    assert_no_edit("D{\"shape\": [1, 1]}", "shape/0", "2\n", EPERM, "layout");
}

#define OME(content) "D<OME xmlns='urn:x'>" content "</OME>"

TEST(xml_changes_only_its_own_bytes)
{
    if (!HAVE_EXPAT)
        skip();
    assert_shown(OME("<Image/><Image><M K='k'>a&lt;</M></Image>"), DESCRIPTION "Image/1/M/0/text", "a<\n");
    assert_edit(OME("<Image  Name='a' />"), "Image/0/Name", "'&\n", OME("<Image  Name='&apos;&amp;' />"));
    assert_edit(OME("<Image ID='1' Name='a'/>"), "Image/0/Name", NULL, OME("<Image ID='1'/>"));
    assert_edit(OME("<Image/>"), "Image/0/Name", "a\n", OME("<Image Name=\"a\"/>"));
    assert_edit(OME("<Description/>"), "Description", "<\n", OME("<Description>&lt;</Description>"));
    assert_edit(OME("<AcquisitionDate>x</AcquisitionDate>"), "AcquisitionDate", "2024:03:01 10:00:00Z\n",
                OME("<AcquisitionDate>2024-03-01T10:00:00+00:00</AcquisitionDate>"));
    assert_edit(OME("<A><Plane/><B/><Plane/></A>"), "A/Plane", NULL, OME("<A><B/></A>"));
    assert_edit(OME("<A> <Plane/> </A>"), "A/Plane/0", NULL, OME("<A/>"));
    assert_edit(OME("<M K='k'>v</M>"), "M/0/text", NULL, OME("<M K='k'/>"));
    static const char image[] = OME("<Image><Pixels SizeZ='1'/></Image>");
    assert_no_edit(image, "Image/0", NULL, EPERM, "Image/0/Pixels/SizeZ");
    assert_no_edit(image, "Image/0/Pixels/PhysicalSizeX", "1 um\n", EINVAL, "um");
    assert_no_edit(image, "Image/0/Description", "a\n", EINVAL, "element");
    assert_no_edit(image, "Image/0/a b", "a\n", EINVAL, "name");
}

TEST(a_bad_description_is_a_finding_only_with_its_parser)
{
    static const char *const inputs[] = {"D{\"a\": ", OME("<Image>")};
    static const bool has_parser[] = {HAVE_JANSSON, HAVE_EXPAT};
    for (size_t i = 0; i < TIFF_LENGTH(inputs); i++) {
        struct sample sample;
        description_open(&sample, inputs[i], strlen(inputs[i]) + 1);
        assert_false(sample_has(&sample, "ifd/0/description"));
        assert_int_equal(strstr(sample_read(&sample, "forensics/findings.tsv"), "bad-block") != NULL,
                         has_parser[i]);
        sample_close(&sample);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pairs_change_only_their_own_bytes),
        cmocka_unit_test(pairs_are_shown_as_readers_take_them),
        cmocka_unit_test(wrong_pairs_are_refused),
        cmocka_unit_test(imagej_notes_keep_their_sizes_true),
        cmocka_unit_test(json_changes_only_its_own_bytes),
        cmocka_unit_test(xml_changes_only_its_own_bytes),
        cmocka_unit_test(a_bad_description_is_a_finding_only_with_its_parser),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
