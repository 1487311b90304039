/* Aperio does not mark a slide's pyramid levels as reduced, but does mark its label and macro photographs. */
#include <string.h>

#include "tiff/dialect/dialect.h"
#include "tiff/dialect/slide.h"
#include "tiff/meta/description/part.h"

static bool marks_image(const struct tiff_ifd *ifd TIFF_UNUSED, const char *description)
{
    return strncmp(description, "Aperio", strlen("Aperio")) == 0;
}

static bool has_title(const char *description, const char *title)
{
    enum { TITLE_SIZE = 127 };
    return marks_image(NULL, description) &&
           memmem(description, strnlen(description, TITLE_SIZE), title, strlen(title));
}

/* The GT450 tells its label and macro only by NewSubfileType. Levels are tiled, and the thumbnail comes
 * second. */
static void classify(const struct tiff_image *page, const char *description, struct tiff_slide_page *out)
{
    enum { SUBFILE_LABEL = 1, SUBFILE_MACRO = 9 };
    const uint64_t type = tiff_ifd_integer(page->ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0);
    const bool is_second = page->dir->number == 1 && marks_image(NULL, description);
    const bool is_level = tiff_layout_is_tiled(page->ifd) || page->dir->number == 0;
    if (has_title(description, "\nmacro") || type == SUBFILE_MACRO)
        out->role = TIFF_SERIES_MACRO;
    else if (has_title(description, "\nlabel") || (type == SUBFILE_LABEL && !is_level && !is_second))
        out->role = TIFF_SERIES_LABEL;
    else if (is_level)
        out->role = TIFF_SERIES_IMAGE;
    else if (page->dir->number == 1 || marks_image(NULL, description))
        out->role = TIFF_SERIES_THUMBNAIL;
    else
        out->unknown = true;
}

static enum tiff_role role(const struct tiff_image *image, const char *description)
{
    struct tiff_slide_page page = {0};
    classify(image, description, &page);
    if (image->dir->kind == TIFF_DIR_PAGE &&
        (page.role == TIFF_SERIES_LABEL || page.role == TIFF_SERIES_MACRO))
        return TIFF_ROLE_PHOTOGRAPH;
    return marks_image(NULL, description) ? TIFF_ROLE_LEVEL : TIFF_ROLE_UNSTATED;
}

static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    struct tiff_series *pyramid;
    char description[TIFF_DESCRIPTION_SIZE];
    if (!tiff_slide_build(list, classify, 'Z', &pyramid, error))
        return false;
    TIFF_AUTO_IMAGE *full = pyramid ? tiff_image_load(pyramid->levels.items[0].first_page, error) : NULL;
    if (!full)
        return !pyramid;
    tiff_description_of(full->ifd, description);
    struct tiff_span value;
    if (tiff_pair_find(tiff_stack_span(description), TIFF_PAIRS_BARS, "MPP", &value))
        tiff_slide_set_micrometres(pyramid, tiff_stack_real(value), tiff_stack_real(value));
    return true;
}

static const struct tiff_keyed_tag keyed_tags[] = {
    {TIFF_TAG_IMAGE_DESCRIPTION, &tiff_pairs_syntax, .pairs = TIFF_PAIRS_BARS, .matches = marks_image,
     .positive_numbers = "MPP AppMag", .numbers = "Left Top"},
    {0},
};

/* Readers take the first two pages for the full image and its thumbnail. */
static bool counts_page(struct tiff_dir *page)
{
    return page->number == 0 || tiff_slide_role_of(page, classify) == TIFF_SERIES_THUMBNAIL;
}

const struct tiff_dialect tiff_dialect_aperio = {
    .name = "Aperio",
    .fixes_pages = true,
    .keyed_tags = keyed_tags,
    .id = "aperio",
    .marks_image = marks_image,
    .role = role,
    .is_slide = true,
    .build_series = build_series,
    .counts_page = counts_page,
    .describe_without = tiff_slide_warn_of_thumbnail,
};
