#include "tiff/write/pixels/recode_input.h"

#include "tiff/base/pool.h"

struct tiff_recode_input_piece {
    struct tiff_piece piece;
    uint8_t *decoded;
};

static void clear(struct tiff_recode_input_pieces *pieces)
{
    for (size_t i = 0; i < pieces->count; i++)
        free(pieces->items[i].decoded);
    pieces->count = 0;
}

void tiff_recode_input_free(struct tiff_recode_input *input)
{
    clear(&input->held);
    free(input->held.items);
    free(input->wanted.items);
}

/* The key is a segment and a row of the image; any row of a piece finds it. */
static int compare(const void *key, const void *item)
{
    const struct tiff_piece *a = key, *b = item;
    if (a->index != b->index)
        return a->index < b->index ? -1 : 1;
    return a->area.y < b->area.y ? -1 : a->area.y - b->area.y >= b->area.height;
}

static struct tiff_recode_input_piece *find(const struct tiff_recode_input_pieces *pieces, uint64_t index,
                                            uint32_t y)
{
    struct tiff_piece key = {.index = index, .area.y = y};
    return pieces->count ? bsearch(&key, pieces->items, pieces->count, sizeof *pieces->items, compare) : NULL;
}

static void sort_and_merge(struct tiff_recode_input_pieces *pieces)
{
    if (pieces->count == 0)
        return;
    qsort(pieces->items, pieces->count, sizeof *pieces->items, compare);
    size_t kept = 1;
    for (size_t i = 1; i < pieces->count; i++)
        if (compare(&pieces->items[i], &pieces->items[kept - 1]) != 0)
            pieces->items[kept++] = pieces->items[i];
    pieces->count = kept;
}

/* Many tasks want the same pieces, so duplicates are removed before the list grows. */
static bool make_room(struct tiff_recode_input_pieces *wanted, struct tiff_error *error)
{
    if (wanted->count < wanted->capacity)
        return true;
    sort_and_merge(wanted);
    return tiff_reserve(&wanted->items, &wanted->capacity, 2 * wanted->count + 64, sizeof *wanted->items,
                        error);
}

static bool want_segment(struct tiff_recode_input *input, uint64_t index, struct tiff_rect rect,
                         struct tiff_error *error)
{
    const struct tiff_layout *layout = &input->image->layout;
    struct tiff_rect whole = tiff_rect_of_segment(layout, index), part = tiff_rect_overlap(whole, rect);
    struct tiff_piece piece = tiff_piece_at(layout, index, part.y - whole.y);
    do {
        if (!make_room(&input->wanted, error))
            return false;
        input->wanted.items[input->wanted.count++] = (struct tiff_recode_input_piece){piece, NULL};
    } while (piece.area.y + piece.area.height < part.y + part.height && tiff_piece_advance(layout, &piece));
    return true;
}

bool tiff_recode_input_want(struct tiff_recode_input *input, int sample, struct tiff_rect rect,
                            struct tiff_error *error)
{
    const struct tiff_layout *layout = &input->image->layout;
    if (tiff_rect_is_empty(rect))
        return true;
    struct tiff_rect grid = tiff_rect_in_segments(layout, rect);
    struct tiff_extent planes = tiff_planes_of(layout, sample);
    for (unsigned plane = planes.offset; plane < planes.offset + planes.length; plane++)
        for (uint32_t row = grid.y; row < grid.y + grid.height; row++)
            for (uint32_t column = grid.x; column < grid.x + grid.width; column++)
                if (!want_segment(input, tiff_layout_index(layout, plane, column, row), rect, error))
                    return false;
    return true;
}

static bool decode(uint64_t number, void *context, struct tiff_error *error)
{
    struct tiff_recode_input *input = context;
    struct tiff_recode_input_piece *item = &input->held.items[number];
    if (item->decoded)
        return true;
    item->decoded = tiff_piece_allocate(input->image->file, &item->piece, error);
    return item->decoded && tiff_piece_decode(input->image, &item->piece, true, item->decoded, error);
}

bool tiff_recode_input_load(struct tiff_recode_input *input, struct tiff_error *error)
{
    struct tiff_recode_input_pieces old = input->held;
    sort_and_merge(&input->wanted);
    for (size_t i = 0; i < input->wanted.count; i++) {
        struct tiff_recode_input_piece *item = &input->wanted.items[i];
        struct tiff_recode_input_piece *known = find(&old, item->piece.index, item->piece.area.y);
        if (known)
            item->decoded = tiff_steal(&known->decoded);
    }
    clear(&old);
    input->held = input->wanted;
    input->wanted = old;
    return tiff_pool_for_each(input->image->file->pool, input->held.count, decode, input, error);
}

void tiff_recode_input_read_row(const struct tiff_recode_input *input, int sample, uint32_t x, uint32_t y,
                                uint32_t count, uint8_t *out)
{
    const struct tiff_layout *layout = &input->image->layout;
    struct tiff_rect row = {x, y, count, 1}, grid = tiff_rect_in_segments(layout, row);
    struct tiff_extent planes = tiff_planes_of(layout, sample);
    for (unsigned i = 0; i < planes.length; i++, out += layout->sample_size) {
        unsigned plane = planes.offset + i;
        for (uint32_t column = grid.x; column < grid.x + grid.width; column++) {
            const struct tiff_recode_input_piece *item =
                find(&input->held, tiff_layout_index(layout, plane, column, grid.y), y);
            tiff_piece_unpack(layout, &item->piece, item->decoded, layout->planar ? (int)plane : sample, row,
                              out, tiff_pixel_size(layout, sample), 0);
        }
    }
}
