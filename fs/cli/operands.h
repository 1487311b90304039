/* The files that a command works on. A FILE that is a folder stands for every TIFF under it. Thread-safe once
 * it is listed. */
#pragma once

#include "fs/cli/options.h"
#include "fs/volume/folder_root.h"

struct operand {
    const char *given;        /* on the command line */
    struct folder_root *root; /* NULL unless that is a folder */
    struct folder_entry entry;
};

struct operands {
    TIFF_VECTOR(struct operand) files;
    struct folder_root *roots;
    size_t root_count;
};

/* Enters the sandbox, and lists the files: each folder's in the order of their paths. From then on, SIGINT,
 * SIGTERM and SIGHUP only interrupt the work. */
bool operands_list(struct operands *operands, const struct options *options, struct tiff_error *error);
/* Keeps only the first name of a file that has several, so that it is edited once. */
bool operands_drop_repeats(struct operands *operands, struct tiff_error *error);
void operands_free(struct operands *operands);

/* Adds its name as the command line would spell it. */
void operand_name(const struct operand *operand, struct tiff_buffer *out);

/* Sets `left_out` for a file in a folder that is no TIFF. */
struct tiff_source *operand_open(const struct operand *operand, const struct options *options, bool writes,
                                 bool *left_out, struct tiff_error *error);

/* The second ends the process as the signal would have, if one has come. */
void operands_catch_signals(void);
void operands_raise_signal(void);
