/* Checks a directory's entries against the specification, and looks for data hidden in them. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "tiff/audit/context.h"
#include "tiff/base/bytes.h"
#include "tiff/tags/tags.h"

enum { TAG_INK_NAMES = 333, TEXT_STEP = 4096 };

struct check {
    struct tiff_audit_context *ctx;
    const struct tiff_dir *dir;
    const struct tiff_ifd *ifd;
    const struct tiff_entry *entry;
    const struct tiff_tag *tag; /* NULL if it is unknown */
};

/* An entry's site and name, built only when there is a finding. */
struct subject {
    struct tiff_site site;
    char name[TIFF_TAG_NAME_SIZE + TIFF_PATH_SIZE + 8]; /* "Artist in ifd/0" */
};

static struct subject subject_of(const struct check *check, uint64_t offset)
{
    const struct tiff_entry *entry = check->entry;
    char tag[TIFF_TAG_NAME_SIZE], path[TIFF_PATH_SIZE];
    struct subject subject = {.site = tiff_site_of_entry(check->dir, entry, offset, tag)};
    snprintf(subject.name, sizeof subject.name, "%s in %s", tag, tiff_dir_path(check->dir, path));
    return subject;
}

/* The first argument after the format is the entry's name. A harmless type or count is a habit. */
#define report(check, severity, code, offset, format, ...)                                                   \
    do {                                                                                                     \
        struct subject subject = subject_of(check, offset);                                                  \
        if ((severity) == TIFF_NOTE && ((code) == TIFF_FOUND_BAD_TYPE || (code) == TIFF_FOUND_BAD_COUNT))    \
            subject.site = tiff_site_of_habit(subject.site);                                                 \
        tiff_findings_add((check)->ctx->findings, severity, code, &subject.site, format, subject.name,       \
                          __VA_ARGS__);                                                                      \
    } while (0)

static bool is_explained(const struct check *check, enum tiff_habit habit, uint64_t offset)
{
    return tiff_explain_habit(check->ctx, check->ifd, check->entry, habit, subject_of(check, offset).site);
}

static void check_order(const struct check *check)
{
    const struct tiff_entry *entry = check->entry;
    char name[TIFF_TAG_NAME_SIZE];
    if (entry->repeat > 0) {
        if (is_explained(check, TIFF_HABIT_REPEATED_TAG, entry->position))
            return;
        const struct tiff_entry *first = tiff_ifd_find(check->ifd, entry->code);
        bool same = first->type == entry->type && first->count == entry->count &&
                    memcmp(first->field, entry->field, sizeof entry->field) == 0;
        report(check, TIFF_WARNING, TIFF_FOUND_DUPLICATE_TAG, entry->position,
               "The entry %s repeats the tag %s%s.", tiff_dir_tag_name(check->dir, entry->code, 0, name),
               same ? " with the same value" : "; readers differ in which of the two they take");
    } else if (entry > check->ifd->entries && entry[-1].code > entry->code) {
        struct subject subject = subject_of(check, entry->position);
        subject.site.topic = 0;
        tiff_findings_add(check->ctx->findings, TIFF_WARNING, TIFF_FOUND_UNSORTED_TAGS, &subject.site,
                          "The entry %s (tag %u) comes after %s (tag %u), though tags must ascend.",
                          subject.name, entry->code, tiff_dir_tag_name(check->dir, entry[-1].code, 0, name),
                          entry[-1].code);
    }
}

static void check_alignment(const struct check *check)
{
    const struct tiff_entry *entry = check->entry;
    if (entry->is_inline || entry->offset % 2 == 0 || entry->state != TIFF_ENTRY_OK ||
        is_explained(check, TIFF_HABIT_ODD_OFFSET, entry->offset))
        return;
    struct subject subject = subject_of(check, entry->offset);
    subject.site = tiff_site_of_habit(subject.site);
    subject.site.topic = 0;
    tiff_findings_add(check->ctx->findings, TIFF_NOTE, TIFF_FOUND_MISALIGNED, &subject.site,
                      "The value of %s starts at the odd offset %" PRIu64 ".", subject.name, entry->offset);
}

/* Byte types can stand in for each other, and so can numeric types. BYTE counts as both. */
static bool is_compatible_type(const struct tiff_tag *tag, unsigned type)
{
    const uint32_t bytes = 1U << TIFF_TYPE_BYTE | 1U << TIFF_TYPE_ASCII | 1U << TIFF_TYPE_UNDEFINED;
    const uint32_t numbers = ~(1U << TIFF_TYPE_ASCII | 1U << TIFF_TYPE_UNDEFINED);
    return (tiff_type_bit(type) & bytes && tag->types & bytes) ||
           (tiff_type_bit(type) & numbers && tag->types & numbers);
}

