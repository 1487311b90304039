/* --check, and --set, --put and --rm. Each says what goes wrong, and returns whether all went well. Call one
 * of them, once. */
#pragma once

#include "fs/cli/options.h"

bool check_files(const struct options *options);
bool edit_files(const struct options *options);
