/* GeoTIFF's keys, which three tags hold between them. Not thread-safe. */
#pragma once

#include "tiff/base/vector.h"
#include "tiff/ifd/value.h"
#include "tiff/meta/text_input.h"

/* The values of the three tags. Starts as {0}; a tag that is absent is empty. */
struct tiff_geo_tags {
    TIFF_VECTOR(uint16_t) directory;
    TIFF_VECTOR(double) doubles;
    struct tiff_buffer text; /* without closing NULs */
};

#define TIFF_AUTO_GEO_TAGS TIFF_CLEANUP(tiff_geo_tags_free) struct tiff_geo_tags

void tiff_geo_tags_free(struct tiff_geo_tags *tags);

/* Reads as much of each as keys can refer to. EINVAL for a tag of a type that cannot hold its values. */
bool tiff_geo_tags_read(const struct tiff_ifd *ifd, struct tiff_geo_tags *tags, struct tiff_error *error);

/* Adds the value to store for GeoKeyDirectoryTag (SHORT) or GeoDoubleParamsTag (DOUBLE). */
void tiff_geo_tags_store(const struct tiff_geo_tags *tags, uint16_t code, bool big_endian,
                         struct tiff_buffer *out);

/* Changes the offsets and lengths in the directory of `tags`, which were for `old_text`, to fit its text.
 * EINVAL unless both texts have as many parts that end in |. */
bool tiff_geo_tags_follow_text(struct tiff_geo_tags *tags, struct tiff_span old_text,
                               struct tiff_error *error);

struct tiff_geokey {
    uint16_t id;
    uint16_t type;      /* SHORT, DOUBLE or ASCII */
    size_t count;       /* for text, without its closing | */
    const void *values; /* borrowed: uint16_t, double or char */
};

/* Starts as {0}. */
struct tiff_geokeys {
    uint16_t version[3];
    TIFF_VECTOR(struct tiff_geokey) keys;
    bool has_surplus; /* the directory goes on after its keys and their values, with more than zeros */
};

#define TIFF_AUTO_GEOKEYS TIFF_CLEANUP(tiff_geokeys_free) struct tiff_geokeys

void tiff_geokeys_free(struct tiff_geokeys *keys);

/* The keys borrow their values from `tags`. EINVAL, with the cause, if one cannot be read. */
bool tiff_geokeys_parse(const struct tiff_geo_tags *tags, struct tiff_geokeys *keys,
                        struct tiff_error *error);

/* NULL if there is none. */
const struct tiff_geokey *tiff_geokeys_find(const struct tiff_geokeys *keys, uint16_t id);

/* Replaces the key, or adds it in the order of the ids. Its values stay the caller's. */
bool tiff_geokeys_set(struct tiff_geokeys *keys, struct tiff_geokey key, struct tiff_error *error);
void tiff_geokeys_remove(struct tiff_geokeys *keys, uint16_t id);

/* Lays the keys out in `tags`, which must be empty. EINVAL if an offset or a count would pass 65535. */
bool tiff_geokeys_write(const struct tiff_geokeys *keys, struct tiff_geo_tags *tags,
                        struct tiff_error *error);
