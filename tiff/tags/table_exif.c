/* Exif 3.0 with its GPS and Interoperability directories, and TIFF/EP. */
#include "tiff/tags/table.h"

// clang-format off
static const struct tiff_value_name programs[] = {
    {0, "not defined"}, {1, "manual"}, {2, "normal"}, {2, "program"}, {2, "Program AE"}, {2, "auto"},
    {3, "aperture priority"}, {3, "Aperture-priority AE"}, {4, "shutter priority"},
    {4, "Shutter speed priority AE"}, {5, "creative"}, {5, "Creative (Slow speed)"}, {5, "Creative program"},
    {6, "action"}, {6, "Action (High speed)"}, {6, "Action program"}, {7, "portrait"}, {7, "Portrait mode"},
    {8, "landscape"}, {8, "Landscape mode"}, {9, "bulb"}, {0}};
static const struct tiff_value_name meterings[] = {
    {0, "unknown"}, {1, "average"}, {2, "center-weighted average"}, {3, "spot"}, {4, "multi-spot"},
    {5, "pattern"}, {5, "multi-segment"}, {6, "partial"}, {255, "other"}, {0}};
const struct tiff_value_name tiff_light_names[] = {
    {0, "unknown"}, {1, "daylight"}, {2, "fluorescent"}, {3, "tungsten"}, {3, "Tungsten (Incandescent)"},
    {3, "Tungsten (incandescent light)"}, {4, "flash"}, {9, "fine weather"}, {10, "cloudy"},
    {10, "Cloudy weather"}, {11, "shade"}, {12, "daylight fluorescent"},
    {12, "Daylight fluorescent (D 5700 - 7100K)"}, {13, "day white fluorescent"},
    {13, "Day white fluorescent (N 4600 - 5400K)"}, {14, "cool white fluorescent"},
    {14, "Cool white fluorescent (W 3900 - 4500K)"}, {15, "white fluorescent"},
    {15, "White fluorescent (WW 3200 - 3700K)"}, {16, "warm white fluorescent"}, {17, "standard light A"},
    {18, "standard light B"}, {19, "standard light C"}, {20, "D55"}, {21, "D65"}, {22, "D75"}, {23, "D50"},
    {24, "ISO studio tungsten"}, {255, "other"}, {255, "Other light source"}, {0}};
static const struct tiff_value_name flashes[] = {
    {0, "not fired"}, {0, "No flash"}, {1, "fired"}, {5, "Fired, Return not detected"},
    {5, "Fired, return light not detected"}, {7, "Fired, Return detected"},
    {7, "Fired, return light detected"}, {8, "On, Did not fire"}, {8, "Yes, did not fire"},
    {9, "forced and fired"}, {9, "On, Fired"}, {9, "Yes, compulsory"}, {13, "On, Return not detected"},
    {13, "Yes, compulsory, return light not detected"}, {15, "On, Return detected"},
    {15, "Yes, compulsory, return light detected"}, {16, "suppressed"}, {16, "Off, Did not fire"},
    {16, "No, compulsory"}, {20, "Off, Did not fire, Return not detected"},
    {20, "No, did not fire, return light not detected"}, {24, "auto and not fired"},
    {24, "Auto, Did not fire"}, {24, "No, auto"}, {25, "auto and fired"}, {25, "Auto, Fired"},
    {25, "Yes, auto"}, {29, "Auto, Fired, Return not detected"}, {29, "Yes, auto, return light not detected"},
    {31, "Auto, Fired, Return detected"}, {31, "Yes, auto, return light detected"}, {32, "no flash unit"},
    {32, "No flash function"}, {48, "Off, No flash function"}, {65, "Fired, Red-eye reduction"},
    {65, "Yes, red-eye reduction"}, {69, "Fired, Red-eye reduction, Return not detected"},
    {69, "Yes, red-eye reduction, return light not detected"},
    {71, "Fired, Red-eye reduction, Return detected"}, {71, "Yes, red-eye reduction, return light detected"},
    {73, "On, Red-eye reduction"}, {73, "Yes, compulsory, red-eye reduction"},
    {77, "On, Red-eye reduction, Return not detected"},
    {77, "Yes, compulsory, red-eye reduction, return light not detected"},
    {79, "On, Red-eye reduction, Return detected"},
    {79, "Yes, compulsory, red-eye reduction, return light detected"}, {80, "Off, Red-eye reduction"},
    {80, "No, red-eye reduction"}, {88, "Auto, Did not fire, Red-eye reduction"},
    {88, "No, auto, red-eye reduction"}, {89, "Auto, Fired, Red-eye reduction"},
    {89, "Yes, auto, red-eye reduction"}, {93, "Auto, Fired, Red-eye reduction, Return not detected"},
    {93, "Yes, auto, red-eye reduction, return light not detected"},
    {95, "Auto, Fired, Red-eye reduction, Return detected"},
    {95, "Yes, auto, red-eye reduction, return light detected"}, {0}};
