#include "tests/support/contents.h"

#include <stdio.h>
#include <tiffio.h>

#include "tests/support/builder.h"
#include "tests/support/check.h"
#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/ifd/value.h"

enum { MAX_LIBTIFF_CHILDREN = 16 };

struct reading {
    const struct tiff_buffer *file;
    struct tiff_source *source;
    struct tiff_format format;
    struct tiff_buffer *out;
    uint8_t *used;
};

/* The directories that lead to one, which it must not lead back to. */
struct trail {
    uint64_t offset;
    const struct trail *before;
};

void contents_add_bytes(struct tiff_buffer *out, const uint8_t *bytes, size_t size)
{
    char *text = (char *)tiff_buffer_room(out, 3 * (uint64_t)size + 1), *end = text;
    if (!text)
        fail_with("out of memory");
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] >= ' ' && bytes[i] <= '~' && bytes[i] != '\\') {
            *end++ = (char)bytes[i];
            continue;
        }
        *end++ = '\\';
        if (bytes[i] >= 16)
            *end++ = "0123456789abcdef"[bytes[i] / 16];
        *end++ = "0123456789abcdef"[bytes[i] % 16];
    }
    out->size += end - text;
}

static bool use(const struct reading *reading, uint64_t offset, uint64_t size)
{
    const bool fits = tiff_fits(offset, size, reading->file->size);
    if (!fits)
        tiff_buffer_add_text(reading->out, "(broken)");
    else if (reading->used)
        memset(reading->used + offset, 1, size);
    return fits;
}

static uint64_t item(const struct tiff_ifd *ifd, const struct tiff_entry *entry, uint64_t index)
{
    uint64_t value;
    return entry && tiff_entry_integers(ifd, entry, index, 1, &value, NULL) ? value : 0;
}

static void describe_segments(const struct reading *reading, const struct tiff_ifd *ifd,
                              const struct tiff_entry *offsets)
{
    const struct tiff_entry *lengths =
        tiff_ifd_find(ifd, offsets->code == TIFF_TAG_STRIP_OFFSETS ? TIFF_TAG_STRIP_BYTE_COUNTS
                                                                   : TIFF_TAG_TILE_BYTE_COUNTS);
    for (uint64_t i = 0; i < offsets->count; i++) {
        const uint64_t offset = item(ifd, offsets, i), length = item(ifd, lengths, i);
        tiff_buffer_add_byte(reading->out, '[');
        if (use(reading, offset, length))
            contents_add_bytes(reading->out, reading->file->data + offset, length);
        tiff_buffer_add_byte(reading->out, ']');
    }
}

static void describe_chain(const struct reading *reading, uint64_t offset, const struct trail *trail);

static void describe_entry(const struct reading *reading, const struct tiff_ifd *ifd,
                           const struct tiff_entry *entry, const struct trail *trail)
{
    const uint16_t code = entry->code;
    const bool has_children = code == TIFF_TAG_SUB_IFDS || code == TIFF_TAG_EXIF_IFD ||
                              code == TIFF_TAG_GPS_IFD || code == TIFF_TAG_INTEROP_IFD;
    if (!use(reading, entry->offset, entry->size) || code == TIFF_TAG_STRIP_BYTE_COUNTS ||
        code == TIFF_TAG_TILE_BYTE_COUNTS)
        return;
    tiff_buffer_add_decimal(reading->out, code);
    if (code == TIFF_TAG_STRIP_OFFSETS || code == TIFF_TAG_TILE_OFFSETS) {
        tiff_buffer_add_byte(reading->out, '=');
        describe_segments(reading, ifd, entry);
    } else if (has_children) {
        tiff_buffer_add_byte(reading->out, '=');
        for (uint64_t i = 0; i < entry->count; i++)
            describe_chain(reading, item(ifd, entry, i), trail);
    } else {
        tiff_buffer_add_byte(reading->out, ':');
        tiff_buffer_add_decimal(reading->out, entry->type);
        tiff_buffer_add_byte(reading->out, ':');
        contents_add_bytes(reading->out, reading->file->data + entry->offset, entry->size);
    }
    tiff_buffer_add_byte(reading->out, ';');
}

static void describe_chain(const struct reading *reading, uint64_t offset, const struct trail *trail)
{
    if (offset == 0)
        return;
    for (const struct trail *step = trail; step; step = step->before)
        if (step->offset == offset) {
            tiff_buffer_add_text(reading->out, "(again)");
            return;
        }
    TIFF_AUTO_FREE struct tiff_ifd *ifd = tiff_ifd_read(reading->source, reading->format, offset, NULL);
    if (!use(reading, offset, ifd ? ifd->size : UINT64_MAX) || !ifd)
        return;
    const struct trail here = {offset, trail};
    tiff_buffer_add_byte(reading->out, '{');
    for (size_t i = 0; i < ifd->count; i++)
        describe_entry(reading, ifd, &ifd->entries[i], &here);
    tiff_buffer_add_byte(reading->out, '}');
    describe_chain(reading, ifd->next, &here);
}

