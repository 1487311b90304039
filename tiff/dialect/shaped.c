/* tifffile describes each of its arrays, on the array's first page, as {"shape": [5, 41, 33]}. */
#include <ctype.h>
#include <string.h>

#include "tiff/base/interrupt.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/dialect/stack.h"
#include "tiff/dialect/subfile.h"
#include "tiff/meta/description/part.h"
#include "tiff/meta/json.h"

#define OLD_SHAPE_KEY "shape=(" /* before 2015 */

/* The value after a key, if it begins with `start`; else NULL. Other programs space their JSON differently.
 */
static const char *find_value(const char *description, const char *key, const char *start)
{
    for (const char *at = description; (at = strstr(at, key));) {
        at += strlen(key);
        at += strspn(at, " \t\r\n");
        if (strncmp(at, start, strlen(start)) == 0)
            return at;
    }
    return NULL;
}

/* The bracket before the lengths, or NULL. */
static const char *find_shape(const char *description)
{
    if (strncmp(description, OLD_SHAPE_KEY, strlen(OLD_SHAPE_KEY)) == 0)
        return description + strlen(OLD_SHAPE_KEY) - 1;
    return description[0] == '{' ? find_value(description, "\"shape\":", "[") : NULL;
}

static bool marks_image(const struct tiff_ifd *ifd TIFF_UNUSED, const char *description)
{
    return find_shape(description) != NULL;
}

static uint64_t stated_frames(const struct tiff_image *page, const char *description)
{
    char *at = (char *)find_shape(description);
    if (!page->has_layout || !at)
        return 0;
    uint64_t samples = 1;
    do
        samples = tiff_mul(samples, strtoull(at + 1, &at, 10));
    while (*at == ',');
    return samples / page->layout.width / page->layout.height / page->layout.samples;
}

static uint64_t hidden_frames(const struct tiff_image *page, const char *description)
{
    return find_value(description, "\"truncated\":", "true") ? stated_frames(page, description) : 0;
}

/* The first page of `image`'s block, found by bisection so that editing every page stays cheap. */
static uint64_t find_start_of_block(struct tiff_image *image)
{
    uint64_t low = 0, high = image->dir->number;
    while (low < high) {
        uint64_t middle = low + (high - low) / 2;
        if (tiff_pages_are_contiguous(image, middle))
            high = middle;
        else
            low = middle + 1;
    }
    return high;
}

static const char *pins_page(struct tiff_image *page)
{
    char description[TIFF_DESCRIPTION_SIZE];
    uint64_t start = find_start_of_block(page), number = tiff_max(page->dir->number, start + 1);
    TIFF_AUTO_IMAGE *first = tiff_page_load(page->file, start);
    if (!first || !tiff_pages_are_contiguous(first, number))
        return NULL;
    tiff_description_of(first->ifd, description);
    return number - start >= stated_frames(first, description)
               ? NULL
               : "tifffile reads this stack's frames as one block, and would not find one that has moved; "
                 "delete the ImageDescription of the stack's first page, so that tifffile follows the "
                 "directories instead";
}

static bool describes_stack(const struct tiff_image *page, uint16_t code TIFF_UNUSED, const char *text)
{
    return stated_frames(page, text) > 1;
}

/* Other programs write JSON too, with or without a shape. */
static bool is_json(const struct tiff_ifd *ifd TIFF_UNUSED, const char *text)
{
    return text[0] == '{' && text[1 + strspn(text + 1, TIFF_SPACES)] == '"';
}

static const struct tiff_keyed_tag keyed_tags[] = {
    {TIFF_TAG_IMAGE_DESCRIPTION, &tiff_json_syntax, .matches = is_json, .layout = "shape axes truncated"},
    {TIFF_TAG_IMAGE_DESCRIPTION, &tiff_pairs_syntax, .matches = marks_image, .layout = "shape"},
    {0},
};

enum { MAX_DIMENSIONS = 64 };

/* An array as its description has it, without the axes of length 1. */
struct array {
    struct tiff_axis axes[MAX_DIMENSIONS];
    unsigned count;
    uint64_t size;
    struct tiff_span name;
};

static void add_dimension(struct array *array, char letter, uint64_t length)
{
    letter = (char)toupper((unsigned char)letter);
    array->size = array->count == MAX_DIMENSIONS ? UINT64_MAX : tiff_mul(array->size, length);
    if (length != 1 && array->count < MAX_DIMENSIONS)
        array->axes[array->count++] =
            (struct tiff_axis){letter >= 'A' && letter <= 'Z' ? letter : 'Q', length};
}

