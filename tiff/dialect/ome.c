/* OME-TIFF. The first page's description is XML that assigns every page to a plane of an image. */
#include <string.h>

#include "tiff/dialect/frame_stack.h"
#include "tiff/dialect/ome_series.h"
#include "tiff/meta/description/part.h"

static bool marks_image(const struct tiff_ifd *ifd TIFF_UNUSED, const char *description)
{
    return strstr(description, "<OME ") || strstr(description, "<OME>") || strstr(description, "<OME\n") ||
           (strchr(description, '<') && strstr(description, "openmicroscopy.org/Schemas/OME"));
}

/* Whether the text has the attribute once, and with this value. */
static bool has_only(const char *text, const char *attribute, unsigned value)
{
    const char *found = strstr(text, attribute);
    while (found && found > text && found[-1] > ' ') /* the end of a longer name, such as PhysicalSizeZ */
        found = strstr(found + 1, attribute);
    if (!found || !found[strlen(attribute)] || strtoull(found + strlen(attribute) + 1, NULL, 10) != value)
        return false;
    const char *end = strchr(found, '>');
    return end && !strstr(end, attribute);
}

static bool describes_stack(const struct tiff_image *page, uint16_t code TIFF_UNUSED, const char *text)
{
    return marks_image(NULL, text) &&
           !(tiff_page_is_first(page) && !tiff_page_has_next(page) && page->has_layout &&
             has_only(text, "SizeZ=", 1) && has_only(text, "SizeT=", 1) &&
             has_only(text, "SizeC=", page->layout.samples));
}

static bool is_ome_xml(const struct tiff_ifd *ifd, const char *text)
{
    return text[strspn(text, "\xEF\xBB\xBF" TIFF_SPACES)] == '<' && marks_image(ifd, text) &&
           (strstr(text, "<OME") || strstr(text, ":OME"));
}

static const struct tiff_keyed_tag keyed_tags[] = {
    {TIFF_TAG_IMAGE_DESCRIPTION, &tiff_xml_syntax, .matches = is_ome_xml,
     .layout = "UUID BinaryOnly Image/*/Pixels/Size[XYZCT] Image/*/Pixels/DimensionOrder Image/*/Pixels/Type "
               "Image/*/Pixels/PixelType Image/*/Pixels/BigEndian Image/*/Pixels/Interleaved "
               "Image/*/Pixels/TiffData "
               "Image/*/Pixels/Channel/*/SamplesPerPixel StructuredAnnotations/XMLAnnotation/*/Value/Modulo",
     .numbers = "TimeIncrement DeltaT ExposureTime PositionX PositionY PositionZ PinholeSize NDFilter LensNA "
                "NominalMagnification CalibratedMagnification WorkingDistance RefractiveIndex Gain Voltage "
                "Zoom Temperature",
     .positive_numbers = "PhysicalSizeX PhysicalSizeY PhysicalSizeZ ExcitationWavelength EmissionWavelength",
     .integers = "Color SignificantBits TheC TheT TheZ", .dates = "AcquisitionDate",
     .numbered =
         "Plane TiffData Channel Image M Pixels/BinData Project Dataset Folder Experiment Plate Screen "
         "Experimenter ExperimenterGroup Instrument ROI Detector Objective Filter FilterSet Dichroic "
         "LightSource Laser Arc Filament "
         "LightEmittingDiode GenericExcitationSource Well WellSample PlateAcquisition Reagent "
         "MicrobeamManipulation "
         "Shape Rectangle Mask Point Ellipse Line Polyline Polygon Label XMLAnnotation FileAnnotation "
         "ListAnnotation "
         "LongAnnotation DoubleAnnotation CommentAnnotation BooleanAnnotation TimestampAnnotation "
         "TagAnnotation "
         "TermAnnotation MapAnnotation AnnotationRef ROIRef DatasetRef FolderRef PlateRef WellSampleRef "
         "Leader "
         "MicrobeamManipulationRef ExcitationFilterRef EmissionFilterRef Dataset/ImageRef Folder/ImageRef "
         "ExperimenterGroup/ExperimenterRef MicrobeamManipulation/LightSourceSettings",
     .texts = "AcquisitionDate Description M HashSHA1 RightsHolder RightsHeld BooleanAnnotation/Value "
              "CommentAnnotation/Value DoubleAnnotation/Value LongAnnotation/Value TagAnnotation/Value "
              "TermAnnotation/Value "
              "TimestampAnnotation/Value"},
    {0},
};

static bool counts_page(struct tiff_dir *page TIFF_UNUSED)
{
    return true;
}

const struct tiff_dialect tiff_dialect_ome = {.name = "OME",
                                              .keyed_tags = keyed_tags,
                                              .id = "ome",
                                              .build_series = tiff_ome_build_series,
                                              .describe_without = tiff_ome_describe_without,
                                              .counts_page = counts_page,
                                              .marks_image = marks_image,
                                              .description_is_xml = true,
                                              .describes_stack = describes_stack};
