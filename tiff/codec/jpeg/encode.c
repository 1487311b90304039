#include "tiff/codec/jpeg/encode.h"

#include <inttypes.h>
#include <string.h>

#include "tiff/codec/jpeg/coefficients.h"
#include "tiff/codec/jpeg/settings.h"
#include "tiff/codec/jpeg/stored.h"

enum { QUALITY = 90, OUTPUT_STEP = 16 << 10 };
enum { END_OF_BLOCK = 0x00, SIXTEEN_ZEROS = 0xF0, WIDEST_DC = 11, WIDEST_AC = 10 };

struct session {
    struct jpeg_compress_struct object; /* first, so that callbacks find the rest */
    struct tiff_jpeg_guard guard;
    struct jpeg_destination_mgr destination;
    const struct tiff_encoding *job;
    const struct tiff_jpeg_settings *settings;
    struct tiff_jpeg_header model;               /* with only its own tables; all zeros where there is none */
    struct tiff_jpeg_coefficients *coefficients; /* to write in place of the job's samples, or NULL */
};

bool tiff_jpeg_is_lossless(const struct tiff_ifd *ifd)
{
    struct tiff_jpeg_header header;
    return tiff_jpeg_peek_segments(ifd, 0, &header) && tiff_jpeg_is_predictive(&header.frame);
}

static bool check_samples(const struct tiff_layout *layout, struct tiff_error *error)
{
    const struct tiff_jpeg_settings *settings = layout->codec_state;
    if (layout->bits != 8 || layout->depths || layout->format != TIFF_SAMPLE_UNSIGNED)
        return tiff_fail(error, EINVAL,
                         "JPEG is written only from unsigned samples of 8 bits; choose a lossless "
                         "Compression, such as Deflate");
    if (layout->photometric == TIFF_PHOTOMETRIC_PALETTE || layout->photometric == TIFF_PHOTOMETRIC_MASK)
        return tiff_fail(error, EINVAL,
                         "JPEG would ruin a palette image or a mask; choose a lossless Compression");
    if (!layout->planar && layout->samples > TIFF_JPEG_MAX_INTERLEAVED)
        return tiff_fail(error, EINVAL,
                         "JPEG interleaves at most %d samples, and there are %u; set "
                         "PlanarConfiguration to 2 first",
                         TIFF_JPEG_MAX_INTERLEAVED, layout->samples);
    if (settings->colour == TIFF_JPEG_YCBCR && layout->samples != 3)
        return tiff_fail(error, EINVAL,
                         "YCbCr JPEG is not written with extra samples; choose another Compression");
    if (settings->across * settings->down + 2 > C_MAX_BLOCKS_IN_MCU)
        return tiff_fail(error, EINVAL, "JPEG cannot interleave chroma that is subsampled by %u, %u",
                         settings->across, settings->down);
    if (settings->bad_tables.code)
        return tiff_fail(error, EINVAL, "JPEGTables is damaged: %s", settings->bad_tables.message);
    return true;
}

bool tiff_jpeg_can_encode(const struct tiff_layout *layout, struct tiff_error *error)
{
    const struct tiff_jpeg_settings *settings = layout->codec_state;
    if (!check_samples(layout, error))
        return false;
    if (layout->segment_width > JPEG_MAX_DIMENSION || layout->segment_height > JPEG_MAX_DIMENSION)
        return tiff_fail(error, EINVAL,
                         "a JPEG's width and height are at most %ld, and a segment is %" PRIu32 " x %" PRIu32
                         "; choose smaller strips, or tiles",
                         JPEG_MAX_DIMENSION, layout->segment_width, layout->segment_height);
    unsigned across = DCTSIZE * settings->across * layout->block_width;
    unsigned down = DCTSIZE * settings->down * layout->block_height;
    if (layout->tiled && (layout->segment_width % across || layout->segment_height % down))
        return tiff_fail(error, EINVAL, "this JPEG needs tiles that are a multiple of %u x %u", across, down);
    if (!layout->tiled && layout->segment_height < layout->height && layout->segment_height % down)
        return tiff_fail(error, EINVAL,
                         "this JPEG needs RowsPerStrip to be a multiple of %u, and it is %" PRIu32, down,
                         layout->segment_height);
    return true;
}

