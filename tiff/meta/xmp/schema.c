#include "tiff/meta/xmp/schema.h"

#include <math.h>
#include <stdio.h>

#include "tiff/ifd/types.h"
#include "tiff/meta/coordinate.h"
#include "tiff/meta/date.h"
#include "tiff/meta/tag_text/number_parse.h"
#include "tiff/meta/tag_text/number_print.h"
#include "tiff/meta/tag_text/value_parse.h"

#define ADOBE "http://ns.adobe.com/"

// clang-format off
static const struct xmp_namespace NAMESPACES[] = {
    {"dc", "http://purl.org/dc/elements/1.1/"}, {"dcterms", "http://purl.org/dc/terms/"},
    {"xmp", ADOBE "xap/1.0/"}, {"xmpMM", ADOBE "xap/1.0/mm/"}, {"xmpRights", ADOBE "xap/1.0/rights/"},
    {"xmpBJ", ADOBE "xap/1.0/bj/"}, {"xmpTPg", ADOBE "xap/1.0/t/pg/"}, {"xmpG", ADOBE "xap/1.0/g/"},
    {"xmpGImg", ADOBE "xap/1.0/g/img/"}, {"xmpDM", ADOBE "xmp/1.0/DynamicMedia/"},
    {"xmpNote", ADOBE "xmp/note/"}, {"xmpidq", ADOBE "xmp/Identifier/qual/1.0/"},
    {"stEvt", ADOBE "xap/1.0/sType/ResourceEvent#"}, {"stRef", ADOBE "xap/1.0/sType/ResourceRef#"},
    {"stDim", ADOBE "xap/1.0/sType/Dimensions#"}, {"stVer", ADOBE "xap/1.0/sType/Version#"},
    {"stJob", ADOBE "xap/1.0/sType/Job#"}, {"stFnt", ADOBE "xap/1.0/sType/Font#"},
    {"stMfs", ADOBE "xap/1.0/sType/ManifestItem#"}, {"stArea", ADOBE "xmp/sType/Area#"},
    {"photoshop", ADOBE "photoshop/1.0/"}, {"tiff", ADOBE "tiff/1.0/"}, {"exif", ADOBE "exif/1.0/"},
    {"aux", ADOBE "exif/1.0/aux/"}, {"exifEX", "http://cipa.jp/exif/1.0/"}, {"pdf", ADOBE "pdf/1.3/"},
    {"crs", ADOBE "camera-raw-settings/1.0/"}, {"lr", ADOBE "lightroom/1.0/"},
    {"illustrator", ADOBE "illustrator/1.0/"},
    {"Iptc4xmpCore", "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/"},
    {"Iptc4xmpExt", "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"},
    {"plus", "http://ns.useplus.org/ldf/xmp/1.0/"}, {"cc", "http://creativecommons.org/ns#"},
    {"mwg-rs", "http://www.metadataworkinggroup.com/schemas/regions/"},
    {"mwg-kw", "http://www.metadataworkinggroup.com/schemas/keywords/"},
    {"MicrosoftPhoto", "http://ns.microsoft.com/photo/1.0/"}, {"digiKam", "http://www.digikam.org/ns/1.0/"},
    {"GPano", "http://ns.google.com/photos/1.0/panorama/"},
    /* Old prefixes, and ExifTool's, resolve but are not shown. */
    {"xap", ADOBE "xap/1.0/"}, {"xapMM", ADOBE "xap/1.0/mm/"}, {"xapRights", ADOBE "xap/1.0/rights/"},
    {"xapBJ", ADOBE "xap/1.0/bj/"}, {"xapTPg", ADOBE "xap/1.0/t/pg/"}, {"xapG", ADOBE "xap/1.0/g/"},
    {"xapGImg", ADOBE "xap/1.0/g/img/"}, {"iptcCore", "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/"},
    {"iptcExt", "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"},
};

