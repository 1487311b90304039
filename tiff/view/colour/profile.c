#include "tiff/view/colour/profile.h"

#include "config.h"
#include "tiff/base/bytes.h"
#include "tiff/ifd/value.h"

#if HAVE_LCMS2
#include <lcms2.h>
#endif

enum {
    CLASS_AT = 12,
    SPACE_AT = 16,
    MAGIC_AT = 36,
    TAG_COUNT_AT = 128,
    HEADER_SIZE = 132,
    TAG_SIZE = 12,
    LARGEST_PROFILE = 32 << 20,
};

static const char *space_of(const struct tiff_colour *colour)
{
    switch (colour->model) {
    case TIFF_COLOUR_GREY:
        return "GRAY";
    case TIFF_COLOUR_INDEXED:
    case TIFF_COLOUR_PALETTE:
    case TIFF_COLOUR_RGB:
    case TIFF_COLOUR_YCBCR:
        return "RGB ";
    case TIFF_COLOUR_CMYK:
        return "CMYK";
    default:
        return NULL;
    }
}

/* Links, abstract profiles and lists of named colours describe no image. */
static bool describes_images(const uint8_t *class)
{
    return !memcmp(class, "mntr", 4) || !memcmp(class, "scnr", 4) || !memcmp(class, "prtr", 4) ||
           !memcmp(class, "spac", 4);
}

void tiff_colour_find_profile(struct tiff_colour *colour, const struct tiff_ifd *ifd)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_ICC_PROFILE);
    const char *space = space_of(colour);
    uint8_t header[HEADER_SIZE];
    if (!space || !entry || entry->state != TIFF_ENTRY_OK || entry->size < sizeof header ||
        !tiff_entry_read_part(ifd, entry, 0, header, sizeof header, NULL))
        return;
    /* Some writers pad the tag, and a PNG reader wants the profile's own length. */
    uint64_t size = tiff_load(header, 4, true), tags = tiff_load(header + TAG_COUNT_AT, 4, true);
    if (size < HEADER_SIZE + tags * TAG_SIZE || size > tiff_min(entry->size, LARGEST_PROFILE) ||
        memcmp(header + MAGIC_AT, "acsp", 4) != 0 || memcmp(header + SPACE_AT, space, 4) != 0 ||
        !describes_images(header + CLASS_AT))
        return;
    colour->source = ifd->source;
    colour->profile = (struct tiff_extent){entry->offset, size};
}

bool tiff_colour_keeps_profile(const struct tiff_colour *colour)
{
    return colour->profile.length && colour->model != TIFF_COLOUR_CMYK;
}

#if HAVE_LCMS2

struct tiff_inks {
    cmsContext context;
    cmsHTRANSFORM transform;
};

static cmsHTRANSFORM make_transform(cmsContext context, const struct tiff_buffer *profile)
{
    cmsHPROFILE from = cmsOpenProfileFromMemTHR(context, profile->data, profile->size);
    cmsHPROFILE to = cmsCreate_sRGBProfileTHR(context);
    cmsHTRANSFORM transform = NULL;
    if (from && to)
        transform = cmsCreateTransformTHR(context, from, TYPE_CMYK_16, to, TYPE_RGB_16, INTENT_PERCEPTUAL,
                                          cmsFLAGS_BLACKPOINTCOMPENSATION);
    if (from)
        cmsCloseProfile(from);
    if (to)
        cmsCloseProfile(to);
    return transform;
}

bool tiff_inks_open(const struct tiff_colour *colour, struct tiff_inks **inks, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER profile = {0};
    *inks = NULL;
    if (colour->model != TIFF_COLOUR_CMYK || !colour->profile.length)
        return true;
    if (!tiff_source_append_to(colour->source, colour->profile.offset, colour->profile.length, &profile,
                               error))
        return false;
    TIFF_AUTO_FREE struct tiff_inks *made = tiff_allocate(1, sizeof *made, error);
    if (!made)
        return false;
    made->context = cmsCreateContext(NULL, NULL);
    if (!made->context)
        return tiff_no_memory(error);
    made->transform = make_transform(made->context, &profile);
    if (made->transform)
        *inks = tiff_steal(&made);
    else
        cmsDeleteContext(made->context);
    return true;
}

void tiff_inks_close(struct tiff_inks *inks)
{
    if (!inks)
        return;
    cmsDeleteTransform(inks->transform);
    cmsDeleteContext(inks->context);
    free(inks);
}

void tiff_inks_to_rgb(const struct tiff_inks *inks, const uint16_t *cmyk, uint16_t *rgb, size_t count)
{
    cmsDoTransform(inks->transform, cmyk, rgb, count);
}

#else

bool tiff_inks_open(TIFF_UNUSED const struct tiff_colour *colour, struct tiff_inks **inks,
                    TIFF_UNUSED struct tiff_error *error)
{
    *inks = NULL;
    return true;
}

/* Without lcms2 there is never a transform to close or to apply. */
void tiff_inks_close(TIFF_UNUSED struct tiff_inks *inks)
{
}

void tiff_inks_to_rgb(TIFF_UNUSED const struct tiff_inks *inks, TIFF_UNUSED const uint16_t *cmyk,
                      TIFF_UNUSED uint16_t *rgb, TIFF_UNUSED size_t count)
{
    __builtin_unreachable();
}

#endif
