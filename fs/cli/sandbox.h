/* Giving up all but the files that are open, so that a fault in a codec cannot reach the user's others. */
#pragma once

#include <stdbool.h>

/* Call it while there is one thread. Each measure is taken where the kernel has it.
 * True if the process can no longer make or change any other file. */
bool sandbox_enter(void);
