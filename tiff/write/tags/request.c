/* Validates a request: parses it, compares it with the current value, and checks it against the rules. */
#include <math.h>

#include "tiff/write/tags/batch.h"
#include "tiff/write/tags/contents.h"
#include "tiff/write/tags/rules.h"

uint16_t tiff_tag_batch_type(const struct tiff_tag_batch *batch, uint16_t code, uint16_t repeat)
{
    const struct tiff_entry *entry = tiff_ifd_find_repeat(batch->image->ifd, code, repeat);
    if (entry && entry->state != TIFF_ENTRY_UNKNOWN_TYPE)
        return entry->type;
    uint16_t old_type = tiff_edit_old_type(batch->edit, batch->image->dir, code);
    return old_type ? old_type : tiff_dir_tag_type(batch->image->dir, code);
}

static bool same_but_for_line_ends(const char *text, const char *shown, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (text[i] != shown[i] && !(text[i] == ' ' && shown[i] == '\n'))
            return false;
    return true;
}

/* Compares `text` with the first `size` bytes of a view. `loosely`: a space stands for a line end. */
static bool compare_with_view(struct tiff_span text, struct tiff_view *view, uint64_t size, bool loosely,
                              enum tiff_text_match *match, struct tiff_error *error)
{
    *match = TIFF_MATCH_NONE;
    if (text.size > size)
        return true;
    char shown[16 << 10];
    for (size_t at = 0; at < text.size; at += sizeof shown) {
        size_t part = tiff_min(text.size - at, sizeof shown);
        if (!tiff_view_read(view, at, shown, part, error))
            return false;
        if (loosely ? !same_but_for_line_ends(text.at + at, shown, part)
                    : memcmp(text.at + at, shown, part) != 0)
            return true;
    }
    *match = text.size == size ? TIFF_MATCH_WHOLE : TIFF_MATCH_PREFIX;
    return true;
}

bool tiff_compare_with_tag(struct tiff_span text, const struct tiff_image *image,
                           const struct tiff_entry *entry, bool as_file, enum tiff_text_match *match,
                           struct tiff_error *error)
{
    enum tiff_form form = tiff_entry_form(image, entry);
    struct tiff_entry start = *entry;
    if (tiff_form_is_numeric(form)) {
        /* Each number takes at least two characters, so later numbers cannot matter. */
        start.count = tiff_min(entry->count, text.size / 2 + 2);
        start.size = start.count * tiff_type_size(entry->type);
    }
    TIFF_AUTO_VIEW *view = tiff_tag_open(image, &start, error);
    return view && compare_with_view(text, view, view->size - (!as_file && form != TIFF_FORM_BYTES),
                                     !as_file && tiff_form_is_numeric(form), match, error);
}

/* One request while it is being validated. */
struct check {
    const struct tiff_tag_batch *batch;
    const struct tiff_request *request;
    const struct tiff_image *image;
    const struct tiff_tag *tag;
    const struct tiff_entry *readable; /* the present entry, where it has a value of `type` */
    uint16_t type;
    struct tiff_validated_change validated;
};

static bool is_unchanged(const struct check *check, enum tiff_text_match match)
{
    return match == TIFF_MATCH_WHOLE || (match == TIFF_MATCH_PREFIX && check->request->open_ended);
}

/* Runs before parsing, since the current value may be one that the parser would refuse. */
static bool keep_if_same_text(struct check *check, struct tiff_error *error)
{
    if (!check->readable)
        return true;
    bool numeric = tiff_form_is_numeric(tiff_form_of(check->tag, check->type));
    struct tiff_span text = numeric ? tiff_span_trim(check->request->text) : check->request->text;
    enum tiff_text_match match;
    if (!tiff_compare_with_tag(text, check->image, check->readable, false, &match, error))
        return false;
    check->validated.keep = is_unchanged(check, match);
    return true;
}

static bool keep_if_same_bytes(struct check *check, struct tiff_error *error)
{
    const struct tiff_entry *entry = check->readable;
    if (!entry || entry->type != check->validated.value.type)
        return true;
    TIFF_AUTO_VIEW *view = tiff_view_of_extent(check->image->ifd->source,
                                               (struct tiff_extent){entry->offset, entry->size}, error);
    enum tiff_text_match match;
    if (!view || !compare_with_view(tiff_span_of(&check->validated.value.bytes), view, view->size, false,
                                    &match, error))
        return false;
    check->validated.keep = is_unchanged(check, match);
    return true;
}

