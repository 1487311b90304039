/* Exif 3.0 with its GPS and Interoperability directories, and TIFF/EP. */
#include "tiff/tags/table.h"

// clang-format off
static const struct tiff_value_name programs[] = {
    {0, "not defined"}, {1, "manual"}, {2, "normal"}, {2, "program"}, {3, "aperture priority"},
    {4, "shutter priority"}, {5, "creative"}, {6, "action"}, {7, "portrait"}, {8, "landscape"}, {0}};
static const struct tiff_value_name meterings[] = {
    {0, "unknown"}, {1, "average"}, {2, "center-weighted average"}, {3, "spot"}, {4, "multi-spot"},
    {5, "pattern"}, {6, "partial"}, {255, "other"}, {0}};
const struct tiff_value_name tiff_light_names[] = {
    {0, "unknown"}, {1, "daylight"}, {2, "fluorescent"}, {3, "tungsten"}, {4, "flash"}, {9, "fine weather"},
    {10, "cloudy"}, {11, "shade"}, {12, "daylight fluorescent"}, {13, "day white fluorescent"},
    {14, "cool white fluorescent"}, {15, "white fluorescent"}, {16, "warm white fluorescent"},
    {17, "standard light A"}, {18, "standard light B"}, {19, "standard light C"}, {20, "D55"}, {21, "D65"},
    {22, "D75"}, {23, "D50"}, {24, "ISO studio tungsten"}, {255, "other"}, {0}};
static const struct tiff_value_name flashes[] = {
    {0, "not fired"}, {1, "fired"}, {9, "forced and fired"}, {16, "suppressed"}, {24, "auto and not fired"},
    {25, "auto and fired"}, {32, "no flash unit"}, {0}};
static const struct tiff_value_name color_spaces[] = {
    {1, "sRGB"}, {65535, "uncalibrated"}, {0}};
static const struct tiff_value_name sensors[] = {
    {1, "not defined"}, {2, "one-chip color area"}, {3, "two-chip color area"}, {4, "three-chip color area"},
    {5, "color sequential area"}, {7, "trilinear"}, {8, "color sequential linear"}, {0}};
static const struct tiff_value_name renderings[] = {
    {0, "normal"}, {1, "custom"}, {0}};
static const struct tiff_value_name exposure_modes[] = {
    {0, "auto"}, {1, "manual"}, {2, "auto bracket"}, {0}};
static const struct tiff_value_name white_balances[] = {
    {0, "auto"}, {1, "manual"}, {0}};
static const struct tiff_value_name scenes[] = {
    {0, "standard"}, {1, "landscape"}, {2, "portrait"}, {3, "night"}, {0}};
static const struct tiff_value_name gains[] = {
    {0, "none"}, {1, "low gain up"}, {2, "high gain up"}, {3, "low gain down"}, {4, "high gain down"}, {0}};
static const struct tiff_value_name strengths[] = {
    {0, "normal"}, {1, "soft"}, {1, "low"}, {2, "hard"}, {2, "high"}, {0}};
static const struct tiff_value_name saturations[] = {
    {0, "normal"}, {1, "low"}, {2, "high"}, {0}};
static const struct tiff_value_name distances[] = {
    {0, "unknown"}, {1, "macro"}, {2, "close"}, {3, "distant"}, {0}};
static const struct tiff_value_name composites[] = {
    {0, "unknown"}, {1, "not composite"}, {2, "composite"}, {3, "composite while shooting"}, {0}};
static const struct tiff_value_name altitudes[] = {
    {0, "above sea level"}, {1, "below sea level"}, {0}};
static const struct tiff_value_name corrections[] = {
    {0, "uncorrected"}, {1, "corrected"}, {0}};