static void init_destination(j_compress_ptr object)
{
    object->dest->next_output_byte = tiff_buffer_room(((struct session *)object)->job->out, OUTPUT_STEP);
    object->dest->free_in_buffer = OUTPUT_STEP;
    if (!object->dest->next_output_byte)
        ERREXIT1(object, JERR_OUT_OF_MEMORY, 0);
}

static boolean empty_output_buffer(j_compress_ptr object)
{
    ((struct session *)object)->job->out->size += OUTPUT_STEP;
    init_destination(object);
    return TRUE;
}

static void term_destination(j_compress_ptr object)
{
    ((struct session *)object)->job->out->size += OUTPUT_STEP - object->dest->free_in_buffer;
}

static void choose_colours(struct session *session)
{
    j_compress_ptr object = &session->object;
    const struct tiff_jpeg_settings *settings = session->settings;
    const struct tiff_jpeg_header *model = &session->model;
    unsigned samples = session->job->shape.samples;
    bool ycbcr = tiff_jpeg_is_ycbcr(settings->colour, model) ||
                 (settings->colour == TIFF_JPEG_AS_MARKED && !model->frame.count);
    object->input_components = samples;
    object->in_color_space = samples == 1 ? JCS_GRAYSCALE : samples == 3 ? JCS_RGB : JCS_UNKNOWN;
    jpeg_set_defaults(object);
    jpeg_set_colorspace(object, ycbcr ? JCS_YCbCr : object->in_color_space);
    object->comp_info[0].h_samp_factor = settings->across;
    object->comp_info[0].v_samp_factor = settings->down;
    /* The tags say what the colours are, unless they leave it to these markers. */
    object->write_JFIF_header = settings->colour != TIFF_JPEG_YCBCR && ycbcr;
    object->write_Adobe_marker = settings->colour == TIFF_JPEG_AS_MARKED && !ycbcr;
}

static void follow_model(struct session *session)
{
    const struct tiff_jpeg_header *model = &session->model;
    session->object.restart_interval = model->restart_interval;
    for (unsigned i = 0; i < model->frame.count; i++) {
        jpeg_component_info *info = &session->object.comp_info[i];
        struct tiff_jpeg_component component = model->frame.components[i];
        info->component_id = component.id;
        info->h_samp_factor = component.across;
        info->v_samp_factor = component.down;
        info->quant_tbl_no = component.quantiser;
        if (model->scan.count == model->frame.count && !tiff_jpeg_is_progressive(&model->frame)) {
            info->dc_tbl_no = model->scan.selectors[i].slots[TIFF_JPEG_DC];
            info->ac_tbl_no = model->scan.selectors[i].slots[TIFF_JPEG_AC];
        }
    }
}

/* A table is written where the model writes it, and where JPEGTables has none. */
static void choose_quantisers(struct session *session)
{
    j_compress_ptr object = &session->object;
    jpeg_set_quality(object, QUALITY, TRUE);
    for (unsigned slot = 0; slot < TIFF_JPEG_SLOTS; slot++) {
        const struct tiff_jpeg_quantiser *own = &session->model.tables.quantisers[slot];
        const struct tiff_jpeg_quantiser *table =
            own->defined ? own : &session->settings->shared.quantisers[slot];
        if (!table->defined)
            continue;
        tiff_jpeg_give_quantiser((j_common_ptr)object, &object->quant_tbl_ptrs[slot], table);
        JQUANT_TBL *given = object->quant_tbl_ptrs[slot];
        given->sent_table = !own->defined;
        for (unsigned i = 0; i < TIFF_JPEG_BLOCK; i++) /* libjpeg divides by eight times a step, in 16 bits */
            if (!given->quantval[i] || given->quantval[i] > UINT16_MAX / 8)
                ERREXIT1(object, JERR_NO_QUANT_TABLE, slot);
    }
}

