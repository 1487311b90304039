/* The proof that an edit is whole or not there. */
#pragma once

#include "tests/support/editing.h"

struct power_cut_case {
    const struct tiff_buffer *file;
    struct tiff_edit_options options;
    /* Optional: earlier edits, whose freed space and unsynced zeros the edit then meets. */
    void (*prepare)(struct editing *editing, void *context);
    /* One whole edit, which changes the file. It is run many times, and must return any failure. */
    bool (*edit)(struct editing *editing, void *context, struct tiff_error *error);
    void *context;
    /* For a file past 4 GiB, which libtiff cannot read: where its hole is, and what reads it instead. */
    uint64_t hole_at;
    void (*describe)(const struct tiff_buffer *file, struct tiff_buffer *out);
    bool skip_read_faults; /* for an edit that reads very often */
};

struct power_cut_tally {
    unsigned states; /* different files that a cut could leave */
    unsigned faults; /* runs in which a call failed */
};

/* Cuts the power at every write and sync. Then fails each of those calls with ENOSPC and with EIO, once and
 * for good, and each read with EIO, and cuts the power in those runs too. Every state must read as the old
 * or the new, to this reader and to libtiff alike, and as the new once the edit has succeeded. An edit that
 * fails once must leave the file as it was, byte for byte, and succeed when it is made again. */
void power_cut_check(const struct power_cut_case *test, struct power_cut_tally *tally);
