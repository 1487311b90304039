/* map.tsv: a sweep over the sorted owners, with a new row wherever the owners change. */
#include <inttypes.h>

#include "tiff/audit/gaps.h"

/* Nested ranges could make the table quadratic, so naming more than two owners in a row uses a budget. */
enum { OWNERS_ALWAYS_NAMED = 2, SPARE_NAMES = 1 << 16 };

/* Owners that cover the current offset: a heap, the first to end on top. */
typedef TIFF_VECTOR(const struct tiff_byte_owner *) heap;

struct sweep {
    struct tiff_audit_context *ctx;
    struct tiff_buffer *out;
    struct tiff_gap_finder gaps;
    heap open[TIFF_RANKS];
    size_t next; /* the first owner that has not started */
    const struct tiff_byte_owner *last_ended;
    uint64_t names_left;
    const struct tiff_dir *named; /* the latest, whose path is `name` */
    char name[TIFF_PATH_SIZE];

    /* The current row. */
    uint64_t row_offset;
    struct tiff_buffer row_tail; /* its kind and its path */
};

static bool push(heap *open, const struct tiff_byte_owner *owner, struct tiff_error *error)
{
    if (!tiff_vector_reserve(open, error))
        return false;
    size_t at = open->count++;
    for (; at > 0 && open->items[(at - 1) / 2]->end > owner->end; at = (at - 1) / 2)
        open->items[at] = open->items[(at - 1) / 2];
    open->items[at] = owner;
    return true;
}

static const struct tiff_byte_owner *pop(heap *open)
{
    const struct tiff_byte_owner *top = open->items[0], *moved = open->items[--open->count];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < open->count; at = child) {
        child += child + 1 < open->count && open->items[child + 1]->end < open->items[child]->end;
        if (open->items[child]->end >= moved->end)
            break;
        open->items[at] = open->items[child];
    }
    open->items[at] = moved;
    return top;
}

static void add_numbers(struct tiff_buffer *out, uint64_t offset, uint64_t length)
{
    tiff_buffer_add_decimal(out, offset);
    tiff_buffer_add_byte(out, '\t');
    tiff_buffer_add_decimal(out, length);
    tiff_buffer_add_byte(out, '\t');
}

static const char *kind_name(const struct tiff_byte_owner *owner)
{
    static const char *const names[] = {
        [TIFF_REF_HEADER] = "header",   [TIFF_REF_IFD] = "ifd",       [TIFF_REF_VALUE] = "value",
        [TIFF_REF_SEGMENT] = "segment", [TIFF_REF_BLOCK] = "segment", [TIFF_REF_FREE] = "free"};
    return owner->dir && owner->dir->orphan ? "orphan" : names[owner->kind];
}

static void add_path(struct sweep *sweep, const struct tiff_byte_owner *owner)
{
    if (owner->dir && owner->dir != sweep->named) {
        sweep->named = owner->dir;
        tiff_dir_path(owner->dir, sweep->name);
    }
    tiff_buffer_add_text(&sweep->row_tail, owner->dir ? sweep->name : ".");
    char room[TIFF_PART_SIZE];
    const char *part = tiff_byte_owner_part(owner, room);
    if (part) {
        tiff_buffer_add_byte(&sweep->row_tail, '/');
        tiff_buffer_add_text(&sweep->row_tail, part);
    }
}

static void begin_row(struct sweep *sweep, const heap *owners, uint64_t offset)
{
    size_t named = owners->count;
    if (named > OWNERS_ALWAYS_NAMED && named > sweep->names_left)
        named = OWNERS_ALWAYS_NAMED;
    else if (named > OWNERS_ALWAYS_NAMED)
        sweep->names_left -= named;
    const struct tiff_byte_owner *foremost = owners->items[0];
    for (size_t i = 1; i < named; i++)
        if (owners->items[i]->kind < foremost->kind)
            foremost = owners->items[i];

    struct tiff_buffer *tail = &sweep->row_tail;
    sweep->row_offset = offset;
    tiff_buffer_add_text(tail, kind_name(foremost));
    const struct tiff_dir *named_whole = NULL; /* several blocks of one directory have one path */
    for (size_t i = 0; i < named; i++) {
        const struct tiff_byte_owner *owner = owners->items[i];
        if (!owner->has_file && named_whole && owner->dir == named_whole)
            continue;
        named_whole = owner->has_file ? named_whole : owner->dir;
        tiff_buffer_add_byte(tail, i == 0 ? '\t' : ',');
        add_path(sweep, owner);
    }
    tiff_buffer_add_text(tail, named < owners->count ? ",...\n" : "\n");
}

