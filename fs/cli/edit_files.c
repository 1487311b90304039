/* --set, --put and --rm. All the edits to one file are one commit. */
#include <semaphore.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fs/cli/commands.h"
#include "fs/cli/dry_run.h"
#include "fs/cli/edit_path.h"
#include "fs/cli/input.h"
#include "fs/cli/operands.h"
#include "fs/cli/terminal.h"
#include "fs/volume/error_log.h"
#include "tiff/base/progress.h"

/* Most of a small edit is waiting for its syncs, which the file system shares among those that wait together.
 */
enum { FILES_AT_ONCE = 32 };

struct batch {
    const struct options *options;
    struct volume_options shared;
    struct operands operands;
    struct tiff_source **contents; /* for each edit; NULL for --rm */
    struct error_log *log;
    sem_t staging; /* which can take much memory, so it is limited to one file for each core */
    struct tiff_progress *progress;
    _Atomic uint64_t edited, failed;
};

static struct tiff_source *open_content(const struct edit_option *edit, struct tiff_error *error)
{
    /* An empty file is never an edit, so an empty text is saved as `echo` would save it. */
    const char *text = *edit->value ? edit->value : "\n";
    if (edit->kind == EDIT_SET)
        return tiff_source_from_memory(text, strlen(text), error);
    struct tiff_source *content = source_of_stream(edit->value, 0, error);
    if (content && content->size == 0) {
        tiff_source_close(tiff_steal(&content));
        tiff_error_set(error, EINVAL, "it is empty, so there is nothing to save");
    }
    if (!content)
        tiff_error_prepend(error, "%s: ", strcmp(edit->value, "-") == 0 ? "standard input" : edit->value);
    return content;
}

static bool open_contents(struct batch *batch, struct tiff_error *error)
{
    const struct options *options = batch->options;
    batch->contents = tiff_allocate_zeroed(options->edits.count, sizeof(struct tiff_source *), error);
    for (size_t i = 0; batch->contents && i < options->edits.count; i++)
        if (options->edits.items[i].kind != EDIT_REMOVE &&
            !(batch->contents[i] = open_content(&options->edits.items[i], error)))
            return false;
    return batch->contents != NULL;
}

static bool edit_volume(struct batch *batch, struct volume *volume, const char *name,
                        struct tiff_error *error)
{
    const struct options *options = batch->options;
    TIFF_AUTO_BUFFER prefix = {0};
    tiff_buffer_printf(&prefix, "%s: ", name);
    if (!error_log_forward(volume->log, batch->log, tiff_buffer_text(&prefix), error))
        return false;
    volume_lock(volume, VOLUME_EDIT);
    struct tiff_edit *edit = tiff_edit_begin(volume->editor, error);
    bool done = edit != NULL;
    while (sem_wait(&batch->staging) != 0)
        continue;
    for (size_t i = 0; done && i < options->edits.count; i++)
        done = edit_path_stage(volume, edit, options->edits.items[i].path, batch->contents[i], error);
    sem_post(&batch->staging);
    done = done && tiff_edit_commit(edit, error);
    tiff_edit_end_at(&edit);
    volume_unlock(volume, VOLUME_EDIT);
    return done;
}

/* The same edit, on a source that keeps its writes in memory. */
static bool try_source(struct batch *batch, struct tiff_source *source, const char *name,
                       struct tiff_error *error)
{
    TIFF_AUTO_BUFFER diff = {0};
    struct volume *before = volume_open(source, &(struct volume_options){.core = batch->shared.core}, error);
    struct tiff_source *overlay = before ? tiff_source_overlay(source, error) : NULL;
    struct volume *after = overlay ? volume_open(overlay, &batch->shared, error) : NULL;
    bool done =
        after && edit_volume(batch, after, name, error) && dry_run_diff(before, after, name, &diff, error);
    if (done)
        print_text(&diff);
    volume_release(after);
    volume_release(before);
    return done;
}

static bool edit_source(struct batch *batch, struct tiff_source *source, const char *name,
                        struct tiff_error *error)
{
    struct volume *volume = volume_open(source, &batch->shared, error);
    bool done = volume && edit_volume(batch, volume, name, error);
    volume_release(volume);
    return done;
}

static bool edit_operand(uint64_t index, void *context, struct tiff_error *error)
{
    struct batch *batch = context;
    const struct operand *operand = &batch->operands.files.items[index];
    bool left_out, dry_run = batch->options->dry_run;
    TIFF_AUTO_BUFFER name = {0};
    operand_name(operand, &name);
    struct tiff_source *source = operand_open(operand, batch->options, !dry_run, &left_out, error);
    bool done = source && (dry_run ? try_source : edit_source)(batch, source, tiff_buffer_text(&name), error);
    if (!done && error->code == EINTR)
        return false;
    if (!done && !left_out) {
        tiff_buffer_printf(&name, ": %s", error->message);
        say(tiff_buffer_text(&name));
        batch->failed++;
    }
    batch->edited += done;
    batch->progress->done++;
    return true;
}

static bool edit_all(struct batch *batch, struct tiff_error *error)
{
    if (!operands_drop_repeats(&batch->operands, error))
        return false;
    /* A dry run prints in order. */
    struct tiff_pool *files = tiff_pool_new(batch->options->dry_run ? 1 : FILES_AT_ONCE, error);
    TIFF_PROGRESS(progress, "editing", "files", batch->operands.files.count);
    batch->progress = &progress;
    bool done = files && tiff_pool_for_each(files, batch->operands.files.count, edit_operand, batch, error);
    batch->progress = NULL;
    tiff_pool_free(files);
    if (!done && error->code == EINTR)
        tiff_error_set(error, EINTR, "interrupted after %ju files; the others are as they were",
                       (uintmax_t)batch->edited);
    return done;
}

/* The copy is deleted again if an edit is refused. The sandbox would forbid that, so a child makes the edit.
 */
static bool edit_copy(struct batch *batch, struct tiff_error *error)
{
    TIFF_CLEANUP(input_close) struct input input;
    if (!input_open(&input, batch->options, error))
        return false;
    operands_catch_signals();
    pid_t child = fork();
    int status = 1;
    if (child < 0)
        return tiff_fail(error, errno, "cannot start a process: %s", strerror(errno));
    if (child > 0) {
        waitpid(child, &status, 0);
        batch->failed = status != 0;
        input.copy = status ? input.copy : NULL;
        return true;
    }
    input.copy = NULL;
    const char *warning = input_enter_sandbox(&input);
    if (warning)
        say(warning);
    progress_show();
    if (edit_volume(batch, input.volume, batch->options->output, error))
        return true;
    tiff_error_prepend(error, "%s: ", batch->options->file);
    return false;
}

bool edit_files(const struct options *options)
{
    struct tiff_error error;
    struct batch batch = {.options = options, .shared = options->volume, .log = error_log_new(&error)};
    bool done = batch.log && open_contents(&batch, &error) && shared_open(&batch.shared, &error);
    if (done) {
        error_log_echo(batch.log, say);
        sem_init(&batch.staging, 0, tiff_pool_threads(batch.shared.core.pool));
        done = options->output && !options->dry_run
                   ? edit_copy(&batch, &error)
                   : operands_list(&batch.operands, options, &error) && edit_all(&batch, &error);
    }
    if (!done)
        say(error.message);
    for (size_t i = 0; batch.contents && i < options->edits.count; i++)
        tiff_source_close(batch.contents[i]);
    free(batch.contents);
    operands_free(&batch.operands);
    shared_close(&batch.shared);
    error_log_free(batch.log);
    return done && batch.failed == 0;
}
