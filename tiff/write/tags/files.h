/* Saving tags/NAME, rawtags/NAME and tags.txt. The caller keeps other readers and writers out, as for any
 * edit. `error` may not be NULL. */
#pragma once

#include "tiff/meta/text_input.h"
#include "tiff/write/edit.h"
#include "tiff/write/tags/batch.h"
#include "tiff/write/tags/old_types.h"

enum tiff_tag_file_kind { TIFF_TAG_FILE_TEXT, TIFF_TAG_FILE_RAW, TIFF_TAG_FILE_PAGE };

struct tiff_tag_file {
    struct tiff_tag_editor tags;
    struct tiff_dir *dir;
    enum tiff_tag_file_kind kind;
    uint16_t code, repeat; /* not for the page */
};

/* Fails once no continuation of `content` could be saved, or a complete line would be refused. Its first
 * `checked` bytes have passed before. The time for all the writes of one file is linear in its size. */
bool tiff_tag_file_check(const struct tiff_tag_file *file, struct tiff_span content, size_t checked,
                         struct tiff_error *error);

/* Content that says what is already there is no edit, and no error. */
bool tiff_tag_file_save(const struct tiff_tag_file *file, struct tiff_span content, struct tiff_error *error);

bool tiff_tag_file_remove(const struct tiff_tag_file *file, struct tiff_error *error);

/* Sets `to` and deletes `from`, as one edit. Both are text, or both are raw. */
bool tiff_tag_file_move(const struct tiff_tag_file *from, const struct tiff_tag_file *to,
                        struct tiff_error *error);
