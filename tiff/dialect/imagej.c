/* ImageJ, and SCIFIO, which writes the same description. */
#include <ctype.h>
#include <math.h>
#include <string.h>

#include "tiff/dialect/frame_stack.h"
#include "tiff/dialect/imagej_notes.h"
#include "tiff/dialect/stack.h"
#include "tiff/meta/key_values.h"

static bool marks_image(const struct tiff_ifd *ifd TIFF_UNUSED, const char *description)
{
    return strncmp(description, "ImageJ=", 7) == 0 || strncmp(description, "SCIFIO=", 7) == 0;
}

/* Only the frames behind the directory lie past 4 GiB, and no offset points to them. */
static void set_quirks(const struct tiff_head *head, struct tiff_quirks *quirks)
{
    quirks->passes_4_gib = !head->file->header.format.bigtiff;
}

/* The text after "images=", or NULL. */
static const char *find_frame_count(const char *description)
{
    static const char key[] = "\nimages=";
    const char *found = marks_image(NULL, description) ? strstr(description, key) : NULL;
    return found ? found + strlen(key) : NULL;
}

/* A stack with a directory for each frame has the same description, on its first page. */
static uint64_t hidden_frames(const struct tiff_image *page, const char *description)
{
    const char *count =
        tiff_page_has_next(page) || !tiff_page_is_first(page) ? NULL : find_frame_count(description);
    return count && *count >= '0' && *count <= '9' ? strtoull(count, NULL, 10) : 0;
}

static const char *pins_page(struct tiff_image *page)
{
    char description[TIFF_DESCRIPTION_SIZE];
    TIFF_AUTO_IMAGE *first = tiff_page_load(page->file, 0);
    if (!first || !tiff_pages_are_contiguous(first, tiff_max(page->dir->number, 1)))
        return NULL;
    tiff_description_of(first->ifd, description);
    return !find_frame_count(description)
               ? NULL
               : "ImageJ reads this stack's frames as one block, and would not find one that has moved; "
                 "delete the line images= from the first page's ImageDescription, so that ImageJ follows the "
                 "directories instead";
}

static bool counts_several(const char *description)
{
    const char *count = find_frame_count(description);
    return count && strtoull(count, NULL, 10) > 1;
}

/* The two private tags hold a label for each frame and a look-up table for each channel. Micro-Manager puts
 * ImageJ's description second. */
static bool describes_stack(const struct tiff_image *page, uint16_t code, const char *text)
{
    if (code != TIFF_TAG_IMAGEJ_BYTE_COUNTS && code != TIFF_TAG_IMAGEJ_METADATA)
        return marks_image(NULL, text) && (counts_several(text) || strstr(text, "\nhyperstack=true"));
    char description[TIFF_DESCRIPTION_SIZE];
    tiff_description_of(page->ifd, description);
    return counts_several(description) || tiff_ifd_find_repeat(page->ifd, TIFF_TAG_IMAGE_DESCRIPTION, 1);
}

static const struct tiff_keyed_tag keyed_tags[] = {
    {TIFF_TAG_IMAGE_DESCRIPTION, &tiff_pairs_syntax, .matches = marks_image,
     .layout = "ImageJ SCIFIO images channels slices frames hyperstack order",
     .numbers = "spacing finterval fps min max xorigin yorigin zorigin",
     .non_ascii_warning =
         "ImageJ reads only ASCII here, and has escapes such as \\u00B5 for other characters"},
    {TIFF_TAG_IMAGEJ_METADATA, &tiff_imagej_notes_syntax, .names = "Info Labels"},
    {0},
};

static struct tiff_span value_of(struct tiff_span text, const char *key, struct tiff_span fallback)
{
    struct tiff_span value;
    return tiff_pair_find(text, TIFF_PAIRS_LINES, key, &value) ? value : fallback;
}

static uint64_t count_of(struct tiff_span text, const char *key)
{
    return tiff_stack_count(value_of(text, key, tiff_stack_span("1")));
}

/* The resolution tags are in pixels for each of the description's unit. */
static void calibrate(struct tiff_series *series, const struct tiff_image *page, struct tiff_span text)
{
    struct tiff_span none = tiff_stack_span(""), unit = value_of(text, "unit", none);
    double x, y;
    if (unit.size > 0)
        memset(&series->pixel_size, 0, sizeof series->pixel_size);
    if (tiff_ifd_reals(page->ifd, TIFF_TAG_X_RESOLUTION, 1, &x) &&
        tiff_ifd_reals(page->ifd, TIFF_TAG_Y_RESOLUTION, 1, &y) && x > 0 && y > 0) {
        tiff_stack_set_length(series, 'X', 1 / x, unit);
        tiff_stack_set_length(series, 'Y', 1 / y, value_of(text, "yunit", unit));
    }
    tiff_stack_set_length(series, 'Z', fabs(tiff_stack_real(value_of(text, "spacing", none))),
                          value_of(text, "zunit", unit));
    tiff_stack_set_time_step(series, tiff_stack_real(value_of(text, "finterval", none)),
                             value_of(text, "tunit", tiff_stack_span("sec")));
}

