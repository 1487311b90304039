#include "tiff/dialect/bare.h"

#include <string.h>

#include "tiff/dialect/bare_ome.h"
#include "tiff/dialect/dialect.h"

#define DIGITS "0123456789"
#define LOWER_CASE "abcdefghijklmnopqrstuvwxyz"
#define UPPER_CASE "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

static bool is_of(struct tiff_image *image, const struct tiff_dialect *wanted)
{
    TIFF_EACH_DIALECT (dialect, tiff_dialects_of(image))
        if (dialect == wanted)
            return true;
    return false;
}

static bool read_description(const struct tiff_image *image, struct tiff_buffer *text,
                             struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, TIFF_TAG_IMAGE_DESCRIPTION);
    return !entry || entry->state != TIFF_ENTRY_OK || tiff_entry_read(image->ifd, entry, text, error);
}

static bool parse_ome(struct tiff_buffer *text, struct tiff_xml *xml, struct tiff_error *error)
{
    struct tiff_error cause;
    if (tiff_xml_parse(tiff_span_of(text), xml, &cause))
        return true;
    return tiff_fail(error, cause.code == ENOMEM ? ENOMEM : ENOTSUP,
                     "the OME-XML, which says what each page is, cannot be read: %s", cause.message);
}

bool tiff_bare_survey(struct tiff_image *first, struct tiff_bare_pages pages, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER text = {0};
    TIFF_AUTO_XML xml = {0};
    if (is_of(first, &tiff_dialect_leica))
        return tiff_fail(
            error, ENOTSUP,
            "a Leica slide's photograph is stored like its scans; copy the scan's page.tif, and export that");
    if (!read_description(first, &text, error))
        return false;
    if (!tiff_dialect_ome.marks_image(first->ifd, tiff_buffer_text(&text)))
        return true;
    if (!parse_ome(&text, &xml, error))
        return false;
    tiff_bare_ome_survey(&xml, pages);
    return true;
}

/* The value of a key of the outermost JSON object, or "". `key` has its quotes. */
static const char *json_value(const char *at, const char *key)
{
    for (long depth = 0; *at; at++) {
        depth += (*at == '{' || *at == '[') - (*at == '}' || *at == ']');
        if (*at != '"')
            continue;
        const bool matches = depth == 1 && strncmp(at, key, strlen(key)) == 0;
        for (at++; *at && *at != '"';)
            at += at[0] == '\\' && at[1] ? 2 : 1;
        if (!*at)
            break;
        const char *colon = at + 1 + strspn(at + 1, TIFF_SPACES);
        if (matches && *colon == ':')
            return colon + 1 + strspn(colon + 1, TIFF_SPACES);
    }
    return "";
}

bool tiff_bare_is_photograph(struct tiff_image *image)
{
    char text[TIFF_DESCRIPTION_SIZE];
    tiff_description_of(image->ifd, text);
    TIFF_EACH_DIALECT (dialect, tiff_dialects_of(image))
        if (dialect->role && dialect->role(image, text) == TIFF_ROLE_PHOTOGRAPH)
            return true;
    const char *name = json_value(text, "\"name\"");
    if (tiff_is_photograph_name(text) || (name[0] == '"' && tiff_is_photograph_name(name + 1)))
        return true;
    if (is_of(image, &tiff_dialect_philips))
        return strncmp(text, "Label", strlen("Label")) == 0 || strncmp(text, "Macro", strlen("Macro")) == 0;
    if (is_of(image, &tiff_dialect_aperio))
        return image->dir->number > 0 && !tiff_layout_is_tiled(image->ifd);
    return is_of(image, &tiff_dialect_qptiff) && strstr(text, "<ImageType>Thumbnail<");
}

static void describe_imagej(const char *line, struct tiff_buffer *out)
{
    static const char *const keys[] = {
        "ImageJ=", "SCIFIO=", "images=", "channels=", "slices=", "frames=", "hyperstack=", "order=", "mode="};
    for (; *line; line += strcspn(line, "\n"), line += *line != 0)
        for (size_t i = 0; i < TIFF_LENGTH(keys); i++) {
            const size_t size = strlen(keys[i]);
            if (strncmp(line, keys[i], size) != 0)
                continue;
            tiff_buffer_add(out, line, size + strspn(line + size, DIGITS LOWER_CASE "."));
            tiff_buffer_add_byte(out, '\n');
        }
}

static void describe_shaped(const char *text, struct tiff_buffer *out)
{
    const char *shape = text[0] == '{' ? json_value(text, "\"shape\"") : text + strlen("shape=");
    const char *axes = json_value(text, "\"axes\"");
    if (shape[0] != '[' && shape[0] != '(')
        return;
    size_t size = strspn(shape + 1, DIGITS ", ");
    while (size > 0 && !strchr(DIGITS, shape[size]))
        size--;
    tiff_buffer_printf(out, "{\"shape\": [%.*s]", (int)size, shape + 1);
    if (axes[0] == '"')
        tiff_buffer_printf(out, ", \"axes\": \"%.*s\"", (int)strspn(axes + 1, UPPER_CASE), axes + 1);
    tiff_buffer_add_byte(out, '}');
}

bool tiff_bare_describe(struct tiff_image *image, struct tiff_bare_pages pages, struct tiff_buffer *out,
                        struct tiff_error *error)
{
    TIFF_AUTO_BUFFER stored = {0};
    TIFF_AUTO_XML xml = {0};
    if (!read_description(image, &stored, error))
        return false;
    const char *text = tiff_buffer_text(&stored);
    if (tiff_dialect_aperio.marks_image(image->ifd, text)) {
        tiff_buffer_add(out, text, strcspn(text, "|"));
    } else if (tiff_dialect_imagej.marks_image(image->ifd, text)) {
        describe_imagej(text, out);
    } else if (tiff_dialect_shaped.marks_image(image->ifd, text)) {
        describe_shaped(text, out);
    } else if (tiff_dialect_ome.marks_image(image->ifd, text)) {
        if (!parse_ome(&stored, &xml, error))
            return false;
        tiff_bare_ome_write(&xml, pages, out);
    }
    return tiff_buffer_check(out, error);
}
