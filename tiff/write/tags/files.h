/* Staging saves of tags/NAME, rawtags/NAME and tags.txt. Not thread-safe. `error` may not be NULL. */
#pragma once

#include "tiff/meta/text_input.h"
#include "tiff/write/edit.h"

enum tiff_tag_file_kind { TIFF_TAG_FILE_TEXT, TIFF_TAG_FILE_RAW, TIFF_TAG_FILE_PAGE };

struct tiff_tag_file {
    struct tiff_edit *edit;
    struct tiff_dir *dir;
    enum tiff_tag_file_kind kind;
    uint16_t code, repeat; /* unused for tags.txt */
};

/* Content equal to the current value stages nothing. Unless `part` is TIFF_TEXT_WHOLE, the edit must not be
 * committed, and the call fails only if no continuation could be saved or a complete line would be
 * refused. */
bool tiff_tag_file_save(const struct tiff_tag_file *file, struct tiff_span content, enum tiff_text_part part,
                        struct tiff_error *error);

bool tiff_tag_file_remove(const struct tiff_tag_file *file, struct tiff_error *error);

/* Sets `to` and deletes `from`. Both are text, or both are raw. */
bool tiff_tag_file_move(const struct tiff_tag_file *from, const struct tiff_tag_file *to,
                        struct tiff_error *error);
