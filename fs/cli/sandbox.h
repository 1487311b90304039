/* Drops access to everything but the open files, so that a bug in a codec cannot reach other files. */
#pragma once

#include "tiff/base/library.h"

/* Call it while there is one thread. Each measure is taken where the kernel has it. Returns NULL if all are
 * in force, and otherwise a warning that names what is missing.
 *
 * `on_demand`, unless it is NULL, can still be loaded afterwards. Landlock then allows reading the folders of
 * libraries and its data file. Without Landlock it is loaded now, and no file can be opened later. */
const char *sandbox_enter(struct tiff_library *on_demand);
