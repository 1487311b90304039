#include "tiff/meta/makers.h"

#include <strings.h>

#include "tiff/base/bytes.h"
#include "tiff/tags/table.h"

enum { NIKON_PREVIEW = 0x11, OLYMPUS_EQUIPMENT = 0x2010, OLYMPUS_FOCUS = 0x2050, OLYMPUS_RAW = 0x3000 };
enum { PENTAX_DATE = 6, PENTAX_TIME = 7, PENTAX_SHUTTER_COUNT = 0x5D };
enum { SONY_SERIAL_NUMBER = 0x2031, SONY_SERIAL_DIGITS = 8, SONY_MINOLTA_NOTE = 0xB028 };

#define CHARACTERS(number, word) TAG(number, word, UNDEFINED, 0, SHAPE(UTF8))

// clang-format off
static const struct tiff_tag apple_tags[] = {NAME(0x0B, BurstUUID), NAME(0x15, ImageUniqueID)};
static const struct tiff_tag canon_tags[] = {
    NAME(0x06, CanonImageType), NAME(0x07, CanonFirmwareVersion), NAME(0x08, FileNumber),
    NAME(0x09, OwnerName), NAME(0x0C, SerialNumber), NAME(0x10, CanonModelID), NAME(0x28, ImageUniqueID),
    NAME(0x95, LensModel), NAME(0x96, InternalSerialNumber), NAME(0x4019, LensInfo)};
static const struct tiff_tag fujifilm_tags[] = {NAME(0x10, InternalSerialNumber), NAME(0x1438, ImageCount)};
static const struct tiff_tag nikon_tags[] = {
    NAME(NIKON_PREVIEW, PreviewIFD), NAME(0x1D, SerialNumber), NAME(0x37, MechanicalShutterCount),
    NAME(0x82, AuxiliaryLens), NAME(0x83, LensType), NAME(0x84, Lens), NAME(0x8B, LensFStops),
    NAME(0x98, LensData), NAME(0xA0, SerialNumber), NAME(0xA5, ImageCount), NAME(0xA6, DeletedImageCount),
    NAME(0xA7, ShutterCount)};
static const struct tiff_tag olympus_tags[] = {
    NAME(0x207, CameraType), CHARACTERS(0x209, CameraID), NAME(0x404, SerialNumber),
    NAME(0x101A, SerialNumber), NAME(OLYMPUS_EQUIPMENT, Equipment)};
static const struct tiff_tag equipment_tags[] = {
    NAME(0x100, CameraType2), NAME(0x101, SerialNumber), NAME(0x102, InternalSerialNumber),
    NAME(0x201, LensType), NAME(0x202, LensSerialNumber), NAME(0x203, LensModel),
    NAME(0x302, ExtenderSerialNumber), NAME(0x303, ExtenderModel), NAME(0x1003, FlashSerialNumber)};
static const struct tiff_tag panasonic_tags[] = {
    CHARACTERS(0x25, InternalSerialNumber), NAME(0x51, LensType), NAME(0x52, LensSerialNumber),
    NAME(0x53, AccessoryType), NAME(0x54, AccessorySerialNumber)};
static const struct tiff_tag pentax_tags[] = {
    NAME(0x05, PentaxModelID), NAME(0x3F, LensRec), NAME(PENTAX_SHUTTER_COUNT, ShutterCount),
    NAME(0x207, LensInfo), NAME(0x215, CameraInfo), NAME(0x229, SerialNumber), NAME(0x22E, Artist),
    NAME(0x22F, Copyright)};
static const struct tiff_tag sony_tags[] = {
    NAME(SONY_SERIAL_NUMBER, SerialNumber), NAME(0xB001, SonyModelID), NAME(0xB027, LensType),
    NAME(0xB02A, LensSpec)};
// clang-format on

static bool has_nikon_directory(uint16_t code)
{
    return code == NIKON_PREVIEW;
}

static bool has_olympus_directory(uint16_t code)
{
    return code == OLYMPUS_RAW || (code >= OLYMPUS_EQUIPMENT && code <= OLYMPUS_FOCUS && code % 16 <= 1);
}

static bool has_sony_directory(uint16_t code)
{
    return code == SONY_MINOLTA_NOTE;
}

/* The count is stored big-endian, exclusive-ored with the date and with the complement of the time. */
static void decode_pentax(struct tiff_ifd *ifd)
{
    const struct tiff_entry *date = tiff_ifd_find(ifd, PENTAX_DATE), *time = tiff_ifd_find(ifd, PENTAX_TIME),
                            *found = tiff_ifd_find(ifd, PENTAX_SHUTTER_COUNT);
    if (!date || !time || !found || date->size != 4 || time->size < 3 || time->size > 4 || found->size != 4)
        return;
    struct tiff_entry *count = &ifd->entries[found - ifd->entries];
    uint32_t key =
        tiff_load(date->field, 4, true) ^ ~(tiff_load(time->field, time->size, true) << 8 * (4 - time->size));
    tiff_store(count->field, 4, ifd->format.big_endian, tiff_load(count->field, 4, true) ^ key);
    count->type = TIFF_TYPE_LONG;
    count->count = 1;
}

