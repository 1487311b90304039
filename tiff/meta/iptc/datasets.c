#include "tiff/meta/iptc/datasets.h"

#include <ctype.h>
#include <stdio.h>

#include "tiff/base/bytes.h"
#include "tiff/base/escape.h"
#include "tiff/ifd/types.h"
#include "tiff/meta/date.h"
#include "tiff/meta/tag_text/number_parse.h"
#include "tiff/tags/tags.h"

// clang-format off
#define ROW(record, number, name, type, longest) {(record) << 8 | (number), name, IPTC_##type, longest}

/* The names are ExifTool's. */
static const struct iptc_dataset DATASETS[] = {
    ROW(1, 0, "EnvelopeRecordVersion", SHORT, 0), ROW(1, 5, "Destination", LIST, 1024),
    ROW(1, 20, "FileFormat", SHORT, 0), ROW(1, 22, "FileVersion", SHORT, 0),
    ROW(1, 30, "ServiceIdentifier", TEXT, 10), ROW(1, 40, "EnvelopeNumber", DIGITS, 8),
    ROW(1, 50, "ProductID", LIST, 32), ROW(1, 60, "EnvelopePriority", DIGITS, 1),
    ROW(1, 70, "DateSent", DATE, 0), ROW(1, 80, "TimeSent", TIME, 0),
    ROW(1, 90, "CodedCharacterSet", CHARSET, 0), ROW(1, 100, "UniqueObjectName", TEXT, 80),
    ROW(1, 120, "ARMIdentifier", SHORT, 0), ROW(1, 122, "ARMVersion", SHORT, 0),
    ROW(2, 0, "ApplicationRecordVersion", SHORT, 0), ROW(2, 3, "ObjectTypeReference", TEXT, 67),
    ROW(2, 4, "ObjectAttributeReference", LIST, 68), ROW(2, 5, "ObjectName", TEXT, 64),
    ROW(2, 7, "EditStatus", TEXT, 64), ROW(2, 8, "EditorialUpdate", DIGITS, 2),
    ROW(2, 10, "Urgency", DIGITS, 1), ROW(2, 12, "SubjectReference", LIST, 236),
    ROW(2, 15, "Category", TEXT, 3), ROW(2, 20, "SupplementalCategories", LIST, 32),
    ROW(2, 22, "FixtureIdentifier", TEXT, 32), ROW(2, 25, "Keywords", LIST, 64),
    ROW(2, 26, "ContentLocationCode", LIST, 3), ROW(2, 27, "ContentLocationName", LIST, 64),
    ROW(2, 30, "ReleaseDate", DATE, 0), ROW(2, 35, "ReleaseTime", TIME, 0),
    ROW(2, 37, "ExpirationDate", DATE, 0), ROW(2, 38, "ExpirationTime", TIME, 0),
    ROW(2, 40, "SpecialInstructions", TEXT, 256), ROW(2, 42, "ActionAdvised", DIGITS, 2),
    ROW(2, 45, "ReferenceService", LIST, 10), ROW(2, 47, "ReferenceDate", DATE, 0),
    ROW(2, 50, "ReferenceNumber", LIST, 8), ROW(2, 55, "DateCreated", DATE, 0),
    ROW(2, 60, "TimeCreated", TIME, 0), ROW(2, 62, "DigitalCreationDate", DATE, 0),
    ROW(2, 63, "DigitalCreationTime", TIME, 0), ROW(2, 65, "OriginatingProgram", TEXT, 32),
    ROW(2, 70, "ProgramVersion", TEXT, 10), ROW(2, 75, "ObjectCycle", TEXT, 1),
    ROW(2, 80, "By-line", LIST, 32), ROW(2, 85, "By-lineTitle", LIST, 32), ROW(2, 90, "City", TEXT, 32),
    ROW(2, 92, "Sub-location", TEXT, 32), ROW(2, 95, "Province-State", TEXT, 32),
    ROW(2, 100, "Country-PrimaryLocationCode", TEXT, 3),
    ROW(2, 101, "Country-PrimaryLocationName", TEXT, 64),
    ROW(2, 103, "OriginalTransmissionReference", TEXT, 32), ROW(2, 105, "Headline", TEXT, 256),
    ROW(2, 110, "Credit", TEXT, 32), ROW(2, 115, "Source", TEXT, 32),
    ROW(2, 116, "CopyrightNotice", TEXT, 128), ROW(2, 118, "Contact", LIST, 128),
    ROW(2, 120, "Caption-Abstract", TEXT, 2000), ROW(2, 121, "LocalCaption", TEXT, 256),
    ROW(2, 122, "Writer-Editor", LIST, 32), ROW(2, 125, "RasterizedCaption", BYTES, 0),
    ROW(2, 130, "ImageType", TEXT, 2), ROW(2, 131, "ImageOrientation", TEXT, 1),
    ROW(2, 135, "LanguageIdentifier", TEXT, 3), ROW(2, 150, "AudioType", TEXT, 2),
    ROW(2, 151, "AudioSamplingRate", DIGITS, 6), ROW(2, 152, "AudioSamplingResolution", DIGITS, 2),
    ROW(2, 153, "AudioDuration", DIGITS, 6), ROW(2, 154, "AudioOutcue", TEXT, 64),
    ROW(2, 184, "JobID", TEXT, 64), ROW(2, 185, "MasterDocumentID", TEXT, 256),
    ROW(2, 186, "ShortDocumentID", TEXT, 64), ROW(2, 187, "UniqueDocumentID", TEXT, 128),
    ROW(2, 188, "OwnerID", TEXT, 128), ROW(2, 200, "ObjectPreviewFileFormat", SHORT, 0),
    ROW(2, 201, "ObjectPreviewFileVersion", SHORT, 0), ROW(2, 202, "ObjectPreviewData", BYTES, 0),
    ROW(2, 221, "Prefs", TEXT, 64), ROW(2, 225, "ClassifyState", TEXT, 64),
    ROW(2, 228, "SimilarityIndex", TEXT, 32), ROW(2, 230, "DocumentNotes", TEXT, 1024),
    ROW(2, 231, "DocumentHistory", TEXT, 256), ROW(2, 232, "ExifCameraInfo", TEXT, 4096),
    ROW(2, 255, "CatalogSets", LIST, 256),
};
// clang-format on