static struct tiff_phrase allowed_types(const struct tiff_tag *tag, struct tiff_format format)
{
    struct tiff_phrase phrase = {""};
    size_t used = 0;
    for (unsigned type = 1; type < (format.bigtiff ? TIFF_TYPE_END : TIFF_TYPE_LONG8); type++)
        if (tag->types & 1U << type && tiff_type_name(type))
            used += snprintf(phrase.text + used, sizeof phrase.text - used, "%s%s", used > 0 ? " or " : "",
                             tiff_type_name(type));
    return phrase;
}

/* False where the type is so wrong that the count means nothing. */
static bool check_type(const struct check *check)
{
    const struct tiff_entry *entry = check->entry;
    if (entry->state == TIFF_ENTRY_UNKNOWN_TYPE) {
        report(check, TIFF_WARNING, TIFF_FOUND_BAD_TYPE, entry->position,
               "The entry %s has the unknown type %u, so its value cannot be read.", entry->type);
        return false;
    }
    if (tiff_entry_is_widened(check->ifd, entry))
        return true;
    if (tiff_type_needs_bigtiff(entry->type) && !check->ifd->format.bigtiff) {
        report(check, TIFF_WARNING, TIFF_FOUND_BAD_TYPE, entry->position,
               "The entry %s has the type %s, which only BigTIFF has.", tiff_type_name(entry->type));
        return true;
    }
    if (!check->tag || check->tag->types & tiff_type_bit(entry->type))
        return true;
    bool readable = is_compatible_type(check->tag, entry->type);
    report(check, readable ? TIFF_NOTE : TIFF_WARNING, TIFF_FOUND_BAD_TYPE, entry->position,
           "The entry %s has the type %s, where its specification has %s.", tiff_type_name(entry->type),
           allowed_types(check->tag, check->ifd->format).text);
    return readable;
}

static void check_count(const struct check *check)
{
    const struct tiff_entry *entry = check->entry;
    if (!check->tag || check->tag->count == 0 || check->tag->count == entry->count)
        return;
    bool is_text = tiff_type_is_text(entry->type) || entry->type == TIFF_TYPE_UNDEFINED;
    report(check, is_text ? TIFF_NOTE : TIFF_WARNING, TIFF_FOUND_BAD_COUNT, entry->position,
           "The entry %s has a count of %" PRIu64 ", where its specification has %" PRIu32 ".", entry->count,
           check->tag->count);
}

static void check_empty(const struct check *check)
{
    const struct tiff_entry *entry = check->entry;
    if (entry->count == 0 && !(check->tag && check->tag->count != 0))
        report(check, TIFF_NOTE, TIFF_FOUND_BAD_COUNT, entry->position,
               "The entry %s has a count of 0, and so no %s value.", tiff_type_name(entry->type));
}

/* Writers that keep a negative number in a wider variable store its sign in the rest of the field. */
static bool is_sign_extension(const struct tiff_entry *entry, const uint8_t *slack, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (slack[i] != 0xFF)
            return false;
    return entry->count == 1 && tiff_type_is_integer(entry->type) && entry->field[entry->size - 1] & 0x80;
}

static void check_inline_slack(const struct check *check)
{
    const struct tiff_entry *entry = check->entry;
    if (!entry->is_inline || tiff_entry_is_widened(check->ifd, entry))
        return;
    const uint8_t *slack = entry->field + entry->size;
    size_t size = tiff_pointer_size(check->ifd->format) - entry->size;
    if (tiff_zero_span(slack, size) == size)
        return;
    bool harmless = entry->count == 0 || is_sign_extension(entry, slack, size);
    report(check, harmless ? TIFF_NOTE : TIFF_WARNING, TIFF_FOUND_INLINE_SLACK, entry->offset + entry->size,
           "The unused part of the value field of %s is not zero: it holds %s.",
           tiff_quoted(slack, size).text);
}

/* What follows the first NUL of a text. */
struct tail {
    bool ended;
    uint64_t first, end; /* of the bytes that are not NUL; both 0 if there are none */
    uint64_t nul;        /* where the first NUL is */
    bool blank;          /* those bytes are all spaces */
};

static void extend_tail(struct tail *tail, uint64_t position, const uint8_t *bytes, size_t size)
{
    size_t at = 0;
    if (!tail->ended) {
        at = strnlen((const char *)bytes, size);
        tail->ended = at < size;
        tail->nul = position + at;
    }
    for (at += tiff_zero_span(bytes + at, size - at); at < size; at++) {
        if (bytes[at] == 0)
            continue;
        tail->first = tail->end > 0 ? tail->first : position + at;
        tail->end = position + at + 1;
        tail->blank &= bytes[at] == ' ';
    }
}

