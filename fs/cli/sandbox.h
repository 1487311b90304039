/* Drops access to everything but the open files, so that a bug in a codec cannot reach other files. */
#pragma once

#include <stdbool.h>

/* Call it while there is one thread. Each measure is taken where the kernel has it. Returns NULL if all are
 * in force, and otherwise a warning that names what is missing. */
const char *sandbox_enter(void);
