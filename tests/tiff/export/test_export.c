/* compact.tif and page.tif: what they hold, what they leave behind, and where they are absent. */
#include <stdio.h>
#include <sys/mman.h>
#include <tiffio.h>
#include <unistd.h>

#include "tests/support/check.h"
#include "tests/support/sample.h"
#include "tiff/export/export.h"
#include "tiff/file.h"

static const char stowaway[] = "a stowaway";

/* A source, and the whole file made of it, opened in its turn. */
static struct builder builder;
static struct sample source, made;

static void start(struct tiff_format format)
{
    builder_start(&builder, format);
    builder_put(&builder, stowaway, sizeof stowaway);
}

static bool made_has(const char *text)
{
    return memmem(tiff_source_memory(made.source), made.source->size, text, strlen(text)) != NULL;
}

static void open_made(const char *path)
{
    sample_keep_seed("whole", tiff_source_memory(source.source), source.source->size);
    sample_read(&source, path);
    sample_open(&made, source.result.data, source.result.size, READ_ONLY);
    assert_false(made_has(stowaway));
}

static void make(const char *path)
{
    sample_open_built(&source, &builder, READ_ONLY);
    open_made(path);
}

static void finish(void)
{
    sample_close(&source);
    sample_close(&made);
}

static void assert_made(const char *path, const char *text)
{
    assert_string_equal(sample_read(&made, path), text);
}

static uint64_t made_number(const char *path)
{
    return strtoull(sample_read(&made, path), NULL, 10);
}

/* Two strips of four bytes, stored in reverse, with SHORT offsets. */
static void add_image(const char *pixels)
{
    builder_grey(&builder, 4, 2, stowaway, sizeof stowaway);
    uint64_t second = builder_put(&builder, pixels + 4, 4);
    builder_put(&builder, stowaway, sizeof stowaway);
    builder_short(&builder, TIFF_TAG_STRIP_OFFSETS, builder_put(&builder, pixels, 4), second);
    builder_short(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 4, 4);
    builder_short(&builder, TIFF_TAG_ROWS_PER_STRIP, 1);
}

static uint64_t add_text_dir(uint16_t code, const char *text)
{
    builder_tag_text(&builder, code, text);
    return builder_directory(&builder);
}

/* Two pages that share an Exif directory; the first has two SubIFDs. */
static void build_family(struct tiff_format format)
{
    start(format);
    uint64_t interop = add_text_dir(1, "R98");
    builder_long(&builder, TIFF_TAG_INTEROP_IFD, interop);
    uint64_t exif = add_text_dir(42036, "a shared lens"), subs[2];
    for (int i = 0; i < 2; i++) {
        add_image(i ? "sub one." : "sub zero");
        subs[i] = builder_directory(&builder);
    }
    for (int i = 0; i < 2; i++) {
        add_image(i ? "2nd page" : "1st page");
        builder_tag_text(&builder, TIFF_TAG_ARTIST, i ? "the second artist" : "the first artist");
        builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
        if (!i)
            builder_tag(&builder, TIFF_TAG_SUB_IFDS, TIFF_TYPE_IFD, subs[0], subs[1]);
        builder_page(&builder);
    }
    builder_put(&builder, stowaway, sizeof stowaway);
}

static void assert_libtiff_reads(TIFF *tiff, const char *pixels)
{
    char rows[8];
    assert_int_equal(TIFFReadEncodedStrip(tiff, 0, rows, 4), 4);
    assert_int_equal(TIFFReadEncodedStrip(tiff, 1, rows + 4, 4), 4);
    assert_memory_equal(rows, pixels, 8);
}

static TIFF *open_in_libtiff(void)
{
    int fd = memfd_create("whole", 0);
    assert_int_equal(pwrite(fd, tiff_source_memory(made.source), made.source->size, 0), made.source->size);
    TIFF *tiff = TIFFFdOpen(fd, "whole", "r");
    assert_non_null(tiff);
    return tiff;
}

