/* FUSE names a caller by its thread's id, or by 0 if that is in another PID namespace. Thread-safe. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* True only if `earlier` is still running, and is known to be in another process than `caller`. */
bool is_other_process(pid_t earlier, pid_t caller);
