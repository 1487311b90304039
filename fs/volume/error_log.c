#include "fs/volume/error_log.h"

#include <pthread.h>
#include <string.h>
#include <time.h>

#include "tiff/base/escape.h"
#include "tiff/base/hash.h"

enum { MAX_LINES = 1000 };

struct line {
    time_t time;
    uint64_t hash;
    char *text;
};

struct error_log {
    pthread_mutex_t lock;
    void (*echo)(const char *line);
    struct error_log *parent;
    char *prefix;
    struct line *lines;
    size_t count, capacity;
};

struct error_log *error_log_new(struct tiff_error *error)
{
    struct error_log *log = tiff_allocate_zeroed(1, sizeof *log, error);
    if (log)
        pthread_mutex_init(&log->lock, NULL);
    return log;
}

void error_log_free(struct error_log *log)
{
    if (!log)
        return;
    for (size_t i = 0; i < log->count; i++)
        free(log->lines[i].text);
    free(log->lines);
    free(log->prefix);
    free(log);
}

void error_log_echo(struct error_log *log, void (*echo)(const char *line))
{
    log->echo = echo;
}

bool error_log_forward(struct error_log *log, struct error_log *parent, const char *prefix,
                       struct tiff_error *error)
{
    log->prefix = strdup(prefix);
    log->parent = log->prefix ? parent : NULL;
    return log->prefix || tiff_no_memory(error);
}

static bool is_repeat(const struct error_log *log, const struct line *line, bool once)
{
    for (size_t i = log->count; i--;) {
        const struct line *old = &log->lines[i];
        if (old->hash == line->hash && strcmp(old->text, line->text) == 0)
            return once || line->time - old->time <= 1;
        if (!once)
            break;
    }
    return false;
}

/* Half is dropped at once, so that the log otherwise only grows, and `tail -f` can follow it. */
static void drop_older_half(struct error_log *log)
{
    for (size_t i = 0; i < MAX_LINES / 2; i++)
        free(log->lines[i].text);
    log->count -= MAX_LINES / 2;
    memmove(log->lines, log->lines + MAX_LINES / 2, log->count * sizeof *log->lines);
}

static void add_line(struct error_log *log, struct tiff_buffer *text, bool once);

static void forward(const struct error_log *log, const char *line, bool once)
{
    TIFF_AUTO_BUFFER text = {0};
    tiff_escape_message(&text, log->prefix);
    tiff_buffer_add_text(&text, line);
    add_line(log->parent, &text, once);
}

/* Takes over the text's bytes if it keeps the line. */
static void add_line(struct error_log *log, struct tiff_buffer *text, bool once)
{
    if (text->failed)
        return;
    struct line line = {.time = time(NULL), .text = (char *)tiff_buffer_text(text)};
    line.hash = tiff_hash_text(0, line.text);

    pthread_mutex_lock(&log->lock);
    if (!is_repeat(log, &line, once) &&
        tiff_reserve(&log->lines, &log->capacity, log->count + 1, sizeof line, NULL)) {
        if (log->parent)
            forward(log, line.text, once);
        if (log->echo)
            log->echo(line.text);
        if (log->count == MAX_LINES)
            drop_older_half(log);
        log->lines[log->count++] = line;
        text->data = NULL;
    }
    pthread_mutex_unlock(&log->lock);
}

static void add(struct error_log *log, const char *path, const char *message, bool once)
{
    TIFF_AUTO_BUFFER text = {0};
    size_t path_length = strlen(path);
    if (strncmp(message, path, path_length) != 0 || message[path_length] != ':') {
        tiff_escape_message(&text, path);
        tiff_buffer_add_text(&text, ": ");
    }
    tiff_escape_message(&text, message);
    add_line(log, &text, once);
}

void error_log_add(struct error_log *log, const char *path, const char *message)
{
    add(log, path, message, false);
}

void error_log_add_once(struct error_log *log, const char *path, const char *message)
{
    add(log, path, message, true);
}

void error_log_render(struct error_log *log, struct tiff_buffer *out)
{
    pthread_mutex_lock(&log->lock);
    for (size_t i = 0; i < log->count; i++) {
        struct tm parts;
        char when[32];
        strftime(when, sizeof when, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&log->lines[i].time, &parts));
        tiff_buffer_printf(out, "%s %s\n", when, log->lines[i].text);
    }
    pthread_mutex_unlock(&log->lock);
}
