/* The changes that one save makes to a directory's tags: parsed, validated and staged. Not thread-safe. */
#pragma once

#include "tiff/meta/tag_text/page_parse.h"
#include "tiff/write/edit.h"

struct tiff_validated_change {
    uint16_t code, repeat;
    size_t order;
    bool keep, remove;
    bool is_raw;       /* it came through rawtags/, so it is taken literally */
    bool awaits_unit;  /* `value` holds the text, to be parsed again once the save's unit is known */
    bool may_continue; /* as in the request */
    uint16_t stated_type;
    struct tiff_value value;
};

/* For one that is not `keep`. The result borrows its bytes. */
struct tiff_change tiff_change_of(struct tiff_validated_change *validated);

/* Starts with `edit` and `image`, and the rest 0. */
struct tiff_tag_batch {
    struct tiff_edit *edit;
    struct tiff_image *image; /* released with the batch */
    struct tiff_validated_change *changes;
    size_t count, capacity;
    bool knows_units; /* no more requests will change a unit */
};

#define TIFF_AUTO_TAG_BATCH TIFF_CLEANUP(tiff_tag_batch_free) struct tiff_tag_batch

void tiff_tag_batch_free(struct tiff_tag_batch *batch);

static inline bool tiff_tag_batch_repairs(const struct tiff_tag_batch *batch)
{
    return tiff_edit_options(batch->edit).repair;
}

/* The type that the tag has, had, or would get. */
uint16_t tiff_tag_batch_type(const struct tiff_tag_batch *batch, uint16_t code, uint16_t repeat);

/* A later request for a tag wins, but each must be allowed. A refusal's message starts with the tag's name.
 */
bool tiff_tag_batch_add(struct tiff_tag_batch *batch, const struct tiff_request *request,
                        struct tiff_error *error);

/* The last request for a tag's first entry, or NULL. */
const struct tiff_validated_change *tiff_tag_batch_find(const struct tiff_tag_batch *batch, uint16_t code);

/* Adds the removal of each tag that no request has named. */
bool tiff_tag_batch_remove_others(struct tiff_tag_batch *batch, struct tiff_error *error);

enum tiff_batch_mode {
    TIFF_BATCH_SAVE,
    TIFF_BATCH_TRIAL,      /* not to be committed: decodes the first segments instead of re-encoding */
    TIFF_BATCH_UNFINISHED, /* a trial that skips the rules on combinations, as more may follow */
};

/* A batch that changes nothing succeeds, even on a file that cannot be edited. */
bool tiff_tag_batch_stage(struct tiff_tag_batch *batch, enum tiff_batch_mode mode, struct tiff_error *error);

/* Two steps of staging. The first adds the changes that follow from the requests; those for the page's Exif
 * directory go to `exif`, which starts as {0}. The second keeps the GeoTIFF keys readable, once the batch's
 * own changes are staged. */
bool tiff_tag_batch_add_implied(struct tiff_tag_batch *batch, struct tiff_tag_batch *exif,
                                struct tiff_error *error);
bool tiff_tag_batch_stage_geokeys(const struct tiff_tag_batch *batch, struct tiff_error *error);

/* Gives a new Exif or GPS directory, and a new one above it, its version tag. */
bool tiff_tag_batch_stage_version(const struct tiff_tag_batch *batch, struct tiff_error *error);

enum tiff_text_match { TIFF_MATCH_NONE, TIFF_MATCH_PREFIX, TIFF_MATCH_WHOLE };

/* Compares `text` with what tags/NAME holds. Unless `as_file`, that is without its added newline, and a
 * list may be on one line. */
bool tiff_compare_with_tag(struct tiff_span text, const struct tiff_image *image,
                           const struct tiff_entry *entry, bool as_file, enum tiff_text_match *match,
                           struct tiff_error *error);
