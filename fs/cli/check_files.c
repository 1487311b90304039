/* --check. */
#include <string.h>

#include "fs/cli/commands.h"
#include "fs/cli/input.h"
#include "fs/cli/operands.h"
#include "fs/cli/terminal.h"
#include "fs/nodes/index_rows.h"
#include "tiff/base/progress.h"

/* Files are checked on all cores. Each one's rows are printed once all before it have been. */
struct check {
    const struct options *options;
    struct volume_options shared;
    struct operands operands;
    struct tiff_progress *progress;
    pthread_mutex_t lock; /* for all below */
    struct result {
        struct tiff_buffer rows;
        bool is_ready;
    } * results;
    size_t printed;
    bool has_failed;
};

static bool check_file(const struct check *check, const struct operand *operand, struct tiff_buffer *rows,
                       struct tiff_error *error)
{
    TIFF_AUTO_BUFFER name = {0};
    TIFF_AUTO_BUFFER cell = {0};
    operand_name(operand, &name);
    index_add_cell(&cell, tiff_buffer_text(&name));
    const char *file = tiff_buffer_text(&cell);
    bool left_out;
    struct tiff_source *source = operand_open(operand, check->options, false, &left_out, error);
    struct volume *volume = source ? volume_open(source, &check->shared, error) : NULL;
    bool done = volume && index_of_findings.add_rows(volume, file, rows, error) &&
                (!check->options->deep || index_of_deep_findings.add_rows(volume, file, rows, error));
    volume_release(volume);
    if (!done && error->code == EINTR)
        return false;
    if (!done && !left_out)
        index_of_findings.add_problem(file, -1, error->message, rows);
    return tiff_buffer_check(&name, error) && tiff_buffer_check(&cell, error) &&
           tiff_buffer_check(rows, error);
}

static bool has_severity(struct tiff_buffer *rows, const char *severity)
{
    for (const char *row = tiff_buffer_text(rows); *row; row = strchr(row, '\n') + 1)
        if (strncmp(strchr(row, '\t') + 1, severity, strlen(severity)) == 0)
            return true;
    return false;
}

static bool check_and_print(uint64_t index, void *context, struct tiff_error *error)
{
    struct check *check = context;
    struct result *results = check->results;
    if (!check_file(check, &check->operands.files.items[index], &results[index].rows, error))
        return false;
    pthread_mutex_lock(&check->lock);
    results[index].is_ready = true;
    for (; check->printed < check->operands.files.count && results[check->printed].is_ready;
         check->printed++) {
        struct tiff_buffer *rows = &results[check->printed].rows;
        check->has_failed |=
            has_severity(rows, "error") || (check->options->strict && has_severity(rows, "warning"));
        print_text(rows);
        tiff_buffer_free(rows);
    }
    pthread_mutex_unlock(&check->lock);
    check->progress->done++;
    return true;
}

static bool check_all(struct check *check, struct tiff_error *error)
{
    size_t count = check->operands.files.count;
    TIFF_AUTO_FREE struct result *results = check->results =
        tiff_allocate_zeroed(count + 1, sizeof *results, error);
    if (!results)
        return false;
    TIFF_PROGRESS(progress, "checking", "files", count);

    check->progress = &progress;
    fputs(index_of_findings.header, stdout);
    bool done = tiff_pool_for_each(check->shared.core.pool, count, check_and_print, check, error);
    check->progress = NULL;
    for (size_t i = check->printed; i < count; i++)
        tiff_buffer_free(&results[i].rows);
    return done &&
           ((fflush(stdout) == 0 && !ferror(stdout)) || tiff_fail(error, EIO, "cannot write the output"));
}

bool check_files(const struct options *options)
{
    struct tiff_error error;
    struct check check = {.options = options, .shared = options->volume, .lock = PTHREAD_MUTEX_INITIALIZER};
    bool done = shared_open(&check.shared, &error) && operands_list(&check.operands, options, &error) &&
                check_all(&check, &error);
    if (!done)
        say(error.message);
    operands_free(&check.operands);
    shared_close(&check.shared);
    return done && !check.has_failed;
}
