/* Strips are written in the order of acquisition, so an offset that is lower than the one before has wrapped.
 */
#include "tiff/dialect/lsm_wraps.h"

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/base/interrupt.h"
#include "tiff/ifd/value.h"

enum { INFO_SIZE_AT = 4, TIMES_AT = 24, POSITIONS_AT = 264, TILES_AT = 268, INFO_READ = 272 };
enum { MOST_STRIPS = 1024 }; /* a page has one for each channel */

/* The low words of a page's first and last offsets, and how often they wrap in between. */
struct span {
    uint32_t first, last, wraps;
    bool has_strips, is_thumbnail;
};

struct position {
    uint32_t high, low;
};

static bool read_span(const struct tiff_dir *page, struct span *span, struct tiff_error *error)
{
    const struct tiff_file *file = page->file;
    TIFF_AUTO_FREE struct tiff_ifd *ifd =
        tiff_ifd_read(file->source, file->header.format, page->offset, error);
    if (!ifd)
        return false;
    const struct tiff_entry *offsets = tiff_ifd_find(ifd, TIFF_TAG_STRIP_OFFSETS);
    const struct tiff_entry *lengths = tiff_ifd_find(ifd, TIFF_TAG_STRIP_BYTE_COUNTS);
    *span = (struct span){.is_thumbnail = tiff_ifd_integer(ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0) & 1};
    for (uint64_t i = 0, count = tiff_entry_integers_held(ifd, offsets); i < count; i++) {
        uint64_t offset, length = 0;
        if (!tiff_may_continue(error) || !tiff_entry_integers(ifd, offsets, i, 1, &offset, error) ||
            (offset == 0 && i < tiff_entry_integers_held(ifd, lengths) &&
             !tiff_entry_integers(ifd, lengths, i, 1, &length, error)))
            return false;
        if (offset == 0 && length == 0)
            continue;
        span->wraps += span->has_strips && offset < span->last;
        span->first = span->has_strips ? span->first : offset;
        span->last = offset;
        span->has_strips = true;
        if (i >= MOST_STRIPS) {
            span->wraps = UINT32_MAX / 2; /* passes the end of any file */
            break;
        }
    }
    return true;
}

/* The pages are listed position by position, but at each time point all positions were acquired. */
static bool read_order(const struct tiff_dir *first, uint64_t *positions, uint64_t *times,
                       struct tiff_error *error)
{
    const struct tiff_file *file = first->file;
    TIFF_AUTO_FREE struct tiff_ifd *ifd =
        tiff_ifd_read(file->source, file->header.format, first->offset, error);
    const struct tiff_entry *entry = ifd ? tiff_ifd_find(ifd, TIFF_TAG_LSM_INFO) : NULL;
    uint8_t info[INFO_READ];
    *positions = *times = 1;
    if (!entry || entry->state != TIFF_ENTRY_OK || entry->size < sizeof info)
        return ifd != NULL;
    if (!tiff_entry_read_part(ifd, entry, 0, info, sizeof info, error))
        return false;
    uint64_t places = tiff_max(tiff_load(info + POSITIONS_AT, 4, false), 1) *
                      tiff_max(tiff_load(info + TILES_AT, 4, false), 1);
    uint64_t time_points = tiff_load(info + TIMES_AT, 4, false);
    if (tiff_load(info + INFO_SIZE_AT, 4, false) >= sizeof info && places > 1 && time_points > 1) {
        *positions = places;
        *times = time_points;
    }
    return true;
}

/* Whether the thumbnail was written just before its image, and not after it. */
static bool comes_first(const struct span *thumbnail, const struct span *image, struct position at)
{
    return thumbnail->is_thumbnail && !image->is_thumbnail && thumbnail->has_strips && image->has_strips &&
           (uint32_t)(thumbnail->first - at.low) < (uint32_t)(image->first - at.low) &&
           (uint32_t)(image->first - thumbnail->last) < (uint32_t)(thumbnail->first - image->last);
}

/* False if the page would lie past the end of the file: then the order is not what it seems. */
static bool advance(struct position *at, const struct span *span, uint32_t *wraps, uint64_t file_size)
{
    *wraps = at->high + (span->has_strips && span->first < at->low);
    if (span->has_strips)
        *at = (struct position){*wraps + span->wraps, span->last};
    return ((uint64_t)at->high << 32 | at->low) < file_size;
}

bool tiff_lsm_find_wraps(struct tiff_dir *const *pages, size_t count, uint32_t *wraps, bool *found,
                         struct tiff_error *error)
{
    uint64_t positions, times;
    *found = false;
    if (count == 0)
        return true;
    TIFF_AUTO_FREE struct span *spans = tiff_allocate(count, sizeof *spans, error);
    if (!spans || !read_order(pages[0], &positions, &times, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!read_span(pages[i], &spans[i], error))
            return false;
    uint64_t groups = tiff_mul(positions, times), size = pages[0]->file->source->size;
    struct position at = {0};
    *found = count % groups == 0;
    for (uint64_t group = 0; *found && group < groups; group++) {
        size_t start = (group % positions * times + group / positions) * (count / groups);
        for (size_t i = start, end = start + count / groups; *found && i < end; i++) {
            bool swapped = i + 1 < end && comes_first(&spans[i + 1], &spans[i], at);
            *found = (!swapped || advance(&at, &spans[i + 1], &wraps[i + 1], size)) &&
                     advance(&at, &spans[i], &wraps[i], size);
            i += swapped;
        }
    }
    return true;
}
