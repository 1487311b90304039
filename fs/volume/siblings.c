#include "fs/volume/siblings.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/xattr.h>
#include <time.h>
#include <unistd.h>

#include "fs/volume/error_log.h"
#include "tiff/base/hash.h"
#include "tiff/file.h"

enum { CHECK_INTERVAL_MS = 500 };

/* One state of a file. */
struct sibling {
    struct tiff_source source;
    struct sibling_table *table;
    unsigned references; /* under the table's lock */
    struct tiff_source *unchecked;
    struct tiff_file *file; /* NULL if it is no TIFF */
    struct stat status;
    uint64_t acl;
    char path[];
};

struct answer {
    uint64_t state;
    struct sibling *sibling; /* NULL if it is absent or withheld */
    char path[];
};

struct siblings {
    struct tiff_siblings calls;
    struct sibling_table *table;
    const char *path;
    pthread_mutex_t lock; /* for all below */
    struct stat status;
    uint64_t acl;
    struct tiff_map latest;               /* answers, by path */
    TIFF_VECTOR(struct answer *) answers; /* outdated ones too, since a view may still have their pages */
    uint64_t checked_ms, checked_edits;
};

static uint64_t state_of(const struct stat *status)
{
    const uint64_t fields[] = {status->st_dev,         status->st_ino,          status->st_size,
                               status->st_mode,        status->st_uid,          status->st_gid,
                               status->st_mtim.tv_sec, status->st_mtim.tv_nsec, status->st_ctim.tv_sec,
                               status->st_ctim.tv_nsec};
    return tiff_hash_bytes(0, fields, sizeof fields) | 1;
}

/* 0 where the path has no regular file. */
static uint64_t locate(const struct sibling_table *table, const char *path, char real[PATH_MAX])
{
    struct stat status;
    return folder_locate(table->descriptors->root, path, real, &status, NULL) && S_ISREG(status.st_mode)
               ? state_of(&status)
               : 0;
}

/* A hash of the file's ACL, or 0 if it has none. One that cannot be read equals that of no other file. */
static uint64_t acl_of(const struct sibling_table *table, const char *path)
{
    char real[PATH_MAX], acl[4096];
    int fd = locate(table, path, real) ? folder_open(table->descriptors->root, real, O_RDONLY, NULL) : -1;
    ssize_t size = fd >= 0 ? fgetxattr(fd, "system.posix_acl_access", acl, sizeof acl) : -1;
    bool has_none = fd >= 0 && size < 0 && (errno == ENODATA || errno == ENOTSUP);
    if (fd >= 0)
        close(fd);
    return has_none ? 0 : (size < 0 ? tiff_hash_text(1, path) : tiff_hash_bytes(0, acl, size)) | 1;
}

/* Whether all who may read the one file may surely read its sibling. We have opened both ourselves. */
static bool grants_as_much(const struct siblings *self, const struct sibling *sibling)
{
    const struct stat *own = &self->status, *other = &sibling->status;
    if ((other->st_mode & 0444) == 0444 && !sibling->acl)
        return true;
    if (own->st_uid != geteuid() && (own->st_uid != other->st_uid || !(other->st_mode & S_IRUSR)))
        return false;
    return !(own->st_mode & 044) || (own->st_gid == other->st_gid && self->acl == sibling->acl &&
                                     !(own->st_mode & ~other->st_mode & 044));
}

/* A write changes the file's times before its bytes, so bytes that pass the check afterwards are old ones. */
static bool read_unchanged(struct tiff_source *source, uint64_t offset, void *out, size_t size,
                           struct tiff_error *error)
{
    struct sibling *sibling = (struct sibling *)source;
    bool done = tiff_source_read(sibling->unchecked, offset, out, size, error);
    return tiff_source_changed_elsewhere(sibling->unchecked)
               ? tiff_fail(error, ESTALE, "another file of this set has changed; open the series again")
               : done;
}

static void report(void *context, const char *path, const char *message)
{
    const struct sibling *sibling = context;
    char whole[2 * PATH_MAX];
    snprintf(whole, sizeof whole, "files/%s/%s", sibling->path, path);
    error_log_add_once(sibling->table->log, whole, message);
}

static void release(struct sibling *sibling)
{
    if (!sibling)
        return;
    pthread_mutex_lock(&sibling->table->lock);
    bool is_last = --sibling->references == 0;
    if (is_last)
        tiff_map_remove(&sibling->table->by_path, tiff_hash_text(0, sibling->path), sibling);
    pthread_mutex_unlock(&sibling->table->lock);
    if (!is_last)
        return;
    tiff_file_close(sibling->file);
    tiff_source_close(sibling->unchecked);
    free(sibling);
}

static struct sibling *open_sibling(struct sibling_table *table, const char *path, const char *real,
                                    struct tiff_error *error)
{
    static const struct tiff_source_ops ops = {.read = read_unchanged};
    TIFF_AUTO_FREE struct sibling *sibling =
        tiff_allocate_zeroed(1, sizeof *sibling + strlen(path) + 1, error);
    if (!sibling ||
        !(sibling->unchecked = folder_source_open(table->descriptors, real, &sibling->status, error)))
        return NULL;
    memcpy(sibling->path, path, strlen(path) + 1);
    sibling->source = (struct tiff_source){.ops = &ops, .size = sibling->unchecked->size, .fd = -1};
    sibling->table = table;
    sibling->references = 1;
    sibling->acl = acl_of(table, path);
    struct tiff_options options = table->options;
    options.name = path;
    options.report = report;
    options.report_context = sibling;
    sibling->file = tiff_file_open(&sibling->source, &options, error);
    if (!sibling->file && (error->code == ENOMEM || error->code == EINTR)) {
        tiff_source_close(sibling->unchecked);
        return NULL;
    }
    pthread_mutex_lock(&table->lock);
    tiff_map_add(&table->by_path, tiff_hash_text(0, path), sibling, NULL);
    pthread_mutex_unlock(&table->lock);
    return tiff_steal(&sibling);
}

