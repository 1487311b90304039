/* The whole tree, through its nodes. */
#include <stdio.h>

#include "tests/support/walk.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct volume_options options = {
        .core = {.cache_size = 1 << 16, .max_segment = 1 << 18, .threads = 1, .salvage = size % 2}};
    struct tiff_source *source = tiff_source_from_memory(data, size, NULL);
    struct volume *volume = source ? volume_open(source, &options, NULL) : NULL;
    if (volume) {
        struct walk walk = walk_tree(volume);
        if (walk.fault[0]) {
            fprintf(stderr, "%s\n", walk.fault);
            abort();
        }
    }
    volume_release(volume);

    return 0;
}