/* InkNames is a list by definition, and Exif's Copyright names the photographer and then the editor. */
static bool is_a_list_of_strings(const struct check *check, const struct tail *tail)
{
    uint16_t code = check->entry->code;
    return check->tag && (code == TAG_INK_NAMES || code == TIFF_TAG_COPYRIGHT) &&
           tail->first == tail->nul + 1;
}

static bool report_tail(const struct check *check, const struct tail *tail)
{
    const struct tiff_entry *entry = check->entry;
    uint8_t start[TIFF_QUOTED_BYTES + 1];
    size_t size = tiff_min(sizeof start, tail->end - tail->first);
    if (!tiff_entry_read_part(check->ifd, entry, tail->first, start, size, check->ctx->error))
        return false;
    if (tail->blank) {
        struct subject subject = subject_of(check, entry->offset + tail->first);
        subject.site = tiff_site_of_habit(subject.site);
        tiff_findings_add(check->ctx->findings, TIFF_NOTE, TIFF_FOUND_HIDDEN_TEXT, &subject.site,
                          "The text of %s goes on after its first NUL, with %s of padding.", subject.name,
                          tiff_counted(tail->end - tail->first, "byte").text);
        return true;
    }
    bool listed = is_a_list_of_strings(check, tail);
    report(check, listed ? TIFF_NOTE : TIFF_WARNING, TIFF_FOUND_HIDDEN_TEXT, entry->offset + tail->first,
           "The text of %s goes on after its first NUL%s, with %s: %s.", listed ? ", as that tag may" : "",
           tiff_counted(tail->end - tail->first, "byte").text, tiff_quoted(start, size).text);
    return true;
}

static bool check_text(const struct check *check)
{
    const struct tiff_entry *entry = check->entry;
    if (!tiff_type_is_text(entry->type) || entry->state != TIFF_ENTRY_OK || entry->count == 0 ||
        !tiff_spend_bytes(check->ctx, check->dir, entry->size))
        return true;
    struct tail tail = {.blank = true};
    for (uint64_t at = 0; at < entry->size; at += TEXT_STEP) {
        uint8_t bytes[TEXT_STEP];
        size_t size = tiff_min(sizeof bytes, entry->size - at);
        if (!tiff_entry_read_part(check->ifd, entry, at, bytes, size, check->ctx->error))
            return false;
        extend_tail(&tail, at, bytes, size);
    }
    if (!tail.ended && !is_explained(check, TIFF_HABIT_NO_CLOSING_NUL, entry->position))
        report(check, TIFF_NOTE, TIFF_FOUND_BAD_COUNT, entry->position,
               "The text of %s has no closing NUL within its %s.", tiff_counted(entry->count, "byte").text);
    return tail.end == 0 || is_explained(check, TIFF_HABIT_FURTHER_TEXT, entry->offset + tail.first) ||
           report_tail(check, &tail);
}

static void check_directory(struct tiff_audit_context *ctx, const struct tiff_image *image)
{
    const struct tiff_ifd *ifd = image->ifd;
    if (ifd->offset % 2 == 0 && ifd->count > 0)
        return;
    struct tiff_site site = tiff_site_in(image->dir, NULL, ifd->offset);
    struct tiff_site habit = tiff_site_of_habit(site);
    if (ifd->offset % 2 != 0 && !tiff_explain_habit(ctx, ifd, NULL, TIFF_HABIT_ODD_OFFSET, site))
        tiff_findings_add(ctx->findings, TIFF_NOTE, TIFF_FOUND_MISALIGNED, &habit,
                          "The directory %s starts at the odd offset %" PRIu64 ".", site.path, ifd->offset);
    if (ifd->count == 0)
        tiff_findings_add(ctx->findings, image->dir->kind == TIFF_DIR_PAGE ? TIFF_ERROR : TIFF_NOTE,
                          TIFF_FOUND_BAD_IFD, &site, "The directory %s has no entries.", site.path);
}

bool tiff_check_entries(struct tiff_audit_context *ctx, const struct tiff_image *image)
{
    const struct tiff_ifd *ifd = image->ifd;
    check_directory(ctx, image);
    for (size_t i = 0; i < ifd->count; i++) {
        const struct check check = {ctx, image->dir, ifd, &ifd->entries[i],
                                    tiff_dir_tag_find(image->dir, ifd->entries[i].code)};
        check_order(&check);
        check_alignment(&check);
        if (check_type(&check))
            check_count(&check);
        if (check.entry->state == TIFF_ENTRY_UNKNOWN_TYPE)
            continue;
        check_empty(&check);
        check_inline_slack(&check);
        if (!check_text(&check))
            return false;
    }
    return true;
}
