/* Looks for a picture in the part of a tile that lies outside the image. Writers fill that part with one
 * value, repeat or mirror the edge, or leave what an earlier tile put in their buffer. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "tiff/audit/check_pixels.h"
#include "tiff/audit/deep_budget.h"
#include "tiff/base/interrupt.h"
#include "tiff/dialect/subfile.h"
#include "tiff/layout/area.h"
#include "tiff/pixels/cache.h"
#include "tiff/pixels/decode.h"
#include "tiff/pixels/unpack.h"

enum {
    LARGEST_TILE = 64 << 20,
    LINES = 64,
    DEPTHS = 32, /* of the points that are looked at, along the edge and away from it */
    LEAST_POINTS = 6,
    LOSSY_BLOCK = 16,
    LOSSY_BLEED = 2, /* a lossy codec spreads the edge to its block's end, and a little more */
    INNER_STEPS = 4,
    SAMPLES_USED = 4,
};

enum side { RIGHT, BOTTOM, SIDES };
enum content { CONTINUES, REPEATS, UNRELATED, CONTENTS };

struct tile {
    const struct tiff_layout *layout;
    struct tiff_shape shape;
    const struct tiff_segment *segment; /* NULL if it is missing or damaged */
};

/* A place in a tile: `depth` runs towards the padding, and `line` along the image's edge. */
struct point {
    uint32_t line, depth;
    double value;
};

/* The padding on one side of one tile. */
struct padding {
    const struct tile *tile;
    enum side side;
    uint32_t lines, edge, end; /* it has the depths from `edge` up to `end` */
    double tolerance;
    size_t count;
    struct point points[LINES * DEPTHS]; /* those that no simple filling explains */
};

struct tally {
    uint64_t tiles, first;
    /* Sums over the lines: of the step across the image's edge, of the steps before it, of what the first
     * would be between unrelated lines, and of the edge itself. */
    double seam, inner, by_chance, level;
    uint64_t lines;
};

struct search {
    struct tiff_image *image;
    const struct tiff_segments *segments;
    struct tally fresh[SIDES], repeats[SIDES];
};

static void release_tile(struct tile *tile)
{
    tiff_cache_release(tile->segment);
}

static bool load_tile(const struct search *search, uint64_t index, struct tile *tile,
                      struct tiff_error *error)
{
    struct tiff_error cause = {0};
    *tile = (struct tile){&search->image->layout, tiff_layout_shape(&search->image->layout, index), NULL};
    if (tiff_segment_place(search->segments, index).readable)
        tile->segment = tiff_cache_get(search->image, index, &cause);
    return tile->segment || !tiff_deep_must_stop(&cause) || tiff_fail_as(error, &cause);
}

/* The mean of a pixel's first samples. */
static double value_at(const struct tile *tile, enum side side, uint32_t line, uint32_t depth)
{
    unsigned count = tiff_min(tile->shape.samples, SAMPLES_USED);
    double sum = 0;
    for (unsigned i = 0; i < count; i++) {
        uint8_t sample[TIFF_MAX_SAMPLE_SIZE];
        tiff_unpack(tile->layout, &tile->shape, tile->segment->data, side == RIGHT ? depth : line,
                    side == RIGHT ? line : depth, 1, tile->layout->planar ? TIFF_ALL_SAMPLES : (int)i, sample,
                    tile->layout->sample_size);
        double value = tiff_sample_get(tile->layout, sample);
        sum += fabs(value) < 1e30 ? value : 0;
    }
    return sum / count;
}

static double padding_at(const struct padding *padding, uint32_t line, uint32_t depth)
{
    return value_at(padding->tile, padding->side, line, depth);
}

/* Number `i` of up to `most` places, spread over `count` from the first to the last. */
static uint32_t spread(uint32_t i, uint32_t most, uint32_t count)
{
    return count <= most ? i : (uint64_t)i * (count - 1) / (most - 1);
}

static void find_points(struct padding *padding)
{
    const struct tiff_layout *layout = padding->tile->layout;
    bool is_lossy = padding->tolerance > 0;
    uint64_t first =
        is_lossy ? tiff_div_up(padding->edge, LOSSY_BLOCK) * LOSSY_BLOCK + LOSSY_BLEED : padding->edge;
    if (tiff_layout_is_subsampled(layout) && !is_lossy)
        first = tiff_div_up(first, 4) * 4;
    if (first >= padding->end)
        return;
    double corner = value_at(padding->tile, RIGHT, layout->segment_height - 1, layout->segment_width - 1);
    for (uint32_t i = 0; i < tiff_min(LINES, padding->lines); i++) {
        uint32_t line = spread(i, LINES, padding->lines), depths = padding->end - first;
        double edge = padding_at(padding, line, padding->edge - 1);
        double last = is_lossy || depths > 1 ? padding_at(padding, line, padding->end - 1) : corner;
        for (uint32_t j = 0; j < tiff_min(DEPTHS, depths); j++) {
            uint32_t depth = first + spread(j, DEPTHS, depths);
            double value = padding_at(padding, line, depth);
            if (fmin(fabs(value - edge), fmin(fabs(value - corner), fabs(value - last))) > padding->tolerance)
                padding->points[padding->count++] = (struct point){line, depth, value};
        }
    }
}

