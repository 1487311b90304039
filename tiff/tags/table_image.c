/* TIFF 6.0, its forerunners and its supplements, and the registered private tags. */
#include "tiff/tags/table.h"

#define OFFSET_TYPES (ALSO(SHORT) | ALSO(LONG8))
#define POINTER_TYPES (ALSO(IFD) | ALSO(LONG8) | ALSO(IFD8))
#define NUMBER_TYPES                                                                                         \
    (ALSO(BYTE) | ALSO(SHORT) | ALSO(LONG) | ALSO(LONG8) | ALSO(SBYTE) | ALSO(SSHORT) | ALSO(SLONG) |        \
     ALSO(SLONG8) | ALSO(RATIONAL) | ALSO(SRATIONAL) | ALSO(FLOAT))

// clang-format off
static const struct tiff_value_name classes[] = {
    {1, "bilevel"}, {2, "grayscale"}, {3, "palette"}, {4, "RGB"}, {0}};
static const struct tiff_value_name new_subfiles[] = {
    {0, "full resolution"}, {0, "Full-resolution image"}, {0, "Primary image"}, {1, "reduced resolution"},
    {1, "Reduced-resolution image"}, {1, "Thumbnail/Preview image"}, {2, "page"},
    {2, "Single page of multi-page image"}, {2, "Primary image, Multi page file"}, {3, "reduced page"},
    {3, "Single page of multi-page reduced-resolution image"},
    {3, "Thumbnail/Preview image, Multi page file"}, {4, "mask"}, {4, "Transparency mask"},
    {4, "Primary image, Transparency mask"}, {5, "reduced mask"},
    {5, "Transparency mask of reduced-resolution image"}, {5, "Thumbnail/Preview image, Transparency mask"},
    {6, "page mask"}, {6, "Transparency mask of multi-page image"},
    {6, "Primary image, Multi page file, Transparency mask"}, {7, "reduced page mask"},
    {7, "Transparency mask of reduced-resolution multi-page image"},
    {7, "Thumbnail/Preview image, Multi page file, Transparency mask"}, {8, "depth map"},
    {9, "reduced depth map"}, {9, "Depth map of reduced-resolution image"}, {16, "enhanced image data"},
    {65537, "alternate reduced-resolution image"}, {65540, "semantic mask"}, {0}};
static const struct tiff_value_name subfiles[] = {
    {1, "full resolution"}, {1, "Full-resolution image"}, {1, "Full-resolution image data"},
    {2, "reduced resolution"}, {2, "Reduced-resolution image"}, {2, "Reduced-resolution image data"},
    {3, "page"}, {3, "Single page of multi-page image"}, {3, "A single page of a multi-page image"}, {0}};
static const struct tiff_value_name compressions[] = {
    {1, "None"}, {1, "uncompressed"}, {1, "raw"}, {2, "CCITT RLE"}, {2, "Modified Huffman"}, {2, "CCITT 1D"},
    {3, "CCITT Group 3"}, {3, "Group 3"}, {3, "G3"}, {3, "T4"}, {3, "Fax3"}, {3, "CCITTFax3"},
    {3, "T4/Group 3 Fax"}, {4, "CCITT Group 4"}, {4, "Group 4"}, {4, "G4"}, {4, "T6"}, {4, "Fax4"},
    {4, "CCITTFax4"}, {4, "T6/Group 4 Fax"}, {5, "LZW"}, {6, "Old JPEG"}, {6, "OJPEG"},
    {6, "JPEG (old-style)"}, {7, "JPEG"}, {7, "JPG"}, {8, "Deflate"}, {8, "Adobe Deflate"}, {8, "ZIP"},
    {8, "zlib"}, {9, "JBIG T.85"}, {9, "JBIG B&W"}, {10, "JBIG T.43"}, {10, "JBIG Color"}, {32766, "NeXT"},
    {32767, "Sony ARW"}, {32771, "CCITT RLEW"}, {32771, "CCIRLEW"}, {32773, "PackBits"},
    {32809, "ThunderScan"}, {32895, "IT8 CT"}, {32896, "IT8 LW"}, {32897, "IT8 MP"}, {32898, "IT8 BL"},
    {32908, "PixarFilm"}, {32909, "PixarLog"}, {32946, "Old Deflate"}, {32947, "Kodak DCS"},
    {33003, "Aperio JPEG 2000 YCbCr"}, {33005, "Aperio JPEG 2000 RGB"}, {34661, "JBIG"}, {34676, "SGILog"},
    {34677, "SGILog24"}, {34712, "JPEG 2000"}, {34713, "Nikon NEF"}, {34887, "LERC"}, {34887, "ESRI Lerc"},
    {34892, "Lossy JPEG"}, {34925, "LZMA"}, {34925, "xz"}, {34925, "LZMA2"}, {34933, "PNG"},
    {34934, "JPEG XR"}, {50000, "Zstandard"}, {50000, "zstd"}, {50001, "WebP"}, {50002, "JPEG XL"},
    {50002, "JXL"}, {50013, "PixTIFF Deflate"}, {52546, "DNG JPEG XL"}, {0}};
