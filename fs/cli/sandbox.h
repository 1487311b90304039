/* Drops access to everything but the open files, so that a bug in a codec cannot reach other files. */
#pragma once

#include <stddef.h>

#include "tiff/base/library.h"

/* Files, and folders with all that is in them, which can still be opened. */
struct sandbox_paths {
    const char *const *paths;
    size_t count;
    int base; /* the folder that they are relative to, or AT_FDCWD */
    bool writable;
};

/* Call it while there is one thread. Each measure is taken where the kernel has it. Returns NULL if all are
 * in force, and otherwise a warning that names what is missing.
 *
 * `on_demand`, unless it is NULL, can still be loaded afterwards. Landlock then allows reading the folders of
 * libraries and its data file. Without Landlock it is loaded now, and no file can be opened later. */
const char *sandbox_enter(struct tiff_library *on_demand, struct sandbox_paths allowed);
