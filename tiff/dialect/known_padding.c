#include "tiff/dialect/known_padding.h"

#include "tiff/base/bytes.h"
#include "tiff/base/checked.h"
#include "tiff/base/signature.h"
#include "tiff/ifd/value.h"

enum { BEHIND = 8, AHEAD = 4096, HEADER_SIZE = 16 };
enum { SHORTEST_FILLER = 8, MAX_COPIED_ENTRIES = 64, MAX_COPIED_VALUES = 16 };

/* A piece of a hole, and the bytes around its start. */
struct piece {
    struct tiff_file *file;
    const struct tiff_hole *hole;
    uint64_t offset, length; /* to the end of the hole */
    const uint8_t *bytes;    /* from -BEHIND up to `size` */
    size_t size;
    bool *failed; /* set, with `error`, on ENOMEM or a read error */
    struct tiff_error *error;
};

static bool is_segment(const struct tiff_byte_owner *owner)
{
    return owner && owner->kind == TIFF_REF_SEGMENT;
}

static bool starts_the_hole(const struct piece *piece)
{
    return piece->offset == piece->hole->offset;
}

static bool is_gdal_leader(const struct piece *piece, size_t at)
{
    const struct tiff_byte_owner *tile = piece->hole->after;
    return is_segment(tile) && piece->length == at + 4 &&
           (tiff_load(piece->bytes + at, 4, false) == tile->end - tile->offset || tile->doubtful);
}

/* Before each tile comes its size, and after it its last four bytes once more. */
static size_t gdal_tile_frame(const struct piece *piece)
{
    if (!piece->file->quirks.framed_segments)
        return 0;
    bool trailer = starts_the_hole(piece) && is_segment(piece->hole->before) && piece->size >= 4 &&
                   memcmp(piece->bytes - 4, piece->bytes, 4) == 0;
    size_t at = trailer ? 4 : 0;
    if (is_gdal_leader(piece, at))
        return at + 4;
    return at == 0 && is_gdal_leader(piece, 1) && piece->bytes[0] == 0 ? 5 : at;
}

/* Java's TwelveMonkeys writer puts the offset of a directory before its values. */
static size_t spare_pointer(const struct piece *piece)
{
    struct tiff_format format = piece->file->header.format;
    unsigned size = tiff_pointer_size(format);
    if (piece->length != size)
        return 0;
    return tiff_tree_at(piece->file, tiff_load(piece->bytes, size, format.big_endian)) ? size : 0;
}

/* Pillow, and scanners that join single pages into one file, keep each page's header. */
static size_t spare_header(const struct piece *piece)
{
    struct tiff_format format;
    uint64_t first_offset;
    size_t at = tiff_zero_span(piece->bytes, tiff_min(piece->size, BEHIND));
    if (!tiff_looks_like_a_header(piece->bytes + at, &format, &first_offset) ||
        !tiff_tree_at(piece->file, tiff_add(piece->offset + at, first_offset)))
        return 0;
    return tiff_min(at + tiff_header_size(format), piece->size);
}

/* The size of the directory's value that the piece repeats from `at` on; else 0. */
static size_t repeated_value(const struct piece *piece, const struct tiff_ifd *ifd, size_t at)
{
    for (size_t i = 0; i < ifd->count; i++) {
        const struct tiff_entry *entry = &ifd->entries[i];
        uint8_t value[AHEAD];
        if (entry->is_inline || entry->state != TIFF_ENTRY_OK || entry->size > piece->size - at)
            continue;
        *piece->failed = !tiff_entry_read_part(ifd, entry, 0, value, entry->size, piece->error);
        if (*piece->failed)
            break;
        if (memcmp(value, piece->bytes + at, entry->size) == 0)
            return entry->size;
    }
    return 0;
}

/* tifffile copies a directory with its values for each page, but every copy points to the first one's values.
 */
static size_t spare_values(const struct piece *piece)
{
    const struct tiff_byte_owner *before = piece->hole->before;
    bool after_a_list =
        before->kind == TIFF_REF_VALUE && tiff_byte_refs_use_tag(before->code) && before->index == 0;
    if (!starts_the_hole(piece) || (before->kind != TIFF_REF_IFD && !after_a_list))
        return 0;
    TIFF_AUTO_FREE struct tiff_ifd *ifd =
        tiff_ifd_read(piece->file->source, piece->file->header.format, before->dir->offset, piece->error);
    *piece->failed |= !ifd;
    size_t at = 0;
    for (unsigned found = 0; ifd && ifd->count <= MAX_COPIED_ENTRIES && found < MAX_COPIED_VALUES; found++) {
        size_t size = repeated_value(piece, ifd, at);
        if (size == 0)
            break;
        at += size;
        at += at < piece->size && size % 2 != 0 && piece->bytes[at] == 0;
    }
    return at;
}

/* The size of a resolution of 1/1, or of a list of usual depths, from `at` on; else 0. */
static size_t usual_value(const struct piece *piece, size_t at)
{
    const bool big_endian = piece->file->header.format.big_endian;
    const uint8_t *bytes = piece->bytes + at;
    size_t left = piece->size - at, size = 0;
    if (left >= 8 && tiff_load(bytes, 4, big_endian) == 1 && memcmp(bytes, bytes + 4, 4) == 0)
        return 8;
    while (size + 2 <= left && memcmp(bytes, bytes + size, 2) == 0)
        size += 2;
    const uint64_t depth = size >= 6 ? tiff_load(bytes, 2, big_endian) : 0;
    return depth == 8 || depth == 16 || depth == 32 || depth == 64 ? size : 0;
}

