/* Warns where an edit changes one copy of a field, and leaves another with the old value. Not thread-safe. */
#pragma once

#include "tiff/write/edit.h"

/* Call it once all is staged, so that saves which together change every copy get no warning. */
bool tiff_fields_report_stale(struct tiff_edit *edit, struct tiff_error *error);
