/* Each allocation in turn fails. The linker sends ours here. */
#include "tests/support/client.h"
#include "tests/support/layouts.h"
#include "tests/support/raster.h"
#include "tests/support/walk.h"

/* Counts down to the allocation that fails; 0 when none is to. */
static _Atomic long countdown;

/* A place for a debugger's breakpoint. */
static __attribute__((noinline)) bool fail_point(void)
{
    errno = ENOMEM;
    return true;
}

static bool fails(void)
{
    return countdown > 0 && --countdown == 0 && fail_point();
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
#define WRAP(name, parameters, arguments)                                                                    \
    void *__real_##name parameters;                                                                          \
    void *__wrap_##name parameters;                                                                          \
    void *__wrap_##name parameters                                                                           \
    {                                                                                                        \
        return fails() ? NULL : __real_##name arguments;                                                     \
    }

WRAP(malloc, (size_t size), (size))
WRAP(calloc, (size_t count, size_t size), (count, size))
WRAP(realloc, (void *block, size_t size), (block, size))
WRAP(strdup, (const char *text), (text))
/* NOLINTEND(bugprone-reserved-identifier) */

static const struct volume_options one_thread = {
    .core = {.cache_size = 1 << 20, .max_segment = 1 << 20, .threads = 1}, .writable = true};

/* An image with a child, a gap and an earlier version; and a second page. */
static struct tiff_buffer build_file(void)
{
    struct builder builder;
    struct raster raster = raster_make((struct raster){.width = 4,
                                                       .height = 4,
                                                       .rows_per_strip = 2,
                                                       .compression = TIFF_COMPRESSION_LZW,
                                                       .predictor = 2},
                                       1);
    builder_start(&builder, CLASSIC_LITTLE);
    builder_tag_text(&builder, 42036, "a lens");
    uint64_t exif = builder_directory(&builder);
    builder_put(&builder, "a stowaway", 10);
    raster_add(&builder, &raster);
    size_t tags = builder.count;
    builder_directory(&builder);
    builder.count = tags;
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "Old Name");
    builder_long(&builder, TIFF_TAG_EXIF_IFD, exif);
    builder_page(&builder);
    builder_tag_text(&builder, TIFF_TAG_ARTIST, "Second");
    builder_page(&builder);
    free(raster.pixels);
    return builder.bytes;
}

TEST(reading_gives_enomem_or_the_right_bytes)
{
    TIFF_AUTO_BUFFER file = build_file();
    struct volume *volume =
        volume_open(tiff_source_from_memory(file.data, file.size, NULL), &one_thread, NULL);
    struct walk sound = walk_tree(volume);
    volume_release(volume);
    assert_int_equal(sound.failures, 0);
    for (long turn = 1, left = 0; left == 0; turn++) {
        struct tiff_error error;
        struct tiff_source *source = tiff_source_from_memory(file.data, file.size, NULL);
        countdown = turn;
        volume = volume_open(source, &one_thread, &error);
        struct walk walk = volume ? walk_tree(volume) : (struct walk){.out_of_memory = error.code == ENOMEM};
        left = countdown;
        countdown = 0;
        if (walk.fault[0] || (!walk.out_of_memory && walk.digest != sound.digest))
            fail_with("allocation %ld: %s", turn,
                      walk.fault[0] ? walk.fault : "its failure gave other bytes");
        if (volume && turn % 8 == 0 && walk_tree(volume).digest != sound.digest)
            fail_with("allocation %ld: its failure has lasted", turn);
        volume_release(volume);
    }
}

/* Stands for the bytes of a TIFF. */
static const char whole_file[] = "";

static int edit(struct mount *mount, const char *path, const char *text)
{
    if (text == whole_file) {
        const long left = countdown;
        countdown = 0;
        struct builder builder;
        layout_build(&builder, FORMAT_NUMBER(3), LAYOUT_PLAIN, 0);
        TIFF_AUTO_BUFFER file = builder.bytes;
        countdown = left;
        return client_write_file(mount, path, file.data, file.size);
    }
    return text ? client_write_file(mount, path, text, strlen(text)) : client_remove(mount, path);
}

static uint64_t digest_of(struct tiff_source *source)
{
    struct sample sample;
    uint64_t digest = 0;
    sample_open(&sample, tiff_source_memory(source), source->size, READ_ONLY);
    const char *bytes = sample_read(&sample, "compact.tif");
    for (size_t i = 0; i < sample.result.size; i++)
        digest = digest * 1000003 + (uint8_t)bytes[i];
    sample_close(&sample);
    return digest;
}

static void assert_whole_or_absent(const char *path, const char *text)
{
    TIFF_AUTO_BUFFER file = build_file();
    uint64_t before = 0, after = 0;
    for (long turn = 0, left = 0; left == 0; turn++) {
        struct tiff_source *source = tiff_source_from_memory(file.data, file.size, NULL);
        struct volume *volume = volume_open(source, &one_thread, NULL);
        struct mount *mount = mount_new(root_of(volume), (struct mount_options){0}, NULL);
        before = turn ? before : digest_of(source);
        countdown = turn;
        int result = edit(mount, path, text);
        left = countdown;
        countdown = 0;
        after = turn ? after : digest_of(source);
        if ((result != 0 && (result != ENOMEM || turn == 0)) ||
            digest_of(source) != (result ? before : after))
            fail_with("%s, allocation %ld: %s, and the file is not as that says", path, turn,
                      strerror(result));
        if (result && (edit(mount, path, text) != 0 || digest_of(source) != after))
            fail_with("%s, allocation %ld: the edit cannot be made afterwards", path, turn);
        mount_free(mount);
        volume_release(volume);
    }
    assert_int_not_equal(before, after);
}

TEST(an_edit_is_whole_or_gives_enomem)
{
    assert_whole_or_absent("ifd/0/tags/Artist", "New Name\n");
    assert_whole_or_absent("ifd/0/exif/tags/ExposureTime", "1/250\n");
    assert_whole_or_absent("ifd/1/tags.txt", "Copyright = mine\n# end\n");
    assert_whole_or_absent("ifd/0/tags/Artist", NULL);
    assert_whole_or_absent("ifd/0/exif", NULL);
    assert_whole_or_absent("ifd/0", NULL);
    assert_whole_or_absent("pages.txt", "1\n0\n# end\n");
    assert_whole_or_absent("ifd/scan.tif", whole_file);
    assert_whole_or_absent("ifd/0/page.tif", whole_file);
    assert_whole_or_absent("ifd/0/planes/0.raw", "0123456789abcdef");
    assert_whole_or_absent("ifd/0/tags/Compression", "PackBits\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reading_gives_enomem_or_the_right_bytes),
        cmocka_unit_test(an_edit_is_whole_or_gives_enomem),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
