#include "fs/cli/sandbox.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <gnu/libc-version.h>
#include <libgen.h>
#include <limits.h>
#include <linux/audit.h>
#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/landlock.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "config.h"
#include "tiff/base/memory.h"

#if defined(__x86_64__) && !defined(__ILP32__)
#define THIS_ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define THIS_ARCHITECTURE AUDIT_ARCH_AARCH64
#endif

/* Root keeps what it needs to open other users' files, and to leave their access times alone. */
static bool drop_capabilities(struct sandbox_paths allowed)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {{0}},
                                  kept[_LINUX_CAPABILITY_U32S_3] = {{0}};
    if (allowed.count && syscall(SYS_capget, &header, held) == 0)
        kept[0].effective = kept[0].permitted =
            held[0].effective & (1 << CAP_DAC_OVERRIDE | 1 << CAP_DAC_READ_SEARCH | 1 << CAP_FOWNER);
    return syscall(SYS_capset, &header, kept) == 0;
}

/* What is missing stays forbidden, and the library then says that it cannot be loaded. */
static void allow(int ruleset, int base, const char *path, uint64_t rights)
{
    struct landlock_path_beneath_attr rule = {rights, path ? openat(base, path, O_PATH | O_CLOEXEC) : -1};
    struct stat status;
    if (rule.parent_fd < 0)
        return;
    if (fstat(rule.parent_fd, &status) != 0 || !S_ISDIR(status.st_mode))
        rule.allowed_access &= ~LANDLOCK_ACCESS_FS_READ_DIR;
    syscall(SYS_landlock_add_rule, ruleset, LANDLOCK_RULE_PATH_BENEATH, &rule, 0);
    close(rule.parent_fd);
}

static void allow_reading(int ruleset, const char *path)
{
    allow(ruleset, AT_FDCWD, path, LANDLOCK_ACCESS_FS_READ_FILE);
}

/* The libraries that it needs in turn are beside it, or beside the C library. */
static void allow_loading(int ruleset, const struct tiff_library *library)
{
    Dl_info libc;
    char path[PATH_MAX];
    if (dladdr(gnu_get_libc_version(), &libc) && realpath(libc.dli_fname, path))
        allow_reading(ruleset, dirname(path));
    allow_reading(ruleset, "/etc/ld.so.cache");
    allow_reading(ruleset, library->folder);
    allow_reading(ruleset, library->data_file);
}

/* A ruleset that handles every right that this kernel knows, and grants only what is asked for. The
 * headers may know fewer. */
static bool enter_landlock(const struct tiff_library *on_demand, struct sandbox_paths allowed)
{
    static const unsigned file_rights[] = {[1] = 13, 14, 15, 15, 16};
    long version = syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
    if (version < 1)
        return false;
    struct {
        uint64_t files, network, scopes;
    } handled = {(UINT64_C(1) << file_rights[version < 5 ? version : 5]) - 1, version >= 4 ? 3 : 0,
                 version >= 6 ? 3 : 0};
    if (SANITIZED) /* the sanitizers read /proc, and the program's symbols */
        handled.files &= ~(LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR);
    int ruleset = (int)syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);
    if (ruleset < 0)
        return false;
    if (on_demand)
        allow_loading(ruleset, on_demand);
    const uint64_t truncating = 1 << 14, reading = LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR;
    for (size_t i = 0; i < allowed.count; i++)
        allow(ruleset, allowed.base, allowed.paths[i],
              handled.files &
                  (reading | (allowed.writable ? LANDLOCK_ACCESS_FS_WRITE_FILE | truncating : 0)));
    bool entered = syscall(SYS_landlock_restrict_self, ruleset, 0) == 0;
    close(ruleset);
    return entered;
}

#ifdef THIS_ARCHITECTURE
/* What Landlock leaves open (a file's mode and times, local sockets, other processes, typing into a
 * terminal), and what it would forbid, for kernels that lack it. */