/* A table that was optimised for other pixels may lack codes that these need. */
static bool has_all_codes(const struct tiff_jpeg_huffman *table, unsigned class)
{
    size_t count = tiff_jpeg_symbol_count(table);
    for (unsigned symbol = 0; symbol < 256; symbol++) {
        bool needed = class == TIFF_JPEG_DC ? symbol <= WIDEST_DC
                                            : symbol == END_OF_BLOCK || symbol == SIXTEEN_ZEROS ||
                                                  (symbol & 15) - 1 < WIDEST_AC;
        if (needed && !memchr(table->symbols, symbol, count))
            return false;
    }
    return true;
}

/* Where neither the model nor JPEGTables defines a table, readers take the standard one, which must stay. */
static bool keep_huffman(struct session *session, unsigned class, unsigned slot)
{
    j_compress_ptr object = &session->object;
    JHUFF_TBL **given = &(class == TIFF_JPEG_DC ? object->dc_huff_tbl_ptrs : object->ac_huff_tbl_ptrs)[slot];
    const struct tiff_jpeg_huffman *shared = &session->settings->shared.huffman[class][slot];
    bool model_has_own = session->model.tables.huffman[class][slot].defined;
    if (!shared->defined)
        return *given && session->model.frame.count && !model_has_own;
    tiff_jpeg_give_huffman((j_common_ptr)object, given, shared);
    (*given)->sent_table = !model_has_own;
    return has_all_codes(shared, class);
}

static unsigned free_huffman_slot(const struct tiff_jpeg_tables *shared, unsigned from)
{
    while (from < TIFF_JPEG_SLOTS &&
           (shared->huffman[TIFF_JPEG_DC][from].defined || shared->huffman[TIFF_JPEG_AC][from].defined))
        from++;
    return from;
}

/* libtiff keeps tables from one segment to the next, so new ones go only in slots that JPEGTables leaves
 * free. */
static bool choose_huffman(struct session *session, struct tiff_error *error)
{
    j_compress_ptr object = &session->object;
    bool kept = true;
    for (int i = 0; i < object->num_components; i++)
        kept = kept && keep_huffman(session, TIFF_JPEG_DC, object->comp_info[i].dc_tbl_no) &&
               keep_huffman(session, TIFF_JPEG_AC, object->comp_info[i].ac_tbl_no);
    if (kept)
        return true;
    unsigned first = free_huffman_slot(&session->settings->shared, 0);
    unsigned second = free_huffman_slot(&session->settings->shared, first + 1);
    if (first == TIFF_JPEG_SLOTS)
        return tiff_fail(error, EINVAL,
                         "JPEGTables fills every slot with Huffman tables that cannot code new pixels; "
                         "change Compression first");
    object->optimize_coding = TRUE;
    for (int i = 0; i < object->num_components; i++) {
        jpeg_component_info *info = &object->comp_info[i];
        info->dc_tbl_no = info->ac_tbl_no = info->ac_tbl_no && second < TIFF_JPEG_SLOTS ? second : first;
    }
    return true;
}

/* jpeg_write_coefficients() marks every table as unwritten, but writes none before jpeg_finish_compress(). */
static bool write_coefficients(struct session *session)
{
    j_compress_ptr object = &session->object;
    boolean *flags[3 * TIFF_JPEG_SLOTS], sent[3 * TIFF_JPEG_SLOTS];
    size_t count = 0;
    for (unsigned slot = 0; slot < TIFF_JPEG_SLOTS; slot++) {
        if (object->quant_tbl_ptrs[slot])
            flags[count++] = &object->quant_tbl_ptrs[slot]->sent_table;
        if (object->dc_huff_tbl_ptrs[slot])
            flags[count++] = &object->dc_huff_tbl_ptrs[slot]->sent_table;
        if (object->ac_huff_tbl_ptrs[slot])
            flags[count++] = &object->ac_huff_tbl_ptrs[slot]->sent_table;
    }
    for (size_t i = 0; i < count; i++)
        sent[i] = *flags[i];
#if JPEG_LIB_VERSION >= 70
    jpeg_calc_jpeg_dimensions(object);
#endif
    jpeg_write_coefficients(object, session->coefficients->arrays);
    for (size_t i = 0; i < count; i++)
        *flags[i] = sent[i];
    jpeg_finish_compress(object);
    return true;
}

