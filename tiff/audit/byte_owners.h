/* Who holds which bytes: the claims of every directory, in one list. */
#pragma once

#include "tiff/audit/findings.h"
#include "tiff/image/byte_refs.h"
#include "tiff/tags/tags.h"

/* Bytes belong to the holders of the best rank. A weak holding has a guessed length, or one that passes the
 * end of the file. */
enum tiff_rank { TIFF_RANK_LIVE, TIFF_RANK_ORPHAN, TIFF_RANK_WEAK_LIVE, TIFF_RANK_WEAK_ORPHAN, TIFF_RANKS };

struct tiff_holding {
    uint64_t offset, end; /* within the file, and not empty */
    struct tiff_dir *dir; /* NULL for the header */
    uint32_t index;       /* of a segment or a block; a value's repeat */
    uint16_t code;        /* of the tag */
    uint8_t kind;         /* enum tiff_claim_kind */
    uint8_t rank : 2;     /* enum tiff_rank */
    bool doubtful : 1;    /* the claim may be false, so the bytes are searched as if they were free */
    bool has_file : 1;    /* a file of the tree has these bytes */
    bool tiled : 1;
};

struct tiff_holdings {
    struct tiff_holding *items;
    size_t count, capacity;
};

/* What a directory lends to each of its holdings. */
struct tiff_holder {
    struct tiff_dir *dir;
    const struct tiff_ifd *ifd;
    bool doubtful;
};

/* The claim as a holding, which need not lie within the file. `holder` is NULL for the header. */
struct tiff_holding tiff_holding_of(const struct tiff_holder *holder, const struct tiff_claim *claim);

/* Adds the part of a claim that lies within `file_size`. */
bool tiff_holdings_add(struct tiff_holdings *holdings, const struct tiff_holder *holder,
                       const struct tiff_claim *claim, uint64_t file_size, struct tiff_error *error);

/* By offset, the longest first. */
void tiff_holdings_sort(struct tiff_holdings *holdings);

/* The file of its directory that has the bytes ("strips/3"), or NULL. It may be written in `out`. */
enum { TIFF_PART_SIZE = TIFF_TAG_NAME_SIZE + 16 };
const char *tiff_holding_part(const struct tiff_holding *holding, char out[TIFF_PART_SIZE]);

/* That file, or else their directory. */
struct tiff_site tiff_holding_site(const struct tiff_holding *holding);

/* For a sentence: "strip 3 of ifd/0", "the value of Artist in ifd/0". */
struct tiff_holding_name {
    char text[TIFF_SITE_PATH_SIZE + 64];
};
struct tiff_holding_name tiff_holding_name(const struct tiff_holding *holding);