struct iptc_dataset iptc_dataset_of(uint16_t key)
{
    for (size_t i = 0; i < TIFF_LENGTH(DATASETS); i++)
        if (DATASETS[i].key == key)
            return DATASETS[i];
    return (struct iptc_dataset){key, NULL, IPTC_TEXT, 0};
}

const char *iptc_dataset_name(uint16_t key, char out[IPTC_NAME_SIZE])
{
    const char *name = iptc_dataset_of(key).name;
    if (name)
        snprintf(out, IPTC_NAME_SIZE, "%s", name);
    else
        snprintf(out, IPTC_NAME_SIZE, "%d:%d", key >> 8, key & UINT8_MAX);
    return out;
}

static bool is_same_but_for_hyphens(const char *typed, const char *known)
{
    for (;; typed++, known++) {
        known += *known == '-' && *typed != '-';
        if (tolower((uint8_t)*typed) != tolower((uint8_t)*known) || !*typed)
            return !*typed && !*known;
    }
}

static bool resolve_numbers(const char *name, uint16_t *key, struct tiff_error *error)
{
    struct tiff_scanner in = {tiff_span_of_text(name), false};
    uint64_t record = tiff_digits_value(tiff_scan_run(&in, TIFF_DIGITS));
    struct tiff_span digits = tiff_span_skip(&in.rest, ":") ? tiff_scan_run(&in, TIFF_DIGITS) : in.rest;
    if (digits.size == 0 || in.rest.size > 0)
        return tiff_fail(error, ENOENT, "there is no such dataset");
    if (record > UINT8_MAX || tiff_digits_value(digits) > UINT8_MAX)
        return tiff_fail(error, EINVAL, "no dataset is named %.64s; both numbers go up to 255", name);
    *key = record << 8 | tiff_digits_value(digits);
    return true;
}

bool iptc_dataset_resolve(const char *name, uint16_t *key, struct tiff_error *error)
{
    if (isdigit((uint8_t)name[0]))
        return resolve_numbers(name, key, error);
    const char *nearest = DATASETS[0].name;
    size_t least = SIZE_MAX;
    for (size_t i = 0; i < TIFF_LENGTH(DATASETS); i++) {
        *key = DATASETS[i].key;
        if (is_same_but_for_hyphens(name, DATASETS[i].name))
            return true;
        size_t distance = tiff_edit_distance(name, DATASETS[i].name, least);
        nearest = distance < least ? DATASETS[i].name : nearest;
        least = tiff_min(least, distance);
    }
    for (const char *at = name; *at; at++)
        if (!isalnum((uint8_t)*at) && *at != '-')
            return tiff_fail(error, ENOENT, "there is no such dataset");
    return tiff_fail(error, EINVAL,
                     "no dataset is named %.64s; the nearest name is %s, and others are named as in 2:199",
                     name, nearest);
}

/* Some writers end a text with a NUL. */
static struct tiff_span without_nuls(struct tiff_span text)
{
    while (tiff_span_ends(text, '\0'))
        text.size--;
    return text;
}

/* An unknown dataset can be binary, as all those of the later records are. */
bool iptc_is_text(const struct iptc_dataset *dataset, struct tiff_span stored)
{
    if (dataset->name)
        return dataset->type != IPTC_BYTES && dataset->type != IPTC_SHORT && dataset->type != IPTC_CHARSET;
    stored = without_nuls(stored);
    for (size_t i = 0; i < stored.size; i++)
        if ((uint8_t)stored.at[i] < ' ' && !isspace((uint8_t)stored.at[i]))
            return false;
    return dataset->key >> 8 == 2;
}

