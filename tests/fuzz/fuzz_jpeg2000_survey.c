/* Our own reading of a JPEG 2000 stream's headers, without the library behind it. */
#include <string.h>

#include "tests/support/codec_fuzz.h"
#include "tiff/codec/codecs.h"
#include "tiff/codec/jpeg2000_survey.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct codec_case tags;
    if (size < sizeof tags)
        return 0;
    memcpy(&tags, data, sizeof tags);
    struct tiff_layout layout = {.codec = &tiff_codec_jpeg2000,
                                 .width = tags.width,
                                 .height = tags.height,
                                 .segment_height = tags.height,
                                 .bits = 8};
    struct tiff_outcome outcome = {0};
    uint8_t out[1];
    struct tiff_decoding job = {
        .layout = &layout,
        .shape = {.width = tags.width, .height = tags.height, .samples = tags.samples},
        .in = data + sizeof tags,
        .in_size = size - sizeof tags,
        .out = out,
        .outcome = &outcome};
    struct jpeg2000_codestream stream;
    if (jpeg2000_survey(&job, &stream, NULL) &&
        (stream.bytes + stream.size > data + size || stream.width != tags.width ||
         outcome.consumed > job.in_size))
        abort();
    return 0;
}
