/* Adobe's Digital Negative 1.7, and CinemaDNG. */
#include "tiff/tags/table.h"

// clang-format off
static const struct tiff_value_name safeties[] = {
    {0, "unsafe"}, {1, "safe"}, {0}};
static const struct tiff_value_name embed_policies[] = {
    {0, "allow copying"}, {1, "embed if used"}, {2, "embed never"}, {2, "never embed"},
    {3, "no restrictions"}, {0}};
static const struct tiff_value_name preview_spaces[] = {
    {0, "unknown"}, {1, "gray gamma 2.2"}, {2, "sRGB"}, {3, "Adobe RGB"}, {4, "ProPhoto RGB"}, {0}};
static const struct tiff_value_name encodings[] = {
    {0, "linear"}, {1, "sRGB"}, {0}};
static const struct tiff_value_name plane_colors[] = {
    {0, "red"}, {1, "green"}, {2, "blue"}, {3, "cyan"}, {4, "magenta"}, {5, "yellow"}, {6, "white"}, {0}};
static const struct tiff_value_name layouts[] = {
    {1, "rectangular"}, {1, "Rectangular (or square) layout"}, {0}};
static const struct tiff_value_name black_renderings[] = {
    {0, "auto"}, {1, "none"}, {0}};
static const struct tiff_value_name depth_formats[] = {
    {0, "unknown"}, {1, "linear"}, {2, "inverse"}, {0}};
static const struct tiff_value_name depth_units[] = {
    {0, "unknown"}, {1, "meters"}, {0}};
static const struct tiff_value_name depth_measures[] = {
    {0, "unknown"}, {1, "optical axis"}, {2, "optical ray"}, {0}};
static const struct tiff_value_name references[] = {
    {0, "scene-referred"}, {0, "XYZ values are scene-referred"}, {1, "output-referred"},
    {1, "XYZ values are output-referred"}, {0}};

