#include "tiff/write/pixels/png_input.h"

#include <string.h>

#include "config.h"
#include "tiff/base/bytes.h"
#include "tiff/base/interrupt.h"

enum { WIDTH_AT = 16, HEIGHT_AT = 20 };

bool tiff_png_check_built_in(struct tiff_error *error)
{
    return HAVE_LIBPNG ||
           tiff_fail(error, ENOTSUP,
                     "this tifffs was built without libpng; build it with libpng-dev, or edit image.npy");
}

bool tiff_png_check_header(const uint8_t *bytes, size_t size, uint32_t width, uint32_t height,
                           struct tiff_error *error)
{
    if (size > 0 && memcmp(bytes, "\x89PNG\r\n\x1A\n\0\0\0\rIHDR", tiff_min(size, WIDTH_AT)) != 0)
        return tiff_fail(error, EINVAL, "it does not start as a PNG does; save the picture as a PNG");
    if (size < TIFF_PNG_HEADER_SIZE)
        return true;
    const uint32_t across = tiff_load(bytes + WIDTH_AT, 4, true),
                   down = tiff_load(bytes + HEIGHT_AT, 4, true);
    return (across == width && down == height) ||
           tiff_fail(error, EINVAL,
                     "the PNG has %u x %u pixels, and must have %u x %u; an edit cannot crop, scale or turn "
                     "the image",
                     across, down, width, height);
}

#if HAVE_LIBPNG
#include <png.h>

struct reading {
    struct tiff_view *file;
    uint64_t offset;
    uint32_t width, height;
    uint8_t *row;
    tiff_png_visitor *visit;
    void *context;
    struct tiff_error *error;
    bool lacks_memory;
};

static void on_error(png_structp png, png_const_charp message)
{
    const struct reading *self = png_get_error_ptr(png);
    if (self->lacks_memory)
        (void)tiff_no_memory(self->error);
    else
        tiff_error_set(self->error, EINVAL, "the PNG is damaged (%s); save it again", message);
    png_longjmp(png, 1);
}

static void on_warning(png_structp png TIFF_UNUSED, png_const_charp message TIFF_UNUSED)
{
}

static png_voidp allocate(png_structp png, png_alloc_size_t size)
{
    void *block = malloc(size);
    ((struct reading *)png_get_mem_ptr(png))->lacks_memory |= !block;
    return block;
}

static void release(png_structp png TIFF_UNUSED, png_voidp block)
{
    free(block);
}

static void read_bytes(png_structp png, png_bytep out, size_t size)
{
    struct reading *self = png_get_io_ptr(png);
    if (!tiff_fits(self->offset, size, self->file->size)) {
        tiff_error_set(self->error, EINVAL, "the PNG is cut short; save all of it");
        png_longjmp(png, 1);
    }
    if (!tiff_may_continue(self->error) || !tiff_view_read(self->file, self->offset, out, size, self->error))
        png_longjmp(png, 1);
    self->offset += size;
}

/* The passes are read as they are stored, since joining them would take the whole picture in memory. */
static bool read_rows(png_structp png, const struct reading *self, bool interlaced, bool has_16_bits)
{
    for (int pass = 0; pass < (interlaced ? PNG_INTERLACE_ADAM7_PASSES : 1); pass++) {
        struct tiff_png_row row = {0, 0, 1, self->width, has_16_bits, self->row};
        uint32_t down = 1;
        if (interlaced) {
            row.y = PNG_PASS_START_ROW(pass);
            row.x = PNG_PASS_START_COL(pass);
            row.step = PNG_PASS_COL_OFFSET(pass);
            row.count = PNG_PASS_COLS(self->width, pass);
            down = PNG_PASS_ROW_OFFSET(pass);
        }
        for (; row.count > 0 && row.y < self->height; row.y += down) {
            png_read_row(png, self->row, NULL);
            if (!tiff_may_continue(self->error) || !self->visit(&row, self->context, self->error))
                return false;
        }
    }
    png_read_end(png, NULL);
    return true;
}

static bool read_guarded(png_structp png, png_infop info, struct reading *self)
{
    if (setjmp(png_jmpbuf(png)))
        return false;
    png_set_read_fn(png, self, read_bytes);
    png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    png_set_crc_action(png, PNG_CRC_ERROR_QUIT, PNG_CRC_ERROR_QUIT);
    /* Skips every chunk that does not give pixels. */
    png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, NULL, -1);
    png_read_info(png, info);
    const bool has_16_bits = png_get_bit_depth(png, info) == 16;
    png_set_expand_16(png);
    png_set_gray_to_rgb(png);
    png_set_add_alpha(png, UINT16_MAX, PNG_FILLER_AFTER);
    png_read_update_info(png, info);
    if (png_get_rowbytes(png, info) != (uint64_t)self->width * TIFF_PNG_CHANNELS * sizeof(uint16_t))
        png_error(png, "its header has changed");
    return read_rows(png, self, png_get_interlace_type(png, info) != PNG_INTERLACE_NONE, has_16_bits);
}

bool tiff_png_read(struct tiff_view *file, uint32_t width, uint32_t height, tiff_png_visitor *visit,
                   void *context, struct tiff_error *error)
{
    uint8_t header[TIFF_PNG_HEADER_SIZE];
    const size_t size = tiff_min(file->size, sizeof header);
    if (!tiff_view_read(file, 0, header, size, error) ||
        !tiff_png_check_header(header, size, width, height, error))
        return false;
    TIFF_AUTO_FREE uint8_t *row = tiff_allocate(width, TIFF_PNG_CHANNELS * sizeof(uint16_t), error);
    if (!row)
        return false;
    struct reading self = {file, 0, width, height, row, visit, context, error, false};
    png_structp png = png_create_read_struct_2(PNG_LIBPNG_VER_STRING, &self, on_error, on_warning, &self,
                                               allocate, release);
    png_infop info = png ? png_create_info_struct(png) : NULL;
    const bool done = info ? read_guarded(png, info, &self) : tiff_no_memory(error);
    png_destroy_read_struct(&png, &info, NULL);
    return done;
}
#else
bool tiff_png_read(struct tiff_view *file TIFF_UNUSED, uint32_t width TIFF_UNUSED,
                   uint32_t height TIFF_UNUSED, tiff_png_visitor *visit TIFF_UNUSED,
                   void *context TIFF_UNUSED, struct tiff_error *error)
{
    return tiff_png_check_built_in(error);
}
#endif
