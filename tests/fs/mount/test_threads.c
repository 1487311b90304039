/* Readers and writers at once. This is the program that ThreadSanitizer runs. */
#include <stdio.h>
#include <unistd.h>

#include "tests/support/client.h"
#include "tests/support/raster.h"
#include "tiff/base/pool.h"
#include "tiff/pixels/cache.h"

struct crowd {
    struct mount *mount;
    const struct raster *raster;
    _Atomic bool done;
    _Atomic unsigned next_seed, faults;
    _Atomic unsigned whole_artists, whole_views; /* reads that succeeded; a bit for each view */
};

static void run_together(struct crowd *crowd, void *(*const *jobs)(void *), size_t count)
{
    pthread_t threads[8];
    for (size_t i = 0; i < count; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, jobs[i], crowd), 0);
    for (size_t i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(crowd->faults, 0);
}

static void expect(struct crowd *crowd, bool holds, const char *what)
{
    if (!holds && crowd->faults++ == 0)
        fprintf(stderr, "%s\n", what);
}

static void *read_plane(void *context)
{
    struct crowd *crowd = context;
    TIFF_AUTO_BUFFER got = {0};
    expect(crowd,
           client_read_file(crowd->mount, "ifd/0/planes/0.raw", 50000 + crowd->next_seed++, &got) == 0 &&
               got.size == raster_size(crowd->raster) &&
               memcmp(got.data, crowd->raster->pixels, got.size) == 0,
           "a plane differs");
    return NULL;
}

TEST(many_readers_decode_a_segment_once)
{
    static const uint64_t cache_sizes[] = {0, 1 << 20, 1};
    struct raster raster = raster_make((struct raster){.width = 512,
                                                       .height = 512,
                                                       .bits = 64,
                                                       .tile_width = 128,
                                                       .tile_length = 32,
                                                       .compression = TIFF_COMPRESSION_PACKBITS},
                                       1);
    for (size_t i = 0; i < TIFF_LENGTH(cache_sizes); i++) {
        struct sample sample;
        raster_open(&sample, &raster, CLASSIC_LITTLE, (struct sample_options){.cache_size = cache_sizes[i]});
        struct crowd crowd = {.mount = mount_new(root_of(sample.volume), (struct mount_options){0}, NULL),
                              .raster = &raster};
        run_together(&crowd, (void *(*const[])(void *)){read_plane, read_plane, read_plane, read_plane}, 4);
        tiff_pool_wait(sample.file->pool, &sample.file->jobs);
        if (cache_sizes[i] == 0)
            assert_int_equal(tiff_cache_decodes(sample.file->cache), 64);
        mount_free(crowd.mount);
        sample_close(&sample);
    }
    free(raster.pixels);
}

enum { ROUNDS = 60, PATIENCE_MS = 60000, VIEWS = 8, ALL_VIEWS = (1 << VIEWS) - 1 };

/* Each value is one letter, as many times as that letter says. */
static void *write_artists(void *context)
{
    struct crowd *crowd = context;
    for (int round = 0; round < ROUNDS; round++) {
        char text[26 * 40];
        int letter = (round + crowd->next_seed++) % 26;
        memset(text, 'a' + letter, sizeof text);
        const char *path = round % 2 ? "ifd/0/tags/Artist" : "ifd/0/tags/.new";
        expect(crowd, client_write_file(crowd->mount, path, text, (letter + 1) * 40) == 0, "a save failed");
        if (round % 2 == 0)
            expect(crowd, client_rename(crowd->mount, path, "ifd/00/tags/artist") == 0, "a rename failed");
    }
    /* The readers get their turn however the threads are scheduled. */
    for (int wait = 0; wait < PATIENCE_MS && (crowd->whole_artists == 0 || crowd->whole_views != ALL_VIEWS);
         wait++)
        usleep(1000);
    crowd->done = true;
    return NULL;
}

static void *read_artists(void *context)
{
    struct crowd *crowd = context;
    TIFF_AUTO_BUFFER got = {0};
    while (!crowd->done) {
        int result = client_read_file(crowd->mount, "ifd/0/tags/Artist", 64, &got);
        crowd->whole_artists += result == 0;
        expect(crowd,
               (result == ENOENT && crowd->whole_artists == 0) ||
                   (result == 0 && got.size == (size_t)(got.data[0] - 'a' + 1) * 40 + 1 &&
                    memcmp(got.data, got.data + 1, got.size - 2) == 0),
               "a value is a mixture");
    }
    return NULL;
}

static void *re_encode(void *context)
{
    struct crowd *crowd = context;
    for (int round = 0; round < 4; round++)
        expect(crowd,
               client_write_file(crowd->mount, "ifd/0/tags/Compression", round % 2 ? "32773" : "00001", 5) ==
                   0,
               "re-encoding failed");
    expect(crowd, client_remove(crowd->mount, "ifd/1") == 0, "removing a page failed");
    return NULL;
}

static void *read_views(void *context)
{
    static const char *const paths[VIEWS] = {
        "summary.txt",     "compact.tif",    "forensics/map.tsv",
        "ifd/0/image.png", "ifd/2/tags.txt", "forensics/deep/findings.tsv",
        "errors",          "ifd/0/info.json"};
    struct crowd *crowd = context;
    TIFF_AUTO_BUFFER got = {0};
    for (size_t i = crowd->next_seed++; !crowd->done; i++) {
        int result = client_read_file(crowd->mount, paths[i % TIFF_LENGTH(paths)], 1 << 17, &got);
        crowd->whole_views |= (result == 0 && (got.size > 0 || strcmp(paths[i % VIEWS], "errors") == 0))
                              << i % VIEWS;
        expect(crowd, result == 0 || result == ESTALE, "a view failed");
        result = client_read_file(crowd->mount, "ifd/1/tags.txt", 1 << 17, &got);
        expect(crowd, result == 0 || result == ESTALE || result == ENOENT, "the page that is removed failed");
    }
    return NULL;
}

static void *read_planes(void *context)
{
    while (!((struct crowd *)context)->done)
        read_plane(context);
    return NULL;
}

TEST(readers_see_whole_states_while_edits_go_by)
{
    struct raster raster = raster_make((struct raster){.width = 512,
                                                       .height = 512,
                                                       .bits = 16,
                                                       .rows_per_strip = 32,
                                                       .compression = TIFF_COMPRESSION_PACKBITS},
                                       1);
    struct builder builder;
    struct sample sample;
    builder_start(&builder, CLASSIC_LITTLE);
    raster_add(&builder, &raster);
    builder_page(&builder);
    for (int page = 1; page <= 2; page++) {
        builder_grey(&builder, 1, 1, "x", 1);
        builder_page(&builder);
    }
    sample_open_built(&sample, &builder, WRITABLE);
    struct crowd crowd = {.mount = mount_new(root_of(sample.volume), (struct mount_options){0}, NULL),
                          .raster = &raster};
    run_together(&crowd,
                 (void *(*const[])(void *)){read_artists, read_views, read_views, read_planes, re_encode,
                                            write_artists},
                 6);
    assert_true(crowd.whole_artists > 0);
    assert_int_equal(crowd.whole_views, ALL_VIEWS);
    assert_int_equal(crowd.mount->inodes.by_name.count, 0);
    mount_free(crowd.mount);
    raster_assert_holds(&sample, "ifd/0", &raster);
    sample_close(&sample);
    free(raster.pixels);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(many_readers_decode_a_segment_once),
        cmocka_unit_test(readers_see_whole_states_while_edits_go_by),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
