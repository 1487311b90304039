/* Hamamatsu's slides: classic TIFF with 64-bit pointers, whose high words follow each directory. */
#include "tiff/dialect/dialect.h"
#include "tiff/dialect/slide.h"
#include "tiff/meta/description/part.h"
#include "tiff/tags/table.h"

// clang-format off
static const struct tiff_tag tags[] = {
    TYPED(65324, OffsetHighBytes, LONG), TYPED(65325, ByteCountHighBytes, LONG), TYPED(65420, FileFormat, SHORT),
    TYPED(65421, Magnification, FLOAT), TYPED(65422, XOffsetFromSlideCenter, SLONG),
    TYPED(65423, YOffsetFromSlideCenter, SLONG), TYPED(65424, ZOffsetFromSlideCenter, SLONG),
    TYPED(65425, TissueIndex, LONG), TYPED(65426, McuStarts, LONG), NAME(65427, SlideLabel),
    TYPED(65428, AuthCode, LONG), TYPED(65432, McuStartsHighBytes, LONG), NAME(65434, Fluorescence),
    TYPED(65435, ExposureRatio, LONG), TYPED(65436, RedMultiplier, LONG), TYPED(65437, GreenMultiplier, LONG),
    TYPED(65438, BlueMultiplier, LONG), TYPED(65439, FocusPoints, SLONG), TYPED(65440, FocusPointRegions, SLONG),
    TYPED(65441, CaptureMode, LONG), NAME(65442, ScannerSerialNumber), TYPED(65444, JpegQuality, LONG),
    TYPED(65445, RefocusInterval, SLONG), TYPED(65446, FocusOffset, SLONG), NAME(65447, BlankLines),
    NAME(65448, FirmwareVersion), NAME(65449, Comments), NAME(65450, LabelObscured),
    TYPED(65451, Wavelength, FLOAT), TYPED(65453, LampAge, LONG), TYPED(65454, ExposureTime, LONG),
    TYPED(65455, FocusTime, LONG), TYPED(65456, ScanTime, LONG), TYPED(65457, WriteTime, LONG),
    TYPED(65458, FullyAutoFocus, LONG), NAME(65500, DefaultGamma),
};
// clang-format on

static const struct tiff_tag_table table = OWN_TAGS(tags);

static bool marks_image(const struct tiff_ifd *ifd, const char *description TIFF_UNUSED)
{
    return tiff_ifd_find(ifd, TIFF_TAG_NDPI_FORMAT) != NULL;
}

static void set_quirks(const struct tiff_head *head, struct tiff_quirks *quirks)
{
    quirks->own_tags = &table;
    enum { TAG_OFFSET_HIGH_BYTES = 65324, TAG_BYTE_COUNT_HIGH_BYTES = 65325 };
    enum { TAG_MCU_STARTS = 65426, TAG_MCU_STARTS_HIGH_BYTES = 65432 };
    quirks->restarts_tag = TAG_MCU_STARTS;
    quirks->high_restarts_tag = TAG_MCU_STARTS_HIGH_BYTES;
    quirks->high_offsets_tag = TAG_OFFSET_HIGH_BYTES;
    quirks->high_lengths_tag = TAG_BYTE_COUNT_HIGH_BYTES;
    quirks->passes_4_gib = quirks->wide_pointers;
    quirks->wrapped_offsets = !quirks->wide_pointers && tiff_head_is_past_4_gib(head);
}

/* The magnification is negative for the photograph of the whole slide, label included, and for the map of the
 * areas that were scanned. */
static void classify(const struct tiff_image *page, const char *description TIFF_UNUSED,
                     struct tiff_slide_page *out)
{
    enum { TAG_MAGNIFICATION = 65421, TAG_Z_OFFSET = 65424, MACRO = -1, MAP = -2 };
    double magnification, nanometres;
    if (!tiff_ifd_reals(page->ifd, TAG_MAGNIFICATION, 1, &magnification))
        magnification = 0;
    if (magnification == MACRO)
        out->role = TIFF_SERIES_MACRO;
    else if (magnification == MAP)
        *out = (struct tiff_slide_page){.role = TIFF_SERIES_MASK, .name = "Map"};
    else if (!(magnification > 0))
        out->unknown = true;
    else if (tiff_ifd_reals(page->ifd, TAG_Z_OFFSET, 1, &nanometres))
        out->depth = nanometres / 1000;
}

static const char *explain(const struct tiff_ifd *ifd TIFF_UNUSED, const struct tiff_entry *entry TIFF_UNUSED,
                           enum tiff_habit habit)
{
    return habit == TIFF_HABIT_ODD_OFFSET
               ? "Hamamatsu's scanners do not align directories and values to even offsets"
               : NULL;
}

static bool build_series(struct tiff_series_list *list, struct tiff_error *error)
{
    struct tiff_series *pyramid;
    return tiff_slide_build(list, classify, 'Z', &pyramid, error);
}

/* OpenSlide up to 4.0 ignores the high words, and takes the nearest offset before the directory. */
static bool is_guessed_right(uint64_t directory, uint64_t offset)
{
    return (directory <= UINT32_MAX && offset <= UINT32_MAX) ||
           (offset < directory && directory - offset <= UINT32_MAX);
}

static uint64_t misread_at(const struct tiff_ifd *ifd, uint64_t offset)
{
    uint64_t cost = 0;
    for (size_t i = 0; i < ifd->count; i++) {
        const struct tiff_entry *entry = &ifd->entries[i];
        cost += !entry->is_inline && !is_guessed_right(offset, entry->offset);
    }
    uint64_t strip = tiff_ifd_integer(ifd, TIFF_TAG_STRIP_OFFSETS, 0);
    return strip == 0 || is_guessed_right(offset, strip) ? cost : cost + TIFF_MAX_ENTRIES + 1;
}

enum { TAG_SCANNER_SETTINGS = 65449 };

static const struct tiff_keyed_tag keyed_tags[] = {
    {TAG_SCANNER_SETTINGS, &tiff_pairs_syntax, .pairs = TIFF_PAIRS_SECTIONS},
    {0},
};

const struct tiff_dialect tiff_dialect_ndpi = {
    .name = "NDPI",
    .fixes_pages = true,
    .keyed_tags = keyed_tags,
    .id = "ndpi",
    .marks_image = marks_image,
    .is_slide = true,
    .explain = explain,
    .build_series = build_series,
    .wide_pointers = true,
    .set_quirks = set_quirks,
    .misread_at = misread_at,
    .misread_warning =
        "saved past 4 GiB, where the file had room. OpenSlide up to 4.0 guesses the high words of "
        "an NDPI file's offsets, so it will misread this page's new values, or not open the slide "
        "if a tag was added; use a reader that takes them from the file, such as tifffile",
    .no_export =
        "this is a Hamamatsu NDPI file, which keeps the high halves of its offsets outside its directories",
    .no_segment_moves = "the tags of an NDPI slide point into its strips, so those cannot be replaced; "
                        "convert the slide to a plain TIFF, and edit that"};
