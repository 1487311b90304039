/* The two places of IPTC, and Photoshop's digest of it. */
#include "tiff/meta/iptc/iptc.h"

#include <stdio.h>

#include "config.h"
#include "tiff/base/bytes.h"
#include "tiff/ifd/types.h"
#include "tiff/meta/iptc/block.h"
#include "tiff/meta/iptc/datasets.h"
#include "tiff/meta/photoshop/rewrite.h"

#if HAVE_NETTLE
#include <nettle/md5.h>
#endif

/* Photoshop gives the tag the type LONG, so programs that change a file's byte order reverse every four
 * bytes. */
static bool is_swapped(const struct tiff_buffer *bytes)
{
    return bytes->size >= 4 && bytes->size % 4 == 0 && bytes->data[0] != 0x1C && bytes->data[3] == 0x1C;
}

static bool read_tag(struct tiff_image *image, struct tiff_buffer *out, struct tiff_error *error)
{
    if (!tiff_block_read(image, TIFF_TAG_IPTC, out, error))
        return false;
    for (size_t at = 0, end = is_swapped(out) ? out->size : 0; at < end; at += 4)
        tiff_store(out->data + at, 4, true, tiff_load(out->data + at, 4, false));
    return true;
}

static bool parse_bytes(void *bytes, struct tiff_properties *out, struct tiff_error *error)
{
    return iptc_parse(*(const struct tiff_span *)bytes, out, error);
}

struct tiff_properties *tiff_iptc_of_bytes(struct tiff_span bytes, struct tiff_error *error)
{
    return tiff_properties_make(&tiff_iptc_format, parse_bytes, &bytes, error);
}

static bool parse(struct tiff_image *image, struct tiff_properties *out, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER bytes = {0};
    if (!read_tag(image, &bytes, error))
        return false;
    if (iptc_parse(tiff_span_of(&bytes), out, error))
        return true;
    bytes.size = 0;
    return error->code == ENOENT && tiff_resource_read(image, TIFF_RESOURCE_IPTC, &bytes, error) &&
           iptc_parse(tiff_span_of(&bytes), out, error);
}

static bool resolve(const struct tiff_properties *properties TIFF_UNUSED, uint32_t parent TIFF_UNUSED,
                    const char *name, char out[TIFF_PROPERTY_NAME_SIZE], struct tiff_error *error)
{
    uint16_t key;
    return iptc_dataset_resolve(name, &key, error) && iptc_dataset_name(key, out);
}

struct saving {
    const struct tiff_property_change *change;
    uint16_t key;
    unsigned alignment;       /* that the tag's type asks for */
    struct tiff_buffer shown; /* the new bytes of the place that iptc/ shows */
    bool has_changed;
    struct tiff_block_edit *out;
};

static void free_saving(struct saving *saving)
{
    tiff_buffer_free(&saving->shown);
}

/* Each place keeps the datasets that only it has. Both get the same padding, so that one digest fits both. */
static bool change_place(struct saving *saving, struct tiff_buffer *bytes, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER changed = {0};
    if (*saving->change->name && !iptc_change(tiff_span_of(bytes), saving->key, saving->change, &changed,
                                              &saving->out->warning, error)) {
        if (error->code == EBADMSG)
            tiff_error_set(&saving->out->warning, EINVAL,
                           "a copy of the IPTC data is left as it was, since %s", error->message);
        return error->code == EBADMSG;
    }
    bool is_same = changed.size <= bytes->size && (changed.size > 0) == (bytes->size > 0) &&
                   memcmp(tiff_buffer_text(&changed), tiff_buffer_text(bytes), changed.size) == 0 &&
                   (bytes->size - changed.size <= 4 || bytes->data[changed.size] == 0);
    if (is_same)
        return true;
    saving->has_changed = true;
    bytes->size = 0;
    tiff_buffer_add(bytes, changed.data, changed.size);
    tiff_buffer_add_zeros(bytes, -changed.size % saving->alignment);
    return tiff_buffer_check(bytes, error);
}

/* Without a digest, programs take the IPTC as agreeing with the XMP, as they do with a right one. */
static bool print_digest(const struct tiff_buffer *block TIFF_UNUSED, struct tiff_buffer *out TIFF_UNUSED)
{
#if HAVE_NETTLE
    uint8_t digest[MD5_DIGEST_SIZE];
    struct md5_ctx md5;
    md5_init(&md5);
    md5_update(&md5, block->size, block->data);
    md5_digest(&md5, sizeof digest, digest);
    out->size = 0;
    tiff_buffer_add(out, digest, sizeof digest);
#endif
    return HAVE_NETTLE;
}

static bool change_resource(void *context, uint16_t id, struct tiff_buffer *data, bool *remove,
                            struct tiff_error *error)
{
    struct saving *saving = context;
    if (id == TIFF_RESOURCE_IPTC_DIGEST && saving->has_changed)
        *remove = saving->shown.size == 0 || !print_digest(&saving->shown, data);
    if (id != TIFF_RESOURCE_IPTC || data->size == 0)
        return true;
    if (!change_place(saving, data, error))
        return false;
    *remove = data->size == 0;
    return true;
}

bool tiff_iptc_change(struct tiff_image *image, const struct tiff_property_change *change,
                      struct tiff_block_edit *out, struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, TIFF_TAG_IPTC);
    TIFF_CLEANUP(free_saving)
    struct saving saving = {change, .alignment = entry ? tiff_max(tiff_type_size(entry->type), 1) : 1,
                            .out = out};
    TIFF_AUTO_BUFFER resource = {0};
    if ((*change->name && !iptc_dataset_resolve(change->name, &saving.key, error)) ||
        !read_tag(image, &saving.shown, error) ||
        !tiff_resource_read(image, TIFF_RESOURCE_IPTC, &resource, error))
        return false;
    /* The digest may come before the resource, so the new bytes are made first. An empty tag is no copy. */
    bool uses_tag = resource.size == 0 || (saving.shown.size > 0 && saving.shown.data[0] != 0);
    if (!uses_tag) {
        tiff_buffer_free(&saving.shown);
        saving.shown = resource;
        resource = (struct tiff_buffer){0};
    }
    return change_place(&saving, &saving.shown, error) &&
           (!uses_tag || !saving.has_changed ||
            tiff_block_edit_add_bytes(out, image, TIFF_TAG_IPTC, &saving.shown, error)) &&
           tiff_resources_rewrite(image, change_resource, &saving, out, error);
}

static bool change_block(struct tiff_image *image, const struct tiff_properties *properties TIFF_UNUSED,
                         const struct tiff_property_change *change, struct tiff_block_edit *out,
                         struct tiff_error *error)
{
    return tiff_iptc_change(image, change, out, error);
}

const struct tiff_block_format tiff_iptc_format = {.name = "iptc",
                                                   .slot = 2,
                                                   .can_be_made = true,
                                                   .parse = parse,
                                                   .resolve = resolve,
                                                   .change = change_block};
