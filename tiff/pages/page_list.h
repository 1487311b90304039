/* Reading pages.txt back. Not thread-safe. */
#pragma once

#include "tiff/meta/text_input.h"
#include "tiff/write/edit.h"

/* Stages the order that the text gives, if it is complete; else only checks its lines. */
bool tiff_page_list_save(struct tiff_edit *edit, struct tiff_file *file, struct tiff_span content,
                         enum tiff_text_part part, struct tiff_error *error);
