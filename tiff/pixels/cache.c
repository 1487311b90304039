#include "tiff/pixels/cache.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tiff/base/checked.h"
#include "tiff/base/hash.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/map.h"
#include "tiff/base/pool.h"
#include "tiff/pixels/decode.h"

/* The slowest codecs take a good part of a second for this many bytes. */
enum { SLOW_SEGMENT_SIZE = 4 << 20 };

struct key {
    uint64_t file;
    uint32_t dir, generation;
    uint64_t index;
};

struct entry {
    struct tiff_segment segment;
    struct tiff_cache *cache;
    struct key key;
    uint64_t index;

    struct tiff_image *image;    /* while a thread of its own decodes it */
    struct entry *newer, *older; /* in the LRU list, while it has no references */
    unsigned references;
    bool ready, evict_first;
    uint8_t *memory;
    size_t capacity;
    /* Failures are cached too, so that a damaged segment is decoded only once. */
    int failure; /* an errno; 0 if `message` is only a warning */
    char *message;
    _Atomic bool reported;
};

struct tiff_cache {
    pthread_mutex_t lock;
    pthread_cond_t decoded;
    uint64_t capacity, used, decodes;
    _Atomic uint64_t files;
    struct entry idle; /* the head of the circular LRU list: its `newer` is the oldest */
    struct tiff_map entries;
};

struct tiff_cache *tiff_cache_new(uint64_t capacity, struct tiff_error *error)
{
    struct tiff_cache *cache = tiff_allocate(1, sizeof *cache, error);
    if (cache)
        *cache = (struct tiff_cache){.lock = PTHREAD_MUTEX_INITIALIZER,
                                     .decoded = PTHREAD_COND_INITIALIZER,
                                     .capacity = capacity,
                                     .idle = {.newer = &cache->idle, .older = &cache->idle}};
    return cache;
}

uint64_t tiff_cache_new_file_id(struct tiff_cache *cache)
{
    return ++cache->files;
}

static void free_entry(struct entry *entry)
{
    free(entry->memory);
    free(entry->message);
    free(entry);
}

void tiff_cache_free(struct tiff_cache *cache)
{
    if (!cache)
        return;
    for (size_t i = 0; i < cache->entries.capacity; i++)
        if (cache->entries.slots[i].value)
            free_entry(cache->entries.slots[i].value);
    tiff_map_free(&cache->entries);
    free(cache);
}

/* Pieces are numbered down from the top, so that the first is not taken for its strip. */
static struct key key_of(const struct tiff_image *image, uint64_t index)
{
    return (struct key){image->file->id, image->dir->id, image->generation, image->whole ? ~index : index};
}

static uint64_t hash_of(struct key key)
{
    return tiff_hash(tiff_hash(key.file) + ((uint64_t)key.dir << 32 | key.generation)) + key.index;
}

static bool has_key(const void *entry, const void *key)
{
    return memcmp(&((const struct entry *)entry)->key, key, sizeof(struct key)) == 0;
}

static struct entry *find_entry(const struct tiff_cache *cache, struct key key)
{
    return tiff_map_find(&cache->entries, hash_of(key), has_key, &key);
}

static void lru_remove(struct entry *entry)
{
    entry->newer->older = entry->older;
    entry->older->newer = entry->newer;
}

static void lru_insert(struct tiff_cache *cache, struct entry *entry)
{
    entry->older = entry->evict_first ? &cache->idle : cache->idle.older;
    entry->newer = entry->older->newer;
    entry->older->newer = entry->newer->older = entry;
}

static uint64_t cost_of(size_t capacity)
{
    return capacity + TIFF_CODEC_SLACK + 2 * sizeof(struct entry);
}

static void evict(struct tiff_cache *cache, struct entry *entry)
{
    tiff_map_remove(&cache->entries, hash_of(entry->key), entry);
    cache->used -= cost_of(entry->capacity);
    free_entry(entry);
}

/* Evicts only when an entry is added, so a segment larger than the cache stays for as long as it is the one
 * being read. The new entry inherits an evicted one's memory: faulting in fresh pages costs as much as a
 * copy. */
