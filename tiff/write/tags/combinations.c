/* The rules on changes that must agree with each other, or with the tags that stay. */
#include <inttypes.h>

#include "tiff/base/checked.h"
#include "tiff/write/tags/image_facts.h"
#include "tiff/write/tags/rules.h"

static const struct tiff_change *find_change(const struct tiff_change *changes, size_t count, uint16_t code)
{
    for (size_t i = 0; i < count; i++)
        if (changes[i].code == code && changes[i].repeat == 0)
            return &changes[i];
    return NULL;
}

static uint64_t integer_of(const struct tiff_image *image, const struct tiff_change *change,
                           uint64_t fallback)
{
    if (change->remove || change->count == 0 || !tiff_type_is_integer(change->type))
        return fallback;
    return tiff_item_integer(change->bytes, change->type, image->ifd->format.big_endian);
}

bool tiff_rules_follows_recode(const struct tiff_image *image, const struct tiff_change *change,
                               const struct tiff_change *changes, size_t count)
{
    if (change->code != TIFF_TAG_PHOTOMETRIC || change->repeat > 0 || !is_image(image))
        return false;
    const struct tiff_change *compression = find_change(changes, count, TIFF_TAG_COMPRESSION);
    if (!compression)
        return false;
    uint64_t from = photometric_of(image), to = integer_of(image, change, NO_PHOTOMETRIC);
    if (integer_of(image, compression, TIFF_COMPRESSION_NONE) == TIFF_COMPRESSION_JPEG)
        return from == TIFF_PHOTOMETRIC_RGB && to == TIFF_PHOTOMETRIC_YCBCR;
    bool was_jpeg =
        compression_of(image) == TIFF_COMPRESSION_JPEG || compression_of(image) == TIFF_COMPRESSION_OLD_JPEG;
    return was_jpeg && from == TIFF_PHOTOMETRIC_YCBCR && to == TIFF_PHOTOMETRIC_RGB;
}

/* Whether the stored bytes are laid out in a way that only this PhotometricInterpretation explains. */
static bool determines_storage(const struct tiff_image *image, uint64_t photometric)
{
    if (photometric == TIFF_PHOTOMETRIC_LOG_L || photometric == TIFF_PHOTOMETRIC_LOG_LUV)
        return true;
    uint64_t factors[2];
    return photometric == TIFF_PHOTOMETRIC_YCBCR &&
           !(tiff_ifd_integers(image->ifd, TIFF_TAG_YCBCR_SUBSAMPLING, 2, factors) && factors[0] == 1 &&
             factors[1] == 1);
}

static bool check_photometric(const struct tiff_image *image, uint64_t wanted, bool subsampling_changes,
                              struct tiff_error *error)
{
    if (wanted == NO_PHOTOMETRIC)
        return tiff_fail(error, EPERM,
                         "PhotometricInterpretation: without it the samples have no meaning" REPAIR_HINT);
    if ((wanted == TIFF_PHOTOMETRIC_RGB && samples_of(image) < 3) ||
        (wanted == TIFF_PHOTOMETRIC_YCBCR && samples_of(image) != 3))
        return tiff_fail(
            error, EINVAL,
            "PhotometricInterpretation: that needs 3 samples per pixel, and the image has %" PRIu64
            "; choose one that fits",
            samples_of(image));
    if (determines_storage(image, photometric_of(image)) || determines_storage(image, wanted) ||
        (wanted == TIFF_PHOTOMETRIC_YCBCR && subsampling_changes))
        return tiff_fail(error, EPERM,
                         "PhotometricInterpretation: for subsampled YCbCr and SGILog, it says how to read "
                         "the stored pixels" REPAIR_HINT);
    return true;
}

static uint64_t count_strings(const uint8_t *bytes, size_t size)
{
    uint64_t count = size > 0 && bytes[size - 1] != 0;
    for (size_t i = 0; i < size; i++)
        count += bytes[i] == 0;
    return count;
}

