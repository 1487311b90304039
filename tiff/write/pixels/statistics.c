#include "tiff/write/pixels/statistics.h"

#include <math.h>

#include "tiff/ifd/value.h"
#include "tiff/meta/gdal_metadata.h"
#include "tiff/pixels/no_data.h"
#include "tiff/pixels/unpack.h"

enum { CHUNK_SIZE = 1 << 20 };

bool tiff_statistics_remove(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error)
{
    static const char prefix[] = "STATISTICS_";
    TIFF_AUTO_IMAGE *image = tiff_edit_load(edit, dir, error);
    if (!image)
        return false;
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, TIFF_TAG_GDAL_METADATA);
    if (!entry || entry->state != TIFF_ENTRY_OK || tiff_type_size(entry->type) != 1)
        return true;
    TIFF_AUTO_GDAL_METADATA metadata = {0};
    struct tiff_error cause;
    if (!tiff_gdal_metadata_read(image->ifd, &metadata, &cause)) {
        if (cause.code != EINVAL && cause.code != ENOTSUP && cause.code != EFBIG)
            return tiff_fail_as(error, &cause);
        if (cause.code == EFBIG ||
            memmem(tiff_buffer_text(&metadata.text), metadata.text.size, prefix, strlen(prefix)))
            tiff_edit_report(
                edit, dir, "tags/GDAL_METADATA",
                "stale: its statistics are no longer true, and could not be removed (%s); delete "
                "its STATISTICS_ items",
                cause.message);
        return true;
    }
    TIFF_AUTO_BUFFER rest = {0};
    tiff_gdal_metadata_remove(&metadata, tiff_gdal_item_is_statistic, NULL, &rest);
    const struct tiff_change change = {
        .code = entry->code, .type = entry->type, .count = rest.size, .bytes = rest.data};
    return tiff_buffer_check(&rest, error) &&
           (rest.size == metadata.text.size || tiff_edit_change(edit, dir, &change, error));
}

struct bound {
    uint16_t code;
    const char *path;
    double sign; /* 1 for a greatest value, -1 for a least */
};

/* Sets `*value` to a changed sample that passes `limit`, or leaves it NaN. */
static bool find_excess(const struct tiff_edited *edited, int sample, double limit, double sign,
                        double *value, struct tiff_error *error)
{
    const struct tiff_layout *layout = &edited->image->layout;
    struct tiff_no_data no_data;
    if (!tiff_no_data_read(edited->image, &no_data, error))
        return false;
    for (size_t i = 0; i < edited->changed.count && isnan(*value); i++) {
        struct tiff_rect rect = edited->changed.items[i];
        uint32_t end = rect.y + rect.height;
        uint32_t rows =
            tiff_min(tiff_div_up(CHUNK_SIZE, (uint64_t)rect.width * layout->sample_size), rect.height);
        TIFF_AUTO_FREE uint8_t *samples =
            tiff_allocate((uint64_t)rows * rect.width, layout->sample_size, error);
        for (; rect.y < end; rect.y += rect.height) {
            rect.height = tiff_min(rows, end - rect.y);
            if (!samples || !tiff_edited_read(edited, sample, rect, samples, error))
                return false;
            for (size_t at = 0; at < (size_t)rect.width * rect.height * layout->sample_size;
                 at += layout->sample_size)
                if (sign * tiff_sample_get(layout, samples + at) > sign * limit &&
                    !tiff_no_data_matches(&no_data, samples + at))
                    *value = tiff_sample_get(layout, samples + at);
        }
    }
    return true;
}

static bool check_bound(struct tiff_edit *edit, const struct tiff_edited *edited, struct bound bound,
                        struct tiff_error *error)
{
    const struct tiff_image *image = edited->image;
    const struct tiff_layout *layout = &image->layout;
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, bound.code);
    bool is_unsigned = layout->format == TIFF_SAMPLE_UNSIGNED;
    if (!entry || entry->count == 0 || tiff_format_is_complex(layout->format) ||
        (!is_unsigned && bound.code <= TIFF_TAG_MAX_SAMPLE_VALUE))
        return true;
    double limit = 0, value = NAN;
    struct tiff_error cause;
    for (int sample = 0; sample < layout->samples && isnan(value); sample++) {
        if ((edited->patch->sample != TIFF_ALL_SAMPLES && edited->patch->sample != sample) ||
            !tiff_entry_reals(image->ifd, entry, tiff_min(sample, entry->count - 1), 1, &limit, NULL))
            continue;
        /* Most writers state the whole range of the depth. */
        if (is_unsigned &&
            (bound.sign < 0 ? limit <= 0 : limit >= ldexp(1, (int)tiff_layout_depth(layout, sample)) - 1))
            continue;
        if (!find_excess(edited, sample, limit, bound.sign, &value, &cause))
            return cause.code == EIO || tiff_fail_as(error, &cause);
    }
    if (!isnan(value))
        tiff_edit_report(edit, image->dir, bound.path,
                         "stale: it states %g, and the edited pixels hold %g; change or remove the tag",
                         limit, value);
    return true;
}

bool tiff_statistics_check_range(struct tiff_edit *edit, const struct tiff_edited *edited,
                                 struct tiff_error *error)
{
    static const struct bound bounds[] = {
        {TIFF_TAG_MIN_SAMPLE_VALUE, "tags/MinSampleValue", -1},
        {TIFF_TAG_MAX_SAMPLE_VALUE, "tags/MaxSampleValue", 1},
        {TIFF_TAG_S_MIN_SAMPLE_VALUE, "tags/SMinSampleValue", -1},
        {TIFF_TAG_S_MAX_SAMPLE_VALUE, "tags/SMaxSampleValue", 1},
    };
    for (size_t i = 0; i < TIFF_LENGTH(bounds); i++)
        if (!check_bound(edit, edited, bounds[i], error))
            return false;
    return true;
}
