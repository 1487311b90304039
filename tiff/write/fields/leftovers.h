/* Warns of what a save or a removal of a field has to leave behind. Not thread-safe. */
#pragma once

#include "tiff/write/fields/field.h"

/* Call it after staging, with the page and the copies as they were before. */
bool field_report_leftovers(const struct field *field, const struct field_page *page,
                            const struct field_copies *old, bool is_removal, struct tiff_error *error);
