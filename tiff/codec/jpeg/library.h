/* libjpeg's error handling and tables, for both the decoder and the encoder. Not thread-safe. */
#pragma once

#include <setjmp.h>
#include <stdio.h>

#include <jpeglib.h>

/* jerror.h numbers its messages by the JPEG_LIB_VERSION that jpeglib.h defines. Included first, it would give
 * us other numbers than the library's. */
#if defined(JERROR_H)
#error "jerror.h was included before jpeglib.h"
#endif
#include <jerror.h>

#include "tiff/codec/jpeg/header.h"

/* libjpeg's calls do not return from a failure: it jumps to `escape`. */
struct tiff_jpeg_guard {
    struct jpeg_error_mgr manager;
    jmp_buf escape;
    char message[JMSG_LENGTH_MAX];
};

/* Returns what to put in an object's `err`. Warnings are dropped until `manager.emit_message` is set. */
struct jpeg_error_mgr *tiff_jpeg_guard_start(struct tiff_jpeg_guard *guard);

/* libjpeg's message for its latest failure or warning. */
const char *tiff_jpeg_guard_message(j_common_ptr object);

/* These store a table in one of the object's slots, if it is defined. They may jump to `escape`. */
void tiff_jpeg_give_quantiser(j_common_ptr object, JQUANT_TBL **slot,
                              const struct tiff_jpeg_quantiser *table);
void tiff_jpeg_give_huffman(j_common_ptr object, JHUFF_TBL **slot, const struct tiff_jpeg_huffman *table);
void tiff_jpeg_give_tables(j_decompress_ptr object, const struct tiff_jpeg_tables *tables);
