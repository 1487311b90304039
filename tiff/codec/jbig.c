/* JBIG (T.82, and its subset T.85), through JBIG-KIT: each segment is one bi-level image entity. */
#include "config.h"
#include "tiff/codec/codecs.h"

#if HAVE_JBIG
#include <jbig.h>

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/codec/frame.h"
#include "tiff/layout/byte_order.h"

/* Offsets in the bi-level image header (BIH). */
enum { FIRST_LAYER_AT, LAST_LAYER_AT, PLANES_AT, WIDTH_AT = 4, HEIGHT_AT = 8, OPTIONS_AT = 19, HEADER_SIZE };
enum { MAX_LAYERS = 16, ONE_PLANE_REVERSED = 0x80 };

static bool explain(int status, struct tiff_error *error)
{
    if (status == JBG_ENOMEM)
        return tiff_no_memory(error);
    return tiff_fail(error, EIO, "the JBIG data is damaged (%s)", jbg_strerror(status));
}

/* libtiff reverses the bits where FillOrder is 1, and fax programs where it is 2. The plane count shows
 * which. */
static void undo_reversed_bits(uint8_t *entity, size_t size)
{
    if (entity[PLANES_AT] == ONE_PLANE_REVERSED)
        tiff_reverse_bits(entity, size);
}

/* JBIG-KIT allocates whatever the header asks for, and aborts if that fails. */
static bool check_header(const struct tiff_decoding *job, uint8_t *entity, struct tiff_error *error)
{
    if (entity[PLANES_AT] != 1 || entity[FIRST_LAYER_AT] != 0 || entity[LAST_LAYER_AT] > MAX_LAYERS)
        return tiff_fail(error, EIO, "the JBIG data does not start with the header of one whole bit plane");
    /* A fax may give its height at the end, in a NEWLEN marker. The decoder reports any damage there. */
    if (entity[OPTIONS_AT] & JBG_VLENGTH)
        jbg_newlen(entity, job->in_size);
    return tiff_frame_accept(job, tiff_load(entity + WIDTH_AT, 4, true),
                             tiff_load(entity + HEIGHT_AT, 4, true), error);
}

static bool copy_rows(const struct tiff_decoding *job, const struct jbg_dec_state *decoder,
                      struct tiff_error *error)
{
    uint64_t height = jbg_dec_getheight(decoder), row_size = tiff_div_up(jbg_dec_getwidth(decoder), 8);
    if (!tiff_frame_accept(job, jbg_dec_getwidth(decoder), height, error))
        return false;
    const uint8_t *rows = jbg_dec_getimage(decoder, 0);
    for (size_t y = 0; y < tiff_min(height, job->shape.height); y++)
        memcpy(job->out + y * job->shape.row_size, rows + y * row_size, row_size);
    job->outcome->produced = job->shape.size;
    return true;
}

static bool decode(const struct tiff_decoding *job, struct tiff_error *error)
{
    if (job->in_size < HEADER_SIZE)
        return explain(JBG_EAGAIN, error);
    TIFF_AUTO_FREE uint8_t *entity = tiff_allocate(job->in_size + TIFF_CODEC_SLACK, 1, error);
    if (!entity)
        return false;
    memcpy(entity, job->in, job->in_size + TIFF_CODEC_SLACK);
    undo_reversed_bits(entity, job->in_size);
    if (!check_header(job, entity, error))
        return false;
    TIFF_CLEANUP(jbg_dec_free) struct jbg_dec_state decoder;
    jbg_dec_init(&decoder);
    size_t consumed = 0;
    int status = jbg_dec_in(&decoder, entity, job->in_size, &consumed);
    if (status != JBG_EOK)
        return explain(status, error);
    /* The new height may follow the last stripe, where the decoder has stopped. */
    if (!(entity[OPTIONS_AT] & JBG_VLENGTH))
        job->outcome->consumed = consumed;
    return copy_rows(job, &decoder, error);
}

static bool prepare(struct tiff_layout *layout, TIFF_UNUSED const struct tiff_ifd *ifd,
                    struct tiff_error *error)
{
    if (layout->bits != 1 || (layout->samples > 1 && !layout->planar))
        return tiff_fail(error, EINVAL, "JBIG is read only with one sample of 1 bit in each pixel");
    return true;
}
#endif

const struct tiff_codec tiff_codec_jbig = {
    .name = "JBIG",
    .package = "libjbig-dev",
    .ignores_fill_order = true,
#if HAVE_JBIG
    .prepare = prepare,
    .decode = decode,
#endif
};