static bool check_stated_type(const struct check *check, struct tiff_error *error)
{
    unsigned type = check->request->type;
    if (type == 0 || check->readable)
        return true;
    if (tiff_type_needs_bigtiff(type) && !check->image->ifd->format.bigtiff)
        return tiff_fail(error, EINVAL, "only a BigTIFF has the type %s; choose another",
                         tiff_type_name(type));
    if (!check->tag || check->tag->types & tiff_type_bit(type) || tiff_tag_batch_repairs(check->batch))
        return true;
    return tiff_fail(error, EINVAL,
                     "its specification does not allow the type %s; use %s, or mount with -o rw,repair",
                     tiff_type_name(type), tiff_type_name(check->tag->type));
}

/* The unit that the tag will be in. Until the save's last line is known, any will do to check the text. */
static uint64_t unit_of(const struct check *check)
{
    enum { INCH = 2 };
    if (!check->tag || !check->tag->unit_tag || !check->batch->knows_units)
        return INCH;
    const struct tiff_validated_change *unit = tiff_tag_batch_find(check->batch, check->tag->unit_tag);
    if (!unit || unit->keep)
        return tiff_ifd_integer(check->image->ifd, check->tag->unit_tag, INCH);
    if (unit->remove || unit->value.bytes.size == 0)
        return INCH;
    return tiff_item_integer(unit->value.bytes.data, unit->value.type, check->image->ifd->format.big_endian);
}

/* libtiff refuses a file that has not one of these for each sample. */
static bool repeat_for_each_sample(struct check *check, struct tiff_error *error)
{
    struct tiff_buffer *bytes = &check->validated.value.bytes;
    size_t size = tiff_type_size(check->validated.value.type);
    uint64_t count = tiff_rules_repeat_count(check->image, check->request->code);
    if (count < 2 || bytes->size != size || check->request->open_ended ||
        tiff_tag_batch_repairs(check->batch))
        return true;
    uint8_t item[8];
    memcpy(item, bytes->data, size);
    while (--count > 0)
        tiff_buffer_add(bytes, item, size);
    return tiff_buffer_check(bytes, error);
}

static bool parse_text(struct check *check, struct tiff_error *error)
{
    const struct tiff_request *request = check->request;
    struct tiff_typed typed = {.text = request->text,
                               .tag = check->tag,
                               .format = check->image->ifd->format,
                               .type = check->type,
                               .type_is_stated = request->type != 0,
                               .old_count = check->readable ? check->readable->count : 0,
                               .old_value = NAN,
                               .unit = unit_of(check),
                               .open_ended = request->open_ended,
                               .literal = tiff_tag_batch_repairs(check->batch)};
    if (typed.old_count > 0 &&
        !tiff_entry_reals(check->image->ifd, check->readable, 0, 1, &typed.old_value, NULL))
        typed.old_value = NAN;
    struct tiff_value *value = &check->validated.value;
    if (!check_stated_type(check, error) || !tiff_value_parse(&typed, value, error))
        return false;
    check->validated.awaits_unit = value->uses_unit && !check->batch->knows_units;
    check->validated.keep = value->is_unchanged || check->validated.awaits_unit;
    if (!check->validated.awaits_unit)
        return repeat_for_each_sample(check, error);
    value->bytes.size = 0;
    tiff_buffer_add(&value->bytes, request->text.at, request->text.size);
    return tiff_buffer_check(&value->bytes, error);
}

static bool take_bytes(struct check *check, struct tiff_error *error)
{
    struct tiff_span bytes = check->request->text;
    unsigned item_size = tiff_type_size(check->type);
    if (bytes.size % item_size != 0 && !check->request->open_ended)
        return tiff_fail(error, EINVAL, "%zu bytes is not a whole number of %s values; give a multiple of %u",
                         bytes.size, tiff_type_name(check->type), item_size);
    check->validated.value.type = check->type;
    tiff_buffer_add(&check->validated.value.bytes, bytes.at, bytes.size);
    return tiff_buffer_check(&check->validated.value.bytes, error);
}

struct tiff_change tiff_change_of(struct tiff_validated_change *validated)
{
    struct tiff_change change = {
        validated->code, validated->repeat, validated->remove, validated->value.type, 0, NULL};
    if (!validated->remove) {
        change.count = validated->value.bytes.size / tiff_type_size(change.type);
        change.bytes = (const uint8_t *)tiff_buffer_text(&validated->value.bytes);
    }
    return change;
}

