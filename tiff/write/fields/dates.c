/* fields/created and fields/modified. */
#include <stdio.h>

#include "tiff/write/fields/field.h"

enum { DATE_TAG, ZONE_TAG, FRACTION_TAG };
enum { DAY_SIZE = sizeof "2024-03-01" - 1, MOMENT_SIZE = sizeof "2024-03-01T10:00:00" - 1 };

static bool scan_date(struct tiff_span text, struct tiff_date *date)
{
    struct tiff_error ignored;
    return tiff_date_scan(&(struct tiff_scanner){tiff_span_trim(text), false}, date, &ignored) &&
           !date->warning;
}

/* What is not a date is shown as it is, except for the zeros and blanks that stand for an unknown one. */
static void convert_date(struct tiff_span text, struct tiff_buffer *out)
{
    struct tiff_date date;
    char printed[TIFF_ISO_DATE_SIZE];
    if (scan_date(text, &date))
        tiff_buffer_add_text(out, tiff_date_print(&date, printed));
    else if (tiff_span_count(text, "0:-T" TIFF_SPACES) < text.size)
        tiff_buffer_add(out, text.at, text.size);
}

static bool read_tags(const struct field *field, const struct field_page *page,
                      const struct tiff_image *image, struct field_copies *out, struct tiff_error *error)
{
    if (!image || !field_entry_is_copy(image, tiff_ifd_find(image->ifd, field->tags[DATE_TAG])))
        return true;
    TIFF_AUTO_BUFFER stored = {0};
    TIFF_AUTO_BUFFER zone = {0};
    TIFF_AUTO_BUFFER fraction = {0};
    if (!field_tag_text(image, field->tags[DATE_TAG], &stored, error) ||
        !field_tag_text(page->exif, field->tags[ZONE_TAG], &zone, error) ||
        !field_tag_text(page->exif, field->tags[FRACTION_TAG], &fraction, error))
        return false;
    TIFF_AUTO_BUFFER text = {0};
    struct tiff_date date;
    char printed[TIFF_ISO_DATE_SIZE], name[TIFF_TAG_NAME_SIZE];
    if (scan_date(tiff_span_of(&stored), &date)) {
        struct tiff_span digits = tiff_span_trim(tiff_span_of(&fraction));
        if (digits.size > 0 && tiff_span_count(digits, TIFF_DIGITS) == digits.size)
            snprintf(date.fraction, sizeof date.fraction, "%.*s", TIFF_QUOTE(digits));
        tiff_zone_scan(&(struct tiff_scanner){tiff_span_of(&zone), false}, date.zone);
        tiff_buffer_add_text(&text, tiff_date_print(&date, printed));
    } else {
        convert_date(tiff_span_of(&stored), &text);
    }
    field_copies_add(out, image == page->exif ? "exif/tags/" : "tags/",
                     tiff_tag_name(image->dir->kind, field->tags[DATE_TAG], 0, name), tiff_span_of(&text));
    return tiff_buffer_check(&text, error);
}

/* IPTC has zeros for a day or a month that is not known. */
static void convert_iptc(struct tiff_span day, struct tiff_span time, struct tiff_buffer *out)
{
    if (day.size == 8 && tiff_span_count(day, TIFF_DIGITS) == 8 && tiff_digits_value(day) % 100 == 0) {
        if (tiff_digits_value(day) > 0)
            tiff_buffer_printf(out, "%.4s", day.at);
        if (tiff_digits_value(day) % 10000 > 0)
            tiff_buffer_printf(out, "-%.2s", day.at + 4);
        return;
    }
    char moment[2 * TIFF_ISO_DATE_SIZE];
    struct tiff_date date;
    snprintf(moment, sizeof moment, "%.*sT%.*s", TIFF_QUOTE(day), TIFF_QUOTE(time));
    convert_date(scan_date(tiff_span_of_text(moment), &date) ? tiff_span_of_text(moment) : day, out);
}

