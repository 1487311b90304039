/* One byte for the file's format and `repair`, and then the text that is saved as tags.txt. */
#include "tests/support/tagged.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    struct sample sample;
    tagged_open(
        &sample, FORMAT_NUMBER(data[0]),
        (struct sample_options){.writable = true, .edit.repair = data[0] & 4, .max_segment = 1 << 20});
    tagged_save_anything(&sample, "ifd/0/tags.txt", data + 1, size - 1);
    sample_close(&sample);
    return 0;
}
