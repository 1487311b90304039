#include "tiff/codec/jpeg/thumbnail.h"

#include "tiff/codec/jpeg/library.h"

enum { MAX_SCANS = 32, LARGEST_FACTOR = 8 };

struct session {
    struct jpeg_decompress_struct object;
    struct tiff_jpeg_guard guard;
    struct jpeg_progress_mgr progress;
};

/* Pixels that libjpeg fills in must not be taken for the file's. */
static void stop_at_damage(j_common_ptr object, int level)
{
    int code = object->err->msg_code;
    if (level < 0 && code != JWRN_ADOBE_XFORM && code != JWRN_JFIF_MAJOR && code != JWRN_EXTRANEOUS_DATA)
        object->err->error_exit(object);
}

static void limit_scans(j_common_ptr object)
{
    if (((j_decompress_ptr)object)->input_scan_number > MAX_SCANS)
        ERREXIT(object, JERR_BAD_SCAN_SCRIPT);
}

static bool decode(struct session *session, const struct tiff_buffer *file, uint32_t side,
                   struct tiff_jpeg_thumbnail *thumbnail, struct tiff_error *error)
{
    j_decompress_ptr object = &session->object;
    if (setjmp(session->guard.escape))
        return object->err->msg_code == JERR_OUT_OF_MEMORY
                   ? tiff_no_memory(error)
                   : tiff_fail(error, EIO, "it does not decode: %s",
                               tiff_jpeg_guard_message((j_common_ptr)object));
    jpeg_create_decompress(object);
    jpeg_mem_src(object, file->data, file->size);
    jpeg_read_header(object, TRUE);
    if ((uint64_t)object->image_width * object->image_height > TIFF_LARGEST_THUMBNAIL)
        return tiff_fail(error, EFBIG, "it has over 32 million pixels");
    while (object->scale_denom < LARGEST_FACTOR &&
           tiff_max(object->image_width, object->image_height) / object->scale_denom > side)
        object->scale_denom *= 2;
    object->out_color_space = object->num_components == 1 ? JCS_GRAYSCALE : JCS_RGB;
    object->progress = &session->progress;
    jpeg_start_decompress(object);
    size_t row_size = (size_t)object->output_width * object->output_components;
    *thumbnail =
        (struct tiff_jpeg_thumbnail){object->output_width, object->output_height, object->output_components,
                                     tiff_allocate(object->output_height, row_size, error)};
    while (thumbnail->pixels && object->output_scanline < object->output_height)
        jpeg_read_scanlines(object, &(JSAMPROW){thumbnail->pixels + object->output_scanline * row_size}, 1);
    return thumbnail->pixels != NULL;
}

bool tiff_jpeg_decode_thumbnail(struct tiff_source *source, struct tiff_extent extent, uint32_t side,
                                struct tiff_jpeg_thumbnail *thumbnail, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER file = {0};
    *thumbnail = (struct tiff_jpeg_thumbnail){0};
    if (extent.length > TIFF_LARGEST_THUMBNAIL)
        return tiff_fail(error, EFBIG, "it has over 32 MiB");
    if (!tiff_source_append_to(source, extent.offset, extent.length, &file, error))
        return false;
    struct session session = {.progress.progress_monitor = limit_scans};
    session.object.err = tiff_jpeg_guard_start(&session.guard);
    session.guard.manager.emit_message = stop_at_damage;
    bool ok = decode(&session, &file, side, thumbnail, error);
    jpeg_destroy_decompress(&session.object);
    if (!ok)
        free(tiff_steal(&thumbnail->pixels));
    return ok;
}