void iptc_value_show(const struct iptc_dataset *dataset, struct tiff_span stored, struct tiff_buffer *out)
{
    if (iptc_is_text(dataset, stored))
        tiff_add_as_utf8(out, without_nuls(stored));
    else if (dataset->type == IPTC_SHORT && stored.size > 0 && stored.size <= 4)
        tiff_buffer_add_decimal(out, tiff_load((const uint8_t *)stored.at, stored.size, true));
    else if (dataset->type != IPTC_CHARSET)
        tiff_buffer_add(out, stored.at, stored.size);
    else if (tiff_span_is(stored, IPTC_UTF8_MARK))
        tiff_buffer_add_text(out, "UTF8");
    else
        tiff_escape(out, stored.at, stored.size);
}

static bool store_date(struct tiff_span text, struct tiff_buffer *out, struct tiff_error *warning,
                       struct tiff_error *error)
{
    /* Zeros stand for a day or a month that is not known. */
    if (text.size == 8 && tiff_span_count(text, TIFF_DIGITS) == 8 && tiff_digits_value(text) % 100 == 0 &&
        tiff_digits_value(text) % 10000 <= 1200) {
        tiff_buffer_add(out, text.at, text.size);
        return true;
    }
    struct tiff_date date;
    if (!tiff_date_scan(&(struct tiff_scanner){text, false}, &date, error)) {
        tiff_error_append(error, "; write it as 2024-03-01");
        return false;
    }
    if (date.has_time)
        return tiff_fail(error, EINVAL,
                         "it holds only the day; save the time in its own dataset, or save both "
                         "in fields/created");
    if (date.warning)
        tiff_error_set(warning, EINVAL, "%s", date.warning);
    tiff_buffer_printf(out, "%04u%02u%02u", date.year, date.month, date.day);
    return true;
}

/* The time is read as part of a date, in ISO 8601's basic form if it has no colon. */
static bool store_time(struct tiff_span text, struct tiff_buffer *out, struct tiff_error *error)
{
    char moment[64];
    struct tiff_date date;
    snprintf(moment, sizeof moment, "%s%.*s",
             tiff_span_count(text, TIFF_DIGITS) == 6 ? "20000101T" : "2000-01-01 ", TIFF_QUOTE(text));
    if (text.size > 48 || memchr(text.at, '\0', text.size) ||
        !tiff_date_scan(&(struct tiff_scanner){tiff_span_of_text(moment), false}, &date, error) ||
        !date.has_time || date.warning)
        return tiff_fail(error, EINVAL, "\"%.*s\" is not a time of day; write it as 10:00:00+02:00",
                         TIFF_QUOTE(text));
    tiff_buffer_printf(out, "%02u%02u%02u%.3s%s", date.hour, date.minute, date.second, date.zone,
                       date.zone[0] ? date.zone + 4 : "");
    return true;
}

static bool store_text(const struct iptc_dataset *dataset, struct tiff_span text, struct tiff_buffer *out,
                       struct tiff_error *warning)
{
    size_t before = out->size;
    if (!iptc_is_text(dataset, text))
        tiff_buffer_add(out, text.at, text.size);
    else if (tiff_add_as_utf8(out, text))
        tiff_error_set(warning, EINVAL, "%s", TIFF_NOT_UTF8_WARNING);
    if (dataset->longest && out->size - before > dataset->longest)
        tiff_error_set(warning, EINVAL,
                       "IPTC allows %u bytes in %s; all %zu are stored, but some programs cut the text short",
                       dataset->longest, dataset->name, out->size - before);
    return true;
}

bool iptc_value_store(const struct iptc_dataset *dataset, struct tiff_span text, struct tiff_buffer *out,
                      struct tiff_error *warning, struct tiff_error *error)
{
    struct tiff_span word = tiff_span_trim(text);
    bool rounded;
    switch (dataset->type) {
    case IPTC_DATE:
        return store_date(word, out, warning, error);
    case IPTC_TIME:
        return store_time(word, out, error);
    case IPTC_SHORT:
        if (tiff_number_parse(word, TIFF_TYPE_SHORT, true, out, &rounded, error))
            return true;
        error->code = error->code == ERANGE ? EINVAL : error->code;
        return false;
    case IPTC_DIGITS:
        if (word.size == 0 || word.size > dataset->longest || tiff_span_count(word, TIFF_DIGITS) < word.size)
            return tiff_fail(error, EINVAL, "\"%.*s\" does not fit; give a number of at most %u digit%s",
                             TIFF_QUOTE(word), dataset->longest, dataset->longest == 1 ? "" : "s");
        tiff_buffer_printf(out, "%0*u", dataset->longest, (unsigned)tiff_digits_value(word));
        return true;
    case IPTC_CHARSET:
        tiff_buffer_add_text(out, IPTC_UTF8_MARK);
        return tiff_span_is(word, "UTF8") || tiff_span_is(word, "UTF-8") ||
               tiff_fail(error, EINVAL, "text is only written in UTF-8; give UTF8");
    default:
        return store_text(dataset, text, out, warning);
    }
}
