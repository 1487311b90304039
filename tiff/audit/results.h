/* What an audit of the structure finds. Immutable once made. */
#pragma once

#include "tiff/base/checked.h"
#include "tiff/ifd/tree.h"
#include "tiff/layout/area.h"

/* Bytes that are shown as a file of their own, OFFSET.EXT. */
struct tiff_carving {
    struct tiff_extent extent;
    const char *extension;
};

typedef TIFF_VECTOR(struct tiff_carving) tiff_carvings; /* by offset */

/* The largest part of an image that one of its previews shows differently. */
struct tiff_disputed_area {
    struct tiff_dir *image, *preview;
    struct tiff_rect area;
};

typedef TIFF_VECTOR(struct tiff_disputed_area) tiff_disputed_areas;

struct tiff_orphan {
    uint64_t offset;
    struct tiff_dir *dir;
    struct tiff_dir *match; /* the live directory of which it is an earlier version, or NULL */
};

struct tiff_audit {
    struct tiff_buffer map, findings; /* map.tsv and findings.tsv */
    tiff_carvings gaps;
    TIFF_VECTOR(struct tiff_orphan) orphans; /* by offset */
};
