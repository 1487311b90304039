/* A dialect is one vendor's way of using TIFF. Each is one file here and one row in table.c. It answers
 * questions with data, and never writes. Thread-safe, except tiff_dialects_detect(). */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/ifd/value.h"
#include "tiff/image/image.h"

enum { TIFF_HEAD_SIZE = 512, TIFF_DESCRIPTION_SIZE = 16 << 10 };

/* The bytes that follow the TIFF header, and a NUL. Past the end of the file they are zeros. */
struct tiff_head {
    const struct tiff_file *file;
    uint64_t offset;
    uint8_t bytes[TIFF_HEAD_SIZE + 1];
};

bool tiff_head_read(const struct tiff_file *file, struct tiff_head *head, struct tiff_error *error);

/* Whether this is a classic TIFF of more than 4 GiB that is not embedded in another file. */
bool tiff_head_is_past_4_gib(const struct tiff_head *head);

/* The 32-bit word number `index` of `bytes`, in the file's byte order. */
uint64_t tiff_word_at(const struct tiff_file *file, const uint8_t *bytes, size_t index);

/* Bytes that a vendor keeps outside the TIFF's structure. */
struct tiff_vendor_block {
    uint64_t offset, end;
    const struct tiff_dir *dir; /* that refers to it; NULL for the header */
    const char *what;           /* "the further frames of an ImageJ stack" */
};

struct tiff_vendor_blocks {
    /* `pointers` have no known length, and may be numbers that are not offsets. */
    TIFF_VECTOR(struct tiff_vendor_block) ranges, pointers;
};

/* Adds the part of `extent` that lies inside the file to the ranges. */
bool tiff_vendor_blocks_add(struct tiff_vendor_blocks *blocks, const struct tiff_file *file,
                            const struct tiff_dir *dir, struct tiff_extent extent, const char *what,
                            struct tiff_error *error);

/* A vendor's own table of directories. Each row ends with a directory's 32-bit offset. */
struct tiff_dir_index {
    uint64_t offset, rows;
    unsigned row_size;
    const char *removal_warning; /* for a row that is set to 0 */
    /* For a page, other than the first, whose directory would move for good, or has. */
    const char *move_refusal, *move_warning;
};

/* Bytes within the first sector that tell readers whether they can still rely on the order of the file. */
struct tiff_layout_flag {
    struct tiff_extent place;
    const char *intact, *broken;
    const char *warning; /* for the edit that breaks the layout */
};

enum tiff_role { TIFF_ROLE_UNSTATED, TIFF_ROLE_LEVEL, TIFF_ROLE_PHOTOGRAPH };

/* Departures from TIFF that a writer may make on purpose. */
enum tiff_habit {
    TIFF_HABIT_ODD_OFFSET, /* of a value; or of the directory, with no entry */
    TIFF_HABIT_REPEATED_TAG,
    TIFF_HABIT_COUNT, /* not the one that the image needs */
    TIFF_HABIT_NO_CLOSING_NUL,
    TIFF_HABIT_FURTHER_TEXT, /* after the first NUL */
};

struct tiff_series_removal;

/* Only the name is required, and one way to be detected. */
struct tiff_dialect {
    const char *name;
    bool nominal_resolution;
    /* the resolution tags are for printing, and are not the size of a pixel */ /* in sentences */
    const char *id; /* in summary.txt and info.json; NULL if it says nothing of the file's images */
    bool plain;     /* it keeps no frames or other data in unreferenced bytes that could be 4 KiB of zeros */

    /* Whether the file is of this dialect, by its header or by a directory's tags. A match on the first page
     * applies to the whole file; a match on any other image applies to that image alone. */
    bool (*marks_head)(const struct tiff_head *head);
    bool (*marks_image)(const struct tiff_ifd *ifd, const char *description);
    bool description_is_xml; /* so a new description that marks it must be well formed */
    bool marked_in_sub_ifds; /* a match on a SubIFD of the first page also applies to the whole file */
    bool wide_pointers;      /* as in `struct tiff_quirks`, where the header and the first page have them */
    void (*set_quirks)(const struct tiff_head *head, struct tiff_quirks *quirks);
    /* With `wrapped_offsets`: fills in the high word of each page's first offset, as a reader works it out
     * that sees just these pages. Sets `found` unless they do not tell. */
    bool (*find_wraps)(struct tiff_dir *const *pages, size_t count, uint32_t *wraps, bool *found,
                       struct tiff_error *error);
    /* Above 0 if common readers would get this directory's pointers wrong, were it at `offset`; more is
     * worse. */
    uint64_t (*misread_at)(const struct tiff_ifd *ifd, uint64_t offset);
    const char *misread_warning;

    /* Which further bytes the header, or a directory, refers to. */
    bool (*head_blocks)(const struct tiff_head *head, struct tiff_vendor_blocks *out,
                        struct tiff_error *error);
    bool (*image_blocks)(const struct tiff_image *image, struct tiff_vendor_blocks *out,
                         struct tiff_error *error);

