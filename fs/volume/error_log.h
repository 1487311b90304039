/* The latest problems, a line each. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"

struct error_log *error_log_new(struct tiff_error *error);
void error_log_free(struct error_log *log);

/* Has each new line, without its time, told to `echo` as well. Set it before there are threads. */
void error_log_echo(struct error_log *log, void (*echo)(const char *line));

/* For a call that failed. The kernel's and the program's retries within a second make no further lines. */
void error_log_add(struct error_log *log, const char *path, const char *message);

/* For a fact about the file, which is told once for as long as the log has it. */
void error_log_add_once(struct error_log *log, const char *path, const char *message);

void error_log_render(struct error_log *log, struct tiff_buffer *out);
