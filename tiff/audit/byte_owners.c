#include "tiff/audit/byte_owners.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "tiff/base/checked.h"
#include "tiff/base/sorted.h"
#include "tiff/image/segments.h"
#include "tiff/tags/tags.h"
#include "tiff/view/jpeg_files.h"

static bool is_thumbnail(const struct tiff_ifd *ifd, const struct tiff_claim *claim)
{
    struct tiff_extent extent;
    return claim->entry->code == TIFF_TAG_JPEG_INTERCHANGE_FORMAT && claim->index == 0 &&
           tiff_jpeg_find_thumbnail(ifd, &extent) && extent.offset == claim->offset &&
           extent.length == claim->length;
}

struct tiff_holding tiff_holding_of(const struct tiff_holder *holder, const struct tiff_claim *claim)
{
    struct tiff_holding holding = {
        .offset = claim->offset, .end = tiff_add(claim->offset, claim->length), .kind = claim->kind};
    if (!holder)
        return holding;
    holding.dir = holder->dir;
    holding.rank = holder->dir->orphan ? TIFF_RANK_ORPHAN : TIFF_RANK_LIVE;
    holding.doubtful = holder->doubtful || claim->kind == TIFF_CLAIM_FREE;
    if (!claim->entry)
        return holding;
    holding.code = claim->entry->code;
    holding.index = (uint32_t)claim->index;
    if (claim->kind == TIFF_CLAIM_VALUE) {
        holding.index = claim->entry->repeat;
        holding.has_file = claim->entry->state == TIFF_ENTRY_OK;
    } else if (claim->kind == TIFF_CLAIM_SEGMENT) {
        holding.has_file = claim->offset != 0;
        holding.tiled = tiff_segments_folder(holder->ifd)[0] == 't';
    } else {
        holding.has_file = is_thumbnail(holder->ifd, claim);
    }
    return holding;
}

static bool append(struct tiff_holdings *holdings, struct tiff_holding holding, struct tiff_error *error)
{
    if (holding.offset >= holding.end)
        return true;
    if (!tiff_reserve(&holdings->items, &holdings->capacity, holdings->count + 1, sizeof holding, error))
        return false;
    holdings->items[holdings->count++] = holding;
    return true;
}

bool tiff_holdings_add(struct tiff_holdings *holdings, const struct tiff_holder *holder,
                       const struct tiff_claim *claim, uint64_t file_size, struct tiff_error *error)
{
    struct tiff_holding firm = tiff_holding_of(holder, claim), weak = firm;
    bool orphan = firm.rank == TIFF_RANK_ORPHAN;
    bool sound =
        tiff_fits(claim->offset, claim->certain, file_size) && !(orphan && holder && holder->doubtful);
    firm.end = weak.offset = sound ? claim->offset + claim->certain : claim->offset;
    weak.end = tiff_min(weak.end, file_size);
    weak.rank = orphan ? TIFF_RANK_WEAK_ORPHAN : TIFF_RANK_WEAK_LIVE;
    weak.doubtful = true;
    return append(holdings, firm, error) && append(holdings, weak, error);
}

static int compare_holdings(const void *left, const void *right)
{
    const struct tiff_holding *a = left, *b = right;
    if (a->offset != b->offset)
        return tiff_compare(a->offset, b->offset);
    if (a->end != b->end)
        return tiff_compare(b->end, a->end);
    if (a->dir != b->dir)
        return a->dir && b->dir ? tiff_compare(a->dir->id, b->dir->id) : a->dir ? 1 : -1;
    return tiff_compare((uint64_t)a->code << 32 | a->index, (uint64_t)b->code << 32 | b->index);
}

void tiff_holdings_sort(struct tiff_holdings *holdings)
{
    tiff_sort(holdings->items, holdings->count, sizeof *holdings->items, compare_holdings);
}

/* A map has millions of these, so printf is avoided. */
const char *tiff_holding_part(const struct tiff_holding *holding, char out[TIFF_PART_SIZE])
{
    if (!holding->has_file)
        return NULL;
    char name[TIFF_TAG_NAME_SIZE];
    if (holding->kind == TIFF_CLAIM_VALUE) {
        stpcpy(stpcpy(out, "rawtags/"),
               tiff_tag_name(holding->dir->kind, holding->code, holding->index, name));
        return out;
    }
    if (holding->kind != TIFF_CLAIM_SEGMENT)
        return "thumbnail.jpg";
    char *digits = name + sizeof name - 1;
    *digits = 0;
    for (uint32_t rest = holding->index; rest > 0 || *digits == 0; rest /= 10)
        *--digits = (char)('0' + rest % 10);
    stpcpy(stpcpy(out, holding->tiled ? "tiles/" : "strips/"), digits);
    return out;
}

struct tiff_site tiff_holding_site(const struct tiff_holding *holding)
{
    char part[TIFF_PART_SIZE];
    return tiff_site_in(holding->dir, tiff_holding_part(holding, part), holding->offset);
}

struct tiff_holding_name tiff_holding_name(const struct tiff_holding *holding)
{
    struct tiff_holding_name name = {"the header"};
    if (!holding->dir)
        return name;
    char path[TIFF_PATH_SIZE], tag[TIFF_TAG_NAME_SIZE];
    tiff_dir_path(holding->dir, path);
    tiff_tag_name(holding->dir->kind, holding->code, holding->kind == TIFF_CLAIM_VALUE ? holding->index : 0,
                  tag);
    if (holding->kind == TIFF_CLAIM_IFD)
        snprintf(name.text, sizeof name.text, "the directory %s", path);
    else if (holding->kind == TIFF_CLAIM_VALUE)
        snprintf(name.text, sizeof name.text, "the value of %s in %s", tag, path);
    else if (holding->kind == TIFF_CLAIM_SEGMENT)
        snprintf(name.text, sizeof name.text, "%s %" PRIu32 " of %s", holding->tiled ? "tile" : "strip",
                 holding->index, path);
    else
        snprintf(name.text, sizeof name.text, "the block that %s points to in %s", tag, path);
    return name;
}
