/* Files that keep image data, or pointers to it, where no directory says so. */
#include <string.h>

#include "tiff/dialect/frame_stack.h"
#include "tiff/export/plan.h"
#include "tiff/ifd/value.h"
#include "tiff/image/byte_refs.h"

enum {
    TAG_CFA_PATTERN = 33422,
    TAG_KODAK_IFD = 33424,
    TAG_LEAF_DATA = 34310,
    PHASE_ONE_MARK_AT = 8,
    SUBS_SEARCHED = 8,
};

#define WAY_OUT "; keep the original, or read image.npy"

static bool refuse_camera_raw(struct tiff_error *error)
{
    return tiff_fail(
        error, ENOTSUP,
        "this is a camera raw file, whose maker's own offsets would break if its data moved" WAY_OUT);
}

static bool has_makers_compression(const struct tiff_ifd *ifd)
{
    /* Kodak's two, Sony's, Epson's, Samsung's two, Nikon's and Pentax's. */
    static const uint16_t codes[] = {262, 65000, 32767, 32769, 32770, 32772, 34713, 65535};
    uint64_t compression = tiff_ifd_integer(ifd, TIFF_TAG_COMPRESSION, TIFF_COMPRESSION_NONE);
    for (size_t i = 0; i < TIFF_LENGTH(codes); i++)
        if (compression == codes[i])
            return true;
    return false;
}

static bool is_camera_raw(const struct tiff_ifd *ifd)
{
    static const uint16_t tags[] = {TIFF_TAG_DNG_VERSION, TIFF_TAG_DNG_PRIVATE_DATA, TAG_CFA_PATTERN,
                                    TAG_KODAK_IFD, TAG_LEAF_DATA};
    uint64_t photometric = tiff_ifd_integer(ifd, TIFF_TAG_PHOTOMETRIC, 0);
    for (size_t i = 0; i < TIFF_LENGTH(tags); i++)
        if (tiff_ifd_find(ifd, tags[i]))
            return true;
    return photometric == TIFF_PHOTOMETRIC_CFA || photometric == TIFF_PHOTOMETRIC_LINEAR_RAW ||
           has_makers_compression(ifd);
}

/* Phase One's raw data follows the header, and only the maker note's own directory describes it. */
static bool is_phase_one(struct tiff_source *source)
{
    char mark[8];
    return tiff_source_read(source, PHASE_ONE_MARK_AT, mark, sizeof mark, NULL) &&
           ((!memcmp(mark, "IIII", 4) && !memcmp(mark + 5, "waR", 3)) || !memcmp(mark, "MMMMRaw", 7));
}

static bool has_raw_header(const struct tiff_file *file)
{
    const struct tiff_header *header = &file->header;
    return header->canon_raw || (header->magic != TIFF_MAGIC_CLASSIC && header->magic != TIFF_MAGIC_BIG) ||
           is_phase_one(file->source);
}

static bool check_format(const struct tiff_ifd *ifd, struct tiff_error *error)
{
    if (is_camera_raw(ifd))
        return refuse_camera_raw(error);
    if (tiff_ifd_find(ifd, TIFF_TAG_LSM_INFO))
        return tiff_fail(error, ENOTSUP,
                         "this is a Zeiss LSM file, whose private block points to data outside it, and whose "
                         "byte counts and offsets need not be true" WAY_OUT);
    if (tiff_ifd_find(ifd, TIFF_TAG_NDPI_FORMAT))
        return tiff_fail(error, ENOTSUP,
                         "this is a Hamamatsu NDPI file, which keeps the high halves of its offsets outside "
                         "its directories" WAY_OUT);
    return true;
}

static bool check_format_of(struct tiff_dir *dir, struct tiff_error *error)
{
    if (dir->removed)
        return true;
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, error);
    return image && check_format(image->ifd, error);
}

/* A format is marked in the first page or its first SubIFDs, and the mark holds for the previews too. */
bool tiff_export_check_file(struct tiff_file *file, struct tiff_error *error)
{
    struct tiff_dir *first = tiff_tree_page(file, 0, NULL);
    if (has_raw_header(file))
        return refuse_camera_raw(error);
    for (size_t i = 0; first && first->children && i < tiff_min(first->children->subs.count, SUBS_SEARCHED);
         i++)
        if (!check_format_of(first->children->subs.dirs[i], error))
            return false;
    return !first || check_format_of(first, error);
}

static bool check_frames(struct tiff_image *image, struct tiff_error *error)
{
    struct tiff_frame_stack stack;
    if (!tiff_frame_stack_find(image, &stack))
        return true;
    return tiff_fail(error, ENOTSUP,
                     "this is a stack from %s with one directory, and the frames after the first would be "
                     "lost; keep the original",
                     stack.writer);
}

static bool check_entry(const struct tiff_export *plan, const struct tiff_entry *entry,
                        struct tiff_error *error)
{
    enum tiff_entry_role role = tiff_export_role(plan, entry);
    bool locates_data = tiff_byte_refs_use_tag(entry->code) && entry->code != TIFF_TAG_MIN_SAMPLE_VALUE &&
                        entry->code != TIFF_TAG_FREE_OFFSETS && entry->code != TIFF_TAG_FREE_BYTE_COUNTS;
    if (role == TIFF_ROLE_MISSING &&
        (locates_data || entry->code == TIFF_TAG_SUB_IFDS || entry->size <= tiff_pointer_size(plan->format)))
        return tiff_fail(error, ENOTSUP,
                         "the value of tag %u passes the end of the file, and cannot be carried over" WAY_OUT,
                         entry->code);
    if (locates_data && role != TIFF_ROLE_DATA && entry->count &&
        tiff_byte_refs_lists_offsets(plan->file, entry->code))
        return tiff_fail(error, ENOTSUP,
                         "tag %u holds no integers, so its data cannot be found; correct it with -o repair",
                         entry->code);
    if (role == TIFF_ROLE_PINNED && entry->offset < tiff_header_size(plan->format))
        return tiff_fail(error, ENOTSUP,
                         "the MakerNote must keep its offset, where the new header would be" WAY_OUT);
    return true;
}

bool tiff_export_check_image(const struct tiff_export *plan, struct tiff_image *image,
                             struct tiff_error *error)
{
    /* A camera's Exif tags outlive the raw file in what is developed from it. */
    if (image->dir->kind >= TIFF_DIR_SUB && (!check_format(image->ifd, error) || !check_frames(image, error)))
        return false;
    for (size_t i = 0; i < image->ifd->count; i++)
        if (!check_entry(plan, &image->ifd->entries[i], error))
            return false;
    return true;
}