TEST(libtiff_finds_all_of_the_compact_file)
{
    for (int n = 0; n < 4; n++) {
        uint16_t count;
        uint64_t *subs, exif;
        const char *text;
        build_family(FORMAT_NUMBER(n));
        make("compact.tif");
        TIFF *tiff = open_in_libtiff();
        assert_int_equal(TIFFIsBigTIFF(tiff), FORMAT_NUMBER(n).bigtiff);
        assert_libtiff_reads(tiff, "1st page");
        assert_true(TIFFGetField(tiff, TIFFTAG_SUBIFD, &count, &subs) && count == 2);
        uint64_t second_sub = subs[1];
        assert_true(TIFFReadDirectory(tiff) && TIFFLastDirectory(tiff));
        assert_libtiff_reads(tiff, "2nd page");
        assert_true(TIFFGetField(tiff, TIFFTAG_ARTIST, &text) && !strcmp(text, "the second artist"));
        assert_true(TIFFGetField(tiff, TIFFTAG_EXIFIFD, &exif) && TIFFSetSubDirectory(tiff, second_sub));
        assert_libtiff_reads(tiff, "sub one.");
        TIFFClose(tiff);
        assert_int_equal(exif, tiff_tree_page(made.file, 0, NULL)->children->named[TIFF_DIR_EXIF]->offset);
        assert_made("ifd/0/exif/interop/tags/Tag1", "R98\n");
        finish();
    }
}

TEST(compacting_twice_changes_nothing)
{
    build_family(CLASSIC_LITTLE);
    make("compact.tif");
    sample_read(&made, "compact.tif");
    assert_int_equal(made.result.size, source.result.size);
    assert_memory_equal(made.result.data, source.result.data, made.result.size);
    finish();
}

TEST(any_range_reads_as_in_the_whole)
{
    struct tiff_error error;
    uint8_t part[40];
    build_family(FORMAT_NUMBER(3));
    make("compact.tif");
    struct tiff_export *plan = tiff_export_of_file(source.file, &error);
    struct tiff_view *view = plan ? tiff_view_export(plan, &error) : NULL;
    assert_ok(view);
    tiff_export_release(plan);
    for (size_t at = view->size; at--;) {
        size_t size = tiff_min(1 + at % sizeof part, view->size - at);
        assert_ok(tiff_view_read(view, at, part, size, &error));
        assert_memory_equal(part, source.result.data + at, size);
    }
    tiff_view_close(view);
    finish();
}

TEST(a_page_takes_its_children_and_no_other_page)
{
    build_family(CLASSIC_LITTLE);
    make("ifd/1/page.tif");
    assert_string_equal(sample_list(&made, "ifd"), "0 ");
    assert_made("ifd/0/planes/0.raw", "2nd page");
    assert_made("ifd/0/exif/tags/Tag42036", "a shared lens\n");
    assert_false(made_has("first") || made_has("1st") || made_has("sub"));
    sample_close(&made);
    open_made("ifd/0/sub/1/page.tif");
    assert_made("ifd/0/planes/0.raw", "sub one.");
    assert_false(made_has("zero") || sample_has(&source, "ifd/0/exif/page.tif"));
    finish();
}

TEST(loops_are_cut)
{
    start(CLASSIC_LITTLE);
    add_image("1st page");
    uint64_t first = builder_page(&builder);
    add_image("2nd page");
    builder_long(&builder, TIFF_TAG_SUB_IFDS, first);
    builder_page(&builder);
    builder_point(&builder, first);
    make("compact.tif");
    const struct tiff_stray *strays;
    size_t count;
    assert_true(tiff_tree_strays(made.file, &strays, &count, NULL) && count == 0);
    assert_string_equal(sample_list(&made, "ifd"), "0 1 ");
    sample_close(&made);
    open_made("ifd/1/page.tif");
    assert_false(made_has("1st"));
    finish();
}

