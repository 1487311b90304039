/* conformance.txt: each image against TIFF 6.0 Baseline (sections 2 to 8) and the classes of TIFF 5.0
 * (appendix G). A tag that has a default need not be there. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tiff/audit/audit.h"
#include "tiff/image/image.h"
#include "tiff/tags/tags.h"

enum { MAX_CHOICES = 8, MAX_SAMPLES = 64, PAGES_NAMED = 8 };

struct choices {
    unsigned count;
    uint16_t values[MAX_CHOICES];
};

// clang-format off
#define ONE_OF(...) {sizeof((uint16_t[]){__VA_ARGS__}) / sizeof(uint16_t), {__VA_ARGS__}}
// clang-format on

struct standard {
    const char *name;
    bool baseline; /* of 6.0, which allows extra samples, and no PlanarConfiguration 2 */
    uint16_t samples;
    struct choices photometric, bits, compression;
};

static const struct standard baseline_bilevel = {
    "TIFF 6.0 Baseline (bilevel)", true, 1, ONE_OF(0, 1), ONE_OF(1), ONE_OF(1, 2, 32773)};
static const struct standard baseline_grey = {
    "TIFF 6.0 Baseline (grayscale)", true, 1, ONE_OF(0, 1), ONE_OF(4, 8), ONE_OF(1, 32773)};
static const struct standard baseline_palette = {
    "TIFF 6.0 Baseline (palette)", true, 1, ONE_OF(3), ONE_OF(4, 8), ONE_OF(1, 32773)};
static const struct standard baseline_rgb = {"TIFF 6.0 Baseline (RGB)", true, 3, ONE_OF(2), ONE_OF(8),
                                             ONE_OF(1, 32773)};
static const struct standard baseline_mask = {
    "TIFF 6.0 Baseline (transparency mask)", true, 1, ONE_OF(4), ONE_OF(1), ONE_OF(1, 2, 32773)};
/* For an image of none of those types. */
static const struct standard baseline_other = {
    "TIFF 6.0 Baseline", true, 0, ONE_OF(0, 1, 2, 3, 4), ONE_OF(1, 4, 8), ONE_OF(1, 2, 32773)};

static const struct standard classes[] = {
    {"TIFF 5.0 Class B", false, 1, ONE_OF(0, 1), ONE_OF(1), ONE_OF(1, 2, 32773)},
    {"TIFF 5.0 Class G", false, 1, ONE_OF(0, 1), ONE_OF(4, 8), ONE_OF(1, 5)},
    {"TIFF 5.0 Class P", false, 1, ONE_OF(3), ONE_OF(1, 2, 3, 4, 5, 6, 7, 8), ONE_OF(1, 5)},
    {"TIFF 5.0 Class R", false, 3, ONE_OF(2), ONE_OF(8), ONE_OF(1, 5)},
};

enum {
    SHORT = 1U << TIFF_TYPE_SHORT,
    SHORT_OR_LONG = SHORT | 1U << TIFF_TYPE_LONG,
    RATIONAL = 1U << TIFF_TYPE_RATIONAL,
    NO_DEFAULT = -1,
};

struct check {
    const struct tiff_image *image;
    const struct tiff_ifd *ifd;
    const struct standard *standard;
    struct tiff_buffer *out;
    bool broken;
};

static void begin_violation(struct check *check)
{
    tiff_buffer_add_text(check->out, check->broken ? "    " : "broken\n    ");
    check->broken = true;
}

static TIFF_PRINTF(2, 3) void violation(struct check *check, const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    begin_violation(check);
    tiff_buffer_add_text(check->out, text);
    tiff_buffer_add_byte(check->out, '\n');
}

static const char *name_of(uint16_t code)
{
    return tiff_tag_find(TIFF_DIR_PAGE, code)->name;
}

