/* One byte for the file's format and `repair`, one for the tag, and then the text that is saved to it. */
#include "tests/support/tagged.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 3)
        return 0;
    struct sample sample;
    tagged_open(
        &sample, FORMAT_NUMBER(data[0]),
        (struct sample_options){.writable = true, .edit.repair = data[0] & 4, .max_segment = 1 << 20});
    tagged_save_anything(&sample, tagged_path(data[1]), data + 2, size - 2);
    sample_close(&sample);
    return 0;
}