TEST(odd_tags_come_along_sorted_and_clean)
{
    start(CLASSIC_LITTLE);
    uint64_t private = add_text_dir(7, "a private text"),
             unused = builder_put(&builder, stowaway, sizeof stowaway);
    add_image("1st page");
    builder.literal = true;
    builder_tag(&builder, 65001, TIFF_TYPE_IFD, private);
    builder_tag_pointer(&builder, 65000, 99, 1, 0x4B4E5521);             /* "!UNK" */
    builder_tag_pointer(&builder, 64999, TIFF_TYPE_BYTE, 1, 0x4B4C5307); /* 7, then "SLK" */
    builder_tag_pointer(&builder, 64998, TIFF_TYPE_BYTE, 50, 1 << 20);
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "the first artist");
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "the second artist");
    builder_long(&builder, TIFF_TAG_FREE_OFFSETS, unused);
    builder_long(&builder, TIFF_TAG_FREE_BYTE_COUNTS, sizeof stowaway);
    builder_page(&builder);
    make("compact.tif");
    assert_true(made_has("!UNK") && !made_has("SLK"));
    assert_made("ifd/0/tags/Tag64999", "7\n");
    assert_made("ifd/0/tags/Artist.2", "the second artist\n");
    assert_made("ifd/0/tags/FreeByteCounts", "0\n");
    struct tiff_format format = made.file->header.format;
    struct tiff_ifd *ifd = tiff_ifd_read(made.source, format, made.file->header.first_offset, NULL);
    for (size_t i = 0; i < ifd->count; i++)
        assert_true(ifd->by_code[i] == i && ifd->entries[i].offset % 2 ==
                                                (ifd->entries[i].code == 64998 ? made.source->size % 2 : 0));
    assert_int_equal(tiff_ifd_find(ifd, 64998)->state, TIFF_ENTRY_OUTSIDE_FILE);
    free(ifd);
    char text[20];
    ifd = tiff_ifd_read(made.source, format, made_number("ifd/0/tags/Tag65001"), NULL);
    tiff_ifd_text(ifd, 7, text, sizeof text);
    assert_string_equal(text, "a private text");
    free(ifd);
    finish();
}

static void assert_blank_is_last(struct sample *sample)
{
    const struct tiff_header *header = &sample->file->header;
    TIFF_AUTO_FREE struct tiff_ifd *ifd =
        tiff_ifd_read(sample->source, header->format, header->first_offset, NULL);
    assert_int_equal(ifd->entries[0].code, TIFF_TAG_IMAGE_WIDTH);
    assert_int_equal(ifd->entries[ifd->count - 1].code, 0);
    assert_string_equal(sample_read(sample, "ifd/0/planes/0.raw"), "1st page");
}

TEST(no_written_directory_starts_with_a_blank_entry)
{
    struct tiff_error error;
    start(CLASSIC_LITTLE);
    add_image("1st page");
    builder_tag_pointer(&builder, 0, 0, 0, 0);
    builder_page(&builder);
    sample_open_built(&source, &builder, WRITABLE);
    open_made("compact.tif");
    assert_blank_is_last(&made);
    assert_ok(sample_try_save(&source, "ifd/0/tags/Artist", "a new name", 10, &error));
    assert_blank_is_last(&source);
    finish();
}

TEST(what_overlaps_is_copied_once)
{
    static const char block[1000] = "head tail";
    start(CLASSIC_LITTLE);
    uint64_t at = builder_put(&builder, block, sizeof block),
             value = builder_put(&builder, block, sizeof block);
    for (int i = 0; i < 3; i++) {
        builder_grey(&builder, 4, 1, stowaway, 4);
        builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, at + 5);
        builder_long(&builder, TIFF_TAG_JPEG_INTERCHANGE_FORMAT, at);
        builder_long(&builder, TIFF_TAG_JPEG_INTERCHANGE_FORMAT_LENGTH, sizeof block);
        builder_tag_pointer(&builder, 65000, TIFF_TYPE_UNDEFINED, sizeof block, value);
        builder_page(&builder);
    }
    make("compact.tif");
    assert_in_range(made.source->size, 2000, 2999);
    assert_made("ifd/2/strips/0", "tail");
    assert_made("ifd/2/rawtags/Tag65000", "head tail");
    assert_int_equal(made_number("ifd/2/tags/Tag513") + 5, made_number("ifd/0/tags/StripOffsets"));
    finish();
}