static bool compress(struct session *session, struct tiff_error *error)
{
    const struct tiff_encoding *job = session->job;
    j_compress_ptr object = &session->object;
    jpeg_create_compress(object);
    object->dest = &session->destination;
    object->image_width = session->coefficients ? session->model.frame.width : job->shape.width;
    object->image_height = session->coefficients ? session->model.frame.height : job->shape.height;
    choose_colours(session);
    follow_model(session);
    choose_quantisers(session);
    if (!choose_huffman(session, error))
        return false;
    if (session->coefficients)
        return write_coefficients(session);
    jpeg_start_compress(object, FALSE);
    while (object->next_scanline < object->image_height) {
        JSAMPROW row = (JSAMPROW)job->in + object->next_scanline * job->shape.row_size;
        jpeg_write_scanlines(object, &row, 1);
    }
    jpeg_finish_compress(object);
    return true;
}

static bool run(struct session *session, struct tiff_error *error)
{
    if (!setjmp(session->guard.escape))
        return compress(session, error);
    if (session->guard.manager.msg_code == JERR_OUT_OF_MEMORY)
        return tiff_no_memory(error);
    return tiff_fail(error, EINVAL,
                     "a JPEG cannot be written with this image's settings: %s; change Compression first",
                     tiff_jpeg_guard_message((j_common_ptr)&session->object));
}

static bool read_model(const struct tiff_encoding *job, struct tiff_jpeg_header *model,
                       struct tiff_error *error)
{
    if (!tiff_jpeg_read_start(&(struct tiff_jpeg_reader){.bytes = job->model, .size = job->model_size}, model,
                              error))
        return false;
    if (tiff_jpeg_is_predictive(&model->frame) || model->frame.precision != 8)
        return tiff_fail(error, ENOTSUP, "%s JPEG has no encoder; change Compression first",
                         tiff_jpeg_is_predictive(&model->frame) ? "lossless" : "12-bit");
    if (model->frame.count != job->shape.samples)
        return tiff_fail(error, EIO, "the stored JPEG has %u components, and the tags say %u",
                         model->frame.count, job->shape.samples);
    return true;
}

static bool encode(const struct tiff_encoding *job, struct tiff_jpeg_coefficients *coefficients,
                   struct tiff_error *error)
{
    struct session session = {
        .destination = {.init_destination = init_destination,
                        .empty_output_buffer = empty_output_buffer,
                        .term_destination = term_destination},
        .job = job,
        .coefficients = coefficients,
        .settings = job->layout->codec_state,
    };
    if (!check_samples(job->layout, error) || (job->model && !read_model(job, &session.model, error)))
        return false;
    session.object.err = tiff_jpeg_guard_start(&session.guard);
    bool encoded = run(&session, error);
    jpeg_destroy_compress(&session.object);
    return encoded;
}

bool tiff_jpeg_encode(const struct tiff_encoding *job, struct tiff_error *error)
{
    return encode(job, NULL, error);
}

bool tiff_jpeg_clear_padding(const struct tiff_encoding *job, uint32_t width, uint32_t height,
                             struct tiff_error *error)
{
    const struct tiff_jpeg_settings *settings = job->layout->codec_state;
    TIFF_CLEANUP(tiff_jpeg_coefficients_free) struct tiff_jpeg_coefficients coefficients = {0};
    struct tiff_jpeg_reader stream = {.bytes = job->model, .size = job->model_size};
    return tiff_jpeg_coefficients_read(&coefficients, stream, &settings->shared, width, height, error) &&
           (!coefficients.had_picture || encode(job, &coefficients, error));
}
