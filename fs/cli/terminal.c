#include "fs/cli/terminal.h"

#include <pthread.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "tiff/base/escape.h"
#include "tiff/base/progress.h"

enum { TICKS_A_SECOND = 5, SECOND_NS = 1000000000 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t stopped = PTHREAD_COND_INITIALIZER;
static pthread_t thread;
static bool is_terminal, is_running, is_shown;

static void erase_line(void)
{
    if (is_shown)
        fputs("\r\33[K", stderr);
    is_shown = false;
}

void say(const char *line)
{
    TIFF_AUTO_BUFFER safe = {0};
    tiff_escape_message(&safe, line);
    pthread_mutex_lock(&lock);
    erase_line();
    fprintf(stderr, "tifffs: %s\n", safe.failed ? "out of memory" : tiff_buffer_text(&safe));
    pthread_mutex_unlock(&lock);
}

void print_text(const struct tiff_buffer *text)
{
    if (text->size == 0)
        return;
    pthread_mutex_lock(&lock);
    erase_line();
    fwrite(text->data, 1, text->size, stdout);
    fflush(stdout);
    pthread_mutex_unlock(&lock);
}

static void *show_progress(void *context)
{
    pthread_mutex_lock(&lock);
    for (unsigned ticks = 1; is_running; ticks++) {
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_nsec += SECOND_NS / TICKS_A_SECOND;
        until = (struct timespec){until.tv_sec + until.tv_nsec / SECOND_NS, until.tv_nsec % SECOND_NS};
        pthread_cond_timedwait(&stopped, &lock, &until);
        TIFF_AUTO_BUFFER line = {0};
        erase_line();
        is_shown = is_running && ticks >= TICKS_A_SECOND && tiff_progress_line(&line);
        if (is_shown)
            fprintf(stderr, "tifffs: %s", tiff_buffer_text(&line));
    }
    pthread_mutex_unlock(&lock);
    return context;
}

void terminal_init(void)
{
    is_terminal = isatty(STDERR_FILENO);
}

void progress_show(void)
{
    pthread_mutex_lock(&lock);
    is_running = is_terminal && pthread_create(&thread, NULL, show_progress, NULL) == 0;
    pthread_mutex_unlock(&lock);
}

void progress_hide(void)
{
    pthread_mutex_lock(&lock);
    bool was_running = is_running;
    is_running = false;
    pthread_cond_signal(&stopped);
    pthread_mutex_unlock(&lock);
    if (was_running)
        pthread_join(thread, NULL);
}