/* The serial number is stored with its last pair of digits first. */
static void decode_sony(struct tiff_ifd *ifd)
{
    const struct tiff_entry *found = tiff_ifd_find(ifd, SONY_SERIAL_NUMBER);
    char stored[SONY_SERIAL_DIGITS + 2];
    tiff_ifd_text(ifd, SONY_SERIAL_NUMBER, stored, sizeof stored);
    if (!found || found->type != TIFF_TYPE_ASCII || strlen(stored) != SONY_SERIAL_DIGITS ||
        strspn(stored, "0123456789") != SONY_SERIAL_DIGITS)
        return;
    struct tiff_entry *serial = &ifd->entries[found - ifd->entries];
    for (size_t at = 0; at < SONY_SERIAL_DIGITS; at += 2)
        memcpy(serial->field + at, stored + SONY_SERIAL_DIGITS - 2 - at, 2);
    serial->is_inline = true;
    serial->count = serial->size = SONY_SERIAL_DIGITS;
}

#define TAGS(rows) (&(const struct tiff_tag_table)OWN_TAGS(rows))

static const struct tiff_maker apple = {.tags = TAGS(apple_tags)};
static const struct tiff_maker canon = {"Canon", .tags = TAGS(canon_tags)};
static const struct tiff_maker fujifilm = {.tags = TAGS(fujifilm_tags)};
static const struct tiff_maker nikon = {"Nikon", TAGS(nikon_tags), NIKON_PREVIEW, &tiff_image_tags,
                                        .has_directory = has_nikon_directory};
static const struct tiff_maker early_nikon = {0}; /* its codes have other meanings */
static const struct tiff_maker olympus = {NULL, TAGS(olympus_tags), OLYMPUS_EQUIPMENT, TAGS(equipment_tags),
                                          .has_directory = has_olympus_directory};
static const struct tiff_maker panasonic = {.tags = TAGS(panasonic_tags), .no_next_pointer = true};
static const struct tiff_maker pentax = {.tags = TAGS(pentax_tags), .decode = decode_pentax};
static const struct tiff_maker early_pentax = {.make = "Asahi"};
static const struct tiff_maker sony = {"Sony", TAGS(sony_tags), .has_directory = has_sony_directory,
                                       .decode = decode_sony};

#define MARK(text) text, sizeof(text) - 1

/* The first that matches is taken. */
static const struct tiff_note_header headers[] = {
    {MARK("Apple iOS\0"), 14, 0, 12, 0, &apple},
    {MARK("FUJIFILM"), 12, 0, -1, 8, &fujifilm},
    {MARK("Nikon\0\2"), 18, 10, 10, 14, &nikon},
    {MARK("Nikon\0"), 8, -1, -1, 0, &early_nikon},
    {MARK("OLYMPUS\0"), 12, 0, 8, 0, &olympus},
    {MARK("OM SYSTEM\0"), 16, 0, 12, 0, &olympus},
    {MARK("OLYMP\0"), 8, -1, -1, 0, &olympus},
    {MARK("EPSON\0"), 8, -1, -1, 0, &olympus},
    {MARK("CAMER\0"), 8, -1, -1, 0, &olympus},
    {MARK("SONY PI\0"), 12, -1, -1, 0, &olympus},
    {MARK("Panasonic\0"), 12, -1, -1, 0, &panasonic},
    {MARK("LEICA CAMERA AG\0"), 18, -1, -1, 0, &panasonic},
    {MARK("PENTAX \0"), 10, 0, 8, 0, &pentax},
    {MARK("RICOH\0II"), 8, 0, 6, 0, &pentax},
    {MARK("RICOH\0MM"), 8, 0, 6, 0, &pentax},
    {MARK("AOC\0"), 6, -1, 4, 0, &pentax},
    {MARK("SONY "), 12, -1, -1, 0, &sony},
    {MARK("\0\0SONY PIC\0"), 12, -1, -1, 0, &sony},
    {MARK("LEICA"), 8, -1, -1, 0, NULL},
    {MARK("MINOL\0"), 8, -1, -1, 0, NULL},
    {MARK("QVC\0"), 6, -1, -1, 0, NULL},
    {MARK("SANYO\0"), 8, -1, -1, 0, NULL},
    {MARK("SIGMA\0"), 10, -1, -1, 0, NULL},
    {MARK(""), 0, -1, -1, 0, NULL},
};

const struct tiff_note_header *tiff_note_header_of(const uint8_t start[TIFF_NOTE_HEADER_SIZE])
{
    const struct tiff_note_header *header = headers;
    while (memcmp(start, header->mark, header->mark_size) != 0)
        header++;
    return header;
}

const struct tiff_maker *tiff_maker_of_make(const char *make)
{
    static const struct tiff_maker *const makers[] = {&canon, &nikon, &early_pentax, &sony};
    for (size_t i = 0; i < TIFF_LENGTH(makers); i++)
        if (strncasecmp(make, makers[i]->make, strlen(makers[i]->make)) == 0)
            return makers[i];
    return NULL;
}
