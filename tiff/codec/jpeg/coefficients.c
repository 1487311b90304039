#include "tiff/codec/jpeg/coefficients.h"

#include <string.h>

#include "tiff/base/checked.h"

void tiff_jpeg_coefficients_free(struct tiff_jpeg_coefficients *coefficients)
{
    jpeg_destroy_decompress(&coefficients->object);
}

/* The blocks of a component that `pixels` depend on. Upsampling reads one sample past the last. */
static uint32_t blocks_needed(uint32_t pixels, int factor, int largest_factor)
{
    return tiff_div_up(tiff_div_up((uint64_t)pixels * factor, largest_factor) + (factor < largest_factor),
                       DCTSIZE);
}

/* Whether a block varies across or down. `before` is the block of padding to its left or above it, or NULL.
 */
static bool varies(const JCOEF *block, const JCOEF *before, bool across)
{
    for (unsigned i = 0; i < DCTSIZE2; i++)
        if (block[i] != 0 && (across ? i % DCTSIZE : i / DCTSIZE) != 0)
            return true;
    return before && memcmp(block, before, sizeof(JBLOCK)) != 0;
}

static void clear_component(struct tiff_jpeg_coefficients *coefficients, int index, uint32_t width,
                            uint32_t height)
{
    j_decompress_ptr object = &coefficients->object;
    j_common_ptr common = (j_common_ptr)object;
    const jpeg_component_info *info = &object->comp_info[index];
    uint32_t columns = blocks_needed(width, info->h_samp_factor, object->max_h_samp_factor);
    uint32_t rows = blocks_needed(height, info->v_samp_factor, object->max_v_samp_factor);
    size_t row_size = info->width_in_blocks * sizeof(JBLOCK);
    JBLOCKROW above = object->mem->alloc_large(common, JPOOL_IMAGE, row_size);
    for (uint32_t y = 0; y < info->height_in_blocks; y++) {
        JBLOCKROW row = *object->mem->access_virt_barray(common, coefficients->arrays[index], y, 1, TRUE);
        uint32_t first = y < rows ? tiff_min(columns, info->width_in_blocks) : 0;
        for (uint32_t x = first; x < info->width_in_blocks; x++)
            coefficients->had_picture |=
                (x >= columns && varies(row[x], x > columns ? row[x - 1] : NULL, true)) ||
                (y >= rows && varies(row[x], y > rows ? above[x] : NULL, false));
        memcpy(above, row, row_size);
        memset(row + first, 0, (info->width_in_blocks - first) * sizeof(JBLOCK));
    }
}

static void read_blocks(struct tiff_jpeg_coefficients *coefficients, struct tiff_jpeg_reader stream,
                        const struct tiff_jpeg_tables *shared, uint32_t width, uint32_t height)
{
    j_decompress_ptr object = &coefficients->object;
    jpeg_create_decompress(object);
    tiff_jpeg_give_tables(object, shared);
    jpeg_mem_src(object, stream.bytes, stream.size);
    jpeg_read_header(object, TRUE);
    coefficients->arrays = jpeg_read_coefficients(object);
    for (int i = 0; i < object->num_components; i++)
        clear_component(coefficients, i, width, height);
}

bool tiff_jpeg_coefficients_read(struct tiff_jpeg_coefficients *coefficients, struct tiff_jpeg_reader stream,
                                 const struct tiff_jpeg_tables *shared, uint32_t width, uint32_t height,
                                 struct tiff_error *error)
{
    coefficients->object.err = tiff_jpeg_guard_start(&coefficients->guard);
    if (!setjmp(coefficients->guard.escape)) {
        read_blocks(coefficients, stream, shared, width, height);
        return true;
    }
    if (coefficients->guard.manager.msg_code == JERR_OUT_OF_MEMORY)
        return tiff_no_memory(error);
    return tiff_fail(error, EIO, "its JPEG blocks cannot be read: %s",
                     tiff_jpeg_guard_message((j_common_ptr)&coefficients->object));
}