/* `order` lists the axes from the fastest to the slowest. */
static void add_axes(struct tiff_series *series, struct tiff_span text, uint64_t channels)
{
    struct tiff_span order = value_of(text, "order", tiff_stack_span(""));
    if (order.size != 3 || !memchr(order.at, 'c', 3) || !memchr(order.at, 'z', 3) ||
        !memchr(order.at, 't', 3))
        order.at = "czt";
    for (int i = 3; i--;)
        tiff_series_add_axis(series, (char)toupper(order.at[i]),
                             order.at[i] == 'c' ? channels
                                                : count_of(text, order.at[i] == 'z' ? "slices" : "frames"));
}

static bool add_stack(struct tiff_series_list *list, const struct tiff_stack_pages *pages,
                      struct tiff_span text, uint64_t frames, struct tiff_error *error)
{
    const struct tiff_layout *layout = &pages->first->layout;
    uint64_t images = count_of(text, "images"), channels = count_of(text, "channels");
    uint64_t others = tiff_mul(count_of(text, "slices"), count_of(text, "frames"));
    bool in_samples = channels > 1 && channels == layout->samples && (layout->planar || images == others);
    uint64_t stated = in_samples ? others : tiff_mul(others, channels);
    /* Where images= disagrees with the axes, ImageJ ignores them. */
    bool agrees = stated == images || stated == (frames > 1 ? frames : pages->count) ||
                  (in_samples && images == tiff_mul(others, channels));
    if (!agrees && stated != 1 &&
        !tiff_series_mismatch(
            list, pages->first->dir, error,
            "the ImageJ description has images=%ju, but channels, slices and frames for %ju",
            (uintmax_t)images, (uintmax_t)stated))
        return false;
    if ((stated == 1 || !agrees) && images <= 1 && !in_samples)
        return tiff_series_add_plain(list, error);
    struct tiff_series *series = tiff_series_begin(list, pages->first, TIFF_SERIES_IMAGE, error);
    if (!series)
        return false;
    if (agrees)
        add_axes(series, text, in_samples ? 1 : channels);
    else
        tiff_series_add_axis(series, 'I', images);
    size_t count = tiff_min(pages->count, series->plane_count);
    if (in_samples && layout->planar)
        tiff_series_split_samples(series, 'C');
    tiff_series_use_resolution(series, pages->first);
    return frames > 1 ? tiff_series_put(series, 0, 0, pages->first, frames, error)
                      : tiff_stack_put_pages(series, 0, pages->items, count, error);
}

static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_AUTO_STACK_PAGES pages = {0};
    TIFF_AUTO_BUFFER text = {0};
    if (!tiff_stack_pages_read(list->file, &pages, error))
        return false;
    uint64_t frames = pages.first && tiff_series_takes(pages.first) ? tiff_stack_frames_held(pages.first) : 0;
    if (frames > 0 && !(tiff_stack_read_description(pages.first->ifd, &text, error) &&
                        add_stack(list, &pages, tiff_span_of(&text), frames, error)))
        return false;
    if (frames > 0 && list->series.count > 0)
        calibrate(list->series.items[0], pages.first, tiff_span_of(&text));
    return true;
}

static bool counts_page(struct tiff_dir *page)
{
    char description[TIFF_DESCRIPTION_SIZE] = "";
    struct tiff_dir *dir = tiff_tree_at(page->file, page->file->header.first_offset);
    TIFF_AUTO_IMAGE *first = dir ? tiff_image_load(dir, NULL) : NULL;
    if (first)
        tiff_description_of(first->ifd, description);
    return counts_several(description);
}

static const char *explain(const struct tiff_ifd *ifd TIFF_UNUSED, const struct tiff_entry *entry TIFF_UNUSED,
                           enum tiff_habit habit)
{
    return habit == TIFF_HABIT_ODD_OFFSET ? "ImageJ does not align directories and values to even offsets"
                                          : NULL;
}

const struct tiff_dialect tiff_dialect_imagej = {.name = "ImageJ",
                                                 .keyed_tags = keyed_tags,
                                                 .id = "imagej",
                                                 .build_series = build_series,
                                                 .counts_page = counts_page,
                                                 .explain = explain,
                                                 .marks_image = marks_image,
                                                 .set_quirks = set_quirks,
                                                 .describes_stack = describes_stack,
                                                 .hidden_frames = hidden_frames,
                                                 .frames_label = "the further frames of an ImageJ stack",
                                                 .states_sample_order = true,
                                                 .pins_page = pins_page};
