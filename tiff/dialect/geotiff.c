#include "tiff/dialect/geotiff.h"

#include <string.h>

/* The note is some 180 bytes long. Within the first sector, the flag changes atomically. */
enum { SEARCHED_SIZE = 512, FLAG_SIZE = 4 };

#define NOTE_START "GDAL_STRUCTURAL_METADATA_SIZE="
#define FLAG_NAME "KNOWN_INCOMPATIBLE_EDITION="
#define FLAG_CLEAR "NO\n "
#define FLAG_SET "YES\n"

bool tiff_cog_find_flag(const struct tiff_file *file, const struct tiff_coverage *references,
                        uint64_t *offset, struct tiff_error *error)
{
    const unsigned start = tiff_header_size(file->header.format);
    const struct tiff_extent note = tiff_coverage_first_gap(
        references, tiff_extent_between(start, tiff_min(SEARCHED_SIZE, file->source->size)));
    char text[SEARCHED_SIZE] = "";
    *offset = 0;
    if (note.offset != start || note.length == 0)
        return true;
    if (!tiff_source_read(file->source, start, text, note.length, error))
        return false;
    const char *flag = strstr(text, FLAG_NAME FLAG_CLEAR);
    if (flag && strncmp(text, NOTE_START, strlen(NOTE_START)) == 0)
        *offset = start + (flag - text) + strlen(FLAG_NAME);
    return true;
}

bool tiff_cog_write_flag(struct tiff_source *source, uint64_t offset, bool set, struct tiff_error *error)
{
    return tiff_source_write(source, offset, set ? FLAG_SET : FLAG_CLEAR, FLAG_SIZE, error);
}
