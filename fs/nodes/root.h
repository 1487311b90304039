/* The top of the tree of one TIFF, or of a folder of them. */
#pragma once

#include "fs/node/node.h"

struct node root_of(struct volume *volume);