static const unsigned forbidden_calls[] = {
#if !SANITIZED
    SYS_openat,
    SYS_ptrace,
#endif
#ifdef SYS_open
#if !SANITIZED
    SYS_open,
#endif
    SYS_creat,
    SYS_unlink,
    SYS_rename,
    SYS_mkdir,
    SYS_rmdir,
    SYS_link,
    SYS_symlink,
    SYS_mknod,
    SYS_chmod,
    SYS_chown,
    SYS_lchown,
    SYS_utime,
    SYS_utimes,
    SYS_futimesat,
#endif
    SYS_openat2,
    SYS_open_by_handle_at,
    SYS_truncate,
    SYS_unlinkat,
    SYS_renameat,
    SYS_renameat2,
    SYS_mkdirat,
    SYS_linkat,
    SYS_symlinkat,
    SYS_mknodat,
    SYS_fchmod,
    SYS_fchmodat,
    SYS_fchown,
    SYS_fchownat,
    SYS_utimensat,
    SYS_setxattr,
    SYS_lsetxattr,
    SYS_fsetxattr,
    SYS_removexattr,
    SYS_lremovexattr,
    SYS_fremovexattr,
    SYS_execve,
    SYS_execveat,
    SYS_socket,
    SYS_socketpair,
    SYS_connect,
    SYS_kill,
    SYS_rt_sigqueueinfo,
    SYS_pidfd_send_signal,
    SYS_process_vm_readv,
    SYS_process_vm_writev,
    SYS_pidfd_getfd,
    SYS_io_uring_setup,
    SYS_unshare,
    SYS_setns,
    SYS_mount,
    SYS_bpf,
    SYS_keyctl,
    SYS_ioctl};

/* openat() passes if it has no flags but those that are given. Landlock does not judge O_PATH. */
enum {
    READING_FLAGS = O_RDONLY | O_CLOEXEC | O_NOFOLLOW,
    FOLDER_FLAGS = READING_FLAGS | O_DIRECTORY | O_NOCTTY | O_NONBLOCK | O_NOATIME
};

static bool enter_seccomp(bool may_read, struct sandbox_paths allowed)
{
    const uint32_t flags = allowed.count ? FOLDER_FLAGS | (allowed.writable ? O_RDWR : 0) : READING_FLAGS;
    /* Calls newer than this list are answered as an older kernel would, which the C library copes with. */
    enum { FIRST_UNKNOWN_CALL = SYS_landlock_restrict_self + 1, PREAMBLE = 6, READING = 5 };
    struct sock_filter filter[PREAMBLE + READING + 2 * TIFF_LENGTH(forbidden_calls) + 1] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, arch)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, THIS_ARCHITECTURE, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, FIRST_UNKNOWN_CALL, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS)};
    const struct sock_filter reading[READING] = {
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_openat, 0, READING - 1),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, ~flags, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    size_t count = PREAMBLE;
    for (size_t i = 0; (may_read || allowed.count) && !SANITIZED && i < READING; i++)
        filter[count++] = reading[i];
    for (size_t i = 0; i < TIFF_LENGTH(forbidden_calls); i++) {
        filter[count++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, forbidden_calls[i], 0, 1);
        filter[count++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES);
    }
    filter[count++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
    return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){count, filter}) == 0;
}
#else
static bool enter_seccomp(TIFF_UNUSED bool may_read, TIFF_UNUSED struct sandbox_paths allowed)
{
    return false;
}
#endif

const char *sandbox_enter(struct tiff_library *on_demand, struct sandbox_paths allowed)
{
    /* glibc loads this when a thread is first cancelled, as libfuse's are, and aborts if it cannot. */
    dlopen("libgcc_s.so.1", RTLD_NOW | RTLD_NODELETE);
    static char warning[160];
    bool has_no_capabilities = drop_capabilities(allowed),
         is_unprivileged = prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0;
    bool has_landlock = is_unprivileged && enter_landlock(on_demand, allowed);
    if (on_demand && !has_landlock)
        tiff_library_load(on_demand, NULL); /* a failure is reported when the library is needed */
    bool has_seccomp = is_unprivileged && enter_seccomp(on_demand && has_landlock, allowed);
    snprintf(warning, sizeof warning,
             "warning: the sandbox is incomplete, because this system refuses:%s%s%s%s",
             has_no_capabilities ? "" : " capset", is_unprivileged ? "" : " no_new_privs",
             has_landlock ? "" : " Landlock", has_seccomp ? "" : " seccomp");
    return has_no_capabilities && has_landlock && has_seccomp ? NULL : warning;
}
