#include "tiff/audit/ifd_detect.h"

#include <ctype.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/image/byte_refs.h"
#include "tiff/tags/tags.h"

enum { LAST_GPS_TAG = 31, FIRST_EXIF_TAG = 33434 };

struct tally {
    size_t recognised;
    size_t recognised_gps;
    size_t pointers; /* recognised tags for the offsets or the lengths of data */
    size_t invalid;
    size_t outside; /* values that lie outside the file */
    bool unsorted, has_width, has_length, has_letters, has_sub_ifds, has_exif;
    uint16_t first_code, last_code;
};

bool tiff_entry_is_recognised(enum tiff_dir_kind kind, const struct tiff_entry *entry)
{
    const struct tiff_tag *tag = tiff_tag_find(kind, entry->code);
    return tag && tag->types & tiff_type_bit(entry->type) && entry->count > 0 &&
           (tag->count == 0 || tag->count == entry->count);
}

static bool is_a_size(const struct tiff_entry *entry, struct tiff_format format)
{
    return entry->count == 1 && entry->is_inline && tiff_type_is_integer(entry->type) &&
           tiff_item_integer(entry->field, entry->type, format.big_endian) != 0;
}

static void count_entry(struct tally *tally, const struct tiff_entry *entry, struct tiff_format format)
{
    tally->outside += entry->state == TIFF_ENTRY_OUTSIDE_FILE || entry->offset < tiff_header_size(format);
    tally->has_width |= entry->code == TIFF_TAG_IMAGE_WIDTH && is_a_size(entry, format);
    tally->has_length |= entry->code == TIFF_TAG_IMAGE_LENGTH && is_a_size(entry, format);
    if (entry->code > LAST_GPS_TAG) {
        bool recognised = tiff_entry_is_recognised(TIFF_DIR_PAGE, entry);
        tally->recognised += recognised;
        tally->pointers += recognised && tiff_byte_refs_use_tag(entry->code);
    } else if (tiff_entry_is_recognised(TIFF_DIR_GPS, entry)) {
        tally->recognised_gps++;
        tally->has_letters |= entry->type == TIFF_TYPE_ASCII && entry->is_inline && isupper(entry->field[0]);
    }
}

/* With ImageWidth and ImageLength, a directory may be unsorted or truncated. Others must be well-formed. */
static bool is_plausible(const struct tally *tally, size_t count, enum tiff_dir_kind *kind)
{
    *kind = TIFF_DIR_PAGE;
    if (tally->has_width && tally->has_length)
        return tally->recognised >= 4 || tally->recognised == count;
    if (tally->unsorted || tally->invalid > 0 || (tally->outside > 0 && tally->recognised < 6))
        return false;
    if (tally->last_code <= LAST_GPS_TAG) {
        /* Small numbers are common in pixels, so also require a letter, such as the "N" of GPSLatitudeRef. */
        *kind = TIFF_DIR_GPS;
        return tally->has_letters && tally->recognised_gps * 3 >= count * 2 && tally->recognised_gps >= 2;
    }
    if (tally->first_code >= FIRST_EXIF_TAG)
        *kind = TIFF_DIR_EXIF;
    /* Thumbnails and raw images may say little more than where their data is. */
    if (tally->pointers >= 2 && tally->recognised >= tiff_min(3, count))
        return true;
    size_t enough = *kind == TIFF_DIR_EXIF ? 2 : 3;
    return tally->recognised >= 6 || (tally->recognised >= enough && tally->recognised * 3 >= count * 2);
}

bool tiff_looks_like_entries(const uint8_t *entries, size_t count, struct tiff_format format,
                             uint64_t file_size, struct tiff_ifd_guess *guess)
{
    struct tally tally = {0};
    *guess = (struct tiff_ifd_guess){0};
    for (size_t i = 0; i < count; i++) {
        struct tiff_entry entry;
        tiff_entry_parse(entries + i * tiff_entry_size(format), tiff_header_size(format), format, file_size,
                         &entry);
        guess->entries_read++;
        if (entry.state == TIFF_ENTRY_UNKNOWN_TYPE || (i > 0 && entry.code == tally.last_code)) {
            if (++tally.invalid > 1 + i / 4)
                return false;
        } else {
            count_entry(&tally, &entry, format);
        }
        tally.has_exif |= entry.code == TIFF_TAG_EXIF_IFD;
        tally.has_sub_ifds |= entry.code == TIFF_TAG_SUB_IFDS;
        tally.unsorted |= i > 0 && entry.code < tally.last_code;
        tally.first_code = i == 0 ? entry.code : tally.first_code;
        tally.last_code = entry.code;
    }
    if (!is_plausible(&tally, count, &guess->kind))
        return false;
    guess->generation = tally.has_sub_ifds                                 ? TIFF_WITH_SUB_IFDS
                        : tally.has_width || (tally.has_exif && count > 2) ? TIFF_AN_IMAGE
                        : guess->kind == TIFF_DIR_EXIF                     ? TIFF_AN_EXIF
                                                                           : TIFF_ANY_OTHER;
    return true;
}

#define STARTS_WITH(bytes, literal) (memcmp(bytes, literal, sizeof(literal) - 1) == 0)

/* After the signature come the version needed to extract it, flags, and the method. */
static bool is_zip(const uint8_t *bytes)
{
    return STARTS_WITH(bytes, "PK\3\4") && bytes[4] < 64 && bytes[5] == 0 && bytes[9] == 0;
}

static bool is_jpeg(const uint8_t *bytes)
{
    if (!STARTS_WITH(bytes, "\xFF\xD8\xFF"))
        return false;
    const uint8_t *name = bytes + 6;
    return STARTS_WITH(name, "JFIF") || STARTS_WITH(name, "Exif") || STARTS_WITH(name, "Adobe") ||
           STARTS_WITH(bytes + 3, "\xDB\0\x43\0") || STARTS_WITH(bytes + 3, "\xDB\0\x84\0");
}

bool tiff_looks_like_a_file(const uint8_t bytes[TIFF_DETECT_SIZE])
{
    return is_zip(bytes) || is_jpeg(bytes) || STARTS_WITH(bytes, "\x89PNG\r\n\x1A\n") ||
           (STARTS_WITH(bytes, "%PDF-") && bytes[6] == '.');
}
