/* What one save asks of a directory's tags: parsed, held against the rules, and made as one edit. */
#pragma once

#include "tiff/meta/tag_text/page_parse.h"
#include "tiff/write/edit.h"
#include "tiff/write/tags/old_types.h"

struct tiff_tag_editor {
    struct tiff_editor *editor;
    struct tiff_old_types *old_types;
};

/* A request that has passed. */
struct tiff_validated_change {
    uint16_t code, repeat;
    size_t order;
    bool keep, remove;
    struct tiff_value value;
};

/* Borrows the bytes of a wish that is not `keep`. */
struct tiff_change tiff_change_of(struct tiff_validated_change *validated);

/* Starts with `tags` and `image`, and the rest 0. */
struct tiff_tag_batch {
    struct tiff_tag_editor tags;
    struct tiff_image *image; /* released with the batch */
    struct tiff_validated_change *changes;
    size_t count, capacity;
};

#define TIFF_AUTO_TAG_BATCH TIFF_CLEANUP(tiff_tag_batch_free) struct tiff_tag_batch

void tiff_tag_batch_free(struct tiff_tag_batch *batch);

static inline bool tiff_tag_batch_repairs(const struct tiff_tag_batch *batch)
{
    return tiff_editor_options(batch->tags.editor).repair;
}

/* The type that the tag has, had, or would get. */
uint16_t tiff_tag_batch_type(const struct tiff_tag_batch *batch, uint16_t code, uint16_t repeat);

/* A later request for a tag wins, but each must be allowed. A refusal's message starts with the tag's name.
 */
bool tiff_tag_batch_add(struct tiff_tag_batch *batch, const struct tiff_request *request,
                        struct tiff_error *error);

/* Adds the removal of each tag that no request has named. */
bool tiff_tag_batch_remove_others(struct tiff_tag_batch *batch, struct tiff_error *error);

enum tiff_trial {
    TIFF_TRY_RULES = 1, /* whether the changes are allowed together; not while more may follow */
    TIFF_TRY_ROOM = 2,  /* whether the file has room for them, which costs as much as planning the edit */
    TIFF_TRY_ALL = TIFF_TRY_RULES | TIFF_TRY_ROOM,
};

/* For these two, a batch that changes nothing succeeds, even on a file that cannot be edited. */

/* Writes nothing. */
bool tiff_tag_batch_try(struct tiff_tag_batch *batch, enum tiff_trial trial, struct tiff_error *error);

/* `other`, unless NULL, has removals from another directory, which join the edit. */
bool tiff_tag_batch_commit(struct tiff_tag_batch *batch, struct tiff_tag_batch *other,
                           struct tiff_error *error);

enum tiff_text_match { TIFF_MATCH_NONE, TIFF_MATCH_PREFIX, TIFF_MATCH_WHOLE };

/* Compares `text` with what tags/NAME holds. Unless `as_file`, that is without its added newline, and a
 * list may be on one line. */
bool tiff_compare_with_tag(struct tiff_span text, const struct tiff_image *image,
                           const struct tiff_entry *entry, bool as_file, enum tiff_text_match *match,
                           struct tiff_error *error);
