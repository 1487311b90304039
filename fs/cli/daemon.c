#include "fs/cli/daemon.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "fs/cli/mountpoint.h"

#include "fs/fuse/channel.h"
#include "fs/nodes/root.h"
#include "fs/volume/error_log.h"
#include "fs/volume/folder.h"

struct daemon {
    struct input *input;
    struct channel *channel;
    struct mountpoint mountpoint;
    dev_t device;
    int terminal; /* standard error, kept until the sandbox has been reported on */
};

static void add_fuse_options(struct tiff_buffer *out, const struct options *options)
{
    TIFF_AUTO_FREE char *absolute = realpath(options->output ? options->output : options->file, NULL);
    tiff_buffer_printf(out, "%s,nosuid,nodev,noexec,default_permissions,subtype=tifffs,fsname=",
                       options->volume.writable ? "rw" : "ro");
    for (const char *at = absolute ? absolute : "tifffs"; *at; at++) {
        if (*at == ',' || *at == '\\')
            tiff_buffer_add_byte(out, '\\');
        tiff_buffer_add_byte(out, *at);
    }
    tiff_buffer_add(out, options->fuse.data, options->fuse.size);
}

static bool is_on_path(const char *program)
{
    const char *folders = getenv("PATH");
    for (size_t length; folders && *folders; folders += length + (folders[length] == ':')) {
        char path[PATH_MAX];
        length = strcspn(folders, ":");
        snprintf(path, sizeof path, "%.*s/%s", (int)length, folders, program);
        if (access(path, X_OK) == 0)
            return true;
    }
    return false;
}

static bool explain_failed_mount(const char *path, struct tiff_error *error)
{
    const char *cause = "FUSE refused, for the reason above";
    if (access("/dev/fuse", F_OK) != 0)
        cause = "there is no /dev/fuse: run `modprobe fuse`, or give the container `--device /dev/fuse "
                "--cap-add SYS_ADMIN`";
    else if (access("/dev/fuse", R_OK | W_OK) != 0)
        cause = "you may not open /dev/fuse: as root, run `chmod 666 /dev/fuse`";
    else if (access("/usr/bin/fusermount3", X_OK) != 0 && !is_on_path("fusermount3"))
        cause = "fusermount3 is missing: install the package fuse3";
    return tiff_fail(error, EIO,
                     "cannot mount on %s: %s. `tifffs --ls FILE` and `tifffs --cat FILE PATH` need no mount",
                     path, cause);
}

/* The cleaner of an earlier mount may remove the folder just before we mount on it, so we retry.
 */
static bool mount_tree(struct daemon *daemon, const struct options *options, struct tiff_error *error)
{
    struct mountpoint *mountpoint = &daemon->mountpoint;
    for (int tries = 0;; tries++) {
        bool may_retry = tries < 2;
        if (!mountpoint_prepare(mountpoint, options->path_count ? options->paths[0] : NULL, options->file,
                                daemon->input->folder != NULL, error)) {
            if (may_retry && error->code == ENOENT)
                continue;
            return false;
        }
        if (channel_mount(daemon->channel, mountpoint->path)) {
            daemon->device = mountpoint_device(mountpoint);
            if (daemon->input->folder)
                daemon->input->folder->root.mountpoint = mountpoint->path;
            return true;
        }
        if (!may_retry || access(mountpoint->path, F_OK) == 0) {
            mountpoint_tidy(mountpoint);
            return explain_failed_mount(mountpoint->path, error);
        }
    }
}

/* After a lazy unmount the path may have another mount, which we must leave alone. */
static void unmount_tree(struct daemon *daemon)
{
    if (channel_is_connected(daemon->channel) && mountpoint_device(&daemon->mountpoint) == daemon->device)
        channel_unmount(daemon->channel);
    mountpoint_tidy(&daemon->mountpoint);
}

static bool fork_failure(struct tiff_error *error)
{
    return tiff_fail(error, errno, "cannot start a process: %s", strerror(errno));
}

