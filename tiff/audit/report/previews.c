/* The report's pictures. They are all encoded here, so a browser never decodes a stream from the file. */
#include "tiff/audit/deep_budget.h"
#include "tiff/audit/preview_pairs.h"
#include "tiff/audit/report/sections.h"
#include "tiff/codec/jpeg/stored.h"
#include "tiff/codec/jpeg/thumbnail.h"
#include "tiff/dialect/subfile.h"
#include "tiff/ifd/value.h"
#include "tiff/meta/photoshop/photoshop.h"
#include "tiff/view/png/png.h"
#include "tiff/view/preview.h"

enum { THUMBNAIL_SIDE = 256, LARGEST_THUMBNAIL_SIDE = 8 * THUMBNAIL_SIDE };

/* Marks the first area in which the image differs from its preview, or the reverse. */
static bool add_outline(const struct tiff_report_job *job, const struct tiff_image *image)
{
    const tiff_disputed_areas *all = &job->input->deep->disputed;
    size_t at = 0;
    while (at < all->count && all->items[at].image != image->dir && all->items[at].preview != image->dir)
        at++;
    if (at == all->count || tiff_ifd_integer(image->ifd, TIFF_TAG_ORIENTATION, 1) != 1)
        return false;
    struct tiff_error cause = {0};
    TIFF_AUTO_IMAGE *full = tiff_image_load(all->items[at].image, &cause);
    job->out->failed |= cause.code == ENOMEM;
    if (!full || !tiff_layout_is_in_proportion(&image->layout, &full->layout))
        return false;
    struct tiff_rect area = all->items[at].area;
    double across = 100.0 / full->layout.width, down = 100.0 / full->layout.height;
    tiff_buffer_printf(job->out, "<i style=\"left:%.1f%%;top:%.1f%%;width:%.1f%%;height:%.1f%%\"></i>",
                       area.x * across, area.y * down, area.width * across, area.height * down);
    return true;
}

static bool add_picture(struct tiff_report_job *job, struct tiff_image *image, uint32_t side,
                        const char *path, struct tiff_error *error)
{
    if (!image->has_pixels)
        return tiff_fail_as(error, &image->no_pixels);
    TIFF_AUTO_VIEW *png =
        tiff_deep_spend(image, &job->budget, error) ? tiff_view_preview(image, side, error) : NULL;
    return png && tiff_html_png(job->out, png, path, error);
}

bool tiff_report_preview(struct tiff_report_job *job, struct tiff_image *image, uint32_t side)
{
    struct tiff_buffer *out = job->out;
    struct tiff_error cause;
    char path[TIFF_PATH_SIZE];
    tiff_dir_path(image->dir, path);
    tiff_buffer_add_text(out, "<figure><span>");
    bool is_shown = add_picture(job, image, side, path, &cause),
         is_outlined = is_shown && add_outline(job, image);
    if (!is_shown && tiff_deep_must_stop(&cause))
        return tiff_fail_as(job->error, &cause);
    tiff_buffer_printf(out, "</span><figcaption>%s", path);
    if (!is_shown) {
        tiff_buffer_add_text(out, " has no preview: ");
        tiff_html_string(out, cause.message);
    }
    if (is_outlined)
        tiff_buffer_add_text(out, "<br>The outline marks where the image and its preview differ.");
    if (is_shown && tiff_image_in_pieces(image)->was_salvaged)
        tiff_buffer_add_text(out, "<br>What does not decode is shown as zeros.");
    tiff_buffer_add_text(out, "</figcaption></figure>\n");
    return true;
}

static bool add_thumbnail(struct tiff_report_job *job, const struct tiff_image *image,
                          struct tiff_extent jpeg, const char *name)
{
    struct tiff_error cause;
    struct tiff_jpeg_header header = {0};
    struct tiff_jpeg_thumbnail thumbnail;
    struct tiff_source *source = image->file->source;
    if (!tiff_jpeg_peek(source, jpeg, &header) ||
        tiff_max(header.frame.width, header.frame.height) > LARGEST_THUMBNAIL_SIDE)
        return true;
    if (!tiff_deep_take(tiff_mul(jpeg.length, TIFF_COST_PER_STORED_BYTE), &job->budget, &cause) ||
        !tiff_jpeg_decode_thumbnail(source, jpeg, THUMBNAIL_SIDE, &thumbnail, &cause))
        return !tiff_deep_must_stop(&cause) || tiff_fail_as(job->error, &cause);
    TIFF_AUTO_FREE uint8_t *pixels = thumbnail.pixels;
    struct tiff_png format = {.width = thumbnail.width,
                              .height = thumbnail.height,
                              .channels = thumbnail.samples,
                              .depth = 8,
                              .source = source};
    size_t size = (size_t)thumbnail.width * thumbnail.height * thumbnail.samples;
    TIFF_AUTO_VIEW *png = tiff_view_png(&format, tiff_view_of_bytes(pixels, size, job->error), job->error);
    char path[TIFF_PATH_SIZE];
    tiff_buffer_add_text(job->out, "<figure><span>");
    bool ok = png && tiff_html_png(job->out, png, name, job->error);
    tiff_buffer_printf(job->out, "</span><figcaption>%s/%s</figcaption></figure>\n",
                       tiff_dir_path(image->dir, path), name);
    return ok;
}

bool tiff_report_thumbnails(struct tiff_report_job *job, struct tiff_image *image)
{
    struct tiff_extent jpeg;
    if (tiff_find_separate_jpeg(image, &jpeg) && !add_thumbnail(job, image, jpeg, "thumbnail.jpg"))
        return false;
    if (!tiff_photoshop_applies(image->ifd))
        return true;
    const struct tiff_photoshop *photoshop = tiff_photoshop_of(image, job->error);
    return photoshop && (!tiff_photoshop_find_thumbnail(photoshop, image->ifd->source, &jpeg) ||
                         add_thumbnail(job, image, jpeg, "photoshop/thumbnail.jpg"));
}
