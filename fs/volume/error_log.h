/* The latest problems, a line each. Thread-safe. */
#pragma once

#include "tiff/base/buffer.h"

struct error_log *error_log_new(struct tiff_error *error);
void error_log_free(struct error_log *log);

/* Also passes each new line, without its time, to `echo`. Call this before any thread starts. */
void error_log_echo(struct error_log *log, void (*echo)(const char *line));

/* Also adds each new line to `parent`, with `prefix` before its path. Call this before any thread starts. */
bool error_log_forward(struct error_log *log, struct error_log *parent, const char *prefix,
                       struct tiff_error *error);

/* For a call that failed. Retries within a second add no further lines. */
void error_log_add(struct error_log *log, const char *path, const char *message);

/* For a fact about the file, which is not repeated while the log still has it. */
void error_log_add_once(struct error_log *log, const char *path, const char *message);

void error_log_render(struct error_log *log, struct tiff_buffer *out);