static const struct {
    const char *prefix;
    enum xmp_type type;
    const char *names;
} PROPERTIES[] = {
    {"dc", XMP_TYPE_TEXT, "coverage format identifier source"},
    {"dc", XMP_TYPE_BAG, "contributor language publisher relation subject type"},
    {"dc", XMP_TYPE_SEQ, "creator date"},
    {"dc", XMP_TYPE_LANGUAGES, "description rights title"},
    {"xmp", XMP_TYPE_TEXT, "BaseURL CreatorTool Label Nickname"},
    {"xmp", XMP_TYPE_BAG, "Advisory Identifier"},
    {"xmp", XMP_TYPE_DATE, "CreateDate MetadataDate ModifyDate"},
    {"xmp", XMP_TYPE_RATING, "Rating"},
    {"xmp", XMP_TYPE_STRUCTURE, "Thumbnails"},
    {"xmpMM", XMP_TYPE_TEXT, "DocumentID InstanceID OriginalDocumentID PreservedFileName RenditionClass VersionID"},
    {"xmpMM", XMP_TYPE_STRUCTURE, "DerivedFrom History Ingredients ManagedFrom Pantry Versions"},
    {"xmpRights", XMP_TYPE_TEXT, "Certificate WebStatement"},
    {"xmpRights", XMP_TYPE_BAG, "Owner"},
    {"xmpRights", XMP_TYPE_LANGUAGES, "UsageTerms"},
    {"xmpRights", XMP_TYPE_BOOLEAN, "Marked"},
    {"stEvt", XMP_TYPE_TEXT, "action changed instanceID parameters softwareAgent"},
    {"stEvt", XMP_TYPE_DATE, "when"},
    {"photoshop", XMP_TYPE_TEXT, "AuthorsPosition CaptionWriter Category City Country Credit Headline History "
                                 "ICCProfile Instructions Source State TransmissionReference"},
    {"photoshop", XMP_TYPE_BAG, "DocumentAncestors SupplementalCategories"},
    {"photoshop", XMP_TYPE_DATE, "DateCreated"},
    {"photoshop", XMP_TYPE_INTEGER, "ColorMode Urgency"},
    {"tiff", XMP_TYPE_TEXT, "Artist Make Model Software"},
    {"tiff", XMP_TYPE_SEQ, "BitsPerSample PrimaryChromaticities ReferenceBlackWhite WhitePoint "
                           "YCbCrCoefficients YCbCrSubSampling"},
    {"tiff", XMP_TYPE_LANGUAGES, "Copyright ImageDescription"},
    {"tiff", XMP_TYPE_DATE, "DateTime"},
    {"tiff", XMP_TYPE_INTEGER, "Compression ImageLength ImageWidth Orientation PhotometricInterpretation "
                               "PlanarConfiguration ResolutionUnit SamplesPerPixel YCbCrPositioning"},
    {"tiff", XMP_TYPE_RATIONAL, "XResolution YResolution"},
    {"exif", XMP_TYPE_SEQ, "ComponentsConfiguration ISOSpeedRatings SubjectArea SubjectLocation"},
    {"exif", XMP_TYPE_LANGUAGES, "UserComment"},
    {"exif", XMP_TYPE_STRUCTURE, "CFAPattern DeviceSettingDescription Flash OECF"},
    {"exif", XMP_TYPE_DATE, "DateTimeDigitized DateTimeOriginal GPSTimeStamp"},
    {"exif", XMP_TYPE_INTEGER, "ColorSpace ExposureMode ExposureProgram FocalLengthIn35mmFilm GPSAltitudeRef "
                               "LightSource MeteringMode PixelXDimension PixelYDimension WhiteBalance"},
    {"exif", XMP_TYPE_RATIONAL, "DigitalZoomRatio ExposureBiasValue ExposureTime FNumber FocalLength GPSAltitude "
                                "GPSImgDirection SubjectDistance"},
    {"exif", XMP_TYPE_LATITUDE, "GPSDestLatitude GPSLatitude"},
    {"exif", XMP_TYPE_LONGITUDE, "GPSDestLongitude GPSLongitude"},
    {"exifEX", XMP_TYPE_TEXT, "BodySerialNumber CameraOwnerName LensMake LensModel LensSerialNumber"},
    {"aux", XMP_TYPE_TEXT, "Firmware Lens LensID LensInfo LensSerialNumber OwnerName SerialNumber"},
    {"pdf", XMP_TYPE_TEXT, "Keywords Producer"},
    {"lr", XMP_TYPE_BAG, "hierarchicalSubject weightedFlatSubject"},
    {"digiKam", XMP_TYPE_SEQ, "TagsList"},
    {"MicrosoftPhoto", XMP_TYPE_BAG, "LastKeywordIPTC LastKeywordXMP"},
    {"Iptc4xmpCore", XMP_TYPE_TEXT, "CiAdrCity CiAdrCtry CiAdrExtadr CiAdrPcode CiAdrRegion CiEmailWork CiTelWork "
                                    "CiUrlWork CountryCode IntellectualGenre Location"},
    {"Iptc4xmpCore", XMP_TYPE_BAG, "Scene SubjectCode"},
    {"Iptc4xmpCore", XMP_TYPE_LANGUAGES, "AltTextAccessibility ExtDescrAccessibility"},
    {"Iptc4xmpCore", XMP_TYPE_STRUCTURE, "CreatorContactInfo"},
    {"Iptc4xmpExt", XMP_TYPE_TEXT, "DigitalSourceType"},
    {"Iptc4xmpExt", XMP_TYPE_BAG, "ModelAge OrganisationInImageCode OrganisationInImageName PersonInImage"},
    {"Iptc4xmpExt", XMP_TYPE_LANGUAGES, "Event"},
    {"Iptc4xmpExt", XMP_TYPE_STRUCTURE, "ArtworkOrObject LocationCreated LocationShown RegistryId"},
    {"plus", XMP_TYPE_STRUCTURE, "CopyrightOwner ImageCreator ImageSupplier Licensee Licensor"},
    {"mwg-rs", XMP_TYPE_STRUCTURE, "Regions"},
};
// clang-format on