TEST(a_maker_note_keeps_its_offset_without_doubling_the_file)
{
    static const char pixels[5000] = "pixels", note[] = "a maker's note";
    for (int note_first = 0; note_first < 2; note_first++) {
        start(CLASSIC_LITTLE);
        uint64_t strip = note_first ? 0 : builder_put(&builder, pixels, sizeof pixels);
        uint64_t at = builder_put(&builder, note, sizeof note);
        builder_tag_pointer(&builder, TIFF_TAG_MAKER_NOTE, TIFF_TYPE_UNDEFINED, sizeof note, at);
        uint64_t exif = builder_directory(&builder);
        builder_grey(&builder, sizeof pixels, 1, stowaway, sizeof stowaway);
        builder_long(&builder, TIFF_TAG_STRIP_OFFSETS,
                     strip ? strip : builder_put(&builder, pixels, sizeof pixels));
        builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, sizeof pixels);
        builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
        builder_page(&builder);
        make("ifd/0/page.tif");
        assert_string_equal((const char *)tiff_source_memory(made.source) + at, note);
        assert_made("ifd/0/exif/rawtags/MakerNote", note);
        assert_made("ifd/0/strips/0", "pixels");
        assert_true(made.source->size < source.source->size);
        finish();
    }
}

TEST(a_cut_or_sparse_segment_stays_so)
{
    struct tiff_error error;
    start(CLASSIC_LITTLE);
    builder_grey(&builder, 4, 4, stowaway, sizeof stowaway);
    builder_long(&builder, TIFF_TAG_ROWS_PER_STRIP, 1);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 1000, 0, 1004, 2000);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 4, 0, 4, 4);
    builder_page(&builder);
    tiff_buffer_add_zeros(&builder.bytes, 1000 - builder.bytes.size);
    tiff_buffer_add_text(&builder.bytes, "fullcu");
    make("compact.tif");
    assert_made("ifd/0/decoded/0", "full");
    assert_made("ifd/0/decoded/1", "");
    assert_made("ifd/0/strips/2", "cu");
    assert_false(sample_try_read(&made, "ifd/0/decoded/2", &error) ||
                 sample_try_read(&made, "ifd/0/decoded/3", &error));
    finish();
}

static void assert_absent(const char *words)
{
    builder_page(&builder);
    sample_open_built(&source, &builder, READ_ONLY);
    assert_false(sample_has(&source, "compact.tif") || sample_has(&source, "ifd/0/page.tif"));
    const char *info = sample_read(&source, "ifd/0/info.json");
    assert_contains(info, "\"no_page_file\"");
    assert_contains(info, "\"no_compact_file\"");
    assert_contains(info, words);
    sample_close(&source);
}

TEST(files_that_would_break_are_absent_with_the_reason)
{
    static const struct {
        uint16_t code, value;
        const char *words;
    } marks[] = {{TIFF_TAG_DNG_VERSION, 1, "camera raw"},
                 {TIFF_TAG_PHOTOMETRIC, TIFF_PHOTOMETRIC_CFA, "camera raw"},
                 {TIFF_TAG_COMPRESSION, 34713, "camera raw"},
                 {TIFF_TAG_LSM_INFO, 1, "LSM"},
                 {TIFF_TAG_NDPI_FORMAT, 1, "NDPI"},
                 {33628, 1, "MetaMorph"},
                 {33560, 100, "private tag"}};
    static const char *const stacks[][2] = {{"ImageJ=1.53t\nimages=2\n", "from ImageJ"},
                                            {"{\"shape\": [2, 1, 4], \"truncated\": true}", "from tifffile"}};
    for (size_t i = 0; i < TIFF_LENGTH(marks); i++) {
        start(CLASSIC_LITTLE);
        add_image("1st page");
        builder_short(&builder, marks[i].code, marks[i].value);
        assert_absent(marks[i].words);
    }
    for (size_t i = 0; i < TIFF_LENGTH(stacks); i++) {
        start(CLASSIC_LITTLE);
        builder_grey(&builder, 4, 1, "1st.2nd.", 8);
        builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, 4);
        builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, stacks[i][0]);
        assert_absent(stacks[i][1]);
    }
    start(CLASSIC_LITTLE);
    add_image("1st page");
    builder_tag_pointer(&builder, TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_LONG, 1000, 8);
    assert_absent("passes the end");
}

