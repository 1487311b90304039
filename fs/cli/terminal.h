/* Standard error: messages, and a line that shows the progress of long work. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"

/* Call it before the sandbox, which forbids asking whether this is a terminal. */
void terminal_init(void);

/* Prints a line, with what a terminal would act on escaped. */
void say(const char *line);

/* Prints to standard output, and keeps clear of the progress line. */
void print_text(const struct tiff_buffer *text);

/* Between these, work that has taken over a second is shown, if standard error is a terminal. Call the first
 * inside the sandbox, since it starts a thread. */
void progress_show(void);
void progress_hide(void);
