/* A file on a simulated disk, with an editor. Each call fails the test unless it succeeds. */
#pragma once

#include "tests/support/builder.h"
#include "tests/support/disk.h"
#include "tiff/write/edit.h"

struct editing {
    struct disk disk;
    struct tiff_file *file;
    struct tiff_editor *editor;
    struct tiff_buffer reports; /* a line each */
    struct tiff_buffer result;  /* of the latest call that returns text */
};

#define AUTO_EDITING TIFF_CLEANUP(editing_close) struct editing
#define PLAIN_EDITS ((struct tiff_edit_options){0})

void editing_open(struct editing *editing, const struct tiff_buffer *bytes, struct tiff_edit_options options);
/* With disk_insert_hole(), unless `hole_at` is 0. */
void editing_open_with_hole(struct editing *editing, const struct tiff_buffer *bytes, uint64_t hole_at,
                            struct tiff_edit_options options);
/* Frees the builder. */
void editing_open_built(struct editing *editing, struct builder *builder, struct tiff_edit_options options);
void editing_close(struct editing *editing);

/* By its path below ifd/, such as "0", "2/exif" or "0/sub/1". NULL if there is none, or it cannot be read. */
struct tiff_dir *editing_find(struct editing *editing, const char *path, struct tiff_error *error);
struct tiff_dir *editing_dir(struct editing *editing, const char *path);

/* An ASCII value, or for NULL the tag's deletion. */
struct tiff_change editing_text(uint16_t code, const char *text);

/* Whole edits, which may fail. */
bool editing_try_change(struct editing *editing, const char *path, struct tiff_change change,
                        struct tiff_error *error);
bool editing_try_remove(struct editing *editing, const char *path, struct tiff_error *error);

void editing_set(struct editing *editing, const char *path, uint16_t code, const char *text);
void editing_remove(struct editing *editing, const char *path);

/* Replaces the first segment. */
void editing_put(struct editing *editing, const char *path, const char *text);

/* All zeros if there is no such tag. */
struct tiff_entry editing_entry(struct editing *editing, const char *path, uint16_t code);

/* The file as contents_describe() gives it; and whether these letters are anywhere in it. */
const char *editing_contents(struct editing *editing);
bool editing_holds(const struct editing *editing, const char *text);
