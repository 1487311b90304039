/* Who holds which bytes: the claims of every directory, in one list. */
#pragma once

#include "tiff/audit/findings.h"
#include "tiff/image/byte_refs.h"
#include "tiff/tags/tags.h"

/* Bytes belong to the holders of the best rank. A weak holding has a guessed length, or one that passes the
 * end of the file. */
enum tiff_rank { TIFF_RANK_LIVE, TIFF_RANK_ORPHAN, TIFF_RANK_WEAK_LIVE, TIFF_RANK_WEAK_ORPHAN, TIFF_RANKS };

struct tiff_byte_owners {
    struct tiff_byte_owner *items;
    size_t count, capacity;
};

/* What a directory lends to each of its holdings. */
struct tiff_owner_dir {
    struct tiff_dir *dir;
    const struct tiff_ifd *ifd;
    bool doubtful;
};

/* The claim as a holding, which need not lie within the file. `owner_dir` is NULL for the header. */
struct tiff_byte_owner tiff_byte_owner_of(const struct tiff_owner_dir *owner_dir,
                                          const struct tiff_byte_ref *ref);

/* Adds the part of a claim that lies within `file_size`. */
bool tiff_byte_owners_add(struct tiff_byte_owners *owners, const struct tiff_owner_dir *owner_dir,
                          const struct tiff_byte_ref *ref, uint64_t file_size, struct tiff_error *error);

/* By offset, the longest first. */
void tiff_byte_owners_sort(struct tiff_byte_owners *owners);

/* The file of its directory that has the bytes ("strips/3"), or NULL. It may be written in `out`. */
enum { TIFF_PART_SIZE = TIFF_TAG_NAME_SIZE + 16 };
const char *tiff_byte_owner_part(const struct tiff_byte_owner *owner, char out[TIFF_PART_SIZE]);

/* That file, or else their directory. */
struct tiff_site tiff_byte_owner_site(const struct tiff_byte_owner *owner);

/* For a sentence: "strip 3 of ifd/0", "the value of Artist in ifd/0". */
struct tiff_byte_owner_name {
    char text[TIFF_SITE_PATH_SIZE + 64];
};
struct tiff_byte_owner_name tiff_byte_owner_name(const struct tiff_byte_owner *owner);
