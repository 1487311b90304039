#include "tiff/codec/jpeg/library.h"

#include <string.h>

static struct tiff_jpeg_guard *guard_of(j_common_ptr object)
{
    return (struct tiff_jpeg_guard *)object->err;
}

static void escape(j_common_ptr object)
{
    longjmp(guard_of(object)->escape, 1);
}

static void stay_quiet(j_common_ptr object TIFF_UNUSED, int level TIFF_UNUSED)
{
}

struct jpeg_error_mgr *tiff_jpeg_guard_start(struct tiff_jpeg_guard *guard)
{
    jpeg_std_error(&guard->manager);
    guard->manager.error_exit = escape;
    guard->manager.emit_message = stay_quiet;
    return &guard->manager;
}

const char *tiff_jpeg_guard_message(j_common_ptr object)
{
    object->err->format_message(object, guard_of(object)->message);
    return guard_of(object)->message;
}

void tiff_jpeg_give_quantiser(j_common_ptr object, JQUANT_TBL **slot, const struct tiff_jpeg_quantiser *table)
{
    if (!table->defined)
        return;
    if (!*slot)
        *slot = jpeg_alloc_quant_table(object);
    for (unsigned i = 0; i < TIFF_JPEG_BLOCK; i++)
        (*slot)->quantval[tiff_jpeg_zigzag[i]] = table->steps[i];
}

void tiff_jpeg_give_huffman(j_common_ptr object, JHUFF_TBL **slot, const struct tiff_jpeg_huffman *table)
{
    if (!table->defined)
        return;
    if (!*slot)
        *slot = jpeg_alloc_huff_table(object);
    (*slot)->bits[0] = 0;
    memcpy((*slot)->bits + 1, table->counts, sizeof table->counts);
    memcpy((*slot)->huffval, table->symbols, sizeof table->symbols);
}

void tiff_jpeg_give_tables(j_decompress_ptr object, const struct tiff_jpeg_tables *tables)
{
    j_common_ptr common = (j_common_ptr)object;
    for (unsigned slot = 0; slot < TIFF_JPEG_SLOTS; slot++) {
        tiff_jpeg_give_quantiser(common, &object->quant_tbl_ptrs[slot], &tables->quantisers[slot]);
        tiff_jpeg_give_huffman(common, &object->dc_huff_tbl_ptrs[slot], &tables->huffman[TIFF_JPEG_DC][slot]);
        tiff_jpeg_give_huffman(common, &object->ac_huff_tbl_ptrs[slot], &tables->huffman[TIFF_JPEG_AC][slot]);
    }
}