/* Whether nearly all points are also in `other`, at the depth `origin + direction * depth`. */
static bool is_copy_of(const struct padding *padding, const struct tile *other, int64_t origin, int direction,
                       uint32_t line_shift)
{
    size_t tried = 0, missed = 0;
    for (size_t i = 0; other->segment && i < padding->count && missed <= padding->count / 8; i++) {
        struct point point = padding->points[i];
        int64_t depth = origin + direction * (int64_t)point.depth;
        if (depth < 0 || depth >= padding->end || point.line + line_shift >= padding->lines)
            continue;
        tried++;
        missed += fabs(value_at(other, padding->side, point.line + line_shift, depth) - point.value) >
                  padding->tolerance / 2;
    }
    return tried >= LEAST_POINTS && missed <= tried / 8;
}

static bool find_repeat(const struct search *search, const struct padding *padding, uint64_t index,
                        bool *repeats, struct tiff_error *error)
{
    const struct tiff_layout *layout = &search->image->layout;
    int64_t edge = padding->edge;
    uint64_t plane = (uint64_t)layout->across * layout->down;
    uint64_t first =
        index - (padding->side == RIGHT ? index % layout->across : index % plane - index % layout->across);
    const struct source {
        uint64_t index; /* it may have wrapped around */
        int64_t origin;
        int direction;
        uint32_t line_shift;
    } sources[] = {
        {index - 1, 0, 1, 0},
        {index - layout->across, 0, 1, 0},
        {index - plane, 0, 1, 0},
        {index % plane - 1 + layout->segment_count - plane, 0, 1, 0}, /* the last plane of the tile before */
        {index - 2, 0, 1, 0},
        {index - 3, 0, 1, 0},
        {index - 4, 0, 1, 0},
        {index, 2 * edge - 1, -1, 0}, /* mirrored */
        {index, 2 * edge - 2, -1, 0},
        {first, -edge, 1, 0}, /* wrapped */
        {first, -edge, 1, 1}, /* read past the end of each row */
    };
    *repeats = false;
    for (const struct source *source = sources; source < sources + TIFF_LENGTH(sources) && !*repeats;
         source++) {
        TIFF_CLEANUP(release_tile) struct tile other = {0};
        if (source->index < layout->segment_count && !load_tile(search, source->index, &other, error))
            return false;
        *repeats = is_copy_of(padding, &other, source->origin, source->direction, source->line_shift);
    }
    return true;
}

static void measure_seam(const struct padding *padding, struct tally *tally)
{
    double steps[INNER_STEPS] = {0}, largest = 0;
    for (uint32_t i = 0; i < tiff_min(LINES, padding->lines); i++) {
        uint32_t line = spread(i, LINES, padding->lines), edge = padding->edge;
        double last = padding_at(padding, line, edge - 1);
        tally->lines++;
        tally->level += fabs(last);
        tally->by_chance +=
            fabs(padding_at(padding, (line + padding->lines / 3) % padding->lines, edge) - last);
        tally->seam += fmax(0, fabs(padding_at(padding, line, edge) - last) - padding->tolerance / 8);
        /* A tile that shows one pixel has no steps inside the image. */
        for (uint32_t j = 0; j < INNER_STEPS && (edge > 1 ? j + 2 <= edge : j + 2 < padding->end); j++) {
            uint32_t depth = edge > 1 ? edge - 2 - j : 1 + j;
            steps[j] += fabs(padding_at(padding, line, depth + 1) - padding_at(padding, line, depth));
        }
    }
    for (size_t j = 0; j < INNER_STEPS; j++)
        largest = fmax(largest, steps[j]);
    tally->inner += largest;
}

/* Of lossy codecs, LERC keeps each sample within a stated error, and so does not spread the edge. */
static double tolerance_of(const struct tiff_layout *layout)
{
    if (!layout->codec->lossy || layout->compression == TIFF_COMPRESSION_LERC ||
        tiff_format_is_float(layout->format))
        return 0;
    return ldexp(1, layout->bits) / 20;
}

static bool check_tile(struct search *search, uint64_t index, enum side side, struct tiff_error *error)
{
    const struct tiff_layout *layout = &search->image->layout;
    struct tiff_rect shown = tiff_rect_of_segment(layout, index);
    TIFF_CLEANUP(release_tile) struct tile tile = {0};
    if (!tiff_may_continue(error) || !load_tile(search, index, &tile, error))
        return false;
    if (!tile.segment)
        return true;
    struct padding padding;
    padding.tile = &tile;
    padding.side = side;
    padding.lines = side == RIGHT ? shown.height : shown.width;
    padding.edge = side == RIGHT ? shown.width : shown.height;
    padding.end = side == RIGHT ? layout->segment_width : layout->segment_height;
    padding.tolerance = tolerance_of(layout);
    padding.count = 0;
    find_points(&padding);
    bool repeats;
    if (padding.count < LEAST_POINTS)
        return true;
    if (!find_repeat(search, &padding, index, &repeats, error))
        return false;
    struct tally *tally = repeats ? &search->repeats[side] : &search->fresh[side];
    tally->first = tally->tiles++ ? tally->first : index;
    if (!repeats)
        measure_seam(&padding, tally);
    return true;
}