static void end_row(struct sweep *sweep, uint64_t offset)
{
    if (sweep->row_tail.size == 0)
        return;
    add_numbers(sweep->out, sweep->row_offset, offset - sweep->row_offset);
    tiff_buffer_add(sweep->out, sweep->row_tail.data, sweep->row_tail.size);
    sweep->row_tail.size = 0;
}

static bool add_hole(struct sweep *sweep, const struct tiff_hole *hole)
{
    struct tiff_carving piece;
    for (uint64_t offset = hole->offset; offset < hole->end; offset += piece.extent.length) {
        if (!tiff_take_piece(&sweep->gaps, hole, offset, &piece))
            return false;
        add_numbers(sweep->out, offset, piece.extent.length);
        if (piece.extension)
            tiff_buffer_printf(sweep->out, "gap\tforensics/gaps/%" PRIu64 ".%s\n", offset, piece.extension);
        else
            tiff_buffer_add_text(sweep->out, "padding\t.\n");
    }
    return true;
}

/* Closes and opens the owners that end or start at `offset`. `changed` gets the lowest rank among them. */
static bool move_to(struct sweep *sweep, uint64_t offset, unsigned *changed)
{
    const tiff_byte_owners *owners = &sweep->ctx->owners;
    *changed = TIFF_RANKS;
    for (unsigned rank = TIFF_RANKS; rank-- > 0;) {
        while (sweep->open[rank].count > 0 && sweep->open[rank].items[0]->end == offset) {
            sweep->last_ended = pop(&sweep->open[rank]);
            *changed = rank;
        }
    }
    for (; sweep->next < owners->count && owners->items[sweep->next].offset == offset; sweep->next++) {
        const struct tiff_byte_owner *owner = &owners->items[sweep->next];
        if (!push(&sweep->open[owner->rank], owner, sweep->ctx->error))
            return false;
        *changed = tiff_min(*changed, owner->rank);
    }
    return true;
}

static bool sweep_file(struct sweep *sweep)
{
    const struct tiff_audit_context *ctx = sweep->ctx;
    for (uint64_t offset = 0, end; offset < ctx->size; offset = end) {
        unsigned changed, best = TIFF_RANKS;
        if (!move_to(sweep, offset, &changed))
            return false;
        const struct tiff_byte_owner *next =
            sweep->next < ctx->owners.count ? &ctx->owners.items[sweep->next] : NULL;
        end = next ? next->offset : ctx->size;
        for (unsigned rank = TIFF_RANKS; rank-- > 0;) {
            if (sweep->open[rank].count > 0) {
                best = rank;
                end = tiff_min(end, sweep->open[rank].items[0]->end);
            }
        }
        if (changed > best)
            continue;
        end_row(sweep, offset);
        if (best < TIFF_RANKS)
            begin_row(sweep, &sweep->open[best], offset);
        else if (!add_hole(sweep, &(struct tiff_hole){offset, end, sweep->last_ended, next}))
            return false;
    }
    end_row(sweep, ctx->size);
    return tiff_buffer_check(&sweep->row_tail, ctx->error) && tiff_buffer_check(sweep->out, ctx->error);
}

bool tiff_draw_map(struct tiff_audit_context *ctx)
{
    struct sweep sweep = {.ctx = ctx,
                          .out = &ctx->audit->map,
                          .gaps = {.ctx = ctx},
                          .names_left = SPARE_NAMES + 2 * (uint64_t)ctx->owners.count};
    tiff_buffer_add_text(sweep.out, "offset\tlength\tkind\tpath\n");
    bool ok = sweep_file(&sweep);
    for (unsigned rank = 0; rank < TIFF_RANKS; rank++)
        free(sweep.open[rank].items);
    tiff_buffer_free(&sweep.row_tail);
    return ok;
}