TEST(nesting_past_the_limit_is_refused_in_private_directories_too)
{
    static const uint16_t pointers[] = {TIFF_TAG_SUB_IFDS, 65000};
    for (size_t i = 0; i < TIFF_LENGTH(pointers); i++) {
        start(CLASSIC_LITTLE);
        for (int depth = 0; depth <= TIFF_MAX_DEPTH; depth++) {
            uint64_t child = builder_directory(&builder);
            add_image("1st page");
            builder_tag(&builder, pointers[i], TIFF_TYPE_IFD, child);
        }
        assert_absent("nesting");
    }
}

TEST(the_compact_file_follows_an_edit)
{
    struct tiff_error error;
    build_family(CLASSIC_LITTLE);
    sample_open_built(&source, &builder, (struct sample_options){.writable = true, .edit.keep_old = true});
    sample_read(&source, "compact.tif");
    assert_ok(sample_try_save(&source, "ifd/1/tags/Artist", "a new name", 10, &error));
    assert_ok(sample_try_remove(&source, "ifd/0", &error));
    open_made("compact.tif");
    assert_made("ifd/0/tags/Artist", "a new name\n");
    assert_true(made_has("a shared lens") && !made_has("artist") && !made_has("1st") && !made_has("sub"));
    finish();
}

TEST(the_compact_file_has_the_pages_that_remain)
{
    for (unsigned gone = 1; gone < 15; gone++) {
        struct tiff_error error;
        char pixels[] = "page no?", path[] = "ifd/?", plane[] = "ifd/?/planes/0.raw";
        start(CLASSIC_LITTLE);
        for (int page = 0; page < 4; page++) {
            pixels[7] = (char)('0' + page);
            add_image(pixels);
            builder_page(&builder);
        }
        sample_open_built(&source, &builder, WRITABLE);
        for (int page = 0; page < 4; page++) {
            path[4] = (char)('0' + page);
            assert_ok(!(gone >> page & 1) || sample_try_remove(&source, path, &error));
        }
        open_made("compact.tif");
        plane[4] = '0';
        for (int page = 0; page < 4; page++) {
            pixels[7] = (char)('0' + page);
            if (gone >> page & 1)
                continue;
            assert_made(plane, pixels);
            plane[4]++;
        }
        assert_false(sample_has(&made, plane));
        finish();
    }
}

TEST(the_pages_segments_are_one_block_in_order)
{
    build_family(CLASSIC_LITTLE);
    make("compact.tif");
    assert_true(made_has("1st page2nd page") && made_has("sub zerosub one."));
    finish();

    /* Frames of an odd size, of which the first would fit before the MakerNote. */
    start(CLASSIC_LITTLE);
    builder_tag_text(&builder, TIFF_TAG_MAKER_NOTE, "a maker's note");
    const uint64_t exif = builder_directory(&builder);
    for (int page = 0; page < 3; page++) {
        builder_grey(&builder, 7, 1, &"frame 0frame 1frame 2"[7 * page], 7);
        builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, "ImageJ=1.53t\nimages=3\n");
        builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
        builder_page(&builder);
    }
    make("compact.tif");
    assert_true(made_has("frame 0frame 1frame 2"));
    finish();
}