static const struct tiff_value_name photometrics[] = {
    {0, "WhiteIsZero"}, {0, "MinIsWhite"}, {1, "BlackIsZero"}, {1, "MinIsBlack"}, {2, "RGB"}, {3, "Palette"},
    {3, "RGB Palette"}, {4, "Mask"}, {4, "Transparency Mask"}, {5, "Separated"}, {5, "CMYK"}, {6, "YCbCr"},
    {8, "CIELab"}, {9, "ICCLab"}, {10, "ITULab"}, {32803, "CFA"}, {32803, "Color Filter Array"},
    {32844, "LogL"}, {32844, "Pixar LogL"}, {32845, "LogLuv"}, {32845, "Pixar LogLuv"}, {34892, "LinearRaw"},
    {51177, "Depth"}, {51177, "Depth Map"}, {52527, "PhotometricMask"}, {52527, "Semantic Mask"}, {0}};
static const struct tiff_value_name thresholds[] = {
    {1, "bilevel"}, {1, "none"}, {1, "No dithering or halftoning"}, {2, "halftone"},
    {2, "Ordered dither or halftone"}, {2, "Ordered dither or halftone technique"}, {3, "error diffusion"},
    {3, "Randomized dither"}, {3, "Randomized process"}, {0}};
static const struct tiff_value_name fill_orders[] = {
    {1, "highest bit first"}, {1, "msb2lsb"}, {1, "normal"}, {2, "lowest bit first"}, {2, "lsb2msb"},
    {2, "reversed"}, {0}};
static const struct tiff_value_name orientations[] = {
    {1, "top-left"}, {1, "normal"}, {1, "Horizontal (normal)"}, {2, "top-right"}, {2, "Mirror horizontal"},
    {3, "bottom-right"}, {3, "Rotate 180"}, {4, "bottom-left"}, {4, "Mirror vertical"}, {5, "left-top"},
    {5, "Mirror horizontal and rotate 270 CW"}, {6, "right-top"}, {6, "Rotate 90 CW"}, {7, "right-bottom"},
    {7, "Mirror horizontal and rotate 90 CW"}, {8, "left-bottom"}, {8, "Rotate 270 CW"}, {8, "Rotate 90 CCW"},
    {0}};
static const struct tiff_value_name planars[] = {
    {1, "chunky"}, {1, "contig"}, {1, "contiguous"}, {2, "planar"}, {2, "separate"}, {0}};
static const struct tiff_value_name response_units[] = {
    {1, "tenths"}, {2, "hundredths"}, {3, "thousandths"}, {4, "ten-thousandths"}, {5, "hundred-thousandths"},
    {0}};
static const struct tiff_value_name units[] = {
    {1, "none"}, {2, "inch"}, {2, "inches"}, {2, "in"}, {3, "centimeter"}, {3, "centimeters"},
    {3, "centimetre"}, {3, "centimetres"}, {3, "cm"}, {0}};