/* Writers differ in whether a URI has the closing slash or hash that all those in the table have. */
const struct xmp_namespace *xmp_namespace_by_uri(const char *uri)
{
    struct tiff_span wanted = tiff_span_of_text(uri);
    wanted.size -= tiff_span_ends(wanted, '/') || tiff_span_ends(wanted, '#');
    for (size_t i = 0; i < TIFF_LENGTH(NAMESPACES); i++)
        if (strncmp(NAMESPACES[i].uri, uri, wanted.size) == 0 && strlen(NAMESPACES[i].uri) == wanted.size + 1)
            return &NAMESPACES[i];
    return NULL;
}

const struct xmp_namespace *xmp_namespace_by_prefix(struct tiff_span prefix)
{
    for (size_t i = 0; i < TIFF_LENGTH(NAMESPACES); i++)
        if (tiff_span_is(prefix, NAMESPACES[i].prefix))
            return xmp_namespace_by_uri(NAMESPACES[i].uri);
    return NULL;
}

struct known_cursor {
    size_t row, at;
};

static bool next_known(struct known_cursor *cursor, struct xmp_known *known)
{
    if (cursor->row == TIFF_LENGTH(PROPERTIES))
        return false;
    const char *name = PROPERTIES[cursor->row].names + cursor->at;
    size_t length = strcspn(name, " ");
    snprintf(known->name, sizeof known->name, "%s:%.*s", PROPERTIES[cursor->row].prefix, (int)length, name);
    known->type = PROPERTIES[cursor->row].type;
    cursor->row += name[length] == '\0';
    cursor->at = name[length] ? cursor->at + length + 1 : 0;
    return true;
}

struct xmp_known xmp_known_find(const char *name)
{
    struct xmp_known known;
    for (struct known_cursor cursor = {0}; next_known(&cursor, &known);)
        if (strcasecmp(known.name, name) == 0)
            return known;
    return (struct xmp_known){"", XMP_TYPE_TEXT};
}

struct xmp_known xmp_known_nearest(const char *name)
{
    struct xmp_known known, nearest = {"dc:title", XMP_TYPE_LANGUAGES};
    size_t least = SIZE_MAX;
    for (struct known_cursor cursor = {0}; next_known(&cursor, &known);) {
        const char *compared = strchr(name, ':') ? known.name : strchr(known.name, ':') + 1;
        size_t distance = tiff_edit_distance(name, compared, least);
        if (distance < least) {
            least = distance;
            nearest = known;
        }
    }
    return nearest;
}

/* In the pattern, 9 stands for any digit. */
static bool starts_like(struct tiff_span text, const char *pattern)
{
    for (size_t i = 0; pattern[i]; i++)
        if (i == text.size ||
            (pattern[i] == '9' ? text.at[i] < '0' || text.at[i] > '9' : text.at[i] != pattern[i]))
            return false;
    return true;
}

/* XMP's dates may end after the year or the month. */
static bool clean_date(struct tiff_span text, struct tiff_buffer *out, struct tiff_error *warning,
                       struct tiff_error *error)
{
    if ((text.size == 4 && starts_like(text, "9999")) ||
        (text.size == 7 && starts_like(text, "9999-99") &&
         tiff_digits_value(tiff_span_from(text, 5)) - 1 < 12)) {
        tiff_buffer_add(out, text.at, text.size);
        return true;
    }
    struct tiff_date date;
    char printed[TIFF_ISO_DATE_SIZE];
    if (!tiff_date_scan(&(struct tiff_scanner){text, false}, &date, error)) {
        tiff_error_append(error, "; write it as 2024-03-01T10:00:00");
        return false;
    }
    if (date.warning)
        tiff_error_set(warning, EINVAL, "%s", date.warning);
    tiff_date_print(&date, printed);
    /* Z is valid as it is. */
    if (tiff_span_ends(text, 'Z') && strcmp(date.zone, "+00:00") == 0)
        memcpy(strchr(printed, '+'), "Z", 2);
    tiff_buffer_add_text(out, printed);
    return true;
}