static const struct tiff_tag exif_tags[] = {
    TAG(33434, ExposureTime, RATIONAL, 1),
    TAG(33437, FNumber, RATIONAL, 1),
    TAG(34850, ExposureProgram, SHORT, 1, NAMED(programs)),
    TEXT(34852, SpectralSensitivity),
    TAG(34855, PhotographicSensitivity, SHORT, 0),
    BLOCK(34856, OECF),
    TAG(34857, Interlace, SHORT, 1),
    TAG(34858, TimeZoneOffset, SSHORT, 0),
    TAG(34859, SelfTimerMode, SHORT, 1),
    TAG(34864, SensitivityType, SHORT, 1),
    TAG(34865, StandardOutputSensitivity, LONG, 1),
    TAG(34866, RecommendedExposureIndex, LONG, 1),
    TAG(34867, ISOSpeed, LONG, 1),
    TAG(34868, ISOSpeedLatitudeyyy, LONG, 1),
    TAG(34869, ISOSpeedLatitudezzz, LONG, 1),
    TAG(36864, ExifVersion, UNDEFINED, 4, SHAPE(UTF8)),
    TAG(36867, DateTimeOriginal, ASCII, 20, SHAPE(MOMENT)),
    TAG(36868, DateTimeDigitized, ASCII, 20, SHAPE(MOMENT)),
    TAG(36880, OffsetTime, ASCII, 7),
    TAG(36881, OffsetTimeOriginal, ASCII, 7),
    TAG(36882, OffsetTimeDigitized, ASCII, 7),
    TAG(37121, ComponentsConfiguration, UNDEFINED, 4),
    TAG(37122, CompressedBitsPerPixel, RATIONAL, 1),
    TAG(37377, ShutterSpeedValue, SRATIONAL, 1),
    TAG(37378, ApertureValue, RATIONAL, 1),
    TAG(37379, BrightnessValue, SRATIONAL, 1),
    TAG(37380, ExposureBiasValue, SRATIONAL, 1),
    TAG(37381, MaxApertureValue, RATIONAL, 1),
    TAG(37382, SubjectDistance, RATIONAL, 1),
    TAG(37383, MeteringMode, SHORT, 1, NAMED(meterings)),
    TAG(37384, LightSource, SHORT, 1, NAMED(tiff_light_names)),
    TAG(37385, Flash, SHORT, 1, NAMED(flashes)),
    TAG(37386, FocalLength, RATIONAL, 1),
    /* TIFF/EP. The prefix marks those whose names Exif uses for other codes. */
    TAG(37387, EPFlashEnergy, RATIONAL, 0),
    BLOCK(37388, EPSpatialFrequencyResponse),
    BLOCK(37389, Noise),
    TAG(37390, EPFocalPlaneXResolution, RATIONAL, 1),
    TAG(37391, EPFocalPlaneYResolution, RATIONAL, 1),
    TAG(37392, EPFocalPlaneResolutionUnit, SHORT, 1),
    TAG(37393, ImageNumber, LONG, 1),
    TEXT(37394, SecurityClassification),
    TEXT(37395, ImageHistory),
    TAG(37396, SubjectArea, SHORT, 0),
    TAG(37397, EPExposureIndex, RATIONAL, 0),
    TAG(37398, TIFFEPStandardID, BYTE, 4),
    TAG(37399, EPSensingMethod, SHORT, 1),
    BLOCK(37500, MakerNote),
    TAG(37510, UserComment, UNDEFINED, 0, SHAPE(COMMENT)),
    TEXT(37520, SubSecTime),
    TEXT(37521, SubSecTimeOriginal),
    TEXT(37522, SubSecTimeDigitized),
    TAG(37888, Temperature, SRATIONAL, 1),
    TAG(37889, Humidity, RATIONAL, 1),
    TAG(37890, Pressure, RATIONAL, 1),
    TAG(37891, WaterDepth, SRATIONAL, 1),
    TAG(37892, Acceleration, RATIONAL, 1),
    TAG(37893, CameraElevationAngle, SRATIONAL, 1),
    TAG(40960, FlashpixVersion, UNDEFINED, 4),
    TAG(40961, ColorSpace, SHORT, 1, NAMED(color_spaces)),
    TAG_OF(40962, PixelXDimension, LONG, ALSO(SHORT), 1),
    TAG_OF(40963, PixelYDimension, LONG, ALSO(SHORT), 1),
    TAG(40964, RelatedSoundFile, ASCII, 13),
    TAG(41483, FlashEnergy, RATIONAL, 1),
    BLOCK(41484, SpatialFrequencyResponse),
    TAG(41486, FocalPlaneXResolution, RATIONAL, 1),
    TAG(41487, FocalPlaneYResolution, RATIONAL, 1),
    TAG(41488, FocalPlaneResolutionUnit, SHORT, 1, NAMED(tiff_unit_names)),
    TAG(41492, SubjectLocation, SHORT, 2),
    TAG(41493, ExposureIndex, RATIONAL, 1),
    TAG(41495, SensingMethod, SHORT, 1, NAMED(sensors)),
    TAG(41728, FileSource, UNDEFINED, 1),
    TAG(41729, SceneType, UNDEFINED, 1),
    BLOCK(41730, CFAPattern),
    TAG(41985, CustomRendered, SHORT, 1, NAMED(renderings)),
    TAG(41986, ExposureMode, SHORT, 1, ONE_OF(exposure_modes)),
    TAG(41987, WhiteBalance, SHORT, 1, ONE_OF(white_balances)),
    TAG(41988, DigitalZoomRatio, RATIONAL, 1),
    TAG(41989, FocalLengthIn35mmFilm, SHORT, 1),
    TAG(41990, SceneCaptureType, SHORT, 1, NAMED(scenes)),
    TAG_OF(41991, GainControl, SHORT, ALSO(RATIONAL), 1, NAMED(gains)),
    TAG(41992, Contrast, SHORT, 1, ONE_OF(strengths)),
    TAG(41993, Saturation, SHORT, 1, ONE_OF(saturations)),
    TAG(41994, Sharpness, SHORT, 1, ONE_OF(strengths)),
    BLOCK(41995, DeviceSettingDescription),
    TAG(41996, SubjectDistanceRange, SHORT, 1, ONE_OF(distances)),
    TAG(42016, ImageUniqueID, ASCII, 33),
    TEXT(42032, CameraOwnerName),
    TEXT(42033, BodySerialNumber),
    TAG(42034, LensSpecification, RATIONAL, 4),
    TEXT(42035, LensMake),
    TEXT(42036, LensModel),
    TEXT(42037, LensSerialNumber),
    TEXT(42038, ImageTitle),
    TEXT(42039, Photographer),
    TEXT(42040, ImageEditor),
    TEXT(42041, CameraFirmware),
    TEXT(42042, RAWDevelopingSoftware),
    TEXT(42043, ImageEditingSoftware),
    TEXT(42044, MetadataEditingSoftware),
    TAG(42080, CompositeImage, SHORT, 1, ONE_OF(composites)),
    TAG(42081, SourceImageNumberOfCompositeImage, SHORT, 2),
    BLOCK(42082, SourceExposureTimesOfCompositeImage),
    TAG(42240, Gamma, RATIONAL, 1),
};