static bool leave_terminal(struct daemon *daemon, struct tiff_error *error)
{
    pid_t child = fork();
    if (child < 0)
        return fork_failure(error);
    if (child > 0)
        _exit(0);
    setsid();
    daemon->terminal = dup(STDERR_FILENO);
    int nothing = open("/dev/null", O_RDWR);
    for (int fd = 0; nothing >= 0 && fd <= STDERR_FILENO; fd++)
        dup2(nothing, fd);
    if (nothing > STDERR_FILENO)
        close(nothing);
    openlog("tifffs", LOG_PID | LOG_NDELAY, LOG_USER);
    return true;
}

/* The cleaner process stays outside the sandbox, and never reads the file. It tidies up once the pipe closes,
 * which happens however the daemon ends. */
static _Noreturn void clean_up_after(struct daemon *daemon, int pipe_out)
{
    signal(SIGINT, SIG_IGN);
    signal(SIGTERM, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    if (daemon->terminal != STDERR_FILENO)
        close(daemon->terminal);
    if (daemon->input->volume->source)
        close(daemon->input->volume->source->fd);
    for (char byte; read(pipe_out, &byte, 1) < 0 && errno == EINTR;)
        continue;
    unmount_tree(daemon);
    _exit(0);
}

static bool start_cleaner(struct daemon *daemon, pid_t *cleaner, int *pipe_in, struct tiff_error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fork_failure(error);
    *cleaner = fork();
    if (*cleaner == 0) {
        close(ends[1]);
        clean_up_after(daemon, ends[0]);
    }
    close(ends[0]);
    *pipe_in = ends[1];
    return *cleaner > 0 || fork_failure(error);
}

static void echo_to_syslog(const char *line)
{
    syslog(LOG_WARNING, "%s", line);
}

static bool serve(struct daemon *daemon, struct mount *mount, const struct options *options,
                  struct tiff_error *error)
{
    pid_t cleaner = 0;
    int cleaner_pipe = -1;
    if ((!options->foreground && !leave_terminal(daemon, error)) ||
        !start_cleaner(daemon, &cleaner, &cleaner_pipe, error)) {
        unmount_tree(daemon);
        return false;
    }
    daemon->input->copy = NULL;
    /* So that the daemon keeps no other file system busy. */
    bool served =
        chdir("/") == 0 || tiff_fail(error, errno, "cannot leave the current folder: %s", strerror(errno));
    const char *warning = input_enter_sandbox(daemon->input);
    if (warning)
        dprintf(daemon->terminal, "tifffs: %s\n", warning);
    if (daemon->terminal != STDERR_FILENO)
        close(daemon->terminal);
    served = served && channel_serve(daemon->channel, options->single_threaded, error);

    /* Nobody can read `errors` any more. */
    if (!options->foreground)
        error_log_echo(daemon->input->volume->log, echo_to_syslog);
    if (!channel_is_connected(daemon->channel))
        mount_save_unreleased(mount);
    close(cleaner_pipe);
    /* Whatever the cleaner asks of the mount must fail, not wait for us. */
    channel_free(tiff_steal(&daemon->channel));
    while (waitpid(cleaner, NULL, 0) < 0 && errno == EINTR)
        continue;
    return served;
}

bool daemon_run(struct input *input, const struct options *options, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER fuse_options = {0};
    add_fuse_options(&fuse_options, options);
    struct mount *mount = tiff_buffer_check(&fuse_options, error)
                              ? mount_new(root_of(input->volume), options->mount, error)
                              : NULL;
    struct daemon daemon = {.input = input,
                            .terminal = STDERR_FILENO,
                            .channel =
                                mount ? channel_new(mount, tiff_buffer_text(&fuse_options), error) : NULL};
    if (!options->foreground)
        error_log_echo(input->volume->log, NULL);
    bool done =
        daemon.channel && mount_tree(&daemon, options, error) && serve(&daemon, mount, options, error);
    channel_free(daemon.channel);
    mount_free(mount);
    return done;
}