static void make_room(struct tiff_cache *cache, struct entry *entry)
{
    size_t size = entry->segment.size;
    for (struct entry *oldest = cache->idle.newer, *next; oldest != &cache->idle; oldest = next) {
        if (cache->used + cost_of(entry->capacity) <= cache->capacity &&
            (entry->memory || !oldest->evict_first))
            break;
        if (!entry->memory && oldest->capacity >= size && oldest->capacity / 2 <= size) {
            entry->memory = tiff_steal(&oldest->memory);
            entry->capacity = entry->memory ? oldest->capacity : size;
        }
        next = oldest->newer;
        lru_remove(oldest);
        evict(cache, oldest);
    }
}

static struct entry *add_entry(struct tiff_cache *cache, const struct tiff_image *image, uint64_t index)
{
    struct key key = key_of(image, index);
    size_t size = tiff_layout_shape(&image->layout, index).size;
    TIFF_AUTO_FREE struct entry *entry = malloc(sizeof *entry);
    if (!entry || !tiff_map_add(&cache->entries, hash_of(key), entry, NULL))
        return NULL;
    *entry = (struct entry){
        .segment.size = size, .cache = cache, .key = key, .index = index, .references = 1, .capacity = size};
    make_room(cache, entry);

    cache->decodes++;
    cache->used += cost_of(entry->capacity);
    return tiff_steal(&entry);
}

/* Zeroes whole pages with MADV_DONTNEED to save memory: a few stored bytes may claim a gigabyte. */
static void zero_lazily(uint8_t *bytes, size_t size)
{
    size_t page = sysconf(_SC_PAGESIZE), head = -(uintptr_t)bytes % page;
    size_t middle = size >= 1 << 20 ? (size - head) / page * page : 0;
    if (middle && madvise(bytes + head, middle, MADV_DONTNEED) == 0) {
        memset(bytes, 0, head);
        memset(bytes + head + middle, 0, size - head - middle);
    } else {
        memset(bytes, 0, size);
    }
}

static void decode_entry(struct entry *entry, struct tiff_image *image)
{
    struct tiff_outcome outcome = {0};
    struct tiff_error error = {0};
    if (!entry->memory)
        entry->memory = tiff_allocate(entry->capacity + TIFF_CODEC_SLACK, 1, &error);
    entry->segment.data = entry->memory;
    if (!entry->memory || !tiff_decode_segment(image, entry->index, entry->memory, &outcome, &error))
        entry->failure = error.code;
    if (entry->memory && entry->failure == EIO && image->file->options.salvage)
        zero_lazily(entry->memory + outcome.produced, entry->segment.size - outcome.produced);
    else if (entry->failure)
        free(tiff_steal(&entry->memory));
    if (entry->failure || outcome.warning[0]) {
        entry->message = strdup(entry->failure ? error.message : outcome.warning);
        if (!entry->message)
            entry->failure = ENOMEM;
    }
}

/* Other readers may wait for the entry, so this reader's interrupt must not fail it. */
static void decode_and_publish(struct entry *entry, struct tiff_image *image)
{
    struct tiff_cache *cache = entry->cache;
    const struct tiff_interrupt *interrupt = tiff_interrupt_set(NULL);
    decode_entry(entry, image);
    tiff_interrupt_set(interrupt);
    pthread_mutex_lock(&cache->lock);
    entry->ready = true;
    bool awaited = entry->references > 1;
    pthread_mutex_unlock(&cache->lock);
    if (awaited)
        pthread_cond_broadcast(&cache->decoded);
}

static void decode_in_background(void *context)
{
    struct entry *entry = context;
    TIFF_AUTO_IMAGE *image = entry->image;
    decode_and_publish(entry, image);
    tiff_cache_release(&entry->segment);
}

/* Most codec libraries cannot be stopped. So a reader that may be interrupted leaves a large segment to
 * another thread, and only waits. Called with the lock held. */
static bool start_in_background(struct entry *entry, struct tiff_image *image)
{
    if (!tiff_interrupt_get() || entry->segment.size < SLOW_SEGMENT_SIZE)
        return false;
    entry->image = tiff_image_retain(image);
    if (!tiff_pool_spawn(image->file->pool, &image->file->jobs, decode_in_background, entry)) {
        tiff_image_release(image);
        return false;
    }
    entry->references++;
    return true;
}

