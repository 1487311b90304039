/* The sections of report.html. Each adds its HTML to `out`. Not thread-safe. */
#pragma once

#include "tiff/audit/report/html.h"
#include "tiff/audit/report/report.h"
#include "tiff/image/image.h"

struct tiff_report_job {
    const struct tiff_report_input *input;
    struct tiff_buffer *out;
    struct tiff_error *error;
    uint64_t budget; /* for decoding previews; see deep_budget.h */
};

/* The verdict goes to `out`, and the section of findings to `findings`. */
bool tiff_report_findings(struct tiff_report_job *job, struct tiff_buffer *findings);
bool tiff_report_map(struct tiff_report_job *job);
bool tiff_report_images(struct tiff_report_job *job);
bool tiff_report_recovered(struct tiff_report_job *job);

/* A <figure> with the image's preview, of at most `side` pixels a side, or with the reason why there is none.
 */
bool tiff_report_preview(struct tiff_report_job *job, struct tiff_image *image, uint32_t side);
/* The same for each JPEG thumbnail of the directory. */
bool tiff_report_thumbnails(struct tiff_report_job *job, struct tiff_image *image);