static const struct tiff_value_name color_spaces[] = {
    {1, "sRGB"}, {2, "Adobe RGB"}, {65533, "Wide Gamut RGB"}, {65534, "ICC Profile"}, {65535, "uncalibrated"},
    {0}};
static const struct tiff_value_name sensors[] = {
    {1, "not defined"}, {2, "one-chip color area"}, {3, "two-chip color area"}, {4, "three-chip color area"},
    {5, "color sequential area"}, {7, "trilinear"}, {7, "trilinear sensor"}, {8, "color sequential linear"},
    {0}};
static const struct tiff_value_name renderings[] = {
    {0, "normal"}, {0, "normal process"}, {1, "custom"}, {1, "custom process"},
    {2, "HDR (no original saved)"}, {3, "HDR (original saved)"}, {4, "original (for HDR)"}, {6, "panorama"},
    {7, "portrait HDR"}, {8, "portrait"}, {0}};
static const struct tiff_value_name exposure_modes[] = {
    {0, "auto"}, {1, "manual"}, {2, "auto bracket"}, {0}};
static const struct tiff_value_name white_balances[] = {
    {0, "auto"}, {1, "manual"}, {0}};
static const struct tiff_value_name scenes[] = {
    {0, "standard"}, {1, "landscape"}, {2, "portrait"}, {3, "night"}, {3, "night scene"}, {4, "other"}, {0}};
static const struct tiff_value_name gains[] = {
    {0, "none"}, {1, "low gain up"}, {2, "high gain up"}, {3, "low gain down"}, {4, "high gain down"}, {0}};
static const struct tiff_value_name strengths[] = {
    {0, "normal"}, {1, "soft"}, {1, "low"}, {2, "hard"}, {2, "high"}, {0}};
static const struct tiff_value_name saturations[] = {
    {0, "normal"}, {1, "low"}, {2, "high"}, {0}};
static const struct tiff_value_name distances[] = {
    {0, "unknown"}, {1, "macro"}, {2, "close"}, {2, "close view"}, {3, "distant"}, {3, "distant view"}, {0}};
static const struct tiff_value_name composites[] = {
    {0, "unknown"}, {1, "not composite"}, {1, "Not a Composite Image"}, {1, "NonComposite"}, {2, "composite"},
    {2, "General Composite Image"}, {2, "GeneralComposite"}, {3, "composite while shooting"},
    {3, "Composite Image Captured While Shooting"}, {3, "CompositeCapturedWhenShooting"}, {0}};
static const struct tiff_value_name altitudes[] = {
    {0, "above sea level"}, {1, "below sea level"}, {0}};
static const struct tiff_value_name corrections[] = {
    {0, "uncorrected"}, {0, "No correction"}, {0, "Without correction"}, {1, "corrected"},
    {1, "Differential corrected"}, {1, "Correction applied"}, {0}};
static const struct tiff_value_name sensitivity_types[] = {
    {0, "unknown"}, {1, "standard output sensitivity"}, {2, "recommended exposure index"}, {3, "ISO speed"},
    {4, "standard output sensitivity and recommended exposure index"},
    {5, "standard output sensitivity and ISO speed"}, {6, "recommended exposure index and ISO speed"},
    {7, "standard output sensitivity, recommended exposure index and ISO speed"}, {0}};
static const struct tiff_value_name sources[] = {
    {0, "other"}, {1, "film scanner"}, {2, "reflection print scanner"}, {2, "reflexion print scanner"},
    {3, "digital camera"}, {3, "digital still camera"}, {0}};