/* The tag's entry, if it is there, readable, and of one of `types`. */
static const struct tiff_entry *check_field(struct check *check, uint16_t code, unsigned types, bool required)
{
    const struct tiff_entry *entry = tiff_ifd_find(check->ifd, code);
    if (!entry) {
        if (required)
            violation(check, "%s is required, and is missing", name_of(code));
        return NULL;
    }
    if (entry->state != TIFF_ENTRY_OK || entry->count == 0) {
        violation(check, "%s must have a value that can be read, and has none", name_of(code));
        return NULL;
    }
    if (!(types & tiff_type_bit(entry->type)))
        violation(check, "%s must be of type %s, and is %s", name_of(code),
                  types == SHORT      ? "SHORT"
                  : types == RATIONAL ? "RATIONAL"
                                      : "SHORT or LONG",
                  tiff_type_name(entry->type));
    return entry;
}

static bool check_value(struct check *check, uint16_t code, const struct choices *choices, uint64_t value)
{
    for (unsigned i = 0; i < choices->count; i++)
        if (choices->values[i] == value)
            return true;
    struct tiff_buffer *out = check->out;
    begin_violation(check);
    tiff_buffer_add_text(out, name_of(code));
    for (unsigned i = 0; i < choices->count; i++) {
        tiff_buffer_add_text(out, i == 0 ? " must be " : i + 1 < choices->count ? ", " : " or ");
        tiff_buffer_add_decimal(out, choices->values[i]);
    }
    tiff_buffer_add_text(out, ", and is ");
    tiff_buffer_add_decimal(out, value);
    const char *meaning = tiff_tag_value_name(TIFF_DIR_PAGE, code, value);
    if (meaning)
        tiff_buffer_printf(out, " (%s)", meaning);
    tiff_buffer_add_byte(out, '\n');
    return false;
}

/* Checks the first `count` values of a SHORT tag, or its default. */
static void check_choice(struct check *check, uint16_t code, struct choices choices, int fallback,
                         size_t count)
{
    const struct tiff_entry *entry = check_field(check, code, SHORT, fallback == NO_DEFAULT);
    uint64_t values[MAX_SAMPLES] = {fallback};
    count = entry ? tiff_min(tiff_min(count, entry->count), MAX_SAMPLES) : 1;
    if (entry ? !tiff_ifd_integers(check->ifd, code, count, values)
              : fallback == NO_DEFAULT || tiff_ifd_find(check->ifd, code))
        return;
    for (size_t i = 0; i < count; i++)
        if (!check_value(check, code, &choices, values[i]))
            return;
}

static void check_count(struct check *check, const struct tiff_entry *entry, uint64_t needed)
{
    if (entry && entry->count != needed)
        violation(check, "%s must have a count of %" PRIu64 ", and has %" PRIu64, name_of(entry->code),
                  needed, entry->count);
}

static void check_structure(struct check *check)
{
    const struct tiff_ifd *ifd = check->ifd;
    const struct tiff_dir *dir = check->image->dir;
    bool unsorted = false, odd = ifd->offset % 2 != 0;
    for (size_t i = 0; i < ifd->count; i++) {
        unsorted |= i > 0 && ifd->entries[i - 1].code >= ifd->entries[i].code;
        odd |= !ifd->entries[i].is_inline && ifd->entries[i].offset % 2 != 0;
    }
    if (dir->file->header.magic != TIFF_MAGIC_CLASSIC)
        violation(check, "the header's version must be 42, and is %u%s", dir->file->header.magic,
                  ifd->format.bigtiff ? " (BigTIFF)" : "");
    if (odd)
        violation(check, "the directory and its values must start at even offsets, and do not all");
    if (unsorted)
        violation(check, "the entries must ascend by tag, and do not");
    if (ifd->cut_short)
        violation(check, "the directory must end with a pointer or with 0, and the file ends first");
    if (dir->kind == TIFF_DIR_PAGE && !dir->link.from &&
        tiff_ifd_integer(ifd, TIFF_TAG_NEW_SUBFILE_TYPE, 0) & 1 && ifd->next != 0)
        violation(check, "the first of several images must be at full resolution, and is marked as reduced");
}

