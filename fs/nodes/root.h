/* The top of one TIFF's tree. */
#pragma once

#include "fs/node/node.h"

struct node root_of(struct volume *volume);
