/* Readers of stacks rely on more than the directories: on a vendor's index, or on all pages being stored
 * alike. These refuse or report what an edit breaks. Not thread-safe. */
#pragma once

#include "tiff/write/plan.h"

/* EPERM if the plan moves for good what a vendor's index points to, unless `repair` is set. */
bool tiff_stack_check_plan(const struct tiff_plan *plan, struct tiff_error *error);

/* After the plan's commit: a second edit moves indexed directories back to their old offsets, in front of
 * their frames. Reports those that stay away. */
void tiff_stack_return_dirs(const struct tiff_plan *plan);

/* For an edit that has been committed. */
void tiff_stack_report(const struct tiff_edit *edit, const struct tiff_plan *plan);

/* Whether two pages, of any files, and their SubIFDs have one size, codec and layout. */
bool tiff_pages_are_stored_alike(struct tiff_dir *page, struct tiff_dir *other);