static const struct tiff_value_name predictors[] = {
    {1, "none"}, {1, "No prediction scheme used"}, {2, "horizontal"}, {2, "horizontal differencing"},
    {3, "floating point"}, {3, "float"}, {3, "Floating point horizontal differencing"},
    {34892, "horizontal X2"}, {34892, "Horizontal difference X2"}, {34893, "horizontal X4"},
    {34893, "Horizontal difference X4"}, {34894, "floating point X2"}, {34895, "floating point X4"}, {0}};
static const struct tiff_value_name fax_states[] = {
    {0, "clean"}, {1, "regenerated"}, {2, "unclean"}, {0}};
static const struct tiff_value_name ink_sets[] = {
    {1, "CMYK"}, {2, "not CMYK"}, {0}};
static const struct tiff_value_name extra_samples[] = {
    {0, "unspecified"}, {1, "associated alpha"}, {1, "associated"}, {2, "unassociated alpha"},
    {2, "unassociated"}, {0}};
static const struct tiff_value_name sample_formats[] = {
    {1, "unsigned"}, {1, "uint"}, {1, "Unsigned integer data"}, {2, "signed"}, {2, "int"},
    {2, "Two's complement signed integer data"}, {3, "floating point"}, {3, "float"},
    {3, "IEEE floating point data"}, {4, "undefined"}, {4, "Undefined data format"}, {5, "complex integer"},
    {5, "complex int"}, {6, "complex floating point"}, {6, "complex float"}, {0}};
static const struct tiff_value_name jpeg_processes[] = {
    {1, "baseline"}, {14, "lossless"}, {0}};
static const struct tiff_value_name positionings[] = {
    {1, "centered"}, {1, "centred"}, {2, "cosited"}, {0}};
static const struct tiff_value_name indexings[] = {
    {0, "not indexed"}, {1, "indexed"}, {0}};
static const struct tiff_value_name proxies[] = {
    {0, "higher resolution image does not exist"}, {1, "higher resolution image exists"}, {0}};
static const struct tiff_value_name profile_types[] = {
    {0, "unspecified"}, {1, "Group 3 fax"}, {0}};
static const struct tiff_value_name fax_profiles[] = {
    {0, "unknown"}, {1, "S"}, {1, "Minimal B&W lossless, S"}, {2, "F"}, {2, "Extended B&W lossless, F"},
    {3, "J"}, {3, "Lossless JBIG B&W, J"}, {4, "C"}, {4, "Lossy color and grayscale, C"}, {5, "L"},
    {5, "Lossless color and grayscale, L"}, {6, "M"}, {6, "Mixed raster content, M"}, {7, "T"},
    {7, "Profile T"}, {255, "multi profiles"}, {0}};
static const struct tiff_value_name paddings[] = {
    {0, "byte"}, {1, "word"}, {2, "long word"}, {9, "sector"}, {10, "long sector"}, {0}};
static const struct tiff_value_name image_colors[] = {
    {0, "unspecified image color"}, {1, "specified image color"}, {0}};
static const struct tiff_value_name background_colors[] = {
    {0, "unspecified background color"}, {1, "specified background color"}, {0}};
static const struct tiff_value_name hc_usages[] = {
    {0, "CT"}, {1, "line art"}, {2, "trap"}, {0}};
static const struct tiff_value_name t4_options[] = {
    {0, "none"}, {1, "2-dimensional encoding"}, {4, "fill bits added"},
    {5, "2-dimensional encoding, fill bits added"}, {0}};

