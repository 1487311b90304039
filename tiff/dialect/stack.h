/* What the dialects of stacks share as they build their series. Not thread-safe. */
#pragma once

#include "tiff/dialect/series.h"
#include "tiff/meta/text_input.h"

/* The pages that are not deleted, since descriptions count them as a reader finds them. */
struct tiff_stack_pages {
    struct tiff_dir **items;
    size_t count, capacity;
    struct tiff_image *first; /* NULL if there is none */
};

#define TIFF_AUTO_STACK_PAGES TIFF_CLEANUP(tiff_stack_pages_free) struct tiff_stack_pages

bool tiff_stack_pages_read(struct tiff_file *file, struct tiff_stack_pages *pages, struct tiff_error *error);
void tiff_stack_pages_free(struct tiff_stack_pages *pages);

/* Makes `count` directories the pages of the last level, from number `first` on. */
bool tiff_stack_put_pages(struct tiff_series *series, uint64_t first, struct tiff_dir *const *dirs,
                          size_t count, struct tiff_error *error);

/* How many frames of a stack with one directory the file holds. 1 for an ordinary page, and 0 where the
 * frames are compressed, so that nothing tells where they are. */
uint64_t tiff_stack_frames_held(struct tiff_image *page);

/* Adds the whole ImageDescription up to its first NUL; nothing if it cannot be read. */
bool tiff_stack_read_description(const struct tiff_ifd *ifd, struct tiff_buffer *out,
                                 struct tiff_error *error);

/* For a failed parse of `page`'s metadata: records a mismatch, unless the parser is not built in. Fails where
 * `cause` is not the text's fault. */
bool tiff_stack_unparsed(struct tiff_series_list *list, struct tiff_dir *page, const struct tiff_error *cause,
                         struct tiff_error *error);

/* 0 unless the whole text is such a number. The first is saturated. */
uint64_t tiff_stack_count(struct tiff_span text);
double tiff_stack_real(struct tiff_span text);

/* Sets one side, 'X', 'Y' or 'Z', of the pixel size, converted to the unit of those that are set. Ignores a
 * length whose unit is unknown. Units are spelt as in OME, ImageJ or MetaMorph. */
void tiff_stack_set_length(struct tiff_series *series, char axis, double length, struct tiff_span unit);
void tiff_stack_set_time_step(struct tiff_series *series, double step, struct tiff_span unit);

static inline struct tiff_span tiff_stack_span(const char *text)
{
    return (struct tiff_span){text, strlen(text)};
}