void contents_describe(const struct tiff_buffer *file, struct tiff_buffer *out, uint8_t *used)
{
    struct tiff_error error;
    struct tiff_header header;
    struct tiff_source *source = tiff_source_from_memory(file->data, file->size, &error);
    assert_ok(source && tiff_header_read(source, &header, &error));
    const struct reading reading = {file, source, header.format, out, used};
    bool is_cr2 = file->size >= 16 && header.first_offset >= 16 && memcmp(file->data + 8, "CR\2", 3) == 0;
    use(&reading, 0, is_cr2 ? CR2_HEADER_SIZE : tiff_header_size(header.format));
    describe_chain(&reading, header.first_offset, NULL);
    if (is_cr2) {
        tiff_buffer_add_text(out, " raw: ");
        describe_chain(&reading, tiff_load(file->data + CR2_POINTER_AT, 4, header.format.big_endian), NULL);
    }
    tiff_source_close(source);
}

struct client {
    const struct tiff_buffer *file;
    uint64_t position;
    FILE *text;
    unsigned errors;
};

static tmsize_t client_read(thandle_t handle, void *out, tmsize_t size)
{
    struct client *client = handle;
    const size_t held = tiff_clip(client->position, size, client->file->size);
    if (held > 0)
        memcpy(out, client->file->data + client->position, held);
    client->position += held;
    return (tmsize_t)held;
}

static tmsize_t client_write(thandle_t handle TIFF_UNUSED, void *bytes TIFF_UNUSED, tmsize_t size TIFF_UNUSED)
{
    return -1;
}

static toff_t client_size(thandle_t handle)
{
    return ((struct client *)handle)->file->size;
}

static toff_t client_seek(thandle_t handle, toff_t offset, int whence)
{
    struct client *client = handle;
    client->position = offset + (whence == SEEK_CUR   ? client->position
                                 : whence == SEEK_END ? client_size(handle)
                                                      : 0);
    return client->position;
}

static int client_close(thandle_t handle TIFF_UNUSED)
{
    return 0;
}

static int note_warning(TIFF *tiff TIFF_UNUSED, void *client, const char *module TIFF_UNUSED,
                        const char *format, va_list arguments TIFF_UNUSED)
{
    fprintf(((struct client *)client)->text, "complaint: %s\n", format);
    return 1;
}

static int note_error(TIFF *tiff, void *client, const char *module, const char *format, va_list arguments)
{
    ((struct client *)client)->errors++;
    return note_warning(tiff, client, module, format, arguments);
}

static void list_image(TIFF *tiff, struct client *client)
{
    TIFFPrintDirectory(tiff, client->text, TIFFPRINT_NONE);
    const uint32_t count = TIFFIsTiled(tiff) ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t offset = TIFFGetStrileOffset(tiff, i), length = TIFFGetStrileByteCount(tiff, i);
        if (tiff_fits(offset, length, client->file->size))
            fwrite(client->file->data + offset, 1, length, client->text);
        else
            client->errors++;
    }
}

static void list_children(TIFF *tiff, struct client *client)
{
    uint64_t exif = 0, gps = 0, *stored, subs[MAX_LIBTIFF_CHILDREN] = {0};
    uint16_t count = 0;
    TIFFGetField(tiff, TIFFTAG_EXIFIFD, &exif);
    TIFFGetField(tiff, TIFFTAG_GPSIFD, &gps);
    if (TIFFGetField(tiff, TIFFTAG_SUBIFD, &count, &stored))
        memcpy(subs, stored, tiff_min(count, TIFF_LENGTH(subs)) * sizeof *subs);
    for (size_t i = 0; i < tiff_min(count, TIFF_LENGTH(subs)); i++)
        if (TIFFSetSubDirectory(tiff, subs[i]))
            list_image(tiff, client);
    if (exif && TIFFReadEXIFDirectory(tiff, exif))
        TIFFPrintDirectory(tiff, client->text, TIFFPRINT_NONE);
    if (gps && TIFFReadGPSDirectory(tiff, gps))
        TIFFPrintDirectory(tiff, client->text, TIFFPRINT_NONE);
}

static TIFF *open_client(struct client *client)
{
    TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
    TIFFOpenOptionsSetWarningHandlerExtR(options, note_warning, client);
    TIFFOpenOptionsSetErrorHandlerExtR(options, note_error, client);
    client->position = 0;
    TIFF *tiff = TIFFClientOpenExt("file", "rmc", client, client_read, client_write, client_seek,
                                   client_close, client_size, NULL, NULL, options);
    TIFFOpenOptionsFree(options);
    return tiff;
}

static bool has_children(TIFF *tiff)
{
    uint64_t offset, *offsets;
    uint16_t count;
    return TIFFGetField(tiff, TIFFTAG_EXIFIFD, &offset) || TIFFGetField(tiff, TIFFTAG_GPSIFD, &offset) ||
           TIFFGetField(tiff, TIFFTAG_SUBIFD, &count, &offsets);
}

unsigned contents_by_libtiff(const struct tiff_buffer *file, struct tiff_buffer *out)
{
    TIFF_AUTO_FREE char *text = NULL;
    size_t size = 0;
    struct client client = {.file = file, .text = open_memstream(&text, &size)};
    TIFF *tiff = open_client(&client);
    for (bool more = tiff != NULL; more; more = TIFFReadDirectory(tiff)) {
        list_image(tiff, &client);
        /* Reading a child loses libtiff's place in the chain. */
        TIFF *branch = has_children(tiff) ? open_client(&client) : NULL;
        if (branch && TIFFSetDirectory(branch, TIFFCurrentDirectory(tiff)))
            list_children(branch, &client);
        if (branch)
            TIFFClose(branch);
    }
    if (tiff)
        TIFFClose(tiff);
    fclose(client.text);
    tiff_buffer_add(out, text, size);
    return client.errors;
}
