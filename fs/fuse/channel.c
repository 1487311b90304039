#include "fs/fuse/channel.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "fs/fuse/requests.h"

/* Each request that waits for a long edit holds a thread, and a free one must be left to receive signals. */
enum { MAX_THREADS = 128 };

static void invalidate(void *channel, uint64_t inode, const char *name)
{
    struct fuse_session *session = ((struct channel *)channel)->session;
    if (*name)
        fuse_lowlevel_notify_inval_entry(session, inode, name, strlen(name));
    else
        fuse_lowlevel_notify_inval_inode(session, inode, 0, 0);
}

static struct channel *_Atomic signalled;

/* libfuse drops requests that it has just read when its loop ends. An invalidation could then wait for ever
 * for the page of a dropped READ, so the loop goes on until the notifier is idle. */
static void on_signal(int number TIFF_UNUSED)
{
    struct channel *channel = signalled;
    if (channel && notifier_close(&channel->notifier))
        fuse_session_exit(channel->session);
}

/* Without SA_RESTART, so that the loop wakes. A shell starts background jobs with SIGINT ignored, which we
 * override, but an ignored SIGHUP is nohup's doing. */
static void catch_signals(struct channel *channel)
{
    struct sigaction action = {.sa_handler = on_signal}, hangup;
    signalled = channel;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
        sigaction(SIGHUP, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
}

struct channel *channel_new(struct mount *mount, const char *options, struct tiff_error *error)
{
    TIFF_AUTO_FREE struct channel *channel = tiff_allocate(1, sizeof *channel, error);
    if (!channel)
        return NULL;
    char *words[] = {"tifffs", "-o", (char *)options, NULL};
    struct fuse_args arguments = FUSE_ARGS_INIT(3, words);
    *channel = (struct channel){
        .session = fuse_session_new(&arguments, &channel_requests, sizeof channel_requests, channel),
        .mount = mount,
        .pipes = SPLICE_PIPES_EMPTY};
    fuse_opt_free_args(&arguments);
    if (!channel->session)
        return tiff_fail_null(error, EINVAL, "FUSE does not take the options %s", options);
    if (notifier_init(&channel->notifier, invalidate, channel, error)) {
        catch_signals(channel);
        return tiff_steal(&channel);
    }
    channel_free(tiff_steal(&channel));
    return NULL;
}

void channel_free(struct channel *channel)
{
    if (!channel)
        return;
    signalled = NULL;
    notifier_free(&channel->notifier);
    fuse_session_destroy(channel->session);
    splice_pipes_free(&channel->pipes);
    free(channel);
}

#ifdef FUSE_CAP_DIRECT_IO_ALLOW_MMAP
static void join_handshake(struct channel *channel TIFF_UNUSED)
{
}
#else
static ssize_t receive(int fd, void *request, size_t room, void *channel)
{
    ssize_t size = read(fd, request, room);
    if (size > 0)
        handshake_see_request(&((struct channel *)channel)->handshake, request, size);
    return size;
}

static ssize_t send_parts(int fd, struct iovec *parts, int count, void *channel)
{
    handshake_amend_answer(&((struct channel *)channel)->handshake, parts, count);
    return writev(fd, parts, count);
}

static ssize_t send_spliced(int from, off_t *from_offset, int to, off_t *to_offset, size_t size,
                            unsigned flags, void *channel TIFF_UNUSED)
{
    return splice(from, from_offset, to, to_offset, size, flags);
}

static void join_handshake(struct channel *channel)
{
    static const struct fuse_custom_io calls = {
        .writev = send_parts, .read = receive, .splice_send = send_spliced};
    fuse_session_custom_io(channel->session, &calls, fuse_session_fd(channel->session));
}
#endif

bool channel_mount(struct channel *channel, const char *path)
{
    if (fuse_session_mount(channel->session, path) != 0)
        return false;
    join_handshake(channel);
    return true;
}

bool channel_is_connected(struct channel *channel)
{
    struct pollfd device = {.fd = fuse_session_fd(channel->session)};
    return poll(&device, 1, 0) != 1 || !(device.revents & POLLERR);
}

void channel_unmount(struct channel *channel)
{
    fuse_session_unmount(channel->session);
}

bool channel_serve(struct channel *channel, bool single_threaded, struct tiff_error *error)
{
    struct fuse_loop_config *config = fuse_loop_cfg_create();
    if (!config)
        return tiff_no_memory(error);
    fuse_loop_cfg_set_max_threads(config, MAX_THREADS);
    int result = single_threaded ? fuse_session_loop(channel->session)
                                 : fuse_session_loop_mt(channel->session, config);
    fuse_loop_cfg_destroy(config);

    /* An unmount that overtakes a request being read ends that read with ECONNABORTED, in place of ENODEV. */
    return result >= 0 || result == -ECONNABORTED ||
           tiff_fail(error, -result, "the connection to FUSE failed: %s", strerror(-result));
}