/* TIFF/EP and DNG keep DateTimeOriginal on the page, and some writers repeat DateTime in Exif. */
static bool read_dates(const struct field *field, const struct field_page *page, struct field_copies *out,
                       struct tiff_error *error)
{
    bool is_exif = field->tags[DATE_TAG] != TIFF_TAG_DATE_TIME;
    if (!read_tags(field, page, is_exif ? page->exif : page->image, out, error) ||
        !read_tags(field, page, is_exif ? page->image : page->exif, out, error))
        return false;
    field_read_xmp(field, page, convert_date, out);
    for (size_t place = 0; place < FIELD_PLACES && field->iptc[0]; place++) {
        const struct tiff_properties *iptc = page->iptc[place];
        if (!tiff_properties_child(iptc, 0, field->iptc[0]))
            continue;
        TIFF_AUTO_BUFFER text = {0};
        convert_iptc(field_property_text(iptc, field->iptc[0]), field_property_text(iptc, field->iptc[1]),
                     &text);
        field_copies_add(out, FIELD_IPTC_PLACES[place], field->iptc[0], tiff_span_of(&text));
        out->texts.failed |= text.failed;
    }
    return true;
}

/* A copy may lack the time, the fraction or the zone. */
static bool dates_agree(struct tiff_span a, struct tiff_span b)
{
    size_t shared = tiff_min(tiff_min(a.size, b.size), MOMENT_SIZE);
    struct tiff_date first, second;
    return (shared > 0 || a.size == b.size) && memcmp(a.at, b.at, shared) == 0 &&
           !(scan_date(a, &first) && scan_date(b, &second) && first.zone[0] && second.zone[0] &&
             strcmp(first.zone, second.zone) != 0);
}

static bool parse_date(const struct field *field TIFF_UNUSED, const struct field_page *page TIFF_UNUSED,
                       struct tiff_span typed, struct field_value *out, struct tiff_error *error)
{
    char printed[TIFF_ISO_DATE_SIZE];
    if (!tiff_date_scan(&(struct tiff_scanner){tiff_span_trim(typed), false}, &out->date, error)) {
        tiff_error_append(error, "; write it as 2024-03-01T10:00:00+02:00");
        return false;
    }
    if (out->date.warning)
        tiff_error_set(&out->warning, EINVAL, "%s", out->date.warning);
    tiff_buffer_add_text(&out->text, tiff_date_print(&out->date, printed));
    return true;
}

/* The rules for tags store a zone and a fraction. Those of the old date must not stay with the new one. */
static bool save_in_tags(const struct field *field, const struct field_page *page, struct field_value *value,
                         bool is_new, struct tiff_error *error)
{
    uint16_t code = field->tags[DATE_TAG];
    struct tiff_dir *exif = page->exif ? page->exif->dir : NULL;
    bool is_exif = code != TIFF_TAG_DATE_TIME;
    if (is_new && is_exif && !field_make_child(page, TIFF_DIR_EXIF, &exif, error))
        return false;
    struct field_change on_page = {.text = tiff_span_of(&value->text), .create = is_new && !is_exif};
    struct field_change in_exif = {.text = on_page.text, .create = is_new && is_exif},
                        removal = {.remove = true};
    return field_change_tag(page, page->image->dir, code, on_page, error) &&
           (!exif ||
            (field_change_tag(page, exif, code, in_exif, error) &&
             (value->date.zone[0] || field_change_tag(page, exif, field->tags[ZONE_TAG], removal, error)) &&
             (value->date.fraction[0] ||
              field_change_tag(page, exif, field->tags[FRACTION_TAG], removal, error))));
}

static bool save_dates(const struct field *field, const struct field_page *page, struct field_value *value,
                       bool is_new, struct tiff_error *error)
{
    struct tiff_span text = tiff_span_of(&value->text);
    const struct field_change xmp[] = {{field->xmp[0], .text = text}, {field->xmp[1], .text = text}};
    if (!field_change_xmp(page, xmp, TIFF_LENGTH(xmp), error))
        return false;
    if (field_has_iptc(page, field->iptc[0])) {
        struct field_change day = {field->iptc[0], .text = tiff_span_head(text, DAY_SIZE)};
        struct field_change time = {field->iptc[1], tiff_span_from(text, DAY_SIZE + value->date.has_time),
                                    .remove = !value->date.has_time};
        if (!field_change_iptc(page, day, error) || !field_change_iptc(page, time, error))
            return false;
    }
    return save_in_tags(field, page, value, is_new, error);
}

const struct field_kind field_date = {read_dates, dates_agree, parse_date, save_dates, field_remove_all};