/* A blank or noisy edge goes on into any padding that starts alike. That counts only where nothing suggests a
 * reused buffer, and not for zeros, which stale memory is full of. */
static bool continues_image(const struct search *search, enum side side)
{
    const struct tally *tally = &search->fresh[side];
    const struct tiff_dir *dir = search->image->dir;
    if (tally->seam > 2 * tally->inner || tally->tiles <= search->repeats[side].tiles)
        return false;
    /* After a lossy codec, a repeat may go unnoticed. */
    bool may_be_reused = tolerance_of(&search->image->layout) > 0 || search->repeats[RIGHT].tiles ||
                         search->repeats[BOTTOM].tiles || tiff_image_is_reduced(search->image) ||
                         (tally->first == 0 && (dir->parent || dir->number > 0));
    if (may_be_reused)
        return tally->lines >= LINES && tally->seam < tally->by_chance / 3;
    return tally->level > 0 || tally->inner > 0 || search->image->layout.bits == 1;
}

static void report(const struct search *search, enum side side, const struct tally *tally,
                   enum content content, struct tiff_findings *findings)
{
    static const char *const verdicts[CONTENTS] = {
        [CONTINUES] = "hold a picture that continues the image, as after a crop that changed only the tags",
        [REPEATS] = "repeat other parts of the image, as where a writer does not clear its buffer",
        [UNRELATED] =
            "hold data that does not continue the image; it may be left over from the writer's memory"};
    const struct tiff_image *image = search->image;
    const struct tiff_layout *layout = &image->layout;
    if (!tally->tiles)
        return;
    char part[TIFF_SEGMENT_NAME_SIZE], path[TIFF_PATH_SIZE];
    struct tiff_site site = tiff_site_in(image->dir, tiff_segment_name(image->ifd, tally->first, part),
                                         tiff_segment_place(search->segments, tally->first).offset);
    site.topic = content == CONTINUES ? CONTENTS + side : content;
    if (content != CONTINUES)
        site = tiff_site_of_habit(site);
    uint64_t shown = side == RIGHT ? layout->width : layout->height;
    uint64_t stored = side == RIGHT ? (uint64_t)layout->across * layout->segment_width
                                    : (uint64_t)layout->down * layout->segment_height;
    char advice[128] = "";
    if (content == CONTINUES)
        snprintf(advice, sizeof advice, " To see it, set %s to %" PRIu64 " in a copy of the file.",
                 side == RIGHT ? "ImageWidth" : "ImageLength", stored);
    tiff_findings_add(findings, content == CONTINUES ? TIFF_WARNING : TIFF_NOTE, TIFF_FOUND_HIDDEN_PIXELS,
                      &site, "The pixels in the %s %s %s, in %s, %s.%s",
                      tiff_counted(stored - shown, side == RIGHT ? "column" : "row").text,
                      side == RIGHT ? "to the right of" : "below", tiff_dir_path(image->dir, path),
                      tiff_counted(tally->tiles, "tile").text, verdicts[content], advice);
}

static bool check_side(struct search *search, enum side side, struct tiff_error *error)
{
    const struct tiff_layout *layout = &search->image->layout;
    if (side == RIGHT ? layout->width % layout->segment_width == 0
                      : layout->height % layout->segment_height == 0)
        return true;
    uint64_t previous = 0;
    for (uint64_t i = 0; i < tiff_min(layout->segment_count, search->segments->count); i++) {
        if (side == RIGHT ? (i + 1) % layout->across : (i / layout->across + 1) % layout->down)
            continue;
        uint64_t offset = tiff_segment_place(search->segments, i).offset;
        if (offset != previous && !check_tile(search, i, side, error))
            return false;
        previous = offset;
    }
    return true;
}

bool tiff_check_padding(struct tiff_image *image, struct tiff_findings *findings, struct tiff_error *error)
{
    if (!image->layout.tiled || tiff_layout_shape(&image->layout, 0).size > LARGEST_TILE)
        return true;
    struct search search = {.image = image, .segments = tiff_segments_of(image, error)};
    if (!search.segments || !check_side(&search, RIGHT, error) || !check_side(&search, BOTTOM, error))
        return false;
    for (enum side side = RIGHT; side < SIDES; side++) {
        report(&search, side, &search.fresh[side], continues_image(&search, side) ? CONTINUES : UNRELATED,
               findings);
        report(&search, side, &search.repeats[side], REPEATS, findings);
    }
    return true;
}