static bool clean_boolean(struct tiff_span text, struct tiff_buffer *out, struct tiff_error *error)
{
    struct tiff_scanner in = {text, false};
    bool is_true = tiff_scan_word(&in, "true|yes|1");
    tiff_buffer_add_text(out, is_true ? "True" : "False");
    return ((is_true || tiff_scan_word(&in, "false|no|0")) && tiff_scan_is_done(&in)) ||
           tiff_fail(error, EINVAL, "\"%.*s\" is neither True nor False; give one of them", TIFF_QUOTE(text));
}

static bool clean_rating(struct tiff_span text, struct tiff_buffer *out, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER number = {0};
    bool rounded;
    double stars = tiff_number_parse(text, TIFF_TYPE_DOUBLE, false, &number, &rounded, error) && number.data
                       ? tiff_item_real(number.data, TIFF_TYPE_DOUBLE, false)
                       : NAN;
    if (stars != -1 && !(stars >= 0 && stars <= 5))
        return tiff_fail(error, EINVAL, "\"%.*s\" is not a rating; give 0 to 5, or -1 for rejected",
                         TIFF_QUOTE(text));
    tiff_buffer_printf(out, "%g", stars + 0.0);
    return true;
}

/* A property that repeats a tag takes what that tag takes, such as f/2.8 or inch. */
static bool clean_number(const struct xmp_known *known, struct tiff_span text, struct tiff_buffer *out,
                         struct tiff_error *error)
{
    const char *name = strchr(known->name, ':') + 1;
    enum tiff_dir_kind kind = strncmp(name, "GPS", 3) == 0 ? TIFF_DIR_GPS : TIFF_DIR_EXIF;
    uint16_t code, repeat;
    struct tiff_typed typed = {
        .text = text, .type = TIFF_TYPE_LONG, .type_is_stated = true, .old_value = NAN};
    if (tiff_tag_resolve(kind, name, &code, &repeat))
        typed.tag = tiff_tag_find(kind, code);
    if (known->type == XMP_TYPE_RATIONAL)
        typed.type = typed.tag ? typed.tag->type : TIFF_TYPE_RATIONAL;
    typed.unit = 2;
    TIFF_AUTO_VALUE value = {0};
    if (!tiff_value_parse(&typed, &value, error))
        return false;
    if (value.uses_unit || (value.implied_count > 0 && value.implied[0].certainty == TIFF_STATED))
        return tiff_fail(error, EINVAL,
                         "its unit or its sign is a property of its own; give the number alone");
    if (value.bytes.size != tiff_type_size(value.type))
        return tiff_fail(error, EINVAL, "it takes one number; give exactly one");
    tiff_number_add(out, value.bytes.data, value.type, false);
    return true;
}

/* XMP has degrees, a comma, minutes with decimals, and a letter. */
static bool clean_coordinate(struct tiff_span text, bool is_latitude, struct tiff_buffer *out,
                             struct tiff_error *error)
{
    const long long minute = 100000000;
    double degrees;
    if (!tiff_coordinate_parse_xmp(text, is_latitude, &degrees, error))
        return false;
    long long parts = llround(fabs(degrees) * 60 * (double)minute), fraction = parts % minute;
    int decimals = 8;
    for (; decimals > 1 && fraction % 10 == 0; decimals--)
        fraction /= 10;
    tiff_buffer_printf(out, "%lld,%lld.%0*lld%c", parts / minute / 60, parts / minute % 60, decimals,
                       fraction, (is_latitude ? "NS" : "EW")[degrees < 0]);
    return true;
}

bool xmp_value_clean(const struct xmp_known *known, struct tiff_span text, struct tiff_buffer *out,
                     struct tiff_error *warning, struct tiff_error *error)
{
    struct tiff_span word = tiff_span_trim(text);
    switch (known->type) {
    case XMP_TYPE_DATE:
        return clean_date(word, out, warning, error);
    case XMP_TYPE_BOOLEAN:
        return clean_boolean(word, out, error);
    case XMP_TYPE_RATING:
        return clean_rating(word, out, error);
    case XMP_TYPE_INTEGER:
    case XMP_TYPE_RATIONAL:
        return clean_number(known, word, out, error);
    case XMP_TYPE_LATITUDE:
    case XMP_TYPE_LONGITUDE:
        return clean_coordinate(word, known->type == XMP_TYPE_LATITUDE, out, error);
    default:
        if (tiff_add_as_utf8(out, text))
            tiff_error_set(warning, EINVAL, "%s", TIFF_NOT_UTF8_WARNING);
        return true;
    }
}
