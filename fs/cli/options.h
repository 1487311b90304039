/* The command line. Not thread-safe. */
#pragma once

#include <stdio.h>

#include "fs/mount/mount.h"

enum action {
    ACTION_MOUNT,
    ACTION_LIST,
    ACTION_PRINT,
    ACTION_EDIT,
    ACTION_CHECK,
    ACTION_HELP,
    ACTION_VERSION,
    ACTION_NOTHING
};

struct edit_option {
    enum { EDIT_SET, EDIT_PUT, EDIT_REMOVE } kind;
    char *path;
    const char *value; /* the text, or the name of the file that has the bytes */
};

struct options {
    enum action action;
    const char *file;
    char **paths; /* after FILE: the mount point, paths in the tree, or more files */
    int path_count;

    bool foreground, single_threaded, no_lock;
    bool rw_ignored; /* mount(8) adds rw by default, so it is not trusted */
    char *output;
    bool has_offset;
    uint64_t offset;
    TIFF_VECTOR(struct edit_option) edits;
    bool dry_run, deep, strict;
    struct volume_options volume;
    struct mount_options mount;
    struct tiff_buffer fuse; /* FUSE's own options, each after a comma */
};

/* Fails for wrong usage. Reorders `argv`, which must outlive the options. Call options_free() either way. */
bool options_parse(struct options *options, int argc, char **argv, struct tiff_error *error);
void options_free(struct options *options);

void options_print_help(FILE *out);
void options_print_version(FILE *out);
