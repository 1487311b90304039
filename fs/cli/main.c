#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <unistd.h>

#include "fs/cli/commands.h"
#include "fs/cli/daemon.h"
#include "fs/cli/operands.h"
#include "fs/cli/print.h"
#include "fs/cli/terminal.h"
#include "fs/volume/error_log.h"

enum { EXIT_USAGE = 2 };

/* If one were closed, the TIFF would get its descriptor, and our messages would be written into it. */
static bool has_standard_streams(void)
{
    int fd;
    do
        fd = open("/dev/null", O_RDONLY);
    while (fd >= 0 && fd <= STDERR_FILENO);
    if (fd >= 0)
        close(fd);
    return fcntl(STDIN_FILENO, F_GETFD) >= 0 && fcntl(STDOUT_FILENO, F_GETFD) >= 0 &&
           fcntl(STDERR_FILENO, F_GETFD) >= 0;
}

/* Each request allocates buffers, and faulting in fresh pages costs as much as a copy. So we use one
 * arena, and keep about the cache's size of it mapped, with huge pages. Untouched pages cost nothing. */
static void tune_allocator(uint64_t cache_size)
{
    enum { STEP = 1 << 20, LARGEST_FROM_HEAP = 4 << 20, BESIDE_CACHE = 32 << 20, LARGEST_KEPT = 1 << 30 };
    int kept = (int)tiff_min(tiff_add(cache_size, BESIDE_CACHE), LARGEST_KEPT);
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_MMAP_THRESHOLD, LARGEST_FROM_HEAP);
    mallopt(M_TRIM_THRESHOLD, kept + LARGEST_FROM_HEAP);
    mallopt(M_TOP_PAD, kept);
    char *start = sbrk(0);
    void *volatile grows_the_heap = malloc(STEP);
    free(grows_the_heap);
    mallopt(M_TOP_PAD, STEP);
    tiff_prefer_huge_pages(start, (char *)sbrk(0) - start);
}

static bool print_paths(const struct input *input, const struct options *options)
{
    struct tiff_error error;
    bool all_done = true;
    const char *warning = input_enter_sandbox(input);
    if (warning)
        say(warning);
    progress_show();
    for (int i = 0; i == 0 || i < options->path_count; i++) {
        const char *path = options->path_count ? options->paths[i] : ".";
        if (!(options->action == ACTION_LIST ? print_folder : print_file)(input->volume, path, &error)) {
            say(error.message);
            all_done = false;
        }
    }
    return all_done;
}

static bool run(const struct options *options)
{
    struct tiff_error error;
    TIFF_CLEANUP(input_close) struct input input;
    if (input_open(&input, options, &error)) {
        error_log_echo(input.volume->log, say);
        if (options->action != ACTION_MOUNT)
            return print_paths(&input, options);
        if (options->rw_ignored)
            say("mounting read-only; through mount(8), edits need the option `writable`");
        if (daemon_run(&input, options, &error))
            return true;
    }
    say(error.message);
    return false;
}

int main(int argc, char **argv)
{
    struct tiff_error error;
    TIFF_CLEANUP(options_free) struct options options;
    if (!options_parse(&options, argc, argv, &error)) {
        say(error.message);
        fputs("Usage: tifffs [-f] [-o OPTION,...] FILE [MOUNTPOINT]; see tifffs --help\n", stderr);
        return EXIT_USAGE;
    }
    if (options.action == ACTION_HELP)
        options_print_help(stdout);
    if (options.action == ACTION_VERSION)
        options_print_version(stdout);
    if (options.action >= ACTION_HELP)
        return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
    tune_allocator(options.volume.core.cache_size);
    signal(SIGXFSZ, SIG_IGN); /* the write fails instead, and the edit is rolled back */
    terminal_init();
    bool done = has_standard_streams() && (options.action == ACTION_CHECK  ? check_files
                                           : options.action == ACTION_EDIT ? edit_files
                                                                           : run)(&options);
    progress_hide();
    operands_raise_signal();
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
