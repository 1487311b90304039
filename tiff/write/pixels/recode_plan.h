/* Plans a re-encoding: the other tags that must change, and the new layout. Not thread-safe. */
#pragma once

#include "tiff/write/edit.h"

enum { TIFF_RECODE_MAX_TAGS = 40, TIFF_RECODE_MAX_NUMBERS = 12 };

struct tiff_planned_tag {
    uint16_t code, type;
    bool asked;     /* by the user; else another change implies it */
    unsigned count; /* of `numbers`, of which a rational takes two; 0 to remove the tag */
    uint64_t numbers[TIFF_RECODE_MAX_NUMBERS];
};

/* Starts as {0}. */
struct tiff_recode_plan {
    struct tiff_image *image;
    struct tiff_planned_tag tags[TIFF_RECODE_MAX_TAGS];
    size_t count;
    struct tiff_ifd *ifd; /* the new IFD, without new segment lists or new out-of-line values */
    struct tiff_layout layout;
    bool encodes; /* else the stored bytes already suit the new tags */
};

#define TIFF_AUTO_RECODE_PLAN TIFF_CLEANUP(tiff_recode_plan_free) struct tiff_recode_plan

void tiff_recode_plan_free(struct tiff_recode_plan *plan);

/* EINVAL, with the reason, for a combination that cannot be. Ignores changes to repeats of a tag. */
bool tiff_recode_plan_make(struct tiff_recode_plan *plan, struct tiff_image *image,
                           const struct tiff_change *changes, size_t count, struct tiff_error *error);

bool tiff_recode_plan_stage_tags(const struct tiff_recode_plan *plan, struct tiff_edit *edit,
                                 struct tiff_error *error);