static struct tiff_span member_text(const struct tiff_json *json, const char *key)
{
    const struct tiff_json_value *value = tiff_json_find(json, tiff_json_root(json), key);
    return value && value->kind == TIFF_JSON_STRING ? tiff_json_text(json, value) : tiff_stack_span("");
}

static bool read_array(struct tiff_span text, struct tiff_json *json, struct array *array,
                       struct tiff_error *error)
{
    *array = (struct array){.size = 1, .name = tiff_stack_span("")};
    if (!tiff_span_starts(text, '{')) {
        for (char *at = (char *)text.at + strlen(OLD_SHAPE_KEY); isdigit((unsigned char)*at);
             at += strspn(at, "L, "))
            add_dimension(array, 'Q', strtoull(at, &at, 10));
        return true;
    }
    if (!tiff_json_parse(text, json, error))
        return false;
    const struct tiff_json_value *shape = tiff_json_find(json, tiff_json_root(json), "shape");
    struct tiff_span letters = member_text(json, "axes");
    size_t count = 0, at = 0;
    TIFF_EACH_JSON_CHILD(length, shape)
    count++;
    TIFF_EACH_JSON_CHILD(length, shape)
    add_dimension(array, letters.size == count ? letters.at[at++] : 'Q',
                  tiff_stack_count(tiff_json_text(json, length)));
    array->name = member_text(json, "name");
    return true;
}

/* Takes the last axis if it has this length, and returns its letter; else 0. */
static char take_axis(struct array *array, uint64_t length)
{
    if (length == 1)
        return 'Q';
    return array->count && array->axes[array->count - 1].length == length ? array->axes[--array->count].letter
                                                                          : 0;
}

/* The last axes are those of a page. An array that was stored in another shape gets one axis for its pages.
 */
static void add_axes(struct tiff_series *series, struct array array, const struct tiff_layout *layout,
                     uint64_t pages)
{
    char samples = layout->planar ? 'Q' : take_axis(&array, layout->samples);
    bool matches = samples && take_axis(&array, layout->width) && take_axis(&array, layout->height) &&
                   (!layout->planar || (samples = take_axis(&array, layout->samples)));
    if (!matches) {
        tiff_series_add_axis(series, 'Q', pages);
        return;
    }
    for (unsigned i = 0; i < array.count; i++)
        tiff_series_add_axis(series, strchr("YX", array.axes[i].letter) ? 'Q' : array.axes[i].letter,
                             array.axes[i].length);
    if (strchr("QSYX", samples))
        return;
    if (layout->planar)
        tiff_series_split_samples(series, samples);
    else
        series->sample_letter = samples;
}

static bool starts_array(struct tiff_dir *page, char description[TIFF_DESCRIPTION_SIZE])
{
    TIFF_AUTO_IMAGE *image = tiff_image_load(page, NULL);
    if (image)
        tiff_description_of(image->ifd, description);
    return image && marks_image(NULL, description);
}

/* How many of the pages from `first` on are the array's. Another array ends one that has lost pages, but some
 * programs copy the description to every page. */
static bool count_own_pages(const struct tiff_stack_pages *pages, size_t first, const char *text,
                            size_t *count, struct tiff_error *error)
{
    char description[TIFF_DESCRIPTION_SIZE];
    for (size_t i = 1; i < *count; i++) {
        if (!tiff_may_continue(error))
            return false;
        if (!starts_array(pages->items[first + i], description))
            continue;
        if (i > 1 || strncmp(description, text, sizeof description - 1) != 0)
            *count = i;
        break;
    }
    return true;
}

/* The series that a reduced array is the next level of, or NULL. */
static struct tiff_series *find_pyramid(struct tiff_series_list *list, struct tiff_image *page,
                                        uint64_t pages)
{
    struct tiff_series *last = list->series.count ? list->series.items[list->series.count - 1] : NULL;
    if (!last || !tiff_image_is_reduced(page) || tiff_image_is_mask(page) ||
        last->plane_count != tiff_mul(pages, last->planes_per_page) || !tiff_series_fits(last, page))
        return NULL;
    struct tiff_layout full = {.width = last->levels.items[0].width, .height = last->levels.items[0].height};
    return tiff_layout_is_in_proportion(&page->layout, &full) ? last : NULL;
}

