/* The transaction: changes to any directories, which reach the file all together or not at all. Saves stage
 * their changes in an edit, and whoever began it commits it. After a failed save, end the edit without
 * committing. Nothing here checks that a change makes sense; tags/ and pixels/ do. An editor has one edit at
 * a time, and is not thread-safe. Other threads may read the old state until the commit. */
#pragma once

#include "tiff/write/change.h"

/* The editor keeps the reference counts and the free space between edits. Making one reads nothing. */
struct tiff_editor *tiff_editor_new(struct tiff_file *file, struct tiff_edit_options options,
                                    struct tiff_error *error);
void tiff_editor_free(struct tiff_editor *editor);
struct tiff_edit_options tiff_editor_options(const struct tiff_editor *editor);

/* Goes up whenever the file or its tree has changed. */
uint64_t tiff_editor_generation(const struct tiff_editor *editor);

/* Adds an Exif, GPS or Interop child to the tree. It reaches the file with its first tag. */
struct tiff_dir *tiff_editor_make_child(struct tiff_editor *editor, struct tiff_dir *parent,
                                        enum tiff_dir_kind kind, struct tiff_error *error);

/* Does not check the file, so an edit that stages nothing succeeds on any file. */
struct tiff_edit *tiff_edit_begin(struct tiff_editor *editor, struct tiff_error *error);
struct tiff_edit_options tiff_edit_options(const struct tiff_edit *edit);

/* Checks that the file may be edited; the first call that stages a change does this too. ESTALE if another
 * program has changed the file, and EPERM if an offset in it points past its end. */
bool tiff_edit_prepare(struct tiff_edit *edit, struct tiff_error *error);

/* The directory with all that has been staged for it. ENOENT if its removal is staged. */
struct tiff_image *tiff_edit_load(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error);

/* The type that a tag had when this editor last deleted it, or 0. */
uint16_t tiff_edit_old_type(const struct tiff_edit *edit, const struct tiff_dir *dir, uint16_t code);
bool tiff_editor_has_deleted(const struct tiff_editor *editor, const struct tiff_dir *dir, uint16_t code);

/* As tiff_report(), but only once the edit is committed. */
void tiff_edit_report(struct tiff_edit *edit, const struct tiff_dir *dir, const char *part,
                      const char *format, ...) TIFF_PRINTF(4, 5);

/* Ends the edit. Unless it was committed, the file is left as it was. */
void tiff_edit_end_at(struct tiff_edit **edit);
#define TIFF_AUTO_EDIT TIFF_CLEANUP(tiff_edit_end_at) struct tiff_edit

/* Stages a change, and copies its bytes. A later change to the tag wins. One that changes nothing is dropped.
 * Its `repeat` is numbered as in the image that tiff_edit_load() last gave for the directory. */
bool tiff_edit_change(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_change *change,
                      struct tiff_error *error);

/* As tiff_editor_make_child(), while other threads may be reading. The child stays if the edit is dropped. */
struct tiff_dir *tiff_edit_make_child(struct tiff_edit *edit, struct tiff_dir *parent,
                                      enum tiff_dir_kind kind, struct tiff_error *error);

/* Stages the removal of a directory, with all that only it refers to. EPERM for the last page. A child that
 * another parent shares stays that parent's. An Exif, GPS or Interop child that loses its last tag leaves
 * the file too, but stays in the tree. */
bool tiff_edit_remove(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error);

/* Allocates unused bytes for directories and data that the caller then writes, in any order. They may refer
 * to each other in ways that the editor does not know, so the commit zeroes none of them. */
bool tiff_edit_take_space(struct tiff_edit *edit, uint64_t size, uint64_t *offset, struct tiff_error *error);
bool tiff_edit_write(struct tiff_edit *edit, uint64_t offset, const uint8_t *bytes, size_t size,
                     struct tiff_error *error);

/* No less than a prepared edit can still allocate before it gets EFBIG. */
uint64_t tiff_edit_most_room(const struct tiff_edit *edit);

/* Fills an empty list with the pages as the edit will leave them. The caller frees its items. */
bool tiff_edit_pages(const struct tiff_edit *edit, tiff_dir_list *pages, struct tiff_error *error);

/* Whether the edit has reordered, added or replaced pages. */
bool tiff_edit_has_rearranged(const struct tiff_edit *edit);

/* Stages a new order for all of those pages. */
bool tiff_edit_order_pages(struct tiff_edit *edit, const tiff_dir_list *pages, struct tiff_error *error);

/* Directories that the caller has written become pages, after the page `previous`. */
bool tiff_edit_add_pages(struct tiff_edit *edit, const struct tiff_dir *previous, const uint64_t *offsets,
                         size_t count, struct tiff_error *error);

/* Such a directory takes the place and the name of `page`. EINVAL if this edit changes the page otherwise. */
bool tiff_edit_replace_page(struct tiff_edit *edit, struct tiff_dir *page, uint64_t offset,
                            struct tiff_error *error);

/* Replaces all of a directory's segments with `count` sparse ones, listed in the strip or the tile tags. */
bool tiff_edit_reset_segments(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t count, bool tiled,
                              struct tiff_error *error);

/* Right after tiff_edit_reset_segments(): allocates one run for all the uncompressed segments of `layout`, so
 * that they lie in order, with no gaps. The caller must then put each of them. */
bool tiff_edit_reserve_run(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_layout *layout,
                           struct tiff_error *error);

/* Writes a segment's new bytes immediately, into unused space. The commit updates the offset and byte count
 * tags, widening their types as needed. */
bool tiff_edit_put_segment(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t index, const uint8_t *bytes,
                           size_t size, struct tiff_error *error);

/* The same in parts, which must come in order with no other segment between them. The part with `at` 0
 * allocates all `total` bytes. */
bool tiff_edit_put_segment_part(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t index, uint64_t total,
                                uint64_t at, const uint8_t *bytes, size_t size, struct tiff_error *error);

/* Asks for a second commit, which moves the new segments back to the old offsets. Their lengths must not
 * change. */
bool tiff_edit_keep_in_place(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error);

/* Whether what is staged could be committed: EFBIG, or ENOSPC as far as is known. Writes nothing. */
bool tiff_edit_check(struct tiff_edit *edit, struct tiff_error *error);

/* Writes the new bytes, syncs, switches to them with one write inside a sector, syncs, and zeroes the
 * replaced bytes. With nothing staged it does nothing. Afterwards the tree, and images loaded from then on,
 * show the new state. An interrupt before the switch drops the edit with EINTR; a later one is ignored. */
bool tiff_edit_commit(struct tiff_edit *edit, struct tiff_error *error);
