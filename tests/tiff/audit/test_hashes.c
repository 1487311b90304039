/* forensics/deep/hashes.tsv. The expected digests are sha256sum's. */
#include "config.h"
#include "tests/support/audit.h"
#include "tests/support/check.h"

#define HASHES "forensics/deep/hashes.tsv"
#define OF_ABC "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
#define OF_A_MILLION_AS "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0"
#define OF_3_MIB_OF_ZEROS "bbd05cf6097ac9b1f89ea29d2542c1b7b67ee46848393895f5a9e43fa1f621e5"

static void add_abc(struct builder *builder)
{
    builder_grey(builder, 3, 1, "abc", 3);
}

static void add_sparse(struct builder *builder, uint32_t width, uint32_t height)
{
    builder_grey(builder, width, height, "", 0);
    builder_long(builder, TIFF_TAG_STRIP_OFFSETS, 0);
    builder_page(builder);
}

TEST(each_image_has_the_hash_of_its_samples)
{
    static uint8_t letters[1000000];
    memset(letters, 'a', sizeof letters);
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    builder_grey(&builder, 3, 1, "\002abc", 4);
    builder_short(&builder, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_PACKBITS);
    uint64_t sub = builder_directory(&builder);
    builder_tag_text(&builder, 36867, "2024:01:01 00:00:00");
    uint64_t exif = builder_directory(&builder);
    add_abc(&builder);
    builder_long(&builder, TIFF_TAG_SUB_IFDS, sub);
    builder_long(&builder, 34665, exif);
    builder_page(&builder);
    builder_grey(&builder, 1000, 1000, letters, sizeof letters);
    builder_page(&builder);
    add_sparse(&builder, 3072, 1024);
    sample_open_built(&sample, &builder, (struct sample_options){.cache_size = 4 << 20});
    assert_string_equal(strstr(sample_read(&sample, HASHES), "\nifd/"),
                        "\nifd/0\t" OF_ABC "\nifd/0/sub/0\t" OF_ABC "\nifd/1\t" OF_A_MILLION_AS
                        "\nifd/2\t" OF_3_MIB_OF_ZEROS "\n");
    sample_close(&sample);
}

TEST(the_first_row_is_the_file)
{
    struct sample sample;
    sample_open(&sample, "II*\0\0\0\0\0", 8, READ_ONLY);
    assert_string_equal(
        sample_read(&sample, HASHES),
        "path\tsha256\nfile\t1ce397a187d135876fec3bfb2adeed0a66a8cc8c1ad76d36e6f0ab834f320fc6\n");
    sample_close(&sample);
}

/* Also when the zeros were cached through an image that has been dropped since. */
TEST(salvaged_pixels_have_no_hash)
{
    enum { FURTHER_PAGES = 600 };
    for (int round = 0; round < 8; round++) {
        struct builder builder;
        struct sample sample;
        builder_start(&builder, CLASSIC_LITTLE);
        builder_grey(&builder, 300000, 1, "\002abc", 4);
        builder_short(&builder, TIFF_TAG_COMPRESSION,
                      round & 1 ? TIFF_COMPRESSION_PACKBITS : TIFF_COMPRESSION_NONE);
        builder_page(&builder);
        for (int i = 0; i < FURTHER_PAGES; i++) {
            add_abc(&builder);
            builder_page(&builder);
        }
        sample_open_built(&sample, &builder, (struct sample_options){.salvage = round & 2});
        if (round & 4)
            assert_int_equal(sample_try_read(&sample, "ifd/0/image.npy", NULL), (round & 2) != 0);
        assert_contains(sample_read(&sample, HASHES), "\nifd/0\t\nifd/1\t" OF_ABC "\n");
        assert_contains(sample_read(&sample, "errors"), "ifd/0: hashes.tsv has no hash of its samples");
        sample_close(&sample);
    }
}

TEST(an_enormous_claim_is_not_hashed)
{
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    add_sparse(&builder, 1 << 21, 1 << 21);
    add_abc(&builder);
    builder_page(&builder);
    sample_open_built(&sample, &builder, READ_ONLY);
    assert_contains(sample_read(&sample, HASHES), "\nifd/0\t\nifd/1\t" OF_ABC "\n");
    assert_contains(sample_read(&sample, "errors"), "would pass the limit");
    sample_close(&sample);
}

TEST(without_the_library_the_file_is_absent)
{
    struct sample sample;
    sample_open(&sample, "II*\0\0\0\0\0", 8, READ_ONLY);
    assert_false(sample_has(&sample, HASHES));
    sample_close(&sample);
}

int main(void)
{
    const struct CMUnitTest with_nettle[] = {
        cmocka_unit_test(each_image_has_the_hash_of_its_samples),
        cmocka_unit_test(the_first_row_is_the_file),
        cmocka_unit_test(salvaged_pixels_have_no_hash),
        cmocka_unit_test(an_enormous_claim_is_not_hashed),
    };
    const struct CMUnitTest without[] = {cmocka_unit_test(without_the_library_the_file_is_absent)};
    return HAVE_NETTLE ? cmocka_run_group_tests(with_nettle, NULL, NULL)
                       : cmocka_run_group_tests(without, NULL, NULL);
}
