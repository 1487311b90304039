/* Saving pixels and stored segments. Locking is as in draft.h. */
#pragma once

#include "fs/node/draft.h"

/* Drafts of image.npy, of planes/N.raw, and of strips/N or tiles/N; N is the node's index. */
struct draft *npy_draft(const struct node *node, struct tiff_error *error);
struct draft *plane_draft(const struct node *node, struct tiff_error *error);
struct draft *segment_draft(const struct node *node, struct tiff_error *error);
struct draft *picture_draft(const struct node *node, struct tiff_error *error);
