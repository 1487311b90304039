/* SHA-256 of a file and of each image's samples. Thread-safe. The result is valid until the next edit. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/ifd/tree.h"

enum { TIFF_SHA256_DIGITS = 64 };

struct tiff_image_hash {
    struct tiff_dir *dir;
    char sha256[TIFF_SHA256_DIGITS + 1]; /* in hexadecimal; "" if there is an `obstacle` */
    char *obstacle;                      /* why there is no hash, or NULL */
};

struct tiff_hashes {
    char file[TIFF_SHA256_DIGITS + 1];
    TIFF_VECTOR(struct tiff_image_hash) images; /* the live ones, in the tree's order */
    struct tiff_buffer table;                   /* hashes.tsv */
};

bool tiff_hashes_are_built_in(void);

/* Works on all cores. Damage gives an obstacle, also under `salvage`, and is logged. */
struct tiff_hashes *tiff_hashes_new(struct tiff_file *file, struct tiff_error *error);
void tiff_hashes_free(struct tiff_hashes *hashes);
