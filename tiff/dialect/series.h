/* A file's images as their owner sees them: stacks with axes, and pyramids with levels. A list is built on
 * first use, decodes nothing, and does not change afterwards. Reading is thread-safe. */
#pragma once

#include "tiff/base/buffer.h"
#include "tiff/image/image.h"

enum { TIFF_MAX_AXES = 12, TIFF_MAX_SERIES = 1 << 20 };

enum tiff_series_role {
    TIFF_SERIES_IMAGE,
    TIFF_SERIES_LABEL,
    TIFF_SERIES_MACRO,
    TIFF_SERIES_THUMBNAIL,
    TIFF_SERIES_MASK,
    TIFF_SERIES_ROLES
};

/* The `count` frames of one directory, which are the pages of a level from number `first` on. */
struct tiff_page_run {
    uint64_t first, count;
    struct tiff_dir *dir; /* it need not be of the list's file */
};

/* A series at one resolution. */
struct tiff_level {
    uint32_t width, height;
    uint32_t padding_x, padding_y;          /* that its pages have beyond those; 0 in the first level */
    struct tiff_dir *first_page;            /* in the list's file; the others may be tiled differently */
    TIFF_VECTOR(struct tiff_page_run) runs; /* in order; what none of them covers is missing */
};

struct tiff_axis {
    char letter;
    uint64_t length;
};

typedef TIFF_VECTOR(char *) tiff_text_list;

/* An array of planes, each of height x width x samples. Planes are numbered along `axes`, the last of them
 * fastest. All levels have the same axes and samples, and each has fewer than 2^62 bytes. */
struct tiff_series {
    struct tiff_series_list *list;
    uint32_t number;     /* in series/; an edit that deletes pages does not change it */
    const char *dialect; /* "ome" */
    enum tiff_series_role role;
    char *name; /* NULL if it has none. Like all text here, it comes from the file and need not be UTF-8 */

    struct tiff_axis axes[TIFF_MAX_AXES]; /* those before Y; none has length 1 */
    unsigned axis_count;
    uint64_t plane_count;
    uint16_t samples;         /* in a pixel of a plane */
    uint16_t planes_per_page; /* above 1, each sample of a page is a plane of its own */
    char sample_letter;       /* 'S', unless the writer named that axis */
    uint8_t sample_size;
    char dtype[5];

    TIFF_VECTOR(struct tiff_level) levels; /* at least one, and the largest first */
    struct {
        double x, y, z;   /* of level 0; 0 where unknown */
        const char *unit; /* as OME-NGFF spells it: "micrometer"; NULL if unknown */
    } pixel_size;
    double time_step;             /* in seconds; 0 if unknown */
    tiff_text_list channels;      /* none, or a name for each along C (without a C, for each sample) */
    tiff_text_list missing_files; /* absent files that hold planes of its set, or the description */
    bool continues_elsewhere;     /* so a plane that this file lacks is no mismatch */
    bool is_in_description;       /* the first page's description holds a copy of its pixels */
    size_t origin;                /* for its dialect: where the description has it; else 0 */
};

/* Where a dialect's description and the file disagree. */
struct tiff_mismatch {
    struct tiff_dir *dir;
    char message[TIFF_MESSAGE_SIZE];
};

struct tiff_series_list {
    struct tiff_file *file;
    TIFF_VECTOR(struct tiff_series *) series; /* by rising number */
    TIFF_VECTOR(struct tiff_mismatch) mismatches;
    uint32_t numbers_used;
    _Atomic unsigned references;
    /* While it is built. */
    const char *dialect;
    const struct tiff_series_list *earlier; /* the list whose numbers it keeps, or NULL */
};

/* Reading. */

/* The result is valid until the next edit, unless it is retained. */
struct tiff_series_list *tiff_series_of(struct tiff_file *file, struct tiff_error *error);
struct tiff_series_list *tiff_series_retain(struct tiff_series_list *list);
void tiff_series_release(struct tiff_series_list *list);

/* ENOENT if there is none with this number. */
const struct tiff_series *tiff_series_find(struct tiff_file *file, uint64_t number, struct tiff_error *error);

const char *tiff_series_role_name(enum tiff_series_role role);

/* All of a level's axes, with Y, X and the samples. Returns how many there are. */
unsigned tiff_series_shape(const struct tiff_series *series, size_t level,
                           struct tiff_axis out[TIFF_MAX_AXES + 3]);

struct tiff_plane {
    struct tiff_dir *dir; /* NULL if the plane is missing */
    uint64_t frame;       /* above 0, it lies behind the directory's own pixels (frame_stack.h) */
    int sample;           /* the one that it consists of, or TIFF_ALL_SAMPLES */
};