    /* If its writer is known to do this, a sentence that says so, without a full stop; else NULL. It turns a
     * warning into a note, so the test is narrow. */
    const char *(*explain)(const struct tiff_ifd *ifd, const struct tiff_entry *entry, enum tiff_habit habit);

    /* How many frames this one directory stands for, its own included. 0 or 1 if it is an ordinary page. */
    uint64_t (*hidden_frames)(const struct tiff_image *page, const char *description);
    const char *frames_label; /* what the audit calls those frames */
    uint16_t frames_tag;      /* the tag that counts them, if any; it may not be edited */
    enum tiff_role (*role)(const struct tiff_image *image, const char *description);

    /* Adds the file's series, with the calls of series.h. Without it, the plain dialect's rules apply. */
    bool (*build_series)(struct tiff_series_list *list, struct tiff_error *error);

    /* Its series say which pages a pixel edit must reach. If set, `stale_levels` is why none can follow. */
    bool is_slide;
    const char *stale_levels;

    /* The tags whose keys description/ shows (meta/description/part.h), up to one with the code 0. */
    const struct tiff_keyed_tag *keyed_tags;
    const char *copies_warning; /* for a change to any key, if the file keeps settings outside its tags too */
    /* Where the description of the remaining pages must change when a series is deleted. */
    bool (*describe_without)(struct tiff_series_removal *removal, struct tiff_error *error);
    /* Whether its metadata counts this page, and so is false once the page alone is deleted. */
    bool (*counts_page)(struct tiff_dir *page);
    bool describes_runs; /* each description is of the pages from its own on, wherever they are */
    bool fixes_pages; /* its readers know what each page is by its place, so none is moved, added or replaced
                       */

    /* Whether a tag describes other pages too, so that it is false in a copy of this page alone. `text` is
     * the start of the value for an ImageDescription, and "" for any other tag. */
    bool (*describes_stack)(const struct tiff_image *page, uint16_t code, const char *text);
    bool states_sample_order; /* its description says whether the samples are interleaved */
    bool head_is_pinned;      /* compact.tif holds the `head_blocks`, at the same offsets */

    /* If set, why these are refused: compact.tif and page.tif; compact.tif only; edits that move segments. */
    const char *no_export, *no_compact, *no_segment_moves;
    /* NULL, or the reason why this page's strips must end up where they are now. */
    const char *(*pins_page)(struct tiff_image *page);

    /* For a format with an index: why no uncompressed page's strips may move, and the warnings for a change
     * to the tag that it points to, and for a removed page. */
    const char *pinned_strips_refusal, *indexed_tag_warning, *removal_warning;
    uint16_t indexed_tag;

    /* Which bytes must change with an edit. Each leaves its result alone if the file has none. */
    bool (*dir_index)(const struct tiff_head *head, struct tiff_dir_index *index, struct tiff_error *error);
    void (*layout_flag)(const struct tiff_head *head, struct tiff_layout_flag *flag);
};

/* Sets the file's dialects and quirks. Called when the file is opened and after each commit, with the file
 * held exclusively. Fails only with ENOMEM or a read error. */
bool tiff_dialects_detect(struct tiff_file *file, struct tiff_error *error);

/* Sets the file's `wraps`. Called once, when the file has its tree. */
bool tiff_dialects_find_wraps(struct tiff_file *file, struct tiff_error *error);

/* A set of dialects: the file's, and those that the image's own tags mark. */
uint32_t tiff_dialects_of(struct tiff_image *image);

/* The id of the first dialect in a set that has one, or "plain". */
const char *tiff_dialect_id(uint32_t set);

/* Takes the first dialect out of a set. NULL once it is empty. */
const struct tiff_dialect *tiff_dialect_next(uint32_t *set);

#define TIFF_ALL_DIALECTS UINT32_MAX
#define TIFF_EACH_DIALECT(dialect, dialects)                                                                 \
    for (uint32_t set_ = (dialects); set_; set_ = 0)                                                         \
        for (const struct tiff_dialect *(dialect); ((dialect) = tiff_dialect_next(&set_));)

static inline void tiff_description_of(const struct tiff_ifd *ifd, char out[TIFF_DESCRIPTION_SIZE])
{
    tiff_ifd_text(ifd, TIFF_TAG_IMAGE_DESCRIPTION, out, TIFF_DESCRIPTION_SIZE);
}

/* Whether the tag's text starts with `prefix`, which is shorter than 64 bytes. */
bool tiff_text_starts(const struct tiff_ifd *ifd, uint16_t code, const char *prefix);

extern const struct tiff_dialect tiff_dialect_aperio, tiff_dialect_fei, tiff_dialect_fluoview,
    tiff_dialect_geotiff, tiff_dialect_imagej, tiff_dialect_instrument, tiff_dialect_leica, tiff_dialect_lsm,
    tiff_dialect_micro_manager, tiff_dialect_ndpi, tiff_dialect_ndtiff, tiff_dialect_ome,
    tiff_dialect_philips, tiff_dialect_qptiff, tiff_dialect_raw, tiff_dialect_scanimage, tiff_dialect_shaped,
    tiff_dialect_stk, tiff_dialect_ventana, tiff_dialect_wang, tiff_dialect_zeiss_sem;
