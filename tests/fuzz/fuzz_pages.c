/* An input is saved as pages.txt, and copied into ifd/ and onto a page.tif. A refusal changes nothing, and a
 * file that has taken pages can still be read and edited. */
#include "tests/support/check.h"
#include "tests/support/layouts.h"
#include "tests/support/tagged.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void copy_in(struct sample *sample, const char *path, const uint8_t *data, size_t size)
{
    struct tiff_error error;
    TIFF_AUTO_BUFFER before = {0};
    tiff_buffer_add(&before, tiff_source_memory(sample->source), sample->source->size);
    if (!sample_try_save(sample, path, data, size, &error)) {
        if (before.size != sample->source->size ||
            memcmp(before.data, tiff_source_memory(sample->source), before.size) != 0)
            fail_with("%s changed the file, though: %s", path, error.message);
        return;
    }
    assert_ok(sample_try_read(sample, "pages.txt", &error));
    assert_ok(sample_try_save(sample, "ifd/0/tags/Artist", "Me", 2, &error));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct builder builder;
    struct sample sample;
    layout_build(&builder, FORMAT_NUMBER(size % 4), LAYOUT_PLAIN, 0);
    sample_open_built(&sample, &builder, (struct sample_options){.writable = true, .max_segment = 1 << 20});
    if (size >= 4 && tiff_has_magic(data)) {
        copy_in(&sample, "ifd", data, size);
        copy_in(&sample, "ifd/1/page.tif", data, size);
    } else if (size > 0) {
        tagged_save_anything(&sample, "pages.txt", data, size);
    }
    sample_close(&sample);
    return 0;
}
