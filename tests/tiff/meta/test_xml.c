/* The XML tree, its byte ranges and its limits. */
#include "config.h"
#include "tests/support/check.h"
#include "tests/support/sample.h"
#include "tiff/meta/xml.h"

static struct tiff_error error;

static struct tiff_span span(const char *text)
{
    return (struct tiff_span){text, strlen(text)};
}

TEST(escaping_covers_what_a_parser_would_change)
{
    TIFF_AUTO_BUFFER out = {0};
    assert_ok(tiff_xml_escape(&out, span("a<b & \"é\"\r\n"), 0, &error));
    assert_ok(tiff_xml_escape(&out, span("'é'\t\n"), TIFF_XML_IN_ATTRIBUTE | TIFF_XML_AS_ASCII, &error));
    assert_string_equal(tiff_buffer_text(&out), "a&lt;b &amp; \"é\"&#xD;\n&apos;&#xE9;&apos;&#x9;&#xA;");
    assert_refused(tiff_xml_escape(&out, span("\x1B"), 0, &error), EINVAL, "U+001B");
    assert_refused(tiff_xml_escape(&out, span("\xE9"), 0, &error), EINVAL, "not UTF-8");
}

#if HAVE_EXPAT
static void assert_range(const char *text, struct tiff_xml_range range, const char *expected)
{
    assert_int_equal(range.end - range.start, strlen(expected));
    assert_memory_equal(text + range.start, expected, strlen(expected));
}

TEST(a_packet_gives_names_texts_and_ranges)
{
    static const char text[] = "\n<?xpacket begin='\xEF\xBB\xBF'?><r xmlns='urn:r' xmlns:p = \"urn:p\" "
                               "p:a = 'x&amp;\">' xmlnsx=\"\">\n <p:b>1 &lt; <![CDATA[2]]></p:b>\n"
                               " <c xmlns:p='urn:q'><d/></c><e></e></r>  <?xpacket end='w'?>old>\0\0";
    sample_keep_seed("xml", text, sizeof text);
    TIFF_AUTO_XML xml = {0};
    assert_ok(tiff_xml_parse((struct tiff_span){text, sizeof text}, &xml, &error));
    const struct tiff_xml_element *root = tiff_xml_root(&xml), *b = tiff_xml_find_child(root, "urn:p", "b");
    assert_true(tiff_xml_name_is(root->name, "urn:r", "r"));
    assert_string_equal(tiff_xml_text(&xml, root), "");
    assert_int_equal(root->attribute_count, 2);
    const struct tiff_xml_attribute *a = tiff_xml_find_attribute(&xml, root, "urn:p", "a");
    assert_string_equal(tiff_xml_value(&xml, a), "x&\">");
    assert_range(text, a->value, "x&amp;\">");
    assert_range(text, (struct tiff_xml_range){a[1].start, a[1].value.end + 1}, "xmlnsx=\"\"");
    assert_string_equal(b->name->prefix, "p");
    assert_string_equal(tiff_xml_text(&xml, b), "1 < 2");
    assert_range(text, b->content, "1 &lt; <![CDATA[2]]>");
    const struct tiff_xml_element *c = tiff_xml_next(b), *d = c + 1, *e = tiff_xml_next(c);
    assert_range(text, d->whole, "<d/>");
    assert_range(text, e->whole, "<e></e>");
    assert_true(tiff_xml_is_empty_tag(d) && !tiff_xml_is_empty_tag(e));
    assert_true(tiff_xml_parent(d) == c && !tiff_xml_next(d) && !tiff_xml_next(e) && !tiff_xml_parent(root));
    assert_string_equal(tiff_xml_prefix_of(&xml, e, "urn:p"), "p");
    assert_null(tiff_xml_prefix_of(&xml, d, "urn:p"));
    assert_string_equal(tiff_xml_uri_of(&xml, d, "p"), "urn:q");
}

TEST(ranges_hold_across_chunks_and_in_latin_1)
{
    TIFF_AUTO_BUFFER text = {0};
    tiff_buffer_add_text(&text, "<?xml version='1.0' encoding='ISO-8859-1'?><r>");
    for (unsigned i = 0; i < 100000; i++)
        tiff_buffer_printf(&text, "<Plane TheZ='%u'>\xB5m</Plane>", i);
    tiff_buffer_add_text(&text, "</r>");
    TIFF_AUTO_XML xml = {0};
    assert_ok(tiff_xml_parse(tiff_span_of(&text), &xml, &error));
    assert_false(xml.is_utf8);
    unsigned count = 0;
    TIFF_EACH_XML_CHILD (plane, tiff_xml_root(&xml)) {
        assert_range((char *)text.data, plane->content, "\xB5m");
        assert_string_equal(tiff_xml_text(&xml, plane), "µm");
        assert_int_equal(
            strtoul((char *)text.data + tiff_xml_attribute_at(&xml, plane, 0)->value.start, NULL, 10),
            count++);
    }
    assert_int_equal(count, 100000);
}

TEST(faults_and_limits_are_named)
{
    assert_refused(tiff_xml_check(span("<a><b></a>"), true, &error), EINVAL, "line 1, column 9");
    assert_ok(tiff_xml_check(span("<a><b"), true, &error));
    assert_refused(tiff_xml_check(span("<a>"), false, &error), EINVAL, "not closed");
    assert_refused(tiff_xml_check(span(""), false, &error), EINVAL, "not well formed");
    assert_refused(tiff_xml_check(span("<!DOCTYPE a []><a/>"), false, &error), EINVAL, "DOCTYPE");
    assert_refused(tiff_xml_check((struct tiff_span){"<\0a\0/\0>\0", 8}, false, &error), EINVAL, "UTF-8");
    assert_refused(tiff_xml_check((struct tiff_span){"", TIFF_XML_MAX_SIZE + 1}, false, &error), EFBIG,
                   "256");
    TIFF_AUTO_BUFFER deep = {0};
    for (int i = 0; i < TIFF_XML_MAX_DEPTH; i++)
        tiff_buffer_add_text(&deep, "<a>");
    assert_ok(tiff_xml_check(tiff_span_of(&deep), true, &error));
    tiff_buffer_add_text(&deep, "<a/>");
    TIFF_AUTO_XML xml = {0};
    assert_refused(tiff_xml_parse(tiff_span_of(&deep), &xml, &error), EINVAL, "64 deep");
}
#else
TEST(without_expat_the_package_is_named)
{
    assert_refused(tiff_xml_check(span("<a/>"), false, &error), ENOTSUP, "libexpat1-dev");
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(escaping_covers_what_a_parser_would_change),
#if HAVE_EXPAT
        cmocka_unit_test(a_packet_gives_names_texts_and_ranges),
        cmocka_unit_test(ranges_hold_across_chunks_and_in_latin_1),
        cmocka_unit_test(faults_and_limits_are_named),
#else
        cmocka_unit_test(without_expat_the_package_is_named),
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