static bool gives_answer(const void *candidate, const void *wanted)
{
    const struct sibling *sibling = candidate;
    const struct answer *answer = wanted;
    return state_of(&sibling->status) == answer->state && strcmp(sibling->path, answer->path) == 0;
}

static bool find_sibling(struct siblings *self, struct answer *answer, const char *real,
                         struct tiff_error *error)
{
    struct sibling_table *table = self->table;
    struct tiff_error cause;
    pthread_mutex_lock(&table->lock);
    struct sibling *sibling =
        tiff_map_find(&table->by_path, tiff_hash_text(0, answer->path), gives_answer, answer);
    if (sibling)
        sibling->references++;
    pthread_mutex_unlock(&table->lock);
    if (!sibling && !(sibling = open_sibling(table, answer->path, real, &cause)))
        return cause.code == EACCES || cause.code == ENOENT || tiff_fail_as(error, &cause);
    if (grants_as_much(self, sibling))
        answer->sibling = sibling;
    else
        release(sibling);
    return true;
}

static bool has_path(const void *answer, const void *path)
{
    return strcmp(((const struct answer *)answer)->path, path) == 0;
}

static const struct answer *answer_for(struct siblings *self, const char *path, struct tiff_error *error)
{
    char real[PATH_MAX];
    uint64_t state = locate(self->table, path, real), hash = tiff_hash_text(0, path);
    struct answer *answer = tiff_map_find(&self->latest, hash, has_path, path);
    if (answer && answer->state == state)
        return answer;
    if (answer)
        tiff_map_remove(&self->latest, hash, answer);
    if (self->answers.count == 0)
        self->acl = acl_of(self->table, self->path);
    if (!tiff_vector_reserve(&self->answers, error) ||
        !(answer = tiff_allocate_zeroed(1, sizeof *answer + strlen(path) + 1, error)))
        return NULL;
    self->answers.items[self->answers.count++] = answer;
    answer->state = state;
    memcpy(answer->path, path, strlen(path) + 1);
    return (!state || find_sibling(self, answer, real, error)) &&
                   tiff_map_add(&self->latest, hash, answer, error)
               ? answer
               : NULL;
}

static bool find(struct tiff_siblings *siblings, const char *name, struct tiff_sibling *found,
                 struct tiff_error *error)
{
    struct siblings *self = (struct siblings *)siblings;
    const char *slash = strrchr(self->path, '/');
    char path[PATH_MAX];
    *found = (struct tiff_sibling){0};
    if (strchr(name, '/') || snprintf(path, sizeof path, "%.*s%s", slash ? (int)(slash + 1 - self->path) : 0,
                                      self->path, name) >= PATH_MAX)
        return true;
    pthread_mutex_lock(&self->lock);
    const struct answer *answer = answer_for(self, path, error);
    pthread_mutex_unlock(&self->lock);
    if (answer && answer->sibling)
        *found = (struct tiff_sibling){&answer->sibling->source, answer->sibling->file};
    return answer != NULL;
}

struct tiff_siblings *siblings_new(struct sibling_table *table, const char *path, const struct stat *status,
                                   struct tiff_error *error)
{
    struct siblings *self = tiff_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (struct siblings){{find}, table, path, PTHREAD_MUTEX_INITIALIZER, .status = *status};
    return &self->calls;
}

void siblings_free(struct tiff_siblings *siblings)
{
    struct siblings *self = (struct siblings *)siblings;
    if (!self)
        return;
    for (size_t i = 0; i < self->answers.count; i++) {
        release(self->answers.items[i]->sibling);
        free(self->answers.items[i]);
    }
    free(self->answers.items);
    tiff_map_free(&self->latest);
    free(self);
}

void siblings_note_edit(struct tiff_siblings *siblings)
{
    if (siblings)
        ((struct siblings *)siblings)->table->edits++;
}

void siblings_forget(struct tiff_siblings *siblings, const struct stat *status)
{
    struct siblings *self = (struct siblings *)siblings;
    pthread_mutex_lock(&self->lock);
    tiff_map_free(&self->latest);
    self->latest = (struct tiff_map){0};
    self->status = *status;
    self->acl = acl_of(self->table, self->path);
    pthread_mutex_unlock(&self->lock);
}

static bool any_has_changed(const struct siblings *self)
{
    char real[PATH_MAX];
    for (size_t i = 0; i < self->latest.capacity; i++) {
        const struct answer *answer = self->latest.slots[i].value;
        if (answer && locate(self->table, answer->path, real) != answer->state)
            return true;
    }
    return self->answers.count > 0 && acl_of(self->table, self->path) != self->acl;
}

bool siblings_have_changed(struct tiff_siblings *siblings)
{
    struct siblings *self = (struct siblings *)siblings;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    uint64_t now_ms = (uint64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000, edits = self->table->edits;
    pthread_mutex_lock(&self->lock);
    bool is_due = edits != self->checked_edits || now_ms >= self->checked_ms + CHECK_INTERVAL_MS;
    bool has_changed = is_due && any_has_changed(self);
    if (is_due && !has_changed) {
        self->checked_ms = now_ms;
        self->checked_edits = edits;
    }
    pthread_mutex_unlock(&self->lock);
    return has_changed;
}
