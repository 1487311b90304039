/* Runs a mount: mounting, leaving the terminal, the sandbox, serving, and cleaning up. Call it once. */
#pragma once

#include "fs/cli/input.h"

/* Returns when the mount has ended. Unless it stays in the foreground, the process that calls this exits once
 * the tree is ready, and the one that returns is its child. */
bool daemon_run(struct input *input, const struct options *options, struct tiff_error *error);