TEST(a_page_leaves_behind_only_a_description_of_other_pages)
{
    static const struct {
        const char *text;
        bool kept;
    } descriptions[] = {
        {"ImageJ=1.53t\nimages=6\n", false},
        {"ImageJ=1.53t\nunit=micron\n", true},
        {"{\"shape\": [6, 2, 4]}", false},
        {"{\"shape\": [2, 4]}", true},
        {"shape=(6, 2, 4)", false},
        {"<OME xmlns=''><Pixels SizeC='1' PhysicalSizeZ='1' SizeZ='6' SizeT='1'/></OME>", false},
        {"<OME xmlns=''><Pixels SizeC='1' PhysicalSizeZ='6' SizeZ='1' SizeT='1'/></OME>", true},
        {"<OME xmlns=''><Pixels SizeC='1' SizeZ='1' SizeT='1'/><Pixels SizeC='1' SizeZ='1' SizeT='1'/></OME>",
         false},
        {"<scn xmlns=''></scn>", false},
        {"<DataObject ObjectType=\"DPUfsImport\"></DataObject>", false},
        {"six images of a cell", true}};
    for (size_t i = 0; i < TIFF_LENGTH(descriptions); i++) {
        start(FORMAT_NUMBER(i % 4));
        add_image("1st page");
        builder_tag_text(&builder, TIFF_TAG_IMAGE_DESCRIPTION, descriptions[i].text);
        builder_tag_text(&builder, 50839, "ImageJ's labels");
        builder_page(&builder);
        make("ifd/0/page.tif");
        assert_int_equal(made_has(descriptions[i].text), descriptions[i].kept);
        assert_int_equal(made_has("labels"), i != 0);
        assert_made("ifd/0/planes/0.raw", "1st page");
        finish();
    }
}

static void start_with_head(struct tiff_format format, const uint32_t *words, size_t size)
{
    builder_start(&builder, format);
    builder_put(&builder, words, size);
    builder_put(&builder, "the settings", 12);
    builder_put(&builder, stowaway, sizeof stowaway);
    add_image("1st page");
    builder_page(&builder);
}

TEST(a_header_block_comes_along_or_the_compact_file_is_absent)
{
    static const uint32_t scanimage[] = {117637889, 3, 4, 8},
                          others[][4] = {{483729, 2, 2355492, 12}, {54773648}};
    start_with_head(FORMAT_NUMBER(2), scanimage, sizeof scanimage);
    make("compact.tif");
    assert_memory_equal(tiff_source_memory(made.source) + 16, tiff_source_memory(source.source) + 16,
                        sizeof scanimage + 12);
    assert_made("ifd/0/planes/0.raw", "1st page");
    finish();
    for (size_t i = 0; i < TIFF_LENGTH(others); i++) {
        start_with_head(CLASSIC_LITTLE, others[i], sizeof others[i]);
        make("ifd/0/page.tif");
        assert_made("ifd/0/planes/0.raw", "1st page");
        assert_false(sample_has(&source, "compact.tif"));
        assert_contains(sample_read(&source, "ifd/0/info.json"), "no_compact_file");
        assert_contains(sample_read(&source, "ifd/0/info.json"), i ? "Micro-Manager" : "NDTiff.index");
        finish();
    }
}

/* A view as a source, so that a file of gigabytes can be opened without being stored. */
struct view_source {
    struct tiff_source source;
    struct tiff_view *view;
};

static bool read_view(struct tiff_source *self, uint64_t offset, void *out, size_t size,
                      struct tiff_error *error)
{
    return tiff_view_read(((struct view_source *)self)->view, offset, out, size, error);
}

