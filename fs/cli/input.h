/* Opening FILE as the options ask: to read, to edit, or to edit a copy. Not thread-safe. */
#pragma once

#include "fs/cli/options.h"

/* Gives the options what all the files of the process share: the cache, the pool and, for editing, the spool.
 */

bool shared_open(struct volume_options *options, struct tiff_error *error);
void shared_close(struct volume_options *options);

struct input {
    struct tiff_source *source; /* until the volume takes it over */
    struct folder *folder;      /* if FILE is one */
    struct volume *volume;      /* of the file, or the folder's top */
    struct volume_options shared;
    const char *copy; /* the output= file, which input_close() deletes unless this is cleared */
};

/* A failure names the file. Call input_close() either way. */
bool input_open(struct input *input, const struct options *options, struct tiff_error *error);
void input_close(struct input *input);

/* As sandbox_enter(), for this input. */
const char *input_enter_sandbox(const struct input *input);

/* Takes over `fd`. */
struct tiff_source *source_of_descriptor(int fd, uint64_t offset, bool locked, struct tiff_error *error);

/* All of a file that need not be seekable; "-" is standard input. Call it outside the sandbox. */
struct tiff_source *source_of_stream(const char *path, uint64_t offset, struct tiff_error *error);