static const struct tiff_value_name scene_types[] = {
    {1, "directly photographed"}, {0}};
static const struct tiff_value_name ep_sensors[] = {
    {1, "monochrome area"}, {2, "one-chip color area"}, {3, "two-chip color area"},
    {4, "three-chip color area"}, {5, "color sequential area"}, {6, "monochrome linear"}, {7, "trilinear"},
    {8, "color sequential linear"}, {0}};
static const struct tiff_value_name plane_units[] = {
    {1, "none"}, {2, "inch"}, {2, "inches"}, {2, "in"}, {3, "centimeter"}, {3, "centimeters"},
    {3, "centimetre"}, {3, "centimetres"}, {3, "cm"}, {4, "mm"}, {5, "um"}, {0}};
static const struct tiff_value_name unknown_lengths[] = {
    {0, "unknown"}, {0}};
static const struct tiff_value_name zooms[] = {
    {0, "not used"}, {0, "digital zoom not used"}, {0}};
static const struct tiff_value_name latitudes[] = {
    {'N', "N"}, {'N', "north"}, {'S', "S"}, {'S', "south"}, {0}};
static const struct tiff_value_name longitudes[] = {
    {'E', "E"}, {'E', "east"}, {'W', "W"}, {'W', "west"}, {0}};
static const struct tiff_value_name statuses[] = {
    {'A', "A"}, {'A', "Measurement active"}, {'A', "Measurement in progress"}, {'V', "V"},
    {'V', "Measurement void"}, {'V', "Measurement interoperability"}, {'V', "Measurement interrupted"}, {0}};
static const struct tiff_value_name dimensions[] = {
    {'2', "2"}, {'2', "2-dimensional measurement"}, {'2', "Two-dimensional measurement"}, {'3', "3"},
    {'3', "3-dimensional measurement"}, {'3', "Three-dimensional measurement"}, {0}};
static const struct tiff_value_name speed_units[] = {
    {'K', "K"}, {'K', "km/h"}, {'M', "M"}, {'M', "mph"}, {'N', "N"}, {'N', "knots"}, {0}};
static const struct tiff_value_name norths[] = {
    {'T', "T"}, {'T', "true north"}, {'T', "true direction"}, {'M', "M"}, {'M', "magnetic north"},
    {'M', "magnetic direction"}, {0}};
static const struct tiff_value_name distance_units[] = {
    {'K', "K"}, {'K', "kilometers"}, {'K', "km"}, {'M', "M"}, {'M', "miles"}, {'N', "N"},
    {'N', "nautical miles"}, {'N', "knots"}, {0}};