TEST(a_classic_file_past_4_gib_becomes_a_bigtiff)
{
    static const struct tiff_source_ops ops = {.read = read_view};
    const uint64_t second = UINT32_MAX - 15;
    struct tiff_error error;
    char text[8];
    start((struct tiff_format){.big_endian = true});
    builder_grey(&builder, 4, 2, stowaway, 4);
    builder_long(&builder, TIFF_TAG_STRIP_OFFSETS, 1000, second);
    builder_long(&builder, TIFF_TAG_STRIP_BYTE_COUNTS, second - 1000, 1 << 20);
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "someone");
    builder_page(&builder);
    int fd = memfd_create("large", 0);
    assert_true(pwrite(fd, builder.bytes.data, builder.bytes.size, 0) > 0 &&
                pwrite(fd, "far off", 8, second) == 8 && ftruncate(fd, second + (2 << 20)) == 0);
    builder_free(&builder);
    struct tiff_source *large = tiff_source_from_fd(fd, 0, &error);
    struct tiff_file *file = tiff_file_open(large, &TIFF_DEFAULT_OPTIONS, &error);
    struct tiff_export *plan = tiff_export_of_file(file, &error);
    assert_ok(plan);
    struct tiff_view *view = tiff_view_export(plan, &error);
    struct view_source result = {{.ops = &ops, .size = view->size, .fd = -1}, view};
    struct tiff_header header;
    uint64_t offsets[2];
    assert_ok(tiff_header_read(&result.source, &header, &error) && header.format.bigtiff);
    TIFF_AUTO_FREE struct tiff_ifd *ifd =
        tiff_ifd_read(&result.source, header.format, header.first_offset, &error);
    assert_ok(ifd && ifd->offset > UINT32_MAX && tiff_ifd_integers(ifd, TIFF_TAG_STRIP_OFFSETS, 2, offsets));
    assert_ok(tiff_view_read(view, offsets[1], text, sizeof text, &error));
    assert_string_equal(text, "far off");
    tiff_ifd_text(ifd, TIFF_TAG_ARTIST, text, sizeof text);
    assert_string_equal(text, "someone");
    tiff_view_close(view);
    tiff_export_release(plan);
    tiff_file_close(file);
    tiff_source_close(large);
}

TEST(thousands_of_pages_keep_their_order)
{
    char pixels[16], path[40];
    start(FORMAT_NUMBER(3));
    for (int i = 0; i < 3000; i++) {
        snprintf(pixels, sizeof pixels, "%08d", i);
        builder_grey(&builder, 8, 1, pixels, 8);
        builder_page(&builder);
    }
    make("compact.tif");
    for (int i = 2999; i >= 0; i -= 111) {
        snprintf(path, sizeof path, "ifd/%d/planes/0.raw", i);
        assert_int_equal(made_number(path), i);
    }
    finish();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(libtiff_finds_all_of_the_compact_file),
        cmocka_unit_test(compacting_twice_changes_nothing),
        cmocka_unit_test(any_range_reads_as_in_the_whole),
        cmocka_unit_test(a_page_takes_its_children_and_no_other_page),
        cmocka_unit_test(loops_are_cut),
        cmocka_unit_test(odd_tags_come_along_sorted_and_clean),
        cmocka_unit_test(no_written_directory_starts_with_a_blank_entry),
        cmocka_unit_test(what_overlaps_is_copied_once),
        cmocka_unit_test(a_maker_note_keeps_its_offset_without_doubling_the_file),
        cmocka_unit_test(a_cut_or_sparse_segment_stays_so),
        cmocka_unit_test(files_that_would_break_are_absent_with_the_reason),
        cmocka_unit_test(nesting_past_the_limit_is_refused_in_private_directories_too),
        cmocka_unit_test(the_compact_file_follows_an_edit),
        cmocka_unit_test(the_compact_file_has_the_pages_that_remain),
        cmocka_unit_test(the_pages_segments_are_one_block_in_order),
        cmocka_unit_test(a_page_leaves_behind_only_a_description_of_other_pages),
        cmocka_unit_test(a_header_block_comes_along_or_the_compact_file_is_absent),
        cmocka_unit_test(a_classic_file_past_4_gib_becomes_a_bigtiff),
        cmocka_unit_test(thousands_of_pages_keep_their_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
