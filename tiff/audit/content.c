#include "tiff/audit/content.h"

#include <stdio.h>
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/base/signature.h"

enum {
    FIRST_READ = 256,
    LARGEST_READ = 32 << 10,
    TEXT_SAMPLE = 32 << 10,
    SHOWN_BYTES = 12,
    LONGEST_UTF8 = 4
};

bool tiff_skip_zeros(struct tiff_source *source, uint64_t offset, uint64_t end, uint64_t *data,
                     struct tiff_error *error)
{
    uint8_t bytes[LARGEST_READ];
    for (size_t step = FIRST_READ; offset < end; step = LARGEST_READ) {
        size_t size = tiff_min(step, end - offset);
        if (!tiff_may_continue(error) || !tiff_source_read(source, offset, bytes, size, error))
            return false;
        size_t zeros = tiff_zero_span(bytes, size);
        offset += zeros;
        if (zeros < size)
            break;
        if (end - offset > LARGEST_READ)
            offset = tiff_source_next_data(source, offset);
    }
    *data = tiff_min(offset, end);
    return true;
}

/* The names of carved files use only a few extensions, on which scripts can rely. */
static const char *extension_of(const struct tiff_signature *signature)
{
    static const char *const listed[] = {"zip", "jpg", "png", "pdf"};
    for (size_t i = 0; i < TIFF_LENGTH(listed); i++)
        if (strcmp(signature->extension, listed[i]) == 0)
            return listed[i];
    return "bin";
}

/* The length of the text, if the sample is text and then zeros; else 0. */
static size_t text_length(const uint8_t *sample, size_t size, bool whole)
{
    size_t text = tiff_text_span(sample, size);
    bool ends_mid_character = !whole && size - text < LONGEST_UTF8;
    return ends_mid_character || tiff_zero_span(sample + text, size - text) == size - text ? text : 0;
}

static void describe_bytes(const uint8_t *sample, size_t size, struct tiff_phrase *out)
{
    size_t at = snprintf(out->text, sizeof out->text, "binary data (");
    for (size_t i = 0; i < tiff_min(size, SHOWN_BYTES); i++)
        at += snprintf(out->text + at, sizeof out->text - at, "%s%02X", i > 0 ? " " : "", sample[i]);
    snprintf(out->text + at, sizeof out->text - at, "%s)", size > SHOWN_BYTES ? " ..." : "");
}

bool tiff_content_of(struct tiff_source *source, struct tiff_extent extent, uint64_t data,
                     struct tiff_content *content, struct tiff_error *error)
{
    uint64_t end = extent.offset + extent.length;
    *content = (struct tiff_content){.extension = "bin", .description = {"zeros"}};
    if (data == end)
        return true;

    /* A few formats start with zeros. */
    uint8_t sample[TEXT_SAMPLE];
    uint64_t start = data - extent.offset < TIFF_SIGNATURE_SIZE ? extent.offset : data;
    size_t size = tiff_min(sizeof sample, end - start), zeros = data - start;
    if (!tiff_source_read(source, start, sample, size, error))
        return false;

    const struct tiff_signature *signature = start == extent.offset ? tiff_signature_of(sample, size) : NULL;
    bool whole = start + size == end;
    size_t text = text_length(sample + zeros, size - zeros, whole);
    char *out = content->description.text;
    if (signature && strcmp(signature->extension, "txt") != 0) {
        content->extension = extension_of(signature);
        content->format = signature->description;
        snprintf(out, sizeof content->description.text, "the start of %s", signature->description);
    } else if (text > zeros || text >= LONGEST_UTF8) { /* a few letters after zeros are likely a number */
        if (whole || size - zeros - text < LONGEST_UTF8)
            content->extension = "txt";
        snprintf(out, sizeof content->description.text, "the text %.*s%s", TIFF_QUOTED_BYTES * 4 + 5,
                 tiff_quoted(sample + zeros, text).text, whole ? "" : " at its start");
    } else {
        describe_bytes(sample, size, &content->description);
    }
    return true;
}
