/* series/N/image.npy and preview.png. */
#include "fs/nodes/kinds.h"
#include "tiff/view/npy.h"
#include "tiff/view/preview.h"

static struct tiff_view *open_npy(const struct node *node, struct tiff_error *error)
{
    const struct tiff_series *series = series_of_node(node, error);
    return series ? tiff_view_series_npy(series, error) : NULL;
}

const struct node_kind series_npy_file = {"series_npy_file", .open = open_npy, .mappable = true};

static struct tiff_view *open_preview(const struct node *node, struct tiff_error *error)
{
    const struct tiff_series *series = series_of_node(node, error);
    return series ? tiff_view_series_preview(series, TIFF_PREVIEW_SIDE, error) : NULL;
}

static bool has_preview(const struct node *node, struct tiff_error *error)
{
    TIFF_AUTO_VIEW *view = open_preview(node, error);
    return view != NULL;
}

const struct node_kind series_preview_file = {"series_preview_file", .exists = has_preview,
                                              .open = open_preview};