static bool check_protection(const struct check *check, struct tiff_error *error)
{
    struct tiff_change change = {.code = check->validated.code,
                                 .repeat = check->validated.repeat,
                                 .remove = check->validated.remove,
                                 .type = check->type};
    return tiff_tag_batch_repairs(check->batch) || tiff_rules_check_protection(check->image, &change, error);
}

/* `printf 4 > ImageWidth`: the number is unfinished, but its digits already differ from the current value. */
static bool differs_already(const struct check *check)
{
    struct tiff_span text = tiff_span_trim(check->request->text);
    return check->request->kind == TIFF_REQUEST_TEXT && check->request->open_ended &&
           tiff_type_is_integer(check->type) && text.size > 0 && text.at[0] != '0' &&
           tiff_span_count(text, TIFF_DIGITS) == text.size;
}

static bool validate_value(struct check *check, struct tiff_error *error)
{
    bool is_text = check->request->kind == TIFF_REQUEST_TEXT;
    if (is_text && !keep_if_same_text(check, error))
        return false;
    if (check->validated.keep)
        return true;
    if (!(is_text ? parse_text : take_bytes)(check, error)) {
        (void)check_protection(check, error); /* if it is also protected, say that instead */
        return false;
    }
    if (!check->validated.keep && !differs_already(check) && !keep_if_same_bytes(check, error))
        return false;
    if (check->validated.keep)
        return true;
    if (!check_protection(check, error))
        return false;
    if (check->validated.value.bytes.size > TIFF_MAX_VALUE_SIZE)
        return tiff_fail(error, EFBIG,
                         "a value that is written may have at most 256 MiB; keep it in a file of its own");
    struct tiff_change change = tiff_change_of(&check->validated);
    const struct tiff_request *request = check->request;
    return tiff_tag_batch_repairs(check->batch) ||
           (tiff_rules_check_value(check->image, &change, request->open_ended, error) &&
            (!is_text ||
             tiff_contents_check(check->image, &change, request->open_ended, request->may_continue, error)));
}

static bool validate(struct check *check, const struct tiff_entry *entry, struct tiff_error *error)
{
    const struct tiff_request *request = check->request;
    if (request->kind == TIFF_REQUEST_REMOVE) {
        check->validated.value.type = entry ? entry->type : 0;
        return check_protection(check, error);
    }
    if (request->kind == TIFF_REQUEST_KEEP) {
        if (entry && request->type != 0 && request->type != entry->type)
            return tiff_fail(
                error, EINVAL,
                "<...> keeps both the value and the type; write out the values to change the type");
        check->validated.value.warning =
            entry ? NULL : "there is no such tag for <...> to keep; a text like that needs quotes";
        return true;
    }
    if (!entry && request->repeat > 0)
        return tiff_fail(error, EINVAL,
                         "a directory may have a tag only once; leave out the number after its name");
    return validate_value(check, error);
}

bool tiff_tag_batch_add(struct tiff_tag_batch *batch, const struct tiff_request *request,
                        struct tiff_error *error)
{
    const struct tiff_image *image = batch->image;
    const struct tiff_entry *entry = tiff_ifd_find_repeat(image->ifd, request->code, request->repeat);
    struct check check = {.batch = batch,
                          .request = request,
                          .image = image,
                          .tag = tiff_dir_tag_find(image->dir, request->code),
                          .type = request->type ? request->type
                                                : tiff_tag_batch_type(batch, request->code, request->repeat),
                          .validated = {.code = request->code,
                                        .repeat = request->repeat,
                                        .order = batch->count,
                                        .is_raw = request->is_raw || request->kind == TIFF_REQUEST_BYTES,
                                        .may_continue = request->may_continue,
                                        .stated_type = request->type,
                                        .keep = request->kind == TIFF_REQUEST_KEEP,
                                        .remove = request->kind == TIFF_REQUEST_REMOVE}};
    if (entry && entry->state == TIFF_ENTRY_OK && entry->type == check.type)
        check.readable = entry;
    if (validate(&check, entry, error) &&
        tiff_reserve(&batch->changes, &batch->capacity, batch->count + 1, sizeof *batch->changes, error)) {
        if (!check.validated.value.warning)
            check.validated.value.warning = request->warning;
        batch->changes[batch->count++] = check.validated;
        return true;
    }
    tiff_value_free(&check.validated.value);
    char name[TIFF_TAG_NAME_SIZE];
    tiff_error_prepend(error, "%s: ", tiff_dir_tag_name(image->dir, request->code, request->repeat, name));
    return false;
}
