/* The parts of cog.tif and bare.tif. Both choose their own chain, amend its directories, and lay out each
 * segment singly. Not thread-safe, except where it says so. */
#pragma once

#include "tiff/export/plan.h"

/* entries.c: a directory that is being put together. Its entries stay sorted. At most TIFF_SPARE_ENTRIES can
 * be added to those that `keeps` has chosen. */
enum { TIFF_SPARE_ENTRIES = 12 };
struct tiff_ifd *tiff_entries_copy(const struct tiff_ifd *stored,
                                   bool (*keeps)(const struct tiff_entry *entry), struct tiff_error *error);
void tiff_entries_remove(struct tiff_ifd *own, uint16_t code);
/* An entry for offsets or lengths, whose values the plan knows. */
void tiff_entries_set_list(struct tiff_ifd *own, uint16_t code, uint64_t count);
bool tiff_entries_set(struct tiff_export *plan, struct tiff_ifd *own, uint16_t code, uint16_t type,
                      const struct tiff_buffer *value, struct tiff_error *error);
/* One number, `count` times. */
bool tiff_entries_set_number(struct tiff_export *plan, struct tiff_ifd *own, uint16_t code, uint16_t type,
                             uint32_t number, size_t count, struct tiff_error *error);
/* Gives an amended directory, whose image has a layout, lists of its own. They start as the places in the
 * source. */
bool tiff_entries_own_segments(struct tiff_planned_dir *planned, struct tiff_image *image,
                               struct tiff_error *error);

/* cog.c and bare.c. `choose` fills in the plan's `chain`; `amend` is called for each directory; `list` fills
 * in its `segments`. */
bool tiff_cog_check(struct tiff_dir *first, struct tiff_error *error);
bool tiff_cog_choose(struct tiff_export *plan, const tiff_dir_list *pages, struct tiff_error *error);
bool tiff_cog_amend(struct tiff_export *plan, size_t index, struct tiff_image *image,
                    struct tiff_error *error);
bool tiff_cog_list(struct tiff_export *plan, struct tiff_error *error);
bool tiff_bare_choose(struct tiff_export *plan, const tiff_dir_list *pages, struct tiff_error *error);
bool tiff_bare_amend(struct tiff_export *plan, size_t index, struct tiff_image *image,
                     struct tiff_error *error);
bool tiff_bare_list(struct tiff_export *plan, struct tiff_error *error);

/* bare_segments.c: how an image's segments are cleared. */
enum tiff_clearing {
    TIFF_CLEAR_LOSSLESS, /* cut at its end, or encoded again where it holds more than the image */
    TIFF_CLEAR_ALL,      /* encoded again, since the encoder's style cannot mix with the stored one */
    TIFF_CLEAR_JPEG,
    TIFF_CLEAR_TO_DEFLATE, /* the codec has no encoder */
};
bool tiff_bare_choose_clearing(struct tiff_image *image, enum tiff_clearing *clearing,
                               struct tiff_error *error);

/* Thread-safe. Adds the cleared segment to `out`, which starts empty; or, if it is the start of the stored
 * one, only sets `*kept` to its length. */
bool tiff_bare_clear(struct tiff_image *image, enum tiff_clearing clearing, uint64_t index,
                     struct tiff_buffer *out, uint64_t *kept, struct tiff_error *error);