/* The same copies, after the zeros of a directory that was deleted or moved. Only values that tell nothing,
 * or that a remaining directory has too, are explained. A value may start with some of the zeros. */
static size_t spare_values_after_zeros(const struct piece *piece)
{
    static const uint8_t zeros[BEHIND];
    if (starts_the_hole(piece) || memcmp(piece->bytes - BEHIND, zeros, BEHIND) != 0)
        return 0;
    const struct tiff_dir *near = piece->hole->before->dir;
    TIFF_AUTO_FREE struct tiff_ifd *ifd =
        tiff_ifd_read(piece->file->source, piece->file->header.format,
                      near ? near->offset : piece->file->header.first_offset, NULL);
    for (size_t back = 0; ifd && ifd->count <= MAX_COPIED_ENTRIES && back < 4 && !*piece->failed; back++) {
        struct piece shifted = *piece;
        shifted.bytes -= back;
        shifted.size = tiff_min(piece->size + back, AHEAD);
        size_t at = 0, size = 1;
        for (unsigned found = 0; size > 0 && found < MAX_COPIED_VALUES && !*piece->failed; found++) {
            size = usual_value(&shifted, at);
            size = size ? size : repeated_value(&shifted, ifd, at);
            at += size;
            at += at < shifted.size && size % 2 != 0 && shifted.bytes[at] == 0;
        }
        if (at > back)
            return at - back;
    }
    return 0;
}

/* Olympus cameras write strip lists for their largest picture, and count only the items in use. */
static size_t rest_of_a_list(const struct piece *piece)
{
    const struct tiff_byte_owner *list = piece->hole->before;
    if (!starts_the_hole(piece) || list->kind != TIFF_REF_VALUE || !tiff_byte_refs_use_tag(list->code) ||
        list->end - list->offset < BEHIND)
        return 0;
    bool big_endian = piece->file->header.format.big_endian;
    uint64_t item = tiff_load(piece->bytes - 4, 4, big_endian);
    uint64_t step = item - tiff_load(piece->bytes - 8, 4, big_endian);
    size_t at = 0;
    for (; at + 4 <= piece->size && tiff_load(piece->bytes + at, 4, big_endian) == item + step; at += 4)
        item += step;
    return at;
}

/* Erased flash memory, or spaces. */
static size_t filler(const struct piece *piece)
{
    size_t at = 0;
    while (at < piece->size && piece->bytes[at] == piece->bytes[0])
        at++;
    return (piece->bytes[0] == 0xFF || piece->bytes[0] == ' ') && at >= SHORTEST_FILLER ? at : 0;
}

static size_t alignment(const struct piece *piece)
{
    const struct tiff_hole *hole = piece->hole;
    bool to_a_word = piece->length == 1 && hole->end % 2 == 0;
    bool to_a_long = piece->length < 4 && hole->end % 4 == 0;
    return hole->after && (to_a_word || to_a_long) ? piece->length : 0;
}

static const struct {
    size_t (*explains)(const struct piece *piece);
    const char *what;
} known_paddings[] = {
    {gdal_tile_frame, "GDAL's leader or trailer of a tile, which repeat its size and its last four bytes"},
    {spare_pointer, "a spare copy of a directory's offset"},
    {spare_header, "a spare TIFF header, as is left where files were joined"},
    {rest_of_a_list, "the unused rest of a list of strips"},
    {spare_values, "spare copies of its directory's values, as tifffile leaves them"},
    {spare_values_after_zeros, "spare copies of a former directory's values, as tifffile leaves them"},
    {alignment, "alignment that the writer did not clear"},
    {filler, "filler, one byte repeated"},
};

bool tiff_find_known_padding(struct tiff_file *file, const struct tiff_hole *hole, uint64_t offset,
                             uint64_t data, struct tiff_padding *padding, struct tiff_error *error)
{
    /* The padding's own bytes may start with a few zeros. */
    uint64_t start = data - offset < BEHIND ? offset : data;
    uint8_t bytes[BEHIND + AHEAD];
    bool failed = false;
    struct piece piece = {
        file,    hole, start, hole->end - start, bytes + BEHIND, tiff_min(AHEAD, hole->end - start),
        &failed, error};
    memset(bytes, 0, 2 * BEHIND + HEADER_SIZE);
    /* No hole starts within the header, so there are bytes before it. */
    if (!tiff_source_read(file->source, start - BEHIND, bytes, BEHIND + piece.size, error))
        return false;
    *padding = (struct tiff_padding){0};
    for (size_t i = 0; !padding->what && !failed && i < TIFF_LENGTH(known_paddings); i++) {
        size_t explained = known_paddings[i].explains(&piece);
        if (start + explained > data)
            *padding = (struct tiff_padding){start + explained, known_paddings[i].what,
                                             known_paddings[i].explains == filler};
    }
    return !failed;
}

/* Olympus cameras overstate PrintIM's length by the size of its header, so it runs into what follows. */
bool tiff_is_known_overlap(const struct tiff_byte_owner *earlier, const struct tiff_byte_owner *later)
{
    enum { TAG_PRINT_IM = 50341, PRINT_IM_HEADER_SIZE = 16 };
    return earlier->kind == TIFF_REF_VALUE && earlier->code == TAG_PRINT_IM &&
           earlier->end - later->offset <= PRINT_IM_HEADER_SIZE;
}
