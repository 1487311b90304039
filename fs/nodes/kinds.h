/* The kinds of node that are shared between the files of this folder. Locking is as in node.h. */
#pragma once

#include "fs/node/node.h"

extern const struct node_kind summary_file, page_list_file, errors_file;
extern const struct node_kind folder_top, index_folder, folder_summary_file;
extern const struct node_kind pages_folder, series_folder;
extern const struct node_kind series_npy_file, zarr_folder, series_preview_file;

/* ifd/N and all that is laid out like it. An orphan's top also has `changes_file`. */
extern const struct node_kind directory_folder;
extern const struct node_kind info_file;

extern const struct node_kind tags_folder, raw_tags_folder, tags_page_file;
extern const struct node_kind strips_folder, tiles_folder, decoded_folder;
extern const struct node_kind planes_folder, npy_file, stack_file;
extern const struct node_kind picture_file, plane_picture_file; /* the second's index is the sample */
extern const struct node_kind jpeg_folder, thumbnail_file;
extern const struct node_kind compact_file, page_file, export_folder;
extern const struct node_kind photoshop_folder, maker_note_folder;
extern const struct node_kind forensics_folder, changes_file, hashes_file, report_file;

/* "320 x 200, 3 x 8-bit, RGB, LZW, 4 strips", for an image that has a layout. */
void describe_layout(struct tiff_buffer *out, struct tiff_image *image);

/* Adds `, "no_page_file": "why"` and its like to a directory's info.json, where a whole file is absent. */
bool whole_files_explain(struct tiff_dir *dir, struct tiff_buffer *json, struct tiff_error *error);

/* For all that is below series/N, whose `index` is N plus any multiple of TIFF_MAX_SERIES. */
const struct tiff_series *series_of_node(const struct node *node, struct tiff_error *error);

/* For a node of tags/, rawtags/, tags.txt or info.json, which a maker note has too. The first gives NULL, or
 * why the node is read-only. The second loads the directory that the node shows; `decoded` is as for
 * tiff_maker_note_load(). The third finds a tag in the directories that a note points to. */
const char *in_maker_note(const struct node *node);
struct tiff_image *load_tags(const struct node *node, bool decoded, struct tiff_error *error);
bool find_in_maker_note_subs(const struct node *folder, const char *name, struct node *found,
                             struct tiff_error *error);

/* Both fail with ENOENT if the directory has no pixels. */
struct tiff_image *load_pixels(const struct node *node, struct tiff_error *error);
bool has_pixels(const struct node *node, struct tiff_error *error);

/* Lists the segments that have an offset as nodes of `kind`, or finds one of them by name. */
bool segments_list(const struct node *folder, const struct node_kind *kind, const char *suffix,
                   struct listing *listing, struct tiff_error *error);
bool segments_lookup(const struct node *folder, const struct node_kind *kind, const char *suffix,
                     const char *name, struct node *found, struct tiff_error *error);

/* A directory's folders of metadata. They are listed from `position` on. The last fails with ENOENT for a
 * name that is none of those that mkdir can add. */
bool blocks_lookup(const struct node *directory, const char *name, struct node *found,
                   struct tiff_error *error);
bool blocks_list(const struct node *directory, uint64_t position, struct listing *listing,
                 struct tiff_error *error);
bool blocks_make(const struct node *directory, const char *name, struct node *made, struct tiff_error *error);
bool blocks_have_name(const char *name);
