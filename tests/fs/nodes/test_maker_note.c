/* Damaged maker notes, and the bytes that a note points to. tests/mount/test_maker_notes.py has each maker.
 */
#include "tests/support/check.h"
#include "tests/support/sample.h"
#include "tests/support/walk.h"

#define AUTO_SAMPLE TIFF_CLEANUP(sample_close) struct sample
#define NOTE "ifd/0/exif/makernote"

/* The first bytes after the header, to which the note's absolute pointers lead. */
#define OUTSIDE "serial 1\0\0\xFF\xD8\xFFpreview"

/* A serial number, a preview, and an Equipment directory that is stored as a value. */
static const char olympus[] = "OLYMP\0\1\0\4\0"
                              "\x88\0\4\0\1\0\0\0\x12\0\0\0"
                              "\x89\0\4\0\1\0\0\0\x0A\0\0\0"
                              "\x1A\x10\2\0\x09\0\0\0\x08\0\0\0"
                              "\x10\x20\7\0\x12\0\0\0\x5A\0\0\0"
                              "\0\0\0\0"
                              "\1\0\3\2\2\0\4\0\0\0"
                              "50m\0\0\0\0\0";

static void open_note(struct sample *sample, const void *note, size_t size, bool shared)
{
    struct builder builder;
    builder_start(&builder, CLASSIC_LITTLE);
    uint64_t outside = builder_put(&builder, OUTSIDE, sizeof OUTSIDE - 1);
    builder_tag_bytes(&builder, TIFF_TAG_MAKER_NOTE, TIFF_TYPE_UNDEFINED, note, size);
    uint64_t exif = builder_directory(&builder);
    builder_grey(&builder, 1, 1, "x", 1);
    if (shared)
        builder_tag_pointer(&builder, TIFF_TAG_MODEL, TIFF_TYPE_ASCII, sizeof "serial 1", outside);
    builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
    builder_page(&builder);
    sample_open_built(sample, &builder, WRITABLE);
}

TEST(a_note_is_laid_out_like_a_directory)
{
    AUTO_SAMPLE sample;
    open_note(&sample, olympus, sizeof olympus, false);
    sample_keep_seed("maker_note", olympus, sizeof olympus);
    assert_string_equal(sample_list(&sample, NOTE), "info.json tags tags.txt rawtags thumbnail.jpg sub ");
    assert_string_equal(sample_list(&sample, NOTE "/tags"), "Tag136 Tag137 SerialNumber Equipment ");
    assert_string_equal(sample_read(&sample, NOTE "/tags/SerialNumber"), "serial 1\n");
    assert_string_equal(sample_read(&sample, NOTE "/thumbnail.jpg"), "\xFF\xD8\xFFpreview");
    assert_string_equal(sample_list(&sample, NOTE "/sub"), "0 ");
    assert_string_equal(sample_read(&sample, NOTE "/sub/0/tags.txt"), "LensModel = \"50m\"\n# end\n");
    assert_string_equal(sample_read(&sample, NOTE "/tags/LensModel"), "50m\n");
}

TEST(what_a_note_points_to_is_referenced)
{
    AUTO_SAMPLE sample;
    open_note(&sample, olympus, sizeof olympus, false);
    assert_contains(sample_read(&sample, "forensics/map.tsv"), "\n8\t9\tsegment\t" NOTE "\n");
    assert_contains(sample_read(&sample, "forensics/map.tsv"), "\n18\t10\tsegment\t" NOTE "\n");
    assert_string_equal(sample_list(&sample, "forensics/gaps"), "");
}

TEST(an_edit_leaves_what_a_note_shares_with_a_tag)
{
    AUTO_SAMPLE sample;
    struct tiff_error error;
    open_note(&sample, olympus, sizeof olympus, true);
    assert_ok(sample_try_remove(&sample, "ifd/0/tags/Model", &error));
    assert_ok(sample_try_save(&sample, "ifd/0/tags/Artist", "Someone\n", 8, &error));
    assert_string_equal(sample_read(&sample, NOTE "/tags/SerialNumber"), "serial 1\n");
    assert_ok(sample_try_remove(&sample, "ifd/0/exif/tags/MakerNote", &error));
    assert_false(sample_has(&sample, NOTE));
}

TEST(damage_costs_only_the_folder)
{
    unsigned absent = 0;
    for (size_t at = 0; at < sizeof olympus; at++) {
        char note[sizeof olympus];
        memcpy(note, olympus, sizeof note);
        note[at] ^= (char)(at % 2 ? 0x80 : 0x3F);
        AUTO_SAMPLE sample;
        open_note(&sample, note, sizeof note, false);
        assert_string_equal(walk_tree(sample.volume).fault, "");
        assert_memory_equal(sample_read(&sample, "ifd/0/exif/tags/MakerNote"), note, sizeof note);
        absent += !sample_has(&sample, NOTE);
    }
    assert_int_equal(absent, sizeof "OLYMP" + 2); /* the mark, and the count of entries */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_note_is_laid_out_like_a_directory),
        cmocka_unit_test(what_a_note_points_to_is_referenced),
        cmocka_unit_test(an_edit_leaves_what_a_note_shares_with_a_tag),
        cmocka_unit_test(damage_costs_only_the_folder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