static const struct tiff_tag tags[] = {
    TAG(50706, DNGVersion, BYTE, 4, MEANS(DOTTED_VERSION)),
    TAG(50707, DNGBackwardVersion, BYTE, 4, MEANS(DOTTED_VERSION)),
    TEXT(50708, UniqueCameraModel),
    TAG_OF(50709, LocalizedCameraModel, ASCII, ALSO(BYTE), 0),
    TAG(50710, CFAPlaneColor, BYTE, 0, NAMED(plane_colors)),
    TAG(50711, CFALayout, SHORT, 1, NAMED(layouts)),
    TAG(50712, LinearizationTable, SHORT, 0, SHAPE(LIST)),
    TAG(50713, BlackLevelRepeatDim, SHORT, 2),
    TAG_OF(50714, BlackLevel, RATIONAL, ALSO(SHORT) | ALSO(LONG), 0),
    TAG(50715, BlackLevelDeltaH, SRATIONAL, 0, SHAPE(LIST)),
    TAG(50716, BlackLevelDeltaV, SRATIONAL, 0, SHAPE(LIST)),
    TAG_OF(50717, WhiteLevel, LONG, ALSO(SHORT), 0),
    TAG(50718, DefaultScale, RATIONAL, 2),
    TAG_OF(50719, DefaultCropOrigin, LONG, ALSO(SHORT) | ALSO(RATIONAL), 2),
    TAG_OF(50720, DefaultCropSize, LONG, ALSO(SHORT) | ALSO(RATIONAL), 2),
    TAG(50721, ColorMatrix1, SRATIONAL, 0),
    TAG(50722, ColorMatrix2, SRATIONAL, 0),
    TAG(50723, CameraCalibration1, SRATIONAL, 0),
    TAG(50724, CameraCalibration2, SRATIONAL, 0),
    TAG(50725, ReductionMatrix1, SRATIONAL, 0),
    TAG(50726, ReductionMatrix2, SRATIONAL, 0),
    TAG(50727, AnalogBalance, RATIONAL, 0),
    TAG_OF(50728, AsShotNeutral, RATIONAL, ALSO(SHORT), 0),
    TAG(50729, AsShotWhiteXY, RATIONAL, 2),
    TAG(50730, BaselineExposure, SRATIONAL, 1),
    TAG(50731, BaselineNoise, RATIONAL, 1),
    TAG(50732, BaselineSharpness, RATIONAL, 1),
    TAG(50733, BayerGreenSplit, LONG, 1),
    TAG(50734, LinearResponseLimit, RATIONAL, 1),
    TEXT(50735, CameraSerialNumber),
    TAG(50736, LensInfo, RATIONAL, 4, MEANS(LENS)),
    TAG(50737, ChromaBlurRadius, RATIONAL, 1),
    TAG(50738, AntiAliasStrength, RATIONAL, 1),
    TAG(50739, ShadowScale, RATIONAL, 1),
    TAG_OF(50740, DNGPrivateData, BYTE, ALSO(UNDEFINED), 0, SHAPE(BLOCK)),
    TAG(50741, MakerNoteSafety, SHORT, 1, ONE_OF(safeties)),
    TAG(50778, CalibrationIlluminant1, SHORT, 1, NAMED(tiff_light_names)),
    TAG(50779, CalibrationIlluminant2, SHORT, 1, NAMED(tiff_light_names)),
    TAG(50780, BestQualityScale, RATIONAL, 1),
    TAG(50781, RawDataUniqueID, BYTE, 16, MEANS(DIGEST)),
    TAG_OF(50827, OriginalRawFileName, ASCII, ALSO(BYTE), 0),
    BLOCK(50828, OriginalRawFileData),
    TAG_OF(50829, ActiveArea, LONG, ALSO(SHORT), 4),
    TAG_OF(50830, MaskedAreas, LONG, ALSO(SHORT), 0),
    PROFILE(50831, AsShotICCProfile),
    TAG(50832, AsShotPreProfileMatrix, SRATIONAL, 0),
    PROFILE(50833, CurrentICCProfile),
    TAG(50834, CurrentPreProfileMatrix, SRATIONAL, 0),
    TAG(50879, ColorimetricReference, SHORT, 1, NAMED(references)),
    TAG_OF(50931, CameraCalibrationSignature, ASCII, ALSO(BYTE), 0),
    TAG_OF(50932, ProfileCalibrationSignature, ASCII, ALSO(BYTE), 0),
    TAG(50933, ExtraCameraProfiles, LONG, 0, MEANS(POINTERS)),
    TAG_OF(50934, AsShotProfileName, ASCII, ALSO(BYTE), 0),
    TAG(50935, NoiseReductionApplied, RATIONAL, 1),
    TAG_OF(50936, ProfileName, ASCII, ALSO(BYTE), 0),
    TAG(50937, ProfileHueSatMapDims, LONG, 3),
    TAG(50938, ProfileHueSatMapData1, FLOAT, 0, SHAPE(LIST)),
    TAG(50939, ProfileHueSatMapData2, FLOAT, 0, SHAPE(LIST)),
    TAG(50940, ProfileToneCurve, FLOAT, 0, SHAPE(LIST)),
    TAG(50941, ProfileEmbedPolicy, LONG, 1, ONE_OF(embed_policies)),
    TAG_OF(50942, ProfileCopyright, ASCII, ALSO(BYTE), 0),
    TAG(50964, ForwardMatrix1, SRATIONAL, 0),
    TAG(50965, ForwardMatrix2, SRATIONAL, 0),
    TAG_OF(50966, PreviewApplicationName, ASCII, ALSO(BYTE), 0),
    TAG_OF(50967, PreviewApplicationVersion, ASCII, ALSO(BYTE), 0),
    TAG_OF(50968, PreviewSettingsName, ASCII, ALSO(BYTE), 0),
    TAG(50969, PreviewSettingsDigest, BYTE, 16, MEANS(DIGEST)),
    TAG(50970, PreviewColorSpace, LONG, 1, NAMED(preview_spaces)),
    TAG(50971, PreviewDateTime, ASCII, 0, MEANS(ISO_DATE)),
    TAG(50972, RawImageDigest, BYTE, 16, MEANS(DIGEST)),
    TAG(50973, OriginalRawFileDigest, BYTE, 16, MEANS(DIGEST)),
    TAG_OF(50974, SubTileBlockSize, LONG, ALSO(SHORT), 2, MEANS(STORAGE)),
    TAG_OF(50975, RowInterleaveFactor, LONG, ALSO(SHORT), 1, MEANS(STORAGE)),
    TAG(50981, ProfileLookTableDims, LONG, 3),
    TAG(50982, ProfileLookTableData, FLOAT, 0, SHAPE(LIST)),
    BLOCK(51008, OpcodeList1),
    BLOCK(51009, OpcodeList2),
    BLOCK(51022, OpcodeList3),
    TAG(51041, NoiseProfile, DOUBLE, 0),
    TAG(51043, TimeCodes, BYTE, 0),
    TAG(51044, FrameRate, SRATIONAL, 1),
    TAG_OF(51058, TStop, RATIONAL, ALSO(SRATIONAL), 0),
    TEXT(51081, ReelName),
    TAG_OF(51089, OriginalDefaultFinalSize, LONG, ALSO(SHORT), 2),
    TAG_OF(51090, OriginalBestQualityFinalSize, LONG, ALSO(SHORT), 2),
    TAG_OF(51091, OriginalDefaultCropSize, LONG, ALSO(SHORT) | ALSO(RATIONAL), 2),
    TEXT(51105, CameraLabel),
    TAG(51107, ProfileHueSatMapEncoding, LONG, 1, NAMED(encodings)),
    TAG(51108, ProfileLookTableEncoding, LONG, 1, NAMED(encodings)),
    TAG_OF(51109, BaselineExposureOffset, SRATIONAL, ALSO(RATIONAL), 1),
    TAG(51110, DefaultBlackRender, LONG, 1, NAMED(black_renderings)),
    TAG(51111, NewRawImageDigest, BYTE, 16, MEANS(DIGEST)),
    TAG(51112, RawToPreviewGain, DOUBLE, 1),
    TAG(51125, DefaultUserCrop, RATIONAL, 4),
    TAG(51177, DepthFormat, SHORT, 1, NAMED(depth_formats)),
    TAG(51178, DepthNear, RATIONAL, 1),
    TAG(51179, DepthFar, RATIONAL, 1),
    TAG(51180, DepthUnits, SHORT, 1, NAMED(depth_units)),
    TAG(51181, DepthMeasureType, SHORT, 1, NAMED(depth_measures)),
    TEXT(51182, EnhanceParams),
    BLOCK(52525, ProfileGainTableMap),
    TEXT(52526, SemanticName),
    TEXT(52528, SemanticInstanceID),
    TAG(52529, CalibrationIlluminant3, SHORT, 1, NAMED(tiff_light_names)),
    TAG(52530, CameraCalibration3, SRATIONAL, 0),
    TAG(52531, ColorMatrix3, SRATIONAL, 0),
    TAG(52532, ForwardMatrix3, SRATIONAL, 0),
    BLOCK(52533, IlluminantData1),
    BLOCK(52534, IlluminantData2),
    BLOCK(52535, IlluminantData3),
    TAG(52536, MaskSubArea, LONG, 4),
    TAG(52537, ProfileHueSatMapData3, FLOAT, 0, SHAPE(LIST)),
    TAG(52538, ReductionMatrix3, SRATIONAL, 0),
    BLOCK(52543, RGBTables),
    BLOCK(52544, ProfileGainTableMap2),
    TAG_OF(52547, ColumnInterleaveFactor, LONG, ALSO(SHORT), 1, MEANS(STORAGE)),
    BLOCK(52548, ImageSequenceInfo),
    BLOCK(52550, ImageStats),
    BLOCK(52551, ProfileDynamicRange),
    TAG_OF(52552, ProfileGroupName, ASCII, ALSO(BYTE), 0),
    TAG(52553, JXLDistance, FLOAT, 1),
    TAG(52554, JXLEffort, LONG, 1),
    TAG(52555, JXLDecodeSpeed, LONG, 1),
};

static const struct tiff_tag_alias aliases[] = {
    {50736, "DNGLensInfo"}, {50931, "CameraCalibrationSig"}, {50932, "ProfileCalibrationSig"},
    {50933, "ProfileIFD"}, {51090, "OriginalBestQualitySize"},
};
// clang-format on

const struct tiff_tag_table tiff_dng_tags = TAG_TABLE(tags, aliases);