static const struct tiff_tag exif_tags[] = {
    TAG(33434, ExposureTime, RATIONAL, 1, MEANS(SECONDS)),
    TAG(33437, FNumber, RATIONAL, 1, MEANS(F_NUMBER)),
    TAG(34850, ExposureProgram, SHORT, 1, NAMED(programs)),
    TEXT(34852, SpectralSensitivity),
    TAG(34855, PhotographicSensitivity, SHORT, 0),
    BLOCK(34856, OECF),
    TAG(34857, Interlace, SHORT, 1),
    TAG(34858, TimeZoneOffset, SSHORT, 0),
    TAG(34859, SelfTimerMode, SHORT, 1),
    TAG(34864, SensitivityType, SHORT, 1, NAMED(sensitivity_types)),
    TAG(34865, StandardOutputSensitivity, LONG, 1),
    TAG(34866, RecommendedExposureIndex, LONG, 1),
    TAG(34867, ISOSpeed, LONG, 1),
    TAG(34868, ISOSpeedLatitudeyyy, LONG, 1),
    TAG(34869, ISOSpeedLatitudezzz, LONG, 1),
    TAG(36864, ExifVersion, UNDEFINED, 4, SHAPE(UTF8), MEANS(VERSION)),
    TAG(36867, DateTimeOriginal, ASCII, 20, SHAPE(MOMENT)),
    TAG(36868, DateTimeDigitized, ASCII, 20, SHAPE(MOMENT)),
    TAG(36880, OffsetTime, ASCII, 7, MEANS(ZONE)),
    TAG(36881, OffsetTimeOriginal, ASCII, 7, MEANS(ZONE)),
    TAG(36882, OffsetTimeDigitized, ASCII, 7, MEANS(ZONE)),
    TAG(37121, ComponentsConfiguration, UNDEFINED, 4, MEANS(COMPONENTS)),
    TAG(37122, CompressedBitsPerPixel, RATIONAL, 1),
    TAG(37377, ShutterSpeedValue, SRATIONAL, 1, MEANS(APEX_TIME)),
    TAG(37378, ApertureValue, RATIONAL, 1, MEANS(APEX_APERTURE)),
    TAG(37379, BrightnessValue, SRATIONAL, 1, MEANS(STOPS)),
    TAG(37380, ExposureBiasValue, SRATIONAL, 1, MEANS(STOPS)),
    TAG(37381, MaxApertureValue, RATIONAL, 1, MEANS(APEX_APERTURE)),
    TAG(37382, SubjectDistance, RATIONAL, 1, MEANS(METRES), NAMED(unknown_lengths)),
    TAG(37383, MeteringMode, SHORT, 1, NAMED(meterings)),
    TAG(37384, LightSource, SHORT, 1, NAMED(tiff_light_names)),
    TAG(37385, Flash, SHORT, 1, NAMED(flashes)),
    TAG(37386, FocalLength, RATIONAL, 1, MEANS(MILLIMETRES)),
    /* TIFF/EP. The prefix marks those whose names Exif uses for other codes. */
    TAG(37387, EPFlashEnergy, RATIONAL, 0),
    BLOCK(37388, EPSpatialFrequencyResponse),
    BLOCK(37389, Noise),
    TAG(37390, EPFocalPlaneXResolution, RATIONAL, 1),
    TAG(37391, EPFocalPlaneYResolution, RATIONAL, 1),
    TAG(37392, EPFocalPlaneResolutionUnit, SHORT, 1, NAMED(plane_units)),
    TAG(37393, ImageNumber, LONG, 1),
    TEXT(37394, SecurityClassification),
    TEXT(37395, ImageHistory),
    TAG(37396, SubjectArea, SHORT, 0),
    TAG(37397, EPExposureIndex, RATIONAL, 0),
    TAG(37398, TIFFEPStandardID, BYTE, 4, MEANS(DOTTED_VERSION)),
    TAG(37399, EPSensingMethod, SHORT, 1, NAMED(ep_sensors)),
    BLOCK(37500, MakerNote),
    TAG(37510, UserComment, UNDEFINED, 0, SHAPE(COMMENT)),
    TEXT(37520, SubSecTime),
    TEXT(37521, SubSecTimeOriginal),
    TEXT(37522, SubSecTimeDigitized),
    TAG(37888, Temperature, SRATIONAL, 1, MEANS(CELSIUS)),
    TAG(37889, Humidity, RATIONAL, 1, MEANS(PERCENT)),
    TAG(37890, Pressure, RATIONAL, 1, MEANS(HECTOPASCALS)),
    TAG(37891, WaterDepth, SRATIONAL, 1, MEANS(METRES)),
    TAG(37892, Acceleration, RATIONAL, 1),
    TAG(37893, CameraElevationAngle, SRATIONAL, 1),
    TAG(40960, FlashpixVersion, UNDEFINED, 4, MEANS(VERSION)),
    TAG(40961, ColorSpace, SHORT, 1, NAMED(color_spaces)),
    TAG_OF(40962, PixelXDimension, LONG, ALSO(SHORT), 1),
    TAG_OF(40963, PixelYDimension, LONG, ALSO(SHORT), 1),
    TAG(40964, RelatedSoundFile, ASCII, 13),
    TAG(41483, FlashEnergy, RATIONAL, 1),
    BLOCK(41484, SpatialFrequencyResponse),
    TAG(41486, FocalPlaneXResolution, RATIONAL, 1, MEANS(RESOLUTION), .unit_tag = 41488),
    TAG(41487, FocalPlaneYResolution, RATIONAL, 1, MEANS(RESOLUTION), .unit_tag = 41488),
    TAG(41488, FocalPlaneResolutionUnit, SHORT, 1, NAMED(plane_units)),
    TAG(41492, SubjectLocation, SHORT, 2),
    TAG(41493, ExposureIndex, RATIONAL, 1),
    TAG(41495, SensingMethod, SHORT, 1, NAMED(sensors)),
    TAG(41728, FileSource, UNDEFINED, 1, MEANS(CODE), NAMED(sources)),
    TAG(41729, SceneType, UNDEFINED, 1, MEANS(CODE), NAMED(scene_types)),
    TAG_OF(41730, CFAPattern, UNDEFINED, ALSO(BYTE), 0, SHAPE(BLOCK), MEANS(CFA_PATTERN)),
    TAG(41985, CustomRendered, SHORT, 1, NAMED(renderings)),
    TAG(41986, ExposureMode, SHORT, 1, ONE_OF(exposure_modes)),
    TAG(41987, WhiteBalance, SHORT, 1, ONE_OF(white_balances)),
    TAG(41988, DigitalZoomRatio, RATIONAL, 1, NAMED(zooms)),
    TAG(41989, FocalLengthIn35mmFilm, SHORT, 1, MEANS(MILLIMETRES), NAMED(unknown_lengths)),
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
    TAG(42034, LensSpecification, RATIONAL, 4, MEANS(LENS)),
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
    TAG(0, GPSVersionID, BYTE, 4, MEANS(DOTTED_VERSION)),
    LETTER(1, GPSLatitudeRef, latitudes),
    TAG(2, GPSLatitude, RATIONAL, 3, MEANS(LATITUDE)),
    LETTER(3, GPSLongitudeRef, longitudes),
    TAG(4, GPSLongitude, RATIONAL, 3, MEANS(LONGITUDE)),
    TAG(5, GPSAltitudeRef, BYTE, 1, NAMED(altitudes)),
    TAG(6, GPSAltitude, RATIONAL, 1, MEANS(ALTITUDE)),
    TAG(7, GPSTimeStamp, RATIONAL, 3, MEANS(CLOCK)),
    TEXT(8, GPSSatellites),
    LETTER(9, GPSStatus, statuses),
    LETTER(10, GPSMeasureMode, dimensions),
    TAG(11, GPSDOP, RATIONAL, 1),
    LETTER(12, GPSSpeedRef, speed_units),
    TAG(13, GPSSpeed, RATIONAL, 1, MEANS(SPEED)),
    LETTER(14, GPSTrackRef, norths),
    TAG(15, GPSTrack, RATIONAL, 1, MEANS(BEARING)),
    LETTER(16, GPSImgDirectionRef, norths),
    TAG(17, GPSImgDirection, RATIONAL, 1, MEANS(BEARING)),
    TEXT(18, GPSMapDatum),
    LETTER(19, GPSDestLatitudeRef, latitudes),
    TAG(20, GPSDestLatitude, RATIONAL, 3, MEANS(LATITUDE)),
    LETTER(21, GPSDestLongitudeRef, longitudes),
    TAG(22, GPSDestLongitude, RATIONAL, 3, MEANS(LONGITUDE)),
    LETTER(23, GPSDestBearingRef, norths),
    TAG(24, GPSDestBearing, RATIONAL, 1, MEANS(BEARING)),
    LETTER(25, GPSDestDistanceRef, distance_units),
    TAG(26, GPSDestDistance, RATIONAL, 1),
    TAG(27, GPSProcessingMethod, UNDEFINED, 0, MEANS(ENCODED_TEXT)),
    TAG(28, GPSAreaInformation, UNDEFINED, 0, MEANS(ENCODED_TEXT)),
    TAG(29, GPSDateStamp, ASCII, 11, SHAPE(DAY)),
    TAG(30, GPSDifferential, SHORT, 1, ONE_OF(corrections)),
    TAG(31, GPSHPositioningError, RATIONAL, 1, MEANS(METRES)),
};

static const struct tiff_tag_alias gps_aliases[] = {
    {0, "GPSVersion"}, {29, "GPSDate"},
};

static const struct tiff_tag interop_tags[] = {
    TAG(1, InteroperabilityIndex, ASCII, 0, MEANS(INTEROP_INDEX)),
    TAG(2, InteroperabilityVersion, UNDEFINED, 4, MEANS(VERSION)),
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
