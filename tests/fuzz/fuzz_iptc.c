/* An input is the IPTC tag, or Photoshop's resources. Fields are read and saved, and must then show the
 * value.
 */
#include "tests/support/captioned.h"
#include "tests/support/check.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void save_and_compare(struct sample *sample, const char *path, const char *text)
{
    struct tiff_error error;
    assert_ok(captioned_try_save(sample, path, text, &error));
    if (strcmp(captioned_read(sample, path), text) != 0)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    struct sample sample;
    captioned_open_with(&sample, data[0] == '8' ? TIFF_TAG_PHOTOSHOP : TIFF_TAG_IPTC,
                        size % 4 == 0 ? TIFF_TYPE_LONG : TIFF_TYPE_UNDEFINED, data, size);
    captioned_list(&sample, "fields");
    if (captioned_has(&sample, "iptc")) {
        save_and_compare(&sample, "iptc/Keywords", "fog\nKöln\n");
        captioned_remove(&sample, "iptc/Keywords");
        if (captioned_has(&sample, "iptc/Keywords"))
            abort();
    }
    save_and_compare(&sample, "fields/creator", "Zoë\n");
    save_and_compare(&sample, "fields/created", "2024-03-01T10:00:00+02:00\n");
    sample_close(&sample);
    return 0;
}
