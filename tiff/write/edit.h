/* The transaction: changes to any directories, which reach the file whole or not at all.
 * It writes what it is told; what may be told is decided above it. From tiff_edit_begin() to the end of the
 * edit, the caller keeps other readers and writers out, and makes these calls one at a time. Its own
 * threads may read the old state all the while. */
#pragma once

#include "tiff/write/change.h"

/* What lasts from one edit to the next: who refers to what, and the space that edits have freed.
 * Making one reads nothing. */
struct tiff_editor *tiff_editor_new(struct tiff_file *file, struct tiff_edit_options options,
                                    struct tiff_error *error);
void tiff_editor_free(struct tiff_editor *editor);
struct tiff_edit_options tiff_editor_options(const struct tiff_editor *editor);

/* Goes up whenever the file or its tree has changed. */
uint64_t tiff_editor_generation(const struct tiff_editor *editor);

/* Adds an Exif, GPS or Interop child to the tree. It reaches the file with its first tag. */
struct tiff_dir *tiff_editor_make_child(struct tiff_editor *editor, struct tiff_dir *parent,
                                        enum tiff_dir_kind kind, struct tiff_error *error);

/* ESTALE if another program has changed the file; EPERM if its pointers pass its end. */
struct tiff_edit *tiff_edit_begin(struct tiff_editor *editor, struct tiff_error *error);

/* Ends the edit. Unless it was committed, the file is left as it was. */
void tiff_edit_end_at(struct tiff_edit **edit);
#define TIFF_AUTO_EDIT TIFF_CLEANUP(tiff_edit_end_at) struct tiff_edit

/* Stages a change, and copies its bytes. A later change to the tag wins. One that changes nothing is dropped.
 */
bool tiff_edit_change(struct tiff_edit *edit, struct tiff_dir *dir, const struct tiff_change *change,
                      struct tiff_error *error);

/* Stages the removal of a directory, with all that only it refers to. EPERM for the last page. A child that
 * another parent shares stays that parent's. An Exif, GPS or Interop child that loses its last tag leaves
 * the file too, but stays in the tree. */
bool tiff_edit_remove(struct tiff_edit *edit, struct tiff_dir *dir, struct tiff_error *error);

/* Drops all of a directory's segments for `count` sparse ones, listed in the strip tags or the tile tags. */
bool tiff_edit_reset_segments(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t count, bool tiled,
                              struct tiff_error *error);

/* Writes a segment's new bytes at once, where nothing lives. The commit sets the lists of offsets and byte
 * counts, widened as needed. */
bool tiff_edit_put_segment(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t index, const uint8_t *bytes,
                           size_t size, struct tiff_error *error);

/* The same in parts, which come in order with no other put between them. The one `at` 0 takes room for all.
 */
bool tiff_edit_put_segment_part(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t index, uint64_t total,
                                uint64_t at, const uint8_t *bytes, size_t size, struct tiff_error *error);

/* Copies a segment to `offset`, which an earlier edit has freed; else EBUSY. */
bool tiff_edit_move_segment(struct tiff_edit *edit, struct tiff_dir *dir, uint64_t index, uint64_t offset,
                            struct tiff_error *error);

/* Whether what is staged could be committed: EFBIG, or ENOSPC as far as is known. Writes nothing. */
bool tiff_edit_check(struct tiff_edit *edit, struct tiff_error *error);

/* Write, sync, switch, sync, zero. With nothing staged it does nothing. Afterwards the tree, and images
 * loaded from then on, show the new state. */
bool tiff_edit_commit(struct tiff_edit *edit, struct tiff_error *error);