static void check_samples(struct check *check)
{
    const struct standard *standard = check->standard;
    uint64_t samples = tiff_ifd_integer(check->ifd, TIFF_TAG_SAMPLES_PER_PIXEL, 1);
    if (!standard->baseline || samples < standard->samples) {
        check_choice(check, TIFF_TAG_SAMPLES_PER_PIXEL, (struct choices){1, {standard->samples}}, 1, 1);
    } else {
        check_field(check, TIFF_TAG_SAMPLES_PER_PIXEL, SHORT, false);
        if (standard->samples > 0 && samples > standard->samples)
            check_count(check, check_field(check, TIFF_TAG_EXTRA_SAMPLES, SHORT, true),
                        samples - standard->samples);
    }
    check_choice(check, TIFF_TAG_BITS_PER_SAMPLE, standard->bits, 1, tiff_max(standard->samples, 1));
    check_count(check, tiff_ifd_find(check->ifd, TIFF_TAG_BITS_PER_SAMPLE), samples);
    check_choice(check, TIFF_TAG_SAMPLE_FORMAT, (struct choices)ONE_OF(1), 1, tiff_max(standard->samples, 1));
    if (samples > 1)
        check_choice(check, TIFF_TAG_PLANAR_CONFIGURATION,
                     (struct choices){standard->baseline ? 1 : 2, {1, 2}}, 1, 1);
}

static void check_colours(struct check *check)
{
    const struct standard *standard = check->standard;
    uint64_t bits = tiff_ifd_integer(check->ifd, TIFF_TAG_BITS_PER_SAMPLE, 1);
    check_choice(check, TIFF_TAG_PHOTOMETRIC, standard->photometric, NO_DEFAULT, 1);
    if (standard->photometric.values[0] == TIFF_PHOTOMETRIC_PALETTE) {
        const struct tiff_entry *map = check_field(check, TIFF_TAG_COLOR_MAP, SHORT, true);
        if (bits <= 16)
            check_count(check, map, UINT64_C(3) << bits);
    } else if (standard == &baseline_rgb && tiff_ifd_find(check->ifd, TIFF_TAG_COLOR_MAP)) {
        violation(check, "an RGB image must have no ColorMap, and has one");
    }
}

static void check_storage(struct check *check)
{
    check_choice(check, TIFF_TAG_COMPRESSION, check->standard->compression, 1, 1);
    if (check->standard->baseline)
        check_choice(check, TIFF_TAG_FILL_ORDER, (struct choices)ONE_OF(1), 1, 1);
    if (tiff_ifd_find(check->ifd, TIFF_TAG_TILE_WIDTH)) {
        violation(check, "the image must be stored in strips, and is in tiles");
        return;
    }
    if (check_field(check, TIFF_TAG_ROWS_PER_STRIP, SHORT_OR_LONG, false) &&
        tiff_ifd_integer(check->ifd, TIFF_TAG_ROWS_PER_STRIP, 1) == 0)
        violation(check, "RowsPerStrip must be 1 or more, and is 0");
    static const uint16_t lists[] = {TIFF_TAG_STRIP_OFFSETS, TIFF_TAG_STRIP_BYTE_COUNTS};
    for (size_t i = 0; i < TIFF_LENGTH(lists); i++) {
        const struct tiff_entry *entry = check_field(check, lists[i], SHORT_OR_LONG, true);
        if (check->image->has_layout)
            check_count(check, entry, check->image->layout.segment_count);
    }
}

static void check_standard(const struct tiff_image *image, const struct standard *standard,
                           struct tiff_buffer *out)
{
    struct check check = {image, image->ifd, standard, out, false};
    tiff_buffer_add_text(out, "  ");
    tiff_buffer_add_text(out, standard->name);
    tiff_buffer_add_text(out, ": ");
    check_structure(&check);
    check_count(&check, check_field(&check, TIFF_TAG_IMAGE_WIDTH, SHORT_OR_LONG, true), 1);
    check_count(&check, check_field(&check, TIFF_TAG_IMAGE_LENGTH, SHORT_OR_LONG, true), 1);
    check_colours(&check);
    check_samples(&check);
    check_storage(&check);
    check_count(&check, check_field(&check, TIFF_TAG_X_RESOLUTION, RATIONAL, true), 1);
    check_count(&check, check_field(&check, TIFF_TAG_Y_RESOLUTION, RATIONAL, true), 1);
    check_choice(&check, TIFF_TAG_RESOLUTION_UNIT, (struct choices)ONE_OF(1, 2, 3), 2, 1);
    if (!check.broken)
        tiff_buffer_add_text(out, "met\n");
}

