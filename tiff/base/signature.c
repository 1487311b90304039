#include "tiff/base/signature.h"

#include <string.h>

#include "tiff/base/escape.h"
#include "tiff/base/memory.h"

struct mark {
    unsigned at, size;
    const char *bytes;
};

/* A format is known by one mark, or by two where one would be too common. */
struct format {
    struct tiff_signature signature;
    struct mark marks[2];
};

// clang-format off
#define MARK(at, literal) {at, sizeof(literal) - 1, literal}
// clang-format on

/* The first that matches is taken. DICOM leads, since its preamble may be any other format's header. */
static const struct format formats[] = {
    {{"a DICOM file", "dcm"}, {MARK(128, "DICM")}},
    {{"a PNG file", "png"}, {MARK(0, "\x89PNG\r\n\x1A\n")}},
    {{"a JPEG file", "jpg"}, {MARK(0, "\xFF\xD8\xFF")}},
    {{"a GIF file", "gif"}, {MARK(0, "GIF87a")}},
    {{"a GIF file", "gif"}, {MARK(0, "GIF89a")}},
    {{"a BMP file", "bmp"}, {MARK(0, "BM"), MARK(15, "\0\0\0")}},
    {{"a PDF file", "pdf"}, {MARK(0, "%PDF-")}},
    {{"a PostScript file", "ps"}, {MARK(0, "%!PS")}},
    {{"an EPS file", "eps"}, {MARK(0, "\xC5\xD0\xD3\xC6")}},
    {{"a ZIP archive", "zip"}, {MARK(0, "PK\3\4")}},
    {{"a ZIP archive", "zip"}, {MARK(0, "PK\5\6")}},
    {{"a ZIP archive", "zip"}, {MARK(0, "PK\7\bPK\3\4")}},
    {{"a gzip file", "gz"}, {MARK(0, "\x1F\x8B\b")}},
    {{"a bzip2 file", "bz2"}, {MARK(0, "BZh"), MARK(4, "1AY&SY")}},
    {{"an xz file", "xz"}, {MARK(0, "\3757zXZ\0")}},
    {{"a Zstandard file", "zst"}, {MARK(0, "\x28\xB5\x2F\xFD")}},
    {{"a 7-Zip archive", "7z"}, {MARK(0, "7z\xBC\xAF\x27\x1C")}},
    {{"a RAR archive", "rar"}, {MARK(0, "Rar!\x1A\7")}},
    {{"a WebP file", "webp"}, {MARK(0, "RIFF"), MARK(8, "WEBP")}},
    {{"an AVIF file", "avif"}, {MARK(4, "ftypavi")}},
    {{"a HEIF file", "heic"}, {MARK(4, "ftyphei")}},
    {{"a HEIF file", "heic"}, {MARK(4, "ftyphev")}},
    {{"a HEIF file", "heic"}, {MARK(4, "ftypmif1")}},
    {{"a HEIF file", "heic"}, {MARK(4, "ftypmsf1")}},
    {{"a Canon CR3 file", "cr3"}, {MARK(4, "ftypcrx ")}},
    {{"an MP4 or QuickTime file", "mp4"}, {MARK(0, "\0\0"), MARK(4, "ftyp")}},
    {{"a Photoshop (PSD) file", "psd"}, {MARK(0, "8BPS\0")}},
    {{"a JPEG 2000 file", "jp2"}, {MARK(0, "\0\0\0\fjP  \r\n\x87\n")}},
    {{"a JPEG 2000 codestream", "j2k"}, {MARK(0, "\xFF\x4F\xFF\x51")}},
    {{"a JPEG XL file", "jxl"}, {MARK(0, "\0\0\0\fJXL \r\n\x87\n")}},
    {{"a JPEG XL file", "jxl"}, {MARK(0, "\xFF\n")}},
    {{"a JPEG XR file", "jxr"}, {MARK(0, "II\xBC\1")}},
    {{"a Fujifilm RAF file", "raf"}, {MARK(0, "FUJIFILMCCD-RAW")}},
    {{"a Canon CRW file", "crw"}, {MARK(6, "HEAPCCDR")}},
    {{"an OpenEXR file", "exr"}, {MARK(0, "v/1\1")}},
    {{"a FITS file", "fits"}, {MARK(0, "SIMPLE  =")}},
    {{"an HDF5 file", "h5"}, {MARK(0, "\x89HDF\r\n\x1A\n")}},
    {{"a NumPy array", "npy"}, {MARK(0, "\x93NUMPY")}},
    {{"an SQLite database", "sqlite"}, {MARK(0, "SQLite format 3\0")}},
    {{"an ELF program", "elf"}, {MARK(0, "\177ELF")}},
    {{"a Windows program", "exe"}, {MARK(0, "MZ"), MARK(78, "This program")}},
    {{"a TIFF file", "tif"}, {MARK(0, "II*\0")}},
    {{"a TIFF file", "tif"}, {MARK(0, "MM\0*")}},
    {{"a BigTIFF file", "tif"}, {MARK(0, "II+\0\b\0\0\0")}},
    {{"a BigTIFF file", "tif"}, {MARK(0, "MM\0+\0\b\0\0")}},
    {{"a Panasonic RW2 file", "rw2"}, {MARK(0, "IIU\0")}},
    {{"an Olympus ORF file", "orf"}, {MARK(0, "IIRO"), MARK(7, "\0")}},
    {{"an Olympus ORF file", "orf"}, {MARK(0, "IIRS"), MARK(7, "\0")}},
    {{"an Olympus ORF file", "orf"}, {MARK(0, "MMOR\0")}},
    {{"a Git LFS pointer, in place of the file", "txt"}, {MARK(0, "version https://git-lfs")}},
    {{"an HTML page", "txt"}, {MARK(0, "<!DOCTYPE html")}},
    {{"an HTML page", "txt"}, {MARK(0, "<!doctype html")}},
    {{"an HTML page", "txt"}, {MARK(0, "<html")}},
};

static const struct tiff_signature text = {"a text file", "txt"};

static bool has_mark(const uint8_t *bytes, size_t size, const struct mark *mark)
{
    return mark->size == 0 ||
           (mark->at + mark->size <= size && memcmp(bytes + mark->at, mark->bytes, mark->size) == 0);
}

size_t tiff_text_span(const uint8_t *bytes, size_t size)
{
    size_t at = 0;
    while (at < size) {
        uint8_t byte = bytes[at];
        if ((byte >= ' ' && byte <= '~') || (byte >= '\t' && byte <= '\r')) {
            at++;
            continue;
        }
        uint32_t point = 0;
        size_t length = byte < 0x80 ? 0 : tiff_utf8_next(bytes + at, size - at, &point);
        if (length == 0 || point < 0xA0)
            break;
        at += length;
    }
    return at;
}

const struct tiff_signature *tiff_signature_of(const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < TIFF_LENGTH(formats); i++)
        if (has_mark(bytes, size, &formats[i].marks[0]) && has_mark(bytes, size, &formats[i].marks[1]))
            return &formats[i].signature;

    /* A full sample may end inside a character. */
    size_t spare = size >= TIFF_SIGNATURE_SIZE ? 3 : 0;
    return size > 0 && tiff_text_span(bytes, size) + spare >= size ? &text : NULL;
}

size_t tiff_zero_span(const uint8_t *bytes, size_t size)
{
    static const uint8_t zeros[256];
    size_t at = 0;
    while (size - at >= sizeof zeros && memcmp(bytes + at, zeros, sizeof zeros) == 0)
        at += sizeof zeros;
    while (at < size && bytes[at] == 0)
        at++;
    return at;
}