static const struct tiff_tag tags[] = {
    TEXT(11, ProcessingSoftware),
    TAG(253, TiffClass, SHORT, 1, NAMED(classes)),
    TAG(254, NewSubfileType, LONG, 1, NAMED(new_subfiles)),
    TAG(255, SubfileType, SHORT, 1, ONE_OF(subfiles)),
    TAG_OF(256, ImageWidth, LONG, ALSO(SHORT), 1),
    TAG_OF(257, ImageLength, LONG, ALSO(SHORT), 1),
    TAG(258, BitsPerSample, SHORT, 0),
    TAG(259, Compression, SHORT, 1, NAMED(compressions)),
    TAG(262, PhotometricInterpretation, SHORT, 1, ONE_OF(photometrics)),
    TAG(263, Threshholding, SHORT, 1, ONE_OF(thresholds)),
    TAG(264, CellWidth, SHORT, 1),
    TAG(265, CellLength, SHORT, 1),
    TAG(266, FillOrder, SHORT, 1, ONE_OF(fill_orders)),
    TEXT(269, DocumentName),
    TEXT(270, ImageDescription),
    TEXT(271, Make),
    TEXT(272, Model),
    TAG_OF(273, StripOffsets, LONG, OFFSET_TYPES, 0, SHAPE(LIST)),
    TAG(274, Orientation, SHORT, 1, ONE_OF(orientations)),
    TAG(277, SamplesPerPixel, SHORT, 1),
    TAG_OF(278, RowsPerStrip, LONG, ALSO(SHORT), 1),
    TAG_OF(279, StripByteCounts, LONG, OFFSET_TYPES, 0, SHAPE(LIST)),
    TAG(280, MinSampleValue, SHORT, 0),
    TAG(281, MaxSampleValue, SHORT, 0),
    TAG(282, XResolution, RATIONAL, 1, MEANS(RESOLUTION), .unit_tag = TIFF_TAG_RESOLUTION_UNIT),
    TAG(283, YResolution, RATIONAL, 1, MEANS(RESOLUTION), .unit_tag = TIFF_TAG_RESOLUTION_UNIT),
    TAG(284, PlanarConfiguration, SHORT, 1, ONE_OF(planars)),
    TEXT(285, PageName),
    TAG(286, XPosition, RATIONAL, 1, MEANS(POSITION), .unit_tag = TIFF_TAG_RESOLUTION_UNIT),
    TAG(287, YPosition, RATIONAL, 1, MEANS(POSITION), .unit_tag = TIFF_TAG_RESOLUTION_UNIT),
    TAG_OF(288, FreeOffsets, LONG, ALSO(LONG8), 0, SHAPE(LIST)),
    TAG_OF(289, FreeByteCounts, LONG, ALSO(LONG8), 0, SHAPE(LIST)),
    TAG(290, GrayResponseUnit, SHORT, 1, ONE_OF(response_units)),
    TAG(291, GrayResponseCurve, SHORT, 0, SHAPE(LIST)),
    TAG(292, T4Options, LONG, 1, NAMED(t4_options)),
    TAG(293, T6Options, LONG, 1),
    TAG(296, ResolutionUnit, SHORT, 1, ONE_OF(units)),
    TAG(297, PageNumber, SHORT, 2, MEANS(PAGE_NUMBER)),
    TAG(300, ColorResponseUnit, SHORT, 1, ONE_OF(response_units)),
    TAG(301, TransferFunction, SHORT, 0, SHAPE(LIST)),
    TEXT(305, Software),
    TAG(306, DateTime, ASCII, 20, SHAPE(MOMENT)),
    /* The halftone screen of early TIFF drafts. They call 312 TransferFunction, which is now 301's name. */
    TAG(307, ScreenFrequency, RATIONAL, 1),
    TAG(308, ScreenAngle, RATIONAL, 1),
    TAG(309, ScreenPattern, SHORT, 1),
    TEXT(310, SpotFunction),
    TEXT(311, InvertSpotFunction),
    TEXT(312, ScreenTransferFunction),
    TEXT(313, InvertTransferFunction),
    TEXT(314, InkColor),
    TEXT(315, Artist),
    TEXT(316, HostComputer),
    TAG(317, Predictor, SHORT, 1, NAMED(predictors)),
    TAG(318, WhitePoint, RATIONAL, 2),
    TAG(319, PrimaryChromaticities, RATIONAL, 6),
    TAG(320, ColorMap, SHORT, 0, SHAPE(LIST)),
    TAG(321, HalftoneHints, SHORT, 2),
    TAG_OF(322, TileWidth, LONG, ALSO(SHORT), 1),
    TAG_OF(323, TileLength, LONG, ALSO(SHORT), 1),
    TAG_OF(324, TileOffsets, LONG, ALSO(LONG8), 0, SHAPE(LIST)),
    TAG_OF(325, TileByteCounts, LONG, OFFSET_TYPES, 0, SHAPE(LIST)),
    TAG_OF(326, BadFaxLines, LONG, ALSO(SHORT), 1),
    TAG(327, CleanFaxData, SHORT, 1, ONE_OF(fax_states)),
    TAG_OF(328, ConsecutiveBadFaxLines, LONG, ALSO(SHORT), 1),
    TAG_OF(330, SubIFDs, LONG, POINTER_TYPES, 0),
    TAG(332, InkSet, SHORT, 1, ONE_OF(ink_sets)),
    TEXT(333, InkNames),
    TAG(334, NumberOfInks, SHORT, 1),
    TAG_OF(336, DotRange, SHORT, ALSO(BYTE), 0),
    TEXT(337, TargetPrinter),
    TAG(338, ExtraSamples, SHORT, 0, ONE_OF(extra_samples)),
    TAG(339, SampleFormat, SHORT, 0, ONE_OF(sample_formats)),
    TAG_OF(340, SMinSampleValue, DOUBLE, NUMBER_TYPES, 0),
    TAG_OF(341, SMaxSampleValue, DOUBLE, NUMBER_TYPES, 0),
    TAG(342, TransferRange, SHORT, 6),
    TAG(343, ClipPath, BYTE, 0, SHAPE(BLOCK)),
    TAG_OF(344, XClipPathUnits, LONG, ALSO(SLONG), 1),
    TAG_OF(345, YClipPathUnits, LONG, ALSO(SLONG), 1),
    TAG(346, Indexed, SHORT, 1, NAMED(indexings)),
    BLOCK(347, JPEGTables),
    TAG(351, OPIProxy, SHORT, 1, NAMED(proxies)),
    /* TIFF-FX */
    TAG_OF(400, GlobalParametersIFD, LONG, POINTER_TYPES, 1, MEANS(POINTERS)),
    TAG(401, ProfileType, LONG, 1, NAMED(profile_types)),
    TAG(402, FaxProfile, BYTE, 1, NAMED(fax_profiles)),
    TAG(403, CodingMethods, LONG, 1),
    TAG(404, VersionYear, BYTE, 4),
    TAG(405, ModeNumber, BYTE, 1),
    TAG(433, Decode, SRATIONAL, 0),
    TAG(434, DefaultImageColor, SHORT, 0),
    TAG(435, T82Options, LONG, 1),
    /* Old-style JPEG, and YCbCr */
    TAG(512, JPEGProc, SHORT, 1, NAMED(jpeg_processes)),
    TAG_OF(513, JPEGInterchangeFormat, LONG, ALSO(LONG8), 1),
    TAG_OF(514, JPEGInterchangeFormatLength, LONG, ALSO(LONG8), 1),
    TAG(515, JPEGRestartInterval, SHORT, 1),
    TAG(517, JPEGLosslessPredictors, SHORT, 0),
    TAG(518, JPEGPointTransforms, SHORT, 0),
    TAG_OF(519, JPEGQTables, LONG, ALSO(LONG8), 0),
    TAG_OF(520, JPEGDCTables, LONG, ALSO(LONG8), 0),
    TAG_OF(521, JPEGACTables, LONG, ALSO(LONG8), 0),
    TAG(529, YCbCrCoefficients, RATIONAL, 3),
    TAG(530, YCbCrSubSampling, SHORT, 2),
    TAG(531, YCbCrPositioning, SHORT, 1, ONE_OF(positionings)),
    TAG(532, ReferenceBlackWhite, RATIONAL, 6),
    TAG(559, StripRowCounts, LONG, 0, SHAPE(LIST), MEANS(STORAGE)),
    TAG_OF(700, XMP, BYTE, ALSO(UNDEFINED), 0, SHAPE(UTF8), MEANS(XML)),
    TAG(18246, Rating, SHORT, 1),
    TAG(18249, RatingPercent, SHORT, 1),
    TEXT(32781, ImageID),
    BLOCK(32932, WangAnnotation),
    /* SGI and Pixar */
    TAG(32995, Matteing, SHORT, 1),
    TAG(32996, DataType, SHORT, 0),
    TAG_OF(32997, ImageDepth, LONG, ALSO(SHORT), 1),
    TAG_OF(32998, TileDepth, LONG, ALSO(SHORT), 1),
    TAG(33300, ImageFullWidth, LONG, 1),
    TAG(33301, ImageFullLength, LONG, 1),
    TEXT(33302, TextureFormat),
    TEXT(33303, TextureWrapModes),
    TAG(33304, FieldOfViewCotangent, FLOAT, 1),
    TAG(33305, MatrixWorldToScreen, FLOAT, 16),
    TAG(33306, MatrixWorldToCamera, FLOAT, 16),
    TAG(33421, CFARepeatPatternDim, SHORT, 2),
    TAG(33422, CFAPattern, BYTE, 0),
    TAG_OF(33423, BatteryLevel, RATIONAL, ALSO(ASCII), 0),
    TEXT(33432, Copyright),
    TAG(33550, ModelPixelScaleTag, DOUBLE, 3, MEANS(PIXEL_SCALE)),
    TAG_OF(33628, UIC1Tag, LONG, ALSO(RATIONAL), 0),
    TAG(33629, UIC2Tag, RATIONAL, 0),
    TAG(33630, UIC3Tag, RATIONAL, 0),
    TAG(33631, UIC4Tag, LONG, 0),
    TAG_OF(33723, IPTC, UNDEFINED, ALSO(BYTE) | ALSO(LONG) | ALSO(ASCII), 0, SHAPE(BLOCK)),
    TAG(33920, IntergraphMatrixTag, DOUBLE, 0),
    TAG(33922, ModelTiepointTag, DOUBLE, 0, MEANS(TIE_POINTS)),
    /* TIFF/IT */
    TEXT(34016, Site),
    TEXT(34017, ColorSequence),
    TEXT(34018, IT8Header),
    TAG(34019, RasterPadding, SHORT, 1, NAMED(paddings)),
    TAG(34020, BitsPerRunLength, SHORT, 1),
    TAG(34021, BitsPerExtendedRunLength, SHORT, 1),
    TAG(34022, ColorTable, BYTE, 0, SHAPE(LIST)),
    TAG(34023, ImageColorIndicator, BYTE, 1, NAMED(image_colors)),
    TAG(34024, BackgroundColorIndicator, BYTE, 1, NAMED(background_colors)),
    TAG(34025, ImageColorValue, BYTE, 0),
    TAG(34026, BackgroundColorValue, BYTE, 0),
    TAG(34027, PixelIntensityRange, BYTE, 2),
    TAG(34028, TransparencyIndicator, BYTE, 1),
    TEXT(34029, ColorCharacterization),
    TAG(34030, HCUsage, LONG, 1, NAMED(hc_usages)),
    TAG(34031, TrapIndicator, BYTE, 1),
    TAG_OF(34032, CMYKEquivalent, SHORT, ALSO(BYTE), 0),
    TAG(34264, ModelTransformationTag, DOUBLE, 16, MEANS(TRANSFORMATION)),
    TAG_OF(34377, Photoshop, BYTE, ALSO(UNDEFINED), 0, SHAPE(BLOCK)),
    BLOCK(34412, LSMInfo),
    TAG_OF(34665, ExifIFD, LONG, POINTER_TYPES, 1),
    PROFILE(34675, ICCProfile),
    TAG_OF(34732, ImageLayer, LONG, ALSO(SHORT), 2),
    TAG(34735, GeoKeyDirectoryTag, SHORT, 0),
    TAG(34736, GeoDoubleParamsTag, DOUBLE, 0),
    TEXT(34737, GeoAsciiParamsTag),
    TAG_OF(34853, GPSIFD, LONG, POINTER_TYPES, 1),
    TAG(34908, FaxRecvParams, LONG, 1),
    TEXT(34909, FaxSubAddress),
    TAG(34910, FaxRecvTime, LONG, 1),
    TEXT(34911, FaxDcs),
    TAG(37439, StoNits, DOUBLE, 1),
    BLOCK(37724, ImageSourceData),
    TAG_OF(40091, XPTitle, BYTE, ALSO(UNDEFINED), 0, SHAPE(UTF16)),
    TAG_OF(40092, XPComment, BYTE, ALSO(UNDEFINED), 0, SHAPE(UTF16)),
    TAG_OF(40093, XPAuthor, BYTE, ALSO(UNDEFINED), 0, SHAPE(UTF16)),
    TAG_OF(40094, XPKeywords, BYTE, ALSO(UNDEFINED), 0, SHAPE(UTF16)),
    TAG_OF(40095, XPSubject, BYTE, ALSO(UNDEFINED), 0, SHAPE(UTF16)),
    TAG_OF(40965, InteropIFD, LONG, POINTER_TYPES, 1),
    TAG(42112, GDAL_METADATA, ASCII, 0, MEANS(XML)),
    TAG(42113, GDAL_NODATA, ASCII, 0, MEANS(NUMBER_TEXT)),
    BLOCK(50341, PrintIM),
    TAG(50674, LercParameters, LONG, 0),
    TAG(50838, IJMetadataByteCounts, LONG, 0),
    TAG_OF(50839, IJMetadata, BYTE, ALSO(UNDEFINED), 0, SHAPE(BLOCK)),
    TAG(50844, RPCCoefficientTag, DOUBLE, 92),
    TEXT(50908, TIFF_RSID),
    TAG_OF(50909, GEO_METADATA, BYTE, ALSO(UNDEFINED) | ALSO(ASCII), 0, SHAPE(UTF8)),
    BLOCK(59932, Padding),
};