static uint64_t extra_samples_after(const struct tiff_image *image, const struct tiff_change *changes,
                                    size_t count)
{
    const struct tiff_change *change = find_change(changes, count, TIFF_TAG_EXTRA_SAMPLES);
    const struct tiff_entry *entry = tiff_ifd_find(image->ifd, TIFF_TAG_EXTRA_SAMPLES);
    return tiff_min(change ? change->count : entry ? entry->count : 0, samples_of(image));
}

/* Matteing is the old way to say that there is one extra sample. */
static bool check_colour_count(const struct tiff_image *image, const struct tiff_change *changes,
                               size_t count, uint64_t photometric, struct tiff_error *error)
{
    const struct tiff_change *matteing = find_change(changes, count, TIFF_TAG_MATTEING);
    const struct tiff_change *extra = find_change(changes, count, TIFF_TAG_EXTRA_SAMPLES);
    bool adds_matte = matteing && integer_of(image, matteing, 0) != 0, adds_extra = extra && !extra->remove;
    uint64_t needed = photometric == TIFF_PHOTOMETRIC_RGB || photometric == TIFF_PHOTOMETRIC_YCBCR ? 3 : 1;
    if ((!adds_matte && !adds_extra) ||
        tiff_max(extra_samples_after(image, changes, count), adds_matte) + needed <= samples_of(image))
        return true;
    return tiff_fail(error, EINVAL,
                     "%s: the colour needs %" PRIu64 " of the %" PRIu64
                     " samples, so that many cannot be extra; change PhotometricInterpretation first",
                     adds_extra ? "ExtraSamples" : "Matteing", needed, samples_of(image));
}

/* libtiff wants an ink for each sample. TIFF 6.0 leaves out the extra samples of a separated image. */
static bool check_inks(const struct tiff_image *image, const struct tiff_change *changes, size_t count,
                       uint64_t photometric, struct tiff_error *error)
{
    const struct tiff_change *number = find_change(changes, count, TIFF_TAG_NUMBER_OF_INKS);
    const struct tiff_change *names = find_change(changes, count, TIFF_TAG_INK_NAMES);
    uint64_t samples = samples_of(image), fewest = samples;
    if (photometric == TIFF_PHOTOMETRIC_SEPARATED)
        fewest -= extra_samples_after(image, changes, count);
    uint64_t inks = number ? integer_of(image, number, samples) : samples;
    if (inks != samples && inks != fewest)
        return tiff_fail(error, EINVAL,
                         "NumberOfInks: the image has %" PRIu64 " colour samples; give that number", fewest);
    uint64_t named = names && !names->remove ? count_strings(names->bytes, names->count) : samples;
    if (named != samples && named != fewest)
        return tiff_fail(error, EINVAL,
                         "InkNames: the image has %" PRIu64
                         " colour samples; give that many names, with a NUL "
                         "between them (\\x00 in tags.txt)",
                         fewest);
    return true;
}

bool tiff_rules_check_together(const struct tiff_image *image, const struct tiff_change *changes,
                               size_t count, struct tiff_error *error)
{
    if (!is_image(image))
        return true;
    const struct tiff_change *photometric = find_change(changes, count, TIFF_TAG_PHOTOMETRIC);
    const struct tiff_change *map = find_change(changes, count, TIFF_TAG_COLOR_MAP);
    uint64_t wanted = photometric ? integer_of(image, photometric, NO_PHOTOMETRIC) : photometric_of(image);
    bool subsampling_changes = find_change(changes, count, TIFF_TAG_YCBCR_SUBSAMPLING) != NULL;
    if (photometric && (photometric->remove || wanted != photometric_of(image)) &&
        !check_photometric(image, wanted, subsampling_changes, error))
        return false;
    if (!check_inks(image, changes, count, wanted, error) ||
        !check_colour_count(image, changes, count, wanted, error))
        return false;
    if (wanted != TIFF_PHOTOMETRIC_PALETTE)
        return true;
    if (map && map->remove)
        return tiff_fail(
            error, EPERM,
            "ColorMap: a palette image needs it; change PhotometricInterpretation first, or mount with "
            "-o rw,repair");
    if (photometric && !map && !tiff_ifd_find(image->ifd, TIFF_TAG_COLOR_MAP))
        return tiff_fail(error, EINVAL,
                         "PhotometricInterpretation: a palette needs a ColorMap; save that first");
    return true;
}
