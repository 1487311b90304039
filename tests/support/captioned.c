#include "tests/support/captioned.h"

#include <stdio.h>

#include "tests/support/check.h"
#include "tests/support/tagged.h"

void captioned_start(struct builder *builder)
{
    builder_start(builder, CLASSIC_LITTLE);
    builder_grey(builder, 1, 1, "\x7F", 1);
}

void captioned_open(struct sample *sample, struct builder *builder)
{
    builder_page(builder);
    sample_open_built(sample, builder, WRITABLE);
}

void captioned_open_with(struct sample *sample, uint16_t code, uint16_t type, const void *bytes, size_t size)
{
    struct builder builder;
    sample_keep_seed(code == TIFF_TAG_XMP ? "xmp" : "iptc", bytes, size);
    captioned_start(&builder);
    builder_tag_bytes(&builder, code, type, bytes, size);
    captioned_open(sample, &builder);
}

void captioned_add_dataset(struct tiff_buffer *block, unsigned record, unsigned number, const char *text)
{
    tiff_buffer_add_integer(block, 3, true, 0x1CU << 16 | record << 8 | number);
    tiff_buffer_add_integer(block, 2, true, strlen(text));
    tiff_buffer_add_text(block, text);
}

void captioned_add_resource(struct tiff_buffer *tag, uint16_t id, const void *bytes, size_t size)
{
    tiff_buffer_add_text(tag, "8BIM");
    tiff_buffer_add_integer(tag, 2, true, id);
    tiff_buffer_add_zeros(tag, 2);
    tiff_buffer_add_integer(tag, 4, true, size);
    tiff_buffer_add(tag, bytes, size);
    tiff_buffer_add_zeros(tag, size % 2);
}

static const char *in_page(const char *path)
{
    static char whole[1024];
    snprintf(whole, sizeof whole, "ifd/0/%s", path);
    return whole;
}

const char *captioned_read(struct sample *sample, const char *path)
{
    return sample_read(sample, in_page(path));
}

const char *captioned_list(struct sample *sample, const char *path)
{
    return sample_list(sample, in_page(path));
}

bool captioned_has(struct sample *sample, const char *path)
{
    return sample_has(sample, in_page(path));
}

bool captioned_try_save(struct sample *sample, const char *path, const char *text, struct tiff_error *error)
{
    return sample_try_save(sample, in_page(path), text, strlen(text), error);
}

bool captioned_try_remove(struct sample *sample, const char *path, struct tiff_error *error)
{
    return sample_try_remove(sample, in_page(path), error);
}

void captioned_save(struct sample *sample, const char *path, const char *text)
{
    struct tiff_error error;
    if (!tagged_check(sample, in_page(path), text, strlen(text), 1 + strlen(text) / 64, &error) ||
        !captioned_try_save(sample, path, text, &error))
        fail_with("%s, with %.80s: %s", path, text, error.message);
}

void captioned_remove(struct sample *sample, const char *path)
{
    struct tiff_error error;
    assert_ok(captioned_try_remove(sample, path, &error));
}

void captioned_assert_refused(struct sample *sample, const char *path, const char *text, int code,
                              const char *words)
{
    struct tiff_error error;
    uint64_t generation = tiff_editor_generation(sample->volume->editor);
    assert_refused(tagged_check(sample, in_page(path), text, strlen(text), strlen(text), &error), code,
                   words);
    assert_refused(captioned_try_save(sample, path, text, &error), code, words);
    assert_int_equal(tiff_editor_generation(sample->volume->editor), generation);
}

void captioned_assert_no_edit(struct sample *sample, const char *path, const char *text)
{
    TIFF_AUTO_BUFFER copy = {0};
    tiff_buffer_add_text(&copy, text);
    uint64_t generation = tiff_editor_generation(sample->volume->editor);
    captioned_save(sample, path, tiff_buffer_text(&copy));
    if (tiff_editor_generation(sample->volume->editor) != generation)
        fail_with("saving %s to %s was an edit", tiff_buffer_text(&copy), path);
}

bool captioned_holds(struct sample *sample, const char *text)
{
    return memmem(tiff_source_memory(sample->source), sample->source->size, text, strlen(text)) != NULL;
}
