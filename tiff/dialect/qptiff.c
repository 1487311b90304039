/* The slides of PerkinElmer and Akoya. Each page describes itself. */
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/slide.h"

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_text_starts(ifd, TIFF_TAG_SOFTWARE, "PerkinElmer-QPI");
}

static void classify(const struct tiff_image *page, const char *description, struct tiff_slide_page *out)
{
    if (strstr(description, "<ImageType>Thumbnail<"))
        out->role = TIFF_SERIES_THUMBNAIL;
    else if (strstr(description, "<ImageType>Label<"))
        out->role = TIFF_SERIES_LABEL;
    else if (strstr(description, "<ImageType>Overview<"))
        out->role = TIFF_SERIES_MACRO;
    else if (!strstr(description, "<ImageType>FullResolution<") &&
             !strstr(description, "<ImageType>ReducedResolution<"))
        out->unknown = !tiff_layout_is_tiled(page->ifd);
}

/* The thumbnail is not marked as reduced, and the photographs are. */
static enum tiff_role role(const struct tiff_image *image, const char *description)
{
    struct tiff_slide_page page = {0};
    classify(image, description, &page);
    if (page.role == TIFF_SERIES_IMAGE)
        return TIFF_ROLE_UNSTATED;
    return page.role == TIFF_SERIES_THUMBNAIL ? TIFF_ROLE_LEVEL : TIFF_ROLE_PHOTOGRAPH;
}

/* Each channel's page has its name. The pages of a colour image have none. */
static bool add_channel_names(struct tiff_series *series, struct tiff_error *error)
{
    const struct tiff_level *full = &series->levels.items[0];
    for (size_t i = 0; series->samples == 1 && i < full->runs.count; i++) {
        TIFF_AUTO_SLIDE_XML document = {0};
        TIFF_AUTO_IMAGE *page =
            tiff_may_continue(error) ? tiff_image_load(full->runs.items[i].dir, error) : NULL;
        if (!page || !tiff_slide_xml_read(page->ifd, TIFF_TAG_IMAGE_DESCRIPTION, &document, error))
            return false;
        const struct tiff_xml_element *name =
            document.problem.code ? NULL : tiff_slide_xml_child(tiff_xml_root(&document.xml), "Name");
        if (!name) {
            tiff_text_list_free(&series->channels);
            break;
        }
        const char *text = tiff_xml_text(&document.xml, name);
        if (!tiff_text_list_add(&series->channels, text, strlen(text), error))
            return false;
    }
    return true;
}

static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    struct tiff_series *pyramid;
    return tiff_slide_build(list, classify, 'C', &pyramid, error) &&
           (!pyramid || add_channel_names(pyramid, error));
}

/* Readers find the channels, the thumbnail and the levels by their order. */
static bool counts_page(struct tiff_dir *page)
{
    const enum tiff_series_role kind = tiff_slide_role_of(page, classify);
    return kind == TIFF_SERIES_IMAGE || kind == TIFF_SERIES_THUMBNAIL;
}

const struct tiff_dialect tiff_dialect_qptiff = {
    .name = "QPTIFF",
    .fixes_pages = true,
    .id = "qptiff",
    .marks_image = marks_image,
    .role = role,
    .is_slide = true,
    .build_series = build_series,
    .counts_page = counts_page,
    .describe_without = tiff_slide_warn_of_thumbnail,
};