static const struct tiff_tag_alias exif_aliases[] = {
    {34855, "ISO"}, {34855, "ISOSpeedRatings"}, {34856, "Opto-ElectricConvFactor"}, {36868, "CreateDate"},
    {37380, "ExposureCompensation"}, {37398, "TIFF-EPStandardID"}, {37888, "AmbientTemperature"},
    {40962, "ExifImageWidth"}, {40963, "ExifImageHeight"}, {40963, "ExifImageLength"},
    {41989, "FocalLengthIn35mmFormat"}, {42032, "OwnerName"}, {42033, "SerialNumber"}, {42034, "LensInfo"},
    {42081, "CompositeImageCount"}, {42082, "CompositeImageExposureTimes"},
};

static const struct tiff_tag gps_tags[] = {
    TAG(0, GPSVersionID, BYTE, 4),
    TAG(1, GPSLatitudeRef, ASCII, 2),
    TAG(2, GPSLatitude, RATIONAL, 3),
    TAG(3, GPSLongitudeRef, ASCII, 2),
    TAG(4, GPSLongitude, RATIONAL, 3),
    TAG(5, GPSAltitudeRef, BYTE, 1, NAMED(altitudes)),
    TAG(6, GPSAltitude, RATIONAL, 1),
    TAG(7, GPSTimeStamp, RATIONAL, 3),
    TEXT(8, GPSSatellites),
    TAG(9, GPSStatus, ASCII, 2),
    TAG(10, GPSMeasureMode, ASCII, 2),
    TAG(11, GPSDOP, RATIONAL, 1),
    TAG(12, GPSSpeedRef, ASCII, 2),
    TAG(13, GPSSpeed, RATIONAL, 1),
    TAG(14, GPSTrackRef, ASCII, 2),
    TAG(15, GPSTrack, RATIONAL, 1),
    TAG(16, GPSImgDirectionRef, ASCII, 2),
    TAG(17, GPSImgDirection, RATIONAL, 1),
    TEXT(18, GPSMapDatum),
    TAG(19, GPSDestLatitudeRef, ASCII, 2),
    TAG(20, GPSDestLatitude, RATIONAL, 3),
    TAG(21, GPSDestLongitudeRef, ASCII, 2),
    TAG(22, GPSDestLongitude, RATIONAL, 3),
    TAG(23, GPSDestBearingRef, ASCII, 2),
    TAG(24, GPSDestBearing, RATIONAL, 1),
    TAG(25, GPSDestDistanceRef, ASCII, 2),
    TAG(26, GPSDestDistance, RATIONAL, 1),
    TAG(27, GPSProcessingMethod, UNDEFINED, 0),
    TAG(28, GPSAreaInformation, UNDEFINED, 0),
    TAG(29, GPSDateStamp, ASCII, 11, SHAPE(DAY)),
    TAG(30, GPSDifferential, SHORT, 1, ONE_OF(corrections)),
    TAG(31, GPSHPositioningError, RATIONAL, 1),
};

static const struct tiff_tag_alias gps_aliases[] = {
    {0, "GPSVersion"}, {29, "GPSDate"},
};

static const struct tiff_tag interop_tags[] = {
    TEXT(1, InteroperabilityIndex),
    TAG(2, InteroperabilityVersion, UNDEFINED, 4),
    TEXT(4096, RelatedImageFileFormat),
    TAG_OF(4097, RelatedImageWidth, LONG, ALSO(SHORT), 1),
    TAG_OF(4098, RelatedImageLength, LONG, ALSO(SHORT), 1),
};

static const struct tiff_tag_alias interop_aliases[] = {
    {1, "InteropIndex"}, {2, "InteropVersion"}, {4098, "RelatedImageHeight"},
};
// clang-format on

const struct tiff_tag_table tiff_exif_tags = TAG_TABLE(exif_tags, exif_aliases);
const struct tiff_tag_table tiff_gps_tags = TAG_TABLE(gps_tags, gps_aliases);
const struct tiff_tag_table tiff_interop_tags = TAG_TABLE(interop_tags, interop_aliases);