struct tiff_plane tiff_series_plane(const struct tiff_series *series, size_t level, uint64_t number);

/* Loads the plane's directory. EIO if the plane is missing, or if the directory no longer has the level's
 * size and samples. */
struct tiff_image *tiff_series_load(const struct tiff_series *series, size_t level, uint64_t number,
                                    struct tiff_error *error);

/* Whether a page with this layout has the level's size and samples. */
bool tiff_series_has_layout(const struct tiff_series *series, size_t level, const struct tiff_layout *layout);

/* What a dialect must say differently once a series is deleted. */
struct tiff_series_removal {
    const struct tiff_series *series;
    TIFF_VECTOR(uint64_t) pages; /* the places in the chain of those that go, in order */
    /* The dialect's answer. */
    bool rewritten; /* the first page that stays gets this description, or loses an empty one */
    struct tiff_buffer description;
    uint16_t inherited_tag; /* unless 0, that page also gets this tag of the page that was first */
    const char *software;   /* unless NULL, it gets this Software */
    const char *warning;
};

/* The place in the chain that a page which stays will have. */
uint64_t tiff_series_page_after(const struct tiff_series_removal *removal, uint64_t place);

/* For the file's owner, with the file held exclusively: after an edit, and at the end. */
void tiff_series_forget(struct tiff_file *file);
void tiff_series_close(struct tiff_file *file);

/* Building, for a dialect's `build_series`. Not thread-safe. A call fails only with ENOMEM, EINTR or a read
 * error: where a description is wrong, it records a mismatch. The dialect then sets the other fields itself.
 * Pages that it leaves out become plain series. If it adds no series, or one that is too large, the next
 * dialect is asked. */

/* Whether a directory can be in a series: it has pixels, and an offset for each segment. */
bool tiff_series_takes(const struct tiff_image *page);
/* Whether two such directories have the same size and samples. */
bool tiff_pages_are_alike(const struct tiff_image *a, const struct tiff_image *b);

/* Adds a series with one level, whose first plane is `page`. tiff_series_takes() must hold for it. */
struct tiff_series *tiff_series_add(struct tiff_series_list *list, const struct tiff_image *page,
                                    enum tiff_series_role role, struct tiff_error *error);
/* Adds a smaller level, whose first plane is `page`. Ignores a page that tiff_series_fits() does not. */
bool tiff_series_add_level(struct tiff_series *series, const struct tiff_image *page,
                           struct tiff_error *error);
/* Whether `page` can be in a series, has this one's samples, and is smaller than its last level. */
bool tiff_series_fits(const struct tiff_series *series, const struct tiff_image *page);

/* The same two, but `like` only gives the size and the samples, and all planes are missing. */
struct tiff_series *tiff_series_begin(struct tiff_series_list *list, const struct tiff_image *like,
                                      enum tiff_series_role role, struct tiff_error *error);
bool tiff_series_begin_level(struct tiff_series *series, const struct tiff_image *like,
                             struct tiff_error *error);

/* Adds an axis that runs faster than those before it. Ignores one of length 1. */
void tiff_series_add_axis(struct tiff_series *series, char letter, uint64_t length);
/* Adds the samples of the pages as the last such axis. */
void tiff_series_split_samples(struct tiff_series *series, char letter);

/* Makes the first `frames` frames of `page` (1 for an ordinary one) the level's pages from `number` on, in
 * any order of calls. A page of another size or with other samples is left out, so that it is missing. */
bool tiff_series_put(struct tiff_series *series, size_t level, uint64_t number, const struct tiff_image *page,
                     uint64_t frames, struct tiff_error *error);

/* Gives a series of one level the further levels that its pages have as SubIFDs. */
bool tiff_series_add_sub_levels(struct tiff_series *series, struct tiff_error *error);

/* These copy `size` bytes of text. */
bool tiff_series_set_name(struct tiff_series *series, const char *text, size_t size,
                          struct tiff_error *error);
bool tiff_text_list_add(tiff_text_list *list, const char *text, size_t size, struct tiff_error *error);
void tiff_text_list_free(tiff_text_list *list);

/* Sets the pixel size from the resolution tags, if they are in inches or centimetres and not a default. */
void tiff_series_use_resolution(struct tiff_series *series, const struct tiff_image *page);

/* Records a `dialect-mismatch`. Only the first few are kept. */
bool tiff_series_mismatch(struct tiff_series_list *list, struct tiff_dir *dir, struct tiff_error *error,
                          const char *format, ...) TIFF_PRINTF(4, 5);

/* Takes back all series that were added. */
void tiff_series_clear(struct tiff_series_list *list);

/* Adds the pages that are in no series yet, by the rules of the plain dialect. */
bool tiff_series_add_plain(struct tiff_series_list *list, struct tiff_error *error);
