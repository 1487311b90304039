/* The byte ranges that all directories refer to, in one list. Not thread-safe. */
#pragma once

#include "tiff/audit/findings.h"
#include "tiff/image/byte_refs.h"
#include "tiff/tags/tags.h"

/* Where owners overlap, the bytes belong to those of the lowest rank. A weak owner has a guessed length, or
 * extends past the end of the file. */
enum tiff_rank { TIFF_RANK_LIVE, TIFF_RANK_ORPHAN, TIFF_RANK_WEAK_LIVE, TIFF_RANK_WEAK_ORPHAN, TIFF_RANKS };

typedef TIFF_VECTOR(struct tiff_byte_owner) tiff_byte_owners;

/* What all the owners from one directory have in common. */
struct tiff_owner_dir {
    struct tiff_dir *dir;
    const struct tiff_ifd *ifd;
    bool doubtful;
};

/* Converts a reference, which need not lie within the file. `owner_dir` is NULL for the header. */
struct tiff_byte_owner tiff_byte_owner_of(const struct tiff_owner_dir *owner_dir,
                                          const struct tiff_byte_ref *ref);

/* Adds the part of a reference that lies within `file_size`. */
bool tiff_byte_owners_add(tiff_byte_owners *owners, const struct tiff_owner_dir *owner_dir,
                          const struct tiff_byte_ref *ref, uint64_t file_size, struct tiff_error *error);

/* By offset, the longest first. */
void tiff_byte_owners_sort(tiff_byte_owners *owners);

/* The file of its directory that shows the bytes ("strips/3"), or NULL. May be written to `out`. */
enum { TIFF_PART_SIZE = TIFF_TAG_NAME_SIZE + 16 };
const char *tiff_byte_owner_part(const struct tiff_byte_owner *owner, char out[TIFF_PART_SIZE]);

/* The site of that file, or else of the directory. */
struct tiff_site tiff_byte_owner_site(const struct tiff_byte_owner *owner);

/* For a sentence: "strip 3 of ifd/0", "the value of Artist in ifd/0". */
struct tiff_byte_owner_name {
    char text[TIFF_SITE_PATH_SIZE + 64];
};
struct tiff_byte_owner_name tiff_byte_owner_name(const struct tiff_byte_owner *owner);
