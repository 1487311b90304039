#include "tiff/base/signature.h"

#include <string.h>

#include "tiff/base/escape.h"
#include "tiff/base/memory.h"

struct magic {
    unsigned at, size;
    const char *bytes;
};

/* A format is recognised by one magic string, or by two where one would be too common. */
struct format {
    struct tiff_signature signature;
    struct magic magics[2];
};

// clang-format off
#define MAGIC(at, literal) {at, sizeof(literal) - 1, literal}
// clang-format on

/* The first match wins. DICOM comes first, since its preamble may be any other format's header. */
static const struct format formats[] = {
    {{"a DICOM file", "dcm"}, {MAGIC(128, "DICM")}},
    {{"a PNG file", "png"}, {MAGIC(0, "\x89PNG\r\n\x1A\n")}},
    {{"a JPEG file", "jpg"}, {MAGIC(0, "\xFF\xD8\xFF")}},
    {{"a GIF file", "gif"}, {MAGIC(0, "GIF87a")}},
    {{"a GIF file", "gif"}, {MAGIC(0, "GIF89a")}},
    {{"a BMP file", "bmp"}, {MAGIC(0, "BM"), MAGIC(15, "\0\0\0")}},
    {{"a PDF file", "pdf"}, {MAGIC(0, "%PDF-")}},
    {{"a PostScript file", "ps"}, {MAGIC(0, "%!PS")}},
    {{"an EPS file", "eps"}, {MAGIC(0, "\xC5\xD0\xD3\xC6")}},
    {{"a ZIP archive", "zip"}, {MAGIC(0, "PK\3\4")}},
    {{"a ZIP archive", "zip"}, {MAGIC(0, "PK\5\6")}},
    {{"a ZIP archive", "zip"}, {MAGIC(0, "PK\7\bPK\3\4")}},
    {{"a gzip file", "gz"}, {MAGIC(0, "\x1F\x8B\b")}},
    {{"a bzip2 file", "bz2"}, {MAGIC(0, "BZh"), MAGIC(4, "1AY&SY")}},
    {{"an xz file", "xz"}, {MAGIC(0, "\3757zXZ\0")}},
    {{"a Zstandard file", "zst"}, {MAGIC(0, "\x28\xB5\x2F\xFD")}},
    {{"a 7-Zip archive", "7z"}, {MAGIC(0, "7z\xBC\xAF\x27\x1C")}},
    {{"a RAR archive", "rar"}, {MAGIC(0, "Rar!\x1A\7")}},
    {{"a WebP file", "webp"}, {MAGIC(0, "RIFF"), MAGIC(8, "WEBP")}},
    {{"an AVIF file", "avif"}, {MAGIC(4, "ftypavi")}},
    {{"a HEIF file", "heic"}, {MAGIC(4, "ftyphei")}},
    {{"a HEIF file", "heic"}, {MAGIC(4, "ftyphev")}},
    {{"a HEIF file", "heic"}, {MAGIC(4, "ftypmif1")}},
    {{"a HEIF file", "heic"}, {MAGIC(4, "ftypmsf1")}},
    {{"a Canon CR3 file", "cr3"}, {MAGIC(4, "ftypcrx ")}},
    {{"an MP4 or QuickTime file", "mp4"}, {MAGIC(0, "\0\0"), MAGIC(4, "ftyp")}},
    {{"a Photoshop (PSD) file", "psd"}, {MAGIC(0, "8BPS\0")}},
    {{"a JPEG 2000 file", "jp2"}, {MAGIC(0, "\0\0\0\fjP  \r\n\x87\n")}},
    {{"a JPEG 2000 codestream", "j2k"}, {MAGIC(0, "\xFF\x4F\xFF\x51")}},
    {{"a JPEG XL file", "jxl"}, {MAGIC(0, "\0\0\0\fJXL \r\n\x87\n")}},
    {{"a JPEG XL file", "jxl"}, {MAGIC(0, "\xFF\n")}},
    {{"a JPEG XR file", "jxr"}, {MAGIC(0, "II\xBC\1")}},
    {{"a Fujifilm RAF file", "raf"}, {MAGIC(0, "FUJIFILMCCD-RAW")}},
    {{"a Canon CRW file", "crw"}, {MAGIC(6, "HEAPCCDR")}},
    {{"an OpenEXR file", "exr"}, {MAGIC(0, "v/1\1")}},
    {{"a FITS file", "fits"}, {MAGIC(0, "SIMPLE  =")}},
    {{"an HDF5 file", "h5"}, {MAGIC(0, "\x89HDF\r\n\x1A\n")}},
    {{"a NumPy array", "npy"}, {MAGIC(0, "\x93NUMPY")}},
    {{"an SQLite database", "sqlite"}, {MAGIC(0, "SQLite format 3\0")}},
    {{"an ELF program", "elf"}, {MAGIC(0, "\177ELF")}},
    {{"a Windows program", "exe"}, {MAGIC(0, "MZ"), MAGIC(78, "This program")}},
    {{"a TIFF file", "tif"}, {MAGIC(0, "II*\0")}},
    {{"a TIFF file", "tif"}, {MAGIC(0, "MM\0*")}},
    {{"a BigTIFF file", "tif"}, {MAGIC(0, "II+\0\b\0\0\0")}},
    {{"a BigTIFF file", "tif"}, {MAGIC(0, "MM\0+\0\b\0\0")}},
    {{"a Panasonic RW2 file", "rw2"}, {MAGIC(0, "IIU\0")}},
    {{"an Olympus ORF file", "orf"}, {MAGIC(0, "IIRO"), MAGIC(7, "\0")}},
    {{"an Olympus ORF file", "orf"}, {MAGIC(0, "IIRS"), MAGIC(7, "\0")}},
    {{"an Olympus ORF file", "orf"}, {MAGIC(0, "MMOR\0")}},
    {{"a Git LFS pointer, in place of the file", "txt"}, {MAGIC(0, "version https://git-lfs")}},
    {{"an HTML page", "txt"}, {MAGIC(0, "<!DOCTYPE html")}},
    {{"an HTML page", "txt"}, {MAGIC(0, "<!doctype html")}},
    {{"an HTML page", "txt"}, {MAGIC(0, "<html")}},
};

static const struct tiff_signature text = {"a text file", "txt"};

static bool has_magic(const uint8_t *bytes, size_t size, const struct magic *magic)
{
    return magic->size == 0 ||
           (magic->at + magic->size <= size && memcmp(bytes + magic->at, magic->bytes, magic->size) == 0);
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
        if (has_magic(bytes, size, &formats[i].magics[0]) && has_magic(bytes, size, &formats[i].magics[1]))
            return &formats[i].signature;

    /* The bytes given may end in the middle of a UTF-8 character. */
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