static const struct standard *baseline_for(const struct tiff_ifd *ifd)
{
    switch (tiff_ifd_integer(ifd, TIFF_TAG_PHOTOMETRIC, UINT64_MAX)) {
    case TIFF_PHOTOMETRIC_WHITE_IS_ZERO:
    case TIFF_PHOTOMETRIC_BLACK_IS_ZERO:
        return tiff_ifd_integer(ifd, TIFF_TAG_BITS_PER_SAMPLE, 1) == 1 ? &baseline_bilevel : &baseline_grey;
    case TIFF_PHOTOMETRIC_PALETTE:
        return &baseline_palette;
    case TIFF_PHOTOMETRIC_RGB:
        return &baseline_rgb;
    case TIFF_PHOTOMETRIC_MASK:
        return &baseline_mask;
    default:
        return &baseline_other;
    }
}

/* Consecutive pages that have the same verdicts are shown together. */
struct report {
    struct tiff_buffer *out;
    struct tiff_buffer verdicts, latest;
    const struct tiff_dir *first;
    uint32_t count;
};

static void end_run(struct report *report)
{
    if (report->count == 0)
        return;
    char path[TIFF_PATH_SIZE];
    uint32_t number = report->first->name;
    tiff_buffer_printf(report->out, "%s%s", report->out->size > 0 ? "\n" : "",
                       tiff_dir_path(report->first, path));
    if (report->count > PAGES_NAMED)
        tiff_buffer_printf(report->out, " to ifd/%" PRIu32, number + report->count - 1);
    else
        for (uint32_t i = 1; i < report->count; i++)
            tiff_buffer_printf(report->out, ", ifd/%" PRIu32, number + i);
    tiff_buffer_add_byte(report->out, '\n');
    tiff_buffer_add(report->out, report->verdicts.data, report->verdicts.size);
}

static bool continues_run(const struct report *report, const struct tiff_dir *dir)
{
    return report->count > 0 && dir->kind == TIFF_DIR_PAGE && report->first->kind == TIFF_DIR_PAGE &&
           dir->name == report->first->name + report->count && report->latest.size == report->verdicts.size &&
           memcmp(report->latest.data, report->verdicts.data, report->latest.size) == 0;
}

static bool check_directory(struct tiff_dir *dir, void *context, struct tiff_error *error)
{
    struct report *report = context;
    if (dir->kind < TIFF_NAMED_CHILDREN)
        return true;
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    if (!image)
        return false;
    report->latest.size = 0;
    check_standard(image, baseline_for(image->ifd), &report->latest);
    for (size_t i = 0; i < TIFF_LENGTH(classes); i++)
        check_standard(image, &classes[i], &report->latest);
    if (!tiff_buffer_check(&report->latest, error))
        return false;
    if (continues_run(report, dir)) {
        report->count++;
        return true;
    }
    end_run(report);
    *report = (struct report){report->out, report->latest, report->verdicts, dir, 1};
    return true;
}

bool tiff_conformance(struct tiff_file *file, struct tiff_buffer *out, struct tiff_error *error)
{
    struct report report = {.out = out};
    bool ok = tiff_tree_walk(file, check_directory, &report, error);
    end_run(&report);
    if (report.count == 0)
        tiff_buffer_add_text(out,
                             "No image can be reached, and TIFF 6.0 Baseline and every class require one.\n");
    tiff_buffer_free(&report.verdicts);
    tiff_buffer_free(&report.latest);
    return ok && tiff_buffer_check(out, error);
}