/* Takes a reference to the decoded entry. NULL on ENOMEM or EINTR or, without `wait`, if the entry exists. */
static struct entry *acquire(struct tiff_image *image, uint64_t index, bool wait, struct tiff_error *error)
{
    struct tiff_cache *cache = image->file->cache;
    pthread_mutex_lock(&cache->lock);
    struct entry *entry = find_entry(cache, key_of(image, index));
    if (!entry) {
        entry = add_entry(cache, image, index);
        if (!entry || !wait || !start_in_background(entry, image)) {
            pthread_mutex_unlock(&cache->lock);
            if (!entry)
                return tiff_no_memory_null(error);
            decode_and_publish(entry, image);
            return entry;
        }
    } else if (wait && entry->references++ == 0) {
        lru_remove(entry);
    }
    entry->evict_first = false;
    bool may_wait = wait;
    while (may_wait && !entry->ready)
        may_wait = tiff_wait_interruptible(&cache->decoded, &cache->lock, error);
    pthread_mutex_unlock(&cache->lock);
    if (wait && !may_wait)
        tiff_cache_release(&entry->segment);
    return may_wait ? entry : NULL;
}

void tiff_cache_release(const struct tiff_segment *segment)
{
    if (!segment)
        return;
    struct entry *entry = (struct entry *)segment;
    struct tiff_cache *cache = entry->cache;
    pthread_mutex_lock(&cache->lock);
    if (--entry->references == 0) {
        /* These failures say nothing about the segment. */
        if (entry->failure == ENOMEM || entry->failure == EINTR || entry->failure == ESTALE)
            evict(cache, entry);
        else
            lru_insert(cache, entry);
    }
    pthread_mutex_unlock(&cache->lock);
}

void tiff_cache_release_callback(void *segment)
{
    tiff_cache_release(segment);
}

void tiff_cache_release_at(const struct tiff_segment **segment)
{
    tiff_cache_release(*segment);
}

/* Reports a decoding failure or warning. False, with `cause`, if the segment cannot be used. */
static bool report_problem(struct entry *entry, struct tiff_image *image, struct tiff_error *cause)
{
    char name[TIFF_SEGMENT_NAME_SIZE];
    if (entry->reported && entry->failure) /* perhaps through an image that is no longer loaded */
        image->was_salvaged = true;
    if (entry->reported || (!entry->failure && !entry->message))
        return true;
    if (entry->failure) {
        tiff_error_set(cause, entry->failure, "%s", entry->message ? entry->message : "out of memory");
        if (!tiff_decode_try_salvage(image, entry->index, cause))
            return false;
    } else {
        tiff_report(image->dir, tiff_decode_name(image, entry->index, name), "%s", entry->message);
    }
    entry->reported = true;
    return true;
}

const struct tiff_segment *tiff_cache_get(struct tiff_image *image, uint64_t index, struct tiff_error *error)
{
    struct tiff_error cause;
    if (!tiff_decode_check_limit(image, index, &cause) && !tiff_decode_try_salvage(image, index, &cause))
        return tiff_fail_null_as(error, &cause);
    struct entry *entry = acquire(image, index, true, error);
    if (!entry)
        return NULL;
    if (report_problem(entry, image, &cause))
        return &entry->segment;
    tiff_cache_release(&entry->segment);
    return tiff_fail_null_as(error, &cause);
}

void tiff_cache_prefetch(struct tiff_image *image, uint64_t index)
{
    struct entry *entry =
        tiff_decode_check_limit(image, index, NULL) ? acquire(image, index, false, NULL) : NULL;
    if (entry)
        tiff_cache_release(&entry->segment);
}

bool tiff_cache_is_ready(const struct tiff_image *image, uint64_t index)
{
    struct tiff_cache *cache = image->file->cache;
    pthread_mutex_lock(&cache->lock);
    const struct entry *entry = find_entry(cache, key_of(image, index));
    bool ready = entry && entry->ready;
    pthread_mutex_unlock(&cache->lock);
    return ready;
}

void tiff_cache_demote(const struct tiff_image *image, uint64_t index)
{
    struct tiff_cache *cache = image->file->cache;
    pthread_mutex_lock(&cache->lock);
    struct entry *entry = find_entry(cache, key_of(image, index));
    if (entry)
        entry->evict_first = true;
    if (entry && entry->references == 0) {
        lru_remove(entry);
        lru_insert(cache, entry);
    }
    pthread_mutex_unlock(&cache->lock);
}

uint64_t tiff_cache_decodes(struct tiff_cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    uint64_t decodes = cache->decodes;
    pthread_mutex_unlock(&cache->lock);
    return decodes;
}
