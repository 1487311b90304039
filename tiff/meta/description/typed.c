/* Numbers and dates, in the forms that tags/ takes. */
#include <math.h>

#include "tiff/meta/date.h"
#include "tiff/meta/description/part.h"
#include "tiff/meta/tag_text/number_print.h"

static bool skip_digits(struct tiff_span *text)
{
    size_t count = tiff_span_count(*text, TIFF_DIGITS);
    *text = tiff_span_from(*text, count);
    return count > 0;
}

/* Such a number keeps its spelling, and so all of its digits. */
static bool is_plain_decimal(struct tiff_span text)
{
    tiff_span_skip(&text, "-");
    if ((!tiff_span_skip(&text, "0") && !skip_digits(&text)) ||
        (tiff_span_skip(&text, ".") && !skip_digits(&text)))
        return false;
    if (!tiff_span_skip(&text, "eE"))
        return text.size == 0;
    tiff_span_skip(&text, "+-");
    return skip_digits(&text) && text.size == 0;
}

static bool add_number(struct tiff_buffer *out, struct tiff_span text, double *number,
                       struct tiff_error *error)
{
    text = tiff_span_trim(text);
    struct tiff_typed typed = {
        .text = text, .type = TIFF_TYPE_DOUBLE, .type_is_stated = true, .old_count = 1, .old_value = NAN};
    TIFF_AUTO_VALUE value = {0};
    if (text.size > 0 && !tiff_value_parse(&typed, &value, error))
        return false;
    *number =
        value.bytes.size == sizeof(double) ? tiff_item_real(value.bytes.data, TIFF_TYPE_DOUBLE, false) : NAN;
    if (!isfinite(*number))
        return tiff_fail(error, EINVAL, "\"%.*s\" is not one finite number; give one, such as 0.25",
                         TIFF_QUOTE(text));
    if (is_plain_decimal(text))
        tiff_buffer_add(out, text.at, text.size);
    else if (*number == floor(*number) && fabs(*number) < 1e15)
        tiff_buffer_printf(out, "%.0f", *number);
    else
        tiff_number_add(out, value.bytes.data, TIFF_TYPE_DOUBLE, false);
    return true;
}

bool tiff_part_add_number(struct tiff_buffer *out, struct tiff_span text, struct tiff_error *error)
{
    double number;
    return add_number(out, text, &number, error);
}

static bool add_integer(struct tiff_buffer *out, struct tiff_span text, struct tiff_error *error)
{
    double number;
    if (!add_number(out, text, &number, error))
        return false;
    if (number != floor(number) || fabs(number) > UINT32_MAX)
        return tiff_fail(error, EINVAL, "this key takes a whole number of 32 bits; give one");
    out->size = 0;
    tiff_buffer_printf(out, "%.0f", number);
    return true;
}

static bool add_date(const struct tiff_part_editor *editor, struct tiff_buffer *out)
{
    struct tiff_scanner scanner = {.rest = tiff_span_trim(editor->change->text)};
    struct tiff_date date = {0};
    if (!tiff_date_scan(&scanner, &date, editor->error)) {
        tiff_error_append(editor->error, "; give a date such as 2024-03-01T10:00:00");
        return false;
    }
    if (date.warning)
        tiff_error_set(&editor->out->warning, EINVAL, "%s", date.warning);
    tiff_buffer_printf(out, "%04u-%02u-%02uT%02u:%02u:%02u%s%s%s", date.year, date.month, date.day, date.hour,
                       date.minute, date.second, *date.fraction ? "." : "", date.fraction, date.zone);
    return true;
}

bool tiff_part_add_typed(const struct tiff_part_editor *editor, struct tiff_buffer *out)
{
    const struct tiff_keyed_tag *tag = editor->part->tag;
    const char *name = editor->change->name;
    struct tiff_span text = editor->change->text;
    double number;
    if (tiff_list_has(tag->positive_numbers, name))
        return add_number(out, text, &number, editor->error) &&
               (number > 0 ||
                tiff_fail(editor->error, EINVAL,
                          "%s must be more than 0; give such a number, or remove the key", name));
    if (tiff_list_has(tag->numbers, name))
        return add_number(out, text, &number, editor->error);
    if (tiff_list_has(tag->integers, name))
        return add_integer(out, text, editor->error);
    if (tiff_list_has(tag->dates, name))
        return add_date(editor, out);
    tiff_buffer_add(out, text.at, text.size);
    return true;
}
