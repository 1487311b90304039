#include "tiff/dialect/stack.h"

#include <math.h>
#include <stdio.h>

#include "tiff/base/interrupt.h"
#include "tiff/dialect/frame_stack.h"
#include "tiff/meta/scanner.h"

enum { MAX_DESCRIPTION = 256 << 20 };

bool tiff_stack_pages_read(struct tiff_file *file, struct tiff_stack_pages *pages, struct tiff_error *error)
{
    const tiff_dir_list *all = tiff_tree_pages(file, error);
    for (size_t i = 0; all && i < all->count; i++)
        if (!all->items[i]->removed && !tiff_vector_add(pages, all->items[i], error))
            return false;
    return all && (pages->count == 0 || (pages->first = tiff_image_load(pages->items[0], error)));
}

void tiff_stack_pages_free(struct tiff_stack_pages *pages)
{
    tiff_image_release(pages->first);
    free(pages->items);
}

bool tiff_stack_put_pages(struct tiff_series *series, uint64_t first, struct tiff_dir *const *dirs,
                          size_t count, struct tiff_error *error)
{
    for (size_t i = 0; i < count; i++) {
        TIFF_AUTO_IMAGE *page = tiff_may_continue(error) ? tiff_image_load(dirs[i], error) : NULL;
        if (!page || !tiff_series_put(series, series->levels.count - 1, tiff_add(first, i), page, 1, error))
            return false;
    }
    return true;
}

uint64_t tiff_stack_frames_held(struct tiff_image *page)
{
    struct tiff_frame_stack stack;
    if (!tiff_frame_stack_find(page, &stack))
        return 1;
    return stack.frame_size ? tiff_min(stack.frames, tiff_max(stack.room / stack.frame_size, 1)) : 0;
}

bool tiff_stack_read_description(const struct tiff_ifd *ifd, struct tiff_buffer *out,
                                 struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find(ifd, TIFF_TAG_IMAGE_DESCRIPTION);
    if (entry && entry->state == TIFF_ENTRY_OK && entry->size <= MAX_DESCRIPTION &&
        !tiff_entry_read(ifd, entry, out, error))
        return false;
    out->size = strlen(tiff_buffer_text(out));
    return tiff_buffer_check(out, error);
}

bool tiff_stack_unparsed(struct tiff_series_list *list, struct tiff_dir *page, const struct tiff_error *cause,
                         struct tiff_error *error)
{
    if (cause->code == ENOMEM || cause->code == EINTR)
        return tiff_fail_as(error, cause);
    return cause->code == ENOTSUP ||
           tiff_series_mismatch(list, page, error, "the %s metadata cannot be read: %s", list->dialect,
                                cause->message);
}

uint64_t tiff_stack_count(struct tiff_span text)
{
    text = tiff_span_trim(text);
    return tiff_span_count(text, TIFF_DIGITS) == text.size ? tiff_digits_value(text) : 0;
}

double tiff_stack_real(struct tiff_span text)
{
    char copy[64] = "", *end;
    text = tiff_span_trim(text);
    if (text.size < sizeof copy)
        memcpy(copy, text.at, text.size);
    double value = strtod(copy, &end);
    return *end == 0 && isfinite(value) ? value : 0;
}

struct unit {
    const char *name, *spellings; /* each spelling has a bar on both sides */
    double size;
};

/* ImageJ writes the micro sign in Latin-1, or as an escape. */
static const struct unit lengths[] = {
    {"micrometer", "|um|\xC2\xB5m|\xCE\xBCm|\xB5m|\\u00B5m|micron|microns|Microns|micrometer|", 1e-6},
    {"nanometer", "|nm|nanometer|", 1e-9},
    {"millimeter", "|mm|millimeter|", 1e-3},
    {"centimeter", "|cm|centimeter|", 1e-2},
    {"meter", "|m|meter|", 1},
    {"kilometer", "|km|", 1e3},
    {"picometer", "|pm|", 1e-12},
    {"angstrom", "|\xC3\x85|\xE2\x84\xAB|\xC5|\\u00C5|\\u212B|angstrom|", 1e-10},
    {"inch", "|in|inch|inches|", 0.0254},
    {NULL, NULL, 0},
};

static const struct unit times[] = {
    {"second", "|s|sec|second|seconds|", 1},
    {"millisecond", "|ms|msec|", 1e-3},
    {"microsecond", "|us|\xC2\xB5s|\\u00B5s|", 1e-6},
    {"nanosecond", "|ns|", 1e-9},
    {"minute", "|min|minute|minutes|", 60},
    {"hour", "|h|hr|hour|hours|", 3600},
    {"day", "|d|day|days|", 86400},
    {NULL, NULL, 0},
};

static const struct unit *find_unit(const struct unit *units, struct tiff_span spelling)
{
    char word[32];
    if (spelling.size + 3 > sizeof word)
        return NULL;
    snprintf(word, sizeof word, "|%.*s|", (int)spelling.size, spelling.at);
    while (units->name && !strstr(units->spellings, word))
        units++;
    return units->name ? units : NULL;
}

void tiff_stack_set_length(struct tiff_series *series, char axis, double length, struct tiff_span unit)
{
    const struct unit *from = find_unit(lengths, unit), *to = lengths;
    if (!from || !(length > 0))
        return;
    if (!series->pixel_size.unit)
        series->pixel_size.unit = from->name;
    while (to->name && strcmp(to->name, series->pixel_size.unit) != 0)
        to++;
    double *side = axis == 'X'   ? &series->pixel_size.x
                   : axis == 'Y' ? &series->pixel_size.y
                                 : &series->pixel_size.z;
    if (to->name)
        *side = from == to ? length : length * from->size / to->size;
}

void tiff_stack_set_time_step(struct tiff_series *series, double step, struct tiff_span unit)
{
    const struct unit *from = find_unit(times, unit);
    series->time_step = from ? step * from->size : 0;
}
