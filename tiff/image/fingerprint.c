#include "tiff/image/fingerprint.h"

#include "tiff/base/checked.h"
#include "tiff/base/hash.h"
#include "tiff/ifd/value.h"
#include "tiff/layout/segment_tags.h"

enum { SAMPLE_SIZE = 4096, MAX_SAMPLED_VALUES = 256 };

static uint64_t hash_start(uint64_t hash, struct tiff_source *source, uint64_t offset, uint64_t size)
{
    uint8_t bytes[SAMPLE_SIZE];
    size = tiff_clip(offset, tiff_min(size, sizeof bytes), source->size);
    return tiff_source_read(source, offset, bytes, size, NULL) ? tiff_hash_bytes(hash, bytes, size) : ~hash;
}

bool tiff_fingerprint(const struct tiff_file *file, uint64_t offset, uint64_t *hash, struct tiff_error *error)
{
    struct tiff_error cause = {0};
    TIFF_AUTO_FREE struct tiff_ifd *ifd =
        offset ? tiff_ifd_read_with(file->source, file->header.format, &file->quirks, offset, &cause) : NULL;
    *hash = 0;
    if (!ifd)
        return cause.code != ENOMEM || tiff_no_memory(error);
    for (size_t i = 0; i < ifd->count; i++) {
        const struct tiff_entry *entry = &ifd->entries[i];
        *hash = tiff_hash(*hash + entry->count) + ((uint64_t)entry->code << 16 | entry->type);
        *hash = tiff_hash_bytes(*hash, entry->field, sizeof entry->field);
        if (entry->state == TIFF_ENTRY_OK && !entry->is_inline && i < MAX_SAMPLED_VALUES)
            *hash = hash_start(*hash, file->source, entry->offset, entry->size);
    }
    const struct tiff_entry *offsets = tiff_segments_entry(ifd), *lengths = tiff_segment_lengths_entry(ifd);
    if (offsets && lengths)
        *hash = hash_start(*hash, file->source, tiff_ifd_integer(ifd, offsets->code, 0),
                           tiff_ifd_integer(ifd, lengths->code, 0));
    return true;
}
