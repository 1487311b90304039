#include "fs/mount/process.h"

#include <stdio.h>
#include <sys/stat.h>

/* The sandbox allows stat(), though not opening anything. */
static bool has_thread(pid_t process, pid_t thread)
{
    char path[64];
    struct stat status;
    snprintf(path, sizeof path, "/proc/%d/task/%d", process, thread);
    return stat(path, &status) == 0;
}

bool is_other_process(pid_t earlier, pid_t caller)
{
    return earlier != caller && caller != 0 && !has_thread(earlier, caller) && has_thread(earlier, earlier);
}