static struct tiff_series *begin_array(struct tiff_series_list *list, struct tiff_image *page,
                                       const struct array *array, uint64_t pages, struct tiff_error *error)
{
    struct tiff_series *series = find_pyramid(list, page, pages);
    if (series)
        return tiff_series_begin_level(series, page, error) ? series : NULL;
    enum tiff_series_role role = TIFF_SERIES_IMAGE;
    if (list->series.count > 0 && tiff_image_is_companion(page))
        role = tiff_image_is_mask(page) ? TIFF_SERIES_MASK : TIFF_SERIES_THUMBNAIL;
    series = tiff_series_begin(list, page, role, error);
    if (!series || !tiff_series_set_name(series, array->name.at, array->name.size, error))
        return NULL;
    add_axes(series, *array, &page->layout, pages);
    tiff_series_use_resolution(series, page);
    return series;
}

/* Adds the array that starts at page `first`, and sets `*taken` to its pages; to 0 if there is none. */
static bool add_array(struct tiff_series_list *list, const struct tiff_stack_pages *pages, size_t first,
                      size_t *taken, struct tiff_error *error)
{
    TIFF_AUTO_IMAGE *page = tiff_may_continue(error) ? tiff_image_load(pages->items[first], error) : NULL;
    TIFF_AUTO_BUFFER text = {0};
    TIFF_AUTO_JSON json = {0};
    struct array array;
    struct tiff_error cause;
    *taken = 0;
    if (!page || !tiff_stack_read_description(page->ifd, &text, error))
        return false;
    uint64_t frames = tiff_series_takes(page) ? tiff_stack_frames_held(page) : 0;
    if (frames == 0 || !marks_image(NULL, tiff_buffer_text(&text)) ||
        tiff_ifd_integer(page->ifd, TIFF_TAG_IMAGE_DEPTH, 1) > 1)
        return true;
    if (!read_array(tiff_span_of(&text), &json, &array, &cause))
        return tiff_stack_unparsed(list, page->dir, &cause, error);
    uint64_t page_size = tiff_mul((uint64_t)page->layout.width * page->layout.height, page->layout.samples);
    uint64_t stated = array.size / page_size;
    if (stated == 0 || array.size % page_size != 0)
        return tiff_series_mismatch(
            list, page->dir, error,
            "the shape in tifffile's description is not a whole number of such pages");
    *taken = frames > 1 ? 1 : tiff_min(stated, pages->count - first);
    struct tiff_series *series = begin_array(list, page, &array, stated, error);
    return series && count_own_pages(pages, first, tiff_buffer_text(&text), taken, error) &&
           tiff_series_put(series, series->levels.count - 1, 0, page, frames, error) &&
           tiff_stack_put_pages(series, 1, pages->items + first + 1, *taken - 1, error) &&
           (series->levels.count > 1 || tiff_series_add_sub_levels(series, error));
}

static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    TIFF_AUTO_STACK_PAGES pages = {0};
    if (!tiff_stack_pages_read(list->file, &pages, error))
        return false;
    for (size_t first = 0, taken = 1; taken > 0 && first < pages.count; first += taken)
        if (!add_array(list, &pages, first, &taken, error))
            return false;
    return true;
}

/* Only the pages nearby are searched for the start of its array, so that deleting many stays cheap. */
static bool counts_page(struct tiff_dir *page)
{
    enum { NEARBY = 256 };
    char description[TIFF_DESCRIPTION_SIZE];
    for (uint32_t back = 0; back <= page->number && back < NEARBY; back++) {
        TIFF_AUTO_IMAGE *first = tiff_page_load(page->file, page->number - back);
        if (first && starts_array(first->dir, description))
            return stated_frames(first, description) > tiff_max(back, 1) &&
                   !hidden_frames(first, description);
    }
    return true;
}

const struct tiff_dialect tiff_dialect_shaped = {.name = "tifffile",
                                                 .describes_runs = true,
                                                 .keyed_tags = keyed_tags,
                                                 .id = "shaped",
                                                 .build_series = build_series,
                                                 .counts_page = counts_page,
                                                 .marks_image = marks_image,
                                                 .describes_stack = describes_stack,
                                                 .hidden_frames = hidden_frames,
                                                 .frames_label =
                                                     "the further frames of a stack that tifffile wrote",
                                                 .states_sample_order = true,
                                                 .pins_page = pins_page};