static const struct tiff_tag_alias aliases[] = {
    {255, "OldSubfileType"}, {257, "ImageHeight"}, {262, "Photometric"}, {263, "Thresholding"},
    {284, "PlanarConfig"}, {289, "FreeBytesCount"}, {292, "Group3Options"}, {293, "Group4Options"},
    {301, "ColorResponseCurves"}, {301, "ColorResponseCurve"}, {306, "ModifyDate"}, {323, "TileHeight"},
    {330, "SubIFD"}, {513, "ThumbnailOffset"}, {513, "JPEGIFOffset"}, {514, "ThumbnailLength"},
    {514, "JPEGIFByteCount"}, {700, "XMLPacket"}, {700, "ApplicationNotes"}, {33301, "ImageFullHeight"},
    {33303, "WrapModes"}, {33304, "FovCot"}, {33422, "CFAPattern2"}, {33550, "ModelPixelScale"},
    {33550, "PixelScale"}, {33723, "IPTC-NAA"}, {33723, "IPTCNAA"}, {33723, "RichTIFFIPTC"},
    {33920, "IntergraphMatrix"}, {33922, "ModelTiepoint"}, {34264, "ModelTransformation"},
    {34264, "ModelTransform"}, {34377, "PhotoshopSettings"}, {34377, "ImageResources"}, {34412, "CZ_LSMINFO"},
    {34665, "ExifOffset"}, {34665, "ExifIFDPointer"}, {34665, "ExifTag"}, {34675, "ICC_Profile"},
    {34675, "InterColorProfile"}, {34735, "GeoKeyDirectory"}, {34735, "GeoTiffDirectory"},
    {34736, "GeoDoubleParams"}, {34736, "GeoTiffDoubleParams"}, {34737, "GeoAsciiParams"},
    {34737, "GeoTiffAsciiParams"}, {34853, "GPSInfo"}, {34853, "GPSInfoIFDPointer"}, {34853, "GPSTag"},
    {40965, "InteropOffset"}, {40965, "InteroperabilityIFD"}, {40965, "InteroperabilityIFDPointer"},
    {42112, "GDALMetadata"}, {42113, "GDALNoData"}, {50341, "PrintImageMatching"},
    {50838, "ImageJMetadataByteCounts"}, {50839, "ImageJMetadata"}, {50844, "RPCCoefficient"},
};
// clang-format on

const struct tiff_tag_table tiff_image_tags = TAG_TABLE(tags, aliases);
